"""What other threads have asked of a link's worker. All of its locking is here."""

import contextlib
import queue
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, InvalidStateError
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from app.base.errors import StepdeckError, StoppedError


class Job(NamedTuple):
    run: Callable[[], None]
    """It resolves the future, at once or through a waiter."""
    future: Future[Any]
    ticket: Mapping[str, int] | None = None


@dataclass
class StopOrder:
    axes: tuple[str, ...]
    hard: bool
    note: str = ""
    future: Future[list[str]] = field(default_factory=Future)
    """The axes that could not be confirmed at rest."""


class Lease(NamedTuple):
    ends_at_s: float
    note: str


class _Wake(threading.Event):
    """For one waiter. A plain Event deadlocks if a signal handler sets it while its thread is doing so."""

    def __init__(self) -> None:
        self._is_set = False
        self._tokens: queue.SimpleQueue[None] = queue.SimpleQueue()

    def is_set(self) -> bool:
        return self._is_set

    def set(self) -> None:
        if not self._is_set:
            self._is_set = True
            self._tokens.put(None)

    def clear(self) -> None:
        self._is_set = False
        while not self._tokens.empty():
            self._tokens.get()

    def wait(self, timeout: float | None = None) -> bool:
        if not self._is_set:
            with contextlib.suppress(queue.Empty):
                self._tokens.get(timeout=timeout)
        return self._is_set


class Inbox:
    def __init__(self) -> None:
        self.wake = _Wake()
        self.stops: deque[StopOrder] = deque()
        self.amendments: deque[Job] = deque()
        """Changes that need no I/O. No stop drops them, and they work on a dead link."""
        self.jobs: deque[Job] = deque()
        self.leases: dict[str, Lease] = {}
        """Moves that are stopped when their time is up."""
        self._lock = threading.RLock()
        self._stop_counts: Counter[str] = Counter()
        self._voided_by: dict[str, StepdeckError] = {}
        self._refusal: StepdeckError | None = None
        self._left_moving: list[str] = []

    def stop_counts(self, axes: Iterable[str]) -> dict[str, int]:
        """A ticket for a series of moves. Any stop of those axes, or any fault, makes it void."""
        return {axis: self._stop_counts[axis] for axis in axes}

    def put(self, job: Job, *, amendment: bool = False) -> None:
        with self._lock:
            if self._refusal:
                fail(job.future, self._refusal)
            elif not self._refuse_if_void(job):
                (self.amendments if amendment else self.jobs).append(job)
        self.wake.set()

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
        """Drop all queued work, and void the tickets of these axes."""
        with self._lock:
            for axis in axes:
                self._stop_counts[axis] += 1
                self._voided_by[axis] = reason
            self.drop_jobs(reason)

    def next_job(self) -> Job | None:
        with self._lock:
            while self.jobs and not self.stops:
                # Looked at again, since a signal handler's stop can come in the middle of `put`.
                if not self._refuse_if_void(job := self.jobs.popleft()):
                    return job
            return None

    def drop_jobs(self, error: StepdeckError) -> None:
        with self._lock:
            while self.jobs:
                fail(self.jobs.popleft().future, error)

    def set_lease(self, axis: str, lease: Lease | None) -> None:
        with self._lock:
            if lease:
                self.leases[axis] = lease
            else:
                self.leases.pop(axis, None)

    def extend_lease(self, axis: str, lease: Lease) -> None:
        with self._lock:
            if axis in self.leases and self.leases[axis].note == lease.note:
                self.leases[axis] = lease

    def lapsed_leases(self, now_s: float) -> list[tuple[str, Lease]]:
        with self._lock:
            return [(axis, lease) for axis, lease in self.leases.items() if lease.ends_at_s <= now_s]

    def shut(self, refusal: StepdeckError, left_moving: list[str]) -> None:
        """Stops that are already waiting are left for the worker to answer."""
        with self._lock:
            self._refusal, self._left_moving = refusal, left_moving
            self.jobs.extend(self.amendments)
            self.amendments.clear()
            self.drop_jobs(refusal)

    def _refuse_if_void(self, job: Job) -> bool:
        for axis, count in (job.ticket or {}).items():
            if count != self._stop_counts[axis]:
                fail(job.future, self._voided_by[axis])
                return True
        return False


def resolve(future: Future[Any], result: object) -> None:
    with contextlib.suppress(InvalidStateError):  # its waiter was cancelled
        future.set_result(result)


def fail(future: Future[Any], error: BaseException) -> None:
    with contextlib.suppress(InvalidStateError):
        future.set_exception(error)
