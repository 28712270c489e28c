"""A driver's way to its controller, with the traffic record and health figures of the link."""

import contextlib
import itertools
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..base.errors import StoppedError
from .clock import Clock
from .tape import Tape

TRAFFIC_RECORDS = 2000
SLICE_S = 0.002
"""The longest that the link's thread waits without looking for a stop."""
_DOZE_S = 0.02
_STALL_S = 2.0
_SLOW_LATENCY_S = 0.004
_JUST_NOW_S = 0.1


class Traffic(NamedTuple):
    serial: int
    at_s: float
    request: bytes
    reply: bytes
    """It is empty in the record of the request itself."""
    is_poll: bool


class Channel(ABC):
    def __init__(self, name: str, clock: Clock) -> None:
        self.name = name
        self.clock = clock
        self.stop_is_waiting: Callable[[], bool] = lambda: False
        self.wake: threading.Event | None = None
        """Set when a stop is asked for, among other things, so that a pause need not keep looking."""
        self.polling = False
        self.unanswered = False
        """The last wait for a reply ended without one, so the far end may be in mid-frame."""
        # They are kept apart, so that polls cannot push the commands out.
        self.commands: deque[Traffic] = deque(maxlen=TRAFFIC_RECORDS)
        self.polls: deque[Traffic] = deque(maxlen=TRAFFIC_RECORDS)
        self.exchanges = 0
        self.errors = 0
        self.round_trip_s = 0.0
        self.latency_s = 0.0
        """The part of a round trip that the bytes themselves do not explain."""
        self.last_traffic: Traffic | None = None
        self._tape: Tape | None = None
        self._serials = itertools.count(1)
        self._shields = 0

    @property
    @abstractmethod
    def is_open(self) -> bool: ...

    @abstractmethod
    def open(self) -> None:
        """Raises PortError."""

    @abstractmethod
    def close(self) -> None:
        """Never raises, and may be called twice."""

    @property
    def is_slow(self) -> bool:
        """Each reply is held up, as by a USB adapter, so that exchanges cost more than their bytes."""
        return self.latency_s > _SLOW_LATENCY_S

    def time_for_s(self, wire_s: float) -> float:
        """How long an exchange takes whose bytes take `wire_s`."""
        return wire_s + max(self.latency_s, 0)

    def has_just_ended_with(self, traffic: Traffic | None) -> bool:
        """Nothing has crossed the line since, so asking again would only repeat what was learnt then."""
        is_last = traffic is self.last_traffic
        return traffic is not None and is_last and self.clock.now_s() - traffic.at_s < _JUST_NOW_S

    def give_way(self) -> None:
        """Call between frames, never inside one."""
        if not self._shields and self.stop_is_waiting():
            raise StoppedError

    @contextlib.contextmanager
    def shielded(self) -> Iterator[None]:
        """This is for the few bytes that must go out even though a stop is waiting."""
        self._shields += 1
        try:
            yield
        finally:
            self._shields -= 1

    def pause(self, seconds: float) -> None:
        end_s = self.clock.now_s() + seconds
        while (left_s := end_s - self.clock.now_s()) > 0:
            self.give_way()
            # An event's timeout is the coarser, so a plain sleep ends the pause.
            if self.wake and not self.wake.is_set() and left_s > 2 * SLICE_S:
                self.clock.wait(self.wake, min(left_s - SLICE_S, _DOZE_S))
            else:
                self.clock.sleep(min(left_s, SLICE_S))

    def record_onto(self, tape: Tape) -> None:
        """Call before opening."""
        self._tape = tape

    def note_traffic(self, request: bytes, reply: bytes = b"") -> None:
        record = Traffic(next(self._serials), self.clock.now_s(), request, reply, self.polling)
        (self.polls if self.polling else self.commands).append(record)
        self.last_traffic = record
        if self._tape:
            self._tape.note_traffic(request, reply)

    def note_exchange(self, round_trip_s: float, wire_s: float = 0.0) -> None:
        weight = 0.05 if self.exchanges else 1.0
        self.exchanges += 1
        if round_trip_s - wire_s > _STALL_S:  # the PC slept, and drivers size their waits by these figures
            return
        self.round_trip_s += weight * (round_trip_s - self.round_trip_s)
        self.latency_s += weight * (round_trip_s - wire_s - self.latency_s)

    def traffic(self, *, with_polls: bool, after_serial: int = 0) -> list[Traffic]:
        """Any thread may call this."""
        records = list(self.commands) + (list(self.polls) if with_polls else [])
        return sorted(record for record in records if record.serial > after_serial)
