"""One quirk at a time. test_quirks.py combines them."""

import contextlib
import itertools
import os

import pytest

from stepdeck.base.errors import DeviceError, ReplyError, StepdeckError, StoppedError
from stepdeck.devices.casa.busy import Vigil
from stepdeck.devices.casa.language.parser import parse_command
from stepdeck.devices.casa.progress import Consent, DeclinedError
from stepdeck.devices.casa.transfer import SlotRefusal
from stepdeck.devices.driver import Move
from stepdeck.devices.state import Link, Outcome, Quality, Refusal
from tests.devices.casa.units import OLD, SILENT, TERMINALS, Bench, name_of, wires
from tests.support.codes import raises
from tests.support.rig import Rig

pytestmark = pytest.mark.usefixtures("long_slices")
every_terminal = pytest.mark.parametrize("terminal", TERMINALS, ids=name_of)

BODY = ["m 1", "x 900", "h", "f 2050", "b 15", "c 0"]
TEXT = "\n".join(BODY)


@pytest.mark.parametrize(
    "quirk",
    [
        {"escape_codes": True},
        {"plain_echo": True},
        {"programming_prompt": "number"},
        {"programming_echo": "none"},
        {"programming_echo": "words"},
        {"store_ms": 300, "when_busy": "drop"},
        {"store_ms": 300, "when_busy": "drop"} | SILENT,
        {"store_ms": 100, "programming_echo": "words", "prompt": False},
        {"long_answer_to_q": True, "when_busy": "first", "prompt": False},
        {"when_busy": "last"},
        {"heading": True, "closing_q": True},
        {"columns": 4, "numbered": True},
        {"page_lines": 2},
        {"page_lines": 2} | SILENT,
        {"whole_words": True},
        {"confirms": True, "refuses_empty_line": True},
    ],
    ids=str,
)
def test_an_upload_is_verified_with_no_question(quirk):
    bench = Bench(**quirk)
    bench.upload(TEXT, 2)
    assert bench.progress.results == ["Slot 2 holds the program (6 commands, verified)."]
    assert (bench.slots, bench.steps_made, bench.questions) == (OLD | {2: BODY}, 0, [])


@pytest.mark.parametrize(
    "dialect",
    [*TERMINALS, {"lenient": True}, {"lenient": True, "backspace": False}, SILENT | {"store_ms": 100}],
    ids=name_of,
)
def test_a_unit_that_fills_up_and_leaves_programming_mode_runs_nothing(dialect):
    bench = Bench(**dialect, memory_bytes=140, stores_spaces=True, leaves_when_full=True)
    bench.simulator.delay_s = 0.016
    with pytest.raises(DeviceError, match=r"no room left.*command 21 of 120.*memory") as caught:
        bench.upload("repeat 60\nf 1000\nb 1000\nend", 2)
    bench.run_for(1)
    assert (bench.steps_made, bench.slots, bench.working) == (0, OLD, ["b 7"])
    assert "cable" not in str(caught.value)


def test_a_unit_that_fills_up_in_silence_is_not_saved_from():
    bench = Bench(memory_bytes=40)
    say, bench.agrees = bench.simulator._say, True
    bench.simulator._say = lambda text: text == "no room left" or say(text)
    with pytest.raises(DeviceError, match="kept only 6 commands, so its memory seems to be full"):
        bench.upload("repeat 9\nf 1000\nend", 2)
    assert bench.slots == OLD


def test_a_command_that_the_unit_refuses_to_store_is_named_and_nothing_after_it_runs():
    bench = Bench()
    simulator, store = bench.simulator, bench.simulator._store

    def store_no_if(command):
        if command.word == "i":
            simulator._say("not on this model")
            simulator.programming = False
        else:
            store(command)

    simulator._store = store_no_if
    with pytest.raises(DeviceError, match='does not store "i 1 1 t": it answers "not on this model"'):
        bench.upload("i 1 1 t\nf 100", 2)
    assert (bench.steps_made, bench.slots, bench.working) == (0, OLD, ["b 7"])


@every_terminal
def test_connecting_erases_a_half_typed_move(terminal):
    rig = Rig("casa", connect=False, lenient=True, **terminal)
    rig.simulator.put(b"f 100")
    rig.wait(rig.worker.connected)
    rig.run_for(1)
    assert rig.shaft("1").odometer_steps == 0


