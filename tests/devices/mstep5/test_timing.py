"""What the manual says, or leaves open, about when a chip obeys and how long it takes."""

import pytest

from stepdeck.base.errors import DeviceError
from stepdeck.devices.state import Outcome, Refusal
from tests.support.codes import raises
from tests.support.rig import Rig


def raw(rig, text):
    return rig.call(lambda driver: driver.raw(bytes.fromhex(text)))


def misuses(rig):
    return list(rig.simulator.chips["a"].misuses)


def test_the_estimate_allows_for_the_late_start_of_a_motor_that_chops():
    rig = Rig("mstep5", standstill_switching=True)
    future = rig.begin("a", 5000, 2000)
    rig.run_for(1)
    assert rig.state("a").position_steps == pytest.approx(rig.shaft("a").position_steps, abs=45)
    assert rig.wait(future)["a"].position_steps == 5000
    assert (rig.move("a", -1).outcome, rig.shaft("a").position_steps) == (Outcome.ARRIVED, 4999)
    assert misuses(rig) == []


@pytest.mark.parametrize("from_console", [False, True])
def test_a_halt_before_a_late_start_stops_the_motor_at_its_start(from_console):
    rig = Rig("mstep5", standstill_switching=True)
    rig.call(lambda driver: driver.set_enabled("a", True))
    if from_console:
        raw(rig, "0A 53 E7 03 00")
    else:
        rig.begin("a", 1000)
    rig.run_for(0.03)
    with raises(Refusal.MOVING, DeviceError):
        raw(rig, "0A 81")
    assert rig.stop(hard=True) == []
    rig.run_for(1)
    assert (rig.shaft("a").moving, rig.state("a").moving, misuses(rig)) == (False, False, [])
    assert rig.simulator.chips["a"].frames[-1] == b"\x50"
    assert rig.shaft("a").odometer_steps <= 1


@pytest.mark.parametrize("off_s", [0, 0.5])
def test_an_initialisation_sent_without_motor_power_is_sent_again(off_s):
    rig = Rig("mstep5", clock="internal", start_speed=100, acceleration=1203.125)
    rig.operate("Channel A", "Motor power", False)
    rig.call(lambda driver: driver.set_enabled("a", True))
    rig.run_for(off_s)
    rig.operate("Channel A", "Motor power", True)
    rig.run_for(0.5)
    assert (rig.move("a", 1000).outcome, misuses(rig)) == (Outcome.ARRIVED, [])
    setup, move = bytes.fromhex("02 7D 19 64 00"), bytes.fromhex("53 E7 03 00")
    assert list(rig.simulator.chips["a"].frames) == [setup, setup, move]


@pytest.mark.parametrize("steps", [4000, 6210, 20_000])
def test_deadlines_allow_for_a_ramp_whose_step_period_changes_evenly(steps):
    rig = Rig("mstep5")
    rig.begin("a", steps, 5000)
    assert bytes.fromhex("12 FA 14 21 0C") in rig.simulator.chips["a"].frames
    ramp_s = [(250 - 230 * step / 3105) / 100_000 + 50e-6 for step in range(min(steps // 2, 3105))]
    cruise_s = (steps - 2 * len(ramp_s)) * 250e-6
    assert rig.state("a").due_at_s - rig.clock.now_s() > 2 * sum(ramp_s) + cruise_s
    assert rig.driver.stop_time_s("a") > sum(ramp_s)
