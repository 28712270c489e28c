"""A simulated controller on a serial line: bytes cross at the line's pace."""

import math
from abc import abstractmethod
from collections import deque
from collections.abc import Iterable

from ...base.errors import PortError
from ..channel import SLICE_S
from ..clock import Clock
from ..link.wire import BITS_PER_BYTE
from .simulator import Control, Simulator, SimulatorSettings, flag

_BUFFER_BYTES = 65_536


class SerialSimulator(Simulator):
    def __init__(
        self, clock: Clock, settings: SimulatorSettings, axes: Iterable[str], baud: int = 9600
    ) -> None:
        super().__init__(clock, settings, axes)
        self.baud = baud
        self.byte_s = BITS_PER_BYTE / baud
        self.mute = False
        """It hears, but its replies are lost."""
        self.delay_s = 0.0
        """How late bytes reach the PC, as through a network."""
        self.latency_timer_s = 0.0
        """A USB adapter keeps what it receives, and passes it on this often."""
        self.heard: deque[tuple[float, int]] = deque(maxlen=_BUFFER_BYTES)
        """The latest bytes from the PC, each with the time it arrived."""
        self._inbound: deque[tuple[float, int]] = deque()
        self._outbound: deque[tuple[float, int]] = deque()
        self._delivered: deque[tuple[float, int]] = deque(maxlen=_BUFFER_BYTES)

    @abstractmethod
    def receive(self, byte: int) -> None:
        """One byte has arrived, at `now_s`."""

    def transmit(self, data: bytes, *, after_s: float = 0, stretch: float = 1) -> None:
        """`stretch` makes each byte take longer, as more stop bits do."""
        at_s = max(self.now_s + after_s, self._outbound[-1][0] if self._outbound else 0)
        self._outbound.extend((at_s + n * self.byte_s * stretch, byte) for n, byte in enumerate(data, 1))

    def cancel_output(self) -> None:
        """Drop what is waiting to be sent. The byte already on its way still arrives."""
        while self._outbound and self._outbound[-1][0] > self.now_s + self.byte_s * 0.999:
            self._outbound.pop()

    def power_cycle(self) -> None:
        with self.lock:
            self.sync()
            self._outbound.clear()
            super().power_cycle()

    def controls(self) -> list[Control]:
        return [*super().controls(), flag("Faults", "No replies", self, "mute")]

    def plug_in(self, baud: int) -> "SimulatedPort":
        port = SimulatedPort(self, baud)
        port.read_waiting()
        return port

    def put(self, data: bytes) -> None:
        """The PC writes these bytes."""
        with self.lock:
            at_s = max(self.clock.now_s(), self._inbound[-1][0] if self._inbound else 0)
            for byte in data:
                at_s += self.byte_s
                self._inbound.append((at_s, byte))

    def take(self, most: int) -> bytes:
        """The PC reads what has reached it."""
        with self.lock:
            self.sync()
            return self.take_sent(most)

    def take_sent(self, most: int) -> bytes:
        """This is `take` without the cost of catching up, so it gives only what had already been sent."""
        with self.lock:
            now_s, data = self.clock.now_s(), bytearray()
            self._deliver(now_s)
            while self._delivered and len(data) < most and self._delivered[0][0] <= now_s:
                data.append(self._delivered.popleft()[1])
            return bytes(data)

    def backlog_bytes(self) -> int:
        return len(self._inbound)

    def next_heard_s(self) -> float:
        with self.lock:
            return self._inbound[0][0] if self._inbound else math.inf

    def next_byte_s(self) -> float:
        """No byte can reach the PC before this, unless an event sends one."""
        with self.lock:
            sent_s = [queue[0][0] for queue in (self._outbound, self._delivered) if queue]
            return min([self.next_heard_s() + self.byte_s, *sent_s])

    def run_until(self, end_s: float) -> None:
        while self._inbound and self._inbound[0][0] <= end_s:
            at_s, byte = self._inbound.popleft()
            super().run_until(at_s)
            self._deliver(self.now_s)
            self.heard.append((at_s, byte))
            self.receive(byte)
        super().run_until(end_s)
        self._deliver(self.now_s)

    def _arrival_s(self, sent_s: float) -> float:
        timer_s = self.latency_timer_s
        return self.delay_s + (math.ceil(sent_s / timer_s) * timer_s if timer_s else sent_s)

    def _pass_on(self, sent_s: float, byte: int) -> None:
        if not self.mute:
            self._delivered.append((self._arrival_s(sent_s), byte))

    def _deliver(self, now_s: float) -> None:
        while self._outbound and self._outbound[0][0] <= now_s:
            self._pass_on(*self._outbound.popleft())


def as_heard(data: bytes, sent_baud: int, heard_baud: int) -> bytes:
    """What a receiver makes of one burst: it starts on a falling edge, and samples at its own rate."""
    if sent_baud == heard_baud:
        return data
    levels = [level for byte in data for level in (0, *(byte >> bit & 1 for bit in range(8)), 1)]
    heard, ready_at = bytearray(), 0.0
    for edge, level in enumerate(levels):
        if edge >= ready_at and not level and (not edge or levels[edge - 1]):
            times = [edge + (bit + 0.5) * sent_baud / heard_baud for bit in range(BITS_PER_BYTE)]
            samples = [levels[int(at)] if at < len(levels) else 1 for at in times]
            ready_at = times[0] if samples[0] else times[-1]
            if not samples[0]:  # a bad stop bit is let through, as simple receivers do
                heard.append(sum(sample << bit for bit, sample in enumerate(samples[1:9])))
    return bytes(heard)


class SimulatedPort:
    """The PC's end of the line, in the same process."""

    def __init__(self, simulator: SerialSimulator, baud: int) -> None:
        self._simulator = simulator
        self._baud = baud
        self._misheard = b""

    def write(self, data: bytes) -> None:
        self._require_cable()
        self._simulator.put(as_heard(data, self._baud, self._simulator.baud))

    def read(self, count: int) -> bytes:
        simulator, clock = self._simulator, self._simulator.clock
        end_s = clock.now_s() + SLICE_S
        data = self._take(count)
        while len(data) < count and (now_s := clock.now_s()) < end_s:
            with simulator.lock:
                next_s = min(simulator.next_byte_s(), simulator.next_event_s())
            soonest_s = max(next_s, now_s + (count - len(data) - 1) * simulator.byte_s)
            clock.sleep(min(soonest_s, end_s) - now_s)
            data += self._take(count - len(data))
        return data

    def read_waiting(self) -> bytes:
        return self._take(_BUFFER_BYTES)

    def close(self) -> None:
        self._simulator.sync()

    def _take(self, most: int) -> bytes:
        self._require_cable()
        simulator = self._simulator
        if self._baud == simulator.baud:
            return simulator.take(most)
        self._misheard += as_heard(simulator.take(_BUFFER_BYTES), simulator.baud, self._baud)
        data, self._misheard = self._misheard[:most], self._misheard[most:]
        return data

    def _require_cable(self) -> None:
        if self._simulator.unplugged:
            raise PortError("The simulator's cable is pulled.", "Plug it back in on the Simulator tab.")
