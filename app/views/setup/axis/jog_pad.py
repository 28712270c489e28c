"""Step and hold-to-jog, by mouse and keyboard. Arrow keys move the axis only while this has the focus."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QButtonGroup, QPushButton, QSizePolicy

from ....machine.axis import Axis
from ....machine.machine import Machine
from ....machine.motion import moves
from ....machine.position.readouts import jog_size_text
from ....machine.safety.gate import moving
from ....models.jogging import JogControl
from ...input.jog_frame import JogFrame
from ...widgets.controls import button, column, describe, keep_place, label, row, set_unavailable
from ...widgets.tasks import run_reporting
from ...widgets.theme import GRID_PX

_DIRECTIONS = {Qt.Key.Key_Left.value: -1, Qt.Key.Key_Right.value: 1}
_SIZES = {Qt.Key.Key_Down.value: -1, Qt.Key.Key_Up.value: 1}
_WORDS = {-1: "minus", 1: "plus"}
_KEYS_TIP = (
    "Click here, or press Ctrl+J, for the arrow keys.\n"
    "Left and Right step, and with Shift they jog while held. Up and Down change the step size. Space stops."
)
_GLOVE_PX = 6 * GRID_PX
_SIZE_KEY_PX = _GLOVE_PX + GRID_PX // 2


class JogPad(JogFrame):
    def __init__(self, machine: Machine, axis: Axis, jog: JogControl) -> None:
        super().__init__(jog)
        self._machine, self._axis = machine, axis
        self._sizes: tuple[Fraction, ...] = ()
        self.setProperty("role", "pad")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        describe(self, "Jog keys", _KEYS_TIP)
        self.holds = {-1: self._hold_button(-1, "double-left"), 1: self._hold_button(1, "double-right")}
        self.steps = {
            way: self._big(
                icon, f"Step towards {_WORDS[way]}", "Move by the step size", partial(self._step, way)
            )
            for way, icon in ((-1, "minus"), (1, "plus"))
        }
        self.stop = describe(
            button("Stop", "", lambda: machine.stop([axis]), "danger"), "Stop this axis", "Stop this axis"
        )
        for each in (*self.holds.values(), *self.steps.values(), self.stop):
            each.setProperty("big", True)
            each.setProperty("tight", True)
            each.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            each.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            each.setMinimumWidth(7 * GRID_PX)
            keep_place(each)
        self.stop.setMinimumWidth(8 * GRID_PX)
        self._size_group = QButtonGroup(self)
        self._size_title = label(role="caption")
        self._size_title.setFixedWidth(self.fontMetrics().horizontalAdvance("Step, turns") + GRID_PX // 2)
        self._size_title.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        line = row(self.holds[-1], self.steps[-1], self.stop, self.steps[1], self.holds[1])
        for index in range(line.count()):
            line.setStretch(index, 1)
        line.setSpacing(GRID_PX // 2)
        line.addWidget(self._size_title)
        sizes = row()
        sizes.setSpacing(2)
        for index in range(4):
            size = button("", "The distance of one step")
            size.setCheckable(True)
            size.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            size.setFixedSize(_SIZE_KEY_PX, _GLOVE_PX)
            size.setProperty("tight", True)
            self._size_group.addButton(size, index)
            sizes.addWidget(size)
        line.addLayout(sizes)
        self._size_group.button(1).setChecked(True)
        self.setLayout(column(line, margin_px=2))
        kind = axis.device.kind
        for each in (*self.holds.values(), self.stop):
            each.setVisible(kind.can_stop)

    def _big(self, icon: str, name: str, tip: str, on_click: Callable[[], object] | None) -> QPushButton:
        pressed = describe(button("", tip, on_click, icon=icon, moves=True), name, tip)
        pressed.setIconSize(QSize(3 * GRID_PX, 3 * GRID_PX))
        return pressed

    def _hold_button(self, direction: int, icon: str) -> QPushButton:
        held = self._big(icon, f"Jog towards {_WORDS[direction]}", "Moves for as long as it is held", None)
        held.pressed.connect(lambda: self._press(direction))
        held.released.connect(self._release)
        return held

    def refresh(self) -> None:
        axis = self._axis
        if (sizes := axis.readout.jog_sizes()) != self._sizes:
            self._sizes = sizes
            for index, size in enumerate(sizes):
                key, text = self._size_group.button(index), jog_size_text(size)
                describe(key, f"Step size {text}", "The distance of one step")
                key.setText(text)
                key.setFixedWidth(max(key.fontMetrics().horizontalAdvance(text) + 2 * GRID_PX, _SIZE_KEY_PX))
        title = "Steps" if axis.setup.unit == "steps" else f"Step, {axis.readout.unit}"
        self._size_title.setText(f"{title}\nKeys live" if self.hasFocus() else title)
        # Not disabled while the axis moves, since that would end the hold that moves it.
        obstacle = "" if axis.is_busy else self._machine.obstacle(moving([axis], "Jogging"))
        for each in (*self.holds.values(), *self.steps.values()):
            set_unavailable(each, obstacle)

    def _step(self, direction: int) -> object:
        size = self._axis.readout.jog_sizes()[self._size_group.checkedId()]
        return self._machine.start(moves.move_by_hand(self._axis, direction * size))

    def _press(self, direction: int) -> None:
        self.setFocus()
        self._is_holding = True
        run_reporting(lambda: self._jog.press(self._axis, direction))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, modifiers = event.key(), event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier
        if event.isAutoRepeat() and key in _DIRECTIONS:
            return
        if self._is_holding:
            self._release()
        elif key in _DIRECTIONS and modifiers == Qt.KeyboardModifier.ShiftModifier:
            self._press(_DIRECTIONS[key])
        elif key in _DIRECTIONS and not modifiers:
            run_reporting(lambda: self._step(_DIRECTIONS[key]))
        elif key in _SIZES:
            self._size_group.button(min(max(self._size_group.checkedId() + _SIZES[key], 0), 3)).setChecked(
                True
            )
        elif key == Qt.Key.Key_Space:
            self.stop.click()
        else:
            super().keyPressEvent(event)
