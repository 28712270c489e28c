"""From a table's lines to cuts or holes. A line that is in any doubt is left out, with the reason."""

import re
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

from ...base.errors import FileError, InputError
from ...base.numbers import Amount
from ..kinds.cut_lists import Cut
from ..kinds.holes import Hole
from . import cells
from .columns import Top, choose_columns, place_roles, remember_columns, roles_named, top_of
from .headings import mentions_length, names_a_total, understand, unit_named
from .imported import FILE_UNITS, Answers, Imported, LeftOut, QuestionError, refuse_too_many, size_of_unit
from .sheet import Cell, Sheet, SheetLine, text_of

_UNIT_IN_TITLE = re.compile(
    r"\b(?:units?|dimensions|lengths|sizes|measurements|ma(?:ß|ss)e|längen|einheit|cotes|unités?|medidas)"
    r"(?: are)?+(?: in\b| en\b)?+[ :=(\[]++([a-z]+)\b(?! ?(?:[0-9/]|and\b|or\b))"
)
_COMMENT = re.compile(r"#(?! ?[0-9])|//")


class _Picked(NamedTuple):
    line: int
    cells: dict[str, Cell]


class _Entry(NamedTuple):
    line: int
    label: str
    lengths: list[Amount]
    """The places, and then the diameter if there is one."""
    quantity: int
    material: str


def read_table(sheet: Sheet, answers: Answers) -> Imported:
    top = top_of(sheet, answers.holes)
    if not top.body:
        raise FileError("It holds no rows.")
    return _Table(sheet, top, answers).read()


