"""The large position and speed read-out. It looks as sure as its reading is."""

from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QFont, QFontMetricsF, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from ....devices.state import Quality
from ....machine.axis import Axis
from ....session.readings import QUALITY_TONES, AxisReading, pace_of, reading_of
from ...widgets.controls import describe
from ...widgets.fitted_text import LEFT, RIGHT
from ...widgets.theme import GRID_PX, fixed_font, tone_colour

_TIP = (
    "Measured: counted by the controller.\nEstimated (≈): worked out from the time.\n"
    "Remembered: counted on from the last connection.\n"
    "Stale (struck through): not read for a second.\nUnknown: steps went uncounted."
)
_BAR_PX = 5
_MOST_GROWTH = 1.9
_SPEED_LETTERS = 10
"""With less room than this under the digits, the speed goes beside them."""


def _fitted(font: QFont, text: str, room_px: float) -> QFont:
    """A number is never cut short: it shrinks."""
    fitted = QFont(font)
    if (needed_px := QFontMetricsF(font).horizontalAdvance(text)) > max(room_px, 0):
        fitted.setPointSizeF(max(font.pointSizeF() * room_px / needed_px * 0.97, 6))
    return fitted


class ReadoutPanel(QWidget):
    def __init__(self, axis: Axis, point_size: int, *, bare: bool = False) -> None:
        """A `bare` one shows the position alone, with no line under it."""
        super().__init__()
        self.shown, self._pace = AxisReading(), ("", 0.0)
        self._axis, self._point_size, self._is_bare = axis, point_size, bare
        self._set_fonts(point_size)
        big, small = QFontMetricsF(self._big), QFontMetricsF(self._small)
        below_px = 0 if bare else small.height() * 1.25 + 2 * _BAR_PX
        digits_px = big.horizontalAdvance("0" * (6 if bare else 9))
        self._least = QSize(round(digits_px), round(big.height() + below_px))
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
        axis, readout = self._axis, self._axis.readout
        shown, pace = reading_of(axis, readout), pace_of(axis, readout)
        if (shown, pace) != (self.shown, self._pace):
            if not axis.state.moving:
                self.setAccessibleDescription(str(shown))
            self.shown, self._pace = shown, pace
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        shown, (speed, done), width = self.shown, self._pace, self.width()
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
            painter.setPen(tone_colour(shown.tone))
            left_px = round(room - QFontMetricsF(big).horizontalAdvance(shown.position))
            painter.drawText(left_px, baseline, shown.position)
            painter.setFont(self._small)
            painter.setPen(tone_colour("muted"))
            painter.drawText(round(room) + GRID_PX, baseline, shown.unit)
            if self._is_bare:
                return
            free = self._draw_standing(painter, bottom)
            if free.width() >= small.horizontalAdvance("0" * _SPEED_LETTERS):
                self._draw_speed(painter, speed, free, RIGHT)
            else:
                self._draw_speed(painter, speed, QRectF(0, top.top(), left_px - GRID_PX, big_px), LEFT)
            bar = QRectF(0, self.height() - _BAR_PX, width, _BAR_PX)
            painter.fillRect(bar, tone_colour("window"))
            painter.fillRect(bar.adjusted(0, 0, -width * (1 - done), 0), tone_colour("accent"))

    def _draw_standing(self, painter: QPainter, line: QRectF) -> QRectF:
        """It returns the part of the line that is still free."""
        shown, free = self.shown, QRectF(line)
        parts = (
            (f"{shown.origin} · ", ""),
            (f"{shown.reference.text} · ", shown.reference.tone),
            (f"{shown.quality}  ", QUALITY_TONES.get(shown.quality, "muted")),
        )
        font = _fitted(self.font(), "".join(words for words, _ in parts).rstrip(), line.width())
        painter.setFont(font)
        for words, tone in parts:
            painter.setPen(tone_colour(tone))
            painter.drawText(free, LEFT, words)
            free.adjust(QFontMetricsF(font).horizontalAdvance(words), 0, 0, 0)
        return free

    def _draw_speed(self, painter: QPainter, speed: str, room: QRectF, align: Qt.AlignmentFlag) -> None:
        """It is left out where even the smallest type would run into the position."""
        font = _fitted(self._small, speed, room.width())
        if speed and QFontMetricsF(font).horizontalAdvance(speed) <= room.width():
            painter.setFont(font)
            painter.setPen(tone_colour(""))
            painter.drawText(room, align, speed)
