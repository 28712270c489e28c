"""After a change of unit, direction, gearing, step mode or home, stored places mean the same places."""

from collections.abc import Mapping
from fractions import Fraction

from ...devices.settings import changed, fields
from ..position import units
from ..position.datum import switch_position
from .axis_setup import AxisSetup
from .config import AxisConfig

_PLACES = ("soft_min", "soft_max", "home_position")
_LENGTHS = [name for name, field in fields(AxisSetup).items() if "{}" in field.unit and name not in _PLACES]
_OPPOSITE = {"off": "off", "short": "short", "minus": "plus", "plus": "minus"}


def change_setup(config: AxisConfig, changes: Mapping[str, object], microsteps: Fraction) -> None:
    """Values among the changes are taken to be in the new unit."""
    before = units.scale_of(config.setup, microsteps)
    scaling = {
        name: value for name, value in changes.items() if name not in (*_LENGTHS, *_PLACES, "soft_limits")
    }
    after = units.scale_of(changed(config.setup, scaling | {"soft_limits": False}), microsteps)
    factor = after.to_units(before.to_steps(1))
    converted = rescaled(config.setup, factor)
    shift = _home_shift(converted, changes)
    limits = {name: _shifted(getattr(converted, name), shift) for name in ("soft_min", "soft_max")}
    config.setup = changed(
        converted, {**(limits if converted.soft_min < converted.soft_max else {}), **changes}
    )
    _rescale_places(config, factor, shift)
    if 0 < config.setup.max_speed < config.setup.speed:
        config.setup = changed(config.setup, {"speed": config.setup.max_speed})
    if after.key != before.key:
        note_step_basis(config, microsteps)


def _home_shift(setup: AxisSetup, changes: Mapping[str, object]) -> Fraction:
    """How much higher every machine position is, if the changes give the same switch another one."""
    after = changed(setup, {name: changes[name] for name in changes if name.startswith("hom")})
    if setup.homing == "off" or (setup.homing, setup.home_switch) != (after.homing, after.home_switch):
        return Fraction(0)
    return switch_position(after) - switch_position(setup)


def _shifted(place: float, shift: Fraction) -> float:
    return units.stored(units.exact(place) + shift) if shift else place


def follow_step_mode(config: AxisConfig, microsteps: Fraction) -> bool:
    """Values in steps were entered in some step mode. Recount them, and say so, if another is in force."""
    basis = config.setup.step_basis
    if not basis or basis == float(microsteps):
        note_step_basis(config, microsteps)
        return False
    factor = microsteps / units.exact(basis) if config.setup.unit == "steps" else Fraction(1)
    config.setup = rescaled(config.setup, factor)
    _rescale_places(config, factor)
    note_step_basis(config, microsteps)
    return True


def note_step_basis(config: AxisConfig, microsteps: Fraction) -> None:
    basis = float(microsteps) if config.setup.unit == "steps" else 0
    if basis != config.setup.step_basis:
        config.setup = changed(config.setup, {"step_basis": basis})


def _rescale_places(config: AxisConfig, factor: Fraction, shift: Fraction = Fraction(0)) -> None:
    config.positions, config.work_zeros = (
        {name: _shifted(units.convert(at, factor), shift) for name, at in places.items()}
        for places in (config.positions, config.work_zeros)
    )


def rescaled(setup: AxisSetup, factor: Fraction) -> AxisSetup:
    """One old unit is `factor` new ones. A negative factor reverses."""
    changes: dict[str, object] = {name: units.convert(getattr(setup, name), abs(factor)) for name in _LENGTHS}
    ends = [units.convert(setup.soft_min, factor), units.convert(setup.soft_max, factor)]
    changes["soft_min"], changes["soft_max"] = ends if factor > 0 else ends[::-1]
    changes["home_position"] = units.convert(setup.home_position, factor)
    if factor < 0:
        changes |= {"homing": _OPPOSITE[setup.homing], "rotary_way": _OPPOSITE[setup.rotary_way]}
    return changed(setup, changes)
