"""`stepdeck job make`: divisions, and circles, lines and grids of holes."""

import argparse
from fractions import Fraction

from ...base.errors import InputError
from ...jobs.kinds import divisions, holes
from ...jobs.readers.imported import one_line
from ..printing import say, say_json
from . import preview
from .preview import typed


def command(arguments: argparse.Namespace) -> int:
    axes, name = preview.axes_of(arguments), one_line(arguments.output.stem) if arguments.output else ""
    is_holes = arguments.divisions is None and arguments.every is None
    if is_holes != (len(axes) == 2):
        raise InputError("Divisions need one --axis, and holes need two.")
    if is_holes:
        unit = arguments.unit.lower()
        if unit not in ("mm", "in"):
            raise InputError("Holes need --unit mm or --unit in.")
        job, rows = preview.job_of_holes(_pattern(arguments, unit), axes, unit, arguments, name)
    else:
        preview.refuse_flags(arguments, (*preview.PLACING_FLAGS, "unit"), "divisions")
        unit, angles_deg = "deg", _angles_deg(arguments)
        run_up_deg = typed(arguments.run_up, "--run-up", unit) if arguments.run_up else None
        job = divisions.divisions_job(angles_deg, axes[0], run_up_deg, name)
        rows = [(row.label, (angle_deg,), 1) for row, angle_deg in zip(job.rows, angles_deg, strict=True)]
    saved = preview.save(job, arguments)
    if arguments.json:
        say_json(preview.rows_json(rows, unit))
    else:
        preview.show(rows, axes, unit)
        say(saved)
    return 0


def _count(text: str, flag: str) -> int:
    count = typed(text, flag, "")
    if count.denominator != 1:
        raise InputError(f"{flag} needs a whole number, not {text}.")
    return count.numerator


def _start_and_arc_deg(arguments: argparse.Namespace) -> tuple[Fraction, Fraction]:
    return typed(arguments.start or "0", "--start", "deg"), typed(arguments.arc or "360", "--arc", "deg")


def _angles_deg(arguments: argparse.Namespace) -> list[Fraction]:
    start_deg, arc_deg = _start_and_arc_deg(arguments)
    if arguments.every is not None:
        return divisions.stepped_angles_deg(typed(arguments.every, "--every", "deg"), start_deg, arc_deg)
    return divisions.equal_angles_deg(_count(arguments.divisions, "--divisions"), start_deg, arc_deg)


def _pattern(arguments: argparse.Namespace, unit: str) -> list[holes.Hole]:
    preview.refuse_flags(arguments, ("run_up",), "holes")
    if arguments.circle:
        count = _count(arguments.circle[0], "--circle")
        diameter = typed(arguments.circle[1], "--circle", unit)
        return holes.circle(count, diameter, *_start_and_arc_deg(arguments))
    preview.refuse_flags(arguments, ("start", "arc"), "a line or a grid")
    if arguments.line:
        return holes.line(_count(arguments.line[0], "--line"), typed(arguments.line[1], "--line", unit))
    columns, rows = (_count(text, "--grid") for text in arguments.grid[:2])
    x_pitch, y_pitch = (typed(text, "--grid", unit) for text in arguments.grid[2:])
    return holes.grid(columns, rows, (x_pitch, y_pitch))
