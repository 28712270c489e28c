"""What `job import` and `job make` share: placing holes, and showing and saving the job."""

import argparse
from collections.abc import Sequence
from fractions import Fraction

from ...base.errors import FileError, InputError
from ...base.files.toml_tables import within
from ...base.numbers import convert_unit, parse_amount, plain
from ...jobs.format import job_file
from ...jobs.format.job import Job
from ...jobs.kinds.holes import Hole, holes_job, placed
from ..printing import say

PLACING_FLAGS = ("mirror", "rotate", "shift", "nearest")
_MOST_ROWS_SHOWN = 60

Shown = tuple[str, Sequence[Fraction], int]
"""A row's label, places and count."""


def typed(text: str, flag: str, unit: str) -> Fraction:
    with within(flag):
        return parse_amount(text, unit, arithmetic=True)


def axes_of(arguments: argparse.Namespace) -> list[str]:
    axes = [name.strip() for name in arguments.axis]
    if len(axes) > 2 or not all(axes) or len({name.casefold() for name in axes}) < len(axes):
        raise InputError("Give --axis once, or for holes twice with two names.")
    return axes


def refuse_flags(arguments: argparse.Namespace, names: Sequence[str], what: str) -> None:
    for name in names:
        if getattr(arguments, name):
            raise InputError(f"--{name.replace('_', '-')} does not apply to {what}.")


def job_of_holes(
    holes: list[Hole], axes: list[str], unit: str, arguments: argparse.Namespace, name: str
) -> tuple[Job, list[Shown]]:
    angle_deg = typed(arguments.rotate or "0", "--rotate", "deg")
    x, y = (typed(text, "--shift", unit) for text in arguments.shift or ("0", "0"))
    holes = placed(holes, arguments.mirror, angle_deg, (x, y))
    job = holes_job(holes, axes, unit, by_nearest=arguments.nearest, name=name)
    return job, [(hole.label, (hole.x, hole.y), hole.quantity) for hole in holes]


def rows_json(rows: Sequence[Shown], unit: str) -> dict[str, object]:
    key = "deg" if unit == "deg" else "mm"
    return {
        "pieces": sum(count for _, _, count in rows),
        "rows": [
            {"label": label, key: [float(convert_unit(each, unit, key)) for each in places], "count": count}
            for label, places, count in rows
        ],
    }


def show(rows: Sequence[Shown], axes: Sequence[str], unit: str) -> None:
    for label, places, count in rows[:_MOST_ROWS_SHOWN]:
        say(f"{count:>6} × {' '.join(f'{plain(each):>12}' for each in places)} {unit}  {label}".rstrip())
    if len(rows) > _MOST_ROWS_SHOWN:
        say(f"       and {len(rows) - _MOST_ROWS_SHOWN} more rows")
    say(f"Pieces: {sum(count for _, _, count in rows)}. Rows: {len(rows)}.")
    for index, axis in enumerate(axes if rows else ()):
        values = [float(places[index]) for _, places, _ in rows]
        say(f"{axis}: from {plain(min(values))} to {plain(max(values))} {unit}.")


def save(job: Job, arguments: argparse.Namespace) -> str:
    """It returns what to tell the user."""
    if not arguments.output:
        return "Add --output JOB to save it."
    if not job.rows:
        raise InputError("There is nothing to save: the job has no rows.")
    path = arguments.output
    replaces = path.is_file() and path.stat().st_size > 0
    if replaces:
        try:
            job_file.load(path)
        except FileError as error:
            raise InputError(
                f"--output would replace {path}, which does not read as a job.", "Give another name."
            ) from error
    job_file.save(job, path)
    kept = f" The job that was there is kept as {path.name}.bak." if replaces else ""
    return f"Saved as {path}.{kept}"
