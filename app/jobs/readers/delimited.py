"""CSV, TSV and pasted text: finds the separator and splits the lines."""

import contextlib
import csv
import functools
import itertools
import re
from collections.abc import Iterator

from ..format.job import MOST_ROWS
from .cells import is_number
from .columns import top_of
from .imported import Answers, refuse_too_many
from .sheet import MOST_COLUMNS, MOST_LINES, Sheet, SheetLine

_WHOLE_LINE = "\n"
_SEPARATORS = ("\t", ";", "|", ",", "  ", " ")
_SPACES = {
    "  ": re.compile(r"\s{2,}| [x×@] "),
    # A unit or a fraction stays with its number.
    " ": re.compile(r""" ++(?![(\[¼-¾⅐-⅞]|[0-9]+/[0-9]|(?:mm|cm|m|in|ft)\b)(?<!' )"""),
}
_HEAD_CHARACTERS = 30_000
_LONGEST_LINE = 50_000
_MOST_LINES_IN_A_CELL = 30
_RULE = re.compile(r"[-=_+|:\s,;\"]*")


def text_sheet(content: str, answers: Answers) -> Sheet:
    refuse_too_many(content.count("\n"), "lines", MOST_LINES)
    separators: tuple[str, ...] = _SEPARATORS
    if stated := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', content, re.IGNORECASE):
        content, separators = content[stated.end() :], (stated[1],)
    # Whichever separator makes sense of most headings is the right one; of equals, the first.
    head, best, chosen = content[:_HEAD_CHARACTERS], 0, ""
    is_delimited = any(each in head for each in "\t;|")
    for separator in separators:
        if separator in head and not (separator in _SPACES and (best > 1 or is_delimited)):
            score = _sense_made(_sheet(head, separator), answers)
            if score > best:
                best, chosen = score, separator
    return _sheet(content, chosen or _likeliest_separator(head, separators, answers))


def _sense_made(sheet: Sheet, answers: Answers) -> int:
    top = top_of(sheet, answers.holes)
    width = len(top.headings)
    fits = sheet.separator != " " or any(len(line.cells) == width for line in top.body)
    return top.roles_named if width > 1 and fits else 0


def _likeliest_separator(head: str, separators: tuple[str, ...], answers: Answers) -> str:
    """For text without a header of several known headings."""
    lines = [line.strip() for line in head.split("\n")[:200] if line.strip()]
    if len(separators) == 1:
        return separators[0]
    for separator in separators:
        split = [line for line in lines if separator in line or (separator == "  " and " x " in line)]
        is_in_numbers = separator in ", " and all(map(is_number, split))
        if separator == "," and is_in_numbers and len(split) == len(lines):
            is_in_numbers = answers.decimal_mark == ","  # 820,4 may be a length and a quantity
        if 2 * len(split) > len(lines) and not is_in_numbers:
            return separator
    return _WHOLE_LINE


def _sheet(content: str, separator: str) -> Sheet:
    lines = content.split("\n")
    filled = itertools.filterfalse(_RULE.fullmatch, lines)
    count = functools.cache(lambda: sum(1 for _ in itertools.islice(filled, 2 * MOST_ROWS)))
    return Sheet(lambda: _split(lines, separator), count, " " if separator in _SPACES else separator)


def _split(lines: list[str], separator: str) -> Iterator[SheetLine]:
    resume_at = 0
    for index, line in enumerate(lines):
        if index < resume_at or _RULE.fullmatch(line):
            continue
        if len(line) > _LONGEST_LINE:
            yield SheetLine(index + 1, (), "The line is too long.")
            continue
        cells: list[str] | None
        if separator in _SPACES:
            cells = _SPACES[separator].split(line.strip())
        elif '"' not in line:
            cells = line.split(separator, MOST_COLUMNS)
        else:
            cells, taken = _quoted(lines[index : index + _MOST_LINES_IN_A_CELL], separator)
            resume_at = index + taken
        if cells is None:
            yield SheetLine(index + 1, (), "A quotation mark is not closed.")
        else:
            yield SheetLine(index + 1, [cell.strip() for cell in cells[:MOST_COLUMNS]])


def _quoted(lines: list[str], separator: str) -> tuple[list[str] | None, int]:
    """The first record and its number of lines. A stray quotation mark must not swallow the rows under it."""
    delimiter = "\x1f" if separator == _WHOLE_LINE else separator
    reader = csv.reader(
        (f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    with contextlib.suppress(csv.Error):
        cells = next(reader)
        if not any("\n" in cell and cell.count(delimiter) >= len(cells) - 1 for cell in cells):
            return cells, reader.line_num
    if lines[0].count('"') % 2 == 0:
        cells = next(csv.reader([f"{lines[0]}\n"], delimiter=delimiter, skipinitialspace=True))
        if not any("\n" in cell for cell in cells):
            return cells, 1
    return None, 1
