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
    """From the axis's own unit."""
    own = axis.setup.unit
    if unit == "steps":
        return axis.scale.length_steps(distance)
    if not same_measure(own, unit):
        raise InputError(f"{axis.name} counts in {own}, and the job in {unit}.", "Change the job's unit.")
    return convert_unit(distance, own, unit)


def from_machine(job: Job, axis: Axis, machine_position: Fraction) -> Fraction:
    position = machine_position - (axis.work_zero if job.origin == "work" else 0)
    return distance_in(bare_unit(job, axis), axis, position % 360 if axis.setup.rotary else position)


def value_of(job: Job, place: Place, axis: Axis | None, unit: str) -> Fraction | None:
    """In `unit`, which is that of a bare number here. None for what cannot be worked out."""
    try:
        if isinstance(place, SavedPosition):
            names = named(list(axis.config.positions), place.name, str) if axis else []
            if not (axis and names):
                return None
            return from_machine(job, axis, axis.saved_position(names[0]))
        if axis and place.unit == "steps":
            place = Amount(place.value / axis.scale.steps_per_unit, axis.setup.unit)
        if axis and place.unit and unit == "steps":
            return distance_in(unit, axis, place.to(axis.setup.unit))
        return place.to(unit)
    except InputError:
        return None
