"""Live traces: which axes, how long, paused or not, and exporting them."""

import time
from functools import partial

from PySide6.QtCore import QBuffer, QEvent, QRectF, Qt
from PySide6.QtGui import QImage, QImageWriter, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QMenu, QSizePolicy, QWidget

from ....base.files import exports
from ....base.log import DONE, log
from ....machine.axis import Axis
from ....machine.device import Device
from ....machine.machine import Machine
from ....models.plain import caption
from ....models.traces import Traces
from ...widgets.controls import STRETCH, Choice, button, column, describe, holder, row
from ...widgets.dialogs import choose_file
from ...widgets.menus import add_action, add_switch, fill_on_show, menu_button
from ...widgets.theme import GRID_PX, colours, tone_colour
from .plots import TITLES, Plots, PlotSeries

_SPANS_S = {10: "10 s", 30: "30 s", 60: "1 min", 300: "5 min", 900: "15 min", 3600: "1 h"}
_MOST_FOLLOWED = 16
_SWATCH_PX = 16
_MOST_LEGEND_LINES = 3
_LONGEST_UNDRAWN_S = 0.2


class _Legend(QWidget):
    """It takes as many lines as its names need. Readings under the pointer never change its height."""

    def __init__(self) -> None:
        super().__init__()
        self.entries: list[tuple[str, str]] = []
        self._names: list[tuple[str, str]] = []
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._fit()
        tip = "Dashed stretches are estimated, and gaps have no reading.\nThe wheel zooms, and dragging pans."
        describe(self, "Legend", tip)

    def show_entries(self, names: list[tuple[str, str]], readings: list[tuple[str, str]]) -> None:
        """Each is a colour and a text. Readings, where there are any, are shown in place of the names."""
        if names != self._names:
            self._names = names
            self._fit()
        if (entries := readings or names) != self.entries:
            self.entries = entries
            self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        lines = max((line for line, _ in self._places(self._names, 1)), default=0) + 1
        self.setFixedHeight(min(lines, _MOST_LEGEND_LINES) * self.fontMetrics().height() + 2)

    def _places(self, entries: list[tuple[str, str]], share: float) -> list[tuple[int, int]]:
        """Return the line and the left edge of each, with its text cut to that share of its width."""
        places, line, left_px = [], 0, GRID_PX
        for _, text in entries:
            width_px = _SWATCH_PX + int(self.fontMetrics().horizontalAdvance(text) * share)
            if left_px > GRID_PX and left_px + width_px > self.width():
                line, left_px = line + 1, GRID_PX
            places.append((line, left_px))
            left_px += width_px + GRID_PX
        return places

    def paintEvent(self, event: QPaintEvent) -> None:
        """Entries that still do not fit are shortened alike, so that every colour is named."""
        metrics, share = self.fontMetrics(), 1.0
        line_px, places = metrics.height(), self._places(self.entries, 1)
        while places and (places[-1][0] + 1) * line_px > self.height() and share > 0.1:
            share -= 0.05
            places = self._places(self.entries, share)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), tone_colour("card"))
            for (colour, text), (line, left_px) in zip(self.entries, places, strict=True):
                if colour:
                    painter.fillRect(QRectF(left_px, (line + 0.5) * line_px - 1, _SWATCH_PX - 4, 4), colour)
                if share < 1:
                    room_px = int(metrics.horizontalAdvance(text) * share)
                    text = metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, room_px)
                painter.drawText(left_px + _SWATCH_PX, line * line_px + metrics.ascent() + 1, text)


