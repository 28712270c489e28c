"""Every kind of move, written once above the drivers. Amounts are in the axis's own unit, from home."""

import asyncio
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ...base.errors import DeviceError, InputError, StoppedError
from ...devices.driver import Move
from ...devices.state import LIMIT_KEYS, AxisState, Outcome
from ..axis import Axis, Origin
from ..device import Device
from ..position.referencing import unwind
from ..position.units import Number
from ..refusals import Obstacle, PlaceRefusal
from ..requests import Request
from ..safety.gate import Needs, Permit, moving
from . import braking
from .move_series import MoveResult, MoveSeries, Planner, amend
from .targets import MoveStart

JOG_BOUND_S = 10


def move_to(
    axis: Axis, position: Number, speed: Number | None = None, *, origin: Origin = Origin.COUNT
) -> Request[MoveResult]:
    return _of_one(axis, move_together({axis: position}, speed=speed, origin=origin))


def move_by(axis: Axis, distance: Number, speed: Number | None = None) -> Request[MoveResult]:
    return _of_one(axis, move_together({axis: distance}, speed=speed, relative=True))


def move_by_hand(axis: Axis, shown_distance: Number) -> Request[MoveResult]:
    """A step, or a distance that was typed, in the unit shown."""
    return move_by(axis, axis.readout.distance(shown_distance), axis.hand_speed)


def _of_one(axis: Axis, request: Request[dict[Axis, MoveResult]]) -> Request[MoveResult]:
    async def travel(permit: Permit) -> MoveResult:
        return (await request.work(permit))[axis]

    return Request(request.needs, travel)


def move_together(
    amounts: Mapping[Axis, Number],
    *,
    speed: Number | Mapping[Axis, Number] | None = None,
    relative: bool = False,
    origin: Origin = Origin.COUNT,
) -> Request[dict[Axis, MoveResult]]:
    """Nothing starts unless every axis can. Axes on one controller start at the same moment.

    `origin` is what the positions were counted from, before they were made machine positions.
    """
    speeds = speed if isinstance(speed, Mapping) else dict.fromkeys(amounts, speed)
    groups: dict[Device, list[_Journey]] = {}
    for axis, amount in amounts.items():
        groups.setdefault(axis.device, []).append(_Journey(axis, amount, speeds.get(axis), relative, origin))

    def check() -> None:
        for journeys in groups.values():
            for journey in journeys:
                axis, move = journey.axis, journey.outward(journey.axis.state)
                # One controller's own refusal would come too late for the others.
                if len(groups) > 1 and move.steps and axis.state.is_on(LIMIT_KEYS[move.direction]):
                    raise DeviceError(PlaceRefusal.ON_LIMIT_SWITCH(axis=axis.name))

    async def travel_group(permit: Permit, device: Device) -> dict[Axis, MoveResult]:
        try:
            return await _travel(MoveSeries(permit), groups[device])
        except (DeviceError, InputError):
            for other in groups.keys() - {device}:
                other.send_stop([journey.axis.id for journey in groups[other]])
            raise

    async def travel(permit: Permit) -> dict[Axis, MoveResult]:
        if len(groups) == 1:
            return await travel_group(permit, *groups)
        ended = await asyncio.gather(*(travel_group(permit, each) for each in groups), return_exceptions=True)
        if errors := [each for each in ended if isinstance(each, BaseException)]:
            raise min(errors, key=lambda error: isinstance(error, StoppedError))  # the cause, not its effect
        return {axis: result for each in ended if isinstance(each, dict) for axis, result in each.items()}

    return Request(moving(list(amounts), "Moving", at_once=True, check=check), travel)


@dataclass
class _Journey:
    """One axis's way to its target, by a point beyond it where backlash must be taken up."""

    axis: Axis
    amount: Number
    speed: Number | None
    relative: bool
    origin: Origin
    target_steps: Fraction = Fraction(0)
    remark: str = ""

    def outward(self, state: AxisState) -> Move:
        here = MoveStart(self.axis, state)
        if not self.relative:
            here.require_known(self.origin)
        speed_steps_s = _speed_steps_s(here, self.speed)
        self.target_steps = here.target_steps(self.amount, relative=self.relative)
        goal_steps = round(self.target_steps)
        here.require_allowed(goal_steps)
        turn_steps, self.remark = here.backlash_turn_steps(goal_steps)
        if self.relative and self.amount and goal_steps == state.position_steps:
            step = self.axis.machine_readout._replace(shows_fractions=False).length_text(1)
            self.remark = f"Nothing moved, as a step is {step}. The distance is added to the next move."
        return Move(self.axis.id, turn_steps - state.position_steps, speed_steps_s)

    def back(self, state: AxisState) -> Move:
        speed_steps_s = _speed_steps_s(MoveStart(self.axis, state), self.speed)
        return Move(self.axis.id, round(self.target_steps) - state.position_steps, speed_steps_s)


