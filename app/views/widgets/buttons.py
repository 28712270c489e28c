"""The push button, and what keeps one that starts motion from being pressed by a slip."""

import time
from typing import ClassVar, NamedTuple

from PySide6.QtCore import QPoint, QRect, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QApplication, QPushButton, QWidget

from ...base.messages import Message
from ..input.stop_reach import global_area

_SAME_SPOT_PX = 4


class Click(NamedTuple):
    """In the screen's coordinates."""

    button_id: int
    area: QRect
    at: QPoint
    time_s: float


def note_click(widget: QWidget, at: QPoint) -> None:
    """For any control whose click can bring a button that moves under the pointer."""
    area = global_area(widget)
    Button.last_click = Click(id(widget), area, at, time.monotonic())


class Button(QPushButton):
    last_click: ClassVar[Click | None] = None
    obstacle: Message | str | None = None
    moves = False
    """Then Enter works it and Space does not, nor does the second half of a double click on another."""

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.moves and event.key() == Qt.Key.Key_Space:
            event.ignore()
        elif self.moves and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            if not event.isAutoRepeat():
                self.click()
        else:
            super().keyPressEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if not (self.moves and self._was_meant_for_another(event)):
            super().mousePressEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self.isDown():
            note_click(self, event.globalPosition().toPoint())
        super().mouseReleaseEvent(event)

    def _was_meant_for_another(self, event: QMouseEvent) -> bool:
        last = Button.last_click
        return bool(
            last
            and last.button_id != id(self)
            and (event.globalPosition().toPoint() - last.at).manhattanLength() <= _SAME_SPOT_PX
            and (time.monotonic() - last.time_s) * 1000 < QApplication.doubleClickInterval()
        )
