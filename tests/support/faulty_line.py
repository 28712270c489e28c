"""A simulator with the faults that only a test brings about."""

import functools
import math
import random
from collections import deque

from stepdeck.devices.simulation.line import SerialSimulator
from stepdeck.devices.ssc1u.simulator import NetworkSimulator


class _FaultyLine:
    def __init__(self, clock, settings):
        super().__init__(clock, settings)
        self.deaf = False
        self.noisy = False
        """Random bytes fill the line to the PC."""
        self.echoing = False
        """The adapter sends the PC's own bytes back."""
        self.damage_inbound = None
        """Given each byte from the PC, what arrives in its place."""
        self.damage_outbound = None
        self._echoes = deque()
        self._noise = random.Random(0)
        self._noise_at_s = self.now_s

    def put(self, data):
        with self.lock:
            busy_until_s = [queue[-1][0] for queue in (self._inbound, self._echoes) if queue]
            at_s = max([self.clock.now_s(), *busy_until_s])
            for byte in data:
                at_s += self.byte_s
                if self.echoing:
                    self._echoes.append((at_s, byte))
                if not self.deaf:
                    arriving = self.damage_inbound(byte) if self.damage_inbound else (byte,)
                    self._inbound.extend((at_s, each) for each in arriving)

    def next_byte_s(self):
        with self.lock:
            noise_s = self._noise_at_s + self.byte_s if self.noisy else math.inf
            return min(super().next_byte_s(), noise_s, self._echoes[0][0] if self._echoes else math.inf)

    def _pass_on(self, sent_s, byte):
        self._deliver_echoes(sent_s)
        if not (self.mute or self.noisy):
            for each in self.damage_outbound(byte) if self.damage_outbound else (byte,):
                super()._pass_on(sent_s, each)

    def _deliver_echoes(self, now_s):
        while self._echoes and self._echoes[0][0] <= now_s:
            at_s, byte = self._echoes.popleft()
            self._delivered.append((self._arrival_s(at_s), byte))

    def _deliver(self, now_s):
        super()._deliver(now_s)
        self._deliver_echoes(now_s)
        if not self.noisy:
            self._noise_at_s = now_s
        elif (count := int((now_s - self._noise_at_s) / self.byte_s + 1e-6)) > 0:
            self._noise_at_s += count * self.byte_s
            self._delivered.extend((now_s, byte) for byte in self._noise.randbytes(min(count, 4096)))


class _FaultyNetwork(_FaultyLine):
    def __init__(self, clock, settings):
        super().__init__(clock, settings)
        self.doubled = set()
        """Addresses that two boards share."""
        self.unpowered = set()

    def _answer(self, address, reply):
        if address in self.doubled:  # two boards never start a byte at the same moment, so their bits smear
            reply = bytes(byte & (byte << 1 | 1) ^ 0x24 for byte in reply)
        super()._answer(address, reply)

    def _hears(self, address):
        return address not in self.unpowered and super()._hears(address)


@functools.cache
def with_faults(simulator_class):
    """A card has no line, and is left as it is."""
    if not issubclass(simulator_class, SerialSimulator):
        return simulator_class
    faults = _FaultyNetwork if simulator_class is NetworkSimulator else _FaultyLine
    return type(simulator_class.__name__, (faults, simulator_class), {})
