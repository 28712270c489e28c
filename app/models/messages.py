"""What the top of the window has to say: alarms, which stay, and the latest passing message."""

import logging
from typing import NamedTuple

from PySide6.QtCore import QObject, QTimer, Signal

from ..devices.state import Link
from ..machine.machine import Machine
from ..machine.safety.gate import Permit
from ..machine.safety.stop_states import unswitched_alarm
from .events import Event

_GOOD_NEWS_MS = 6000
_WARNING_MS = 30_000
_MOST_ERRORS = 4


class _Scene(NamedTuple):
    has_link_problem: bool
    motions: set[Permit]
    job_state: object
    disabled_axes: int


class Messages(QObject):
    changed = Signal()

    def __init__(self, machine: Machine) -> None:
        super().__init__()
        self.news: Event | None = None
        self._machine = machine
        self._errors: list[str] = []
        self._scene = _Scene(False, set(), None, 0)
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.dismiss)

    def announce(self, event: Event) -> None:
        faults = [str(device.snapshot.fault) for device in self._machine.devices if device.snapshot.fault]
        is_echo = event.level >= logging.ERROR and any(fault in event.text for fault in faults)
        if event.is_standing or is_echo:
            return
        if event.level >= logging.ERROR:
            self._errors = [event.text, *(each for each in self._errors if each != event.text)][:_MOST_ERRORS]
        else:
            self.news = event
            self._timer.start(_WARNING_MS if event.level >= logging.WARNING else _GOOD_NEWS_MS)
        self.changed.emit()

    def dismiss(self) -> None:
        self.news = None
        self.changed.emit()

    def drop_outdated(self, job_state: object) -> None:
        """Before new events are taken. News ends as other work begins, and a warning once it is mended."""
        machine, before = self._machine, self._scene
        self._scene = now = _Scene(
            any(device.snapshot.problem for device in machine.devices),
            {permit for permit in machine.gate.permits if permit.needs.moves},
            job_state,
            sum(axis.switched_off for axis in machine.axes),
        )
        is_link_back = before.has_link_problem and not now.has_link_problem
        is_enabled_again = now.disabled_axes < before.disabled_axes
        is_mended = is_link_back or is_enabled_again or before.job_state not in (None, now.job_state)
        if self.news and (now.motions - before.motions or (is_mended and self.news.level >= logging.WARNING)):
            self.dismiss()

    @property
    def alarms(self) -> list[str]:
        devices = self._machine.devices
        alarms = [unswitched_alarm(output) for output in self._machine.gate.stop_states.alarms]
        alarms += [device.unstopped for device in devices if device.unstopped]
        for device in devices:
            if device.snapshot.fault and device.snapshot.link is not Link.OFFLINE:
                way_on = " It is connected now; Acknowledge allows moves again." if device.is_online else ""
                alarms.append(f"{device.name}: {device.snapshot.fault}{way_on}")
        return alarms + self._errors

    @property
    def acknowledging_obstacle(self) -> str:
        can_clear = self._errors or any(
            device.unstopped or (device.snapshot.fault and device.is_online)
            for device in self._machine.devices
        )
        return "" if can_clear else "The link is still down. Mend it, or disconnect the device."

    async def acknowledge(self) -> None:
        self._errors = []
        await self._machine.acknowledge()
        self.dismiss()
