"""`stepdeck casa upload` and `stepdeck casa download`."""

import argparse
import asyncio
import contextlib
from functools import partial
from typing import TypeVar

from ...base.errors import DeviceError, StepdeckError
from ...devices.casa import listings
from ...devices.casa.language.analysis import analyse
from ...devices.casa.language.files import read_source
from ...devices.casa.progress import Consent, DeclinedError, MismatchError
from ...machine.casa_programs import Programs
from ...machine.device import Device
from ...machine.machine import Machine
from ...session.session import Session
from .. import asking
from ..printing import OutputError, complain, say, tell
from ..running import only_device, open_session, run_with

_Result = TypeVar("_Result")
_PROGRESS_S = 0.05


def upload(arguments: argparse.Namespace) -> int:
    session, device = _unit(arguments)
    listings.check_slot(arguments.slot)
    analysis = analyse(read_source(arguments.file).content)
    for problem in analysis.problems:
        tell(f"{arguments.file}:{problem.line}: {problem.severity}: {problem.message}")
    if analysis.errors or not analysis.programs:
        complain(
            f"{arguments.file.name} has {'errors' if analysis.errors else 'no program'}. Nothing was sent."
        )
        return 1
    uploads = listings.plan_uploads(analysis, arguments.slot)

    if not arguments.yes and listings.writes_slot_0(uploads):
        asking.require_terminal(Consent.SLOT_0.prompt())  # before the port is touched
    programs = _programs(session.machine, device, arguments)

    async def work() -> int:
        await session.connect([device])
        await _with_progress(programs, programs.upload(uploads))
        assert programs.progress
        for result in programs.progress.results:
            say(result)
        if all(each.slot is None for each in uploads):
            say("Add --slot N to save it.")
        return 0

    try:
        return run_with(session, work)
    except MismatchError as error:
        tell("\n".join(error.differences))
        raise
    except DeclinedError as error:
        complain(error)
        return 1


def download(arguments: argparse.Namespace) -> int:
    session, device = _unit(arguments)
    listings.check_slot(arguments.slot)
    programs, place = _programs(session.machine, device, arguments), listings.place_name(arguments.slot)

    async def work() -> int:
        await session.connect([device])
        listing = await _with_progress(programs, programs.download(arguments.slot))
        assert programs.progress
        for result in programs.progress.results:
            tell(result)
        if listing.commands is None:
            say("\n".join(f"( {line}" for line in listing.lines))
            raise DeviceError(f"The listing of {place} is not understood.", "It is printed as comments.")
        if listing.commands:
            say("\n".join(command.wire for command in listing.commands))
        else:
            tell(f"{place.capitalize()} is empty.")
        return 0

    return run_with(session, work)


def _unit(arguments: argparse.Namespace) -> tuple[Session, Device]:
    session = open_session(arguments)
    machine = session.machine
    return session, only_device(
        [each for each in machine.chosen_devices if each.kind.has_programs], "a CASA unit"
    )


def _programs(machine: Machine, device: Device, arguments: argparse.Namespace) -> Programs:
    return Programs(machine, device, partial(asking.confirm, yes=arguments.yes))


async def _with_progress(programs: Programs, task: asyncio.Task[_Result]) -> _Result:
    """A line for each stage, and for each quarter of a long one."""
    shown, failed = ("", 0), True
    try:
        while not (await asyncio.wait([task], timeout=_PROGRESS_S))[0]:
            progress = programs.progress
            now = (progress.stage, int((progress.fraction or 0) * 4) * 25) if progress else shown
            if now[0] and now != shown:
                shown = now
                tell(f"{now[0]}: {now[1]}%" if now[1] else f"{now[0]}...")
        result, failed = task.result(), False
        return result
    except (asyncio.CancelledError, OutputError):
        programs.cancel()
        if not programs.is_transferring:
            task.cancel()
        with contextlib.suppress(StepdeckError, asyncio.CancelledError):
            await task
        raise
    finally:
        if progress := programs.progress:
            copies = [f"Kept a copy: {path}" for path in progress.copies]
            for line in copies + (progress.results if failed else []):
                tell(line)
