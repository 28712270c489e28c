"""Connecting devices, and with them any other whose outputs must be put into their stop states."""

import asyncio
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future

from ..base.errors import PortHeldError, StepdeckError, StoppedError
from ..base.files import disk
from ..base.waiting import wait_for
from ..devices.state import Link
from . import controller_record
from .device import Device
from .points import NamedPoint
from .safety.stop_states import StopStates, owed_text

Failures = dict[Device, StepdeckError]


class Connector:
    def __init__(
        self, devices: Callable[[], list[Device]], stop_states: StopStates, on_connected: Callable[[], None]
    ) -> None:
        self._devices, self._stop_states, self._on_connected = devices, stop_states, on_connected
        self._closings = 0

    def note_closing(self) -> None:
        """What was asked for before must not open a port afterwards."""
        self._closings += 1

    async def connect(self, wanted: Sequence[Device], *, stop_first: bool = False) -> Failures:
        """A spindle that a crash left on need not be on a controller that is wanted now."""
        closings, looking = self._closings, self._look_for_left_outputs()
        failures = await self._connect_each(wanted, stop_first=stop_first)
        await wait_for(looking)
        if closings != self._closings:
            return failures
        stop_states = self._stop_states
        others = {output.axis.device for output in stop_states.stuck}.difference(wanted)
        await self._connect_each(device for device in others if device.snapshot.link is Link.OFFLINE)
        if stop_states.stuck:
            await stop_states.settle()
        stop_states.tell_of_inherited()
        return failures

    async def stop_unconnected(self, named_outputs: Iterable[NamedPoint]) -> list[str]:
        """Reach the outputs of devices that were never connected. It gives those that it could not."""
        outputs = [
            each for each in named_outputs if each.stop_level is not None and not each.axis.device.worker
        ]
        devices = dict.fromkeys(output.axis.device for output in outputs)
        failures = await self._connect_each(devices)
        self._stop_states.apply(outputs)
        await self._stop_states.settle()
        await asyncio.gather(*(device.disconnect() for device in devices))
        return [
            f"{owed_text(output)} {error.cause}"
            for output in outputs
            if (error := failures.get(output.axis.device))
        ]

    def _look_for_left_outputs(self) -> Future[None]:
        """The disk works in order, so this is done before any link that is opened next can take a move."""
        offline = [
            each for each in self._devices() if each.kind.outputs and each.snapshot.link is Link.OFFLINE
        ]

        def look() -> None:
            for device in offline:
                device.take_left_outputs(controller_record.left_outputs(device.config))

        return disk.submit(look)

    async def _connect_each(self, devices: Iterable[Device], *, stop_first: bool = False) -> Failures:
        failures: Failures = {}
        closings = self._closings

        async def connect(device: Device) -> None:
            try:
                if closings != self._closings:
                    raise StoppedError(f"{device.name} was disconnected meanwhile.")
                await device.connect(stop_first=stop_first)
            except StepdeckError as error:
                failures[device] = error
                if isinstance(error, PortHeldError):  # that Stepdeck is alive, and looks after them
                    device.take_left_outputs(())
            else:
                self._on_connected()

        in_order = list(devices)
        await asyncio.gather(*map(connect, in_order))
        return {device: failures[device] for device in in_order if device in failures}
