"""A move on the link's thread: the checks up to the frame that starts it, its lease, and its outcome."""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from typing import Any

from ...base.errors import DeviceError, StepdeckError
from ..driver import AnyDriver, Move
from ..state import AxisState, Fault, Outcome, Refusal
from .inbox import Errand, Inbox, Lease, fail, resolve

Plan = Callable[[AnyDriver], Sequence[Move]]
_JOG_LEASE_S = 0.5
JOG_NOTE = "The jog was stopped because the window did not answer."
SEEK_NOTE = "The switch was not found within the search distance."
_FINISH_START_S = 0.03


class Underway:
    """The errand that the link's thread is running, as it is looked at before each frame."""

    def __init__(self, errand: Errand, driver: AnyDriver) -> None:
        self._errand, self._driver = errand, driver
        self._states = {axis: driver.axes[axis] for axis in errand.moves_axes if axis in driver.axes}
        self._is_stopped = False
        self._kept_waiting_since_s = math.inf

    def take_axes_to_stop(self, inbox: Inbox) -> tuple[str, ...]:
        """Its own, once, when its ticket was voided by something that this link has not seen."""
        if self._is_stopped or not self._errand.voided_by:
            return ()
        self._is_stopped = True
        return tuple(axis for axis in self._errand.moves_axes if axis not in _axes_to_stop(inbox))

    def may_finish(self, inbox: Inbox, now_s: float) -> bool:
        """A move that is booked cannot be set up again, so a stop of other axes waits for its last frame."""
        is_booked = any(
            self._driver.axes[axis].move_id > state.move_id for axis, state in self._states.items()
        )
        if not is_booked or self._errand.voided_by or _axes_to_stop(inbox) & self._states.keys():
            return False
        self._kept_waiting_since_s = min(self._kept_waiting_since_s, now_s)
        return now_s - self._kept_waiting_since_s < _FINISH_START_S


def _axes_to_stop(inbox: Inbox) -> set[str]:
    return {axis for order in list(inbox.stops) for axis in order.axes}


class StartTracker:
    """Moves that have been started, and those who wait for their ends."""

    def __init__(self, driver: AnyDriver, inbox: Inbox, name_of: Callable[[str], str]) -> None:
        self._driver, self._inbox, self._name_of = driver, inbox, name_of
        self._waiters: list[tuple[Mapping[str, int], Future[dict[str, AxisState]]]] = []
        """Each with the `move_id` of its axes."""

    def start(
        self, plan: Plan, axes: Sequence[str], future: Future[dict[str, AxisState]], *, jog: bool
    ) -> None:
        driver = self._driver
        moves = _prepare(driver, plan, axes, self._name_of)
        last_ids = {axis: driver.axes[axis].move_id for axis in axes}
        try:
            if moves:
                driver.start(moves)
        finally:
            # An error after the start frame leaves a motor running, which still needs its lease and outcome.
            begun = [move for move in moves if driver.axes[move.axis].move_id > last_ids[move.axis]]
            for move in begun:
                if jog or move.seek:
                    span_s = _JOG_LEASE_S if jog else driver.move_time_s(move)
                    self._inbox.set_lease(move.axis, Lease(driver.now_s() + span_s, jog))
            if begun or not moves:
                for axis in set(axes) - {move.axis for move in begun}:
                    outcome = Outcome.STOPPED if axis in (move.axis for move in moves) else Outcome.ARRIVED
                    here = driver.axes[axis].position_steps
                    driver.update(axis, outcome=outcome, note="", target_steps=None, from_steps=here)
                self._waiters.append(({axis: driver.axes[axis].move_id for axis in axes}, future))

    def renew_jog(self, axis: str) -> None:
        """For any thread."""
        self._inbox.extend_jog(axis, self._driver.now_s() + _JOG_LEASE_S)

    def has_begun(self, future: Future[Any]) -> bool:
        return any(each is future for _, each in self._waiters)

    def announce(self, published: Mapping[str, AxisState]) -> bool:
        """Resolve the moves that have ended. True if all the axes of one of them arrived."""
        has_arrival = False
        for move_ids, future in list(self._waiters):
            if all(
                published[axis].outcome or published[axis].move_id > move_id
                for axis, move_id in move_ids.items()
            ):
                self._waiters.remove((move_ids, future))
                resolve(future, {axis: published[axis] for axis in move_ids})
                has_arrival |= all(published[axis].outcome is Outcome.ARRIVED for axis in move_ids)
        return has_arrival

    def fail_all(self, reason: StepdeckError) -> None:
        for _, future in self._waiters:
            fail(future, reason)


def _prepare(driver: AnyDriver, plan: Plan, axes: Sequence[str], name_of: Callable[[str], str]) -> list[Move]:
    """Enable the axes, and return the moves that have steps to make."""
    for axis in axes:
        if axis not in driver.axes:
            raise DeviceError(Fault.NO_ANSWER(who=name_of(axis), detail="Check its power and address."))
        if driver.axes[axis].moving:
            raise DeviceError(Refusal.MOVING(who=name_of(axis)))
        if reason := driver.axes[axis].blocked:
            raise DeviceError(Refusal.BLOCKED(who=name_of(axis), reason=reason))
    plan(driver)  # a refused move energises nothing
    for axis in axes:
        if not driver.axes[axis].enabled:
            driver.set_enabled(axis, True)
    if driver.faults:  # enabling can bring a restart to light
        raise DeviceError(Refusal.FAULTED(who=name_of(""), fault=driver.faults[0]))
    return [move for move in plan(driver) if move.steps]
