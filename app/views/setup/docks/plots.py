"""The trace plots. The time axis is fixed and ranges change rarely, so a frame redraws only curves."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtWidgets import QGraphicsItem, QWidget

from ....machine.diagnostics.trace_history import ENCODER, LONGEST_S, POSITION, SPEED, Rows
from ...widgets.controls import column, describe
from ...widgets.theme import colours
from .curves import Curves, curve_of

_STACKED_FROM_PX = 260
_AXIS_PX = 54
_GRID_ALPHA = 110
_LEAST_VIEW_PX = 200
TITLES = {POSITION: "Machine position", SPEED: "Speed", ENCODER: "Encoder"}
_TIME_STEPS_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1200)


class _TimeAxis(pg.AxisItem):  # type: ignore[misc]
    def tickSpacing(self, low: float, high: float, size_px: float) -> list[tuple[float, float]]:
        least_s = (high - low) * 80 / max(size_px, 1)
        return [(next((step for step in _TIME_STEPS_S if step >= least_s), _TIME_STEPS_S[-1]), 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        unit, seconds = ("min", 60) if spacing >= 60 else ("s", 1)
        return [f"−{-value / seconds:.6g} {unit}" if value < -1e-9 else "now" for value in values]


class PlotSeries(NamedTuple):
    rows: Rows
    colour: str
    unit: str


class _Plot:
    """One quantity, with a scale for each unit. The view counts in the first; the others are mapped on it."""

    def __init__(self, index: int) -> None:
        self.layout = pg.GraphicsLayout()
        self.layout.setContentsMargins(0, 0, 0, 0)
        self.layout.setSpacing(0)
        self.view = view = pg.ViewBox(enableMenu=False)
        view.disableAutoRange()
        view.setMouseEnabled(x=True, y=False)
        view.setLimits(xMin=-LONGEST_S, xMax=0, minXRange=0.05)
        self.curves, self.cursor = Curves(view), pg.InfiniteLine()
        self.cursor.hide()
        view.addItem(self.cursor, ignoreBounds=True)
        self.time_axis = _TimeAxis("bottom", linkView=view)
        self.time_axis.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self.title = pg.TextItem()  # It lies inside the plot, since a short dock has no room above it.
        self.title.setParentItem(view)
        self.ranges: dict[str, tuple[float, float]] = {}
        """Each unit has its own."""
        self._index = index
        self._scales: list[Any] = []
        self._unit_labels: list[Any] = []
        self._units: list[str] | None = None

    def apply_theme(self) -> None:
        theme = colours()
        self.cursor.setPen(pg.mkPen(theme.muted))
        self.title.setColor(theme.text)
        for each in self._unit_labels:
            each.setText(each.text, color=theme.text)
        for axis in (self.time_axis, *self._scales):
            axis.setPen(theme.line)
            axis.setTextPen(theme.muted)

    def draw(self, series: Sequence[PlotSeries]) -> None:
        index, units = self._index, list(dict.fromkeys(map(self._unit_of, series))) or [""]
        if units != self._units:
            self._lay_out(units)
        for unit, scale in zip(units, self._scales, strict=False):
            values = [each.rows[:, index] for each in series if self._unit_of(each) == unit]
            if self._fit(unit, np.concatenate(values or [np.empty(0)])):
                if unit == units[0]:
                    self.view.setYRange(*self.ranges[unit], padding=0)
                else:
                    scale.setRange(*self.ranges[unit])
        (low, high), curves = self.ranges[units[0]], []
        for each in series:
            rows, (own_low, own_high) = each.rows, self.ranges[self._unit_of(each)]
            if (own_low, own_high) != (low, high):
                rows = rows.copy()
                rows[:, index] = low + (rows[:, index] - own_low) * (high - low) / (own_high - own_low)
            curves.append(curve_of(rows, index, each.colour, high - low))
        self.curves.show_curves(curves)

    def _unit_of(self, series: PlotSeries) -> str:
        return {POSITION: series.unit, SPEED: f"{series.unit}/s", ENCODER: "counts"}[self._index]

    def _fit(self, unit: str, values: Rows) -> bool:
        """Change the range only when the data outgrow it or use little of it."""
        values = values[np.isfinite(values)]
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
        size = high - low or max(abs(high) * 0.01, 1.0)
        shown_low, shown_high = self.ranges.get(unit, (math.inf, math.inf))
        margin = 0.02 * size
        if low - margin < shown_low or high + margin > shown_high or size < 0.35 * (shown_high - shown_low):
            room = size * (0.25 if high > low else 1)
            self.ranges[unit] = low - room, high + room
            return True
        return False

    def _lay_out(self, units: list[str]) -> None:
        self._units, self.ranges, are_several = units, {}, len(units) > 1
        self.layout.clear()
        self._unit_labels = []
        while len(self._scales) < len(units):
            self._scales.append(self._make_scale())
        for place, (unit, scale) in enumerate(zip(units, self._scales, strict=False)):
            left = len(units) - 1 - place
            self.layout.addItem(scale, 0, left)
            if are_several:
                self._unit_labels.append(self.layout.addLabel(unit, 1, left, justify="right"))
                self._unit_labels[-1].setMaximumWidth(_AXIS_PX)
        self.layout.addItem(self.view, 0, len(units))
        self.layout.addItem(self.time_axis, 1, len(units))
        title = TITLES[self._index]
        self.title.setPlainText(title if are_several or not units[0] else f"{title}, {units[0]}")
        self.apply_theme()

    def _make_scale(self) -> Any:
        scale = pg.AxisItem("left", linkView=None if self._scales else self.view)
        scale.setWidth(_AXIS_PX)
        scale.enableAutoSIPrefix(False)
        scale.setStyle(maxTickLevel=0)
        scale.setGrid(False if self._scales else _GRID_ALPHA)
        scale.setZValue(-1000)
        scale.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        return scale


class Plots(QWidget):
    hovered = Signal(object)
    """It carries the time under the pointer, or None."""
    zoomed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.canvas = describe(pg.GraphicsLayoutWidget(), "Position and speed against time", "")
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.canvas.ci.setContentsMargins(0, 4, 16, 0)
        self.plots = {index: _Plot(index) for index in TITLES}
        self.curves = {index: plot.curves for index, plot in self.plots.items()}
        self.only: int | None = None
        """If set, this quantity is shown in place of all that fit."""
        self._arrangement: tuple[bool, list[int]] | None = None
        for plot in self.plots.values():
            plot.view.sigRangeChangedManually.connect(lambda _axes, plot=plot: self._share_zoom(plot))
        self.canvas.scene().sigMouseMoved.connect(self._hover)
        self.setLayout(column(self.canvas))
        self.apply_theme()

    def apply_theme(self) -> None:
        self.canvas.setBackground(colours().card)
        for plot in self.plots.values():
            plot.apply_theme()

    def span_s(self) -> tuple[float, float]:
        low, high = self.plots[POSITION].view.viewRange()[0]
        return low, high

    def set_span_s(self, from_s: float, to_s: float) -> None:
        for plot in self.plots.values():
            plot.view.setXRange(from_s, to_s, padding=0)

    def width_px(self) -> int:
        return max(round(self.plots[self.only or POSITION].view.width()), _LEAST_VIEW_PX)

    def draw(self, series: Sequence[PlotSeries]) -> None:
        has_encoder = any(not np.isnan(each.rows[:, ENCODER]).all() for each in series)
        shown = [POSITION, SPEED, ENCODER] if has_encoder else [POSITION, SPEED]
        is_stacked = self.height() >= _STACKED_FROM_PX
        if not is_stacked:
            needed_px = len({each.unit for each in series}) * _AXIS_PX + _LEAST_VIEW_PX
            del shown[max(self.width() // needed_px, 1) :]
        shown = shown if self.only is None else [self.only]
        self._arrange(is_stacked, shown)
        for index in shown:
            self.plots[index].draw(series)

    def _arrange(self, is_stacked: bool, indexes: list[int]) -> None:
        """The plots lie one above another where there is the height for it, or else side by side."""
        if (is_stacked, indexes) == self._arrangement:
            return
        self._arrangement = is_stacked, indexes
        self.canvas.ci.clear()
        for place, plot in enumerate(self.plots[index] for index in indexes):
            self.canvas.ci.addItem(plot.layout, *((place, 0) if is_stacked else (0, place)))
            # The encoder has one scale where the others may have several, so its time axis is its own.
            plot.time_axis.setStyle(showValues=not is_stacked or place > 0 or len(indexes) == 1)

    def _share_zoom(self, source: _Plot) -> None:
        self.set_span_s(*source.view.viewRange()[0])
        self.zoomed.emit()

    def _hover(self, at: QPointF) -> None:
        views = (plot.view for plot in self.plots.values())
        under = [view for view in views if view.scene() and view.sceneBoundingRect().contains(at)]
        self._show_cursor(under[0].mapSceneToView(at).x() if under else None)

    def _show_cursor(self, time_s: float | None) -> None:
        for plot in self.plots.values():
            plot.cursor.setVisible(time_s is not None)
            plot.cursor.setValue(time_s or 0)
        self.hovered.emit(time_s)

    def leaveEvent(self, event: QEvent) -> None:
        self._show_cursor(None)
