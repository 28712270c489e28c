"""Opening a machine for a command or a script. Nothing is connected yet, and no set-up is ever saved."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from ..base.errors import InputError
from ..base.names import named
from ..devices.ports import SIMULATOR
from ..devices.registry import KIND_KEYS, kind_of
from ..devices.settings import Settings, changed, fields
from ..machine.machine import Machine
from ..machine.workspace import workspace_format
from ..machine.workspace.config import DeviceConfig, MachineConfig
from .session import Session

_Settings = TypeVar("_Settings", bound=Settings)


def of_workspace(
    path: Path, tell: Callable[[str], None], device: str | None = None, settings: Mapping[str, str] = {}
) -> Session:
    """`device` limits it to one of the workspace's devices, by name."""
    config = workspace_format.load(path)
    chosen = named(config.devices, device, lambda each: each.name) if device else config.devices
    if not chosen:
        names = ", ".join(each.name for each in config.devices) or "none"
        raise InputError(f"{path.name} has no such device.", f"Its devices are: {names}.")
    for each in _with_settings(chosen, settings):
        config = config.with_device(each)
    machine = _only_read(config)
    machine.workspace.read_from = path
    if device:
        machine.only_device = next(each for each in machine.devices if each.config.id == chosen[0].id)
    return Session(machine, tell)


def of_device(kind_and_port: str, tell: Callable[[str], None], settings: Mapping[str, str]) -> Session:
    """One controller with no workspace, such as "ssc1u:COM3". Its axes count in steps."""
    key, _, port = kind_and_port.partition(":")
    if not port:
        raise InputError(
            f"{kind_and_port!r} is not KIND:PORT, such as ssc1u:COM3.",
            f"The kinds are {', '.join(KIND_KEYS)}.",
        )
    kind = kind_of(key)
    config = MachineConfig(_with_settings([DeviceConfig.new(kind.title, kind, port)], settings))
    return Session(_only_read(config), tell)


def _only_read(config: MachineConfig) -> Machine:
    """Operate mode guards the window's screen, and does not hold here."""
    machine = Machine(replace(config, operator_mode=False, is_only_read=True))
    machine.display.counts_from_work_zero = False
    return machine


def _with_settings(configs: Sequence[DeviceConfig], values: Mapping[str, str]) -> list[DeviceConfig]:
    known: dict[str, object] = {}

    def taken(settings: _Settings) -> _Settings:
        struct: type[Settings] = type(settings)
        known.update(names := fields(struct))
        return changed(settings, {name: values[name] for name in values if name in names})

    configs = [
        replace(
            config,
            settings=taken(config.settings),
            axes={axis: replace(each, settings=taken(each.settings)) for axis, each in config.axes.items()},
            simulator=taken(config.simulator) if config.port == SIMULATOR else config.simulator,
        )
        for config in configs
    ]
    for name in values.keys() - known.keys():
        raise InputError(f"There is no setting {name!r}.", f"There are: {', '.join(known)}.")
    return configs
