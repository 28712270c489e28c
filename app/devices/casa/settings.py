"""What an owner sets for a CASA unit and its motors, and the dialects that the simulator can speak."""

from typing import Annotated, Literal

from ..settings import Settings, about
from ..simulation.simulator import SimulatorSettings
from .language.commands import ACTIONS, MAX_SPEED, MIN_SPEED, SLOT_BYTES

_Reaction = Literal["leave", "n", "t", "sto", "p", "r", "sta"]
_REACTIONS = {"leave": "As the unit has it"} | {key: name.capitalize() for key, name in ACTIONS.items()}
_SWITCH = "What the unit does by itself then. Sent before each move. Model 2 units have no such switches."
_SWITCHES = "Near and far switches"


class UnitSettings(Settings, frozen=True):
    line_delay_ms: Annotated[
        int,
        about(
            "Line delay",
            "The least time allowed for each line on a unit with no prompt. Raise it for a slow unit.",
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
            "In a long upload, type each line while the last is being answered, and hold back only its CR.",
            group="Link",
        ),
    ] = True
    trust_echo: Annotated[
        bool,
        about(
            "Trust the echo",
            "Switch on if Stepdeck takes the unit's echo for the adapter's, and the adapter has none.",
            group="Link",
        ),
    ] = False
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
    plain_echo: Annotated[
        bool, about("Plain echo", "Send CR and Delete back as they came too, as an echoing adapter would.")
    ] = False
    prompt: Annotated[bool, about("Prompt", "Show > when ready for a line.")] = True
    numbered: Annotated[bool, about("Numbered listings", "Put a line number before each command.")] = False
    upper_case: Annotated[bool, about("Upper case", "Reply in capital letters.")] = False
    line_end: Annotated[Literal["crlf", "cr", "lf"], about("Line ends", "What ends a line of a reply.")] = (
        "crlf"
    )
    when_busy: Annotated[
        Literal["keep", "drop", "answer", "first", "last"],
        about(
            "While busy",
            "Keep what is typed for later, drop it, answer queries at once, "
            "or keep only the first or the last character.",
        ),
    ] = "keep"
    unstorable: Annotated[
        Literal["refuse", "ignore", "store"],
        about(
            "Unstorable lines", "What programming mode does with a line that does not belong in a program."
        ),
    ] = "refuse"
    lenient: Annotated[
        bool, about("Lenient", "Ignore text after a whole command, so that q 5 is q and f 100q is f 100.")
    ] = False
    coded_listing: Annotated[
        bool, about("Coded listings", "List programs in a code that Stepdeck cannot read.")
    ] = False
    backspace: Annotated[bool, about("Backspace", "Backspace and Delete take back a character.")] = True
    escape_codes: Annotated[bool, about("Escape codes", "Send colour and cursor codes with the text.")] = (
        False
    )
    confirms: Annotated[bool, about("Confirmations", "Answer each setting, as in: step mode is full.")] = (
        False
    )
    refuses_empty_line: Annotated[bool, about("Refuses empty lines", "Complain of a bare CR.")] = False
    programming_echo: Annotated[
        Literal["same", "none", "line", "words"],
        about("Echo while programming", "As at other times, none, or each stored line, short or in words."),
    ] = "same"
    programming_prompt: Annotated[
        Literal["same", "none", "number"],
        about("Prompt while programming", "As at other times, none, or the next line's number."),
    ] = "same"
    store_ms: Annotated[
        int, about("Time to store a line", "The unit is busy meanwhile.", 0, 2000, unit="ms")
    ] = 0
    long_answer_to_q: Annotated[
        bool, about("Long answer to q", "End programming with a report, and be busy while it is sent.")
    ] = False
    memory_bytes: Annotated[int, about("Memory", "The room for a program.", 40, SLOT_BYTES, unit="bytes")] = (
        SLOT_BYTES
    )
    stores_spaces: Annotated[bool, about("Stores spaces", "Spaces take room, so it fills up early.")] = False
    leaves_when_full: Annotated[
        bool, about("Leaves when full", "Leave programming mode when the memory is full.")
    ] = False
    heading: Annotated[bool, about("Heading", "Put a heading above a listing, and a count below.")] = False
    closing_q: Annotated[bool, about("Closing q", "End a listing with q.")] = False
    columns: Annotated[int, about("Columns", "Commands in each line of a listing.", 1, 4)] = 1
    page_lines: Annotated[
        int, about("Page", "Wait for a key after so many lines of a listing.", 0, 100, zero="No pages")
    ] = 0
    whole_words: Annotated[bool, about("Whole words", "List f 100 as forward 100.")] = False
    refuses_blank_slot: Annotated[
        bool, about("Refuses a blank slot", "Answer load of an empty slot with: invalid program.")
    ] = False
    counts_half_steps: Annotated[
        bool, about("Counts half steps", "The position counter counts two for each full step.")
    ] = False
    example: Annotated[bool, about("Example program", "Start with a short program in slot 1.")] = False
