"""From a speed to the card's clock, rates and ramp, and from those to a motor's progress."""

import functools
import math
from typing import NamedTuple

from ..profiles import Trapezoid
from .settings import FASTEST_RA, SLOWEST_RA, ChannelSettings, board_hz

DEFAULT_STEPS_S = 500
_FASTEST_STEPS_S = 5000
_SHORTEST_RAMP_STEPS, _LONGEST_RAMP_STEPS = 4, 8160
_ROUNDING = 1e-9


class Rates(NamedTuple):
    clock_hz: float
    divider: int | None
    start_ra: int
    run_ra: int
    ramp_steps: int = _SHORTEST_RAMP_STEPS

    @property
    def ramped(self) -> bool:
        return self.start_ra > self.run_ra

    @property
    def start_steps_s(self) -> float:
        return self.clock_hz / self.start_ra

    @property
    def run_steps_s(self) -> float:
        return self.clock_hz / self.run_ra

    @property
    def acceleration_steps_s2(self) -> float:
        gain = self.run_steps_s**2 - self.start_steps_s**2
        return gain / (2 * self.ramp_steps) if self.ramped else 1.0  # any slope suits no ramp

    def longest_ramp_s(self, steps: float) -> float:
        """For a ramp's first steps, should RA fall evenly: the manual does not give a ramp's shape."""
        steps = min(steps, self.ramp_steps)
        mean_ra = self.start_ra - (self.start_ra - self.run_ra) * steps / (2 * self.ramp_steps)
        return steps * mean_ra / self.clock_hz if self.ramped else 0.0

    def with_ramp(self) -> "Rates":
        """The chip wants the start rate below the run rate, however slow both are."""
        if self.ramped:
            return self
        run_ra = min(self.run_ra, SLOWEST_RA - 1)
        return self._replace(start_ra=run_ra + 1, run_ra=run_ra)


@functools.lru_cache(maxsize=16)
def _choices(settings: ChannelSettings) -> list[Rates]:
    """The fastest rates on each clock that can start the motor gently enough."""
    longest_ramp_reaches = math.sqrt(2 * settings.acceleration * _LONGEST_RAMP_STEPS)
    ceiling_steps_s = min(max(settings.start_speed, longest_ramp_reaches), _FASTEST_STEPS_S)
    return [
        Rates(
            clock_hz,
            divider,
            _ra_within(clock_hz, settings.start_speed),
            _ra_within(clock_hz, ceiling_steps_s),
        )
        for divider, clock_hz in settings.clocks_hz().items()
        if clock_hz / SLOWEST_RA <= settings.start_speed
    ]


def _ra_within(clock_hz: float, speed_steps_s: float) -> int:
    return max(math.ceil(clock_hz / speed_steps_s - _ROUNDING), FASTEST_RA)


def speed_range(settings: ChannelSettings) -> tuple[float, float]:
    choices = _choices(settings)
    return choices[-1].clock_hz / SLOWEST_RA, max(choice.run_steps_s for choice in choices)


@functools.lru_cache(maxsize=64)
def rates_for(settings: ChannelSettings, speed_steps_s: float, *, steady: bool = False) -> Rates:
    """The nearest speed. A `steady` run has no ramp, so it stays within the start speed."""
    # The manual both promises 5,000 steps/s and rules out the divider of 0 that gives it: a last resort.
    needs_undivided = speed_steps_s > board_hz(1) / FASTEST_RA
    candidates = []
    for choice in _choices(settings):
        if choice.divider != 0 or needs_undivided:
            fastest_ra = choice.start_ra if steady else choice.run_ra
            run_ra = min(max(round(choice.clock_hz / speed_steps_s), fastest_ra), SLOWEST_RA)
            candidates.append(choice._replace(start_ra=max(choice.start_ra, run_ra), run_ra=run_ra))
    # Among equals the slowest clock, which leaves room to speed a move up with the divider.
    best = min(reversed(candidates), key=lambda rates: round(abs(rates.run_steps_s - speed_steps_s), 6))
    ramp_steps = math.ceil((best.run_steps_s**2 - best.start_steps_s**2) / (2 * settings.acceleration))
    return best._replace(ramp_steps=min(max(ramp_steps, _SHORTEST_RAMP_STEPS), _LONGEST_RAMP_STEPS))


class Progress:
    """The profile of one command, whose clock can change and which can be cut short on the way.

    Times count from its start, and only those since the last change may be asked about.
    """

    def __init__(self, rates: Rates, steps: float) -> None:
        self._rates = rates
        self._shape = Trapezoid(steps, rates.start_steps_s, rates.run_steps_s, rates.acceleration_steps_s2)
        self._steps_before = 0
        self._changed_at_s = self._shape_at_change_s = 0.0
        self._pace = 1.0
        self.steps = steps
        self.duration_s = self._shape.duration_s

    @property
    def top_steps_s(self) -> float:
        return self._rates.run_steps_s * self._pace

    @property
    def longest_stop_s(self) -> float:
        rates = self._rates
        return (rates.longest_ramp_s(self.steps) + 1 / rates.start_steps_s) / self._pace

    def steps_at(self, elapsed_s: float) -> int:
        return self._steps_before + self._shape.steps_at(self._shape_time_s(elapsed_s))

    def speed_at(self, elapsed_s: float) -> float:
        return self._shape.speed_at(self._shape_time_s(elapsed_s)) * self._pace

    def time_of_s(self, steps: int) -> float:
        return self._elapsed_s(self._shape.time_of_s(steps - self._steps_before))

    def set_clock(self, elapsed_s: float, clock_hz: float) -> None:
        self._shape_at_change_s, self._changed_at_s = self._shape_time_s(elapsed_s), elapsed_s
        self._pace = clock_hz / self._rates.clock_hz
        self.duration_s = self._elapsed_s(self._shape.duration_s)

    def brake(self, elapsed_s: float) -> None:
        rates, taken = self._rates, self.steps_at(elapsed_s)
        speed = max(self.speed_at(elapsed_s) / self._pace, rates.start_steps_s)
        slope = rates.acceleration_steps_s2
        steps = math.ceil((speed**2 - rates.start_steps_s**2) / (2 * slope) - 1e-6)
        if taken + steps < self.steps:
            self._shape = Trapezoid(steps, speed, speed, slope, end_speed=rates.start_steps_s)
            self._steps_before, self._changed_at_s, self._shape_at_change_s = taken, elapsed_s, 0.0
            self.steps, self.duration_s = taken + steps, self._elapsed_s(self._shape.duration_s)

    def _shape_time_s(self, elapsed_s: float) -> float:
        return self._shape_at_change_s + (elapsed_s - self._changed_at_s) * self._pace

    def _elapsed_s(self, shape_time_s: float) -> float:
        return self._changed_at_s + (shape_time_s - self._shape_at_change_s) / self._pace
