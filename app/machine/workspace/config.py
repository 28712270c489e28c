"""A machine's set-up as plain data: what a workspace stores."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, TypeVar

from ...base.errors import InputError
from ...base.names import checked_name
from ...devices.kind import DeviceKind
from ...devices.ports import SIMULATOR
from ...devices.settings import Settings
from ...devices.simulation.simulator import SimulatorSettings
from .axis_setup import AxisSetup

FIRST_WORK_ZERO = "Work"
_Config = TypeVar("_Config", "AxisConfig", "OperateConfig")


class StopState(StrEnum):
    """What a stop, a fault or closing does to a named output."""

    OFF = "off"
    ON = "on"
    KEEP = "keep"


@dataclass
class AxisConfig:
    settings: Settings
    setup: AxisSetup = field(default_factory=AxisSetup)
    positions: dict[str, float] = field(default_factory=dict)
    """Machine positions by name. Axes that share a name can go there together."""
    work_zeros: dict[str, float] = field(default_factory=dict)
    """By name, the machine position at which the work position is 0."""
    io_names: dict[str, str] = field(default_factory=dict)
    stop_states: dict[str, StopState] = field(default_factory=dict)
    """By lamp label, as `io_names` is. An output that is not listed goes off."""


@dataclass
class DeviceConfig:
    name: str
    kind: DeviceKind
    port: str
    settings: Settings
    simulator: SimulatorSettings
    axes: dict[str, AxisConfig]
    """Every axis that the kind can have."""
    usb_serial: str = ""

    @classmethod
    def new(cls, name: str, kind: DeviceKind, port: str) -> "DeviceConfig":
        if kind.advise_port and port != SIMULATOR:
            kind.advise_port(port)
        axes = {axis: AxisConfig(kind.axis_settings()) for axis in kind.axis_ids}
        return cls(name, kind, port, kind.settings(), kind.simulator_settings(), axes)

    def axis_name(self, axis: str) -> str:
        return self.axes[axis].setup.name or f"{self.name} {axis.upper()}"

    def has_home_switch(self, axis: str) -> bool:
        return self.axes[axis].setup.homing != "off" and self.kind.can_stop


@dataclass
class OperateConfig:
    """What the Operate screen leaves out, by name, and the job files that it offers."""

    hidden_axes: list[str] = field(default_factory=list)
    hidden_outputs: list[str] = field(default_factory=list)
    jobs: list[str] = field(default_factory=list)
    """Paths from the workspace's folder."""


@dataclass
class MachineConfig:
    devices: list[DeviceConfig] = field(default_factory=list)
    operator_mode: bool = False
    pin: str = ""
    """Salted and hashed."""
    work_zero: str = FIRST_WORK_ZERO
    """The name of the one in use."""
    operate: OperateConfig = field(default_factory=OperateConfig)
    is_only_read: bool = False
    """A command or a script has it, so no change to it is ever saved."""

    def copy(self) -> "MachineConfig":
        """One that later changes do not reach. Settings are frozen, and so can be shared."""
        devices = [
            replace(each, axes={axis: _with_own_tables(config) for axis, config in each.axes.items()})
            for each in self.devices
        ]
        return replace(self, devices=devices, operate=_with_own_tables(self.operate))

    def require_distinct_names(self) -> None:
        """The command line finds devices and axes by name, in any letter case."""
        axis_names = [config.axis_name(axis) for config in self.devices for axis in config.axes]
        for names in ([config.name for config in self.devices], axis_names):
            seen = set()
            for name in names:
                if name.casefold() in seen:
                    raise InputError(f"The name {name!r} is used twice.", "Choose another.")
                seen.add(name.casefold())


def _with_own_tables(config: _Config) -> _Config:
    tables: dict[str, Any] = {
        name: value.copy() for name, value in vars(config).items() if isinstance(value, dict | list)
    }
    return replace(config, **tables)


def check_device_name(name: str) -> str:
    return checked_name(name, "A device", 50)
