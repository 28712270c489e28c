"""A place stays the same place. Every result is judged by the simulated shaft."""

from fractions import Fraction

import pytest

from stepdeck.base.errors import DeviceError, InputError
from stepdeck.devices.state import Outcome, Quality
from stepdeck.machine import actions
from stepdeck.machine.axis_status import reference_of, status_of, summary
from stepdeck.machine.motion import homing, moves
from stepdeck.machine.position import saved_positions, units, work_zeros
from stepdeck.machine.position.referencing import set_machine_position
from stepdeck.machine.refusals import Obstacle, PlaceRefusal
from stepdeck.machine.workspace import pin, setup_edits
from tests.support.codes import raises
from tests.support.kinds import KEYS, STOPPABLE
from tests.support.shop import Shop, in_unit, write_in

HOME_AT = -420
"""The shaft's own count at home, for a switch at -500."""


def homed(key="ssc1u", **setup):
    """On an SSC1U, 80 steps are a millimetre."""
    shop = Shop(key, travel="-500:170000")
    shop.set_up(homing="minus", home_offset=80)
    shop.set_up(unit="mm", **setup)
    shop.run(homing.home(shop.axis))
    return shop


def shown(shop):
    return shop.axis.readout.text(shop.axis.state.position_steps)


def zero(shop, value=0):
    shop.run(work_zeros.preset(shop.axis, value))


def go_to_saved(shop, name):
    return shop.run(saved_positions.go_to([shop.axis], name))[shop.axis]


@pytest.mark.parametrize("value", [0, 25])
def test_zero_and_preset_leave_limits_and_saved_positions_where_they_are(value):
    shop = homed(soft_limits=True, soft_max=20)
    saved_positions.save_typed(shop.axis, "Stop", Fraction("4.5"))
    shop.run(moves.move_to(shop.axis, 7))
    zero(shop, value)
    assert (shown(shop), shop.axis.is_referenced) == (f"{value}.000 mm", True)
    with raises(PlaceRefusal.BEYOND_SOFT_LIMITS, InputError) as caught:
        shop.run(work_zeros.go_to(shop.axis, value + 14))
    assert caught.value.message.values["limits"].endswith(f" to {value + 13}.000 mm")
    go_to_saved(shop, "Stop")
    assert shop.shaft().position_steps == HOME_AT + 360
    shop.run(work_zeros.go_to(shop.axis, value + 13))
    assert shop.shaft().position_steps == HOME_AT + 1600


def test_a_position_saved_after_zero_and_the_zero_itself_outlast_a_restart_and_homing():
    shop = homed()
    shop.run(moves.move_to(shop.axis, 7))
    zero(shop)
    shop.run(work_zeros.go_to(shop.axis, 2))
    saved_positions.save_here([shop.axis], "Here")
    shop.restart()
    with raises(PlaceRefusal.NOT_REFERENCED, DeviceError, referenced="homed", way_out="Home it"):
        go_to_saved(shop, "Here")
    shop.run(homing.home(shop.axis))
    go_to_saved(shop, "Here")
    assert (shop.shaft().position_steps, shown(shop)) == (HOME_AT + 720, "2.000 mm")


def test_half_finds_the_centre_between_two_touches():
    shop = homed()
    shop.run(moves.move_to(shop.axis, 3))
    zero(shop)
    shop.run(moves.move_to(shop.axis, 8))
    shop.run(work_zeros.halve(shop.axis))
    assert shown(shop) == "2.500 mm"
    shop.run(work_zeros.go_to(shop.axis, 0))
    assert shop.shaft().position_steps == HOME_AT + 440


def test_inc_is_a_second_zero_that_leaves_the_work_zero_alone():
    shop = homed()
    shop.run(moves.move_to(shop.axis, 3))
    zero(shop)
    shop.run(moves.move_by(shop.axis, 1))
    work_zeros.show_inc(shop.axis, True)
    assert (shown(shop), shop.axis.readout.origin) == ("0.000 mm", "INC")
    zero(shop, 10)
    shop.run(work_zeros.go_to(shop.axis, 12))
    work_zeros.show_inc(shop.axis, False)
    assert (shown(shop), shop.axis.readout.origin) == ("3.000 mm", "ABS Work")
    assert (shop.shaft().position_steps, in_unit(shop.axis.config, "work_zeros")) == (
        HOME_AT + 480,
        {"Work": 3},
    )


