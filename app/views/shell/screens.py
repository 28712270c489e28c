"""Which screen fills the window: the technician's bench with its docks, or Operate, built on first use.

The workspace's mode decides what may be changed, and the screen follows it. But an operator may look at the
bench, and a technician may try a job, without the mode changing.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtCore import QByteArray, QTimer
from PySide6.QtWidgets import QDockWidget, QLayout, QMainWindow, QWidget

from ..setup.docks.small_screens import DockRoom
from ..widgets.controls import column

if TYPE_CHECKING:
    from ..operate.view import OperateView

_SETTLING_MS = 100


class Screens(QWidget):
    def __init__(self, window: QMainWindow, bench: QWidget, build: Callable[[], "OperateView"]) -> None:
        super().__init__()
        self.operate: OperateView | None = None
        self._window, self._bench, self._build = window, bench, build
        self._dock_state: QByteArray | None = None
        self._layout = column(bench)
        self.setLayout(self._layout)

    @property
    def shown_operate(self) -> "OperateView | None":
        return None if self._dock_state is None else self.operate

    def dock_state(self) -> QByteArray:
        """As the bench has them."""
        return self._window.saveState() if self._dock_state is None else self._dock_state

    def show_operate(self, room: DockRoom) -> "OperateView":
        if not self.operate:
            self.operate = self._build()
            self.operate.hide()
            self._layout.addWidget(self.operate)
        if self._dock_state is None:
            self._window.setFocus()  # or it would hop to some key of the new screen
            room.restore()
            self._dock_state = self._window.saveState()
            for each in (self._bench, *self._window.findChildren(QDockWidget)):
                each.hide()
            self.operate.show()
        return self.operate

    def show_bench(self, room: DockRoom) -> None:
        if self.operate and self._dock_state is not None:
            self._window.setFocus()
            self.operate.hide()
            # While the docks come back and give way, they must not push a small window off the screen.
            layout = self._window.layout()
            assert layout
            layout.setSizeConstraint(QLayout.SizeConstraint.SetNoConstraint)
            self._bench.show()
            self._window.restoreState(self._dock_state)
            room.fit(shows_editor=False)
            QTimer.singleShot(
                _SETTLING_MS,
                self,
                lambda: layout.setSizeConstraint(QLayout.SizeConstraint.SetDefaultConstraint),
            )
            self._dock_state = None
