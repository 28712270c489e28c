"""The driver against the simulator, on a sound line."""

import pytest

from stepdeck.base.errors import DeviceError, InputError, StoppedError
from stepdeck.devices.driver import Move
from stepdeck.devices.s100smc.describe import waiting_for
from stepdeck.devices.state import Outcome, Quality, Refusal
from tests.support.codes import raises
from tests.support.rig import Rig

MANNERS = ["live", "old", "zero", "none"]


def bench(**values):
    return Rig("s100smc", **values)


def shafts(rig):
    return [rig.shaft(axis).position_steps for axis in "012"]


def shown(rig):
    assert all(rig.quality(axis) is Quality.MEASURED for axis in "012")
    assert not rig.snapshot.fault
    return [rig.state(axis).position_steps for axis in "012"]


def test_connecting_and_waiting_only_ask():
    rig = bench()
    rig.run_for(3)
    rig.wait(rig.worker.close())
    assert set(rig.heard_since(0)) == set(b"?")


def test_the_bytes_of_a_move():
    rig = bench(step_mode="half", hold=True, limit_plus=False)
    rig.move("1", 1)
    rig.run_for(0.2)
    at_s = rig.clock.now_s()
    rig.move("1", -19_367, 128)
    rig.run_for(0.2)
    load, _, rest = rig.heard_since(at_s).partition(b"E")
    assert load == (
        b"M0CM0t\x80\x00fHrD\x00\x00?M2CM2t\x80\x00fHrD\x00\x00?"
        b"M1cM1t\x00\x1efT\x00\x3cHt\x00\x1e?T\x00\x3c?l1CL1cRRfHDKk?c"
    )
    assert rest.replace(b"?", b"") == b"SSM1rD\x00\x00l1CL1c"
    assert max(len(record.request) for record in rig.channel.traffic(with_polls=True)) == 3
    assert rig.simulator.wrong_bytes == 0


@pytest.mark.parametrize("ramp", [True, False])
def test_moves_of_any_length_are_exact(ramp):
    rig, position = bench(ramp=ramp), 0
    for steps in (0, 1, -1, 2, -2, 3, 0x45, 0x4553, 65_535, -65_536, 70_000, 65_535 + 119):
        position += steps
        assert rig.move("2", steps, 3840).outcome is Outcome.ARRIVED
        assert shown(rig) == shafts(rig) == [0, 0, position]
    assert rig.shaft("0").odometer_steps == rig.shaft("1").odometer_steps == 0


@pytest.mark.parametrize("manner", MANNERS)
@pytest.mark.parametrize(
    ("notice", "echo", "delay_s"), [("first", True, 0), ("last", False, 0.05), ("alone", False, 0.016)]
)
def test_every_reading_of_the_manual_works(manner, notice, echo, delay_s):
    rig = bench(counts_in_motion=manner, limit_notice=notice, idle_stop_reply=echo, travel="-900:900")
    rig.simulator.delay_s = delay_s
    assert [rig.move("1", 400).outcome for _ in range(3)] == [Outcome.ARRIVED] * 2 + [Outcome.LIMIT]
    for _ in range(2):
        future = rig.begin("1", -900)
        rig.run_for(1)
        assert rig.stop() == []
        assert future.result(0)["1"].outcome is Outcome.STOPPED
    assert rig.stop() == []
    assert shown(rig) == shafts(rig)


def test_the_others_wait_and_the_position_is_an_estimate():
    rig = bench()
    future = rig.begin("1", 500)
    rig.run_for(1)
    assert [rig.quality(axis) for axis in "012"] == [Quality.MEASURED, Quality.ESTIMATED, Quality.MEASURED]
    for axis in "02":
        with raises(Refusal.BLOCKED, DeviceError, reason=waiting_for(["1"])):
            rig.move(axis, 5)
    rig.stop(["0"])
    assert future.result(0)["1"].outcome is Outcome.STOPPED
    assert not any(state.blocked for state in rig.snapshot.axes.values())
    assert shown(rig) == shafts(rig)


