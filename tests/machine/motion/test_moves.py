import pytest

from stepdeck.base.errors import DeviceError, InputError
from stepdeck.base.log import message_of
from stepdeck.base.preferences import Preferences
from stepdeck.devices.state import Outcome
from stepdeck.machine import actions
from stepdeck.machine.axis_status import status_of
from stepdeck.machine.commissioning import guided_steps
from stepdeck.machine.motion import moves
from stepdeck.machine.motion.move_series import MoveNews
from stepdeck.machine.position.referencing import set_machine_position
from stepdeck.machine.refusals import Obstacle, PlaceRefusal
from stepdeck.session.open_job import OpenJob
from stepdeck.session.session import Session
from stepdeck.session.situation import Adviser, MachineState
from tests.support.codes import raises
from tests.support.kinds import KEYS, STOPPABLE
from tests.support.shop import Shop


def limited(key="ssc1u", **more):
    shop = Shop(key)
    shop.set_up(soft_limits=True, soft_min=-100, soft_max=300, **more)
    shop.reference()
    return shop


def hold(shop, direction):
    renew = lambda: shop.device.worker.renew_jog(shop.axis.id)  # noqa: E731
    return shop.run(moves.jog(shop.axis, direction), each_step=renew)


@pytest.mark.parametrize("key", KEYS)
def test_a_move_past_a_soft_limit_is_refused_with_the_range(key):
    shop = limited(key)
    for move in (moves.move_to, moves.move_by):
        with raises(PlaceRefusal.BEYOND_SOFT_LIMITS, InputError, limits="−100 to 300 steps"):
            shop.run(move(shop.axis, 301))
    assert shop.shaft().odometer_steps == 0
    assert not shop.axis.state.enabled
    assert shop.run(moves.move_to(shop.axis, 300)).outcome is Outcome.ARRIVED


@pytest.mark.parametrize("key", STOPPABLE)
def test_jogs_and_runs_end_at_the_soft_limit(key):
    shop = limited(key)
    hold(shop, 1)
    assert shop.shaft().position_steps == 300
    with raises(PlaceRefusal.AT_SOFT_LIMIT, InputError):
        hold(shop, 1)
    shop.run(moves.run(shop.axis, -1))
    assert shop.shaft().position_steps == -100


def test_from_outside_the_limits_only_the_way_back_is_open():
    shop = limited()
    shop.run(set_machine_position(shop.axis, 340))
    for target in (341, -101):
        with pytest.raises(InputError):
            shop.run(moves.move_to(shop.axis, target))
    for target in (320, 0):
        assert shop.run(moves.move_to(shop.axis, target)).outcome is Outcome.ARRIVED


def test_soft_limits_forbid_what_cannot_be_bounded():
    shop = limited("mstep5")
    with raises(PlaceRefusal.UNBOUNDED, InputError):
        shop.run(moves.seek(shop.axis, "base", -1, 1000))
    shop = limited("genstepper")
    for action in (action for action in shop.device.kind.actions if action.moves):
        with raises(PlaceRefusal.UNBOUNDED, InputError):
            shop.run(actions.act(action, shop.axis, action.argument[2] if action.argument else 0))


def test_an_unknown_position_forbids_go_to_but_not_the_way_to_a_known_place():
    shop = Shop("ssc1u")
    shop.run(shop.device.amend(lambda driver: driver.lose_position("1")))
    with raises(PlaceRefusal.POSITION_UNKNOWN, DeviceError):
        shop.run(moves.move_to(shop.axis, 5))
    assert shop.run(moves.move_by(shop.axis, 5)).moved_steps == 5
    shop.set_up(soft_limits=True, soft_min=-100, soft_max=300)
    shop.run(moves.move_by(shop.axis, -205))
    assert shop.shaft().position_steps == -200


@pytest.mark.parametrize("key", STOPPABLE)
def test_a_jog_is_one_bounded_move_even_if_the_pc_dies(key):
    shop = Shop(key)
    axis = shop.axis

    class DeadError(Exception):
        pass

    def die_once_moving():
        if axis.state.moving:
            raise DeadError

    with pytest.raises(DeadError):
        shop.run(moves.jog(axis, 1), each_step=die_once_moving)
    shop.device.clock.sleep(60)
    assert not shop.shaft().moving
    assert 0 < shop.shaft().position_steps <= 10 * axis.speed_steps_s() * 1.01


