"""The one gate. Whatever can turn a shaft or switch an output needs a permit from it."""

import asyncio
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from ...base.errors import DeviceError, FileError, InputError, StepdeckError
from ...base.waiting import wait_for
from ...devices.driver import AnyDriver, Move
from ...devices.link.inbox import Ticket
from ...devices.link.starting import Plan
from ...devices.state import AxisState, Refusal
from ..axis import Axis
from ..device import Device
from ..points import NamedPoint
from ..refusals import Obstacle, PlaceRefusal
from ..requests import Request
from .interlocks import Interlocks
from .stop_states import StopStates

if TYPE_CHECKING:
    from ..machine import Machine

_Result = TypeVar("_Result")


@dataclass(frozen=True, kw_only=True)
class Needs:
    """What must be true before something may be done."""

    axes: Sequence[Axis] = ()
    devices: Sequence[Device] = ()
    """Each as a whole, with all its axes."""
    inputs: Sequence[NamedPoint] = ()
    outputs: Sequence[NamedPoint] = ()
    """The axes that these belong to are held too, but need not be able to move.

    The outputs go into their stop states as soon as the permit is void.
    """
    in_parts: bool = False
    """Long work, such as a job. Each move passes the gate in its turn, and what stops one axis stops all."""
    activity: str = ""
    """What its axes are then said to be doing, such as "Homing"."""
    is_intricate: bool = False
    """More than a move to a target: nothing may steer its axes meanwhile."""
    link: bool = True
    rest: bool = True
    """Its axes must be free, and are held for it alone."""
    moves: bool = False
    """It can turn a shaft."""
    no_fault: bool = False
    unblocked: bool = False
    """The controller must be ready for a new move or program."""
    at_once: bool = False
    """Its axes start at the same moment."""
    unbounded: str = ""
    """Its name, if nobody knows beforehand how far it goes."""
    setup_mode: bool = False
    behind_pin: bool = False
    """Where a PIN is set, it needs Set-up mode."""
    check: Callable[[], object] = lambda: None
    """Raises StepdeckError for whatever else is wrong, such as a target beyond a limit."""


class Permit:
    """Leave for one piece of work, however many moves and devices it takes."""

    def __init__(self, needs: Needs, axes: Sequence[Axis], gate: "Gate") -> None:
        self.needs = needs
        self.axes = axes
        self._gate = gate
        concerned = [(axis.device, axis.id) for axis in axes]
        concerned += [(device, axis) for device in needs.devices for axis in device.kind.axis_ids]
        self._ticket = Ticket((device.worker.inbox, axis) for device, axis in concerned if device.worker)

    @property
    def voided_by(self) -> StepdeckError | None:
        """For any thread. A stop, halt or fault that concerns one of its axes voids it for good."""
        return self._ticket.voided_by

    def require_valid(self) -> None:
        if reason := self.voided_by:
            raise reason

    async def run(self, request: Request[_Result]) -> _Result:
        """A part of this work. It passes the gate like anything else, but may use the axes that are held."""
        self.require_valid()
        self._gate.require(request.needs, self)
        return await request.work(self)

    async def until(self, condition: Callable[[], object], timeout_s: float | None = None) -> bool:
        """As `Events.until`, but a stop or a fault ends the wait with its error."""
        is_met = await self._gate.events.until(lambda: self.voided_by or condition(), timeout_s)
        self.require_valid()
        return is_met

    async def wait_for(self, future: Future[_Result] | asyncio.Future[_Result]) -> _Result:
        """For the disk, or other work on a thread. A stop or a fault ends the wait, but not that work."""
        if not future.done():
            future.add_done_callback(lambda _future: self._gate.events.look_again())
            await self.until(future.done)
        self.require_valid()
        return future.result()

    async def sleep(self, seconds: float) -> None:
        await self.until(lambda: False, seconds)

    async def call(
        self,
        device: Device,
        action: Callable[[Any], _Result],
        *,
        is_repeatable: bool = False,
        outlasts_stops: bool = False,
    ) -> _Result:
        """Run `action(driver)` on the link's thread."""
        moving = tuple(axis.id for axis in self.axes if axis.device is device and self.needs.moves)
        future = device.online_worker().call(
            action,
            ticket=self._ticket,
            moves_axes=() if is_repeatable else moving,
            is_repeatable=is_repeatable,
            outlasts_stops=outlasts_stops,
        )
        try:
            return await wait_for(future)
        finally:
            device.follow_step_modes()

    async def move(self, axes: Sequence[Axis], plan: Plan, *, jog: bool = False) -> dict[Axis, AxisState]:
        """Start axes of one device, and return the states in which they ended. Cancelling stops them."""
        device, ids = axes[0].device, [axis.id for axis in axes]

        def plan_if_allowed(driver: AnyDriver) -> Sequence[Move]:
            for axis in axes:
                self._gate.interlocks.require(axis)
            return plan(driver)

        try:
            ended = await wait_for(device.online_worker().move(plan_if_allowed, ids, self._ticket, jog=jog))
        except asyncio.CancelledError:
            device.send_stop(ids)
            raise
        return {axis: ended[axis.id] for axis in axes}

    async def note_switching(self, output: NamedPoint, on: bool) -> None:
        """One that leaves its stop state is noted on disk first, so that it is put right after a crash."""
        if output.stop_level in (None, on):
            return
        try:
            await self.wait_for(output.axis.device.note_output(output.as_left()))
        except (FileError, OSError) as error:
            raise FileError(Obstacle.OUTPUT_NOT_NOTED(output=output.name, error=str(error))) from error
        self._gate.stop_states.expect(output, on, by_hand=not self.needs.in_parts)

    async def switch(self, output: NamedPoint, on: bool) -> None:
        device, stop_states, by_hand = output.axis.device, self._gate.stop_states, not self.needs.in_parts
        await self.note_switching(output, on)
        await self.call(
            device,
            lambda driver: stop_states.switch(driver, output, on, by_hand=by_hand),
            is_repeatable=True,
            outlasts_stops=on is bool(output.stop_level),
        )

    def withdraw(self) -> None:
        self._ticket.withdraw()


