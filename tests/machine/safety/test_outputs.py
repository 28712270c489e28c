"""Named outputs at every kind of stop, and after a crash. Every result is judged by the simulated pins."""

import errno
import itertools

import pytest

from stepdeck.base.errors import DeviceError, FileError, StoppedError
from stepdeck.machine import actions, controller_record
from stepdeck.machine.motion import homing, moves
from stepdeck.machine.refusals import Obstacle
from stepdeck.machine.workspace import setup_edits
from stepdeck.machine.workspace.config import StopState
from tests.support.codes import raises
from tests.support.shop import Shop

WITH_OUTPUTS = ["ssc1u", "s100smc", "casa"]


def mill(key="ssc1u"):
    """A table, and a spindle on another controller."""
    shop = Shop("genstepper", key, travel="-500:90000")
    shop.set_up(homing="minus")
    head = shop.machine.devices[1]
    setup_edits.name_point(shop.machine.output_at(head, head.kind.outputs[0]), "Spindle")
    return shop


def switch(shop, name, on):
    shop.run(actions.set_output(shop.machine.point(name), on))


def is_on(shop, name="Spindle"):
    return shop.pin(shop.machine.point(name))


def lose_the_table(shop):
    shop.device.simulator.unplugged = True


STOPS = {
    "stop all": lambda shop: shop.machine.stop_all(),
    "halt": lambda shop: shop.machine.stop_all(hard=True),
    "ctrl-c": lambda shop: shop.machine.interrupt(),
    "a fault elsewhere": lose_the_table,
    "closing": lambda shop: shop.run(shop.machine.disconnect_all()),
}


@pytest.mark.parametrize("key", WITH_OUTPUTS)
@pytest.mark.parametrize("stop", STOPS)
def test_every_stop_switches_an_output_that_was_switched_by_hand(key, stop):
    shop = mill(key)
    switch(shop, "Spindle", True)
    assert is_on(shop)
    STOPS[stop](shop)
    shop.idle(4)
    assert not is_on(shop)


def test_each_output_goes_to_its_own_stop_state_however_it_was_switched():
    shop = mill()
    machine, head = shop.machine, shop.machine.devices[1]
    for number, name, state in ((2, "Clamp", StopState.KEEP), (3, "Brake", StopState.ON)):
        setup_edits.name_point(machine.output_at(head, number), name)
        setup_edits.set_stop_state(machine.point(name), state)
    pins = head.simulator.nodes[1].outputs
    pins.update({1: True, 2: True, 3: False, 4: True})  # as another program left them
    shop.run(machine.stop_all())
    assert pins == {1: False, 2: True, 3: True, 4: True}


def test_a_casa_unit_that_is_busy_at_a_stop_is_switched_when_its_move_ends():
    shop = mill("casa")
    switch(shop, "Spindle", True)
    lift, steps = shop.first_axis_of("B"), itertools.count()
    shop.start(moves.move_by(lift, 3000))
    shop.run_until(lambda: shop.shaft(lift).moving)
    shop.machine.stop_all()
    shop.run_until(lambda: not is_on(shop) or next(steps) > 20_000)
    assert not is_on(shop)


def test_an_axis_s_own_stop_switches_nothing():
    shop = mill()
    switch(shop, "Spindle", True)
    shop.run(shop.machine.stop(shop.machine.axes))
    shop.idle(1)
    assert is_on(shop)


@pytest.mark.parametrize("cause", ["a fault", "disconnecting the spindle"])
def test_whatever_stops_the_spindle_stops_the_feed_too(cause):
    shop = Shop("genstepper", "ssc1u", "s100smc")
    setup_edits.name_point(shop.machine.output_at(shop.machine.devices[1], 1), "Spindle")
    switch(shop, "Spindle", True)
    feed = shop.start(moves.move_by(shop.axis, 80_000))
    if cause == "a fault":
        shop.machine.devices[2].simulator.unplugged = True
    else:
        shop.idle(0.5)
        shop.machine.devices[1].begin_closing()
    shop.run_until(feed.done, 10)
    shop.idle(0.5)
    assert (is_on(shop), shop.shaft().moving, shop.shaft().position_steps < 20_000) == (False, False, True)


@pytest.mark.parametrize("key", WITH_OUTPUTS)
@pytest.mark.parametrize("has_the_name", [True, False])
def test_after_a_crash_the_spindle_is_off_before_another_controller_moves(key, has_the_name, caplog):
    shop = mill(key)
    switch(shop, "Spindle", True)
    shop.restart(cleanly=False, connect=False)
    spindle = shop.machine.point("Spindle")
    if not has_the_name:
        setup_edits.name_point(spindle, "")
    shop.run(shop.machine.connect(shop.device))
    assert (shop.pin(spindle), "Spindle" in caplog.messages[-1]) == (False, True)
    shop.run(homing.home(shop.axis))


