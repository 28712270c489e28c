"""Trying again, which stands in for the checksum that none of the controllers has.

Only for what is safe to repeat: never put a start inside an attempt.
"""

from collections.abc import Callable
from typing import TypeVar

from ..base.errors import ReplyError, StepdeckError

TRIES = 3
READS = 5

_Result = TypeVar("_Result")


def retry(
    attempt: Callable[[], _Result],
    recover: Callable[[], object] = lambda: None,
    *,
    tries: int = TRIES,
    on: type[StepdeckError] = ReplyError,
) -> _Result:
    """The result of the first attempt that does not raise `on`. The last attempt's error is let through.

    `recover` runs between attempts, and not after the last.
    """
    for _ in range(tries - 1):
        try:
            return attempt()
        except on:
            recover()
    return attempt()


def until(
    attempt: Callable[[], _Result], is_good: Callable[[_Result], object] = bool, *, tries: int = TRIES
) -> _Result:
    """The first good result, or else the last one, which the caller must judge."""
    for _ in range(tries - 1):
        if is_good(result := attempt()):
            return result
    return attempt()


def agreed(
    read: Callable[[], _Result],
    otherwise: StepdeckError | None = None,
    *,
    reads: int = READS,
    first: _Result | None = None,
) -> _Result:
    """The first reading that comes twice running. If none does, `otherwise` or a ReplyError is raised.

    `first` is a reading already made, and counts as one of `reads`.
    """
    last = read() if first is None else first
    for _ in range(reads - 1):
        if (reading := read()) == last:
            return reading
        last = reading
    raise otherwise or ReplyError("The controller gives a different answer each time.", "Check the cable.")
