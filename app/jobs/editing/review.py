"""A draft, built and checked against the machine, with each problem put on the line that it comes from."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from ...base.numbers import Amount, plain
from ...machine.axis import Axis
from ...machine.machine import Machine
from ..picture import Picture, picture_of
from ..running import job_coordinates, plan
from ..running.job_check import JobReport, check
from ..running.time_estimate import duration_text
from .building import Built, build
from .draft import CYCLE, Draft, DraftProblem
from .steps import read_steps

_MOST_AXES_SHOWN = 3


class Review(NamedTuple):
    draft: Draft
    built: Built
    problems: list[DraftProblem]
    """The mistakes of typing, and then what this machine, as it is set now, could not do."""
    faulty_rows: list[int]
    """They count among the job's rows, not the draft's."""
    summary: str
    axes: list[Axis]
    """Those that it names, even while it has no rows."""
    picture: Picture


def review(draft: Draft, machine: Machine) -> Review:
    built = build(draft, machine)
    report = check(built.job, machine)
    found = [each for each in report.problems if each.part or each.row is not None or built.job.rows]
    problems = [*built.mistakes, *(_placed(each, draft, built, machine) for each in found)]
    faulty_rows = [each.row for each in found if each.row is not None]
    summary = "\n".join(_summary(draft, built, report)) if built.job.rows else ""
    named = filter(None, (job_coordinates.find_axis(machine, name) for name in draft.axes))
    axes = list(dict.fromkeys([*report.plan.axes, *named]))
    picture = picture_of(built.job, machine)
    return Review(draft, built, list(dict.fromkeys(problems)), faulty_rows, summary, axes, picture)


def _placed(found: plan.JobProblem, draft: Draft, built: Built, machine: Machine) -> DraftProblem:
    if found.part == "next":
        return DraftProblem(str(found.message), field="next")
    is_in_row = found.row is not None and found.part != "cycle"
    if found.step is not None and not is_in_row:
        return DraftProblem(str(found.message), "steps", built.steps.lines[found.part, found.step])
    if found.row is None or (line := built.line_of_row[found.row]) is None:
        return DraftProblem(str(found))
    own = read_steps(draft.rows[line].steps, draft.unit, machine).lines
    return DraftProblem(
        str(found.message), "rows", line, None if found.step is None else own.get((CYCLE, found.step))
    )


def _summary(draft: Draft, built: Built, report: JobReport) -> Iterator[str]:
    noun = {"holes": "hole", "divisions": "place"}.get(draft.kind, "piece")
    pieces = sum(
        row.count
        for row, line in zip(built.job.rows, built.line_of_row, strict=True)
        if line is not None or draft.kind != "cuts"  # a pusher's trim cuts are not what was asked for
    )
    counts = [f"{pieces:,} {noun}{'' if pieces == 1 else 's'}"]
    if draft.kind == "cuts":
        counts[0] += ", by pusher" if draft.field("pusher") else ", to a stop"
    if built.stock_lengths:
        counts.append(f"{built.stock_lengths:,} of stock")
    if built.job.next == "auto":
        counts.append(f"runs by itself, about {duration_text(max(report.run_time_s, 1))}")
    yield ", ".join(counts)
    extents = sorted(report.extent.items(), key=lambda each: (each[0].name not in draft.axes, each[0].name))
    for axis, extent in extents[:_MOST_AXES_SHOWN]:
        if draft.kind == "divisions" and axis.name == draft.axis(0):
            yield f"{axis.name}{_division_text(built)}"
            continue
        unit: str = axis.setup.unit
        ends = list(extent)
        if axis.setup.is_length and draft.unit != "steps":
            unit = draft.unit
            ends = [float(job_coordinates.distance_in(unit, axis, Fraction(end))) for end in ends]
        span = " to ".join(dict.fromkeys(plain(end, 3) for end in ends))
        yield f"{axis.name}: {span} {unit}"


def _division_text(built: Built) -> str:
    angles = [
        place.value for row in built.job.rows[:2] for place in row.at.values() if isinstance(place, Amount)
    ]
    return f": every {plain(abs(angles[1] - angles[0]), 4)}°" if len(angles) == 2 else ""
