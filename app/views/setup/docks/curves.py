"""All the curves of one plot as one item: with an item for each, calls back into Python take half a frame."""

from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen, QTransform
from PySide6.QtWidgets import QGraphicsRectItem, QStyleOptionGraphicsItem, QWidget

from ....machine.diagnostics.trace_history import ENCODER, ESTIMATED, TIME, Rows
from .bands import Band, Frame, pictures

_MOST_BOLD_CURVES = 3
_MOST_STROKED_ROWS = 256
_MOST_STROKED_SWINGS = 60
"""How often a curve may cross the plot's height before a band is the cheaper way to draw it."""


class Stroke(NamedTuple):
    path: QPainterPath
    pen: QPen


class TraceCurve(NamedTuple):
    strokes: list[Stroke]
    band: Band | None = None


def curve_of(rows: Rows, column: int, colour: str, height: float) -> TraceCurve:
    """It is solid where measured, dashed where estimated, and broken where there was no reading."""
    times, values = rows[:, TIME], rows[:, column]
    estimated = (rows[:, ESTIMATED] > 0) & (column != ENCODER)
    if len(rows) <= _MOST_STROKED_ROWS or _travel(values) <= _MOST_STROKED_SWINGS * height:
        return TraceCurve(_strokes(times, values, estimated, colour))
    if not estimated.any():
        return TraceCurve([], Band(times, values, colour))
    strokes = _strokes(times, values, estimated, colour)
    dashes = [each for each in strokes if each.pen.style() is Qt.PenStyle.DashLine]
    return TraceCurve(dashes, Band(times, np.where(estimated, np.nan, values), colour))


def _travel(values: Rows) -> float:
    return float(np.fmax(np.abs(values[1:] - values[:-1]), 0).sum())


def _strokes(times: Rows, values: Rows, estimated: NDArray[np.bool_], colour: str) -> list[Stroke]:
    drawn, estimated = np.isfinite(values), estimated.copy()
    if drawn.all() and not estimated.any():
        return [_stroke(times, values, "all", colour, Qt.PenStyle.SolidLine)] if len(times) > 1 else []
    drawn[:-1] &= drawn[1:]
    estimated[:-1] |= estimated[1:]
    parts = {Qt.PenStyle.SolidLine: drawn & ~estimated, Qt.PenStyle.DashLine: drawn & estimated}
    return [
        _stroke(times, np.nan_to_num(values), joins, colour, style)
        for style, joins in parts.items()
        if joins[:-1].any()
    ]


def _stroke(times: Rows, values: Rows, joins: Any, colour: str, style: Qt.PenStyle) -> Stroke:
    return Stroke(pg.arrayToQPath(times, values, joins, finiteCheck=False), QPen(QColor(colour), 0, style))


class Curves(QGraphicsRectItem):
    def __init__(self, view: pg.ViewBox) -> None:
        super().__init__(view)
        self.strokes: list[Stroke] = []
        self.bands: list[Band] = []
        self._view = view
        self._width_px = 1
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        view.sigResized.connect(lambda: self.setRect(view.rect()))

    def show_curves(self, curves: list[TraceCurve]) -> None:
        self.strokes = [stroke for curve in curves for stroke in curve.strokes]
        self.bands = [curve.band for curve in curves if curve.band]
        self._width_px = 2 if len(curves) <= _MOST_BOLD_CURVES else 1
        self.update()

    def paint(
        self, painter: QPainter, _option: QStyleOptionGraphicsItem, _widget: QWidget | None = None
    ) -> None:
        placing = self._view.childTransform() * painter.transform()
        ratio = painter.device().devicePixelRatioF()
        hairlines = round(self._width_px * ratio)
        self._paint_bands(painter, ratio, hairlines)
        # A wide pen takes several times as long as hairlines side by side.
        shifts = dict.fromkeys(each for shift in range(hairlines) for each in ((shift, 0), (0, shift)))
        for path, pen in self.strokes:
            if pen.style() is Qt.PenStyle.DashLine:
                pen = QPen(pen)
                pen.setDashPattern([3 * hairlines + 1, 3 * hairlines])  # the shifts narrow the gaps
            for x_px, y_px in shifts:
                painter.setTransform(placing * QTransform.fromTranslate(x_px / ratio, y_px / ratio))
                painter.strokePath(path, pen)

    def _paint_bands(self, painter: QPainter, ratio: float, pen_px: int) -> None:
        (from_s, to_s), (low, high) = self._view.viewRange()
        width_px, height_px = round(self._view.width() * ratio), round(self._view.height() * ratio)
        if self.bands and width_px and height_px:
            for picture in pictures(self.bands, Frame(from_s, to_s, low, high, width_px, height_px), pen_px):
                painter.drawImage(QRectF(0, 0, width_px / ratio, height_px / ratio), picture)
