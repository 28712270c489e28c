"""The numbers in a table's cells, and the decimal mark that they are written with."""

import re
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import TypeVar

from ...base.errors import InputError
from ...base.numbers import MOST_CHARACTERS, Amount, read_amount
from ..format.job import MOST_COUNT
from .headings import words_of
from .imported import LARGEST_PLACE, one_line
from .sheet import Cell, Unreadable, text_of

_Value = TypeVar("_Value")
_LONGEST_LIKELY_MM = 30_000
_WRAPPING = re.compile(r"""^="(.*)"$|^['~≈] ?(.*)$""")
_HOLE_CALLOUT = re.compile(r"^(?:[Øø⌀]|<MOD-DIAM>) ?| thru(?: all)?$", re.IGNORECASE)
_SWISS = re.compile(r"(?<![0-9])[0-9]{1,3}(?:['’][0-9]{3})+(?![0-9])")
_SCIENTIFIC = re.compile(r"-?[0-9](?:[.,]([0-9]{1,20}))?[eE]([-+]?[0-9]{1,2})")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_DATE = re.compile(
    r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{2,4}\b.*|[0-9]{1,2}[-. ]+[^\W\d]{3}|[^\W\d]{3}-[0-9]{2}"
)
_MARKED = re.compile(r"(?<![0-9.,])([0-9 ]*+)([.,])([0-9]++)((?:[.,][0-9]++)*+)")
_PIECES = re.compile(r"^[x×] ?| ?(?:[x×]|pcs?|pieces?|ea|off|stk|st|stück|szt|шт)\.?$", re.IGNORECASE)
_YES = words_of("true yes y x 1 on wahr ja j vrai oui verdadero sí vero waar sim tak истина да")
_NO = words_of("false no n 0 off falsch nein faux non falso onwaar nee não nie ложь нет")

DATE_REASON = "is a date; the spreadsheet may have made it out of a fraction"


def amount_in(cell: Cell, decimal_mark: str = "") -> Amount:
    """Raises InputError with a reason that follows the cell's name."""
    if isinstance(cell, Unreadable):
        raise InputError(cell.reason)
    if isinstance(cell, Amount):
        return cell
    text = _unwrapped(cell)
    if not text:
        raise InputError("is empty")
    try:
        return read_amount(text, decimal_mark=decimal_mark)
    except InputError as error:
        scientific = _SCIENTIFIC.fullmatch(text)
        if scientific and len(scientific[1] or "") >= int(scientific[2]):  # 1.41E+03 may have been 1414
            return Amount(round(Fraction(text.replace(",", ".")), 18), "")
        if _DATE.fullmatch(text):
            raise InputError(f"{text!r} {DATE_REASON}") from error
        raise InputError(error.cause.removesuffix(".")) from error


def _unwrapped(text: str) -> str:
    if len(text) > MOST_CHARACTERS or (text.isascii() and text.replace(".", "").isdigit()):
        return text
    text = _WRAPPING.sub(r"\1\2", one_line(text).translate(_FULL_WIDTH))
    text = _HOLE_CALLOUT.sub("", text)
    return _SWISS.sub(lambda number: re.sub("['’]", "", number[0]), text)


def length_in(cell: Cell, decimal_mark: str) -> Amount:
    amount = amount_in(cell, decimal_mark)
    if amount.unit not in ("", "mm", "in"):
        raise InputError(f"{text_of(cell)!r} is not a length")
    if abs(amount.value.numerator) > LARGEST_PLACE * amount.value.denominator:
        raise InputError(f"{text_of(cell)} is too large")
    return amount


def count_in(cell: Cell, decimal_mark: str = "") -> int:
    if isinstance(cell, str) and not cell.isdigit():
        cell = re.sub(r"(?<=[0-9])[.,]00?$", "", _PIECES.sub("", one_line(cell))) or cell
        if not decimal_mark and re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", cell):
            raise InputError(f"{cell} could be a decimal or thousands")
    count, unit = amount_in(cell, decimal_mark)
    if unit or count.denominator != 1 or not 0 <= count.numerator <= MOST_COUNT:
        raise InputError(f"{text_of(cell)!r} is not a whole number from 1 to {MOST_COUNT:,}")
    return count.numerator


def has_digits(text: str) -> bool:
    return any(map(str.isnumeric, text))


def is_number(cell: Cell) -> bool:
    if isinstance(cell, str) and not has_digits(cell):
        return False
    return any(_tried(amount_in, cell, decimal_mark) is not None for decimal_mark in ".,")


def is_count(cell: Cell) -> bool:
    return _tried(count_in, cell, "") is not None


def _tried(read: Callable[[Cell, str], _Value], cell: Cell, decimal_mark: str) -> _Value | None:
    try:
        return read(cell, decimal_mark)
    except InputError:
        return None


def truth_in(cell: Cell) -> bool | None:
    text = text_of(cell)
    word = " ".join(words_of(text))
    if word in _YES or text in ("✓", "✔", "☑"):
        return True
    return False if word in _NO or text in ("", "☐") else None


def marks_shown(cells: Iterable[tuple[Cell, Amount | None]]) -> tuple[set[str], list[str]]:
    """The decimal marks that lengths prove, and the lengths, like 1,410, that prove neither."""
    marks, doubtful = set(), []
    for cell, column_unit in cells:
        match = _MARKED.search(cell) if isinstance(cell, str) and len(cell) <= MOST_CHARACTERS else None
        if not match:
            continue
        whole, mark, decimals, more = match.groups()
        other_mark = "." if mark == "," else ","
        if (mark in marks and not more) or _SCIENTIFIC.fullmatch(match.string):
            continue
        if more:
            proven = other_mark
        elif len(decimals) != 3 or not re.fullmatch("[1-9][0-9]{0,2}", whole.strip()):
            proven = mark
        else:
            proven = mark if _is_too_long(cell, other_mark, column_unit) else ""
        if not proven:
            doubtful.append(match.string)
        elif proven not in marks and _tried(length_in, cell, proven) is not None:
            marks.add(proven)
    return marks, doubtful


def _is_too_long(cell: Cell, decimal_mark: str, column_unit: Amount | None) -> bool:
    amount = _tried(length_in, cell, decimal_mark)
    if amount and not amount.unit and column_unit:
        amount = Amount(amount.value * column_unit.value, column_unit.unit)
    return bool(amount and abs(amount.to("mm")) > _LONGEST_LIKELY_MM)