def test_backlash_is_taken_up_from_below_and_within_the_limits():
    shop = limited(backlash=30)
    for target, travelled in ((200, 200), (100, 160), (-90, 210)):
        before = shop.shaft().odometer_steps
        shop.run(moves.move_to(shop.axis, target))
        assert (shop.shaft().position_steps, shop.shaft().direction) == (target, 1)
        assert shop.shaft().odometer_steps - before == travelled


def test_a_stop_between_two_legs_ends_the_series_and_is_no_arrival():
    shop = limited(backlash=30)
    axis, stops = shop.axis, []

    def stop_at_the_turn():
        if axis.state.outcome is Outcome.ARRIVED and not stops:
            stops.append(shop.device.worker.stop([axis.id]))

    result = shop.run(moves.move_to(axis, -50), each_step=stop_at_the_turn)
    assert (result.outcome, shop.shaft().position_steps) == (Outcome.STOPPED, -80)
    assert status_of(axis).text == "Stopped at −80 steps. The backlash was not taken up."


def test_cancelling_a_move_stops_the_axis():
    shop = Shop("genstepper")

    task = shop.start(moves.move_by(shop.axis, 50_000))
    shop.run_until(lambda: shop.shaft().position_steps > 100)
    task.cancel()
    shop.idle(1)
    assert not shop.shaft().moving
    assert shop.axis.state.outcome is Outcome.STOPPED


def test_nothing_starts_together_unless_every_axis_can():
    shop = limited()
    with pytest.raises(InputError):
        shop.run(moves.move_together({shop.other: 10, shop.axis: 999}))
    assert shop.shaft(shop.other).odometer_steps == 0
    shop.run(moves.move_together({shop.other: 10, shop.axis: 99}))
    assert (shop.shaft(shop.other).position_steps, shop.shaft().position_steps) == (10, 99)
    assert shop.shaft().started_at_s == shop.shaft(shop.other).started_at_s


def test_a_disabled_axis_refuses_to_move_until_enabled():
    shop = Shop("ssc1u")
    shop.run(actions.set_enabled(shop.axis, False))
    with raises(Obstacle.DISABLED, DeviceError):
        shop.run(moves.move_by(shop.axis, 5))
    shop.run(actions.set_enabled(shop.axis, True))
    assert shop.run(moves.move_by(shop.axis, 5)).moved_steps == 5


@pytest.mark.parametrize("key", KEYS)
def test_every_guided_check_runs_on_the_simulator_and_offers_valid_corrections(key):
    shop = Shop(key, **({"example": True} if key == "casa" else {}))
    axis = shop.axis
    for check in guided_steps.checks_for(axis):
        answer = shop.run(guided_steps.perform(axis, check))
        assert answer in (None, check.answers[0]), check.title
        assert answer or check.question
    assert 0 < shop.shaft().odometer_steps < 10_000
    for answer in (
        answer for check in guided_steps.checks_for(axis) for answer in check.answers if answer.correct
    ):
        fresh = Shop(key)
        changes = guided_steps.correction(fresh.axis, answer)
        fresh.run(guided_steps.apply_correction(fresh.axis, changes))
        holders = (fresh.axis.setup, fresh.axis.config.settings, fresh.device.config.settings)
        assert all(
            value in [getattr(each, name, None) for each in holders] for name, value in changes.items()
        )
        assert fresh.shaft().odometer_steps == 0


def test_the_news_of_a_move_cut_short_gives_way_only_to_a_state_about_the_same_axis(caplog):
    shop = Shop("ssc1u", travel="-50:50")
    job = OpenJob(Session(shop.machine), Preferences(), ask=None)
    adviser = Adviser(shop.machine, job, connect=None, ask_where=None, edit_job=None)
    for axis in (shop.axis, shop.other):
        assert shop.run(moves.move_by(axis, 200)).outcome is Outcome.LIMIT
        shop.idle(1)
        news, situation = message_of(caplog.records[-1]), adviser.situation()
        assert (news.code, situation.state.code) == (MoveNews.CUT_SHORT, MachineState.ON_LIMIT)
        assert situation.outweighs(news) == (axis is shop.axis)


def test_an_axis_that_is_stopped_is_not_said_to_move_while_the_others_go_on():
    shop = Shop("ssc1u", "genstepper")
    first, second = (shop.machine.axes_of(device)[0] for device in shop.machine.devices)
    for _ in range(2):
        shop.start(moves.move_together({first: 5000, second: 5000}, relative=True))
        assert status_of(first).tone == ""
        shop.run_until(lambda: first.is_moving and second.is_moving)
        shop.run(shop.machine.stop([first]))
        assert second.is_moving
        assert status_of(first).text.startswith("Stopped")
        shop.run_until(lambda: not shop.machine.is_busy, 600)
