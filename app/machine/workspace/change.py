"""A change of set-up as data, for `Workspace.apply`."""

from collections.abc import Callable, Mapping
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, NamedTuple

from .config import MachineConfig

if TYPE_CHECKING:
    from ..axis import Axis

Edit = Callable[[MachineConfig], MachineConfig]


class Changed(Enum):
    """What `Events.setup_changed` tells its listeners."""

    WORKSPACE = auto()
    """Another one was opened."""
    FILE = auto()
    """The same set-up has a new file, or its first."""
    DEVICE = auto()
    """One came or went, or has another name, port or setting."""
    AXIS = auto()
    """Its name, unit, limits, homing, inputs or outputs."""
    OPERATE_SCREEN = auto()
    PIN = auto()
    MODE = auto()
    SPEED = auto()
    PLACES = auto()
    """A saved position or a zero."""
    STEP_MODE = auto()
    """A controller's step mode was found, and values in steps were recounted."""
    DISPLAY = auto()
    """How positions are shown, which is not stored."""

    @property
    def needs_setup_mode(self) -> bool:
        return self in (Changed.DEVICE, Changed.AXIS, Changed.OPERATE_SCREEN, Changed.PIN)


class Change(NamedTuple):
    what: Changed
    text: str
    """What Undo calls it. One without a text is no step: it stays, whatever is undone or redone."""
    edit: Edit = lambda config: config
    counts: Mapping["Axis", Mapping[str, Any]] = {}
    """New values for fields of `CountState`, for the zeros that live with a count and not in the file."""
    is_news: bool = False
    """Something is lost by it, so it is said, and Undo is offered."""


def of_axes(values: Mapping["Axis", Mapping[str, Any]]) -> Edit:
    """The edit that gives new values to fields of each axis's `AxisConfig`."""

    def edit(config: MachineConfig) -> MachineConfig:
        for axis, of_axis in values.items():
            if device := config.device(axis.device.config.id):
                config = config.with_device(device.with_axis(axis.id, **of_axis))
        return config

    return edit
