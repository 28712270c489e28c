"""The circles and points of a drawing, with its blocks put in their places."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ezdxf.math import OCS, Matrix44, Vec2, Vec3, bulge_center, bulge_radius

from ...base.errors import FileError
from ..format.job import MOST_ROWS
from .dxf_entities import Drawing, DxfBlock, Entity
from .imported import LARGEST_PLACE, LeftOut, refuse_too_many

_DEEPEST_BLOCK = 32
_MOST_PLACED = 3 * MOST_ROWS
_TOLERANCE = 1e-6
_UP = Vec3(0, 0, 1)


class Circle(NamedTuple):
    line: int
    layer: str
    x: float
    y: float
    radius: float
    """0 for a point."""


class _Round(NamedTuple):
    """A circle or a point within its block."""

    entity: Entity
    centre: Vec3
    radius: float
    normal: Vec3


class Shapes:
    def __init__(self, drawing: Drawing) -> None:
        self._drawing = drawing
        self._contents: dict[int, tuple[list[_Round], list[Entity]]] = {}
        self._sizes: dict[int, tuple[int, int]] = {}
        self.circles: list[Circle] = []
        self.left_out: list[LeftOut] = []
        rounds, inserts = self._size_of(drawing.model, 0)
        refuse_too_many(rounds, "circles and points")
        if inserts > _MOST_PLACED:
            raise FileError(
                f"Its blocks are placed more than {_MOST_PLACED:,} times.", "Export the holes alone."
            )
        self._place(drawing.model, None, None, "0")
        self.circles.sort(key=lambda circle: circle.line)

    def _size_of(self, block: DxfBlock, depth: int) -> tuple[int, int]:
        """How many circles and blocks it comes to, found without placing any."""
        if depth > _DEEPEST_BLOCK:
            raise FileError("Its blocks contain themselves, or are nested too deeply.")
        if id(block) not in self._sizes:
            rounds = list(self._rounds(block))
            count, placed, inserts = len(rounds), 0, []
            for insert in (each for each in block.entities if each.kind == "INSERT"):
                inner = self._block_of(insert)
                if not inner or inner.is_external:
                    self.left_out.append(
                        LeftOut(insert.line, f"The block {insert.name(2)!r} is not in the file.")
                    )
                    continue
                inner_count, inner_placed = self._size_of(inner, depth + 1)
                if inner_count:
                    copies = math.prod(_array_of(insert))
                    count, placed = count + copies * inner_count, placed + copies * (inner_placed + 1)
                    inserts.append(insert)
            self._contents[id(block)], self._sizes[id(block)] = (rounds, inserts), (count, placed)
        return self._sizes[id(block)]

    def _block_of(self, insert: Entity) -> DxfBlock | None:
        return self._drawing.blocks.get(insert.name(2).lower())

    def _rounds(self, block: DxfBlock) -> Iterator[_Round]:
        arcs: dict[tuple[object, ...], list[tuple[Entity, _Round]]] = {}
        for entity in block.entities:
            found = None if entity.kind == "INSERT" else _as_round(entity)
            if found and entity.kind == "ARC":
                key = (*(round(each, 6) for each in (*found.centre, found.radius)), entity.name(8))
                arcs.setdefault(key, []).append((entity, found))
            elif found:
                yield found
            elif entity.kind != "INSERT":
                self._drawing.other_kinds[entity.kind] += 1
        for group in arcs.values():  # many programs write a circle as two or four arcs
            if _close_a_circle([entity for entity, _ in group]):
                yield group[0][1]
            else:
                self._drawing.other_kinds["ARC"] += len(group)

    def _place(
        self, block: DxfBlock, matrix: Matrix44 | None, outermost: Entity | None, block_layer: str
    ) -> None:
        rounds, inserts = self._contents[id(block)]
        for entity, centre, radius, normal in rounds:
            layer, line = _layer_of(entity, block_layer), (outermost or entity).line
            reason = self._why_unseen(entity, layer, self._drawing.hidden_layers)
            if radius and (matrix or normal != _UP):
                radius, reason = _seen_from_above(radius, normal, matrix, reason)
            x, y, _ = matrix.transform(centre) if matrix else centre
            if not all(abs(each) <= LARGEST_PLACE for each in (x, y, radius)):
                reason = "Its place or size is no usable number."
            if reason:
                self.left_out.append(LeftOut(line, reason))
            else:
                self.circles.append(Circle(line, layer, x, y, radius))
        for insert in inserts:
            layer, inner = _layer_of(insert, block_layer), self._block_of(insert)
            assert inner
            if reason := self._why_unseen(insert, layer, self._drawing.frozen_layers):
                self.left_out.append(LeftOut((outermost or insert).line, reason))
                continue
            for placing in _placings(insert, inner):
                self._place(inner, placing @ matrix if matrix else placing, outermost or insert, layer)

    def _why_unseen(self, entity: Entity, layer: str, hidden_layers: set[str]) -> str:
        if entity.number(67):
            return "It is on a paper layout, not in the model."
        if layer.lower() == "defpoints":
            return "It belongs to a dimension."
        if entity.number(60) or layer.lower() in hidden_layers:
            return f"It is hidden, on the layer {layer!r}."
        return ""


def _layer_of(entity: Entity, block_layer: str) -> str:
    layer = entity.name(8)
    return block_layer if layer in ("0", "") else layer


def _normal_of(entity: Entity) -> Vec3:
    if 230 not in entity.values and 210 not in entity.values:
        return _UP
    normal = Vec3(entity.number(210), entity.number(220), entity.number(230, 1))
    return _UP if normal.is_null else normal.normalize()


def _as_round(entity: Entity) -> _Round | None:
    """Points and ellipses are in the block's coordinates. The rest are in those of their extrusion."""
    normal, centre = _normal_of(entity), Vec3(entity.number(10), entity.number(20), entity.number(30))
    if entity.kind == "POINT":
        return _Round(entity, centre, 0.0, normal)
    if entity.kind == "ELLIPSE":
        sweep = entity.number(42, math.tau) - entity.number(41)
        is_circle = abs(entity.number(40) - 1) < _TOLERANCE and abs(sweep - math.tau) < 1e-4
        radius = math.hypot(entity.number(11), entity.number(21), entity.number(31))
        return _Round(entity, centre, radius, normal) if is_circle else None
    radius = abs(entity.number(40))
    if entity.kind.endswith("POLYLINE"):
        if not (circle := _polyline_circle(entity)):
            return None
        centre, radius = Vec3(circle[0]), circle[1]
    return _Round(entity, centre if normal == _UP else OCS(normal).to_wcs(centre), radius, normal)


