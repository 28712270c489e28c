"""A port that expects and answers literal bytes, and fails on anything else or left over."""

from stepdeck.devices.channel import SLICE_S
from stepdeck.devices.link.wire import Wire
from tests.support.simulated_clock import SimulatedClock


class Transcript:
    """Use as `with Transcript((request, reply), ...) as wire`. Text is hex; bytes stand as they are."""

    def __init__(self, *exchanges, baud=9600, bytes_per_read=4096):
        self._exchanges = [tuple(map(_as_bytes, exchange)) for exchange in exchanges]
        self._written = self._readable = b""
        self._bytes_per_read = bytes_per_read
        self.clock = SimulatedClock()
        self.wire = Wire("the transcript", self.clock, baud, lambda: self)

    def __enter__(self):
        self.wire.open()
        return self.wire

    def __exit__(self, error_type, *_):
        if error_type is None:
            assert not self._exchanges, f"never sent: {self._exchanges}"
            assert not self._readable, f"never read: {self._readable}"

    def write(self, data):
        for byte in data:
            self._written += bytes([byte])
            assert self._exchanges, f"unexpected: {data.hex(' ')}"
            request, reply = self._exchanges[0]
            assert request.startswith(self._written), f"sent {self._written.hex(' ')}, not {request.hex(' ')}"
            if request == self._written:
                self._exchanges.pop(0)
                self._written, self._readable = b"", self._readable + reply

    def read(self, count):
        data = self._take(count)
        self.clock.sleep(0 if len(data) == count else SLICE_S)
        return data

    def read_waiting(self):
        return self._take(4096)

    def close(self):
        pass

    def _take(self, count):
        count = min(count, self._bytes_per_read)
        data, self._readable = self._readable[:count], self._readable[count:]
        return data


def _as_bytes(data):
    return bytes.fromhex(data) if isinstance(data, str) else data
