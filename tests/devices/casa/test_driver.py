import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stepdeck.base.errors import DeviceError, InputError, ReplyError, StepdeckError
from stepdeck.devices.casa import protocol
from stepdeck.devices.casa.conversation import Conversation
from stepdeck.devices.casa.kind import KIND
from stepdeck.devices.casa.readback import read_listing
from stepdeck.devices.casa.simulator import unit
from stepdeck.devices.driver import Move
from stepdeck.devices.scan import identify_with
from stepdeck.devices.state import Link, Outcome, Quality, Refusal
from tests.devices.casa.units import SILENT, TERMINALS, Bench, name_of
from tests.support.codes import raises
from tests.support.kinds import SERIAL
from tests.support.rig import Rig
from tests.support.transcript import Transcript

pytestmark = pytest.mark.usefixtures("long_slices")
every_terminal = pytest.mark.parametrize("terminal", TERMINALS, ids=name_of)
every_busy = pytest.mark.parametrize("when_busy", ["keep", "drop", "answer"])


def lines_since(bench, began_s):
    return [line for line in bench.heard_since(began_s).decode().split("\r") if line not in ("c", "d", "")]


def press(bench, button):
    bench.operate("Front panel", button)


@pytest.mark.parametrize("bytes_per_read", [1, 4096])
@pytest.mark.parametrize(
    ("echo", "reply", "dialect"),
    [
        (b"c", b"\r\nmotor current is off\r\n>", ("character", ">", set())),
        (b"", b"c\r\nMotor current is OFF.\r\nSMCU> ", ("line", "smcu>", set())),
        (b"", b"motor current is off\rok\r", ("none", "", {"ok"})),
        (b"C", b"\n\rMOTOR CURRENT IS OFF\n\r\0", ("character", "", set())),
    ],
)
def test_connecting_sends_q_and_learns_the_dialect(echo, reply, dialect, bytes_per_read):
    query = [(b"c", echo), (b"\r", reply)]
    exchanges = [(b"\x7f" * 8, b""), *[(b"q\r", b"")] * 3, *query, (b"\r", b""), *query]
    with Transcript(*exchanges, bytes_per_read=bytes_per_read) as wire:
        terminal = Conversation(wire)
        terminal.greet()
    assert (terminal.dialect, terminal.current_on) == (dialect, False)


@given(st.binary(max_size=200))
def test_any_bytes_can_be_read(data):
    text = protocol.Stream().clean(data)
    lines = protocol.learn_dialect(text, f"{text}motor current is on{text}").lines(text)
    assert all(line.isprintable() for line in read_listing(lines).lines)
    assert all(isinstance(number, int) for number in protocol.counters_in(["pos", *lines]))


def test_a_move_sends_its_motor_and_every_setting():
    bench = Bench(step_mode="full", start_speed=300, acceleration=4000, deceleration=5000, far_closes="sto")
    began_s = bench.clock.now_s()
    bench.move("2", -5000, 3000)
    assert lines_since(bench, began_s) == [
        *("mot 2", "c 1"),
        *("mot 2", "m 1", "t 50", "x 3000", "t 300", "a 4000", "de 5000", "h 0", "i 2 1 sto", "b 5000"),
    ]
    assert bench.state("2").microsteps == 1


@pytest.mark.parametrize("terminal", [TERMINALS[0], SILENT], ids=name_of)
@every_busy
def test_a_long_move_is_split_and_exact(terminal, when_busy):
    bench = Bench(**terminal, when_busy=when_busy, acceleration=10_000, deceleration=10_000)
    bench.simulator.delay_s = 0.05 if when_busy == "drop" else 0
    began_s = bench.clock.now_s()
    state = bench.move("2", 65_001, 10_000)
    assert (state.outcome, state.position_steps) == (Outcome.ARRIVED, 65_001)
    assert (bench.shaft("2").position_steps, bench.steps_made, state.estimated) == (65_001, 65_001, True)
    assert lines_since(bench, began_s)[-2:] == ["f 65000", "f 1"]


@pytest.mark.parametrize("factor", [0.8, 2])
@pytest.mark.parametrize("check_counter", [True, False])
def test_a_unit_that_is_slower_or_faster_than_its_settings_is_followed(factor, check_counter, monkeypatch):
    true_profile = unit.Trapezoid
    monkeypatch.setattr(
        unit, "Trapezoid", lambda steps, t, x, a, de: true_profile(steps, t, x * factor, a, de)
    )
    bench = Bench(**SILENT, check_counter=check_counter)
    assert bench.move("1", 3000).outcome is Outcome.ARRIVED
    assert bench.shaft("1").position_steps == 3000


