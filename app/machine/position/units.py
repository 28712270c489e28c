"""Between whole steps inside and the operator's unit outside, in exact fractions."""

import functools
import math
from fractions import Fraction
from typing import NamedTuple

from ...base.errors import InputError
from ...base.numbers import plain
from ..workspace.axis_setup import AxisSetup

_MM_PER_UNIT = {"mm": Fraction(1), "in": Fraction("25.4")}
_SYMBOLS = {"deg": "°"}
_FLOAT_ROUNDING_STEPS = Fraction(1, 10_000)
_STORED_ROUNDING = 5e-14

Number = float | Fraction
Place = Fraction
"""A point of an axis's travel, in full steps of its motor. No unit, direction or step mode alters it."""


def exact(value: Number) -> Fraction:
    """A stored 0.1 is a tenth, not the nearest binary fraction."""
    return value if type(value) is Fraction else _as_written(value)


@functools.lru_cache(maxsize=1024, typed=True)
def _as_written(value: Number) -> Fraction:
    return Fraction(str(value)) if isinstance(value, float) else Fraction(value)


class Scale(NamedTuple):
    key: str
    """The unit, as a workspace names it."""
    steps_per_unit: Fraction
    sign: int
    decimals: int
    """Enough to show every step."""

    @property
    def unit(self) -> str:
        return _SYMBOLS.get(self.key, self.key)

    @property
    def units_per_step(self) -> float:
        return self.sign / float(self.steps_per_unit)

    def to_steps(self, position: Number) -> Fraction:
        return exact(position) * self.steps_per_unit * self.sign

    def to_units(self, steps: Number) -> Fraction:
        return exact(steps) / self.steps_per_unit * self.sign

    def length_steps(self, length: Number) -> Fraction:
        return exact(length) * self.steps_per_unit

    def value_digits(self, value: Number) -> str:
        """For a read-out: fixed decimals, thousands apart, and a true minus sign."""
        rounded = round(exact(value), self.decimals)  # a float would be off the half-way mark
        return f"{float(rounded):z,.{self.decimals}f}".replace(",", "\u202f").replace("-", "−")

    def text(self, steps: int) -> str:
        return f"{self.value_digits(self.to_units(steps))} {self.unit}"

    def speed_digits(self, steps_s: float) -> str:
        speed = abs(steps_s * self.units_per_step)
        return plain(speed, max(3 - math.floor(math.log10(speed)), 0)) if speed else "0"

    def speed_text(self, steps_s: float) -> str:
        return f"{self.speed_digits(steps_s)} {self.unit}/s"

    def resolution_text(self) -> str:
        if self.unit == "steps":
            return "Steps as the controller counts them"
        return f"One step is {plain(1 / self.steps_per_unit, 7)} {self.unit}"


@functools.lru_cache(maxsize=1024)
def scale_of(setup: AxisSetup, microsteps: Fraction, unit: str = "") -> Scale:
    """In the axis's own unit, or in `unit`."""
    unit = unit or setup.unit
    per_turn = exact(setup.steps_per_turn) * microsteps * exact(setup.gear_ratio)
    if unit in _MM_PER_UNIT:
        per_unit = per_turn / exact(setup.pitch) / _MM_PER_UNIT[setup.pitch_unit] * _MM_PER_UNIT[unit]
    else:
        per_unit = {"steps": Fraction(1), "deg": per_turn / 360, "turns": per_turn}[unit]
    decimals = 0 if unit == "steps" else min(max(math.ceil(math.log10(per_unit)), 3), 6)
    return Scale(unit, per_unit, -1 if setup.reversed else 1, decimals)


def place_of(setup: AxisSetup, position: Number) -> Place:
    """From a machine position in the axis's unit."""
    return scale_of(setup, Fraction(1)).to_steps(position) / _basis(setup)


def position_of(setup: AxisSetup, place: Place) -> Fraction:
    return scale_of(setup, Fraction(1)).to_units(place * _basis(setup))


def _basis(setup: AxisSetup) -> Fraction:
    """Until a step mode is known, a value in steps is held as if they were full steps."""
    return exact(setup.step_basis or 1) if setup.unit == "steps" else Fraction(1)


def snapped(steps: Fraction) -> Fraction:
    """A stored place has 14 figures. One that was a whole or a half step is that again."""
    nearest = Fraction(round(steps * 2), 2)
    return nearest if abs(steps - nearest) < _FLOAT_ROUNDING_STEPS else steps


def soft_range_steps(setup: AxisSetup, scale: Scale) -> tuple[int, int] | None:
    if not setup.soft_limits:
        return None
    low, high = sorted((scale.to_steps(setup.soft_min), scale.to_steps(setup.soft_max)))
    return math.ceil(low - _FLOAT_ROUNDING_STEPS), math.floor(high + _FLOAT_ROUNDING_STEPS)


def stored(value: Fraction) -> float:
    """As a workspace keeps it, far finer than a step. A figure that was round before converting stays so."""
    rounded = float(f"{float(value):.8g}")
    is_round = math.isclose(rounded, value, rel_tol=_STORED_ROUNDING)
    return rounded if is_round else float(f"{float(value):.14g}")


def calibration(setup: AxisSetup, commanded: Number, measured: Number) -> dict[str, float]:
    """The change that makes a commanded distance come out as it was measured."""
    if setup.unit == "steps":
        raise InputError("An axis in steps has nothing to calibrate.", "Choose a unit first.")
    if not commanded or not measured:
        raise InputError("The measured distance cannot be zero.")
    ratio = abs(exact(measured) / exact(commanded))
    if setup.unit in _MM_PER_UNIT:
        return {"pitch": stored(exact(setup.pitch) * ratio)}
    return {"gear_ratio": stored(exact(setup.gear_ratio) / ratio)}
