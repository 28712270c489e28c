"""The link worker: one thread owns the port, and runs stops before commands before polls."""

import contextlib
import math
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

from ...base.errors import DeviceError, PortError, ReplyError, StepdeckError, StoppedError
from ...base.log import STANDING, log
from ...base.messages import Message
from ..channel import Channel
from ..clock import Clock
from ..driver import AnyDriver
from ..kind import DeviceKind
from ..state import AxisState, Fault, Link, Outcome, Refusal, Sample, Snapshot
from .inbox import Errand, Inbox, StopOrder, Ticket, fail, resolve
from .starting import JOG_NOTE, SEEK_NOTE, Plan, StartTracker, Underway
from .stopping import StopTracker
from .watchdog import Watchdog

_LOST_AFTER_S = 0.6
_LOST_AFTER_ERRORS = 3
_RETRY_S = 0.5
_ASK_AGAIN_S = 0.002
_REOPEN_AFTER_S = 5.0
_POLLS_OWED_S = 0.1
"""Polls earn half the time that commands take, and go first while they are owed more than this."""
_NEXT_MOVE_S = 0.05
"""After an arrival or an awaited input the line is kept free this long, for the move that may follow."""
_WATCHFUL_WAIT_S, _LONGEST_WAIT_S = 0.02, 0.25
"""The first while a lease may lapse or the link is closing, since only the time will tell."""
_CLOSING_HALT_S = 0.7
_CLOSING_S = 1.2
_SAMPLES = 20_000

_Result = TypeVar("_Result")


