"""`stepdeck casa check`: what a program file does and what is wrong with it, with no unit attached."""

import argparse

from ...devices.casa.language.analysis import Program, analyse
from ...devices.casa.language.files import read_source
from ...devices.casa.language.summary import counted, describe_program, name_of
from ..printing import say, say_json


def command(arguments: argparse.Namespace) -> int:
    path = arguments.file
    analysis = analyse(read_source(path).content)
    if arguments.json:
        problems = [
            {"line": each.line, "column": each.start + 1, "severity": each.severity, "message": each.message}
            for each in analysis.problems
        ]
        say_json({"programs": list(map(_as_json, analysis.programs)), "problems": problems})
    else:
        lines = [f"{path}:{each.line}: {each.severity}: {each.message}" for each in analysis.problems]
        lines += [f"{name_of(program)}: {describe_program(program)}" for program in analysis.programs]
        if not analysis.programs and not analysis.problems:
            lines.append(f"{path} holds no commands.")
        errors = len(analysis.errors)
        lines.append(f"{counted(errors, 'error')}, {counted(len(analysis.problems) - errors, 'warning')}.")
        say("\n".join(lines))
    return 1 if analysis.errors else 0


def _as_json(program: Program) -> dict[str, object]:
    timeline = program.timeline
    return {
        "slot": program.slot,
        "commands": [command.wire for command in program.commands],
        "bytes": program.stored_bytes,
        "seconds": None if program.seconds is None else round(program.seconds, 4),
        "travel": timeline.travel if timeline else None,
        "loops": timeline.loops if timeline else None,
    }
