import pytest

from stepdeck.base.errors import DeviceError, InputError, StoppedError
from stepdeck.devices.state import Outcome
from stepdeck.machine.axis_status import status_of
from stepdeck.machine.motion import braking, homing, moves
from stepdeck.machine.refusals import Obstacle, PlaceRefusal
from stepdeck.machine.workspace import setup_edits
from tests.support.codes import raises
from tests.support.kinds import STOPPABLE
from tests.support.shop import Shop


def homeable(key, **setup):
    shop = Shop(key, travel="-500:700")
    shop.set_up(**{"homing": "minus", "home_offset": 50, **setup})
    return shop


@pytest.mark.parametrize("key", STOPPABLE)
@pytest.mark.parametrize(("towards", "home"), [("minus", -450), ("plus", 650)])
def test_homing_ends_at_the_offset_from_anywhere(key, towards, home):
    shop = homeable(key, homing=towards, home_position=7, soft_limits=True, soft_min=-20, soft_max=20)
    for _ in range(2):
        shop.run(homing.home(shop.axis))
        assert shop.shaft().position_steps == pytest.approx(home, abs=1)
        assert (shop.axis.state.homed, shop.axis.position) == (True, 7)


@pytest.mark.parametrize("key", STOPPABLE)
def test_homing_from_on_the_switch(key):
    shop = homeable(key)
    assert shop.run(moves.move_by(shop.axis, -2000)).outcome is Outcome.LIMIT
    shop.run(homing.home(shop.axis))
    assert shop.shaft().position_steps == pytest.approx(-450, abs=1)


@pytest.mark.parametrize("key", STOPPABLE)
def test_the_search_is_bounded(key):
    shop = homeable(key, home_search=300)
    with raises(PlaceRefusal.HOME_NOT_FOUND, DeviceError, distance="300 steps"):
        shop.run(homing.home(shop.axis))
    assert (shop.shaft().odometer_steps, shop.axis.state.homed) == (300, False)
    assert "Arrived" not in status_of(shop.axis).text


def test_a_stuck_switch_is_named():
    shop = homeable("ssc1u", home_back_off=10)
    shop.shaft().pressed[-1] = True
    with raises(PlaceRefusal.STUCK_ON_HOME, DeviceError):
        shop.run(homing.home(shop.axis))
    assert not shop.axis.state.homed


def test_homing_to_a_switch_that_the_controller_seeks():
    shop = Shop("mstep5", base_point=-300)
    shop.set_up(homing="minus", home_switch="base")
    shop.run(homing.home(shop.axis))
    assert shop.axis.state.point("BP").on
    assert shop.shaft().position_steps == pytest.approx(-300, abs=10)  # the mark has a width
    assert (shop.axis.state.homed, shop.axis.state.lost, shop.axis.position) == (True, False, 0)


@pytest.mark.parametrize("key", STOPPABLE)
@pytest.mark.parametrize("leg", ["fast approach", "backing off", "slow approach", "moving to the offset"])
@pytest.mark.parametrize("once_moving", [False, True])
def test_a_stop_in_any_leg_ends_homing_for_good(key, leg, once_moving):
    shop = homeable(key)
    axis, move_ids = shop.axis, []

    def stop_in_the_leg():
        if leg in axis.stage and not move_ids and (axis.state.moving or not once_moving):
            move_ids.append(axis.state.move_id)
            shop.device.worker.stop()

    with pytest.raises(StoppedError):
        shop.run(homing.home(axis), each_step=stop_in_the_leg)
    shop.idle(2)
    assert (axis.state.move_id, axis.state.homed, axis.state.outcome) == (move_ids[0], False, Outcome.STOPPED)
    assert not shop.shaft().moving


def test_a_controller_that_cannot_be_stopped_is_neither_homed_nor_jogged():
    shop = homeable("casa")
    for forbidden, code in (
        (homing.home(shop.axis), PlaceRefusal.CANNOT_HOME),
        (moves.jog(shop.axis, 1), Obstacle.NO_JOG),
    ):
        with raises(code, InputError):
            shop.run(forbidden)


def fence():
    """A GenStepper on a 40 mm pitch, which makes 80 steps a millimetre."""
    shop = Shop("genstepper", travel="-3000:400000")
    shop.set_up(unit="mm", pitch=40, homing="minus", home_offset=5)
    return shop


def test_home_is_the_same_step_whatever_the_speed_box_says():
    shop, homes, deepest = fence(), [], []
    for speed in (0.5, 10, 300, 300, 700):
        shop.axis.set_speed(speed)
        shop.run(homing.home(shop.axis), each_step=lambda: deepest.append(shop.shaft().position_steps))
        homes.append(shop.shaft().position_steps)
        shop.run(moves.move_by(shop.axis, 200, speed=100))
    assert homes == pytest.approx([-3000 + 400] * 5, abs=1)
    assert min(deepest) >= -3000 - braking.overtravel_steps(shop.axis)


def test_an_axis_that_would_overrun_its_switch_is_warned_of_and_homes_from_beyond_it():
    shop = fence()
    shop.run(homing.home(shop.axis))
    shop.run(moves.move_to(shop.axis, 1500, speed=100))
    assert braking.overrun_warning(shop.axis) == ""
    shop.axis.set_speed(300)
    assert "At 300 mm/s it stops 449.995 mm past a switch" in braking.overrun_warning(shop.axis)
    result = shop.run(moves.move_by(shop.axis, -4000))
    assert shop.shaft().position_steps == pytest.approx(-3000 - 450 * 80, rel=0.01)
    assert "Stopped by the minus limit" in result.text
    assert "Move towards plus" in result.text
    assert not shop.axis.is_referenced
    shop.run(homing.home(shop.axis))
    assert shop.shaft().position_steps == pytest.approx(-2600, abs=1)


