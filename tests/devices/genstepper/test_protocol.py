"""Replies as the manual prints them and as real units send them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stepdeck.base.errors import InputError, ReplyError
from stepdeck.devices.genstepper import describe, protocol
from stepdeck.devices.genstepper.conversation import Conversation
from stepdeck.devices.genstepper.kind import KIND
from stepdeck.devices.genstepper.protocol import Report, Status
from tests.support.transcript import Transcript

VERSION = b"\r\ngenstepper.src $version: 1.48$\r\nCopyright 2002\r\n*"
READINGS = [
    (b"X-8?", b"\r\r\nX,-8,0\r\n*", lambda board: board.report("x", Report.ACTIVITY), {"x": 0}),
    (
        b"B-1?",
        b"\r\n*\r\nX,-1,10\r\nY,-1,25443\r\n*",
        lambda board: board.report("b", Report.POSITION),
        {"x": 10, "y": 25443},
    ),
    (
        b"B-4?",
        b"*X, -4, 100\r\nY, -4, -35443*",
        lambda board: board.report("b", Report.TARGET),
        {"x": 100, "y": -35443},
    ),
    (
        b"Y0?",
        b"\r\nY,0,-300,10,1000,-300,10,0,0,0,1,100,10\r\n*",
        lambda board: board.status("y"),
        Status(-300, 10, 1000, -300, 10, 0, 0, 0, 1, 100, 10),
    ),
    (b"L", b"\r\nL, 16\r\n*", Conversation.latches, 16),
    (b"L", b"\r\nL,276,3\r\nok\r\n*", Conversation.latches, 20),
    (b"X5?", b"\r\nX,5,15\r\n*", lambda board: board.memory(5), 15),
    (b"X6?", b"6,255*", lambda board: board.memory(6), 255),
    (b"-12?", VERSION, Conversation.firmware, ("GenStepper 1.48", (1, 48))),
    (b"-12?", b"\r\nGenStepper 5.51 SS0705\r\n*", Conversation.firmware, ("GenStepper 5.51", (5, 51))),
]


@pytest.mark.parametrize(("bytes_per_read", "trailing"), [(4096, b""), (1, b""), (4096, b"\r\n*")])
@pytest.mark.parametrize(("sent", "reply", "read", "expected"), READINGS)
def test_replies_whole_byte_by_byte_and_with_bytes_trailing(
    sent, reply, read, expected, bytes_per_read, trailing
):
    with Transcript((sent, reply + trailing), bytes_per_read=bytes_per_read) as wire:
        assert read(Conversation(wire)) == expected


@pytest.mark.parametrize(
    "reply",
    [
        b"\r\n*",
        b"X,-1,10*",
        b"X,-4,10\r\nY,-4,3*",
        b"Y,-1,10\r\nX,-1,3*",
        b"X,-1,1x0\r\nY,-1,3*",
        b"X,-1,\r\nY,-1,3*",
    ],
)
def test_a_wrong_or_partial_report_is_refused(reply):
    with Transcript((b"B-1?", reply)) as wire, pytest.raises(ReplyError):
        Conversation(wire).report("b", Report.POSITION)


@pytest.mark.parametrize("odd", [b"X,-1,1,0\r\nY,-1,3*", b"X,-1,1\r0\r\nY,-1,3*", b"X,-1,1 0\r\nY,-1,3*"])
def test_more_than_the_manual_shows_is_believed_only_when_it_comes_twice(odd):
    with Transcript((b"B-1?", odd), (b"-1?", b"X,-1,100\r\nY,-1,3*")) as wire:
        assert Conversation(wire).report("b", Report.POSITION) == {"x": 100, "y": 3}
    with Transcript((b"B-1?", odd), (b"-1?", odd), (b"-1?", odd)) as wire:
        conversation = Conversation(wire)
        assert [conversation.report("b", Report.POSITION) for _ in range(2)] == [{"x": 1, "y": 3}] * 2


@pytest.mark.parametrize("reply", [b"X,-1,what*", b"X,-1,10"])
def test_the_cable_is_blamed_for_a_bad_reply_only_the_first_time(reply):
    hints = []
    with Transcript(*[(b"X-1?", reply)] * 2) as wire:
        for _ in range(2):
            with pytest.raises(ReplyError) as caught:
                Conversation(wire).report("x", Report.POSITION)
            hints.append(caught.value.hint)
    assert ["cable" in hint for hint in hints] == [True, False]


def test_a_command_waits_for_each_prompt_and_selects_only_once():
    with Transcript((b"X", b"\r\n*"), (b"250R", b"\r\n*"), (b"100K", b"*")) as wire:
        board = Conversation(wire)
        board.command("x", 250, "R")
        board.command("x", 100, "K")


@pytest.mark.parametrize(("reply", "found"), [(VERSION, True), (b"", False), (b"other board*", False)])
def test_the_probe_sends_no_letter_and_no_line_end(reply, found):
    with Transcript((b"-12?", reply)) as wire:
        assert KIND.probe(wire) is found


@given(st.binary(max_size=60) | st.text("XYL,-0158 \r\n*", max_size=40).map(str.encode))
def test_parsers_give_a_whole_reading_or_none(reply):
    assert set(protocol.parse_report(reply, -1, "b") or "xy") == {"x", "y"}
    assert len((protocol.parse_report(reply, 0, "x") or {"x": range(11)})["x"]) == 11
    assert protocol.parse_memory(reply, 5) in (None, *range(256))
    assert protocol.parse_latches(reply) in (None, *range(32))
    assert (protocol.parse_firmware(reply) is None) == (b"genstepper" not in reply.lower())
    assert describe.describe(reply, reply)


@pytest.mark.parametrize(
    ("sent", "reply", "text"),
    [
        (b"X1000gy-25687g", b"", "Motor X; go to 1000; motor Y; go to -25687"),
        (b"Y-S", b"", "Motor Y; run towards −"),
        (b"B-1?", b"", "Both motors; position?"),
        (b"B-8?", b"X,-8,0\r\nY,-8,4*", "X idle; Y slewing"),
        (b"L", b"L,20*", "The board was reset, X met limit −"),
        (b"00", b"", "Cancel any reply"),
        (b"-1?", b"X,-1,12", "Part of a reply"),
        (b"00", b"34**", "End of an earlier reply"),
        (b"-1?", b"X,-1,*", "Not understood"),
        (b"00", b"\xfe*", "Not understood"),
    ],
)
def test_traffic_in_words(sent, reply, text):
    assert describe.describe(sent, reply) == text


def test_console_text_gets_no_line_end():
    assert describe.parse_raw("x-1?\r\n") == b"x-1?"
    with pytest.raises(InputError, match="not a GenStepper command"):
        describe.parse_raw("−1?")
