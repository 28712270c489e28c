"""From a draft to its job. A line with a mistake is left out and named, so the picture follows the typing."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, TypeVar

from msgspec.structs import replace

from ...base.errors import InputError
from ...base.numbers import plain
from ...machine.machine import Machine
from ..format.job import Job, NextInput, Row, require_few_rows
from ..kinds import divisions, holes
from ..kinds.cut_lists import Cut, Saw, cut_list_job, stock_needed
from ..kinds.holes import Hole
from . import cell_text
from .draft import AFTER, BEFORE, CYCLE, Draft, DraftLine, DraftProblem
from .steps import ReadSteps, read_steps

NEXT_INPUT = "input:"
"""In the field `next`, it stands before the input's name. A blank field means the operator."""
_Value = TypeVar("_Value")


@dataclass
class Built:
    job: Job
    steps: ReadSteps
    mistakes: list[DraftProblem] = field(default_factory=list)
    """While there is one, `job` is not what was meant."""
    line_of_row: list[int | None] = field(default_factory=list)
    """For each of the job's rows, the draft's row that it comes from."""
    stock_lengths: int = 0


class _FieldError(InputError):
    def __init__(self, key: str, text: str) -> None:
        super().__init__(text)
        self.key = key


def build(draft: Draft, machine: Machine | None) -> Built:
    return _Builder(draft, machine).build()


def title_of(draft: Draft) -> str:
    """Its name or, without one, what it is."""
    if name := draft.field("name"):
        return name
    if draft.kind == "divisions":
        every = f"Every {draft.field('every').removesuffix('°')}°"
        return every if draft.field("by") else f"{draft.field('count')} divisions".strip().capitalize()
    if draft.kind != "holes":
        return "Cut list" if draft.kind == "cuts" else "Job"
    shape, count = draft.field("shape"), draft.field("count")
    if not shape:
        return f"Grid {draft.field('columns')} x {draft.field('rows')}"
    return "Holes" if shape == "list" else f"{shape.capitalize()} of {count}"


