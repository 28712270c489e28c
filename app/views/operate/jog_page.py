"""Step and hold-to-jog, by finger, mouse or arrow keys: one axis in a line, or X and Y in a cross."""

import re
from collections.abc import Sequence
from fractions import Fraction
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QButtonGroup

from ...machine.axis import Axis
from ...machine.machine import Machine
from ...machine.motion import homing, moves
from ...machine.position.readouts import jog_size_text
from ...machine.safety.gate import Needs, moving
from ...models.jogging import JogControl
from ..input.jog_frame import JogFrame
from ..widgets.controls import describe, row, set_unavailable
from ..widgets.fitted_text import CENTRE, FittedLabel
from ..widgets.position_dialog import say_where_it_stands, untold
from ..widgets.tasks import run_reporting
from ..widgets.theme import GRID_PX
from ..widgets.touch import TouchPress
from .keys import Key, key_grid

Way = tuple[int, int]
"""Which of the pad's two axes, and the direction."""

_ARROWS: dict[int, Way] = {
    Qt.Key.Key_Left.value: (0, -1),
    Qt.Key.Key_Right.value: (0, 1),
    Qt.Key.Key_Down.value: (1, -1),
    Qt.Key.Key_Up.value: (1, 1),
}
_ICONS = {(0, -1): "left", (0, 1): "right", (1, -1): "down", (1, 1): "up"}
_WORDS = {-1: "minus", 1: "plus"}
_SIGNS = {-1: "−", 1: "+"}
_USUAL_SIZE = 1
_TIP = "While this has the keyboard (Ctrl+J), the arrow keys step, with Shift they jog, and Space stops."


def pad_axes(axis: Axis, shown: Sequence[Axis]) -> tuple[Axis, ...]:
    """X and Y, if it is one of a pair such as "Table X" and "Table Y", or of the only two. Else itself."""
    straight = [each for each in shown if not each.setup.rotary and each.setup.unit == axis.setup.unit]
    by_name = {each.name.casefold(): each for each in straight}
    name = axis.name.casefold()
    pair = tuple(by_name.get(re.sub(r"\b[xy]\b", letter, name)) for letter in "xy")
    if pair[0] and pair[1] and pair[0] is not pair[1]:
        return pair[0], pair[1]
    return tuple(straight) if len(shown) == len(straight) == 2 else (axis,)