def test_named_zeros_are_kept_apart_and_a_change_can_be_undone():
    shop = homed()
    machine = shop.machine
    for name, at in (("Vice", 2), ("Jig", 5)):
        work_zeros.choose_work_zero(machine, name)
        assert shop.axis.readout.origin == "Machine"
        shop.run(moves.move_to(shop.axis, at))
        zero(shop)
    work_zeros.choose_work_zero(machine, "vice")
    assert (shown(shop), work_zeros.work_zero_names(machine)) == ("3.000 mm", ["Work", "Vice", "Jig"])
    zero(shop)
    shop.undo()
    work_zeros.forget_work_zero(machine, "Jig")
    assert in_unit(shop.axis.config, "work_zeros") == {"Vice": 2}
    shop.undo()
    assert in_unit(shop.axis.config, "work_zeros") == {"Vice": 2, "Jig": 5}


@pytest.mark.parametrize("key", STOPPABLE)
@pytest.mark.parametrize("inc", [False, True])
def test_a_zero_set_before_homing_keeps_its_place_through_homing(key, inc):
    shop = homed(key)
    zero(shop, -1)
    shop.restart()
    shop.run(moves.move_by(shop.axis, 2))
    work_zeros.show_inc(shop.axis, inc)
    zero(shop)
    zeroed_at = shop.shaft().position_steps
    shop.run(homing.home(shop.axis))
    shop.run(work_zeros.go_to(shop.axis, 0))
    assert shop.shaft().position_steps == zeroed_at
    assert in_unit(shop.axis.config, "work_zeros") == {"Work": pytest.approx(1 if inc else 2, abs=0.03)}


def test_behind_a_pin_an_operator_may_zero_but_not_set_the_machine_position():
    shop = Shop("ssc1u")
    setup_edits.set_pin(shop.machine, pin.make_record("1234"))
    shop.machine.set_operator_mode(True)
    zero(shop, 5)
    with raises(Obstacle.OPERATE_MODE, InputError):
        shop.run(set_machine_position(shop.axis, 5))
    with raises(PlaceRefusal.HAS_HOME_SWITCH, InputError):
        (shop := homed()).run(set_machine_position(shop.axis, 5))


def test_a_controllers_own_zeroing_does_not_move_limits():
    shop = Shop("casa")
    shop.set_up(soft_limits=True, soft_max=100)
    (action,) = (each for each in shop.device.kind.actions if each.key == "zero")
    with raises(PlaceRefusal.WOULD_SHIFT_PLACES, InputError):
        shop.run(actions.act(action, shop.axis))


def test_zero_makes_an_unknown_position_usable_only_where_nothing_depends_on_it():
    shop = Shop("ssc1u")
    for axis in (shop.axis, shop.other):
        shop.run(shop.device.amend(lambda driver, axis=axis: driver.lose_position(axis.id)))
    write_in(shop.other, positions={"Load": 5})
    zero(shop, 7)
    assert (shown(shop), shop.axis.quality) == ("7 steps", Quality.MEASURED)
    with raises(PlaceRefusal.POSITION_UNKNOWN, DeviceError):
        shop.run(work_zeros.preset(shop.other, 0))


@pytest.mark.parametrize(
    ("unit", "typed", "text"),
    [("fraction", "21/16", "1 5/16 in"), ("in", "21/16", "1.3125 in"), ("fraction", "1.318", "1 5/16+ in")],
)
def test_the_display_unit_changes_what_is_shown_and_typed_but_nothing_stored(unit, typed, text):
    shop = homed(soft_limits=True, soft_max=50, speed=20)
    before = shop.axis.setup
    shop.machine.set_display_unit(unit)
    shop.run(work_zeros.go_to(shop.axis, Fraction(typed)))
    assert shop.shaft().position_steps == HOME_AT + round(Fraction(typed) * Fraction("25.4") * 80)
    assert (shown(shop), shop.axis.setup, shop.other.readout.unit) == (text, before, "steps")


