"""What the device commands share: their Session, and its closing however the command ends."""

import argparse
import asyncio
import logging
import sys
from collections.abc import Callable, Coroutine, Iterable, Sequence
from logging.handlers import BufferingHandler
from typing import Any

from ..base.errors import InputError, StoppedError
from ..base.log import log
from ..base.system import system
from ..base.system.signals import ending_safely
from ..base.waiting import use_fine_clock
from ..machine.axis import Axis
from ..machine.device import Device
from ..session import opening
from ..session.moving import UnreferencedError
from ..session.session import Session
from .printing import complain_if_able


def open_session(arguments: argparse.Namespace) -> Session:
    """It opens --device, or else --workspace, where --device may name one of its devices."""
    settings = parse_assignments(arguments.set)
    if arguments.workspace:
        return opening.of_workspace(arguments.workspace, complain_if_able, arguments.device, settings)
    if arguments.device:
        return opening.of_device(arguments.device, complain_if_able, settings)
    raise InputError("Say which controller, with --device KIND:PORT or --workspace FILE.")


def parse_assignments(assignments: Iterable[str]) -> dict[str, str]:
    values = {}
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set must be NAME=VALUE, not {assignment!r}.")
        values[name.strip().lower().replace("-", "_")] = value
    return values


def only_device(devices: Sequence[Device], what: str) -> Device:
    if len(devices) != 1:
        advice = (
            f"Add --device with one of: {', '.join(device.name for device in devices)}." if devices else ""
        )
        raise InputError(f"{'Several devices are' if devices else 'No device is'} {what}.", advice)
    return devices[0]


def unreferenced_error(axis: Axis) -> InputError:
    """It names the way out that a command has."""
    cause = f"{UnreferencedError(axis).cause} {axis.state.note}".strip()
    if axis.has_home_switch:
        remembers = axis.setup.remember_position
        return InputError(cause, "Add --home." if remembers else "Add --home, or set remember_position.")
    command = f'stepdeck home --workspace FILE --axis "{axis.name}" --at N'
    return InputError(cause, f"Say where it stands, with {command}.")


def run_with(session: Session, work: Callable[[], Coroutine[Any, Any, int]]) -> int:
    """Run a command and then free its ports. Ctrl-C stops the motors first; a second one halts them."""
    machine = session.machine
    caught: list[int] = []

    async def main() -> int:
        loop, task = asyncio.get_running_loop(), asyncio.create_task(work())
        use_fine_clock(loop)

        def begin_ending(number: int) -> None:
            machine.interrupt(hard=bool(caught))
            caught.append(number)
            if len(caught) == 1:
                loop.call_soon_threadsafe(task.cancel)

        with ending_safely(begin_ending, machine.close_now):
            system.keep_awake(True)
            try:
                # Python handles signals between waits, and on Windows nothing else would end this one.
                while not task.done():
                    await asyncio.wait([task], timeout=0.05)
                return 0 if task.cancelled() else task.result()
            finally:
                # Closing logs errors of its own, such as a position that could not be stored.
                log.addHandler(logged := BufferingHandler(sys.maxsize))
                unstopped = await session.close()
                log.removeHandler(logged)
                errors = [record.getMessage() for record in logged.buffer if record.levelno >= logging.ERROR]
                for text in dict.fromkeys([*errors, *unstopped]):
                    complain_if_able(text)
                system.keep_awake(False)

    try:
        code = asyncio.run(main())
    except UnreferencedError as error:
        raise unreferenced_error(error.axis) from None
    except StoppedError:
        if not caught:
            raise
    return 128 + caught[0] if caught else code
