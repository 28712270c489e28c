"""One move of one node, split into counts that fit, and where the step counts put it. No I/O."""

import itertools
import math
from collections import deque
from collections.abc import Sequence

from ..driver import Move
from . import rates
from .protocol import MAX_COUNT, Reading, Word1, Word2

RUN = math.inf
"""The count of a part without end."""
_PRELOAD_S = 0.3
"""A node stopped with a count preloaded forgets its steps taken, so the preload is left this late."""
_WRAP = MAX_COUNT + 1
"""Assumed: steps taken wraps here in a continuous run."""
_LATER_COUNTS = (0x2F000, 0x2E000, 0x2D000)
"""A preloaded count cannot be read back. No byte of these is a command, and a lost last byte is a zero."""
DISTINCT_STEPS = 1024
_STEPS_TO_KNOW_PACE = 10
_TRUE_PACE = 1.5
_END_MARGIN_S = 0.001


def split(steps: int) -> list[float]:
    """Neighbouring parts differ, so that steps taken plus steps remaining says which one a node is in."""
    later: list[float] = []
    while steps > MAX_COUNT:
        count = next(
            count
            for count in _LATER_COUNTS
            if [count] != later[-1:] and abs(steps - 2 * count) >= DISTINCT_STEPS
        )
        later.append(count)
        steps -= count
    return [steps, *reversed(later)]


class WrongMoveError(Exception):
    """The counts are those of some other move than the one that was sent."""


