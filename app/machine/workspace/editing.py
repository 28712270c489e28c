"""A technician's changes to the set-up. Operate mode refuses them, and so does an axis that is at work."""

import copy
from collections.abc import Mapping

from ...base.errors import InputError
from ...base.log import DONE, log
from ...base.names import checked_name, named, numbered
from ...devices.settings import changed, differences
from ..axis import Axis
from ..controller_record import LastPlace
from ..device import Device
from ..machine import Machine
from ..motion.targets import how_to_reference, unreferenced_text
from ..points import NamedPoint
from ..position import datum
from ..requests import Request
from ..safety.gate import Needs, Permit
from . import rescaling
from .axis_setup import AxisSetup
from .config import DeviceConfig, MachineConfig, check_device_name


def add_device(machine: Machine, config: DeviceConfig, place: int | None = None) -> Device:
    """At the end, unless `place` says where among the others."""
    machine.require_setup_mode()
    config.name = check_device_name(config.name)
    _require_free_port(machine, config.port)
    MachineConfig([*machine.config.devices, config]).require_distinct_names()
    machine.config.devices.insert(len(machine.devices) if place is None else place, config)
    machine.follow_config()
    machine.note_change()
    return next(device for device in machine.devices if device.config is config)


def remove_device(machine: Machine, device: Device) -> Request[None]:
    async def remove(_permit: Permit) -> None:
        await device.disconnect()
        machine.config.devices = [each for each in machine.config.devices if each is not device.config]
        machine.follow_config()
        machine.note_change()

    return Request(Needs(devices=[device], activity="Being removed", link=False, setup_mode=True), remove)


def change_port(machine: Machine, device: Device, port: str, usb_serial: str) -> Request[None]:
    async def change(_permit: Permit) -> None:
        await device.disconnect()
        device.config.port, device.config.usb_serial = port, usb_serial
        machine.note_change()

    # An axis that was moving when its adapter was pulled must not keep the device from its new port.
    needs = Needs(
        devices=[device],
        activity="Changing its port",
        link=False,
        rest=device.is_online,
        setup_mode=True,
        check=lambda: _require_free_port(machine, port, device),
    )
    return Request(needs, change)


def rename_device(machine: Machine, device: Device, name: str) -> None:
    machine.require_setup_mode()
    before, device.config.name = device.name, check_device_name(name)
    try:
        machine.config.require_distinct_names()
    except InputError:
        device.config.name = before
        raise
    machine.note_change()


def free_device_name(machine: Machine, wanted: str) -> str:
    taken = {device.name.casefold() for device in machine.devices}
    return next(name for name in numbered(wanted) if name.casefold() not in taken)


def configure(subject: Device | Axis, changes: Mapping[str, object]) -> Request[None]:
    """Change the controller's own settings, or those of one of its axes."""
    device = subject.device if isinstance(subject, Axis) else subject
    altered = differences(subject.config.settings, changed(subject.config.settings, changes))
    reconnect = any(field.reconnect for field in altered)

    async def apply(_permit: Permit) -> None:
        subject.config.settings = changed(subject.config.settings, changes)
        device.on_config_change()
        await device.pass_on_settings(reconnect=reconnect)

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


def change_axis(machine: Machine, axis: Axis, changes: Mapping[str, object]) -> None:
    machine.gate.require(Needs(axes=[axis], link=False, setup_mode=True))
    if changed(axis.setup, changes).home_switch not in ("", *axis.device.kind.seeks):
        raise InputError(f"{axis.name} has no switch called {changes['home_switch']!r}.")
    before, datum_before, was_referenced = copy.copy(axis.config), axis.datum, axis.is_referenced
    try:
        rescaling.change_setup(axis.config, changes, axis.microsteps)
        machine.config.require_distinct_names()
    except InputError:
        vars(axis.config).update(vars(before))
        raise
    _carry_reference(axis, before.setup, datum_before)
    if was_referenced and not axis.is_referenced:
        log.warning(
            "%s Its home or its scale has changed. %s", unreferenced_text(axis), how_to_reference(axis)
        )
    if axis.setup.unit != before.setup.unit and axis.machine_readout.scale.key != axis.setup.unit:
        machine.set_display_unit("")  # the later choice holds, over a unit key that was pressed before
        log.log(DONE, "Each axis is shown in its own unit again.")
    axis.note_change()


def _carry_reference(axis: Axis, before: AxisSetup, datum_before: str) -> None:
    """A new definition voids a reference, unless the places were converted so that the count holds."""
    count_state = axis.count_state
    if not datum.has_same_home(before, axis.setup, axis.microsteps):
        return
    if count_state.last_place and count_state.last_place.datum == datum_before:
        count_state.last_place = LastPlace(count_state.last_place.position, axis.datum)
    # With other gearing, the place that an axis was told is another number of steps from home.
    if count_state.datum == datum_before:
        count_state.datum = (
            axis.datum if axis.has_home_switch or datum.has_same_gearing(before, axis.setup) else ""
        )


def name_point(machine: Machine, point: NamedPoint, name: str) -> None:
    machine.require_setup_mode()
    if name.strip():
        name = checked_name(name, "An input or output", 60)
        others = [each for each in machine.named_points if each != point]
        if same := named(others, name, lambda each: each.name):
            raise InputError(
                f"{same[0].axis.name} has a lamp called {name!r} already.", "Choose another name."
            )
        point.axis.config.io_names[point.key] = name
    else:
        point.axis.config.io_names.pop(point.key, None)
        point.axis.config.stop_states.pop(point.key, None)
    machine.note_change()


def set_pin(machine: Machine, record: str) -> None:
    """From `pin.make_record`, which is slow on purpose. Empty for no PIN."""
    machine.require_setup_mode()
    machine.config.pin = record
    machine.note_change()


def _require_free_port(machine: Machine, port: str, user: Device | None = None) -> None:
    for device in machine.devices:
        if (
            device is not user
            and not device.is_simulated
            and device.config.port.casefold() == port.casefold()
        ):
            raise InputError(f"{port} is already used by {device.name}.")
