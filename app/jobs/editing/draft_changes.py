"""New drafts with good defaults, drafts of existing jobs, and changes that take more than one cell."""

import re
from collections.abc import Sequence
from fractions import Fraction

from msgspec.structs import replace

from ...base.errors import DeviceError, InputError
from ...base.numbers import Amount, plain
from ...devices.state import Quality
from ...machine.axis import Axis, Origin
from ...machine.machine import Machine
from ...machine.motion.targets import MoveStart
from ...machine.workspace import operate_screen
from ..format.job import Job, NextInput
from ..readers.imported import Imported
from ..running import job_coordinates
from . import cell_text, steps
from .building import NEXT_INPUT, build
from .draft import AFTER, BEFORE, CYCLE, LENGTH_FIELDS, PLACING_FIELDS, SAW_FIELDS, Draft, DraftLine, Kind

_SAW_WORDS = re.compile(r"fence|stop|saw|push|gauge|anschlag|butée|tope", re.IGNORECASE)
_MOST_TAUGHT_AXES = 3
_TAUGHT_DECIMALS = 6


def new_draft(kind: Kind, machine: Machine, last: Draft | None = None) -> Draft:
    """`last` is the latest of its kind: the same axes are likely, and the same saw."""
    if last and last.axes and all(job_coordinates.find_axis(machine, name) for name in last.axes):
        saw = {key: last.field(key) for key in SAW_FIELDS}
        draft = Draft(kind=kind, unit=last.unit, axes=last.axes).with_fields(**saw)
        if machine.display.unit and last.unit != "steps":
            draft = in_other_unit(draft, _likely_unit([], machine), machine, keep_sizes=True)
    else:
        axes = _likely_axes(kind, machine)
        names = [axis.name for axis in axes]
        names += [""] * ({"holes": 2, "rows": 0}.get(kind, 1) - len(names))
        draft = Draft(kind=kind, unit=_likely_unit(axes, machine), axes=tuple(names))
    if kind == "holes":
        pitch, circle = ("1", "4") if draft.unit == "in" else ("20", "100")
        return draft.with_fields(columns="2", rows="2", count="6", x_pitch=pitch, circle=circle)
    return draft.with_fields(count="6") if kind == "divisions" else draft


def _likely_axes(kind: Kind, machine: Machine) -> list[Axis]:
    shown = operate_screen.shown_axes(machine)
    axes = sorted(machine.axes, key=lambda axis: axis not in shown)
    if kind == "rows":
        return shown[:_MOST_TAUGHT_AXES]
    if kind == "divisions":
        return sorted(filter(job_coordinates.turns, axes), key=lambda axis: not axis.setup.rotary)[:1]
    straight = [axis for axis in axes if not job_coordinates.turns(axis)]
    axes = [axis for axis in straight if axis.setup.is_length] or straight
    if kind == "cuts":
        return sorted(axes, key=lambda axis: (axis not in shown, not _SAW_WORDS.search(axis.name)))[:1]

    def letter_rank(axis: Axis) -> int:
        words = axis.name.lower().split()
        return next((rank for letter, rank in (("x", 0), ("y", 1), ("z", 3)) if letter in words), 2)

    return sorted(axes, key=letter_rank)[:2]


def _likely_unit(axes: Sequence[Axis], machine: Machine) -> str:
    straight = [axis for axis in axes if not job_coordinates.turns(axis)]
    if straight and not any(axis.setup.is_length for axis in straight):
        return "steps"
    own = next((axis.setup.unit for axis in straight if axis.setup.is_length), "mm")
    return "mm" if (machine.display.unit or own) == "mm" else "in"


def as_rows(job: Job) -> Draft:
    """Any job can be edited row by row."""
    axes = tuple(dict.fromkeys(axis for row in job.rows for axis in row.at))
    rows = []
    for row in job.rows:
        places = (cell_text.place_text(row.at.get(axis), job.unit) for axis in axes)
        cells = (row.label, *places, str(row.count), cell_text.place_text(row.diameter, job.unit))
        rows.append(DraftLine(cells, steps.lines_of(row.before)))
    draft = with_cycle(Draft(kind="rows", unit=job.unit, axes=axes, rows=tuple(rows)), job, None)
    return draft.with_fields(name=job.name, origin="" if job.origin == "work" else job.origin)


def with_cycle(draft: Draft, job: Job, machine: Machine | None) -> Draft:
    """The draft takes that job's steps in place of its own, and what starts each piece there."""
    sections = ((BEFORE, job.before), (CYCLE, job.cycle), (AFTER, job.after))
    lines = [line for name, each in sections for line in (DraftLine((name,)), *steps.lines_of(each))]
    draft = replace(draft, steps=steps.in_other_unit(lines, job.unit, draft.unit, machine))
    if isinstance(job.next, NextInput):
        return draft.with_fields(next=NEXT_INPUT + job.next.name, done=job.next.done)
    return draft.with_fields(next="auto" if job.next == "auto" else "", done="")


