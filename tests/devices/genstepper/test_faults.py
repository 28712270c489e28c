"""The driver against a line that loses, doubles and alters bytes, and a board that restarts."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stepdeck.base.errors import DeviceError, StepdeckError
from stepdeck.devices.driver import Move
from stepdeck.devices.state import Fault, Link, Outcome, Quality
from tests.support.rig import Rig


def damage_once(rig, side, after, replacement):
    """Replace the last byte of `after` when that text next crosses the line."""
    seen = bytearray()

    def damage(byte):
        seen.append(byte)
        if not seen.endswith(after):
            return bytes([byte])
        setattr(rig.simulator, side, None)
        return replacement

    setattr(rig.simulator, side, damage)


def damage_nth(rig, side, count, change):
    left = [count]

    def damage(byte):
        left[0] -= 1
        return change(byte) if left[0] == -1 else bytes([byte])

    setattr(rig.simulator, side, damage)


def come_to_rest(rig):
    rig.run_for(1.5)
    rig.run_until(
        lambda: rig.snapshot.link is Link.ONLINE and not any(rig.state(axis).moving for axis in "xy"), 30
    )
    rig.run_for(1)


def assert_truthful(rig):
    for axis in "xy":
        assert not rig.shaft(axis).moving
        if rig.quality(axis) is Quality.MEASURED:
            assert rig.state(axis).position_steps == rig.shaft(axis).position_steps
        else:
            assert rig.snapshot.fault


@pytest.mark.parametrize(
    ("after", "replacement"),
    [(b"52", b"7"), (b"52", b"22"), (b"52", b""), (b"5", b"-"), (b"5200G", b""), (b"5200G", b"E")],
)
def test_a_garbled_move_is_stopped_with_a_fault_and_never_repeated(after, replacement):
    rig = Rig("genstepper")
    rig.move("x", 100)
    rig.run_for(0.01)
    began_s = rig.clock.now_s()
    damage_once(rig, "damage_inbound", after, replacement)
    assert rig.move("x", 5100).outcome is Outcome.FAULT
    come_to_rest(rig)
    assert rig.snapshot.fault.code is Fault.WRONG_MOVE
    assert rig.shaft("x").odometer_steps == 100 or rig.state("x").suggested == (("read_back_target", False),)
    assert rig.shaft("x").odometer_steps < 100 + 450
    assert rig.heard_since(began_s).count(b"G") <= 1
    assert_truthful(rig)
    rig.wait(rig.worker.acknowledge())
    state = rig.move("x", 20)
    assert (state.outcome, state.suggested) == (Outcome.ARRIVED, ())


def test_a_garbled_read_back_of_a_good_target_stops_nothing():
    rig = Rig("genstepper")
    damage_once(rig, "damage_outbound", b"X,-4,9", b"8")
    assert rig.move("x", 900).outcome is Outcome.ARRIVED
    assert rig.simulator.damage_outbound is None
    assert not rig.snapshot.fault


def test_a_garbled_selection_never_moves_the_other_motor():
    rig = Rig("genstepper")
    rig.move("y", 10)
    damage_once(rig, "damage_inbound", b"Y", b"X")
    assert rig.move("y", 500, 300).position_steps == 510
    assert (rig.shaft("x").odometer_steps, rig.simulator.motors["x"].run_rate) == (0, 800)


def test_a_garbled_speed_is_sent_again_before_the_move():
    rig = Rig("genstepper")
    damage_once(rig, "damage_inbound", b"43", b"33")
    assert rig.move("x", 50, 430).outcome is Outcome.ARRIVED
    assert rig.simulator.damage_inbound is None
    assert rig.simulator.motors["x"].run_rate == 430


def test_one_garbled_reading_at_rest_is_never_stored():
    rig = Rig("genstepper")
    rig.move("x", 123)
    rig.worker.samples.clear()
    damage_once(rig, "damage_outbound", b"X,-1,12", b"7")
    rig.run_for(2)
    assert rig.simulator.damage_outbound is None
    assert {sample.state.position_steps for sample in rig.worker.samples if sample.axis == "x"} == {123}
    assert not rig.snapshot.fault


@pytest.mark.parametrize("moving", [False, True])
def test_a_poll_garbled_into_set_position_loses_the_position(moving):
    rig = Rig("genstepper")
    rig.move("x", 700)
    if moving:
        rig.begin("x", -5000)
    damage_once(rig, "damage_inbound", b"-1?", b"=")
    come_to_rest(rig)
    assert rig.snapshot.fault
    assert rig.quality("x") is Quality.UNKNOWN


def test_a_poll_garbled_into_a_move_is_stopped():
    rig = Rig("genstepper")
    rig.move("x", 20_000, 8000)
    rig.move("x", 1, 800)
    damage_once(rig, "damage_inbound", b"-1?", b"G")
    come_to_rest(rig)
    assert rig.snapshot.fault.code is Fault.UNASKED_START
    assert rig.shaft("x").position_steps > 19_500


def test_a_lost_stop_is_sent_again():
    rig = Rig("genstepper")
    rig.begin("x", 50_000)
    damage_once(rig, "damage_inbound", b"XZ", b"")
    assert rig.stop(["x"]) == []
    assert not rig.shaft("x").moving


def test_half_a_halt_does_not_leave_the_board_in_pulse_control():
    rig = Rig("genstepper")
    rig.begin("x", 50_000)
    damage_once(rig, "damage_inbound", b"1E0E", b"")
    rig.stop(hard=True)
    rig.run_for(0.5)
    assert rig.simulator.pulse_word == 0


def test_a_limit_that_the_board_has_been_made_to_ignore_still_stops_the_move():
    rig = Rig("genstepper", travel="-600:600")
    future = rig.begin("x", 50_000)
    rig.simulator.limit_word = 15
    assert rig.wait(future)["x"].outcome is Outcome.LIMIT
    assert rig.shaft("x").position_steps < 1000


def test_a_stop_for_the_other_motor_in_mid_start_leaves_the_move_in_hand():
    for delay_ms in range(0, 120, 4):
        rig = Rig("genstepper")
        rig.move("x", 1)
        future = rig.submit(Move("x", 300, 800))
        rig.clock.call_later(delay_ms / 1000, lambda rig=rig: rig.worker.stop(["y"]))
        rig.run_until(future.done)
        assert rig.shaft("x").position_steps == (1 if future.exception() else 301)
        assert not rig.shaft("x").moving


def test_half_power_is_the_first_setting_after_a_power_cycle():
    rig = Rig("genstepper", half_power=True)
    assert rig.simulator.half_power
    rig.move("x", 50)
    rig.simulator.power_cycle()
    began_s = rig.clock.now_s()
    rig.run_until(lambda: rig.simulator.half_power, within_s=1.5)
    assert not set(rig.heard_since(began_s).partition(b"1H")[0]) & set(b"AEGKOPRSTVW")
    rig.run_for(1)
    assert rig.snapshot.fault.code is Fault.RESTART


def test_a_restart_is_noticed_even_if_its_latch_is_lost():
    rig = Rig("genstepper")
    rig.call(lambda driver: driver.set_enabled("x", True))
    rig.run_for(1)
    rig.simulator.power_cycle()
    rig.simulator.latches = 0
    rig.run_for(2)
    assert (rig.snapshot.fault.code, "full power" in rig.snapshot.fault.hint) == (Fault.RESTART, True)
    assert not rig.state("x").enabled


def test_a_garbled_half_power_command_is_put_right():
    rig = Rig("genstepper", connect=False, half_power=True)
    damage_once(rig, "damage_inbound", b"1H1", b"0")
    rig.wait(rig.worker.connected)
    assert rig.simulator.damage_inbound is None
    assert rig.simulator.half_power


def test_full_power_that_leaves_no_trace_is_undone():
    rig = Rig("genstepper", half_power=True)
    rig.begin("x", 50_000)
    rig.run_for(1)
    rig.simulator.half_power = False
    rig.run_until(lambda: rig.simulator.half_power, within_s=2.2)


def test_no_move_starts_on_a_board_that_has_just_restarted():
    rig = Rig("genstepper")
    rig.move("x", 50)
    rig.simulator.power_cycle()
    rig.clock.sleep(0.4)
    with pytest.raises(DeviceError) as caught:
        rig.move("x", 50)
    assert rig.snapshot.fault.code is Fault.RESTART
    assert str(rig.snapshot.fault) in str(caught.value)
    assert rig.shaft("x").odometer_steps == 50


CHANGES = {
    "lost": lambda _byte: b"",
    "doubled": lambda byte: bytes([byte, byte]),
    **{f"bit {bit}": lambda byte, bit=bit: bytes([byte ^ 1 << bit]) for bit in range(8)},
}
OUTAGES = ["mute", "deaf", "noisy", "unplugged"]
ROUND = st.fixed_dictionaries(
    {
        "axis": st.sampled_from("xy"),
        "steps": st.integers(-900, 900),
        "ending": st.sampled_from(["wait", "stop", "halt"]),
        "ending_s": st.floats(0, 1),
        "trouble": st.sampled_from([*OUTAGES, "late", "power", *["damage_inbound", "damage_outbound"] * 4]),
        "trouble_s": st.floats(0, 1),
        "nth": st.integers(0, 40),
        "change": st.sampled_from(list(CHANGES)),
    }
)


def make_trouble(rig, trouble, nth, change):
    simulator = rig.simulator
    simulator.sync()
    if trouble == "power":
        simulator.power_cycle()
    elif trouble.startswith("damage"):
        damage_nth(rig, trouble, nth, CHANGES[change])
    else:
        name, value = ("delay_s", nth / 100) if trouble == "late" else (trouble, True)
        setattr(simulator, name, value)
        rig.clock.call_later(nth / 30, lambda: simulator.operate(lambda: setattr(simulator, name, 0)))


def play(rig, axis, steps, ending, ending_s, trouble, trouble_s, nth, change):
    other = "y" if axis == "x" else "x"
    target, other_odometer = rig.shaft(axis).position_steps + steps, rig.shaft(other).odometer_steps
    future = rig.submit(Move(axis, steps, 700))
    if ending != "wait":
        rig.clock.call_later(ending_s, lambda: rig.worker.stop([axis], hard=ending == "halt"))
    rig.clock.call_later(trouble_s, lambda: make_trouble(rig, trouble, nth, change))
    rig.run_for(1)
    come_to_rest(rig)
    rig.simulator.damage_inbound = rig.simulator.damage_outbound = None
    come_to_rest(rig)
    with contextlib.suppress(StepdeckError):
        if future.result(0)[axis].outcome is Outcome.ARRIVED and not rig.snapshot.fault:
            assert rig.shaft(axis).position_steps == target
    assert_truthful(rig)
    if rig.shaft(other).odometer_steps != other_odometer:  # a byte can be altered into a move
        assert trouble == "damage_inbound"
        assert rig.snapshot.fault
    board = rig.simulator
    assert (board.half_power, board.pulse_word) == (True, 0)
    rig.wait(rig.worker.acknowledge())
    for each in "xy":
        if rig.state(each).lost:
            rig.call(lambda driver, each=each: driver.set_position(each, rig.shaft(each).position_steps))


@settings(max_examples=15)
@given(st.lists(ROUND, min_size=1, max_size=3))
def test_the_panel_tells_the_truth_after_any_move_stop_and_fault(rounds):
    rig = Rig("genstepper", travel="-700:700", half_power=True)
    for each in rounds:
        play(rig, **each)
