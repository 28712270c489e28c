"""The card's registers and the PPMC-101C's commands, as bytes. No I/O."""

from enum import IntEnum, IntFlag
from typing import NamedTuple

from ...base.errors import ReplyError
from .rates import Rates
from .settings import CardSettings, ChannelSettings

MOST_STEPS = 0xFF_FFFF
ENCODER_SPAN = 1 << 24

CONTROL_PORT, CHIP_PORT = 0, 1
ENCODER_PORTS = (3, 4, 5)
"""Low byte first."""
PORTS = 8
SELECT_BITS, COMMAND_BIT, ENCODER_BIT = 0b111, 0b001, 0b1000


class Wiring(NamedTuple):
    """Where a channel is on the card: ports as offsets, and bits of the control register."""

    select: int
    encoder_select: int
    interrupt_bit: int
    external_clock_bit: int
    clear_encoder_port: int
    reset_port: int
    divider_port: int
    chip_tag: int
    """Begins the console's form of a command to this chip."""
    encoder_tag: int


WIRING = {
    "a": Wiring(0b100, 0, 0x10, 0x40, 2, 3, 6, 0x0A, 0xEA),
    "b": Wiring(0b010, ENCODER_BIT, 0x20, 0x80, 5, 4, 7, 0x0B, 0xEB),
}
CHIP_TAGS = {wiring.chip_tag: axis for axis, wiring in WIRING.items()}
ENCODER_TAGS = {wiring.encoder_tag: axis for axis, wiring in WIRING.items()}

OUTPUT_FULL, INPUT_FULL, BUSY = 0x01, 0x02, 0x04


class Operation(IntEnum):
    HALT = 0
    STOP = 1
    SINGLE_STEP = 2
    RAMPED = 3
    STEADY = 4
    TO_OUTER_LIMIT = 5
    TO_INNER_LIMIT = 6
    TO_BASE_POINT = 7


STOPS = (Operation.HALT, Operation.STOP)
WITH_RATE = (Operation.STEADY, Operation.TO_OUTER_LIMIT, Operation.TO_BASE_POINT)
WITH_COUNT = (Operation.RAMPED, Operation.STEADY)


class Register(IntEnum):
    FINISH = 0x80
    INPUTS = 0x81
    OUTPUTS = 0x82
    REMAINING = 0x83

    @property
    def length(self) -> int:
        return 3 if self is Register.REMAINING else 1


class Cause(IntFlag):
    """What cut a command short."""

    INNER_LIMIT = 0x08
    OUTER_LIMIT = 0x10
    MOTOR_OFF = 0x20
    STOPPED = 0x40


class Finish(NamedTuple):
    operation: Operation
    cause: Cause


NO_REPORT = Finish(Operation.HALT, Cause(0))
"""The finish status of a chip that has done nothing since its reset."""


class Inputs(NamedTuple):
    """Limits go by the direction that meets them: clockwise is 1."""

    outer: dict[int, bool]
    inner: dict[int, bool]
    base_point: bool
    motor_on: bool


class Outputs(NamedTuple):
    phases_high: tuple[int, ...]
    hold: bool
    direction: int


def motor_bits(card: CardSettings, channel: ChannelSettings) -> int:
    """The part of the initialisation that a chip takes only once after a reset."""
    fields = {
        "logic": (1, int(channel.polarity == "positive")),
        "half": (1, int(channel.half_step == card.half_step_when_set)),
        "motor": (2, channel.phases - 2),
    }
    bits = 0
    for width, value in (fields[name] for name in card.setup_bits.split("-")):
        bits = bits << width | value
    return bits


def signature(motor_bits: int, outputs: Outputs) -> int | None:
    """A byte for the clock divider that tells the next connection how this chip, standing so, was set up.

    None for a chip that looks freshly reset, and for the bytes that an unreadable port gives.
    """
    pattern = sum(1 << phase for phase in outputs.phases_high) % 15
    byte = (motor_bits << 4 | pattern) ^ 0xA5
    return None if len(outputs.phases_high) == 5 or byte in (0x00, 0xFF) else byte


def initialise(card: CardSettings, channel: ChannelSettings, rates: Rates) -> bytes:
    clock_bit = (channel.clock != "internal") == card.card_clock_when_set
    mode = channel.standstill_switching << 5 | clock_bit << 4 | motor_bits(card, channel)
    return bytes([mode, rates.start_ra, rates.run_ra]) + rates.ramp_steps.to_bytes(2, "little")


def operate(
    card: CardSettings, operation: Operation, direction: int = 1, ra: int = 0, steps: int = 0
) -> bytes:
    mask_bit = 4 if card.direction_bit == 3 else 3
    reverse = (direction < 0) == card.reverse_when_set
    frame = bytes([0x40 | 1 << mask_bit | reverse << card.direction_bit | operation])
    if operation in WITH_RATE:
        frame += bytes([ra])
    if operation in WITH_COUNT:
        frame += (steps - 1).to_bytes(3, "little")  # the chip makes one step more than it is given
    return frame


def operation_of(command: int) -> Operation | None:
    return Operation(command & 7) if command >> 6 == 1 else None


def frame_length(command: int) -> int | None:
    """With its data. None for a byte that is no command."""
    if (operation := operation_of(command)) is not None:
        rate_bytes = 1 if operation in WITH_RATE else 0
        count_bytes = 3 if operation in WITH_COUNT else 0
        return 1 + rate_bytes + count_bytes
    if command >> 6 == 0:
        return 5
    return 1 if Register.FINISH <= command <= Register.REMAINING else None


def parse_finish(reply: bytes) -> Finish:
    """Without bit 7, which reading clears."""
    byte = _number(reply, 1)
    return Finish(Operation(byte & 7), Cause(byte & 0x78))


def is_new_finish(reply: bytes) -> bool:
    return bool(_number(reply, 1) & 0x80)


def parse_inputs(reply: bytes, *, motor_on_when_set: bool = True) -> Inputs:
    low = ~_number(reply, 1)
    return Inputs(
        outer={1: bool(low & 0x08), -1: bool(low & 0x04)},
        inner={1: bool(low & 0x02), -1: bool(low & 0x01)},
        base_point=bool(low & 0x80),
        motor_on=bool(low & 0x40) != motor_on_when_set,
    )


def parse_outputs(reply: bytes) -> Outputs:
    byte = _number(reply, 1)
    high = tuple(phase for phase in range(1, 6) if byte & 0x100 >> phase)
    return Outputs(high, hold=bool(byte & 0x04), direction=-1 if byte & 0x02 else 1)


def parse_remaining(reply: bytes) -> int:
    return _number(reply, 3)


def steps_left(reported: int, *, low_first: bool, is_short: bool) -> int:
    """From what `parse_remaining` gave for a move that was cut short. One short of 0 is the counter's top."""
    ordered = reported if low_first else int.from_bytes(reported.to_bytes(3, "little"), "big")
    return (ordered + is_short) & MOST_STEPS


def parse_encoder(reply: bytes) -> int:
    return wrapped(_number(reply, 3))


def wrapped(counts: int) -> int:
    """As a 24-bit two's complement counter holds it."""
    return (counts + ENCODER_SPAN // 2) % ENCODER_SPAN - ENCODER_SPAN // 2


def _number(reply: bytes, length: int) -> int:
    if len(reply) != length:
        raise ReplyError(f"The card gave {len(reply)} bytes in place of {length}.")
    return int.from_bytes(reply, "little")
