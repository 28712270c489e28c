"""The open workspace, alive. The window, the command line, jobs and scripts are its clients."""

import asyncio
import concurrent.futures
import contextlib
from collections.abc import Callable, Coroutine, Iterable, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ..base.errors import DeviceError, FileError, InputError, StepdeckError
from ..base.files import disk
from ..base.folders import RESOURCES
from ..base.log import DONE, log
from ..base.names import named
from ..base.waiting import wait_for
from ..devices.state import Link, PointKind
from .alarms import Alarms
from .axis import Axis
from .connecting import Connector, Failures
from .device import Device
from .events import Events
from .points import NamedPoint
from .position.readouts import Display, DisplayUnit
from .requests import Request
from .safety.gate import Gate, Needs
from .safety.interlocks import Interlocks
from .safety.stop_states import owed_text
from .workspace import pin, workspace_format
from .workspace.config import DeviceConfig, MachineConfig
from .workspace.renames import Renames, path_from, path_text
from .workspace.workspace_file import WorkspaceFile

_SAVE_DELAY_S = 0.4
_CLOSING_S = 1.9
_Result = TypeVar("_Result")


class Undo(NamedTuple):
    text: str
    """What was done, such as "Forgot Load"."""
    restore: Callable[[], None]


class Machine:
    """For the event loop's thread, unless a method says otherwise."""

    def __init__(
        self, config: MachineConfig | None = None, make_device: Callable[[DeviceConfig], Device] = Device
    ) -> None:
        """Until a workspace is opened, nothing is saved."""
        self.events = Events()
        self.gate = Gate(lambda: self.config, self.axes_of, self.events, Interlocks(self.point))
        self.gate.on_inputs_change = self._watch_inputs
        self.alarms = Alarms(lambda: self.devices, self.gate.stop_states)
        self.connector = Connector(lambda: self.devices, self.gate.stop_states, self._note_axes)
        self.config = config or MachineConfig()
        self.display = Display()
        self.file: WorkspaceFile | None = None
        self.read_from: Path | None = None
        """The workspace, for a client that only reads it."""
        self.only_device: Device | None = None
        """The one that a command was limited to. The outputs of the others are still looked after."""
        self.only_looks = False
        """For a command that promises to change nothing, and so switches no output."""
        self.has_stopped_outputs = False
        self._has_changes = False
        self.is_demo = False
        self.undo: Undo | None = None
        self.devices: list[Device] = []
        self.axes: list[Axis] = []
        """Those that the controllers have, and those that have been given a name."""
        self._make_device = make_device
        self._possible_axes: dict[Device, dict[str, Axis]] = {}
        self._stops_of_all: set[asyncio.Task[Any]] = set()
        self._tasks: set[asyncio.Task[Any]] = set()
        self._loop: asyncio.AbstractEventLoop | None = None
        self._save_timer: asyncio.TimerHandle | None = None
        self._renames = Renames()
        self.follow_config()

    # The gate

    def start(self, request: Request[_Result]) -> asyncio.Task[_Result]:
        """Take a permit now, or raise the reason for refusing it. Cancelling the task stops its moves."""
        return self.gate.start(request)

    def require(self, wanted: Request[Any] | Needs) -> None:
        """Raise the reason for which it would be refused now."""
        self.gate.require(wanted.needs if isinstance(wanted, Request) else wanted)

    def obstacle(self, wanted: Request[Any] | Needs) -> str:
        """Why it would be refused now."""
        try:
            self.require(wanted)
        except StepdeckError as error:
            return str(error)
        return ""

    @property
    def is_busy(self) -> bool:
        return bool(self.gate.permits) or any(device.is_moving for device in self.devices)

    @property
    def motions_begun(self) -> int:
        """How often work that can turn a shaft has been let through the gate."""
        return self.gate.motions_begun

    def require_idle(self) -> None:
        if self.is_busy:
            raise DeviceError("Something is still moving or uploading.", "Wait, or press Stop all first.")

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
        if is_lone:
            found = found or named(possible, name, lambda axis: axis.id)
        if not found:
            names = (
                [axis.setup.name or axis.id for axis in possible] if is_lone else [a.name for a in self.axes]
            )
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
        raise DeviceError(
            f"{device.name} does not report an output {number}.", "Check its power and address."
        )

    @property
    def possible_axes(self) -> list[Axis]:
        """Also those that a controller might turn out to have."""
        return [axis for axes in self._possible_axes.values() for axis in axes.values()]

    # Connecting

    async def connect(self, device: Device, *, stop_first: bool = False) -> None:
        self._loop = asyncio.get_running_loop()
        for error in (await self.connector.connect([device], stop_first=stop_first)).values():
            raise error

    async def connect_all(self, devices: Iterable[Device] | None = None) -> Failures:
        """The devices that failed, each with its reason."""
        self._loop = asyncio.get_running_loop()
        wanted = self.chosen_devices if devices is None else devices
        return await self.connector.connect([each for each in wanted if each.snapshot.link is Link.OFFLINE])

    async def disconnect_all(self) -> list[str]:
        """What may still be moving or switched on, as sentences."""
        self.connector.note_closing()
        open_devices = [device for device in self.devices if device.snapshot.link is not Link.OFFLINE]
        # A port that hangs while opening must not keep the program from ending.
        if open_devices:
            await asyncio.wait([self._spawn(each.disconnect()) for each in open_devices], timeout=_CLOSING_S)
        moving = {
            device: [axis for axis, state in device.snapshot.axes.items() if state.commanded]
            for device in open_devices
        }
        unstopped = [device.unconfirmed_text(axes) for device, axes in moving.items() if axes]
        return unstopped + [owed_text(output) for output in self.gate.stop_states.stuck]

    def close_now(self) -> None:
        """From any thread, without the event loop, as at log-off. It stops what was set moving, and waits."""
        closing = [device.begin_closing() for device in list(self.devices)]
        concurrent.futures.wait(filter(None, closing), timeout=_CLOSING_S)

    # Stopping

    def stop(self, axes: Sequence[Axis]) -> asyncio.Task[bool]:
        """The stops are on their way when this returns. The task tells whether all were confirmed."""
        devices = dict.fromkeys(axis.device for axis in axes)
        return self._spawn(
            self._send_stops({each: [axis.id for axis in axes if axis.device is each] for each in devices})
        )

    def stop_all(self, *, hard: bool = False) -> asyncio.Task[bool]:
        """As `stop`, for every link. A second one while things still move is a halt."""
        moving = [device for device in self.devices if device.is_moving]
        hard = hard or (bool(self._stops_of_all) and any(device.kind.can_stop for device in moving))
        confirming = self._spawn(self._send_stops(dict.fromkeys(self.devices), hard=hard))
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
        return self._spawn(report())

    def stop_own_motion(self, *, hard: bool = False) -> None:
        """From any thread or a signal handler. What another program started is left alone."""
        permits = self.gate.permits
        for device, axes in list(self._possible_axes.items()):
            own = [
                axis.id
                for axis in axes.values()
                if axis.state.commanded or any(axis in each.axes and each.needs.rest for each in permits)
            ]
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

    def _send_stops(
        self, axes: dict[Device, list[str] | None], *, hard: bool = False
    ) -> Coroutine[Any, Any, bool]:
        sent = {device: device.send_stop(ids, hard=hard) for device, ids in axes.items()}
        self.gate.look()

        async def confirm() -> bool:
            return all(await asyncio.gather(*(device.confirm_stop(stop) for device, stop in sent.items())))

        return confirm()

    # An operator's choices

    def set_display_unit(self, unit: DisplayUnit) -> None:
        self.display.unit = unit
        self.events.setup_changed.announce()

    def offer_undo(self, undo: Undo) -> None:
        self.undo = undo
        log.log(DONE, "%s.", undo.text)

    def undo_last(self) -> None:
        self.require_idle()
        undo, self.undo = self.undo, None
        if undo is None:
            raise InputError("There is nothing to undo.")
        undo.restore()
        log.info("Undone: %s.", undo.text)

    @property
    def operator_mode(self) -> bool:
        return self.config.operator_mode

    def set_operator_mode(self, on: bool) -> None:
        if not on and self.config.pin:
            raise InputError("Set-up is locked.", "Type the PIN.")
        self._set_mode(on)

    async def unlock(self, typed_pin: str) -> None:
        if not await asyncio.to_thread(pin.matches, self.config.pin, typed_pin):
            raise InputError("That is not the PIN.")
        self._set_mode(False)

    def _set_mode(self, on: bool) -> None:
        self.config.operator_mode = on
        log.info("%s mode.", "Operate" if on else "Set-up")
        self.note_change()

    def require_setup_mode(self) -> None:
        self.require(Needs(setup_mode=True))

    def setup_obstacle(self) -> str:
        return self.obstacle(Needs(setup_mode=True))

    # The workspace file

    @property
    def title(self) -> str:
        if self.is_demo:
            return "Demo workshop"
        return self.file.path.name if self.file and self.file.is_written else "New workspace"

    @property
    def path(self) -> Path | None:
        """None for the demo, and where there is no workspace."""
        return self.file.path if self.file else self.read_from

    @property
    def folder(self) -> Path:
        """What the workspace's paths count from."""
        return self.path.parent if self.path else RESOURCES

    def _jobs_from(self, folder: Path) -> list[str]:
        return [path_text(path_from(self.folder, job), folder) for job in self.config.operate.jobs]

    async def open(self, path: Path | None) -> None:
        """None is a new workspace. One that cannot be read leaves the present one open."""
        file = WorkspaceFile(path)
        await self._replace(file, file.load if path else MachineConfig)

    async def open_demo(self) -> None:
        await self._replace(None, lambda: workspace_format.load(RESOURCES / "demo.toml"))

    async def _replace(self, file: WorkspaceFile | None, load: Callable[[], MachineConfig]) -> None:
        self.require_setup_mode()
        self.require_idle()
        if not await self.save() and not (file and self.file and file.path == self.file.path):
            raise FileError(
                "The present workspace has changes that are not saved.", "Use Save workspace as first."
            )
        config = await disk.do(load)
        self.require_idle()
        await self.disconnect_all()
        self.begin_saving()  # whatever was changed while the disk was waited for
        self.config, self.file, self.is_demo, self.undo = config, file, file is None, None
        self._has_changes = False
        self.follow_config()
        self.events.setup_changed.announce()

    def begin_saving(self) -> Future[bool]:
        """It needs no running loop. The result is False if there are changes that could not be saved."""
        if self._save_timer:
            self._save_timer.cancel()
        file, config = self.file if self._has_changes else None, self.config.copy()

        def save() -> bool:
            try:
                if file:
                    file.save_changes(config)
            except (FileError, OSError) as error:
                log.error("%s", error)
                return False
            return True

        return disk.submit(save)

    async def save(self) -> bool:
        """False if there are changes that could not be saved."""
        title = self.title
        is_saved = await wait_for(self.begin_saving())
        if self.title != title:
            self.events.setup_changed.announce()
        return is_saved

    async def save_as(self, path: Path) -> None:
        """Also in Operate mode, where it is the way out of a file that cannot be saved."""
        file, config, copy = WorkspaceFile(path), self.config, self.config.copy()
        copy.operate.jobs = self._jobs_from(file.path.parent)
        await disk.do(lambda: file.overwrite(copy))
        if self.config is config:  # else another workspace was opened meanwhile
            config.operate.jobs = self._jobs_from(file.path.parent)
            self.file, self.is_demo = file, False
            self.begin_saving()
            self.events.setup_changed.announce()
            log.log(DONE, "Saved as %s. Further changes are saved there by themselves.", file.path)

    def note_change(self) -> None:
        """Something that a user did. It is saved after a moment."""
        self._has_changes = True
        self._follow_names()
        if self.is_demo and not all(device.is_simulated for device in self.devices):
            file = WorkspaceFile(None)
            self.config.operate.jobs = self._jobs_from(file.path.parent)
            self.file, self.is_demo = file, False
            log.log(DONE, "The demo is never saved, so your device is kept in %s.", file.path.parent)
        if self.file:
            if self._save_timer:
                self._save_timer.cancel()
            self._save_timer = asyncio.get_event_loop().call_later(
                _SAVE_DELAY_S, lambda: self._spawn(self.save())
            )
        self._note_axes()
        self.events.setup_changed.announce()

    # Devices and axes coming and going

    def follow_config(self) -> None:
        """Make a Device for each that the configuration lists, and drop the others."""
        known = {id(device.config): device for device in self.devices}
        self.devices = [known.get(id(each)) or self._new_device(each) for each in self.config.devices]
        self._possible_axes = {
            device: self._possible_axes.get(device)
            or {axis: Axis(device, axis, self.config, self.display) for axis in device.config.axes}
            for device in self.devices
        }
        self.gate.stop_states.keep_only(self.devices)
        self._follow_names()
        self._note_axes(always=True)

    def _follow_names(self) -> None:
        self._renames.follow(self.config, self.possible_axes)
        self.gate.interlocks.follow(self.possible_axes)
        self._watch_inputs()

    def _watch_inputs(self) -> None:
        inputs = self.gate.interlocks.inputs + [
            each for permit in self.gate.permits for each in permit.needs.inputs
        ]
        for device in self.devices:
            device.watch_inputs((each.axis.id, each.key) for each in inputs if each.axis.device is device)

    def _new_device(self, config: DeviceConfig) -> Device:
        device, axes_seen, fault_seen = self._make_device(config), 0, False
        stop_states = self.gate.stop_states

        def on_snapshot() -> None:
            nonlocal axes_seen, fault_seen
            stop_states.retry(device)
            fault_before, fault_seen = fault_seen, bool(device.snapshot.fault)
            if fault_seen and not fault_before:
                self.fail_safe()
            self.gate.look()
            if self._loop and axes_seen != len(device.snapshot.axes):
                axes_seen = len(device.snapshot.axes)
                with contextlib.suppress(RuntimeError):  # the loop has ended
                    self._loop.call_soon_threadsafe(self._note_axes)

        def on_closing() -> None:
            for permit in self.gate.permits:
                if permit.needs.in_parts and any(axis.device is device for axis in permit.axes):
                    permit.withdraw()
            self.gate.look()
            if not self.only_looks and (outputs := switched()):
                self.stop_own_motion()  # a feed on another device must not outlast its spindle
                stop_states.apply(outputs)

        def on_outputs_found() -> None:
            axes = self._possible_axes.get(device, {})
            left = {NamedPoint(axes[each.axis], each.key): each for each in device.left_outputs if axes}
            stop_states.inherit(device, {point: each for point, each in left.items() if point.is_output})
            if not self.only_looks:
                stop_states.apply(switched())

        def switched() -> list[NamedPoint]:
            return [output for output in stop_states.unmeant if output.axis.device is device]

        device.on_outputs_found = on_outputs_found
        device.outputs_to_leave = lambda: stop_states.to_leave(device)
        device.on_closing = on_closing
        device.on_config_change, device.on_snapshot = self.note_change, on_snapshot
        device.on_step_mode_change = self.events.setup_changed.announce
        return device

    def _note_axes(self, *, always: bool = False) -> None:
        axes = [axis for device in self.devices for axis in self.axes_of(device)]
        if always or axes != self.axes:
            self.axes = axes
            self.events.structure_changed.announce()

    def _spawn(self, work: Coroutine[Any, Any, _Result]) -> asyncio.Task[_Result]:
        task = asyncio.get_event_loop().create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task
