"""An axis's inputs and outputs: their names, the outputs' stop states, and the input that allows moves."""

from functools import partial

from PySide6.QtWidgets import QGridLayout, QLineEdit, QWidget

from ....devices.state import Point, PointKind
from ....machine.axis import Axis
from ....machine.machine import Machine
from ....machine.points import NamedPoint
from ....machine.workspace import setup_edits
from ....machine.workspace.config import StopState
from ...widgets.controls import (
    STRETCH,
    Choice,
    card,
    clear_layout,
    column,
    describe,
    label,
    row,
    scrolling_on_card,
    set_unavailable,
)
from ...widgets.tasks import run_reporting
from ...widgets.theme import GRID_PX

_STOP_STATES = {StopState.OFF: "Goes off", StopState.ON: "Goes on", StopState.KEEP: "Stays as it is"}
_GUARD_KINDS = PointKind.INPUT, PointKind.LIMIT
_STOP_TIP = "What Stop, Halt, a fault or closing does to this output"
_GUARD_TIP = "Without it, no move starts and a move under way stops. Name an input to find it here."
_LEVEL_TIP = "The level that allows moves. Wire it so that a broken wire gives the other level."


class WiringPanel(QWidget):
    """Each change takes effect at once, and Undo takes it back."""

    def __init__(self, machine: Machine, axis: Axis) -> None:
        super().__init__()
        self._machine, self._axis = machine, axis
        self._keys: list[str] | None = None
        self._shown: object = None
        self._names: dict[str, QLineEdit] = {}
        self._stop_states: dict[str, Choice] = {}
        self.guard, self.level = Choice("Move only while", _GUARD_TIP), Choice("That input is", _LEVEL_TIP)
        self.guard.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.level.offer({"on": "is on", "off": "is off"}, "on")
        for choice, setting in ((self.guard, "move_only_while"), (self.level, "move_only_while_is")):
            choice.activated.connect(partial(self._take_setting, choice, setting))
        self._grid = QGridLayout()
        self._grid.setHorizontalSpacing(GRID_PX * 3 // 2)
        self._grid.setVerticalSpacing(GRID_PX // 2)
        self._grid.setColumnStretch(1, 1)
        guard = row(label("Move only while"), self.guard, self.level, grow={self.guard: 1})
        sheet = scrolling_on_card(column(guard, self._grid, STRETCH, margin_px=GRID_PX))
        self.setLayout(column(card(sheet, margin_px=GRID_PX // 2), margin_px=GRID_PX))

    def refresh(self) -> None:
        axis, config = self._axis, self._axis.config
        points = [each for each in axis.state.points if each.kind is not PointKind.STATUS]
        if [point.key for point in points] != self._keys:
            self._build(points)
        named = ((each.name, each.reading) for each in self._machine.named_points)
        inputs = [name for name, reading in named if reading and reading.kind in _GUARD_KINDS]
        if (now := (inputs, config)) == self._shown:
            return
        self._shown = now
        guard = axis.setup.move_only_while
        titles = {name: name or "No input: it may always move" for name in ("", *inputs, guard)}
        self.guard.offer(titles, guard)
        self.level.choose(axis.setup.move_only_while_is)
        set_unavailable(self.level, "" if guard else "Choose an input first.")
        for key, field in self._names.items():
            if not field.isModified():
                field.setText(config.io_names.get(key, ""))
        for key, choice in self._stop_states.items():
            choice.choose(NamedPoint(axis, key).stop_state.value)
            set_unavailable(choice, "" if key in config.io_names else "Name this output first.")

    def _build(self, points: list[Point]) -> None:
        clear_layout(self._grid)
        self._keys, self._shown = [point.key for point in points], None
        self._names, self._stop_states = {}, {}
        if not points:
            self._grid.addWidget(label("No inputs or outputs have been read yet.", "caption"), 0, 0)
            return
        self._grid.addWidget(label("Name", "caption"), 0, 1)
        points = sorted(points, key=lambda point: point.kind is PointKind.LIMIT)
        for line, point in enumerate(points, start=1):
            tip = "For the lamps, jobs and the command line"
            field = self._names[point.key] = describe(QLineEdit(), f"Name of {point.title}", tip)
            field.editingFinished.connect(partial(run_reporting, partial(self._take_name, point.key)))
            self._grid.addWidget(label(f"{point.key}  {point.title}"), line, 0)
            self._grid.addWidget(field, line, 1)
            if point.kind is PointKind.OUTPUT:
                choice = self._stop_states[point.key] = Choice(f"Stop state of {point.title}", _STOP_TIP)
                for state, text in _STOP_STATES.items():
                    choice.addItem(text, state.value)
                choice.activated.connect(partial(self._take_stop_state, point.key))
                self._grid.addWidget(choice, line, 2)
        if self._stop_states:
            self._grid.addWidget(label("At a stop", "caption"), 0, 2)

    # After a refusal, each of these shows what is in force again.

    def _take_name(self, key: str) -> None:
        field = self._names[key]
        if field.isModified():
            field.setModified(False)
            self._shown = None
            setup_edits.name_point(NamedPoint(self._axis, key), field.text())

    def _take_stop_state(self, key: str, index: int) -> None:
        self._shown, state = None, StopState(self._stop_states[key].itemData(index))
        run_reporting(partial(setup_edits.set_stop_state, NamedPoint(self._axis, key), state))

    def _take_setting(self, choice: Choice, setting: str, index: int) -> None:
        self._shown, changes = None, {setting: choice.itemData(index)}
        run_reporting(partial(setup_edits.change_axis, self._axis, changes))
