"""What other threads have asked of a link's worker. All of its locking is here."""

import contextlib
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


class Inbox:
    def __init__(self) -> None:
        self.wake = threading.Event()
        self.stops: deque[StopOrder] = deque()
        self.amendments: deque[Job] = deque()
        """Changes that need no I/O. No stop drops them, and they work on a dead link."""
        self.jobs: deque[Job] = deque()
        self.leases: dict[str, Lease] = {}
        """Moves that are stopped when their time is up."""
        self._lock = threading.RLock()
        self._stop_counts: Counter[str] = Counter()
        self._refusal: StepdeckError | None = None

    def stop_counts(self, axes: Iterable[str]) -> dict[str, int]:
        """A ticket for a series of moves. Any stop of those axes makes it void."""
        return {axis: self._stop_counts[axis] for axis in axes}

    def put(self, job: Job, ticket: Mapping[str, int] | None = None, *, amendment: bool = False) -> None:
        with self._lock:
            if self._refusal:
                fail(job.future, self._refusal)
            elif ticket and ticket != self.stop_counts(ticket):
                fail(job.future, StoppedError())
            else:
                (self.amendments if amendment else self.jobs).append(job)
        self.wake.set()

    def put_stop(self, order: StopOrder) -> None:
        with self._lock:
            if self._refusal:
                resolve(order.future, [])
                return
            self._stop_counts.update(order.axes)
            for axis in order.axes:
                self.leases.pop(axis, None)
            self.stops.append(order)
            self.drop_jobs(StoppedError())
        self.wake.set()

    def next_job(self) -> Job | None:
        with self._lock:
            return self.jobs.popleft() if self.jobs and not self.stops else None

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

    def shut(self, refusal: StepdeckError) -> None:
        with self._lock:
            self._refusal = refusal
            self.jobs.extend(self.amendments)
            self.drop_jobs(refusal)
            while self.stops:
                order = self.stops.popleft()
                resolve(order.future, list(order.axes))


def resolve(future: Future[Any], result: object) -> None:
    with contextlib.suppress(InvalidStateError):  # its waiter was cancelled
        future.set_result(result)


def fail(future: Future[Any], error: BaseException) -> None:
    with contextlib.suppress(InvalidStateError):
        future.set_exception(error)
