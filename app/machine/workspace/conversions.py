"""After a change of unit, direction, gearing, step mode or home, stored values mean the same places."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from ...devices.settings import changed, fields
from ..position import units
from ..position.datum import switch_position
from .axis_setup import AxisSetup
from .config import AxisConfig, MachineConfig

_ENDS = ("soft_min", "soft_max")
_PLACES = (*_ENDS, "home_position")
_LENGTHS = [name for name, field in fields(AxisSetup).items() if "{}" in field.unit and name not in _PLACES]
_OPPOSITE = {"off": "off", "short": "short", "minus": "plus", "plus": "minus"}


def with_setup(config: AxisConfig, changes: Mapping[str, object], microsteps: Fraction) -> AxisConfig:
    """Values among the changes are taken to be in the new unit."""
    before = units.scale_of(config.setup, microsteps)
    scaling = {name: changes[name] for name in changes if name not in (*_LENGTHS, *_PLACES)}
    after = units.scale_of(changed(config.setup, scaling | {"soft_limits": False}), microsteps)
    if after.key != before.key:
        config = in_step_mode(config, microsteps)
        changes = {**changes, "step_basis": microsteps if after.key == "steps" else 0}
    setup = rescaled(config.setup, after.to_units(before.to_steps(1)))
    shift = _home_shift(setup, changes)
    if shift and setup.soft_min < setup.soft_max:
        ends = {name: units.stored(units.exact(getattr(setup, name)) + shift) for name in _ENDS}
        changes = {**ends, **changes}
    setup = changed(setup, changes)
    if 0 < setup.max_speed < setup.speed:
        setup = changed(setup, {"speed": setup.max_speed})
    return _with_places(replace(config, setup=setup), shift=units.place_of(setup, shift))


def _home_shift(setup: AxisSetup, changes: Mapping[str, object]) -> Fraction:
    """How much higher every machine position is, if the changes give the same switch another one."""
    after = changed(setup, {name: changes[name] for name in changes if name.startswith("hom")})
    if setup.homing == "off" or (setup.homing, setup.home_switch) != (after.homing, after.home_switch):
        return Fraction(0)
    return switch_position(after) - switch_position(setup)


def is_in_step_mode(setup: AxisSetup, microsteps: Fraction) -> bool:
    return setup.step_basis == (float(microsteps) if setup.unit == "steps" else 0)


def in_step_mode(config: AxisConfig, microsteps: Fraction) -> AxisConfig:
    """Values in steps are recounted from the mode that they were entered in. Without one, it was this."""
    setup = config.setup
    if setup.unit != "steps":
        return replace(config, setup=changed(setup, {"step_basis": 0}))
    if setup.step_basis:
        setup = rescaled(setup, microsteps / units.exact(setup.step_basis))
    else:
        config = _with_places(config, factor=1 / microsteps)
    return replace(config, setup=changed(setup, {"step_basis": microsteps}))


def in_step_modes(config: MachineConfig, device_id: int, modes: Mapping[str, Fraction]) -> MachineConfig:
    if not (device := config.device(device_id)):
        return config
    recounted = {axis: in_step_mode(device.axes[axis], microsteps) for axis, microsteps in modes.items()}
    return config.with_device(replace(device, axes={**device.axes, **recounted}))


def _with_places(config: AxisConfig, factor: Fraction | int = 1, shift: Fraction | int = 0) -> AxisConfig:
    positions = {name: place * factor + shift for name, place in config.positions.items()}
    zeros = {name: place * factor + shift for name, place in config.work_zeros.items()}
    return replace(config, positions=positions, work_zeros=zeros)


def rescaled(setup: AxisSetup, factor: Fraction) -> AxisSetup:
    """One old unit is `factor` new ones. A negative factor reverses."""
    factors = dict.fromkeys(_LENGTHS, abs(factor)) | dict.fromkeys(_PLACES, factor)
    changes: dict[str, object] = {
        name: units.stored(units.exact(getattr(setup, name)) * each) for name, each in factors.items()
    }
    if factor < 0:
        changes["soft_min"], changes["soft_max"] = changes["soft_max"], changes["soft_min"]
        changes |= {"homing": _OPPOSITE[setup.homing], "rotary_way": _OPPOSITE[setup.rotary_way]}
    return changed(setup, changes)
