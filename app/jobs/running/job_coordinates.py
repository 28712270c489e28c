"""Where an axis is, or a place lies, in a job's own terms: its unit, and counted from its origin."""

from fractions import Fraction

from ...base.errors import InputError
from ...base.names import named
from ...base.numbers import Amount, convert_unit, same_measure
from ...machine.axis import Axis
from ...machine.machine import Machine
from ..format.job import Job, Place, SavedPosition


def find_axis(machine: Machine | None, name: str) -> Axis | None:
    try:
        return machine.axis(name) if machine else None
    except InputError:
        return None


def turns(axis: Axis | None) -> bool:
    return axis is not None and same_measure(axis.setup.unit, "deg")


def bare_unit(job: Job, axis: Axis | None) -> str:
    """What a number without a unit means on this axis."""
    return "deg" if turns(axis) else job.unit


def distance_in(unit: str, axis: Axis, distance: Fraction) -> Fraction:
    """`distance` is in the axis's own unit."""
    own = axis.setup.unit
    if unit == "steps":
        return axis.scale.length_steps(distance)
    if not same_measure(own, unit):
        raise InputError(f"{axis.name} counts in {own}, and the job in {unit}.", "Change the job's unit.")
    return convert_unit(distance, own, unit)


def from_machine(job: Job, axis: Axis, machine_position: Fraction) -> Fraction:
    position = machine_position - (axis.work_zero if job.origin == "work" else 0)
    return distance_in(bare_unit(job, axis), axis, position % 360 if axis.setup.rotary else position)


def in_own_unit(job: Job, axis: Axis, amount: Amount) -> Fraction:
    unit = amount.unit or bare_unit(job, axis)
    if unit == "steps":
        return amount.value / axis.scale.steps_per_unit
    try:
        return Amount(amount.value, unit).to(axis.setup.unit)
    except InputError as error:
        raise InputError(f"{axis.name} is set up in {axis.setup.unit}.", str(error)) from None


def saved_place(axis: Axis, name: str) -> Fraction:
    if not (found := named(list(axis.config.positions), name, str)):
        known = ", ".join(axis.config.positions) or "none"
        raise InputError(f"{axis.name} has no saved position {name!r}.", f"It has: {known}.")
    return axis.saved_position(found[0])


def value_of(job: Job, place: Place, axis: Axis | None, unit: str) -> Fraction | None:
    """The value is in `unit`, which is that of a bare number here. It is None if it cannot be worked out."""
    try:
        if isinstance(place, SavedPosition):
            return from_machine(job, axis, saved_place(axis, place.name)) if axis else None
        if axis and "steps" in (place.unit, unit):
            return distance_in(unit, axis, in_own_unit(job, axis, place))
        return place.to(unit)
    except InputError:
        return None
