"""S100SMC bytes, without I/O. Each frame is one whole command, so a stop never waits for more than three."""

from typing import NamedTuple

from ...base.errors import InputError
from ..frames import split_frames

MOTORS = ("0", "1", "2")
OUTPUTS = range(2)
TICKS_PER_S = 3840
MOST_STEPS = 0xFFFF
LONGEST_DELAY = 0xFFFF
COUNT_CAPACITY = 1 << 24

START = b"E"
STOP = b"S"
ASK_COUNTS = b"?"
ENDLESS = b"I"

_FRAME_LENGTHS = dict.fromkeys(b"MOo", 2) | dict.fromkeys(b"DtTLl", 3)
_COUNTS_LENGTH = 10

Counts = dict[str, int]
"""Steps made by each motor in the last run. They carry no direction.

The parser takes the nine bytes as motors 0, 1, 2, high byte first. `reordered` gives any other reading.
"""


class LimitNotice(NamedTuple):
    motor: str
    direction: int


class Ended(NamedTuple):
    """All motors are at rest."""


class Junk(NamedTuple):
    byte: int


Message = Counts | LimitNotice | Ended | Junk


def select(motor: str) -> bytes:
    return b"M" + motor.encode()


def direction(sign: int) -> bytes:
    return b"C" if sign > 0 else b"c"


def half_step(on: bool) -> bytes:
    return b"f" if on else b"F"


def hold(on: bool) -> bytes:
    return b"H" if on else b"h"


def ramping(on: bool) -> bytes:
    return b"R" if on else b"r"


def steps(count: int) -> bytes:
    return b"D" + count.to_bytes(2)


def run_delay(ticks: int) -> bytes:
    return b"t" + ticks.to_bytes(2)


def start_delay(ticks: int) -> bytes:
    return b"T" + ticks.to_bytes(2)


def limit(motor: str, sign: int, armed: bool) -> bytes:
    return (b"L" if armed else b"l") + motor.encode() + direction(sign)


def output(number: int, on: bool) -> bytes:
    if number not in OUTPUTS:
        raise InputError(f"The output must be 0 or 1, not {number}.")
    return (b"O" if on else b"o") + str(number).encode()


def reordered(counts: Counts, *, low_byte_first: bool, last_motor_first: bool) -> Counts:
    values = [counts[motor] for motor in (reversed(MOTORS) if last_motor_first else MOTORS)]
    if low_byte_first:
        values = [int.from_bytes(value.to_bytes(3), "little") for value in values]
    return dict(zip(MOTORS, values, strict=True))


def frame_length(first_byte: int) -> int:
    return _FRAME_LENGTHS.get(first_byte, 1)


def frames_in(data: bytes) -> list[bytes]:
    """As the board divides them. The last can be incomplete."""
    return split_frames(data, frame_length)


class ReplyParser:
    """Tells notices from count bytes, which can look the same. It holds at most one message."""

    def __init__(self) -> None:
        self._partial = b""

    def reset(self) -> None:
        self._partial = b""

    def feed(self, data: bytes) -> list[Message]:
        return [message for byte in data for message in self._take(byte)]

    def _take(self, byte: int) -> list[Message]:
        text, self._partial = self._partial + bytes([byte]), b""
        if text[:1] == ASK_COUNTS:
            if len(text) == _COUNTS_LENGTH:
                return [
                    {motor: int.from_bytes(text[1 + 3 * i : 4 + 3 * i]) for i, motor in enumerate(MOTORS)}
                ]
        elif text[:1] == b"L":
            if len(text) == 3 and byte in b"Cc":
                return [LimitNotice(chr(text[1]), 1 if text[2:] == b"C" else -1)]
            if len(text) == 3 or (len(text) == 2 and chr(byte) not in MOTORS):
                return [Junk(text[0]), *self._take(byte)]
        else:
            return [Ended()] if text == STOP else [] if byte in b"\r\n" else [Junk(byte)]
        self._partial = text
        return []
