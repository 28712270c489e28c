"""Which of a drawing's circles and points are holes, and in what unit."""

import math
import re
import statistics
from fractions import Fraction

from ...base.errors import FileError
from ...base.numbers import Amount, plain
from ..kinds.holes import Hole, from_float
from ..kinds.nearest import PointTree
from .dxf_entities import load_drawing
from .dxf_shapes import Circle, Shapes
from .imported import FILE_UNITS, Answers, Imported, LeftOut, QuestionError, refuse_too_many, size_of_unit

_UNIT_CODES = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m"}
_SAME_PLACE = 1e-4
"""In the drawing's unit."""
_DIAMETER_DECIMALS = 5


def read_drawing(data: bytes, answers: Answers) -> Imported:
    refuse_too_many(len(re.findall(rb"\n(?:CIRCLE|POINT)\r?\n", data)), "circles and points")
    try:
        drawing = load_drawing(data)
        shapes = Shapes(drawing)
    except (ValueError, ArithmeticError) as error:
        raise FileError(f"The drawing is damaged: {str(error)[:100]}.", "Export it again.") from error
    left_out, layers = shapes.left_out, list(dict.fromkeys(circle.layer for circle in shapes.circles))
    circles = _holes_among(_on_layers(shapes.circles, layers, answers, left_out), left_out)
    notes: list[str] = []
    size, unit = _unit(_UNIT_CODES.get(drawing.unit_code, ""), circles, answers, notes)
    if len(layers) > 1:
        notes.append(f"There are circles or points on several layers: {', '.join(layers[:20])}.")
    if others := [f"{count} {kind}" for kind, count in drawing.other_kinds.most_common(10)]:
        notes.append(f"Only circles and points are holes. The drawing also has: {', '.join(others)}.")
    diameters = {
        radius: round(Fraction(2 * radius), _DIAMETER_DECIMALS) * size or None
        for radius in {circle.radius for circle in circles}
    }
    scale = float(size)
    holes = [
        Hole("" if layer == "0" else layer, from_float(x * scale), from_float(y * scale), diameters[radius])
        for _, layer, x, y, radius in circles
    ]
    return Imported(unit, holes=holes, left_out=sorted(left_out), notes=notes, choices={"layers": layers})


def _on_layers(
    circles: list[Circle], layers: list[str], answers: Answers, left_out: list[LeftOut]
) -> list[Circle]:
    wanted = {name.lower() for name in answers.layers}
    if not wanted:
        return circles
    if unknown := wanted - {name.lower() for name in layers}:
        raise QuestionError(f"No circle or point is on a layer {min(unknown)!r}.", "layers", layers)
    left_out += (
        LeftOut(each.line, f"It is on the layer {each.layer!r}.")
        for each in circles
        if each.layer.lower() not in wanted
    )
    return [each for each in circles if each.layer.lower() in wanted]


def _holes_among(circles: list[Circle], left_out: list[LeftOut]) -> list[Circle]:
    """Not a centre mark, a counterbore, a circle drawn twice, an outline or a pitch circle."""
    tree, dropped = PointTree([(each.x, each.y) for each in circles]), set()
    smallest = min((each.radius for each in circles if each.radius), default=0)
    # Points first and then the largest, so that what is left in the tree is what would be kept instead.
    for index in sorted(
        range(len(circles)), key=lambda at: (circles[at].radius > 0, -circles[at].radius, -at)
    ):
        line, _, x, y, radius = circles[index]
        tree.remove(index)
        other = tree.nearest(x, y, _SAME_PLACE + (radius if radius > 2 * smallest else 0))
        if other is None:
            continue
        distance = math.hypot(circles[other].x - x, circles[other].y - y)
        if distance < _SAME_PLACE:
            reason = "has the same centre as another, which is kept"
        elif circles[other].radius < max(radius / 2, radius - distance):
            reason = "has holes within it or on it, like an outline or a pitch circle"
        else:
            continue
        shape = f"circle of diameter {plain(2 * radius, 4)}" if radius else "point"
        left_out.append(LeftOut(line, f"The {shape} at {plain(x, 4)}, {plain(y, 4)} {reason}."))
        dropped.add(index)
    return [each for index, each in enumerate(circles) if index not in dropped]


def _unit(declared: str, circles: list[Circle], answers: Answers, notes: list[str]) -> Amount:
    """Many programs declare a default, so the declared unit counts only if the sizes rule out the other."""
    if given := size_of_unit(answers.unit):
        if declared and size_of_unit(declared) != given:
            notes.append(f"The drawing says {declared}, but is read in {answers.unit}.")
        return given
    if not circles:
        return Amount(Fraction(1), "mm")
    diameter = statistics.median([2 * each.radius for each in circles if each.radius] or [0])
    xs, ys = [each.x for each in circles], [each.y for each in circles]
    width, height = max(xs) - min(xs), max(ys) - min(ys)
    is_borne_out = {
        "mm": diameter >= 2 or max(width, height) > 100,
        "in": 0 < diameter <= 0.75 and max(width, height) <= 48,
    }
    if is_borne_out.get(declared):
        notes.append(f"The drawing says that it is in {declared}, and its sizes agree.")
        return Amount(Fraction(1), declared)
    claim = f"says {declared}, which its sizes do not prove" if declared else "does not give its unit"
    raise QuestionError(
        f"The drawing {claim}. Its holes span {plain(width, 3)} by {plain(height, 3)}.", "unit", FILE_UNITS
    )