def test_stop_only_drops_later_parts_and_is_never_called_a_stop():
    bench = Bench()
    future = bench.begin("1", 140_000, 10_000)
    bench.run_for(1)
    assert "1" in bench.stop()
    assert bench.shaft("1").moving
    state = bench.wait(future)["1"]
    assert (state.outcome, state.position_steps, bench.shaft("1").position_steps) == (
        Outcome.FAULT,
        65_000,
        65_000,
    )
    future = bench.begin("1", 2000)
    bench.stop(hard=True)
    assert bench.wait(future)["1"].outcome is Outcome.ARRIVED


def test_one_motor_moves_at_a_time():
    bench = Bench()
    with raises(Refusal.ONE_AT_A_TIME, DeviceError):
        bench.wait(bench.submit(Move("1", 5, 100), Move("2", 5, 100)))
    bench.begin("1", 1000)
    with raises(Refusal.BLOCKED, DeviceError, who="Motor 2"):
        bench.move("2", 5)


@every_busy
@pytest.mark.parametrize("event", ["STOP", "RESET", "power", "truncate"])
def test_a_move_cut_short_at_the_unit_is_a_fault(when_busy, event):
    bench = Bench(when_busy=when_busy, near_closes="t")
    bench.unit.slots[0] = []
    future = bench.begin("1", 2000)
    bench.run_for(1)
    if event == "power":
        bench.simulator.power_cycle()
    else:
        bench.operate(*(("Machine", "Near switch") if event == "truncate" else ("Front panel", event)))
    assert bench.wait(future, within_s=8)["1"].outcome is Outcome.FAULT
    bench.run_for(1)
    assert bench.quality("1") is Quality.UNKNOWN
    assert bench.snapshot.fault


@every_terminal
def test_a_long_pause_is_a_lost_link_that_heals(terminal):
    bench = Bench(**terminal)
    future = bench.begin("1", 1000)
    bench.run_for(0.5)
    press(bench, "PAUSE")
    assert bench.wait(future, within_s=8)["1"].outcome is Outcome.FAULT
    press(bench, "PAUSE")
    bench.run_until(lambda: bench.snapshot.link is Link.ONLINE and not bench.state("1").moving, within_s=8)
    bench.wait(bench.worker.acknowledge())
    assert bench.move("1", 5).outcome is Outcome.ARRIVED
    assert bench.steps_made == 1005


@every_terminal
def test_a_program_started_at_the_unit_is_noticed_and_is_no_fault(terminal):
    bench = Bench(**terminal, working=["m 0", "f 3000", "b 3000"])
    bench.run_for(1.6)
    press(bench, "START")
    bench.run_for(2)
    assert (bench.state("2").moving, bench.state("2").commanded) == (True, False)
    bench.run_until(lambda: not bench.state("2").moving, within_s=6)
    assert (bench.snapshot.fault, bench.quality("1"), bench.steps_made) == (None, Quality.UNKNOWN, 6000)
    assert list(bench.driver.messages) == ["done m 0", "done f 3000", "done b 3000"]


@pytest.mark.parametrize("trouble", ["mute", "noisy", "unplugged"])
def test_a_dead_link_goes_stale_and_comes_back(trouble):
    bench = Bench()
    setattr(bench.simulator, trouble, True)
    bench.run_until(lambda: bench.snapshot.link is Link.LOST, within_s=10)
    bench.run_for(1)
    assert bench.quality("1") in (Quality.STALE, Quality.UNKNOWN)
    setattr(bench.simulator, trouble, False)
    bench.run_until(lambda: bench.snapshot.link is Link.ONLINE, within_s=6)
    assert bench.steps_made == 0


@pytest.mark.parametrize("left_behind", [b"clr\rp\r", b"f 100", b"p\rf 1"])
def test_connecting_carries_out_nothing_that_was_left_in_the_unit(left_behind):
    rig = Rig("casa", connect=False)
    rig.simulator.put(left_behind)
    rig.wait(rig.worker.connected)
    assert (rig.simulator.programming, rig.simulator.unit.working, rig.shaft("1").odometer_steps) == (
        False,
        [],
        0,
    )


@pytest.mark.parametrize(
    ("key", "axis", "value", "lines"),
    [
        ("zero", "2", 0, ["mot 2", "h"]),
        ("hold", "1", 0, ["mot 1", "h 1"]),
        ("release", "1", 0, ["mot 1", "h 0"]),
        ("coil", "2", 3, ["mot 2", "ym 3"]),
        ("next_coil", "2", 0, ["mot 2", "ym"]),
        ("display", "1", 0, ["mot 1"]),
        ("load", "", 2, ["load 2"]),
        ("run", "", 0, ["r"]),
        ("wait", "", 5, ["w 5"]),
        ("wait_switch", "", 1, ["s 1"]),
        ("help", "", 0, ["?"]),
    ],
)
def test_each_action_sends_its_command(key, axis, value, lines):
    assert key in [action.key for action in KIND.actions]
    bench = Bench()
    began_s = bench.clock.now_s()
    said = bench.act(key, axis, value)
    bench.run_for(2)
    assert lines_since(bench, began_s) == lines
    assert (bench.driver.is_occupied, bench.snapshot.fault) == (False, None)
    assert ("position 0" in said) == (key == "display")
    assert bench.state(axis or "1").lost == (key in ("hold", "coil", "next_coil", "run"))


