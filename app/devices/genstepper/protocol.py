"""GenStepper requests and replies, with no I/O. A request is a value and a letter; a reply ends in `*`."""

import re
from enum import IntEnum
from typing import NamedTuple

from app.base.errors import InputError, ReplyError

AXES = ("x", "y")
BOTH = "b"
FASTEST_STEPS_S = 62_500
FARTHEST_STEPS = 2_147_483_647
FINEST_MICROSTEPS = 64
POWER_ON_MICROSTEPS = 16
AUTO_FULL_STEP_GRAIN = 256
PROMPT = b"*"
FILL = b"\r\n* "
"""All that a command without a report sends back, whole or cut short."""
FLUSH = b"00"
HALT = b"1E0E"
"""Entering and leaving pulse control each stop both motors dead, and keep the counts."""
RESET_LATCH = 16
NEXT_RATE_BIT = 16
DOUBLE_CURRENT = 4
STEP_MODES = ("wave", "half", "full", "micro")
IDLE_WINDINGS = ("off", "full", "half")

_LINE = re.compile(rb"([XY]),(-?\d{1,3}),(-?\d{1,10}(?:,-?\d{1,10})*)")
_MEMORY_LINE = re.compile(rb"(?:[XYB],)?(\d{1,3}),(\d{1,3})")
_LATCH_LINE = re.compile(rb"L,(\d{1,2})")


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


def switch_bit(axis: str, direction: int) -> int:
    """The same order serves the limit and slew inputs, the latches, and both halves of T and E."""
    return 1 << (2 * (axis == "x") + (direction > 0))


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
    return reply.strip(FILL).replace(b" ", b"").split()


def opens_with_line_break(reply: bytes) -> bool:
    return reply[: len(reply) - len(reply.lstrip(FILL))].rstrip(b" ").endswith(b"\n")


def was_understood(reply: bytes, number: int, motors: str) -> bool:
    """Does even a damaged reply show that the request arrived as it was sent?"""
    heads = re.findall(rb"([XY]),(-?\d+),", reply.replace(b" ", b""))
    return heads == [(select(axis), b"%d" % number) for axis in _axes_of(motors)]


def parse_report(reply: bytes, number: int, motors: str) -> dict[str, tuple[int, ...]]:
    lines = [_LINE.fullmatch(line) for line in lines_of(reply)]
    values = {line[1].decode().lower(): tuple(map(int, line[3].split(b","))) for line in lines if line}
    least = len(Status._fields) if number == Report.ALL else 1
    most = least + 2 if number == Report.ALL else 1  # the manual's pattern shows two more than it explains
    if not was_understood(reply, number, motors) or len(values) != len(lines):
        raise garbled(reply)
    if not all(least <= len(row) <= most for row in values.values()):
        raise garbled(reply)
    return {axis: row[:least] for axis, row in values.items()}


def parse_memory(reply: bytes, address: int) -> int:
    """The manual does not show this reply, so the motor's letter is optional."""
    lines = [_MEMORY_LINE.fullmatch(line) for line in lines_of(reply)]
    values = [int(line[2]) for line in lines if line and int(line[1]) == address and int(line[2]) < 256]
    if not values or len(values) != len(lines):
        raise garbled(reply)
    return values[0]


def parse_latches(reply: bytes) -> int:
    match = _LATCH_LINE.fullmatch(b"\n".join(lines_of(reply)))
    if not match or int(match[1]) >= 2 * RESET_LATCH:
        raise garbled(reply)
    return int(match[1])


def parse_firmware(reply: bytes) -> Firmware:
    match = re.search(rb"(?i)genstepper(?:[^\d\r\n]*(\d{1,3})\.(\d{1,3}))?", reply)
    if not match:
        raise ReplyError(
            f"The controller answered {_shown(reply)}, so it is not a GenStepper.",
            "Check the port, the baud rate and the kind of controller.",
        )
    if not match[1]:
        return Firmware("GenStepper", None)
    return Firmware(f"GenStepper {match[1].decode()}.{match[2].decode()}", (int(match[1]), int(match[2])))


def garbled(reply: bytes) -> ReplyError:
    return ReplyError(f"The board sent {_shown(reply)}, which makes no sense here.", "Check the cable.")


def _shown(reply: bytes) -> str:
    return repr(reply[:40])[1:]


def _axes_of(motors: str) -> tuple[str, ...]:
    return AXES if motors == BOTH else (motors,)
