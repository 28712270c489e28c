"""What every reader is told, what it gives back, and how it asks."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ...base.errors import FileError, InputError
from ...base.numbers import UNIT_WORDS, Amount
from ..format.job import MOST_LABEL_CHARACTERS, MOST_ROWS
from ..kinds.cut_lists import Cut
from ..kinds.holes import Hole

FILE_UNITS = ("mm", "cm", "m", "in", "ft")
LARGEST_PLACE = 10**9
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\u200e\u200f\u2060\ufeff\ud800-\udfff]")

Topic = Literal["unit", "sheet", "columns", "decimal_mark", "material", "layers", "digits", "zeros"]


@dataclass(frozen=True)
class Answers:
    """What the user has said about a file. Whatever is empty is taken from the file, or asked for."""

    holes: bool = False
    """The file is wanted as holes, not as a cut list."""
    unit: str = ""
    """One of FILE_UNITS, for numbers whose unit the file does not prove."""
    sheet: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    """By role: a heading, a column's number from 1, or "none"."""
    decimal_mark: str = ""
    material: str = ""
    layers: Sequence[str] = ()
    digits: str = ""
    """Of a drill file, before and after the point, such as 3.3."""
    zeros: str = ""
    """LZ or TZ: those that a drill file keeps."""


class QuestionError(InputError):
    """The file leaves something open. Read it again with the field of Answers that `topic` names."""

    def __init__(self, cause: str, topic: Topic, choices: Sequence[str]) -> None:
        super().__init__(cause)
        self.topic, self.choices = topic, tuple(choices)


class LeftOut(NamedTuple):
    line: int
    reason: str


@dataclass
class Imported:
    unit: str
    """Of the cuts and holes: mm or in."""
    cuts: list[Cut] = field(default_factory=list)
    holes: list[Hole] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What the user should see before relying on it."""
    headings: list[str] = field(default_factory=list)
    columns: dict[str, int] = field(default_factory=dict)
    """Of a table: each role's index among the headings."""
    choices: dict[Topic, list[str]] = field(default_factory=dict)
    """The file's sheets, materials or layers."""


def size_of_unit(word: str) -> Amount | None:
    size = UNIT_WORDS.get(word.strip().lower().removesuffix("."))
    return size if size and size.unit in ("mm", "in") else None


def one_line(text: str) -> str:
    """Text from a file, fit to be a label or to go into a message."""
    return " ".join(_INVISIBLE.sub("", text[: 5 * MOST_LABEL_CHARACTERS]).split())[:MOST_LABEL_CHARACTERS]


def refuse_too_many(count: int, what: str, most: int = MOST_ROWS) -> None:
    if count > most:
        raise FileError(f"It has more than {most:,} {what}.", "Split it.")
