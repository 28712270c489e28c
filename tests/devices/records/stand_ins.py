"""Recorded controllers, which go where a simulator would."""

from collections import deque

from stepdeck.devices.channel import SLICE_S
from stepdeck.devices.link.wire import BITS_PER_BYTE
from stepdeck.devices.mstep5 import protocol
from stepdeck.devices.mstep5.protocol import CHIP_PORT, CONTROL_PORT, INPUT_FULL, OUTPUT_FULL, WIRING
from tests.devices.records.script import NEAR_S


class RecordedLine:
    """A serial controller, and the port that leads to it."""

    def __init__(self, script, clock):
        self._script, self._clock = script, clock
        self._coming = deque()
        self._byte_s = 0.0

    def plug_in(self, baud):
        self._byte_s = BITS_PER_BYTE / baud
        return self

    def write(self, request):
        for delay_s, data in self._script.hear(request):
            last_s = self._clock.now_s() + delay_s - 1e-4  # the record's times are rounded
            for place, byte in enumerate(data, start=1 - len(data)):
                self._coming.append((last_s + place * self._byte_s, byte))

    def read(self, count):
        end_s = self._clock.now_s() + SLICE_S
        data = self._take(count)
        while len(data) < count and (now_s := self._clock.now_s()) < end_s:
            self._clock.sleep(min(self._coming[0][0] if self._coming else end_s, end_s) - now_s)
            data += self._take(count - len(data))
        return data

    def read_waiting(self):
        return self._take(4096)

    def close(self):
        self._coming.clear()

    def _take(self, most):
        now_s, data = self._clock.now_s(), bytearray()
        if not self._coming:
            self._coming.extend((now_s, byte) for byte in self._script.take_unasked())
        while self._coming and self._coming[0][0] <= now_s and len(data) < most:
            data.append(self._coming.popleft()[1])
        return bytes(data)


class RecordedCard:
    """An MSTEP-5's ports. A record holds whole commands and readings, so the handshake is made up here."""

    def __init__(self, script):
        self._script = script
        self._control = 0
        self._frames = dict.fromkeys(WIRING, b"")
        self._replies = {axis: deque() for axis in WIRING}
        self._polled_status = b""
        self._was_stopped = dict.fromkeys(WIRING, False)

    def attach(self, conversation):
        """A look at the status is recorded only outside a handshake, which the ports cannot tell."""
        read_status = conversation.status

        def status(axis):
            self._polled_status = self._script.hear(bytes([WIRING[axis].chip_tag]))[0][1]
            try:
                return read_status(axis)
            finally:
                self._polled_status = b""

        conversation.status = status

    def read(self, port):
        if port == CONTROL_PORT:
            return self._control
        if port in protocol.ENCODER_PORTS:
            wiring = WIRING["b" if self._control & protocol.ENCODER_BIT else "a"]
            counts = self._script.peek(bytes([wiring.encoder_tag])) or bytes(3)
            return counts[protocol.ENCODER_PORTS.index(port)]
        if port != CHIP_PORT:
            return (self._script.peek(bytes([port])) or b"\xff")[0]
        axis = self._selected()
        if not self._control & protocol.COMMAND_BIT:
            return self._replies[axis].popleft()
        if self._polled_status:
            return self._polled_status[0]
        status = (self._script.peek(bytes([WIRING[axis].chip_tag])) or b"\xff")[0] & ~OUTPUT_FULL
        if not self._was_stopped[axis]:  # only a stop is left lying in the chip's buffer
            status &= ~INPUT_FULL
        if self._is_about_to_be_stopped(axis):  # the look before a stop is not recorded
            status = status & ~INPUT_FULL | protocol.BUSY
        return status | (OUTPUT_FULL if self._replies[axis] else 0)

    def write(self, port, value):
        if port == CONTROL_PORT:
            self._control = value
        elif port != CHIP_PORT:
            self._script.hear(bytes([port, value]))
        else:
            self._take_byte(self._selected(), value)

    def _take_byte(self, axis, value):
        is_command = self._control & protocol.COMMAND_BIT
        frame = self._frames[axis] = (b"" if is_command else self._frames[axis]) + bytes([value])
        self._was_stopped[axis] = protocol.operation_of(frame[0]) in protocol.STOPS
        if len(frame) == (protocol.frame_length(frame[0]) or 1):
            for _, data in self._script.hear(bytes([WIRING[axis].chip_tag]) + frame):
                self._replies[axis].extend(data)

    def _is_about_to_be_stopped(self, axis):
        order = self._script.owed_order()
        return (
            order
            and order.request[0] == WIRING[axis].chip_tag
            and protocol.operation_of(order.request[1]) in protocol.STOPS
            and self._script.now_s > order.at_s - NEAR_S
        )

    def _selected(self):
        return next(axis for axis, wiring in WIRING.items() if self._control & wiring.select)
