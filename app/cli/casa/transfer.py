"""`stepdeck casa upload` and `stepdeck casa download`."""

import argparse
import asyncio
import contextlib
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from ...base.errors import DeviceError, StepdeckError
from ...devices.casa import listings
from ...devices.casa.language.analysis import analyse
from ...devices.casa.language.files import read_source
from ...devices.casa.progress import Consent, MismatchError
from ...machine.casa_programs import Programs
from ...machine.machine import Machine
from ...session.session import Session
from .. import asking
from ..printing import OutputError, say, tell
from ..running import only_device

_Result = TypeVar("_Result")
_PROGRESS_S = 0.05


async def upload(session: Session, arguments: argparse.Namespace) -> int:
    programs = _programs_of_unit(session.machine, arguments)
    analysis = analyse(read_source(arguments.file).content)
    for problem in analysis.problems:
        tell(f"{arguments.file}:{problem.line}: {problem.severity}: {problem.message}")
    if analysis.errors or not analysis.programs:
        lack = "errors" if analysis.errors else "no program"
        raise StepdeckError(f"{arguments.file.name} has {lack}.", "Nothing was sent.")
    uploads = listings.plan_uploads(analysis, arguments.slot)
    if not arguments.yes and listings.writes_slot_0(uploads):
        asking.require_terminal(Consent.SLOT_0.prompt())  # No port has been touched yet.
    await session.connect([programs.device])
    try:
        await _with_progress(programs, programs.upload(uploads), say)
    except MismatchError as error:
        tell("\n".join(error.differences))
        raise
    if all(each.slot is None for each in uploads):
        say("Add --slot N to save it.")
    return 0


async def download(session: Session, arguments: argparse.Namespace) -> int:
    programs, place = _programs_of_unit(session.machine, arguments), listings.place_name(arguments.slot)
    await session.connect([programs.device])
    listing = await _with_progress(programs, programs.download(arguments.slot), tell)
    if listing.commands is None:
        say("\n".join(f"( {line}" for line in listing.lines))
        raise DeviceError(f"The listing of {place} is not understood.", "It is printed as comments.")
    if listing.commands:
        say("\n".join(command.wire for command in listing.commands))
    else:
        tell(f"{place.capitalize()} is empty.")
    return 0


def _programs_of_unit(machine: Machine, arguments: argparse.Namespace) -> Programs:
    unit = only_device([each for each in machine.chosen_devices if each.kind.has_programs], "a CASA unit")
    listings.check_slot(arguments.slot)
    return Programs(machine, unit, partial(asking.confirm, yes=arguments.yes))


async def _with_progress(
    programs: Programs, task: asyncio.Task[_Result], show: Callable[[str], None]
) -> _Result:
    """It tells of each stage, and each quarter of a long one. `show` gets the results if all went well."""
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
            for path in progress.copies:
                tell(f"Kept a copy: {path}")
            for line in progress.results:
                (tell if failed else show)(line)
