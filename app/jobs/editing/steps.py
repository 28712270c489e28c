"""Steps as a flat list of lines, each with four cells: its kind, what it acts on, a value and a speed.

A line of the kind `and` adds an axis to the move or homing above it. `end` closes a repeat.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from ...base.errors import InputError
from ...machine.machine import Machine
from ..format import job
from ..format.job import MOST_NESTED_REPEATS, MOST_PROMPT_CHARACTERS, Step
from . import cell_text
from .draft import CYCLE, SECTIONS, DraftLine

KIND, WHAT, VALUE, SPEED = range(4)


class StepKind(NamedTuple):
    title: str
    help: str
    what: str = ""
    """axis, input, output or question."""
    value: str = ""
    """place, distance, time, timeout or count."""


KINDS = {
    "move": StepKind("Move to", "Send an axis to a place or a saved position", "axis", "place"),
    "by": StepKind("Move by", "Move an axis by a distance", "axis", "distance"),
    "home": StepKind("Home", "Home an axis", "axis"),
    "and": StepKind("and also", "Add another axis to the move or homing above", "axis", "place"),
    "on": StepKind("Switch on", "Switch a named output on", "output"),
    "off": StepKind("Switch off", "Switch a named output off", "output"),
    "pulse": StepKind("Pulse", "Switch an output on, and off again", "output", "time"),
    "repeat": StepKind("Repeat", "Do the steps down to its end several times", "", "count"),
    "wait": StepKind("Wait", "Wait for a time", "", "time"),
    "until_on": StepKind("Wait for on", "Wait until a named input is on", "input", "timeout"),
    "until_off": StepKind("Wait for off", "Wait until a named input is off", "input", "timeout"),
    "ask": StepKind("Ask", "Show a message, and wait for the operator", "question"),
    "end": StepKind("End of repeat", "Closes the repeat above"),
}


class ReadSteps(NamedTuple):
    sections: dict[str, tuple[Step, ...]]
    """Lines under no heading are the cycle's."""
    problems: dict[int, str]
    lines: dict[tuple[str, int], int]
    """The line of each step, by its section and its index there. A repeat stands for all that is in it."""


def leader(lines: Sequence[DraftLine], index: int) -> int:
    """For an `and`, the line of the step that it adds to."""
    while index and lines[index].cell(KIND) == "and":
        index -= 1
    return index


def depth_of(lines: Sequence[DraftLine], index: int) -> int:
    depth = 0
    for kind in (line.cell(KIND) for line in lines[:index]):
        depth = 0 if kind in SECTIONS else max(depth + (kind == "repeat") - (kind == "end"), 0)
    return max(depth - (lines[index].cell(KIND) == "end"), 0)


def read_steps(lines: Sequence[DraftLine], unit: str, machine: Machine | None) -> ReadSteps:
    read, section = ReadSteps(dict.fromkeys(SECTIONS, ()), {}, {}), CYCLE
    levels: list[list[Step]] = [[]]
    repeats: list[int] = []
    for index, line in enumerate([*lines, DraftLine((CYCLE,))]):  # The added heading closes the last section.
        if (kind := line.cell(KIND)) in SECTIONS:
            read.problems.update(dict.fromkeys(repeats, "This repeat has no end."))
            read.sections[section] += tuple(levels[0])
            section, levels, repeats = kind, [[]], []
            continue
        own_unit = cell_text.bare_unit(unit, line.cell(WHAT), machine) if line.cell(VALUE) else unit
        if kind not in ("and", "end") and not repeats:
            read.lines[section, len(levels[0])] = index
        try:
            if kind == "repeat":
                repeats.append(index)
                levels.append([])
                if len(repeats) > MOST_NESTED_REPEATS:
                    raise InputError(f"Repeats may be nested {MOST_NESTED_REPEATS} deep.")
            elif kind == "end":
                if not repeats:
                    raise InputError("There is no repeat above this.")
                index, steps = repeats.pop(), tuple(levels.pop())
                times = cell_text.count(lines[index].cell(VALUE), "count")
                if not steps:
                    raise InputError("Put a step between this and its end.")
                levels[-1].append(job.Repeat(times, steps))
            elif kind == "and":
                if lines[lead := leader(lines, index)].cell(KIND) not in ("move", "by", "home"):
                    raise InputError("This must follow a move or a homing.")
                if lead not in read.problems:
                    levels[-1][-1] = _with_axis(levels[-1][-1], line, own_unit)
            else:
                levels[-1].append(_step(line, own_unit))
        except InputError as error:
            read.problems[index] = str(error)
    return read


