"""Exchanges with the nodes on an SSC1U line, and the defences that stand in for a checksum."""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple, TypeVar

from ...base.errors import DeviceError, NoReplyError, ReplyError
from ...base.messages import Code, Message
from ..link.wire import REPLY_TIMEOUT_S, Wire
from ..retrying import agreed
from ..state import Refusal
from . import protocol
from .protocol import NODES, Reading, Word1, Word2

_REPORT_ADVICE = "The manual does not allow that. Reset the node, and report it if it stays."

_Reading = TypeVar("_Reading")
_LINE_ERRORS = Word1.OVERRUN | Word1.FRAMING
_QUIET_S = 0.03
_ROLL_CALL_QUIET_S = 0.09
_LONGEST_FRAME = 4
_OVERLAP_TESTS = 2
_MOST_OVERRUNS = 1
"""Of one node, before questions stop overlapping. The first may be left from another program."""


class Passenger(NamedTuple):
    """A query that goes along with another exchange, and so costs no wait for a slow adapter."""

    query: bytes
    take: Callable[[bytes, float], None]
    """Given the reply, and when it was asked for. It makes no I/O."""


class Mismatch(Code):
    RUNNING = "runs before its start", _REPORT_ADVICE
    GLOBAL_FLAG = "has the wrong global flag", _REPORT_ADVICE
    BLANK = "is not initialised", _REPORT_ADVICE
    DIRECTION = "reports the other direction than it was sent", _REPORT_ADVICE
    COUNT = (
        "reports a count of {found} after being sent {sent}",
        "If this node reports a new count only once it runs, switch Read the count back (check_count) off.",
    )
    FIRMWARE = "does not take its initialisation", "Unless it runs 1.8, set Firmware (firmware) to 1.1."


class MismatchError(ReplyError):
    """A node does not hold what it was sent. Only if it says the same twice is the line not to blame."""

    def __init__(self, axis: str, mismatch: Message, **suggested: object) -> None:
        super().__init__(f"Node {axis} {mismatch.cause}.", "Check the cable.")
        self.axis, self.mismatch, self.suggested = axis, mismatch, suggested


def _require_acknowledgement(node: int, reply: bytes) -> None:
    """The one reply that is known in advance, so it proves that replies are not arriving shifted."""
    if reply != protocol.acknowledge(node)[1:]:
        raise protocol.garbled(reply)


