"""A virtual pad through SDL, on simulated time, judged by the shafts."""

import itertools

import pytest

from stepdeck.base.errors import InputError, StepdeckError
from stepdeck.devices.registry import all_kinds
from stepdeck.machine.motion import moves
from stepdeck.machine.workspace.change import Change, Changed
from stepdeck.pendant import sdl
from stepdeck.pendant.controls import GAMEPAD, LAYOUTS, Role
from stepdeck.pendant.gamepad import Gamepad
from stepdeck.pendant.grip import LONGEST_SILENCE_S
from stepdeck.pendant.mapping import Assignment, PendantMapping
from stepdeck.pendant.pendant import Pendant
from tests.support.paths import ROOT
from tests.support.shop import Shop

STOPPABLE = [kind.key for kind in all_kinds() if kind.can_stop]


class Operator:
    def __init__(self, pad, gamepad, keys, stored):
        self.pad, self.gamepad, self.shop = pad, gamepad, Shop(*keys)
        self.machine, self.nexts, self.refusals = self.shop.machine, [], []
        mapping = PendantMapping.load(GAMEPAD, {f"gamepad.{key}": value for key, value in stored.items()})
        self.pendant = Pendant(self.machine, mapping, self.machine.stop_all, lambda: self.nexts.append(1))
        self._tremor = itertools.cycle((0.01, 0.02))
        self.now_s = 0.0
        """The hand's own time. The shop's leaps on while a link confirms a stop."""

    def wait(self, seconds, *, is_alive=True):
        """A hand that holds a pad never keeps its sticks quite still."""
        for _ in range(round(seconds / 0.04)):
            if is_alive and self.gamepad.name:
                self.pad.set(right_y=next(self._tremor))
            try:
                self.pendant.follow(self.gamepad.read(), self.now_s)
            except StepdeckError as error:
                self.refusals.append(error)
            self.shop.idle(0.04)
            self.now_s += 0.04

    def hold(self, seconds=0.32, **levels):
        self.pad.set(**levels)
        self.wait(seconds)

    def tap(self, key, level=1):
        self.hold(0.08, **{key: level})
        self.hold(0.08, **{key: 0})

    def jog(self):
        self.hold(left_shoulder=0, left_x=0)
        self.hold(left_shoulder=1)
        self.hold(0.8, left_x=1)
        assert self.shop.shaft(self.pendant.axis).moving

    def comes_to_rest(self, **waiting):
        """Sooner than a lease would run out, and for good."""
        self.wait(0.32, **waiting)
        before = self.shop.odometers()
        self.wait(1, **waiting)
        return self.shop.odometers() == before and not self.machine.is_busy

    @property
    def has_moved(self):
        return any(self.shop.odometers())


@pytest.fixture
def start(pad):
    gamepad = Gamepad(virtual_only=True)

    def start(*keys, held=None, **stored):
        operator = Operator(pad, gamepad, keys or ["genstepper"], stored)
        pad.plug_in(**held or {})
        operator.wait(0.2)
        return operator

    yield start
    gamepad.close()


def test_every_control_reads_as_it_is_worked(pad):
    gamepad = Gamepad(virtual_only=True)
    pad.plug_in()
    gamepad.read()
    for key, control in GAMEPAD.controls.items():
        for level in (1, -1) if control.is_lever else (1,):
            pad.set(**{key: level})
            assert {key: round(each) for key, each in gamepad.read().levels.items() if round(each)} == {
                key: level
            }
            pad.set(**{key: 0})
    gamepad.close()


@pytest.mark.parametrize("key", STOPPABLE)
@pytest.mark.parametrize("released", ["left_x", "left_shoulder"])
def test_a_jog_lasts_while_both_stick_and_dead_man_are_held(start, key, released):
    operator = start(key)
    operator.jog()
    operator.hold(0, **{released: 0})
    assert operator.comes_to_rest()
    assert operator.shop.shaft().position_steps > 0


def test_nothing_moves_without_the_dead_man(start):
    operator = start()
    for key, level in (("left_x", 1), ("cross_x", -1), ("cross_y", 1), ("a", 1)):
        operator.hold(**{key: level})
        operator.hold(**{key: 0})
    assert not operator.has_moved
    assert (len(operator.nexts), len(operator.refusals)) == (0, 1)
    operator.hold(left_shoulder=1)
    operator.hold(1, a=1)
    assert operator.nexts == [1]


@pytest.mark.parametrize("key", STOPPABLE)
def test_a_pad_that_is_unplugged_in_mid_jog_and_comes_back_as_it_was(start, key):
    operator = start(key)
    operator.jog()
    operator.pad.unplug()
    assert operator.comes_to_rest(is_alive=False)
    before = operator.shop.odometers()
    operator.pad.plug_in(left_shoulder=1, left_x=1)
    operator.wait(1)
    assert operator.shop.odometers() == before
    operator.jog()