@pytest.mark.parametrize("after_s", [0, 0.015, 0.04, 0.07, 0.09, 0.12, 0.2])
@pytest.mark.parametrize("limit", [False, True])
def test_an_interruption_around_the_join_of_a_split_move(after_s, limit):
    rig = bench(ramp=False)
    future = rig.begin("0", 70_000, 3840)
    interrupt = (lambda: rig.press_limit("0", 1)) if limit else rig.worker.stop
    rig.clock.call_later(65_535 / 3840 + after_s, interrupt)
    assert rig.wait(future)["0"].outcome is (Outcome.LIMIT if limit else Outcome.STOPPED)
    rig.run_for(2)
    assert shown(rig) == shafts(rig)
    assert 65_500 < shafts(rig)[0] <= 65_535 + (after_s > 0.05) * 800


@pytest.mark.parametrize("after_ms", range(1, 125, 4))
def test_a_stop_during_the_set_up_is_the_next_frame(after_ms):
    rig = bench()
    future = rig.submit(Move("0", 0x4553, 240))
    stop_at_s = rig.clock.now_s() + after_ms / 1000
    rig.clock.call_later(after_ms / 1000, rig.worker.stop)
    rig.run_for(1)
    sent = [r for r in rig.channel.traffic(with_polls=True) if r.at_s > stop_at_s and not r.reply]
    assert sent[0].request == b"S"
    assert sent[0].at_s - stop_at_s < 0.006
    assert isinstance(future.exception(0), StoppedError) or future.result()["0"].outcome is Outcome.STOPPED
    assert shown(rig) == shafts(rig)
    assert rig.simulator.motors["0"].steps == 0


def test_a_group_waits_for_its_slowest_and_longest():
    rig = bench()
    states = rig.wait(rig.submit(Move("0", 5, 3840), Move("1", -70_000, 3840), Move("2", 300, 30)))
    assert {state.outcome for state in states.values()} == {Outcome.ARRIVED}
    assert shown(rig) == shafts(rig) == [5, -70_000, 300]


def test_one_motors_limit_stops_the_group_and_says_so():
    rig = bench(travel="-200:5000")
    states = rig.wait(rig.submit(Move("0", 2000, 240), Move("2", -2000, 240)))
    assert (states["0"].outcome, states["2"].outcome) == (Outcome.STOPPED, Outcome.LIMIT)
    assert "Motor 2's limit" in states["0"].note
    assert [point.key for point in states["2"].points if point.latched] == ["L−"]
    assert shown(rig) == shafts(rig)


def test_a_disarmed_limit_is_passed_and_rules_out_homing():
    rig = bench(travel="-50:50", limit_plus=False)
    assert rig.move("0", 80).outcome is Outcome.ARRIVED
    assert "off for + moves" in rig.driver.homing_obstacle("0", 1)
    assert rig.driver.homing_obstacle("0", -1) == ""


def test_a_motor_backs_off_a_shared_input_and_is_protected_again_at_the_other_end():
    rig = bench(travel="-300:300", shared_limit=True)
    assert rig.move("0", 999).position_steps == 300
    assert rig.move("0", 20).position_steps == 300
    assert rig.move("0", -999).outcome is Outcome.LIMIT
    assert shown(rig) == shafts(rig) == [-300, 0, 0]


@pytest.mark.parametrize("leave_steps", [0, 30])
def test_a_stuck_switch_is_ignored_only_once_and_only_so_far(leave_steps):
    rig = bench(shared_limit=True, leave_steps=leave_steps)
    future = rig.begin("0", 999)
    rig.run_for(1)
    rig.press_limit("0", 1)
    met_at = rig.wait(future)["0"].position_steps
    for _ in range(2):
        state = rig.move("0", -500)
        assert (state.outcome, state.position_steps) == (Outcome.LIMIT, met_at - leave_steps)


def test_a_switch_of_unknown_side_is_left_only_on_request():
    rig = bench(travel="-500:0", shared_limit=True)
    assert "Leave limit switch" in rig.move("0", -200).note
    assert "100 steps" in rig.call(lambda driver: driver.act("leave", "0", 0))
    assert rig.move("0", -200).outcome is Outcome.ARRIVED
    assert "100 on motor 0, 0 on motor 1" in rig.call(lambda driver: driver.act("counts", "", 0))


