"""`stepdeck move`."""

import argparse
import asyncio
from fractions import Fraction

from ..base.errors import DeviceError, InputError, StoppedError
from ..base.numbers import parse_amount, parse_speed
from ..base.waiting import wait_for
from ..devices.state import Outcome
from ..machine.axis import Axis
from ..session.moving import home_and_move
from ..session.session import Session
from .motion import position_json
from .printing import complain, say, say_json
from .running import unreferenced_error


async def move(session: Session, arguments: argparse.Namespace) -> int:
    machine, axis = session.machine, session.machine.axis(arguments.axis)
    machine.display.counts_from_work_zero = arguments.work
    amount, speed = _amount_and_speed(axis, arguments)
    await session.connect([axis.device])
    if axis.id not in axis.device.snapshot.axes:
        port = axis.device.config.port
        raise DeviceError(f"{axis.name} does not answer on {port}.", "Check its power and its address.")
    if arguments.home and not axis.has_home_switch:
        raise InputError(f"{axis.name} has no homing set up.", "Say where it stands, with home --at.")
    # The homing is no part of the move, so nothing is reported of a command that ends during it.
    from_steps = None if arguments.home else axis.state.position_steps

    def note_start() -> None:
        nonlocal from_steps
        from_steps = axis.state.position_steps
        if axis.awaits_reference:
            error = unreferenced_error(axis)
            complain(f"{error.cause} So it moves slowly. {error.hint}")

    def report(outcome: Outcome, moved_steps: int | None = None) -> None:
        if arguments.json and from_steps is not None:
            position_steps = axis.state.position_steps
            moved = position_steps - from_steps if moved_steps is None else moved_steps
            say_json({"outcome": outcome, "moved": moved, "position": position_steps, **position_json(axis)})

    request = home_and_move(
        axis,
        amount,
        speed,
        homes_first=arguments.home,
        is_relative=arguments.by is not None,
        from_work_zero=arguments.work,
        on_start=note_start,
    )
    try:
        result = await machine.start(request)
    except (asyncio.CancelledError, StoppedError, DeviceError) as error:
        await _come_to_rest(axis)
        was_stopped = not isinstance(error, DeviceError) and not axis.state.moving
        report(Outcome.STOPPED if was_stopped else Outcome.FAULT)
        raise
    if result.outcome is Outcome.FAULT:
        await _come_to_rest(axis)
    report(result.outcome, None if result.outcome is Outcome.FAULT else result.moved_steps)
    if result.outcome is not Outcome.ARRIVED:
        complain(result.text)
    elif not arguments.json:
        say(result.text)
    elif axis.state.note:
        complain(f"{axis.name}: {axis.state.note}")
    if axis.state.warning and axis.state.warning not in result.text:
        complain(f"{axis.name}: {axis.state.warning}")
    return int(result.outcome is not Outcome.ARRIVED)


def _amount_and_speed(axis: Axis, arguments: argparse.Namespace) -> tuple[Fraction, Fraction | None]:
    text, unit = arguments.to if arguments.by is None else arguments.by, axis.setup.unit
    amount = parse_amount(text, unit, arithmetic=True)
    if unit == "steps" and amount.denominator != 1:
        raise InputError(f"{axis.name} moves in whole steps, not {text}.")
    speed = None if arguments.speed is None else parse_speed(arguments.speed, unit, arithmetic=True)
    if unit == "steps" and not axis.setup.step_basis:  # Otherwise its range depends on the step mode found.
        axis.speed_steps_s(speed)
    return amount, speed


async def _come_to_rest(axis: Axis) -> None:
    if axis.state.commanded and (stopped := axis.device.send_stop([axis.id])):
        await wait_for(stopped)
