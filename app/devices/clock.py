"""Time, injected so that drivers and simulators run the same on a clock that a test owns."""

import heapq
import itertools
import sys
import threading
import time
from collections.abc import Callable


class Clock:
    def now_s(self) -> float:
        # Both count through a suspend, which is how a sleeping PC is noticed.
        if sys.platform == "linux":
            return time.clock_gettime(time.CLOCK_BOOTTIME)
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            time.sleep(seconds)

    def wait(self, event: threading.Event, seconds: float) -> None:
        event.wait(seconds)


class SimulatedClock(Clock):
    """Sleeping moves time on at once. For use from one thread."""

    def __init__(self) -> None:
        self._now_s = 1000.0
        self._calls: list[tuple[float, int, Callable[[], object]]] = []
        self._order = itertools.count()

    def now_s(self) -> float:
        return self._now_s

    def call_later(self, seconds: float, call: Callable[[], object]) -> None:
        """Act in the middle of whatever is sleeping then, as another thread would."""
        heapq.heappush(self._calls, (self._now_s + seconds, next(self._order), call))

    def sleep(self, seconds: float) -> None:
        self.wait(_NEVER, seconds)

    def wait(self, event: threading.Event, seconds: float) -> None:
        end_s = self._now_s + max(seconds, 1e-9)
        while self._calls and self._calls[0][0] <= end_s and not event.is_set():
            at_s, _, call = heapq.heappop(self._calls)
            self._now_s = max(self._now_s, at_s)
            call()
        if not event.is_set():
            self._now_s = max(self._now_s, end_s)


_NEVER = threading.Event()