class MoveTracker:
    def __init__(
        self,
        move: Move,
        from_steps: int,
        ramp: rates.Ramp,
        pace: float | None,
        *,
        can_chain: bool,
        counts_runs: bool,
        parts: Sequence[int] = (),
    ) -> None:
        """`counts_runs`: a run without end is made of counted parts. `parts` replaces the usual split."""
        self.direction = move.direction
        self.rate = rates.nearest_rate(move.speed_steps_s)
        self.later: deque[float] = deque() if move.endless else deque(parts or split(abs(move.steps)))
        self.is_endless = False
        self.count: float = 0
        self.taken = 0
        self.preloaded: float = 0
        """The count that may be waiting in the node behind this part."""
        self.is_chained = False
        """The auto start for it has been sent too."""
        self.pace = pace
        """How many times faster than its profile the node was last seen to go."""
        self.is_off_pace = False
        self.started_at_s = self.seen_at_s = 0.0
        self.first_step_s = 0.0
        self.stopped_at_s = math.inf
        """When a stop was first sent."""
        self.was_held = False
        """A switch stood in its way as it was started."""
        self.stale_remaining: int | None = None
        """Where the count is not read back: what steps remaining says if this part never ran."""
        self.next_ramp_sent: rates.Ramp | None = None
        self.end_was_awaited = False
        self._counts_runs = counts_runs
        self._endless_counts = itertools.cycle(_LATER_COUNTS)
        self._ramp = ramp
        self._can_chain = can_chain
        self._base_steps = from_steps
        self._poll_gaps_s = deque([0.0], maxlen=2)
        self._has_jumped = False
        if move.endless:
            self.run_on()
        self.next_from_rest()

    @property
    def position_steps(self) -> int:
        return self._base_steps + self.direction * self.taken

    @property
    def speed_steps_s(self) -> float:
        return self.direction * self.profile.speed_at(self.profile.time_of_s(self.taken))

    @property
    def will_chain(self) -> bool:
        return self._can_chain and bool(self.later)

    @property
    def is_at_a_join(self) -> bool:
        return self.is_chained or (self._earlier_parts_s > 0 and not self.least_taken)

    def run_on(self) -> None:
        """Go on without end after the parts so far."""
        self.is_endless = True
        if self._counts_runs:
            self._top_up()
        else:
            self.later.append(RUN)

    def _top_up(self) -> None:
        """Two parts ahead, so that the next never ramps down."""
        while self.is_endless and self._counts_runs and len(self.later) < 2:
            last = self.later[-1] if self.later else self.count
            if abs((count := next(self._endless_counts)) - last) >= DISTINCT_STEPS:
                self.later.append(count)

    def next_from_rest(self) -> None:
        self.is_started = False
        self._earlier_parts_s = 0.0
        self._enter(self._ramp_of_next(from_rest=True))

    def next_preloaded(self) -> None:
        self.taken = int(self.count)
        self._earlier_parts_s += self.profile.duration_s
        self._enter(self.ramp_to_preload())

    def _enter(self, ramp: rates.Ramp) -> None:
        self._base_steps, self.count, self.ramp = self.position_steps, self.later.popleft(), ramp
        self.taken = self.least_taken = 0
        self.preloaded, self.is_chained = 0, False
        self.was_held, self.stale_remaining, self.next_ramp_sent = False, None, None
        self._top_up()
        self.profile = rates.profile(self.count, self.rate, ramp)

    def ramp_to_preload(self) -> rates.Ramp:
        return self._ramp_of_next(from_rest=self.ramp.decelerate)

    def _ramp_of_next(self, *, from_rest: bool) -> rates.Ramp:
        runs_into_another = self._can_chain and len(self.later) > 1 and self.later[1] != RUN
        return self._ramp._replace(
            accelerate=self._ramp.accelerate and from_rest,
            decelerate=self._ramp.decelerate and not runs_into_another,
        )

    def start(self, now_s: float, *, auto_drive: bool) -> None:
        self.is_started = True
        self.first_step_s = self.profile.time_of_s(1) * (2 if auto_drive else 1)
        self.started_at_s = self.seen_at_s = now_s

    @property
    def end_due_at_s(self) -> float:
        """When to ask whether the whole move is over. A node's ramps may differ, so the last count rules."""
        if self.end_was_awaited or self.later or self.count == RUN or not self.is_started:
            return math.inf
        profile = self.profile
        waited_s = self.first_step_s - profile.time_of_s(1)
        end_s = self.started_at_s + waited_s + self._earlier_parts_s + profile.duration_s
        if self.taken:
            soonest_s, latest_s = (
                self.seen_at_s + profile.duration_s - profile.time_of_s(int(min(steps, self.count)))
                for steps in (self.taken + 1, self.taken)
            )
            end_s = min(max(end_s, soonest_s), latest_s)
        return end_s + _END_MARGIN_S

    def may_be_starting(self, now_s: float) -> bool:
        """With auto drive, a node waits one step time before it moves."""
        return now_s - self.started_at_s < 2 * self.profile.time_of_s(1) + 0.05

    def wants_preload(self) -> bool:
        nearly_done = self.count - self.taken <= self._most_steps_in(_PRELOAD_S + 5 * min(self._poll_gaps_s))
        return self.will_chain and not self.is_chained and nearly_done

    def _most_steps_in(self, seconds: float) -> float:
        return seconds * self.rate.steps_s * max(self.pace or 1, 1) * 1.05 + 2

    def ended_too_soon(self, now_s: float) -> bool:
        """The node keeps true time, and cannot have made the rest of this part since it was last read."""
        keeps_time = self.pace is not None and self.pace < _TRUE_PACE and not self._has_jumped
        return keeps_time and self.count - self.taken > self._most_steps_in(now_s - self.seen_at_s)

    def unwrapped(self, reading: int) -> int:
        return self.least_taken + (reading - self.least_taken) % _WRAP if self.count == RUN else reading

    def may_have_wrapped_unseen(self, now_s: float) -> bool:
        return self.count == RUN and self._most_steps_in(now_s - self.seen_at_s) > _WRAP * 7 // 8

    def is_in_part(self, reading: int) -> bool:
        return self.least_taken <= self.unwrapped(reading) <= self.count

    def is_plausible(self, reading: int, now_s: float) -> bool:
        most_taken = self.taken + self._most_steps_in(now_s - self.seen_at_s)
        return self.is_in_part(reading) and self.unwrapped(reading) <= most_taken

    def has_stalled(self, reading: int, asked_at_s: float) -> bool:
        """It should have made a step since it was last read."""
        return self.unwrapped(reading) == self.taken and (asked_at_s - self.seen_at_s) * self.rate.steps_s > 1

    def accept(self, reading: int, asked_at_s: float, *, jumped: bool = False) -> None:
        # The last reading can have been garbled a little, so only what two agree on is a floor.
        taken = self.unwrapped(reading)
        self.least_taken, self.taken = min(self.taken, taken), taken
        self._poll_gaps_s.append(asked_at_s - self.seen_at_s)
        self.seen_at_s = asked_at_s
        self._has_jumped |= jumped
        if taken >= _STEPS_TO_KNOW_PACE:
            profile_s = self._earlier_parts_s + self.profile.time_of_s(taken)
            self.pace = profile_s / max(asked_at_s - self.started_at_s, 0.001)
            if taken < self.count:
                self.is_off_pace = not 1 / _TRUE_PACE < self.pace < _TRUE_PACE

    # Where it came to rest

    def steps_made(self, reading: Reading, now_s: float) -> int | None:
        """Of the part that the node came to rest in, which this enters. None where it no longer knows."""
        taken, remaining = reading.taken, reading.remaining
        assert remaining is not None
        is_complete = Word1.COMPLETE in reading.word1
        if not taken and not is_complete and remaining == self.stale_remaining:
            return 0 if self.was_held else None
        if taken is None:
            is_counted = self.count != RUN and self.is_in_part(int(self.count) - remaining)
            return int(self.count) - remaining if is_counted else None
        if self.is_chained and self._has_joined(taken, remaining, is_complete, now_s):
            turned = reading.word2 is not None and (Word2.CCW in reading.word2) != (self.direction < 0)
            if turned or self.ended_too_soon(now_s):
                raise WrongMoveError
            self.next_preloaded()
        if self.count == RUN:
            return self._steps_of_run(taken, reading.word1, now_s)
        if is_complete and taken in (0, self.count):
            return int(self.count)
        if self._fits(taken, remaining, now_s):
            return int(self.count) - remaining
        if taken:
            raise WrongMoveError
        return None  # a new count has replaced both figures

    def _fits(self, taken: int, remaining: int, now_s: float) -> bool:
        """Steps remaining decides. Steps taken bears it out to within a step or, if it reads 0, time does."""
        made = int(self.count) - remaining
        if taken or not made:
            return abs(made - taken) <= 1 and made >= 0 and max(made, taken) >= self.least_taken
        return self.is_plausible(made, now_s)

    def _has_joined(self, taken: int, remaining: int, is_complete: bool, now_s: float) -> bool:
        if self.preloaded == RUN:  # a run that is stopped counts as complete
            is_run = is_complete and (remaining > 0 or not taken)
            return is_run or not self._fits(taken, remaining, now_s)
        made = self.preloaded - remaining
        if taken:
            return abs(made - taken) <= 1
        return (is_complete and not remaining) or 0 < made <= self._most_steps_in(now_s - self.seen_at_s)

    def _steps_of_run(self, taken: int, word1: Word1, now_s: float) -> int | None:
        # A counter that does not wrap would stick at its top.
        if taken == MAX_COUNT or self.may_have_wrapped_unseen(now_s):
            return None
        if taken:
            return self.least_taken + max(self._wrapped_gain(taken), 0)
        # Some nodes say 0 of any run, so it is believed only of one that cannot have made a step.
        was_brief = min(self.stopped_at_s, now_s) - self.started_at_s < self.first_step_s
        never_ran = not word1 & (Word1.COMPLETE | obstacles(self.direction)) and self.stopped_at_s == math.inf
        is_first_part = not self._earlier_parts_s
        return 0 if is_first_part and not self.taken and (self.was_held or was_brief or never_ran) else None

    def _wrapped_gain(self, taken: int) -> int:
        """Since the floor. A count at rest that is one short must not pass for a whole wrap."""
        return (taken + 1 - self.least_taken) % _WRAP - 1


def obstacles(direction: int) -> Word1:
    """The flags that stop a move this way."""
    return Word1.SENSE | (Word1.CW_LIMIT if direction > 0 else Word1.CCW_LIMIT)