def test_before_homing_an_axis_jogs_slowly_both_ways_past_limits_that_are_not_in_force():
    shop = Shop("ssc1u")
    shop.set_up(homing="minus", soft_limits=True, soft_max=300, speed=2000)
    assert "not yet in force" in summary(shop.axis)
    assert (reference_of(shop.axis), status_of(shop.axis).text) == (
        ("not homed", "warning"),
        "Not homed. Home it first.",
    )
    shop.run(moves.move_by(shop.axis, -300))
    assert shop.shaft().position_steps == -300
    shop.start(moves.jog(shop.axis, -1))
    shop.run_until(lambda: shop.shaft().position_steps < -350)
    assert shop.shaft().speed_steps_s(shop.device.clock.now_s()) <= 520
    shop.run(shop.machine.stop_all())
    for request in (moves.move_to(shop.axis, 5), moves.run(shop.axis, 1)):
        with raises(PlaceRefusal.NOT_REFERENCED, DeviceError, way_out="Home it"):
            shop.machine.require(request)
    with raises(PlaceRefusal.NOT_REFERENCED, DeviceError, referenced="homed", way_out="Home it"):
        saved_positions.save_here([shop.axis], "Here")


def test_a_cap_holds_for_every_route():
    shop = Shop("genstepper")
    shop.set_up(speed=5000)
    shop.set_up(max_speed=1000)
    assert shop.axis.speed_steps_s() == 1000
    for attempt in (
        lambda: shop.axis.set_speed(1200),
        lambda: shop.run(moves.move_by(shop.axis, 5, speed=1200)),
    ):
        with raises(PlaceRefusal.SPEED_OUT_OF_RANGE, InputError, speeds="1 to 1000 steps/s"):
            attempt()
    shop.machine.set_operator_mode(True)
    (action,) = (each for each in shop.device.kind.actions if each.key == "run_speed")
    assert shop.machine.obstacle(actions.act(action, shop.axis)).code is Obstacle.OPERATE_MODE


# Changes of set-up, connected or not


@pytest.mark.parametrize("basis", [0, 16])
def test_a_change_of_unit_while_not_connected_keeps_the_places(basis):
    shop = Shop("genstepper", connect=False)
    shop.set_up(soft_limits=True, soft_max=6400, speed=800, step_basis=basis)
    write_in(shop.axis, positions={"Load": 640})
    shop.set_up(unit="mm")
    shop.connect()
    assert (units.soft_range_steps(shop.axis.setup, shop.axis.scale), shop.axis.speed_steps_s()) == (
        (0, 6400),
        800,
    )
    shop.reference()
    go_to_saved(shop, "Load")
    assert shop.shaft().position_steps == 640


@pytest.mark.parametrize("connect", [False, True])
def test_a_new_step_mode_keeps_places_that_were_written_by_hand(connect):
    shop = Shop("s100smc", connect=False)
    write_in(shop.axis, positions={"Load": 100})
    if connect:
        shop.connect()
    shop.run(setup_edits.configure(shop.axis, {"step_mode": "half"}))
    shop.connect()
    assert in_unit(shop.axis.config) == {"Load": 200}


def test_saved_positions_are_typed_renamed_and_reordered_without_a_link():
    shop = Shop("ssc1u", connect=False)
    axis = shop.machine.axis("1")
    shop.set_up(axis, soft_limits=True, soft_max=900)
    for name, at in (("A", 1), ("B", 2), ("C", 3), ("b", 20)):
        saved_positions.save_typed(axis, name, at)
    saved_positions.rename(axis, "A", "First")
    saved_positions.reorder(axis, "C", 0)
    assert list(in_unit(axis.config).items()) == [("C", 3), ("First", 1), ("B", 20)]
    with raises(PlaceRefusal.BEYOND_SOFT_LIMITS, InputError, limits="0 to 900 steps"):
        saved_positions.save_typed(axis, "Far", 901)
    with pytest.raises(InputError, match="called 'c' already"):
        saved_positions.rename(axis, "B", "c")


# Backlash and small moves


def test_backlash_that_a_soft_limit_cuts_short_is_said():
    shop = homed(soft_limits=True, soft_max=20, backlash=0.25)
    shop.run(moves.move_to(shop.axis, 5))
    result = shop.run(moves.move_to(shop.axis, 0))
    assert "backlash was not taken up, as the soft limit" in result.text
    assert "backlash" in status_of(shop.axis).text


@pytest.mark.parametrize("key", STOPPABLE)
def test_backlash_does_not_run_into_the_home_switch(key):
    shop = Shop(key, travel="-500:5000")
    shop.set_up(homing="minus", backlash=60)
    shop.run(homing.home(shop.axis))
    home_steps = shop.shaft().position_steps
    shop.run(moves.move_to(shop.axis, 300))
    result = shop.run(moves.move_to(shop.axis, 25))
    assert (result.outcome, shop.shaft().position_steps - home_steps, shop.shaft().direction) == (
        Outcome.ARRIVED,
        25,
        1,
    )
    assert "only partly taken up, as the home switch" in result.text


