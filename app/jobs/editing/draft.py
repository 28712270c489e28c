"""What has been typed for a job. Nothing here is changed in place, so undo keeps whole drafts."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

Kind = Literal["cuts", "divisions", "holes", "rows"]
Part = Literal["rows", "steps"]

BEFORE, CYCLE, AFTER = SECTIONS = ("before", "cycle", "after")
LENGTH_FIELDS = ("stock", "kerf", "trim", "tail", "x_pitch", "y_pitch", "circle", "x_shift", "y_shift")
SAW_FIELDS = ("pusher", "stock", "kerf", "trim", "tail")
PLACING_FIELDS = ("mirror", "rotate", "x_shift", "y_shift")


class DraftLine(Struct, frozen=True, array_like=True):
    """A row or a step, as its cells' text. Cells that were never filled in may be missing."""

    cells: tuple[str, ...] = ()
    steps: "tuple[DraftLine, ...]" = ()
    """A row's own steps are done on coming to it."""

    def cell(self, column: int) -> str:
        return self.cells[column].strip() if column < len(self.cells) else ""

    def with_cell(self, column: int, text: str) -> "DraftLine":
        cells = [*self.cells, *[""] * (column + 1 - len(self.cells))]
        cells[column] = text
        return replace(self, cells=tuple(cells))

    @property
    def is_blank(self) -> bool:
        return not (self.steps or "".join(self.cells).strip())


class Column(NamedTuple):
    role: Literal["label", "place", "count", "material", "diameter"]
    axis: str = ""


class Draft(Struct, frozen=True, kw_only=True):
    kind: Kind
    unit: str
    axes: tuple[str, ...] = ()
    fields: dict[str, str] = {}
    """The forms' text by key. One that is missing is blank, and blank is each one's default."""
    rows: tuple[DraftLine, ...] = ()
    steps: tuple[DraftLine, ...] = tuple(DraftLine((section,)) for section in SECTIONS)
    """Each section's steps stand under a line that names it."""

    def field(self, key: str) -> str:
        return self.fields.get(key, "").strip()

    def with_fields(self, **texts: str) -> "Draft":
        return replace(self, fields={key: text for key, text in (self.fields | texts).items() if text})

    def axis(self, index: int) -> str:
        return self.axes[index] if index < len(self.axes) else ""

    @property
    def origin(self) -> Literal["work", "machine"]:
        return "machine" if self.kind == "cuts" or self.field("origin") else "work"

    @property
    def has_table(self) -> bool:
        return self.kind in ("cuts", "rows") or (self.kind == "holes" and self.field("shape") == "list")

    @property
    def columns(self) -> list[Column]:
        places = [Column("place", axis) for axis in self.axes]
        last = Column("material" if self.kind == "cuts" else "diameter")
        return [Column("label"), *places, Column("count"), last]

    def with_row_axes(self, axes: Sequence[str]) -> "Draft":
        """Each axis that stays keeps its places."""
        changed = replace(self, axes=tuple(axes))
        old = self.columns
        sources = [old.index(column) if column in old else len(old) for column in changed.columns]
        rows = (replace(row, cells=tuple(map(row.cell, sources))) for row in self.rows)
        return replace(changed, rows=tuple(rows))


class DraftProblem(NamedTuple):
    text: str
    part: Part | None = None
    line: int = 0
    """It counts from 0, among the draft's rows or steps."""
    step: int | None = None
    """It counts among that row's own steps."""
    field: str = ""
