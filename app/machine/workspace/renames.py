"""Where one part of a workspace mentions another by name, or a file by its path."""

import os
from collections.abc import Mapping
from pathlib import Path

from ...devices.settings import changed
from .config import MachineConfig

_Names = Mapping[tuple[object, ...], str]


def followed(before: MachineConfig, after: MachineConfig) -> MachineConfig:
    """Mentions of an axis, input or output stay true when a change gives it another name."""
    axes = _new_names(_axis_names(before), _axis_names(after))
    points = _new_names(_point_names(before), _point_names(after))
    for device in after.devices:
        for axis, each in device.axes.items():
            if name := points.get(each.setup.move_only_while.casefold()):
                device = device.with_axis(axis, setup=changed(each.setup, {"move_only_while": name}))
                after = after.with_device(device)
    return after.with_operate(
        hidden_axes=[axes.get(name.casefold(), name) for name in after.operate.hidden_axes],
        hidden_outputs=[points.get(name.casefold(), name) for name in after.operate.hidden_outputs],
    )


def _axis_names(config: MachineConfig) -> _Names:
    return {(device.id, axis): device.axis_name(axis) for device in config.devices for axis in device.axes}


def _point_names(config: MachineConfig) -> _Names:
    return {
        (device.id, axis, key): name
        for device in config.devices
        for axis, each in device.axes.items()
        for key, name in each.io_names.items()
    }


def _new_names(before: _Names, now: _Names) -> dict[str, str]:
    """By the old name. A name that two things share is not followed, as it might lead to the wrong one."""
    old_names = [name.casefold() for name in before.values()]
    new_names = [name.casefold() for name in now.values()]
    return {
        old.casefold(): now[thing]
        for thing, old in before.items()
        if now.get(thing, old) != old
        and old_names.count(old.casefold()) == new_names.count(now[thing].casefold()) == 1
    }


def moved(config: MachineConfig, old: Path, new: Path) -> MachineConfig:
    """For a workspace in another folder, which is to offer the same job files."""
    return config.with_operate(jobs=[path_text(path_from(old, job), new) for job in config.operate.jobs])


def path_from(folder: Path, text: str) -> Path:
    return Path(os.path.normpath(folder.absolute() / text.replace("\\", "/")))


def path_text(path: Path, folder: Path) -> str:
    """From the folder, so that both can be copied to another PC together."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.absolute().as_posix()
