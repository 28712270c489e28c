"""The bench's jog keys: one axis, in a line."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QPushButton, QSizePolicy

from ....machine.axis import Axis
from ....machine.machine import Machine
from ....models.jogging import JogControl
from ....session.jogging import SIZE_COUNT
from ...input.jog_frame import HOLD_TIP, STEP_TIP, WAY_WORDS, JogFrame
from ...widgets.controls import button, describe, keep_place, label, row
from ...widgets.fitted_text import RIGHT
from ...widgets.theme import GAP_PX, GRID_PX

_GLOVE_PX = 6 * GRID_PX
_SIZE_KEY_PX = _GLOVE_PX + GAP_PX


def _key(icon: str, name: str, tip: str) -> QPushButton:
    key = describe(button("", tip, icon=icon, moves=True), name, tip)
    key.setIconSize(QSize(3 * GRID_PX, 3 * GRID_PX))
    return key


class JogPad(JogFrame[QPushButton]):
    def __init__(self, machine: Machine, axis: Axis, jog: JogControl) -> None:
        sizes = [button("", "") for _ in range(SIZE_COUNT)]
        super().__init__(machine, jog, sizes)
        self._axis = axis
        self.jogging.use_axes((axis,))
        self.steps, self.holds = {}, {}
        for direction, icon in ((-1, "double-left"), (1, "double-right")):
            word = WAY_WORDS[direction]
            self.steps[direction] = _key(word, f"Step towards {word}", STEP_TIP)
            self.holds[direction] = _key(icon, f"Jog towards {word}", HOLD_TIP)
            self.holds[direction].pressed.connect(self.setFocus)
            self._add_keys((0, direction), self.steps[direction], self.holds[direction])
        tip = f"Stop this axis. {axis.device.kind.stop_advice}".strip()
        self.stop = describe(button("Stop", tip, self.jogging.stop, "danger"), "Stop this axis", tip)
        keys = (self.holds[-1], self.steps[-1], self.stop, self.steps[1], self.holds[1])
        for each in (*keys, *sizes):
            each.setProperty("tight", True)
            each.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for each in keys:
            each.setProperty("big", True)
            each.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            each.setMinimumWidth((8 if each is self.stop else 7) * GRID_PX)
            keep_place(each)
        for each in sizes:
            each.setFixedSize(_SIZE_KEY_PX, _GLOVE_PX)
        self._size_title = label(role="caption")
        self._size_title.setFixedWidth(self.fontMetrics().horizontalAdvance("Step, turns") + GAP_PX)
        self._size_title.setAlignment(RIGHT)
        line = (*keys, self._size_title, row(*sizes, gap_px=2))
        self.setLayout(row(*line, margin_px=2, gap_px=GAP_PX, grow=dict.fromkeys(keys, 1)))
        for each in (*self.holds.values(), self.stop):
            each.setVisible(axis.device.kind.can_stop)

    def _show_size(self, key: QPushButton, text: str) -> None:
        key.setText(text)
        key.setFixedWidth(max(key.fontMetrics().horizontalAdvance(text) + 2 * GRID_PX, _SIZE_KEY_PX))

    def refresh(self) -> None:
        super().refresh()
        title = "Steps" if self._axis.setup.unit == "steps" else f"Step, {self._axis.readout.unit}"
        self._size_title.setText(f"{title}\nKeys live" if self.hasFocus() else title)