@every_terminal
@pytest.mark.parametrize("when_busy", ["first", "last"])
def test_no_two_queries_merge_on_a_unit_that_holds_one_character(terminal, when_busy):
    bench, lines = Bench(**terminal, when_busy=when_busy), []
    interpret = bench.simulator._interpret
    bench.simulator._interpret = lambda line: (lines.append(line), interpret(line))
    assert [bench.move("1", steps).outcome for steps in (20, 200, 900)] == [Outcome.ARRIVED] * 3
    bench.upload("w 1", 2)
    assert all(map(parse_command, filter(lambda line: line != "q 1", lines)))


def test_a_unit_that_repeats_its_last_line_on_enter_moves_once():
    rig, lines = Rig("casa", connect=False), ["q"]
    simulator, end_line = rig.simulator, rig.simulator._end_line

    def repeat_on_enter():
        lines.append(simulator._line or lines[-1])
        simulator._line = lines[-1]
        end_line()

    simulator._end_line = repeat_on_enter
    rig.wait(rig.worker.connected)
    assert (rig.move("1", 300).outcome, rig.shaft("1").odometer_steps) == (Outcome.ARRIVED, 300)


def test_a_unit_that_begins_its_lines_with_their_line_end_is_read():
    rig = Rig("casa", connect=False, prompt=False)
    rig.simulator._say = lambda text: text and rig.simulator.transmit(b"\r\n" + text.encode())
    rig.simulator.unit.working = list(map(parse_command, BODY))
    rig.wait(rig.worker.connected)
    assert [line.strip() for line in rig.call(lambda driver: driver.conversation.ask("l"))] == BODY


def test_a_unit_that_stores_nothing_says_so_and_can_still_be_read():
    bench = Bench(working=OLD[1])
    bench.simulator._store = lambda _command: None
    assert wires(bench.transfer(lambda work: work.read([3]))[3].commands) == OLD[3]
    with pytest.raises(DeviceError, match=r"does not store a program.*line_delay_ms"):
        bench.upload(TEXT, 2)
    assert (bench.slots, bench.working) == (OLD, OLD[1])


def test_cancel_in_a_listing_of_many_pages_is_no_fault():
    bench = Bench(working=["f 1000"] * 900, page_lines=4)
    bench.clock.call_later(1, bench.progress.cancelled.set)
    with pytest.raises(StoppedError):
        bench.upload(TEXT, 2)
    bench.run_until(lambda: not bench.driver.is_occupied, within_s=60)
    assert (bench.snapshot.fault, len(bench.working), bench.steps_made) == (None, 900, 0)


def test_half_of_the_usual_complaint_at_an_empty_line_is_no_refusal_of_the_move():
    bench = Bench(prompt=False, refuses_empty_line=True)
    bench.simulator.operate(lambda: bench.simulator.transmit(b"motor current is on\r\nunknown com"))
    bench.clock.sleep(0.1)
    assert Vigil(bench.driver.conversation, 1).watch() == ([], True)


def test_a_confirmation_is_no_refusal():
    assert Bench(confirms=True, step_mode="full").move("1", 50).outcome is Outcome.ARRIVED


@pytest.mark.parametrize("terminal", [TERMINALS[0], SILENT], ids=name_of)
@pytest.mark.parametrize("when_busy", ["drop", "keep"])
def test_a_unit_that_is_slow_at_every_setting_moves_as_asked(terminal, when_busy):
    bench = Bench(**terminal, when_busy=when_busy)
    simulator, obey = bench.simulator, bench.simulator._obey

    def obey_slowly(command):
        obey(command)
        if command.arguments and command.word not in "fb":
            simulator._occupied_until_s = simulator.now_s + 0.3

    simulator._obey = obey_slowly
    assert bench.move("2", 300, 700).outcome is Outcome.ARRIVED
    assert (bench.shaft("2").position_steps, bench.unit.settings["x"]) == (300, 700)


@pytest.mark.parametrize("when_busy", ["keep", "drop", "answer"])
@pytest.mark.parametrize("steps", [20, 2000])
def test_a_counter_that_counts_half_steps_names_its_setting(when_busy, steps):
    bench = Bench(counts_half_steps=True, step_mode="full", when_busy=when_busy)
    state = bench.move("1", steps)
    assert (state.outcome, "check_counter" in state.note) == (Outcome.FAULT, True)
    assert (bench.snapshot.link, dict(state.suggested)) == (Link.ONLINE, {"check_counter": False})
    bench.configure(check_counter=False)
    bench.run_for(1)
    bench.wait(bench.worker.acknowledge())
    assert bench.move("1", steps).outcome is Outcome.ARRIVED


