"""Finds a table's header, and which column holds what. The user's corrections are remembered."""

import contextlib
import itertools
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import msgspec

from ...base.errors import FileError, InputError
from ...base.files import disk
from ...base.files.saving import write_atomically
from ...base.files.textfiles import read_json
from ...base.folders import data_folder, data_path
from .cells import is_count, is_number
from .headings import DOUBTFUL, understand, words_of
from .imported import Answers, QuestionError
from .sheet import Cell, Sheet, SheetLine, text_of

CUT_ROLES = ("length", "count", "label", "material", "unit", "enabled", "skip")
HOLE_ROLES = ("x", "y", "diameter", "count", "label", "unit", "enabled", "skip")
_TOP_LINES = 60
_REMEMBERED = "import-columns.json"
_MOST_REMEMBERED = 200

_Columns = dict[str, int | None]


class Top(NamedTuple):
    """The first lines of a table."""

    titles: list[SheetLine]
    header: SheetLine | None
    body: list[SheetLine]
    roles_named: int
    """How many the header names; 0 unless it names the places."""

    @property
    def headings(self) -> list[str]:
        if self.header:
            return [text_of(cell) for cell in self.header.cells]
        return [""] * max((len(line.cells) for line in self.body), default=0)

    def sample(self, index: int) -> list[Cell]:
        return [cell for line in self.body if (cell := line.cell(index)) != ""]

    def title_of(self, index: int) -> str:
        heading = self.headings[index]
        return repr(heading) if heading else f"column {index + 1}"


class ColumnError(QuestionError):
    """It is open which column of this table has that role."""

    def __init__(self, top: Top, role: str, cause: str, *, may_be_none: bool = False) -> None:
        self.titles = {
            str(index + 1): f"{index + 1} ({heading or text_of(top.sample(index)[0])})"
            for index, heading in enumerate(top.headings)
            if heading or top.sample(index)
        }
        """The key of each is the answer that picks it."""
        if may_be_none:
            self.titles["none"] = "none"
        super().__init__(cause, "columns", list(self.titles.values()))
        self.top, self.role = top, role


def place_roles(holes: bool) -> tuple[str, ...]:
    return ("x", "y") if holes else ("length",)


def roles_named(line: SheetLine, holes: bool) -> int:
    """0 if it is no header."""
    texts = [cell for cell in line.cells if isinstance(cell, str) and cell]
    ranks = [understand(text_of(text)).ranks for text in texts]
    named = {role for each in ranks for role in each}
    if not named >= set(place_roles(holes)) or (
        holes and sum("x" in each or "y" in each for each in ranks) < 2
    ):
        return 0
    if any(is_number(cell) for cell in line.cells if cell != "") and not named & {"count", "y"}:
        return 0
    return sum(1 for each in ranks if each)


def top_of(sheet: Sheet, holes: bool) -> Top:
    lines = list(itertools.islice(sheet.lines(), _TOP_LINES))
    has_numbers = [any(is_number(cell) for cell in line.cells if cell != "") for line in lines]
    scores = [roles_named(line, holes) for line in lines]
    at = next((index for index, score in enumerate(scores) if score), None)
    if at is not None:
        # A title such as "Cut to length" names a role too, but fewer than the header under it.
        for index in range(at + 1, len(lines)):
            if scores[index] > scores[at] or (scores[index] == scores[at] and index == at + 1):
                at = index
            elif has_numbers[index] and scores[at] > 1:
                break
        return Top(lines[:at], lines[at], lines[at + 1 :], scores[at])
    filled = [sum(cell != "" for cell in line.cells) for line in lines]
    usual = max(filled, key=lambda count: (filled.count(count), count), default=0)
    first = next((index for index, each in enumerate(has_numbers) if each and filled[index] >= usual), 0)
    if first and filled[first - 1] >= usual:
        return Top(lines[: first - 1], lines[first - 1], lines[first:], 0)
    return Top([], None, lines, 0)


def choose_columns(top: Top, answers: Answers, notes: list[str]) -> dict[str, int]:
    roles = HOLE_ROLES if answers.holes else CUT_ROLES
    remembered = disk.submit(_load_remembered).result().get(_header_key(top, answers.holes), {})
    chosen: _Columns = {
        role: index
        for role, index in remembered.items()
        if role in roles and index in (None, *range(len(top.headings)))
    }
    if chosen:
        notes.append("The columns are those chosen for this header before.")
    given = _given_columns(top, answers, roles)
    taken = set(given.values()) - {None}
    chosen = {role: index for role, index in chosen.items() if index not in taken} | given
    if not top.header:
        _guess_from_contents(top, chosen, answers.holes)
    for role in roles:
        if role not in chosen:
            chosen[role] = _column_by_heading(top, role, chosen, answers.holes, notes)
        if chosen[role] is None and role in place_roles(answers.holes):
            raise ColumnError(top, role, f"No column is known to hold the {role}.")
    return {role: index for role, index in chosen.items() if index is not None}


