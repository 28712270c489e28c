"""One move of any length, as the parts that the unit is given. No I/O."""

import math
from dataclasses import dataclass

from ...base.messages import Message
from ..driver import Move
from ..profiles import Trapezoid
from ..state import Fault
from .language.commands import MAX_MOVE_STEPS
from .rates import part_profile
from .settings import MotorSettings

_COUNTER_WRAP = 1 << 16
_ANSWERS_EVERY_S = 2.0
CURRENT_WENT_OFF = "It was stopped, reset, restarted or too hot. If its STOP lamp is lit, press RESET."
_MISCOUNTED = (
    "The unit's counter does not show it. If its STOP lamp is lit, press RESET. "
    "If the move was right, the counter counts in another way: switch check_counter off."
)


@dataclass
class MoveTracker:
    move: Move
    motor: MotorSettings
    from_steps: int
    """Where the present part began."""
    left_steps: int
    """Not yet given to the unit."""
    counters: tuple[int, ...] = ()
    """The unit's own, before the present part. Empty if they cannot be read."""
    profile: Trapezoid | None = None
    """None between parts."""
    began_s: float = 0.0
    answered_at_s: float = -math.inf
    cut_short: bool = False
    """Later parts have been dropped."""

    @property
    def part_steps(self) -> int:
        return int(self.profile.steps) * self.move.direction if self.profile else 0

    @property
    def ends_at_s(self) -> float:
        return self.began_s + self.profile.duration_s if self.profile else -math.inf

    @property
    def overdue_at_s(self) -> float:
        return self.ends_at_s + (self.ends_at_s - self.began_s) * 0.45 + 2.0

    def is_unanswered(self, now_s: float) -> bool:
        return now_s > max(self.overdue_at_s, self.answered_at_s + _ANSWERS_EVERY_S)

    def failure(self, counters: tuple[int, ...], *, current_on: bool) -> Message | None:
        """Why the present part, now ended, was not made as asked."""
        # A move leaves the current on. RESET also zeroes the counter, which a move back to 0 would hide.
        if not current_on:
            return Fault.CURRENT_LOST(who="The unit", detail=CURRENT_WENT_OFF)
        return self.wrong_move(_MISCOUNTED) if self.counters and not self.counted(counters) else None

    def wrong_move(self, detail: str) -> Message:
        return Fault.WRONG_MOVE(who=f"Motor {self.move.axis}", detail=detail)

    def counted(self, counters: tuple[int, ...], factor: float = 1) -> bool:
        """Whether a counter moved by the present part. It may be one of several, and may wrap at 16 bits."""
        steps = int(self.part_steps * factor)
        pairs = zip(self.counters, counters, strict=False)
        return any((new - old - steps) % _COUNTER_WRAP == 0 for old, new in pairs)

    def counted_otherwise(self, counters: tuple[int, ...]) -> bool:
        """As a counter would that counts half steps, full steps, backwards or not at all."""
        return counters == self.counters or any(self.counted(counters, each) for each in (2, 0.5, -1))

    def next_line(self) -> str:
        return f"{'f' if self.move.direction > 0 else 'b'} {min(self.left_steps, MAX_MOVE_STEPS)}"

    def begin_part(self, now_s: float) -> None:
        steps = min(self.left_steps, MAX_MOVE_STEPS)
        self.profile = part_profile(steps, self.move.speed_steps_s, self.motor)
        self.left_steps -= steps
        self.began_s = now_s

    def end_part(self, counters: tuple[int, ...]) -> None:
        self.counters = counters
        self.from_steps += self.part_steps
        self.profile = None

    def estimate(self, now_s: float) -> tuple[int, float]:
        """Position and signed speed."""
        if not self.profile:
            return self.from_steps, 0.0
        elapsed_s, direction = now_s - self.began_s, self.move.direction
        steps, speed = self.profile.steps_at(elapsed_s), self.profile.speed_at(elapsed_s)
        return self.from_steps + direction * steps, direction * speed
