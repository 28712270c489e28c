"""A technician's changes to the set-up. Operate mode refuses them, and so does an axis that is at work."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...base.errors import InputError
from ...base.log import DONE, log
from ...base.names import checked_name, named, numbered
from ...devices.settings import Field, changed, differences
from ..axis import Axis
from ..device import Device
from ..machine import Machine
from ..points import NamedPoint
from ..requests import Request
from ..safety.gate import Needs, Permit
from . import conversions
from .change import Change, Changed
from .config import DeviceConfig, StopState, check_device_name


def add_device(machine: Machine, config: DeviceConfig) -> Device:
    _require_free_port(machine, config.port)
    _change_devices(machine, f"Added {config.name}", [*machine.config.devices, config])
    return machine.devices[-1]


def remove_device(device: Device) -> Request[None]:
    async def remove(_permit: Permit) -> None:
        await device.disconnect()
        others = [each.config for each in device.machine.devices if each is not device]
        _change_devices(device.machine, f"Removed {device.name}", others)

    return Request(Needs(devices=[device], activity="Being removed", link=False, setup_mode=True), remove)


def change_port(device: Device, port: str, usb_serial: str) -> Request[None]:
    async def change(_permit: Permit) -> None:
        await device.disconnect()
        _change_device(device, f"Port of {device.name}", port=port, usb_serial=usb_serial)

    # An axis that was moving when its adapter was pulled must not keep the device from its new port.
    needs = Needs(
        devices=[device],
        activity="Changing its port",
        link=False,
        rest=device.is_online,
        setup_mode=True,
        check=lambda: _require_free_port(device.machine, port, device),
    )
    return Request(needs, change)


def rename_device(device: Device, name: str) -> None:
    name = check_device_name(name)
    _change_device(device, f"Name of {name}", name=name)


def _change_device(device: Device, text: str, **values: Any) -> None:
    after = replace(device.config, **values)
    device.machine.workspace.apply(Change(Changed.DEVICE, text, lambda config: config.with_device(after)))


def _change_devices(machine: Machine, text: str, devices: Sequence[DeviceConfig]) -> None:
    machine.workspace.apply(Change(Changed.DEVICE, text, lambda config: replace(config, devices=devices)))


def free_device_name(machine: Machine, wanted: str) -> str:
    taken = {device.name.casefold() for device in machine.devices}
    return next(name for name in numbered(wanted) if name.casefold() not in taken)


def configure(subject: Device | Axis, changes: Mapping[str, object]) -> Request[None]:
    """Change the controller's own settings, or those of one of its axes."""
    device = subject.device if isinstance(subject, Axis) else subject
    altered = differences(subject.config.settings, changed(subject.config.settings, changes))
    reconnect = any(field.reconnect for field in altered)

    async def apply(_permit: Permit) -> None:
        before, settings = device.config, changed(subject.config.settings, changes)
        text = f"{_titles(altered)} of {subject.name}"
        if isinstance(subject, Axis):
            subject.store(Changed.DEVICE, text, settings=settings)
        else:
            _change_device(device, text, settings=settings)
        await device.pass_on_settings(before)

    is_for_one_axis = isinstance(subject, Axis) and not reconnect
    needs = Needs(
        axes=[subject] if isinstance(subject, Axis) else [],
        devices=[] if is_for_one_axis else [device],
        activity="Taking new settings",
        link=False,
        rest=not all(field.live for field in altered),
        setup_mode=True,
    )
    return Request(needs, apply)


def change_axis(axis: Axis, changes: Mapping[str, object]) -> None:
    axis.machine.require(Needs(axes=[axis], link=False, setup_mode=True))
    altered = differences(axis.setup, changed(axis.setup, changes))
    after = conversions.with_setup(axis.config, changes, axis.microsteps)
    text = f"{_titles(altered)} of {after.setup.name or axis.name}"
    unit = axis.setup.unit
    axis.store(Changed.AXIS, text, **vars(after))
    if axis.setup.unit not in (unit, axis.machine_readout.scale.key):
        axis.machine.set_display_unit("")  # The later choice holds, over a unit key pressed before.
        log.log(DONE, "Each axis is shown in its own unit again.")


def _titles(altered: list[Field]) -> str:
    first, *rest = [field.title for field in altered] or ["Set-up"]
    return f"{first} and {'more' if len(rest) > 1 else rest[0].lower()}" if rest else first


def name_point(point: NamedPoint, name: str) -> None:
    """An empty name takes its stop state away too."""
    names, states = dict(point.axis.config.io_names), dict(point.axis.config.stop_states)
    if name.strip():
        name = names[point.key] = checked_name(name, "An input or output", 60)
        others = [each for each in point.axis.machine.named_points if each != point]
        if same := named(others, name, lambda each: each.name):
            owner = same[0].axis.name
            raise InputError(f"{owner} has a lamp called {name!r} already.", "Choose another name.")
    else:
        names.pop(point.key, None)
        states.pop(point.key, None)
    text = f"Inputs and outputs of {point.axis.name}"
    point.axis.store(Changed.AXIS, text, io_names=names, stop_states=states)


def set_stop_state(output: NamedPoint, state: StopState) -> None:
    if output.key not in output.axis.config.io_names:
        raise InputError(f"{output.name} has no name of its own.", "Name it first.")
    if not output.is_output:
        raise InputError(f"{output.name} is not an output.")
    states = {**output.axis.config.stop_states, output.key: StopState(state)}
    if state == StopState.OFF:
        del states[output.key]
    output.axis.store(Changed.AXIS, f"Stop state of {output.name}", stop_states=states)


def set_pin(machine: Machine, record: str) -> None:
    """From `pin.make_record`, which is slow on purpose. Empty for no PIN."""
    machine.workspace.apply(Change(Changed.PIN, "", lambda config: replace(config, pin=record)))


def _require_free_port(machine: Machine, port: str, user: Device | None = None) -> None:
    for device in machine.devices:
        is_same = device.config.port.casefold() == port.casefold()
        if is_same and device is not user and not device.is_simulated:
            raise InputError(f"{port} is already used by {device.name}.")
