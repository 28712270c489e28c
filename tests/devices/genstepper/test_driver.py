"""Every setting and action, as bytes on the line and as the board's state."""

import itertools
import re

import pytest

from stepdeck.base.errors import DeviceError, InputError
from stepdeck.devices.driver import Move
from stepdeck.devices.genstepper.describe import DOUBLE_CURRENT, PULSES
from stepdeck.devices.genstepper.driver import BoardRefusal
from stepdeck.devices.genstepper.kind import KIND
from stepdeck.devices.state import Outcome, Quality, Refusal
from tests.support.codes import raises
from tests.support.rig import Rig


def act(rig, key, axis="x", value=0):
    return rig.call(lambda driver: driver.act(key, axis, value))


def sent_by(rig, action):
    began_s = rig.clock.now_s()
    action()
    return rig.heard_since(began_s)


def rest(rig):
    rig.run_until(lambda: not any(state.moving for state in rig.snapshot.axes.values()))


def test_connecting_and_polling_only_ask():
    rig = Rig("genstepper")
    rig.run_for(3)
    rig.wait(rig.worker.close())
    assert re.fullmatch(rb"(?:[XYB]|L|-?\d+\?)+", rig.heard_since(0))
    assert rig.snapshot.identity == "GenStepper 2.18"


def test_connecting_asks_nothing_more_than_twice():
    rig = Rig("genstepper")
    assert rig.heard_since(0) == b"-12?X-9?-9?B-8?-1?LX5?5?6?6?B-1?-8?X253?253?B-3?-11?X6?-6?"


@pytest.mark.parametrize("delay_s", [0, 0.016, 0.1])
@pytest.mark.parametrize("left_over", [b"B0?", b"-12?", b"52", b"4!"])
def test_connecting_after_another_program_left_off_in_mid_exchange(left_over, delay_s):
    rig = Rig("genstepper", connect=False)
    rig.simulator.delay_s = delay_s
    rig.simulator.put(left_over)
    rig.clock.sleep(0.02)
    rig.wait(rig.worker.connected)
    assert (rig.snapshot.identity, rig.snapshot.fault) == ("GenStepper 2.18", None)
    assert rig.move("x", 30).position_steps == 30


def with_memory_layout(layout, **values):
    """Location 1 changes with every reading."""
    rig = Rig("genstepper", connect=False, **values)
    board, ticks = rig.simulator, itertools.count()
    board._report = lambda number, report=board._report: (
        layout % (number, next(ticks) if number == 1 else board._memory(number))
        if number > 0
        else report(number)
    )
    rig.wait(rig.worker.connected)
    return rig


@pytest.mark.parametrize(("layout", "lamp"), [(b"%d,%d", False), (b"X,%d,%d", False), (b"[%d]=%x", None)])
def test_half_power_does_not_depend_on_the_layout_of_memory_reports(layout, lamp):
    rig = with_memory_layout(layout, half_power=True)
    assert rig.move("x", 30).outcome is Outcome.ARRIVED
    assert (rig.simulator.half_power, rig.state("x").point("L+").on) == (True, lamp)


def test_no_memory_is_read_when_both_assumptions_are_off():
    rig = Rig("genstepper", read_inputs=False, read_microsteps=False)
    rig.run_for(2)
    assert not re.search(rb"(?<![-\d])[1-9]\d*\?", rig.heard_since(0))


def test_settings_are_sent_half_power_first():
    rig = Rig("genstepper", half_power=True, auto_full_step=62500, step_mode="half", idle_windings="half")
    rig.configure("x", slope=250, stop_rate=100, ignore_limit_minus=True)
    rig.configure("y", invert_limit_plus=True)
    sent = sent_by(rig, lambda: rig.move("x", 20, 500))
    commands = b" ".join(re.findall(rb"\d+[AGHKOPRTW]", sent))
    assert commands.startswith(b"1H 1H 62500A 36T 36T 1O 100K 250P 800R 2W 2W 500R 20G")
    assert b"0W" in sent_by(rig, lambda: rig.call(lambda driver: driver.set_enabled("x", False)))
    assert rig.simulator.motors["y"].slope == 8000


