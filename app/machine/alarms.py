"""What stays in front of the operator until it is acknowledged or mended."""

from collections.abc import Callable

from ..base.messages import Code, Message
from ..devices.state import Link
from .device import Device
from .points import NamedPoint

_MOST_ERRORS = 4


class Alarm(Code):
    OUTPUT_STUCK = "{output} could not be switched {stop_state}.", "Nothing moves until {device} answers."
    STILL_MOVING = "{reason}"
    LINK_LOST = "{device}: {fault}"
    FAULT = "{device}: {fault}", "It is connected now; Acknowledge allows moves again."
    LINK_STILL_DOWN = "The link is still down.", "Mend it, or disconnect the device."


def stuck_alarm(output: NamedPoint) -> Message:
    device = output.axis.device.name
    return Alarm.OUTPUT_STUCK(output=output.name, stop_state=output.stop_state, device=device)


class Alarms:
    def __init__(self, devices: Callable[[], list[Device]], stuck: Callable[[], list[NamedPoint]]) -> None:
        self._devices, self._stuck = devices, stuck
        self._errors: list[Message] = []

    @property
    def standing(self) -> list[Message]:
        """The gravest comes first."""
        alarms = [stuck_alarm(output) for output in self._stuck()]
        alarms += [Alarm.STILL_MOVING(reason=each.unstopped) for each in self._devices() if each.unstopped]
        for link, code in ((Link.LOST, Alarm.LINK_LOST), (Link.ONLINE, Alarm.FAULT)):
            for device in self._devices():
                if (snapshot := device.snapshot).fault and snapshot.link is link:
                    alarms.append(code(device=device.name, fault=snapshot.fault))
        return alarms + self._errors

    @property
    def obstacle(self) -> Message | None:
        """Why acknowledging would end none of them."""
        can_clear = any(
            each.unstopped or (each.snapshot.fault and each.is_online) for each in self._devices()
        )
        return None if can_clear or self._errors else Alarm.LINK_STILL_DOWN()

    @property
    def needs_connecting(self) -> bool:
        """An output is stuck on a controller that nothing is trying to reach."""
        return any(each.axis.device.snapshot.link is Link.OFFLINE for each in self._stuck())

    def add(self, error: Message) -> None:
        """A failure that no device holds, such as a workspace that cannot be saved."""
        self._errors = [error, *(each for each in self._errors if each != error)][:_MOST_ERRORS]

    async def acknowledge(self) -> None:
        self._errors = []
        for device in list(self._devices()):
            await device.acknowledge()
