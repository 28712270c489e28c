"""Keys for a panel without a keyboard. They type into whichever cell or field has the focus."""

from functools import partial

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QGridLayout, QLineEdit, QSizePolicy, QTableView, QWidget

from ..widgets.controls import button
from ..widgets.theme import GAP_PX
from .controls import tool

_KEYS = ("789/", "456 ", "123-", "0.")
_NAMES = {" ": "Space", "-": "−"}


class Digits(QWidget):
    def __init__(self, within: QWidget) -> None:
        super().__init__()
        self._within = within
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(GAP_PX)
        for line, texts in enumerate(_KEYS):
            for place, text in enumerate(texts):
                name = _NAMES.get(text, text)
                press = partial(self._press, Qt.Key(ord(text)), text)
                grid.addWidget(button(name, f"Type {name}", press), line, place)
        erase, enter = partial(self._press, Qt.Key.Key_Backspace), partial(self._press, Qt.Key.Key_Return)
        grid.addWidget(tool("Backspace", "Take back a key", erase, "backspace"), 3, 2)
        grid.addWidget(tool("Enter", "Go on to the next", enter, "enter"), 3, 3)
        for key in self.findChildren(QWidget):
            key.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the keyboard has these keys itself
            key.setProperty("tight", True)
            key.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def _press(self, key: Qt.Key, text: str = "") -> None:
        """The key never goes to a button, which Enter or Space would work."""
        target = self._within.window().focusWidget()
        if isinstance(target, QLineEdit | QTableView) and self._within.isAncestorOf(target):
            event = QKeyEvent(QEvent.Type.KeyPress, key, Qt.KeyboardModifier.NoModifier, text)
            QApplication.sendEvent(target, event)
