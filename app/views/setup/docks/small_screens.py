"""On a small screen the docks give way before the controls do, and stay one click away."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow, QWidget

from ...widgets.theme import GRID_PX
from .bottom import BottomPanel
from .matrix import MatrixPanel

MATRIX_WIDTH_PX = 51 * GRID_PX
_LEAST_WIDTH_PX = 1270
_LEAST_WIDTH_WITH_EDITOR_PX = 1600
_LEAST_HEIGHT_PX = 680


class DockRoom:
    """In a narrow window the matrix is a tab at the bottom. In a low one the bottom folds to its tabs."""

    def __init__(self, window: QMainWindow, matrix: MatrixPanel, bottom: BottomPanel) -> None:
        dock = matrix.parentWidget()
        assert isinstance(dock, QDockWidget)
        self._window, self._matrix, self._matrix_dock, self._bottom = window, matrix, dock, bottom
        self._was_shown, self._was_squeezed = True, False

    def fit(self, *, shows_editor: bool) -> None:
        least_px = _LEAST_WIDTH_WITH_EDITOR_PX if shows_editor else _LEAST_WIDTH_PX
        self._place_matrix(as_tab=self._window.width() < least_px)
        if self._window.width() < _LEAST_WIDTH_PX:
            self._was_squeezed = True
        elif self._was_squeezed and self._matrix_dock.isVisible():  # Qt keeps the width it was squeezed to
            self._was_squeezed = False
            self._window.resizeDocks([self._matrix_dock], [MATRIX_WIDTH_PX], Qt.Orientation.Horizontal)
        self._bottom.set_foldable(self._window.height() < _LEAST_HEIGHT_PX)

    def restore(self) -> None:
        """This must come before the layout is saved or reset."""
        self._place_matrix(as_tab=False)
        self._bottom.set_foldable(False)

    def reveal(self, dock: QDockWidget, inner: QWidget) -> None:
        holder: QWidget | None = dock
        if dock is self._matrix_dock and self._is_tab():
            self._bottom.setCurrentWidget(self._matrix)
            holder = self._bottom.parentWidget()
        if holder is self._bottom.parentWidget():
            self._bottom.fold(False)
        if holder:
            holder.show()
        inner.setFocus()

    def _is_tab(self) -> bool:
        return self._bottom.indexOf(self._matrix) >= 0

    def _place_matrix(self, *, as_tab: bool) -> None:
        dock, bottom = self._matrix_dock, self._bottom
        if as_tab and not self._is_tab():
            self._was_shown = not dock.isHidden()
            bottom.setTabToolTip(bottom.insertTab(1, self._matrix, dock.windowTitle()), "Every lamp")
        elif self._is_tab() and not as_tab:
            if bottom.currentWidget() is self._matrix:
                bottom.setCurrentIndex(0)
            bottom.removeTab(bottom.indexOf(self._matrix))
            dock.setWidget(self._matrix)
            self._matrix.show()
            dock.setVisible(self._was_shown)
        if as_tab:  # It is hidden every time, since a change of mode shows the docks again.
            dock.hide()
