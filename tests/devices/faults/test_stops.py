"""Attempts to make a stop late, or to bring an old move back."""

import threading

import pytest

from stepdeck.base.errors import DeviceError, StoppedError
from stepdeck.devices.driver import Move
from stepdeck.devices.link.inbox import Errand, Inbox, StopOrder, Ticket
from stepdeck.devices.state import Fault, Link, Outcome, Quality, Refusal
from tests.support.codes import raises
from tests.support.kinds import KEYS, SERIAL, STOPPABLE
from tests.support.rig import Rig

every_kind = pytest.mark.parametrize("key", KEYS)
stoppable = pytest.mark.parametrize("key", STOPPABLE)
HALTS = {
    "ssc1u": bytes.fromhex("03 C1 0A 01 03 41"),
    "genstepper": b"1E0E",
    "s100smc": b"S",
}
FAR = "-90000000:90000000"


def running(key, **values):
    rig = Rig(key, travel=FAR, **values)
    axis, other = list(rig.snapshot.axes)[:2]
    future = rig.begin(axis, 50_000)
    rig.run_for(0.5)
    assert rig.shaft(axis).moving
    return rig, axis, other, future


def odometer(rig):
    return sum(rig.shaft(axis).odometer_steps for axis in rig.simulator.shafts)


def frames_since(rig, serial):
    records = rig.channel.traffic(with_polls=True, after_serial=serial)
    return [record.request for record in records if not record.reply]


def last_serial(rig):
    return rig.channel.traffic(with_polls=True)[-1].serial


@every_kind
def test_a_stop_drops_200_queued_commands(key):
    rig = Rig(key)
    axis, ran = next(iter(rig.snapshot.axes)), []
    futures = [rig.submit(Move(axis, 10, 100)) for _ in range(100)]
    futures += [rig.worker.call(ran.append) for _ in range(100)]
    rig.stop()
    rig.run_for(3)
    assert all(isinstance(future.exception(0), StoppedError) for future in futures)
    assert (ran, odometer(rig)) == ([], 0)


@stoppable
def test_a_flood_of_commands_starves_neither_readings_nor_a_stop(key):
    rig, axis, _, _ = running(key)
    futures = [rig.worker.call(lambda driver: driver.channel.pause(0.02)) for _ in range(200)]
    qualities = set()
    rig.after_step = lambda: qualities.add(rig.quality(axis))
    rig.run_until(futures[120].done)
    assert Quality.STALE not in qualities
    rig.clock.call_later(0.007, lambda: rig.worker.stop(hard=True))
    rig.run_until(lambda: not rig.shaft(axis).moving or rig.state(axis).stopping, within_s=0.02)
    assert isinstance(futures[-1].exception(0), StoppedError)


@pytest.mark.parametrize("key", HALTS)
def test_at_any_point_of_a_start_the_halt_is_the_next_frame_and_cuts_none(key):
    for after_ms in range(0, 180, 3):
        rig = Rig(key)
        axis, asked = next(iter(rig.snapshot.axes)), []
        future = rig.submit(Move(axis, 0x5345, rig.kind.default_speed_steps_s))  # its bytes spell S and E

        def halt(rig=rig, asked=asked):
            asked += [rig.clock.now_s(), last_serial(rig), rig.worker.stop(hard=True)]

        rig.clock.call_later(after_ms / 1000, halt)
        rig.run_until(lambda asked=asked: asked and asked[2].done())
        asked_at_s, serial, stopped = asked
        assert b"".join(frames_since(rig, serial)).replace(b"\0", b"").startswith(HALTS[key]), after_ms
        record = next(r for r in rig.channel.traffic(with_polls=True, after_serial=serial) if not r.reply)
        assert record.at_s - asked_at_s < 0.012
        assert stopped.result() == []
        made = odometer(rig)
        rig.run_for(0.6)
        assert future.exception(0) or future.result()[axis].outcome is Outcome.STOPPED
        assert made == odometer(rig) == rig.state(axis).position_steps
        assert not rig.snapshot.fault


@pytest.mark.parametrize(("key", "steps", "speed"), [("ssc1u", 270_000, 2550), ("s100smc", 70_000, 3840)])
@pytest.mark.parametrize("offset_s", [-0.2, -0.004, 0.001, 0.01, 0.04, 0.08, 0.12])
def test_a_stop_between_the_parts_of_a_long_move_drops_the_rest(key, steps, speed, offset_s):
    rig = Rig(key, travel=FAR)
    axis = next(iter(rig.snapshot.axes))
    future = rig.begin(axis, steps, speed)
    rig.run_for(0.1)
    boundary_s = rig.shaft(axis).ends_at_s
    while rig.clock.now_s() < boundary_s - 1.5:
        rig.clock.sleep(0.5)
        rig.run_for(0.01)
    rig.run_for(boundary_s + offset_s - rig.clock.now_s())
    assert rig.stop() == []
    made = odometer(rig)
    rig.run_for(1)
    assert future.result(0)[axis].outcome is Outcome.STOPPED
    assert made == odometer(rig) < steps
    # An SSC1U node that is stopped with its next part preloaded forgets how far it went.
    assert rig.state(axis).position_steps == made or (key == "ssc1u" and rig.state(axis).lost)


