"""The commands status, stop and output."""

import argparse
import asyncio

from ..base.errors import InputError
from ..base.names import named
from ..devices.state import Quality
from ..machine import actions
from ..machine.axis import Axis
from ..machine.axis_status import status_of
from ..machine.device import Device
from ..machine.machine import Machine
from ..session.session import Session
from .printing import complain, say, say_json
from .running import only_device


async def status(session: Session, arguments: argparse.Namespace) -> int:
    machine = session.machine
    machine.only_looks = True
    errors = await machine.connect_all()
    reached = [device for device in machine.chosen_devices if device not in errors]
    if arguments.json and reached:
        reports = [_device_json(machine, device) for device in reached]
        say_json({"devices": reports} if arguments.workspace else reports[0])
    for device in () if arguments.json else reached:
        say(f"{device.name} on {device.config.port}: {device.snapshot.identity}")
        for axis in machine.axes_of(device):
            say(_axis_line(axis))
    for device in reached:
        complain_of_warnings(machine, device)
    for problem in [*errors.values(), *filter(None, (device.snapshot.fault for device in reached))]:
        complain(problem)
    return int(bool(errors) or any(device.snapshot.fault for device in reached))


def complain_of_warnings(machine: Machine, device: Device) -> None:
    """Each warning is given once, with the axes that it concerns."""
    names: dict[str, list[str]] = {}
    for axis in machine.axes_of(device):
        if axis.state.warning:
            names.setdefault(axis.state.warning, []).append(axis.name)
    for warning, axes in names.items():
        complain(f"{', '.join(axes)}: {warning}")


def _axis_line(axis: Axis) -> str:
    state = axis.state
    place = "" if axis.quality is Quality.UNKNOWN else axis.machine_readout.text(state.position_steps)
    on = [axis.config.io_names.get(point.key, point.key) for point in state.points if point.on]
    lit = f" On: {' '.join(on)}" if on else ""
    return f"  {axis.name:<16} {place:>18} {axis.quality:<9} {status_of(axis).text}{lit}"


def _device_json(machine: Machine, device: Device) -> dict[str, object]:
    axes = [
        {
            "axis": axis.id,
            "name": axis.name,
            "position": None if axis.quality is Quality.UNKNOWN else axis.state.position_steps,
            **position_json(axis),
            "moving": axis.state.moving,
            "warning": axis.state.warning,
            "points": {point.key.replace("−", "-"): point.on for point in axis.state.points},
            "details": dict(axis.state.details),
        }
        for axis in machine.axes_of(device)
    ]
    return {
        "name": device.name,
        "kind": device.kind.key,
        "port": device.config.port,
        "identity": device.snapshot.identity,
        "axes": axes,
    }


def position_json(axis: Axis) -> dict[str, object]:
    is_known, work = axis.quality is not Quality.UNKNOWN, axis.position - axis.work_zero
    return {
        "quality": axis.quality,
        "value": float(axis.position) if is_known else None,
        "work": float(work % 360 if axis.setup.rotary else work) if is_known else None,
        "unit": axis.setup.unit,
        "referenced": axis.is_referenced,
    }


async def stop(session: Session, arguments: argparse.Namespace) -> int:
    machine = session.machine

    async def stop_one(device: Device) -> bool:
        if not device.kind.can_stop:
            complain(device.unconfirmed_text(device.kind.axis_ids))
        problems = await session.connect_and_stop(device)
        complain_of_warnings(machine, device)
        for problem in problems:
            complain(problem)
        if is_stopped := device.kind.can_stop and not problems:
            say(f"{device.name} is at rest.")
        return is_stopped

    stops = [asyncio.create_task(stop_one(device)) for device in machine.chosen_devices]
    await asyncio.gather(*stops, return_exceptions=True)  # a closed output must not cut the others short
    return int(not all(each.result() for each in stops))


async def output(session: Session, arguments: argparse.Namespace) -> int:
    machine = session.machine
    known = [point for point in machine.named_points if point.axis.device in machine.chosen_devices]
    points, number = named(known, arguments.number, lambda point: point.name), 0
    if points:
        device = only_device([each.axis.device for each in points], f"using the name {arguments.number!r}")
    else:
        devices = machine.chosen_devices
        fitted = devices if len(devices) == 1 else [each for each in devices if each.kind.outputs]
        device = only_device(fitted, "fitted with outputs")
        number = _output_number(device, arguments.number)
    await session.connect([device])
    point = points[0] if points else machine.output_at(device, number)
    await machine.start(actions.set_output(point, arguments.level == "on"))
    session.leave_outputs()
    return 0


def _output_number(device: Device, text: str) -> int:
    try:
        number, outputs = int(text), device.kind.outputs
    except ValueError:
        raise InputError(f"{text!r} is neither an output's number nor its name.") from None
    if not outputs:
        raise InputError(f"{device.kind.title} controllers have no outputs that the PC can set.")
    if number not in outputs:
        raise InputError(f"The output must be from {outputs[0]} to {outputs[-1]}, not {number}.")
    return number
