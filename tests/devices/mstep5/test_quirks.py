"""Chips that read the manual otherwise than the usual simulator does, and how their owner finds out."""

import random

import pytest

from stepdeck.base.errors import DeviceError, StoppedError
from stepdeck.devices.state import Outcome, Quality
from tests.devices.mstep5.quirks import draw
from tests.support.promises import every_promise, hold_to
from tests.support.rig import Rig


def assert_known(rig):
    assert (rig.quality("a"), rig.snapshot.fault) == (Quality.MEASURED, None)
    assert rig.state("a").position_steps == rig.shaft("a").position_steps
    assert not rig.simulator.chips["a"].misuses


@every_promise
def test_every_promise_holds_on_any_chip(promise, monkeypatch):
    hold_to(promise, "mstep5", draw, monkeypatch)


@pytest.mark.parametrize("seed", range(8))
def test_the_rate_and_ramp_are_those_asked_for_in_any_combination(seed):
    rig = Rig("mstep5", start_speed=250, acceleration=2000, **draw(random.Random(seed)))
    for speed, start_speed in ((1000, 250), (100, 100), (500, 250)):
        rig.begin("a", 9000, speed)
        rig.run_until(lambda: rig.shaft("a").moving)
        profile = rig.shaft("a").profile
        speeds = [profile.speed_at(elapsed_s) for elapsed_s in (0, 0.1, 2)]
        assert speeds == pytest.approx([start_speed, min(start_speed + 200, speed), speed], rel=0.02)
        rig.stop()


def perform(rig, check):
    """As the guided check does: the correction that it ends with, whether the step fails or not."""
    try:
        for steps in check.moves_steps:
            if rig.move("a", steps, check.speed_steps_s).outcome is not Outcome.ARRIVED:
                raise DeviceError(rig.state("a").note)
        answer = check.answers[rig.call(lambda driver: check.probe(driver, "a"))]
    except DeviceError as error:
        suggested = dict(rig.state("a").suggested)
        assert suggested
        assert all(name in str(error) for name in suggested)  # noqa: PT017
        rig.run_for(0.1)
        rig.wait(rig.worker.acknowledge())
        return suggested
    assert answer.correct or answer is check.answers[0], answer
    return answer.correct(rig.settings, rig.axis_settings["a"]) if answer.correct else {}


@pytest.mark.parametrize(
    ("quirks", "found"),
    [
        ([], {}),
        (["latches_inputs"], {"live_inputs": False}),
        (["inverts_motor_on"], {"motor_on_when_set": False}),
        (["counts_one_short"], {"remainder_is_short": True}),
        (["counts_high_first"], {"remainder_low_first": False}),
        (["inverts_clock_bit"], {"card_clock_when_set": False}),
        (
            ["latches_inputs", "inverts_motor_on", "counts_one_short", "stops_at_next_step"],
            {"live_inputs": False, "motor_on_when_set": False, "remainder_is_short": True},
        ),
    ],
)
def test_the_guided_check_finds_each_setting_from_the_defaults(quirks, found):
    rig = Rig("mstep5", **dict.fromkeys(quirks, True))
    corrections = {}
    for check in (check for check in rig.kind.checks if check.probe):
        while correction := perform(rig, check):
            assert not correction.keys() & corrections.keys()
            corrections |= correction
            rig.configure(**correction)
    assert corrections == found
    shaft_steps = rig.shaft("a").position_steps
    rig.call(lambda driver: driver.set_position("a", shaft_steps))
    rig.begin("a", 5000)
    rig.run_for(0.3)
    rig.stop()
    assert_known(rig)


def stop_check(rig):
    (check,) = (check for check in rig.kind.checks if check.title == "Position after a stop")
    return check


@pytest.mark.parametrize("values", [{"counts_one_short": True}, {"remainder_is_short": True}])
def test_the_stop_check_leaves_the_shaft_and_the_position_where_they_were(values):
    rig = Rig("mstep5", **values)
    assert perform(rig, stop_check(rig)) == {"remainder_is_short": "counts_one_short" in values}
    assert rig.shaft("a").position_steps == 0
    assert_known(rig)


