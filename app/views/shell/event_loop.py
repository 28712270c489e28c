"""The window's asyncio loop."""

import asyncio
import math

import qasync
from PySide6.QtCore import QObject, Qt, QTimer
from PySide6.QtWidgets import QApplication

from ...base.waiting import use_fine_clock


class EventLoop(qasync.QEventLoop):  # type: ignore[misc]
    """qasync's own timers may be 5% early or late, and a job's waits and pulses run on them."""

    def __init__(self, application: QApplication, *, already_running: bool = False) -> None:
        self._timer_owner = QObject()
        super().__init__(application, already_running=already_running)
        use_fine_clock(self)

    def _add_callback(self, handle: asyncio.Handle, delay: float = 0) -> asyncio.Handle:
        if delay <= 0:
            super()._add_callback(handle)
            return handle
        timer = QTimer(self._timer_owner, singleShot=True, timerType=Qt.TimerType.PreciseTimer)
        timer.timeout.connect(lambda: self._add_callback(handle))
        timer.timeout.connect(timer.deleteLater)
        timer.start(math.ceil(delay * 1000))
        return handle
