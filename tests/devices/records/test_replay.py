"""The replay passes a driver that only polls differently, and fails one that misreads or misorders."""

import copy
import functools
import itertools
from importlib import import_module

import pytest
from msgspec.structs import replace

from stepdeck.base.errors import ReplyError
from stepdeck.devices import tape
from stepdeck.devices.registry import kind_of
from stepdeck.devices.simulation.line import SimulatedPort
from stepdeck.devices.tape import Mark
from stepdeck.machine.commissioning import check_record
from stepdeck.machine.commissioning.guided_check import CheckChoice
from tests.devices.records.making import recorded
from tests.devices.records.replay import Replay, load, parse
from tests.devices.records.script import DepartureError
from tests.support.kinds import KEYS, SERIAL, STOPPABLE
from tests.support.simulated_clock import SimulatedClock

every_kind = pytest.mark.parametrize("key", KEYS)
plain_record = functools.cache(recorded)

# For each kind: the function of its protocol that reads what a move came to, and a way to get that wrong.
MISREADINGS = {
    "ssc1u": ("parse_steps", lambda steps: steps * 2),
    "genstepper": (
        "parse_report",  # but for the ramp of the greeting, where a surprise is asked about again
        lambda rows: rows and {m: (r[0] * (1 if r[0] in (80, 8000) else 2), *r[1:]) for m, r in rows.items()},
    ),
    "s100smc": ("reordered", lambda counts: {motor: count * 2 for motor, count in counts.items()}),
    "mstep5": ("parse_finish", lambda finish: finish._replace(cause=type(finish.cause).OUTER_LIMIT)),
    "casa": ("counters_in", lambda counters: tuple(count * 3 for count in counters)),
}
# And a question that its driver could put once more in every poll.
FURTHER_QUESTIONS = {
    "ssc1u": lambda driver: driver.conversation.word2(1),
    "genstepper": lambda driver: driver._conversation.firmware(),
    "s100smc": lambda driver: driver.axes["0"].moving or driver._conversation.counts(),
    "mstep5": lambda driver: driver.channel.status("b"),
    "casa": lambda driver: driver.is_occupied or driver.conversation.synchronise(),
}


def step_of(record, title):
    return next(step for step in record.steps if step.title == title)


def wrap(monkeypatch, owner, name, wrapper):
    original = getattr(owner, name)
    monkeypatch.setattr(
        owner, name, lambda *given, **named: wrapper(functools.partial(original, **named), *given)
    )


def protocol_of(key):
    return import_module(f"stepdeck.devices.{key}.protocol")


@every_kind
@pytest.mark.parametrize("pace", [lambda s: s * 0.4, lambda s: s * 1.7 + 0.013], ids=["faster", "slower"])
def test_another_pace_of_polling_passes(key, pace, monkeypatch):
    record = plain_record(key)
    wrap(monkeypatch, kind_of(key).driver, "poll", lambda poll, driver: pace(poll(driver)))
    Replay(record).run()


@every_kind
def test_a_further_question_in_each_poll_passes(key, monkeypatch):
    def poll_and_ask(poll, driver):
        wait_s = poll(driver)
        FURTHER_QUESTIONS[key](driver)
        return wait_s

    record = plain_record(key)
    wrap(monkeypatch, kind_of(key).driver, "poll", poll_and_ask)
    Replay(record).run()


@every_kind
@pytest.mark.parametrize(
    "alter",
    [
        lambda move: replace(move, steps=move.steps + 1),
        lambda move: replace(move, steps=-move.steps),
        lambda move: replace(move, speed_steps_s=move.speed_steps_s * 1.5),
    ],
    ids=["count", "direction", "speed"],
)
def test_another_motion_command_fails(key, alter, monkeypatch):
    record = plain_record(key)
    wrap(monkeypatch, kind_of(key).driver, "start", lambda start, it, moves: start(it, [*map(alter, moves)]))
    with pytest.raises(DepartureError, match=r"Direction.*The driver sent"):
        Replay(record).run()


@every_kind
def test_a_reply_that_is_misread_fails(key, monkeypatch):
    record, (name, misread) = plain_record(key), MISREADINGS[key]
    wrap(monkeypatch, protocol_of(key), name, lambda read, *reply: misread(read(*reply)))
    with pytest.raises(DepartureError, match="Direction"):
        Replay(record).run()


@every_kind
def test_a_reply_that_is_rejected_fails(key, monkeypatch):
    def reject(*_reply):
        raise ReplyError("That makes no sense.")

    record = plain_record(key)
    monkeypatch.setattr(protocol_of(key), MISREADINGS[key][0], reject)
    with pytest.raises(DepartureError):
        Replay(record).run()