@pytest.mark.parametrize("key", STOPPABLE)
def test_two_blips_on_the_limit_input_are_not_taken_for_home(key):
    shop = Shop(key, travel="-3000:3000")
    shop.set_up(homing="minus")
    simulator, blipped = shop.device.simulator, set()

    def press(on):
        simulator.operate(lambda: simulator.shafts[shop.axis.id].pressed.update({-1: on}))

    def blip_once_in_each_approach():
        stage, shaft = shop.axis.stage, shop.shaft()
        if "approach" in stage and stage not in blipped and shaft.moving and shaft.taken_steps > 30:
            blipped.add(stage)
            press(True)
            shop.device.clock.call_later(0.03, lambda: press(False))

    with pytest.raises(DeviceError) as caught:
        shop.run(homing.home(shop.axis), each_step=blip_once_in_each_approach)
    # A driver that sees the bounce itself says so in its note.
    note = caught.value.message.values.get("note", "")
    assert caught.value.code is PlaceRefusal.DOUBTFUL_HOME or "may have bounced" in note
    assert blipped
    assert not shop.axis.is_referenced


@pytest.mark.parametrize("key", STOPPABLE)
def test_a_stuck_switch_is_given_up_within_the_search_distance(key):
    shop = Shop(key)
    shop.set_up(homing="minus", home_search=1200, home_back_off=200)
    shop.shaft().pressed[-1] = True
    with raises(PlaceRefusal.STUCK_ON_HOME, DeviceError):
        shop.run(homing.home(shop.axis))
    assert 0 <= shop.shaft().position_steps <= 1200


@pytest.mark.parametrize("key", STOPPABLE)
def test_homing_works_from_where_homing_left_it_after_connecting_again(key):
    shop = Shop(key, travel="-500:700", **({"shared_limit": True} if key == "s100smc" else {}))
    shop.set_up(homing="minus")
    for _ in range(2):
        shop.run(homing.home(shop.axis))
        assert shop.shaft().position_steps == pytest.approx(-500, abs=1)
        shop.restart()
    shop.run(homing.home(shop.axis))
    assert shop.run(moves.move_by(shop.axis, 100)).outcome is Outcome.ARRIVED
    assert shop.shaft().position_steps == pytest.approx(-400, abs=1)


def test_home_all_goes_in_the_technicians_order_one_at_a_time():
    shop = Shop("genstepper", "ssc1u", travel="-200:700")
    x, y, z = shop.axis, shop.other, shop.first_axis_of("B")
    for axis, order in ((x, 2), (y, 2), (z, 1)):
        shop.set_up(axis, homing="minus", home_order=order)
    turning = []

    def note_turning():
        if (now := [axis for axis in (x, y, z) if shop.shaft(axis).moving]) and [now] != turning[-1:]:
            turning.append(now)

    shop.run(homing.home_all([x, y, z]), each_step=note_turning)
    assert turning == [[z], [x], [y]]


def test_home_all_ends_at_the_first_failure_and_starts_nothing_if_one_axis_cannot():
    shop = Shop("ssc1u", travel="-2000:700")
    shop.set_up(homing="minus", home_search=100)
    with raises(PlaceRefusal.CANNOT_HOME, InputError, axis="A 2"):
        shop.run(homing.home_all([shop.axis, shop.other]))
    assert not any(shop.odometers())
    shop.set_up(shop.other, homing="minus")
    with raises(PlaceRefusal.HOME_NOT_FOUND, DeviceError):
        shop.run(homing.home_all([shop.axis, shop.other]))
    assert shop.odometers()[:2] == [100, 0]


@pytest.mark.parametrize(
    ("setup", "reads_inputs"), [({"speed": 3000}, True), ({"home_fast": 2000, "home_slow": 1500}, False)]
)
def test_an_axis_that_brakes_slowly_homes_again_from_its_switch(setup, reads_inputs):
    shop, homes = Shop("genstepper", travel="-3000:9000", connect=False), []
    shop.run(setup_edits.configure(shop.device, {"read_inputs": reads_inputs}))
    shop.restart()
    shop.set_up(homing="minus", **setup)
    for _ in range(3):
        shop.run(homing.home(shop.axis))
        homes.append(shop.shaft().position_steps)
    assert homes == pytest.approx([homes[0]] * 3, abs=1)


def test_homing_backs_off_no_further_than_it_must():
    shop, places = Shop("genstepper", travel="-3000:9000", connect=False), []
    shop.run(setup_edits.configure(shop.machine.axis("x"), {"slope": 60000}))
    shop.restart()
    shop.set_up(homing="minus", speed=12800, overtravel=6400, home_back_off=100)

    def note():
        if "slow approach" in shop.axis.stage:
            places.append(shop.shaft().position_steps)

    shop.run(homing.home(shop.axis), each_step=note)
    assert max(places) == pytest.approx(-3000 + 100, abs=10)


def test_an_axis_without_soft_limits_stops_within_the_room_that_its_owner_gave():
    shop = Shop("genstepper", travel="-500:20000")
    shop.set_up(speed=8000, overtravel=400)
    with raises(PlaceRefusal.SPEED_OUT_OF_RANGE, InputError):
        shop.run(moves.move_by(shop.axis, 50_000, speed=8000))
    shop.run(moves.move_by(shop.axis, 50_000))
    assert 20_000 <= shop.shaft().position_steps <= 20_400