def test_a_halt_does_not_wait_behind_stops():
    rig, axis, _, _ = running("genstepper", slope=100)
    serial = last_serial(rig)
    stops = [rig.worker.stop([axis]) for _ in range(50)] + [rig.worker.stop(hard=True)]
    rig.worker.step()
    assert frames_since(rig, serial) == [b"1E0E"]
    assert [rig.wait(stop) for stop in stops] == [[]] * 51


def test_a_stop_does_not_wait_for_a_silent_node_and_its_fault_comes_once():
    rig = Rig("ssc1u", travel=FAR)
    rig.submit(Move("1", 90_000, 1000), Move("2", 90_000, 1000))
    rig.run_for(0.5)
    del rig.simulator.nodes[2]
    rig.simulator.shafts["2"].halt()
    rig.clock.call_later(0.06, lambda: rig.worker.stop(["1"]))
    rig.run_for(0.075)
    assert not rig.shaft("1").moving
    assert rig.stop() == ["2"]
    rig.run_for(4)
    assert rig.snapshot.fault.values["who"] == "Node 2"
    rig.wait(rig.worker.acknowledge())
    assert rig.move("1", 4000).outcome is Outcome.ARRIVED


@stoppable
def test_a_stop_that_is_lost_on_the_way_is_sent_again(key):
    rig, axis, _, _ = running(key)
    setattr(rig.simulator, name := "deaf" if key in SERIAL else "unplugged", True)
    rig.worker.stop([axis])
    rig.run_for(0.05)
    setattr(rig.simulator, name, False)
    rig.run_until(lambda: not rig.shaft(axis).moving, within_s=1.5)


def test_a_ramp_that_never_ends_becomes_a_halt_and_a_fault():
    rig, axis, _, future = running("genstepper")
    rig.simulator.motors[axis].slope = 1
    assert rig.stop([axis]) == [axis]
    rig.run_for(0.2)
    assert not rig.shaft(axis).moving
    assert rig.snapshot.fault.code is Fault.UNCONFIRMED_STOP
    assert future.result(0)[axis].outcome is Outcome.FAULT


def test_a_stop_sent_before_connecting_waits_for_a_long_ramp():
    rig, axis, _, _ = running("genstepper", slope=150)
    rig.run_for(5)
    rig.axis_settings = dict.fromkeys(rig.kind.axis_ids, rig.kind.axis_settings())
    rig.new_worker()
    began_s = rig.clock.now_s()
    assert rig.stop() == []
    assert rig.clock.now_s() - began_s > 4
    assert (rig.shaft(axis).moving, rig.snapshot.fault) == (False, None)


@pytest.mark.parametrize("key", HALTS)
def test_a_stop_is_sent_to_a_board_that_never_answers_but_is_not_called_confirmed(key):
    rig, axis, _, _ = running(key)
    rig.simulator.mute = True
    rig.new_worker()
    assert axis in rig.stop()
    assert not rig.shaft(axis).moving


def test_a_halt_asked_while_the_cable_is_out_is_still_a_halt_when_it_is_back():
    rig, axis, _, _ = running("genstepper", slope=100)
    rig.run_for(3)
    rig.simulator.unplugged = True
    rig.run_until(lambda: rig.snapshot.link is Link.LOST)
    assert axis in rig.stop(hard=True)
    rig.simulator.unplugged = False
    rig.run_until(lambda: not rig.shaft(axis).moving, within_s=1.2)


@stoppable
@pytest.mark.parametrize("after_s", [0.0, 0.02, 0.1, 0.45, 0.52, 0.6, 0.8])
def test_a_stop_during_a_reconnect_ends_and_nothing_resumes(key, after_s):
    rig, axis, _, _ = running(key)
    rig.simulator.unplugged, stops = True, []
    rig.run_until(lambda: rig.snapshot.link is Link.LOST)
    rig.simulator.unplugged = False
    rig.clock.call_later(after_s, lambda: stops.append(rig.worker.stop(hard=True)))
    rig.run_until(lambda: stops and stops[0].done(), within_s=3)
    assert axis in stops[0].result() or not rig.shaft(axis).moving
    rig.run_until(lambda: rig.snapshot.link is Link.ONLINE and not rig.state(axis).moving, within_s=3)
    assert not rig.shaft(axis).moving


