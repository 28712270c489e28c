"""What an owner sets for a GenStepper board, and for each of its motors."""

from collections.abc import Mapping
from functools import partial
from typing import Literal, NamedTuple

from ..settings import Settings, setting
from ..simulation.simulator import SimulatorSettings
from .protocol import (
    AUTO_FULL_STEP_GRAIN,
    FASTEST_STEPS_S,
    POWER_ON_MICROSTEPS,
    POWER_ON_STOP_RATE,
    switch_bit,
)

Baud = Literal[9600, 4800, 2400, 1200]
_IGNORE = "The board drives on through this switch. For a rotary table's index, or an input not in use."
_INVERT = "On for a normally closed switch: a high input then means that the limit is reached."
_INVERT_PULSES = "In pulse control, a rising edge steps, or a high level means minus."
_TTL_CURRENT = 4
_OWN = "As the board has it"
_drive = partial(setting, group="Drive")
_pulses = partial(setting, group="Pulse control")
_assumption = partial(setting, group="Assumptions")
_motor = partial(setting, group="Motor")
_ramp = partial(setting, group="Ramp")
_limit = partial(setting, group="Limits")


class Ramp(NamedTuple):
    slope: int
    stop_rate: int

    def braking_steps(self, speed_steps_s: float) -> float:
        return max(speed_steps_s**2 - self.stop_rate**2, 0) / (2 * self.slope)


class BoardSettings(Settings, frozen=True):
    baud: Baud = setting(
        9600,
        "Baud rate",
        "9600, or 2400 if ordered so. With DUALBAUD, the S1K jumper halves this and not the power.",
        reconnect=True,
    )
    microsteps: Literal[0, 1, 2, 4, 8, 16, 32, 64] = _drive(
        0,
        "Microstep size",
        "One counted step, for both motors. The board takes it only with More, Reset board.",
        labels={0: _OWN, 1: "Full step"} | {count: f"1/{count} step" for count in (2, 4, 8, 16, 32, 64)},
    )
    half_power: bool = _drive(
        False,
        "Half power",
        "For motors run above their rated voltage. To undo it, also use More, Full power.",
    )
    auto_full_step: int = _drive(
        -1,
        "Full steps above",
        "Above this speed the board takes full steps at full power. 62500 is never, "
        "and so is an empty field while Half power is on.",
        (-1, FASTEST_STEPS_S),
        unit="steps/s",
        zero=_OWN,
    )
    pulse_mode: Literal["lines", "step_direction"] = _pulses(
        "lines",
        "Pulse inputs",
        "How the four slew inputs are read after More, Start pulse control.",
        labels={"lines": "One line for each direction", "step_direction": "+ is step, − is direction"},
    )
    pulse_current_control: bool = _pulses(
        False,
        "Limit inputs set the current",
        "In pulse control, L− low switches a motor off, and L+ low halves its current (firmware 2.9).",
    )
    read_inputs: bool = _assumption(
        True,
        "Read live inputs",
        "Read the limit and slew inputs from the board's ports. Switch off if the lamps are wrong.",
    )
    read_microsteps: bool = _assumption(
        True,
        "Read the microstep size",
        "Ask the board for its microstep size and full-step speed. Switch off if it answers wrongly.",
        reconnect=True,
    )
    read_back_settings: bool = _assumption(
        True,
        "Read settings back",
        "Compare speeds and modes with what was sent. Switch off if the board reports them otherwise.",
    )
    read_back_target: bool = _assumption(
        True,
        "Read the target back",
        "Stop a move whose target is not the one sent. Switch off if that stops every move.",
    )
    detect_pulse_control: bool = _assumption(
        True,
        "Look for pulse control",
        "Tell from the ready line and the windings that it is on. Switch off if that is told wrongly.",
        reconnect=True,
    )

    def __post_init__(self) -> None:
        if self.half_power and self.pulse_current_control:
            raise ValueError("Half power cannot be kept while the limit inputs set the current. Choose one.")

    @property
    def full_step_speed(self) -> int | None:
        """What to send, if anything. Full steps are at full power, so half power rules them out."""
        if self.auto_full_step >= 0:
            return self.auto_full_step
        return FASTEST_STEPS_S if self.half_power else None

    @property
    def usual_microsteps(self) -> int:
        return self.microsteps or POWER_ON_MICROSTEPS