class _Table:
    def __init__(self, sheet: Sheet, top: Top, answers: Answers) -> None:
        self._sheet, self._top, self._answers = sheet, top, answers
        self._result = Imported("mm", headings=top.headings)
        self._columns = self._result.columns = choose_columns(top, answers, self._result.notes)
        self._places = place_roles(answers.holes)
        self._first_line = top.header.number + 1 if top.header else 0
        self._units = self._stated_units()
        self._given_unit = size_of_unit(answers.unit)
        self._decimal_mark = ""
        self._marks_are_mixed = self._used_given_unit = False

    def read(self) -> Imported:
        rows, result = self._pick(), self._result
        for role in ("count", "enabled"):
            if role in self._columns and all(row.cells[role] == "" for row in rows):
                del self._columns[role]
        doubtful_number = self._settle_decimal_mark(rows)
        entries = []
        for row in rows:
            try:
                entries.append(self._entry(row))
            except QuestionError:
                raise
            except InputError as error:
                self._leave_out(row.line, error.cause)
        if doubtful_number:  # asked after the unit, which often settles it
            raise QuestionError(f"{doubtful_number} could be a decimal or thousands.", "decimal_mark", ".,")
        result.left_out.sort()
        if not entries:
            reasons = [f"Line {each.line}: {each.reason}" for each in result.left_out[:2]]
            raise FileError("None of its rows can be used.", " ".join(reasons))
        self._add(self._of_one_material(self._without_last_total(entries)))
        self._add_notes(rows)
        result.left_out.sort()
        remember_columns(self._top, self._answers, self._columns)
        return result

    def _leave_out(self, line: int, reason: str) -> None:
        self._result.left_out.append(LeftOut(line, reason))

    def _stated_units(self) -> dict[str, Amount | None]:
        """In the heading, on a line of units under it, or in a title such as "All dimensions in mm"."""
        top = self._top
        titles = " ".join(text_of(cell) for line in top.titles for cell in line.cells if cell != "")
        in_titles = {unit for word in _UNIT_IN_TITLE.findall(titles.lower()) if (unit := unit_named(word))}
        units: dict[str, Amount | None] = {}
        usual = in_titles.pop() if len(in_titles) == 1 else None
        for role in (*self._places, "diameter"):
            if (index := self._columns.get(role)) is not None:
                if under := unit_named(text_of(top.body[0].cell(index))):
                    self._first_line = top.body[0].number + 1
                units[role] = understand(top.headings[index]).unit or under or usual
                usual = usual or units[role]
        return units

    def _pick(self) -> list[_Picked]:
        """Keeps only the cells that are needed, and only of lines that belong to the table."""
        top, rows, other_header = self._top, [], 0
        widths = Counter(len(line.cells) for line in top.body if len(line.cells) > 1)
        usual_width, headings = max(widths, key=widths.__getitem__, default=1), top.headings
        # Counted before any is examined, so that too long a file is refused at once.
        refuse_too_many(self._sheet.count_lines() - len(top.titles) - bool(top.header), "rows")
        for line in top.titles:
            if self._looks_like_a_row(line):
                self._leave_out(line.number, "It is above the header.")
        for line in self._sheet.lines():
            if line.number < self._first_line:
                continue
            if self._is_a_header(line):
                is_repeated = _trimmed([text_of(cell) for cell in line.cells]) == _trimmed(headings)
                other_header = 0 if is_repeated else line.number
                if is_repeated:
                    continue
            if other_header:
                self._leave_out(line.number, f"It belongs to another table, from line {other_header}.")
            elif (
                reason := line.trouble or self._misfit(line, len(headings), usual_width) or self._aside(line)
            ):
                self._leave_out(line.number, reason)
            else:
                rows.append(_Picked(line.number, {role: line.cell(at) for role, at in self._columns.items()}))
        return rows

    def _is_a_header(self, line: SheetLine) -> bool:
        cell = line.cell(self._columns[self._places[0]])
        if not isinstance(cell, str) or cells.has_digits(cell) or any(map(cells.is_number, line.cells)):
            return False
        return mentions_length(cell) or roles_named(line, self._answers.holes) > 1

    def _aside(self, line: SheetLine) -> str:
        """Why a line among the rows is none of them."""
        if isinstance(first := line.cell(0), str) and _COMMENT.match(first):
            return "It is a comment."
        names = [line.cell(self._columns.get(role)) for role in ("label", "material")]
        names.append(next((cell for cell in line.cells if isinstance(cell, str) and cell[:1].isalpha()), ""))
        is_total = any(isinstance(name, str) and name and names_a_total(name) for name in names)
        return "It is a total." if is_total else ""

    def _looks_like_a_row(self, line: SheetLine) -> bool:
        roles = [role for role in (*self._places, "count") if role in self._columns]
        return all(cells.is_number(line.cell(self._columns[role])) for role in roles)

    def _misfit(self, line: SheetLine, header_width: int, usual_width: int) -> str:
        """A separator within a label or a number pushes the cells after it into the wrong columns."""
        width, separator = len(line.cells), self._sheet.separator
        wanted = header_width if self._top.header else usual_width
        if separator == " ":
            fits = width == wanted
        else:
            fits = not separator or (width <= max(wanted, usual_width) and not any(line.cells[wanted:]))
        return "" if fits else f"It has {width} cells where {wanted} are expected."

    def _settle_decimal_mark(self, rows: list[_Picked]) -> str:
        """Gives a number that the user must be asked about, if there is one."""
        self._decimal_mark = self._answers.decimal_mark
        if self._decimal_mark:
            return ""
        marks, doubtful = cells.marks_shown(
            (row.cells[role], self._unit_of(row, role) or self._given_unit)
            for row in rows
            for role in self._units
        )
        points_between_commas = self._sheet.separator == "," and not any("," in each for each in doubtful)
        if len(marks) > 1:
            self._marks_are_mixed = True
        elif marks:
            self._decimal_mark = marks.pop()
        elif doubtful:
            self._decimal_mark = "."
            return "" if points_between_commas else text_of(doubtful[0])
        return ""

    def _unit_of(self, row: _Picked, role: str) -> Amount | None:
        in_row = unit_named(text_of(row.cells["unit"])) if "unit" in self._columns else None
        return in_row or self._units[role]

    def _entry(self, row: _Picked) -> _Entry:
        for role, wanted in (("enabled", True), ("skip", False)):
            if role in self._columns and cells.truth_in(row.cells[role]) is not wanted:
                heading = self._top.title_of(self._columns[role])
                raise InputError(f"It is switched off: {heading} is {text_of(row.cells[role]) or 'empty'}.")
        roles = [role for role in self._units if role != "diameter" or row.cells[role] != ""]
        lengths, quantity = [self._length(row, role) for role in roles], 1
        if "count" in self._columns:
            try:
                quantity = cells.count_in(row.cells["count"], self._decimal_mark)
            except InputError as error:
                raise InputError(f"The quantity {error.cause}.") from error
        if not quantity:
            raise InputError("The quantity is 0.")
        label, material = (text_of(row.cells.get(role, "")) for role in ("label", "material"))
        return _Entry(row.line, label, lengths, quantity, material)

    def _length(self, row: _Picked, role: str) -> Amount:
        cell, unit = row.cells[role], self._unit_of(row, role)
        try:
            if self._marks_are_mixed and cells.marks_shown([(cell, unit or self._given_unit)])[1]:
                raise InputError(f"{text_of(cell)} could be a decimal or thousands")
            amount = cells.length_in(cell, self._decimal_mark)
            if role in ("length", "diameter") and amount.value <= 0:
                raise InputError(f"{text_of(cell)} is not above zero")
        except InputError as error:
            raise InputError(f"The {role} {error.cause}.") from error
        if amount.unit:
            return amount
        if not unit:
            unit, self._used_given_unit = self._given_unit, True
        if not unit:
            raise QuestionError(
                f"No unit is given for {text_of(cell)}, in line {row.line}.", "unit", FILE_UNITS
            )
        return Amount(amount.value if unit.value == 1 else amount.value * unit.value, unit.unit)

    def _without_last_total(self, entries: list[_Entry]) -> list[_Entry]:
        """A sum under the columns, without the word."""
        *others, last = entries
        if self._answers.holes or last.label or len(others) < 2:
            return entries
        lengths_mm = [each.lengths[0].to("mm") for each in others]
        sums_mm = (
            sum(lengths_mm),
            sum(mm * each.quantity for mm, each in zip(lengths_mm, others, strict=True)),
        )
        counts_all = "count" in self._columns and last.quantity == sum(each.quantity for each in others)
        if last.lengths[0].to("mm") not in sums_mm or not (counts_all or all(each.label for each in others)):
            return entries
        self._leave_out(last.line, "It is the sum of the rows above.")
        return others

    def _of_one_material(self, entries: list[_Entry]) -> list[_Entry]:
        materials = list(dict.fromkeys(each.material for each in entries if each.material))
        self._result.choices["material"], wanted = materials, self._answers.material.casefold()
        if not wanted:
            if len(materials) > 1:
                self._result.notes.append(f"There are several materials: {', '.join(materials[:20])}.")
            return entries
        if wanted not in map(str.casefold, materials):
            raise QuestionError(f"No row is of {self._answers.material!r}.", "material", materials)
        for each in entries:
            if each.material.casefold() != wanted:
                self._leave_out(each.line, f"Its material is {each.material or 'not given'}.")
        return [each for each in entries if each.material.casefold() == wanted]

    def _add(self, entries: list[_Entry]) -> None:
        result = self._result
        if all(length.unit == "in" for each in entries for length in each.lengths):
            result.unit = "in"
        for _, label, lengths, quantity, material in entries:
            values: list[Fraction] = [length.to(result.unit) for length in lengths]
            if self._answers.holes:
                result.holes.append(Hole(label, values[0], values[1], next(iter(values[2:]), None), quantity))
            else:
                result.cuts.append(Cut(label, values[0], quantity, material))

    def _add_notes(self, rows: list[_Picked]) -> None:
        notes = self._result.notes
        if "count" not in self._columns and not self._answers.holes:
            notes.append("There are no quantities, so each row is one piece.")
        if self._given_unit and not self._used_given_unit:
            notes.append(f"The file gives its own unit, so {self._answers.unit} was not needed.")
        places = (row.cells[role] for row in rows for role in self._places)
        if rounded := sum(isinstance(cell, str) and cell.startswith(("~", "≈")) for cell in places):
            notes.append(f"The program that wrote the file rounded {rounded} of the lengths, marked ~.")


def _trimmed(texts: list[str]) -> str:
    return "\n".join(texts).rstrip().casefold()