def draft_of(job: Job, machine: Machine | None) -> Draft:
    """A cut list or a list of holes, where that gives the very same job."""
    draft = as_rows(job)
    if len(draft.axes) in (1, 2):
        form = replace(draft, kind="cuts", rows=tuple(DraftLine(row.cells) for row in draft.rows))
        if len(draft.axes) == 2:
            form = replace(form, kind="holes").with_fields(shape="list")
        built = build(form, machine)
        if not built.mistakes and replace(built.job, name=job.name) == job:
            return form
    return draft


def in_other_unit(draft: Draft, unit: str, machine: Machine | None, *, keep_sizes: bool) -> Draft:
    """Without `keep_sizes`, the numbers of rows and forms stay, and mean the new unit. Steps keep sizes."""
    old = draft.unit
    lengths = [
        index
        for index, column in enumerate(draft.columns if keep_sizes else ())
        if column.role == "diameter"
        or (column.role == "place" and cell_text.bare_unit(old, column.axis, machine) == old)
    ]

    def converted(row: DraftLine) -> DraftLine:
        cells = (
            cell_text.in_other_unit(text.strip(), old, unit) if index in lengths else text
            for index, text in enumerate(row.cells)
        )
        return DraftLine(tuple(cells), steps.in_other_unit(row.steps, old, unit, machine))

    # A saw is the same saw, whatever the unit of its list.
    keys = LENGTH_FIELDS if keep_sizes or draft.kind == "cuts" else ()
    return replace(
        draft.with_fields(**{key: cell_text.in_other_unit(draft.field(key), old, unit) for key in keys}),
        unit=unit,
        rows=tuple(map(converted, draft.rows)),
        steps=steps.in_other_unit(draft.steps, old, unit, machine),
    )


def with_imported(draft: Draft, imported: Imported, machine: Machine | None) -> Draft:
    """The file's rows go below the draft's own. A draft without rows takes the file's unit."""
    rows = tuple(row for row in draft.rows if not row.is_blank)
    if draft.kind == "holes" and not draft.has_table:  # the pattern's corner is nothing to the file
        draft = draft.with_fields(**dict.fromkeys(PLACING_FIELDS, ""))
    if not rows:
        draft = in_other_unit(draft, imported.unit, machine, keep_sizes=True)
    unit = "" if draft.unit == imported.unit else imported.unit

    def text(value: Fraction | None) -> str:
        return "" if value is None else cell_text.place_text(Amount(value, unit), draft.unit)

    cells: list[tuple[str, ...]] = [
        (cut.label, text(cut.length), str(cut.quantity), cut.material) for cut in imported.cuts
    ]
    cells += ((h.label, text(h.x), text(h.y), str(h.quantity), text(h.diameter)) for h in imported.holes)
    draft = replace(draft, rows=(*rows, *map(DraftLine, cells)))
    return draft.with_fields(shape="list") if draft.kind == "holes" else draft


def as_list(draft: Draft, machine: Machine | None) -> Draft:
    """A pattern's holes, each where it lies now."""
    built = build(draft, machine)
    if not built.job.rows:
        raise InputError("The pattern has no holes yet.", built.mistakes[0].text)
    listed = replace(draft, rows=as_rows(built.job).rows)
    return listed.with_fields(shape="list", **dict.fromkeys(PLACING_FIELDS, ""))


def taught_row(draft: Draft, machine: Machine) -> DraftLine:
    """Where the axes are now. A place that is in any doubt is refused."""
    if draft.kind == "holes" and any(map(draft.field, PLACING_FIELDS)):
        raise InputError("A taught hole would be shifted, rotated or mirrored too.", "Clear Placing first.")
    if not (draft.axes and all(draft.axes)):
        raise InputError("The job has no axis.", "Choose its axes first.")
    axes = [machine.axis(name) for name in draft.axes]
    places = [plain(place_now(draft, axis), _TAUGHT_DECIMALS) for axis in axes]
    if moving := next((axis for axis in axes if axis.is_busy), None):
        raise DeviceError(f"{moving.name} is moving.", "Wait until it rests.")
    return DraftLine(("", *places))


def place_now(draft: Draft, axis: Axis) -> Fraction:
    """The place is in the draft's unit, and counts from its origin."""
    if axis.quality in (Quality.STALE, Quality.UNKNOWN):
        raise DeviceError(f"The position of {axis.name} is not known.", "Connect it first.")
    MoveStart(axis, axis.state).require_known(Origin.HOME if draft.origin == "machine" else axis.work_origin)
    job = Job(unit=draft.unit, next="operator", origin=draft.origin)
    return job_coordinates.from_machine(job, axis, axis.position)
