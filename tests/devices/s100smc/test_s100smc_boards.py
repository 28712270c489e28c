"""Boards that differ from the usual one in ways that the manual allows."""

import itertools
import os

import pytest

from stepdeck.base.errors import DeviceError
from stepdeck.devices.driver import Move
from stepdeck.devices.state import Outcome, Quality
from tests.support.rig import Rig


def bench(**values):
    return Rig("s100smc", **values)


def take_suggestion(rig, axis):
    rig.run_for(1)
    suggested = dict(rig.state(axis).suggested)
    rig.configure(axis if "ramp" in suggested else None, **suggested)
    rig.wait(rig.worker.acknowledge())
    rig.call(lambda driver: driver.set_position(axis, rig.shaft(axis).position_steps))
    return suggested


@pytest.mark.parametrize("manner", ["live", "old"])
@pytest.mark.parametrize(
    ("quirks", "remedy"),
    [
        ({"low_byte_first": True}, {"count_bytes": "low_first"}),
        ({"last_motor_first": True}, {"count_motors": "2_first"}),
        ({"ramps_uncounted": True}, {"counts_include_ramps": False}),
        (
            {"low_byte_first": True, "ramps_uncounted": True},
            {"count_bytes": "low_first", "counts_include_ramps": False},
        ),
        ({"longer_ramps": True}, {"ramp": False}),
        ({"doubled_counts": True}, {"trust_counts": False}),
        ({"counts_in_motion": "stops"}, {"watch": "never"}),
    ],
    ids=str,
)
def test_the_guided_checks_first_move_names_and_suggests_the_setting(quirks, remedy, manner):
    rig = bench(**{"counts_in_motion": manner} | quirks)
    assert rig.move("0", 100, 100).outcome is Outcome.FAULT
    assert all(name in rig.snapshot.fault.hint for name in remedy)
    assert "cable" not in str(rig.snapshot.fault)
    assert take_suggestion(rig, "0") == remedy
    for steps in (100, -700, 1):
        target = rig.shaft("0").position_steps + steps
        state = rig.move("0", steps)
        assert (state.outcome, state.position_steps, state.lost) == (Outcome.ARRIVED, target, False)
        assert rig.shaft("0").position_steps == target


def test_a_count_that_the_time_does_not_allow_is_never_a_position():
    rig = bench(low_byte_first=True)
    future = rig.begin("0", 1, endless=True)
    rig.run_for(0.6)
    rig.stop()
    assert (future.result(0)["0"].outcome, rig.quality("0")) == (Outcome.FAULT, Quality.UNKNOWN)
    assert dict(rig.state("0").suggested) == {"count_bytes": "low_first"}


@pytest.mark.parametrize(("after_s", "is_known"), [(0.2, False), (0.9, True), (1.6, False)])
def test_without_the_ramps_in_its_counts_a_stop_keeps_the_position_only_between_them(after_s, is_known):
    rig = bench(ramps_uncounted=True, counts_include_ramps=False)
    future = rig.begin("0", 300)
    rig.run_for(after_s)
    rig.stop()
    state = future.result(0)["0"]
    assert (state.outcome, state.lost, rig.snapshot.fault) == (Outcome.STOPPED, not is_known, None)
    assert state.lost or state.position_steps == rig.shaft("0").position_steps


@pytest.mark.parametrize("mishap", ["stop", "limit", "restart", "lost start"])
def test_with_counts_that_are_not_trusted_only_a_whole_move_keeps_the_position(mishap):
    rig = bench(doubled_counts=True, trust_counts=False, travel="-900:400" if mishap == "limit" else "-9:999")
    rig.move("0", 5)
    if mishap == "lost start":
        rig.simulator.damage_inbound = lambda byte: b"" if byte == ord("E") else bytes([byte])
    future = rig.begin("0", 500)
    rig.clock.call_later(1, {"stop": rig.worker.stop, "restart": rig.simulator.power_cycle}.get(mishap, list))
    assert rig.wait(future)["0"].outcome is not Outcome.ARRIVED
    rig.run_for(1)
    assert rig.quality("0") is Quality.UNKNOWN


def test_a_port_that_never_answered_gets_two_bytes_and_the_owner_is_told_why():
    rig = bench(connect=False, firmware="earlier")
    with pytest.raises(DeviceError, match=r"\(baud\).*motor power off.*earlier firmware"):
        rig.wait(rig.worker.connected)
    rig.clock.sleep(5)
    assert rig.heard_since(0) == b"??"
    assert not any(rig.shaft(axis).odometer_steps for axis in "012")
    rig.simulator.put(bytes(19))
    rig.clock.sleep(1)
    assert rig.shaft("0").moving


def test_a_board_left_in_mid_command_can_still_be_stopped():
    rig = bench(connect=False)
    rig.simulator.put(b"M0IED")
    assert rig.stop() == []
    assert not rig.shaft("0").moving


def on_its_switch(**values):
    """As homing with no offset leaves it, and then connected afresh."""
    rig = bench(travel="-300:300", shared_limit=True, **values)
    rig.move("0", -999)
    rig.new_worker()
    rig.wait(rig.worker.connected)
    return rig