def _polyline_circle(entity: Entity) -> tuple[Vec2, float] | None:
    corners = [Vec2(float(each.get(10, 0)), float(each.get(20, 0))) for each in entity.vertices]
    if int(entity.number(70)) & 1:
        corners += corners[:1]
    bulges = [float(each.get(42, 0)) for each in entity.vertices]
    spans = [each for each in zip(corners, corners[1:], bulges, strict=False) if not each[0].isclose(each[1])]
    if abs(abs(sum(4 * math.atan(bulge) for _, _, bulge in spans)) - math.tau) > 1e-4:
        return None
    if not all(bulge for _, _, bulge in spans):
        return None
    centre, radius = bulge_center(*spans[0]), bulge_radius(*spans[0])
    is_round = all(bulge_center(*span).distance(centre) < radius * 1e-4 for span in spans)
    return (centre, radius) if is_round else None


def _close_a_circle(arcs: list[Entity]) -> bool:
    spans = sorted(
        {(each.number(50) % 360, (each.number(51) - each.number(50)) % 360 or 360) for each in arcs}
    )
    reached = spans[0][0]
    for start, sweep in spans:
        if start > reached + 1e-3:
            return False
        reached = max(reached, start + sweep)
    return reached > spans[0][0] + 360 - 1e-3


def _seen_from_above(radius: float, normal: Vec3, matrix: Matrix44 | None, reason: str) -> tuple[float, str]:
    plane = OCS(normal)
    across, along = (matrix.transform_direction(each) if matrix else each for each in (plane.ux, plane.uy))
    scale = across.magnitude
    if max(abs(across.z), abs(along.z)) > _TOLERANCE * scale:
        return radius, reason or "It is tilted out of the plane of the drawing."
    if (
        abs(scale - along.magnitude) > _TOLERANCE * scale
        or abs(across.dot(along)) > _TOLERANCE * scale * scale
    ):
        return radius, reason or "Its block is stretched, which makes it an ellipse."
    return radius * scale, reason


def _array_of(insert: Entity) -> tuple[int, int]:
    return max(int(insert.number(70)), 1), max(int(insert.number(71)), 1)


def _placings(insert: Entity, block: DxfBlock) -> Iterator[Matrix44]:
    plane, (columns, rows) = OCS(_normal_of(insert)), _array_of(insert)
    sized = Matrix44.translate(*-Vec3(block.base)) @ Matrix44.scale(
        *(insert.number(code, 1) for code in (41, 42, 43))
    )
    placed = Matrix44.chain(
        Matrix44.z_rotate(math.radians(insert.number(50))),
        Matrix44.translate(insert.number(10), insert.number(20), insert.number(30)),
        Matrix44.ucs(plane.ux, plane.uy, plane.uz),
    )
    for row in range(rows):
        for column in range(columns):
            yield sized @ Matrix44.translate(column * insert.number(44), row * insert.number(45), 0) @ placed
