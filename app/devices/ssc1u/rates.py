"""SSC1U rates and ramps. The rate is 10 × speed value ÷ divisor."""

import functools
import math
from typing import NamedTuple

from ..profiles import StepTable
from .protocol import MAX_DIVISOR, MAX_SPEED

SLOWEST_STEPS_S = 10 / MAX_DIVISOR
FASTEST_STEPS_S = 10.0 * MAX_SPEED


class Rate(NamedTuple):
    speed: int
    divisor: int

    @property
    def steps_s(self) -> float:
        return 10 * self.speed / self.divisor


class Ramp(NamedTuple):
    rate: int = 255
    offset: int = 0
    stretch: int = 1
    accelerate: bool = True
    decelerate: bool = True


@functools.lru_cache(maxsize=256)
def nearest_rate(steps_s: float) -> Rate:
    """Of equally near pairs, the one with the highest speed value, because ramps are made from it."""
    pairs = (
        Rate(speed, min(max(rounding(10 * speed / steps_s), 1), MAX_DIVISOR))
        for speed in range(MAX_SPEED, 0, -1)
        for rounding in (math.floor, math.ceil)
    )
    return min(pairs, key=lambda rate: round(abs(rate.steps_s - steps_s), 9))


def ramp_steps_s(rate: Rate, ramp: Ramp) -> list[float]:
    """The time of each ramp step. Assumed: step n has the speed value offset + rate × n ÷ stretch."""
    values = (
        ramp.offset + ramp.rate * math.ceil(step / ramp.stretch) for step in range(1, 255 * ramp.stretch + 1)
    )
    return [rate.divisor / (10 * value) for value in values if value < rate.speed]


def profile(steps: float, rate: Rate, ramp: Ramp) -> StepTable:
    slope = ramp_steps_s(rate, ramp)
    up = slope if ramp.accelerate else []
    down = slope if ramp.decelerate and steps < math.inf else []
    if len(up) + len(down) > steps:
        up = up[: math.ceil(steps / 2) if down else int(steps)]
        down = down[: int(steps) - len(up)]
    return StepTable(steps, 1 / rate.steps_s, up, down[::-1])
