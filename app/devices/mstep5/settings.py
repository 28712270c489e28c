"""What an owner sets for an MSTEP-5 card, for each of its channels, and for its simulator."""

from functools import partial
from typing import Literal

from ...base.numbers import plain
from ..settings import Settings, setting
from ..simulation.simulator import SimulatorSettings

INTERNAL_HZ = 12_500
BOARD_HZ = 100_000
FASTEST_RA, SLOWEST_RA = 20, 255
"""RA is the number of clock pulses to a step."""
MOST_DIVIDER = 255

_BitOrder = Literal["logic-half-motor", "half-logic-motor", "motor-half-logic", "motor-logic-half"]
_speed = partial(setting, group="Speed")
_encoder = partial(setting, group="Encoder")
_unconfirmed = partial(setting, group="Unconfirmed by the manual")
_motor = partial(setting, group="Motor")
_quirk = partial(setting, group="Quirks")
_EXTERNAL_HZ = _speed(
    100_000, "External clock", "The frequency on the channel's CLK input.", (100, 133_000), unit="Hz"
)
_ENCODER_LINES = _encoder(
    1000, "Encoder lines", "Counts to one turn of the motor: one a line.", (1, 1_000_000)
)
_MOTOR_STEPS = _encoder(200, "Motor steps", "Full steps to one turn of the motor.", (1, 1_000_000))


class CardSettings(Settings, frozen=True):
    library: str = setting(
        "",
        "InpOut library",
        "Your copy of inpoutx64.dll, which Windows needs. On Linux, leave it empty to use /dev/port.",
        reconnect=True,
        file_filter="Libraries (*.dll *.so)",
    )
    setup_bits: _BitOrder = _unconfirmed(
        "logic-half-motor",
        "Initialisation bits",
        "What bits 3 to 0 of the initialisation command mean, from the highest down.",
        labels={
            "logic-half-motor": "Polarity, half step, motor code",
            "half-logic-motor": "Half step, polarity, motor code",
            "motor-half-logic": "Motor code, half step, polarity",
            "motor-logic-half": "Motor code, polarity, half step",
        },
    )
    half_step_when_set: bool = _unconfirmed(
        True, "Half step is a 1", "Switch off if full and half step are swapped."
    )
    direction_bit: Literal[3, 4] = _unconfirmed(
        3,
        "Direction bit",
        "The bit of a move command that gives its direction. The other of the two masks the interrupt.",
    )
    reverse_when_set: bool = _unconfirmed(
        True,
        "Counter-clockwise is a 1",
        "Switch off if the chip reports counter-clockwise after a move in the + direction.",
    )
    remainder_is_short: bool = _unconfirmed(
        False,
        "Remaining count is one short",
        "Switch on if the position is one step too far after every stop in mid-move.",
    )
    remainder_low_first: bool = _unconfirmed(
        True,
        "Remaining count is low byte first",
        "Switch off if a stop reports more steps left than the move had.",
    )
    live_inputs: bool = _unconfirmed(
        True,
        "Inputs are live",
        "Switch off for chips that report their switches as they were at the last stop.",
    )
    motor_on_when_set: bool = _unconfirmed(
        True, "Motor on is a 1", "Switch off if the MC lamp is dark with motor power on, and lit without."
    )
    card_clock_when_set: bool = _unconfirmed(
        True,
        "The card's clock is a 1",
        "Switch off if every move runs at quite another speed than was asked for.",
    )
    reset_for_rates: bool = _unconfirmed(
        False,
        "Reset the chip for a new speed",
        "For chips that ignore new ramp rates. Each reset lets go of the motor for a moment.",
    )


