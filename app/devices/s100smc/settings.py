"""What an owner sets for an S100SMC board, and for each of its motors."""

from functools import partial
from typing import Literal

from ..settings import Settings, microsteps_in, setting
from ..simulation.simulator import SimulatorSettings

Baud = Literal[1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200]
_assumption = partial(setting, group="Assumptions")
_motor = partial(setting, group="Motor")
_ramp = partial(setting, group="Ramp")
_limit = partial(setting, group="Limit")


class BoardSettings(Settings, frozen=True):
    baud: Baud = setting(
        9600, "Baud rate", "The manual gives none. Try others if the board is silent.", reconnect=True
    )
    framing: Literal["8N1", "8N2", "8E1", "8O1"] = setting(
        "8N1",
        "Framing",
        "Data bits, parity and stop bits. The manual gives none. Counts need all eight data bits.",
        reconnect=True,
    )
    watch: Literal["auto", "always", "never"] = setting(
        "auto",
        "Watch during moves",
        "Ask the board four times a second whether it is there. Never, if a motor then stutters.",
        labels={"auto": "If the board answers", "always": "Always", "never": "Never"},
    )
    count_bytes: Literal["high_first", "low_first"] = _assumption(
        "high_first",
        "Count bytes",
        "The order of each count's three bytes. The manual gives none.",
        labels={"high_first": "High byte first", "low_first": "Low byte first"},
    )
    count_motors: Literal["0_first", "2_first"] = _assumption(
        "0_first",
        "Count order",
        "The order of the three motors' counts. The manual gives none.",
        labels={"0_first": "Motor 0 first", "2_first": "Motor 2 first"},
    )
    counts_include_ramps: bool = _assumption(
        True,
        "Counts include the ramps",
        "Off for a board that leaves them out. A stop within a ramp then loses the position.",
    )
    waits_for_data: bool = _assumption(
        True,
        "Waits for a command's data",
        "Off for a board that is said to have restarted whenever an output is on before its first move.",
    )
    trust_counts: bool = _assumption(
        True,
        "Trust the counts",
        "Off as a last resort: a move that ends is taken as made, and any stop loses the position.",
    )

    @property
    def counts_every_step(self) -> bool:
        return self.trust_counts and self.counts_include_ramps


class MotorSettings(Settings, frozen=True):
    step_mode: Literal["full", "half"] = _motor(
        "full",
        "Step mode",
        "In half step, positions and speeds count half steps.",
        labels={"full": "Full step", "half": "Half step"},
    )
    hold: Literal["leave", "on", "off"] = _motor(
        "leave",
        "Holding torque",
        "Keep the windings on at rest, from the next move on. A board has it off after power-on.",
        labels={"leave": "As the board has it", "on": "On", "off": "Off"},
    )
    ramp: bool = _ramp(True, "Ramp", "Speed up from the start speed, and slow down to it at the end.")
    start_speed: float = _ramp(
        64.0,
        "Start speed",
        "Where a ramp begins and ends. The board fixes the slope, so a lower speed makes a longer ramp.",
        (1, 3840),
        unit="steps/s",
    )
    limit_plus: bool = _limit(
        True, "Limit stops + moves", "The limit input stops this motor turning clockwise."
    )
    limit_minus: bool = _limit(
        True, "Limit stops − moves", "The limit input stops this motor turning counter-clockwise."
    )
    leave_steps: int = _limit(
        100,
        "Steps to leave a switch",
        "One input serves both ends, so it is ignored this far when backing off. 0 is never.",
        (0, 10_000),
        unit="steps",
    )
    closed_switch: Literal["unknown", "minus", "plus"] = _limit(
        "unknown",
        "Switch found closed",
        "The end at which the motor is, if its input is closed on connecting. It may then back off.",
        labels={"unknown": "Either end", "minus": "The − end", "plus": "The + end"},
    )

    @property
    def microsteps(self) -> int:
        return microsteps_in(self.step_mode)

    def is_armed(self, direction: int) -> bool:
        return self.limit_plus if direction > 0 else self.limit_minus


class BoardSimulatorSettings(SimulatorSettings, frozen=True):
    """Beyond the baud rate, each is a point on which real boards may differ."""

    baud: Baud = setting(9600, "Baud rate", "The speed of the simulated board's port.")
    counts_in_motion: Literal["live", "old", "zero", "none", "late", "stops"] = setting(
        "live", "Counts during a move", "What the board answers when asked for its counts during a move."
    )
    limit_notice: Literal["first", "last", "alone"] = setting(
        "first", "Limit notice", "Whether it comes before the end-of-move notice, after it, or without it."
    )
    idle_stop_reply: bool = setting(True, "Answer a stop at rest", "Send S even if nothing ran.")
    shared_limit: bool = setting(
        False, "Both ends on one input", "A closed switch also stops moves away from it, if those are armed."
    )
    low_byte_first: bool = setting(False, "Low byte first", "The order of each count's bytes.")
    last_motor_first: bool = setting(False, "Motor 2 first", "The order of the three counts.")
    ramps_uncounted: bool = setting(False, "Ramps not counted", "The counts leave the ramps out.")
    doubled_counts: bool = setting(False, "Doubled counts", "Every step counts as two.")
    longer_ramps: bool = setting(False, "Longer ramps", "Each ramp also has a step at the run delay.")
    firmware: Literal["2004", "earlier"] = setting(
        "2004", "Firmware", "The earlier one never answers, and runs any 21 bytes as a move."
    )