class Gate:
    def __init__(self, machine: "Machine") -> None:
        self._machine, self.events = machine, machine.events
        self.interlocks = Interlocks(machine.point)
        self.stop_states = StopStates(machine.events)
        self._with_live_outputs: set[Permit] = set()
        self._permits: dict[asyncio.Task[Any], Permit] = {}

    @property
    def permits(self) -> list[Permit]:
        """For any thread."""
        return list(self._permits.values())

    def start(self, request: Request[_Result]) -> asyncio.Task[_Result]:
        """The permit is taken now, not when the task first runs, so that no stop can slip in between."""
        needs = request.needs
        permit = Permit(needs, self._all_axes(needs), self)
        self.require(needs)
        task = asyncio.get_event_loop().create_task(request.work(permit))
        self._permits[task] = permit
        self._show(permit, needs.activity)
        if needs.outputs:
            self._with_live_outputs.add(permit)
        task.add_done_callback(self._release)  # which also runs for a task that was cancelled unstarted
        return task

    def permit_of(self, task: asyncio.Task[Any]) -> Permit:
        return self._permits[task]

    def look(self) -> None:
        """From any thread, after a reading or a stop: end what may not go on."""
        self.interlocks.look()
        for permit in self.permits:
            if permit.needs.in_parts and permit.voided_by:
                for axis in permit.axes:
                    axis.device.stop_move(axis.id)
        for permit in list(self._with_live_outputs):
            if permit.voided_by:
                self._with_live_outputs.discard(permit)
                self.stop_states.apply(permit.needs.outputs)
        self.events.look_again()

    def require(self, needs: Needs, within: Permit | None = None) -> None:
        """The one decision, for all the axes at once. `within`: the permit that the work is a part of."""
        config = self._machine.config
        if config.operator_mode and (needs.setup_mode or (needs.behind_pin and config.pin)):
            raise InputError(Obstacle.OPERATE_MODE())
        axes = self._all_axes(needs)
        if within and (strays := [axis for axis in axes if axis not in within.axes]):
            raise InputError(Obstacle.STRAY_AXIS(axis=strays[0].name))
        others = [permit for permit in self._permits.values() if permit is not within]
        for device in dict.fromkeys([*needs.devices, *(axis.device for axis in axes)]):
            _require_device(device, needs, [axis for axis in axes if axis.device is device], others)
        for axis in axes:
            _require_axis(axis, needs, others)
            if needs.moves and not needs.in_parts:
                self.interlocks.require(axis)
        if needs.moves and not within:
            self.stop_states.require_none_stuck()
        needs.check()

    def watch_inputs(self) -> None:
        """Tell each device which of its inputs an interlock or a permit depends on."""
        inputs = self.interlocks.inputs + [each for permit in self.permits for each in permit.needs.inputs]
        for device in self._machine.devices:
            device.watch_inputs((each.axis.id, each.key) for each in inputs if each.axis.device is device)

    def _all_axes(self, needs: Needs) -> list[Axis]:
        of_devices = [axis for device in needs.devices for axis in self._machine.axes_of(device)]
        of_points = [point.axis for point in (*needs.inputs, *needs.outputs)]
        return list(dict.fromkeys([*needs.axes, *of_devices, *of_points]))

    def _release(self, task: asyncio.Task[Any]) -> None:
        permit = self._permits.pop(task)
        if not (permit.voided_by or task.cancelled() or (permit.needs.outputs and task.exception())):
            self._with_live_outputs.discard(permit)  # work that ends well leaves them as it set them
        permit.withdraw()
        self._show(permit, "")
        self.look()

    def _show(self, permit: Permit, activity: str) -> None:
        if permit.needs.inputs:
            self.watch_inputs()
        if permit.needs.rest:
            for device in permit.needs.devices:
                device.activity = activity
            for axis in permit.axes:
                axis.activity, axis.stage = activity, activity if permit.needs.is_intricate else ""
                axis.move_id_before = axis.state.move_id


