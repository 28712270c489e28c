"""A machine's set-up as frozen data: what a workspace stores. `Workspace.apply` puts another in force."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from types import MappingProxyType
from typing import Any

from ...base.errors import InputError
from ...base.names import checked_name
from ...devices.kind import DeviceKind
from ...devices.ports import SIMULATOR
from ...devices.settings import Settings
from ...devices.simulation.simulator import SimulatorSettings
from ..position.units import Place
from .axis_setup import AxisSetup

FIRST_WORK_ZERO = "Work"
MOST_DEVICES = 200


class StopState(StrEnum):
    """What a stop, a fault or closing does to a named output."""

    OFF = "off"
    ON = "on"
    KEEP = "keep"


class _Frozen:
    def __post_init__(self) -> None:
        """Tables and lists are copied into read-only ones, so that whoever gave them cannot alter them."""
        for name, value in vars(self).items():
            if isinstance(value, dict | list):
                vars(self)[name] = MappingProxyType(dict(value)) if isinstance(value, dict) else tuple(value)


@dataclass(frozen=True)
class AxisConfig(_Frozen):
    settings: Settings
    setup: AxisSetup = field(default_factory=AxisSetup)
    positions: Mapping[str, Place] = field(default_factory=dict)
    """Saved positions by name. Axes that share a name can go there together."""
    work_zeros: Mapping[str, Place] = field(default_factory=dict)
    """By name, the place at which the work position is 0."""
    io_names: Mapping[str, str] = field(default_factory=dict)
    stop_states: Mapping[str, StopState] = field(default_factory=dict)
    """By lamp label, as `io_names` is. An output that is not listed goes off."""

    def __eq__(self, other: object) -> bool:
        """The order of the saved positions counts, as it is that of their buttons."""
        if not isinstance(other, AxisConfig):
            return NotImplemented
        return vars(self) == vars(other) and list(self.positions) == list(other.positions)


@dataclass(frozen=True)
class DeviceConfig(_Frozen):
    name: str
    kind: DeviceKind
    port: str
    settings: Settings
    simulator: SimulatorSettings
    axes: Mapping[str, AxisConfig]
    """Every axis that the kind can have."""
    usb_serial: str = ""
    id: int = field(default_factory=itertools.count().__next__, compare=False)
    """It tells which device this is, whatever is changed. It is not stored."""

    @classmethod
    def new(cls, name: str, kind: DeviceKind, port: str) -> "DeviceConfig":
        name = check_device_name(name)
        if kind.advise_port and port != SIMULATOR:
            kind.advise_port(port)
        axes = {axis: AxisConfig(kind.axis_settings()) for axis in kind.axis_ids}
        return cls(name, kind, port, kind.settings(), kind.simulator_settings(), axes)

    def axis_name(self, axis: str) -> str:
        return self.axes[axis].setup.name or f"{self.name} {axis.upper()}"

    def has_home_switch(self, axis: str) -> bool:
        return self.axes[axis].setup.homing != "off" and self.kind.can_stop

    @property
    def all_settings(self) -> list[Settings]:
        """The controller's own, and then those of each of its axes."""
        return [self.settings, *(axis.settings for axis in self.axes.values())]

    def with_axis(self, axis: str, **values: Any) -> "DeviceConfig":
        return replace(self, axes={**self.axes, axis: replace(self.axes[axis], **values)})


@dataclass(frozen=True)
class OperateConfig(_Frozen):
    """What the Operate screen leaves out, by name, and the job files that it offers."""

    hidden_axes: Sequence[str] = ()
    hidden_outputs: Sequence[str] = ()
    jobs: Sequence[str] = ()
    """Paths from the workspace's folder."""


@dataclass(frozen=True)
class MachineConfig(_Frozen):
    devices: Sequence[DeviceConfig] = ()
    operator_mode: bool = False
    pin: str = ""
    """Salted and hashed."""
    work_zero: str = FIRST_WORK_ZERO
    """The name of the one in use."""
    operate: OperateConfig = OperateConfig()
    is_only_read: bool = False
    """A command or a script has it, so no change to it is ever saved."""

    def device(self, device_id: int) -> DeviceConfig | None:
        return next((each for each in self.devices if each.id == device_id), None)

    def with_device(self, device: DeviceConfig) -> "MachineConfig":
        """It takes the place of the one that has its id."""
        return replace(self, devices=[device if each.id == device.id else each for each in self.devices])

    def with_operate(self, **values: Sequence[str]) -> "MachineConfig":
        return replace(self, operate=replace(self.operate, **values))

    def require_valid(self) -> None:
        """The rules that span its parts. The command line finds things by name, in any letter case."""
        if len(self.devices) > MOST_DEVICES:
            raise InputError(f"A workspace cannot have more than {MOST_DEVICES} devices.")
        axes = [(device, axis) for device in self.devices for axis in device.axes]
        for names in ([each.name for each in self.devices], [each.axis_name(axis) for each, axis in axes]):
            seen = set()
            for name in names:
                if name.casefold() in seen:
                    raise InputError(f"The name {name!r} is used twice.", "Choose another.")
                seen.add(name.casefold())
        for device, axis in axes:
            if (switch := device.axes[axis].setup.home_switch) and switch not in device.kind.seeks:
                raise InputError(f"{device.axis_name(axis)} has no switch called {switch!r} (home_switch).")


def check_device_name(name: str) -> str:
    return checked_name(name, "A device", 50)
