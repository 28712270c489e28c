"""Names that users give to things."""

import itertools
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from .errors import InputError

_Thing = TypeVar("_Thing")


def is_one_line(name: str, most_characters: int) -> bool:
    categories = map(unicodedata.category, name)
    return len(name) <= most_characters and {"Cc", "Cs", "Zl", "Zp"}.isdisjoint(categories)


def checked_name(name: str, of_what: str, most_characters: int) -> str:
    name = name.strip()
    if not name or not is_one_line(name, most_characters):
        raise InputError(f"{of_what} needs a name of up to {most_characters} characters.")
    return name


def named(things: Sequence[_Thing], wanted: str, name_of: Callable[[_Thing], str]) -> list[_Thing]:
    """Those of that name in any letter case or, failing that, those whose name looks the same."""
    same = [thing for thing in things if name_of(thing).casefold() == wanted.casefold()]
    return same or [thing for thing in things if _appearance(name_of(thing)) == _appearance(wanted)]


def _appearance(name: str) -> str:
    """No-break spaces, zero-width marks and accents typed as two characters cannot be seen."""
    visible = "".join(each for each in name if unicodedata.category(each) != "Cf")
    return " ".join(unicodedata.normalize("NFKC", visible).casefold().split())


def numbered(name: str) -> Iterator[str]:
    """The name, and then "NAME (2)" and so on, for finding one that is free."""
    yield name
    for number in itertools.count(2):
        yield f"{name} ({number})"