@pytest.mark.parametrize("after_s", [None, 0.001, 0.1, 0.3])
def test_the_stop_check_moves_no_further_after_a_halt(after_s):
    rig = Rig("mstep5")
    check, halted_at = stop_check(rig), []

    def halt():
        halted_at.append(rig.shaft("a").odometer_steps)
        return rig.worker.stop(hard=True)

    rig.move("a", 2)
    rig.wait(halt()) if after_s is None else rig.clock.call_later(after_s, halt)
    with pytest.raises(StoppedError):
        rig.call(lambda driver: check.probe(driver, "a"))
    rig.run_for(1)
    assert rig.shaft("a").odometer_steps == halted_at[0]
    assert_known(rig)


def test_with_latched_inputs_the_chip_itself_refuses_a_limit_and_missing_power():
    rig = Rig("mstep5", latches_inputs=True, live_inputs=False)
    assert {point.on for point in rig.state("a").points} == {None}
    rig.press_limit("a", 1)
    assert rig.move("a", 50).outcome is Outcome.LIMIT
    rig.press_limit("a", 1, False)
    assert rig.move("a", 50).outcome is Outcome.ARRIVED
    assert_known(rig)
    rig.operate("Channel A", "Motor power", False)
    assert rig.move("a", 50).outcome is Outcome.FAULT
    rig.operate("Channel A", "Motor power", True)
    rig.wait(rig.worker.acknowledge())
    assert (rig.move("a", 50).outcome, rig.shaft("a").position_steps) == (Outcome.ARRIVED, 100)


@pytest.mark.parametrize("steps", [1, 2, 40])
def test_a_short_remainder_counts_a_move_that_never_left_its_limit(steps):
    rig = Rig("mstep5", counts_one_short=True, remainder_is_short=True, live_inputs=False)
    rig.press_limit("a", 1)
    assert rig.move("a", steps).outcome is Outcome.LIMIT
    assert_known(rig)


@pytest.mark.parametrize("orders", [[False], [True], [False, True]])
@pytest.mark.parametrize("inherited", [False, True])
def test_a_chip_that_takes_a_stop_only_as_it_steps_is_waited_for(orders, inherited):
    rig = Rig("mstep5", stops_at_next_step=True)
    rig.begin("a", 100, 2)
    rig.run_for(1.02)
    if inherited:
        rig.new_worker()
        rig.wait(rig.worker.connected)
    for hard in orders:
        stop = rig.worker.stop(hard=hard)
        rig.run_for(0.01)
    assert (rig.wait(stop), rig.snapshot.fault, rig.channel.errors) == ([], None, 0)
    assert rig.shaft("a").position_steps == 3
    if not inherited:
        assert_known(rig)


@pytest.mark.parametrize("hard", [False, True])
def test_a_step_that_takes_seconds_is_waited_for_too(hard):
    rig = Rig("mstep5", stops_at_next_step=True, clock="external", external_hz=100)
    rig.begin("a", 100, 0.4)
    rig.run_until(lambda: rig.shaft("a").position_steps == 2)
    assert (rig.stop(hard=hard), rig.snapshot.fault, rig.shaft("a").position_steps) == ([], None, 3)
    assert_known(rig)


def test_a_halt_behind_a_stop_that_is_not_yet_taken_still_goes_at_once():
    rig = Rig("mstep5", stops_at_next_step=True)
    rig.begin("a", 50_000, 2000)
    rig.run_for(1)
    rig.worker.stop()
    rig.worker.step()
    before = rig.shaft("a").position_steps
    rig.stop(hard=True)
    assert rig.shaft("a").position_steps - before < 6
    assert_known(rig)


@pytest.mark.parametrize("sets_finish_flag", [False, True])
@pytest.mark.parametrize("index", range(4))
def test_a_command_that_loses_a_byte_is_not_taken_for_the_last_one_again(index, sets_finish_flag):
    rig = Rig("mstep5", sets_finish_flag=sets_finish_flag)
    rig.move("a", 300)
    chip, written = rig.simulator.chips["a"], []

    def losing(byte, now_s, *, is_command, write=chip.write):
        if written or byte == 0x53:
            written.append(byte)
        if len(written) != index + 1:
            write(byte, now_s, is_command=is_command)

    chip.write = losing
    assert (rig.move("a", 300).outcome, rig.shaft("a").position_steps) == (Outcome.FAULT, 300)