class JogPage(JogFrame):
    def __init__(self, machine: Machine, jog: JogControl) -> None:
        super().__init__(jog)
        self.axes: tuple[Axis, ...] = ()
        self._machine = machine
        self._sizes: tuple[Fraction, ...] = ()
        self._size_numbers: dict[tuple[Axis, ...], int] = {}
        """Of the key last chosen for these axes. On others, the same key can be ten times as far."""
        self.setProperty("role", "pad")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        describe(self, "Jog keys", _TIP)
        self.steps = {
            way: Key("", "Move by the step size", partial(self._step, way), icon=icon, moves=True)
            for way, icon in _ICONS.items()
        }
        self.holds = {way: self._hold_key(way) for way in _ICONS}
        self.stop = Key("Stop", "Stop these axes", name="Stop jogging", role="danger")
        self.stop.pressed.connect(lambda: run_reporting(lambda: machine.stop(self.axes)))
        TouchPress(self.stop)
        self._names = [FittedLabel(16, bold=True, align=CENTRE) for _ in range(2)]
        self._cross = key_grid(5, 5)
        for key in (*self.steps.values(), *self.holds.values(), self.stop):
            key.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            key.most_px = 16
        self._size_title, self._size_group = FittedLabel(15, align=CENTRE), QButtonGroup(self)
        self._size_keys = [Key("", "The distance of one step") for _ in range(4)]
        self.home = Key(
            "Home", "Find the home switch, or say where it stands", self._home, icon="home", moves=True
        )
        side = key_grid(5, 2)
        side.addWidget(self._size_title, 0, 0, 1, 2)
        for number, key in enumerate(self._size_keys):
            key.setCheckable(True)
            key.most_px = 16
            self._size_group.addButton(key, number)
            side.addWidget(key, 1 + number // 2, number % 2)
        self._size_keys[_USUAL_SIZE].setChecked(True)
        side.addWidget(self.home, 4, 0, 1, 2)
        layout = row(self._cross, side)
        layout.setSpacing(3 * GRID_PX)
        layout.setStretch(0, 5)
        layout.setStretch(1, 2)
        self.setLayout(layout)
        self._arrange()

    def _hold_key(self, way: Way) -> Key:
        key = Key("", "Moves for as long as it is held", icon=f"double-{_ICONS[way]}", moves=True)
        key.pressed.connect(partial(self._press, way))
        key.released.connect(self._release)
        TouchPress(key)
        return key

    def show_axes(self, axes: tuple[Axis, ...]) -> None:
        if axes != self.axes:
            self._release()
            self._size_numbers[self.axes] = self._size_group.checkedId()
            self._size_keys[self._size_numbers.get(axes, _USUAL_SIZE)].setChecked(True)
            self.axes = axes
            self._arrange()

    def _arrange(self) -> None:
        grid, is_cross = self._cross, len(self.axes) == 2
        while grid.count():
            grid.takeAt(0)
        top, lines = (2, 1) if is_cross else (1, 3)
        grid.addWidget(self.stop, top, 2, lines, 1)
        for (index, direction), step in self.steps.items():
            for reach, key in ((1, step), (2, self.holds[index, direction])):
                if index:
                    grid.addWidget(key, 2 - reach * direction, 2)
                else:
                    grid.addWidget(key, top, 2 + reach * direction, lines, 1)
                key.setVisible(index < len(self.axes))
        grid.addWidget(self._names[0], *((3, 3, 1, 2) if is_cross else (0, 0, 1, 5)))
        grid.addWidget(self._names[1], 0, 0, 1, 2)
        self._names[1].setVisible(is_cross)

    def refresh(self) -> None:
        machine, axes = self._machine, self.axes
        for index, axis in enumerate(axes):
            self._names[index].show_text(axis.name, "muted")
            # Not disabled while it is held, since that would end the hold.
            hold_obstacle = "" if self._jog.axis is axis else machine.obstacle(moves.jog(axis, 1))
            step_obstacle = machine.obstacle(moving([axis], "Moving"))
            for direction, word in _WORDS.items():
                step, hold = self.steps[index, direction], self.holds[index, direction]
                step.setAccessibleName(f"Step {axis.name} towards {word}")
                hold.setAccessibleName(f"Jog {axis.name} towards {word}")
                step.show_face(f"step {_SIGNS[direction]}")
                hold.show_face(f"hold {_SIGNS[direction]}")
                set_unavailable(step, step_obstacle)
                set_unavailable(hold, hold_obstacle)
        if axes:
            self._show_sizes(axes[0])
            kind = axes[0].device.kind
            set_unavailable(self.stop, "" if kind.can_stop else kind.stop_advice)
            with_switch = self._homing_axes()
            wanted = homing.home_all(with_switch) if with_switch else Needs(axes=self.axes, behind_pin=True)
            set_unavailable(self.home, machine.obstacle(wanted))

    def _show_sizes(self, axis: Axis) -> None:
        self._size_title.show_text(f"Step, {axis.readout.unit}", "muted")
        self._sizes = max(each.readout.jog_sizes() for each in self.axes)
        for key, size in zip(self._size_keys, self._sizes, strict=True):
            key.show_face(jog_size_text(size))
            key.setAccessibleName(f"Step size {jog_size_text(size)}")

    def _homing_axes(self) -> Sequence[Axis]:
        return [axis for axis in self.axes if axis.has_home_switch]

    def _home(self) -> object:
        if axes := self._homing_axes():
            return self._machine.start(homing.home_all(axes))
        return self._say_where(untold(self.axes) or self.axes)

    async def _say_where(self, axes: Sequence[Axis]) -> None:
        for axis in axes:
            await say_where_it_stands(self, self._machine, axis)

    def _step(self, way: Way) -> object:
        axis, size = self.axes[way[0]], self._sizes[self._size_group.checkedId()]
        return self._machine.start(moves.move_by_hand(axis, way[1] * size))

    def _press(self, way: Way) -> None:
        self._is_holding = True
        run_reporting(lambda: self._jog.press(self.axes[way[0]], way[1]))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        way, modifiers = _ARROWS.get(event.key()), event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier
        if way and event.isAutoRepeat():
            return
        if self._is_holding:
            self._release()
        elif event.key() == Qt.Key.Key_Space:
            self.stop.click()
        elif not (way and self.hasFocus() and self.axes):
            super().keyPressEvent(event)
        elif way[0] == len(self.axes):  # with one axis, up and down choose the step size
            self._size_keys[min(max(self._size_group.checkedId() + way[1], 0), 3)].setChecked(True)
        elif modifiers == Qt.KeyboardModifier.ShiftModifier:
            self._press(way)
        elif not modifiers:
            run_reporting(partial(self._step, way))
