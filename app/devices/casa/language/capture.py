"""A terminal's log of a session with the unit, reduced to what was typed."""

import re
from typing import NamedTuple

from .commands import Command
from .parser import LineError, code_of, definition_of, parse_line

_PROMPT = re.compile(r"\s*[^\s(>]{0,20} ?>")
_LINE_NUMBER = re.compile(r"\s*\d+[:.)]")
_LEAST_PROMPTS = 2
_ANSWERED_WITH_COMMANDS = ("l", "?", "r", "d")


class Capture(NamedTuple):
    lines: list[str]
    """As many as before, and with each command in its old column."""
    first_prompt: int
    replies: list[int]
    """The lines that are taken for the unit's, counted from 1 as `first_prompt` is."""


def read_capture(lines: list[str]) -> Capture | None:
    """None unless commands stand behind prompts."""
    prompts = {
        place: prompt.end()
        for place, line in enumerate(lines)
        if ">" in line and (prompt := _PROMPT.match(line))
    }
    typed = {place: each for place, end in prompts.items() if (each := _command_in(lines[place][end:]))}
    words = {place: command.word for place, command in typed.items()}
    if len(typed) < _LEAST_PROMPTS and list(words.values()) not in (["l"], ["p"]):
        return None
    # With no p in the log, its last listing is the program.
    listings = [] if "p" in words.values() else [place for place, word in words.items() if word == "l"]
    kept, replies, prompted = [], [], -1
    for place, line in enumerate(lines):
        if place in prompts:
            line, prompted = "" if place in listings else _blanked(line, prompts[place]), place
        elif code_of(line).text:
            number = _LINE_NUMBER.match(line)
            line = _blanked(line, number.end() if number else 0)
            command = _command_in(line)
            if prompted in listings[-1:]:
                is_reply = command == Command("q")
            else:
                is_said_back = (
                    command is not None and place == prompted + 1 and command == typed.get(prompted)
                )
                is_reply = is_said_back or words.get(prompted) in _ANSWERED_WITH_COMMANDS
            # A mistyped command stays, to be reported as an error.
            if is_reply or not (definition_of(line) or number):
                replies.append(place + 1)
                line = ""
        kept.append(line)
    return Capture(kept, min(prompts) + 1, replies)


def _command_in(line: str) -> Command | None:
    try:
        return parse_line(line)
    except LineError:
        return None


def _blanked(line: str, end: int) -> str:
    return " " * end + line[end:]
