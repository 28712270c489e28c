"""The top of the window: connecting, the mode switch, and Stop all and Halt, which are never hidden."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QSizePolicy, QWidget

from ...devices.state import Link
from ...machine.machine import Machine
from ...models.messages import Messages
from ..setup.device.commands import DeviceCommands
from ..widgets.controls import OneLine, button, column, describe, holder, restyle, row, set_unavailable
from ..widgets.theme import FINGER_PX, GAP_PX, GRID_PX
from .banner import Banner
from .file_commands import FileCommands

if TYPE_CHECKING:
    from ..operate.view import OperateView

ANSWER_MS = 1500


class TopBar(QWidget):
    def __init__(
        self,
        machine: Machine,
        devices: DeviceCommands,
        files: FileCommands,
        messages: Messages,
        operate: Callable[[], object],
        stop_all: Callable[[bool], None],
    ) -> None:
        super().__init__()
        self._machine = machine
        self.add = button("Add device", "Connect another controller to the panel (Ctrl+D)", devices.add)
        tip = "Open every device's port. Nothing moves. (Ctrl+K)"
        self.connect_all = button("Connect all", tip, devices.connect_all)
        tip = "Everything can be changed (Ctrl+M)"
        self.setup = button("Set-up", tip, partial(files.set_operator_mode, False))
        self.operate = button("Operate", "Large read-outs and jobs, with the set-up locked (Ctrl+M)", operate)
        self.title = OneLine("heading")
        tip = "Ramp every axis down, and drop all waiting work"
        self.stop = button("Stop all\nEsc", tip, partial(stop_all, False), "danger")
        tip = "Stop every axis at once (Shift+Esc). A PC is no emergency stop."
        self.halt = button("HALT", tip, partial(stop_all, True), "halt")
        describe(self.stop, "Stop all", self.stop.property("tip"))
        for each, width_px in ((self.stop, 13 * GRID_PX), (self.halt, 16 * GRID_PX)):
            each.setFixedWidth(width_px)
            each.setProperty("big", True)
            each.setProperty("tight", True)
            each.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            each.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Expanding)
        self._titles = {each: each.text() for each in (self.stop, self.halt)}
        self._answer_timer = QTimer(self, singleShot=True)
        self._answer_timer.timeout.connect(self._end_answer)
        self.setup.setCheckable(True)
        self.indicators = row()
        self._signs = holder(self.indicators)
        self._signs_place, modes = row(self._signs), row(self.setup, self.operate, gap_px=2)
        ordinary = row(self.add, self.connect_all, self.title, self._signs_place, modes, grow={self.title: 1})
        ordinary.insertSpacing(2, GRID_PX)
        self.ordinary, self.banner = holder(ordinary), Banner(machine, messages, devices.undo)
        self._of_bench = holder(column(self.ordinary, self.banner, gap_px=GAP_PX))
        self._operate_place = row()
        self._of_operate = holder(self._operate_place)
        self._of_operate.hide()
        left = row(self._of_bench, self._of_operate)
        self.setLayout(row(left, self.stop, self.halt, grow={left: 1}))
        self.setFixedHeight(2 * FINGER_PX + GAP_PX)  # on both screens, so that Halt keeps its place

    def show_bar_of(self, operate: "OperateView | None") -> None:
        """None is the bench. Each screen has its own place for the indicators."""
        (operate.panels.signs_place if operate else self._signs_place).addWidget(self._signs)
        if operate and not self._operate_place.count():
            self._operate_place.addWidget(operate.bar)
        self._of_bench.setVisible(not operate)
        self._of_operate.setVisible(bool(operate))

    def answer_stop(self, hard: bool, stopping: asyncio.Task[bool]) -> None:
        """The answer is on the button itself, where it hides no message. An unconfirmed stop is an alarm."""
        if stopping.cancelled() or stopping.exception() or not stopping.result():
            return
        is_sent = any(device.is_online and device.kind.can_stop for device in self._machine.devices)
        pressed = self.halt if hard else self.stop
        pressed.setText(f"{pressed.accessibleName()}\n{'sent' if is_sent else 'no link'}")
        self._answer_timer.start(ANSWER_MS)

    def _end_answer(self) -> None:
        for each, title in self._titles.items():
            if each.text() != title:
                each.setText(title)

    def set_blocked(self, blocked: bool) -> None:
        self.ordinary.setEnabled(not blocked)
        self._of_operate.setEnabled(not blocked)

    def refresh(self) -> None:
        machine = self._machine
        self.title.show_text(machine.workspace.title)
        self.add.setVisible(not machine.operator_mode)
        self.operate.setText("Back to Operate" if machine.operator_mode else "Operate")
        self.setup.setChecked(not machine.operator_mode)
        restyle(self.operate, "role", "primary" if machine.operator_mode else "")
        is_any_offline = any(device.snapshot.link is Link.OFFLINE for device in machine.devices)
        set_unavailable(self.connect_all, "" if is_any_offline else "No device is waiting to be connected.")
        self.banner.refresh()
