"""A timeline as curves to plot."""

from array import array
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .commands import MOTORS
from .problems import Sliced
from .timeline import Timeline

_SMOOTH_UP_TO_COMMANDS = 1000
_RAMP_POINTS = 10
_BUCKETS = 500

Values = NDArray[np.float64]


class Curve(NamedTuple):
    times_s: Values
    positions: Values
    speeds: Values


def trace(timeline: Timeline) -> Sliced[dict[int, Curve]]:
    """One curve for each motor, from the start of the program to its end."""
    points = {motor: array("d", (0, 0, 0)) for motor in MOTORS}
    pieces = _RAMP_POINTS if len(timeline.segments) <= _SMOOTH_UP_TO_COMMANDS else 1
    for segment in timeline.segments:
        if not (profile := segment.profile):
            continue
        yield
        sign, out = 1 if segment.steps > 0 else -1, points[segment.motor]
        out.extend((segment.start_s, segment.from_steps, 0))
        last_moving_s = profile.duration_s * (1 - 1e-9)
        for begin_s, end_s in ((0, profile.cruise_from_s), (profile.cruise_until_s, profile.duration_s)):
            for piece in range(pieces + 1):
                elapsed_s = min(begin_s + (end_s - begin_s) * piece / pieces, last_moving_s)
                position = segment.from_steps + sign * profile.steps_at(elapsed_s)
                out.extend((segment.start_s + elapsed_s, position, sign * profile.speed_at(elapsed_s)))
        out.extend((segment.start_s + segment.duration_s, segment.from_steps + segment.steps, 0))
    for motor, out in points.items():
        out.extend((timeline.known_s, timeline.travel[motor], 0))
    return {motor: Curve(*np.frombuffer(out).reshape(-1, 3).T) for motor, out in points.items()}


def thin(times_s: Values, values: Values, from_s: float, to_s: float) -> tuple[Values, Values]:
    """The part in view. Where points outnumber pixels, their envelope, so that no peak is lost."""
    first, last = np.searchsorted(times_s, (from_s, to_s))
    part = slice(max(first - 1, 0), last + 1)
    times_s, values = times_s[part], values[part]
    if len(times_s) <= 4 * _BUCKETS:
        return times_s, values
    edges = np.searchsorted(times_s, np.linspace(from_s, to_s, _BUCKETS, endpoint=False))
    starts = np.unique(np.append(0, edges[edges < len(times_s)]))
    ends = np.append(starts[1:], len(times_s)) - 1
    lows, highs = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    return (
        np.column_stack((times_s[starts], times_s[starts], times_s[ends], times_s[ends])).ravel(),
        np.column_stack((values[starts], lows, highs, values[ends])).ravel(),
    )
