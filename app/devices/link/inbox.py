"""What other threads have asked of a link's worker. All of its locking is here."""

import contextlib
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, InvalidStateError
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...base.errors import StepdeckError, StoppedError


class Ticket:
    """Leave to start work on some axes, on any number of links. It is for any thread."""

    def __init__(self, axes: Iterable[tuple["Inbox", str]]) -> None:
        self._counts = [(inbox, axis, inbox.stop_counts[axis]) for inbox, axis in axes]
        self._is_withdrawn = False

    def withdraw(self) -> None:
        self._is_withdrawn = True

    @property
    def voided_by(self) -> StepdeckError | None:
        """A stop or a fault that concerns one of its axes voids it for good."""
        for inbox, axis, count in self._counts:
            if inbox.stop_counts[axis] != count:
                return inbox.stop_reasons[axis]
        return StoppedError() if self._is_withdrawn else None


class Errand(NamedTuple):
    run: Callable[[], None]
    """It resolves the future, at once or through a waiter."""
    future: Future[Any]
    ticket: Ticket | None = None
    """Without one, any stop drops it."""
    moves_axes: tuple[str, ...] = ()
    is_repeatable: bool = False
    """It may begin again when a stop of other axes has cut it short."""
    outlasts_stops: bool = False
    """It makes something safe, so only a dead link drops it."""

    @property
    def voided_by(self) -> StepdeckError | None:
        return self.ticket.voided_by if self.ticket and not self.outlasts_stops else None


@dataclass
class StopOrder:
    axes: tuple[str, ...]
    hard: bool
    note: str = ""
    future: Future[list[str]] = field(default_factory=Future)
    """The axes that could not be confirmed at rest."""


class Lease(NamedTuple):
    ends_at_s: float
    is_jog: bool
    """Only a jog's can be extended. Any other is a seek's."""


class _Wake(threading.Event):
    """For one waiter. A plain Event deadlocks if a signal handler sets it while its thread is doing so.

    A SimpleQueue will not do either: its `get` waits for ever if the timeout runs out as it begins.
    """

    def __init__(self) -> None:
        self._is_set = False
        self._barrier = threading.Lock()
        self._barrier.acquire()

    def is_set(self) -> bool:
        return self._is_set

    def set(self) -> None:
        if not self._is_set:
            self._is_set = True
            with contextlib.suppress(RuntimeError):  # it is open already
                self._barrier.release()

    def clear(self) -> None:
        self._is_set = False
        self._barrier.acquire(blocking=False)

    def wait(self, timeout: float | None = None) -> bool:
        if not self._is_set:
            self._barrier.acquire(timeout=-1 if timeout is None else max(timeout, 0))
        return self._is_set


class Inbox:
    def __init__(self) -> None:
        self.wake = _Wake()
        self.stops: deque[StopOrder] = deque()
        self.amendments: deque[Errand] = deque()
        """Changes that need no I/O. No stop drops them, and they work on a dead link."""
        self.errands: deque[Errand] = deque()
        self.leases: dict[str, Lease] = {}
        """Moves that are stopped when their time is up."""
        self.stop_counts: Counter[str] = Counter()
        self.stop_reasons: dict[str, StepdeckError] = {}
        self._lock = threading.RLock()
        self._refusal: StepdeckError | None = None
        self._left_moving: list[str] = []

    def put(self, errand: Errand, *, amendment: bool = False) -> None:
        with self._lock:
            if refusal := self._refusal or errand.voided_by:
                fail(errand.future, refusal)
            else:
                (self.amendments if amendment else self.errands).append(errand)
        self.wake.set()

    def put_back(self, errand: Errand) -> None:
        """At the head of the queue, so that requests keep their order."""
        with self._lock:
            self.errands.appendleft(errand)

    def put_stop(self, order: StopOrder) -> None:
        with self._lock:
            if self._refusal:
                resolve(order.future, [axis for axis in order.axes if axis in self._left_moving])
                return
            self.stops.append(order)
            self.wake.set()
            for axis in order.axes:
                self.leases.pop(axis, None)
            self.cancel(order.axes, StoppedError())

    def take_stops(self) -> list[StopOrder]:
        """Without the lock, whose holder may be busy failing a long queue."""
        return [self.stops.popleft() for _ in range(len(self.stops))]

    def cancel(self, axes: Iterable[str], reason: StepdeckError) -> None:
        """Void the tickets of these axes, and drop the work that waited on them."""
        with self._lock:
            for axis in axes:
                self.stop_reasons[axis] = reason
                self.stop_counts[axis] += 1
            for errand in self._take_errands():
                if errand.outlasts_stops or (errand.ticket and not errand.voided_by):
                    self.errands.append(errand)
                else:
                    fail(errand.future, errand.voided_by or reason)

    def next_errand(self) -> Errand | None:
        with self._lock:
            while self.errands and not self.stops:
                errand = self.errands.popleft()
                # Looked at again: the stop may be on another link, or a signal handler's in mid-`put`.
                if not (reason := errand.voided_by):
                    return errand
                fail(errand.future, reason)
            return None

    def drop_errands(self, error: StepdeckError) -> None:
        with self._lock:
            for errand in self._take_errands():
                fail(errand.future, error)

    def _take_errands(self) -> list[Errand]:
        errands, self.errands = self.errands, deque()
        return list(errands)

    def set_lease(self, axis: str, lease: Lease | None) -> None:
        with self._lock:
            if lease:
                self.leases[axis] = lease
            else:
                self.leases.pop(axis, None)

    def extend_jog(self, axis: str, ends_at_s: float) -> None:
        with self._lock:
            if axis in self.leases and self.leases[axis].is_jog:
                self.leases[axis] = Lease(ends_at_s, is_jog=True)

    def lapsed_leases(self, now_s: float) -> list[tuple[str, Lease]]:
        with self._lock:
            return [(axis, lease) for axis, lease in self.leases.items() if lease.ends_at_s <= now_s]

    def shut(self, refusal: StepdeckError, left_moving: list[str]) -> None:
        """Stops that are already waiting are left for the worker to answer."""
        with self._lock:
            self._refusal, self._left_moving = refusal, left_moving
            self.errands.extend(self.amendments)
            self.amendments.clear()
            self.drop_errands(refusal)


def resolve(future: Future[Any], result: object) -> None:
    with contextlib.suppress(InvalidStateError):  # its waiter was cancelled
        future.set_result(result)


def fail(future: Future[Any], error: BaseException) -> None:
    with contextlib.suppress(InvalidStateError):
        future.set_exception(error)