@pytest.mark.parametrize("ending", ["a kill", "a lost link and an exit", "a damaged record"])
def test_nothing_moves_while_a_spindle_that_was_left_on_cannot_be_reached(ending, user_home):
    shop = mill()
    head = shop.machine.devices[1]
    switch(shop, "Spindle", True)
    head.simulator.unplugged = True
    if ending == "a lost link and an exit":
        shop.run_until(lambda: head.snapshot.fault)
        assert shop.run(shop.machine.disconnect_all()) == ["Spindle could not be switched off."]
    shop.restart(cleanly=False, connect=False)
    for path in (user_home / "controllers").iterdir() if ending == "a damaged record" else ():
        path.write_bytes(b"\0" * 40)
    shop.run(shop.machine.connect_all())
    shop.run(shop.machine.alarms.acknowledge())
    with raises(Obstacle.OUTPUT_OWED, DeviceError, output="Spindle", level="off"):
        shop.run(homing.home(shop.axis))
    head.simulator.unplugged = False
    shop.connect()
    assert (is_on(shop), shop.shaft().odometer_steps) == (False, 0)
    shop.run(homing.home(shop.axis))


def test_keep_is_the_way_past_a_controller_that_is_gone_for_good():
    shop = mill()
    switch(shop, "Spindle", True)
    shop.machine.devices[1].simulator.unplugged = True
    shop.restart(cleanly=False, connect=False)
    shop.run(shop.machine.connect_all())
    setup_edits.set_stop_state(shop.machine.point("Spindle"), StopState.KEEP)
    assert shop.run(moves.move_by(shop.axis, 5)).moved_steps == 5


def test_an_output_that_was_left_on_purpose_outlasts_later_programs_but_not_their_stops():
    shop = mill()
    switch(shop, "Spindle", True)
    shop.machine.gate.stop_states.leave_as_set()
    for cleanly in (True, True, False):
        shop.restart(cleanly=cleanly)
        shop.run(moves.move_by(shop.axis, 5))
        assert is_on(shop)
    shop.run(shop.machine.stop_all())
    assert not is_on(shop)


def test_a_program_that_only_looks_switches_nothing_and_leaves_the_note():
    shop = mill()
    switch(shop, "Spindle", True)
    shop.restart(cleanly=False, connect=False)
    shop.machine.only_looks = True
    shop.connect()
    shop.run(shop.machine.disconnect_all())
    assert is_on(shop)
    shop.restart()
    assert not is_on(shop)


def test_an_output_waits_for_its_note_and_a_stop_does_not():
    shop = mill()
    shop.disk.stall(5)
    switching = shop.start(actions.set_output(shop.machine.point("Spindle"), True))
    shop.idle(2)
    assert not is_on(shop)
    shop.run(shop.machine.stop_all(), within_s=1)
    shop.idle(5)
    assert (type(switching.exception()), is_on(shop)) == (StoppedError, False)


def test_an_output_that_cannot_be_noted_is_not_switched_on(monkeypatch):
    def full(*_arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    shop = mill()
    with monkeypatch.context() as patch:
        patch.setattr(controller_record, "write_atomically", full)
        with raises(Obstacle.OUTPUT_NOT_NOTED, FileError) as caught:
            switch(shop, "Spindle", True)
        assert "No space" in caught.value.message.values["error"]
    assert not is_on(shop)
    switch(shop, "Spindle", True)
    assert is_on(shop)


def test_a_stop_that_misses_a_spindle_left_on_purpose_is_still_owed_by_later_programs():
    shop = mill()
    switch(shop, "Spindle", True)
    shop.machine.gate.stop_states.leave_as_set()
    shop.restart(connect=False)
    shop.machine.devices[1].simulator.unplugged = True
    shop.run(shop.machine.connect_all())
    shop.run(moves.move_by(shop.axis, 5))
    shop.run(shop.machine.stop_all())
    shop.restart(connect=False)
    shop.run(shop.machine.connect(shop.device))
    with raises(Obstacle.OUTPUT_OWED, DeviceError, output="Spindle", level="off"):
        shop.run(moves.move_by(shop.axis, 5))
    shop.machine.devices[1].simulator.unplugged = False
    shop.restart()
    assert not is_on(shop)


def test_closing_overtakes_a_connection_that_was_only_just_asked_for():
    shop = Shop("ssc1u", connect=False)
    shop.start(shop.machine.connect_all())
    shop.run(shop.machine.disconnect_all())
    shop.idle(2)
    assert not shop.device.is_wanted_open


@pytest.mark.parametrize("clamp_at", [(0, 1), (1, 0)], ids=["one controller", "two"])
def test_all_that_a_crash_left_on_is_told_in_one_message(clamp_at):
    shop = Shop("ssc1u", "s100smc")
    for name, (place, index) in {"Spindle": (0, 0), "Clamp": clamp_at}.items():
        device = shop.machine.devices[place]
        setup_edits.name_point(shop.machine.output_at(device, device.kind.outputs[index]), name)
        switch(shop, name, True)
    shop.restart(cleanly=False, connect=False)
    told = []
    shop.machine.gate.stop_states.tell = told.append
    shop.run(shop.machine.connect(shop.device))
    assert (is_on(shop), is_on(shop, "Clamp")) == (False, False)
    assert [("Spindle" in text, "Clamp" in text) for text in told] == [(True, True)]
