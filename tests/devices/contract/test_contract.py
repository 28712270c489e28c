"""What every driver promises, whatever its controller."""

from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stepdeck.base.errors import DeviceError, StoppedError
from stepdeck.devices.driver import Move
from stepdeck.devices.link.starting import JOG_NOTE
from stepdeck.devices.settings import fields
from stepdeck.devices.state import LIMIT_KEYS, Link, Outcome, PointKind, Quality, Refusal
from tests.support.codes import raises
from tests.support.kinds import KEYS, STOPPABLE
from tests.support.rig import Rig

every_kind = pytest.mark.parametrize("key", KEYS)
stoppable = pytest.mark.parametrize("key", STOPPABLE)


def first_two(rig):
    return list(rig.snapshot.axes)[:2]


def odometers(rig):
    return {axis: rig.shaft(axis).odometer_steps for axis in rig.simulator.shafts}


@every_kind
def test_connecting_polling_enabling_and_closing_move_nothing(key):
    rig = Rig(key)
    assert rig.snapshot.link is Link.ONLINE
    assert rig.snapshot.identity
    for axis in rig.snapshot.axes:
        assert rig.quality(axis) in (Quality.MEASURED, Quality.ESTIMATED)
        rig.call(lambda driver, axis=axis: driver.set_enabled(axis, True))
        assert rig.state(axis).enabled
    for _ in range(50):
        rig.run_for(0.1)
        assert all(rig.quality(axis) is not Quality.STALE for axis in rig.snapshot.axes)
    assert rig.wait(rig.worker.close(), within_s=2) == []
    assert not any(odometers(rig).values())
    assert not rig.snapshot.fault
    assert not rig.channel.is_open


@every_kind
def test_moves_are_exact_and_move_only_their_own_axis(key):
    rig = Rig(key)
    for axis in first_two(rig):
        position = 0
        for steps in (0, 1, -1, 2, -2, 3, 777, -1500):
            before = odometers(rig)
            state = rig.move(axis, steps)
            position += steps
            assert (state.outcome, state.position_steps, state.moving) == (Outcome.ARRIVED, position, False)
            assert rig.shaft(axis).position_steps == position
            assert odometers(rig) == {**before, axis: before[axis] + abs(steps)}


@every_kind
def test_a_move_is_shown_under_way_and_takes_about_the_time_announced(key):
    rig = Rig(key)
    axis, speed = first_two(rig)[0], rig.kind.default_speed_steps_s
    steps = -round(4 * speed)
    future = rig.begin(axis, steps)
    began_s = rig.clock.now_s()
    rig.run_for(2)
    state = rig.state(axis)
    assert (state.moving, state.outcome, state.target_steps) == (True, None, steps)
    assert state.position_steps == pytest.approx(rig.shaft(axis).position_steps, abs=0.25 * speed)
    assert state.speed_steps_s == pytest.approx(-rig.driver.nearest_speed(axis, speed), rel=0.05)
    rig.wait(future)
    assert rig.clock.now_s() - began_s == pytest.approx(
        rig.driver.move_time_s(Move(axis, steps, speed)), abs=0.8
    )
    assert rig.state(axis).speed_steps_s == 0


@every_kind
def test_a_moving_axis_refuses_another_move(key):
    rig = Rig(key)
    axis = first_two(rig)[0]
    first = rig.begin(axis, 1000)
    with raises(Refusal.MOVING, DeviceError):
        rig.move(axis, 5)
    assert rig.wait(first)[axis].position_steps == rig.shaft(axis).position_steps == 1000


@every_kind
def test_set_position_renames_the_place_without_moving(key):
    rig = Rig(key)
    axis = first_two(rig)[0]
    rig.move(axis, 100)
    rig.call(lambda driver: driver.set_position(axis, -40))
    rig.run_for(1)
    assert rig.state(axis).position_steps == -40
    assert rig.move(axis, 50).position_steps == 10
    assert rig.shaft(axis).position_steps == 150


@every_kind
def test_declarations_are_complete(key):
    rig = Rig(key)
    kind, axis = rig.kind, first_two(rig)[0]
    for struct in (kind.settings, kind.axis_settings, kind.simulator_settings):
        assert set(fields(struct)) == set(struct.__struct_fields__)
        for field in fields(struct).values():
            assert field.title
            assert field.help
            assert field.check(field.default) == field.default
    assert not set(fields(kind.settings)) & set(fields(kind.axis_settings))
    slowest, fastest = rig.driver.speed_range(axis)
    assert 0 < slowest <= kind.default_speed_steps_s <= fastest
    assert rig.driver.nearest_speed(axis, fastest) == pytest.approx(fastest)
    assert kind.describe(kind.parse_raw(kind.raw_example), b"")
    points = [point for state in rig.snapshot.axes.values() for point in state.points]
    assert all(point.number in kind.outputs for point in points if point.kind is PointKind.OUTPUT)


