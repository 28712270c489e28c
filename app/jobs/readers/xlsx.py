"""Excel workbooks, through openpyxl. The other reader, calamine, aborts the process on a far-off cell."""

import datetime
import functools
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from ...base.errors import FileError, StepdeckError
from ...base.numbers import Amount
from ..format.job import MOST_ROWS
from .cells import DATE_REASON
from .columns import top_of
from .headings import unit_named
from .imported import Answers, Imported, QuestionError, one_line, refuse_too_many
from .sheet import MOST_COLUMNS, MOST_LINES, Cell, Sheet, SheetLine, Unreadable
from .table import read_table

_MOST_UNPACKED_BYTES = 50_000_000
_MOST_PARTS = 2_000
_MOST_SHEETS = 100
_MOST_TAGS = {"cells": 3_000_000, "strings": 500_000, "other": 100_000}
_LONGEST_ROW_BYTES = 1_000_000
_ROWS_ABOVE_THE_LIST = 60
_NEEDED = re.compile(
    r"(?!.*(?:drawings/|chart|calcChain|pivot|externalLink|comments|customXml)).*\.(?:xml|rels)"
)
_ROW_END = re.compile(rb"</(?:\w+:)?row>")
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\b(?=[^<>]*\bhidden=["'](?:1|true))[^<>]*?\br=["']([0-9]{1,7})""")
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]{1,3}[0-9]{1,7})"(?![^<>]*t="str")[^<>]*+><f[^<>]*+>(?:[^<]*+</f>)?(?:<v ?/>|<v></v>)?</c>'
)


def read_workbook(data: bytes, answers: Answers) -> Imported:
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of every feature that it skips
            return _read(data, answers)
    except (StepdeckError, ModuleNotFoundError):
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each have many of their own
        raise FileError(
            f"It is damaged, or not an XLSX workbook ({one_line(str(error))}).", "Save it as XLSX or CSV."
        ) from error


def _read(data: bytes, answers: Answers) -> Imported:
    packed = _repacked(data)
    import openpyxl

    book = openpyxl.load_workbook(packed, read_only=True, data_only=True, keep_links=False)
    with zipfile.ZipFile(packed) as archive:
        sheets = {
            one_line(each.title): _sheet(each, archive)
            for each in book.worksheets
            if each.sheet_state == "visible" or each.title == answers.sheet
        }
    name = _choose_sheet(sheets, answers)
    result = read_table(sheets[name], answers)
    result.choices["sheet"] = list(sheets)
    if len(sheets) > 1:
        result.notes.append(f"Only the sheet {name!r} was read, of {', '.join(map(repr, sheets))}.")
    return result


def _repacked(data: bytes) -> io.BytesIO:
    """The parts that are needed, measured as they are unpacked, so that openpyxl meets no surprise."""
    packed, tags_left = io.BytesIO(), dict(_MOST_TAGS)
    if data.count(b"PK\x01\x02") > _MOST_PARTS:
        raise _too_large()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(packed, "w") as copy:
        parts = [part for part in source.infolist() if _NEEDED.fullmatch(part.filename)]
        if sum(part.file_size for part in parts) > _MOST_UNPACKED_BYTES:
            raise _too_large()
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("an unusual compression")
            with source.open(part) as file:
                xml = file.read(part.file_size)  # without a size, it would unpack past what is declared
            kind = _kind_of(xml)
            tags_left[kind] -= xml.count(b"<")
            if kind == "cells":
                refuse_too_many(_filled_rows(xml) - _ROWS_ABOVE_THE_LIST, "rows")
            too_many_sheets = kind == "other" and xml.count(b"sheetId=") > _MOST_SHEETS
            if tags_left[kind] < 0 or too_many_sheets or b"<!DOCTYPE" in xml:
                raise _too_large()
            copy.writestr(part.filename, xml)
    return packed


def _too_large() -> FileError:
    return FileError("It unpacks to far more than a list could need.", "Save the list alone, or as CSV.")


def _kind_of(xml: bytes) -> str:
    root = re.search(rb"<(?:\w+:)?(\w+)[\s>]", xml[:2000])
    return {b"worksheet": "cells", b"sst": "strings"}.get(root[1] if root else b"", "other")


