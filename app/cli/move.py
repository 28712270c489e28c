"""`stepdeck move`."""

import argparse
import asyncio
from fractions import Fraction

from ..base.errors import DeviceError, InputError, StoppedError
from ..base.numbers import parse_amount, parse_speed
from ..base.waiting import wait_for
from ..devices.state import AxisState, Outcome
from ..machine.axis import Axis, Origin
from ..machine.machine import Machine
from ..machine.motion import homing, moves
from ..machine.motion.move_series import MoveResult
from ..machine.motion.targets import MoveStart
from ..machine.requests import Request
from ..machine.safety.gate import Permit, moving
from .homing import unreferenced_error
from .motion import position_json
from .opening import chosen_machine, run_with
from .printing import complain, say, say_json


def _amount(axis: Axis, text: str) -> Fraction:
    amount = parse_amount(text, axis.setup.unit, arithmetic=True)
    if axis.setup.unit == "steps" and amount.denominator != 1:
        raise InputError(f"{axis.name} moves in whole steps, not {text}.")
    return amount


class _Move:
    def __init__(self, machine: Machine, arguments: argparse.Namespace) -> None:
        self._machine, self._arguments = machine, arguments
        self._axis = axis = machine.axis(arguments.axis)
        self._is_relative = arguments.by is not None
        self._amount = _amount(axis, arguments.by if self._is_relative else arguments.to)
        self._speed = None
        if arguments.speed is not None:
            self._speed = parse_speed(arguments.speed, axis.setup.unit, arithmetic=True)
        if axis.setup.unit == "steps" and not axis.setup.step_basis:  # else it depends on the step mode found
            axis.speed_steps_s(self._speed)
        self._from_steps: int | None = None
        """None until the move itself, and not the homing before it, has begun."""

    async def run(self) -> int:
        machine, axis = self._machine, self._axis
        await machine.connect(axis.device)
        if axis.id not in axis.device.snapshot.axes:
            raise DeviceError(
                f"{axis.name} does not answer on {axis.device.config.port}.",
                "Check its power and its address.",
            )
        try:
            needs = moving([axis], "Moving", check=self._check_before_homing)
            self._from_steps = None if self._arguments.home else axis.state.position_steps
            result = await machine.start(Request(needs, self._home_and_move))
        except (asyncio.CancelledError, StoppedError, DeviceError) as error:
            await _come_to_rest(axis)
            was_stopped = not isinstance(error, DeviceError) and not axis.state.moving
            self._report(Outcome.STOPPED if was_stopped else Outcome.FAULT)
            raise
        if result.outcome is Outcome.FAULT:
            await _come_to_rest(axis)
        self._report(result.outcome, None if result.outcome is Outcome.FAULT else result.moved_steps)
        if result.outcome is not Outcome.ARRIVED:
            complain(result.text)
        elif not self._arguments.json:
            say(result.text)
        elif axis.state.note:
            complain(f"{axis.name}: {axis.state.note}")
        if axis.state.warning and axis.state.warning not in result.text:
            complain(f"{axis.name}: {axis.state.warning}")
        return int(result.outcome is not Outcome.ARRIVED)

    def _check_before_homing(self) -> None:
        axis, arguments = self._axis, self._arguments
        if arguments.home and not axis.has_home_switch:
            raise InputError(f"{axis.name} has no homing set up.", "Say where it stands, with home --at.")
        if arguments.home:
            homing.require_possible(axis)
            axis.speed_steps_s(self._speed)
            if self._origin is not Origin.ZERO:  # such a zero has no machine position until then
                at_home = MoveStart(axis, AxisState(axis.home_steps, microsteps=axis.microsteps), True)
                at_home.require_allowed(round(at_home.target_steps(self._target, relative=self._is_relative)))
        elif not (self._is_relative or axis.is_referenced) and axis.needs_reference(self._origin):
            raise unreferenced_error(axis)

    @property
    def _origin(self) -> Origin:
        return self._axis.work_origin if self._arguments.work else Origin.COUNT

    @property
    def _target(self) -> Fraction:
        is_from_zero = self._arguments.work and not self._is_relative
        return self._amount + self._axis.work_zero if is_from_zero else self._amount

    async def _home_and_move(self, permit: Permit) -> MoveResult:
        axis = self._axis
        if self._arguments.home:
            await permit.run(homing.home(axis))
            self._from_steps = axis.state.position_steps
        if self._is_relative:
            request = moves.move_by(axis, self._target, self._speed)
        else:
            request = moves.move_to(axis, self._target, self._speed, origin=self._origin)
        request.needs.check()
        if axis.awaits_reference:
            error = unreferenced_error(axis)
            complain(f"{error.cause} So it moves slowly. {error.hint}")
        return await permit.run(request)

    def _report(self, outcome: Outcome, moved_steps: int | None = None) -> None:
        if self._arguments.json and self._from_steps is not None:
            position_steps = self._axis.state.position_steps
            moved = position_steps - self._from_steps if moved_steps is None else moved_steps
            say_json(
                {"outcome": outcome, "moved": moved, "position": position_steps, **position_json(self._axis)}
            )


def move(arguments: argparse.Namespace) -> int:
    machine = chosen_machine(arguments)
    machine.display.counts_from_work_zero = arguments.work
    return run_with(machine, _Move(machine, arguments).run)


async def _come_to_rest(axis: Axis) -> None:
    if axis.state.commanded and (stopped := axis.device.send_stop([axis.id])):
        await wait_for(stopped)
