"""Times the gaps of the event loop, and slows the disk."""

import asyncio
import inspect
import os
import sys
import time
from collections.abc import Callable

from PySide6.QtCore import Qt, QTimer

from stepdeck.base.files import disk
from stepdeck.base.folders import data_folder

HELD_S = 0.5
_SETTLING_S = 1.5
"""Long enough for the draft to be kept, and for garbage to be collected."""
_FILE_EVENTS = ("open", "os.rename", "os.remove", "os.mkdir", "os.scandir")


class Gaps:
    """The longest time between two ticks of a 1 ms timer, for each action."""

    def __init__(self) -> None:
        self.longest_ms: dict[str, float] = {}
        self._action, self._ticked_s = "", time.perf_counter()
        self._timer = QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start()

    def _tick(self) -> None:
        before_s, self._ticked_s = self._ticked_s, time.perf_counter()
        if self._action:
            gap_ms = 1000 * (self._ticked_s - before_s)
            self.longest_ms[self._action] = max(self.longest_ms.get(self._action, 0), gap_ms)

    async def of(self, action: str, do: Callable[[], object], is_done: Callable[[], object]) -> None:
        await asyncio.sleep(0.05)
        self._action, self._ticked_s = action, time.perf_counter()
        if inspect.isawaitable(result := do()):
            await result
        async with asyncio.timeout(300):
            while not is_done():
                await asyncio.sleep(0.05)
        await asyncio.sleep(_SETTLING_S)
        await disk.do(lambda: None)
        self._action = ""


def hold_files() -> None:
    """As a virus scanner might. An audit hook sees every thread, and cannot be taken away again."""
    home, fsync = str(data_folder()), os.fsync

    def hold(event: str, arguments: tuple[object, ...]) -> None:
        if event in _FILE_EVENTS and str(arguments[0]).startswith(home):
            time.sleep(HELD_S)

    def held_fsync(file: int) -> None:
        time.sleep(HELD_S)
        fsync(file)

    sys.addaudithook(hold)
    os.fsync = held_fsync  # type: ignore[assignment]
