"""Notices what no driver can: a PC that has slept, a move that is overdue, a move that nobody can see."""

import math
from collections.abc import Callable, Iterator

from ...base.messages import Message
from ..driver import AnyDriver
from ..state import Fault

_ASLEEP_AFTER_S = 5.0
_UNSEEN_FOR_S = 2.0


class Watchdog:
    def __init__(self, driver: AnyDriver, name_of: Callable[[str], str], *, can_stop: bool) -> None:
        self.slept_s = 0.0
        """A gap that is yet to be reported."""
        self._driver, self._name_of, self._can_stop = driver, name_of, can_stop
        self._awake_at_s = driver.now_s()
        self._stale_since_s: dict[str, float] = {}

    def tick(self, now_s: float, *, online: bool) -> None:
        gap_s, self._awake_at_s = now_s - self._awake_at_s, now_s
        if gap_s > _ASLEEP_AFTER_S and online:
            self.slept_s = gap_s

    def take_sleep(self) -> Message:
        slept_s, self.slept_s = self.slept_s, 0.0
        return Fault.PC_SLEPT(seconds=round(slept_s))

    def faults_of_moves(self, now_s: float) -> Iterator[Message]:
        stale_since_s, self._stale_since_s = self._stale_since_s, {}
        for axis, state in self._driver.axes.items():
            if not state.moving or state.stopping:
                continue
            if state.due_at_s < min(now_s, state.read_at_s):
                self._driver.update(axis, due_at_s=math.inf)
                yield Fault.OVERDUE(who=self._name_of(axis))
            elif self._can_stop and state.commanded and state.is_stale(now_s):
                self._stale_since_s[axis] = stale_since_s.get(axis, now_s)
                if now_s - self._stale_since_s[axis] > _UNSEEN_FOR_S:
                    yield Fault.UNSEEN_MOVE(who=self._name_of(axis))
