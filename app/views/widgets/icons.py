"""One set of icons: the 24x24 stroke drawings in `resources/icons`, in the theme's colours at any scale."""

from functools import cache, lru_cache

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QIcon, QIconEngine, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

from ...base.folders import RESOURCES
from .theme import tone_colour


@cache
def icon(name: str, tone: str = "") -> QIcon:
    """`name` is that of the file. `tone` is a name in `Colours`; none is the colour of text.

    It follows the theme by itself, and is drawn only when it is first shown.
    """
    return QIcon(_Engine(_drawings()[name], tone))


@cache
def _drawings() -> dict[str, bytes]:
    """All are read while the window is built, so that no later page waits for the disk."""
    return {path.stem: path.read_bytes() for path in (RESOURCES / "icons").glob("*.svg")}


@lru_cache(maxsize=512)
def _drawn(drawing: bytes, colour: str, side_px: int) -> QPixmap:
    picture = QPixmap(side_px, side_px)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        QSvgRenderer(drawing.replace(b"currentColor", colour.encode())).render(painter)
    return picture


class _Engine(QIconEngine):
    def __init__(self, drawing: bytes, tone: str) -> None:
        super().__init__()
        self._drawing, self._tone = drawing, tone

    def clone(self) -> QIconEngine:
        return _Engine(self._drawing, self._tone)

    def pixmap(self, size: QSize, mode: QIcon.Mode, state: QIcon.State) -> QPixmap:
        tone = {QIcon.Mode.Disabled: "muted", QIcon.Mode.Selected: "on_accent"}.get(mode, self._tone)
        if state is QIcon.State.On and mode is not QIcon.Mode.Disabled:  # a checked button is filled
            tone = "on_accent"
        colour = tone_colour(tone).name()
        return QPixmap(_drawn(self._drawing, colour, max(1, min(size.width(), size.height()))))

    def paint(self, painter: QPainter, rect: QRect, mode: QIcon.Mode, state: QIcon.State) -> None:
        side_px = min(rect.width(), rect.height())
        square = QRect(0, 0, side_px, side_px)
        square.moveCenter(rect.center())
        painter.drawPixmap(
            square, self.pixmap(square.size() * painter.device().devicePixelRatio(), mode, state)
        )