@stoppable
@pytest.mark.parametrize("after_s", [0.0, 0.003, 0.02, 0.06, 0.15, 1.9])
def test_a_halt_during_or_after_closing_is_answered(key, after_s):
    rig, axis, _, _ = running(key)
    stops = []
    rig.clock.call_later(after_s, lambda: stops.append(rig.worker.stop(hard=True)))
    assert rig.wait(rig.worker.close(), within_s=2) == []
    rig.clock.sleep(2)
    assert stops[0].done()
    assert not rig.shaft(axis).moving


@stoppable
def test_a_stop_after_closing_on_a_dead_link_is_not_called_confirmed(key):
    rig, axis, _, future = running(key)
    rig.simulator.unplugged = True
    assert rig.wait(rig.worker.close(), within_s=2) == [axis]
    assert rig.worker.stop().result(0) == [axis]
    assert future.result(0)[axis].outcome is Outcome.FAULT


def test_closing_halts_a_motor_whose_ramp_is_too_long():
    rig, axis, _, _ = running("genstepper", slope=100)
    rig.run_for(5)
    assert rig.wait(rig.worker.close(), within_s=1.5) == []
    assert not rig.shaft(axis).moving


@every_kind
def test_a_fault_between_two_legs_voids_the_series_even_once_acknowledged(key):
    rig = Rig(key)
    axis = next(iter(rig.snapshot.axes))
    ticket = rig.worker.ticket([axis])
    rig.wait(rig.worker.move(lambda _driver: [Move(axis, 10, 100)], [axis], ticket))
    fault = Fault.OVERDUE(who=axis)
    rig.call(lambda driver: driver.faults.append(fault))
    rig.wait(rig.worker.acknowledge())
    with raises(Refusal.FAULTED, DeviceError, fault=fault):
        rig.wait(rig.worker.move(lambda _driver: [Move(axis, 10, 100)], [axis], ticket))
    assert odometer(rig) == 10


def test_a_jog_keeps_its_lease_when_another_axis_is_stopped_just_as_it_starts():
    rig = Rig("ssc1u")
    start = rig.driver.start

    def interrupted(moves):
        start(moves)
        rig.worker.stop(["2"])
        rig.channel.give_way()

    rig.driver.start = interrupted
    state = rig.wait(rig.begin("1", 50_000, jog=True), within_s=1)["1"]
    assert (state.outcome, rig.shaft("1").moving) == (Outcome.STOPPED, False)


def test_a_stop_from_a_signal_handler_in_the_middle_of_queueing_still_drops_the_move():
    inbox = Inbox()
    job = Errand(lambda: None, StopOrder((), False).future, Ticket([(inbox, "x")]))
    inbox.put_stop(StopOrder(("x",), False))
    inbox.errands.append(job)  # the rest of the `put` that the signal broke into
    inbox.take_stops()
    assert inbox.next_errand() is None
    assert isinstance(job.future.exception(0), StoppedError)


@pytest.mark.parametrize("key", ["genstepper", "mstep5"])
def test_a_worker_that_fails_halts_its_motors_and_answers_everyone(key, monkeypatch):
    rig, axis, _, future = running(key)
    monkeypatch.setattr(rig.worker._watchdog, "faults_of_moves", lambda _now_s: 1 / 0)
    thread = threading.Thread(target=rig.worker.run)
    thread.start()
    thread.join()
    rig.clock.sleep(0.01)
    assert not rig.shaft(axis).moving
    assert future.result(0)[axis].outcome is Outcome.FAULT
    with raises(Fault.INTERNAL_ERROR, DeviceError):
        rig.worker.call(print).result(0)


@stoppable
def test_whoever_waited_for_a_stop_sees_the_axis_at_rest(key):
    rig, axis, _, _ = running(key)
    seen = []
    stop = rig.worker.stop([axis])
    stop.add_done_callback(lambda _: seen.append(rig.state(axis)))
    rig.wait(stop)
    assert (seen[0].moving, seen[0].position_steps) == (False, rig.shaft(axis).position_steps)


def test_a_halt_of_sixteen_nodes_across_a_slow_network_is_confirmed():
    rig = Rig("ssc1u", nodes="1-16", travel=FAR, connect=False)
    rig.simulator.delay_s = 0.06
    rig.wait(rig.worker.connected)
    rig.submit(*(Move(axis, 50_000, 500) for axis in rig.snapshot.axes))
    rig.run_until(lambda: rig.shaft("16").moving)
    assert rig.stop(hard=True) == []
    assert not any(rig.shaft(axis).moving for axis in rig.snapshot.axes)
