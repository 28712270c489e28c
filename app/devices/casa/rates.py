"""Speeds and ramps: the lines that set them, and how long a move takes under them."""

from ..driver import Move
from ..profiles import Trapezoid
from .language.commands import MAX_MOVE_STEPS, MIN_SPEED
from .settings import MotorSettings

_BETWEEN_PARTS_S = 0.5


def part_profile(steps: int, speed_steps_s: float, motor: MotorSettings) -> Trapezoid:
    top = round(speed_steps_s)
    return Trapezoid(steps, min(motor.start_speed, top), top, motor.acceleration, motor.deceleration)


def move_time_s(move: Move, motor: MotorSettings) -> float:
    whole, rest = divmod(abs(move.steps), MAX_MOVE_STEPS)
    whole_s = part_profile(MAX_MOVE_STEPS, move.speed_steps_s, motor).duration_s + _BETWEEN_PARTS_S
    return whole * whole_s + part_profile(rest, move.speed_steps_s, motor).duration_s


def preparation(move: Move, motor: MotorSettings) -> list[str]:
    """Everything, every time: a program or a restart may have changed any of it unseen."""
    top = round(move.speed_steps_s)
    return [
        f"m {int(motor.step_mode == 'full')}",
        f"t {MIN_SPEED}",  # so that the unit takes any x, whatever t was
        f"x {top}",
        f"t {min(motor.start_speed, top)}",
        f"a {motor.acceleration}",
        f"de {motor.deceleration}",
        "h 0",
    ]