def test_a_move_that_is_really_cut_short_suggests_no_setting():
    bench = Bench(near_closes="t")
    future = bench.begin("1", 2000)
    bench.run_for(0.7)
    bench.operate("Machine", "Near switch")
    state = bench.wait(future)["1"]
    assert (state.outcome, state.suggested) == (Outcome.FAULT, ())


@pytest.mark.parametrize("others", [OLD, {}], ids=["one blank", "all blank"])
def test_a_blank_slot_that_refuses_to_load_takes_an_upload(others):
    bench = Bench(refuses_blank_slot=True)
    bench.unit.slots = (
        {slot: [] for slot in OLD} | {slot: bench.unit.slots[slot] for slot in others} | {2: []}
    )
    bench.agrees = True
    bench.upload(TEXT, 2)
    assert bench.slots[2] == BODY
    assert [each.message.code for each in bench.questions] == ([] if others else [Consent.NO_SLOT_LOADS])


@pytest.mark.parametrize(
    "action", [lambda work: work.read([3]), lambda work: work.run(3)], ids=["read", "run"]
)
def test_a_working_program_that_cannot_be_put_back_is_not_wiped_without_asking(action):
    bench = Bench(coded_listing=True)
    with pytest.raises(DeclinedError):
        bench.transfer(action)
    bench.run_for(1)
    assert (bench.working, [each.message.code for each in bench.questions]) == (
        ["b 7"],
        [Consent.UNREAD_WORKING],
    )


def test_a_download_that_is_refused_puts_the_working_program_back():
    bench = Bench()
    bench.operate("Front panel", "STOP")
    with raises(SlotRefusal.NOT_READY, DeviceError):
        bench.transfer(lambda work: work.read([3]))
    bench.run_for(1)
    assert bench.working == ["b 7"]


@pytest.mark.parametrize(
    "spell",
    [lambda line: line.replace("x ", "vmax "), lambda line: f"{line[:2]}{int(line[2:] or 0):x}"],
    ids=["one word", "hexadecimal"],
)
def test_save_unverified_is_offered_where_only_part_of_the_layout_is_understood(spell, monkeypatch):
    monkeypatch.setattr(
        "stepdeck.devices.casa.simulator.terminal.listing_lines",
        lambda program, _: list(map(spell, wires(program))),
    )
    bench = Bench(working=())
    bench.agrees = True
    bench.upload("x 900\nf 256\nb 256\nc 0", 2)
    assert [each.message.code for each in bench.questions] == [Consent.UNVERIFIED]
    assert bench.slots[2] == ["x 900", "f 256", "b 256", "c 0"]


@pytest.mark.parametrize("has_unit", [True, False])
def test_an_adapter_that_echoes_is_named(has_unit):
    rig = Rig("casa", connect=False)
    simulator = rig.simulator

    def loop_back(byte):
        simulator.transmit(bytes([byte]))
        return bytes([byte]) if has_unit else b""

    simulator.damage_inbound = loop_back
    with raises(Refusal.ECHO, ReplyError):
        rig.wait(rig.worker.connected, within_s=10)


@pytest.mark.parametrize("backspace", [True, False])
def test_a_unit_whose_echo_is_byte_for_byte_is_no_echoing_adapter(backspace):
    bench = Bench(prompt=False, line_end="cr", backspace=backspace)
    state = bench.move("1", 20)
    assert (state.outcome, bench.shaft("1").position_steps) == (Outcome.ARRIVED, 20)
    assert ("trust_echo" in state.warning) == (not backspace)  # with its Delete echoed too, nothing tells
    bench.configure(trust_echo=True)
    assert (bench.move("1", 20).warning, bench.driver.conversation.dialect.echo) == ("", "character")


@pytest.mark.parametrize("prompt", [True, False])
@pytest.mark.parametrize("delay_s", [0, 0.016])
def test_an_adapters_echo_is_named_before_a_unit_that_has_none(prompt, delay_s):
    rig = Rig("casa", connect=False, echo=False, prompt=prompt)
    rig.simulator.echoing, rig.simulator.delay_s = True, delay_s
    rig.wait(rig.worker.connected)
    assert "adapter" in rig.state("2").warning
    assert (rig.move("1", 20).outcome, rig.shaft("1").position_steps) == (Outcome.ARRIVED, 20)