def _given_columns(top: Top, answers: Answers, roles: Sequence[str]) -> _Columns:
    given: _Columns = {}
    for role, name in answers.columns.items():
        if role not in roles:
            raise InputError(f"A column cannot be the {role!r}.", f"The roles are {', '.join(roles)}.")
        numbers = [str(index + 1) for index in range(len(top.headings))]
        matches = [index for index, each in enumerate(top.headings) if each.casefold() == name.casefold()]
        if name in numbers:
            given[role] = numbers.index(name)
        elif len(matches) == 1:
            given[role] = matches[0]
        elif name.lower() == "none":
            given[role] = None
        else:
            raise ColumnError(top, role, f"{len(matches) or 'No'} columns are called {name!r}.")
    indexes = [index for index in given.values() if index is not None]
    if len(set(indexes)) < len(indexes):
        raise ColumnError(top, role, "One column cannot have two roles.")
    return given


def _holds_numbers(cells: Sequence[Cell]) -> bool:
    return 2 * sum(is_number(cell) or is_count(cell) for cell in cells) > len(cells)


def _guess_from_contents(top: Top, chosen: _Columns, holes: bool) -> None:
    """Without a header, only what the cells leave no doubt about."""
    free = [index for index in range(len(top.headings)) if index not in chosen.values() and top.sample(index)]
    numeric = [index for index in free if _holds_numbers(top.sample(index))]
    chosen.setdefault("label", next((index for index in free if index not in numeric), None))
    wanted = [role for role in place_roles(holes) if role not in chosen]
    # Whole numbers beside fractions may be quantities, but also lengths beside widths. "4 pcs" is certain.
    counts = [index for index in numeric if not any(map(is_number, top.sample(index)))]
    if len(counts) == 1 and "count" not in chosen:
        chosen["count"] = counts[0]
        numeric.remove(counts[0])
    if len(numeric) == len(wanted):
        chosen.update(zip(wanted, numeric, strict=True))


def _column_by_heading(top: Top, role: str, chosen: _Columns, holes: bool, notes: list[str]) -> int | None:
    free = [index for index in range(len(top.headings)) if index not in chosen.values()]
    ranks = {
        index: rank for index in free if (rank := understand(top.headings[index]).ranks.get(role)) is not None
    }
    if role == "count":  # "Nombre" is a quantity in French and a name in Spanish
        ranks = {
            index: rank
            for index, rank in ranks.items()
            if "label" not in understand(top.headings[index]).ranks or _holds_numbers(top.sample(index))
        }
        if not (ranks or holes):
            _rule_out_a_quantity(top, free)
    if len(ranks) > 1:
        ranks = {index: rank for index, rank in ranks.items() if top.sample(index)} or ranks
    if not ranks:
        return None
    best = [index for index, rank in ranks.items() if rank == max(ranks.values())]
    if role in ("count", *place_roles(holes)) and (len(best) > 1 or ranks[best[0]] == DOUBTFUL):
        raise ColumnError(
            top, role, f"It is not certain that the {role} is in {' or '.join(map(top.title_of, best))}."
        )
    if role == "length" and len(ranks) > 1:
        others = ", ".join(top.title_of(index) for index in ranks if index != best[0])
        notes.append(f"The lengths are from {top.title_of(best[0])}. There is another length: {others}.")
    return best[0]


def _rule_out_a_quantity(top: Top, free: Sequence[int]) -> None:
    """Taking one of each is wrong if the quantities are under a heading that is not understood."""
    for index in free:
        sample = top.sample(index)
        counts = [text_of(cell) for cell in sample if is_count(cell)]
        is_numbering = len(counts) > 1 and counts == [str(number + 1) for number in range(len(counts))]
        is_other = understand(top.headings[index]).is_other_number
        if 2 * len(counts) > len(sample) and set(counts) != {"1"} and not is_numbering and not is_other:
            doubt = f"No column is known to hold the count, but {top.title_of(index)} may."
            raise ColumnError(top, "count", doubt, may_be_none=True)


def remember_columns(top: Top, answers: Answers, columns: dict[str, int]) -> None:
    if not (top.header and answers.columns):
        return
    disk.later(partial(_remember, _header_key(top, answers.holes), set(answers.columns), dict(columns)))


def _remember(key: str, chosen_roles: set[str], columns: dict[str, int]) -> None:
    remembered = _load_remembered()
    roles = {*remembered.pop(key, {}), *chosen_roles}
    remembered[key] = {role: columns.get(role) for role in sorted(roles)}
    newest = dict(list(remembered.items())[-_MOST_REMEMBERED:])
    with contextlib.suppress(FileError, OSError):  # They are not worth failing an import for.
        write_atomically(data_folder() / _REMEMBERED, msgspec.json.encode(newest))


def _header_key(top: Top, holes: bool) -> str:
    headings = (" ".join(words_of(heading)) for heading in top.headings)
    return "|".join(["holes" if holes else "cuts", *headings]).rstrip("|")


def _load_remembered() -> dict[str, _Columns]:
    return read_json(data_path(_REMEMBERED), dict[str, _Columns]) or {}
