"""Text that takes the size its room allows, so that it is large where it can be and is never cut."""

from functools import lru_cache
from typing import NamedTuple

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QFont, QFontMetrics, QPainter, QPaintEvent
from PySide6.QtWidgets import QApplication, QSizePolicy, QWidget

from ...models.plain import tooltip
from . import icons
from .theme import tone_colour

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter
SMALLEST_PX = 10


class Fit(NamedTuple):
    font: QFont
    wrapping: int
    is_whole: bool


def sized_font(size_px: int, *, bold: bool = False) -> QFont:
    font = QFont(QApplication.font())
    font.setPixelSize(size_px)
    font.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
    return font


@lru_cache(maxsize=2048)
def fit(text: str, width_px: int, height_px: int, most_px: int, bold: bool = False) -> Fit:
    """The largest type in which it fits. A word is broken only if nothing else will do."""
    for wrapping in (Qt.TextFlag.TextWordWrap.value, Qt.TextFlag.TextWrapAnywhere.value):
        for size_px in range(max(most_px, SMALLEST_PX), SMALLEST_PX - 1, -1):
            font = sized_font(size_px, bold=bold)
            needed = QFontMetrics(font).boundingRect(QRect(0, 0, width_px, 0), wrapping, text)
            if needed.width() <= width_px and needed.height() <= height_px:
                return Fit(font, wrapping, True)
    return Fit(font, wrapping, False)


class Words(NamedTuple):
    """Plain text, and where and how it is drawn."""

    text: str
    area: QRect
    most_px: int
    tone: str = ""
    bold: bool = False
    align: Qt.AlignmentFlag = LEFT

    @property
    def fit(self) -> Fit:
        return fit(self.text, self.area.width(), self.area.height(), self.most_px, self.bold)

    @property
    def width_px(self) -> int:
        return min(QFontMetrics(self.fit.font).horizontalAdvance(self.text), self.area.width())

    def draw(self, painter: QPainter) -> None:
        if self.text:
            font, wrapping, is_whole = self.fit
            painter.setFont(font)
            painter.setPen(tone_colour(self.tone))
            align = self.align if is_whole else Qt.AlignmentFlag.AlignTop
            painter.drawText(self.area, align.value | wrapping, self.text)


class FittedLabel(QWidget):
    """Its size never depends on its text, so no message shifts a button under a finger."""

    def __init__(self, most_px: int, *, bold: bool = False, align: Qt.AlignmentFlag = LEFT) -> None:
        super().__init__()
        self.most_px = most_px
        self._bold, self._align = bold, align
        self._text = self._tone = ""
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def text(self) -> str:
        return self._text

    def show_text(self, text: str, tone: str = "") -> None:
        if (text, tone) != (self._text, self._tone):
            self._text, self._tone = text, tone
            self.setAccessibleName(text)
            self.setToolTip(tooltip(text))
            self.update()

    def words(self) -> list[Words]:
        return [Words(self._text, self.rect(), self.most_px, self._tone, self._bold, self._align)]

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self.words()[0].draw(painter)


class Sign(QWidget):
    """An icon beside a message, so that its tone is told by shape too."""

    def __init__(self, side_px: int) -> None:
        super().__init__()
        self._shown = "info", "muted"
        self.setFixedSize(side_px, side_px)

    def show_icon(self, name: str, tone: str) -> None:
        if (name, tone) != self._shown:
            self._shown = name, tone
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            icons.icon(*self._shown).paint(painter, self.rect())
