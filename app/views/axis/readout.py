"""The large position and speed read-out. It looks as sure as its reading is."""

from typing import NamedTuple

from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QFont, QFontMetricsF, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from app.devices.machine.axis import Axis
from app.devices.machine.status import progress
from app.devices.state import Quality
from app.views.theme import GRID_PX, fixed_font, tone_colour
from app.views.widgets import describe

_TONES = {
    Quality.MEASURED: "",
    Quality.ESTIMATED: "accent",
    Quality.STALE: "muted",
    Quality.UNKNOWN: "warning",
}
_TIP = (
    "Measured: counted by the controller.\nEstimated (≈): worked out from the time.\n"
    "Stale (struck through): not read for a second.\nUnknown: steps went uncounted."
)
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_BAR_PX = 5


class Shown(NamedTuple):
    position: str = ""
    unit: str = ""
    speed: str = ""
    quality: Quality = Quality.UNKNOWN
    homed: bool = False
    done: float = 0.0


class Readout(QWidget):
    def __init__(self, axis: Axis, point_size: int) -> None:
        super().__init__()
        self.shown = Shown()
        self._axis = axis
        self._big, self._small = fixed_font(point_size, bold=True), fixed_font(max(point_size * 0.42, 10))
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        describe(self, "Position", _TIP)

    def sizeHint(self) -> QSize:
        big, small = QFontMetricsF(self._big), QFontMetricsF(self._small)
        return QSize(
            round(big.horizontalAdvance("0" * 9)), round(big.height() + small.height() * 1.25) + 2 * _BAR_PX
        )

    def refresh(self) -> None:
        state, scale, quality = self._axis.state, self._axis.scale, self._axis.quality
        digits = "– – –" if quality is Quality.UNKNOWN else scale.digits(state.position_steps)
        is_fresh = not state.is_stale(self._axis.device.clock.now_s())
        shown = Shown(
            "≈" * (quality is Quality.ESTIMATED) + digits,
            scale.unit,
            scale.speed_text(state.speed_steps_s) if is_fresh else "–",
            quality,
            state.homed,
            round(progress(state), 3) if state.moving else 0,
        )
        if shown != self.shown:
            if not state.moving:
                self.setAccessibleDescription(f"{shown.position} {shown.unit}, {quality}")
            self.shown = shown
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        shown, width = self.shown, self.width()
        small = QFontMetricsF(self._small)
        top = QRectF(0, 0, width, QFontMetricsF(self._big).height())
        bottom = QRectF(0, top.bottom(), width, small.height() * 1.25)
        room = width - small.horizontalAdvance(shown.unit) - GRID_PX
        big = QFont(self._big)
        big.setStrikeOut(shown.quality is Quality.STALE)
        if (needed := QFontMetricsF(big).horizontalAdvance(shown.position)) > room:
            big.setPointSizeF(max(big.pointSizeF() * room / needed * 0.97, 6))
        with QPainter(self) as painter:
            baseline = round(QFontMetricsF(self._big).ascent())
            painter.setFont(big)
            painter.setPen(tone_colour(_TONES[shown.quality]))
            painter.drawText(
                round(room - QFontMetricsF(big).horizontalAdvance(shown.position)), baseline, shown.position
            )
            painter.setFont(self._small)
            painter.setPen(tone_colour("muted"))
            painter.drawText(round(room) + GRID_PX, baseline, shown.unit)
            painter.setPen(tone_colour(""))
            painter.drawText(bottom, _RIGHT, shown.speed)
            painter.setFont(self.font())
            sureness = f"{shown.quality.capitalize()} · "
            painter.setPen(tone_colour(_TONES[shown.quality] or "muted"))
            painter.drawText(bottom, _LEFT, sureness)
            painter.setPen(tone_colour("good" if shown.homed else "muted"))
            beside = bottom.adjusted(self.fontMetrics().horizontalAdvance(sureness), 0, 0, 0)
            painter.drawText(beside, _LEFT, "✓ homed" if shown.homed else "not homed")
            bar = QRectF(0, self.height() - _BAR_PX, width, _BAR_PX)
            painter.fillRect(bar, tone_colour("window"))
            painter.fillRect(bar.adjusted(0, 0, -width * (1 - shown.done), 0), tone_colour("accent"))
