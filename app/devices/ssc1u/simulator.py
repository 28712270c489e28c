"""An SSC1U network at byte level. It decodes by itself, so that it can disagree with the driver's encoder."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from ..clock import Clock
from ..simulation.line import SerialSimulator
from ..simulation.shaft import Shaft
from ..simulation.simulator import Control, switch
from . import rates
from .protocol import Command, frame_length
from .settings import ENDLESS_BUFFER_BYTES, NetworkSimulatorSettings, parse_nodes

_INDEXES = (1, 2, 3, 4)
_OVERRUN = 0x20
_LAST_BIT_S = 1e-7
"""A byte that ends together with a reply still finds the node busy."""


def _all_off() -> dict[int, bool]:
    return dict.fromkeys(_INDEXES, False)


@dataclass
class SimulatedNode:
    """One board's memory, as it is at power-on."""

    shaft: Shaft
    grounded: dict[int, bool]
    """The switches on the inputs. An open input is pulled high."""
    is_old: bool
    quirks: NetworkSimulatorSettings
    ready_at_s: float = -math.inf
    has_started: bool = False
    """A move has started since power-on, or since a stop cancelled an auto start."""
    taken_before_join: int = 0
    initialised: bool = False
    limits_active_low: bool = True
    is_global: bool = False
    auto_drive: bool = False
    line_errors: int = 0
    speed: int = 10
    divisor: int = 10
    count: int = 0
    count_is_new: bool = False
    counter_clockwise: bool = False
    ramp: rates.Ramp = field(default_factory=rates.Ramp)
    active_ramp: rates.Ramp = field(default_factory=rates.Ramp)
    active_count: int = 0
    running: bool = False
    continuous: bool = False
    complete: bool = True
    pending: int | None = None
    taken: int = 0
    sensed: set[int] = field(default_factory=set)
    latches: dict[int, bool] = field(default_factory=_all_off)
    inverted: dict[int, bool] = field(default_factory=_all_off)
    sense: dict[int, bool] = field(default_factory=_all_off)
    outputs: dict[int, bool] = field(default_factory=_all_off)

    def level(self, index: int) -> bool:
        return self.grounded[index] == self.inverted[index]

    def at_limit(self, direction: int) -> bool:
        """The simulated switches are normally open, so the other logic reads them the wrong way round."""
        return self.shaft.at_limit(direction) == self.limits_active_low

    def remaining(self) -> int:
        if self.count_is_new and not self.running and self.quirks.shows_new_count:
            return self.count
        return self.active_count - (0 if self.continuous else self.taken)

    def steps_taken(self) -> int:
        taken = self.taken_before_join + self.taken
        if not self.running:
            at_rest = {"exact": taken, "short": max(taken - 1, 0), "zero": 0}
            taken = 0 if self.count_is_new else at_rest[self.quirks.taken_at_rest]
        return taken % 2 ** (18 if self.quirks.taken_wraps else 24)

    def word1(self) -> int:
        bits = (self.complete, self.running, self.at_limit(-1), self.at_limit(1), bool(self.sensed))
        errors, self.line_errors = self.line_errors, 0
        return sum(bit << place for place, bit in enumerate(bits)) | errors | self.is_global << 7

    def word2(self) -> int:
        ramp = self.active_ramp if self.running else self.ramp
        backwards = self.shaft.direction < 0 if self.running else self.counter_clockwise
        lingers = self.quirks.flags_linger
        loadable = self.pending is None and (self.has_started or not lingers)
        bits = (loadable, backwards, self.initialised, self.continuous and (self.running or lingers))
        upper = (self.auto_drive, self.quirks.sets_spare_bits, ramp.accelerate, ramp.decelerate)
        return sum(bit << place for place, bit in enumerate(bits + upper))

    def sample_inputs(self) -> None:
        for index in _INDEXES:
            if self.level(index):
                self.latches[index] = True
                if self.sense[index]:
                    self.sensed.add(index)

    def settle(self, now_s: float) -> None:
        self.taken = self.shaft.taken_steps
        if not self.shaft.moving:
            self.running, self.complete = False, True
            if self.pending:
                self.go(self.pending, now_s)
        elif self.at_limit(self.shaft.direction) or self.sensed:
            self.halt()

    def halt(self) -> None:
        self.shaft.halt()
        self.has_started &= self.pending is None
        self.running, self.pending = False, None

    def go(self, command: int, now_s: float) -> None:
        was_released = self.auto_drive and not self.pending
        counts_on = self.pending and not self.quirks.taken_restarts_at_join
        self.pending = None
        direction = -1 if self.counter_clockwise else 1
        resumes = not (self.count_is_new or self.complete)
        count = (self.remaining() if resumes else 0) or self.count
        continuous = command == Command.RUN
        if not self.initialised or self.at_limit(direction) or self.sensed or not (continuous or count):
            return
        self.running, self.complete, self.continuous, self.count_is_new = True, False, continuous, False
        self.has_started = True
        self.taken_before_join = self.taken_before_join + self.taken if counts_on else 0
        self.active_count, self.active_ramp, self.taken = count, self.ramp, 0
        rate = rates.Rate(self.speed, self.divisor)
        profile = rates.profile(math.inf if continuous else count, rate, self.ramp)
        self.shaft.start(profile, direction, now_s + was_released * profile.time_of_s(1))

    def obey(self, frame: bytes, now_s: float) -> None:
        """Carry out one of the commands that a node also takes through its global flag."""
        command, bits, flag = frame[0], frame[1], bool(frame[1] & 0x80)
        if command == Command.STOP:
            self.complete |= self.running and self.continuous
            self.halt()
        elif command == Command.AUTO_DRIVE:
            self.auto_drive = flag
        elif command in (Command.RUN, Command.START):
            if not self.running:
                self.go(command, now_s)
            elif flag and not self.is_old:
                self.pending = command
        elif self.running and self.is_old:
            return
        elif command == Command.SPEED:
            self.speed = frame[2] or 1
        elif command == Command.DIVISOR:
            self.divisor = (bits >> 6 << 8 | frame[2]) or 1
        elif command == Command.COUNT:
            self.count = bits >> 6 << 16 | frame[2] << 8 | frame[3]
            self.count_is_new, self.complete = True, False
        elif command == Command.DIRECTION:
            self.counter_clockwise = flag
        elif self.is_old or not bits & 0xE0:
            self.ramp = self.ramp._replace(rate=frame[2] or 1)
        elif bits & 0x20:
            self.ramp = self.ramp._replace(accelerate=bool(frame[2] & 1), decelerate=bool(frame[2] & 2))
        elif bits & 0x40:
            self.ramp = self.ramp._replace(offset=frame[2])
        else:
            self.ramp = self.ramp._replace(stretch=4 if frame[2] & 2 else 1 + (frame[2] & 1))


