"""Stops that have been asked for, followed until each axis is read back at rest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..driver import AnyDriver
from ..state import Link
from .inbox import StopOrder, resolve

RESEND_S = 0.25
_CONFIRM_S = 1.5
_EXCHANGES_TO_CONFIRM = 4
"""For each axis. They add up on a long line of nodes behind a slow adapter or network."""


class _Debt(NamedTuple):
    """A stop that one axis has yet to be seen to obey."""

    hard: bool
    move_id: int
    asked_at_s: float


@dataclass
class _Awaited:
    order: StopOrder
    debts: dict[str, _Debt]
    since_s: float
    ramp_s: float = 0.0


class StopTracker:
    def __init__(self, driver: AnyDriver, *, can_stop: bool) -> None:
        self._driver = driver
        self._can_stop = can_stop
        self._awaited: list[_Awaited] = []
        self._settled: list[tuple[StopOrder, list[str]]] = []
        self._debts: dict[str, _Debt] = {}
        """These outlast their orders and a lost link, so that a Halt is still a Halt when it gets through."""
        self._runaways: set[str] = set()
        self._resend_at_s = math.inf

    def send(self, orders: Sequence[StopOrder], *, port_is_open: bool) -> None:
        """All that are waiting go as one, so that a Halt never queues behind Stops."""
        driver = self._driver
        wanted: dict[str, bool] = {}
        for order in orders:
            for axis in order.axes:
                wanted[axis] = wanted.get(axis, False) or order.hard
                if (state := driver.axes.get(axis)) and state.moving:
                    note = state.note or order.note
                    driver.update(axis, stopping=True, homed=state.homed and not order.hard, note=note)
        try:
            if port_is_open:
                self._transmit(wanted)
        finally:
            awaited = [self._book(order) for order in orders]
            self._awaited += awaited
        for each in awaited:
            each.ramp_s = self._ramp_s(each)

    def resend_if_due(self) -> None:
        """The stop itself can be lost on the way."""
        if self._debts and self._driver.now_s() >= self._resend_at_s:
            self._transmit({axis: debt.hard for axis, debt in self._debts.items() if self._is_moving(axis)})

    def send_after_loss(self) -> None:
        """The first frame on a link that may be back: what was moving, and what was told to stop."""
        moving = {axis: False for axis in self._driver.axes if self._is_moving(axis)}
        self._transmit(moving | {axis: debt.hard for axis, debt in self._debts.items()})

    def review(self, link: Link) -> list[str]:
        """Settle the stops that can be, and return the axes newly found to go on moving for too long."""
        if not (self._awaited or self._debts):
            return []
        now_s = self._driver.now_s()
        if link is Link.CONNECTING:
            for each in self._awaited:
                each.since_s = now_s
            return []
        self._debts = {axis: debt for axis, debt in self._debts.items() if self._is_unpaid(axis, debt)}
        self._runaways &= self._debts.keys()
        runaways: list[str] = []
        for each in list(self._awaited):
            unconfirmed = self._unconfirmed(each)
            if unconfirmed and self._can_stop and link is Link.ONLINE:
                if not each.ramp_s:  # before connecting, nothing was known of the ramp
                    each.ramp_s = self._ramp_s(each)
                if now_s <= each.since_s + each.ramp_s + self._confirm_s(each):
                    continue
                runaways += filter(self._is_new_runaway, unconfirmed)
            self._awaited.remove(each)
            self._settled.append((each.order, unconfirmed))
        return runaways

    def announce(self) -> None:
        """Call once the state is published, since whoever waited for a stop reads the position next."""
        while self._settled:
            order, unconfirmed = self._settled.pop(0)
            resolve(order.future, unconfirmed)

    def _book(self, order: StopOrder) -> _Awaited:
        now_s, debts = self._driver.now_s(), {}
        for axis in order.axes:
            state, earlier = self._driver.axes.get(axis), self._debts.get(axis)
            hard = order.hard or bool(earlier and earlier.hard)
            debts[axis] = _Debt(hard, state.move_id if state else 0, now_s)
        self._debts |= debts
        return _Awaited(order, debts, now_s)

    def _transmit(self, hard_by_axis: dict[str, bool]) -> None:
        self._resend_at_s = self._driver.now_s() + RESEND_S
        with self._driver.channel.shielded():
            for hard in (True, False):
                if axes := [axis for axis in hard_by_axis if hard_by_axis[axis] == hard]:
                    self._driver.stop(axes, hard)

    def _ramp_s(self, awaited: _Awaited) -> float:
        driver, is_hard = self._driver, awaited.order.hard
        times_s = (
            driver.halt_time_s(axis) + (0.0 if is_hard else driver.stop_time_s(axis))
            for axis in filter(self._is_moving, awaited.order.axes)
        )
        return max(times_s, default=0.0)

    def _confirm_s(self, awaited: _Awaited) -> float:
        exchanges = _EXCHANGES_TO_CONFIRM * len(awaited.debts.keys() & self._driver.axes.keys())
        return max(_CONFIRM_S, exchanges * self._driver.channel.latency_s)

    def _unconfirmed(self, awaited: _Awaited) -> list[str]:
        if self._can_stop and not self._driver.axes:  # it never answered, so nothing is known to be at rest
            return list(awaited.order.axes)
        return [axis for axis, debt in awaited.debts.items() if self._is_unpaid(axis, debt)]

    def _is_unpaid(self, axis: str, debt: _Debt) -> bool:
        state = self._driver.axes.get(axis)
        if state is None or state.move_id != debt.move_id:
            return False
        return state.moving or state.read_at_s < debt.asked_at_s

    def _is_moving(self, axis: str) -> bool:
        return axis in self._driver.axes and self._driver.axes[axis].moving

    def _is_new_runaway(self, axis: str) -> bool:
        """Only once, or a node that died in mid-move would fault its whole line again and again."""
        if not self._is_moving(axis) or axis in self._runaways:
            return False
        self._runaways.add(axis)
        return True
