"""`stepdeck action`: what the More menus offer."""

import argparse
import asyncio
from collections.abc import Sequence
from functools import partial

from ..base.errors import DeviceError, InputError
from ..base.messages import Code, Prompt
from ..base.numbers import parse_number
from ..base.waiting import wait_for
from ..devices.casa.language.commands import SLOTS
from ..devices.kind import Action, DeviceKind
from ..devices.state import Outcome
from ..machine import actions
from ..machine.axis import Axis
from ..machine.axis_status import ending_text
from ..machine.casa_programs import Programs
from ..machine.device import Device
from ..machine.machine import Machine
from ..session.session import Session
from . import asking
from .motion import complain_of_warnings
from .printing import complain, say, tell
from .running import only_device

_RUN_SLOT = "run_slot"


class _Asking(Code):
    CONFIRM = "{action} on {subject} must be confirmed", "{effect}"


async def command(session: Session, arguments: argparse.Namespace) -> int:
    machine = session.machine
    axis = None if arguments.axis is None else machine.axis(arguments.axis)
    devices = [axis.device] if axis else machine.chosen_devices
    if arguments.key is None:
        if arguments.value is not None:
            raise InputError("--value needs an action.", "Leave it out to list them.")
        _list(devices)
        return 0
    device, action = _find(devices, arguments.key)
    subject, value = _subject(action, device, axis), _value(action, arguments.value)
    title = action.label.rstrip("…")
    question = Prompt(_Asking.CONFIRM(action=title, subject=subject.name, effect=action.confirm), (title,))
    if action.confirm and not arguments.yes:
        asking.require_terminal(question)
        if not await asking.ask(question):
            complain("That was not confirmed, so nothing was sent.")
            return 1
    await session.connect([device])
    before = {each: each.state.move_id for each in machine.axes_of(device)}
    axes = [axis] if axis else list(before)
    try:
        if action.key == _RUN_SLOT:
            await _run_slot(machine, device, value, yes=arguments.yes)
        elif said := await machine.start(actions.act(action, subject, value)):
            say(said)
        elif not action.moves:
            say(f"{subject.name}: {title}: done.")
        if action.ends_on_closing:
            tell("That lasts while this command runs. Ctrl-C ends it.")
            await machine.events.until(lambda: bool(device.snapshot.fault) or not device.is_online)
        elif action.moves:
            await machine.events.until(lambda: not (device.is_online and any(a.is_moving for a in axes)))
    except asyncio.CancelledError:
        # The action may have taken over a run that another program began, which closing leaves alone.
        if action.moves and (stopped := device.send_stop([each.id for each in axes])):
            await wait_for(stopped)
        raise
    complain_of_warnings(machine, device)
    return _report(device, [each for each in axes if each.state.move_id != before[each]])


def _actions_of(kind: DeviceKind) -> tuple[Action, ...]:
    if not kind.has_programs:
        return kind.actions
    run_slot = Action(
        _RUN_SLOT,
        "Run a slot",
        "Load a stored program and run it",
        per_axis=False,
        moves=True,
        confirm=f"The motors will move. {kind.stop_advice}",
        argument=("Slot", min(SLOTS), max(SLOTS)),
    )
    return *kind.actions, run_slot


def _list(devices: Sequence[Device]) -> None:
    for device in devices:
        say(f"{device.name}:")
        for action in _actions_of(device.kind):
            words, notes = [action.key], [f"{action.help}."]
            if action.per_axis:
                words.append("--axis AXIS")
            if action.argument:
                words.append("--value N")
                notes.append("N: {}, from {} to {}.".format(*action.argument))
            if action.moves:
                notes.append("It can move a motor.")
            if action.confirm:
                notes.append("It asks first.")
            say(f"  {' '.join(words):<33} {' '.join(notes)}")


def _find(devices: Sequence[Device], typed: str) -> tuple[Device, Action]:
    key = typed.lower().replace("-", "_")
    offered = [(device, action) for device in devices for action in _actions_of(device.kind)]
    found = {device: action for device, action in offered if action.key == key}
    if not found:
        keys = ", ".join(dict.fromkeys(action.key for _, action in offered))
        raise InputError(f"There is no action {typed!r}.", f"There are: {keys}.")
    device = only_device(list(found), f"able to do {key}")
    return device, found[device]


def _subject(action: Action, device: Device, axis: Axis | None) -> Device | Axis:
    if action.per_axis and not axis:
        raise InputError(f"{action.key} is for one axis.", "Add --axis.")
    if axis and not action.per_axis:
        raise InputError(
            f"{action.key} is for the whole of {device.name}, not one axis.", "Leave --axis out."
        )
    return axis or device


def _value(action: Action, typed: str | None) -> int:
    if action.argument and typed is None:
        raise InputError(f"{action.key} needs --value.", "{}, from {} to {}.".format(*action.argument))
    if typed is not None and not action.argument:
        raise InputError(f"{action.key} takes no value.", "Leave --value out.")
    return 0 if typed is None else action.checked(parse_number(typed))


async def _run_slot(machine: Machine, device: Device, slot: int, *, yes: bool) -> None:
    programs = Programs(machine, device, partial(asking.confirm, yes=yes))
    try:
        await programs.run(slot)
    finally:
        for path in programs.progress.copies if programs.progress else ():
            tell(f"Kept a copy: {path}")
    tell(f"Slot {slot} is running.")


def _report(device: Device, moved: Sequence[Axis]) -> int:
    if trouble := device.snapshot.fault or device.snapshot.problem:
        raise DeviceError(f"{device.name}: {trouble}")
    failed = [axis for axis in moved if axis.state.outcome not in (None, Outcome.ARRIVED)]
    for axis in moved:
        if axis.state.outcome:
            (complain if axis in failed else say)(f"{axis.name}: {ending_text(axis.state, axis.readout)}")
    if moved and not any(axis.state.outcome for axis in moved):  # a program tells nothing of how it ended
        say(f"{device.name} is at rest.")
    return int(bool(failed))