@pytest.mark.parametrize("skip", range(12) if os.environ.get("STEPDECK_SWEEP") else [2, 5])
def test_an_adapters_echo_does_not_vouch_for_programming_mode(skip):
    bench = Bench(connect=False, echo=False)
    bench.simulator.echoing = True
    bench.wait(bench.worker.connected)
    bench.damage(b"\rp", b"", skip=skip)
    bench.upload(TEXT, 2)
    assert (bench.slots, bench.steps_made) == (OLD | {2: BODY}, 0)


@pytest.mark.parametrize("when_busy", ["keep", "drop", "answer"])
@pytest.mark.parametrize(("is_adapters", "delay_s"), [(False, 0.016), (True, 0), (True, 0.06)])
def test_the_guided_check_trusts_only_an_echo_that_stops_while_the_unit_is_busy(
    is_adapters, delay_s, when_busy
):
    rig = Rig("casa", connect=False, echo=not is_adapters, plain_echo=True, when_busy=when_busy)
    rig.simulator.echoing, rig.simulator.delay_s = is_adapters, delay_s
    rig.wait(rig.worker.connected)
    (check,) = (check for check in rig.kind.checks if check.title == "Echo")
    assert "trust_echo" in rig.state("1").warning
    answer = check.answers[rig.call(lambda driver: check.probe(driver, "1"))]
    assert bool(answer.correct) == (not is_adapters and when_busy != "answer")
    rig.run_for(2)
    assert (rig.quality("1"), rig.move("1", 20).outcome) == (Quality.ESTIMATED, Outcome.ARRIVED)


def test_an_adapters_echo_does_not_vouch_for_a_rate():
    bench = Bench(connect=False, echo=False)
    bench.simulator.echoing = True
    bench.wait(bench.worker.connected)
    bench.damage(b"x 1000", b"")
    assert (bench.move("1", 30, 1000).outcome, bench.unit.settings["x"]) == (Outcome.ARRIVED, 1000)


def test_the_same_wrong_echo_twice_is_not_blamed_on_the_cable():
    bench = Bench()
    bench.simulator.damage_outbound = lambda byte: b"*" if byte == ord("5") else bytes([byte])
    with pytest.raises(ReplyError, match=r'echoed "t \*0" for "t 50".*each time') as caught:
        bench.move("1", 10)
    assert "cable" not in str(caught.value)


@pytest.mark.parametrize("setting", [b"x 1000", b"t 600", b"a 3000", b"de 4000"])
def test_a_digit_lost_with_no_echo_changes_no_rate_or_ramp(setting):
    bench = Bench(**SILENT, start_speed=600, deceleration=4000)
    bench.damage(setting, b"")
    assert bench.move("1", 30, 1000).outcome is Outcome.ARRIVED
    assert [bench.unit.settings[word] for word in ("x", "t", "a", "de")] == [1000, 600, 3000, 4000]


def test_a_last_digit_that_arrives_twice_changes_no_rate():
    bench = Bench()
    bench.damage(b"x 1000", b"00")
    assert (bench.move("1", 30, 1000).outcome, bench.unit.settings["x"]) == (Outcome.ARRIVED, 1000)


def move_with_damage(dialect, hook, copies, at):
    """Returns how many bytes crossed the line."""
    bench, count = Bench(**dialect, start_speed=600, deceleration=4000), itertools.count()
    bench.unit.settings |= {"m": 1, "x": 9000, "t": 8000, "c": 1}
    runs, start = [], bench.unit._move
    bench.unit._move = lambda *move: (runs.append(dict(bench.unit.settings)), start(*move))
    setattr(bench.simulator, hook, lambda byte: bytes([byte]) * (copies if next(count) == at else 1))
    with contextlib.suppress(StepdeckError):
        bench.wait(bench.submit(Move("2", 30, 1000)), within_s=30)
    asked = {"mot": 2, "m": 0, "t": 600, "x": 1000, "a": 3000, "de": 4000}
    assert [run for run in runs if run | asked != run] == [], f"byte {at}"
    assert runs or at is not None
    return next(count)


@pytest.mark.timeout(0)
@pytest.mark.parametrize("dialect", [*TERMINALS, SILENT | {"lenient": True}], ids=name_of)
@pytest.mark.parametrize("copies", [0, 2], ids=["lost", "doubled"])
def test_no_single_damaged_byte_changes_the_rate_or_ramp_that_is_run(dialect, copies):
    is_whole = os.environ.get("STEPDECK_SWEEP") == "all"
    for hook in ("damage_inbound", "damage_outbound") if is_whole else ("damage_inbound",):
        total = move_with_damage(dialect, hook, copies, None)
        for at in range(0, total, 1 if is_whole else 53):
            move_with_damage(dialect, hook, copies, at)
