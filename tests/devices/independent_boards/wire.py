"""What the four boards share: a 9600 baud line, on which every byte takes its time."""

from collections import deque

BYTE = 10 / 9600


class Board:
    """Call `exchange(data, now)` as time passes; it returns what the board has sent by `now`."""

    def __init__(self):
        self.now = None
        self._incoming = deque()
        self._outgoing = deque()

    def exchange(self, data, now):
        if self.now is None:
            self.now = now
        for byte in data:
            start = max(now, self._incoming[-1][0]) if self._incoming else now
            self._incoming.append((start + BYTE, byte))
        while self._incoming and self._incoming[0][0] <= now:
            arrival, byte = self._incoming.popleft()
            self._advance(arrival)
            self.receive(byte)
        self._advance(now)
        sent = bytearray()
        while self._outgoing and self._outgoing[0][0] <= now:
            sent.append(self._outgoing.popleft()[1])
        return bytes(sent)

    def _advance(self, until):
        until = max(until, self.now)
        while (due := self.next_event()) is not None and due <= until:
            self.now = max(self.now, due)
            self.event()
        self.now = until

    def send(self, data, delay=0.0):
        for byte in data.encode("latin-1") if isinstance(data, str) else data:
            self._outgoing.append((max(self.now + delay, self.sent_by()) + BYTE, byte))

    def sent_by(self):
        return max(self.now, self._outgoing[-1][0]) if self._outgoing else self.now

    def cancel_output(self):
        """Drop every byte whose start bit has not gone out."""
        while self._outgoing and self._outgoing[-1][0] - BYTE >= self.now - 1e-9:
            self._outgoing.pop()

    def receive(self, byte):
        raise NotImplementedError

    def next_event(self):
        """When the board next does something unasked (a step, mostly), or None."""
        raise NotImplementedError

    def event(self):
        raise NotImplementedError

    def shaft_of(self, axis):
        """The steps really made, by Stepdeck's name for the axis."""
        raise NotImplementedError

    def speed_of(self, axis):
        """The top speed that the last move was given, in steps a second."""
        raise NotImplementedError
