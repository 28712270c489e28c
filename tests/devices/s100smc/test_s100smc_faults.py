"""The driver on a bad line. Whatever happens, a position that looks measured is the shaft's."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stepdeck.devices.driver import Move
from stepdeck.devices.s100smc.describe import UNWATCHED
from stepdeck.devices.state import Fault, Link, Outcome, Quality
from tests.support.rig import Rig

DAMAGE = {
    "lost": lambda byte: b"",
    "doubled": lambda byte: bytes([byte, byte]),
    "flipped": lambda byte: bytes([byte ^ 1]),
    "stray S": lambda byte: bytes([byte]) + b"S",
}


def bench(**values):
    return Rig("s100smc", **values)


def damage_nth(rig, side, index, how):
    seen = itertools.count()
    setattr(rig.simulator, f"damage_{side}", lambda byte: how(byte) if next(seen) == index else bytes([byte]))


def replace_first(rig, side, old, new):
    left = [new]
    setattr(rig.simulator, f"damage_{side}", lambda b: left.pop() if left and b == old[0] else bytes([b]))


def come_to_rest(rig):
    rig.run_until(
        lambda: rig.snapshot.link is Link.ONLINE and not any(s.moving for s in rig.snapshot.axes.values()), 30
    )
    rig.run_for(0.5)


def assert_honest(rig):
    for axis in "012":
        assert not rig.shaft(axis).moving
        if rig.quality(axis) is Quality.MEASURED:
            assert rig.state(axis).position_steps == rig.shaft(axis).position_steps


@pytest.mark.parametrize(
    ("side", "how"), [("inbound", "lost"), ("inbound", "doubled"), ("outbound", "flipped")]
)
def test_each_byte_of_a_move_damaged_in_turn(side, how):
    """The count sent is 69, which is the letter E."""
    for index in range(76):
        rig = bench(ramp=False)
        rig.move("1", 69, 960)
        rig.run_for(0.1)
        damage_nth(rig, side, index, DAMAGE[how])
        future = rig.submit(Move("1", -69, 960))
        rig.run_until(future.done)
        come_to_rest(rig)
        assert_honest(rig)
        arrived = not future.exception() and future.result()["1"].outcome is Outcome.ARRIVED
        assert rig.shaft("1").position_steps == 0 if arrived else rig.snapshot.fault, index
        if how != "doubled":
            assert rig.shaft("0").odometer_steps == rig.shaft("2").odometer_steps == 0, index


@pytest.mark.parametrize("manner", ["live", "old"])
def test_a_damaged_count_barely_turns_a_still_motor_and_is_reported(manner):
    rig = bench(counts_in_motion=manner)
    rig.move("0", 5)
    rig.run_for(0.2)
    replace_first(rig, "inbound", b"D", b"DD")
    assert rig.move("0", 500).outcome is Outcome.FAULT
    come_to_rest(rig)
    assert 0 < rig.shaft("1").odometer_steps < 5
    assert rig.quality("1") is Quality.UNKNOWN


@pytest.mark.parametrize("manner", ["live", "old", "zero", "none"])
@pytest.mark.parametrize("stop", [False, True])
def test_a_lost_start_is_not_repeated_and_old_counts_are_not_booked_again(manner, stop):
    rig = bench(counts_in_motion=manner)
    rig.move("0", 300)
    replace_first(rig, "inbound", b"E", b"")
    future = rig.begin("0", 300)
    if stop:
        rig.clock.call_later(0.3, rig.worker.stop)
    assert rig.wait(future, 10)["0"].outcome is Outcome.FAULT
    come_to_rest(rig)
    assert (rig.shaft("0").position_steps, rig.quality("0")) == (300, Quality.UNKNOWN)


@pytest.mark.parametrize("manner", ["live", "old", "zero"])
def test_a_lost_end_notice_is_made_up_for(manner):
    rig = bench(counts_in_motion=manner)
    future = rig.begin("0", 300)
    replace_first(rig, "outbound", b"S", b"")
    assert rig.wait(future, 2.5)["0"].outcome is Outcome.ARRIVED


@pytest.mark.parametrize("manner", ["live", "old", "zero"])
def test_a_lost_stop_is_made_up_for(manner):
    rig = bench(counts_in_motion=manner)
    rig.begin("0", 1, endless=True)
    rig.run_for(1)
    replace_first(rig, "inbound", b"S", b"")
    assert rig.wait(rig.worker.stop(), 0.1) == []
    assert rig.quality("0") is Quality.MEASURED
    assert_honest(rig)


@pytest.mark.parametrize(("manner", "within_s"), [("live", 1.2), ("old", 1.2), ("zero", 70), ("none", 70)])
def test_a_restart_during_a_long_move_is_noticed(manner, within_s):
    rig = bench(counts_in_motion=manner)
    rig.call(lambda driver: driver.set_output(0, True))
    rig.move("1", 5)
    future = rig.begin("0", 10_000)
    rig.run_for(2)
    rig.simulator.power_cycle()
    assert rig.wait(future, within_s)["0"].outcome is Outcome.FAULT
    come_to_rest(rig)
    assert all(rig.quality(axis) is Quality.UNKNOWN for axis in "012")
    assert rig.state("0").point("O0").on is None


def test_a_restart_at_rest_is_noticed_and_one_that_leaves_no_trace_is_harmless():
    rig = bench()
    rig.call(lambda driver: driver.set_enabled("0", True))
    rig.run_for(1)
    rig.simulator.power_cycle()
    rig.move("0", 5)
    assert [rig.shaft(axis).odometer_steps for axis in "012"] == [5, 0, 0]
    rig.simulator.power_cycle()
    rig.run_for(0.6)
    assert rig.snapshot.fault.code is Fault.RESTART


@pytest.mark.parametrize(("watch", "after_s"), [("auto", 0.3), ("auto", 0.5), ("always", 0)])
def test_a_silent_board_goes_stale_within_a_second_and_is_stopped(watch, after_s):
    rig = bench(watch=watch)
    future = rig.begin("0", 1, endless=True)
    rig.run_for(after_s)
    rig.simulator.mute = True
    rig.run_for(0.96)
    assert rig.quality("0") is Quality.STALE
    assert rig.wait(future, 0.6)["0"].outcome is Outcome.FAULT
    rig.run_for(0.05)
    assert not rig.shaft("0").moving
    rig.simulator.mute = False
    come_to_rest(rig)
    assert rig.quality("0") is Quality.MEASURED
    assert_honest(rig)


def test_a_board_that_never_answers_during_a_move_is_flagged():
    rig = bench(counts_in_motion="none")
    future = rig.begin("0", 500)
    rig.run_for(1)
    assert rig.state("0").warning == UNWATCHED
    assert rig.wait(future)["0"].warning == ""


def test_a_stray_start_at_rest_moves_nothing():
    rig = bench()
    rig.move("0", 5)
    rig.run_for(0.2)
    replace_first(rig, "inbound", b"?", b"E")
    rig.run_for(2)
    assert [rig.shaft(axis).odometer_steps for axis in "012"] == [5, 0, 0]


def test_a_count_that_may_have_overflowed_loses_the_position():
    rig = bench(travel="-9:99000000")
    future = rig.begin("0", 1, 3840, endless=True)
    rig.clock.sleep(2**24 / 3840 + 10)
    rig.wait(future)
    come_to_rest(rig)
    assert rig.quality("0") is Quality.UNKNOWN


EVENTS = st.one_of(
    st.tuples(st.just("move"), st.sampled_from("012"), st.sampled_from([1, -2, 69, -83, 157, 400, -400])),
    st.tuples(st.sampled_from(["stop", "power", "press"])),
    st.tuples(
        st.just("spell"),
        st.sampled_from(["mute", "deaf", "noisy", "unplugged", "delay_s"]),
        st.floats(0.01, 1.5),
    ),
    st.tuples(st.just("inbound"), st.integers(0, 80), st.sampled_from(["lost", "doubled"])),
    st.tuples(st.just("outbound"), st.integers(0, 80), st.sampled_from(sorted(DAMAGE))),
)


def schedule(rig, after_s, kind, *details):
    simulator = rig.simulator

    def spell(name, seconds):
        simulator.operate(lambda: setattr(simulator, name, 0.4 if name == "delay_s" else True))
        rig.clock.call_later(seconds, lambda: simulator.operate(lambda: setattr(simulator, name, 0)))

    acts = {
        "move": lambda axis, steps: rig.submit(Move(axis, steps, 480)),
        "stop": rig.worker.stop,
        "power": simulator.power_cycle,
        "press": lambda: rig.press_limit("0", 1),
        "spell": spell,
        "inbound": lambda index, how: damage_nth(rig, "inbound", index, DAMAGE[how]),
        "outbound": lambda index, how: damage_nth(rig, "outbound", index, DAMAGE[how]),
    }
    rig.clock.call_later(after_s, lambda: acts[kind](*details))


@settings(max_examples=60)
@given(
    st.sampled_from(["live", "old", "zero", "none"]),
    st.lists(
        st.tuples(st.sampled_from([1, -69, 157, 400]), st.floats(0, 0.9), EVENTS), min_size=1, max_size=4
    ),
)
def test_moves_with_any_mishap_at_any_instant(manner, rounds):
    rig = bench(counts_in_motion=manner, travel="-500:500")
    for steps, after_s, event in rounds:
        before = rig.shaft("0").position_steps
        schedule(rig, after_s, *event)
        future = rig.submit(Move("0", steps, 480))
        rig.run_until(future.done, 30)
        if not future.exception() and future.result()["0"].outcome is Outcome.ARRIVED:
            assert rig.shaft("0").position_steps == before + steps
        rig.run_for(2.5)
        come_to_rest(rig)
        rig.simulator.damage_inbound = rig.simulator.damage_outbound = None
        rig.run_for(0.5)
        assert_honest(rig)
        rig.press_limit("0", 1, False)
        rig.wait(rig.worker.acknowledge())
        for axis in "012":
            rig.call(lambda driver, axis=axis: driver.set_position(axis, rig.shaft(axis).position_steps))


@pytest.mark.parametrize("has_counts", [False, True])
def test_a_restart_while_a_move_is_set_up_never_leaves_a_false_position(has_counts):
    """The start then runs the 100 steps of power-on, on motors that were to stay still."""
    strayed = 0
    for after_ms in range(0, 160, 2):
        rig = Rig("s100smc")
        if has_counts:
            rig.move("1", 7)
        rig.clock.call_later(after_ms / 1000, rig.simulator.power_cycle)
        future = rig.submit(Move("1", -30, 200))
        rig.run_until(future.done)
        rig.run_for(2)
        strayed += bool(rig.shaft("0").odometer_steps)
        for axis, state in rig.snapshot.axes.items():
            shaft = rig.shaft(axis)
            assert not shaft.moving
            assert state.lost or state.position_steps == shaft.position_steps, after_ms
            assert rig.snapshot.fault or axis == "1" or not shaft.odometer_steps, after_ms
    assert strayed