def test_a_pad_that_falls_asleep_without_a_word_in_mid_jog(start):
    operator = start()
    operator.jog()
    operator.wait(LONGEST_SILENCE_S + 1)
    assert operator.shop.shaft().moving
    operator.wait(LONGEST_SILENCE_S, is_alive=False)
    assert operator.comes_to_rest(is_alive=False)
    before = operator.shop.odometers()
    operator.hold(left_x=0)
    operator.hold(left_x=1)
    assert operator.shop.odometers() == before


def test_a_jog_ends_when_the_pad_is_no_longer_read(start):
    operator = start()
    operator.jog()
    operator.shop.idle(0.8)
    assert not operator.shop.shaft().moving
    assert operator.comes_to_rest()


def test_a_jog_is_bounded_and_keeps_within_soft_limits(start):
    operator = start()
    operator.jog()
    operator.wait(moves.JOG_BOUND_S)
    assert operator.comes_to_rest()
    operator.shop.set_up(soft_limits=True, soft_min=-50, soft_max=100_000)
    operator.shop.reference(at=operator.shop.shaft().position_steps)
    operator.hold(left_x=0)
    operator.tap("right_shoulder")
    operator.tap("right_shoulder")
    operator.hold(6, left_x=-1)
    assert operator.shop.shaft().position_steps == -50


@pytest.mark.parametrize("drift", [[0.2, -0.24], [0.4, 0.5], [n / 20 for n in range(21)]])
def test_a_drifting_stick_starts_nothing(start, drift):
    operator = start()
    operator.hold(left_shoulder=1)
    for level in drift:
        operator.hold(left_x=level)
    assert not operator.has_moved


@pytest.mark.parametrize("way_back", [[0.4], [0, -0.8, 0.6, 0]], ids=["sticks", "overshoots"])
def test_a_stick_that_comes_back_badly_still_ends_the_jog(start, way_back):
    operator = start("ssc1u")
    operator.jog()
    for level in way_back:
        operator.hold(0.2 if level else 0.08, left_x=level)
    assert operator.comes_to_rest()
    assert operator.shop.shaft().odometer_steps == operator.shop.shaft().position_steps
    assert operator.refusals == []


def test_an_overshoot_starts_nothing_when_the_stick_came_back_while_nobody_read_it(start):
    operator = start("ssc1u")
    operator.jog()
    operator.now_s += 0.3
    operator.hold(0.08, left_x=0)
    operator.hold(0.4, left_x=-0.8)
    assert operator.shop.shaft().odometer_steps == operator.shop.shaft().position_steps


@pytest.mark.parametrize("lever", ["left_x", "cross_x", "cross_y"])
@pytest.mark.parametrize("lead_s", [0, 0.4])
def test_a_lever_that_is_over_when_the_dead_man_is_pressed(start, lever, lead_s):
    operator = start()
    operator.hold(lead_s, **{lever: 1})
    operator.hold(1, left_shoulder=1)
    assert not operator.has_moved
    operator.hold(**{lever: 0})
    operator.hold(**{lever: 1})
    assert operator.has_moved


@pytest.mark.parametrize("held", [{"left_shoulder": 1}, {"left_shoulder": 1, "left_x": 1}], ids=len)
def test_a_pad_that_connects_with_its_dead_man_down(start, held):
    operator = start(held=held)
    for level in (held.get("left_x", 0), 0, 1):
        operator.hold(left_x=level)
    assert not operator.has_moved


