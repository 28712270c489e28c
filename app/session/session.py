"""One client's time with one Machine: connecting, stopping, and every way of ending."""

import asyncio
from collections.abc import Callable, Iterable, Sequence

from ..base.errors import DeviceError, StepdeckError
from ..base.files import exports
from ..base.log import log
from ..machine.axis import Axis
from ..machine.device import Device
from ..machine.machine import Machine
from ..machine.points import NamedPoint
from ..machine.safety.stop_states import owed_text
from ..machine.workspace.change import Changed

_UNWINDING_S = 0.6
"""Stopped work gets this long to put its outputs into their stop states and give up its permit."""


class Session:
    """It is used on the event loop's thread, unless a method says otherwise."""

    def __init__(self, machine: Machine | None = None, tell: Callable[[str], None] = log.warning) -> None:
        """`tell` says what was done unasked, such as switching off an output that a crash left on."""
        self.machine, self.tell = machine or Machine(), tell
        self.machine.gate.stop_states.tell = tell

    async def connect(self, devices: Iterable[Device] | None = None) -> None:
        """Connect these, or all that were chosen. It raises the reason of the first that fails."""
        for error in (await self.machine.connect_all(devices)).values():
            raise error

    # Stopping

    async def stop_all(self, *, hard: bool) -> None:
        """Return once all is at rest and every output is in its stop state, or raise what is not."""
        machine = self.machine
        is_confirmed = await machine.stop_all(hard=hard)
        await self._unwind()
        stuck = [owed_text(output) for output in machine.gate.stop_states.stuck]
        if stuck or not is_confirmed:
            unstopped = [device.unstopped for device in machine.devices if device.unstopped]
            raise DeviceError(" ".join(unstopped + stuck))

    async def stop(self, axes: Sequence[Axis]) -> None:
        """Return once these are at rest and free, or raise that they are not. No output is switched."""
        machine = self.machine
        holders = {permit for permit in machine.gate.permits if set(axes) & set(permit.axes)}
        if not await machine.stop(axes):
            raise DeviceError(" ".join(dict.fromkeys(axis.device.unstopped for axis in axes)))
        await machine.events.until(lambda: holders.isdisjoint(machine.gate.permits))

    async def connect_and_stop(self, device: Device) -> list[str]:
        """End what another program left going, before all else. It gives what could not be confirmed."""
        machine, stop_states = self.machine, self.machine.gate.stop_states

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

    async def come_to_rest(self) -> None:
        """Ctrl-C does not wait for its stop, and the next move must not find an axis still slowing down."""
        axes = [axis for axis in self.machine.axes if axis.device.kind.can_stop]
        await self.machine.events.until(
            lambda: not any(axis.state.commanded and axis.device.is_online for axis in axes)
        )
        await self._unwind()

    async def acknowledge(self) -> None:
        """Allow moves again. Nothing resumes."""
        await self.machine.gate.stop_states.settle()
        await self.machine.alarms.acknowledge()

    def report_crash(self, error: BaseException) -> None:
        """It may be called from any thread."""
        self.machine.interrupt()
        log.critical(
            "Internal error, so all motion was stopped: %r. Save a support zip from the Help menu.",
            error,
            exc_info=error,
        )

    # Ending

    def leave_outputs(self) -> None:
        """What was set by hand stays so after closing, unless a stop has come since. It is thread-safe."""
        self.machine.gate.stop_states.leave_as_set()

    async def close(self) -> list[str]:
        """Stop what was set moving from here, save, and free the ports. It gives what may still be going."""
        machine = self.machine
        machine.stop_own_motion()
        await self._unwind()
        unstopped, _ = await asyncio.gather(machine.disconnect_all(), machine.workspace.save())
        # A command connects only what it needs, but its stop is for every named output.
        if machine.has_stopped_outputs and machine.workspace.read_from:
            unstopped += await machine.connector.stop_unconnected()
        return unstopped

    def close_now(self) -> None:
        """As `close`, when the process is about to end and the event loop will not run again."""
        self.machine.stop_own_motion()
        self.machine.close_now()
        self._save_now()

    def prepare_for_log_off(self) -> None:
        """The system may kill the process as soon as this returns, so nothing is left to the event loop.

        Another program can still call the log-off off, so an idle machine stays connected for now.
        """
        if self.machine.is_busy or self.machine.gate.stop_states.unmeant:
            log.warning("The PC is logging off or shutting down, so everything is stopped and disconnected.")
            self.close_now()
        else:
            self._save_now()
        # A workspace that only now got a file opens next time.
        self.machine.events.setup_changed.announce(Changed.FILE)
        exports.finish()

    def _save_now(self) -> None:
        self.machine.workspace.begin_saving()
        exports.finish()

    async def _unwind(self) -> None:
        if self.machine.gate.permits:
            await self.machine.events.until(lambda: not self.machine.gate.permits, _UNWINDING_S)