@every_kind
def test_the_raw_example_is_harmless_and_the_driver_carries_on(key):
    rig = Rig(key)
    axis = first_two(rig)[0]
    rig.move(axis, 10)
    rig.call(lambda driver: driver.raw(rig.kind.parse_raw(rig.kind.raw_example)))
    assert rig.move(axis, 10).position_steps == rig.shaft(axis).position_steps == 20


@every_kind
@given(request_bytes=st.binary(max_size=12), reply=st.binary(max_size=40))
def test_any_traffic_can_be_described(key, request_bytes, reply):
    assert isinstance(Rig(key, connect=False).kind.describe(request_bytes, reply), str)


@stoppable
@pytest.mark.parametrize("hard", [False, True])
def test_a_stop_is_confirmed_and_never_looks_like_an_arrival(key, hard):
    rig = Rig(key)
    axis = first_two(rig)[0]
    rig.call(lambda driver: driver.update(axis, homed=True))
    future = rig.begin(axis, 50_000)
    rig.run_for(1)
    assert rig.stop([axis], hard=hard) == []
    state = future.result(0)[axis]
    assert not rig.shaft(axis).moving
    assert (state.outcome, state.homed) == (Outcome.STOPPED, not hard)
    assert 0 < state.position_steps == rig.shaft(axis).position_steps < 50_000
    assert rig.quality(axis) is Quality.MEASURED
    assert rig.move(axis, -7).position_steps == rig.shaft(axis).position_steps == state.position_steps - 7


@stoppable
def test_a_stop_at_rest_is_confirmed_and_voids_older_tickets(key):
    rig = Rig(key)
    axis = first_two(rig)[0]
    ticket = rig.worker.ticket([axis])
    assert rig.stop() == []
    with pytest.raises(StoppedError):
        rig.wait(rig.worker.move(lambda _driver: [Move(axis, 10, 100)], [axis], ticket))
    assert not any(odometers(rig).values())
    assert not rig.snapshot.fault


@stoppable
@pytest.mark.parametrize("direction", [-1, 1])
def test_a_limit_ends_the_move_and_lets_the_axis_move_away(key, direction):
    rig = Rig(key, travel="-600:600")
    axis = first_two(rig)[0]
    state = rig.move(axis, direction * 5000)
    assert state.outcome is Outcome.LIMIT
    assert state.position_steps == rig.shaft(axis).position_steps
    rig.run_for(1)
    assert rig.state(axis).point(LIMIT_KEYS[direction]).latched
    assert rig.move(axis, direction * 50).outcome is Outcome.LIMIT
    back = rig.move(axis, -rig.state(axis).position_steps)
    assert (back.outcome, back.position_steps, rig.shaft(axis).position_steps) == (Outcome.ARRIVED, 0, 0)
    rig.call(lambda driver: driver.clear_latches())
    assert not rig.state(axis).point(LIMIT_KEYS[direction]).latched


@stoppable
def test_an_endless_run_goes_on_until_stopped(key):
    rig = Rig(key)
    axis = first_two(rig)[0]
    future = rig.begin(axis, -1, endless=True)
    rig.run_for(6)
    assert rig.shaft(axis).moving
    assert rig.state(axis).target_steps is None
    assert rig.stop() == []
    assert future.result(0)[axis].outcome is Outcome.STOPPED
    assert rig.state(axis).position_steps == rig.shaft(axis).position_steps < 0


@stoppable
def test_two_axes_start_together(key):
    rig = Rig(key)
    first, second = first_two(rig)
    speed = rig.kind.default_speed_steps_s
    states = rig.wait(rig.submit(Move(first, 900, speed), Move(second, -400, speed)))
    assert {axis: state.position_steps for axis, state in states.items()} == {first: 900, second: -400}
    assert (rig.shaft(first).position_steps, rig.shaft(second).position_steps) == (900, -400)
    assert {state.outcome for state in states.values()} == {Outcome.ARRIVED}
    assert rig.shaft(first).started_at_s == pytest.approx(rig.shaft(second).started_at_s, abs=0.03)


@stoppable
def test_a_new_process_can_stop_what_a_dead_one_left_running(key):
    rig = Rig(key)
    axis = first_two(rig)[1]
    rig.begin(axis, 1, endless=True)
    rig.run_for(0.5)
    rig.new_worker()
    assert rig.stop() == []
    assert not rig.shaft(axis).moving


@stoppable
def test_closing_stops_what_was_started_within_two_seconds(key):
    rig = Rig(key)
    axis = first_two(rig)[0]
    future = rig.begin(axis, 1, endless=True)
    rig.run_for(1)
    assert rig.wait(rig.worker.close(), within_s=1.5) == []
    assert not rig.shaft(axis).moving
    assert future.result(0)[axis].outcome is Outcome.STOPPED


