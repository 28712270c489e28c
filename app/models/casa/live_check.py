"""Checks a program while it is typed, in slices short enough that no key has to wait.

A thread would be worse: while Python code runs there, every call from Qt into Python queues for the GIL.
"""

import asyncio
import time
from collections.abc import Callable
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QTimer, Signal
from shiboken6 import isValid

from ...devices.casa.language.analysis import Analysis, analyse_in_slices
from ...devices.casa.language.problems import Sliced

_SLICE_S = 0.004
_QUIET_MS = 200

_Result = TypeVar("_Result")


class SliceRunner(QObject):
    """Runs one piece of work at a time between events. New work replaces the old."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._job: tuple[Sliced[Any], Callable[[Any], None]] | None = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._run_slice)

    @property
    def is_running(self) -> bool:
        return self._job is not None

    def start(self, work: Sliced[_Result], on_done: Callable[[_Result], None]) -> None:
        self._job = (work, on_done)
        self._timer.start(0)

    def cancel(self) -> None:
        self._job = None
        self._timer.stop()

    def _run_slice(self) -> None:
        assert self._job
        work, on_done = self._job
        until_s = time.perf_counter() + _SLICE_S
        try:
            while time.perf_counter() < until_s:
                next(work)
        except StopIteration as done:
            self.cancel()
            on_done(done.value)


class LiveCheck(QObject):
    checked = Signal()
    """`latest` now matches the text."""

    def __init__(self, parent: QObject, read_text: Callable[[], str]) -> None:
        super().__init__(parent)
        self.latest = Analysis()
        self.is_current = True
        self._read_text = read_text
        self._active = False
        self._runner = SliceRunner(self)
        self._quiet = QTimer(self, singleShot=True)
        self._quiet.timeout.connect(self._begin)

    def text_changed(self, *, typing: bool = True) -> None:
        self.is_current = False
        self._runner.cancel()
        if self._active:
            self._quiet.start(_QUIET_MS if typing else 0)

    def set_active(self, active: bool) -> None:
        """An editor that is out of sight checks only when asked to."""
        self._active = active
        self._quiet.stop()
        if not self.is_current:
            self.text_changed(typing=False)

    async def fresh(self) -> Analysis:
        while not self.is_current:
            if not isValid(self):
                raise asyncio.CancelledError
            if not self._runner.is_running:
                self._quiet.stop()
                self._begin()
            await asyncio.sleep(_SLICE_S)
        return self.latest

    def _begin(self) -> None:
        self._runner.start(analyse_in_slices(self._read_text()), self._publish)

    def _publish(self, analysis: Analysis) -> None:
        self.latest, self.is_current = analysis, True
        self.checked.emit()
