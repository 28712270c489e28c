"""Where one part of a workspace mentions another by name, or a file by its path."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from ...devices.settings import changed
from ..axis import Axis
from ..points import NamedPoint
from .config import MachineConfig

_Thing = TypeVar("_Thing")


class Renames:
    """Keeps mentions of an axis, input or output true when it gets another name, by whatever route."""

    def __init__(self) -> None:
        self._axes: dict[Axis, str] = {}
        self._points: dict[NamedPoint, str] = {}

    def follow(self, config: MachineConfig, axes: Sequence[Axis]) -> None:
        axis_names = {axis: axis.name for axis in axes}
        point_names = {
            NamedPoint(axis, key): name for axis in axes for key, name in axis.config.io_names.items()
        }
        of_axes, of_points = _new_names(self._axes, axis_names), _new_names(self._points, point_names)
        self._axes, self._points = axis_names, point_names
        operate = config.operate
        operate.hidden_axes = [of_axes.get(name.casefold(), name) for name in operate.hidden_axes]
        operate.hidden_outputs = [of_points.get(name.casefold(), name) for name in operate.hidden_outputs]
        for axis in axes:
            if name := of_points.get(axis.setup.move_only_while.casefold()):
                axis.config.setup = changed(axis.setup, {"move_only_while": name})


def _new_names(before: Mapping[_Thing, str], now: Mapping[_Thing, str]) -> dict[str, str]:
    """By the old name. A name that two things share is not followed, as it might lead to the wrong one."""
    old_names = [name.casefold() for name in before.values()]
    new_names = [name.casefold() for name in now.values()]
    return {
        old.casefold(): now[thing]
        for thing, old in before.items()
        if now.get(thing, old) != old
        and old_names.count(old.casefold()) == new_names.count(now[thing].casefold()) == 1
    }


def path_from(folder: Path, text: str) -> Path:
    return Path(os.path.normpath(folder.absolute() / text.replace("\\", "/")))


def path_text(path: Path, folder: Path) -> str:
    """From the folder, so that both can be copied to another PC together."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.absolute().as_posix()