@stoppable
def test_a_jog_that_is_not_renewed_is_stopped(key):
    rig = Rig(key)
    axis = first_two(rig)[0]
    future = rig.begin(axis, 50_000, jog=True)
    for _ in range(10):
        rig.run_for(0.2)
        rig.worker.renew_jog(axis)
    assert rig.shaft(axis).moving
    rig.run_until(lambda: rig.state(axis).stopping or future.done(), within_s=0.55)
    state = rig.wait(future, within_s=2)[axis]
    assert state.outcome is Outcome.STOPPED
    assert state.note == JOG_NOTE


@stoppable
def test_a_pulled_cable_is_a_fault_that_stays_and_nothing_resumes(key):
    rig = Rig(key)
    axis = first_two(rig)[0]
    future = rig.begin(axis, 50_000)
    rig.run_for(0.5)
    rig.operate("Faults", "Cable pulled")
    rig.run_for(1)
    assert rig.quality(axis) in (Quality.STALE, Quality.UNKNOWN)
    assert (rig.snapshot.link, future.result(0)[axis].outcome) == (Link.LOST, Outcome.FAULT)
    assert axis in rig.stop()
    rig.operate("Faults", "Cable pulled", False)
    rig.run_until(lambda: rig.snapshot.link is Link.ONLINE and not rig.state(axis).moving, within_s=5)
    assert not rig.shaft(axis).moving
    assert rig.state(axis).outcome is Outcome.FAULT
    assert rig.state(axis).lost or rig.state(axis).position_steps == rig.shaft(axis).position_steps
    with raises(Refusal.UNACKNOWLEDGED, DeviceError):
        rig.move(axis, 5)
    rig.run_for(2)
    rig.wait(rig.worker.acknowledge())
    assert rig.move(axis, 5).outcome is Outcome.ARRIVED


@stoppable
def test_a_power_cycle_in_mid_move_is_a_fault_and_loses_the_position(key):
    rig = Rig(key)
    axis = first_two(rig)[0]
    future = rig.begin(axis, round(3 * rig.kind.default_speed_steps_s))
    rig.run_for(1)
    rig.simulator.power_cycle()
    assert rig.wait(future, within_s=10)[axis].outcome is Outcome.FAULT
    rig.run_for(3)
    assert rig.snapshot.fault
    assert rig.quality(axis) is Quality.UNKNOWN
    rig.wait(rig.worker.acknowledge())
    before = rig.shaft(axis).position_steps
    assert rig.move(axis, 20).outcome is Outcome.ARRIVED
    assert rig.shaft(axis).position_steps == before + 20


@stoppable
@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 1),
            st.integers(-900, 900),
            st.sampled_from(["wait", "stop", "halt", "press"]),
            st.floats(0, 0.8),
        ),
        max_size=6,
    )
)
def test_the_position_is_the_shafts_after_any_moves_stops_and_limits(key, script):
    rig = Rig(key, travel="-700:700")
    for which, steps, ending, after_s in script:
        axis, direction = first_two(rig)[which], 1 if steps > 0 else -1
        target = rig.state(axis).position_steps + steps
        future = rig.submit(Move(axis, steps, rig.kind.default_speed_steps_s))
        acts = {
            "wait": lambda: None,
            "stop": lambda axis=axis: rig.worker.stop([axis]),
            "halt": lambda: rig.worker.stop(hard=True),
            "press": lambda axis=axis, direction=direction: rig.press_limit(axis, direction),
        }
        rig.clock.call_later(after_s, acts[ending])
        rig.run_for(after_s + 0.01)
        rig.run_until(lambda axis=axis, future=future: future.done() and not rig.state(axis).moving)
        rig.press_limit(axis, direction, False)
        assert not rig.snapshot.fault
        for each in first_two(rig):
            assert not rig.shaft(each).moving
            assert (rig.state(each).position_steps, rig.state(each).lost) == (
                rig.shaft(each).position_steps,
                False,
            )
        if not future.exception() and future.result()[axis].outcome is Outcome.ARRIVED:
            assert rig.shaft(axis).position_steps == target


@every_kind
def test_the_console_has_words_for_ordinary_traffic_and_for_replies_that_a_stop_cuts(key):
    rig = Rig(key)
    axis = first_two(rig)[0]
    rig.move(axis, 50)
    for turn in range(12 if rig.kind.can_stop else 0):
        moving = rig.begin(axis, 1000)
        rig.clock.call_later(0.05 + 0.0037 * turn, partial(rig.worker.stop, None, hard=bool(turn % 2)))
        rig.wait(moving)
    for record in rig.channel.traffic(with_polls=True):
        words = rig.kind.describe(record.request, record.reply)
        assert words, record
        assert not any(false in words for false in ("Not understood", "Not asked for", "was reset")), record


@every_kind
def test_counting_settings_are_settings_of_the_device_or_its_axes(key):
    kind = Rig(key).kind
    assert set(kind.counting_settings) <= fields(kind.settings).keys() | fields(kind.axis_settings).keys()
