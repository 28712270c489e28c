"""The layers of a job's picture, in pixels. Qt keeps the two heavy ones as images between frames."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QImage, QPainter, QPainterPath, QPen, QPixmap
from PySide6.QtWidgets import QGraphicsItem, QGraphicsPathItem, QStyleOptionGraphicsItem, QWidget

from ...jobs.picture import Kind, Points
from ..widgets.theme import tone_colour

TO_DO, DONE, PROBLEM = range(3)
_MOST_SMOOTH_LINES = 1500
_MOST_LINES = 20_000
"""More would be one smear."""
_MOST_STAMPS = 3000
_MOST_POINTS_SAMPLED = 4000
_MOST_LABELS = 80
_LABEL_PX = 90
_ARROW_FROM_PX = 44
_SMOOTH = QPainter.RenderHint.Antialiasing


class Layer(QGraphicsItem):
    """`draw` is given the part that needs painting again, and is called only when there is one."""

    def __init__(self, parent: QGraphicsItem, draw: Callable[[QPainter, QRectF], None]) -> None:
        super().__init__(parent)
        self._draw, self._area = draw, QRectF()
        self.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self.setFlag(QGraphicsItem.GraphicsItemFlag.ItemUsesExtendedStyleOption)
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)

    def cover(self, area: QRectF) -> None:
        self.prepareGeometryChange()
        self._area = area
        self.update()

    def boundingRect(self) -> QRectF:
        return self._area

    def paint(
        self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None
    ) -> None:
        self._draw(painter, QRectF(option.exposedRect))  # type: ignore[attr-defined]


def within(pixels: Points, area: QRectF, margin_px: float = 0) -> NDArray[np.intp]:
    area = area.adjusted(-margin_px, -margin_px, margin_px, margin_px)
    x, y = pixels.T
    return np.flatnonzero((x >= area.left()) & (x <= area.right()) & (y >= area.top()) & (y <= area.bottom()))


class PlanLayer:
    """The rows' points as they lie on the screen now, and how much room each has."""

    def __init__(self, kind: Kind, pixels: Points, origin: QPointF, unit_px: float, area: QRectF) -> None:
        """`unit_px` is the radius of a dial, and the distance between the rows of a list."""
        self.kind, self.pixels, self.origin, self.unit_px, self.area = kind, pixels, origin, unit_px, area
        self.shown = within(pixels, area)
        sample = self.shown[:: len(self.shown) // _MOST_POINTS_SAMPLED + 1]
        self.room_px = unit_px if kind == "lengths" else _usual_gap_px(pixels[sample])
        self.radius_px = min(max(self.room_px * 0.3, 1.5), 8.0)

    def around(self, row: int) -> QRectF:
        reach_px = self.radius_px + 3
        x, y = self.pixels[row]
        return QRectF(x - reach_px, y - reach_px, 2 * reach_px, 2 * reach_px)

    def nearest(self, to: QPointF, within_px: float) -> int | None:
        if not len(self.shown):
            return None
        offsets = self.pixels[self.shown] - (to.x(), to.y())
        gaps = np.abs(offsets[:, 1]) if self.kind == "lengths" else np.hypot(*offsets.T)
        return int(self.shown[gaps.argmin()]) if gaps.min() <= within_px else None

    def draw_marks(self, painter: QPainter, part: QRectF, states: NDArray[np.uint8], ratio: float) -> None:
        rows = within(self.pixels, part, self.radius_px + 2)
        for state in (TO_DO, DONE, PROBLEM):
            if not len(chosen := rows[states[rows] == state]):
                continue
            stamp = _stamp(state, self.radius_px, ratio)
            x, y = (np.round(each[chosen] * ratio).astype(np.intp) for each in self.pixels.T)
            # Many rows can share a pixel.
            is_taken = np.zeros((np.ptp(y) + 1, np.ptp(x) + 1), bool)
            is_taken[y - y.min(), x - x.min()] = True
            left, top = x.min() - stamp.width() // 2, y.min() - stamp.width() // 2
            if np.count_nonzero(is_taken) > _MOST_STAMPS:
                painter.drawImage(QPointF(left / ratio, top / ratio), _stamped(is_taken, stamp))
            else:
                for down, across in np.argwhere(is_taken).tolist():
                    painter.drawPixmap(QPointF((left + across) / ratio, (top + down) / ratio), stamp)

    def draw_ground(self, painter: QPainter, label_of: Callable[[int], str]) -> None:
        painter.setRenderHint(_SMOOTH, len(self.pixels) <= _MOST_SMOOTH_LINES)
        if self.kind == "holes":
            self._draw_travel(painter)
        elif self.kind == "dial":
            self._draw_dial(painter)
        elif self.kind == "lengths":
            self._draw_bars(painter)
        if len(self.shown) <= _MOST_LABELS and self.kind != "dial":
            self._draw_labels(painter, label_of)

    def _draw_travel(self, painter: QPainter) -> None:
        painter.setPen(QPen(tone_colour("line"), 1, Qt.PenStyle.DashLine))
        x, y, area = self.origin.x(), self.origin.y(), self.area
        painter.drawLines([QLineF(area.left(), y, area.right(), y), QLineF(x, area.top(), x, area.bottom())])
        is_known = ~np.isnan(self.pixels[:, 0] + self.pixels[:, 1])
        if not 1 < np.count_nonzero(is_known) <= _MOST_LINES:
            return
        route = self.pixels[is_known]
        is_sparse = len(self.shown) <= _MOST_LABELS
        painter.setPen(QPen(tone_colour("muted" if is_sparse else "line"), 0))
        painter.drawPath(pg.arrayToQPath(*route.T))
        middles, ways = (route[1:] + route[:-1]) / 2, route[1:] - route[:-1]
        for leg in within(middles, area)[:_MOST_LABELS] if is_sparse else ():
            if (length_px := math.hypot(*ways[leg])) >= _ARROW_FROM_PX:
                tip, (dx, dy) = QPointF(*middles[leg]), ways[leg] * 3.5 / length_px
                back = tip - QPointF(2 * dx, 2 * dy)
                painter.drawPolyline([back + QPointF(dy, -dx), tip, back + QPointF(-dy, dx)])

    def _draw_dial(self, painter: QPainter) -> None:
        centre, radius_px = self.origin, self.unit_px
        painter.setPen(QPen(tone_colour("line"), 1))
        if len(self.shown) <= 2 * _MOST_LABELS:
            painter.drawLines([QLineF(centre, QPointF(*spot)) for spot in self.pixels[self.shown]])
        painter.setRenderHint(_SMOOTH)
        painter.setPen(QPen(tone_colour("line"), 2))
        painter.drawEllipse(centre, radius_px, radius_px)
        painter.setPen(tone_colour("muted"))
        for text, x, y in (("0°", 0, -1), ("90°", 1.4, 0), ("180°", 0, 1), ("270°", -1.5, 0)):
            at = centre + QPointF(np.sign(x), y) * radius_px + QPointF(x, y) * 21
            painter.drawText(QRectF(at.x() - 30, at.y() - 12, 60, 24), Qt.AlignmentFlag.AlignCenter, text)
        if self.room_px >= 30 and radius_px >= 50:
            painter.setPen(tone_colour("text"))
            for row in self.shown[:_MOST_LABELS]:
                at = centre + (QPointF(*self.pixels[row]) - centre) * (1 - 24 / radius_px)
                box = QRectF(at.x() - 9, at.y() - 8, 18, 16)
                painter.fillRect(box, tone_colour("card"))
                painter.drawText(box.adjusted(-9, -4, 9, 4), Qt.AlignmentFlag.AlignCenter, str(row + 1))

    def _draw_bars(self, painter: QPainter) -> None:
        ends = self.pixels[~np.isnan(self.pixels[:, 0])]
        ends = ends[:: len(ends) // _MOST_SMOOTH_LINES + 1]
        pen = QPen(tone_colour("line"), max(self.radius_px * 1.2, 1))
        pen.setCapStyle(Qt.PenCapStyle.FlatCap)
        painter.setPen(pen)
        painter.drawLines([QLineF(self.origin.x(), y, x, y) for x, y in ends.tolist()])

    def _draw_labels(self, painter: QPainter, label_of: Callable[[int], str]) -> None:
        metrics, is_list = painter.fontMetrics(), self.kind == "lengths"
        if self.room_px < metrics.height() + 2 * self.radius_px:
            return
        room_px = int(self.area.width() if is_list else min(self.room_px, _LABEL_PX)) - 8
        labels = {row: label_of(row) for row in self.shown.tolist()}
        if not is_list and any(metrics.horizontalAdvance(text) > room_px for text in labels.values()):
            labels = {row: str(row + 1) for row in labels}  # cut short, they would all read alike
        painter.setPen(tone_colour("text"))
        for row, text in labels.items():
            x, y = self.pixels[row]
            if is_list:
                at = QPointF(max(min(self.origin.x(), x), 0) + 2, y - self.radius_px - 3)
            else:
                last_x = self.area.right() - metrics.horizontalAdvance(text) - 1
                at = QPointF(min(x + self.radius_px, last_x), y - self.radius_px - 2)
            painter.drawText(at, metrics.elidedText(text, Qt.TextElideMode.ElideRight, room_px))


def _usual_gap_px(pixels: Points) -> float:
    """It is the distance to the nearest other point, judged from a sample."""
    spots = np.unique(pixels[:, 0] + 1j * pixels[:, 1])
    if len(spots) < 2:
        return _LABEL_PX
    gaps = [np.partition(np.abs(spots - each), 1)[1] for each in spots[:: len(spots) // 16 + 1]]
    return float(np.median(gaps))


def _stamp(state: int, radius_px: float, ratio: float) -> QPixmap:
    """A ring is to do, a filled disc with a tick is done, and a cross has a problem."""
    side_px = 2 * math.ceil((radius_px + 2) * ratio) + 1
    stamp = QPixmap(side_px, side_px)
    stamp.fill(Qt.GlobalColor.transparent)
    with QPainter(stamp) as painter:
        painter.setRenderHint(_SMOOTH)
        painter.translate(side_px / 2, side_px / 2)
        painter.scale(radius_px * ratio, radius_px * ratio)
        line = min(max(1 / radius_px, 0.22), 0.5)
        if state == PROBLEM:
            painter.setPen(QPen(tone_colour("danger"), 1.6 * line))
            painter.drawLines([QLineF(-0.8, -0.8, 0.8, 0.8), QLineF(-0.8, 0.8, 0.8, -0.8)])
        else:
            painter.setPen(QPen(tone_colour("good" if state == DONE else "muted"), line))
            painter.setBrush(tone_colour("good" if state == DONE else "card"))
            painter.drawEllipse(QPointF(), 0.95, 0.95)
        if state == DONE and radius_px >= 4:
            painter.setPen(QPen(tone_colour("card"), 0.28))
            painter.drawPolyline([QPointF(-0.5, 0), QPointF(-0.12, 0.4), QPointF(0.5, -0.4)])
    stamp.setDevicePixelRatio(ratio)
    return stamp


def _stamped(is_taken: NDArray[np.bool_], stamp: QPixmap) -> QImage:
    """The stamp at each pixel that is taken, in a time that does not depend on how many those are."""
    source = stamp.toImage().convertToFormat(QImage.Format.Format_ARGB32)
    side_px, (height_px, width_px) = source.width(), is_taken.shape
    colours = np.frombuffer(source.constBits(), np.uint32).reshape(side_px, side_px)
    # Each pixel takes the most opaque of the stamp's colours that fall on it.
    palette, order = np.unique(colours.ravel(), return_inverse=True)
    ranks = (order * 255 // max(len(palette) - 1, 1)).astype(np.uint8).reshape(side_px, side_px)
    canvas = np.zeros((height_px + side_px, width_px + side_px), np.uint8)
    for down, across in np.argwhere(ranks):
        part = canvas[down : down + height_px, across : across + width_px]
        np.maximum(part, is_taken * ranks[down, across], out=part)
    rows, columns = canvas.shape
    image = QImage(canvas.data, columns, rows, columns, QImage.Format.Format_Indexed8)
    table = np.zeros(256, np.uint32)
    table[ranks] = colours
    image.setColorTable(table.tolist())
    image.setDevicePixelRatio(stamp.devicePixelRatio())
    return image.copy()


class Marker(QGraphicsPathItem):
    """A few strokes over the layers. Qt paints and moves it with no call into Python."""

    def __init__(self, parent: QGraphicsItem) -> None:
        super().__init__(parent)
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        self.hide()

    def set_strokes(
        self, tone: str, width_px: float, strokes: Sequence[Sequence[tuple[float, float]]]
    ) -> None:
        path = QPainterPath()
        for stroke in strokes:
            path.addPolygon([QPointF(x, y) for x, y in stroke])
        self.setPen(QPen(tone_colour(tone), width_px))
        self.setPath(path)
