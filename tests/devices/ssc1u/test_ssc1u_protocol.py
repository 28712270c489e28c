"""Bytes, as the manual gives them."""

import contextlib
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stepdeck.base.errors import InputError, ReplyError
from stepdeck.devices.ssc1u import protocol, rates
from stepdeck.devices.ssc1u.conversation import Conversation
from stepdeck.devices.ssc1u.describe import describe
from stepdeck.devices.ssc1u.protocol import Word1, Word2
from stepdeck.devices.ssc1u.tracker import split
from tests.support.transcript import Transcript

FRAMES = [
    (protocol.reset(3), "01 03", "Node 3: reset"),
    (protocol.acknowledge(3), "01 83", "Node 3: acknowledge"),
    (protocol.initialise(1, "half", True), "02 A1", "Node 1: initialise, half step, limits active low"),
    (protocol.initialise(16, "full", False), "02 50", "Node 16: initialise, full step, limits active high"),
    (protocol.initialise(2, "wave", True), "02 82", "Node 2: initialise, wave step, limits active low"),
    (protocol.join_group(5), "03 85", "Node 5: global flag on"),
    (protocol.group_all(True), "03 C1", "All nodes: global flag on"),
    (protocol.group_all(False), "03 41", "All nodes: global flag off"),
    (protocol.set_speed(1, 255), "04 01 FF", "Node 1: speed value 255"),
    (protocol.set_divisor(2, 1023), "05 C2 FF", "Node 2: divisor 1023"),
    (protocol.set_divisor(2, 256), "05 42 00", "Node 2: divisor 256"),
    (protocol.set_count(16, 200_000), "06 D0 0D 40", "Node 16: count 200000"),
    (protocol.set_count(1, 65_536), "06 41 00 00", "Node 1: count 65536"),
    (protocol.set_direction(4, False), "07 04", "Node 4: clockwise"),
    (protocol.set_direction(4, True), "07 84", "Node 4: counter-clockwise"),
    (protocol.run(1), "08 01", "Node 1: run"),
    (protocol.run(1, auto=True), "08 81", "Node 1: auto run"),
    (protocol.start(16), "09 10", "Node 16: start"),
    (protocol.start(16, auto=True), "09 90", "Node 16: auto start"),
    (protocol.stop(7), "0A 07", "Node 7: stop"),
    (protocol.read_word1(1), "0B 01", "Node 1: status word 1?"),
    (protocol.read_word2(1), "0B 81", "Node 1: status word 2?"),
    (protocol.read_remaining(1), "0C 01", "Node 1: steps remaining?"),
    (protocol.read_taken(1), "0C 21", "Node 1: steps taken?"),
    (protocol.set_ramp_rate(1, 5), "0D 01 05", "Node 1: ramp rate 5"),
    (protocol.set_ramp_flags(1, True, False), "0D 21 01", "Node 1: ramp flags 1"),
    (protocol.set_ramp_flags(1, False, True), "0D 21 02", "Node 1: ramp flags 2"),
    (protocol.set_ramp_offset(1, 200), "0D 41 C8", "Node 1: ramp offset 200"),
    (protocol.set_ramp_stretch(1, 1), "0D 81 00", "Node 1: ramp stretch flags 0"),
    (protocol.set_ramp_stretch(1, 2), "0D 81 01", "Node 1: ramp stretch flags 1"),
    (protocol.set_ramp_stretch(1, 4), "0D 81 02", "Node 1: ramp stretch flags 2"),
    (protocol.set_auto_drive(2, True), "0E 82", "Node 2: auto drive on"),
    (protocol.read_input(64), "10 40", "Input 64?"),
    (protocol.set_output(64, True), "11 C0", "Output 64 on"),
    (protocol.set_output(17, False), "11 11", "Output 17 off"),
    (protocol.set_inverted(33, True), "12 A1", "Input 33: inversion on"),
    (protocol.set_sense(13, True), "13 8D", "Input 13: stop-on-sense on"),
]


@pytest.mark.parametrize(("frame", "expected", "words"), FRAMES, ids=[row[1] for row in FRAMES])
def test_every_command(frame, expected, words):
    assert frame == bytes.fromhex(expected)
    assert describe(protocol.padded(frame), b"") == words


@pytest.mark.parametrize(
    ("encode", "arguments", "allowed"),
    [
        (protocol.stop, (17,), "1 to 16"),
        (protocol.set_speed, (1, 0), "1 to 255"),
        (protocol.set_divisor, (1, 1024), "1 to 1023"),
        (protocol.set_count, (1, 262_144), "1 to 262143"),
        (protocol.set_ramp_rate, (1, 0), "1 to 255"),
        (protocol.set_ramp_offset, (1, 256), "0 to 255"),
        (protocol.set_output, (65, True), "1 to 64"),
    ],
)
def test_out_of_range_is_refused_with_the_range(encode, arguments, allowed):
    with pytest.raises(InputError, match=allowed):
        encode(*arguments)


