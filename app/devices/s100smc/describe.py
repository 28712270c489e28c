"""The S100SMC in words: console traffic both ways, and sentences for the operator."""

import re
from collections.abc import Mapping, Sequence

from ...base.errors import InputError
from ..settings import fields
from . import protocol
from .protocol import MOTORS, Counts, Ended, Junk, LimitNotice, Message
from .settings import BoardSettings, MotorSettings

SIGNS = {1: "+", -1: "−"}
UNWATCHED = "The board does not answer during this move, so a fault would show only when it should end."
SILENT_HINT = (
    "Check the power, the port, the Baud rate (baud) and the Framing (framing). "
    "If a motor is turning, the board may hear nothing but a stop: use stepdeck stop. "
    "Switch the motor power off before trying again: earlier firmware never answers, "
    "and runs any 21 bytes as a move."
)
TURNS = {1: "clockwise", -1: "counter-clockwise"}
_LETTERS = {
    "C": TURNS[1],
    "c": TURNS[-1],
    "F": "full step",
    "f": "half step",
    "H": "hold at rest",
    "h": "release at rest",
    "R": "ramp",
    "r": "no ramp",
    "I": "run without end",
    "E": "start all three motors",
    "S": "stop all three motors",
    "?": "step counts?",
}
_TYPED = re.compile(r"([DtT])\s*(\d+)|[MOo][0-9]|[Ll][0-9][Cc]|\\x([0-9A-Fa-f]{2})|[^\s,]")
_TYPING_HINT = r"Type the manual's letters, with numbers in decimal, such as M0 C D200 t30. Any byte is \x4D."


def waiting_for(running: Sequence[str]) -> str:
    who = f"Motors {' and '.join(running)} are" if len(running) > 1 else f"Motor {running[0]} is"
    return f"{who} running, and this board starts no motor until all are at rest. Stop stops all three."


def limit_note(direction: int, made_steps: int, *, is_stuck_behind: bool) -> str:
    if is_stuck_behind:
        return "The switch behind is still closed. Check it, or raise Steps to leave a switch (leave_steps)."
    if made_steps:
        return f"The limit switch stopped the {SIGNS[direction]} move."
    return (
        "The limit switch is closed. Move the other way. If that fails too, use More, Leave limit switch, "
        "or say which end it is at with Switch found closed (closed_switch)."
    )


def remedy(settings: Mapping[str, object]) -> str:
    known = fields(BoardSettings) | fields(MotorSettings)
    words = {
        name: ("on" if value else "off") if isinstance(value, bool) else value
        for name, value in settings.items()
    }
    return " and ".join(f"{name}={word} ({known[name].title})" for name, word in words.items())


def counts_in_words(counts: Counts) -> str:
    return "Steps in the last run: " + ", ".join(f"{counts[motor]} on motor {motor}" for motor in MOTORS)


def parse_raw(text: str) -> bytes:
    data = b""
    for match in _TYPED.finditer(text):
        if match[1]:
            lowest = 0 if match[1] == "D" else 1
            if len(match[2]) > 5 or not lowest <= int(match[2]) <= protocol.MOST_STEPS:
                raise InputError(f"{match[1]} takes a number from {lowest} to 65535, not {match[2]}.")
            data += match[1].encode() + int(match[2]).to_bytes(2)
        elif match[3]:
            data += bytes.fromhex(match[3])
        elif match[0] in _LETTERS or (len(match[0]) > 1 and _command(match[0].encode())):
            data += match[0].encode()
        else:
            raise InputError(f"{match[0]!r} is not a whole S100SMC command.", _TYPING_HINT)
    whole_frames(data)
    return data


def whole_frames(data: bytes) -> list[bytes]:
    frames = protocol.frames_in(data)
    if frames and len(frames[-1]) < protocol.frame_length(frames[-1][0]):
        raise InputError("The last command is unfinished, and would swallow a stop.", _TYPING_HINT)
    return frames


def describe(request: bytes, reply: bytes) -> str:
    if reply:
        messages = dict.fromkeys(map(_message, protocol.ReplyParser().feed(reply)))
        return "; ".join(messages) or "Part of a reply"
    text = "; ".join(_command(frame) or "not a command" for frame in protocol.frames_in(request))
    return text[:1].upper() + text[1:]


def _command(frame: bytes) -> str:
    text = frame.decode("latin-1")
    letter, number = text[0], int.from_bytes(frame[1:])
    if re.fullmatch("M[012]", text):
        return f"select motor {text[1]}"
    if re.fullmatch("[Oo][01]", text):
        return f"output {text[1]} {'on' if letter == 'O' else 'off'}"
    if re.fullmatch("[Ll][012][Cc]", text):
        return f"{'arm' if letter == 'L' else 'disarm'} limit {text[1]}, {_LETTERS[text[2]]}"
    if len(frame) == 3 and letter == "D":
        return f"{number} steps, besides any ramp"
    if len(frame) == 3 and letter in "tT" and number:
        name = "run" if letter == "t" else "start"
        return f"{name} delay {number} ({protocol.TICKS_PER_S / number:.4g} steps/s)"
    return _LETTERS.get(text, "")


def _message(message: Message) -> str:
    if isinstance(message, LimitNotice):
        return f"Limit {message.motor} tripped, {TURNS[message.direction]}"
    if isinstance(message, Ended):
        return "All motors at rest"
    return "Not understood" if isinstance(message, Junk) else counts_in_words(message)