class ChannelSettings(Settings, frozen=True):
    phases: Literal[3, 4, 5] = _motor(
        4, "Phases", "The motor's windings. It does not matter with a translator."
    )
    half_step: bool = _motor(False, "Half step", "Twice the steps to a turn on S1-S5, with less torque.")
    polarity: Literal["inverted", "positive"] = _motor(
        "inverted",
        "Phase outputs",
        "The level on S1-S5 that switches a winding on. The STA-STEP needs inverted.",
        labels={"inverted": "Inverted (low is on)", "positive": "Positive (high is on)"},
    )
    standstill_switching: bool = _motor(
        False, "Chop at standstill", "A cooler motor with less holding torque. It also works the HCK output."
    )
    clock: Literal["board", "internal", "external"] = _speed(
        "board",
        "Clock",
        "What times the steps. The card's own clock gives the widest range.",
        labels={
            "board": "On the card, 100 kHz with divider",
            "internal": "In the chip, 12.5 kHz",
            "external": "External, on CLK",
        },
    )
    divider: int = _speed(
        0,
        "Clock divider",
        "0 picks one for each speed. Otherwise the card's clock is divided by this plus one. "
        "A change during a move changes the speed at once, without a ramp.",
        (0, MOST_DIVIDER),
        live=True,
    )
    external_hz: int = _EXTERNAL_HZ
    start_speed: float = _speed(
        400.0,
        "Start speed",
        "The fastest that the motor starts and stops without a ramp. Faster moves are ramped from it.",
        (2, 5000),
        unit="steps/s",
    )
    acceleration: float = _speed(
        4000.0, "Acceleration", "Sets the length of the ramps.", (10, 1_000_000), unit="steps/s²"
    )
    encoder: bool = _encoder(
        False,
        "Encoder on this motor",
        "Measure the position with this channel's encoder, and warn of lost steps.",
    )
    encoder_lines: int = _ENCODER_LINES
    motor_steps: int = _MOTOR_STEPS
    encoder_reversed: bool = _encoder(
        False, "Encoder counts backwards", "It counts down when the steps count up."
    )
    lost_steps_allowed: int = _encoder(
        2,
        "Allowed difference",
        "Encoder and step count may differ by this much, and one encoder count, without a warning.",
        (0, 10_000),
        unit="steps",
    )

    def __post_init__(self) -> None:
        slowest_steps_s = min(self.clocks_hz().values()) / SLOWEST_RA
        if slowest_steps_s > self.start_speed:
            raise ValueError(
                f"With this clock the card cannot start below {plain(slowest_steps_s, 1)} steps/s. "
                "Raise Start speed (start_speed), or choose a slower clock."
            )

    @property
    def microsteps(self) -> int:
        return 2 if self.half_step else 1

    def longest_step_s(self, divider: int | None) -> float:
        """On this channel's clock. Where the card's divider is not known, with the slowest."""
        if self.clock == "board":
            return SLOWEST_RA / board_hz(MOST_DIVIDER if divider is None else divider)
        return SLOWEST_RA / self.clocks_hz()[None]

    def clocks_hz(self) -> dict[int | None, float]:
        """The step clocks on offer, by the divider that gives each."""
        if self.clock != "board":
            return {None: INTERNAL_HZ if self.clock == "internal" else self.external_hz}
        dividers = [self.divider] if self.divider else range(MOST_DIVIDER + 1)
        return {divider: board_hz(divider) for divider in dividers}


def board_hz(divider: int) -> float:
    return BOARD_HZ / (divider + 1)


class CardSimulatorSettings(SimulatorSettings, frozen=True):
    encoders: Literal["both", "a", "b", "none"] = setting(
        "both", "Encoders", "The channels whose motors turn an encoder."
    )
    encoder_lines: int = _ENCODER_LINES
    motor_steps: int = _MOTOR_STEPS
    external_hz: int = _EXTERNAL_HZ
    base_point: int = setting(
        -2000, "Base point", "Where the base point switch begins.", (-(10**9), 10**9), unit="steps"
    )
    inner_margin: int = setting(
        0, "Inner limits", "How far L3 and L4 are inside L1 and L2. 0 is none.", (0, 10**9), unit="steps"
    )
    early_reads: bool = setting(
        True, "Early reads", "The chips report their registers before they are initialised."
    )
    latches_inputs: bool = _quirk(
        False, "Latched inputs", "The input status is that of the last stop, and 0 after a reset."
    )
    inverts_motor_on: bool = _quirk(False, "MC inverted", "The input status has a 0 for motor power on.")
    counts_one_short: bool = _quirk(
        False, "Short remainder", "A move cut short reports one step too few left."
    )
    counts_high_first: bool = _quirk(
        False, "Remainder high byte first", "The remaining count comes high byte first."
    )
    stops_at_next_step: bool = _quirk(
        False, "Slow to take a stop", "A running chip takes a byte only as it steps."
    )
    reports_stop_code: bool = _quirk(
        False, "Stop code reported", "The finish status has the stop's code, not the move's."
    )
    sets_finish_flag: bool = _quirk(
        True, "Finish flag", "Bit 7 of the finish status is set though interrupts are masked."
    )
    flickers_spare_bits: bool = _quirk(
        False, "Spare bits flicker", "The unused bits of each status change at every read."
    )
    keeps_first_rates: bool = _quirk(False, "First rates kept", "Only a reset lets a chip take new rates.")
    inverts_clock_bit: bool = _quirk(
        False, "Clock bit inverted", "A 0 in the initialisation selects the card's clock."
    )
