"""Set-up's message lines. Their height is fixed: a message must never shift a button under a finger."""

from collections.abc import Callable

from PySide6.QtWidgets import QFrame

from ...machine.machine import Machine
from ...models.messages import Messages
from ...models.plain import tooltip
from ..widgets.controls import TONE_ICONS, button, column, restyle, row, set_unavailable
from ..widgets.fitted_text import FittedLabel, Sign
from ..widgets.theme import GRID_PX

_ICON_PX = 20
_TYPE_PX = 13


class Banner(QFrame):
    """What stays until it is acknowledged is above, and the latest passing message is below."""

    def __init__(self, machine: Machine, messages: Messages, undo: Callable[[], object]) -> None:
        super().__init__()
        self._machine, self._messages = machine, messages
        self.setProperty("role", "banner")
        self.fault, self.message = FittedLabel(_TYPE_PX, bold=True), FittedLabel(_TYPE_PX)
        self._sign = Sign(_ICON_PX)
        tip = "I have seen this; allow moves again"
        self.acknowledge = button("Acknowledge", tip, machine.alarms.acknowledge, "alert")
        self.undo = button("Undo", "", undo)
        self.dismiss = button("Dismiss", "Clear this message. It stays under Events.", messages.dismiss)
        lines = column(self.fault, self.message, gap_px=0, grow={self.fault: 2, self.message: 1})
        layout = row(self._sign, lines, self.undo, self.dismiss, self.acknowledge, grow={lines: 1})
        layout.setContentsMargins(GRID_PX, 0, GRID_PX // 2, 0)
        self.setLayout(layout)
        self.setFixedHeight(6 * GRID_PX + 6)
        messages.changed.connect(self.refresh)

    def refresh(self) -> None:
        alarms, news, workspace = self._machine.alarms.standing, self._messages.news, self._machine.workspace
        tone = "danger" if alarms else news.tone if news else ""
        self.fault.show_text("   ".join(map(str, alarms)), "danger")
        text = str(news.message) if news else self._calm_text()
        self.message.show_text(text, news.tone if news else "muted")
        self._sign.show_icon(TONE_ICONS.get(tone, "info"), tone or "muted")
        restyle(self, "tone", tone)
        self.fault.setVisible(bool(alarms))
        self.message.setVisible(bool(news) or not alarms)
        self.acknowledge.setVisible(bool(alarms))
        self.dismiss.setVisible(bool(news))
        self.undo.setVisible(bool(news and news.message == workspace.undo_news and not alarms))
        self.undo.setToolTip(tooltip(f"Undo this: {workspace.undo_text()}"))
        set_unavailable(self.acknowledge, self._machine.alarms.obstacle)

    def _calm_text(self) -> str:
        devices = self._machine.devices
        simulated = [device.name for device in devices if device.is_simulated]
        if devices and len(simulated) == len(devices):
            return "SIMULATED: no real machine is connected. Work the switches on the Simulator tab below."
        connected = sum(device.is_online for device in devices)
        text = f"{connected} of {len(devices)} connected." if devices else "No device yet."
        return f"{text} SIMULATED: {', '.join(simulated)}." if simulated else text