def test_a_move_too_small_for_a_step_says_so():
    shop = Shop("ssc1u")
    shop.set_up(unit="deg")
    assert "Nothing moved, as a step is 0.900 °" in shop.run(moves.move_by(shop.axis, Fraction("0.3"))).text
    shop.run(moves.move_by(shop.axis, Fraction("0.3")))
    assert shop.shaft().position_steps == 1


# Rotary axes


@pytest.mark.parametrize("is_reversed", [False, True])
@pytest.mark.parametrize(
    ("way", "turned_degrees"),
    [("short", [-90, 0, 0, 90]), ("plus", [270, 360, 360, 450]), ("minus", [-90, -360, -360, -630])],
)
def test_a_rotary_axis_goes_the_short_way_or_one_way(way, turned_degrees, is_reversed):
    shop = Shop("ssc1u")
    shop.set_up(unit="deg", reversed=is_reversed)
    shop.set_up(rotary=True, rotary_way=way)
    for angle, turned in zip((270, 0, 360, 90), turned_degrees, strict=True):
        shop.run(moves.move_to(shop.axis, angle))
        assert shop.shaft().position_steps * shop.axis.scale.sign == turned * 400 // 360
        assert shown(shop) == f"{angle % 360}.000 °"


def test_a_rotary_axis_is_exact_over_many_turns_and_its_count_never_overflows(monkeypatch):
    shop = Shop("mstep5")
    monkeypatch.setitem(vars(shop.device.kind), "max_steps", 5000)
    shop.set_up(
        unit="deg", rotary=True, rotary_way="plus", gear_ratio=1.0025, speed=3000
    )  # 200½ steps a turn
    for third in range(1, 91):
        shop.run(
            moves.move_to(shop.axis, Fraction(120 * third)) if third % 2 else moves.move_by(shop.axis, 120)
        )
        assert abs(shop.shaft().position_steps - Fraction(401, 6) * third) <= Fraction(1, 2)
    assert shop.shaft().position_steps == 6015


def test_a_rotary_axis_needs_degrees_and_no_limits():
    with pytest.raises(InputError, match="in degrees"):
        Shop("ssc1u").set_up(rotary=True)


# Remembered positions


def remembering(key):
    shop = Shop(key)
    shop.set_up(remember_position=True, soft_limits=True, soft_max=1000)
    shop.run(set_machine_position(shop.axis, 100))
    shop.run(moves.move_to(shop.axis, 900))
    return shop


@pytest.mark.parametrize("key", KEYS)
def test_a_position_is_remembered_after_a_clean_end(key):
    shop = remembering(key)
    for _ in range(2):
        shop.restart()
        assert (shop.axis.position, shop.axis.is_referenced, shop.axis.state.remembered) == (900, True, True)
    assert shop.axis.quality in (Quality.REMEMBERED, Quality.ESTIMATED if key == "casa" else None)
    with raises(PlaceRefusal.BEYOND_SOFT_LIMITS, InputError):
        shop.run(moves.move_by(shop.axis, 101))
    shop.run(moves.move_to(shop.axis, 850))
    assert (shop.shaft().position_steps, shop.shaft().odometer_steps) == (750, 850)


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize("event", ["a kill", "a fault", "a move without the workspace"])
def test_a_position_is_not_remembered_after(key, event):
    shop = remembering(key)
    shop.restart()
    if event == "a fault":
        shop.device.simulator.unplugged = True
        shop.run_until(lambda: shop.device.snapshot.fault)
        shop.run(shop.machine.disconnect_all())
        shop.device.simulator.unplugged = False
    elif event == "a move without the workspace":
        shop.set_up(remember_position=False)
        shop.restart()
        shop.run(moves.move_by(shop.axis, 50))
        shop.run(shop.machine.disconnect_all())
        shop.set_up(remember_position=True)
    shop.restart(cleanly=event != "a kill")
    assert (shop.axis.is_referenced, shop.axis.state.remembered) == (False, False)
    assert reference_of(shop.axis) == ("not referenced", "warning")


