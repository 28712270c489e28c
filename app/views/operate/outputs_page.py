"""Named outputs as large keys, and named inputs as lamps."""

from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QWidget

from ...devices.state import PointKind
from ...machine import actions
from ...machine.machine import Machine
from ...machine.points import NamedPoint
from ...machine.workspace import operate_screen
from ..widgets.controls import describe, row, set_unavailable
from ..widgets.fitted_text import FittedLabel, Sign
from ..widgets.theme import GRID_PX
from .keys import Key
from .pager import Pager

_LEVELS = {True: "on", False: "off", None: "unknown"}
_LAMPS = {True: ("done", "good"), False: ("circle", "muted"), None: ("dashed-circle", "muted")}


class Lamp(QWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.is_on: bool | None = None
        self._sign, self._words = Sign(4 * GRID_PX), FittedLabel(15)
        self._words.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)  # for the lamp's own tip
        describe(self, name, "An input. It is read, and cannot be switched from here.")
        self.setLayout(row(self._sign, self._words))
        self.setContentsMargins(GRID_PX // 2, 0, 0, 0)

    def show_level(self, is_on: bool | None) -> None:
        self.is_on = is_on
        self.setAccessibleDescription(_LEVELS[is_on])
        self._sign.show_icon(*_LAMPS[is_on])
        self._words.show_text(f"{self.accessibleName()}: {_LEVELS[is_on]}", "" if is_on else "muted")


class OutputsPage(Pager):
    def __init__(self, machine: Machine) -> None:
        super().__init__("outputs and inputs", QSize(20 * GRID_PX, 9 * GRID_PX))
        self.points: dict[tuple[NamedPoint, str], Key | Lamp] = {}
        self._machine = machine
        self.blank.show_text("Outputs and inputs appear here once they are named in Set-up.", "muted")

    def refresh(self) -> None:
        machine = self._machine
        read = [(point, point.reading.kind) for point in machine.named_points if point.reading]
        inputs = [point for point, kind in read if kind is not PointKind.OUTPUT]
        wanted = [(point, point.name) for point in (*operate_screen.shown_outputs(machine), *inputs)]
        if wanted != list(self.points):
            self.points = {each: self.points.get(each) or self._new_tile(each[0], inputs) for each in wanted}
            self.set_tiles(list(self.points.values()))
        for (point, name), tile in self.points.items():
            if isinstance(tile, Lamp):
                tile.show_level(point.is_on)
            else:
                tile.show_face(name, _LEVELS[point.is_on], role="lit" if point.is_on else "")
                set_unavailable(tile, machine.obstacle(actions.set_output(point, not point.is_on)))

    def _new_tile(self, point: NamedPoint, inputs: list[NamedPoint]) -> Key | Lamp:
        if point in inputs:
            return Lamp(point.name)
        tip = "Switch it on or off. It cannot be read back, so it is unknown until it is first switched."
        return Key(point.name, tip, partial(self._switch, point), moves=True, most_px=18)

    def _switch(self, output: NamedPoint) -> object:
        return self._machine.start(actions.set_output(output, not output.is_on))
