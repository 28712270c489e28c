"""Shows a restart of a board whose counts are all zero, and so would read the same afterwards.

The board is left one data byte short of a start delay, which every move sets anew. The question mark that
completes it gets an answer only from a board that has restarted meanwhile.
"""

from ..link.wire import Wire
from . import protocol


class Tripwire:
    def __init__(self, wire: Wire) -> None:
        self.is_set = False
        self.has_news = False
        """It has been lifted since the last verdict."""
        self._wire = wire
        self._surplus_replies = 0

    def set(self) -> None:
        if not self.is_set:
            self._wire.send(protocol.start_delay(0)[:-1])
            self.is_set = True

    def lift(self) -> None:
        """Before any other byte is sent."""
        if self.is_set:
            self._wire.send(protocol.ASK_COUNTS)
            if not self.has_news:
                self._surplus_replies = 0
            self.is_set, self.has_news = False, True

    def note_question(self) -> None:
        self._surplus_replies -= 1

    def note_reply(self) -> None:
        self._surplus_replies += 1

    def take_verdict(self) -> bool:
        """Once the line is quiet. A missing reply counts too, since a board is deaf while it restarts."""
        had_news, self.has_news = self.has_news, False
        return had_news and self._surplus_replies != 0
