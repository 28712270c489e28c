"""A button for each saved position, in a space of their own so that a new one shifts nothing."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QPushButton, QScrollArea, QSizePolicy

from ....machine.axis import Axis, Origin
from ....machine.machine import Machine
from ....machine.motion import moves
from ....machine.position import saved_positions
from ....models.plain import caption
from ...widgets.controls import STRETCH, button, clear_layout, column, holder, set_unavailable, wrapped
from ...widgets.theme import GRID_PX

_LEAST_WIDTH_PX = 22 * GRID_PX
_PADDING_PX = 3 * GRID_PX
_SCROLL_BAR_PX = 2 * GRID_PX


class SavedButtons(QScrollArea):
    def __init__(self, machine: Machine, axis: Axis) -> None:
        super().__init__(widgetResizable=True)
        self._machine, self._axis = machine, axis
        self._shown: object = None
        self._grid = QGridLayout()
        self._grid.setSpacing(GRID_PX // 2)
        self._grid.setAlignment(Qt.AlignmentFlag.AlignLeft)
        self._buttons: list[QPushButton] = []
        self.setWidget(holder(column(self._grid, STRETCH)))
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumHeight(6 * GRID_PX)

    def refresh(self) -> None:
        axis, room_px = self._axis, self.width() - _SCROLL_BAR_PX
        if (now := (room_px, axis.readout, *axis.config.positions.items())) != self._shown:
            self._shown = now
            clear_layout(self._grid)
            columns = max(room_px // _LEAST_WIDTH_PX, 1)
            width_px = max(room_px // columns - self._grid.spacing(), 2 * _PADDING_PX)
            self._buttons = [self._button(name, width_px) for name in axis.config.positions]
            for place, each in enumerate(self._buttons):
                self._grid.addWidget(each, *divmod(place, columns))
        obstacle = self._machine.obstacle(moves.move_to(axis, axis.position, origin=Origin.HOME))
        for each in self._buttons:
            set_unavailable(each, obstacle)

    def _button(self, name: str, width_px: int) -> QPushButton:
        axis = self._axis
        tip = f"Go to {name}: {axis.readout.text(axis.scale.to_steps(axis.saved_position(name)))}"
        text = caption(wrapped(self.fontMetrics(), name, width_px - _PADDING_PX))
        start = self._machine.start
        saved = button(text, tip, lambda: start(saved_positions.go_to([axis], name)), moves=True)
        saved.setAccessibleName(f"Go to {name}")
        saved.setProperty("tight", True)
        saved.setFixedWidth(width_px)
        saved.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Minimum)
        # The theme's least height would let a second line be squeezed out.
        saved.setStyleSheet(f"min-height: {self.fontMetrics().size(0, text).height() + GRID_PX // 2}px")
        return saved