class MotorSettings(Settings, frozen=True):
    step_mode: Literal["leave", "micro", "half", "full", "wave"] = _motor(
        "leave",
        "Step mode",
        "How the windings are driven. Positions and speeds count microsteps in every mode.",
        labels={
            "leave": _OWN,
            "micro": "Microstep",
            "half": "Half step",
            "full": "Full step, two windings",
            "wave": "Full step, one winding",
        },
    )
    idle_windings: Literal["leave", "off", "half", "full"] = _motor(
        "leave",
        "Current at rest",
        "With none the motor stays cool, but holds nothing and can slip by half a full step.",
        labels={"leave": _OWN, "off": "None", "half": "Half", "full": "Full"},
    )
    slope: int = _ramp(
        0,
        "Acceleration",
        "Also the braking after Stop and at a limit switch.",
        (0, FASTEST_STEPS_S),
        unit="steps/s²",
        zero=_OWN,
    )
    stop_rate: int = _ramp(
        0,
        "Start and stop speed",
        "Up to this speed the motor starts and stops without a ramp.",
        (0, FASTEST_STEPS_S),
        unit="steps/s",
        zero=_OWN,
    )
    ignore_limit_minus: bool = _limit(False, "Ignore limit −", _IGNORE)
    ignore_limit_plus: bool = _limit(False, "Ignore limit +", _IGNORE)
    invert_limit_minus: bool = _limit(False, "Invert limit −", _INVERT)
    invert_limit_plus: bool = _limit(False, "Invert limit +", _INVERT)
    invert_pulse_minus: bool = _pulses(False, "Invert input −", _INVERT_PULSES)
    invert_pulse_plus: bool = _pulses(False, "Invert input +", _INVERT_PULSES)

    def ignores_limit(self, direction: int) -> bool:
        return self.ignore_limit_plus if direction > 0 else self.ignore_limit_minus

    def inverts_limit(self, direction: int) -> bool:
        return self.invert_limit_plus if direction > 0 else self.invert_limit_minus

    def inverts_pulses(self, direction: int) -> bool:
        return self.invert_pulse_plus if direction > 0 else self.invert_pulse_minus


class BoardSimulatorSettings(SimulatorSettings, frozen=True):
    """How the board was ordered and wired, and the points on which its manual allows boards to differ."""

    baud: Baud = setting(9600, "Baud rate", "4800 and 1200 are a DUALBAUD board with S1K fitted.")
    double_current: bool = setting(False, "Double current", "The R1K jumper: X drives both sockets.")
    half_power_jumper: bool = setting(False, "Half-power jumper", "S1K: it starts at half power.")
    instant_limits: bool = setting(False, "Instant limits", "A limit stops a motor with no ramp.")
    invert_limit_minus: bool = setting(False, "Limit − normally closed", "How the − switches are wired.")
    invert_limit_plus: bool = setting(False, "Limit + normally closed", "How the + switches are wired.")
    ordered: str = setting(
        "", "Ordered with", "Commands that stand for the board's own defaults, such as 1W500P62500A."
    )
    version: str = setting("2.18", "Firmware version", "As the board reports it.")
    slope_report: Literal["stored", "last_used", "zero_at_rest"] = setting(
        "stored", "Slope report", "What report -3 gives."
    )
    target_report: Literal["target", "remaining"] = setting(
        "target", "Target report", "What report -4 gives."
    )
    stop_rate_report: Literal["exact", "one_more"] = setting(
        "exact", "Stop rate report", "What report -11 gives."
    )
    memory_reports: Literal["lettered", "bare", "hex", "none"] = setting(
        "lettered", "Memory reports", "How a location is reported."
    )
    ready_line: Literal["shown", "low", "absent"] = setting(
        "shown", "Ready line", "What location 6 shows above the inputs."
    )
    extra_latches: int = setting(0, "Extra latches", "Further bits that L always reports.", (0, 65_535))
    extra_fields: bool = setting(False, "Extra fields", "Every report has two more values.")
    extra_text: bool = setting(False, "Extra text", "Every report ends with a line of words.")
    spaced: bool = setting(False, "Spaces", "A space follows each comma, as the manual prints some.")
    late_busy: bool = setting(
        False, "Busy from the first step", "As before firmware 1.63: a motor reads idle until it steps."
    )


def limit_word(motors: Mapping[str, MotorSettings]) -> int:
    """The value of the T command."""
    return sum(
        switch_bit(axis, direction) * (motor.ignores_limit(direction) + 16 * motor.inverts_limit(direction))
        for axis, motor in motors.items()
        for direction in (-1, 1)
    )


def pulse_word(board: BoardSettings, motors: Mapping[str, MotorSettings]) -> int:
    """The value of the E command that starts pulse control."""
    inversions = sum(
        switch_bit(axis, direction) * motor.inverts_pulses(direction)
        for axis, motor in motors.items()
        for direction in (-1, 1)
    )
    mode = 1 if board.pulse_mode == "lines" else 2
    return mode + _TTL_CURRENT * board.pulse_current_control + 16 * inversions


def obtained(board: BoardSettings, motor: MotorSettings) -> dict[str, str]:
    """Nothing is said of what is left to the board. An axis's details have its ramp."""
    notes = {}
    if board.microsteps:
        notes["microsteps"] = f"{200 * board.microsteps} steps a turn on a 1.8° motor"
    if board.full_step_speed is not None:
        # The board compares only the high bytes of the two rates.
        steps_s = (board.full_step_speed // AUTO_FULL_STEP_GRAIN + 1) * AUTO_FULL_STEP_GRAIN
        notes["auto_full_step"] = (
            f"Full power from {steps_s} steps/s" if steps_s <= FASTEST_STEPS_S else "Never"
        )
    if motor.idle_windings != "leave":
        share = {"off": 0, "half": 50, "full": 100}[motor.idle_windings] // (2 if board.half_power else 1)
        notes["idle_windings"] = f"{share}% of full current"
    if motor.slope:
        example_steps_s = 100 * board.usual_microsteps
        steps = Ramp(motor.slope, motor.stop_rate or POWER_ON_STOP_RATE).braking_steps(example_steps_s)
        notes["slope"] = f"Stops from {example_steps_s} steps/s in {steps:.0f} steps"
    if motor.stop_rate:
        notes["stop_rate"] = f"{motor.stop_rate / board.usual_microsteps:g} full steps/s"
    return notes
