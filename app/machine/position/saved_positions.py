"""An axis's saved positions, which count from home. They are an operator's, and changes can be undone."""

from collections.abc import Callable, Sequence

from ...base.errors import DeviceError, InputError
from ...base.names import checked_name, named
from ...devices.state import Quality
from ..axis import Axis, Origin
from ..machine import Machine, Undo
from ..motion import moves, targets
from ..motion.move_series import MoveResult
from ..requests import Request
from . import units
from .units import Number


def go_to(axes: Sequence[Axis], name: str) -> Request[dict[Axis, MoveResult]]:
    speeds = {axis: speed for axis in axes if (speed := axis.hand_speed)}
    places = {axis: axis.config.positions[name] for axis in axes}
    return moves.move_together(places, speed=speeds, origin=Origin.HOME)


def require_savable(axis: Axis) -> None:
    if axis.is_busy or axis.quality in (Quality.STALE, Quality.UNKNOWN):
        raise DeviceError(f"{axis.name} is not at rest at a known position.")
    if not axis.is_referenced:
        error = targets.unreferenced_error(axis)
        raise DeviceError(f"{error.cause.rstrip('.')}, so this place could not be found again.", error.hint)


def save_here(machine: Machine, axes: Sequence[Axis], name: str) -> None:
    """Under one name, for all of them or for none."""
    name = checked(name)
    for axis in axes:
        require_savable(axis)
    _store(machine, {axis: axis.position for axis in axes}, name)


def save_typed(machine: Machine, axis: Axis, name: str, position: Number) -> None:
    """Without driving there, and connected or not."""
    name = checked(name)
    if axis.setup.unit == "steps" and units.exact(position).denominator != 1:
        raise InputError(f"{axis.name} counts whole steps.")
    targets.require_within_limits(axis, round(axis.scale.to_steps(position)), axis.machine_readout)
    _store(machine, {axis: units.exact(position) % 360 if axis.setup.rotary else position}, name)


def _store(machine: Machine, places: dict[Axis, Number], name: str) -> None:
    if any(named(list(axis.config.positions), name, str) for axis in places):
        machine.offer_undo(Undo(f"Changed the saved position {name}", _restorer(list(places))))
    for axis, position in places.items():
        spelling = next(iter(named(list(axis.config.positions), name, str)), name)
        axis.config.positions[spelling] = units.stored(units.exact(position))
        axis.note_change()


def rename(axis: Axis, name: str, new_name: str) -> None:
    new_name, positions = checked(new_name), axis.config.positions
    if named([each for each in positions if each != name], new_name, str):
        raise InputError(f"{axis.name} has a saved position called {new_name!r} already.")
    axis.config.positions = {new_name if each == name else each: at for each, at in positions.items()}
    axis.note_change()


def reorder(axis: Axis, name: str, place: int) -> None:
    names = [each for each in axis.config.positions if each != name]
    names.insert(max(place, 0), name)
    axis.config.positions = {each: axis.config.positions[each] for each in names}
    axis.note_change()


def forget(machine: Machine, axis: Axis, name: str) -> None:
    machine.offer_undo(Undo(f"Forgot {name} of {axis.name}", _restorer([axis])))
    del axis.config.positions[name]
    axis.note_change()


def _restorer(axes: Sequence[Axis]) -> Callable[[], None]:
    # In full steps, which mean the same whatever the unit and the step mode have become by then.
    before = {
        axis: {name: axis.scale.to_steps(at) / axis.microsteps for name, at in axis.config.positions.items()}
        for axis in axes
    }

    def restore() -> None:
        for axis, places in before.items():
            restored = {
                name: units.stored(axis.scale.to_units(at * axis.microsteps)) for name, at in places.items()
            }
            newer = {name: at for name, at in axis.config.positions.items() if name not in restored}
            axis.config.positions = restored | newer
            axis.note_change()

    return restore


def checked(name: str) -> str:
    return checked_name(name, "A saved position", 40)
