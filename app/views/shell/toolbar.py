"""The top of the window: connecting, the mode switch, and Stop all and Halt, which are never hidden."""

import asyncio
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QLayout, QSizePolicy, QWidget

from ...devices.state import Link
from ...machine.machine import Machine
from ...models.messages import Messages
from ..setup.device.commands import DeviceCommands
from ..widgets.controls import OneLine, button, column, describe, holder, restyle, row, set_unavailable
from ..widgets.theme import FINGER_PX, GRID_PX
from .banner import Banner
from .file_commands import FileCommands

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
        self.connect_all = button(
            "Connect all", "Open every device's port. Nothing moves. (Ctrl+K)", devices.connect_all
        )
        self.setup = button(
            "Set-up", "Everything can be changed (Ctrl+M)", partial(files.set_operator_mode, False)
        )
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
        modes = row(self.setup, self.operate)
        modes.setSpacing(2)
        self.setup.setCheckable(True)
        self.indicators = row()
        self._signs, self._signs_place = holder(self.indicators), row()
        self._signs_place.addWidget(self._signs)
        ordinary = row(self.add, self.connect_all, self.title, self._signs_place, modes)
        ordinary.insertSpacing(2, GRID_PX)
        ordinary.setStretchFactor(self.title, 1)
        self.ordinary = holder(ordinary)
        self.banner = Banner(machine, messages, devices.undo)
        lines = column(self.ordinary, self.banner)
        lines.setSpacing(GRID_PX // 2)
        self._of_bench = holder(lines)
        self._operate_bar: QWidget | None = None
        self._left = row(self._of_bench)
        layout = row(self._left, self.stop, self.halt)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self.setFixedHeight(2 * FINGER_PX + GRID_PX // 2)  # on both screens, so that Halt keeps its place

    def show_bar(self, bar: QWidget | None, signs_place: QLayout | None) -> None:
        """That of the Operate screen, which has its own place for the indicators, or else the bench's."""
        (self._signs_place if signs_place is None else signs_place).addWidget(self._signs)
        if bar and not self._operate_bar:
            self._operate_bar = bar
            self._left.addWidget(bar)
        self._of_bench.setVisible(not bar)
        if self._operate_bar:
            self._operate_bar.setVisible(bool(bar))

    def answer_stop(self, hard: bool, stopping: asyncio.Task[bool]) -> None:
        """On the button itself, where it hides no message. A stop that is not confirmed is an alarm."""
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
        if self._operate_bar:
            self._operate_bar.setEnabled(not blocked)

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
