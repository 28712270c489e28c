"""A reference belongs to one definition of home and scale, and what counts from home needs one."""

import pytest

from stepdeck.base.errors import DeviceError, InputError
from stepdeck.base.log import message_of
from stepdeck.machine import actions
from stepdeck.machine.motion import homing, moves
from stepdeck.machine.position import saved_positions, work_zeros
from stepdeck.machine.position.referencing import confirm_last_place
from stepdeck.machine.refusals import PlaceRefusal
from stepdeck.machine.workspace import pin, setup_edits
from tests.machine.position.test_places import HOME_AT, go_to_saved, homed, zero
from tests.support.codes import raises
from tests.support.kinds import KEYS
from tests.support.shop import Shop, in_unit, write_in


def fence(key="ssc1u", **setup):
    shop = Shop(key)
    shop.set_up(unit="mm", soft_limits=True, soft_max=15, **setup)
    return shop


def test_a_fence_that_is_not_referenced_goes_to_no_place_but_can_be_brought_to_one():
    shop = fence(speed=25)
    saved_positions.save_typed(shop.axis, "Load", 5)
    write_in(shop.axis, work_zeros={"Work": 2})
    for request in (
        moves.move_to(shop.axis, 5),
        saved_positions.go_to([shop.axis], "Load"),
        work_zeros.go_to(shop.axis, 1),
        moves.run(shop.axis, 1),
    ):
        with raises(PlaceRefusal.NOT_REFERENCED, DeviceError, referenced="referenced"):
            shop.run(request)
    with raises(PlaceRefusal.LONGER_THAN_TRAVEL, InputError, travel="15.000 mm"):
        shop.run(moves.move_by(shop.axis, -16))
    assert shop.shaft().odometer_steps == 0
    speeds = []
    watch = lambda: speeds.append(abs(shop.shaft().speed_steps_s(shop.device.clock.now_s())))  # noqa: E731
    shop.run(moves.move_by(shop.axis, -10), each_step=watch)
    assert (shop.shaft().position_steps, max(speeds) <= 2000 / 3.9) == (-800, True)


@pytest.mark.parametrize("stored", ["positions", "work_zeros"])
def test_stored_places_need_a_reference_even_without_limits(stored):
    shop = Shop("ssc1u")
    write_in(shop.axis, **{stored: {"Work": 50}})
    request = (
        saved_positions.go_to([shop.axis], "Work")
        if stored == "positions"
        else work_zeros.go_to(shop.axis, 0)
    )
    with raises(PlaceRefusal.NOT_REFERENCED, DeviceError, referenced="referenced"):
        shop.run(request)
    shop.reference(at=20)
    shop.run(request)
    assert shop.shaft().position_steps == 30


def test_a_zero_set_on_the_present_count_needs_none_and_outlasts_one():
    shop = fence()
    zero(shop, 1)
    shop.run(work_zeros.go_to(shop.axis, 3))
    shop.reference(at=10)
    shop.run(work_zeros.go_to(shop.axis, 0))
    assert (shop.shaft().position_steps, in_unit(shop.axis.config, "work_zeros")) == (-80, {"Work": 7})


@pytest.mark.parametrize("change", [{"home_position": 3000}, {"home_position": -30}, {"home_offset": 4}])
def test_another_home_ends_the_reference_and_leaves_every_place_where_it_is(change):
    shop = homed(soft_limits=True, soft_max=20)
    saved_positions.save_typed(shop.axis, "Stop", 6)
    shop.run(moves.move_to(shop.axis, 2))
    zero(shop)
    shop.set_up(**change)
    assert not shop.axis.is_referenced
    with raises(PlaceRefusal.NOT_REFERENCED, DeviceError, referenced="homed", way_out="Home it"):
        go_to_saved(shop, "Stop")
    shop.run(homing.home(shop.axis))
    for request, steps in (
        (saved_positions.go_to([shop.axis], "Stop"), 480),
        (work_zeros.go_to(shop.axis, 0), 160),
        (moves.run(shop.axis, 1), 1600),
        (moves.run(shop.axis, -1), 0),
    ):
        shop.run(request)
        assert shop.shaft().position_steps == HOME_AT + steps


def test_undoing_another_home_brings_places_and_reference_back():
    shop = homed(soft_limits=True, soft_max=20)
    saved_positions.save_typed(shop.axis, "Stop", 6)
    shop.set_up(home_position=3000)
    shop.undo()
    go_to_saved(shop, "Stop")
    assert (shop.shaft().position_steps, shop.axis.setup.soft_max) == (HOME_AT + 480, 20)


def test_a_told_place_outlasts_a_new_unit_but_not_a_new_pitch():
    shop = fence()
    shop.reference(at=10)
    shop.set_up(unit="in", reversed=True)
    assert shop.axis.is_referenced
    shop.set_up(pitch=8)
    assert not shop.axis.is_referenced


