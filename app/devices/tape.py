"""All the traffic of a link, in order and with its times, for the record of a guided check."""

import threading
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from .clock import Clock

MOST_ENTRIES = 200_000
_BURST_SLACK_S = 0.004


class Mark(StrEnum):
    SENT = ">"
    REPLY = "<"
    UNASKED = "~"
    """The bytes were found waiting, while no reply was being waited for."""
    STOP = "stop"
    """A stop was asked for at the PC. The data are the axes, with spaces between."""
    HALT = "halt"


class Entry(NamedTuple):
    at_s: float
    """It counts from the start of the tape. For bytes that came in, it is when the last one did."""
    mark: Mark
    data: bytes


class Tape:
    """Unlike a channel's own records it keeps the beginning, and stops when it is full."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._began_s = clock.now_s()
        self._entries: list[Entry] = []
        self._bursts: list[tuple[float, bytes]] = []
        self._burst_began_s = self._looked_at_s = 0.0
        self._is_stopped = False
        self._lock = threading.RLock()  # a stop can be noted from any thread, or a signal handler

    @property
    def elapsed_s(self) -> float:
        return self._clock.now_s() - self._began_s

    @property
    def is_full(self) -> bool:
        return len(self._entries) >= MOST_ENTRIES

    def stop(self) -> None:
        self._is_stopped = True

    def entries(self) -> list[Entry]:
        with self._lock:
            return sorted(self._entries, key=lambda entry: entry.at_s)

    def note_read(self, data: bytes, byte_s: float) -> None:
        """A piece of the next reply to be noted. Pieces that come at the line's pace are joined."""
        # A busy PC looks late, and that must not be taken for a slow controller.
        looked_at_s, self._looked_at_s = self._looked_at_s, self.elapsed_s
        if not data or self._is_stopped:
            return
        came_s = min(self._looked_at_s, looked_at_s + _BURST_SLACK_S + len(data) * byte_s)
        earlier = self._bursts[-1][1] if self._bursts else b""
        if earlier and came_s - self._burst_began_s <= len(earlier + data) * byte_s + _BURST_SLACK_S:
            self._bursts[-1] = came_s, earlier + data
        else:
            self._bursts.append((came_s, data))
            self._burst_began_s = came_s - len(data) * byte_s
        self._looked_at_s = came_s

    def note_traffic(self, request: bytes, reply: bytes) -> None:
        now_s = self.elapsed_s
        bursts, self._bursts = self._bursts, []
        if not reply:
            self._looked_at_s = now_s
            self._add(Entry(now_s, Mark.SENT, request))
        elif not request:
            self._looked_at_s = now_s
            self._add(Entry(now_s, Mark.UNASKED, reply))
        else:
            for at_s, data in bursts or [(now_s, reply)]:
                self._add(Entry(at_s, Mark.REPLY, data))

    def note_stop(self, axes: Sequence[str], *, hard: bool) -> None:
        self._add(Entry(self.elapsed_s, Mark.HALT if hard else Mark.STOP, " ".join(axes).encode()))

    def _add(self, entry: Entry) -> None:
        with self._lock:
            if not (self.is_full or self._is_stopped):
                self._entries.append(entry)