class TracePanel(QWidget):
    def __init__(self, machine: Machine, traces: Traces) -> None:
        super().__init__()
        self._machine, self._traces = machine, traces
        self.followed: Device | Axis | None = None
        """Its axes are traced unless some have been chosen by hand. None means every axis."""
        self._chosen: list[Axis] | None = None
        self._cursor_s: float | None = None
        self._drawn_at_s = 0.0
        self.plots, self.legend = Plots(), _Legend()
        self.span = Choice("Time span", "How far back the traces reach")
        self._span_s = 30
        self.span.offer(_SPANS_S, self._span_s)
        self.span.setPlaceholderText("Zoomed")
        tip = "Freeze the traces to study them. Recording goes on."
        self.pause = button("Pause", tip, self._pause, icon="pause")
        self.pause.setCheckable(True)
        axes, axes_menu = menu_button(self, "Show", "Choose which axes are traced, and what of them")
        fill_on_show(axes_menu, self._fill_axes)
        export, export_menu = menu_button(self, "Export", "Save what the traces show")
        add_action(export_menu, "As a table (CSV)…", "For Excel", self._export_csv)
        add_action(export_menu, "As a picture (PNG)…", "As it is on screen", self._export_png)
        self.picture = holder(column(self.legend, self.plots, gap_px=0))
        for each in (self.span, self.pause, axes, export):
            each.setProperty("low", True)
        controls = column(self.span, self.pause, axes, export, STRETCH, gap_px=2)
        self.setLayout(row(self.picture, controls, margin_px=GRID_PX // 2, grow={self.picture: 1}))
        self.span.currentIndexChanged.connect(self._take_span)
        self.plots.hovered.connect(self._move_cursor)
        self.plots.zoomed.connect(self._note_zoom)
        self._take_span(self.span.currentIndex())

    @property
    def axes(self) -> list[Axis]:
        if self._chosen is not None:
            return [axis for axis in self._chosen if axis in self._machine.axes]
        if isinstance(self.followed, Axis):
            return [self.followed]
        of_device = self._machine.axes_of(self.followed) if self.followed else ()
        return list(of_device or self._machine.axes)[:_MOST_FOLLOWED]

    def advance(self) -> None:
        """Over a long span the curves barely move in one frame, and are then not drawn again."""
        from_s, to_s = self.plots.span_s()
        pixel_s = (to_s - from_s) / self.plots.width_px()
        waited_s = self._traces.now_s() - self._drawn_at_s
        if self._traces.is_paused or waited_s >= min(pixel_s / 4, _LONGEST_UNDRAWN_S):
            self.refresh()

    def refresh(self) -> None:
        self._drawn_at_s = self._traces.now_s()
        axes, (from_s, to_s) = self.axes, self.plots.span_s()
        most_rows = self.plots.width_px() * 2
        series = [
            PlotSeries(self._traces.rows(axis, from_s, to_s, most_rows), self._colour(axis), axis.scale.unit)
            for axis in axes
        ]
        self.plots.draw(series)
        self._show_legend()

    def _colour(self, axis: Axis) -> str:
        palette, axes = colours().series, self._machine.axes
        return palette[axes.index(axis) % len(palette) if axis in axes else 0]

    def _show_legend(self) -> None:
        at_s, axes = self._cursor_s, {axis: self._colour(axis) for axis in self.axes}
        units_differ = len({axis.scale.unit for axis in axes}) > 1
        names = [
            (colour, f"{axis.name} ({axis.scale.unit})" if units_differ else axis.name)
            for axis, colour in axes.items()
        ]
        readings = []
        if at_s is not None:
            readings = [("", f"−{-at_s:.2f} s")]
            readings += [(colour, self._traces.reading_text(axis, at_s)) for axis, colour in axes.items()]
        self.legend.show_entries(names, readings)

    def _move_cursor(self, time_s: float | None) -> None:
        self._cursor_s = time_s
        self._show_legend()

    def _take_span(self, index: int) -> None:
        if index >= 0:
            self._span_s = self.span.itemData(index)
            self.plots.set_span_s(-self._span_s, 0)
            self.refresh()

    def _note_zoom(self) -> None:
        self.span.setCurrentIndex(-1)
        self.refresh()

    def _pause(self) -> None:
        self._traces.set_paused(self.pause.isChecked(), self.axes)
        if not self.pause.isChecked():
            self.span.choose(self._span_s)

    def _fill_axes(self, menu: QMenu) -> None:
        for index, title in ((None, "All that fit"), *TITLES.items()):
            show = partial(self._show_only, index)
            add_switch(menu, title, "What is plotted", show, is_on=index == self.plots.only)
        menu.addSeparator()
        tip = "Trace what is selected in the tree"
        add_switch(menu, "Follow the selection", tip, partial(self.choose, None), is_on=self._chosen is None)
        menu.addSeparator()
        shown, axes = self.axes, self._machine.axes
        for axis in axes:
            toggle = partial(self.choose, [each for each in axes if (each in shown) != (each is axis)])
            add_switch(menu, caption(axis.name), "Trace this axis", toggle, is_on=axis in shown)

    def _show_only(self, index: int | None) -> None:
        self.plots.only = index
        self.refresh()

    def choose(self, axes: list[Axis] | None) -> None:
        self._chosen = axes
        self.refresh()

    async def _export_csv(self) -> None:
        was_paused, span_s, axes = self._traces.is_paused, self.plots.span_s(), self.axes
        if not was_paused:  # What is wanted would scroll away while a name is typed.
            self.pause.click()
        try:
            if path := await choose_file(self, "Export traces", "Tables (*.csv)", save_as=_file_name("csv")):
                count = await self._traces.export_csv(path, axes, *span_s)
                log.log(DONE, "%d readings saved in %s.", count, path)
        finally:
            if self._traces.is_paused and not was_paused:
                self.pause.click()

    async def _export_png(self) -> None:
        picture = self.picture.grab().toImage()
        if path := await choose_file(self, "Export traces", "Pictures (*.png)", save_as=_file_name("png")):
            await exports.save(path, partial(_as_png, picture))
            log.log(DONE, "The traces are saved in %s.", path)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self.plots.apply_theme()
            self.refresh()


def _as_png(picture: QImage) -> bytes:
    buffer = QBuffer()
    QImageWriter(buffer, b"PNG").write(picture)
    return bytes(buffer.data().data())


def _file_name(extension: str) -> str:
    return f"Traces {time.strftime('%Y-%m-%d %H%M%S')}.{extension}"
