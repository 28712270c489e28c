"""The SSC1U's bytes, after Eggert Electronics' "The SSC1U Stepper Motor Control Interface" (2003). No I/O."""

import functools
from collections.abc import Iterable
from enum import IntEnum, IntFlag

from app.base.errors import InputError, ReplyError

NODES = range(1, 17)
POINTS = range(1, 65)
POINTS_PER_NODE = 4
MAX_COUNT = 2**18 - 1
MAX_SPEED = 255
MAX_DIVISOR = 1023
FILLER = bytes(3)
"""Assumed: zeros finish any partial command, and are otherwise ignored."""

_FLAG = 0x80


class Command(IntEnum):
    RESET = 1
    INITIALISE = 2
    GLOBAL = 3
    SPEED = 4
    DIVISOR = 5
    COUNT = 6
    DIRECTION = 7
    RUN = 8
    START = 9
    STOP = 10
    STATUS = 11
    STEPS = 12
    RAMP = 13
    AUTO_DRIVE = 14
    INPUT = 16
    OUTPUT = 17
    INVERT = 18
    SENSE = 19


class Word1(IntFlag):
    COMPLETE = 0x01
    RUNNING = 0x02
    CCW_LIMIT = 0x04
    CW_LIMIT = 0x08
    SENSE = 0x10
    OVERRUN = 0x20
    FRAMING = 0x40
    GLOBAL = 0x80


class Word2(IntFlag):
    LOADABLE = 0x01
    CCW = 0x02
    INITIALISED = 0x04
    CONTINUOUS = 0x08
    AUTO_DRIVE = 0x10
    ACCELERATE = 0x40
    DECELERATE = 0x80


STEP_MODE_BITS = {"wave": 0x00, "half": 0x20, "full": 0x40}
STRETCH_BITS = {1: 0, 2: 1, 4: 2}
_LONG_FRAMES: dict[int, int] = {Command.SPEED: 3, Command.DIVISOR: 3, Command.COUNT: 4, Command.RAMP: 3}


def frame_length(first_byte: int) -> int:
    """1 for a byte that is ignored. Commands 20-24 are reserved, and take two."""
    if first_byte == 15 or not 1 <= first_byte <= 24:
        return 1
    return _LONG_FRAMES.get(first_byte, 2)


def frames_in(data: bytes) -> list[bytes]:
    """As a node divides them. The last can be incomplete."""
    frames, index = [], 0
    while index < len(data):
        frames.append(data[index : index + frame_length(data[index])])
        index += len(frames[-1])
    return frames


def is_query(frame: bytes) -> bool:
    if len(frame) != 2:
        return False
    return frame[0] in (Command.STATUS, Command.STEPS, Command.INPUT) or (
        frame[0] == Command.RESET and bool(frame[1] & _FLAG)
    )


def started_by(data: bytes) -> set[int]:
    """The addresses of the run and start commands in these bytes."""
    starts = (frame for frame in frames_in(data) if frame[0] in (Command.RUN, Command.START))
    return {frame[-1] & 0x1F for frame in starts if len(frame) == 2}


def _slips(frame: bytes) -> list[bytes]:
    """What arrives if one byte is lost or doubled."""
    return [
        frame[:at] + frame[at : at + 1] * times + frame[at + 1 :]
        for at in range(len(frame))
        for times in (0, 2)
    ]


def _filled(frame: bytes, damaged: Iterable[bytes]) -> bytes:
    lasts = (frames_in(data)[-1] for data in damaged)
    return frame + bytes(max(frame_length(last[0]) - len(last) for last in lasts))


@functools.lru_cache(maxsize=1024)
def padded(frame: bytes) -> bytes:
    """Add enough zeros that one damaged byte in this frame cannot shift the next into other commands."""
    one_of_each_length = (Command.STOP, Command.SPEED, Command.COUNT)
    return _filled(frame, _slips(frame) + [bytes([first]) + frame[1:] for first in one_of_each_length])


@functools.cache
def padded_query(frame: bytes) -> bytes:
    """Other damage leaves a query unanswered, but with its first byte doubled the wrong node can answer."""
    return _filled(frame, [frame[:1] + frame])


@functools.lru_cache(maxsize=1024)
def bystanders(frame: bytes) -> frozenset[int]:
    """The addresses that this frame starts if one of its bytes is lost or doubled."""
    return frozenset().union(*map(started_by, _slips(frame)))


def _within(name: str, value: int, low: int, high: int) -> int:
    if not low <= value <= high:
        raise InputError(f"The {name} must be from {low} to {high}, not {value}.")
    return value


def _to_node(command: Command, node: int, bits: int = 0, *data: int) -> bytes:
    return bytes([command, _within("node", node, 1, NODES[-1]) | bits, *data])


def _to_point(command: Command, number: int, flag: bool) -> bytes:
    # The manual's text gives the number five bits, too few for 64; its listing adds 128 for the flag.
    return bytes([command, _within("input or output number", number, 1, POINTS[-1]) | _FLAG * flag])


