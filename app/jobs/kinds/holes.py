"""Hole patterns, moving them about, and their order. All lengths are in the job's unit."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from ...base.errors import InputError
from ...base.numbers import Amount, plain
from ..format.job import Ask, Job, Row, require_few_rows
from .divisions import FULL_TURN_DEG, equal_angles_deg
from .nearest import nearest_first

Pair = tuple[Fraction, Fraction]
_DECIMALS = 9
"""Of a place that comes from a sine, and so cannot be exact."""


class Hole(NamedTuple):
    label: str
    x: Fraction
    y: Fraction
    diameter: Fraction | None = None
    quantity: int = 1


def circle(
    count: int, diameter: Fraction, start_deg: Fraction = Fraction(0), arc_deg: Fraction = FULL_TURN_DEG
) -> list[Hole]:
    """Round 0, 0, with angles from +X towards +Y. An arc has a hole at both ends."""
    is_full = abs(arc_deg) == FULL_TURN_DEG
    if diameter <= 0 or count < (1 if is_full else 2):
        raise InputError("A circle needs a diameter above zero and a hole; an arc needs two holes.")
    angles_deg = equal_angles_deg(count if is_full else count - 1, start_deg, arc_deg)
    return [
        Hole(str(number), *_turned(diameter / 2, Fraction(0), angle_deg))
        for number, angle_deg in enumerate(angles_deg, start=1)
    ]


def line(count: int, pitch: Fraction) -> list[Hole]:
    """From 0, 0 along X."""
    return grid(count, 1, (pitch, Fraction(0)))


def grid(columns: int, rows: int, pitch: Pair) -> list[Hole]:
    """From 0, 0, with every other row backwards, which saves the way back."""
    if min(columns, rows) < 1 or (columns > 1 and not pitch[0]) or (rows > 1 and not pitch[1]):
        raise InputError("A line or a grid needs at least one hole each way, and a pitch that is not zero.")
    require_few_rows(columns * rows)
    return [
        Hole(f"{row + 1}.{column + 1}" if rows > 1 else str(column + 1), column * pitch[0], row * pitch[1])
        for row in range(rows)
        for column in (reversed(range(columns)) if row % 2 else range(columns))
    ]


def placed(holes: list[Hole], mirror: str, angle_deg: Fraction, shift: Pair) -> list[Hole]:
    """The coordinate `mirror` changes its sign. Then the holes are turned round 0, 0, and then shifted."""
    if mirror:
        holes = [hole._replace(x=-hole.x) if mirror == "x" else hole._replace(y=-hole.y) for hole in holes]
    if angle_deg:
        places = (_turned(hole.x, hole.y, angle_deg) for hole in holes)
        holes = [hole._replace(x=x, y=y) for hole, (x, y) in zip(holes, places, strict=True)]
    if any(shift):
        holes = [hole._replace(x=hole.x + shift[0], y=hole.y + shift[1]) for hole in holes]
    return holes


def _turned(x: Fraction, y: Fraction, angle_deg: Fraction) -> Pair:
    quarters, rest_deg = divmod(angle_deg, 90)
    for _ in range(quarters % 4):
        x, y = -y, x
    if not rest_deg:
        return x, y
    cosine, sine = math.cos(math.radians(rest_deg)), math.sin(math.radians(rest_deg))
    return from_float(x * cosine - y * sine), from_float(x * sine + y * cosine)


def from_float(value: float) -> Fraction:
    return Fraction(round(value * 10**_DECIMALS), 10**_DECIMALS)


def holes_job(
    holes: Sequence[Hole], axes: Sequence[str], unit: str, *, by_nearest: bool = False, name: str = ""
) -> Job:
    """Grouped by diameter, smallest first, with a prompt at each change of tool."""
    x_axis, y_axis = axes
    groups: dict[Fraction | None, list[Hole]] = {}
    for hole in holes:
        groups.setdefault(hole.diameter, []).append(hole)
    rows, place = [], (0.0, 0.0)
    for diameter in sorted(groups, key=lambda each: each or 0):
        group = groups[diameter]
        if by_nearest:
            points = [(float(hole.x), float(hole.y)) for hole in group]
            order = nearest_first(points, place)
            group, place = [group[index] for index in order], points[order[-1]]
        tool = (
            f"the {plain(diameter, 4)} {unit} drill"
            if diameter
            else "the tool for the holes of no given size"
        )
        prompt = (Ask(f"Fit {tool}"),) if len(groups) > 1 else ()
        size = Amount(diameter, "") if diameter else None
        for hole in group:
            at = {x_axis: Amount(hole.x, ""), y_axis: Amount(hole.y, "")}
            rows.append(Row(hole.label, at, hole.quantity, size, prompt))
            prompt = ()
    return Job(name=name, unit=unit, next="operator", rows=tuple(rows))
