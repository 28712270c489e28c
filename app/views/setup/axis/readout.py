"""The large position and speed read-out. It looks as sure as its reading is."""

from typing import NamedTuple

from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QFont, QFontMetricsF, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from ....devices.state import Quality
from ....machine.axis import Axis
from ....machine.axis_status import AxisStatus, progress, reference_of
from ...widgets.controls import describe
from ...widgets.theme import GRID_PX, fixed_font, tone_colour

_TONES = {
    Quality.MEASURED: "",
    Quality.ESTIMATED: "accent",
    Quality.REMEMBERED: "",
    Quality.STALE: "muted",
    Quality.UNKNOWN: "warning",
}
_TIP = (
    "Measured: counted by the controller.\nEstimated (≈): worked out from the time.\n"
    "Remembered: counted on from the last connection.\n"
    "Stale (struck through): not read for a second.\nUnknown: steps went uncounted."
)
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_BAR_PX = 5
_MOST_GROWTH = 1.9


class Shown(NamedTuple):
    position: str = ""
    unit: str = ""
    speed: str = ""
    quality: Quality = Quality.UNKNOWN
    origin: str = ""
    reference: AxisStatus = AxisStatus("")
    done: float = 0.0


def _fitted(font: QFont, text: str, room_px: float) -> QFont:
    """A number is never cut short: it shrinks."""
    fitted = QFont(font)
    if (needed_px := QFontMetricsF(font).horizontalAdvance(text)) > max(room_px, 0):
        fitted.setPointSizeF(max(font.pointSizeF() * room_px / needed_px * 0.97, 6))
    return fitted


class ReadoutPanel(QWidget):
    def __init__(self, axis: Axis, point_size: int, *, bare: bool = False) -> None:
        """`bare`: the position alone, with no line under it."""
        super().__init__()
        self.shown = Shown()
        self._axis, self._point_size, self._is_bare = axis, point_size, bare
        self._set_fonts(point_size)
        big, small = QFontMetricsF(self._big), QFontMetricsF(self._small)
        below_px = 0 if bare else small.height() * 1.25 + 2 * _BAR_PX
        self._least = QSize(
            round(big.horizontalAdvance("0" * (6 if bare else 9))), round(big.height() + below_px)
        )
        self.setMinimumHeight(self._least.height())
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        describe(self, "Position", _TIP)

    def sizeHint(self) -> QSize:
        return self._least

    def let_grow(self) -> None:
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMaximumHeight(round(self._least.height() * _MOST_GROWTH))

    def resizeEvent(self, event: QResizeEvent) -> None:
        growth = min(self.height() / self._least.height(), 1.1 * self.width() / self._least.width())
        self._set_fonts(self._point_size * max(growth, 1))

    def _set_fonts(self, point_size: float) -> None:
        self._big, self._small = fixed_font(point_size, bold=True), fixed_font(max(point_size * 0.42, 10))

    def refresh(self) -> None:
        state, readout, quality = self._axis.state, self._axis.readout, self._axis.quality
        digits = "– – –" if quality is Quality.UNKNOWN else readout.digits(state.position_steps)
        is_fresh = not state.is_stale(self._axis.device.clock.now_s())
        shown = Shown(
            f"≈{digits}" if quality is Quality.ESTIMATED else digits,
            readout.unit,
            readout.scale.speed_text(state.speed_steps_s) if is_fresh and state.moving else "",
            quality,
            readout.origin,
            reference_of(self._axis),
            round(progress(state), 3) if state.moving else 0,
        )
        if shown != self.shown:
            if not state.moving:
                self.setAccessibleDescription(
                    f"{shown.position} {shown.unit}, {shown.origin}, {quality}, {shown.reference.text}"
                )
            self.shown = shown
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        shown, width = self.shown, self.width()
        small = QFontMetricsF(self._small)
        big_px = QFontMetricsF(self._big).height()
        spare_px = 0 if self._is_bare else self.height() - big_px - small.height() * 1.25 - 2 * _BAR_PX
        top = QRectF(0, max(spare_px, 0) / 2, width, big_px)
        bottom = QRectF(0, top.bottom(), width, small.height() * 1.25)
        room = width - small.horizontalAdvance(shown.unit) - GRID_PX
        big = _fitted(self._big, shown.position, room)
        big.setStrikeOut(shown.quality is Quality.STALE)
        with QPainter(self) as painter:
            baseline = round(top.top() + QFontMetricsF(self._big).ascent())
            painter.setFont(big)
            is_adrift = shown.reference.tone == "warning"
            painter.setPen(tone_colour(_TONES[shown.quality] or ("muted" if is_adrift else "")))
            painter.drawText(
                round(room - QFontMetricsF(big).horizontalAdvance(shown.position)), baseline, shown.position
            )
            painter.setFont(self._small)
            painter.setPen(tone_colour("muted"))
            painter.drawText(round(room) + GRID_PX, baseline, shown.unit)
            if self._is_bare:
                return
            painter.setFont(self.font())
            beside = QRectF(bottom)
            for words, tone in (
                (f"{shown.origin} · ", ""),
                (f"{shown.reference.text} · ", shown.reference.tone),
                (f"{shown.quality}  ", _TONES[shown.quality] or "muted"),
            ):
                painter.setPen(tone_colour(tone))
                painter.drawText(beside, _LEFT, words)
                beside.adjust(self.fontMetrics().horizontalAdvance(words), 0, 0, 0)
            painter.setFont(_fitted(self._small, shown.speed, beside.width()))
            painter.setPen(tone_colour(""))
            painter.drawText(bottom, _RIGHT, shown.speed)
            bar = QRectF(0, self.height() - _BAR_PX, width, _BAR_PX)
            painter.fillRect(bar, tone_colour("window"))
            painter.fillRect(bar.adjusted(0, 0, -width * (1 - shown.done), 0), tone_colour("accent"))