def test_an_edited_setting_reaches_an_enabled_motor_and_no_other():
    rig = Rig("genstepper")
    rig.move("x", 5)
    for axis in "xy":
        rig.configure(axis, idle_windings="full")
    rig.run_for(1)
    assert [rig.simulator.motors[axis].idle_windings for axis in "xy"] == [1, 0]


def test_motion_frames():
    rig = Rig("genstepper")
    both = rig.submit(Move("x", 1000, 800), Move("y", -25687, 800))
    assert b"1000GY-25687G" in sent_by(rig, lambda: rig.run_for(0.6))
    assert b"YZ" in sent_by(rig, lambda: rig.stop(["y"]))
    assert rig.wait(both)["x"].outcome is Outcome.ARRIVED
    assert b"-S" in sent_by(rig, lambda: rig.begin("x", -1, endless=True))
    assert sent_by(rig, lambda: rig.stop(hard=True)).startswith(b"1E0E")
    assert b"2000=" in sent_by(rig, lambda: rig.call(lambda driver: driver.set_position("x", 2000)))
    with pytest.raises(InputError, match="2147483647"):
        rig.move("x", 2_147_483_000)


@pytest.mark.parametrize(("found", "left"), [(0, 0), (1, 1), (2, 2), (3, 1)])
def test_any_verbose_mode_will_do_and_line_breaks_are_put_back(found, left):
    rig = Rig("genstepper", connect=False)
    rig.simulator.verbose = found
    rig.wait(rig.worker.connected)
    assert rig.move("x", 300).outcome is Outcome.ARRIVED
    rig.wait(rig.worker.close())
    assert (rig.simulator.verbose, rig.snapshot.fault) == (left, None)


@pytest.mark.parametrize("speed", [20, 800, 20_000])
def test_both_motors_get_25_positions_a_second_and_the_rest_is_still_read(speed):
    rig = Rig("genstepper", travel="-900000:900000")
    for axis in "xy":
        rig.call(lambda driver, axis=axis: driver.set_position(axis, -50_000))
    rig.submit(Move("x", 500_000, speed), Move("y", -500_000, speed))
    rig.run_for(1)
    rig.worker.samples.clear()
    sent = sent_by(rig, lambda: rig.run_for(4))
    for axis in "xy":
        assert sum(sample.axis == axis for sample in rig.worker.samples) >= 25 * 4
    assert all(sent.count(request) >= 3 * 4 for request in (b"5?", b"6?", b"-2?", b"L"))


@pytest.mark.parametrize(("baud", "delay_s"), [(2400, 0), (9600, 0.016), (9600, 0.05)])
def test_a_slow_line_stays_fresh_and_exact(baud, delay_s):
    rig = Rig("genstepper", connect=False, baud=baud)
    rig.simulator.delay_s = delay_s
    rig.wait(rig.worker.connected)
    future = rig.begin("x", 50_000)
    rig.worker.samples.clear()
    rig.run_for(2)
    assert rig.stop(["x"]) == []
    rig.run_for(3)
    assert future.result(0)["x"].position_steps == rig.shaft("x").position_steps
    for axis in "xy":
        times_s = [sample.state.read_at_s for sample in rig.worker.samples if sample.axis == axis]
        assert max(later - earlier for earlier, later in itertools.pairwise(times_s)) < 0.8
    assert (rig.channel.errors, rig.snapshot.fault) == (0, None)


def test_a_board_that_is_faster_than_its_rate_still_arrives():
    rig = Rig("genstepper")
    future = rig.begin("x", 30_000)
    motor = rig.simulator.motors["x"]
    rig.simulator.operate(lambda: (vars(motor).update(run_rate=9000), motor.go_to(30_000)))
    assert rig.wait(future)["x"].outcome is Outcome.ARRIVED
    assert rig.quality("x") is Quality.MEASURED


