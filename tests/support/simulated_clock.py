"""A clock that a test owns."""

import heapq
import itertools
import threading
from collections.abc import Callable

from stepdeck.devices.clock import Clock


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
