"""Shares an SSC1U line between the routine reads of its nodes, and backs off from a silent one. No I/O."""

from typing import NamedTuple

from app.devices.ssc1u.protocol import POINTS_PER_NODE

_MISSES_TO_SILENT = 3
_RETRY_S = 0.05
_SILENT_RETRY_S = 1.5
_WATCHED_STATUS_S = 0.15


class Duty(NamedTuple):
    axis: str
    name: str
    input_index: int = 0


class Schedule:
    def __init__(self) -> None:
        self._due_s: dict[Duty, float] = {}
        self._misses: dict[str, int] = {}
        self._missing_since_s: dict[str, float] = {}
        self._ask_after_s: dict[str, float] = {}
        self._silent: set[str] = set()
        self._answered_at_s = 0.0

    def add(self, axis: str, now_s: float) -> None:
        inputs = [Duty(axis, "input", index + 1) for index in range(POINTS_PER_NODE)]
        for duty in (Duty(axis, "status"), Duty(axis, "restart"), Duty(axis, "alignment"), *inputs):
            self._due_s[duty] = now_s
        self._ask_after_s[axis] = 0.0

    def next_duty(self) -> tuple[Duty, float]:
        duty = min(self._due_s, key=self._due_s.__getitem__)
        return duty, self._due_s[duty]

    def done(self, duty: Duty, now_s: float, exchange_s: float, *, watched: bool) -> None:
        """Each kind of duty gets a share of the line, so periods grow with the nodes and a slow adapter."""
        nodes = len(self._ask_after_s)
        status_s = min(max(nodes * exchange_s * 14, 0.25), 0.7)
        period_s = {
            "status": _WATCHED_STATUS_S if watched else status_s,
            "restart": max(nodes * exchange_s * 60, 0.5),
            "alignment": max(nodes * 0.5, 1.0),
            "input": max(nodes * POINTS_PER_NODE * exchange_s * 3.9, 0.4),
        }[duty.name]
        self._due_s[duty] = now_s + period_s

    def hurry(self, axis: str, now_s: float) -> None:
        self._due_s[Duty(axis, "status")] = min(now_s, self._due_s[Duty(axis, "status")])

    def may_ask(self, axis: str, now_s: float) -> bool:
        return now_s >= self._ask_after_s[axis]

    def is_silent(self, axis: str) -> bool:
        return axis in self._silent

    def answered(self, axis: str, now_s: float) -> None:
        self._answered_at_s = now_s
        if self._misses.pop(axis, 0):
            self._silent.discard(axis)

    def missed(self, axis: str, now_s: float) -> bool:
        """True at the moment that a node counts as silent: it keeps failing while others answer."""
        self._misses[axis] = self._misses.get(axis, 0) + 1
        if self._misses[axis] == 1:
            self._missing_since_s[axis] = now_s
        is_news = (
            axis not in self._silent
            and self._misses[axis] >= _MISSES_TO_SILENT
            and self._answered_at_s > self._missing_since_s[axis]
        )
        if is_news:
            self._silent.add(axis)
        after_s = now_s + (_SILENT_RETRY_S if axis in self._silent else _RETRY_S)
        self._ask_after_s[axis] = after_s
        for duty, due_s in self._due_s.items():
            if duty.axis == axis:
                self._due_s[duty] = max(due_s, after_s)
        return is_news