def _require_device(device: Device, needs: Needs, axes: Sequence[Axis], others: Sequence[Permit]) -> None:
    holders = [permit for permit in others if permit.needs.rest]
    if needs.link:
        device.online_worker()
    if (needs.moves or needs.no_fault) and (fault := device.snapshot.fault):
        raise DeviceError(Refusal.UNACKNOWLEDGED(who=device.name, fault=fault))
    if (needs.rest or needs.moves) and any(device in permit.needs.devices for permit in holders):
        raise _held(device, "Wait for that to end.")
    if needs.at_once and len(axes) > 1 and device.kind.moves_one_axis:
        raise DeviceError(Refusal.ONE_AT_A_TIME(who=device.name))
    if needs.moves and needs.rest and device.kind.starts_only_at_rest:
        held = [axis for permit in holders if permit.needs.moves for axis in permit.axes]
        if busy := [axis for axis in held if axis.device is device and axis not in axes]:
            raise DeviceError(Obstacle.OTHER_AXIS_MOVES(device=device.name, axis=busy[0].name))


def _require_axis(axis: Axis, needs: Needs, others: Sequence[Permit]) -> None:
    holders = [permit for permit in others if permit.needs.rest and axis in permit.axes]
    kind = axis.device.kind
    is_only_for_points = axis not in needs.axes and axis.device not in needs.devices
    if needs.link and (axis in needs.axes or is_only_for_points) and axis.id not in axis.device.snapshot.axes:
        raise axis.unanswered_error()
    if needs.rest and axis.is_moving:
        unstoppable = Obstacle.UNSTOPPABLE(axis=axis.name, advice=kind.stop_advice)
        raise DeviceError(Refusal.MOVING(who=axis.name) if kind.can_stop else unstoppable)
    if (needs.rest and holders) or (needs.moves and any(permit.needs.is_intricate for permit in holders)):
        raise _held(axis, "Wait, or stop it first." if kind.can_stop else kind.stop_advice)
    if is_only_for_points:
        return
    if needs.moves and axis.switched_off:
        raise DeviceError(Obstacle.DISABLED(axis=axis.name))
    if needs.unblocked and axis.state.blocked:
        raise DeviceError(Refusal.BLOCKED(who=axis.name, reason=axis.state.blocked))
    if needs.unbounded and axis.setup.soft_limits:
        raise InputError(PlaceRefusal.UNBOUNDED(action=needs.unbounded, axis=axis.name))


def _held(subject: Device | Axis, advice: str) -> DeviceError:
    return DeviceError(Obstacle.HELD(who=subject.name, activity=subject.activity.lower(), advice=advice))


def moving(axes: Sequence[Axis], activity: str, **more: Any) -> Needs:
    """What any move of these axes needs."""
    return Needs(axes=axes, activity=activity, moves=True, unblocked=True, **more)
