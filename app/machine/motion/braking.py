"""How far an axis runs on past a switch, and the speeds that follow from that."""

from ...base.errors import InputError
from ..axis import Axis
from ..position.readouts import Readout

_OVERTRAVEL_TURNS = 0.25
_SLOW_SHARE = 0.1
_UNHOMED_SHARE = 0.25


def overtravel_steps(axis: Axis) -> float:
    """How far it can go past a switch before it meets anything solid."""
    usual_steps = axis.setup.steps_per_turn * float(axis.microsteps) * _OVERTRAVEL_TURNS
    return float(axis.scale.length_steps(axis.setup.overtravel)) or usual_steps


def overrun_steps(axis: Axis, speed_steps_s: float) -> float:
    return axis.device.driver.overrun_steps(axis.id, speed_steps_s)


def top_speed_steps_s(axis: Axis) -> float:
    """The cap or, without one, the speed in force."""
    try:
        return axis.speed_range_steps_s()[1] if axis.setup.max_speed else axis.speed_steps_s()
    except InputError:  # a speed out of range moves nothing
        return axis.speed_range_steps_s()[0]


def _slowed(axis: Axis, speed_steps_s: float, most_overrun_steps: float) -> float:
    slowest, fastest = axis.speed_range_steps_s()
    return axis.slowed(max(min(speed_steps_s, fastest), slowest), most_overrun_steps)


def fast_homing_steps_s(axis: Axis) -> float:
    """Unless it is set: the axis's speed, slowed until it stops well within the room past the switch."""
    if axis.setup.home_fast:
        return axis.speed_steps_s(axis.setup.home_fast)
    own_steps_s = float(axis.scale.length_steps(axis.setup.speed))
    return _slowed(axis, max(own_steps_s, axis.device.kind.default_speed_steps_s), overtravel_steps(axis) / 2)


def slow_homing_steps_s(axis: Axis) -> float:
    """Unless it is set: one that stops within a step. It ignores the Speed box, so that home does."""
    if axis.setup.home_slow:
        return axis.speed_steps_s(axis.setup.home_slow)
    usual_steps_s = axis.device.kind.default_speed_steps_s
    fast_steps_s = fast_homing_steps_s(axis) if axis.setup.home_fast else usual_steps_s
    return _slowed(axis, fast_steps_s * _SLOW_SHARE, 0.5)


def unhomed_steps_s(axis: Axis) -> float:
    return max(fast_homing_steps_s(axis) * _UNHOMED_SHARE, axis.speed_range_steps_s()[0])


def overrun_warning(axis: Axis, readout: Readout | None = None) -> str:
    """For the technician, if the axis would not stop within the room past a switch."""
    speed_steps_s, room_steps = top_speed_steps_s(axis), overtravel_steps(axis)
    readout = readout or axis.readout
    if (past_steps := overrun_steps(axis, speed_steps_s)) <= room_steps:
        return ""
    safe = readout.scale.speed_text(_slowed(axis, speed_steps_s, room_steps))
    return (
        f"At {readout.scale.speed_text(speed_steps_s)} it stops {readout.length_text(past_steps)} "
        f"past a switch, and there is room for {readout.length_text(room_steps)}. Cap the speed at {safe}."
    )
