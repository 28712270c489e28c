"""Motion maths: how far a move has got at a given time. Shared by estimates, previews and simulators."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import Protocol

_ROUNDING_STEPS = 1e-6


class Profile(Protocol):
    steps: float
    """A whole number, or infinite for a run without end."""
    duration_s: float

    def steps_at(self, elapsed_s: float) -> int: ...
    def speed_at(self, elapsed_s: float) -> float: ...
    def time_of_s(self, steps: int) -> float: ...


class Trapezoid:
    """Speed changes linearly with time. Speeds are in steps/s, slopes in steps/s²."""

    def __init__(
        self,
        steps: float,
        start_speed: float,
        top_speed: float,
        acceleration: float,
        deceleration: float | None = None,
        end_speed: float | None = None,
    ) -> None:
        up, down = acceleration, deceleration or acceleration
        start = min(start_speed, top_speed)
        end = start if end_speed is None else min(end_speed, top_speed)
        reachable = math.sqrt((2 * up * down * steps + down * start**2 + up * end**2) / (up + down))
        peak = max(start, min(top_speed, reachable))
        self.steps = steps
        self.peak_speed = peak
        self._start, self._up, self._down = start, up, down
        self._up_steps = (peak**2 - start**2) / (2 * up)
        self._down_steps = min(max(peak**2 - end**2, 0) / (2 * down), steps - self._up_steps)
        self._end = math.sqrt(max(peak**2 - 2 * down * self._down_steps, 0))
        self.cruise_from_s = (peak - start) / up
        self.cruise_until_s = self.cruise_from_s + max(steps - self._up_steps - self._down_steps, 0) / peak
        self.duration_s = self.cruise_until_s + (peak - self._end) / down

    def steps_at(self, elapsed_s: float) -> int:
        if elapsed_s >= self.duration_s:
            return int(self.steps)
        if elapsed_s <= self.cruise_from_s:
            elapsed_s = max(elapsed_s, 0)
            steps = self._start * elapsed_s + self._up * elapsed_s**2 / 2
        elif elapsed_s <= self.cruise_until_s:
            steps = self._up_steps + self.peak_speed * (elapsed_s - self.cruise_from_s)
        else:
            left_s = self.duration_s - elapsed_s
            steps = self.steps - self._end * left_s - self._down * left_s**2 / 2
        return int(steps + _ROUNDING_STEPS)

    def speed_at(self, elapsed_s: float) -> float:
        if not 0 <= elapsed_s < self.duration_s:
            return 0.0
        rising = self._start + self._up * elapsed_s
        falling = self._end + self._down * (self.duration_s - elapsed_s)
        return min(rising, self.peak_speed, falling)

    def time_of_s(self, steps: int) -> float:
        if steps <= self._up_steps:
            return (math.sqrt(self._start**2 + 2 * self._up * steps) - self._start) / self._up
        left = self.steps - steps
        if left >= self._down_steps:
            return self.cruise_from_s + (steps - self._up_steps) / self.peak_speed
        return self.duration_s - (math.sqrt(self._end**2 + 2 * self._down * left) - self._end) / self._down


class StepTable:
    """Ramps given as the time that each step takes, around a cruise at a fixed step time."""

    def __init__(
        self, steps: float, cruise_step_s: float, up_s: Sequence[float] = (), down_s: Sequence[float] = ()
    ) -> None:
        self.steps = steps
        self._cruise_step_s = cruise_step_s
        self._cruise_steps = steps - len(up_s) - len(down_s)
        if self._cruise_steps < 0:
            raise ValueError("the ramps are longer than the move")
        self._up = [0.0, *accumulate(up_s)]
        self._down = list(accumulate(down_s, initial=self._up[-1] + self._cruise_steps * cruise_step_s))
        self.duration_s = self._down[-1]

    def steps_at(self, elapsed_s: float) -> int:
        elapsed_s = max(elapsed_s, 0) + 1e-9
        if elapsed_s < self._up[-1]:
            return bisect_right(self._up, elapsed_s) - 1
        if elapsed_s < self._down[0]:
            return len(self._up) - 1 + int((elapsed_s - self._up[-1]) / self._cruise_step_s)
        return int(self.steps) - len(self._down) + bisect_right(self._down, elapsed_s)

    def speed_at(self, elapsed_s: float) -> float:
        taken = self.steps_at(elapsed_s)
        if elapsed_s < 0 or taken >= self.steps:
            return 0.0
        return 1 / (self.time_of_s(taken + 1) - self.time_of_s(taken))

    def time_of_s(self, steps: int) -> float:
        past_ramp = steps - (len(self._up) - 1)
        if past_ramp <= 0:
            return self._up[steps]
        if past_ramp <= self._cruise_steps:
            return self._up[-1] + past_ramp * self._cruise_step_s
        return self._down[int(past_ramp - self._cruise_steps)]