def _step(line: DraftLine, unit: str) -> Step:
    kind, what, value = line.cell(KIND), line.cell(WHAT), line.cell(VALUE)
    if kind not in KINDS:
        raise InputError("Choose the kind of step.")
    if noun := KINDS[kind].what:
        cell_text.words(cell_text.required(what, noun), noun, MOST_PROMPT_CHARACTERS)
    match kind:
        case "move":
            return job.MoveTo({what: cell_text.place(value, unit)}, cell_text.speed(line.cell(SPEED), unit))
        case "by":
            distance = cell_text.amount(value, unit, "distance")
            return job.MoveBy({what: distance}, cell_text.speed(line.cell(SPEED), unit))
        case "home":
            return job.Home((what,))
        case "on" | "off":
            return job.SetOutput(what, kind == "on")
        case "pulse":
            return job.Pulse(what, cell_text.seconds(value, "time"))
        case "wait":
            return job.Wait(cell_text.seconds(value, "time", may_be_zero=True))
        case "until_on" | "until_off":
            return job.WaitFor(what, kind == "until_on", cell_text.seconds(value, "timeout"))
    return job.Ask(" ".join(what.split()))


def _with_axis(step: Step, line: DraftLine, unit: str) -> Step:
    axis, value = cell_text.required(line.cell(WHAT), "axis"), line.cell(VALUE)
    match step:
        case job.MoveTo(places) if axis not in places:
            return replace(step, places={**places, axis: cell_text.place(value, unit)})
        case job.MoveBy(distances) if axis not in distances:
            return replace(step, distances={**distances, axis: cell_text.amount(value, unit, "distance")})
        case job.Home(axes) if axis not in axes:
            return job.Home((*axes, axis))
    raise InputError(f"{axis} is in this step already.")


def lines_of(steps: Sequence[Step]) -> tuple[DraftLine, ...]:
    return tuple(DraftLine(cells) for step in steps for cells in _cells(step))


def _cells(step: Step) -> Iterator[tuple[str, ...]]:
    match step:
        case job.MoveTo(values, speed) | job.MoveBy(values, speed):
            first, *others = ((axis, cell_text.place_text(value)) for axis, value in values.items())
            yield ("move" if isinstance(step, job.MoveTo) else "by", *first, cell_text.speed_text(speed))
            yield from (("and", *other) for other in others)
        case job.Home(axes):
            yield from (("and" if index else "home", axis) for index, axis in enumerate(axes))
        case job.Wait(wait_s):
            yield "wait", "", cell_text.number_text(wait_s)
        case job.WaitFor(name, on, timeout_s):
            yield "until_on" if on else "until_off", name, cell_text.number_text(timeout_s)
        case job.SetOutput(name, on):
            yield "on" if on else "off", name
        case job.Pulse(name, pulse_s):
            yield "pulse", name, cell_text.number_text(pulse_s)
        case job.Ask(text):
            yield "ask", text
        case job.Repeat(times, steps):
            yield "repeat", "", str(times)
            yield from (line.cells for line in lines_of(steps))
            yield ("end",)


def in_other_unit(
    lines: Sequence[DraftLine], unit: str, other: str, machine: Machine | None
) -> tuple[DraftLine, ...]:
    """Steps that go as far and as fast in a job of the other unit."""

    def converted(line: DraftLine) -> DraftLine:
        is_move = line.cell(KIND) in ("move", "by", "and")
        if not is_move or unit == other or cell_text.bare_unit(unit, line.cell(WHAT), machine) == "deg":
            return line
        line = line.with_cell(VALUE, cell_text.in_other_unit(line.cell(VALUE), unit, other))
        return line.with_cell(SPEED, cell_text.in_other_unit(line.cell(SPEED), unit, other, is_speed=True))

    return tuple(map(converted, lines))