async def _travel(moves: MoveSeries, journeys: Sequence[_Journey]) -> dict[Axis, MoveResult]:
    for journey in journeys:
        if journey.axis.setup.rotary:
            await unwind(moves.permit, journey.axis)
    ended = await moves.move({journey.axis: journey.outward for journey in journeys})
    arrived = [each for each in journeys if ended[each.axis].outcome is Outcome.ARRIVED]
    beyond = [each for each in arrived if ended[each.axis].position_steps != round(each.target_steps)]
    if backs := {each.axis: each.back for each in beyond}:
        try:
            ended |= await moves.move(backs)
        except (StoppedError, DeviceError) as error:
            outcome = Outcome.STOPPED if isinstance(error, StoppedError) else Outcome.FAULT
            note = "The backlash was not taken up."
            for axis in backs:
                ended[axis] = await amend(axis, ended[axis], outcome=outcome, note=note)
    for journey in journeys:
        journey.axis.count_state.wanted = journey.target_steps / ended[journey.axis].microsteps
    return {each.axis: await moves.report(each.axis, ended[each.axis], each.remark) for each in journeys}


def _speed_steps_s(here: MoveStart, speed: Number | None = None) -> float:
    speed_steps_s = here.axis.speed_steps_s(speed, here.scale)
    return min(speed_steps_s, braking.unhomed_steps_s(here.axis) if here.is_feeling_its_way else math.inf)


def hand_speed_text(axis: Axis) -> str:
    """The speed that its next move by hand will take."""
    steps_s = _speed_steps_s(MoveStart(axis, axis.state), axis.hand_speed)
    return axis.readout.scale.speed_text(axis.device.driver.nearest_speed(axis.id, steps_s))


async def move_steps(
    permit: Permit, axis: Axis, distances_steps: Sequence[int], speed_steps_s: float
) -> list[MoveResult]:
    """One after another, in the controller's own direction, until one does not arrive."""

    def leg(steps: int) -> Planner:
        def plan(state: AxisState) -> Move:
            MoveStart(axis, state).require_allowed(state.position_steps + steps)
            return Move(axis.id, steps, min(speed_steps_s, axis.speed_range_steps_s()[1]))

        return plan

    moves, results = MoveSeries(permit), []
    for steps in distances_steps:
        results.append(await moves.report(axis, (await moves.move({axis: leg(steps)}))[axis]))
        if results[-1].outcome is not Outcome.ARRIVED:
            break
    return results


def jog(axis: Axis, direction: int, speed_share: float = 1.0) -> Request[MoveResult]:
    """One bounded move. The caller keeps calling `renew_jog`, and stops the axis on release."""

    def require_stoppable() -> None:
        if not axis.device.kind.can_stop:
            raise InputError(Obstacle.NO_JOG(axis=axis.name))

    def plan(state: AxisState) -> Move:
        here = MoveStart(axis, state)
        full_speed = _speed_steps_s(here, axis.hand_speed)
        speed = max(full_speed * min(speed_share, 1), axis.speed_range_steps_s()[0])
        most_steps = max(int(axis.device.driver.nearest_speed(axis.id, speed) * JOG_BOUND_S), 1)
        steps = min(abs(here.room_steps(direction)), most_steps)
        return Move(axis.id, steps * direction * here.scale.sign, speed)

    return _single(moving([axis], "Jogging", is_intricate=True, check=require_stoppable), plan, jog=True)


def renew_jog(axis: Axis) -> None:
    """Without this, the link stops a jog after half a second."""
    if axis.device.worker:
        axis.device.worker.renew_jog(axis.id)


def run(axis: Axis, direction: int) -> Request[MoveResult]:
    """Without end, or to the soft limit where there is one."""

    def check() -> None:
        if not axis.device.kind.can_run:
            raise InputError(f"{axis.name} cannot run without end from here.")
        if axis.setup.soft_limits:
            MoveStart(axis, axis.state).require_known(Origin.HOME)

    def plan(state: AxisState) -> Move:
        here = MoveStart(axis, state)
        if axis.setup.soft_limits:
            here.require_known(Origin.HOME)
            return Move(axis.id, here.room_steps(direction), _speed_steps_s(here))
        return Move(axis.id, direction * here.scale.sign, _speed_steps_s(here), endless=True)

    return _single(moving([axis], "Running", check=check), plan)


def seek(axis: Axis, switch: str, direction: int, bound_steps: int) -> Request[MoveResult]:
    """Let the controller run to one of its switches."""

    def plan(state: AxisState) -> Move:
        here = MoveStart(axis, state)
        return Move(axis.id, bound_steps * direction * here.scale.sign, _speed_steps_s(here), seek=switch)

    return _single(moving([axis], "Seeking", unbounded="A run to a switch"), plan)


def _single(needs: Needs, plan: Planner, *, jog: bool = False) -> Request[MoveResult]:
    (axis,) = needs.axes

    async def travel(permit: Permit) -> MoveResult:
        moves = MoveSeries(permit)
        return await moves.report(axis, (await moves.move({axis: plan}, jog=jog))[axis])

    return Request(needs, travel)