READS = [
    ("taken", "0C 21", "03 0D 40", 200_000),
    ("remaining", "0C 01 00", "01 00 02", 65_538),
    ("word1", "0B 01 00", "8D", Word1.COMPLETE | Word1.CCW_LIMIT | Word1.CW_LIMIT | Word1.GLOBAL),
    ("word1", "0B 01 00", "06", Word1.RUNNING | Word1.CCW_LIMIT),
    ("word1", "0B 01 00", "71", Word1.COMPLETE | Word1.SENSE),
    ("word2", "0B 81", "45", Word2.LOADABLE | Word2.INITIALISED | Word2.ACCELERATE),
    ("word2", "0B 81", "8A", Word2.CCW | Word2.CONTINUOUS | Word2.DECELERATE),
    ("word2", "0B 81", "10", Word2.AUTO_DRIVE),
    ("input", "10 01 00", "10", (False, True)),
    ("input", "10 01 00", "01", (True, False)),
    ("acknowledge", "01 81", "81", None),
]


@pytest.mark.parametrize(("read", "request_hex", "reply", "expected"), READS)
def test_replies_whole_byte_by_byte_and_with_bytes_trailing(read, request_hex, reply, expected):
    for bytes_per_read in (1, 99):
        with Transcript((request_hex, reply), bytes_per_read=bytes_per_read) as wire:
            assert getattr(Conversation(wire), read)(1) == expected
    with Transcript((request_hex, reply + " 55")) as wire:
        assert getattr(Conversation(wire), read)(1) == expected
        with pytest.raises(ReplyError, match="55 makes no sense"):
            getattr(Conversation(wire), read)(1)


def test_no_byte_lost_between_queries_that_share_a_wait_makes_an_order_for_a_node():
    makers = [protocol.acknowledge, protocol.read_word1, protocol.read_word2, protocol.read_taken]
    queries = [make(node) for make in [*makers, protocol.read_remaining] for node in protocol.NODES]
    queries += map(protocol.read_input, range(1, 21))
    for first in queries:
        for second in queries:
            spaced = protocol.spaced_query(first, second)
            for at in range(len(spaced)):
                frames = protocol.frames_in(spaced[:at] + spaced[at + 1 :] + protocol.padded_query(second))
                orders = [frame for frame in frames if len(frame) > 1 and not protocol.is_query(frame)]
                assert not any(frame[1] for frame in orders), (spaced.hex(" "), at, second.hex(" "))


@given(st.binary(max_size=5))
def test_parsers_raise_only_our_errors(reply):
    with contextlib.suppress(ReplyError):
        assert 0 <= protocol.parse_steps(reply) <= 262_143
    for parse in (protocol.parse_word1, protocol.parse_word2, protocol.parse_input):
        with contextlib.suppress(ReplyError):
            parse(reply)
            assert len(reply) == 1


@given(st.integers(1, 16), st.integers(1, 262_143), st.sampled_from(FRAMES))
def test_no_lost_or_doubled_byte_reaches_into_the_next_frame(node, count, row):
    for frame in (protocol.set_count(node, count), protocol.set_speed(node, count % 255 + 1), row[0]):
        sent = protocol.padded(frame)
        for at in range(len(sent)):
            for arrived in (sent[:at] + sent[at + 1 :], sent[: at + 1] + sent[at:]):
                assert protocol.frames_in(arrived + b"\x0a\x01")[-1] == b"\x0a\x01"


@pytest.mark.parametrize(
    ("steps_s", "pair"),
    [(2550, (255, 1)), (1000, (200, 2)), (10, (255, 255)), (1, (102, 1020)), (10 / 1023, (1, 1023))],
)
def test_rates_take_the_highest_speed_value(steps_s, pair):
    assert rates.nearest_rate(steps_s) == pair


@pytest.mark.parametrize("steps_s", [0.013, 333.3, 1777])
def test_no_pair_is_nearer(steps_s):
    best = min(abs(10 * speed / divisor - steps_s) for speed in range(1, 256) for divisor in range(1, 1024))
    assert abs(rates.nearest_rate(steps_s).steps_s - steps_s) == pytest.approx(best, abs=1e-8)


@pytest.mark.parametrize(
    ("ramp", "steps"),
    [((1, 0, 1), 255), ((5, 0, 1), 51), ((1, 55, 1), 200), ((1, 0, 4), 1020), ((255, 0, 1), 1)],
)
def test_a_ramp_reaches_top_speed_after_speed_over_rate_steps(ramp, steps):
    assert len(rates.ramp_steps_s(rates.Rate(255, 1), rates.Ramp(*ramp))) + ramp[2] == steps


@given(st.integers(1, 4_000_000_000) | st.sampled_from([262_143, 262_144, 385_024, 524_286, 569_344]))
def test_parts_add_up_fit_and_differ_from_their_neighbours(steps):
    parts = split(steps)
    assert sum(parts) == steps
    assert max(parts) <= 262_143
    assert parts == [steps] if steps <= 262_143 else min(parts) > 60_000
    assert all(abs(one - other) >= 1024 for one, other in pairwise(parts))
