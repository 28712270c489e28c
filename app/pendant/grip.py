"""When a push of a lever is meant. It knows readings and times, and nothing of machines.

A push counts only from rest, with the dead-man already held, and only once.
"""

import math
from typing import NamedTuple

from .controls import MOVING_ROLES, PendantReading, Role
from .mapping import PendantMapping

# Beyond the dead zone, as shares of a stick's travel. A stick that does not quite come back still stops.
_STARTS_BEYOND = 0.3
_ENDS_WITHIN = 0.2
_SETTLES_S = 0.2
"""Outlasts a stick's overshoot, and the overlap of two keys when a number is typed."""
_SLOWEST_PUSH_S = 1.0
"""A stick that takes longer to get there is drifting."""
LONGEST_SILENCE_S = 2.0


class Push(NamedTuple):
    key: str
    direction: int


class Grip:
    def __init__(self, mapping: PendantMapping) -> None:
        self.is_held = False
        """The dead-man is down, and went down since the last `let_go`."""
        self.is_ready = False
        self.push: Push | None = None
        """For as long as it lasts."""
        self.off_centre: list[str] = []
        self.fell_silent = False
        self._mapping = mapping
        (self._dead_man,) = mapping.keys_for(Role.DEAD_MAN)
        self.awaits_press = False
        """The dead-man has been seen up, so its next press counts."""
        self._ready_at_s = self._changed_at_s = 0.0
        self._left_centre_at_s = math.inf
        self._reading = PendantReading(None, {})

    @property
    def needs_fresh_press(self) -> bool:
        return not self.is_held and self._reading.is_down(self._dead_man)

    def let_go(self) -> None:
        """Nothing more counts until the dead-man has come up and gone down again."""
        self.is_held = self.is_ready = self.awaits_press = False
        self.push = None

    def follow(self, reading: PendantReading, now_s: float) -> Push | None:
        """The push that has just begun, if one has."""
        if reading.levels != self._reading.levels:
            self._reading, self._changed_at_s, self.fell_silent = reading, now_s, False
        levels = {key: reading.levels.get(key, 0) for key in self._mapping.keys_for(*MOVING_ROLES)}
        dead_zone = self._mapping.dead_zone_percent / 100
        was_off_centre = self.off_centre
        self.off_centre = [key for key, level in levels.items() if abs(level) > dead_zone]
        self._follow_dead_man(reading.is_down(self._dead_man), now_s)
        if not self.is_held:
            return None
        # It settles from the first reading at the centre, since it may have come back only just before that.
        if any(self._mapping.layout.controls[key].is_sprung for key in (*was_off_centre, *self.off_centre)):
            self._ready_at_s = now_s + _SETTLES_S
        if self.push and levels[self.push.key] * self.push.direction < dead_zone + _ENDS_WITHIN:
            self.push = None
        if not self.off_centre:
            self.is_ready = self.is_ready or now_s >= self._ready_at_s
            self._left_centre_at_s = math.inf
            return None
        self._left_centre_at_s = min(self._left_centre_at_s, now_s)
        if now_s - self._left_centre_at_s > _SLOWEST_PUSH_S:
            self.is_ready = False
        key = max(self.off_centre, key=lambda key: abs(levels[key]))
        if not self.is_ready or abs(levels[key]) < dead_zone + _STARTS_BEYOND:
            return None
        self.is_ready, self.push = False, Push(key, 1 if levels[key] > 0 else -1)
        return self.push

    def _follow_dead_man(self, is_down: bool, now_s: float) -> None:
        is_silent = self._mapping.layout.can_freeze and now_s - self._changed_at_s > LONGEST_SILENCE_S
        if not is_down:
            self.let_go()
            self.awaits_press = True
        elif self.awaits_press:
            self.is_held, self.awaits_press, self._ready_at_s = True, False, now_s + _SETTLES_S
        elif is_silent and self.push and self._mapping.duties[self.push.key].role is Role.JOG:
            self.let_go()
            self.fell_silent = True
