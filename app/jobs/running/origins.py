"""What a job's places were measured from, so that a change can be noticed before it goes on."""

import math
from collections.abc import Mapping
from fractions import Fraction

from msgspec import Struct

from ...base.messages import Message
from ...base.numbers import convert_unit
from ...machine.axis import Axis, Origin
from ...machine.position.datum import switch_position
from ...machine.workspace.config import FIRST_WORK_ZERO
from .plan import Places, Plan
from .refusals import StartDoubt

_SAME_FULL_STEPS = 1e-4


class AxisOrigin(Struct, frozen=True):
    """Its places are in full steps of the motor, which no change of unit or step mode alters."""

    zero: float
    start: tuple[int, int] | None
    """As a fraction, for an axis whose moves count from where the job began."""
    is_referenced: bool
    count_id: str
    switch: tuple[int, int] | None = None
    """The count at its home switch, which tells a new numbering of the same places from other places."""
    scale: float | None = None
    """Full steps for a millimetre or a degree, with their direction."""


def taken(plan: Plan, starts: Places) -> dict[str, AxisOrigin]:
    return {
        axis.name: AxisOrigin(
            float(_full_steps(axis, zero)),
            _full_steps(axis, starts[axis]).as_integer_ratio() if axis in starts else None,
            axis.is_referenced or axis.has_home_switch,
            axis.count_state.count_id,
            _switch_count(axis).as_integer_ratio() if axis.has_home_switch else None,
            _scale(axis),
        )
        for axis, zero in plan.zeros.items()
    }


def mark_counts(plan: Plan) -> None:
    """A marked count is known again after a new connection. Homing brings the others back."""
    for axis in plan.axes:
        if not axis.has_home_switch:
            axis.device.memory.mark_count(axis.id)


def starts_in(origins: Mapping[str, AxisOrigin], plan: Plan) -> Places:
    """An axis whose count has begun again is left out."""
    return {
        axis: axis.scale.to_units((Fraction(*origin.start) + _renumbering(axis, origin)) * axis.microsteps)
        for axis in plan.axes
        if (origin := origins.get(axis.name)) and origin.start and _has_same_count(axis, origin)
    }


def changes_since(origins: Mapping[str, AxisOrigin], plan: Plan) -> list[Message]:
    if not origins:
        return []
    changes = []
    for axis, zero in plan.zeros.items():
        if not (origin := origins.get(axis.name)):
            changes.append(StartDoubt.NEW_AXIS(axis=axis.name))
        elif not axis.device.is_online:
            continue
        elif origin.scale and not math.isclose(origin.scale, _scale(axis) or origin.scale):
            changes.append(StartDoubt.OTHER_SCALE(axis=axis.name))
        elif not _has_same_count(axis, origin):
            changes.append(StartDoubt.COUNT_LOST(axis=axis.name))
        elif (
            abs(apart := float(_full_steps(axis, zero) - _renumbering(axis, origin)) - origin.zero)
            > _SAME_FULL_STEPS
        ):
            distance = axis.readout.length_text(apart * float(axis.microsteps))
            moved = StartDoubt.WORK_ZERO_MOVED if plan.job.origin == "work" else StartDoubt.HOME_MOVED
            changes.append(moved(axis=axis.name, distance=distance))
    return changes


def doubtful_zeros(plan: Plan, work_zero: str, *, has_begun: bool) -> list[Message]:
    """Where the zero that the job counts from may not be the one that the operator has in mind."""
    doubts = []
    for axis in (each for each in plan.axes if each in plan.from_work_zero):
        zero_steps = axis.scale.to_steps(plan.zeros[axis])
        if axis.count_state.shows_inc and abs(apart_steps := axis.readout.zero_steps - zero_steps) >= 1:
            distance = axis.readout.length_text(apart_steps)
            doubts.append(StartDoubt.SHOWS_INC(axis=axis.name, distance=distance))
        if axis.count_state.has_lost_zero:
            doubts.append(StartDoubt.ZERO_LOST(axis=axis.name))
        elif axis.work_origin is Origin.COUNT and work_zero != FIRST_WORK_ZERO and not has_begun:
            doubts.append(StartDoubt.ZERO_NEVER_SET(work_zero=work_zero, axis=axis.name))
    return doubts


def _has_same_count(axis: Axis, origin: AxisOrigin) -> bool:
    if origin.is_referenced and (axis.is_referenced or axis.has_home_switch):
        return True
    return axis.count_state.count_id == origin.count_id and not axis.state.lost


def _scale(axis: Axis) -> float | None:
    if (unit := axis.setup.unit) == "steps":
        return None
    return float(_full_steps(axis, convert_unit(Fraction(1), "mm" if axis.setup.is_length else "deg", unit)))


def _switch_count(axis: Axis) -> Fraction:
    return _full_steps(axis, switch_position(axis.setup))


def _renumbering(axis: Axis, origin: AxisOrigin) -> Fraction:
    """How much higher the count of any one place is than it was."""
    if not (origin.switch and origin.switch[1] > 0 and axis.has_home_switch):
        return Fraction(0)
    return _switch_count(axis) - Fraction(*origin.switch)


def _full_steps(axis: Axis, place: Fraction) -> Fraction:
    return axis.scale.to_steps(place) / axis.microsteps
