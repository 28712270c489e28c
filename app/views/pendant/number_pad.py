"""A number pad as a pendant. No PC tells one from a keyboard's own, so every number pad counts."""

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QWidget

from ...pendant.controls import PendantReading
from ..widgets.theme import application

_Key = Qt.Key
# Each control and level, by the keys that it sends with Num Lock on and off.
_KEYS = {
    ("0", 1): (_Key.Key_0, _Key.Key_Insert),
    ("1_3", -1): (_Key.Key_1, _Key.Key_End),
    ("2_8", -1): (_Key.Key_2, _Key.Key_Down),
    ("1_3", 1): (_Key.Key_3, _Key.Key_PageDown),
    ("4_6", -1): (_Key.Key_4, _Key.Key_Left),
    ("5", 1): (_Key.Key_5, _Key.Key_Clear),
    ("4_6", 1): (_Key.Key_6, _Key.Key_Right),
    ("7", 1): (_Key.Key_7, _Key.Key_Home),
    ("2_8", 1): (_Key.Key_8, _Key.Key_Up),
    ("9", 1): (_Key.Key_9, _Key.Key_PageUp),
    ("point", 1): (_Key.Key_Period, _Key.Key_Comma, _Key.Key_Delete),
    ("divide", 1): (_Key.Key_Slash,),
    ("times", 1): (_Key.Key_Asterisk,),
    ("minus", 1): (_Key.Key_Minus,),
    ("plus", 1): (_Key.Key_Plus,),
    ("enter", 1): (_Key.Key_Enter,),
}
_CONTROLS = {key.value: control for control, keys in _KEYS.items() for key in keys}
_REPEAT_FOLLOWS_MS = 20
"""X11 repeats a key as a release and a press at one instant, which Qt on a busy PC takes for real."""


class NumberPad(QObject):
    """It takes the keys even from a text field, where 4, 0 and Enter would go to 40 with no dead-man."""

    changed = Signal()

    def __init__(self, sign: QWidget) -> None:
        """While the sign is out of sight, as in the job editor, the keys are ordinary keys."""
        super().__init__()
        self._sign = sign
        self._levels: dict[str, float] = {}
        self._last_release = (0, 0)
        """Its key and its time."""
        self._releasing = QTimer(self, interval=_REPEAT_FOLLOWS_MS, singleShot=True)
        self._releasing.timeout.connect(self._release)
        application().installEventFilter(self)
        application().focusWindowChanged.connect(self._forget_keys)

    def close(self) -> None:
        self._releasing.stop()
        application().removeEventFilter(self)
        application().focusWindowChanged.disconnect(self._forget_keys)

    def read(self) -> PendantReading | None:
        """None while the keys go elsewhere."""
        if QApplication.activeWindow() and self._sign.isVisible():
            return PendantReading(self, dict(self._levels))
        self._levels.clear()
        return None

    def _forget_keys(self) -> None:
        """Their release may go unseen."""
        self._levels.clear()
        self.changed.emit()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QKeyEvent) or not self._sign.isVisible():
            return False
        if event.key() not in _CONTROLS or not event.modifiers() & Qt.KeyboardModifier.KeypadModifier:
            return False
        event.accept()  # so that no shortcut takes the key
        if event.type() != QEvent.Type.ShortcutOverride:
            self._note(event)
        return True

    def _note(self, event: QKeyEvent) -> None:
        stamp, is_press = (event.key(), event.timestamp()), event.type() == QEvent.Type.KeyPress
        if is_press and event.timestamp() and stamp == self._last_release:
            self._releasing.stop()
        elif not event.isAutoRepeat():
            if self._releasing.isActive():
                self._release()
            if is_press:
                self._press(*_CONTROLS[event.key()])
            else:
                self._last_release = stamp
                self._releasing.start()

    def _press(self, control: str, level: int) -> None:
        if self._levels.get(control) == -level:  # both ways at once
            self._levels.clear()
        else:
            self._levels[control] = level
        self.changed.emit()

    def _release(self) -> None:
        self._releasing.stop()
        self._levels.pop(_CONTROLS[self._last_release[0]][0], None)
        self.changed.emit()
