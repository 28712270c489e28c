"""One controller and its link. Whatever can move it comes here by way of the gate."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

from ..base.errors import DeviceError
from ..base.files import disk
from ..base.log import STANDING, log
from ..base.waiting import wait_for
from ..devices.clock import Clock
from ..devices.driver import AnyDriver
from ..devices.link.worker import Worker
from ..devices.ports import SIMULATOR, with_adapter
from ..devices.settings import Settings, changed, differences, fields, non_defaults
from ..devices.simulation.simulator import Simulator
from ..devices.state import Link, Sample, Snapshot
from ..devices.tape import Tape
from .controller_memory import ControllerMemory
from .controller_record import LeftOutput, RecordFile
from .position import units
from .position.count_state import CountState
from .refusals import Obstacle
from .workspace import conversions
from .workspace.change import Change, Changed
from .workspace.config import DeviceConfig

if TYPE_CHECKING:
    from .machine import Machine

_OFFLINE = Snapshot()
_Launch = Callable[[Worker], None]


def _in_thread(worker: Worker) -> None:
    threading.Thread(target=worker.run, name="link", daemon=True).start()


class Device:
    """For the event loop's thread, unless a method says otherwise."""

    def __init__(
        self,
        machine: "Machine",
        config: DeviceConfig,
        clock: Clock | None = None,
        launch: _Launch = _in_thread,
    ) -> None:
        self.machine, self.config = machine, config
        self.kind = config.kind
        self.clock = clock or Clock()
        self.left_outputs: tuple[LeftOutput, ...] = ()
        self._begin_counts()
        self._last_snapshot = _OFFLINE
        self._shown: frozenset[str] = frozenset()
        self._awaited: frozenset[tuple[str, str]] = frozenset()
        self._stopped_moves: dict[str, tuple[int, str]] = {}
        self.activity = ""
        """What a permit holds the whole device for, such as "Uploading"."""
        self.unstopped = ""
        """What could not be stopped, as a sentence. It stays until it is acknowledged."""
        self.worker: Worker | None = None
        self.simulator: Simulator | None = None
        self.tape: Tape | None = None
        """Takes the traffic of every connection that is made while it is set."""
        self.driver = self._new_driver()
        """Off the link's thread, only its arithmetic and its channel's records may be used."""
        self._launch = launch

    @property
    def name(self) -> str:
        return self.config.name

    @property
    def is_simulated(self) -> bool:
        return self.config.port == SIMULATOR

    @property
    def snapshot(self) -> Snapshot:
        return self.worker.snapshot if self.worker else _OFFLINE

    @property
    def is_wanted_open(self) -> bool:
        """It has been told to connect, and not since to disconnect. The link may still be down."""
        return self.worker is not None and not self.worker.is_closing

    @property
    def is_online(self) -> bool:
        return self.is_wanted_open and self.snapshot.link is Link.ONLINE

    @property
    def is_moving(self) -> bool:
        snapshot = self.snapshot
        return snapshot.link is not Link.OFFLINE and any(state.moving for state in snapshot.axes.values())

    @property
    def axis_ids(self) -> list[str]:
        """Those that the controller has, and those that have been given a name."""
        found = self.snapshot.axes
        expected = self.kind.fixed_axes and not found
        axes = self.config.axes
        return [axis for axis in axes if expected or axis in found or axes[axis].setup.name]

    @property
    def named_files(self) -> list[str]:
        """The libraries that connecting would load."""
        settings = self.config.settings
        named = [getattr(settings, each.name) for each in fields(type(settings)).values() if each.file_filter]
        return [] if self.is_simulated else list(filter(None, named))

    # The link

    async def connect(self, *, stop_first: bool = False) -> None:
        """With `stop_first`, a stop is the first thing sent, and `unstopped` then tells how it went."""
        stopped = None
        if self.snapshot.link is Link.OFFLINE:
            self.driver = self._new_driver()
            self.worker = Worker(
                self.kind, self.driver, lambda axis: self.config.axis_name(axis) if axis else self.name
            )
            self._begin_counts()
            self._stopped_moves = {}
            self._pass_on_watching()
            self._listen_to(self.worker)
            stopped = self.worker.stop() if stop_first else None
            self._launch(self.worker)
        assert self.worker
        await wait_for(self.worker.connected)
        self.follow_step_modes()
        log.info("%s connected: %s.", self.name, self.snapshot.identity)
        if stopped:
            self._note_unstopped(await wait_for(stopped))

    def _begin_counts(self) -> None:
        self.count_states = {axis: CountState() for axis in self.config.axes}
        self.memory = ControllerMemory(self.config, self.count_states, self.take_left_outputs)

    def _listen_to(self, worker: Worker) -> None:
        memory, stop_states = self.memory, self.machine.gate.stop_states

        def on_snapshot() -> None:
            memory.store_modes(worker.driver)
            memory.look(worker.snapshot)
            before, self._last_snapshot = self._last_snapshot, self.snapshot
            self.machine.note_reading(self, before, self._last_snapshot)

        worker.may_greet, worker.on_first_answer = memory.is_read, memory.recall
        worker.on_snapshot = on_snapshot
        worker.on_end = lambda clean: memory.end(worker.driver, stop_states.to_leave(self), is_clean=clean)

    def note_output(self, output: LeftOutput) -> Future[None]:
        """From any thread, connected or not."""
        if self.snapshot.link in (Link.ONLINE, Link.LOST):
            return self.memory.note_output(output)
        return disk.submit(lambda: RecordFile(self.config).note_output(output))

    def take_left_outputs(self, outputs: Iterable[LeftOutput]) -> None:
        """From any thread."""
        self.left_outputs = tuple(each for each in outputs if each.axis in self.config.axes)
        self.machine.note_left_outputs(self)

    def begin_closing(self) -> Future[list[str]] | None:
        """From any thread. What was set moving from here is stopped first."""
        if not self.worker or self.worker.closed.done():
            return None
        self.machine.note_closing(self)
        return self.worker.close()

    async def disconnect(self) -> None:
        was_connecting = self.snapshot.link is Link.CONNECTING
        if closed := self.begin_closing():
            if unstopped := await wait_for(closed):
                self._note_unstopped(unstopped)
            elif not was_connecting:
                log.info("%s disconnected.", self.name)

    def online_worker(self) -> Worker:
        if not self.worker or not self.is_online:
            advice = self.snapshot.problem or "Connect it first."
            raise DeviceError(Obstacle.NOT_CONNECTED(device=self.name, advice=advice))
        return self.worker

    async def amend(self, action: Callable[[AnyDriver], None]) -> None:
        """Change what the driver remembers, without I/O."""
        if self.worker and self.snapshot.link is not Link.OFFLINE:
            await wait_for(self.worker.call(action, amendment=True))
            self.follow_step_modes()

    async def pass_on_settings(self, before: DeviceConfig) -> None:
        pairs = zip(before.all_settings, self.config.all_settings, strict=True)
        if self.snapshot.link is Link.OFFLINE:
            old, self.driver = self.driver, self._new_driver()
            # Values in steps that name no step mode were entered in the one that was set until now.
            axes = [axis for axis, each in before.axes.items() if not each.setup.step_basis]
            was, now = old.usual_microsteps, self.driver.usual_microsteps
            self._recount({axis: was(axis) for axis in axes if was(axis) != now(axis)})
        elif any(field.reconnect for pair in pairs for field in differences(*pair)):
            await self.disconnect()
            await self.connect()
        else:
            settings, axis_settings = self.config.settings, self._axis_settings()

            def configure(driver: AnyDriver) -> None:
                for axis in driver.axes:
                    driver.update(axis, suggested=())
                driver.configure(settings, axis_settings)

            states_before = self.snapshot.axes
            await self.amend(configure)
            for axis, state in self.snapshot.axes.items():
                if state.warning and axis in states_before and state.warning != states_before[axis].warning:
                    log.warning("%s: %s", self.config.axis_name(axis), state.warning)

    def microsteps(self, axis: str) -> Fraction:
        """Counted steps to a full step: as found, or else as stored values were entered, or else as set."""
        if state := self.snapshot.axes.get(axis):
            return state.microsteps
        return units.exact(self.config.axes[axis].setup.step_basis) or self.driver.usual_microsteps(axis)

    def follow_step_modes(self) -> None:
        self._recount({axis: state.microsteps for axis, state in self.snapshot.axes.items()})

    def _recount(self, found: dict[str, Fraction]) -> None:
        axes, is_current = self.config.axes, conversions.is_in_step_mode
        if modes := {axis: mode for axis, mode in found.items() if not is_current(axes[axis].setup, mode)}:
            edit = partial(conversions.in_step_modes, device_id=self.config.id, modes=modes)
            self.machine.workspace.apply(Change(Changed.STEP_MODE, "", edit))

    # Stopping

    def send_stop(
        self, axes: Sequence[str] | None = None, *, hard: bool = False, note: str = ""
    ) -> Future[list[str]] | None:
        """From any thread or a signal handler. One that a moving axis does not obey becomes a fault."""
        if hard:
            self.memory.note_halt()
        if self.tape:
            self.tape.note_stop(self.kind.axis_ids if axes is None else axes, hard=hard)
        return self.worker.stop(axes, hard=hard, note=note) if self.worker else None

    def stop_move(self, axis: str, note: str = "") -> None:
        """From any thread, as often as there are readings. A move from here gets one stop."""
        state = self.snapshot.axes.get(axis)
        is_running = state and state.commanded and not state.stopping
        if state and is_running and self._stopped_moves.get(axis, (0, ""))[0] != state.move_id:
            self._stopped_moves[axis] = state.move_id, note
            self.send_stop([axis], note=note)

    def why_stopped(self, axis: str) -> str:
        """The note with which `stop_move` ended the axis's last move, if it did."""
        move_id, note = self._stopped_moves.get(axis, (0, ""))
        return note if note and self.snapshot.axes[axis].move_id == move_id else ""

    async def confirm_stop(self, stopped: Future[list[str]] | None) -> bool:
        unconfirmed = await wait_for(stopped) if stopped else []
        if not self.kind.can_stop:
            states = self.snapshot.axes
            unconfirmed = [axis for axis in unconfirmed if axis in states and states[axis].moving]
        self._note_unstopped(unconfirmed)
        return not unconfirmed

    def unconfirmed_text(self, axes: Iterable[str]) -> str:
        names = ", ".join(map(self.config.axis_name, axes))
        if not self.kind.can_stop:
            return f"{names} cannot be stopped from here. {self.kind.stop_advice}"
        return f"{names}: the stop could not be confirmed. Cut the motor power if anything still moves."

    async def acknowledge(self) -> None:
        """A fault stays for as long as the link is down."""
        self.unstopped = ""
        if self.worker and self.is_online:
            await wait_for(self.worker.acknowledge())

    # Readings

    def take_samples(self) -> Iterator[Sample]:
        """Every reading since the last call."""
        while self.worker and self.worker.samples:
            yield self.worker.samples.popleft()

    def watch(self, axes: Iterable[str]) -> None:
        """These are on screen, and deserve more polls."""
        self._shown = frozenset(axes)
        self._pass_on_watching()

    def watch_inputs(self, inputs: Iterable[tuple[str, str]]) -> None:
        """By axis and key, those that a job or a "move only while" depends on."""
        self._awaited = frozenset(inputs)
        self._pass_on_watching()

    def _pass_on_watching(self) -> None:
        self.driver.watched = self._shown | {axis for axis, _key in self._awaited}
        self.driver.awaited = self._awaited

    async def clear_latches(self) -> None:
        await self.amend(lambda driver: driver.clear_latches())

    def _note_unstopped(self, axes: Sequence[str]) -> None:
        if axes:
            self.unstopped = self.unconfirmed_text(axes)
            log.error("%s", self.unstopped, extra=STANDING)

    def _axis_settings(self) -> dict[str, Settings]:
        return {axis: config.settings for axis, config in self.config.axes.items()}

    def _new_driver(self) -> AnyDriver:
        config, kind = self.config, self.kind
        if not self.is_simulated:
            self.simulator = None
        elif self.simulator is None:
            # A simulated controller is built to match the settings, as a real one is presumed to.
            known = fields(kind.simulator_settings)
            matching = {name: value for name, value in non_defaults(config.settings).items() if name in known}
            built = changed(config.simulator, matching | non_defaults(config.simulator))
            self.simulator = kind.simulator(self.clock, built)
        port = with_adapter(config.port, config.usb_serial)
        channel = kind.make_channel(port, config.settings, self.clock, self.simulator)
        if self.tape:
            channel.record_onto(self.tape)
        return kind.driver(channel, config.settings, self._axis_settings())
