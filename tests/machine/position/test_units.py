from fractions import Fraction

import pytest

from stepdeck.base.errors import InputError
from stepdeck.machine.motion import moves
from stepdeck.machine.position import saved_positions, units
from stepdeck.machine.refusals import PlaceRefusal
from stepdeck.machine.workspace import setup_edits
from stepdeck.machine.workspace.axis_setup import AxisSetup
from tests.support.codes import raises
from tests.support.shop import Shop, in_unit


@pytest.mark.parametrize(
    ("setup", "microsteps", "steps_per_unit"),
    [
        ({"unit": "steps"}, 16, "1"),
        ({"unit": "mm", "pitch": 5}, 2, "80"),
        ({"unit": "in", "pitch": 5}, 1, "1016"),
        ({"unit": "mm", "pitch": 0.1, "pitch_unit": "in"}, 1, "10000/127"),
        ({"unit": "deg", "gear_ratio": 90}, 2, "100"),
        ({"unit": "turns", "steps_per_turn": 48}, 1, "48"),
    ],
)
def test_the_scale_is_exact(setup, microsteps, steps_per_unit):
    assert units.scale_of(AxisSetup(**setup), Fraction(microsteps)).steps_per_unit == Fraction(steps_per_unit)


def test_small_jogs_do_not_drift():
    shop = Shop("mstep5")
    shop.set_up(unit="mm", pitch=3)  # 0.01 mm is two thirds of a step
    for count in range(1, 301):
        shop.run(moves.move_by(shop.axis, Fraction("0.01")))
        assert shop.shaft().position_steps == round(Fraction(2 * count, 3))
    assert shop.axis.scale.text(shop.axis.state.position_steps) == "3.000 mm"


def test_a_reversed_axis_turns_the_other_way():
    shop = Shop("ssc1u")
    shop.set_up(unit="mm", reversed=True)
    shop.run(moves.move_to(shop.axis, 2))
    assert (shop.shaft().position_steps, shop.axis.position) == (-160, 2)


def test_limits_speed_and_saved_positions_mean_the_same_places_in_a_new_unit_and_direction():
    shop = Shop("ssc1u")
    axis = shop.axis
    shop.set_up(soft_limits=True, soft_min=-80, soft_max=800, speed=400)
    shop.reference()
    shop.run(moves.move_to(axis, 160))
    saved_positions.save_here([axis], "Load")
    shop.set_up(homing="minus")
    shop.set_up(unit="mm", reversed=True)
    setup = axis.setup
    assert (setup.soft_min, setup.soft_max, setup.speed, setup.homing) == (-10, 1, 5, "plus")
    assert in_unit(axis.config) == {"Load": -2}
    assert units.soft_range_steps(setup, axis.scale) == (-80, 800)
    assert shop.shaft().odometer_steps == 160


@pytest.mark.parametrize(("unit", "place", "after"), [("mm", 2, 2), ("steps", 80, 160)])
def test_a_new_step_mode_keeps_positions_and_limits_right(unit, place, after):
    shop = Shop("s100smc")
    axis = shop.axis
    shop.set_up(unit=unit, soft_limits=True, soft_min=0, soft_max=place)
    shop.reference()
    shop.run(moves.move_to(axis, place))
    saved_positions.save_here([axis], "End")
    shop.run(setup_edits.configure(axis, {"step_mode": "half"}))
    assert (axis.position, axis.setup.soft_max, in_unit(axis.config)["End"]) == (after, after, after)
    assert axis.state.position_steps == 160


def test_calibration_makes_the_measured_distance_the_true_one():
    assert units.calibration(AxisSetup(unit="mm", pitch=5), 100, 80) == {"pitch": 4}
    assert units.calibration(AxisSetup(unit="deg", gear_ratio=10), 90, 45) == {"gear_ratio": 20}
    with pytest.raises(InputError, match="zero"):
        units.calibration(AxisSetup(unit="mm"), 10, 0)


def test_a_speed_out_of_range_is_refused_with_the_range_in_the_axis_unit():
    shop = Shop("ssc1u")
    shop.set_up(unit="mm")
    with raises(PlaceRefusal.SPEED_OUT_OF_RANGE, InputError, speeds="0.0001222 to 31.88 mm/s"):
        shop.run(moves.move_by(shop.axis, 1, speed=40))
    assert shop.shaft().odometer_steps == 0
    shop.axis.set_speed(Fraction("31.88"))
    assert shop.axis.speed_steps_s() == 2550


def test_half_way_values_round_alike_wherever_they_are():
    scale = units.scale_of(AxisSetup(unit="mm", pitch=5), Fraction(2))
    for steps in (513 + 1600 * turn for turn in range(20)):
        assert scale.value_digits(scale.to_units(steps)).endswith("6.412")
        assert scale.text(steps).endswith("6.412 mm")
