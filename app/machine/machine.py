"""The open workspace, alive. The window, the command line, jobs and scripts are its clients."""

import asyncio
import concurrent.futures
import contextlib
from collections.abc import Callable, Coroutine, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from ..base.errors import DeviceError, InputError, obstacle_to
from ..base.log import DONE, log
from ..base.messages import Message
from ..base.names import named
from ..devices.state import Link, PointKind, Snapshot
from .alarms import Alarms
from .axis import Axis
from .connecting import Connector, Failures
from .device import Device
from .events import Events
from .points import NamedPoint
from .position import referencing
from .position.readouts import Display, DisplayUnit
from .refusals import Obstacle
from .requests import Request
from .safety.gate import Gate, Needs
from .safety.stop_states import owed_text
from .workspace import pin
from .workspace.change import Change, Changed
from .workspace.config import DeviceConfig, MachineConfig
from .workspace.workspace import Workspace

_CLOSING_S = 1.9
_Result = TypeVar("_Result")
MakeDevice = Callable[["Machine", DeviceConfig], Device]


class Machine:
    """For the event loop's thread, unless a method says otherwise."""

    def __init__(self, config: MachineConfig | None = None, make_device: MakeDevice = Device) -> None:
        self.events = Events()
        self.gate = Gate(self)
        self.alarms = Alarms(lambda: self.devices, lambda: self.gate.stop_states.alarms)
        self.connector = Connector(self)
        self.workspace = Workspace(self, config or MachineConfig())
        self.display = Display()
        self.only_device: Device | None = None
        """The one that a command was limited to. The outputs of the others are still looked after."""
        self.only_looks = False
        """For a command that promises to change nothing, and so switches no output."""
        self.has_stopped_outputs = False
        self.motions_begun = 0
        """How often work that can turn a shaft has been let through the gate."""
        self.devices: list[Device] = []
        self.axes: list[Axis] = []
        """Those that the controllers have, and those that have been given a name."""
        self._make_device = make_device
        self._possible_axes: dict[Device, dict[str, Axis]] = {}
        self._stops_of_all: set[asyncio.Task[Any]] = set()
        self._tasks: set[asyncio.Task[Any]] = set()
        self.follow_config()

    @property
    def config(self) -> MachineConfig:
        return self.workspace.config

    # The gate

    def start(self, request: Request[_Result]) -> asyncio.Task[_Result]:
        """Take a permit now, or raise the reason for refusing it. Cancelling the task stops its moves."""
        task = self.gate.start(request)
        self.motions_begun += request.needs.moves
        return task

    def require(self, wanted: Request[Any] | Needs) -> None:
        """Raise the reason for which it would be refused now."""
        self.gate.require(wanted.needs if isinstance(wanted, Request) else wanted)

    def obstacle(self, wanted: Request[Any] | Needs) -> Message | None:
        """Why it would be refused now."""
        return obstacle_to(lambda: self.require(wanted))

    @property
    def is_busy(self) -> bool:
        return bool(self.gate.permits) or any(device.is_moving for device in self.devices)

    def require_idle(self) -> None:
        if self.is_busy:
            raise DeviceError(Obstacle.NOT_IDLE())

    # Things by name

    @property
    def chosen_devices(self) -> list[Device]:
        return [self.only_device] if self.only_device else self.devices

    def axes_of(self, device: Device) -> list[Axis]:
        possible = self._possible_axes.get(device)
        return [possible[axis] for axis in device.axis_ids] if possible else []

    def axis_at(self, device: Device, axis_id: str) -> Axis:
        return self._possible_axes[device][axis_id]

    def axis(self, name: str) -> Axis:
        """By its name or, where there is only one device, by the controller's own number or letter."""
        possible = [axis for axis in self.possible_axes if axis.device in self.chosen_devices]
        is_lone = len(self.chosen_devices) == 1
        found = named(possible, name, lambda axis: axis.name)
        if is_lone and not found:
            found = named(possible, name, lambda axis: axis.id)
        if not found:
            own_names = [axis.setup.name or axis.id for axis in possible]
            names = own_names if is_lone else [axis.name for axis in self.axes]
            raise InputError(f"There is no axis {name!r}.", f"The axes are: {', '.join(names) or 'none'}.")
        return found[0]

    @property
    def named_points(self) -> list[NamedPoint]:
        return [NamedPoint(axis, key) for axis in self.possible_axes for key in list(axis.config.io_names)]

    @property
    def named_outputs(self) -> list[NamedPoint]:
        return [point for point in self.named_points if point.is_output]

    def point(self, name: str) -> NamedPoint:
        """An input or output by the name that its owner gave it."""
        found = named(self.named_points, name, lambda point: point.name)
        if len(found) > 1:
            owners = ", ".join(point.axis.name for point in found)
            raise InputError(f"The name {name!r} is used more than once, on {owners}.", "Rename one.")
        if not found:
            names = ", ".join(point.name for point in self.named_points) or "none"
            raise InputError(f"There is no input or output {name!r}.", f"The named ones are: {names}.")
        return found[0]

    def output_at(self, device: Device, number: int) -> NamedPoint:
        for axis in self.axes_of(device):
            for point in axis.state.points:
                if point.kind is PointKind.OUTPUT and point.number == number:
                    return NamedPoint(axis, point.key)
        raise DeviceError(f"{device.name} reports no output {number}.", "Check its power and address.")

    @property
    def possible_axes(self) -> list[Axis]:
        """Also those that a controller might turn out to have."""
        return [axis for axes in self._possible_axes.values() for axis in axes.values()]

    # Connecting

    async def connect(self, device: Device, *, stop_first: bool = False) -> None:
        for error in (await self.connector.connect([device], stop_first=stop_first)).values():
            raise error

    async def connect_all(self, devices: Iterable[Device] | None = None) -> Failures:
        """The devices that failed, each with its reason."""
        wanted = self.chosen_devices if devices is None else devices
        return await self.connector.connect([each for each in wanted if each.snapshot.link is Link.OFFLINE])

    async def disconnect_all(self) -> list[str]:
        """What may still be moving or switched on, as sentences."""
        self.connector.closings += 1
        open_devices = [device for device in self.devices if device.snapshot.link is not Link.OFFLINE]
        # A port that hangs while opening must not keep the program from ending.
        if open_devices:
            await asyncio.wait([self.spawn(each.disconnect()) for each in open_devices], timeout=_CLOSING_S)
        unstopped = []
        for device in open_devices:
            if moving := [axis for axis, state in device.snapshot.axes.items() if state.commanded]:
                unstopped.append(device.unconfirmed_text(moving))
        return unstopped + [owed_text(output) for output in self.gate.stop_states.stuck]

    def close_now(self) -> None:
        """From any thread, without the event loop, as at log-off. It stops what was set moving, and waits."""
        closing = [device.begin_closing() for device in list(self.devices)]
        concurrent.futures.wait(filter(None, closing), timeout=_CLOSING_S)

    # Stopping

    def stop(self, axes: Sequence[Axis]) -> asyncio.Task[bool]:
        """The stops are on their way when this returns. The task tells whether all were confirmed."""
        ids = {each.device: [axis.id for axis in axes if axis.device is each.device] for each in axes}
        return self._send_stops(ids)

    def stop_all(self, *, hard: bool = False) -> asyncio.Task[bool]:
        """As `stop`, for every link. A second one while things still move is a halt."""
        moving = [device for device in self.devices if device.is_moving]
        hard = hard or (bool(self._stops_of_all) and any(device.kind.can_stop for device in moving))
        confirming = self._send_stops(dict.fromkeys(self.devices), hard=hard)
        for permit in self.gate.permits:
            if not permit.axes:  # no link could void it
                permit.withdraw()
        self._stop_outputs()
        log.info("Halt." if hard else "Stop all.")

        async def report() -> bool:
            if (is_confirmed := await confirming) and moving:
                names = ", ".join(device.name for device in moving)
                log.log(DONE, "%s, and read back at rest: %s.", "Halted" if hard else "Stopped", names)
            await self.gate.stop_states.settle()
            return is_confirmed

        self._stops_of_all.add(confirming)
        confirming.add_done_callback(self._stops_of_all.discard)
        return self.spawn(report())

    def stop_own_motion(self, *, hard: bool = False) -> None:
        """From any thread or a signal handler. What another program started is left alone."""
        permits = self.gate.permits
        held = {axis for permit in permits if permit.needs.rest for axis in permit.axes}
        for device, axes in list(self._possible_axes.items()):
            own = [axis.id for axis in axes.values() if axis.state.commanded or axis in held]
            if own and (hard or not device.snapshot.fault):  # a fault stops them itself, and is the reason
                device.send_stop(own, hard=hard)
        for permit in permits:
            permit.withdraw()
        self.gate.look()

    def interrupt(self, *, hard: bool = False) -> None:
        """From any thread or a signal handler: Ctrl-C, or a program that has failed."""
        self.stop_own_motion(hard=hard)
        self._stop_outputs()

    def fail_safe(self) -> None:
        """From any thread, at a fault. Other work could rely on an output, so it then ends too."""
        if any(each.stop_level not in (None, each.is_on) for each in self.named_outputs):
            self.stop_own_motion()
        self._stop_outputs()

    def _stop_outputs(self) -> None:
        if not self.only_looks:
            self.has_stopped_outputs = True
            self.gate.stop_states.apply(dict.fromkeys([*self.gate.stop_states.switched, *self.named_outputs]))

    def _send_stops(self, axes: Mapping[Device, list[str] | None], hard: bool = False) -> asyncio.Task[bool]:
        sent = {device: device.send_stop(ids, hard=hard) for device, ids in axes.items()}
        self.gate.look()

        async def confirm() -> bool:
            return all(await asyncio.gather(*(device.confirm_stop(stop) for device, stop in sent.items())))

        return self.spawn(confirm())

    # An operator's choices

    def set_display_unit(self, unit: DisplayUnit) -> None:
        self.display.unit = unit
        self.events.setup_changed.announce(Changed.DISPLAY)

    @property
    def operator_mode(self) -> bool:
        return self.config.operator_mode

    def set_operator_mode(self, on: bool) -> None:
        if not on and self.config.pin:
            raise InputError("Set-up is locked.", "Type the PIN.")
        self._set_mode(on)

    async def unlock(self, typed_pin: str) -> None:
        if not await asyncio.to_thread(pin.matches, self.config.pin, typed_pin):
            raise InputError(Obstacle.WRONG_PIN())
        self._set_mode(False)

    def _set_mode(self, on: bool) -> None:
        if on != self.operator_mode:
            self.workspace.apply(Change(Changed.MODE, "", lambda config: replace(config, operator_mode=on)))
            log.info("%s mode.", "Operate" if on else "Set-up")

    def require_setup_mode(self) -> None:
        self.require(Needs(setup_mode=True))

    def setup_obstacle(self) -> Message | None:
        return self.obstacle(Needs(setup_mode=True))

    # Devices and axes coming and going

    def follow_config(self) -> None:
        """For the Workspace: hand each device its set-up, make those that are new, and drop the others."""
        known = {device.config.id: device for device in self.devices}
        devices = [known.get(each.id) or self._make_device(self, each) for each in self.config.devices]
        has_others, self.devices = devices != self.devices, devices
        self._possible_axes = {
            device: self._possible_axes.get(device)
            or {axis: Axis(device, axis) for axis in device.config.axes}
            for device in devices
        }
        for device, config in zip(devices, self.config.devices, strict=True):
            if device.config is not config:
                referencing.take_config(device, self._possible_axes[device].values(), config)
        self.gate.stop_states.keep_only(devices)
        self.gate.interlocks.follow(self.possible_axes)
        self.gate.watch_inputs()
        self.note_axes(always=has_others)

    def note_reading(self, device: Device, before: Snapshot, now: Snapshot) -> None:
        """On the link's thread, after each of its snapshots."""
        self.gate.stop_states.retry(device)
        if now.fault and not before.fault:
            self.fail_safe()
        self.gate.look()
        if self.connector.loop and len(now.axes) != len(before.axes):
            with contextlib.suppress(RuntimeError):  # the loop has ended
                self.connector.loop.call_soon_threadsafe(self.note_axes)

    def note_closing(self, device: Device) -> None:
        """On any thread, while the link still takes requests."""
        for permit in self.gate.permits:
            if permit.needs.in_parts and any(axis.device is device for axis in permit.axes):
                permit.withdraw()
        self.gate.look()
        if outputs := self._outputs_to_put_right(device):
            self.stop_own_motion()  # a feed on another device must not outlast its spindle
            self.gate.stop_states.apply(outputs)

    def note_left_outputs(self, device: Device) -> None:
        """On the disk's thread, when the controller's record has been read."""
        axes, stop_states = self._possible_axes.get(device, {}), self.gate.stop_states
        left = {NamedPoint(axes[each.axis], each.key): each for each in device.left_outputs if axes}
        stop_states.inherit(device, {point: each for point, each in left.items() if point.is_output})
        stop_states.apply(self._outputs_to_put_right(device))

    def _outputs_to_put_right(self, device: Device) -> list[NamedPoint]:
        unmeant = [] if self.only_looks else self.gate.stop_states.unmeant
        return [output for output in unmeant if output.axis.device is device]

    def note_axes(self, *, always: bool = False) -> None:
        axes = [axis for device in self.devices for axis in self.axes_of(device)]
        if always or axes != self.axes:
            self.axes = axes
            self.events.structure_changed.announce()

    def spawn(self, work: Coroutine[Any, Any, _Result]) -> asyncio.Task[_Result]:
        task = asyncio.get_event_loop().create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task
