"""The SSC1U's bytes, after Eggert Electronics' "The SSC1U Stepper Motor Control Interface" (2003). No I/O."""

import functools
from collections.abc import Iterable
from enum import IntEnum, IntFlag
from typing import NamedTuple

from ...base.errors import InputError, ReplyError
from ..frames import split_frames

NODES = range(1, 17)
POINTS = range(1, 65)
POINTS_PER_NODE = 4
MAX_COUNT = 2**18 - 1
MAX_SPEED = 255
MAX_DIVISOR = 1023
FILLER = bytes(3)
"""Assumed: zeros finish any partial command, and are otherwise ignored."""

_FLAG = 0x80
_RESERVED = 20
"""A command of two bytes that does nothing, and as an address no node's."""
GUARD_POINT = _RESERVED
"""The input or output that a seal's guard names, if a lost byte lets a value be read as a command."""
_WORD2_SPARE = 0x20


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


class Reading(NamedTuple):
    word1: Word1
    word2: Word2 | None
    taken: int | None = None
    """None while the motor runs, and on firmware 1.1."""
    remaining: int | None = None
    """None while the motor runs, and where it was not asked for."""


BOTH_LIMITS = Word1.CCW_LIMIT | Word1.CW_LIMIT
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
    return split_frames(data, frame_length)


def is_reserved(frame: bytes) -> bool:
    return len(frame) == 2 and frame[0] >= _RESERVED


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


def reply_length(query: bytes) -> int:
    return 3 if query[0] == Command.STEPS else 1


def node_asked(query: bytes) -> int:
    return node_and_index(query[1] & 0x7F)[0] if query[0] == Command.INPUT else query[1] & 0x1F


@functools.lru_cache(maxsize=1024)
def spaced_query(frame: bytes, following: bytes) -> bytes:
    """With the zeros that let another query follow before this one is answered.

    A node is asked nothing that it could not answer at once, and has fallen silent before another is asked.
    An acknowledge that lost its address would take the next command for that of a node to reset.
    """
    is_same_node = node_asked(frame) == node_asked(following)
    length = reply_length(frame) + (0 if is_same_node else len(frame))
    return padded_query(frame).ljust(max(length, 3) if frame[0] == Command.RESET else length, b"\0")


def overlap_test(node: int) -> bytes:
    """A query that arrives during the longest reply. Whatever is lost of it, zeros finish what is left."""
    return read_remaining(node) + bytes(1) + read_word1(node) + FILLER


@functools.lru_cache(maxsize=1024)
def sealed(frame: bytes) -> bytes:
    """Add an acknowledge that goes unanswered if the frame arrives short, since the frame then swallows it.

    Where a slip would leave a value to be read as a command, the acknowledge would give it node 1's
    address. A reserved command goes between them there: short of its first byte, it swallows the next.
    """
    tails = [frames_in(slip)[-1] for slip in _slips(frame)]
    needs_guard = any(len(tail) == 1 < frame_length(tail[0]) for tail in tails)
    guard = bytes([_RESERVED, _RESERVED]) if needs_guard else b""
    return frame + guard + acknowledge(frame[1] & 0x1F)


def guard_test(node: int) -> bytes:
    """Half a guard and an acknowledge, which a node that follows the manual leaves unanswered."""
    return bytes([_RESERVED]) + acknowledge(node)


def _slipped_frames(frame: bytes) -> list[bytes]:
    return [each for slip in _slips(frame) for each in frames_in(slip)]


@functools.lru_cache(maxsize=1024)
def may_set_global_flags(frame: bytes) -> bool:
    return any(each[0] == Command.GLOBAL and each[-1] & _FLAG for each in _slipped_frames(frame))


@functools.lru_cache(maxsize=1024)
def may_set_rates(frame: bytes) -> bool:
    """Whether a slip can make a speed, divisor or ramp command of it."""
    return any(each[0] in (Command.SPEED, Command.DIVISOR, Command.RAMP) for each in _slipped_frames(frame))