class Conversation:
    def __init__(self, wire: Wire) -> None:
        self.wire = wire
        self.overlaps = True
        """Bytes may go out while a node is answering. Once a node has lost some, none do."""
        self.may_be_grouped = False
        self.line_errors: Counter[int] = Counter()
        """By node, how often it has reported an overrun or a framing error."""
        self.bystanders: set[int] = set()
        """Addresses that a slip in the frames sent would have started."""
        self.held: dict[int, Sequence[bytes]] = {}
        """By node, the speed and ramp frames that it is known to have. Any doubt empties this."""
        self.guard_point_in_doubt = False
        self._overruns: Counter[int] = Counter()
        self._passengers: Sequence[Passenger] = ()
        self._calls: Counter[int] = Counter()
        """How often the last roll call asked each address."""
        self._zeros_owed = len(protocol.FILLER)
        """How many finish any part of a command that may be waiting in the nodes."""

    def send(self, *frames: bytes) -> None:
        for frame in frames:
            self.wire.send(protocol.padded(frame))
            self._allow_for_slips(frame)

    def _allow_for_slips(self, frame: bytes) -> None:
        self.bystanders |= protocol.bystanders(frame)
        if self.may_be_grouped and protocol.may_set_rates(frame):
            self.held.clear()  # a grouped node takes such a command whatever its address
        elif not self.may_be_grouped and protocol.may_set_global_flags(frame):
            self.ungroup()

    def send_twice(self, frame: bytes) -> None:
        """For a frame of two bytes that cannot be read back: one lost byte then costs nothing."""
        self.send(frame, frame)

    def send_values(self, node: int, frames: Sequence[bytes]) -> None:
        """For longer frames that cannot be read back, where the next byte would pass for a lost value.

        Each goes twice, in case its command byte is lost, and sealed, which shows any other loss.
        """
        if frames:
            copies = [protocol.sealed(frame) for frame in frames for _ in range(2)]
            was_in_doubt = self.guard_point_in_doubt
            self.guard_point_in_doubt |= any(map(protocol.may_switch_guard_point, frames))
            with self.doubting():
                for reply in self._send_sealed(copies):
                    _require_acknowledgement(node, reply)
            self.guard_point_in_doubt = was_in_doubt

    def _send_sealed(self, frames: Sequence[bytes]) -> list[bytes]:
        if self.overlaps:
            self._require_quiet()
            self.wire.unanswered = True  # should a stop come between them, replies are still due
            self.send(*frames)
            return self.wire.receive_each(frames, [1] * len(frames))
        replies = []
        for frame in frames:
            self.bystanders |= protocol.bystanders(frame)  # also if no reply comes
            replies.append(self._ask_alone(frame, protocol.padded(frame), 1))
            self._allow_for_slips(frame)
        return replies

    def _ask_alone(self, frame: bytes, padded: bytes, reply_length: int) -> bytes:
        """Even the zeros of its padding wait for the end of the reply."""
        wire = self.wire
        self._require_quiet()
        wire.send(frame)
        self._zeros_owed = len(protocol.FILLER)
        reply = wire.receive(reply_length, after_bytes=len(frame))
        if zeros := padded[len(frame) :]:
            with wire.shielded():
                wire.send(zeros)
        self._zeros_owed = 0
        return reply

    def test_overlap(self, node: int) -> None:
        """Before its first question, since lost bytes of a real one could leave another command."""
        for _ in range(_OVERLAP_TESTS if self.overlaps else 0):  # twice, as noise can spoil one
            self._require_quiet()
            self.wire.send(protocol.overlap_test(node))
            try:
                self.take_word1(node, self.wire.receive(4)[3:])
                return
            except ReplyError:
                self.resync()
        query = protocol.read_word1(node)  # it clears the overrun that the test or the roll call has caused
        self._ask_alone(query, protocol.padded_query(query), 1)
        self.overlaps = False

    def hold(self, node: int, frames: Sequence[bytes]) -> None:
        """Send those of these speed and ramp frames that the node is not known to have."""
        held = self.held.pop(node, ())
        self.send_values(node, [frame for frame in frames if frame not in held])
        self.held[node] = frames

    @contextlib.contextmanager
    def doubting(self) -> Iterator[None]:
        """Around frames and their read-back. If that is cut short, a slip in them would go unseen."""
        try:
            yield
        except BaseException:
            self.held.clear()
            raise

    def send_raw(self, request: bytes) -> bytes:
        self.held.clear()
        self._zeros_owed = len(protocol.FILLER)
        reply = b""
        for frame in protocol.frames_in(request):  # apart, so that a stop can come between them
            self.wire.send(frame)
            if protocol.is_query(frame) and not self.overlaps:
                reply += self.wire.drain(self.wire.time_for_s(_QUIET_S))
        reply += self.wire.drain(0.1)
        self.resync()
        return reply

    def resync(self) -> None:
        self.held.clear()
        self.wire.send(protocol.FILLER)
        self._zeros_owed = 0
        self.wire.drain(self.wire.time_for_s(_QUIET_S))

    @contextlib.contextmanager
    def carrying(self, passengers: Sequence[Passenger]) -> Iterator[None]:
        """They go with the first query that is asked meanwhile."""
        self._passengers = passengers
        try:
            yield
        finally:
            self._passengers = ()

    def ask(self, query: bytes) -> bytes:
        return self._ask_together([query])[0]

    def _ask_together(self, queries: Sequence[bytes]) -> list[bytes]:
        """Each goes out while the one before is being answered, so that they share one wait."""
        if not self.overlaps:
            return [
                self._ask_alone(query, protocol.padded_query(query), protocol.reply_length(query))
                for query in queries
            ]
        wire, passengers, self._passengers = self.wire, self._passengers, ()
        frames = [*queries, *(passenger.query for passenger in passengers)]
        requests = [protocol.spaced_query(*pair) for pair in pairwise(frames)]
        requests.append(protocol.padded_query(frames[-1]))
        self._require_quiet()
        asked_at_s = []
        for request in requests:
            wire.send(request)
            asked_at_s.append(wire.clock.now_s())
            self._zeros_owed = max(_LONGEST_FRAME - len(request), 0)
            wire.unanswered = True  # should a stop come before the next, this reply is still due
        if len(frames) == 1:
            replies = [wire.receive(protocol.reply_length(frames[0]), after_bytes=len(frames[0]))]
        else:
            replies = wire.receive_each(requests, [*map(protocol.reply_length, frames)])
            self._require_quiet()  # a byte too many has shifted the later replies
        self._zeros_owed = 0
        for place, passenger in enumerate(passengers, start=len(queries)):
            passenger.take(replies[place], asked_at_s[place])
        return replies[: len(queries)]

    def _require_quiet(self) -> None:
        if stray := self.wire.take_waiting():
            raise protocol.garbled(stray)

    def acknowledge(self, node: int) -> None:
        _require_acknowledgement(node, self.ask(protocol.acknowledge(node)))

    def word1(self, node: int) -> Word1:
        return self.take_word1(node, self.ask(protocol.read_word1(node)))

    def take_word1(self, node: int, reply: bytes) -> Word1:
        word = protocol.parse_word1(reply)
        if word & _LINE_ERRORS:  # reading has cleared them, so this is the only chance to count
            self.line_errors[node] += 1
            self.wire.errors += 1
            self.held.clear()
        if Word1.OVERRUN in word:  # a node may pass the test at rest, and lose bytes while it steps
            self._overruns[node] += 1
            self.overlaps &= self._overruns[node] <= _MOST_OVERRUNS
        return word & ~_LINE_ERRORS

    def word2(self, node: int) -> Word2:
        return protocol.parse_word2(self.ask(protocol.read_word2(node)))

    def taken(self, node: int) -> int:
        return protocol.parse_steps(self.ask(protocol.read_taken(node)))

    def remaining(self, node: int) -> int:
        return protocol.parse_steps(self.ask(protocol.read_remaining(node)))

    def input(self, number: int) -> tuple[bool, bool]:
        return protocol.parse_input(self.ask(protocol.read_input(number)))

    def inputs(self, numbers: Iterable[int]) -> Iterator[tuple[bool, bool]]:
        return map(protocol.parse_input, self._ask_together([*map(protocol.read_input, numbers)]))

    def input_in_step(self, node: int, number: int) -> tuple[bool, bool]:
        acknowledgement, reply = self._ask_together([protocol.acknowledge(node), protocol.read_input(number)])
        _require_acknowledgement(node, acknowledgement)
        return protocol.parse_input(reply)

    def loaded(self, node: int, *, is_old: bool) -> Reading:
        """What a node says of the move that it holds."""
        word2 = [] if is_old else [protocol.read_word2(node)]
        remaining, *word2, word1, acknowledgement = self._ask_together(
            [protocol.read_remaining(node), *word2, protocol.read_word1(node), protocol.acknowledge(node)]
        )
        _require_acknowledgement(node, acknowledgement)
        errors, flags = self.line_errors[node], self.take_word1(node, word1)
        if self.line_errors[node] > errors:  # what was damaged may be a value that cannot be read back
            raise ReplyError(f"Node {node} reports a damaged byte.", "Check the cable for interference.")
        return Reading(
            flags,
            None if is_old else protocol.parse_word2(word2[0]),
            remaining=protocol.parse_steps(remaining),
        )

    def readings(self, node: int, times: int, *, is_old: bool, with_remaining: bool) -> list[Reading]:
        words = [protocol.read_word1(node)]
        counts = {"remaining": protocol.read_remaining(node)} if is_old or with_remaining else {}
        if not is_old:
            words.append(protocol.read_word2(node))
            counts = {"taken": protocol.read_taken(node), **counts}
        replies = iter(self._ask_together([*words, protocol.acknowledge(node), *counts.values()] * times))

        def next_reading() -> Reading:
            word1 = self.take_word1(node, next(replies))
            word2 = None if is_old else protocol.parse_word2(next(replies))
            _require_acknowledgement(node, next(replies))
            steps = {name: protocol.parse_steps(next(replies)) for name in counts}
            return Reading(word1, word2) if word1 & Word1.RUNNING else Reading(word1, word2, **steps)

        return [next_reading() for _ in range(times)]

    def confirmed_reading(self, node: int, *, is_old: bool, with_remaining: bool) -> Reading:
        read = partial(self.readings, node, is_old=is_old, with_remaining=with_remaining)
        first_two = read(2)
        return self.confirmed(node, lambda: (first_two or read(1)).pop(0))

    def confirmed(self, node: int, read: Callable[[], _Reading]) -> _Reading:
        hint = "Check the cable, and that no limit switch chatters."
        return agreed(read, ReplyError(f"Node {node} gives a different answer each time.", hint))

    def has_old_firmware(self, node: int) -> bool:
        """Assumed: 1.1 ignores the requests that 1.8 added, or answers as if their extra bit were clear."""

        def seems_old() -> bool:
            word1 = self.word1(node)
            try:
                if self.word2(node).value != word1.value:
                    return False
                return bool(word1 & Word1.RUNNING) or self.taken(node) == self.remaining(node)
            except NoReplyError:
                self.resync()
                return True

        return seems_old() and self.confirmed(node, seems_old)

    def roll_call(self) -> bytes:
        """Ask every address without waiting for each, and return all that came back."""
        wire = self.wire
        wire.send(protocol.FILLER)
        self._zeros_owed = 0
        wire.take_waiting()
        self._calls.clear()
        early = self._call(NODES)
        # A second call, so that one lost byte hides no node.
        missing = [node for node in NODES if 0x80 | node not in early]
        if not protocol.are_acknowledgements(early):
            return early + self._call(missing) + wire.drain(_ROLL_CALL_QUIET_S)
        # Replies keep their order, so once a known node has answered again, no more are on their way.
        late = self._call([*missing, early[0] - 0x80])
        end_s = wire.clock.now_s() + REPLY_TIMEOUT_S
        while early[0] not in late and wire.clock.now_s() < end_s:
            wire.pause(wire.byte_s)
            late += wire.take_waiting()
        return early + late

    def _call(self, nodes: Iterable[int]) -> bytes:
        for node in nodes:
            self.wire.send(protocol.roll_call(node))
            self._calls[node] += 1
        return self.wire.take_waiting()

    def find_nodes(self) -> list[int]:
        if not (replies := self.roll_call()):
            raise NoReplyError(
                f"No SSC1U node answers on {self.wire.name}.",
                "Check the power, the cable, the last-node jumper, and that this is the right port.",
            )
        if protocol.is_echo_of_roll_call(replies):
            raise DeviceError(Refusal.ECHO(port=self.wire.name))
        if (found := Counter(byte - 0x80 for byte in replies)) <= self._calls:
            return sorted(found)
        self.wire.drain(_ROLL_CALL_QUIET_S)
        return self._find_one_by_one()

    def _find_one_by_one(self) -> list[int]:
        found, garbling = [], []
        for node in NODES:
            self.send(protocol.acknowledge(node))
            if (reply := self.wire.drain(_ROLL_CALL_QUIET_S)) == bytes([0x80 | node]):
                found.append(node)
            elif reply:
                garbling.append(node)
        if found and not garbling:
            return found
        if 0 < len(garbling) <= len(NODES) // 2:
            raise ReplyError(
                f"The replies from address {', '.join(map(str, garbling))} on {self.wire.name} are garbled.",
                "Two nodes on one address do that: check the address jumpers.",
            )
        raise ReplyError(
            f"What answers on {self.wire.name} is not an SSC1U network.",
            "Check the port, the kind of controller and the cable.",
        )

    def ungroup(self) -> None:
        self.send(protocol.group_all(False))
        self.may_be_grouped = False

    def group(self, nodes: Sequence[int]) -> None:
        self.may_be_grouped = True
        self.send(
            *([protocol.group_all(True)] if len(nodes) == len(NODES) else map(protocol.join_group, nodes))
        )

    def stop(self, nodes: Sequence[int]) -> None:
        if self._zeros_owed:  # half a request would turn the stop into another command
            self.wire.send(bytes(self._zeros_owed))
            self._zeros_owed = 0
        if len(nodes) > 1:
            self.group(nodes)
        self.send(protocol.stop(nodes[0]))
        if self.may_be_grouped:
            self.ungroup()
