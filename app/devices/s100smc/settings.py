"""What an owner sets for an S100SMC board, and for each of its motors."""

from typing import Annotated, Literal

from app.devices.settings import Settings, about
from app.devices.simulation.simulator import SimulatorSettings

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
        bool,
        about("Holding torque", "Keep the windings on at rest, from the next move on.", group="Motor"),
    ] = False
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

    @property
    def microsteps(self) -> int:
        return 2 if self.step_mode == "half" else 1

    def is_armed(self, direction: int) -> bool:
        return self.limit_plus if direction > 0 else self.limit_minus


class BoardSimulatorSettings(SimulatorSettings, frozen=True):
    """Beyond the baud rate, each is a point on which real boards may differ."""

    baud: Annotated[Baud, about("Baud rate", "The speed of the simulated board's port.")] = 9600
    counts_in_motion: Annotated[
        Literal["live", "old", "zero", "none"],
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