@every_kind
def test_a_wrong_position_fails_although_every_order_is_right(key, monkeypatch):
    def update_one_out(driver, axis, **changes):
        if changes.get("position_steps"):
            changes["position_steps"] += 1
        update(driver, axis, **changes)

    record, update = plain_record(key), kind_of(key).driver.update
    monkeypatch.setattr(kind_of(key).driver, "update", update_one_out)
    with pytest.raises(DepartureError, match="Direction"):
        Replay(record).run()


@pytest.mark.parametrize(
    ("field", "value"),
    [("position_steps", 7), ("outcome", "limit"), ("suggested", {"baud": 2400}), ("on", ["L+"])],
)
def test_each_conclusion_is_held_to(field, value):
    record = copy.deepcopy(plain_record("genstepper"))
    setattr(step_of(record, "Inputs at rest").concluded, field, value)
    with pytest.raises(DepartureError, match=r"Inputs at rest.*The driver has"):
        Replay(record).run()


@pytest.mark.parametrize("key", SERIAL)
def test_a_record_made_behind_a_slow_adapter_passes_at_another_pace(key, monkeypatch):
    record = recorded(key, prepare=lambda shop: setattr(shop.device.simulator, "delay_s", 0.016))
    wrap(monkeypatch, kind_of(key).driver, "poll", lambda poll, driver: poll(driver) + 0.031)
    Replay(record).run()


@pytest.mark.parametrize("key", STOPPABLE)
@pytest.mark.parametrize("ending", ["stopped", "limit"])
def test_a_move_that_was_cut_short_is_replayed(key, ending):
    def stop_soon(shop, prompt):
        if ending == "stopped" and CheckChoice.MOVE in prompt.choices and prompt.check.title == "Direction":
            shop.loop.call_later(0.5, shop.machine.stop_all)

    record = recorded(key, decide=stop_soon, travel="-500:20" if ending == "limit" else "-5000:5000")
    assert step_of(record, "Direction").concluded.outcome == ending
    Replay(record).run()


@pytest.mark.parametrize("key", SERIAL)
def test_a_pc_that_stalls_before_a_read_is_not_recorded_as_a_slow_controller(key, monkeypatch):
    reads = itertools.count(1)

    def stall_now_and_then(read, port, count):
        if next(reads) % 40 == 0:
            port._simulator.clock.sleep(0.2)
        return read(port, count)

    wrap(monkeypatch, SimulatedPort, "read", stall_now_and_then)
    Replay(recorded(key)).run()


def test_a_controller_that_never_answered_is_replayed():
    def give_up(_shop, prompt):
        asked.append(prompt)
        return False if len(asked) > 1 else None

    asked = []
    record = recorded(
        "genstepper", prepare=lambda shop: setattr(shop.device.simulator, "mute", True), decide=give_up
    )
    assert [bool(step.trouble) for step in record.steps] == [True]
    Replay(record).run()


def test_a_full_tape_keeps_the_beginning_and_the_steps_that_it_covers(monkeypatch):
    whole = plain_record("genstepper")
    most = sum(entry.at_s <= step_of(whole, "Direction").ended_s for entry in whole.traffic) - 10
    monkeypatch.setattr(tape, "MOST_ENTRIES", most)
    record = recorded("genstepper")
    assert (record.traffic, record.steps) == (whole.traffic[:most], whole.steps[:2])
    Replay(record).run()


@every_kind
def test_any_bytes_and_words_survive_the_file_and_a_windows_editor(key, tmp_path):
    record = copy.deepcopy(plain_record(key))
    record.steps[0].trouble = "''' \"\"\" # \\ é\n"
    odd = (b"'''", b'"#\\', b" a ", bytes(range(256)))
    record.traffic[:] = [tape.Entry(1.0, mark, data) for mark in (Mark.SENT, Mark.REPLY) for data in odd]
    path = tmp_path / "unit.toml"
    path.write_bytes(check_record.as_text(record).replace("\n", "\r\n").encode("utf-8-sig"))
    assert load(path) == record


def test_a_record_of_another_format_or_of_nothing_does_not_pass():
    record = plain_record("casa")
    with pytest.raises(ValueError, match="format 1"):
        parse(check_record.as_text(replace(record, format=2)))
    with pytest.raises(DepartureError, match="nothing"):
        Replay(replace(record, steps=[])).run()


def test_a_reply_is_never_dated_before_the_unasked_bytes_that_it_followed():
    clock = SimulatedClock()
    recording = tape.Tape(clock)
    clock.sleep(0.03)
    for request, data in ((b"", b"is o"), (b"c", b"n")):
        recording.note_read(data, 0.001)
        recording.note_traffic(request, data)
    assert b"".join(entry.data for entry in recording.entries()) == b"is on"
