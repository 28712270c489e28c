"""An operator's zeros: Zero, Preset, ½, INC and named work zeros. None touches a machine position."""

from collections.abc import Callable
from fractions import Fraction

from ...base.errors import InputError
from ...base.log import log
from ...base.names import checked_name, named
from ..axis import Axis, Origin
from ..machine import Machine, Undo
from ..motion import moves
from ..motion.move_series import MoveResult
from ..motion.targets import lost_position_error
from ..requests import Request
from ..safety.gate import Needs, Permit
from ..workspace.config import FIRST_WORK_ZERO
from . import units
from .referencing import recount
from .units import Number


def go_to(axis: Axis, shown: Number) -> Request[MoveResult]:
    """To where the read-out will show this."""
    origin = Origin.ZERO if axis.count_state.shows_inc else axis.work_origin
    return moves.move_to(axis, axis.readout.machine_position(shown), axis.hand_speed, origin=origin)


def preset(machine: Machine, axis: Axis, shown: Number) -> Request[None]:
    """Make the read-out show this here. Zero is a preset of 0."""
    return _rezero(machine, axis, lambda: units.exact(shown))


def halve(machine: Machine, axis: Axis) -> Request[None]:
    """After Zero at one edge and a touch of the other, this puts the zero midway between them."""

    def half() -> Fraction:
        readout = axis.readout
        shown = readout.value(axis.state.position_steps)
        return (shown - 360 if readout.wraps and shown > 180 else shown) / 2

    return _rezero(machine, axis, half)


def _rezero(machine: Machine, axis: Axis, to_show: Callable[[], Fraction]) -> Request[None]:
    def require_known() -> None:
        if axis.state.lost and axis.has_places:
            raise lost_position_error(axis)

    async def rezero(permit: Permit) -> None:
        shown, shows_inc = to_show(), axis.count_state.shows_inc
        if axis.state.lost:  # nothing depends on its count, so that may begin again
            await recount(permit, axis, 0)
        zero_steps = axis.state.position_steps - axis.readout.scale.to_steps(shown)
        if shows_inc:
            axis.count_state.shows_inc, axis.count_state.inc_zero = True, zero_steps / axis.microsteps
        elif axis.is_referenced:
            _store_zero(machine, axis, zero_steps)
        else:
            axis.count_state.passing_zero = zero_steps / axis.microsteps
        axis.count_state.has_lost_zero &= shows_inc
        log.info(
            "%s now shows %s (%s).",
            axis.name,
            axis.readout.text(axis.state.position_steps),
            axis.readout.origin,
        )
        machine.events.setup_changed.announce()

    return Request(Needs(axes=[axis], activity="Setting the zero", check=require_known), rezero)


def _store_zero(machine: Machine, axis: Axis, zero_steps: Fraction) -> None:
    name = machine.config.work_zero
    machine.undo = Undo(f"Changed the zero {name} of {axis.name}", _restorer(axis, name))
    axis.count_state.passing_zero = None
    axis.config.work_zeros[name] = units.stored(axis.scale.to_units(zero_steps))
    axis.note_change()


def _restorer(axis: Axis, name: str) -> Callable[[], None]:
    zero = axis.config.work_zeros.get(name)
    full_steps = None if zero is None else axis.scale.to_steps(zero) / axis.microsteps

    def restore() -> None:
        axis.config.work_zeros.pop(name, None)
        if full_steps is not None:
            axis.config.work_zeros[name] = units.stored(axis.scale.to_units(full_steps * axis.microsteps))
        axis.note_change()

    return restore


def show_inc(machine: Machine, axis: Axis, shown: bool) -> None:
    """INC counts from where it was first switched on or last zeroed, and leaves the work zero alone."""
    count_state = axis.count_state
    if shown and count_state.inc_zero is None:
        count_state.inc_zero = axis.state.position_steps / axis.microsteps
    count_state.shows_inc = shown
    machine.events.setup_changed.announce()


def work_zero_names(machine: Machine) -> list[str]:
    stored = (
        name for device in machine.config.devices for axis in device.axes.values() for name in axis.work_zeros
    )
    return list(dict.fromkeys([FIRST_WORK_ZERO, *stored, machine.config.work_zero]))


def choose_work_zero(machine: Machine, name: str) -> None:
    """For every axis. Under a new name, each shows its machine position until it is zeroed."""
    name = checked_name(name, "A work zero", 24)
    machine.require_idle()
    machine.config.work_zero = next(iter(named(work_zero_names(machine), name, str)), name)
    for axis in machine.axes:
        axis.count_state.passing_zero = None
        axis.count_state.shows_inc = axis.count_state.has_lost_zero = False
    machine.note_change()


def forget_work_zero(machine: Machine, name: str) -> None:
    machine.require_idle()
    axes = [axis for axis in machine.axes if name in axis.config.work_zeros]
    if not axes and name != machine.config.work_zero:
        raise InputError(f"There is no work zero {name!r}.")
    restorers = [_restorer(axis, name) for axis in axes]

    def restore() -> None:
        for each in restorers:
            each()

    for axis in axes:
        del axis.config.work_zeros[name]
    if name == machine.config.work_zero:
        machine.config.work_zero = FIRST_WORK_ZERO
    machine.offer_undo(Undo(f"Forgot the work zero {name}", restore))
    machine.note_change()