def test_a_setting_that_turns_the_count_round_ends_the_reference():
    shop = fence("mstep5")
    shop.reference()
    shop.run(
        setup_edits.configure(
            shop.device, {"reverse_when_set": not shop.device.config.settings.reverse_when_set}
        )
    )
    assert not shop.axis.is_referenced


@pytest.mark.parametrize(
    ("edit", "stays"),
    [
        ({"speed": 3}, True),
        ({"pitch": 8}, False),
        ({"home_position": 25}, False),
        ({"reversed": True}, False),
    ],
)
def test_a_remembered_reference_does_not_outlast_an_edit_of_the_file(edit, stays):
    shop = homed(remember_position=True)
    shop.run(shop.machine.disconnect_all())
    shop.edit_the_file(shop.axis, edit)
    shop.restart()
    assert shop.axis.is_referenced == stays


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize("event", ["closing", "a kill", "a power cut", "disabling"])
def test_the_last_known_place_is_offered_and_one_press_confirms_it(key, event):
    shop = fence(key)
    shop.reference(at=2)
    shop.run(moves.move_to(shop.axis, 5))
    at_5_steps = shop.shaft().position_steps
    shop.idle(3)
    if event == "disabling":
        for enabled in (False, True):
            shop.run(actions.set_enabled(shop.axis, enabled))
    else:
        shop.restart(cleanly=event == "closing", connect=False)
        if event == "a power cut":
            shop.device.simulator.power_cycle()
            shop.idle(5)
        shop.connect()
    setup_edits.set_pin(shop.machine, pin.make_record("1234"))
    shop.machine.set_operator_mode(True)
    assert not shop.axis.is_referenced
    shop.run(confirm_last_place(shop.axis))
    shop.run(moves.move_to(shop.axis, 8))
    assert shop.shaft().position_steps == 2 * at_5_steps


@pytest.mark.parametrize("event", ["a kill in mid-move", "a halt", "a halted jog", "an edit of the pitch"])
def test_no_place_is_offered_after(event):
    shop = fence()
    shop.reference()
    shop.idle(3)
    if event in ("a kill in mid-move", "a halt"):
        shop.start(moves.move_to(shop.axis, 15))
        shop.run_until(lambda: shop.shaft().position_steps > 100)
    if event == "a halt":
        shop.run(shop.machine.stop_all(hard=True))
    shop.restart(cleanly=event != "a kill in mid-move", connect=False)
    if event == "an edit of the pitch":
        shop.edit_the_file(shop.machine.axis("1"), {"pitch": 8})
        shop.restart(connect=False)
    shop.idle(10)
    shop.connect()
    if event == "a halted jog":
        shop.start(moves.move_by(shop.axis, 5))
        shop.run_until(lambda: shop.shaft().position_steps > 20)
        shop.run(shop.machine.stop_all(hard=True))
    with raises(PlaceRefusal.NO_LAST_PLACE, InputError):
        shop.run(confirm_last_place(shop.axis))


def test_a_jog_before_the_place_is_confirmed_takes_the_offer_along():
    shop = fence()
    shop.reference(at=5)
    shop.restart()
    shop.run(moves.move_by(shop.axis, 1))
    shop.run(confirm_last_place(shop.axis))
    shop.run(moves.move_to(shop.axis, 5))
    assert shop.shaft().position_steps == 0


def test_a_place_far_beyond_the_limits_is_a_slip():
    shop = fence()
    with raises(PlaceRefusal.BEYOND_SOFT_LIMITS, InputError):
        shop.reference(at=61)
    assert not shop.axis.is_referenced


def test_a_switch_met_within_the_soft_limits_ends_a_told_reference():
    shop = fence()
    shop.shaft().travel = (-400, 9000)
    shop.reference(at=12)
    shop.run(moves.move_to(shop.axis, 0))
    assert (shop.shaft().position_steps, shop.axis.is_referenced) == (-400, False)


@pytest.mark.parametrize("route", ["undo", "redo", "a controller's setting"])
def test_the_last_word_on_a_change_that_ends_a_reference_is_the_warning(route, caplog):
    shop = homed("mstep5")
    shop.set_up(home_position=30)
    if route == "redo":
        shop.undo()
    shop.run(homing.home(shop.axis))
    caplog.set_level("DONE", "stepdeck")
    caplog.clear()
    if route in ("undo", "redo"):
        shop.undo(redo=route == "redo")
    else:
        is_reversed = shop.device.config.settings.reverse_when_set
        shop.run(setup_edits.configure(shop.device, {"reverse_when_set": not is_reversed}))
    assert not shop.axis.is_referenced
    assert [message_of(each).code for each in caplog.records[-1:]] == [PlaceRefusal.NOT_REFERENCED]
