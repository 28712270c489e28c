"""A job as points to draw, one for each row: holes on a table, divisions on a dial, or lengths in a list."""

import math
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.errors import InputError
from ..base.numbers import Amount
from ..devices.state import Quality
from ..machine.axis import Axis
from ..machine.machine import Machine
from .format.job import Job
from .running import job_coordinates

Points = NDArray[np.float64]
Kind = Literal["", "holes", "dial", "lengths"]
_ROWS_LOOKED_AT = 200


class Picture(NamedTuple):
    kind: Kind
    """Empty for a job without places."""
    axes: tuple[str, ...]
    unit: str
    points: Points
    """X and Y of each row, or NaN. A dial has radius 1 and runs clockwise from the top; a list runs down."""

    def live_point(self, job: Job, machine: Machine | None) -> tuple[float, float] | None:
        """Where the axes are, if all of them are known now."""
        values = []
        for name in self.axes:
            axis = job_coordinates.find_axis(machine, name)
            if not axis or axis.awaits_homing or axis.quality in (Quality.STALE, Quality.UNKNOWN):
                return None
            try:
                values.append(float(job_coordinates.from_machine(job, axis, axis.position)))
            except InputError:
                return None
        if self.kind == "dial":
            return math.sin(math.radians(values[0])), math.cos(math.radians(values[0]))
        return (values[0], values[1] if self.kind == "holes" else 0.0) if values else None


def picture_of(job: Job, machine: Machine | None = None) -> Picture:
    """Without the machine, a saved position has no point, and only a written unit tells an angle."""
    names = list(dict.fromkeys(name for row in job.rows[:_ROWS_LOOKED_AT] for name in row.at))
    axes = {name: job_coordinates.find_axis(machine, name) for name in names}
    straight = [name for name in names if not _is_angle(job, name, axes[name])]
    if len(straight) > 1:
        x, y = (_values(job, name, axes[name], job.unit) for name in straight[:2])
        return Picture("holes", tuple(straight[:2]), job.unit, np.column_stack([_held(x), _held(y)]))
    if angle := next((name for name in names if name not in straight), None):
        radians = np.radians(_values(job, angle, axes[angle], "deg"))
        return Picture("dial", (angle,), "deg", np.column_stack([np.sin(radians), np.cos(radians)]))
    if straight:
        lengths = _values(job, straight[0], axes[straight[0]], job.unit)
        points = np.column_stack([lengths, -np.arange(len(lengths))])
        return Picture("lengths", (straight[0],), job.unit, points)
    return Picture("", (), job.unit, np.full((len(job.rows), 2), np.nan))


def _is_angle(job: Job, name: str, axis: Axis | None) -> bool:
    places = (row.at.get(name) for row in job.rows[:_ROWS_LOOKED_AT])
    return job_coordinates.turns(axis) or any(
        isinstance(each, Amount) and each.unit in ("deg", "turns") for each in places
    )


def _values(job: Job, name: str, axis: Axis | None, unit: str) -> Points:
    values = []
    for row in job.rows:
        place = row.at.get(name)
        if isinstance(place, Amount) and place.unit in ("", unit):
            value: Fraction | None = place.value
        else:
            value = None if place is None else job_coordinates.value_of(job, place, axis, unit)
        values.append(math.nan if value is None else value.numerator / value.denominator)
    return np.array(values, dtype=np.float64)


def _held(values: Points) -> Points:
    """An axis that a row does not name stays where the row before left it."""
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))]