def test_lamps_follow_the_inputs_and_a_slew_by_hand_is_followed():
    rig = Rig("genstepper", invert_limit_plus=True)
    rig.operate("Motor X", "Limit +")
    rig.operate("Motor Y", "Slew input −")
    rig.run_for(1.5)
    lit = {(axis, point.key) for axis in "xy" for point in rig.state(axis).points if point.on}
    assert lit == {("x", "L+"), ("y", "I1")}
    assert (rig.state("y").moving, rig.state("y").commanded, rig.state("y").speed_steps_s) == (
        True,
        False,
        -800,
    )
    rig.operate("Motor Y", "Slew input −", False)
    rest(rig)
    assert (rig.state("y").position_steps, rig.snapshot.fault) == (rig.shaft("y").position_steps, None)
    rig.configure(read_inputs=False)
    rig.run_for(1)
    assert {point.on for point in rig.state("x").points} == {None}


def test_an_ignored_limit_is_driven_through_and_rules_out_homing():
    rig = Rig("genstepper", travel="-100:100", ignore_limit_plus=True)
    assert rig.move("x", 900).outcome is Outcome.ARRIVED
    assert "ignore limit +" in rig.driver.homing_obstacle("x", 1)
    assert not rig.driver.homing_obstacle("x", -1)


def test_mark_relative_move_and_go_to_mark():
    rig = Rig("genstepper")
    with raises(BoardRefusal.NO_MARK, DeviceError):
        act(rig, "go_to_mark")
    rig.move("x", 40)
    assert b"0M" in sent_by(rig, lambda: act(rig, "mark"))
    assert b"-250S" in sent_by(rig, lambda: act(rig, "relative", value=-250))
    rest(rig)
    assert rig.state("x").position_steps == -210
    assert b"1M" in sent_by(rig, lambda: act(rig, "go_to_mark"))
    rest(rig)
    assert (rig.state("x").outcome, rig.shaft("x").position_steps) == (Outcome.ARRIVED, 40)


def test_a_run_takes_a_new_speed_and_a_counted_move_does_not():
    rig = Rig("genstepper")
    rig.begin("x", 1, endless=True)
    rig.begin("y", 50_000)
    act(rig, "run_speed", value=3000)
    rig.run_for(1)
    assert (rig.state("x").speed_steps_s, rig.state("y").speed_steps_s) == (3000, 800)
    with raises(Refusal.NOT_UNDER_WAY, DeviceError):
        act(rig, "run_speed", "y", 3000)


def test_reports_and_memory():
    rig = Rig("genstepper")
    assert "run rate 800, stop rate 80, slope 8000" in act(rig, "reports")
    assert act(rig, "memory", "", 252) == "Location 252 holds 12."


@pytest.mark.parametrize("end", [lambda rig: rig.stop(["y"]), lambda rig: act(rig, "end_pulses")])
def test_pulse_control_counts_pulses_blocks_moves_and_ends(end):
    rig = Rig("genstepper", pulse_mode="step_direction", invert_pulse_plus=True)
    assert b"162E" in sent_by(rig, lambda: act(rig, "start_pulses"))
    for on in (True, False) * 3:
        rig.operate("Motor X", "Slew input +", on)
        rig.run_for(0.2)
    assert rig.state("x").position_steps == 3
    with raises(Refusal.BLOCKED, DeviceError, reason=PULSES):
        rig.move("x", 5)
    end(rig)
    rig.run_for(0.5)
    assert rig.move("x", 5).position_steps == 8
    assert not rig.snapshot.fault


def test_settings_wait_for_the_end_of_pulse_control():
    rig = Rig("genstepper")
    act(rig, "start_pulses")
    rig.configure("x", slope=250, idle_windings="full")
    assert not set(sent_by(rig, lambda: rig.run_for(2))) & set(b"GHIMOPRSWZ=!")
    act(rig, "end_pulses")
    assert re.search(rb"250P.*1W", sent_by(rig, lambda: rig.run_for(2)))


