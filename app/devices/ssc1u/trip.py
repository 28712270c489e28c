"""One move of one node, split into counts that fit, and where the step counts put it. No I/O."""

import math
from collections import deque

from app.devices.driver import Move
from app.devices.ssc1u import motion
from app.devices.ssc1u.protocol import MAX_COUNT

PRELOAD_S = 0.4
"""A node stopped with a count preloaded forgets its steps taken, so the preload is left this late."""
RUN = math.inf
"""The count of a part without end."""
_WRAP = MAX_COUNT + 1
"""Assumed: steps taken wraps here in a continuous run."""


def split(steps: int) -> list[float]:
    """Near-equal parts, so that none is too short to preload the next in."""
    size = math.ceil(steps / math.ceil(steps / MAX_COUNT))
    return [min(size, steps - done) for done in range(0, steps, size)]


class Trip:
    def __init__(self, move: Move, from_steps: int, ramp: motion.Ramp, *, can_chain: bool) -> None:
        self.direction = move.direction
        self.rate = motion.nearest_rate(move.speed_steps_s)
        self.later: deque[float] = deque([RUN] if move.endless else split(abs(move.steps)))
        self.preloaded: float = 0
        """The count that waits in the node behind this part."""
        self.taken = 0
        self.seen_at_s = 0.0
        self._ramp = ramp
        self._can_chain = can_chain
        self._base_steps = from_steps
        self.count: float = 0
        self.next_from_rest()

    @property
    def position_steps(self) -> int:
        return self._base_steps + self.direction * self.taken

    @property
    def speed_steps_s(self) -> float:
        return self.direction * self.profile.speed_at(self.profile.time_of_s(self.taken))

    def ramp_for(self, *, from_rest: bool, is_last: bool) -> motion.Ramp:
        chained = self._can_chain and not is_last
        return self._ramp._replace(
            accelerate=self._ramp.accelerate and from_rest, decelerate=self._ramp.decelerate and not chained
        )

    def next_from_rest(self) -> None:
        self._enter(self.later.popleft(), from_rest=True)

    def next_preloaded(self) -> None:
        self.taken = int(self.count)
        self._enter(self.preloaded, from_rest=False)

    def _enter(self, count: float, *, from_rest: bool) -> None:
        self._base_steps, self.taken, self.count, self.preloaded = self.position_steps, 0, count, 0
        self.ramp = self.ramp_for(from_rest=from_rest, is_last=not self.later)
        self.profile = motion.profile(count, self.rate, self.ramp)

    def wants_preload(self) -> bool:
        nearly_done = self.count - self.taken < PRELOAD_S * self.rate.steps_s
        return self._can_chain and bool(self.later) and not self.preloaded and nearly_done

    def most_steps_by(self, now_s: float) -> float:
        """How far the motor can have gone since the last reading, with room for a late reply."""
        return (now_s - self.seen_at_s + 0.2) * self.rate.steps_s * 1.05 + 2

    def unwrapped(self, reading: int) -> int:
        return (
            self.taken + (reading - self.taken + _WRAP // 8) % _WRAP - _WRAP // 8
            if self.count == RUN
            else reading
        )

    def may_have_wrapped_unseen(self, now_s: float) -> bool:
        return self.count == RUN and self.most_steps_by(now_s) > _WRAP * 7 // 8

    def accept(self, reading: int, now_s: float) -> bool:
        """Take a single reading during motion, unless the motor cannot be there."""
        taken = self.unwrapped(reading)
        if not 0 <= taken - self.taken <= self.most_steps_by(now_s) or taken > self.count:
            return False
        self.taken, self.seen_at_s = taken, now_s
        return True
