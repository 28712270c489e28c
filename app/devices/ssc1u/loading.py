"""Giving one node the parts of a move, and reading back all that can be read."""

from ..driver import Driver
from ..link.wire import Wire
from . import protocol
from .conversation import Conversation, Mismatch, MismatchError
from .protocol import Word1, Word2
from .rates import Ramp, Rate
from .settings import NetworkSettings, NodeSettings
from .tracker import DISTINCT_STEPS, RUN, MoveTracker, obstacles

BaseDriver = Driver[Wire, NetworkSettings, NodeSettings]


def count_to_load(tracker: MoveTracker) -> int:
    """A run needs one too, to zero the steps taken."""
    return 1 if tracker.count == RUN else int(tracker.count)


class Loader:
    def __init__(self, address: int, conversation: Conversation, driver: BaseDriver, *, is_old: bool) -> None:
        self._address = address
        self._conversation = conversation
        self._driver = driver
        self._is_old = is_old

    def send_count(self, count: int) -> None:
        conversation, frame = self._conversation, protocol.set_count(self._address, count)
        conversation.ungroup()  # a node with its flag set would take what follows as its own
        if self._driver.settings.check_count:
            conversation.send(frame)
        else:
            conversation.send_values(self._address, [frame])
            if protocol.may_set_rates(frame):
                conversation.held.clear()

    def send_rest(self, tracker: MoveTracker) -> None:
        """All of the present part but its count."""
        conversation = self._conversation
        direction = protocol.set_direction(self._address, tracker.direction < 0)
        if self._is_old:  # it reports neither its direction nor that it restarted
            conversation.send_twice(direction)
            conversation.held.pop(self._address, None)
        else:
            conversation.send(direction)
        self._hold(tracker.rate, tracker.ramp)
        conversation.ungroup()  # an altered byte can set every flag

    def _hold(self, rate: Rate, ramp: Ramp) -> None:
        node = self._address
        frames = [
            protocol.set_speed(node, rate.speed),
            protocol.set_divisor(node, rate.divisor),
            protocol.set_ramp_rate(node, ramp.rate),
        ]
        if not self._is_old:
            frames += [
                protocol.set_ramp_offset(node, ramp.offset),
                protocol.set_ramp_stretch(node, ramp.stretch),
                protocol.set_ramp_flags(node, ramp.accelerate, ramp.decelerate),
            ]
        self._conversation.hold(node, frames)

    def read_back(self, tracker: MoveTracker) -> Word2 | None:
        axis, count = str(self._address), count_to_load(tracker)
        word1, word2, _, remaining = self._conversation.loaded(self._address, is_old=self._is_old)
        if Word1.RUNNING in word1:
            raise MismatchError(axis, Mismatch.RUNNING())
        if Word1.GLOBAL in word1:
            raise MismatchError(axis, Mismatch.GLOBAL_FLAG())
        if word2 is not None and Word2.INITIALISED not in word2:
            raise MismatchError(axis, Mismatch.BLANK())
        if word2 is not None and (Word2.CCW in word2) != (tracker.direction < 0):
            raise MismatchError(axis, Mismatch.DIRECTION())
        if remaining != count and self._driver.settings.check_count:
            raise MismatchError(axis, Mismatch.COUNT(found=remaining, sent=count), check_count=False)
        tracker.stale_remaining = None if remaining == count else remaining
        tracker.was_held = bool(word1 & obstacles(tracker.direction))
        return word2

    def prepare_join(self, tracker: MoveTracker) -> None:
        """The next part's speed and ramp. Unlike its count, they can go early and cost no position."""
        ramp = tracker.ramp_to_preload()
        if tracker.next_ramp_sent != ramp:
            self._conversation.ungroup()
        self._hold(tracker.rate, ramp)
        tracker.next_ramp_sent = ramp

    def preload(self, tracker: MoveTracker) -> None:
        node, conversation = self._address, self._conversation
        if tracker.next_ramp_sent != tracker.ramp_to_preload():
            self.prepare_join(tracker)
        conversation.ungroup()
        tracker.preloaded = tracker.later[0]
        if tracker.preloaded != RUN:
            conversation.send(protocol.set_count(node, int(tracker.preloaded)))
        conversation.ungroup()
        start = (protocol.run if tracker.preloaded == RUN else protocol.start)(node, auto=True)
        conversation.send(start)
        tracker.is_chained = True
        if self._has_missed_start(tracker):  # this part has no ramp down, so the motor would stop dead
            conversation.send(start)

    def _has_missed_start(self, tracker: MoveTracker) -> bool:
        """Nothing is pending, and the node is still in the same part."""
        node, conversation = self._address, self._conversation

        def seems_missed() -> bool:
            word2 = conversation.word2(node)
            if Word2.LOADABLE not in word2 or Word2.CONTINUOUS in word2:
                return False
            taken = conversation.taken(node)
            is_same_part = abs(tracker.count - taken - conversation.remaining(node)) < DISTINCT_STEPS / 2
            return is_same_part and Word1.RUNNING in conversation.word1(node)

        return seems_missed() and seems_missed()

    def has_preloaded_count(self, tracker: MoveTracker) -> bool:
        """It can be read back only once it runs, and then only to within a few steps."""
        node, conversation = self._address, self._conversation
        before, remaining = conversation.taken(node), conversation.remaining(node)
        return before - 1 <= tracker.count - remaining <= conversation.taken(node) + 1
