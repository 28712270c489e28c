"""A move that follows at once relies on what the last one's end proved. Mishaps between them still show.

`STEPDECK_THOROUGH=1` damages every byte, in more ways, instead of a sample.
"""

import pytest

from stepdeck.devices.driver import Move
from stepdeck.devices.state import Fault, Link, Outcome, Quality
from tests.devices.ssc1u.bench import THOROUGH, Slip, doubled, flipped, lost, outcome_of
from tests.support.rig import Rig

BOARDS = {
    "ssc1u": ("ssc1u", {"nodes": "1,3,11", "ramp_rate": 255}),
    "genstepper": ("genstepper", {"stop_rate": 960}),
    "s100smc": ("s100smc", {"ramp": False}),
    "s100smc, old counts": ("s100smc", {"ramp": False, "counts_in_motion": "old"}),
}
DAMAGES = {"lost": lost, "doubled": doubled} | (
    {"bit 1": flipped(2), "bit 6": flipped(64)} if THOROUGH else {}
)
STEPS, SPEED = 69, 960
"""69 is the S100SMC's letter for a start."""


def nearly_there(board, timer_s):
    """With 20 ms of a move to go."""
    key, values = BOARDS[board]
    rig = Rig(key, connect=False, **values)
    rig.simulator.latency_timer_s = timer_s
    rig.wait(rig.worker.connected)
    axis = next(iter(rig.snapshot.axes))
    future = rig.begin(axis, STEPS + 1, SPEED)
    rig.run_until(lambda: rig.shaft(axis).moving)
    return rig, axis, future, rig.shaft(axis).ends_at_s - 0.02 - rig.clock.now_s()


def go_back(rig, axis, first):
    """The outcome, if it got as far as a second move."""
    if outcome_of(rig, first, axis) is not Outcome.ARRIVED:
        return None
    return outcome_of(rig, rig.submit(Move(axis, -STEPS, SPEED)), axis)


def assert_truthful(rig, axis, outcome):
    rig.run_for(1)
    rig.run_until(lambda: rig.snapshot.link is Link.ONLINE, within_s=5)
    rig.run_until(lambda: not any(state.moving for state in rig.snapshot.axes.values()), within_s=30)
    for each in rig.snapshot.axes:
        shaft = rig.shaft(each)
        assert not shaft.moving
        if rig.quality(each) is Quality.MEASURED:
            assert rig.state(each).position_steps == shaft.position_steps
        assert each == axis or not shaft.odometer_steps or rig.snapshot.fault
    if outcome is Outcome.ARRIVED and not rig.snapshot.fault:
        assert (rig.shaft(axis).position_steps, rig.shaft(axis).odometer_steps) == (1, 2 * STEPS + 1)


def with_slip(board, timer_s, way, slip):
    rig, axis, first, left_s = nearly_there(board, timer_s)
    rig.clock.call_later(left_s, lambda: rig.simulator.operate(lambda: setattr(rig.simulator, way, slip)))
    outcome = go_back(rig, axis, first)
    setattr(rig.simulator, way, None)
    return rig, axis, outcome


@pytest.mark.parametrize("board", BOARDS)
@pytest.mark.parametrize("timer_s", [0, 0.016])
@pytest.mark.parametrize("way", ["damage_inbound", "damage_outbound"])
@pytest.mark.parametrize("damage", DAMAGES)
def test_one_damaged_byte_from_one_moves_end_to_the_next_ones(board, timer_s, way, damage):
    *_, outcome = with_slip(board, timer_s, way, clean := Slip())
    assert outcome is Outcome.ARRIVED
    first = 0 if THOROUGH else 3 * list(DAMAGES).index(damage) + 7 * bool(timer_s)
    for index in range(first, len(clean.passed), 1 if THOROUGH else 13):
        print("byte", index, bytes(clean.passed[max(index - 6, 0) : index + 1]))
        rig, axis, outcome = with_slip(board, timer_s, way, Slip(index, DAMAGES[damage]))
        assert_truthful(rig, axis, outcome)
        if way == "damage_outbound":
            assert (outcome, rig.snapshot.fault) == (Outcome.ARRIVED, None)


