"""What a check found, where, and how to mend it."""

from collections.abc import Generator, Sequence
from typing import Literal, NamedTuple, TypeVar

from .parser import code_of

MOST_PROBLEMS = 500
"""It holds for each severity. A file with more is not a program, and listing them all would only be slow."""
SLICE_ITEMS = 100

_Result = TypeVar("_Result")
Sliced = Generator[None, None, _Result]
"""Work that pauses every SLICE_ITEMS lines or commands, so that a window can do it between key presses."""

Severity = Literal["error", "warning"]


def finish(work: Sliced[_Result]) -> _Result:
    while True:
        try:
            next(work)
        except StopIteration as done:
            result: _Result = done.value
            return result


class Edit(NamedTuple):
    line: int
    text: str
    """It takes the place of the whole line, and may hold several."""


class Fix(NamedTuple):
    title: str
    edits: tuple[Edit, ...]
    """The last line comes first, so that they can be made in order."""


class ProgramProblem(NamedTuple):
    line: int
    """Lines count from 1."""
    start: int
    """Columns count from 0."""
    end: int
    severity: Severity
    message: str
    fix: Fix | None = None


class ProgramReport:
    """Collects the problems of one text, and writes fixes that keep its comments and indents."""

    def __init__(self, lines: Sequence[str]) -> None:
        self.lines = lines
        self._found: dict[Severity, dict[tuple[int, str], ProgramProblem]] = {"error": {}, "warning": {}}

    def error(self, line: int, message: str, fix: Fix | None = None) -> None:
        self._add("error", line, message, fix)

    def warning(self, line: int, message: str, fix: Fix | None = None) -> None:
        self._add("warning", line, message, fix)

    @property
    def full(self) -> bool:
        return len(self._found["error"]) > MOST_PROBLEMS

    def problems(self) -> tuple[ProgramProblem, ...]:
        found = [problem for each in self._found.values() for problem in each.values()]
        return tuple(sorted(found, key=lambda problem: (problem.line, problem.severity)))

    def _add(self, severity: Severity, line: int, message: str, fix: Fix | None) -> None:
        found = self._found[severity]
        if len(found) > MOST_PROBLEMS:
            return
        if len(found) == MOST_PROBLEMS:
            message, fix = f"There are more than {MOST_PROBLEMS} {severity}s; the rest are not listed.", None
        code = code_of(self.lines[line - 1])
        end = code.end if code.text else len(self.lines[line - 1])
        found.setdefault((line, message), ProgramProblem(line, code.start, end, severity, message, fix))

    def replace(self, line: int, codes: Sequence[str]) -> Fix:
        text = self.lines[line - 1]
        code = code_of(text)
        indent = text[: code.start]
        lines = [indent + codes[0] + text[code.end :], *(indent + each for each in codes[1:])]
        title = f"Change to {codes[0]}" if len(codes) == 1 else f"Split into {len(codes)} lines"
        return Fix(title, (Edit(line, "\n".join(lines)),))

    def insert_before(self, line: int, code: str) -> Fix:
        return Fix(f"Insert {code}", (Edit(line, f"{code}\n{self.lines[line - 1]}"),))

    def insert_after(self, line: int, code: str) -> Fix:
        return Fix(f"Add {code}", (Edit(line, f"{self.lines[line - 1]}\n{code}"),))

    def comment_out(self, line: int) -> Fix:
        return Fix("Make it a comment", (Edit(line, f"( {self.lines[line - 1]}"),))

    def swap(self, first: int, second: int) -> Fix:
        edits = (Edit(second, self.lines[first - 1]), Edit(first, self.lines[second - 1]))
        return Fix(f"Swap lines {first} and {second}", edits)