def test_half_step_recounts_the_position():
    rig = bench()
    rig.move("0", 50)
    rig.configure("0", step_mode="half")
    assert (rig.state("0").position_steps, rig.state("0").microsteps) == (100, 2)
    rig.move("0", 2)
    assert [motor.full_step for motor in rig.simulator.motors.values()] == [False, True, True]


def test_disabling_releases_one_motor_and_moves_none():
    rig = bench(hold=True)
    rig.move("0", 10)
    rig.call(lambda driver: driver.set_enabled("0", False))
    rig.run_for(1)
    rig.move("1", 10)
    assert [motor.holding for motor in rig.simulator.motors.values()] == [False, True, True]
    assert shown(rig) == shafts(rig) == [10, 10, 0]


def test_a_plain_move_neither_releases_a_motor_that_was_left_holding_nor_holds_another():
    rig = bench(connect=False)
    rig.simulator.put(b"M0HD\x00\x00M1HD\x00\x00M2D\x00\x00E")
    rig.clock.sleep(1)
    rig.wait(rig.worker.connected)
    for axis in "02":
        rig.move(axis, 10)
        assert [motor.holding for motor in rig.simulator.motors.values()] == [True, True, False]
    rig.call(lambda driver: driver.set_enabled("1", False))
    assert [motor.holding for motor in rig.simulator.motors.values()] == [True, False, False]
    rig.move("1", 10)
    rig.configure("0", hold=False)
    rig.move("2", 10)
    assert [motor.holding for motor in rig.simulator.motors.values()] == [False, True, False]


def test_outputs_at_rest_and_during_a_move():
    rig = bench()
    assert rig.state("0").point("O1").on is None
    rig.call(lambda driver: driver.set_output(1, True))
    assert b"O1" in rig.heard_since(0)
    future = rig.begin("2", 100)
    rig.call(lambda driver: driver.set_output(0, True))
    rig.call(lambda driver: driver.set_output(1, False))
    assert rig.wait(future)["2"].outcome is Outcome.ARRIVED
    assert rig.simulator.outputs == {"0": True, "1": False}
    assert [rig.state("0").point(key).on for key in ("O0", "O1")] == [True, False]
    with pytest.raises(InputError, match="0 or 1"):
        rig.call(lambda driver: driver.set_output(2, True))


def test_a_run_from_the_console_is_followed_and_loses_only_that_position():
    rig = bench()
    rig.move("0", 10)
    rig.run_for(0.2)
    assert rig.call(lambda driver: driver.raw(b"M1t\x00\x10D\x00\xc8E?")).startswith(b"?")
    assert rig.state("1").moving
    rig.run_until(lambda: not rig.state("1").moving, 2)
    assert [rig.state(axis).lost for axis in "012"] == [False, True, False]
    assert rig.move("0", 10).position_steps == 20
    assert shafts(rig) == [20, 200, 0]


@pytest.mark.parametrize("speed", [5, 500])
def test_connecting_shows_a_run_left_behind_and_does_not_stop_it(speed):
    rig = bench()
    rig.begin("1", 1, speed, endless=True)
    rig.run_for(1)
    rig.new_worker()
    rig.run_for(4)
    assert rig.shaft("1").moving
    assert (rig.state("1").moving, rig.state("1").commanded) == (True, False)
    assert rig.state("0").blocked == waiting_for(["1"])
    assert rig.stop() == []
    assert not rig.shaft("1").moving


def test_never_watching_sends_nothing_during_a_move():
    rig = bench(watch="never")
    future = rig.begin("0", 500)
    at_s = rig.clock.now_s() + 0.01
    rig.run_for(1.5)
    assert rig.heard_since(at_s) == b""
    assert rig.wait(future)["0"].outcome is Outcome.ARRIVED


def test_another_baud_rate():
    assert bench(baud=1200).move("0", 300).outcome is Outcome.ARRIVED


@pytest.mark.parametrize(("manner", "answers"), [("live", [0]), ("none", [1])])
def test_the_guided_checks_probes(manner, answers):
    rig, found = bench(counts_in_motion=manner), []
    for check in (check for check in rig.kind.checks if check.probe):
        for steps in check.moves_steps:
            rig.move("1", steps, check.speed_steps_s)
        found.append(rig.call(lambda driver, check=check: check.probe(driver, "1")))
    assert found == answers
