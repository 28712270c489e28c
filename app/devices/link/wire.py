"""A serial line: whole frames out at the line's pace, bounded reads in, all giving way to a stop."""

import contextlib
from collections import deque
from collections.abc import Callable, Sequence
from itertools import islice
from typing import NamedTuple, Protocol

from ...base.errors import NoReplyError, PortError, ReplyError
from ..channel import Channel
from ..clock import Clock
from ..tape import Tape
from .echo import EchoError, EchoWatch

BITS_PER_BYTE = 10
REPLY_TIMEOUT_S = 0.15
"""Beyond the time that the bytes take. It covers USB adapters, network ports and a busy PC."""
_LEAD_S = 0.001
_SILENCE_HINT = "Check the controller's power, the cable, the baud rate, and that this is the right port."
_REPEAT_HINT = (
    "It came the same way before, so the line is sound. Check the baud rate and the kind of controller. "
    "If both are right, save a support zip and report it."
)
_NOISE_HINT = "Check the cable, the baud rate, and that this is the right kind of controller."


class UnreadableError(ReplyError):
    """Something came back, and it was cut short or made no sense."""

    def __init__(self, cause: str, hint: str, reply: bytes) -> None:
        super().__init__(cause, hint)
        self.reply = reply


class Framing(NamedTuple):
    data_bits: int = 8
    parity: str = "N"
    """N, E or O."""
    stop_bits: int = 1

    @classmethod
    def parse(cls, text: str) -> "Framing":
        """From the usual short form, such as 8N1."""
        return cls(int(text[0]), text[1], int(text[2]))

    @property
    def bits_per_byte(self) -> int:
        return 1 + self.data_bits + (self.parity != "N") + self.stop_bits


class Port(Protocol):
    """Every call but `close` raises PortError once the port has gone."""

    def write(self, data: bytes) -> None: ...

    def read(self, count: int) -> bytes:
        """Up to `count` bytes, waiting at most about SLICE_S."""

    def read_waiting(self) -> bytes:
        """What has arrived already, up to a few kilobytes."""

    def close(self) -> None: ...


class _TappedPort:
    """Tells a tape when bytes came, since a reply is noted only once the wait for it is over."""

    def __init__(self, port: Port, tape: Tape, byte_s: float) -> None:
        self.write, self.close = port.write, port.close
        self._port, self._tape, self._byte_s = port, tape, byte_s

    def read(self, count: int) -> bytes:
        return self._noted(self._port.read(count))

    def read_waiting(self) -> bytes:
        return self._noted(self._port.read_waiting())

    def _noted(self, data: bytes) -> bytes:
        self._tape.note_read(data, self._byte_s)
        return data


