"""The keys beside a read-out, for Set-up and Operate alike. Each gives the maker of its own kind of key."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from PySide6.QtWidgets import QPushButton

from ...machine.machine import Machine
from ...machine.position.readouts import DisplayUnit
from ...session.zeroing import Zeroing
from ..widgets.controls import describe

_Key = TypeVar("_Key", bound=QPushButton)
_Maker = Callable[[str, str, Callable[[], object]], _Key]
"""It is given the title, the tip, and what a click does."""

_UNITS: dict[DisplayUnit, str] = {"mm": "Millimetres", "in": "Inches", "fraction": "Inches as fractions"}


def zero_keys(zeroing: Zeroing, make: _Maker[_Key]) -> tuple[_Key, _Key, _Key]:
    """Zero, ½ and ABS/INC."""
    tip = "Make the read-out show 0 here. Limits and saved positions stay where they are."
    zero = make("Zero", tip, zeroing.preset)
    tip = "Find a centre: Zero at one edge, touch the other, and press this. The zero is then midway."
    half = describe(make("½", tip, zeroing.halve), "Half", tip)
    tip = "Switch between the work zero (ABS) and a second, passing zero (INC)"
    return zero, half, make("ABS/INC", tip, zeroing.switch_inc)


def unit_keys(machine: Machine, make: _Maker[_Key], fraction_title: str) -> dict[DisplayUnit, _Key]:
    keys = {}
    for unit, name in _UNITS.items():
        tip = f"Show and type every length in {name.lower()}. Nothing that is stored changes."
        title = fraction_title if unit == "fraction" else unit
        keys[unit] = describe(make(title, tip, partial(machine.set_display_unit, unit)), name, tip)
        keys[unit].setCheckable(True)
    return keys