def _filled_rows(xml: bytes) -> int:
    """Also refuses a row so long that openpyxl, which builds each one whole, would run out of memory."""
    start, rows = 0, 0
    for end in _ROW_END.finditer(xml):
        if end.start() - start > _LONGEST_ROW_BYTES:
            raise _too_large()
        # Formatting alone also makes a row, and some sheets have it all the way down.
        rows += xml.find(b"v>", start, end.start()) >= 0 or xml.find(b"is>", start, end.start()) >= 0
        start = end.end()
        if rows > 2 * MOST_ROWS:
            return rows
    if xml.count(b"<", start) > _MOST_TAGS["other"]:
        raise _too_large()
    return rows


def _choose_sheet(sheets: dict[str, Sheet], answers: Answers) -> str:
    if answers.sheet:
        for name in sheets:
            if name.casefold() == answers.sheet.casefold():
                return name
        raise QuestionError(f"There is no sheet {answers.sheet!r}.", "sheet", list(sheets))
    tops = {name: top for name, sheet in sheets.items() if (top := top_of(sheet, answers.holes)).body}
    names = [name for name, top in tops.items() if top.roles_named > 1] or list(tops)
    if not names:
        raise FileError("It holds no rows.")
    if len(names) > 1:
        raise QuestionError("Several sheets could hold the list.", "sheet", names)
    return names[0]


def _sheet(worksheet: Any, archive: zipfile.ZipFile) -> Sheet:
    # When it reads as a stream, openpyxl tells neither of hidden rows nor of formulas without a result.
    xml = archive.read(worksheet._worksheet_path)
    hidden = {int(number) for number in _HIDDEN_ROW.findall(xml)} if b"hidden=" in xml else set()
    uncalculated = {name.decode() for name in _UNCALCULATED.findall(xml)} if b"<f" in xml else set()
    worksheet.reset_dimensions()  # some programs declare A1:A1
    return Sheet(lambda: _lines(worksheet, hidden, uncalculated), lambda: _filled_rows(xml))


def _lines(worksheet: Any, hidden: set[int], uncalculated: set[str]) -> Iterator[SheetLine]:
    from openpyxl.cell.read_only import EMPTY_CELL

    previous = None
    for number, row in enumerate(worksheet.iter_rows(max_col=MOST_COLUMNS), start=1):
        if number > MOST_LINES:
            raise FileError("It has a row beyond the end of a sheet.")
        if row is previous:  # every row that the file leaves out is the same empty one
            continue
        previous = row
        filled = {
            index: cell
            for index, cell in enumerate(row)
            if cell is not EMPTY_CELL and (cell.value is not None or cell.coordinate in uncalculated)
        }
        cells = [
            _cell(filled[index]) if index in filled else "" for index in range(max(filled, default=-1) + 1)
        ]
        if number in hidden:
            trouble = "The row is hidden or filtered out."
        else:
            is_struck = any(cell.has_style and cell.font.strike for cell in filled.values())
            trouble = "Some of the row is struck through." if is_struck else ""
        if any(cell != "" for cell in cells):
            yield SheetLine(number, cells, trouble)


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return Unreadable("is a formula without its result; open the workbook and save it")
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return Unreadable(DATE_REASON)
    if isinstance(value, str | bool):
        return str(value)[:1000].strip()
    if not abs(value) < 1e15:
        return Unreadable("is too large")
    # Excel keeps 15 digits; the rest is the noise of its sums.
    number = Fraction(value) if isinstance(value, int) else round(Fraction(f"{value:.15g}"), 12)
    unit = _unit_of_format(cell.number_format) if cell.has_style else None
    return Amount(number * unit.value, unit.unit) if unit else Amount(number, "")


@functools.lru_cache
def _unit_of_format(number_format: str) -> Amount | None:
    """As in 0.0" mm", which shows a unit that the cell does not hold."""
    match = re.fullmatch(
        r"(?:General|[#0?.,/0-9 \\]+?)((?:\"[^\"]*\"|\\.)++)", number_format.split(";")[0][:60]
    )
    return unit_named(re.sub(r'\\(.)|"', r"\1", match[1])) if match else None