@dataclass
class Receiver:
    """Divides the line's bytes into commands. Nodes that lose none are always in step, and share one."""

    addresses: list[int]
    frame: bytes = b""
    held: bytes = b""
    busy_until_s: float = -math.inf


class NetworkSimulator(SerialSimulator):
    def __init__(self, clock: Clock, settings: NetworkSimulatorSettings) -> None:
        addresses = parse_nodes(settings.nodes)
        super().__init__(clock, settings, map(str, addresses))
        old = settings.firmware == "1.1"
        self.nodes = {
            address: SimulatedNode(self.shafts[str(address)], _all_off(), old, settings)
            for address in addresses
        }
        self._buffer_bytes = settings.buffer_bytes
        self._receivers = self._new_receivers()

    def _new_receivers(self) -> list[Receiver]:
        if self._buffer_bytes == ENDLESS_BUFFER_BYTES:
            return [Receiver(list(self.nodes))]
        return [Receiver([address]) for address in self.nodes]

    def restart(self) -> None:
        self._receivers = self._new_receivers()
        for address in self.nodes:
            self.restart_node(address)

    def restart_node(self, address: int) -> None:
        old = self.nodes[address]
        old.shaft.halt()
        self.nodes[address] = SimulatedNode(old.shaft, old.grounded, old.is_old, old.quirks)

    def settle(self) -> None:
        for node in self.nodes.values():
            if node.running:
                node.settle(self.now_s)
        for receiver in self._receivers:
            while receiver.held and self.now_s >= receiver.busy_until_s:
                byte, receiver.held = receiver.held[0], receiver.held[1:]
                self._take(receiver, byte)

    def next_event_s(self) -> float:
        return min([super().next_event_s(), *(each.busy_until_s for each in self._receivers if each.held)])

    def operate(self, action: Callable[[], object]) -> None:
        def sampled() -> None:
            action()
            for node in self.nodes.values():
                node.sample_inputs()

        super().operate(sampled)

    def controls(self) -> list[Control]:
        controls = []
        for address, node in self.nodes.items():
            group = f"Node {address}"
            controls += self.limit_controls(str(address), group)
            controls += [switch(group, f"Ground input {index}", node.grounded, index) for index in _INDEXES]
        return controls + super().controls()

    def receive(self, byte: int) -> None:
        for receiver in self._receivers:
            if self.now_s >= receiver.busy_until_s:
                self._take(receiver, byte)
            elif len(receiver.held) < self._buffer_bytes:
                receiver.held += bytes([byte])
            else:
                self.nodes[receiver.addresses[0]].line_errors |= _OVERRUN

    def _take(self, receiver: Receiver, byte: int) -> None:
        receiver.frame += bytes([byte])
        if len(receiver.frame) == frame_length(receiver.frame[0]):
            frame, receiver.frame = receiver.frame, b""
            if len(frame) > 1 and frame[0] <= Command.SENSE:
                (self._to_point if frame[0] >= Command.INPUT else self._to_nodes)(frame, receiver.addresses)

    def _answer(self, address: int, reply: bytes) -> None:
        self.transmit(reply)
        if self._buffer_bytes < ENDLESS_BUFFER_BYTES:
            receiver = next(each for each in self._receivers if address in each.addresses)
            receiver.busy_until_s = self.now_s + len(reply) * self.byte_s + _LAST_BIT_S

    def _hears(self, address: int) -> bool:
        return address in self.nodes and self.now_s >= self.nodes[address].ready_at_s

    def _to_nodes(self, frame: bytes, addresses: list[int]) -> None:
        command, bits, flag = frame[0], frame[1], bool(frame[1] & 0x80)
        for address in filter(self._hears, addresses):
            node, addressed = self.nodes[address], address == bits & 0x1F
            if command == Command.GLOBAL:
                node.is_global = flag if addressed or bits & 0x40 else node.is_global
            elif command in (Command.RESET, Command.INITIALISE, Command.STATUS, Command.STEPS):
                if addressed:
                    self._to_one_node(address, node, command, bits)
            elif addressed or node.is_global:
                node.obey(frame, self.now_s)

    def _to_one_node(self, address: int, node: SimulatedNode, command: int, bits: int) -> None:
        if command == Command.RESET:
            self._answer(address, bytes([bits & 0x9F]))
            if not bits & 0x80:
                self.restart_node(address)
                self.nodes[address].ready_at_s = self.now_s + node.quirks.reset_s
        elif command == Command.INITIALISE:
            if not node.initialised:
                node.initialised, node.limits_active_low = True, bool(bits & 0x80)
        elif node.is_old and node.quirks.ignores_new_requests and bits & 0xE0:
            return
        elif command == Command.STATUS:
            self._answer(address, bytes([node.word2() if bits & 0x80 and not node.is_old else node.word1()]))
        else:
            steps = node.steps_taken() if bits & 0x20 and not node.is_old else node.remaining()
            self._answer(address, (steps | (0xFC_0000 if node.quirks.sets_spare_bits else 0)).to_bytes(3))

    def _to_point(self, frame: bytes, addresses: list[int]) -> None:
        address, index = divmod((frame[1] & 0x7F) + 3, 4)
        index, flag = index + 1, bool(frame[1] & 0x80)
        if address not in addresses or not self._hears(address):
            return
        node = self.nodes[address]
        node.sample_inputs()
        if frame[0] == Command.INPUT:
            spare = 0xEE if node.quirks.sets_spare_bits else 0
            self._answer(address, bytes([node.level(index) | node.latches[index] << 4 | spare]))
            node.latches[index] = False
        elif frame[0] == Command.OUTPUT:
            node.outputs[index] = flag
        else:
            switches = node.inverted if frame[0] == Command.INVERT else node.sense
            if switches[index] != flag:
                node.sensed.discard(index)
            switches[index] = flag
        node.sample_inputs()