class Worker:
    """`run` or `step` belongs to one thread. Every other public method is for any thread."""

    def __init__(self, kind: DeviceKind, driver: AnyDriver, name_of: Callable[[str], str]) -> None:
        """`name_of` gives an axis's name, and the device's for ""."""
        self.snapshot = Snapshot(Link.CONNECTING)
        self.samples: deque[Sample] = deque(maxlen=_SAMPLES)
        self.updates = 0
        self.connected: Future[None] = Future()
        self.closed: Future[list[str]] = Future()
        """The axes that may still be moving."""
        self.driver = driver
        self.inbox = Inbox()
        self.on_snapshot: Callable[[], None] = lambda: None
        self.may_greet: Callable[[], bool] = lambda: True
        """Asked again and again once the port is open. Stops go out meanwhile."""
        self.on_first_answer: Callable[[AnyDriver], None] = lambda _driver: None
        self.on_end: Callable[[bool], None] = lambda _is_clean: None
        """Before the port is freed. These four are called on the link's thread."""
        self._underway: Underway | None = None
        self._kind = kind
        self._name_of = name_of
        self._channel: Channel = driver.channel
        self._clock: Clock = self._channel.clock
        self._starts = StartTracker(driver, self.inbox, name_of)
        self._stops = StopTracker(driver, can_stop=kind.can_stop)
        self._watchdog = Watchdog(driver, name_of, can_stop=kind.can_stop)
        self._link = Link.CONNECTING
        self._problem: Message | None = None
        self._fault: Message | None = None
        self._cut_off: list[str] = []
        """The axes whose moves were ended by the latest fault, if that was a lost link."""
        self._later_faults: deque[Message] = deque(maxlen=8)
        self._needs_resync = False
        self._errors_in_a_row = 0
        self._polls_owed_s = 0.0
        self._trouble_since_s = self._opened_at_s = self._due_at_s = self._clock.now_s()
        self._close_asked = False
        self._closing_since_s = math.inf
        self._halted_to_close = False
        self._channel.stop_is_waiting = self._stop_is_waiting
        self._channel.wake = self.inbox.wake
        driver.publish = self._publish

    def ticket(self, axes: Sequence[str]) -> Ticket:
        return Ticket((self.inbox, axis) for axis in axes)

    def call(
        self, action: Callable[[Any], _Result], *, amendment: bool = False, **terms: Any
    ) -> Future[_Result]:
        """Run `action(driver)` on the link's thread, on an Errand's terms. An amendment makes no I/O."""
        future: Future[_Result] = Future()

        def run() -> None:
            result = action(self.driver)
            self._publish()
            resolve(future, result)

        self.inbox.put(Errand(run, future, **terms), amendment=amendment)
        return future

    def move(
        self, plan: Plan, axes: Sequence[str], ticket: Ticket, *, jog: bool = False
    ) -> Future[dict[str, AxisState]]:
        """Plan from the freshest state, start, and resolve with the state in which each move ended."""
        future: Future[dict[str, AxisState]] = Future()
        start = partial(self._start, plan, axes, future, jog)
        self.inbox.put(Errand(start, future, ticket, tuple(axes), is_repeatable=self._kind.can_stop))
        return future

    def renew_jog(self, axis: str) -> None:
        self._starts.renew_jog(axis)

    def stop(
        self, axes: Sequence[str] | None = None, *, hard: bool = False, note: str = ""
    ) -> Future[list[str]]:
        """Resolves with the axes that could not be confirmed at rest."""
        shared = self._kind.stop_is_shared or (hard and self._kind.halt_is_shared)
        order = StopOrder(self._kind.axis_ids if axes is None or shared else tuple(axes), hard, note)
        self.inbox.put_stop(order)
        return order.future

    def acknowledge(self) -> Future[None]:
        """Only the fault on show now: one that comes meanwhile has not been seen."""
        seen = self.snapshot.fault

        def clear(_driver: AnyDriver) -> None:
            if self._link is Link.ONLINE and self._fault == seen:
                self._fault = None
                self._later_faults.clear()

        return self.call(clear, amendment=True)

    @property
    def is_closing(self) -> bool:
        return self._close_asked

    def close(self) -> Future[list[str]]:
        self._close_asked = True
        self.inbox.wake.set()
        return self.closed

    def run(self) -> None:
        try:
            while not self.closed.done():
                self.step()
        except Exception as error:  # in the worker itself: leave nothing running, and nobody waiting
            with contextlib.suppress(Exception), self._channel.shielded():
                if moving := self._commanded():
                    self.driver.stop(moving, True)
            self._finish(self._internal(error))

    def step(self) -> None:
        try:
            self._do_most_urgent()
        except Exception as error:
            self._handle(error)
        self._review()
        self._publish()

    def _await_next_move(self) -> None:
        now_s = self._clock.now_s()
        states = self.driver.axes.values()
        if not any(state.moving or state.is_stale(now_s + 4 * _NEXT_MOVE_S) for state in states):
            self._due_at_s = now_s + _NEXT_MOVE_S

    def _has_come_on(self, axis: str, before: AxisState, state: AxisState) -> bool:
        """An awaited input."""
        return any(
            new.on and not old.on and (axis, new.key) in self.driver.awaited
            for old, new in zip(before.points, state.points, strict=False)
        )

    def _do_most_urgent(self) -> None:
        inbox, channel = self.inbox, self._channel
        inbox.wake.clear()
        self._report_sleep()
        if self._stop_is_waiting() and inbox.stops and (channel.is_open or self._link is Link.LOST):
            self._send_stops()
        elif inbox.amendments:
            self._run(inbox.amendments.popleft())
        elif self._close_asked and self._advance_closing():
            return
        elif self._link is not Link.ONLINE:
            self._reach()
        elif self._needs_resync:
            self._stops.resend_if_due()
            self.driver.resync()
            self._needs_resync = False
        elif self._polls_owed_s <= _POLLS_OWED_S and (errand := inbox.next_errand()):
            began_s = self._clock.now_s()
            try:
                self._run(errand)
            finally:
                self._due_at_s = self._clock.now_s()
                self._polls_owed_s += min((self._due_at_s - began_s) / 2, _POLLS_OWED_S)
        elif self._polls_owed_s > _POLLS_OWED_S or not self._wait_until_due():
            self._poll()

    def _send_stops(self) -> None:
        orders = self.inbox.take_stops()
        self._due_at_s = min(self._due_at_s, self._clock.now_s())
        try:
            self._stops.send(orders, port_is_open=self._channel.is_open)
        finally:  # a jog that was just starting took its lease after the stop was asked for
            for axis in {axis for order in orders for axis in order.axes}:
                self.inbox.set_lease(axis, None)

    def _run(self, errand: Errand) -> None:
        if errand.future.cancelled():
            return
        self._underway = Underway(errand, self.driver)
        try:
            errand.run()
        except Exception as error:
            has_begun = self._starts.has_begun(errand.future)
            gave_way = isinstance(error, StoppedError) and self._stop_is_waiting()
            self._publish()
            if has_begun and isinstance(error, StoppedError | PortError):
                pass  # its outcome will tell
            elif gave_way and errand.is_repeatable and not errand.voided_by:
                self.inbox.put_back(errand)
            else:
                fail(errand.future, error)
            raise
        finally:
            self._underway = None

    def _poll(self) -> None:
        self._stops.resend_if_due()
        exchanges, began_s = self._channel.exchanges, self._clock.now_s()
        owed_s, self._polls_owed_s = self._polls_owed_s, 0.0
        self._channel.polling = True
        try:
            wait_s = self.driver.poll()
        except DeviceError as error:
            if isinstance(error, PortError | ReplyError):
                raise
            wait_s = _RETRY_S  # no caller waits for this, so it would go unsaid
            self.driver.faults.append(error.message)
        finally:
            self._channel.polling = False
        self._due_at_s = self._clock.now_s() + wait_s
        if not wait_s:
            self._polls_owed_s = max(owed_s - max(self._due_at_s - began_s, 0.001), 0)
        if self._channel.exchanges > exchanges:
            self._errors_in_a_row = 0

    def _wait_until_due(self) -> bool:
        wait_s: float = self._due_at_s - self._clock.now_s()
        if wait_s > 0:
            longest_s = _WATCHFUL_WAIT_S if self.inbox.leases or self._close_asked else _LONGEST_WAIT_S
            self._clock.wait(self.inbox.wake, min(wait_s, longest_s))
        return wait_s > 0

    def _start(
        self, plan: Plan, axes: Sequence[str], future: Future[dict[str, AxisState]], jog: bool
    ) -> None:
        if self._fault:
            raise DeviceError(Refusal.UNACKNOWLEDGED(who=self._name_of(""), fault=self._fault))
        self._starts.start(plan, axes, future, jog=jog)

    def _stop_is_waiting(self) -> bool:
        """Asked before every frame, so that a PC that wakes in the middle of an errand does not finish it."""
        now_s = self._clock.now_s()
        self._watchdog.tick(now_s, online=self._link is Link.ONLINE)
        if self.inbox.leases:
            for axis, lease in self.inbox.lapsed_leases(now_s):
                self.stop([axis], note=JOG_NOTE if lease.is_jog else SEEK_NOTE)
        closing_is_new = self._close_asked and self._closing_since_s == math.inf
        if self._watchdog.slept_s or closing_is_new:
            return True
        if underway := self._underway:
            if axes := underway.take_axes_to_stop(self.inbox):
                self.stop(axes)
            if self.inbox.stops and underway.may_finish(self.inbox, now_s):
                return False
        return bool(self.inbox.stops)

    def _reach(self) -> None:
        """Open the port and greet the controller, for the first time or after losing it."""
        if self._link is Link.LOST:
            self.inbox.drop_errands(DeviceError(Fault.NO_ANSWER(who=self._name_of(""), detail=self._problem)))
        if self._wait_until_due():
            return
        channel, driver = self._channel, self.driver
        try:
            if self._link is Link.LOST and self._clock.now_s() - self._opened_at_s > _REOPEN_AFTER_S:
                channel.close()  # a re-plugged adapter or a dead socket can stay silent without an error
            if not channel.is_open:
                channel.open()
                self._opened_at_s = self._clock.now_s()
            channel.give_way()
            if not self.may_greet():
                self._due_at_s = self._clock.now_s() + _ASK_AGAIN_S
                return
            if self._link is Link.LOST:
                self._stops.send_after_loss()
            if self._needs_resync:
                driver.resync()
            self._needs_resync = False
            driver.connect()
            if self._link is Link.CONNECTING:
                self.on_first_answer(driver)
        finally:
            self._watchdog.tick(self._clock.now_s(), online=False)  # opening a port can take seconds
        if self._link is Link.LOST:
            log.info("%s answers again.", self._name_of(""))
            self._forget_cause_of_loss()
            if moving := [axis for axis, state in driver.axes.items() if state.moving and state.stopping]:
                self.stop(moving)
        self._link, self._problem, self._errors_in_a_row = Link.ONLINE, None, 0
        self._publish()
        resolve(self.connected, None)

    def _handle(self, error: Exception) -> None:
        now_s = self._clock.now_s()
        if isinstance(error, StoppedError):
            self._needs_resync |= self._channel.unanswered
        elif isinstance(error, ReplyError):
            self._channel.errors += 1
            self._needs_resync = True
            if not self._errors_in_a_row:
                self._trouble_since_s = now_s
            self._errors_in_a_row += 1
            lasting = (
                self._errors_in_a_row >= _LOST_AFTER_ERRORS and now_s - self._trouble_since_s > _LOST_AFTER_S
            )
            running = [state for state in self.driver.axes.values() if state.moving and not state.stopping]
            blind = any(state.is_stale(now_s) for state in running) and self._errors_in_a_row > 1
            if lasting or blind or (self._link is Link.CONNECTING and self._errors_in_a_row > 1):
                self._lose(error)
        elif isinstance(error, PortError):
            self._channel.close()
            self._needs_resync = True
            self._lose(error)
        elif not isinstance(error, StepdeckError):
            self._needs_resync = True
            self._lose(self._internal(error))
        elif self._link is not Link.ONLINE:
            self._lose(error)

    def _internal(self, error: Exception) -> DeviceError:
        failure = DeviceError(Fault.INTERNAL_ERROR(error=repr(error)))
        if failure.message != self._problem:
            log.error("%s: internal error: %r", self._name_of(""), error, exc_info=error)
        return failure

    def _lose(self, error: StepdeckError) -> None:
        self._problem = error.message
        self._due_at_s = self._clock.now_s() + _RETRY_S
        if self._link is Link.CONNECTING:
            self._finish(error)
        elif self._link is Link.ONLINE:
            self._link = Link.LOST
            self.inbox.drop_errands(error)
            self._latch(Fault.LINK_LOST(detail=error.message))

    def _forget_cause_of_loss(self) -> None:
        """The fault stays until it is acknowledged, but advice on mending the link is out of date."""
        loss = Fault.LINK_LOST(detail="")
        if self._fault and self._fault.code is Fault.LINK_LOST:
            self._fault = loss
        self._fail_moves([axis for axis in self._cut_off if self.driver.axes[axis].outcome], loss)

    def _latch(self, fault: Message) -> None:
        """The one path for faults: keep the first cause, and stop what was set moving from here."""
        reason = DeviceError(Refusal.FAULTED(who=self._name_of(""), fault=fault))
        if moving := self._commanded():
            self._fail_moves(moving, fault)
            self.inbox.cancel(self._kind.axis_ids, reason)
            self.stop(moving)
        self.inbox.cancel(self._kind.axis_ids, reason)
        self._cut_off = moving if fault.code is Fault.LINK_LOST else []
        if not self._fault:
            self._fault = fault
            log.error("%s: %s", self._name_of(""), fault, extra=STANDING)
        elif fault != self._fault and fault not in self._later_faults:
            self._later_faults.append(fault)
            log.warning("%s: %s", self._name_of(""), fault)

    def _fail_moves(self, axes: Sequence[str], why: Message | str) -> None:
        for axis in axes:
            self.driver.update(axis, outcome=Outcome.FAULT, note=str(why))

    def _commanded(self) -> list[str]:
        return [axis for axis, state in self.driver.axes.items() if state.commanded]

    def _report_sleep(self) -> None:
        self._watchdog.tick(self._clock.now_s(), online=self._link is Link.ONLINE)
        if self._watchdog.slept_s:
            self._needs_resync = True
            self._latch(self._watchdog.take_sleep())

    def _review(self) -> None:
        if self.closed.done():
            return
        self._report_sleep()
        while self.driver.faults:
            self._latch(self.driver.faults.pop(0))
        for fault in self._watchdog.faults_of_moves(self._clock.now_s()):
            self._latch(fault)
        for axis in self._stops.review(self._link):
            fault = Fault.UNCONFIRMED_STOP(who=self._name_of(axis))
            self._fail_moves([axis], fault)
            self.stop([axis], hard=True)
            self._latch(fault)

    def _advance_closing(self) -> bool:
        """True when this step has been used."""
        now_s, moving = self._clock.now_s(), self._commanded()
        if self._closing_since_s == math.inf:
            self._closing_since_s = now_s
            if moving:
                self.stop(moving)
                return True
        elapsed_s = now_s - self._closing_since_s
        self.inbox.cancel(self._kind.axis_ids, StoppedError())
        has_work = (moving and self._kind.can_stop) or self.inbox.errands
        if not has_work or self._link is not Link.ONLINE or elapsed_s > _CLOSING_S:
            self._finish(DeviceError(f"{self._name_of('')} is disconnected.", "Connect it first."))
            return True
        if moving and elapsed_s > _CLOSING_HALT_S and not self._halted_to_close:
            self._halted_to_close = True
            self.stop(moving, hard=True)
            return True
        return False

    def _finish(self, reason: StepdeckError) -> None:
        is_clean = False
        try:
            with contextlib.suppress(StepdeckError), self._channel.shielded():
                if self._link is Link.ONLINE:
                    self.driver.disconnect()
                if self.inbox.stops and self._channel.is_open:
                    self._send_stops()
                is_clean = self._link is Link.ONLINE and self._close_asked and not self._fault
            with self._channel.shielded():
                self.on_end(is_clean)
        finally:
            self._channel.close()
            self._link = Link.OFFLINE
            moving = self._commanded()
            self.inbox.shut(reason, moving)
            self.inbox.cancel(self._kind.axis_ids, reason)
            self._stops.send(self.inbox.take_stops(), port_is_open=False)
            self._stops.review(Link.OFFLINE)
            self._fail_moves(moving, "The link was closed during the move.")
            self._publish()
            self._starts.fail_all(reason)
            fail(self.connected, reason)
            resolve(self.closed, moving)

    def _publish(self) -> None:
        driver, old, problem = self.driver, self.snapshot, str(self._problem or "")
        if driver.changed or (self._link, problem, self._fault) != (old.link, old.problem, old.fault):
            for axis in driver.changed:
                state, before = driver.axes[axis], old.axes.get(axis)
                if before is None or state.read_at_s > before.read_at_s:
                    self.samples.append(Sample(axis, state))
                    self.updates += 1
                if before and state.points is not before.points and self._has_come_on(axis, before, state):
                    self._await_next_move()
                if not state.moving and axis in self.inbox.leases:
                    self.inbox.set_lease(axis, None)
            driver.changed.clear()
            self.snapshot = Snapshot(self._link, dict(driver.axes), driver.identity, problem, self._fault)
            self.on_snapshot()
        self._stops.announce()
        if self._starts.announce(self.snapshot.axes):
            self._await_next_move()
