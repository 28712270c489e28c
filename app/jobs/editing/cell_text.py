"""From a cell's text to a value and back. Typing may hold sums, which a file may not."""

from contextlib import suppress
from fractions import Fraction
from functools import lru_cache

from ...base.errors import InputError
from ...base.names import is_one_line
from ...base.numbers import (
    Amount,
    exact_text,
    inch_fraction_text,
    parse_amount,
    parse_speed,
    read_amount,
    read_speed,
)
from ...machine.machine import Machine
from ..format.job import (
    LARGEST_AMOUNT,
    LONGEST_WAIT_S,
    MOST_COUNT,
    MOST_LABEL_CHARACTERS,
    Place,
    SavedPosition,
)
from ..running import job_coordinates

_SAVED_MARK = "@"
"""It stands before the name of a saved position that does not begin with a letter."""
_INCH_DENOMINATORS = (2, 4, 8, 16, 32, 64)


def bare_unit(unit: str, axis: str, machine: Machine | None) -> str:
    """What a number without a unit means on this axis, in a job of that unit."""
    return "deg" if job_coordinates.turns(job_coordinates.find_axis(machine, axis)) else unit


def required(text: str, what: str) -> str:
    if not text:
        raise InputError(f"The {what} is missing.")
    return text


def words(text: str, what: str, most_characters: int = MOST_LABEL_CHARACTERS) -> str:
    if len(text) > most_characters or not (text.isprintable() or is_one_line(text, most_characters)):
        raise InputError(f"The {what} must be one line of up to {most_characters} characters.")
    return text


@lru_cache(maxsize=2**15)
def _number(text: str, unit: str) -> Fraction:
    return _within_bounds(parse_amount(text, unit, arithmetic=True, strict_whole=True))


def _within_bounds(value: Fraction) -> Fraction:
    if abs(value.numerator) > LARGEST_AMOUNT * value.denominator:
        raise InputError(f"A number must be within ±{LARGEST_AMOUNT:,}.")
    return value


def number(text: str, unit: str, what: str) -> Fraction:
    return _number(required(text, what), unit)


def size(text: str, unit: str, what: str) -> Fraction:
    if (value := number(text, unit, what)).numerator <= 0:
        raise InputError(f"The {what} must be above zero.")
    return value


def count(text: str, what: str) -> int:
    value = number(text, "", what)
    if value.denominator != 1 or not 1 <= value.numerator <= MOST_COUNT:
        raise InputError(f"The {what} must be a whole number from 1 to {MOST_COUNT:,}.")
    return value.numerator


def seconds(text: str, what: str, *, may_be_zero: bool = False) -> Fraction:
    value = number(text.removesuffix("s").strip(), "", what)
    if not 0 <= value <= LONGEST_WAIT_S or not (value or may_be_zero):
        raise InputError(f"The {what} must be above 0 and up to {LONGEST_WAIT_S:,} seconds.")
    return value


def amount(text: str, unit: str, what: str) -> Amount:
    """One that is written with its unit keeps it. Any other is bare."""
    if text[-1:].isalpha() or text.endswith(("°", '"', "'")):
        with suppress(InputError):
            written = read_amount(text)
            return Amount(_within_bounds(written.value), written.unit)
    return Amount(number(text, unit, what), "")


def place(text: str, unit: str) -> Place:
    if text[:1].isalpha() or text.startswith(_SAVED_MARK):
        return SavedPosition(words(required(text.removeprefix(_SAVED_MARK).strip(), "name"), "name"))
    return amount(text, unit, "place")


def speed(text: str, unit: str) -> Amount | None:
    if not text:
        return None
    try:
        value = read_speed(text)
    except InputError:
        value = Amount(parse_speed(text, unit, arithmetic=True), "")
    if _within_bounds(value.value) <= 0:
        raise InputError("The speed must be above zero.")
    return value


def number_text(value: Fraction, unit: str = "") -> str:
    """It reads back as the same value."""
    if unit == "in" and value.denominator in _INCH_DENOMINATORS:
        return inch_fraction_text(value)
    text = exact_text(value)
    if "/" in text and value.denominator > 100:  # 2 106/127 could also be 2106 divided by 127
        return str(value)
    return f"{text}0" if unit == "steps" and text[-4:-3] == "." else text


def place_text(value: Place | None, unit: str = "") -> str:
    """`unit` is that of a bare number."""
    if value is None:
        return ""
    if isinstance(value, SavedPosition):
        return value.name if value.name[:1].isalpha() else _SAVED_MARK + value.name
    if not value.unit:
        return number_text(value.value, unit)
    is_fraction = value.unit == "in" and value.value.denominator in _INCH_DENOMINATORS
    return f"{inch_fraction_text(value.value) if is_fraction else exact_text(value.value)} {value.unit}"


def speed_text(value: Amount | None) -> str:
    return f"{place_text(value)}/s" if value and value.unit else place_text(value)


def in_other_unit(text: str, unit: str, other: str, *, is_speed: bool = False) -> str:
    """Text that means under `other` what it meant under `unit`. What cannot be read is left alone."""
    if unit == other:
        return text
    try:
        value = speed(text, unit) if is_speed else amount(text, unit, "number")
    except InputError:
        return text
    if value is None or value.unit not in ("", other):
        return text
    value = Amount(value.value, "" if value.unit else unit)
    return speed_text(value) if is_speed else place_text(value, other)
