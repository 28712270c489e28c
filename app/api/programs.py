"""CASA programs: checking a file, and moving it to and from a unit."""

import asyncio
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple, TypeVar

from ..base.errors import DeviceError, InputError
from ..base.messages import Prompt
from ..base.names import named
from ..devices.casa import listings
from ..devices.casa.language.analysis import Analysis, analyse
from ..devices.casa.language.files import read_source
from ..devices.casa.progress import DeclinedError, MismatchError
from ..machine.casa_programs import Programs
from ..machine.device import Device
from .engine import Callbacks, Engine

_Result = TypeVar("_Result")


class Problem(NamedTuple):
    line: int
    severity: Literal["error", "warning"]
    message: str


def check_program(path: str | os.PathLike[str]) -> list[Problem]:
    """What is wrong with a CASA program file. It needs no unit."""
    return [Problem(each.line, each.severity, each.message) for each in _analysis(path).problems]


def upload(
    engine: Engine,
    path: str | os.PathLike[str],
    slot: int | None,
    device: str | None,
    ask: Callable[[str], bool] | None,
) -> None:
    def begin(programs: Programs) -> asyncio.Task[None]:
        return programs.upload(listings.plan_uploads(_analysis(path), slot))

    try:
        _transfer(engine, device, ask, begin)
    except MismatchError as error:
        raise DeviceError(error.cause, "\n".join([error.hint, *error.differences])) from None


def download(engine: Engine, slot: int | None, device: str | None, ask: Callable[[str], bool] | None) -> str:
    listing = _transfer(engine, device, ask, lambda programs: programs.download(slot))
    if listing.commands is None:
        place = listings.place_name(slot)
        raise DeviceError(f"The listing of {place} is not understood:", "\n".join(listing.lines))
    return "".join(f"{command.wire}\n" for command in listing.commands)


def _analysis(path: str | os.PathLike[str]) -> Analysis:
    return analyse(read_source(Path(path)).content)


def _unit(engine: Engine, name: str | None) -> Device:
    units = [device for device in engine.machine.devices if device.kind.has_programs]
    found = units if name is None else named(units, name, lambda device: device.name)
    if not units:
        raise InputError("No device is a CASA unit.")
    if len(found) != 1:
        raise InputError("Say which unit.", f"Give device= one of: {', '.join(each.name for each in units)}.")
    return found[0]


def _transfer(
    engine: Engine,
    device: str | None,
    ask: Callable[[str], bool] | None,
    begin: Callable[[Programs], asyncio.Task[_Result]],
) -> _Result:
    callbacks = Callbacks()

    async def confirm(prompt: Prompt) -> str | None:
        agree, message = prompt.choices[0], prompt.message
        text = "\n".join([*prompt.listing, f"{message.cause}. {message.hint} {agree}?"])
        is_agreed = await callbacks.ask(partial(ask, text)) if ask else False
        return agree if is_agreed else None

    programs = Programs(engine.machine, _unit(engine, device), confirm)
    try:
        return engine.wait(engine.start(lambda: begin(programs), heeds_latch=False), callbacks)
    except DeclinedError as error:
        raise InputError(str(error), "" if ask else "To be asked, pass a function as ask=.") from None
    finally:
        programs.cancel()