class _Builder:
    def __init__(self, draft: Draft, machine: Machine | None) -> None:
        self._draft, self._machine, self._unit = draft, machine, draft.unit
        steps, wanted = read_steps(draft.steps, draft.unit, machine), draft.field("next")
        starter: Literal["auto", "operator"] | NextInput = "auto" if wanted == "auto" else "operator"
        if wanted.startswith(NEXT_INPUT):
            starter = NextInput(wanted.removeprefix(NEXT_INPUT), draft.field("done"))
        job = Job(
            name=title_of(draft),
            unit=draft.unit,
            origin=draft.origin,
            next=starter,
            before=steps.sections[BEFORE],
            cycle=steps.sections[CYCLE],
            after=steps.sections[AFTER],
        )
        self._built = Built(job, steps)

    def build(self) -> Built:
        built = self._built
        makers = {"cuts": self._cuts, "divisions": self._divisions, "holes": self._holes, "rows": self._rows}
        try:
            self._read("name", lambda text: cell_text.words(text, "name"))
            require_few_rows(len(self._draft.rows))
            built.job = replace(built.job, rows=tuple(makers[self._draft.kind]()))
        except InputError as error:
            key = error.key if isinstance(error, _FieldError) else ""
            built.mistakes.insert(0, DraftProblem(str(error), field=key))
        built.mistakes += (
            DraftProblem(text, "steps", at) for at, text in sorted(built.steps.problems.items())
        )
        built.line_of_row = built.line_of_row or [None] * len(built.job.rows)
        return built

    def _read(self, key: str, read: Callable[[str], _Value]) -> _Value:
        try:
            return read(self._draft.field(key))
        except InputError as error:
            raise _FieldError(key, str(error)) from error

    def _number(self, key: str, unit: str, what: str, blank: str = "") -> Fraction:
        return self._read(key, lambda text: cell_text.number(text or blank, unit, what))

    def _count(self, key: str, what: str) -> int:
        return self._read(key, lambda text: cell_text.count(text, what))

    def _axes(self, count: int) -> list[str]:
        axes = [self._draft.axis(index) for index in range(count)]
        if not all(axes):
            raise _FieldError(f"axis {axes.index('')}", "Choose the axis.")
        if len(set(axes)) < count:
            raise _FieldError("axis 1", "X and Y must be two different axes.")
        return axes

    def _each_row(self, read: Callable[[int, DraftLine], _Value]) -> Iterator[_Value]:
        for index, line in enumerate(self._draft.rows):
            try:
                if not line.is_blank:
                    cell_text.words(line.cell(0), "label")
                    yield read(index, line)
            except InputError as error:
                self._built.mistakes.append(DraftProblem(str(error), "rows", index))

    def _labelled(self, rows: Sequence[Row]) -> list[Row]:
        """Cuts and holes are split and sorted on their way to rows, so they go labelled with their line."""
        lines = self._built.line_of_row = [int(row.label) if row.label.isdigit() else None for row in rows]
        return [
            row if line is None else replace(row, label=self._draft.rows[line].cell(0))
            for row, line in zip(rows, lines, strict=True)
        ]

    def _saw(self) -> Saw:
        unit, is_pusher = self._unit, bool(self._draft.field("pusher"))
        if not (is_pusher or self._draft.field("stock")):
            return Saw()
        stock_length = self._read("stock", lambda text: cell_text.size(text, unit, "length of the stock"))
        # Without its kerf, a pusher would cut every piece short.
        kerf = self._number("kerf", unit, "kerf", "" if is_pusher else "0")
        trim, tail = (self._number(key, unit, key, "0") for key in ("trim", "tail"))
        for key, value in (("kerf", kerf), ("trim", trim), ("tail", tail)):
            if value < 0:
                raise _FieldError(key, f"The {key} cannot be negative.")
        return Saw(is_pusher, kerf, stock_length, trim, tail)

    def _cuts(self) -> list[Row]:
        (axis,), unit, saw = self._axes(1), self._unit, self._saw()

        def cut(index: int, line: DraftLine) -> Cut:
            length = cell_text.size(line.cell(1), unit, "length")
            if saw.longest_piece is not None and length > saw.longest_piece:
                raise InputError(
                    f"The stock gives at most {plain(max(saw.longest_piece, Fraction(0)))} {unit}."
                )
            quantity = cell_text.count(line.cell(2) or "1", "quantity")
            return Cut(str(index), length, quantity, cell_text.words(line.cell(3), "material"))

        cuts = list(self._each_row(cut))
        self._built.stock_lengths = stock_needed(cuts, unit, saw)
        return self._labelled(cut_list_job(cuts, axis, unit, saw).rows)

    def _start_and_arc_deg(self) -> tuple[Fraction, Fraction]:
        return self._number("start", "deg", "start", "0"), self._number("arc", "deg", "arc", "360")

    def _divisions(self) -> Sequence[Row]:
        (axis,), span_deg = self._axes(1), self._start_and_arc_deg()
        if self._draft.field("by"):
            angles_deg = divisions.stepped_angles_deg(self._number("every", "deg", "angle"), *span_deg)
        else:
            angles_deg = divisions.equal_angles_deg(self._count("count", "number of divisions"), *span_deg)
        run_up_deg = self._number("run_up", "deg", "run-up") if self._draft.field("run_up") else None
        return divisions.divisions_job(angles_deg, axis, run_up_deg).rows

    def _holes(self) -> Sequence[Row]:
        draft, axes, unit = self._draft, self._axes(2), self._unit
        pattern, angle_deg = self._pattern(), self._number("rotate", "deg", "angle", "0")
        shift = self._number("x_shift", unit, "shift", "0"), self._number("y_shift", unit, "shift", "0")
        pattern = holes.placed(pattern, draft.field("mirror"), angle_deg, shift)
        rows = holes.holes_job(pattern, axes, unit, by_nearest=bool(draft.field("nearest"))).rows
        return self._labelled(rows) if draft.has_table else rows

    def _pattern(self) -> list[Hole]:
        unit = self._unit

        def hole(index: int, line: DraftLine) -> Hole:
            x, y = cell_text.number(line.cell(1), unit, "X"), cell_text.number(line.cell(2), unit, "Y")
            diameter = cell_text.size(line.cell(4), unit, "diameter") if line.cell(4) else None
            return Hole(str(index), x, y, diameter, cell_text.count(line.cell(3) or "1", "count"))

        match self._draft.field("shape"):
            case "list":
                return list(self._each_row(hole))
            case "line":
                return holes.line(
                    self._count("count", "number of holes"), self._number("x_pitch", unit, "pitch")
                )
            case "circle":
                count = self._count("count", "number of holes")
                diameter = self._read("circle", lambda text: cell_text.size(text, unit, "circle's diameter"))
                return holes.circle(count, diameter, *self._start_and_arc_deg())
        columns, rows = self._count("columns", "number along X"), self._count("rows", "number along Y")
        x_pitch = self._number("x_pitch", unit, "pitch")
        y_pitch = self._number("y_pitch", unit, "pitch", self._draft.field("x_pitch"))
        return holes.grid(columns, rows, (x_pitch, y_pitch))

    def _rows(self) -> list[Row]:
        draft, unit = self._draft, self._unit
        units = {axis: cell_text.bare_unit(unit, axis, self._machine) for axis in draft.axes}

        def row(index: int, line: DraftLine) -> Row:
            label, *places, count, size = map(line.cell, range(len(units) + 3))
            at = {
                axis: cell_text.place(text, units[axis])
                for axis, text in zip(units, places, strict=True)
                if text
            }
            diameter = cell_text.amount(size, unit, "diameter") if size else None
            if diameter and (diameter.value <= 0 or diameter.unit not in ("", "mm", "in")):
                raise InputError("The diameter must be a length above zero.")
            made = Row(label, at, cell_text.count(count or "1", "count"), diameter)
            if line.steps:
                own = read_steps(line.steps, unit, self._machine)
                self._built.mistakes += (
                    DraftProblem(text, "rows", index, at) for at, text in own.problems.items()
                )
                made = replace(made, before=own.sections[CYCLE])
            self._built.line_of_row.append(index)
            return made

        return list(self._each_row(row))
