"""A whole text to its programs and problems."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ....base.errors import InputError
from .capture import Capture, read_capture
from .checks import ProgramChecker
from .commands import COUNTLESS, SLOT_BYTES, Command
from .problems import ProgramProblem, ProgramReport, Sliced, finish
from .structure import MOST_COMMANDS, Block, Step, expand, split
from .timeline import Timeline, build_timeline

OPENING = ("clr", "p")
MOST_PROGRAMS = 200

_OTHER_LINE_END = re.compile(r"\r\n?|[\u2028\u2029]")
_TITLE_LINES = 10
_NAMED_REPLIES = 10


@dataclass(frozen=True)
class Program:
    slot: int | None
    """It is None where the text has no `save` for the program."""
    title: str
    """The comment above it."""
    first_line: int
    last_line: int
    steps: Sequence[Step]
    """What goes between `p` and `q`, with repeats expanded. Empty if it is too large to expand."""
    stored_bytes: int
    timeline: Timeline | None
    """None if it is too large to expand."""
    damaged: bool
    """A line could not be read and is left out."""

    @property
    def commands(self) -> list[Command]:
        return [step.command for step in self.steps]

    @property
    def seconds(self) -> float | None:
        return self.timeline.seconds if self.timeline and not self.damaged else None

    @property
    def closing(self) -> tuple[str, ...]:
        return ("q",) if self.slot is None else ("q", f"save {self.slot}")

    def wire_lines(self) -> list[str]:
        """The program with its framing, as a terminal would send it."""
        return [*OPENING, *(step.command.wire for step in self.steps), *self.closing]


@dataclass(frozen=True)
class Analysis:
    programs: tuple[Program, ...] = ()
    problems: tuple[ProgramProblem, ...] = ()
    """They are in the order of their lines."""

    @property
    def errors(self) -> list[ProgramProblem]:
        return [problem for problem in self.problems if problem.severity == "error"]

    def sendable(self) -> tuple[Program, ...]:
        """The programs, if they are fit to go to a unit. Otherwise InputError names the first error."""
        if errors := self.errors:
            count = "an error" if len(errors) == 1 else f"{len(errors)} errors"
            raise InputError(f"The program has {count}.", f"Line {errors[0].line}: {errors[0].message}")
        if not self.programs:
            raise InputError("There is no program here, only comments or blank lines.")
        return self.programs

    def program_at(self, line: int) -> Program | None:
        """Comments between two programs belong to the one below."""
        last = self.programs[-1] if self.programs else None
        return next((program for program in self.programs if line <= program.last_line), last)


def plain_line_ends(text: str) -> str:
    return _OTHER_LINE_END.sub("\n", text)


def analyse(text: str) -> Analysis:
    """Never raises: whatever is wrong with the text is among the problems."""
    return finish(analyse_in_slices(text))


def analyse_in_slices(text: str) -> Sliced[Analysis]:
    lines = plain_line_ends(text).split("\n")
    capture = read_capture(lines)
    report = ProgramReport(capture.lines if capture else lines)
    if capture:
        report.warning(capture.first_prompt, _left_out(capture))
    blocks = yield from split(report)
    if len(blocks) > MOST_PROGRAMS:
        message = f"The file holds more than {MOST_PROGRAMS} programs, and is not checked from here on."
        report.error(blocks[MOST_PROGRAMS].first_line, message)
    programs: list[Program] = []
    allowance = MOST_COMMANDS
    for block in blocks[:MOST_PROGRAMS]:
        # Too much for a slot is still previewed, provided that it is all written out already.
        expandable = not block.overflow_line or block.command_count <= len(block.written)
        if block.overflow_line:
            size = f"{block.stored_bytes}" if block.stored_bytes < COUNTLESS else "countless"
            report.error(
                block.overflow_line,
                f"The program outgrows its slot here: it needs {size} bytes, and a slot holds {SLOT_BYTES}. "
                "Shorten it, or loop with g.",
            )
        allowance -= max(block.command_count if expandable else 0, len(block.written))
        if allowance < 0:
            programs.append(_program(block, report, [], None))
            message = f"The file holds more than {MOST_COMMANDS} commands, and is not checked from here on."
            report.error(block.first_line, message)
            break
        steps = yield from expand(block.written, most_passes=COUNTLESS if expandable else 1)
        yield from ProgramChecker(block, steps, report).run()
        timeline = (yield from build_timeline(steps)) if expandable else None
        programs.append(_program(block, report, steps if expandable else [], timeline))
    return Analysis(tuple(programs), report.problems())


def _left_out(capture: Capture) -> str:
    message = "This is read as a terminal's log: its prompts are not sent"
    if not capture.replies:
        return f"{message}."
    numbers = ", ".join(map(str, capture.replies[:_NAMED_REPLIES]))
    more = " and more" if len(capture.replies) > _NAMED_REPLIES else ""
    return f"{message}, nor are the unit's replies (line {numbers}{more})."


def _program(block: Block, report: ProgramReport, steps: list[Step], timeline: Timeline | None) -> Program:
    title = ""
    above = report.lines[max(block.first_line - 1 - _TITLE_LINES, 0) : block.first_line - 1]
    for line in map(str.strip, reversed(above)):
        if line.startswith("("):
            title = line.strip("() \t")[:80] or title
        elif line or title:
            break
    first, last = block.first_line, block.last_line
    return Program(block.slot, title, first, last, steps, block.stored_bytes, timeline, block.damaged)
