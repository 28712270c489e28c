"""A table's lines, whether they come from text or from a workbook."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...base.numbers import Amount, exact_text
from .imported import one_line

MOST_COLUMNS = 100
MOST_LINES = 1_100_000
"""Empty ones too: a spreadsheet may write out all its 1,048,576."""


@dataclass(frozen=True)
class Unreadable:
    reason: str


Cell = str | Amount | Unreadable


class SheetLine(NamedTuple):
    number: int
    cells: Sequence[Cell]
    trouble: str = ""
    """Why it must be left out, whatever its cells hold."""

    def cell(self, index: int | None) -> Cell:
        return self.cells[index] if index is not None and index < len(self.cells) else ""


class Sheet(NamedTuple):
    lines: Callable[[], Iterator[SheetLine]]
    """Those that are not empty, from the top each time."""
    count_lines: Callable[[], int]
    """How many those are, without reading them. It may stop counting well past the most rows."""
    separator: str = ""
    """Between the cells of text; a space stands for any run of them. A workbook has none."""


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return one_line(cell)
    return exact_text(cell.value) if isinstance(cell, Amount) else ""