def test_on_a_switch_of_unknown_side_nothing_is_guessed():
    rig = on_its_switch()
    for steps in (50, -50, 50):
        assert "closed_switch" in rig.move("0", steps).note
    assert rig.shaft("0").position_steps == -300


@pytest.mark.parametrize("told_by", ["setting", "caller"])
def test_once_told_the_side_it_may_move_away_and_not_further_in(told_by):
    rig = on_its_switch(closed_switch="minus" if told_by == "setting" else "unknown")
    if told_by == "caller":
        rig.call(lambda driver: driver.expect_on_switch("0", -1))
    assert (rig.move("0", -50).outcome, rig.shaft("0").position_steps) == (Outcome.LIMIT, -300)
    assert (rig.move("0", 150).outcome, rig.shaft("0").position_steps) == (Outcome.ARRIVED, -150)
    assert (rig.move("0", 999).outcome, rig.shaft("0").position_steps) == (Outcome.LIMIT, 300)


def test_a_wrong_side_costs_no_more_than_the_steps_to_leave():
    rig = on_its_switch(leave_steps=30)
    for _ in range(3):
        rig.call(lambda driver: driver.expect_on_switch("0", 1))
        assert "leave_steps" in rig.move("0", -200).note
    assert rig.shaft("0").position_steps == -330


def test_a_side_that_is_known_is_not_overruled():
    rig = bench(travel="-300:300", shared_limit=True)
    rig.move("0", 999)
    rig.call(lambda driver: driver.expect_on_switch("0", -1))
    assert (rig.move("0", 50).outcome, rig.shaft("0").position_steps) == (Outcome.LIMIT, 300)


def test_backing_off_keeps_the_position_where_a_trip_would_lose_it():
    rig = bench(travel="-300:300", shared_limit=True, ramps_uncounted=True, counts_include_ramps=False)
    rig.move("0", -999)
    state = rig.move("0", 150)
    assert (state.outcome, state.lost, state.position_steps) == (Outcome.ARRIVED, False, -150)


def record_step_delays(shaft):
    """For each motion that the shaft really begins, the timer ticks of every step."""
    begun, start = [], shaft.start

    def recording(profile, direction, now_s):
        times_s = [profile.time_of_s(steps) for steps in range(int(min(profile.steps, 50)) + 1)]
        begun.append([round((later - earlier) * 3840) for earlier, later in itertools.pairwise(times_s)])
        start(profile, direction, now_s)

    shaft.start = recording
    return begun


def one_step_ramp(delay):
    return {"start_speed": 3840 / (delay + 1)}, 3840 / delay, [delay + 1, *[delay] * 6, delay + 1], "other"


RAMPED = ({"start_speed": 3840 / 23}, 3840 / 20, [23, 22, 21, 20, 20, 21, 22, 23])
SLOW = ({"ramp": False}, 3840 / 200, [200] * 8)
SWEEPS = [(*SLOW, "other"), one_step_ramp(ord("T"))]
if "STEPDECK_DRAWS" in os.environ:
    SWEEPS += [(*RAMPED, move_before) for move_before in ("other", "same", "none")]
    SWEEPS += map(one_step_ramp, b"?CDEFHILMORScfhlort")  # delays whose bytes are command letters


@pytest.mark.parametrize(("values", "speed", "ticks", "move_before"), SWEEPS)
def test_no_lost_byte_changes_the_rate_the_ramp_or_the_step_mode(values, speed, ticks, move_before):
    for index in itertools.count():
        rig = bench(**values)
        if move_before != "none":
            rig.move("1", -8, speed if move_before == "same" else 3840)
            rig.run_for(0.1)
        rig.configure("1", step_mode="half")
        begun, seen = record_step_delays(rig.shaft("1")), itertools.count()
        rig.simulator.damage_inbound = lambda byte, s=seen, i=index: b"" if next(s) == i else bytes([byte])
        future = rig.submit(Move("1", 8, speed))
        rig.run_until(lambda rig=rig, future=future: future.done() or rig.state("1").moving)
        was_lost_before_the_start = next(seen) > index
        rig.run_until(future.done)
        if not future.exception() and future.result()["1"].outcome is Outcome.ARRIVED:
            assert (begun, rig.shaft("1").direction) == ([ticks], 1), index
            assert not rig.simulator.motors["1"].full_step, index
        else:
            assert rig.snapshot.fault, index
            assert all(min(each) >= min(ticks) and each[0] == ticks[0] for each in begun), index
        assert rig.shaft("0").odometer_steps == rig.shaft("2").odometer_steps == 0, index
        if not was_lost_before_the_start:
            break
    assert index > 40


def test_delays_that_the_board_still_has_are_not_sent_again():
    rig = bench()

    def delays_sent_for(axis):
        at_s = rig.clock.now_s()
        rig.move(axis, 200)
        return b"t\x00\x10" in rig.heard_since(at_s)

    assert [delays_sent_for(axis) for axis in "0010"] == [True, False, True, True]
    rig.call(lambda driver: driver.raw(b"M0t\x00\x01"))
    assert delays_sent_for("0")
