"""Checking the tables of a hand-edited TOML file, so that an error names its place and its key."""

import difflib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import InputError

TRUTHS = dict.fromkeys(("true", "on", "yes", "1"), True) | dict.fromkeys(("false", "off", "no", "0"), False)
"""The words that a user may write for a switch."""


def require_format(table: dict[str, Any], newest: int, what: str) -> None:
    version = table.get("format")
    if type(version) is not int or version < 1:
        raise InputError(f"The key format is missing or wrong; {what} begins with format = {newest}.")
    if version > newest:
        raise InputError(
            f"It has format {version}, from a newer Stepdeck; this one reads up to {newest}.",
            "Upgrade to open it.",
        )


def require_known_keys(table: dict[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            near = difflib.get_close_matches(key[:60].lower(), known, 1)
            hint = f"Did you mean {near[0]!r}?" if near else ""
            raise InputError(f"The key {key[:60]!r} is unknown.", hint)


@contextmanager
def within(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error.cause}", error.hint) from error
