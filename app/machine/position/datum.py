"""What a reference holds for: one definition of home and of the scale. Under any other it is void."""

import functools
from fractions import Fraction

from ..workspace.axis_setup import AxisSetup
from ..workspace.config import DeviceConfig
from . import units


def datum_of(config: DeviceConfig, axis_id: str, microsteps: Fraction) -> str:
    """As text, which is stored beside a remembered position. No change of step mode alters it."""
    axis = config.axes[axis_id]
    datum = _of_setup(axis.setup, microsteps)
    for name in config.kind.counting_settings:
        settings = axis.settings if hasattr(axis.settings, name) else config.settings
        datum += f" {name}={getattr(settings, name)}"
    return datum


@functools.lru_cache(maxsize=1024)
def _of_setup(setup: AxisSetup, microsteps: Fraction) -> str:
    scale = units.scale_of(setup, Fraction(1))
    return f"{float(scale.to_steps(1)):.9g} per {setup.unit}; {_home_of(setup, microsteps)};"


def _home_of(setup: AxisSetup, microsteps: Fraction) -> str:
    """In the motor's own direction and full steps, and so the same in any unit."""
    if setup.homing == "off":
        return "no switch"
    microsteps = units.exact(setup.step_basis) or microsteps  # which values in steps were entered in
    scale = units.scale_of(setup, microsteps)
    towards = "plus" if (setup.homing == "plus") != setup.reversed else "minus"
    count = float(scale.to_steps(switch_position(setup)) / microsteps)
    return f"{setup.home_switch or 'end'} switch towards {towards} at {count:z.4f}"


def switch_position(setup: AxisSetup) -> Fraction:
    """The machine position at which the home switch trips."""
    offset = units.exact(setup.home_offset)
    return units.exact(setup.home_position) + (offset if setup.homing == "plus" else -offset)


def has_same_home(before: AxisSetup, after: AxisSetup, microsteps: Fraction) -> bool:
    return _home_of(before, microsteps) == _home_of(after, microsteps)


def has_same_gearing(before: AxisSetup, after: AxisSetup) -> bool:
    """A place that was given in the old unit is still as many steps from home."""
    old, new = (units.scale_of(each, Fraction(1), before.unit) for each in (before, after))
    return old.steps_per_unit == new.steps_per_unit