class Wire(Channel):
    def __init__(
        self,
        name: str,
        clock: Clock,
        baud: int,
        open_port: Callable[[], Port],
        bits_per_byte: int = BITS_PER_BYTE,
    ) -> None:
        super().__init__(name, clock)
        self.byte_s = bits_per_byte / baud
        self.echo = EchoWatch()
        self._unread: deque[tuple[bytes, bytes]] = deque(maxlen=8)
        self._open_port = open_port
        self._port: Port | None = None
        self._request = b""
        self._sent_at_s = 0.0
        self._free_at_s = 0.0

    @property
    def is_open(self) -> bool:
        return self._port is not None

    def open(self) -> None:
        self._port = self._open_port()
        self.echo.note_opening()

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            self.clock.sleep(self._free_at_s - self.clock.now_s())  # closing can discard what is unsent
            with contextlib.suppress(PortError):
                port.close()

    def record_onto(self, tape: Tape) -> None:
        super().record_onto(tape)
        open_port = self._open_port
        self._open_port = lambda: _TappedPort(open_port(), tape, self.byte_s)

    def send(self, frame: bytes) -> None:
        """Waits for the line to clear first: bytes queued in the system would hold up a stop."""
        self.pause(self._free_at_s - _LEAD_S - self.clock.now_s())
        self.give_way()
        self._opened().write(frame)
        self._request, self._sent_at_s = frame, self.clock.now_s()
        self._free_at_s = max(self._free_at_s, self._sent_at_s) + len(frame) * self.byte_s
        self.note_traffic(frame)
        self.echo.note_sent(frame)

    def ask(self, frame: bytes, count: int, timeout_s: float = REPLY_TIMEOUT_S) -> bytes:
        self.send(frame)
        return self.receive(count, timeout_s)

    def receive(self, count: int, timeout_s: float = REPLY_TIMEOUT_S, *, after_bytes: int = 0) -> bytes:
        """Exactly `count` bytes. A short reply that follows `after_bytes` of the request is slept through."""
        due_at_s = self._sent_at_s + (after_bytes + count) * self.byte_s if after_bytes else 0.0

        def read(port: Port, data: bytes) -> bytes:
            # Waking for each byte costs more than the rest.
            if (early_s := due_at_s - self.clock.now_s()) > 0:
                self.clock.sleep(early_s)
            return port.read(count - len(data))

        return self._collect(read, lambda data: len(data) >= count, count, timeout_s)

    def receive_each(self, requests: Sequence[bytes], counts: Sequence[int]) -> list[bytes]:
        """The replies, of these lengths, to requests that were sent without waiting. All or none."""
        self._request = b"".join(requests)
        total = sum(counts)
        data = iter(
            self._collect(
                lambda port, data: port.read(total - len(data)),
                lambda data: len(data) >= total,
                total,
                REPLY_TIMEOUT_S,
                earlier_bytes=len(self._request) + total - len(requests[-1]) - counts[-1],
            )
        )
        return [bytes(islice(data, count)) for count in counts]

    def receive_until(
        self, done: Callable[[bytes], bool], timeout_s: float = REPLY_TIMEOUT_S, max_bytes: int = 256
    ) -> bytes:
        """Bytes until `done` accepts all that has come, which may then end in trailing bytes."""

        def checked(data: bytes) -> bool:
            if len(data) > max_bytes:
                raise self.endless()
            return done(data)

        return self._collect(lambda port, _: port.read(1) + port.read_waiting(), checked, 0, timeout_s)

    def take_waiting(self) -> bytes:
        """Whatever has come unasked. It does not wait."""
        data = self._opened().read_waiting()
        if data:
            self.note_traffic(b"", data)
            self.echo.note_heard(data, self.name)
        return data

    def drain(self, quiet_s: float = 0.03, limit_s: float = 0.3) -> bytes:
        """Everything until the line has been quiet for `quiet_s`. It may be nothing."""
        data = b""
        heard_at_s = began_s = max(self.clock.now_s(), self._free_at_s)
        try:
            while True:
                self.give_way()
                now_s = self.clock.now_s()
                if chunk := self._opened().read(256):
                    data += chunk
                    self.echo.note_heard(chunk, self.name)
                    heard_at_s = max(self.clock.now_s(), began_s)
                    if heard_at_s - began_s > limit_s:
                        raise self.endless()
                elif now_s - heard_at_s >= quiet_s:
                    self.unanswered = False
                    self.echo.note_quiet()
                    return data
        finally:
            if data:
                self.note_traffic(self._request, data[:4096])

    def unreadable(self, reply: bytes, cause: str) -> UnreadableError | EchoError:
        """The error for this reply to the last request. Noise does not strike the same way twice."""
        exchange = (self._request, reply)
        is_repeat = exchange in self._unread
        self._unread.append(exchange)
        if is_repeat and reply == self._request and not (self.exchanges or self.echo.is_terminal):
            return EchoError(self.name)
        return UnreadableError(cause, _REPEAT_HINT if is_repeat else _NOISE_HINT, reply)

    def _collect(
        self,
        read: Callable[[Port, bytes], bytes],
        done: Callable[[bytes], bool],
        count: int,
        timeout_s: float,
        *,
        earlier_bytes: int = 0,
    ) -> bytes:
        """`earlier_bytes`, of requests and replies, belong to exchanges before the one that is timed."""
        port, data = self._opened(), b""
        began_s = max(self.clock.now_s(), self._free_at_s)
        self.unanswered = True
        try:
            while True:
                # The time is taken before the read, so that a stalled thread still gets a last look.
                waited_s = self.clock.now_s() - began_s - max(count, len(data)) * self.byte_s
                chunk = read(port, data)
                data += chunk
                self.echo.note_heard(chunk, self.name)
                if data and done(data):
                    break
                if waited_s > timeout_s:
                    if data:
                        raise self.unreadable(data, f"The reply on {self.name} was incomplete.")
                    raise NoReplyError(f"No reply on {self.name}.", _SILENCE_HINT)
                # A short reply that is about to arrive is worth more than the moment it costs a stop.
                if not count or self.clock.now_s() > began_s + min(count, 3) * self.byte_s:
                    self.give_way()
        finally:
            if data:
                self.note_traffic(self._request, data)
        self.unanswered = False
        self._free_at_s = min(self._free_at_s, self.clock.now_s())
        wire_s = (len(self._request) + len(data) - earlier_bytes) * self.byte_s
        self.note_exchange(self.clock.now_s() - self._sent_at_s, wire_s)
        return data

    def endless(self, hint: str = _NOISE_HINT) -> ReplyError:
        return ReplyError(f"{self.name} sends an endless stream.", hint)

    def _opened(self) -> Port:
        if self._port is None:
            raise PortError(f"{self.name} is not open.")
        return self._port
