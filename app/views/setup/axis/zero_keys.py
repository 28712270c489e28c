"""The keys beside a read-out: Zero, Preset, ½ and ABS/INC for one axis; unit and work zero for all."""

from functools import partial

from PySide6.QtWidgets import QMenu, QWidget

from ....machine.axis import Axis
from ....machine.machine import Machine
from ....machine.position import work_zeros
from ....machine.workspace.config import FIRST_WORK_ZERO
from ....models.plain import caption
from ....session.zeroing import Zeroing
from ...input.zero_keys import unit_keys, zero_keys
from ...widgets.controls import button, row, set_unavailable
from ...widgets.dialogs import ask_name
from ...widgets.menus import add_action, add_switch, fill_on_show, menu_button
from ...widgets.number_field import ask_number
from ...widgets.theme import GRID_PX


class ZeroKeys:
    """Their owner lays out `buttons`. None of them moves anything."""

    def __init__(self, page: QWidget, machine: Machine, axis: Axis) -> None:
        self._page, self._zeroing = page, Zeroing(machine, axis)
        zero, half, self._inc = zero_keys(self._zeroing, button)
        self._inc.setCheckable(True)
        preset = button("Preset…", "Make the read-out show another number here", self._preset)
        zeros, menu = menu_button(page, "Zeros", "Named work zeros, which outlast a restart and a new homing")
        fill_on_show(menu, lambda menu: fill_work_zeros(menu, page, machine))
        self._setters, self.buttons = (zero, preset, half), (zero, preset, half, self._inc, zeros)
        for each in (*self._setters, self._inc):
            each.setMinimumWidth(5 * GRID_PX)

    def refresh(self) -> None:
        obstacle = self._zeroing.obstacle()
        for each in self._setters:
            set_unavailable(each, obstacle)
        self._inc.setChecked(self._zeroing.shows_inc)

    async def _preset(self) -> None:
        axis = self._zeroing.axis
        text = f"What is {axis.name} to show here? Nothing moves, and its limits stay where they are."
        if (shown := await ask_number(self._page, "Preset", text, axis.readout.unit)) is not None:
            await self._zeroing.preset(shown)


class UnitKeys(QWidget):
    def __init__(self, machine: Machine) -> None:
        super().__init__()
        self._machine = machine
        self.keys = unit_keys(machine, button, "in 1/8")
        for key in self.keys.values():
            key.setProperty("tight", True)
        self.setLayout(row(*self.keys.values(), gap_px=2))

    def show_unit(self, own_unit: str) -> None:
        """The axis's own unit is in force until a key is pressed."""
        for unit, key in self.keys.items():
            key.setChecked(unit == (self._machine.display.unit or own_unit))


def fill_work_zeros(menu: QMenu, page: QWidget, machine: Machine) -> None:
    choose, chosen = partial(work_zeros.choose_work_zero, machine), machine.config.work_zero
    for name in work_zeros.work_zero_names(machine):
        add_switch(menu, caption(name), "Count from this zero", partial(choose, name), is_on=name == chosen)
    menu.addSeparator()
    text = "A name, such as Vice. Every axis then shows its machine position until you press Zero."
    add = partial(ask_name, page, "New work zero", text, choose)
    add_action(menu, "New work zero…", "Keep another zero, such as for a second vice", add)
    verb = "Clear" if chosen == FIRST_WORK_ZERO else "Forget"
    forget = partial(work_zeros.forget_work_zero, machine, chosen)
    add_action(menu, f"{verb} {caption(chosen)}", "It can be undone", forget)