def test_pulse_inputs_that_never_hold_still_are_no_line_error():
    rig = Rig("genstepper")
    act(rig, "start_pulses")
    levels = itertools.cycle([0b11110111, 0b11111111])
    board = rig.simulator
    board._memory = lambda address, memory=board._memory: next(levels) if address == 6 else memory(address)
    rig.press_limit("x", 1)
    rig.run_for(2)
    assert (rig.channel.errors, rig.state("x").point("L+").on) == (0, True)


def test_fast_pulses_are_followed():
    rig = Rig("genstepper")
    act(rig, "start_pulses")
    for index in range(2000):
        rig.clock.call_later(index / 1000, lambda: rig.simulator.motors["x"].pulse(1))
    rig.run_for(1.5)
    assert rig.state("x").position_steps > 1200
    assert rig.quality("x") is Quality.MEASURED
    rig.run_for(1)
    assert (rig.state("x").position_steps, rig.snapshot.fault) == (2000, None)


@pytest.mark.parametrize("read_microsteps", [True, False])
def test_a_new_microstep_size_waits_for_a_reset_and_half_power_follows_at_once(read_microsteps):
    rig = Rig("genstepper", half_power=True, auto_full_step=62500, read_microsteps=read_microsteps)
    rig.configure(microsteps=64)
    assert rig.move("x", 10).microsteps == 16
    assert "Reset board" in rig.state("x").warning
    assert re.search(rb"1!B1H", sent_by(rig, lambda: act(rig, "reset")))
    state = rig.state("x")
    assert (state.microsteps, state.lost, state.warning, rig.snapshot.fault) == (64, True, "", None)
    assert rig.simulator.half_power
    rig.simulator.power_cycle()
    rig.run_for(2)
    assert rig.state("x").microsteps == 16


def test_only_the_full_power_action_gives_full_power():
    rig = Rig("genstepper", half_power_jumper=True)
    rig.move("x", 10)
    rig.configure(half_power=True)
    with raises(BoardRefusal.HALF_POWER, DeviceError):
        act(rig, "full_power")
    rig.call(lambda driver: driver.raw(b"0H"))
    rig.run_for(0.2)
    rig.configure(half_power=False)
    rig.move("x", 10)
    assert rig.simulator.half_power
    act(rig, "full_power")
    assert not rig.simulator.half_power
    with pytest.raises(InputError, match="Half power"):
        rig.configure(half_power=True, pulse_current_control=True)


def test_double_current_mode_blocks_y():
    rig = Rig("genstepper", double_current=True, step_mode="full")
    assert rig.move("x", 10).outcome is Outcome.ARRIVED
    with raises(Refusal.BLOCKED, DeviceError, reason=DOUBLE_CURRENT):
        rig.move("y", 10)
    assert b"Y" not in sent_by(rig, lambda: act(rig, "start_pulses"))
    assert rig.simulator.pulse_word == 1


def test_a_move_typed_in_the_console_is_followed_and_stopped_on_closing():
    rig = Rig("genstepper")
    assert rig.call(lambda driver: driver.raw(b"Y+S")).endswith(b"*")
    rig.run_for(1)
    assert (rig.state("y").speed_steps_s, rig.snapshot.fault) == (800, None)
    assert rig.wait(rig.worker.close()) == []
    assert not rig.shaft("y").moving


def test_the_guided_check_finds_switches_wired_the_other_way_round():
    rig = Rig("genstepper")
    check = KIND.checks[0]
    assert rig.call(lambda driver: check.probe(driver, "x")) == 0
    rig.configure("x", invert_limit_minus=True, invert_limit_plus=True)
    rig.run_for(1)
    answer = check.answers[rig.call(lambda driver: check.probe(driver, "x"))]
    corrected = answer.correct(rig.settings, rig.axis_settings["x"])
    assert corrected == {"invert_limit_minus": False, "invert_limit_plus": False}
