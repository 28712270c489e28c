"""Which screen fills the window: the technician's bench with its docks, or Operate, built on first use.

The workspace's mode decides what may be changed, and the screen follows it. But an operator may look at the
bench, and a technician may try a job, without the mode changing.
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QByteArray, QSize, Qt, QTimer
from PySide6.QtWidgets import QDockWidget, QLayout, QMainWindow, QWidget

from ...base.preferences import Preferences
from ..setup.docks.bottom import BottomPanel
from ..setup.docks.matrix import MatrixPanel
from ..setup.docks.small_screens import MATRIX_WIDTH_PX, DockRoom
from ..setup.docks.tree import TreePanel
from ..widgets.controls import column
from ..widgets.theme import GRID_PX

if TYPE_CHECKING:
    from ..operate.view import OperateView

_SETTLING_MS = 100
_ROOMY = QSize(1600, 940)
_DOCKING = QDockWidget.DockWidgetFeature.DockWidgetClosable | QDockWidget.DockWidgetFeature.DockWidgetMovable
"""A dock does not float, since a window of its own could cover Halt."""
_Area = Qt.DockWidgetArea


class Screens(QWidget):
    def __init__(self, window: QMainWindow, bench: QWidget, build: Callable[[], "OperateView"]) -> None:
        super().__init__()
        self.operate: OperateView | None = None
        self.docks: dict[QDockWidget, QWidget] = {}
        """Each has the widget in it that takes the keyboard."""
        self._window, self._bench, self._build = window, bench, build
        self._dock_state: QByteArray | None = None
        """The bench's layout is kept here while Operate is shown."""
        self._layout = column(bench)
        self.setLayout(self._layout)
        window.setCentralWidget(self)

    def add_docks(self, tree: TreePanel, matrix: MatrixPanel, bottom: BottomPanel) -> None:
        for title, panel, inner in (
            ("Devices", tree, tree.view),
            ("Limits and I/O", matrix, matrix.view),
            ("Traces and messages", bottom, bottom.tabBar()),
        ):
            dock = QDockWidget(title, self._window, features=_DOCKING)
            dock.setObjectName(title)
            dock.setWidget(panel)
            self.docks[dock] = inner
        dock.setTitleBarWidget(QWidget())  # its tabs are title enough, and height is scarce
        self.room = DockRoom(self._window, matrix, bottom)

    def reset_layout(self) -> None:
        window, (left, right, bottom) = self._window, self.docks
        areas = _Area.LeftDockWidgetArea, _Area.RightDockWidgetArea, _Area.BottomDockWidgetArea
        for dock, area in zip(self.docks, areas, strict=True):
            window.addDockWidget(area, dock)
            dock.show()
        window.resizeDocks([left, right], [34 * GRID_PX, MATRIX_WIDTH_PX], Qt.Orientation.Horizontal)
        bottom_px = max(window.height() * 2 // 3 - 310, 20 * GRID_PX)
        window.resizeDocks([bottom], [bottom_px], Qt.Orientation.Vertical)

    def restore_layout(self, preferences: Preferences) -> None:
        window = self._window
        size = window.screen().availableSize().boundedTo(_ROOMY)
        window.resize(size)
        if size != _ROOMY:
            window.setWindowState(Qt.WindowState.WindowMaximized)
        self.reset_layout()
        window.restoreGeometry(preferences.window_geometry)
        window.restoreState(preferences.dock_layout)

    def save_layout(self, preferences: Preferences) -> None:
        preferences.dock_layout = bytes(self._bench_layout().data())
        preferences.window_geometry = bytes(self._window.saveGeometry().data())
        preferences.save()

    def _bench_layout(self) -> QByteArray:
        if self._dock_state is not None:
            return self._dock_state
        self.room.restore()
        return self._window.saveState()

    @property
    def shown_operate(self) -> "OperateView | None":
        return None if self._dock_state is None else self.operate

    def show_operate(self) -> "OperateView":
        if not self.operate:
            self.operate = self._build()
            self.operate.hide()
            self._layout.addWidget(self.operate)
        if self._dock_state is None:
            self._window.setFocus()  # or it would hop to some key of the new screen
            self._dock_state = self._bench_layout()
            for each in (self._bench, *self.docks):
                each.hide()
            self.operate.show()
        return self.operate

    def show_bench(self) -> None:
        if self.operate and self._dock_state is not None:
            self._window.setFocus()
            self.operate.hide()
            # While the docks come back and give way, they must not push a small window off the screen.
            layout = self._window.layout()
            assert layout
            layout.setSizeConstraint(QLayout.SizeConstraint.SetNoConstraint)
            self._bench.show()
            self._window.restoreState(self._dock_state)
            self.room.fit(shows_editor=False)
            constrain = partial(layout.setSizeConstraint, QLayout.SizeConstraint.SetDefaultConstraint)
            QTimer.singleShot(_SETTLING_MS, self, constrain)
            self._dock_state = None
