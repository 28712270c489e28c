"""One move that was started from here: which readings fit it, and how it ended. No I/O."""

import math
from collections import deque
from typing import NamedTuple

from ..profiles import Trapezoid
from ..state import Outcome
from .settings import Ramp

POLL_VALUES = range(-12, 7)
"""What polls leave in the value register. A byte garbled into `=` makes one of these the position."""
_SPEED_MARGIN = 2.0
_TIME_MARGIN_S = 0.06
_ODD_READINGS = 3
_LOOKS_FOR_ARRIVAL = 3


class Ending(NamedTuple):
    outcome: Outcome
    symptom: str = ""
    lost: bool = False


class MoveTracker:
    def __init__(
        self,
        from_steps: int,
        direction: int,
        target_steps: int | None,
        rate: int,
        ramp: Ramp,
        now_s: float,
    ) -> None:
        self.direction = direction
        self.target_steps = target_steps
        self.rate = self.top_rate = rate
        self.at_limit = False
        self.astray = False
        """It has gone backwards, or well past its target."""
        self.taken_over = False
        """The console has spoken to the board since, so nothing can be expected of it."""
        self._limit_is_latched = self._stopped_for_lamp = False
        self._doubted = False
        self._braking_steps = ramp.braking_steps(rate)
        self._first_step_by_s = now_s + 1 / min(rate, ramp.stop_rate) + _TIME_MARGIN_S
        self._from_steps = from_steps
        self._recent = deque([(from_steps, now_s)], maxlen=_ODD_READINGS)
        self._odd_readings = 0
        self._outruns_rate = False
        self._looks = 0
        steps = math.inf if target_steps is None else abs(target_steps - from_steps)
        self._ends_at_s = now_s + Trapezoid(steps, ramp.stop_rate, rate, ramp.slope).duration_s

    @property
    def arrival_due_at_s(self) -> float:
        """When to ask whether it has arrived: once by the clock, and again once it is seen at its target."""
        if self.at_limit or self.astray or self.taken_over or self._looks >= _LOOKS_FOR_ARRIVAL:
            return math.inf
        steps, at_s = self._recent[-1]
        if steps == self.target_steps:
            return at_s
        return math.inf if self._looks else self._ends_at_s

    def note_look_for_arrival(self) -> None:
        self._looks += 1

    @property
    def only_lamp_showed_limit(self) -> bool:
        """It was stopped from here, for a switch that the board itself never reported."""
        return self._stopped_for_lamp and not self._limit_is_latched

    def note_limit(self, *, latched: bool = False, stopped_for_lamp: bool = False) -> None:
        self.at_limit = True
        self._limit_is_latched |= latched
        self._stopped_for_lamp |= stopped_for_lamp

    def note_console(self) -> None:
        self.taken_over = True

    def doubt(self) -> None:
        """The counter may have been overwritten on the way."""
        self._doubted = True

    def change_rate(self, rate: int, ramp: Ramp) -> None:
        self.rate, self.top_rate = rate, max(rate, self.top_rate)
        self._braking_steps = ramp.braking_steps(self.top_rate)

    def may_be_starting(self, position_steps: int, now_s: float) -> bool:
        """Firmware before 1.63 calls a motor idle until its first step."""
        return position_steps == self._from_steps and not self.at_limit and now_s < self._first_step_by_s

    def admit(self, position_steps: int, now_s: float) -> bool:
        """May this reading be shown? One that does not fit is believed only when more like it follow."""
        on_course, in_reach = self._is_on_course(position_steps), self._is_in_reach(position_steps, now_s)
        if not (self.taken_over or (on_course and in_reach)):
            self._odd_readings += 1
            if self._odd_readings < _ODD_READINGS:
                return False
            self.astray |= not on_course
            self._doubted = self._outruns_rate = True
        self._odd_readings = 0
        self._recent.append((position_steps, now_s))
        return True

    def end(self, position_steps: int, now_s: float, *, stopped: bool) -> Ending:
        """From the confirmed position at rest."""
        if position_steps == self.target_steps and not (stopped or self.astray):
            return Ending(Outcome.ARRIVED)
        if self.taken_over:
            return Ending(Outcome.LIMIT if self.at_limit else Outcome.STOPPED)
        unmoved = position_steps == self._from_steps == self._recent[0][0]
        doubted = (self._doubted or not self._is_in_reach(position_steps, now_s)) and not unmoved
        overwritten = doubted and any(
            0 <= (position_steps - value) * self.direction <= self._braking_steps + 1 for value in POLL_VALUES
        )
        if self.astray or overwritten or not self._is_on_course(position_steps):
            return Ending(Outcome.FAULT, "A damaged command may have changed its count.", lost=True)
        if self.at_limit:
            return Ending(Outcome.LIMIT)
        if stopped:
            return Ending(Outcome.STOPPED)
        if unmoved:
            return Ending(Outcome.FAULT, "It did not start.")
        return Ending(Outcome.FAULT, "It stopped early.", lost=True)

    def _is_on_course(self, position_steps: int) -> bool:
        # Measured from the least advanced of several readings, since any one of them may be wrong.
        backwards = all((position_steps - steps) * self.direction < 0 for steps, _ in self._recent)
        beyond_steps = (
            -math.inf if self.target_steps is None else (position_steps - self.target_steps) * self.direction
        )
        return not backwards and beyond_steps <= self._braking_steps

    def _is_in_reach(self, position_steps: int, now_s: float) -> bool:
        steps, at_s = self._recent[-1]
        reach_steps = self.top_rate * (_SPEED_MARGIN * (now_s - at_s) + _TIME_MARGIN_S) + 1
        return self._outruns_rate or abs(position_steps - steps) <= reach_steps
