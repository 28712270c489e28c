"""One SSC1U node's motor: starting its moves, following them, and noticing what it does unasked."""

import math
from collections.abc import Callable

from ...base.errors import DeviceError
from ..channel import Traffic
from ..driver import Move
from ..retrying import until
from ..state import LIMIT_KEYS, Fault, Outcome
from . import describe, protocol
from .conversation import Conversation
from .loading import BaseDriver, Loader, count_to_load
from .protocol import BOTH_LIMITS, Reading, Word1, Word2
from .tracker import RUN, MoveTracker, WrongMoveError, obstacles

SENSE_KEY = "Sns"
_LIMIT_FLAGS = {-1: Word1.CCW_LIMIT, 1: Word1.CW_LIMIT}
_STATUS_WHEN_STILL_S = 0.03
_PARK_AFTER_S = 0.2
_UNSEEN_RESTART_S = 1.5


class Motor:
    def __init__(
        self,
        address: int,
        conversation: Conversation,
        driver: BaseDriver,
        on_restart: Callable[[], None],
        *,
        is_old: bool,
    ) -> None:
        self.address = address
        self.axis, self.name = str(address), f"Node {address}"
        self.is_old = is_old
        """It is run as firmware 1.1."""
        self.tracker: MoveTracker | None = None
        self.word1: Word1 | None = None
        self.word2: Word2 | None = None
        self.is_initialised = False
        self.miscounts_taken = False
        """At rest, its steps taken has been seen to differ from what steps remaining shows."""
        self._conversation = conversation
        self._loader = Loader(address, conversation, driver, is_old=is_old)
        self._driver = driver
        self._on_restart = on_restart
        self._at_rest: Reading | None = None
        self._count_was_sent = False
        """Since `_at_rest` was read."""
        self._audited: Reading | None = None
        self._audited_by: Traffic | None = None
        self._had_raw_bytes = False
        self._carries_outputs = False
        self._pace: float | None = None
        self._status_at_s = 0.0
        self.park_at_s: float | None = None

    # Starting

    @property
    def _trusts_taken(self) -> bool:
        return self._driver.settings.steps_taken_is_exact and not self.miscounts_taken

    def plan(self, move: Move, *, counts_runs: bool) -> MoveTracker:
        driver = self._driver
        return MoveTracker(
            move,
            driver.axes[self.axis].position_steps,
            driver.axis_settings[self.axis].ramp(driver.settings),
            self._pace,
            can_chain=driver.settings.can_chain,
            counts_runs=counts_runs,
            parts=move.parts_steps,
        )

    @property
    def needs_counted_runs(self) -> bool:
        return not (self.is_old or self._trusts_taken)

    def load(self, tracker: MoveTracker) -> None:
        """The count goes first: if a damaged later frame starts the motor, the read-back shows it."""
        self._send_count(count_to_load(tracker))
        self._loader.send_rest(tracker)

    def read_back(self, tracker: MoveTracker) -> None:
        self.word2 = self._loader.read_back(tracker)

    def _send_count(self, count: int) -> None:
        """A new count wipes the evidence of any move or restart since the last reading, so look first."""
        driver = self._driver
        may_set_rates = protocol.may_set_rates(protocol.set_count(self.address, count)) and count > 1
        reading = None if self._had_raw_bytes else self._present_reading(with_remaining=may_set_rates)
        if may_set_rates and (reading is None or reading.remaining in (None, count)):
            self._conversation.held.clear()  # the read-back would not show this frame going astray
        if reading is None or self._signs_of_motion(reading) != self._at_rest:
            self.audit()
        if driver.faults or self._at_rest is None:
            raise DeviceError(f"{self.name} was not started.", *map(str, driver.faults[:1]))
        self._count_was_sent, self.park_at_s = True, driver.now_s() + _PARK_AFTER_S
        self._loader.send_count(count)

    def embark(self, tracker: MoveTracker) -> bytes:
        """Return the frame that starts the loaded part, which the caller sends at once."""
        self.tracker = tracker
        tracker.start(self._driver.now_s(), auto_drive=self._driver.axis_settings[self.axis].auto_drive)
        self._driver.record(self.axis)
        # What the words should become, so that only a surprise costs an audit.
        if self.word1 is not None:
            self.word1 = self.word1 & ~Word1.COMPLETE | Word1.RUNNING
        if self.word2 is not None:
            self.word2 |= Word2.LOADABLE | (Word2.CONTINUOUS if tracker.count == RUN else 0)
        self._at_rest = None
        return (protocol.run if tracker.count == RUN else protocol.start)(self.address)

    def watch_for_restart(self) -> None:
        """A parked count clears the COMPLETE flag and a restart sets it, initialised or not, on 1.1 too."""
        self._carries_outputs = True
        is_unmarked = self.word1 is None or Word1.COMPLETE in self.word1
        if is_unmarked and self.park_at_s is None and not self._driver.axes[self.axis].moving:
            self.park_at_s = self._driver.now_s()

    def park_if_due(self) -> bool:
        driver = self._driver
        if driver.axes[self.axis].moving or self.park_at_s is None or driver.now_s() < self.park_at_s:
            return False
        self._park()
        return True

    def _park(self) -> None:
        """Leave a count of 1, so that a stray start makes one step that shows, and repeats no move."""
        self._send_count(1)
        self.audit()
        self.park_at_s = None

    # Following

    def follow(self) -> None:
        """One position update during a move."""
        tracker, driver = self.tracker, self._driver
        state = driver.axes[self.axis]
        if tracker is None or state.stopping or state.outcome or (self.is_old and tracker.count == RUN):
            self.check_status()
        elif not tracker.is_started:
            with self._conversation.doubting():
                self.load(tracker)
                self.read_back(tracker)
            driver.channel.give_way()
            with driver.channel.shielded():
                self._conversation.send(self.embark(tracker))
        else:
            self._follow_count(tracker)

    @property
    def end_due_at_s(self) -> float:
        return self.tracker.end_due_at_s if self.tracker and self._is_counting else math.inf

    @property
    def _is_counting(self) -> bool:
        """Its move is followed by its count."""
        tracker, state = self.tracker, self._driver.axes[self.axis]
        if tracker is None or state.stopping or state.outcome:
            return False
        return tracker.is_started and not (self.is_old and tracker.count == RUN)

    def await_end(self) -> None:
        """Ask everything at the moment that the move should end, instead of first finding that it has."""
        assert self.tracker
        self._driver.channel.pause(self.tracker.end_due_at_s - self._driver.now_s())
        self.tracker.end_was_awaited = True
        self.audit()

    def glance_query(self) -> bytes | None:
        """The one question that can show that all is as expected, where there is one."""
        if self._is_counting:
            return (protocol.read_remaining if self.is_old else protocol.read_taken)(self.address)
        return None if self._driver.axes[self.axis].moving else protocol.read_word1(self.address)

    def take_glance(self, reply: bytes, asked_at_s: float) -> bool:
        """False if the reply calls for a closer look. No I/O."""
        tracker, driver = self.tracker, self._driver
        if tracker is None:
            word1 = self._conversation.take_word1(self.address, reply)
            if self._had_raw_bytes or word1 != self.word1 or Word1.RUNNING in word1:
                return False
            driver.record(self.axis)
            return True
        steps, now_s = protocol.parse_steps(reply), driver.now_s()
        taken = int(tracker.count) - steps if self.is_old else steps
        is_sound = tracker.is_plausible(taken, now_s) and not tracker.may_have_wrapped_unseen(now_s)
        if not is_sound or taken == tracker.count or (tracker.taken and not taken):
            return False
        has_stalled = tracker.has_stalled(taken, asked_at_s)
        tracker.accept(taken, asked_at_s)
        self._show_progress(tracker)
        return not (has_stalled or tracker.wants_preload())

    def _follow_count(self, tracker: MoveTracker) -> None:
        driver = self._driver
        before, asked_at_s = tracker.taken, driver.now_s()
        if tracker.may_have_wrapped_unseen(asked_at_s):
            driver.lose_position(self.axis)
        reading = self._read_taken(tracker)
        # A restart reads like the end on 1.1, and some nodes read 0 once they are at rest.
        is_ambiguous = reading == tracker.count if self.is_old else reading == 0 and tracker.taken != 0
        if is_ambiguous:
            self.check_status()
        elif not tracker.is_plausible(reading, driver.now_s()):
            self._settle_doubt(tracker, reading)
        else:
            tracker.accept(reading, asked_at_s)
            self._show_progress(tracker)
            is_still = tracker.taken == before and driver.now_s() - self._status_at_s > _STATUS_WHEN_STILL_S
            if is_still or reading == tracker.count:
                self.check_status()
        if tracker is self.tracker and tracker.is_started and not driver.faults:
            if tracker.wants_preload():
                self._preload(tracker)
            elif tracker.will_chain:
                self._loader.prepare_join(tracker)

    def _read_taken(self, tracker: MoveTracker) -> int:
        if self.is_old:
            return int(tracker.count) - self._conversation.remaining(self.address)
        return self._conversation.taken(self.address)

    def _show_progress(self, tracker: MoveTracker, **changes: bool) -> None:
        self._driver.record(
            self.axis, position_steps=tracker.position_steps, speed_steps_s=tracker.speed_steps_s, **changes
        )

    def _settle_doubt(self, tracker: MoveTracker, first: int) -> None:
        """The motor should not be there: a garbled reply, the next part, a fast node, or a stray command."""
        conversation, driver = self._conversation, self._driver
        conversation.acknowledge(self.address)
        asked_at_s = driver.now_s()
        second = self._read_taken(tracker)
        if not conversation.word1(self.address) & Word1.RUNNING:
            self.audit()
            return
        if tracker.is_plausible(second, driver.now_s()):
            tracker.accept(second, asked_at_s)
        elif second < first:
            return
        elif tracker.is_in_part(second):
            tracker.accept(second, asked_at_s, jumped=True)
        elif tracker.is_chained and not tracker.ended_too_soon(driver.now_s()):
            tracker.next_preloaded()
            if tracker.is_in_part(second):
                tracker.accept(second, asked_at_s)
            self._verify_part(tracker)
        else:
            self._abandon(Fault.WRONG_MOVE)
            return
        self._show_progress(tracker)

    def _preload(self, tracker: MoveTracker) -> None:
        node, conversation = self.address, self._conversation
        if not (conversation.word2(node) & Word2.LOADABLE and conversation.word1(node) & Word1.RUNNING):
            self.audit()
        else:
            self._loader.preload(tracker)

    def _verify_part(self, tracker: MoveTracker) -> None:
        if tracker.count == RUN or until(lambda: self._loader.has_preloaded_count(tracker), tries=2):
            self.audit()
        else:
            self._abandon(Fault.WRONG_MOVE)

    def check_status(self) -> None:
        tracker, driver = self.tracker, self._driver
        state = driver.axes[self.axis]
        if self.park_if_due():
            return
        if state.stopping:
            self.audit()
            if driver.axes[self.axis].moving:  # the stop was lost on the way
                self._conversation.stop([self.address])
            return
        word1 = self._conversation.word1(self.address)
        self._status_at_s = driver.now_s()
        if self._had_raw_bytes or word1 != self.word1 or (Word1.RUNNING in word1) != state.moving:
            self.audit()
        elif tracker is None:
            driver.record(self.axis)
        elif self.is_old and tracker.count == RUN:
            tracker.taken = tracker.profile.steps_at(driver.now_s() - tracker.started_at_s)
            self._show_progress(tracker, estimated=True)

    def check_word2(self) -> None:
        if self._conversation.word2(self.address) != self.word2:
            self.audit()

    # Making sure

    def _read(self, *, with_remaining: bool) -> Reading:
        with_remaining |= not self._trusts_taken
        return self._conversation.readings(
            self.address, 1, is_old=self.is_old, with_remaining=with_remaining
        )[0]

    def _present_reading(self, *, with_remaining: bool) -> Reading:
        """The last move's confirmed end will do, if it is the last thing that crossed the line."""
        audited = self._audited
        is_fresh = self._driver.channel.has_just_ended_with(self._audited_by)
        if audited and is_fresh and audited.remaining is not None:
            return audited
        return self._read(with_remaining=with_remaining)

    def _read_until_sure(self, *, with_remaining: bool) -> Reading:
        with_remaining |= not self._trusts_taken
        return self._conversation.confirmed_reading(
            self.address, is_old=self.is_old, with_remaining=with_remaining
        )

    def _signs_of_motion(self, reading: Reading) -> Reading:
        """What is compared from one reading at rest to the next."""
        return reading._replace(remaining=None) if self._trusts_taken and not self.is_old else reading

    def audit(self) -> None:
        """Read everything until it is certain, and act on it."""
        driver = self._driver
        reading = self._read_until_sure(with_remaining=bool(self.tracker))
        self._audited, self._audited_by = reading, driver.channel.last_traffic
        if reading.word2 is not None:
            if self._has_restarted(reading, reading.word2):
                self.note_restart()
            self.is_initialised = Word2.INITIALISED in reading.word2
        is_first = self.word1 is None
        self.word1, self.word2 = reading.word1, reading.word2
        if reading.word1 & Word1.RUNNING:
            self._at_rest = None
            self._note_running(reading, is_first)
        else:
            self._note_at_rest(reading)
        for direction, flag in _LIMIT_FLAGS.items():
            # Until it is initialised, a node has not been told which level is a limit.
            driver.set_point(
                self.axis, LIMIT_KEYS[direction], flag in self.word1 if self.is_initialised else None
            )
        driver.set_point(self.axis, SENSE_KEY, Word1.SENSE in self.word1)
        self._had_raw_bytes = False

    def _has_restarted(self, reading: Reading, word2: Word2) -> bool:
        if self.is_initialised:
            return Word2.INITIALISED not in word2
        had_a_count = self._at_rest is not None and Word1.COMPLETE not in self._at_rest.word1
        return had_a_count and Word1.COMPLETE in reading.word1 and not reading.taken

    def witness(self) -> str:
        reading = self._read_until_sure(with_remaining=True)
        is_initialised = reading.word2 is not None and Word2.INITIALISED in reading.word2
        return f"initialised {is_initialised}, taken {reading.taken}, remaining {reading.remaining}"

    def note_restart(self, detail: str = "") -> None:
        driver = self._driver
        lost = "Its position and its outputs are" if self._carries_outputs else "Its position is"
        fault = Fault.RESTART(who=self.name, detail=f"{lost} unknown. {detail}".strip())
        self.tracker = self._at_rest = self.park_at_s = None
        self.is_initialised = False
        self._conversation.held.pop(self.address, None)
        self._on_restart()
        driver.lose_position(self.axis)
        driver.update(self.axis, enabled=False, estimated=False)
        if driver.axes[self.axis].moving:
            driver.finish(self.axis, Outcome.FAULT, str(fault))
        if not self._had_raw_bytes:
            driver.faults.append(fault)

    def expect_anything(self) -> None:
        """A command typed or confirmed by the operator is about to go out: what it does is no fault."""
        self._had_raw_bytes, self.park_at_s = True, None

    def _abandon(self, fault: Fault) -> None:
        """The motor is doing what nobody asked. The fault has the worker stop it."""
        driver = self._driver
        hint = "Check the cable for interference."
        if self.tracker and self.tracker.is_at_a_join:
            hint = f"{describe.JOIN_ADVICE} Otherwise check the cable for interference."
            driver.suggest(self.axis, join_parts=False)
        self.tracker, self.park_at_s = None, driver.now_s()
        self._conversation.held.clear()
        driver.lose_position(self.axis)
        driver.faults.append(fault(who=self.name, detail=f"Its position is unknown. {hint}"))

    def _note_running(self, reading: Reading, is_first: bool) -> None:
        driver, tracker, word2 = self._driver, self.tracker, reading.word2
        if tracker and not tracker.is_started:
            self._abandon(Fault.UNASKED_START)
        elif tracker and word2 is not None:
            runs_on = Word2.CONTINUOUS in word2 and RUN not in (tracker.count, tracker.preloaded)
            if runs_on or (Word2.CCW in word2) != (tracker.direction < 0):
                self._abandon(Fault.WRONG_MOVE)
            elif Word2.LOADABLE not in word2 and not tracker.preloaded:
                detail = "It has a further move waiting. Check the cable for interference."
                driver.faults.append(Fault.WRONG_MOVE(who=self.name, detail=detail))
        elif not tracker:
            if not driver.axes[self.axis].moving:
                driver.lose_position(self.axis)
                # Commanded, so that a fault, or closing, stops it.
                driver.update(
                    self.axis, moving=True, commanded=not is_first, outcome=None, note="", target_steps=None
                )
                if not (is_first or self._had_raw_bytes):
                    self._abandon(Fault.UNASKED_START)
            driver.record(self.axis)

    def _note_at_rest(self, reading: Reading) -> None:
        driver, tracker = self._driver, self.tracker
        has_moved = self._has_moved(reading)
        self._at_rest, self._count_was_sent = self._signs_of_motion(reading), False
        if tracker and tracker.is_started:
            self._end_part(tracker, reading)
            if self._at_rest:  # the end may have shown that other signs are needed
                self._at_rest = self._signs_of_motion(reading)
            return
        if has_moved and self._had_raw_bytes:
            driver.lose_position(self.axis)
        elif has_moved and self.is_old:
            self.note_restart("On firmware 1.1 a stray move looks the same.")
        elif has_moved:
            self._abandon(Fault.UNASKED_MOVE)
        state = driver.axes[self.axis]
        if state.moving and (self.tracker is None or state.stopping or state.outcome):
            self._finish(Outcome.STOPPED)
        driver.record(self.axis)

    def _has_moved(self, reading: Reading) -> bool:
        before = self._at_rest
        if before is None:
            return False
        has_completed = Word1.COMPLETE in reading.word1 and Word1.COMPLETE not in before.word1
        if not self.is_old:  # a new count, even a stray one, zeroes the steps taken but moves nothing
            return reading.taken not in (0, before.taken) or (has_completed and reading.remaining == 0)
        if self._count_was_sent or self._had_raw_bytes:
            return has_completed
        return reading.remaining != before.remaining or (has_completed and reading.remaining == 0)

    def _finish(self, outcome: Outcome, note: str = "") -> None:
        driver = self._driver
        if driver.faults:  # the worker has yet to latch it, and would no longer see this move
            outcome, note = Outcome.FAULT, str(driver.faults[0])
        self.tracker = None
        if self.park_at_s is not None or self._carries_outputs:
            self.park_at_s = driver.now_s() + _PARK_AFTER_S
        driver.finish(self.axis, outcome, note, estimated=False)

    def _end_part(self, tracker: MoveTracker, reading: Reading) -> None:
        driver = self._driver
        state = driver.axes[self.axis]
        obstacle = reading.word1 & obstacles(tracker.direction)
        is_wanted = not (state.stopping or state.outcome)
        if is_wanted and not obstacle and Word1.COMPLETE not in reading.word1:
            if tracker.may_be_starting(driver.now_s()):
                return
            self._conversation.stop([self.address])  # so that no start is left pending
        elif tracker.is_chained and obstacle:
            self._conversation.stop([self.address])
        self._pace = tracker.pace
        if tracker.is_off_pace:  # a value may have been altered on its way
            self._conversation.held.pop(self.address, None)
        taken = self._steps_made(tracker, reading)
        if taken is None:
            driver.lose_position(self.axis)
        else:
            tracker.taken = taken
            driver.record(self.axis, position_steps=tracker.position_steps)
        if taken == tracker.count and not tracker.later:
            self._finish(Outcome.ARRIVED)
        elif taken == tracker.count and is_wanted and not obstacle:
            tracker.next_from_rest()
        elif driver.axes[self.axis].moving:
            notes = [describe.SENSE_TEXT] if obstacle == Word1.SENSE else []
            if BOTH_LIMITS in reading.word1:
                notes.append(describe.BOTH_LIMITS_TEXT)
            if taken is None:
                notes.append(describe.UNCOUNTED_TEXT)
                if tracker.count == RUN and reading.taken == 0:
                    notes.append(describe.COUNT_RUNS_ADVICE)
            elif not (obstacle or state.stopping):
                notes.append(describe.BY_ITSELF_TEXT)
            self._finish(Outcome.LIMIT if obstacle else Outcome.STOPPED, " ".join(notes))

    def _steps_made(self, tracker: MoveTracker, reading: Reading) -> int | None:
        now_s = self._driver.now_s()
        try:
            made = tracker.steps_made(reading, now_s)
        except WrongMoveError:
            self._abandon(Fault.WRONG_MOVE)
            return None
        if self.is_old and made == tracker.count:  # a restarted node reads the same, and only time tells
            if tracker.ended_too_soon(now_s):
                self.note_restart()
                return None
            return None if now_s - tracker.seen_at_s > _UNSEEN_RESTART_S else made
        if tracker.count == RUN:
            miscounts = reading.taken == 0 and tracker.taken > 0
        else:
            miscounts = not tracker.preloaded and made is not None and reading.taken not in (None, made)
        if miscounts and self._trusts_taken:
            self.miscounts_taken = True
            self._driver.suggest(self.axis, steps_taken_is_exact=False)
        return made
