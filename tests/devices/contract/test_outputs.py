"""Outputs, judged by the simulated pins: they can always be switched, and a restart under one shows."""

import pytest

from stepdeck.base.errors import DeviceError
from stepdeck.devices.state import Fault, Outcome, Refusal
from tests.support.codes import raises
from tests.support.outputs import CONTROLLERS, pins
from tests.support.rig import Rig

every_controller = pytest.mark.parametrize(("key", "values"), CONTROLLERS, ids=str)


def switch(rig, on, number=1):
    rig.call(lambda driver: driver.set_output(number, on))


def first_axis(rig):
    return next(iter(rig.snapshot.axes))


def motor_settings(rig):
    """All that decides whether and how a motor holds or moves, for a controller that keeps it."""
    simulator = rig.simulator
    simulator.sync()
    if rig.kind.key == "ssc1u":
        return [(node.initialised, node.auto_drive, node.is_global) for node in simulator.nodes.values()]
    if rig.kind.key == "s100smc":
        return [(motor.holding, motor.hold, motor.steps) for motor in simulator.motors.values()]
    return {word: value for word, value in simulator.unit.settings.items() if word != "o"}


@every_controller
def test_switching_straight_after_connecting_changes_nothing_else(key, values):
    rig = Rig(key, **values)
    other = {"ssc1u": [2, 5], "s100smc": [0], "casa": []}[key]
    for number in other:
        switch(rig, True, number)
    before, expected = motor_settings(rig), pins(rig.simulator)
    for on in (False, True, True, False):
        rig.stop()
        switch(rig, on)
        assert pins(rig.simulator) == expected | {1: on}
        rig.run_for(1.5)
    assert (motor_settings(rig), rig.snapshot.fault, rig.channel.errors) == (before, None, 0)
    assert not any(rig.shaft(axis).odometer_steps for axis in rig.snapshot.axes)


@every_controller
def test_moves_with_an_output_on_are_exact_and_no_restart(key, values):
    rig = Rig(key, **values)
    axis = first_axis(rig)
    switch(rig, True)
    for wait_s in (0.7, 0, 0.7):
        rig.run_for(wait_s)
        assert rig.move(axis, 50).outcome is Outcome.ARRIVED
        rig.call(lambda driver: driver.set_enabled(axis, False))
    rig.run_for(1)
    assert (rig.shaft(axis).position_steps, pins(rig.simulator)[1], rig.snapshot.fault) == (150, True, None)


@pytest.mark.parametrize(("key", "values"), [each for each in CONTROLLERS if each[0] != "casa"], ids=str)
@pytest.mark.parametrize("stops", [True, False])
def test_an_output_goes_off_at_once_while_a_motor_moves_or_stops(key, values, stops):
    rig = Rig(key, **values)
    axis = first_axis(rig)
    switch(rig, True)
    future = rig.begin(axis, 900)
    rig.run_for(0.3)
    if stops:
        rig.worker.stop()
    rig.wait(rig.worker.call(lambda driver: driver.set_output(1, False)), within_s=0.1)
    assert not pins(rig.simulator)[1]
    state = rig.wait(future)[axis]
    assert state.outcome is (Outcome.STOPPED if stops else Outcome.ARRIVED)
    assert (state.position_steps, rig.snapshot.fault) == (rig.shaft(axis).position_steps, None)


def test_a_busy_casa_unit_refuses_only_a_change():
    rig = Rig("casa")
    switch(rig, False)
    future = rig.begin("1", 900)
    switch(rig, False)
    with raises(Refusal.BUSY, DeviceError):
        switch(rig, True)
    assert (rig.wait(future)["1"].outcome, pins(rig.simulator)[1]) == (Outcome.ARRIVED, False)


@pytest.mark.parametrize("lost", range(4))
def test_one_lost_byte_leaves_no_s100smc_output_on(lost):
    rig = Rig("s100smc")
    rig.move("0", 5)
    switch(rig, True)
    rig.run_for(0.1)
    places = iter(range(1000))
    rig.simulator.damage_inbound = lambda byte: b"" if next(places) == lost else bytes([byte])
    switch(rig, False)
    assert not pins(rig.simulator)[1]


@every_controller
@pytest.mark.parametrize("has_moved", [False, True])
def test_a_restart_at_any_moment_is_a_fault_promptly(key, values, has_moved):
    within_s = 2 if key == "casa" else 0.7  # a reply that the restart cuts short is waited for
    for after_ms in range(300, 600, 11):
        rig = Rig(key, **values)
        if has_moved:
            rig.move(first_axis(rig), 20)
        switch(rig, True)
        rig.clock.call_later(after_ms / 1000, rig.simulator.power_cycle)
        rig.run_until(lambda rig=rig: rig.snapshot.fault, after_ms / 1000 + within_s)
        assert rig.snapshot.fault.code is (
            Fault.CURRENT_LOST if key == "casa" and has_moved else Fault.RESTART
        ), after_ms
        assert sum(rig.shaft(axis).odometer_steps for axis in rig.snapshot.axes) == 20 * has_moved


@every_controller
def test_a_move_does_not_hide_a_restart_just_before_it(key, values):
    rig = Rig(key, **values)
    switch(rig, True)
    rig.run_for(0.1)
    rig.simulator.power_cycle()
    rig.run_until(rig.begin(first_axis(rig), 50).done)
    assert rig.snapshot.fault.code is Fault.RESTART
    assert not rig.shaft(first_axis(rig)).odometer_steps


@every_controller
def test_the_next_program_can_switch_off_what_a_killed_one_left_on(key, values):
    rig = Rig(key, **values)
    switch(rig, True)
    rig.run_for(0.4)
    rig.channel.close()
    rig.new_worker()
    rig.wait(rig.worker.connected)
    switch(rig, False)
    assert (pins(rig.simulator)[1], rig.snapshot.fault) == (False, None)
