"""The latest passing message, for the top of the window. An error that is logged becomes an alarm instead."""

import logging
from typing import NamedTuple

from PySide6.QtCore import QObject, QTimer, Signal

from ..machine.machine import Machine
from .events import Event

_GOOD_NEWS_MS = 6000
_WARNING_MS = 30_000


class _Scene(NamedTuple):
    has_link_problem: bool
    motions_begun: int
    has_alarms: bool
    job_state: object
    disabled_axes: int
    is_locked: bool


class Messages(QObject):
    changed = Signal()

    def __init__(self, machine: Machine) -> None:
        super().__init__()
        self.news: Event | None = None
        self._machine = machine
        self._scene = _Scene(False, 0, False, None, 0, False)
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.dismiss)

    def announce(self, event: Event) -> None:
        if event.is_standing:
            return
        if event.level >= logging.ERROR:
            self._machine.alarms.add(event.message)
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
            machine.motions_begun,
            bool(machine.alarms.standing),
            job_state,
            sum(axis.switched_off for axis in machine.axes),
            machine.operator_mode and bool(machine.config.pin),
        )
        is_link_back = before.has_link_problem and not now.has_link_problem
        is_enabled_again = now.disabled_axes < before.disabled_axes
        is_unlocked = before.is_locked and not now.is_locked
        has_job_changed = before.job_state not in (None, now.job_state)
        is_mended = is_link_back or is_enabled_again or is_unlocked or has_job_changed
        is_over = now.motions_begun != before.motions_begun or (before.has_alarms and not now.has_alarms)
        if self.news and (is_over or (is_mended and self.news.level >= logging.WARNING)):
            self.dismiss()
