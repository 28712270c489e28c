"""An operator's zeros: Zero, Preset, ½, INC and named work zeros. None touches a machine position."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

from ...base.errors import InputError
from ...base.log import log
from ...base.names import checked_name, named
from ..axis import Axis, Origin
from ..machine import Machine
from ..motion import moves
from ..motion.move_series import MoveResult
from ..motion.targets import lost_position_error
from ..requests import Request
from ..safety.gate import Needs, Permit
from ..workspace.change import Change, Changed, of_axes
from ..workspace.config import FIRST_WORK_ZERO, MachineConfig
from . import units
from .referencing import recount
from .units import Number


def go_to(axis: Axis, shown: Number) -> Request[MoveResult]:
    """To where the read-out will show this."""
    origin = Origin.ZERO if axis.count_state.shows_inc else axis.work_origin
    return moves.move_to(axis, axis.readout.machine_position(shown), axis.hand_speed, origin=origin)


def preset(axis: Axis, shown: Number) -> Request[None]:
    """Make the read-out show this here. Zero is a preset of 0."""
    return _rezero(axis, lambda: units.exact(shown))


def halve(axis: Axis) -> Request[None]:
    """After Zero at one edge and a touch of the other, this puts the zero midway between them."""

    def half() -> Fraction:
        readout = axis.readout
        shown = readout.value(axis.state.position_steps)
        return (shown - 360 if readout.wraps and shown > 180 else shown) / 2

    return _rezero(axis, half)


def _rezero(axis: Axis, to_show: Callable[[], Fraction]) -> Request[None]:
    def require_known() -> None:
        if axis.state.lost and axis.has_places:
            raise lost_position_error(axis)

    async def rezero(permit: Permit) -> None:
        shown, shows_inc = to_show(), axis.count_state.shows_inc
        if axis.state.lost:  # nothing depends on its count, so that may begin again
            await recount(permit, axis, 0)
        place = (axis.state.position_steps - axis.readout.scale.to_steps(shown)) / axis.microsteps
        if axis.is_referenced and not shows_inc:
            axis.store_zero(place)
        elif shows_inc:
            _keep_with_count(axis, "INC zero", inc_zero=place, shows_inc=True)
        else:
            _keep_with_count(axis, "zero", passing_zero=place, has_lost_zero=False)
        readout = axis.readout
        log.info("%s now shows %s (%s).", axis.name, readout.text(axis.state.position_steps), readout.origin)

    return Request(Needs(axes=[axis], activity="Setting the zero", check=require_known), rezero)


def _keep_with_count(axis: Axis, what: str, **values: object) -> None:
    text = f"Changed the {what} of {axis.name}"
    axis.machine.workspace.apply(Change(Changed.PLACES, text, counts={axis: values}))


def show_inc(axis: Axis, shown: bool) -> None:
    """INC counts from where it was first switched on or last zeroed, and leaves the work zero alone."""
    count_state = axis.count_state
    if shown and count_state.inc_zero is None:
        count_state.inc_zero = axis.state.position_steps / axis.microsteps
    count_state.shows_inc = shown
    axis.machine.events.setup_changed.announce(Changed.DISPLAY)


def work_zero_names(machine: Machine) -> list[str]:
    stored = (name for axis in machine.possible_axes for name in axis.config.work_zeros)
    return list(dict.fromkeys([FIRST_WORK_ZERO, *stored, machine.config.work_zero]))


def choose_work_zero(machine: Machine, name: str) -> None:
    """For every axis. Under a new name, each shows its machine position until it is zeroed."""
    name = checked_name(name, "A work zero", 24)
    machine.require_idle()
    name = next(iter(named(work_zero_names(machine), name, str)), name)
    afresh = {"passing_zero": None, "shows_inc": False, "has_lost_zero": False}
    counts = dict.fromkeys(machine.axes, afresh)
    edit = partial(replace, work_zero=name)
    machine.workspace.apply(Change(Changed.PLACES, f"Chose the work zero {name}", edit, counts))


def forget_work_zero(machine: Machine, name: str) -> None:
    machine.require_idle()
    tables = {
        axis: {"work_zeros": {each: at for each, at in axis.config.work_zeros.items() if each != name}}
        for axis in machine.axes
        if name in axis.config.work_zeros
    }
    in_use = machine.config.work_zero
    if not tables and name != in_use:
        raise InputError(f"There is no work zero {name!r}.")

    def edit(config: MachineConfig) -> MachineConfig:
        return replace(of_axes(tables)(config), work_zero=FIRST_WORK_ZERO if name == in_use else in_use)

    machine.workspace.apply(Change(Changed.PLACES, f"Forgot the work zero {name}", edit, is_news=True))
