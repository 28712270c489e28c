"""What an owner sets for a CASA unit and its motors, and the dialects that the simulator can speak."""

from functools import partial
from typing import Literal

from ..settings import Settings, setting
from ..simulation.simulator import SimulatorSettings
from .language.commands import ACTIONS, MAX_SPEED, MIN_SPEED, SLOT_BYTES

_Reaction = Literal["leave", "n", "t", "sto", "p", "r", "sta"]
_REACTIONS = {"leave": "As the unit has it"} | {key: name.capitalize() for key, name in ACTIONS.items()}
_SWITCH = "What the unit does by itself then. Sent before each move. Model 2 units have no such switches."
_link = partial(setting, group="Link")
_switch = partial(setting, group="Near and far switches")
_ramp = partial(setting, group="Ramp")


class UnitSettings(Settings, frozen=True):
    line_delay_ms: int = _link(
        20,
        "Line delay",
        "The least time allowed for each line on a unit with no prompt. Raise it for a slow unit.",
        (0, 1000),
        unit="ms",
    )
    send_ahead: bool = _link(
        True,
        "Send ahead of the echo",
        "In a long upload, type each line while the last is being answered, and hold back only its CR.",
    )
    trust_echo: bool = _link(
        False,
        "Trust the echo",
        "Switch on if Stepdeck takes the unit's echo for the adapter's, and the adapter has none.",
    )
    check_counter: bool = _link(
        True,
        "Check moves against the counter",
        "Read the unit's position counter before and after each move, to notice one that was cut short.",
    )
    near_closes: _Reaction = _switch("leave", "Near closes", _SWITCH, labels=_REACTIONS)
    near_opens: _Reaction = _switch("leave", "Near opens", _SWITCH, labels=_REACTIONS)
    far_closes: _Reaction = _switch("leave", "Far closes", _SWITCH, labels=_REACTIONS)
    far_opens: _Reaction = _switch("leave", "Far opens", _SWITCH, labels=_REACTIONS)

    def switch_lines(self) -> list[str]:
        chosen = {
            "1 1": self.near_closes,
            "1 0": self.near_opens,
            "2 1": self.far_closes,
            "2 0": self.far_opens,
        }
        return [f"i {change} {action}" for change, action in chosen.items() if action != "leave"]


class MotorSettings(Settings, frozen=True):
    step_mode: Literal["half", "full"] = setting(
        "half",
        "Step mode",
        "Distances and speeds count in these steps.",
        labels={"half": "Half step", "full": "Full step"},
        group="Motor",
    )
    start_speed: int = _ramp(
        200,
        "Start speed",
        "Where a ramp begins and ends. Keep it well below the speed at which the motor stalls.",
        (MIN_SPEED, MAX_SPEED),
        unit="steps/s",
    )
    acceleration: int = _ramp(3000, "Acceleration", "How fast the speed rises.", (1, 10_000), unit="steps/s²")
    deceleration: int = _ramp(3000, "Deceleration", "How fast the speed falls.", (1, 10_000), unit="steps/s²")


class UnitSimulatorSettings(SimulatorSettings, frozen=True):
    echo: bool = setting(True, "Echo", "Send each character back.")
    plain_echo: bool = setting(
        False, "Plain echo", "Send CR and Delete back as they came too, as an echoing adapter would."
    )
    prompt: bool = setting(True, "Prompt", "Show > when ready for a line.")
    numbered: bool = setting(False, "Numbered listings", "Put a line number before each command.")
    upper_case: bool = setting(False, "Upper case", "Reply in capital letters.")
    line_end: Literal["crlf", "cr", "lf"] = setting("crlf", "Line ends", "What ends a line of a reply.")
    when_busy: Literal["keep", "drop", "answer", "first", "last"] = setting(
        "keep",
        "While busy",
        "Keep what is typed for later, drop it, answer queries at once, "
        "or keep only the first or the last character.",
    )
    unstorable: Literal["refuse", "ignore", "store"] = setting(
        "refuse",
        "Unstorable lines",
        "What programming mode does with a line that does not belong in a program.",
    )
    lenient: bool = setting(
        False, "Lenient", "Ignore text after a whole command, so that q 5 is q and f 100q is f 100."
    )
    coded_listing: bool = setting(
        False, "Coded listings", "List programs in a code that Stepdeck cannot read."
    )
    backspace: bool = setting(True, "Backspace", "Backspace and Delete take back a character.")
    escape_codes: bool = setting(False, "Escape codes", "Send colour and cursor codes with the text.")
    confirms: bool = setting(False, "Confirmations", "Answer each setting, as in: step mode is full.")
    refuses_empty_line: bool = setting(False, "Refuses empty lines", "Complain of a bare CR.")
    programming_echo: Literal["same", "none", "line", "words"] = setting(
        "same", "Echo while programming", "As at other times, none, or each stored line, short or in words."
    )
    programming_prompt: Literal["same", "none", "number"] = setting(
        "same", "Prompt while programming", "As at other times, none, or the next line's number."
    )
    store_ms: int = setting(0, "Time to store a line", "The unit is busy meanwhile.", (0, 2000), unit="ms")
    long_answer_to_q: bool = setting(
        False, "Long answer to q", "End programming with a report, and be busy while it is sent."
    )
    memory_bytes: int = setting(
        SLOT_BYTES, "Memory", "The room for a program.", (40, SLOT_BYTES), unit="bytes"
    )
    stores_spaces: bool = setting(False, "Stores spaces", "Spaces take room, so it fills up early.")
    leaves_when_full: bool = setting(
        False, "Leaves when full", "Leave programming mode when the memory is full."
    )
    heading: bool = setting(False, "Heading", "Put a heading above a listing, and a count below.")
    closing_q: bool = setting(False, "Closing q", "End a listing with q.")
    columns: int = setting(1, "Columns", "Commands in each line of a listing.", (1, 4))
    page_lines: int = setting(
        0, "Page", "Wait for a key after so many lines of a listing.", (0, 100), zero="No pages"
    )
    whole_words: bool = setting(False, "Whole words", "List f 100 as forward 100.")
    refuses_blank_slot: bool = setting(
        False, "Refuses a blank slot", "Answer load of an empty slot with: invalid program."
    )
    counts_half_steps: bool = setting(
        False, "Counts half steps", "The position counter counts two for each full step."
    )
    example: bool = setting(False, "Example program", "Start with a short program in slot 1.")
