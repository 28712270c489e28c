"""Positions as an operator sees and types them: from the work zero, and in the display unit."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

from ...base.numbers import convert_unit, inch_fraction_text, plain
from .units import Number, Scale, exact

DisplayUnit = Literal["", "mm", "in", "fraction"]
_FINEST_FRACTION = 64
_UNSEEN_INCHES = Fraction(1, 2000)


@dataclass
class Display:
    """How the whole Machine shows positions. It changes nothing that is stored."""

    unit: DisplayUnit = ""
    """For axes that measure a length. Empty shows each in its own unit."""
    counts_from_work_zero: bool = True


class Readout(NamedTuple):
    scale: Scale
    """In the unit shown, for distances and speeds."""
    own_unit: str
    """The axis's unit, in which places are stored and moves are asked for."""
    zero_steps: Fraction
    origin: str
    """What it counts from, as the read-out says it."""
    wraps: bool = False
    shows_fractions: bool = False

    @property
    def unit(self) -> str:
        return self.scale.unit

    def value(self, steps: Number) -> Fraction:
        value = self.scale.to_units(exact(steps) - self.zero_steps)
        return value % 360 if self.wraps else value

    def machine_position(self, value: Number) -> Fraction:
        """The place at which the read-out would show this."""
        return self.distance(exact(value) + self.scale.to_units(self.zero_steps))

    def distance(self, value: Number) -> Fraction:
        """A distance or speed as shown, in the axis's own unit."""
        return convert_unit(exact(value), self.scale.key, self.own_unit)

    def shown_distance(self, distance: Number) -> Fraction:
        return convert_unit(exact(distance), self.own_unit, self.scale.key)

    def digits(self, steps: Number) -> str:
        value = self.value(steps)
        if self.wraps:
            value = round(value, self.scale.decimals) % 360
        return self.value_digits(value)

    def value_digits(self, value: Fraction) -> str:
        """A fraction ends in + or − where the true size is visibly more or less than it says."""
        if not self.shows_fractions:
            return self.scale.value_digits(value)
        excess = abs(value) - abs(Fraction(round(value * _FINEST_FRACTION), _FINEST_FRACTION))
        text = inch_fraction_text(value, _FINEST_FRACTION).replace("-", "−")
        if abs(excess) <= max(1 / self.scale.steps_per_unit / 2, _UNSEEN_INCHES):
            return text
        return f"{text}+" if (excess > 0 and (value > 0 or text != "0")) else f"{text}−"

    def text(self, steps: Number) -> str:
        return f"{self.digits(steps)} {self.unit}"

    def length_text(self, steps: Number) -> str:
        return f"{self.value_digits(abs(self.scale.to_units(steps)))} {self.unit}"

    def range_text(self, ends_steps: tuple[int, int]) -> str:
        first, last = ends_steps[:: self.scale.sign]
        return f"{self.digits(first)} to {self.text(last)}"

    def jog_sizes(self) -> tuple[Fraction, ...]:
        """Four distances in the unit shown, the smallest not below one step."""
        steps_per_unit = self.scale.steps_per_unit
        if not self.shows_fractions:
            smallest = math.ceil(math.log10(1 / steps_per_unit) - 1e-9)
            return tuple(Fraction(10) ** (smallest + decade) for decade in range(4))
        sizes = [Fraction(4) ** power for power in range(-3, 9)]
        return tuple(size for size in sizes if size * steps_per_unit >= 1)[:4]


def jog_size_text(size: Fraction) -> str:
    is_decimal = size.denominator == 1 or size.denominator % 10 == 0
    return plain(size) if is_decimal else str(size)