@every_terminal
def test_output_and_current(terminal):
    bench = Bench(**terminal)
    assert bench.state("1").point("O1").on is None
    bench.call(lambda driver: (driver.set_output(1, True), driver.set_enabled("2", True)))
    assert (bench.unit.settings["o"], bench.state("1").point("O1").on, bench.state("2").enabled) == (
        1,
        True,
        True,
    )
    bench.call(lambda driver: driver.set_enabled("2", False))
    assert (bench.unit.settings["c"], bench.state("2").point("CUR").on) == (0, False)


def test_the_console_guards_pe_and_p_and_forgets_the_position_after_a_move():
    for text in ("pe 1 2", "PE", "p", "f 1\rf 2", "é"):
        with pytest.raises(InputError):
            KIND.parse_raw(text)
    assert KIND.parse_raw("pe 7 1 FACTORY") == b"pe 7 1\r"
    bench = Bench()
    assert bench.call(lambda driver: driver.raw(b"x\r")) == b"max speed 1000"
    assert not bench.state("1").lost
    bench.call(lambda driver: driver.raw(b"f 20\r"))
    bench.run_for(2)
    assert (bench.steps_made, bench.state("1").lost, bench.state("1").moving) == (20, True, False)


def test_the_guided_checks_read_the_unit():
    _, counter, listing, _ = KIND.checks
    assert Bench().call(lambda driver: (counter.probe(driver, "1"), listing.probe(driver, "1"))) == (0, 0)
    assert Bench(coded_listing=True).call(lambda driver: listing.probe(driver, "1")) == 2


@pytest.mark.parametrize("key", SERIAL)
def test_the_probe_knows_only_its_own_family_and_leaves_the_others_working(key):
    rig = Rig(key, connect=False)
    rig.channel.open()
    assert KIND.probe(rig.channel) == (key == "casa")
    rig.new_worker()
    rig.wait(rig.worker.connected)
    assert not any(rig.shaft(axis).odometer_steps for axis in rig.simulator.shafts)


@every_terminal
def test_a_scan_finds_the_unit_after_the_other_probes(terminal):
    rig = Rig("casa", connect=False, **terminal)
    before = dict(rig.simulator.unit.settings)
    assert identify_with(lambda _baud: rig.channel).kind is KIND
    assert (rig.simulator.unit.settings, rig.shaft("1").odometer_steps) == (before, 0)


def test_silence_names_the_likely_causes():
    rig = Rig("casa", connect=False)
    rig.simulator.mute = True
    with pytest.raises(ReplyError, match="null-modem"):
        rig.wait(rig.worker.connected, within_s=3)


@settings(max_examples=30)
@given(
    terminal=st.sampled_from(TERMINALS),
    hook=st.sampled_from(["damage_inbound", "damage_outbound"]),
    copies=st.sampled_from([0, 2]),
    at=st.integers(0, 200),
    steps=st.integers(-400, 400),
    stop_after_s=st.none() | st.floats(0, 1.5),
)
def test_an_arrival_is_true_whichever_byte_is_lost_or_doubled(
    terminal, hook, copies, at, steps, stop_after_s
):
    bench, counts = Bench(**terminal), iter(range(10**6))
    setattr(bench.simulator, hook, lambda byte: bytes([byte]) * (copies if next(counts) == at else 1))
    if stop_after_s is not None:
        bench.clock.call_later(stop_after_s, bench.worker.stop)
    with contextlib.suppress(StepdeckError):
        if bench.wait(bench.submit(Move("2", steps, 1000)), within_s=20)["2"].outcome is Outcome.ARRIVED:
            assert bench.shaft("2").position_steps == steps
    bench.run_until(lambda: not bench.driver.is_occupied, within_s=20)
    assert bench.shaft("1").odometer_steps == 0
    assert bench.state("2").lost or bench.state("2").position_steps == bench.shaft("2").position_steps


@every_busy
@pytest.mark.parametrize("check_counter", [True, False])
@pytest.mark.parametrize("event", ["RESET", "power"])
def test_a_reset_on_the_way_back_to_zero_is_no_arrival(when_busy, check_counter, event):
    """Both leave the counter at 0, just as the move would have."""
    bench = Bench(when_busy=when_busy, check_counter=check_counter)
    bench.unit.slots[0] = []
    assert bench.move("1", 2000).outcome is Outcome.ARRIVED
    future = bench.begin("1", -2000)
    bench.run_for(1)
    if event == "power":
        bench.simulator.power_cycle()
    else:
        press(bench, event)
    assert bench.wait(future, within_s=8)["1"].outcome is Outcome.FAULT
    assert (bench.shaft("1").position_steps > 0, bench.state("1").lost) == (True, True)
