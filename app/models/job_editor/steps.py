"""The table of a job's steps, or of those that one row does first."""

from msgspec.structs import replace

from ...devices.state import PointKind
from ...jobs.editing import cell_text
from ...jobs.editing.draft import AFTER, BEFORE, CYCLE, Draft, DraftLine, DraftProblem
from ...jobs.editing.steps import KIND, KINDS, VALUE, WHAT, depth_of, leader
from ...machine.machine import Machine
from .lines import Cell, LinesModel
from .rows import saved_choices

_SECTION_TITLES = {BEFORE: "Before the first piece", CYCLE: "At each piece", AFTER: "After the last piece"}
_FIRST_VALUES = {"time": "0.5", "timeout": "5", "count": "2"}
_VALUE_UNITS = {"time": "s", "timeout": "s at most", "count": "times"}


def names_of(what: str, machine: Machine) -> list[str]:
    """`what` is axis, input or output. Until a controller has been read, its points may be either."""
    if what == "axis":
        return [axis.name for axis in machine.axes]
    return [
        point.name
        for point in machine.named_points
        if not point.reading or (point.reading.kind is PointKind.OUTPUT) == (what == "output")
    ]


class StepsModel(LinesModel):
    of_row: int | None = None

    def lines_in(self, draft: Draft) -> tuple[DraftLine, ...]:
        if self.of_row is None:
            return draft.steps
        return draft.rows[self.of_row].steps if self.of_row < len(draft.rows) else ()

    def with_lines(self, lines: tuple[DraftLine, ...]) -> Draft:
        draft, row = self.document.draft, self.of_row
        if row is None:
            return replace(draft, steps=lines).with_fields(cycle="")
        changed = replace(draft.rows[row], steps=lines)
        return replace(draft, rows=(*draft.rows[:row], changed, *draft.rows[row + 1 :]))

    def shares_for(self, draft: Draft) -> tuple[tuple[str, int], ...]:
        return ("Step", 6), ("Of", 7), ("Value", 6), ("Speed", 5)

    def line_of(self, problem: DraftProblem) -> int | None:
        if self.of_row is None:
            return problem.line if problem.part == "steps" else None
        return problem.step if (problem.part, problem.line) == ("rows", self.of_row) else None

    def section_title(self, row: int) -> str:
        return _SECTION_TITLES.get(self.line(row).cell(KIND), "")

    def cell(self, row: int, column: int) -> Cell:
        line = self.line(row)
        kind, text = KINDS.get(line.cell(KIND)), line.cell(column)
        if not kind:
            return Cell()
        if column == KIND:
            alike = [(each.title, key) for key, each in KINDS.items() if kind.what and each.what == kind.what]
            choices = alike if len(alike) > 1 else None
            return Cell(kind.title, choices=choices, indent=depth_of(self.lines, row))
        if column == WHAT:
            if kind.what in ("", "question"):
                return Cell(text, is_typed=bool(kind.what), blank=kind.what and "what to tell the operator")
            names = names_of(kind.what, self.machine)
            return Cell(text, blank=kind.what, choices=[(name, name) for name in names])
        unit = cell_text.bare_unit(self.document.shown.unit, line.cell(WHAT), self.machine)
        if column == VALUE:
            value = KINDS.get(self.lines[leader(self.lines, row)].cell(KIND), kind).value
            choices = saved_choices(self.machine, line.cell(WHAT)) if value == "place" else None
            return Cell(text, True, True, _VALUE_UNITS.get(value, unit), value, choices) if value else Cell()
        has_speed = line.cell(KIND) in ("move", "by")
        return Cell(text, True, True, f"{unit}/s", "own speed") if has_speed else Cell()

    def set_cell(self, row: int, column: int, text: str) -> None:
        line = self.line(row)
        if column == KIND and KINDS[text].value in _FIRST_VALUES and not line.cell(VALUE):
            line = line.with_cell(KIND, text).with_cell(VALUE, _FIRST_VALUES[KINDS[text].value])
            self.set_lines((*self.lines[:row], line, *self.lines[row + 1 :]))
        else:
            super().set_cell(row, column, text)

    def end_of_cycle(self) -> int:
        kinds = [line.cell(KIND) for line in self.lines]
        return kinds.index(AFTER) if AFTER in kinds else len(kinds)

    def add(self, kind: str, row: int) -> None:
        what = KINDS[kind].what
        line = DraftLine((kind, self._likely(kind, what, row), _FIRST_VALUES.get(KINDS[kind].value, "")))
        self.insert(row, [line, DraftLine(("end",))] if kind == "repeat" else [line])

    def _likely(self, kind: str, what: str, row: int) -> str:
        """What the nearest such step above acts on; or else the only one that there is."""
        if what in ("", "question") or kind == "and":
            return ""
        for line in reversed(self.lines[:row]):
            if (above := KINDS.get(line.cell(KIND))) and above.what == what:
                return line.cell(WHAT)
        names = names_of(what, self.machine)
        spare = [name for name in names if name not in self.document.draft.axes] or names
        return spare[0] if len(spare) == 1 else ""

    def remove(self, rows: range) -> None:
        """A repeat and its end go together, and what is between them stays."""
        going, opened = set(rows), []
        for row, line in enumerate(self.lines):
            if line.cell(KIND) == "repeat":
                opened.append(row)
            elif line.cell(KIND) == "end" and opened and going & (pair := {opened.pop(), row}):
                going |= pair
        going = {row for row in going if not self.section_title(row)}
        self.set_lines([line for row, line in enumerate(self.lines) if row not in going])