def reset(node: int) -> bytes:
    return _to_node(Command.RESET, node)


def acknowledge(node: int) -> bytes:
    return _to_node(Command.RESET, node, _FLAG)


def roll_call(node: int) -> bytes:
    """Without its zero, a lost address would make the next call a reset of node 1."""
    return acknowledge(node) + bytes(1)


def initialise(node: int, step_mode: str, limits_active_low: bool) -> bytes:
    return _to_node(Command.INITIALISE, node, STEP_MODE_BITS[step_mode] | _FLAG * limits_active_low)


def join_group(node: int) -> bytes:
    return _to_node(Command.GLOBAL, node, _FLAG)


def group_all(grouped: bool) -> bytes:
    return _to_node(Command.GLOBAL, 1, 0x40 | _FLAG * grouped)


def set_speed(node: int, speed: int) -> bytes:
    return _to_node(Command.SPEED, node, 0, _within("speed value", speed, 1, MAX_SPEED))


def set_divisor(node: int, divisor: int) -> bytes:
    high, low = divmod(_within("divisor", divisor, 1, MAX_DIVISOR), 256)
    return _to_node(Command.DIVISOR, node, high << 6, low)


def set_count(node: int, count: int) -> bytes:
    high, *rest = _within("step count", count, 1, MAX_COUNT).to_bytes(3)
    return _to_node(Command.COUNT, node, high << 6, *rest)


def set_direction(node: int, counter_clockwise: bool) -> bytes:
    return _to_node(Command.DIRECTION, node, _FLAG * counter_clockwise)


def run(node: int, *, auto: bool = False) -> bytes:
    return _to_node(Command.RUN, node, _FLAG * auto)


def start(node: int, *, auto: bool = False) -> bytes:
    return _to_node(Command.START, node, _FLAG * auto)


def stop(node: int) -> bytes:
    return _to_node(Command.STOP, node)


def read_word1(node: int) -> bytes:
    return _to_node(Command.STATUS, node)


def read_word2(node: int) -> bytes:
    return _to_node(Command.STATUS, node, _FLAG)


def read_remaining(node: int) -> bytes:
    return _to_node(Command.STEPS, node)


def read_taken(node: int) -> bytes:
    return _to_node(Command.STEPS, node, 0x20)


def set_ramp_rate(node: int, rate: int) -> bytes:
    return _to_node(Command.RAMP, node, 0, _within("ramp rate", rate, 1, 255))


def set_ramp_flags(node: int, accelerate: bool, decelerate: bool) -> bytes:
    return _to_node(Command.RAMP, node, 0x20, accelerate | decelerate << 1)


def set_ramp_offset(node: int, offset: int) -> bytes:
    return _to_node(Command.RAMP, node, 0x40, _within("ramp offset", offset, 0, 255))


def set_ramp_stretch(node: int, stretch: int) -> bytes:
    return _to_node(Command.RAMP, node, 0x80, STRETCH_BITS[stretch])


def set_auto_drive(node: int, on: bool) -> bytes:
    return _to_node(Command.AUTO_DRIVE, node, _FLAG * on)


def read_input(number: int) -> bytes:
    return _to_point(Command.INPUT, number, False)


def set_output(number: int, on: bool) -> bytes:
    return _to_point(Command.OUTPUT, number, on)


def set_inverted(number: int, on: bool) -> bytes:
    return _to_point(Command.INVERT, number, on)


def set_sense(number: int, on: bool) -> bytes:
    return _to_point(Command.SENSE, number, on)


def point_number(node: int, index: int) -> int:
    """`index` counts from 1, as on the board's terminals."""
    return (node - 1) * POINTS_PER_NODE + index


def node_and_index(number: int) -> tuple[int, int]:
    node, index = divmod(number - 1, POINTS_PER_NODE)
    return node + 1, index + 1


def garbled(reply: bytes) -> ReplyError:
    return ReplyError(
        f"The reply {reply[:8].hex(' ').upper()} makes no sense.",
        "Check the cable, and that no two nodes have the same address jumpers.",
    )


def are_acknowledgements(replies: bytes) -> bool:
    return bool(replies) and all(byte - _FLAG in NODES for byte in replies)


def parse_steps(reply: bytes) -> int:
    """Only its low 18 bits, in case a node counts a long run past them."""
    if len(reply) != 3:
        raise garbled(reply)
    return int.from_bytes(reply) & MAX_COUNT


def parse_word1(reply: bytes) -> Word1:
    if len(reply) != 1:
        raise garbled(reply)
    return Word1(reply[0])


def parse_word2(reply: bytes) -> Word2:
    if len(reply) != 1 or reply[0] & 0x20:
        raise garbled(reply)
    return Word2(reply[0])


def parse_input(reply: bytes) -> tuple[bool, bool]:
    """Its level now, and whether it has been high since the last read."""
    if len(reply) != 1 or reply[0] & ~0x11:
        raise garbled(reply)
    return bool(reply[0] & 0x01), bool(reply[0] & 0x10)
