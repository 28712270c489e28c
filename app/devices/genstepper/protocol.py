"""GenStepper requests and replies, with no I/O. A request is a value and a letter; a reply ends in `*`."""

import re
from enum import IntEnum
from typing import NamedTuple

from ...base.errors import InputError

AXES = ("x", "y")
BOTH = "b"
FASTEST_STEPS_S = 62_500
FARTHEST_STEPS = 2_147_483_647
FINEST_MICROSTEPS = 64
POWER_ON_MICROSTEPS = 16
POWER_ON_SLOPE = 8000
POWER_ON_STOP_RATE = 80
AUTO_FULL_STEP_GRAIN = 256
PROMPT = b"*"
FILL = b"\r\n* "
"""All that a command without a report sends back, whole or cut short."""
FLUSH = b"00"
HALT = b"1E0E"
"""Entering and leaving pulse control each stop both motors dead, and keep the counts."""
RESET_LATCH = 16
NEXT_RATE_BIT = 16
READY_BIT = 32
SERIAL_BITS = 192
NEWEST_KNOWN_VERSION = (2, 18)
DUAL_BAUDS = (4800, 1200)
"""Half of 9600 and of 2400: the S1K jumper on a board ordered with DUALBAUD."""
DOUBLE_CURRENT = 4
STEP_MODES = ("wave", "half", "full", "micro")
IDLE_WINDINGS = ("off", "full", "half")

_MORE = rb"(?:[, ].*)?"
"""Further fields or words, which other firmware may add to a line."""
_HEAD = re.compile(rb"([XY]),([+-]?\d{1,3}),")
_LINE = re.compile(_HEAD.pattern + rb"([+-]?\d{1,10}(?:,[+-]?\d{1,10})*)" + _MORE)
_MEMORY_LINE = re.compile(rb"(?:[XYB],)?(\d{1,3}),(\d{1,3})" + _MORE)
_LATCH_LINE = re.compile(rb"L,(\d{1,10})" + _MORE)


class Report(IntEnum):
    ALL = 0
    POSITION = -1
    SPEED = -2
    SLOPE = -3
    TARGET = -4
    TARGET_SPEED = -5
    WINDINGS = -6
    IDLE_WINDINGS = -7
    ACTIVITY = -8
    STEP_MODE = -9
    RUN_RATE = -10
    STOP_RATE = -11
    VERSION = -12


class Memory(IntEnum):
    LIMITS = 5
    INPUTS = 6
    WINDINGS = 7
    Y_ROTOR = 61
    X_ROTOR = 125
    AUTO_FULL_STEP = 252
    STEP_SIZE = 253


class Activity(IntEnum):
    IDLE = 0
    SPEEDING_UP = 1
    CRUISING = 2
    SLOWING_DOWN = 3
    SLEWING = 4
    STOPPING = 5
    REVERSING = 6
    STOPPING_FOR_A_NEW_TARGET = 7
    FINISHING = 8


GOING_TO = (Activity.SPEEDING_UP, Activity.CRUISING, Activity.SLOWING_DOWN)


class Status(NamedTuple):
    """Report 0, which is reports -1 to -11 in a row."""

    position: int
    speed: int
    slope: int
    target: int
    target_speed: int
    windings: int
    idle_windings: int
    activity: int
    step_mode: int
    run_rate: int
    stop_rate: int


class Firmware(NamedTuple):
    title: str
    version: tuple[int, int] | None

    @property
    def is_newer_than_known(self) -> bool:
        return self.version is not None and self.version > NEWEST_KNOWN_VERSION


def switch_bit(axis: str, direction: int) -> int:
    """The same order serves the limit and slew inputs, the latches, and both halves of T and E."""
    minus_bit = 0b0100 if axis == "x" else 0b0001
    return minus_bit << 1 if direction > 0 else minus_bit


def select(motors: str) -> bytes:
    return motors.upper().encode()


def command(value: int, letter: str) -> bytes:
    return f"{int(value)}{letter}".encode()


def slew(direction: int) -> bytes:
    return b"+S" if direction > 0 else b"-S"


def checked_position(steps: int) -> int:
    if abs(steps) > FARTHEST_STEPS:
        raise InputError(f"A position must be from {-FARTHEST_STEPS} to {FARTHEST_STEPS} steps, not {steps}.")
    return steps


def is_whole_report(reply: bytes) -> bool:
    """A prompt alone may be left over from an earlier command."""
    return PROMPT in reply.lstrip(FILL)


def lines_of(reply: bytes) -> list[bytes]:
    lines = re.sub(rb" *, *", b",", reply.strip(FILL).upper()).splitlines()
    return [line.strip() for line in lines if line.strip()]


def layout_of(reply: bytes) -> bytes:
    """The reply without its numbers."""
    return re.sub(rb"[+-]?\d+", b"#", b"\n".join(lines_of(reply)))


def manual_layout(number: int, motors: str) -> bytes:
    values = len(Status._fields) if number == Report.ALL else 1
    return b"\n".join(b",".join([select(axis), b"#", *[b"#"] * values]) for axis in _axes_of(motors))


def opens_with_line_break(reply: bytes) -> bool:
    return reply[: len(reply) - len(reply.lstrip(FILL))].rstrip(b" ").endswith(b"\n")


def was_understood(reply: bytes, number: int, motors: str) -> bool:
    """Does even a damaged reply show that the request arrived as it was sent?"""
    heads = [(letter, int(digits)) for letter, digits in _HEAD.findall(b"\n".join(lines_of(reply)))]
    return heads == [(select(axis), number) for axis in _axes_of(motors)]


def parse_report(reply: bytes, number: int, motors: str) -> dict[str, tuple[int, ...]] | None:
    """None unless each motor has its whole line. Further fields and lines are passed over."""
    lines = filter(None, map(_LINE.fullmatch, lines_of(reply)))
    rows = {line[1].decode().lower(): tuple(map(int, line[3].split(b","))) for line in lines}
    values = len(Status._fields) if number == Report.ALL else 1
    if not was_understood(reply, number, motors):
        return None
    if any(len(rows.get(axis, ())) < values for axis in _axes_of(motors)):
        return None
    return {axis: row[:values] for axis, row in rows.items()}


def parse_memory(reply: bytes, address: int) -> int | None:
    """The manual does not show this reply, so the motor's letter is optional."""
    lines = filter(None, map(_MEMORY_LINE.fullmatch, lines_of(reply)))
    return next((int(line[2]) for line in lines if int(line[1]) == address and int(line[2]) < 256), None)


def parse_latches(reply: bytes) -> int | None:
    """Later firmware has more bits, which are dropped."""
    lines = filter(None, map(_LATCH_LINE.fullmatch, lines_of(reply)))
    return next((int(line[1]) % (2 * RESET_LATCH) for line in lines), None)


def parse_firmware(reply: bytes) -> Firmware | None:
    match = re.search(rb"(?i)genstepper(?:[^\d\r\n]*(\d{1,3})\.(\d{1,3}))?", reply)
    if not match:
        return None
    if not match[1]:
        return Firmware("GenStepper", None)
    return Firmware(f"GenStepper {match[1].decode()}.{match[2].decode()}", (int(match[1]), int(match[2])))


def _axes_of(motors: str) -> tuple[str, ...]:
    return AXES if motors == BOTH else (motors,)
