"""Keys seen before any dialog, menu or editor gets them: Esc stops, and a held key acts only once."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QAbstractButton, QDialog, QLineEdit, QWidget

from .stop_reach import StopReach

_KEY_EVENTS = {QEvent.Type.KeyPress, QEvent.Type.KeyRelease, QEvent.Type.ShortcutOverride}
_ENTER = {Qt.Key.Key_Return, Qt.Key.Key_Enter}
_ARROWS = {Qt.Key.Key_Left, Qt.Key.Key_Right, Qt.Key.Key_Up, Qt.Key.Key_Down}
ACTING_KEYS = {*_ENTER, *_ARROWS, Qt.Key.Key_Space, Qt.Key.Key_Escape}
_FRAME_EVENTS = {
    QEvent.Type.NonClientAreaMouseButtonPress,
    QEvent.Type.NonClientAreaMouseButtonDblClick,
    QEvent.Type.Move,
    QEvent.Type.Resize,
    QEvent.Type.WindowStateChange,
}


class StopKeys(QObject):
    """Install it on the application. `stop` is told whether to halt. `take` may keep any other key."""

    def __init__(
        self,
        parent: QObject,
        stop: Callable[[bool], None],
        take: Callable[[QKeyEvent], bool],
        reach: StopReach,
    ) -> None:
        super().__init__(parent)
        self._stop, self._take, self._reach = stop, take, reach
        self._is_passing = False
        self._last_release: tuple[int, int] | None = None
        self._held_arrows: dict[int, Qt.KeyboardModifier] = {}
        """Each has the modifiers that it went down with."""

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QKeyEvent) or event.type() not in _KEY_EVENTS:
            return self._reach.take(watched, event)
        if event.key() not in ACTING_KEYS:
            return self._take(event)
        if self._would_act_again(watched, event):
            return True
        if event.key() != Qt.Key.Key_Escape:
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

    def _would_act_again(self, watched: QObject, event: QKeyEvent) -> bool:
        stamp = event.key(), event.timestamp()
        if event.type() == QEvent.Type.KeyRelease:
            self._last_release = stamp if event.timestamp() else None
            if not event.isAutoRepeat():
                self._held_arrows.pop(event.key(), None)
        if event.type() != QEvent.Type.KeyPress:
            return False
        if event.isAutoRepeat():  # Qt would start Move by, or accept a dialog, again with each one
            return event.key() in _ENTER and isinstance(watched, QLineEdit | QAbstractButton | QDialog)
        if event.key() in _ARROWS:
            # On Windows, once Shift comes up, Qt gives the arrow's next repeat as a press: a step, unasked.
            first_modifiers = self._held_arrows.setdefault(event.key(), event.modifiers())
            if event.modifiers() != first_modifiers:
                return True
        # X11 repeats a key as a release and a press at one instant. On a busy PC Qt takes them for real.
        return stamp == self._last_release

    def _rearm(self) -> None:
        self._is_passing = False


class FrameWatch(QObject):
    """Ends a hold when the window's frame is used: Windows then keeps the keys, their release too."""

    def __init__(self, window: QWidget, release: Callable[[], None]) -> None:
        super().__init__(window)
        self._release = release
        window.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in _FRAME_EVENTS:
            self._release()
        return False
