"""One simulated GenStepper motor: its counter, ramps and changes of mind. It knows no wire syntax."""

import math
from collections.abc import Callable

from ...profiles import Trapezoid
from ...simulation.shaft import Shaft
from ..protocol import GOING_TO, Activity

_COUNTER_SPAN = 2**32


def wrapped(value: int) -> int:
    return (value + _COUNTER_SPAN // 2) % _COUNTER_SPAN - _COUNTER_SPAN // 2


class SimulatedMotor:
    def __init__(self, shaft: Shaft, now_s: Callable[[], float]) -> None:
        self.shaft = shaft
        self.run_rate = 800
        self.slope = self.slope_last_used = 8000
        self.stop_rate = 80
        self.step_mode = 3
        self.idle_windings = 0
        self.target = 0
        self.mark = 0
        self._now_s = now_s
        self._offset_steps = -shaft.position_steps
        self._activity = Activity.IDLE
        self._slew_direction = 1
        self._odometer_at_rest_steps = shaft.odometer_steps

    @property
    def position(self) -> int:
        return wrapped(self.shaft.position_steps + self._offset_steps)

    @property
    def activity(self) -> Activity:
        profile = self.shaft.profile
        if self._activity in GOING_TO and isinstance(profile, Trapezoid):
            elapsed_s = self._now_s() - self.shaft.started_at_s
            return GOING_TO[(elapsed_s >= profile.cruise_from_s) + (elapsed_s >= profile.cruise_until_s)]
        return self._activity

    @property
    def is_before_first_step(self) -> bool:
        return self.shaft.moving and self.shaft.odometer_steps == self._odometer_at_rest_steps

    @property
    def speed(self) -> float:
        """At rest the board reports its stop rate."""
        return self.shaft.speed_steps_s(self._now_s()) if self.shaft.moving else self.stop_rate

    @property
    def target_speed(self) -> int:
        gaining = self.activity in (Activity.SPEEDING_UP, Activity.CRUISING, Activity.SLEWING)
        return self.run_rate if gaining else self.stop_rate

    def go_to(self, target: int) -> None:
        self.target = wrapped(target)
        self._brake(Activity.STOPPING_FOR_A_NEW_TARGET)

    def go_by(self, steps: int) -> None:
        has_target = self._activity in (*GOING_TO, Activity.STOPPING_FOR_A_NEW_TARGET)
        self.go_to((self.target if has_target else self.position) + steps)

    def slew(self, direction: int) -> None:
        self._slew_direction = direction
        if self.shaft.moving and self.shaft.direction == direction:
            self._run_from(self.speed)
        else:
            self._brake(Activity.REVERSING)

    def set_run_rate(self, rate: int) -> None:
        self.run_rate = rate
        if self._activity is Activity.SLEWING:
            self._run_from(self.speed)

    def set_position(self, position: int) -> None:
        self._offset_steps = position - self.shaft.position_steps
        self.stop()

    def stop(self) -> None:
        self._brake(Activity.STOPPING)

    def halt(self) -> None:
        self.shaft.halt()
        self.stop()

    def pulse(self, direction: int) -> None:
        self.shaft.position_steps += direction
        self.shaft.odometer_steps += 1

    def settle(self) -> None:
        """Go on to whatever was waiting for the last ramp to end."""
        if self.shaft.moving or self._activity is Activity.IDLE:
            return
        self.slope_last_used = self.slope
        if self._activity is Activity.SLEWING:
            self._run_from(self.run_rate)
        elif self._activity is Activity.REVERSING:
            self._run_from(self.stop_rate)
        elif self._activity is Activity.STOPPING_FOR_A_NEW_TARGET and (steps := self.target - self.position):
            self._activity = Activity.SPEEDING_UP
            profile = Trapezoid(abs(steps), self.stop_rate, self.run_rate, self.slope)
            self.shaft.start(profile, 1 if steps > 0 else -1, self._now_s())
        else:
            self._activity, self.target = Activity.IDLE, self.position
            self._odometer_at_rest_steps = self.shaft.odometer_steps

    def _run_from(self, speed: float) -> None:
        self._activity = Activity.SLEWING
        if speed > max(self.run_rate, self.stop_rate):
            self._slow_to(self.run_rate, math.inf)
        else:
            profile = Trapezoid(math.inf, speed, self.run_rate, self.slope)
            self.shaft.start(profile, self._slew_direction, self._now_s())

    def _brake(self, activity: Activity) -> None:
        profile = self.shaft.profile
        if profile and self._activity in (*GOING_TO, Activity.SLEWING):
            left_steps = profile.steps - self.shaft.taken_steps if self._activity in GOING_TO else math.inf
            self._slow_to(self.stop_rate, left_steps)
        self._activity = activity
        self.settle()

    def _slow_to(self, end_speed: float, most_steps: float) -> None:
        speed = self.speed
        steps = min(math.ceil((speed**2 - end_speed**2) / (2 * self.slope) - 1e-6), most_steps)
        if steps > 0:
            profile = Trapezoid(steps, speed, speed, self.slope, end_speed=end_speed)
            self.shaft.start(profile, self.shaft.direction, self._now_s())
        else:
            self.shaft.halt()
