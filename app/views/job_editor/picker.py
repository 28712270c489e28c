"""Choices as a block of buttons that covers a table.

A menu with rows for a finger would reach over the window's bar, and would swallow a first click on Halt.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent, QKeyEvent
from PySide6.QtWidgets import QFrame, QGridLayout, QSizePolicy, QWidget

from ...models.plain import caption
from ..widgets.controls import STRETCH, button, column, fit_lines, label, scrolling_on_card
from ..widgets.theme import GAP_PX, GRID_PX
from .controls import scroll_by_finger

_COLUMNS = 4


class Pick(NamedTuple):
    title: str
    tip: str
    run: Callable[[], object]


class Picker(QFrame):
    def __init__(self, over: QWidget, title: str, picks: Sequence[Pick], if_none: str) -> None:
        super().__init__(over)
        self._over = over
        self.setProperty("role", "picker")
        self.setAccessibleName(title)
        grid, choices = QGridLayout(), []
        grid.setSpacing(GAP_PX)
        room_px = over.width() // _COLUMNS - 3 * GRID_PX
        for index, pick in enumerate([*picks, Pick("Cancel", "Choose nothing (Esc)", lambda: None)]):
            # The middle of a long title goes, since like names differ at the end.
            text = caption(fit_lines(over.fontMetrics(), pick.title, room_px, 2, keep_end=True))
            choices.append(choice := button(text, pick.tip or pick.title, partial(self._choose, pick)))
            choice.setAccessibleName(pick.title)
            choice.setAutoDefault(True)  # so that Enter works it
            choice.setProperty("lines", 2)
            choice.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            grid.addWidget(choice, *divmod(index, _COLUMNS))
        area = scrolling_on_card(column(*([] if picks else [label(if_none, wrap=True)]), grid, STRETCH))
        scroll_by_finger(area)
        self.setLayout(column(label(title, "strong"), area, margin_px=GAP_PX))
        self.setGeometry(over.rect())
        self.show()
        choices[0].setFocus()

    def _choose(self, pick: Pick) -> object:
        self.dismiss()
        return pick.run()

    def dismiss(self) -> None:
        if self.isAncestorOf(self.window().focusWidget()):
            self._over.setFocus()
        self.hide()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """No key goes on to the table beneath."""
        if event.key() == Qt.Key.Key_Escape:
            self.dismiss()

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():
            self.deleteLater()
