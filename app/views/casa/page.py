"""The program editor, with the unit's bar above it when there is a unit."""

from PySide6.QtWidgets import QWidget

from ...machine.device import Device
from ...machine.machine import Machine
from ..widgets.controls import column, label, squeezable
from .editor import ProgramEditor
from .unit_bar import UnitBar


class ProgramPage(QWidget):
    def __init__(self, machine: Machine, device: Device | None) -> None:
        super().__init__()
        self._machine, self._is_locked = machine, False
        self.editor = ProgramEditor(f"unit {device.name}" if device else "no unit")
        self.bar: UnitBar | None = None
        self._no_unit = label("No CASA unit yet. Add one, and this text can be uploaded to it.", "caption")
        self.editor.add_bar(self._no_unit)
        if device:
            self.attach(device)
        self.setLayout(column(squeezable(self.editor)))
        self.setFocusProxy(self.editor)
        self.refresh()

    def attach(self, device: Device) -> None:
        self._no_unit.hide()
        self.bar = UnitBar(self._machine, device, self.editor)
        self.editor.add_bar(self.bar)

    def refresh(self) -> None:
        if self._is_locked != self._machine.operator_mode:
            self._is_locked = self._machine.operator_mode
            self.editor.set_read_only(self._is_locked)
        if self.bar:
            self.bar.refresh()

    async def confirm_close(self) -> bool:
        if self.bar and not await self.bar.commands.may_interrupt():
            return False
        return await self.editor.filing.confirm_close()
