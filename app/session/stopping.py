"""Stopping a controller that another program, or a crash, left going."""

from ..base.errors import StepdeckError
from ..machine.device import Device
from ..machine.machine import Machine
from ..machine.points import NamedPoint
from ..machine.safety.stop_states import owed_text


async def connect_and_stop(machine: Machine, device: Device) -> list[str]:
    """The stop is the first thing sent. It gives what could not be stopped or switched."""
    stop_states = machine.gate.stop_states

    def outputs() -> list[NamedPoint]:
        known = dict.fromkeys([*machine.named_outputs, *stop_states.switched])
        return [each for each in known if each.axis.device is device and each.stop_level is not None]

    if not (device.kind.can_stop or outputs()):
        return []
    try:
        await machine.connect(device, stop_first=True)
    except StepdeckError as error:
        stop_states.apply(outputs())
        unswitched = "".join(f" {owed_text(output)}" for output in outputs())
        return [f"The stop of {device.name} could not be confirmed.{unswitched} {error}"]
    stop_states.apply(outputs())
    await stop_states.settle(device)
    owed = [owed_text(output) for output in stop_states.owed if output.axis.device is device]
    return [device.unstopped, *owed] if device.unstopped else owed
