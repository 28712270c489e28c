"""Time left: what the check worked out, and what the pieces so far have taken beyond that."""

import itertools
import statistics
from collections import deque
from collections.abc import Sequence

from .piece_counts import PieceCounts

_PIECES_REMEMBERED = 9


class TimeEstimate:
    def __init__(self, piece_counts: PieceCounts) -> None:
        self._piece_counts = piece_counts
        self._extras_s: deque[float] = deque(maxlen=_PIECES_REMEMBERED)
        self._row_times_s: Sequence[float] = ()
        self._starts_s = [0.0]

    def follow(self, row_times_s: Sequence[float]) -> None:
        if row_times_s is not self._row_times_s:
            self._row_times_s, self._starts_s = row_times_s, [0.0, *itertools.accumulate(row_times_s)]

    def note(self, piece: int, took_s: float, speed_share: float) -> None:
        self._extras_s.append(took_s - (self._time_to_s(piece + 1) - self._time_to_s(piece)) / speed_share)

    def time_left_s(self, speed_share: float) -> float:
        """The median, so that one tea break does not count."""
        extra_s = statistics.median(self._extras_s) if self._extras_s else 0.0
        return sum(
            max((self._time_to_s(end) - self._time_to_s(first)) / speed_share + extra_s * (end - first), 0)
            for first, end in self._piece_counts.left()
        )

    def _time_to_s(self, piece: int) -> float:
        row = self._piece_counts.row_of(piece)
        if row >= len(self._row_times_s):
            return self._starts_s[-1]
        first, end = self._piece_counts.first_of(row), self._piece_counts.first_of(row + 1)
        return self._starts_s[row] + self._row_times_s[row] * (piece - first) / (end - first)


def duration_text(seconds: float) -> str:
    """No finer than an estimate deserves."""
    minutes = round(seconds / 60)
    if seconds < 90:
        return f"{round(seconds)} s"
    return f"{minutes} min" if minutes < 90 else f"{minutes // 60} h {minutes % 60} min"
