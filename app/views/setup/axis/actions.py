"""What the More menus offer: the rarer things that an axis or its controller can do."""

from functools import partial

from PySide6.QtWidgets import QMenu, QWidget

from ....base.errors import InputError
from ....base.log import DONE, log
from ....devices.kind import Action
from ....machine import actions
from ....machine.axis import Axis
from ....machine.device import Device
from ....machine.machine import Machine
from ....machine.motion import homing, moves
from ....machine.motion.move_series import MoveResult
from ....machine.requests import Request
from ...widgets.dialogs import ask, ask_field, ask_text
from ...widgets.menus import add_action, set_action_unavailable
from ...widgets.number_field import NumberField

_WAYS = ((-1, "minus"), (1, "plus"))


def fill_axis_menu(menu: QMenu, page: QWidget, machine: Machine, axis: Axis) -> None:
    kind = axis.device.kind
    for direction, word in _WAYS if kind.can_run else ():
        request = moves.run(axis, direction)
        run = partial(_run, page, machine, axis, request, word)
        entry = add_action(menu, f"Run towards {word}…", "Keep going until stopped", run)
        set_action_unavailable(entry, machine.obstacle(request))
    for switch, name in kind.seeks.items():
        for direction, word in _WAYS:
            text = f"Run to the {name.lower()}, towards {word}"
            request = moves.seek(axis, switch, direction, homing.search_steps(axis))
            seek = partial(_seek, page, machine, axis, request, text)
            entry = add_action(menu, f"{text}…", "It gives up after the homing search distance", seek)
            set_action_unavailable(entry, machine.obstacle(request))
    menu.addSeparator()
    add_declared_actions(menu, page, machine, axis)


def add_declared_actions(menu: QMenu, page: QWidget, machine: Machine, subject: Device | Axis) -> None:
    is_axis = isinstance(subject, Axis)
    for action in (subject.device if isinstance(subject, Axis) else subject).kind.actions:
        if action.per_axis == is_axis and not (action.setup_only and machine.operator_mode):
            entry = add_action(menu, action.label, action.help, partial(_act, page, machine, subject, action))
            set_action_unavailable(entry, machine.obstacle(actions.act(action, subject)))


async def _run(page: QWidget, machine: Machine, axis: Axis, request: Request[MoveResult], word: str) -> None:
    end = (
        "at its soft limit"
        if axis.setup.soft_limits
        else "at a limit switch. It keeps running if this PC fails"
    )
    speed = axis.obtained_speed_text()
    text = f"{axis.name} will run towards {word} at {speed}, and stops only when told or {end}."
    if await ask(page, "Run", f"{text} {axis.device.kind.stop_advice}", ["Run"]):
        await machine.start(request)


async def _seek(
    page: QWidget, machine: Machine, axis: Axis, request: Request[MoveResult], title: str
) -> None:
    bound_steps = homing.search_steps(axis)
    bound = axis.readout.length_text(bound_steps)
    text = f"{axis.name} will run at {axis.obtained_speed_text()} to the switch, for at most {bound}."
    if await ask(page, title, text, ["Run"]):
        await machine.start(request)


async def _act(page: QWidget, machine: Machine, subject: Device | Axis, action: Action) -> None:
    title, value = action.label.rstrip("…"), 0
    if action.argument:
        text = "{}, from {} to {}:".format(*action.argument)
        field = NumberField(title, text)
        number = await ask_field(page, title, text, field, lambda: action.checked(field.value()), title)
        if number is None:
            return
        value = number
    if word := action.typed_confirmation:
        typed = await ask_text(page, title, f"{action.confirm}\n\nType {word} to go on.")
        if typed is None:
            return
        if typed.strip() != word:
            raise InputError(f"{word} was not typed, so nothing was sent.")
    elif action.confirm and not await ask(page, f"{title}: {subject.name}", action.confirm, [title]):
        return
    if said := await machine.start(actions.act(action, subject, value)):
        log.log(DONE, "%s: %s", subject.name, said)
