"""What an owner sets for a CASA unit and its motors, and the dialects that the simulator can speak."""

from typing import Annotated, Literal

from app.devices.casa.language.commands import ACTIONS, MAX_SPEED, MIN_SPEED
from app.devices.settings import Settings, about
from app.devices.simulation.simulator import SimulatorSettings

_Reaction = Literal["leave", "n", "t", "sto", "p", "r", "sta"]
_REACTIONS = {"leave": "As the unit has it"} | {key: name.capitalize() for key, name in ACTIONS.items()}
_SWITCH = "What the unit does by itself then. Sent before each move. Model 2 units have no such switches."
_SWITCHES = "Near and far switches"


class UnitSettings(Settings, frozen=True):
    line_delay_ms: Annotated[
        int,
        about(
            "Line delay",
            "The pause after each line on a unit with no echo or prompt. Raise it if uploads fail.",
            0,
            1000,
            unit="ms",
            group="Link",
        ),
    ] = 20
    send_ahead: Annotated[
        bool,
        about(
            "Send ahead of the echo",
            "Upload long programs a few lines ahead of their echo, which hides a USB adapter's delay.",
            group="Link",
        ),
    ] = True
    check_counter: Annotated[
        bool,
        about(
            "Check moves against the counter",
            "Read the unit's position counter before and after each move, to notice one that was cut short.",
            group="Link",
        ),
    ] = True
    near_closes: Annotated[_Reaction, about("Near closes", _SWITCH, labels=_REACTIONS, group=_SWITCHES)] = (
        "leave"
    )
    near_opens: Annotated[_Reaction, about("Near opens", _SWITCH, labels=_REACTIONS, group=_SWITCHES)] = (
        "leave"
    )
    far_closes: Annotated[_Reaction, about("Far closes", _SWITCH, labels=_REACTIONS, group=_SWITCHES)] = (
        "leave"
    )
    far_opens: Annotated[_Reaction, about("Far opens", _SWITCH, labels=_REACTIONS, group=_SWITCHES)] = "leave"

    def switch_lines(self) -> list[str]:
        chosen = {
            "1 1": self.near_closes,
            "1 0": self.near_opens,
            "2 1": self.far_closes,
            "2 0": self.far_opens,
        }
        return [f"i {change} {action}" for change, action in chosen.items() if action != "leave"]


class MotorSettings(Settings, frozen=True):
    step_mode: Annotated[
        Literal["half", "full"],
        about(
            "Step mode",
            "Distances and speeds count in these steps.",
            labels={"half": "Half step", "full": "Full step"},
            group="Motor",
        ),
    ] = "half"
    start_speed: Annotated[
        int,
        about(
            "Start speed",
            "Where a ramp begins and ends. Keep it well below the speed at which the motor stalls.",
            MIN_SPEED,
            MAX_SPEED,
            unit="steps/s",
            group="Ramp",
        ),
    ] = 200
    acceleration: Annotated[
        int, about("Acceleration", "How fast the speed rises.", 1, 10_000, unit="steps/s²", group="Ramp")
    ] = 3000
    deceleration: Annotated[
        int, about("Deceleration", "How fast the speed falls.", 1, 10_000, unit="steps/s²", group="Ramp")
    ] = 3000


class UnitSimulatorSettings(SimulatorSettings, frozen=True):
    echo: Annotated[bool, about("Echo", "Send each character back.")] = True
    prompt: Annotated[bool, about("Prompt", "Show > when ready for a line.")] = True
    numbered: Annotated[bool, about("Numbered listings", "Put a line number before each command.")] = False
    upper_case: Annotated[bool, about("Upper case", "Reply in capital letters.")] = False
    line_end: Annotated[Literal["crlf", "cr", "lf"], about("Line ends", "What ends a line of a reply.")] = (
        "crlf"
    )
    when_busy: Annotated[
        Literal["keep", "drop", "answer"],
        about(
            "While busy", "Keep what is typed during a move for later, drop it, or answer queries at once."
        ),
    ] = "keep"
    unstorable: Annotated[
        Literal["refuse", "ignore", "store"],
        about(
            "Unstorable lines", "What programming mode does with a line that does not belong in a program."
        ),
    ] = "refuse"
    lenient: Annotated[
        bool, about("Lenient", "Ignore text after a command that takes none, so that q 5 is q.")
    ] = False
    coded_listing: Annotated[
        bool, about("Coded listings", "List programs in a code that Stepdeck cannot read.")
    ] = False
    example: Annotated[bool, about("Example program", "Start with a short program in slot 1.")] = False
