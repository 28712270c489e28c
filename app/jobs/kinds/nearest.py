"""Finding the nearest of many points, as they are taken away one by one."""

import math
from collections.abc import Sequence

Point = tuple[float, float]
_LEAF_POINTS = 12


class _Box:
    """A node of a k-d tree. It has either two halves or its own points."""

    __slots__ = ("bounds", "halves", "indexes", "parent", "remaining")

    def __init__(self, bounds: tuple[float, float, float, float], count: int, parent: "_Box | None") -> None:
        self.bounds, self.remaining, self.parent = bounds, count, parent
        self.halves: list[_Box] = []
        self.indexes: list[int] = []


class PointTree:
    """Points go by their index in the sequence given."""

    def __init__(self, points: Sequence[Point]) -> None:
        self._xs, self._ys = [x for x, _ in points], [y for _, y in points]
        self._leaves: dict[int, _Box] = {}
        self._root = self._build(list(range(len(points))), None)

    def _build(self, indexes: list[int], parent: _Box | None) -> _Box:
        xs, ys = [self._xs[each] for each in indexes] or [0], [self._ys[each] for each in indexes] or [0]
        left, right, bottom, top = bounds = min(xs), max(xs), min(ys), max(ys)
        box = _Box(bounds, len(indexes), parent)
        if len(indexes) <= _LEAF_POINTS:
            box.indexes = indexes
            self._leaves.update(dict.fromkeys(indexes, box))
        else:
            indexes.sort(key=(self._xs if right - left >= top - bottom else self._ys).__getitem__)
            middle = len(indexes) // 2
            box.halves = [self._build(indexes[:middle], box), self._build(indexes[middle:], box)]
        return box

    def remove(self, index: int) -> None:
        leaf = self._leaves[index]
        leaf.indexes.remove(index)
        box: _Box | None = leaf
        while box:
            box.remaining -= 1
            box = box.parent

    def nearest(self, x: float, y: float, within: float = math.inf) -> int | None:
        xs, ys, found, least = self._xs, self._ys, None, within * within
        waiting = [(0.0, self._root)]
        while waiting:
            gap, box = waiting.pop()
            if gap >= least:
                continue
            for index in box.indexes:
                dx, dy = xs[index] - x, ys[index] - y
                if (square := dx * dx + dy * dy) < least:
                    found, least = index, square
            nearer = -1.0
            for half in box.halves:
                if half.remaining:
                    left, right, bottom, top = half.bounds
                    dx = left - x if x < left else x - right if x > right else 0.0
                    dy = bottom - y if y < bottom else y - top if y > top else 0.0
                    gap = dx * dx + dy * dy
                    waiting.insert(-1 if 0 <= nearer <= gap else len(waiting), (gap, half))
                    nearer = gap
        return found


def nearest_first(points: Sequence[Point], start: Point) -> list[int]:
    """The points' indexes, always going on to the nearest that is left."""
    tree, order = PointTree(points), []
    while (index := tree.nearest(*start)) is not None:
        tree.remove(index)
        order.append(index)
        start = points[index]
    return order
