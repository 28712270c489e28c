"""The keys beside a read-out: Zero, Preset, ½ and ABS/INC for one axis; unit and work zero for all."""

from functools import partial

from PySide6.QtWidgets import QMenu, QPushButton, QWidget

from ....machine.axis import Axis
from ....machine.machine import Machine
from ....machine.position import work_zeros
from ....machine.position.readouts import DisplayUnit
from ....machine.workspace.config import FIRST_WORK_ZERO
from ....models.plain import caption
from ...widgets.controls import button, describe, row, set_unavailable
from ...widgets.dialogs import ask_name
from ...widgets.menus import add_action, fill_on_show, menu_button
from ...widgets.number_field import ask_number
from ...widgets.theme import GRID_PX

_UNITS: dict[DisplayUnit, tuple[str, str]] = {
    "mm": ("mm", "Millimetres"),
    "in": ("in", "Inches"),
    "fraction": ("in 1/8", "Inches as fractions"),
}


class ZeroKeys:
    """The buttons alone, for their owner to lay out. None of them moves anything."""

    def __init__(self, page: QWidget, machine: Machine, axis: Axis) -> None:
        self._page, self._machine, self._axis = page, machine, axis
        tip = "Make the read-out show 0 here. Limits and saved positions stay where they are."
        self.zero = button("Zero", tip, lambda: machine.start(work_zeros.preset(machine, axis, 0)))
        self.preset = button("Preset…", "Make the read-out show another number here", self._preset)
        tip = "Find a centre: Zero at one edge, touch the other, and press this. The zero is then midway."
        self.half = describe(
            button("½", tip, lambda: machine.start(work_zeros.halve(machine, axis))), "Half", tip
        )
        tip = "Switch between the work zero (ABS) and a second, passing zero (INC)"
        self.inc = button(
            "ABS/INC", tip, lambda: work_zeros.show_inc(machine, axis, not axis.count_state.shows_inc)
        )
        self.inc.setCheckable(True)
        self.buttons = (self.zero, self.preset, self.half, self.inc)
        for each in self.buttons:
            each.setMinimumWidth(5 * GRID_PX)

    def refresh(self) -> None:
        obstacle = self._machine.obstacle(work_zeros.halve(self._machine, self._axis))
        for each in (self.zero, self.preset, self.half):
            set_unavailable(each, obstacle)
        self.inc.setChecked(self._axis.count_state.shows_inc)

    async def _preset(self) -> None:
        axis = self._axis
        text = f"What is {axis.name} to show here? Nothing moves, and its limits stay where they are."
        if (shown := await ask_number(self._page, "Preset", text, axis.readout.unit)) is not None:
            await self._machine.start(work_zeros.preset(self._machine, axis, shown))


class UnitKeys(QWidget):
    def __init__(self, machine: Machine) -> None:
        super().__init__()
        self._machine = machine
        self.keys: dict[DisplayUnit, QPushButton] = {}
        for unit, (text, name) in _UNITS.items():
            tip = f"Show and type every length in {name.lower()}. Nothing that is stored changes."
            self.keys[unit] = describe(button(text, tip, partial(machine.set_display_unit, unit)), name, tip)
            self.keys[unit].setCheckable(True)
            self.keys[unit].setProperty("tight", True)
        layout = row(*self.keys.values())
        layout.setSpacing(2)
        self.setLayout(layout)

    def show_unit(self, own_unit: str) -> None:
        """`own_unit`: the one that is in force until a key is pressed."""
        for unit, key in self.keys.items():
            key.setChecked(unit == (self._machine.display.unit or own_unit))


def fill_work_zeros(menu: QMenu, page: QWidget, machine: Machine) -> None:
    async def add() -> None:
        text = "A name, such as Vice. Every axis then shows its machine position until you press Zero."
        await ask_name(page, "New work zero", text, partial(work_zeros.choose_work_zero, machine))

    names, chosen = work_zeros.work_zero_names(machine), machine.config.work_zero
    for name in names:
        entry = add_action(
            menu, caption(name), "Count from this zero", partial(work_zeros.choose_work_zero, machine, name)
        )
        entry.setCheckable(True)
        entry.setChecked(name == chosen)
    menu.addSeparator()
    add_action(menu, "New work zero…", "Keep another zero, such as for a second vice", add)
    verb = "Clear" if chosen == FIRST_WORK_ZERO else "Forget"
    add_action(
        menu,
        f"{verb} {caption(chosen)}",
        "It can be undone",
        partial(work_zeros.forget_work_zero, machine, chosen),
    )


def work_zero_button(page: QWidget, machine: Machine) -> QPushButton:
    opener, menu = menu_button(page, "Zeros", "Named work zeros, which outlast a restart and a new homing")
    fill_on_show(menu, lambda menu: fill_work_zeros(menu, page, machine))
    return opener
