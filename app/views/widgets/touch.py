"""Buttons that must know of a finger at once."""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QEventPoint, QTouchEvent
from PySide6.QtWidgets import QAbstractButton


class TouchPress(QObject):
    """Turns a touch into the button's `pressed` and `released`.

    Windows makes a mouse press of a still finger only when it lifts, and none at all of a second finger.
    """

    def __init__(self, button: QAbstractButton) -> None:
        super().__init__(button)
        self._button = button
        button.setAttribute(Qt.WidgetAttribute.WA_AcceptTouchEvents)
        button.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QTouchEvent) or not self._button.isEnabled():
            return False
        button = self._button
        if event.type() == QEvent.Type.TouchBegin:
            button.setDown(True)
            button.pressed.emit()
        elif button.isDown() and not (event.type() == QEvent.Type.TouchUpdate and self._is_held(event)):
            button.setDown(False)
            button.released.emit()
        event.accept()
        return True

    def _is_held(self, event: QTouchEvent) -> bool:
        return all(
            point.state() != QEventPoint.State.Released
            and self._button.rect().contains(point.position().toPoint())
            for point in event.points()
        )
