"""`stepdeck move`."""

import argparse
import asyncio
from fractions import Fraction

from ..base.errors import DeviceError, InputError, StoppedError
from ..base.numbers import parse_amount, parse_speed
from ..base.waiting import wait_for
from ..devices.state import Outcome
from ..machine.axis import Axis
from ..machine.machine import Machine
from ..session.moving import home_and_move
from .motion import position_json
from .printing import complain, say, say_json
from .running import open_session, run_with, unreferenced_error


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
        machine, axis, arguments = self._machine, self._axis, self._arguments
        await machine.connect(axis.device)
        if axis.id not in axis.device.snapshot.axes:
            raise DeviceError(
                f"{axis.name} does not answer on {axis.device.config.port}.",
                "Check its power and its address.",
            )
        if arguments.home and not axis.has_home_switch:
            raise InputError(f"{axis.name} has no homing set up.", "Say where it stands, with home --at.")
        try:
            self._from_steps = None if arguments.home else axis.state.position_steps
            request = home_and_move(
                axis,
                self._amount,
                self._speed,
                homes_first=arguments.home,
                is_relative=self._is_relative,
                from_work_zero=arguments.work,
                on_start=self._note_start,
            )
            result = await machine.start(request)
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

    def _note_start(self) -> None:
        self._from_steps = self._axis.state.position_steps
        if self._axis.awaits_reference:
            error = unreferenced_error(self._axis)
            complain(f"{error.cause} So it moves slowly. {error.hint}")

    def _report(self, outcome: Outcome, moved_steps: int | None = None) -> None:
        if self._arguments.json and self._from_steps is not None:
            position_steps = self._axis.state.position_steps
            moved = position_steps - self._from_steps if moved_steps is None else moved_steps
            say_json(
                {"outcome": outcome, "moved": moved, "position": position_steps, **position_json(self._axis)}
            )


def move(arguments: argparse.Namespace) -> int:
    session = open_session(arguments)
    machine = session.machine
    machine.display.counts_from_work_zero = arguments.work
    return run_with(session, _Move(machine, arguments).run)


async def _come_to_rest(axis: Axis) -> None:
    if axis.state.commanded and (stopped := axis.device.send_stop([axis.id])):
        await wait_for(stopped)
