"""A job's picture: its holes, a dial of its divisions or its lengths, with progress and the live position."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent, QPainter
from PySide6.QtWidgets import QFrame, QGraphicsItem, QWidget

from ...jobs.format.job import Job
from ...jobs.picture import Picture, picture_of
from ...machine.machine import Machine
from ..widgets.controls import column, describe
from ..widgets.theme import GRID_PX, colours, tone_colour
from .plan_layers import DONE, PROBLEM, TO_DO, Layer, Marker, PlanLayer

_NO_JOB = Job(unit="mm", next="operator")
_MARGINS_PX = {"": (0, 0), "holes": (30, 26), "dial": (52, 34), "lengths": (16, 26)}
_WIDEST_ROW_PX = 48
_FINGER_PX = 22
_MOST_SINGLE_UPDATES = 40
_ZOOM_KEYS = {Qt.Key.Key_Plus.value: 0.8, Qt.Key.Key_Equal.value: 0.8, Qt.Key.Key_Minus.value: 1.25}
_TIP = (
    "A ring is to do, a tick is done, the diamond is the present row, and a cross has a problem. "
    "The orange mark is where the axes are. The wheel, + and − zoom; a double click or Home shows it all."
)


class PlanView(QWidget):
    """Call `show_job` when the job changes and `refresh` once a frame. Rows count from 0."""

    row_clicked = Signal(int)

    def __init__(self, machine: Machine | None = None) -> None:
        super().__init__()
        self._machine, self._job = machine, _NO_JOB
        self.picture = picture_of(_NO_JOB)
        self.states = np.zeros(0, np.uint8)
        self.present_row: int | None = None
        self._live_point: tuple[float, float] | None = None
        self._sheet: PlanLayer | None = None
        self._is_zoomed = False
        self._plot = _make_plot()
        self._box = self._plot.vb
        self.canvas = pg.GraphicsView()
        self.canvas.setCentralItem(self._plot)
        self.canvas.setFrameShape(QFrame.Shape.NoFrame)
        self.canvas.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._ground, self._marks = Layer(self._box, self._draw_ground), Layer(self._box, self._draw_marks)
        self.present_marker, self.live_marker = Marker(self._box), Marker(self._box)
        self._box.sigResized.connect(self._follow_size)
        self._box.sigRangeChanged.connect(self._forget_pixels)
        self._box.sigRangeChangedManually.connect(self._note_zoom)
        self.canvas.scene().sigPrepareForPaint.connect(self._lay_out)
        self.canvas.scene().sigMouseClicked.connect(self._take_click)
        self.setLayout(column(self.canvas))
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        describe(self, "Picture of the job", _TIP)
        self._apply_theme()
        self.show_job(None)

    def sizeHint(self) -> QSize:
        return QSize(36 * GRID_PX, 28 * GRID_PX)

    def minimumSizeHint(self) -> QSize:
        return QSize(16 * GRID_PX, 10 * GRID_PX)

    def show_job(self, job: Job | None, picture: Picture | None = None) -> None:
        """Nothing is marked as done. A long job brings its picture, made on another thread."""
        self._job = job or _NO_JOB
        self.picture = picture or picture_of(self._job, self._machine)
        self.states = np.full(len(self._job.rows), TO_DO, np.uint8)
        self.present_row = self._live_point = None
        kind = self.picture.kind
        self._plot.showAxis("bottom", kind in ("holes", "lengths"))
        self._plot.showAxis("left", kind == "holes")
        self._box.setAspectLocked(kind != "lengths")
        self._box.setMouseEnabled(x=kind == "holes", y=kind in ("holes", "lengths"))
        self.show_all()
        self.refresh()

    def show_done(self, rows: Iterable[int]) -> None:
        """These rows are done, and no others."""
        self._show_state(DONE, rows)

    def show_problems(self, rows: Iterable[int]) -> None:
        self._show_state(PROBLEM, rows)

    def mark_done(self, row: int, is_done: bool = True) -> None:
        if self.states[row] != (state := DONE if is_done else TO_DO):
            self.states[row] = state
            self._repaint_rows([row])

    def show_present(self, row: int | None) -> None:
        if row != self.present_row:
            self.present_row = row
            self._place_present()

    def refresh(self) -> None:
        """Move the live marker. It is hidden while a position is stale, unknown or not homed."""
        if (point := self.picture.live_point(self._job, self._machine)) != self._live_point:
            self._live_point = point
            self._place_live()

    def show_all(self) -> None:
        self._is_zoomed = False
        self._forget_pixels()
        kind, points = self.picture.kind, self.picture.points
        x, y = points.T  # numpy is far quicker along a column than across the rows
        is_known = ~np.isnan(x + y)
        if kind == "dial" or not is_known.any():
            low, high = -np.ones(2), np.ones(2)
        else:
            x, y = x[is_known], y[is_known]
            low, high = np.array([x.min(), y.min()]), np.array([x.max(), y.max()])
        size_px = np.maximum([self._box.width(), self._box.height()], 40)
        margins_px = np.minimum(_MARGINS_PX[kind], size_px / 4)
        if kind == "lengths":
            low[0], high[0] = min(low[0], 0), max(high[0], 0)
            low[1] = min(low[1], high[1] - (size_px[1] - 2 * margins_px[1]) / _WIDEST_ROW_PX)
        units_per_px = (high - low) / (size_px - 2 * margins_px)
        if kind != "lengths":
            units_per_px[:] = units_per_px.max()
        half = np.where(units_per_px > 0, units_per_px, 0.05) * size_px / 2
        x_range, y_range = np.column_stack([(low + high) / 2 - half, (low + high) / 2 + half]).tolist()
        self._box.setRange(xRange=x_range, yRange=y_range, padding=0)

    def _show_state(self, state: int, rows: Iterable[int]) -> None:
        states = np.where(self.states == state, TO_DO, self.states).astype(np.uint8)
        states[np.fromiter(rows, np.intp)] = state
        changed, self.states = np.flatnonzero(states != self.states), states
        self._repaint_rows(changed.tolist())

    def _repaint_rows(self, rows: list[int]) -> None:
        if not self._sheet or len(rows) > _MOST_SINGLE_UPDATES:
            self._marks.update()
            return
        for row in rows:
            if not np.isnan(self._sheet.pixels[row]).any():
                self._marks.update(self._sheet.around(row))

    def _follow_size(self) -> None:
        self._forget_pixels()
        if not self._is_zoomed:
            self.show_all()

    def _note_zoom(self) -> None:
        self._is_zoomed = True

    def _forget_pixels(self) -> None:
        self._sheet = None
        for layer in (self._ground, self._marks):
            layer.cover(self._box.rect())

    def _to_pixels(self, points: Any) -> Any:
        (left, right), (bottom, top) = self._box.viewRange()
        scale = self._box.width() / (right - left), self._box.height() / (bottom - top)
        x, y = np.asarray(points).T
        return np.array([(x - left) * scale[0], (y - top) * scale[1]]).T

    def _lay_out(self) -> PlanLayer:
        if not self._sheet:
            origin, above = self._to_pixels([(0, 0), (0, 1)])
            pixels = self._to_pixels(self.picture.points)
            unit_px = origin[1] - above[1]
            self._sheet = PlanLayer(self.picture.kind, pixels, QPointF(*origin), unit_px, self._box.rect())
            self._shape_markers(self._sheet)
            self._place_present()
            self._place_live()
        return self._sheet

    def _shape_markers(self, sheet: PlanLayer) -> None:
        reach = max(sheet.radius_px * 1.5 + 3, 9)
        diamond = [(0, -reach), (reach, 0), (0, reach), (-reach, 0), (0, -reach)]
        self.present_marker.set_strokes("accent", 3, [diamond])
        strokes: list[list[tuple[float, float]]]
        if sheet.kind == "dial":
            tip = sheet.radius_px + 2 - sheet.unit_px
            strokes = [[(0, 0), (0, tip)], [(-4, tip + 8), (0, tip), (4, tip + 8)]]
        elif sheet.kind == "lengths":
            strokes = [[(0, 0), (0, sheet.area.height())]]
        else:
            strokes = [[(x * 3, y * 3), (x * 17, y * 17)] for x, y in ((1, 0), (-1, 0), (0, 1), (0, -1))]
        self.live_marker.set_strokes("warning", 2, strokes)

    def _place_present(self) -> None:
        sheet, row = self._sheet, self.present_row
        spot = sheet.pixels[row] if sheet and row is not None and 0 <= row < len(sheet.pixels) else None
        if spot is None or np.isnan(spot).any():
            self.present_marker.hide()
        else:
            self.present_marker.setPos(*spot)
            self.present_marker.show()

    def _place_live(self) -> None:
        sheet, point, marker = self._sheet, self._live_point, self.live_marker
        marker.setVisible(bool(sheet and point))
        if sheet and point:
            x, y = self._to_pixels(point)
            is_dial = sheet.kind == "dial"
            marker.setRotation(math.degrees(math.atan2(*point)) if is_dial else 0)
            marker.setPos(sheet.origin if is_dial else QPointF(x, y if sheet.kind == "holes" else 0))

    def _draw_ground(self, painter: QPainter, _part: QRectF) -> None:
        sheet, picture = self._lay_out(), self.picture
        painter.setFont(self.font())
        sheet.draw_ground(painter, self._label_of)
        if picture.kind in ("holes", "lengths"):
            painter.setPen(tone_colour("muted"))
            corner = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom
            painter.drawText(sheet.area.adjusted(0, 0, -4, -1), corner, picture.unit)

    def _label_of(self, index: int) -> str:
        row = self._job.rows[index]
        if self.picture.kind == "lengths":
            return f"{row.label}  × {row.count}".strip() if row.count > 1 else row.label
        return row.label or str(index + 1)

    def _draw_marks(self, painter: QPainter, part: QRectF) -> None:
        self._lay_out().draw_marks(painter, part, self.states, self.devicePixelRatioF())

    def _take_click(self, click: Any) -> None:
        row = self._lay_out().nearest(self._box.mapFromScene(click.scenePos()), _FINGER_PX)
        if click.double():
            self.show_all()
        elif row is not None:
            self.row_clicked.emit(row)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Home:
            self.show_all()
        elif event.key() in _ZOOM_KEYS:
            factors = [_ZOOM_KEYS[event.key()] if free else 1 for free in self._box.mouseEnabled()]
            row = self.present_row
            is_marked = row is not None and self.present_marker.isVisible()
            self._box.scaleBy(factors, QPointF(*self.picture.points[row]) if is_marked else None)
            self._note_zoom()
        else:
            super().keyPressEvent(event)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and self.layout():
            self._apply_theme()
        super().changeEvent(event)

    def _apply_theme(self) -> None:
        self.canvas.setBackground(colours().card)
        for side in ("left", "bottom"):
            self._plot.getAxis(side).setPen(colours().line)
            self._plot.getAxis(side).setTextPen(colours().muted)
        self._forget_pixels()


def _make_plot() -> Any:
    plot = pg.PlotItem(enableMenu=False)
    plot.hideButtons()
    plot.disableAutoRange()
    for side in ("left", "bottom"):
        axis = plot.getAxis(side)
        axis.enableAutoSIPrefix(False)
        axis.setStyle(maxTickLevel=0)
        axis.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
    plot.getAxis("left").setWidth(5 * GRID_PX)
    return plot