CHANGES = {
    "mode": lambda operator: operator.machine.set_operator_mode(True),
    "display unit": lambda operator: operator.machine.set_display_unit("in"),
    "selection": lambda operator: operator.pendant.choose(operator.shop.other),
    "axis button": lambda operator: operator.pad.set(y=1),
    "step button": lambda operator: operator.pad.set(right_shoulder=1),
    "Stop button": lambda operator: operator.pad.set(b=1),
    "Stop elsewhere": lambda operator: operator.machine.stop_all(),
    "the other way": lambda operator: operator.pad.set(left_x=-1),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_in_mid_jog_ends_it_and_starts_no_other(start, change):
    operator = start()
    operator.jog()
    CHANGES[change](operator)
    assert operator.comes_to_rest()
    assert operator.shop.odometers() == [operator.shop.shaft().position_steps, 0]


def test_stop_needs_no_dead_man_and_is_heard_between_two_readings(start):
    operator = start()
    operator.shop.start(moves.move_by(operator.shop.other, 100_000, 200))
    operator.wait(0.4)
    operator.pad.set(b=1)
    operator.pad.set(b=0)
    assert operator.comes_to_rest()


def test_the_buttons_choose_the_axis_and_the_step_and_a_push_steps_once(start):
    operator = start()
    operator.hold(left_shoulder=1)
    operator.hold(1, cross_x=1)
    operator.hold(cross_x=0)
    for key in ("y", "right_trigger", "right_trigger"):
        operator.tap(key)
    operator.hold(cross_x=-1)
    assert [operator.shop.shaft(axis).position_steps for axis in operator.machine.axes] == [10, -1]


def test_letting_go_of_the_dead_man_ends_a_long_step(start):
    operator = start()
    operator.shop.set_up(speed=200)
    for key in ("right_shoulder", "right_shoulder"):
        operator.tap(key)
    operator.hold(left_shoulder=1)
    operator.tap("cross_x")
    operator.wait(1)
    assert operator.shop.shaft().moving
    operator.hold(0, left_shoulder=0)
    assert operator.comes_to_rest()
    assert operator.shop.shaft().position_steps < 1000


def test_it_offers_no_axis_that_cannot_be_stopped_or_that_operate_hides(start):
    operator = start("casa", "genstepper", **{"left_x.axis": "A 1", "cross_y.axis": "B X"})
    operator.machine.workspace.apply(
        Change(Changed.FILE, "", lambda config: config.with_operate(hidden_axes=["B X"]))
    )
    operator.machine.set_operator_mode(True)
    assert [axis.name for axis in operator.pendant.axes] == ["B Y"]
    operator.wait(0.2)
    operator.hold(left_shoulder=1)
    for key in ("left_x", "cross_y"):
        operator.tap(key)
        operator.wait(0.4)
    assert not operator.has_moved
    assert len(operator.refusals) == 2


def test_a_lever_can_have_its_own_axis_and_way(start):
    operator = start(left_y="jog", **{"left_y.axis": "A Y", "left_y.way": "reversed"})
    operator.hold(left_shoulder=1)
    operator.hold(left_y=0.9, left_x=0.4)
    assert operator.shop.shaft().odometer_steps == 0 > operator.shop.shaft(operator.shop.other).position_steps


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=lambda layout: layout.key)
def test_a_mapping_reads_back_as_it_was_stored(layout):
    mapping = PendantMapping.load(layout, {})
    mapping.duties[next(iter(layout.controls))] = Assignment(Role.STEP, "Fräse.axis", is_reversed=True)
    mapping.dead_zone_percent = 40
    stored = mapping.stored_in({"other": "kept"})
    assert (PendantMapping.load(layout, stored), stored["other"]) == (mapping, "kept")


@pytest.mark.parametrize(
    ("key", "value", "named"),
    [
        ("left_shoulder", "nothing", "dead-man"),
        ("a", "dead_man", "dead-man"),
        ("b", "next", "Stop"),
        ("a", "jog", "'jog'"),
        ("left_x.way", "backwards", "backwards"),
        ("dead_zone", "0", "dead zone"),
    ],
)
def test_an_unsafe_or_senseless_mapping_is_refused(key, value, named):
    with pytest.raises(InputError, match=named):
        PendantMapping.load(GAMEPAD, {f"gamepad.{key}": value})


def test_buttons_go_by_their_place_whatever_the_environment_asks_of_sdl(pad, monkeypatch):
    """By their letters, Next and Stop would change places on a pad with Nintendo's layout."""
    monkeypatch.setenv("SDL_GAMECONTROLLER_USE_BUTTON_LABELS", "1")
    assert sdl.library().SDL_GetHint(b"SDL_GAMECONTROLLER_USE_BUTTON_LABELS") == b"0"


@pytest.mark.parametrize(
    ("sdl_name", "title", "action"),
    [("a", "Bottom button", "Start or Next"), ("b", "Right button", "Stop all")],
)
def test_the_screen_and_the_manual_name_a_button_by_its_place(sdl_name, title, action):
    """By place, SDL's a is the bottom button and its b the right one, whatever is printed on them."""
    (key,) = (key for key, name in sdl.BUTTONS.items() if name == sdl_name)
    assert GAMEPAD.controls[key].title == title
    manual = (ROOT / "docs" / "pendant.md").read_text(encoding="utf-8")
    assert f"| {action} | {title} |" in manual


def test_a_step_takes_the_operators_hand_speed(start):
    operator = start()
    operator.machine.set_operator_mode(True)
    operator.shop.axis.set_hand_speed(5)
    operator.wait(0.2)
    operator.hold(left_shoulder=1)
    operator.tap("cross_x")
    operator.wait(1)
    assert operator.shop.shaft().moving
    assert 4 <= operator.shop.shaft().position_steps <= 7
