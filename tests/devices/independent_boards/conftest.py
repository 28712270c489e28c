import pytest

from stepdeck.devices.channel import SLICE_S
from stepdeck.devices.simulation.line import SerialSimulator


class BoardPort:
    """`latency_s` is a USB adapter's timer: what it has received is handed over only that often."""

    def __init__(self, board, clock, latency_s):
        self._board, self._clock, self._latency_s = board, clock, latency_s
        self._held = self._arrived = b""
        self._handed_at_s = 0.0

    def write(self, data):
        now_s = self._clock.now_s()
        self._held += self._board.exchange(data, now_s)
        if now_s >= self._handed_at_s + self._latency_s:
            self._arrived, self._held, self._handed_at_s = self._arrived + self._held, b"", now_s

    def read(self, count):
        self.write(b"")
        if len(self._arrived) < count:
            self._clock.sleep(SLICE_S)
            self.write(b"")
        data, self._arrived = self._arrived[:count], self._arrived[count:]
        return data

    def read_waiting(self):
        self.write(b"")
        data, self._arrived = self._arrived, b""
        return data

    def close(self):
        self.write(b"")


@pytest.fixture
def plug(monkeypatch):
    """Puts a board where Stepdeck's own simulator would be."""

    def plug(board, latency_s=0.0):
        def plug_in(simulator, _baud):
            board.exchange(b"", simulator.clock.now_s())  # what it sent to a closed port is lost
            return BoardPort(board, simulator.clock, latency_s)

        monkeypatch.setattr(SerialSimulator, "plug_in", plug_in)
        return board

    return plug
