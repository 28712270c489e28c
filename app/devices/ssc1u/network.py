"""Exchanges with the nodes on an SSC1U line, and the defences that stand in for a checksum."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from app.base.errors import NoReplyError, ReplyError
from app.devices.link.wire import Wire
from app.devices.ssc1u import protocol
from app.devices.ssc1u.protocol import NODES, Word1, Word2

_Reading = TypeVar("_Reading")
_LINE_ERRORS = Word1.OVERRUN | Word1.FRAMING
_DISCOVERY_QUIET_S = 0.06
_MOST_READS = 4


class Network:
    def __init__(self, wire: Wire) -> None:
        self.wire = wire
        self.may_be_grouped = False
        self.line_errors: dict[int, int] = {}
        """By node, how often it has reported an overrun or a framing error."""
        self._in_step = False

    def send(self, *frames: bytes) -> None:
        for frame in frames:
            self.wire.send(protocol.padded(frame))

    def resync(self) -> None:
        self.wire.send(protocol.FILLER)
        self.wire.drain()
        self._in_step = True

    def ask(self, frame: bytes, count: int) -> bytes:
        if stray := self.wire.take_waiting():
            raise protocol.garbled(stray)
        return self.wire.ask(frame, count)

    def acknowledge(self, node: int) -> None:
        """The one reply that is known in advance, so it proves that replies are not arriving shifted."""
        frame = protocol.acknowledge(node)
        if (reply := self.ask(frame, 1)) != frame[1:]:
            raise protocol.garbled(reply)

    def word1(self, node: int) -> Word1:
        word = protocol.parse_word1(self.ask(protocol.read_word1(node), 1))
        if word & _LINE_ERRORS:  # reading has cleared them, so this is the only chance to count
            self.line_errors[node] = self.line_errors.get(node, 0) + 1
            self.wire.errors += 1
        return word & ~_LINE_ERRORS

    def word2(self, node: int) -> Word2:
        return protocol.parse_word2(self.ask(protocol.read_word2(node), 1))

    def taken(self, node: int) -> int:
        return protocol.parse_steps(self.ask(protocol.read_taken(node), 3))

    def remaining(self, node: int) -> int:
        return protocol.parse_steps(self.ask(protocol.read_remaining(node), 3))

    def input(self, number: int) -> tuple[bool, bool]:
        return protocol.parse_input(self.ask(protocol.read_input(number), 1))

    def confirmed(self, node: int, read: Callable[[int], _Reading]) -> _Reading:
        last = read(node)
        for _ in range(_MOST_READS):
            self.acknowledge(node)
            if (reading := read(node)) == last:
                return reading
            last = reading
        raise ReplyError(f"Node {node} gives a different answer each time.", "Check the cable.")

    def find_nodes(self) -> list[int]:
        self.wire.send(protocol.FILLER)
        self.wire.drain(0.005)
        self._in_step = True
        replies = b""
        for _ in range(2):  # twice, so that one lost byte hides no node
            for node in NODES:
                self.wire.send(protocol.acknowledge(node))
                self.wire.pause(3.5 * self.wire.byte_s)
            replies += self.wire.drain(_DISCOVERY_QUIET_S)
        if not replies:
            raise NoReplyError(
                f"No SSC1U node answers on {self.wire.name}.",
                "Check the power, the cable, the last-node jumper, and that this is the right port.",
            )
        found = sorted({byte - 0x80 for byte in replies})
        if not set(found) <= set(NODES):
            raise self._explain_garbage()
        for node in found:
            self.acknowledge(node)
        return found

    def _explain_garbage(self) -> ReplyError:
        garbling = []
        for node in NODES:
            self.wire.send(protocol.acknowledge(node))
            if self.wire.drain(0.03) not in (b"", bytes([0x80 | node])):
                garbling.append(node)
        if 0 < len(garbling) <= 4:
            return ReplyError(
                f"The replies from address {', '.join(map(str, garbling))} on {self.wire.name} are garbled.",
                "Two nodes on one address do that: check the address jumpers.",
            )
        return ReplyError(
            f"What answers on {self.wire.name} is not an SSC1U network.",
            "Check the port, the kind of controller and the cable.",
        )

    def ungroup(self) -> None:
        self.send(protocol.group_all(False))
        self.may_be_grouped = False

    def group(self, nodes: Sequence[int]) -> None:
        self.may_be_grouped = True
        self.send(*map(protocol.join_group, nodes))

    def stop(self, nodes: Sequence[int]) -> None:
        if self.wire.unanswered or not self._in_step:
            # Half a request may be waiting in the nodes, and would turn the stop into another command.
            self.wire.send(protocol.FILLER)
        if len(nodes) == len(NODES):
            self.wire.send(protocol.group_all(True) + protocol.stop(1) + protocol.group_all(False))
            self.wire.send(protocol.FILLER)
            self.may_be_grouped = False
            return
        if len(nodes) > 1:
            self.group(nodes)
        self.send(protocol.stop(nodes[0]))
        if self.may_be_grouped:
            self.ungroup()