def may_switch_guard_point(frame: bytes) -> bool:
    """Whether, sealed and without its first byte, it switches off something of `GUARD_POINT`."""
    switches = (Command.OUTPUT, Command.INVERT, Command.SENSE)
    return any(bytes([command, GUARD_POINT]) in frames_in(sealed(frame)[1:]) for command in switches)


@functools.lru_cache(maxsize=1024)
def bystanders(frame: bytes) -> frozenset[int]:
    """The addresses that this frame starts if one of its bytes is lost or doubled."""
    return frozenset().union(*map(started_by, _slips(frame)))


def _within(name: str, value: int, low: int, high: int) -> int:
    if not low <= value <= high:
        raise InputError(f"The {name} must be from {low} to {high}, not {value}.")
    return value


def _flag(is_set: bool) -> int:
    return _FLAG if is_set else 0


def _to_node(command: Command, node: int, bits: int = 0, *data: int) -> bytes:
    return bytes([command, _within("node", node, 1, NODES[-1]) | bits, *data])


def _to_point(command: Command, number: int, flag: bool) -> bytes:
    # The manual's text gives the number five bits, too few for 64; its listing adds 128 for the flag.
    return bytes([command, _within("input or output number", number, 1, POINTS[-1]) | _flag(flag)])


def reset(node: int) -> bytes:
    return _to_node(Command.RESET, node)


def acknowledge(node: int) -> bytes:
    return _to_node(Command.RESET, node, _FLAG)


def roll_call(node: int) -> bytes:
    """Without its zero, a lost address would make the next call a reset of node 1."""
    return acknowledge(node) + bytes(1)


def initialise(node: int, step_mode: str, limits_active_low: bool) -> bytes:
    return _to_node(Command.INITIALISE, node, STEP_MODE_BITS[step_mode] | _flag(limits_active_low))


def join_group(node: int) -> bytes:
    return _to_node(Command.GLOBAL, node, _FLAG)


def group_all(grouped: bool) -> bytes:
    return _to_node(Command.GLOBAL, 1, 0x40 | _flag(grouped))


def set_speed(node: int, speed: int) -> bytes:
    return _to_node(Command.SPEED, node, 0, _within("speed value", speed, 1, MAX_SPEED))


def set_divisor(node: int, divisor: int) -> bytes:
    high, low = divmod(_within("divisor", divisor, 1, MAX_DIVISOR), 256)
    return _to_node(Command.DIVISOR, node, high << 6, low)


def set_count(node: int, count: int) -> bytes:
    high, *rest = _within("step count", count, 1, MAX_COUNT).to_bytes(3)
    return _to_node(Command.COUNT, node, high << 6, *rest)


def set_direction(node: int, counter_clockwise: bool) -> bytes:
    return _to_node(Command.DIRECTION, node, _flag(counter_clockwise))


def run(node: int, *, auto: bool = False) -> bytes:
    return _to_node(Command.RUN, node, _flag(auto))


def start(node: int, *, auto: bool = False) -> bytes:
    return _to_node(Command.START, node, _flag(auto))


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
    return _to_node(Command.AUTO_DRIVE, node, _flag(on))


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


def is_echo_of_roll_call(replies: bytes) -> bool:
    return sum(roll_call(node) in replies for node in NODES) >= len(NODES) // 2


def _number(reply: bytes, length: int) -> int:
    if len(reply) != length:
        raise garbled(reply)
    return int.from_bytes(reply)


def parse_steps(reply: bytes) -> int:
    """Only its low 18 bits, in case a node counts a long run past them."""
    return _number(reply, 3) & MAX_COUNT


def parse_word1(reply: bytes) -> Word1:
    return Word1(_number(reply, 1))


def parse_word2(reply: bytes) -> Word2:
    return Word2(_number(reply, 1) & ~_WORD2_SPARE)


def parse_input(reply: bytes) -> tuple[bool, bool]:
    """Its level now, and whether it has been high since the last read."""
    bits = _number(reply, 1)
    return bool(bits & 0x01), bool(bits & 0x10)
