"""`stepdeck job import`: from a cut list, a drawing or a drill file to a job. It needs no workspace."""

import argparse
import sys
from fractions import Fraction

from ...base.errors import InputError
from ...jobs.format.job import MOST_FILE_BYTES
from ...jobs.kinds.cut_lists import Saw, cut_list_job, stock_needed
from ...jobs.readers.files import read_data, read_file
from ...jobs.readers.imported import FILE_UNITS, Answers, Imported, QuestionError, one_line, size_of_unit
from ..printing import say, say_json
from . import preview

_SAW_FLAGS = ("pusher", "stock", "kerf", "trim", "tail", "material")
_FLAG_OF_TOPIC = {"columns": "--column ROLE=NUMBER", "layers": "--layer", "decimal_mark": "--decimal-mark"}


def command(arguments: argparse.Namespace) -> int:
    axes = preview.axes_of(arguments)
    imported = _read(arguments, is_holes=len(axes) == 2)
    unit, name = imported.unit, one_line((arguments.output or arguments.file).stem)
    if len(axes) == 2:
        job, rows = preview.job_of_holes(imported.holes, axes, unit, arguments, name)
    else:
        saw = _saw(arguments, unit)
        job = cut_list_job(imported.cuts, axes[0], unit, saw, name)
        rows = [(cut.label, (cut.length,), cut.quantity) for cut in imported.cuts]
        if lengths := stock_needed(imported.cuts, unit, saw):
            imported.notes.append(f"Lengths of stock, cutting in this order: {lengths}.")
    saved = preview.save(job, arguments)
    if arguments.json:
        left_out = [each._asdict() for each in imported.left_out]
        say_json(preview.rows_json(rows, unit) | {"left_out": left_out, "notes": imported.notes})
        return 0
    preview.show(rows, ["Lengths"] if arguments.pusher else axes, unit)  # a pusher goes to none of them
    if imported.columns:
        roles = (f"{role}={imported.headings[at] or at + 1}" for role, at in imported.columns.items())
        say(f"Columns: {', '.join(roles)}.")
    left_out_lines = [f"Left out, line {each.line}: {each.reason}" for each in imported.left_out]
    say("\n".join([*imported.notes, *left_out_lines, saved]))
    return 0


def _read(arguments: argparse.Namespace, is_holes: bool) -> Imported:
    if is_holes:
        preview.refuse_flags(arguments, _SAW_FLAGS, "holes")
    else:
        preview.refuse_flags(arguments, preview.PLACING_FLAGS, "a cut list")
    if arguments.unit and not size_of_unit(arguments.unit):
        raise InputError(f"--unit must be one of {', '.join(FILE_UNITS)}, not {arguments.unit!r}.")
    answers = Answers(
        holes=is_holes,
        unit=arguments.unit,
        sheet=arguments.sheet,
        columns=dict(map(_role_and_column, arguments.column)),
        decimal_mark=arguments.decimal_mark,
        material=arguments.material,
        layers=arguments.layer,
        digits=arguments.digits,
        zeros=arguments.zeros or "",
    )
    try:
        if str(arguments.file) == "-":
            return read_data(sys.stdin.buffer.read(MOST_FILE_BYTES + 1), "Standard input", answers)
        if not arguments.file.exists():
            raise InputError(f"There is no file {arguments.file}.")
        return read_file(arguments.file, answers)
    except QuestionError as question:
        flag = _FLAG_OF_TOPIC.get(question.topic, f"--{question.topic}")
        choices = " or ".join(f'"{each}"' if each in ".," else each for each in question.choices)
        raise InputError(question.cause, f"Add {flag}, with {choices}." if choices else "") from question


def _role_and_column(assignment: str) -> tuple[str, str]:
    role, equals, column = assignment.partition("=")
    if not equals:
        raise InputError(f"--column must be ROLE=HEADING or ROLE=NUMBER, not {assignment!r}.")
    return role.strip().lower(), column.strip()


def _saw(arguments: argparse.Namespace, unit: str) -> Saw:
    def length(name: str) -> Fraction:
        return preview.typed(getattr(arguments, name) or "0", f"--{name}", unit)

    if arguments.pusher and not (arguments.stock and arguments.kerf):
        raise InputError(
            "--pusher needs --stock and --kerf.", "Without the kerf, every piece would be short."
        )
    stock_length = length("stock") if arguments.stock else None
    return Saw(arguments.pusher, length("kerf"), stock_length, length("trim"), length("tail"))
