"""Attempts to make a link fail without the operator being told."""

import itertools

import pytest

from stepdeck.base.errors import DeviceError, ReplyError, StepdeckError
from stepdeck.devices.driver import Move
from stepdeck.devices.registry import kind_of
from stepdeck.devices.state import Fault, Link, Outcome, Quality
from tests.support.kinds import KEYS, SERIAL, STOPPABLE
from tests.support.rig import Rig

WITH_A_STOP = [key for key in SERIAL if key in STOPPABLE]
FIRST, SECOND = Fault.OVERDUE(who="A"), Fault.OVERDUE(who="B")


def odometer(rig):
    return sum(rig.shaft(axis).odometer_steps for axis in rig.simulator.shafts)


@pytest.mark.parametrize("key", WITH_A_STOP)
@pytest.mark.parametrize("trouble", ["mute", "noisy"])
def test_a_board_that_hears_but_cannot_be_heard_goes_stale_and_is_stopped(key, trouble):
    rig = Rig(key)
    axis = next(iter(rig.snapshot.axes))
    future = rig.begin(axis, 50_000)
    rig.run_for(1)
    rig.simulator.operate(lambda: setattr(rig.simulator, trouble, True))
    rig.run_for(1)
    assert rig.quality(axis) in (Quality.STALE, Quality.UNKNOWN)
    rig.run_until(lambda: not rig.shaft(axis).moving, within_s=1)
    rig.run_for(6)
    assert (rig.snapshot.link, future.result(0)[axis].outcome) == (Link.LOST, Outcome.FAULT)
    rig.wait(rig.worker.acknowledge())
    fault, made = rig.snapshot.fault, odometer(rig)
    assert fault
    rig.simulator.operate(lambda: setattr(rig.simulator, trouble, False))
    rig.run_until(lambda: rig.snapshot.link is Link.ONLINE and not rig.state(axis).moving, within_s=3)
    assert (rig.snapshot.fault, odometer(rig)) == (Fault.LINK_LOST(detail=""), made)
    assert rig.state(axis).lost or rig.state(axis).position_steps == made


@pytest.mark.parametrize("key", SERIAL)
@pytest.mark.parametrize("trouble", ["mute", "noisy", "deaf", "unplugged"])
def test_trouble_at_rest_is_a_fault_and_moves_nothing(key, trouble):
    rig = Rig(key)
    rig.simulator.operate(lambda: setattr(rig.simulator, trouble, True))
    rig.run_for(1)
    assert not {rig.quality(axis) for axis in rig.snapshot.axes} & {Quality.MEASURED, Quality.ESTIMATED}
    rig.run_until(lambda: rig.snapshot.link is Link.LOST, within_s=4)
    assert rig.snapshot.fault.code is Fault.LINK_LOST
    rig.simulator.operate(lambda: setattr(rig.simulator, trouble, False))
    rig.run_until(lambda: rig.snapshot.link is Link.ONLINE, within_s=4)
    assert rig.snapshot.fault
    assert not odometer(rig)


@pytest.mark.parametrize("key", SERIAL)
def test_noise_is_not_taken_for_a_controller(key):
    rig = Rig(key, connect=False)
    rig.simulator.noisy = True
    with pytest.raises(ReplyError, match="the simulator"):
        rig.wait(rig.worker.connected, within_s=10)


def connect_and_fail(rig):
    with pytest.raises(DeviceError) as caught:
        rig.wait(rig.worker.connected, within_s=10)
    assert caught.value.hint
    assert caught.value.code is not Fault.INTERNAL_ERROR
    assert not rig.channel.is_open
    rig.clock.sleep(5)


@pytest.mark.parametrize("stop_first", [False, True])
@pytest.mark.parametrize(("key", "really"), list(itertools.permutations(SERIAL, 2)))
def test_the_wrong_controller_is_refused_and_nothing_moves(key, really, stop_first):
    rig, kind = Rig(key, connect=False), kind_of(really)
    rig.simulator = kind.simulator(rig.clock, kind.simulator_settings())
    rig.new_worker()
    if stop_first:
        rig.worker.stop()
    connect_and_fail(rig)
    assert not odometer(rig)


@pytest.mark.parametrize("key", SERIAL)
@pytest.mark.parametrize(
    ("really", "baud"), [("genstepper", 2400), *(("s100smc", baud) for baud in (1200, 2400, 4800, 19200))]
)
def test_a_board_at_another_baud_rate_is_refused_and_nothing_moves(key, really, baud):
    rig, kind = Rig(key, connect=False), kind_of(really)
    rig.simulator = kind.simulator(rig.clock, kind.simulator_settings(baud=baud))
    rig.new_worker()
    connect_and_fail(rig)
    assert not odometer(rig)


