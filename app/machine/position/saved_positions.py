"""An axis's saved positions, which count from home. They are an operator's, and changes can be undone."""

from collections.abc import Iterable, Sequence

from ...base.errors import DeviceError, InputError
from ...base.names import checked_name, named
from ...devices.state import Quality
from ..axis import Axis, Origin
from ..motion import moves, targets
from ..motion.move_series import MoveResult
from ..refusals import PlaceRefusal
from ..requests import Request
from ..workspace.change import Change, Changed, of_axes
from . import units
from .units import Number


def go_to(axes: Sequence[Axis], name: str) -> Request[dict[Axis, MoveResult]]:
    speeds = {axis: speed for axis in axes if (speed := axis.hand_speed)}
    places = {axis: axis.saved_position(name) for axis in axes}
    return moves.move_together(places, speed=speeds, origin=Origin.HOME)


def by_name(axes: Iterable[Axis]) -> dict[str, list[Axis]]:
    """Each saved position, with the axes that have it."""
    groups: dict[str, list[Axis]] = {}
    for axis in axes:
        for name in axis.config.positions:
            groups.setdefault(name, []).append(axis)
    return groups


def require_savable(axis: Axis) -> None:
    if axis.is_busy or axis.quality in (Quality.STALE, Quality.UNKNOWN):
        raise DeviceError(PlaceRefusal.UNSETTLED(axis=axis.name))
    if not axis.is_referenced:
        raise DeviceError(targets.unreferenced(axis, ", so this place could not be found again"))


def save_here(axes: Sequence[Axis], name: str) -> None:
    """Under one name, for all of them or for none."""
    name = checked(name)
    for axis in axes:
        require_savable(axis)
    _store({axis: axis.position for axis in axes}, name)


def save_typed(axis: Axis, name: str, position: Number) -> None:
    """Without driving there, and connected or not."""
    name = checked(name)
    _store({axis: _reachable(axis, position)}, name)


def _reachable(axis: Axis, position: Number) -> Number:
    targets.require_whole_steps(axis, position)
    targets.require_within_limits(axis, round(axis.scale.to_steps(position)), axis.machine_readout)
    return units.exact(position) % 360 if axis.setup.rotary else position


def _store(positions: dict[Axis, Number], name: str) -> None:
    tables, is_replaced = {}, False
    for axis, position in positions.items():
        same = named(list(axis.config.positions), name, str)
        is_replaced |= bool(same)
        place = units.place_of(axis.setup, position)
        tables[axis] = {"positions": {**axis.config.positions, same[0] if same else name: place}}
    text = f"Changed the saved position {name}" if is_replaced else f"Saved the position {name}"
    if first := next(iter(positions), None):
        first.machine.workspace.apply(Change(Changed.PLACES, text, of_axes(tables), is_news=is_replaced))


def unused_name(axis: Axis, name: str, *, besides: str = "") -> str:
    name = checked(name)
    if named([each for each in axis.config.positions if each != besides], name, str):
        raise InputError(f"{axis.name} has a saved position called {name!r} already.")
    return name


def rename(axis: Axis, name: str, new_name: str, position: Number | None = None) -> None:
    """A position that is typed along with the name belongs to the same undo step."""
    new_name, positions = unused_name(axis, new_name, besides=name), dict(axis.config.positions)
    text = f"Renamed {name} of {axis.name}"
    if position is not None:
        positions[name] = units.place_of(axis.setup, _reachable(axis, position))
        text = f"Changed the saved position {name}"
    renamed = {new_name if each == name else each: place for each, place in positions.items()}
    axis.store(Changed.PLACES, text, is_news=position is not None, positions=renamed)


def reorder(axis: Axis, name: str, index: int) -> None:
    names = [each for each in axis.config.positions if each != name]
    names.insert(max(index, 0), name)
    positions = {each: axis.config.positions[each] for each in names}
    axis.store(Changed.PLACES, f"Order of the positions of {axis.name}", positions=positions)


def forget(axis: Axis, name: str) -> None:
    others = {each: place for each, place in axis.config.positions.items() if each != name}
    axis.store(Changed.PLACES, f"Forgot {name} of {axis.name}", is_news=True, positions=others)


def checked(name: str) -> str:
    return checked_name(name, "A saved position", 40)
