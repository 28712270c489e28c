"""What the drivers make of a 9600-baud line, on simulated time. The benchmarks add the PC's own time."""

from itertools import pairwise
from statistics import mean

import pytest

from stepdeck.devices.driver import Move
from stepdeck.devices.state import Outcome
from tests.support.rig import Rig

BYTE_S = 1 / 960
FAR = "-9000000:9000000"


def behind(timer_s, key, *, delay_s=0.0, **values):
    rig = Rig(key, connect=False, travel=FAR, **values)
    rig.simulator.latency_timer_s, rig.simulator.delay_s = timer_s, delay_s
    rig.wait(rig.worker.connected)
    return rig


def dead_times_s(rig, distances_steps, thinking_s=0.0):
    """At the shaft, from each move's last step to the next one's start."""
    axis = next(iter(rig.snapshot.axes))
    rig.move(axis, distances_steps[0])
    shaft, spans_s = rig.shaft(axis), []

    def note(profile, direction, now_s, start=shaft.start):
        spans_s.append((now_s, now_s + profile.duration_s))
        start(profile, direction, now_s)

    shaft.start = note
    for steps in distances_steps:
        assert rig.move(axis, steps).outcome is Outcome.ARRIVED
        if thinking_s:
            rig.run_for(thinking_s)
    return [later[0] - earlier[1] for earlier, later in pairwise(spans_s)]


MOVES = [200, -200, 333, -250, 200, 410, -200]


@pytest.mark.parametrize(
    ("key", "values", "most_bytes", "most_ms"),
    [
        ("ssc1u", {}, 61, 85),
        ("ssc1u", {"auto_drive": True, "ramp_rate": 255}, 62, 85),
        ("genstepper", {}, 80, 130),
        ("s100smc", {}, 78, 130),
        ("s100smc", {"counts_in_motion": "old"}, 91, 145),
    ],
)
def test_dead_time_between_moves(key, values, most_bytes, most_ms):
    assert max(dead_times_s(behind(0, key, **values), MOVES)[1:]) <= most_bytes * BYTE_S
    assert mean(dead_times_s(behind(0.016, key, **values), MOVES)) <= most_ms / 1000


def test_short_moves_teach_as_well_as_long_ones_that_an_s100smc_would_show_a_stray_run():
    rig = behind(0, "s100smc", ramp=False)
    assert max(dead_times_s(rig, [40, -41, 42, -43, 44])[1:]) <= 78 * BYTE_S


@pytest.mark.parametrize("key", ["ssc1u", "genstepper", "s100smc"])
def test_a_caller_that_saves_its_progress_loses_only_that_time(key):
    at_once_s, later_s = (mean(dead_times_s(behind(0, key), MOVES, each_s)) for each_s in (0, 0.03))
    assert later_s - at_once_s == pytest.approx(0.03, abs=0.002)


@pytest.mark.parametrize(
    ("key", "lamp", "control"),
    [
        ("ssc1u", ("4", "I2"), ("Node 4", "Ground input 2")),
        ("genstepper", ("y", "L+"), ("Motor Y", "Limit +")),
    ],
)
def test_a_series_of_single_steps_leaves_time_for_every_other_reading(key, lamp, control):
    rig = behind(0.016, key)
    axis = next(iter(rig.snapshot.axes))
    rig.move(axis, 1)
    was_on = rig.state(lamp[0]).point(lamp[1]).on
    rig.operate(*control)
    for _ in range(30):
        rig.move(axis, 1)
        assert not any(state.is_stale(rig.clock.now_s()) for state in rig.snapshot.axes.values())
    assert rig.state(lamp[0]).point(lamp[1]).on is not was_on


def updates_a_second(rig, movers, seconds=3):
    """Of the slowest."""
    axes = list(rig.snapshot.axes)[:movers]
    rig.submit(*(Move(axis, 900_000, 800) for axis in axes))
    rig.run_until(lambda: rig.state(axes[0]).moving)
    rig.run_for(2)
    rig.worker.samples.clear()
    rig.run_for(seconds)
    places = {(sample.axis, sample.state.position_steps) for sample in rig.worker.samples}
    return min(sum(each == axis for each, _ in places) for axis in axes) / seconds


@pytest.mark.parametrize(
    ("key", "values", "movers", "least"),
    [
        ("ssc1u", {"nodes": "1"}, 1, 58),
        ("ssc1u", {}, 4, 27),
        ("genstepper", {}, 1, 40),
        ("genstepper", {}, 2, 24),
    ],
)
def test_position_updates_behind_a_16_ms_adapter(key, values, movers, least):
    assert updates_a_second(behind(0.016, key, **values), movers) >= least


@pytest.mark.parametrize(("timer_s", "delay_s"), [(0.06, 0), (0, 0.06)])
@pytest.mark.parametrize("movers", [1, 16])
def test_sixteen_ssc1u_nodes_behind_a_60_ms_adapter(timer_s, delay_s, movers):
    rig = behind(timer_s, "ssc1u", delay_s=delay_s, nodes="1-16")
    assert updates_a_second(rig, movers) >= 4
    rig.operate("Node 16", "Ground input 4")
    end_s = rig.clock.now_s() + 10
    while rig.state("16").point("I4").on:
        rig.worker.step()
        assert rig.clock.now_s() < end_s
        assert not any(state.is_stale(rig.clock.now_s()) for state in rig.snapshot.axes.values())
    assert (rig.stop(), rig.snapshot.fault) == ([], None)
    assert all(
        state.position_steps == rig.shaft(axis).position_steps for axis, state in rig.snapshot.axes.items()
    )


def test_sixteen_ssc1u_nodes_arrive_together_behind_a_60_ms_adapter():
    rig = behind(0, "ssc1u", delay_s=0.06, nodes="1-16")
    ended = rig.wait(rig.submit(*(Move(axis, 3000, 800) for axis in rig.snapshot.axes)))
    assert ({state.outcome for state in ended.values()}, rig.snapshot.fault) == ({Outcome.ARRIVED}, None)


@pytest.mark.parametrize(("nodes", "most_ms"), [("1", 14), ("1-16", 18)])
def test_an_awaited_ssc1u_input_is_seen_promptly(nodes, most_ms):
    rig = behind(0, "ssc1u", nodes=nodes)
    rig.driver.awaited = frozenset([("1", "I2")])
    rig.run_for(1)
    waits_s = []
    for turn in range(30):
        is_grounded, at_s = turn % 2 == 0, rig.clock.now_s() + 0.06 + turn / 997
        rig.clock.call_later(
            at_s - rig.clock.now_s(), lambda on=is_grounded: rig.operate("Node 1", "Ground input 2", on)
        )
        rig.run_until(lambda on=is_grounded: rig.state("1").point("I2").on is not on)
        waits_s.append(rig.clock.now_s() - at_s)
        assert not any(state.is_stale(rig.clock.now_s()) for state in rig.snapshot.axes.values())
    assert mean(waits_s) <= most_ms / 1000