@pytest.mark.parametrize("really", SERIAL)
@pytest.mark.parametrize(
    ("key", "baud"), [("genstepper", 2400), *(("s100smc", baud) for baud in (1200, 4800, 19200, 115200))]
)
def test_a_wrong_baud_setting_is_refused_and_nothing_moves(key, really, baud):
    rig, kind = Rig(key, connect=False, baud=baud), kind_of(really)
    rig.simulator = kind.simulator(rig.clock, kind.simulator_settings())
    rig.new_worker()
    connect_and_fail(rig)
    assert not odometer(rig)


@pytest.mark.parametrize("key", STOPPABLE)
def test_a_pc_that_slept_stops_its_run_and_says_so(key):
    rig = Rig(key, travel="-90000000:90000000")
    axis = next(iter(rig.snapshot.axes))
    future = rig.begin(axis, 1, endless=True)
    rig.clock.call_later(0.5, lambda: rig.clock.sleep(600))
    rig.run_until(future.done, within_s=601)
    assert rig.snapshot.fault == Fault.PC_SLEPT(seconds=600)
    rig.run_until(lambda: not rig.state(axis).moving, within_s=2)
    assert (rig.shaft(axis).moving, future.result()[axis].outcome) == (False, Outcome.FAULT)
    assert rig.state(axis).lost or rig.state(axis).position_steps == rig.shaft(axis).position_steps


@pytest.mark.parametrize("key", KEYS)
def test_a_move_that_was_being_loaded_when_the_pc_fell_asleep_does_not_start_when_it_wakes(key):
    rig = Rig(key)
    axis = next(iter(rig.snapshot.axes))
    rig.clock.call_later(0.004, lambda: rig.clock.sleep(600))
    with pytest.raises(StepdeckError):
        rig.wait(rig.submit(Move(axis, 100, 100)), within_s=700)
    rig.run_for(2)
    assert rig.snapshot.fault.code is Fault.PC_SLEPT
    assert not odometer(rig)


def test_acknowledging_does_not_clear_a_fault_that_was_not_yet_shown():
    rig = Rig("mstep5")
    rig.worker.call(lambda driver: driver.faults.append(FIRST), amendment=True)
    rig.wait(rig.worker.acknowledge())
    assert rig.snapshot.fault == FIRST


def test_a_second_fault_is_logged_once_and_the_first_stays(caplog):
    rig = Rig("mstep5")
    rig.call(lambda driver: driver.faults.extend([FIRST, SECOND, SECOND]))
    assert rig.snapshot.fault == FIRST
    assert caplog.text.count(str(SECOND)) == 1
    assert [getattr(record, "is_standing", False) for record in caplog.records] == [True, False]


@pytest.mark.parametrize("key", WITH_A_STOP)
def test_advice_on_a_lost_link_leaves_the_note_of_its_move_once_the_link_is_back(key):
    rig = Rig(key)
    axis = next(iter(rig.snapshot.axes))
    future = rig.begin(axis, 50_000)
    rig.run_for(1)
    rig.simulator.unplugged = True
    assert rig.wait(future)[axis].note == str(rig.snapshot.fault)
    assert rig.snapshot.fault.hint
    rig.simulator.unplugged = False
    rig.run_until(lambda: rig.snapshot.link is Link.ONLINE, within_s=3)
    assert rig.state(axis).note == str(rig.snapshot.fault) == Fault.LINK_LOST.cause


def test_a_refusal_met_while_polling_is_a_fault(monkeypatch):
    def refuse():
        raise DeviceError(FIRST)

    rig = Rig("mstep5")
    monkeypatch.setattr(rig.driver, "poll", refuse)
    rig.run_for(2)
    assert rig.snapshot.fault == FIRST


def test_a_move_with_no_readings_is_stopped_though_the_link_seems_sound(monkeypatch):
    rig = Rig("genstepper")
    rig.begin("x", 1, endless=True)
    monkeypatch.setattr(rig.driver, "poll", lambda: 0.02)
    rig.run_for(3.5)
    assert rig.snapshot.fault.code is Fault.UNSEEN_MOVE
    assert not rig.shaft("x").moving


@pytest.mark.parametrize("after_s", [0.1, 0.3, 0.45, 0.5, 0.55])
def test_a_casa_unit_that_is_still_starting_up_does_not_move_the_wrong_motor(after_s):
    """With no echo, nothing shows that it missed the choice of motor."""
    rig = Rig("casa", echo=False, prompt=False)
    rig.move("1", 5)
    rig.simulator.power_cycle()
    rig.clock.sleep(after_s)
    rig.run_until(rig.submit(Move("2", 100, 1000)).done)
    rig.run_for(2)
    assert rig.shaft("1").odometer_steps == 5
