"""The event list: everything logged, from any thread, gathered once a frame."""

import logging
from collections import deque
from typing import NamedTuple

from PySide6.QtCore import Signal

from ..base.log import DONE, clock_text, log, message_of
from ..base.messages import Message
from .text_table import MOST_ROWS, TextTable

_LEVELS = (
    (logging.ERROR, "Fault", "danger"),
    (logging.WARNING, "Warning", "warning"),
    (DONE, "Done", "good"),
    (0, "", ""),
)


class Event(NamedTuple):
    wall_time_s: float
    level: int
    word: str
    tone: str
    message: Message
    is_standing: bool = False


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.waiting: deque[Event] = deque(maxlen=MOST_ROWS)

    def emit(self, record: logging.LogRecord) -> None:
        word, tone = next((word, tone) for level, word, tone in _LEVELS if record.levelno >= level)
        is_standing = getattr(record, "is_standing", False)
        event = Event(record.created, record.levelno, word, tone, message_of(record), is_standing)
        self.waiting.append(event)


class EventList(TextTable[Event]):
    announced = Signal(object)
    """An event that belongs in the banner."""

    def __init__(self) -> None:
        super().__init__(("Time", "Kind", "Event"))
        self._collector = _Collector()
        log.addHandler(self._collector)

    def close(self) -> None:
        log.removeHandler(self._collector)

    def refresh(self) -> None:
        waiting = self._collector.waiting
        events = [waiting.popleft() for _ in range(len(waiting))]
        self.extend(events)
        for event in events:
            if event.level >= DONE:
                self.announced.emit(event)

    def text_of(self, entry: Event, column: int) -> str:
        return (clock_text(entry.wall_time_s), entry.word, str(entry.message))[column]

    def tone_of(self, entry: Event) -> str:
        return entry.tone
