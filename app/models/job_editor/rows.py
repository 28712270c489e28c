"""The table of a cut list, of holes, or of any job's rows."""

import csv
import io
from collections.abc import Callable, Sequence
from functools import partial

from msgspec.structs import replace

from ...base.errors import InputError
from ...jobs.editing import cell_text, steps
from ...jobs.editing.draft import Column, Draft, DraftLine, DraftProblem
from ...jobs.format.job import SavedPosition, require_few_rows
from ...jobs.running import job_coordinates
from ...machine.machine import Machine
from .document import Reworking
from .lines import Cell, LinesModel

_MOST_CHARACTERS_AT_ONCE = 10_000


def saved_choices(machine: Machine, axis_name: str) -> list[tuple[str, str]] | None:
    axis = job_coordinates.find_axis(machine, axis_name)
    names = axis.config.positions if axis else ()
    return [(name, cell_text.place_text(SavedPosition(name))) for name in names] or None


class RowsModel(LinesModel):
    def lines_in(self, draft: Draft) -> tuple[DraftLine, ...]:
        return draft.rows

    def with_lines(self, lines: tuple[DraftLine, ...]) -> Draft:
        return replace(self.document.draft, rows=lines)

    def spare_rows(self) -> int:
        return 0 if self.document.preview else 1

    def line_of(self, problem: DraftProblem) -> int | None:
        return problem.line if problem.part == "rows" else None

    def shares_for(self, draft: Draft) -> Sequence[tuple[str, int]]:
        if draft.kind == "cuts":
            return ("Label", 6), ("Length", 6), ("Qty", 3), ("Material", 5)
        places = ("X", "Y") if draft.kind == "holes" else draft.axes
        shares = [("Label", 4), *((title, 6) for title in places), ("Count", 3), ("Diameter", 5)]
        return [*shares, ("First do", 4)] if draft.kind == "rows" else shares

    def shows_column(self, column: int) -> bool:
        """Few jobs of free rows have diameters, and width is scarce."""
        draft = self.document.shown
        is_diameter = draft.kind == "rows" and column == len(draft.columns) - 1
        return not is_diameter or any(len(line.cells) > column and line.cells[column] for line in self.lines)

    def _unit_of(self, column: Column) -> str:
        draft = self.document.shown
        if column.role == "place" and draft.kind == "rows":
            return cell_text.bare_unit(draft.unit, column.axis, self.machine)
        return draft.unit if column.role in ("place", "diameter") else ""

    def cell(self, row: int, column: int) -> Cell:
        draft, line = self.document.shown, self.line(row)
        is_open, columns = not self.document.preview, draft.columns
        if column >= len(columns):
            first = next((each.cell(steps.KIND) for each in line.steps), "")
            title = steps.KINDS[first].title if first in steps.KINDS else ""
            text = f"{len(line.steps)} steps" if len(line.steps) > 1 else title
            return Cell(text, blank="" if line.is_blank else "none", opens_steps=not line.is_blank)
        role, is_free = columns[column].role, draft.kind == "rows"
        if line.is_blank:
            blank = self.headings[column].title.lower() if role == "place" and not is_free else ""
            blank = "new row" if column == 0 else blank
        else:
            blank = {"count": "1", "place": "stays" if is_free else ""}.get(role, "")
        choices = saved_choices(self.machine, columns[column].axis) if is_free and role == "place" else None
        is_number = role not in ("label", "material")
        return Cell(line.cell(column), is_open, is_number, self._unit_of(columns[column]), blank, choices)

    def remove(self, rows: range) -> None:
        self.set_lines(self.lines[: rows.start] + self.lines[rows.stop :])

    def copier(self, rows: range) -> Callable[[], str]:
        """For any thread. The text has a header that names the units, so that it can be pasted back."""
        columns = self.document.shown.columns
        units = map(self._unit_of, columns)
        titles = [
            f"{each.title} ({unit})" if unit else each.title
            for each, unit in zip(self.headings, units, strict=False)
        ]
        return partial(_as_text, titles, self.lines[rows.start : rows.stop])

    def paste_cells(self, text: str, first_row: int, first_column: int) -> Reworking:
        """As a spreadsheet would: over the cells from this one on."""
        header = self.copier(range(0))()
        if text[: len(header) + 1].replace("\r\n", "\n").startswith(header):
            text, first_column = text.partition("\n")[2], 0
        pasting = partial(_with_pasted, text, first_row, first_column)
        return self.document.rework(pasting, adds_many=len(text) > _MOST_CHARACTERS_AT_ONCE)


def _as_text(titles: Sequence[str], lines: Sequence[DraftLine]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, "excel-tab", lineterminator="\n")
    writer.writerow(titles)
    writer.writerows(map(line.cell, range(len(titles))) for line in lines if not line.is_blank)
    return text.getvalue()


def _with_pasted(text: str, first_row: int, first_column: int, draft: Draft) -> Draft:
    block = [each.split("\t") for each in text.splitlines() if each.strip()]
    require_few_rows(first_row + len(block))
    if first_column + max(map(len, block), default=0) > len(draft.columns):
        raise InputError("What was copied has more columns than fit here.", "Start further left.")
    lines = [*draft.rows, *[DraftLine()] * (first_row + len(block) - len(draft.rows))]
    for row, texts in enumerate(block, start=first_row):
        for column, each in enumerate(texts, start=first_column):
            is_quoted = len(each) > 1 and each[0] == each[-1] == '"'
            lines[row] = lines[row].with_cell(column, each[1:-1].replace('""', '"') if is_quoted else each)
    return replace(draft, rows=tuple(lines))
