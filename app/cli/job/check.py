"""`stepdeck job check`. It opens no port."""

import argparse
from pathlib import Path

from ...base.errors import FileError, InputError
from ...base.numbers import plain
from ...jobs.format import job_file
from ...jobs.format.job import Job
from ...jobs.running.job_check import JobReport, check
from ...jobs.running.time_estimate import duration_text
from ..printing import complain, say, say_json
from ..running import open_session

_MOST_LISTED = 20


def loaded(path: Path) -> Job:
    """A job that cannot be read has failed its check."""
    try:
        return job_file.load(path)
    except FileError as error:
        raise InputError(error.cause, error.hint) from error


def summary(report: JobReport) -> list[str]:
    pieces = "1 piece" if report.pieces == 1 else f"{report.pieces} pieces"
    lines = [f"{pieces}, with about {duration_text(report.run_time_s)} of moves and waits."]
    for axis, extent in report.extent.items():
        ends = " to ".join(plain(end, axis.scale.decimals) for end in extent)
        lines.append(f"{axis.name}: {ends} {axis.scale.unit}")
    return lines


def list_problems(report: JobReport) -> None:
    for problem in report.problems[:_MOST_LISTED]:
        complain(problem)
    if len(report.problems) > _MOST_LISTED:
        complain("There are more problems. `job check --json` lists them.")


def command(arguments: argparse.Namespace) -> int:
    report = check(loaded(arguments.job), open_session(arguments).machine)
    list_problems(report)
    if arguments.json:
        say_json(_as_json(report))
    elif not report.problems:
        say("\n".join(summary(report)))
        if report.unhomed:
            say(f"To be homed or referenced first: {', '.join(axis.name for axis in report.unhomed)}.")
        for axis in report.floating:
            start = "home" if axis.has_home_switch else "0"
            say(f"{axis.name} moves from wherever it stands. This check took that to be {start}.")
    return 2 if report.problems else 0


def _as_json(report: JobReport) -> dict[str, object]:
    return {
        "pieces": report.pieces,
        "run_time_s": round(report.run_time_s, 1),
        "extent": {
            axis.name: {**extent._asdict(), "unit": axis.setup.unit} for axis, extent in report.extent.items()
        },
        "needs_homing": [axis.name for axis in report.unhomed],
        "problems": [
            {"row": None if each.row is None else each.row + 1, "text": str(each)} for each in report.problems
        ],
    }
