"""One axis's readings over the last hour, at several resolutions, so that any span costs the same to draw."""

import math
from array import array
from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

from ...devices.state import STALE_AFTER_S, AxisState

TIME, POSITION, SPEED, ENCODER, ESTIMATED = range(5)
LONGEST_S = 3600.0
_WIDTH = 5
_LEVELS = ((0.0, 300.0), (1 / 32, 40.0), (1 / 8, 130.0), (1 / 2, 620.0), (2.0, 1900.0), (8.0, LONGEST_S))
"""The width of a bucket and how long it is kept. The first level holds the readings themselves."""
_NO_VALUE = math.nan

Row = tuple[float, float, float, float, float]
Rows = NDArray[np.float64]


class _Level:
    def __init__(self, bucket_s: float, keep_s: float) -> None:
        self.bucket_s, self.keep_s = bucket_s, keep_s
        self.cells = array("d")
        self.bucket: list[Row] = []
        self._last: tuple[float, ...] = ()
        self._is_flat = False

    def append(self, row: Row) -> None:
        cells, values = self.cells, row[1:]
        is_same = values == self._last  # _NO_VALUE is one object, so here it equals itself
        if is_same and self._is_flat:
            cells[-_WIDTH] = row[TIME]  # a flat stretch needs only its two ends
        else:
            cells.extend(row)
            if len(cells) % (64 * _WIDTH) == 0:
                del cells[: max(self.find(row[TIME] - self.keep_s) - 1, 0) * _WIDTH]
        self._last, self._is_flat = values, is_same

    def find(self, time_s: float) -> int:
        return bisect_left(range(0, len(self.cells), _WIDTH), time_s, key=self.cells.__getitem__)

    def covers(self, time_s: float, first_s: float) -> bool:
        return bool(self.cells) and self.cells[TIME] <= max(time_s, first_s)


def _extremes(rows: list[Row]) -> list[Row]:
    """Two rows that span the lowest and highest of each value, so that no spike is lost."""
    if len(rows) <= 2:
        return rows
    times, *columns, estimated = zip(*rows, strict=True)
    pairs = [sorted((min(each), max(each)), reverse=each[0] > each[-1]) for each in columns]
    flag = max(estimated)
    position, speed, encoder = pairs
    return [
        (times[0], position[0], speed[0], encoder[0], flag),
        (times[-1], position[1], speed[1], encoder[1], flag),
    ]


class TraceHistory:
    """Positions and speeds are in full steps, which no change of step mode or unit alters."""

    def __init__(self) -> None:
        self._levels = [_Level(*level) for level in _LEVELS]
        self._first_s = math.inf
        self._last_s = math.inf

    def add(self, state: AxisState) -> None:
        time_s, microsteps = state.read_at_s, state.microsteps.numerator / state.microsteps.denominator
        self._first_s = min(self._first_s, time_s)
        if time_s - self._last_s > STALE_AFTER_S + 0.1:
            self._add((self._last_s + 1e-3, _NO_VALUE, _NO_VALUE, _NO_VALUE, 0.0))
        self._last_s = time_s
        position = _NO_VALUE if state.lost else state.position_steps / microsteps
        encoder = _NO_VALUE if state.encoder_counts is None else float(state.encoder_counts)
        self._add((time_s, position, state.speed_steps_s / microsteps, encoder, float(state.estimated)))

    def _add(self, row: Row) -> None:
        self._levels[0].append(row)
        rows = [row]
        for level in self._levels[1:]:
            closed: list[Row] = []
            for each in rows:
                if bucket := level.bucket:
                    first = bucket[0]
                    is_edge = (each[POSITION] is _NO_VALUE) != (first[POSITION] is _NO_VALUE)
                    if is_edge or each[TIME] // level.bucket_s != first[TIME] // level.bucket_s:
                        closed += _extremes(bucket)
                        bucket.clear()
                bucket.append(each)
            if not closed:
                return
            for each in closed:
                level.append(each)
            rows = closed

    def rows(self, from_s: float, to_s: float, most_rows: int) -> Rows:
        """The finest rows that cover the span and are few enough, with one more at each end."""
        for depth, level in enumerate(self._levels):
            is_coarsest = depth == len(self._levels) - 1 or not self._levels[depth + 1].cells
            if not (is_coarsest or level.covers(from_s, self._first_s)):
                continue
            first, last = max(level.find(from_s) - 1, 0), level.find(to_s) + 1
            if is_coarsest or last - first <= most_rows:
                break
        cells = level.cells[first * _WIDTH : last * _WIDTH]
        if last * _WIDTH > len(level.cells):  # the newest rows still wait in the open buckets
            for finer in self._levels[depth:0:-1]:
                for row in finer.bucket:
                    cells.extend(row)
        return np.frombuffer(cells).reshape(-1, _WIDTH)
