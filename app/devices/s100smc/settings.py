"""What an owner sets for an S100SMC board, and for each of its motors."""

from typing import Annotated, Literal

from ..settings import Settings, about, microsteps_in
from ..simulation.simulator import SimulatorSettings

Baud = Literal[1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200]


class BoardSettings(Settings, frozen=True):
    baud: Annotated[
        Baud, about("Baud rate", "The manual gives none. Try others if the board is silent.", reconnect=True)
    ] = 9600
    framing: Annotated[
        Literal["8N1", "8N2", "8E1", "8O1"],
        about(
            "Framing",
            "Data bits, parity and stop bits. The manual gives none. Counts need all eight data bits.",
            reconnect=True,
        ),
    ] = "8N1"
    watch: Annotated[
        Literal["auto", "always", "never"],
        about(
            "Watch during moves",
            "Ask the board four times a second whether it is there. Never, if a motor then stutters.",
            labels={"auto": "If the board answers", "always": "Always", "never": "Never"},
        ),
    ] = "auto"
    count_bytes: Annotated[
        Literal["high_first", "low_first"],
        about(
            "Count bytes",
            "The order of each count's three bytes. The manual gives none.",
            labels={"high_first": "High byte first", "low_first": "Low byte first"},
            group="Assumptions",
        ),
    ] = "high_first"
    count_motors: Annotated[
        Literal["0_first", "2_first"],
        about(
            "Count order",
            "The order of the three motors' counts. The manual gives none.",
            labels={"0_first": "Motor 0 first", "2_first": "Motor 2 first"},
            group="Assumptions",
        ),
    ] = "0_first"
    counts_include_ramps: Annotated[
        bool,
        about(
            "Counts include the ramps",
            "Off for a board that leaves them out. A stop within a ramp then loses the position.",
            group="Assumptions",
        ),
    ] = True
    waits_for_data: Annotated[
        bool,
        about(
            "Waits for a command's data",
            "Off for a board that is said to have restarted whenever an output is on before its first move.",
            group="Assumptions",
        ),
    ] = True
    trust_counts: Annotated[
        bool,
        about(
            "Trust the counts",
            "Off as a last resort: a move that ends is taken as made, and any stop loses the position.",
            group="Assumptions",
        ),
    ] = True

    @property
    def counts_every_step(self) -> bool:
        return self.trust_counts and self.counts_include_ramps


class MotorSettings(Settings, frozen=True):
    step_mode: Annotated[
        Literal["full", "half"],
        about(
            "Step mode",
            "In half step, positions and speeds count half steps.",
            labels={"full": "Full step", "half": "Half step"},
            group="Motor",
        ),
    ] = "full"
    hold: Annotated[
        Literal["leave", "on", "off"],
        about(
            "Holding torque",
            "Keep the windings on at rest, from the next move on. A board has it off after power-on.",
            labels={"leave": "As the board has it", "on": "On", "off": "Off"},
            group="Motor",
        ),
    ] = "leave"
    ramp: Annotated[
        bool, about("Ramp", "Speed up from the start speed, and slow down to it at the end.", group="Ramp")
    ] = True
    start_speed: Annotated[
        float,
        about(
            "Start speed",
            "Where a ramp begins and ends. The board fixes the slope, so a lower speed makes a longer ramp.",
            1,
            3840,
            unit="steps/s",
            group="Ramp",
        ),
    ] = 64.0
    limit_plus: Annotated[
        bool,
        about("Limit stops + moves", "The limit input stops this motor turning clockwise.", group="Limit"),
    ] = True
    limit_minus: Annotated[
        bool,
        about(
            "Limit stops − moves",
            "The limit input stops this motor turning counter-clockwise.",
            group="Limit",
        ),
    ] = True
    leave_steps: Annotated[
        int,
        about(
            "Steps to leave a switch",
            "One input serves both ends, so it is ignored this far when backing off. 0 is never.",
            0,
            10_000,
            unit="steps",
            group="Limit",
        ),
    ] = 100
    closed_switch: Annotated[
        Literal["unknown", "minus", "plus"],
        about(
            "Switch found closed",
            "The end at which the motor is, if its input is closed on connecting. It may then back off.",
            labels={"unknown": "Either end", "minus": "The − end", "plus": "The + end"},
            group="Limit",
        ),
    ] = "unknown"

    @property
    def microsteps(self) -> int:
        return microsteps_in(self.step_mode)

    def is_armed(self, direction: int) -> bool:
        return self.limit_plus if direction > 0 else self.limit_minus


class BoardSimulatorSettings(SimulatorSettings, frozen=True):
    """Beyond the baud rate, each is a point on which real boards may differ."""

    baud: Annotated[Baud, about("Baud rate", "The speed of the simulated board's port.")] = 9600
    counts_in_motion: Annotated[
        Literal["live", "old", "zero", "none", "late", "stops"],
        about("Counts during a move", "What the board answers when asked for its counts during a move."),
    ] = "live"
    limit_notice: Annotated[
        Literal["first", "last", "alone"],
        about("Limit notice", "Whether it comes before the end-of-move notice, after it, or without it."),
    ] = "first"
    idle_stop_reply: Annotated[bool, about("Answer a stop at rest", "Send S even if nothing ran.")] = True
    shared_limit: Annotated[
        bool,
        about("Both ends on one input", "A closed switch also stops moves away from it, if those are armed."),
    ] = False
    low_byte_first: Annotated[bool, about("Low byte first", "The order of each count's bytes.")] = False
    last_motor_first: Annotated[bool, about("Motor 2 first", "The order of the three counts.")] = False
    ramps_uncounted: Annotated[bool, about("Ramps not counted", "The counts leave the ramps out.")] = False
    doubled_counts: Annotated[bool, about("Doubled counts", "Every step counts as two.")] = False
    longer_ramps: Annotated[bool, about("Longer ramps", "Each ramp also has a step at the run delay.")] = (
        False
    )
    firmware: Annotated[
        Literal["2004", "earlier"],
        about("Firmware", "The earlier one never answers, and runs any 21 bytes as a move."),
    ] = "2004"
