"""Bytes as the manual gives them, rates, addresses and console words."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stepdeck.base.errors import InputError, ReplyError
from stepdeck.devices.mstep5 import protocol, rates
from stepdeck.devices.mstep5.address import advise_port, parse_address
from stepdeck.devices.mstep5.describe import describe
from stepdeck.devices.mstep5.kind import KIND
from stepdeck.devices.mstep5.protocol import Cause, Operation
from stepdeck.devices.mstep5.rates import Rates
from stepdeck.devices.mstep5.settings import CardSettings, ChannelSettings
from stepdeck.devices.settings import changed, fields

MANUAL_RATES = Rates(12_500, None, 255, 80, 1000)


@pytest.mark.parametrize(
    ("card", "channel", "first"),
    [
        ({}, {}, 0x02),
        ({}, {"phases": 3}, 0x01),
        ({}, {"phases": 5}, 0x03),
        ({}, {"half_step": True}, 0x06),
        ({}, {"polarity": "positive"}, 0x0A),
        ({}, {"clock": "board"}, 0x12),
        ({}, {"clock": "external"}, 0x12),
        ({}, {"standstill_switching": True}, 0x22),
        ({"half_step_when_set": False}, {}, 0x06),
        ({"setup_bits": "half-logic-motor"}, {"half_step": True}, 0x0A),
        ({"setup_bits": "motor-half-logic"}, {"half_step": True}, 0x0A),
        ({"setup_bits": "motor-logic-half"}, {"half_step": True}, 0x09),
    ],
)
def test_initialisation(card, channel, first):
    settings = ChannelSettings(**{"clock": "internal"} | channel)
    frame = protocol.initialise(CardSettings(**card), settings, MANUAL_RATES)
    assert frame == bytes([first, 0xFF, 0x50, 0xE8, 0x03])


@pytest.mark.parametrize(
    ("card", "arguments", "frame"),
    [
        ({}, (Operation.HALT,), "50"),
        ({}, (Operation.STOP,), "51"),
        ({}, (Operation.SINGLE_STEP, -1), "5A"),
        ({}, (Operation.RAMPED, 1, 20, 1000), "53 E7 03 00"),
        ({}, (Operation.RAMPED, -1, 20, 16_777_215), "5B FE FF FF"),
        ({}, (Operation.STEADY, 1, 180, 2000), "54 B4 CF 07 00"),
        ({}, (Operation.TO_OUTER_LIMIT, -1, 200), "5D C8"),
        ({}, (Operation.TO_INNER_LIMIT, 1, 200), "56"),
        ({}, (Operation.TO_BASE_POINT, 1, 200), "57 C8"),
        ({"direction_bit": 4}, (Operation.SINGLE_STEP, 1), "4A"),
        ({"direction_bit": 4}, (Operation.SINGLE_STEP, -1), "5A"),
        ({"reverse_when_set": False}, (Operation.SINGLE_STEP, 1), "5A"),
    ],
)
def test_operations(card, arguments, frame):
    sent = protocol.operate(CardSettings(**card), *arguments)
    assert sent == bytes.fromhex(frame)
    assert protocol.frame_length(sent[0]) == len(sent)


def test_replies():
    assert protocol.parse_finish(b"\xd3") == (Operation.RAMPED, Cause.STOPPED | Cause.OUTER_LIMIT)
    assert protocol.parse_remaining(b"\xe7\x03\x00") == 999
    assert protocol.parse_encoder(b"\xff\xff\x7f") == 8_388_607
    assert protocol.parse_encoder(b"\x00\x00\x80") == -8_388_608
    with pytest.raises(ReplyError):
        protocol.parse_remaining(b"\xe7\x03\x00\x00")


@given(st.binary(max_size=5))
def test_parsers_raise_only_our_errors(reply):
    for name in ("finish", "inputs", "outputs", "remaining", "encoder"):
        with contextlib.suppress(ReplyError):
            getattr(protocol, f"parse_{name}")(reply)
            assert len(reply) in (1, 3)


@given(st.sampled_from([*range(9), 0x0A, 0x0B, 0xEA]), st.binary(max_size=6), st.binary(max_size=4))
def test_any_traffic_of_a_known_form_has_words(tag, rest, reply):
    assert describe(bytes([tag]) + rest, reply)


@pytest.mark.parametrize(
    ("request_hex", "reply", "words"),
    [
        ("0A 5B E7 03 00", "", "Chip A: ramped move, counter-clockwise, 1000 steps"),
        ("0B 22 FF 50 E8 03", "", "4 phases, full step, inverted outputs, clock in the chip, chopping on"),
        ("0A", "06", "Busy, input buffer full"),
        ("0A 80", "8B", "Ramped move: ended by an inner limit"),
        ("0A 80", "A4", "Constant-speed move: motor power off"),
        ("0A 81", "FF", "Motor power on, no switch closed"),
        ("0A 81", "CF", "Motor power on, no switch closed"),
        ("0A 81", "F7", "at L1"),
        ("0A 81", "FB", "at L2"),
        ("0A 81", "FD", "at L3"),
        ("0A 81", "3E", "Motor power off, at L4 and the base point"),
        ("0A 82", "8E", "S1 S5 high, hold on, last counter-clockwise"),
        ("EB", "FE FF FF", "-2 counts"),
        ("05 00", "", "Clear encoder B"),
        ("03 00", "", "Reset chip A"),
        ("07 09", "", "Clock divider B: 9"),
    ],
)
def test_words(request_hex, reply, words):
    assert words in describe(bytes.fromhex(request_hex), bytes.fromhex(reply))


@pytest.mark.parametrize(
    ("changes", "slowest", "fastest"),
    [
        ({}, 1.532, 5000),
        ({"clock": "internal"}, 49.02, 625),
        ({"clock": "external", "external_hz": 20_000}, 78.43, 1000),
        ({"divider": 9}, 39.22, 500),
        ({"start_speed": 200}, 1.532, 2500),
        ({"acceleration": 100}, 1.532, 100_000 / 79),
    ],
)
def test_speed_ranges(changes, slowest, fastest):
    settings = ChannelSettings(**changes)
    assert rates.speed_range(settings) == pytest.approx((slowest, fastest), rel=1e-3)
    assert set(KIND.obtained(CardSettings(), settings)) <= set(fields(ChannelSettings))


@given(st.floats(0, 1), st.floats(2, 5000), st.floats(10, 1e6))
def test_rates_are_legal_and_never_start_too_fast(share, start_speed, acceleration):
    settings = ChannelSettings(start_speed=start_speed, acceleration=acceleration)
    slowest, fastest = rates.speed_range(settings)
    speed = slowest * (fastest / slowest) ** share
    chosen = rates.rates_for(settings, speed)
    assert 20 <= chosen.run_ra <= chosen.start_ra <= 255
    assert 4 <= chosen.ramp_steps <= 8160
    assert chosen.divider or speed > 2500
    assert chosen.start_steps_s <= start_speed * (1 + 1e-6)
    assert 100_000 / ((chosen.divider + 1) * chosen.run_ra) == pytest.approx(speed, rel=0.03)


def test_a_clock_that_cannot_start_gently_is_refused():
    with pytest.raises(InputError, match=r"cannot start below 521\.6"):
        changed(ChannelSettings(), {"clock": "external", "external_hz": 133_000})


@pytest.mark.parametrize("text", ["0x300", " 0X300 ", "&H300", "300h", "768"])
def test_an_address_may_be_typed_in_any_usual_way(text):
    assert parse_address(text) == 0x300


@pytest.mark.parametrize("text", ["", "COM3", "0x301", "0x0F8", "0x400", "-768", "320", "9" * 5000])
def test_impossible_and_ambiguous_addresses_are_refused(text):
    with pytest.raises(InputError, match="0x3"):
        advise_port(text)


def test_the_dip_switch_and_the_reserved_ranges():
    advice = advise_port("0x310")
    assert [on for _, on in advice.switches] == [False, False, True, True, True, False, True]
    assert (advice.switches[0][0], advice.switches[-1][0]) == ("A9", "A3")
    assert not any(advise_port(address).warning for address in KIND.addresses)
    for address, owner in {"0x3F8": "COM1", "0x378": "LPT1", "0x388": "SDLC", "0x1F0": "system"}.items():
        assert owner in advise_port(address).warning
