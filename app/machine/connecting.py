"""Connecting devices, and with them any other whose outputs must be put into their stop states."""

import asyncio
from collections.abc import Iterable, Sequence
from concurrent.futures import Future
from typing import TYPE_CHECKING

from ..base.errors import PortHeldError, StepdeckError, StoppedError
from ..base.files import disk
from ..base.waiting import wait_for
from ..devices.state import Link
from . import controller_record
from .device import Device
from .safety.stop_states import owed_text

if TYPE_CHECKING:
    from .machine import Machine

Failures = dict[Device, StepdeckError]


class Connector:
    def __init__(self, machine: "Machine") -> None:
        self._machine, self._stop_states = machine, machine.gate.stop_states
        self.loop: asyncio.AbstractEventLoop | None = None
        self.closings = 0
        """What was asked for before a closing must not open a port afterwards."""

    async def connect(self, wanted: Sequence[Device], *, stop_first: bool = False) -> Failures:
        """A spindle that a crash left on need not be on a controller that is wanted now."""
        self.loop = asyncio.get_running_loop()
        closings, looking = self.closings, self._look_for_left_outputs()
        failures = await self._connect_each(wanted, stop_first=stop_first)
        await wait_for(looking)
        if closings != self.closings:
            return failures
        stop_states = self._stop_states
        others = {output.axis.device for output in stop_states.stuck}.difference(wanted)
        await self._connect_each(device for device in others if device.snapshot.link is Link.OFFLINE)
        if stop_states.stuck:
            await stop_states.settle()
        stop_states.tell_of_inherited()
        return failures

    async def stop_unconnected(self) -> list[str]:
        """Reach the outputs of devices that were never connected. It gives those that it could not."""
        unconnected = [each for each in self._machine.named_outputs if not each.axis.device.worker]
        outputs = [each for each in unconnected if each.stop_level is not None]
        devices = dict.fromkeys(output.axis.device for output in outputs)
        failures = await self._connect_each(devices)
        self._stop_states.apply(outputs)
        await self._stop_states.settle()
        await asyncio.gather(*(device.disconnect() for device in devices))
        unreached = [output for output in outputs if output.axis.device in failures]
        return [f"{owed_text(output)} {failures[output.axis.device].cause}" for output in unreached]

    def _look_for_left_outputs(self) -> Future[None]:
        """The disk works in order, so this is done before any link that is opened next can take a move."""
        fitted = [each for each in self._machine.devices if each.kind.outputs]
        offline = [each for each in fitted if each.snapshot.link is Link.OFFLINE]

        def look() -> None:
            for device in offline:
                device.take_left_outputs(controller_record.left_outputs(device.config))

        return disk.submit(look)

    async def _connect_each(self, devices: Iterable[Device], *, stop_first: bool = False) -> Failures:
        failures: Failures = {}
        closings = self.closings

        async def connect(device: Device) -> None:
            try:
                if closings != self.closings:
                    raise StoppedError(f"{device.name} was disconnected meanwhile.")
                await device.connect(stop_first=stop_first)
            except StepdeckError as error:
                failures[device] = error
                if isinstance(error, PortHeldError):  # that Stepdeck is alive, and looks after them
                    device.take_left_outputs(())
            else:
                self._machine.note_axes()

        in_order = list(devices)
        await asyncio.gather(*map(connect, in_order))
        return {device: failures[device] for device in in_order if device in failures}