@pytest.mark.parametrize("board", BOARDS)
def test_a_restart_at_any_moment_between_two_moves_is_a_fault(board):
    for after_ms in range(15, 130, 1 if THOROUGH else 9):
        print(after_ms, "ms")
        rig, axis, first, left_s = nearly_there(board, 0)
        rig.clock.call_later(left_s + after_ms / 1000, rig.simulator.power_cycle)
        assert_truthful(rig, axis, go_back(rig, axis, first))
        assert rig.snapshot.fault


def test_a_speed_picked_at_a_genstepper_between_two_moves_is_not_kept():
    rig = Rig("genstepper")
    first = rig.begin("x", 100, 500)
    rig.operate("Board", "Next rate (NXT)")
    rig.wait(first)
    rig.begin("x", 5000, 500)
    assert rig.simulator.motors["x"].run_rate == 500


def test_an_s100smc_motor_that_stays_still_takes_a_changed_setting_between_two_moves():
    rig = Rig("s100smc")
    rig.move("0", 50)
    rig.configure("1", hold=True)
    rig.move("0", 50)
    assert [motor.holding for motor in rig.simulator.motors.values()] == [False, True, False]


@pytest.mark.parametrize("manner", ["live", "old", "zero", "none", "late"])
def test_a_byte_that_repeats_an_s100smc_move_as_it_is_parked_is_a_fault(manner):
    rig = Rig("s100smc", ramp=False, counts_in_motion=manner)
    for steps in (100, 101, 102, 103):
        rig.move("0", steps, 480)
    rig.simulator.damage_inbound = Slip(3, flipped(1))  # the D of M0 r D, which becomes E
    assert outcome_of(rig, rig.submit(Move("0", -103, 480)), "0") is not Outcome.ARRIVED
    rig.run_for(0.5)
    assert (rig.quality("0"), bool(rig.snapshot.fault)) == (Quality.UNKNOWN, True)


def test_a_stopped_s100smc_run_vouches_for_no_motor():
    """A still motor whose count was damaged had no time for its first step."""
    rig = Rig("s100smc")
    rig.begin("0", 5000)
    rig.run_for(0.2)
    rig.simulator.motors["1"].steps = 77
    rig.stop()
    assert rig.move("0", 5000).outcome is Outcome.ARRIVED
    assert rig.shaft("1").odometer_steps == 0


@pytest.mark.parametrize("way", ["damage_inbound", "damage_outbound"])
@pytest.mark.parametrize("damage", [lost, doubled])
def test_one_slip_while_several_ssc1u_nodes_are_asked_at_once(way, damage):
    for index in range(0, 90, 1 if THOROUGH else 11):
        print("byte", index)
        rig = Rig("ssc1u", nodes="1,6,9,11", connect=False)
        rig.simulator.latency_timer_s = 0.016
        rig.wait(rig.worker.connected)
        future = rig.submit(Move("1", 700, 1000), Move("9", -690, 1000))
        rig.run_until(lambda rig=rig: rig.state("1").position_steps > 100)
        setattr(rig.simulator, way, Slip(index, damage))
        rig.wait(future)
        rig.run_for(0.5)
        assert rig.snapshot.fault is None
        assert [rig.shaft(axis).position_steps for axis in rig.snapshot.axes] == [700, 0, -690, 0]
        assert [state.position_steps for state in rig.snapshot.axes.values()] == [700, 0, -690, 0]


def test_a_node_that_falls_silent_among_others_behind_a_slow_adapter_is_the_one_named():
    rig = Rig("ssc1u", nodes="1-8", connect=False)
    rig.simulator.latency_timer_s = 0.016
    rig.wait(rig.worker.connected)
    rig.begin("2", 50_000)
    rig.simulator.unpowered.add(5)
    rig.run_until(lambda: rig.snapshot.fault, within_s=2.5)
    assert (rig.snapshot.fault.code, rig.snapshot.fault.values["who"]) == (Fault.NO_ANSWER, "Node 5")
