"""The console of the selected device: its traffic, its link's health, and raw commands."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from ....base.errors import InputError
from ....machine import actions
from ....machine.device import Device
from ....machine.diagnostics.traffic import LinkHealth
from ....machine.machine import Machine
from ....models.console import TrafficTable
from ...widgets.controls import OneLine, button, checkbox, column, describe, row, set_unavailable
from ...widgets.theme import GRID_PX
from .toned_items import LogView

_MOST_HISTORY = 100
_NO_DEVICE = "Select a device or an axis to see its traffic."


class _CommandLine(QLineEdit):
    def __init__(self) -> None:
        super().__init__()
        self._history: list[str] = []
        self._place = 0

    def remember(self, text: str) -> None:
        self._history = [*(each for each in self._history if each != text), text][-_MOST_HISTORY:]
        self._place = len(self._history)
        self.clear()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if step := {Qt.Key.Key_Up.value: -1, Qt.Key.Key_Down.value: 1}.get(event.key()):
            self._place = min(max(self._place + step, 0), len(self._history))
            self.setText([*self._history, ""][self._place])
        else:
            super().keyPressEvent(event)


class ConsolePanel(QWidget):
    def __init__(self, machine: Machine) -> None:
        super().__init__()
        self._machine = machine
        self.table = TrafficTable()
        self._device: Device | None = None
        self._health: LinkHealth | None = None
        self._is_outdated = False
        tip = "Sent as typed. It bypasses soft limits and can move a motor. Up and Down recall earlier ones."
        self.command = describe(_CommandLine(), "Raw command", tip)
        self.send = button("Send", tip, self._send)
        self.polls = checkbox("Show polls", "Also list the routine reads")
        self._health_line, self._advice = OneLine("caption", Qt.AlignmentFlag.AlignRight), OneLine("warning")
        self.command.returnPressed.connect(self.send.click)
        self.polls.toggled.connect(lambda: self.show_device(self._device))
        shares = {self.command: 1, self._health_line: 1}
        footer = row(self.command, self.send, self.polls, self._health_line, grow=shares)
        view = LogView(self.table, "Traffic", ["00:00:00.000", "Received", "00 " * 16])
        self.setLayout(column(view, self._advice, footer, margin_px=GRID_PX // 2))

    def show_device(self, device: Device | None) -> None:
        self._device, self._health, self._is_outdated = device, LinkHealth(device) if device else None, True
        hint = f"Raw command to {device.name}, such as {device.kind.raw_example}" if device else ""
        self.command.setPlaceholderText(hint)
        for each in (self.command, self.send):
            set_unavailable(each, "" if device else _NO_DEVICE)

    def refresh(self) -> None:
        if self._is_outdated:
            self._is_outdated = False
            self.table.show(self._device, with_polls=self.polls.isChecked())
        self.table.refresh()
        self._health_line.show_text(self._health.text() if self._health else _NO_DEVICE)
        self._advice.show_text(self._health.advice() if self._health else "")
        self._advice.setVisible(bool(self._advice.text()))

    def _send(self) -> object:
        if not self._device:
            raise InputError(_NO_DEVICE)
        text = self.command.text()
        sending = self._machine.start(actions.send_raw(self._device, text))
        self.command.remember(text)
        return sending
