"""Bytes and arithmetic, against the manual's figures."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stepdeck.base.errors import InputError, ReplyError
from stepdeck.devices.s100smc import describe, protocol, rates
from stepdeck.devices.s100smc.conversation import Conversation
from stepdeck.devices.s100smc.kind import KIND
from stepdeck.devices.s100smc.protocol import Ended, Junk, LimitNotice, ReplyParser
from stepdeck.devices.s100smc.settings import BoardSettings, MotorSettings
from tests.support.transcript import Transcript

ZEROS = b"?" + bytes(9)
LOOKALIKE = b"?L0CSSS?\x00\x01"
LOOKALIKE_COUNTS = {"0": 0x4C3043, "1": 0x535353, "2": 0x3F0001}


def test_the_manuals_example():
    assert protocol.select("0") + protocol.steps(19_307) == b"M0DKk"


@pytest.mark.parametrize(
    ("data", "messages"),
    [
        (b"S", [Ended()]),
        (b"L2cS", [LimitNotice("2", -1), Ended()]),
        (b"SL0C", [Ended(), LimitNotice("0", 1)]),
        (LOOKALIKE + b"S", [LOOKALIKE_COUNTS, Ended()]),
        (b"S\r\n" + LOOKALIKE + b"?\x00", [Ended(), LOOKALIKE_COUNTS]),
        (b"L0S", [Junk(0x4C), Ended()]),
        (b"LS\xff", [Junk(0x4C), Ended(), Junk(0xFF)]),
    ],
)
def test_replies_whole_and_byte_by_byte(data, messages):
    parser = ReplyParser()
    assert ReplyParser().feed(data) == messages
    assert [message for byte in data for message in parser.feed(bytes([byte]))] == messages


@pytest.mark.parametrize("bytes_per_read", [1, 4096])
def test_notices_around_a_reading_are_kept(bytes_per_read):
    with Transcript((b"?", b"L1c" + LOOKALIKE), bytes_per_read=bytes_per_read) as wire:
        board = Conversation(wire)
        assert board.counts() == LOOKALIKE_COUNTS
        assert (board.ended, board.trips) == (True, {LimitNotice("1", -1)})


def test_one_garbled_reading_is_not_believed():
    good, bad = b"?\x00\x01\x2c" + bytes(6), b"?\x00\x41\x2c" + bytes(6)
    with Transcript((b"SS?", bad), (b"?", good), (b"SS?", b"SS" + good), (b"?", good)) as wire:
        assert Conversation(wire).settle() == {"0": 300, "1": 0, "2": 0}


@given(st.binary(max_size=400))
def test_any_reply_gives_counts_or_our_error(reply):
    wire = Transcript((b"?", reply)).__enter__()
    try:
        counts = Conversation(wire).counts()
    except ReplyError:
        return
    assert b"?" + b"".join(count.to_bytes(3) for count in counts.values()) in reply


@pytest.mark.parametrize(
    ("exchanges", "found"),
    [
        ([(b"?", ZEROS)] * 2, True),
        ([(b"?", b""), (b"?", ZEROS), (b"?", ZEROS)], True),
        ([(b"?", b"")] * 2, False),
        ([(b"?", b"?")], False),
        ([(b"?", b"\r\nX,0,0\r\n*")], False),
    ],
)
def test_the_probe_only_asks(exchanges, found):
    with Transcript(*exchanges) as wire:
        assert KIND.probe(wire) is found


@pytest.mark.parametrize(
    ("speed", "delay"), [(3840, 1), (2800, 2), (128, 30), (200, 19), (3840 / 65535, 65535)]
)
def test_the_delay_gives_the_nearest_rate(speed, delay):
    assert rates.nearest_delay(speed) == delay


@given(st.integers(1, 300_000), st.floats(0.06, 3840), st.floats(1, 3840), st.booleans())
def test_parts_fit_the_board_and_add_up(steps, speed, start_speed, ramp):
    left = steps
    while left:
        part = rates.next_part(1, left, speed, MotorSettings(ramp=ramp, start_speed=start_speed))
        assert 1 <= part.cruise_steps <= 65_535
        assert rates.nearest_delay(speed) <= part.run_delay <= part.start_delay <= 65_535
        left -= part.cruise_steps + 2 * (part.start_delay - part.run_delay)
        assert left >= 0


def test_the_form_shows_what_a_start_speed_gives():
    shown = rates.obtained(BoardSettings(), MotorSettings(start_speed=100))
    assert shown["start_speed"] == "101.1 steps/s (delay 38)"


def test_the_console_takes_the_manuals_letters():
    assert describe.parse_raw(r"M0 D19307, t30 L1c o1 \x3F") == b"M0DKkt\x00\x1eL1co1?"
    assert describe.describe(b"M0DKkl2CE", b"") == (
        "Select motor 0; 19307 steps, besides any ramp; disarm limit 2, clockwise; start all three motors"
    )
    assert describe.describe(b"", b"L1cS") == "Limit 1 tripped, counter-clockwise; All motors at rest"


@pytest.mark.parametrize(
    "text", ["D", "D65536", "t0", "M3", "L0", "O2", "x", "é", r"\x44\x00", "D" + "9" * 5000]
)
def test_the_console_refuses_broken_commands(text):
    with pytest.raises(InputError):
        describe.parse_raw(text)
