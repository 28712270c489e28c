"""Position and speed of both motors against time, tied to the line under the cursor."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QWidget

from ...devices.casa.language.analysis import Program
from ...devices.casa.language.commands import MOTORS
from ...devices.casa.language.curves import Curve, thin, trace
from ...devices.casa.language.summary import describe_segment, run_time_of, size_of, travel_of
from ...devices.casa.language.timeline import Timeline
from ...models.casa.live_check import SliceRunner
from ..widgets.controls import column, describe, label
from ..widgets.theme import colours
from .marks import tint

_MOST_WAIT_MARKS = 200
_BOLD_UP_TO_POINTS = 400
_AXIS_PX = 58
_LINES = {1: ("━━", Qt.PenStyle.SolidLine), 2: ("╍╍", Qt.PenStyle.DashLine)}
_ZOOM: dict[int, float] = {Qt.Key.Key_Plus: 0.5, Qt.Key.Key_Equal: 0.5, Qt.Key.Key_Minus: 2}
_PAN: dict[int, float] = {Qt.Key.Key_Left: -0.25, Qt.Key.Key_Right: 0.25}


class Preview(QWidget):
    line_chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.curves: dict[int, Curve] = {}
        self._program: Program | None = None
        self._timeline = Timeline()
        self._wait_points = np.zeros((0, 2))
        self._line = 0
        self._runner = SliceRunner(self)
        self.figures, self.at_cursor = label("No commands yet.", wrap=True), label(role="caption", wrap=True)
        self._travel = {motor: label(wrap=True) for motor in MOTORS}
        self._canvas = describe(
            pg.GraphicsLayoutWidget(),
            "Position and speed against time",
            "Click to go to that line. The wheel or + and - zoom; drag or use the arrow keys to move; "
            "a double click or Home shows everything.",
        )
        self._canvas.setMinimumHeight(100)
        self._canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Preview")
        self._canvas.ci.setContentsMargins(2, 6, 8, 0)
        self._canvas.ci.setSpacing(4)
        self._plots = [self._canvas.addPlot(row=row, col=0, enableMenu=False) for row in (0, 1)]
        self._lines = [{motor: pg.PlotCurveItem() for motor in MOTORS} for _ in self._plots]
        self._regions = [pg.LinearRegionItem(movable=False) for _ in self._plots]
        self._waits = pg.ScatterPlotItem(symbol="t1", size=11)
        for plot, lines, region in zip(self._plots, self._lines, self._regions, strict=True):
            plot.setMouseEnabled(x=True, y=False)
            plot.hideButtons()
            plot.disableAutoRange()
            plot.showGrid(x=True, y=True, alpha=0.15)
            plot.getAxis("left").setWidth(_AXIS_PX)
            plot.getAxis("left").enableAutoSIPrefix(False)
            plot.getAxis("left").setStyle(maxTickLevel=1)
            plot.getAxis("bottom").setStyle(maxTickLevel=1)
            for item in (region, *lines.values()):
                plot.addItem(item)
        position, speed = self._plots
        position.addItem(self._waits)
        position.getAxis("bottom").setStyle(showValues=False)
        speed.getAxis("bottom").tickStrings = lambda values, *_: [f"{value:.7g} s" for value in values]
        speed.setXLink(position)
        position.sigXRangeChanged.connect(self._draw)
        self._canvas.scene().sigMouseClicked.connect(self._clicked)
        parts = (self.figures, *self._travel.values(), self._canvas, self.at_cursor)
        self.setLayout(column(*parts, gap_px=2, grow={self._canvas: 1}))
        self._apply_theme()

    def show_program(self, program: Program | None, line: int) -> None:
        self._line = line
        if program is not self._program:
            self._program = program
            self._timeline = (program and program.timeline) or Timeline()
            self._runner.start(trace(self._timeline), self._traced)
            self.figures.setText(_figures(program))
            travel = travel_of(self._timeline)
            for motor, text in self._travel.items():
                text.setText(f"{_LINES[motor][0]} Motor {motor}: {travel.get(motor, 'does not move')}")
        self._mark_cursor()

    def _mark_cursor(self) -> None:
        segment = self._timeline.first_run_of.get(self._line)
        for region in self._regions:
            region.setVisible(segment is not None)
            if segment:
                region.setRegion((segment.start_s, segment.start_s + segment.duration_s))
        self.at_cursor.setText(describe_segment(segment) if segment else "Click the plot to go to a line.")

    def _traced(self, curves: dict[int, Curve]) -> None:
        moving = travel_of(self._timeline)
        self.curves = {motor: curve for motor, curve in curves.items() if motor in moving}
        waits = [(each.start_s, each.from_steps) for each in self._timeline.open_waits]
        self._wait_points = np.array(waits).reshape(-1, 2)
        for part, plot in enumerate(self._plots, start=1):
            values = [curve[part] for curve in self.curves.values()] or [np.array([0, 100])]
            plot.setYRange(min(map(np.min, values)), max(map(np.max, values)), padding=0.12)
        self._show_all()

    def _show_all(self) -> None:
        end_s, view = self._timeline.known_s or 1.0, self._plots[0].vb
        for plot in self._plots:
            plot.setLimits(xMin=-0.02 * end_s, xMax=1.02 * end_s, minXRange=min(0.01, end_s))
        view.setXRange(0, end_s, padding=0.02)
        self._draw()

    def _draw(self) -> None:
        from_s, to_s = self._plots[0].viewRange()[0]
        for part, lines in enumerate(self._lines, start=1):
            for motor, line in lines.items():
                curve = self.curves.get(motor)
                line.setVisible(curve is not None)
                if curve:
                    times_s, values = thin(curve.times_s, curve[part], from_s, to_s)
                    # Wide, dashed or smoothed lines are slow to draw, and no clearer, once they are dense.
                    sparse = len(times_s) <= _BOLD_UP_TO_POINTS
                    look = {"width": 1.6, "style": _LINES[motor][1]} if sparse else {}
                    pen = pg.mkPen(colours().series[motor - 1], **look)
                    line.setData(times_s, values, pen=pen, antialias=sparse)
        first, last = np.searchsorted(self._wait_points[:, 0], (from_s, to_s))
        self._waits.setData(pos=self._wait_points[first : last + 1 : 1 + (last - first) // _MOST_WAIT_MARKS])

    def _clicked(self, click: Any) -> None:
        if click.double():
            self._show_all()
        elif segment := self._timeline.segment_at(self._plots[0].vb.mapSceneToView(click.scenePos()).x()):
            self.line_chosen.emit(segment.line)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        view, key = self._plots[0].vb, event.key()
        if key in _ZOOM:
            view.scaleBy(x=_ZOOM[key])
        elif key in _PAN:
            view.translateBy(x=_PAN[key] * view.viewRect().width())
        elif key == Qt.Key.Key_Home:
            self._show_all()
        else:
            super().keyPressEvent(event)

    def _apply_theme(self) -> None:
        theme = colours()
        self._canvas.setBackground(theme.card)
        for plot, region, unit in zip(self._plots, self._regions, ("steps", "steps/s"), strict=True):
            plot.getAxis("left").setLabel(unit)
            for side in ("left", "bottom"):
                plot.getAxis(side).setPen(theme.muted)
                plot.getAxis(side).setTextPen(theme.muted)
            region.setBrush(tint(theme.accent, 40))
            for edge in region.lines:
                edge.setPen(tint(theme.accent, 130))
        self._waits.setPen(theme.card)
        self._waits.setBrush(theme.warning)
        for motor, text in self._travel.items():
            text.setStyleSheet(f"color: {theme.series[motor - 1]}")
        self._draw()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._apply_theme()
        super().changeEvent(event)


def _figures(program: Program | None) -> str:
    if not program:
        return "No commands yet."
    time, timeline = run_time_of(program), program.timeline or Timeline()
    sketch = " The plot uses stand-in speeds." if timeline.speeds_unset else ""
    sketch += " A triangle is a wait of unknown length." if timeline.open_waits else ""
    return f"{time[0].upper()}{time[1:]}  ·  {size_of(program)}{'.' if sketch else ''}{sketch}"
