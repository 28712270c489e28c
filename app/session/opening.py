"""Opening a machine for a command or a script. Nothing is connected yet, and no set-up is ever saved."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from ..base.errors import InputError
from ..base.names import named
from ..devices.ports import SIMULATOR
from ..devices.registry import KIND_KEYS, kind_of
from ..devices.settings import Settings, changed, fields
from ..machine.machine import Machine
from ..machine.workspace import workspace_format
from ..machine.workspace.config import DeviceConfig, MachineConfig
from .session import Session


def of_workspace(
    path: Path, tell: Callable[[str], None], device: str | None = None, settings: Mapping[str, str] = {}
) -> Session:
    """`device` limits it to one of the workspace's devices, by name."""
    config = workspace_format.load(path)
    chosen = named(config.devices, device, lambda each: each.name) if device else config.devices
    if not chosen:
        names = ", ".join(each.name for each in config.devices) or "none"
        raise InputError(f"{path.name} has no such device.", f"Its devices are: {names}.")
    _apply_settings(chosen, settings)
    machine = _only_read(config)
    machine.read_from = path
    if device:
        machine.only_device = next(each for each in machine.devices if each.config is chosen[0])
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
    config = MachineConfig([DeviceConfig.new(kind.title, kind, port)])
    _apply_settings(config.devices, settings)
    return Session(_only_read(config), tell)


def _only_read(config: MachineConfig) -> Machine:
    """Operate mode guards the window's screen, and does not hold here."""
    config.operator_mode, config.is_only_read = False, True
    machine = Machine(config)
    machine.display.counts_from_work_zero = False
    return machine


def _apply_settings(configs: Sequence[DeviceConfig], values: Mapping[str, str]) -> None:
    known: dict[str, object] = {}
    for config in configs:
        holders: list[tuple[object, str]] = [
            (config, "settings"),
            *((axis, "settings") for axis in config.axes.values()),
        ]
        if config.port == SIMULATOR:
            holders.append((config, "simulator"))
        for holder, attribute in holders:
            settings: Settings = getattr(holder, attribute)
            names = fields(type(settings))
            known |= names
            setattr(
                holder, attribute, changed(settings, {name: values[name] for name in values if name in names})
            )
    for name in values.keys() - known.keys():
        raise InputError(f"There is no setting {name!r}.", f"There are: {', '.join(known)}.")
