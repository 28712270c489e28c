"""Operate's jog keys: one axis in a line, or X and Y in a cross."""

from collections.abc import Sequence

from PySide6.QtCore import Qt

from ...machine.axis import Axis
from ...machine.machine import Machine
from ...machine.motion import homing
from ...models.jogging import JogControl
from ...session import zeroing
from ...session.jogging import SIZE_COUNT
from ..input.jog_frame import HOLD_TIP, STEP_TIP, WAY_WORDS, JogFrame
from ..widgets.controls import on_press, row, set_unavailable
from ..widgets.fitted_text import CENTRE, FittedLabel
from ..widgets.position_dialog import say_where_it_stands, untold
from ..widgets.theme import GRID_PX
from .keys import Key, key_grid

_ICONS = {(0, -1): "left", (0, 1): "right", (1, -1): "down", (1, 1): "up"}
_SIGNS = {-1: "−", 1: "+"}


class JogPage(JogFrame[Key]):
    def __init__(self, machine: Machine, jog: JogControl) -> None:
        super().__init__(machine, jog, [Key("", "", most_px=16) for _ in range(SIZE_COUNT)])
        self._machine = machine
        self.stop = Key("Stop", "Stop these axes", name="Stop jogging", role="danger", most_px=16)
        on_press(self.stop, self.jogging.stop)
        keys = [self.stop]
        for way, icon in _ICONS.items():
            step = Key(f"step {_SIGNS[way[1]]}", STEP_TIP, icon=icon, moves=True, most_px=16)
            hold = Key(f"hold {_SIGNS[way[1]]}", HOLD_TIP, icon=f"double-{icon}", moves=True, most_px=16)
            self._add_keys(way, step, hold)
            keys += step, hold
        for key in keys:
            key.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._names = [FittedLabel(16, bold=True, align=CENTRE) for _ in range(2)]
        self._size_title = FittedLabel(15, align=CENTRE)
        tip = "Find the home switch, or say where it stands"
        self.home = Key("Home", tip, self._home, icon="home", moves=True)
        self._cross, side = key_grid(5, 5), key_grid(5, 2)
        side.addWidget(self._size_title, 0, 0, 1, 2)
        for number, key in enumerate(self._size_keys):
            side.addWidget(key, 1 + number // 2, number % 2)
        side.addWidget(self.home, 4, 0, 1, 2)
        self.setLayout(row(self._cross, side, gap_px=3 * GRID_PX, grow={self._cross: 5, side: 2}))
        self._arrange()

    @property
    def axes(self) -> tuple[Axis, ...]:
        return self.jogging.axes

    def show_axes(self, axes: tuple[Axis, ...]) -> None:
        if axes != self.axes:
            self._release()
            self.jogging.use_axes(axes)
            self._arrange()

    def _arrange(self) -> None:
        grid, is_cross = self._cross, len(self.axes) == 2
        while grid.count():
            grid.takeAt(0)
        top, lines = (2, 1) if is_cross else (1, 3)
        grid.addWidget(self.stop, top, 2, lines, 1)
        for (index, direction), keys in self._keys.items():
            for reach, key in enumerate(keys, start=1):
                if index:
                    grid.addWidget(key, 2 - reach * direction, 2)
                else:
                    grid.addWidget(key, top, 2 + reach * direction, lines, 1)
                key.setVisible(index < len(self.axes))
        grid.addWidget(self._names[0], *((3, 3, 1, 2) if is_cross else (0, 0, 1, 5)))
        grid.addWidget(self._names[1], 0, 0, 1, 2)
        self._names[1].setVisible(is_cross)

    def _show_size(self, key: Key, text: str) -> None:
        key.show_face(text)

    def refresh(self) -> None:
        super().refresh()
        for index, axis in enumerate(self.axes):
            self._names[index].show_text(axis.name, "muted")
            for direction, word in WAY_WORDS.items():
                step, hold = self._keys[index, direction]
                step.setAccessibleName(f"Step {axis.name} towards {word}")
                hold.setAccessibleName(f"Jog {axis.name} towards {word}")
        if self.axes:
            self._size_title.show_text(f"Step, {self.axes[0].readout.unit}", "muted")
            set_unavailable(self.stop, self.jogging.stop_obstacle())
            set_unavailable(self.home, zeroing.home_obstacle(self._machine, self.axes))

    def _home(self) -> object:
        if axes := zeroing.with_home_switch(self.axes):
            return self._machine.start(homing.home_all(axes))
        return self._say_where(untold(self.axes) or self.axes)

    async def _say_where(self, axes: Sequence[Axis]) -> None:
        for axis in axes:
            await say_where_it_stands(self, self._machine, axis)
