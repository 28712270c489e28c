"""Exchanges with an S100SMC. Every byte heard goes through one parser, so a cut exchange loses no notice."""

import math
from collections import deque

from ...base.errors import ReplyError
from ..link.echo import EchoError
from ..link.wire import REPLY_TIMEOUT_S, Wire
from ..retrying import TRIES
from . import protocol
from .protocol import Counts, Ended, Junk, LimitNotice
from .tripwire import Tripwire

_QUIET_S = 0.03
_NOISE_S = 0.3
_OWED_FOR_S = 2.0
_ECHOED_REPLY_BYTES = 11
_HINT = "Check the Baud rate (baud), the Framing (framing), and that this is an S100SMC."


class Conversation:
    def __init__(self, wire: Wire) -> None:
        self.ended = False
        """An end-of-move or limit notice has come since `forget_notices`."""
        self.trips: set[LimitNotice] = set()
        self.answered_at_s = -math.inf
        self.wire = wire
        self.tripwire = Tripwire(wire)
        self._parser = protocol.ReplyParser()
        self._counts: Counts | None = None
        self._garbled = False
        self._reply = b""
        """All that was heard since the last question."""
        self._owed: deque[float] = deque(maxlen=32)
        """When each question that is still unanswered was put."""

    def send(self, *frames: bytes) -> None:
        self.tripwire.lift()
        for frame in frames:
            self.wire.send(frame)

    def forget_notices(self) -> None:
        self.ended, self.trips = False, set()

    def listen(self) -> None:
        self.hear(self.wire.take_waiting())
        self._refuse_junk()

    def first_counts(self) -> Counts:
        """Every reply begins with its question, so only its length shows that the question came back too."""
        self.resync()
        try:
            return self.counts()
        finally:
            if self._reply.startswith(2 * protocol.ASK_COUNTS):
                self.resync()
                if len(self._reply) == _ECHOED_REPLY_BYTES:
                    raise EchoError(self.wire.name)

    def counts(self) -> Counts:
        """One unconfirmed reading. Any answer also shows that the board was not waiting for a data byte."""
        self.listen()
        self._counts, self._reply, fed = None, b"", 0

        def done(data: bytes) -> bool:
            nonlocal fed
            self.hear(data[fed:])
            fed = len(data)
            self._refuse_junk()
            return self._counts is not None

        self.send(protocol.ASK_COUNTS)
        self.tripwire.note_question()
        self._owed.append(self.wire.clock.now_s())
        self.wire.receive_until(done)
        assert self._counts is not None
        self.answered_at_s = self.wire.clock.now_s()
        return self._counts

    def settle(self, confirmed: Counts | None = None) -> Counts:
        """Make sure of rest, and read the counts until two readings agree, or one agrees with `confirmed`.

        A notice alone proves nothing, since noise can forge one, and a stop at rest may go unanswered.
        """
        self.listen()
        late_replies = sum(self.wire.clock.now_s() - at_s < _OWED_FOR_S for at_s in self._owed)
        for _ in range(TRIES):
            self.send(protocol.STOP, protocol.STOP)  # twice, as one can be lost
            for _ in range(late_replies):  # these could date from before the stop
                self.counts()
            late_replies = 0
            if (counts := self.counts()) == confirmed or counts == self.counts():
                self._await_owed()
                return counts
        raise ReplyError(f"The step counts on {self.wire.name} keep changing after a stop.", _HINT)

    def _await_owed(self) -> None:
        """Answers that were put off until the end of a run would leave every later reply one behind."""
        end_s = self.wire.clock.now_s() + REPLY_TIMEOUT_S
        while self._owed and self.wire.clock.now_s() < end_s:
            self.wire.pause(_QUIET_S / 6)
            self.listen()
        self._owed.clear()

    def resync(self) -> None:
        """Wait for quiet. Nothing is sent: the next questions fill any command that lacks its data."""
        clock = self.wire.clock
        began_s = heard_at_s = clock.now_s()
        while clock.now_s() - heard_at_s < _QUIET_S + 2 * self.wire.byte_s:
            self.wire.pause(_QUIET_S / 6)
            if data := self.wire.take_waiting():
                self.hear(data)
                heard_at_s = clock.now_s()
                if heard_at_s - began_s > _NOISE_S:
                    raise self.wire.endless(_HINT)
        self._parser.reset()
        self._garbled = self.wire.unanswered = False

    def recover(self) -> None:
        self.wire.errors += 1
        self.resync()

    def hear(self, data: bytes) -> None:
        self._reply = (self._reply + data)[-2 * _ECHOED_REPLY_BYTES :]
        for message in self._parser.feed(data):
            if isinstance(message, Junk):
                self._garbled = True
            elif isinstance(message, Ended | LimitNotice):
                self.ended = True
                if isinstance(message, LimitNotice):
                    self.trips.add(message)
            else:
                self._counts = message
                self.tripwire.note_reply()
                if self._owed:
                    self._owed.pop()

    def _refuse_junk(self) -> None:
        if self._garbled:
            raise self.wire.unreadable(self._reply, f"The reply on {self.wire.name} makes no sense.")