@pytest.mark.parametrize(
    "key", [key for key in KEYS if key != "mstep5"]
)  # which shows no sign without an encoder
@pytest.mark.parametrize("event", ["a restart", "another program's move"])
def test_a_position_is_not_remembered_when_the_controller_shows(key, event, user_home):
    shop = remembering(key)
    shop.run(shop.machine.disconnect_all())
    if event == "a restart":
        shop.device.simulator.power_cycle()
        shop.idle(5)
    else:
        (path,) = (user_home / "controllers").iterdir()
        kept = path.read_bytes()
        shop.restart()
        shop.run(moves.move_by(shop.axis, 50))
        shop.run(shop.machine.disconnect_all())
        path.write_bytes(kept)
    shop.restart()
    assert (shop.axis.is_referenced, shop.axis.state.remembered) == (False, False)
    assert "not remembered" in status_of(shop.axis).text


def test_looking_at_a_controller_without_the_workspace_keeps_what_is_remembered():
    shop = remembering("ssc1u")
    for remember in (False, True):
        shop.run(shop.machine.disconnect_all())
        shop.set_up(remember_position=remember)
        shop.restart()
    assert (shop.axis.position, shop.axis.is_referenced) == (900, True)


@pytest.mark.parametrize("damage", [b"", b"{", b'{"format": 1, "axes": {"1": {"position": "1/0"}}}', b"\0\1"])
def test_a_damaged_memory_is_not_relied_on(damage, user_home):
    shop = remembering("ssc1u")
    shop.run(shop.machine.disconnect_all())
    (path,) = (user_home / "controllers").iterdir()
    path.write_bytes(damage)
    shop.restart()
    assert (shop.axis.position, shop.axis.is_referenced) == (0, False)


def test_the_unrounded_target_is_remembered_so_that_a_circle_closes():
    shop = Shop("ssc1u")
    shop.set_up(unit="deg", remember_position=True)
    for _ in range(36):
        shop.run(moves.move_by(shop.axis, 10))
        shop.restart()
    assert shop.shaft().position_steps == 400


def test_an_axis_says_when_it_stands_at_or_beyond_a_soft_limit():
    shop = homed(soft_limits=True, soft_max=20)
    shop.run(moves.move_to(shop.axis, 19))
    assert status_of(shop.axis) == ("Arrived at 19.000 mm.", "good")
    shop.run(moves.move_to(shop.axis, 20))
    assert status_of(shop.axis) == ("Arrived at 20.000 mm. That is a soft limit.", "good")
    shop.set_up(soft_max=15)
    assert status_of(shop.axis) == ("Beyond the soft limits, at 20.000 mm. Move towards minus.", "warning")
    shop.set_up(reversed=True)
    assert status_of(shop.axis) == ("Beyond the soft limits, at −20.000 mm. Move towards plus.", "warning")


def test_homing_ends_the_warning_that_a_board_began_counting_from_0():
    shop = Shop("genstepper", travel="-500:9000")
    shop.restart(connect=False)
    shop.device.simulator.power_cycle()
    shop.device.clock.sleep(1)
    shop.connect()
    assert "counting from 0" in shop.axis.state.warning
    shop.set_up(homing="minus", home_offset=80)
    shop.run(homing.home(shop.axis))
    shop.run(moves.move_by(shop.axis, 1))
    assert (shop.axis.state.warning, "counting from 0" in shop.other.state.warning) == ("", True)


def test_inches_and_back_leave_round_millimetres_round():
    shop = homed()
    for position in range(1, 60):
        saved_positions.save_typed(shop.axis, f"Stop {position}", position)
    shop.set_up(unit="in", reversed=True)
    shop.set_up(unit="mm", reversed=False)
    assert list(in_unit(shop.axis.config).values()) == list(range(1, 60))


@pytest.mark.parametrize(
    ("pressed", "changes", "shown", "kept"),
    [
        ("mm", {"unit": "in"}, "in", ""),
        ("fraction", {"unit": "in"}, "in", "fraction"),
        ("in", {"name": "Fence"}, "in", "in"),
        ("in", {"unit": "steps"}, "steps", "in"),
    ],
)
def test_an_axis_that_is_given_a_new_unit_is_shown_in_it(pressed, changes, shown, kept):
    shop = Shop("ssc1u")
    shop.set_up(unit="mm")
    shop.machine.set_display_unit(pressed)
    setup_edits.change_axis(shop.axis, changes)
    assert (shop.axis.readout.unit, shop.machine.display.unit) == (shown, kept)
