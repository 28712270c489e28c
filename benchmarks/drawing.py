"""The time to update and paint one frame of the traces."""

import math
import statistics
import time
from collections.abc import Callable

import pyqtgraph as pg
from PySide6.QtCore import QPointF
from PySide6.QtWidgets import QApplication, QWidget

from benchmarks.harness import Figure
from stepdeck.devices.clock import Clock
from stepdeck.devices.registry import kind_of
from stepdeck.devices.state import AxisState
from stepdeck.machine.diagnostics.trace_history import POSITION, SPEED, TIME, TraceHistory
from stepdeck.machine.machine import Machine
from stepdeck.machine.workspace.config import DeviceConfig, MachineConfig
from stepdeck.models.traces import Traces
from stepdeck.views.setup.docks.traces import TracePanel
from stepdeck.views.shell.application import make_application
from stepdeck.views.widgets.theme import apply_theme, colours

_AXES = 8
_READINGS_S = 20
"""What each of eight moving nodes gets of one line."""
_SIZE_PX = (1366, 200)
_FRAMES = 150


def reading(number: int, time_s: float) -> AxisState:
    """Back and forth every 20 s or so, without rest."""
    angle = time_s / (3 + number % 8 / 4) + number
    return AxisState(round(3000 * math.sin(angle)), 1000 * math.cos(angle), time_s)


class _FastClock(Clock):
    """Sleeping moves time on at once, so that an hour of readings takes a moment."""

    _now_s = 1000.0

    def now_s(self) -> float:
        return self._now_s

    def sleep(self, seconds: float) -> None:
        self._now_s += seconds


class _Scene:
    def __init__(self, history_s: float) -> None:
        self.application = make_application()
        apply_theme("light")
        self.clock = _FastClock()
        self.machine = Machine(MachineConfig([DeviceConfig.new("Line", kind_of("ssc1u"), "sim")]))
        (device,) = self.machine.devices
        self.axes = [self.machine.axis_at(device, axis) for axis in device.kind.axis_ids[:_AXES]]
        self.machine.axes = self.axes
        self.traces = Traces(self.machine, self.clock)
        self.traces.histories = {axis: TraceHistory() for axis in self.axes}
        for _ in range(round(history_s * _READINGS_S)):
            self.read()
        self.panel = TracePanel(self.machine, self.traces)

    def read(self) -> None:
        self.clock.sleep(1 / _READINGS_S)
        for number, axis in enumerate(self.axes):
            self.traces.histories[axis].add(reading(number, self.clock.now_s()))

    def frame_ms(self, widget: QWidget, update: Callable[[], None]) -> float:
        widget.resize(*_SIZE_PX)
        widget.show()
        times_s = []
        for _ in range(_FRAMES):
            self.read()
            began_s = time.perf_counter()
            update()
            for _ in range(3):  # the scene's change, the view's update, the paint
                QApplication.processEvents()
            times_s.append(time.perf_counter() - began_s)
        widget.hide()
        return statistics.mean(times_s[_FRAMES // 3 :]) * 1000

    def shows_spike(self) -> bool:
        """The first axis's colour is painted above where any swing reaches."""
        plots = self.panel.plots
        view, picture = plots.plots[POSITION].view, plots.canvas.grab().toImage()
        line_px = round(view.mapViewToScene(QPointF(0, 8000)).y())
        columns_px = range(round(view.sceneBoundingRect().right()))
        return any(picture.pixelColor(x, line_px).name() == colours().series[0] for x in columns_px)

    def ours_ms(self, span_s: int, update: Callable[[], None]) -> float:
        self.panel.span.choose(span_s)
        return self.frame_ms(self.panel, update)


def against_plain() -> list[Figure]:
    scene = _Scene(70)
    plain = pg.GraphicsLayoutWidget()
    plots = {column: plain.addPlot() for column in (POSITION, SPEED)}
    curves = {
        (axis, column): plot.plot(pen=colours().series[number])
        for number, axis in enumerate(scene.axes)
        for column, plot in plots.items()
    }

    def set_data() -> None:
        now_s = scene.clock.now_s()
        for axis in scene.axes:
            rows = scene.traces.histories[axis].rows(now_s - 60, now_s, 10**9)
            for column in plots:
                curves[axis, column].setData(rows[:, TIME], rows[:, column])

    pairs = [(scene.ours_ms(60, scene.panel.refresh), scene.frame_ms(plain, set_data)) for _ in range(3)]
    ours_ms, plain_ms = map(statistics.median, zip(*pairs, strict=True))
    result = f"{ours_ms / plain_ms:.2f} ({ours_ms:.1f} against {plain_ms:.1f} ms)"
    return [
        Figure(
            "Trace frame, 8 axes, 60 s, against plain `setData`", "≤ 0.4", result, ours_ms / plain_ms <= 0.4
        )
    ]


def hour_against_seconds() -> list[Figure]:
    scene = _Scene(2000)
    scene.clock.sleep(0.01)
    scene.traces.histories[scene.axes[0]].add(AxisState(9000, 0, scene.clock.now_s()))
    for _ in range(1600 * _READINGS_S):
        scene.read()
    update = scene.panel.refresh
    pairs = [(scene.ours_ms(10, update), scene.ours_ms(3600, update)) for _ in range(3)]
    seconds_ms, hour_ms = map(statistics.median, zip(*pairs, strict=True))
    is_seen = scene.shows_spike()
    result = f"{hour_ms / seconds_ms:.2f} ({hour_ms:.1f} against {seconds_ms:.1f} ms)"
    result += ", spike kept" if is_seen else ", spike lost"
    is_met = hour_ms / seconds_ms <= 1.5 and is_seen
    return [Figure("Trace frame showing 1 h, when redrawn, against 10 s", "≤ 1.5", result, is_met)]
