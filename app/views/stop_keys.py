"""Esc and Shift+Esc, seen before any dialog, menu or editor gets them."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QKeyEvent

_KEY_EVENTS = {QEvent.Type.KeyPress, QEvent.Type.KeyRelease, QEvent.Type.ShortcutOverride}


class StopKeys(QObject):
    """Install it on the application. `stop` is told whether to halt."""

    def __init__(self, parent: QObject, stop: Callable[[bool], None]) -> None:
        super().__init__(parent)
        self._stop = stop
        self._is_passing = False

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if (
            not isinstance(event, QKeyEvent)
            or event.key() != Qt.Key.Key_Escape
            or event.type() not in _KEY_EVENTS
        ):
            return False
        if event.type() == QEvent.Type.ShortcutOverride:
            event.accept()  # so that no shortcut takes the key
        elif event.type() == QEvent.Type.KeyRelease:
            self._is_passing = False
        elif not (self._is_passing or event.isAutoRepeat()):
            # One press comes by once for each widget that it visits, and must not count as a second Esc.
            self._is_passing = True
            QTimer.singleShot(0, self, self._rearm)
            self._stop(bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier))
        return False

    def _rearm(self) -> None:
        self._is_passing = False
