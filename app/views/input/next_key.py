"""The key, or the foot switch that sends one, which is a job's Start and Next. Held down, it acts once."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QKeyCombination, Qt
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QKeySequenceEdit, QWidget

from ...base.errors import InputError
from ...base.log import DONE, log
from ...base.preferences import Preferences
from ..widgets.controls import describe
from ..widgets.dialogs import ask
from ..widgets.tasks import run_reporting
from .stop_keys import ACTING_KEYS

_USUAL = "F9"
_TAKEN = {*ACTING_KEYS, Qt.Key.Key_unknown, Qt.Key.Key_Tab, Qt.Key.Key_Backtab, Qt.Key.Key_Backspace}


def _combination(text: str) -> QKeyCombination | None:
    keys = QKeySequence(text)
    if keys.count() != 1:
        return None
    combination: QKeyCombination = keys[0]  # type: ignore[index]
    return None if combination.key() in _TAKEN or text.isdigit() else combination


class NextKey:
    def __init__(self, window: QWidget, preferences: Preferences, press: Callable[[], object]) -> None:
        self._window, self._preferences, self._press = window, preferences, press
        self._is_down = False
        self._released_at_ms = 0
        if not (keys := _combination(preferences.next_key)):
            log.warning("%r cannot be the key for Next, so it is %s.", preferences.next_key, _USUAL)
            preferences.next_key = _USUAL
        self._keys = keys or QKeyCombination(Qt.Key.Key_F9)

    @property
    def name(self) -> str:
        return self._preferences.next_key

    def take(self, event: QKeyEvent) -> bool:
        """Every key event comes by. The result is True for a press of this key, which is then dealt with."""
        if event.key() != self._keys.key() or event.type() == QEvent.Type.ShortcutOverride:
            return False
        if event.type() == QEvent.Type.KeyRelease:
            if not event.isAutoRepeat():
                self._is_down, self._released_at_ms = False, event.timestamp()
            return False
        # X11 repeats a key as a release and a press at one instant. On a busy PC Qt takes them for real.
        is_repeat = self._is_down or event.isAutoRepeat() or 0 < event.timestamp() == self._released_at_ms
        self._is_down = True
        if not self._is_meant(event):
            return False
        if not is_repeat:
            run_reporting(self._press)
        return True

    def _is_meant(self, event: QKeyEvent) -> bool:
        focused = QApplication.focusWidget()
        is_typing = (
            focused and focused.testAttribute(Qt.WidgetAttribute.WA_InputMethodEnabled) and event.text()
        )
        return (
            event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier == self._keys.keyboardModifiers()
            and QApplication.activeWindow() is self._window
            and not (is_typing or QApplication.activePopupWidget())
        )

    async def rebind(self) -> None:
        field = describe(QKeySequenceEdit(), "Key", "Press the key or the foot switch")
        field.setMaximumSequenceLength(1)
        chosen = []

        def check() -> None:
            keys = field.keySequence()
            if keys.isEmpty():
                raise InputError("Press the foot switch first.")
            taken = [action.shortcut() for action in self._window.findChildren(QAction)]
            taken += (shortcut.key() for shortcut in self._window.findChildren(QShortcut))
            if not (combination := _combination(keys.toString())) or keys in taken:
                raise InputError(f"{keys.toString()} has another use.", "Set the switch to send another key.")
            chosen.append(combination)

        text = f"Start and Next are now {self.name}. Press the foot switch, or another key."
        if await ask(self._window, "Key for Next", text, ["Use it"], field, check=check, enter_accepts=True):
            self._keys = chosen[-1]
            self._preferences.next_key = QKeySequence(self._keys).toString()
            self._preferences.save()
            log.log(DONE, "%s is now Start and Next.", self.name)
