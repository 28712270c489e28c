"""The board between runs: its counts, the proof that it is at rest, and setting it up for the next run."""

from collections.abc import Callable, Collection, Mapping
from typing import NoReturn

from ..channel import Traffic
from ..retrying import retry
from . import protocol
from .conversation import Conversation
from .counts import counted
from .loading import Loader
from .protocol import MOTORS, Counts
from .rates import Part

_EMPTY_RUN_S = 0.015


class Rest:
    def __init__(
        self, conversation: Conversation, loader: Loader, on_surprise: Callable[[], NoReturn]
    ) -> None:
        """`on_surprise` is called once `counts` shows a run or a restart that was not asked for."""
        self.counts: Counts = dict.fromkeys(MOTORS, 0)
        """Confirmed, at rest. Only a run or a restart changes them, which is how both are noticed."""
        self.counts_are_live = False
        self.has_started = False
        self._conversation, self._loader, self._on_surprise = conversation, loader, on_surprise
        self._needs_proof = False
        self._runs_shown_in_a_row = 0
        self._whole_run_counted_by: Traffic | None = None

    def doubt(self) -> None:
        """The board is to be stopped and read before its rest is relied on."""
        self._needs_proof = True

    def park_later(self, *axes: str) -> None:
        """The first parking is of all three, since each has 100 steps from power-on."""
        self._loader.park_later(*(axes if self.has_started else MOTORS))
        self.doubt()

    def take_counts(self, counts: Counts, *, live: bool = False) -> None:
        self.counts, self._needs_proof = counts, False
        self.counts_are_live |= live

    def note_run(self, *, showed_at_once: bool) -> None:
        self._runs_shown_in_a_row = self._runs_shown_in_a_row + 1 if showed_at_once else 0

    def note_whole_run(self) -> None:
        """The counts that were just read show every motor to have done exactly as it was told."""
        self._whole_run_counted_by = self._conversation.wire.last_traffic

    def load(self, parts: Mapping[str, Part]) -> None:
        # Another program may have left a run going, which would swallow the start.
        self._needs_proof |= not self.has_started

        def attempt() -> None:  # nothing has been started, so loading again is safe
            follows_on = self._conversation.wire.has_just_ended_with(self._whole_run_counted_by)
            follows_on &= not self._needs_proof
            self.make_safe(about_to_travel=parts if follows_on else ())
            self._needs_proof = True  # should the load break off
            self._loader.load(parts, self.counts, follows_on=follows_on)
            self._needs_proof, self.has_started = False, True

        retry(attempt, self._conversation.recover)

    def run_no_steps(self) -> None:
        """The board switches windings only at the end of a run."""
        self.load({})
        self._conversation.send(protocol.START)
        self._conversation.wire.pause(_EMPTY_RUN_S)
        before, self.counts = self.counts, self._conversation.settle()
        self._conversation.forget_notices()
        if counted(self.counts) and self.counts != before:
            self._on_surprise()

    def make_safe(self, about_to_travel: Collection[str] = ()) -> None:
        if self._needs_proof:
            self.prove()
        if self._loader.unparked:
            self._needs_proof = True
            self._loader.park(self.counts, about_to_travel)
            self._needs_proof = False
            shows_runs = self.counts_are_live or self._runs_shown_in_a_row >= 2  # one reading can be garbled
            if counted(self.counts) and not shows_runs:  # or a stray repeat would not show
                self.prove(self.counts)

    def prove(self, confirmed: Counts | None = None) -> None:
        self._needs_proof = True
        before, self.counts = self.counts, self._conversation.settle(confirmed)
        self._conversation.forget_notices()
        self._needs_proof = False
        if self._loader.take_signs_of_a_run() or self.counts != before:
            self._on_surprise()
