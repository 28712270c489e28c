"""From steps and a speed to the board's delays and counts. The board adds its ramp steps to the count."""

import math
from typing import NamedTuple

from ..profiles import StepTable
from .protocol import LONGEST_DELAY, MOST_STEPS, TICKS_PER_S
from .settings import BoardSettings, MotorSettings

SPEED_RANGE_STEPS_S = (TICKS_PER_S / LONGEST_DELAY, float(TICKS_PER_S))
_RELOAD_S = 0.12


class Part(NamedTuple):
    """What one motor does in one run of the board."""

    direction: int
    steps: float
    """Ramps included. Infinite for a run without end."""
    run_delay: int
    start_delay: int
    leaving: bool = False
    """It backs off a closed switch, so its limit is disarmed."""

    @property
    def ramp_steps(self) -> int:
        return self.start_delay - self.run_delay

    @property
    def cruise_steps(self) -> int:
        return int(self.steps) - 2 * self.ramp_steps

    def profile(self) -> StepTable:
        up_s = [delay / TICKS_PER_S for delay in range(self.start_delay, self.run_delay, -1)]
        return StepTable(self.steps, self.run_delay / TICKS_PER_S, up_s, up_s[::-1])


def nearest_delay(speed_steps_s: float) -> int:
    shorter = min(max(int(TICKS_PER_S / speed_steps_s), 1), LONGEST_DELAY - 1)
    return min(shorter, shorter + 1, key=lambda delay: abs(TICKS_PER_S / delay - speed_steps_s))


def next_part(direction: int, steps_left: float, speed_steps_s: float, settings: MotorSettings) -> Part:
    run_delay = nearest_delay(speed_steps_s)
    start_delay = max(nearest_delay(settings.start_speed), run_delay) if settings.ramp else run_delay
    if steps_left == math.inf:
        return Part(direction, math.inf, run_delay, start_delay)
    # A short move keeps its start speed and peaks lower. One step always cruises: a count of 0 means still.
    ramp_steps = min(start_delay - run_delay, (int(steps_left) - 1) // 2)
    return Part(
        direction, min(steps_left, MOST_STEPS + 2 * ramp_steps), start_delay - ramp_steps, start_delay
    )


def move_time_s(steps: int, speed_steps_s: float, settings: MotorSettings) -> float:
    if not steps:
        return 0.0
    first = next_part(1, steps, speed_steps_s, settings)
    earlier_parts, last_steps = divmod(steps - 1, int(first.steps))
    last = next_part(1, last_steps + 1, speed_steps_s, settings)
    return earlier_parts * (first.profile().duration_s + _RELOAD_S) + last.profile().duration_s


def obtained(_board: BoardSettings, motor: MotorSettings) -> dict[str, str]:
    if not motor.ramp:
        return {"start_speed": "Not used without a ramp"}
    delay = nearest_delay(motor.start_speed)
    longest_s = sum(range(2, delay + 1)) / TICKS_PER_S
    return {
        "start_speed": f"{TICKS_PER_S / delay:.4g} steps/s (delay {delay})",
        "ramp": f"Up to {delay - 1} steps and {longest_s:.2f} s at each end",
    }
