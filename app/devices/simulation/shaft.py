"""A motor's shaft between two end switches. It knows nothing of any controller."""

import math

from ..profiles import Profile

_ROUNDING_S = 1e-7


class Shaft:
    def __init__(self, travel: tuple[int, int]) -> None:
        self.travel = travel
        self.position_steps = 0
        """The truth that tests compare the panel with. No reset changes it."""
        self.odometer_steps = 0
        """Every step ever made, in either direction."""
        self.direction = 1
        self.taken_steps = 0
        """The steps made of the present or last profile."""
        self.profile: Profile | None = None
        self.pressed = {-1: False, 1: False}
        """End switches held by hand."""
        self.started_at_s = 0.0

    @property
    def moving(self) -> bool:
        return self.profile is not None

    @property
    def ends_at_s(self) -> float:
        return self.started_at_s + self.profile.duration_s if self.profile else math.inf

    def start(self, profile: Profile, direction: int, now_s: float) -> None:
        self.profile, self.direction, self.started_at_s, self.taken_steps = profile, direction, now_s, 0

    def halt(self) -> None:
        self.profile = None

    def advance(self, now_s: float) -> None:
        if self.profile:
            ended = now_s >= self.ends_at_s
            elapsed_s = now_s - self.started_at_s + _ROUNDING_S
            taken = int(self.profile.steps) if ended else self.profile.steps_at(elapsed_s)
            made = max(taken - self.taken_steps, 0)
            self.taken_steps += made
            self.position_steps += made * self.direction
            self.odometer_steps += made
            if ended:
                self.profile = None

    def speed_steps_s(self, now_s: float) -> float:
        return self.profile.speed_at(now_s - self.started_at_s) if self.profile else 0.0

    def at_limit(self, direction: int) -> bool:
        return self.pressed[direction] or (self.position_steps - self.travel[direction > 0]) * direction >= 0

    def reaches_at_s(self, position_steps: int) -> float:
        """The time when the present move gets there, or infinity if it is there, past it or stops short."""
        steps = self.taken_steps + (position_steps - self.position_steps) * self.direction
        if not self.profile or not self.taken_steps < steps <= self.profile.steps:
            return math.inf
        return self.started_at_s + self.profile.time_of_s(steps)

    def next_event_s(self) -> float:
        """When the move ends, or meets the end switch ahead."""
        if not self.profile:
            return math.inf
        return min(self.ends_at_s, self.reaches_at_s(self.travel[self.direction > 0]))
