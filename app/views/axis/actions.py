"""What the More menus offer: the rarer things that an axis or its controller can do."""

from functools import partial

from PySide6.QtWidgets import QMenu, QWidget

from app.base.errors import InputError
from app.base.log import DONE, log
from app.base.numbers import plain
from app.devices.kind import Action
from app.devices.machine import homing, moves
from app.devices.machine.axis import Axis
from app.devices.machine.device import Device
from app.views.dialogs import ask, ask_text
from app.views.menus import add_action, set_action_unavailable
from app.views.number_field import ask_number

_WAYS = ((-1, "minus"), (1, "plus"))


def fill_axis_menu(menu: QMenu, page: QWidget, axis: Axis, *, operator_mode: bool) -> None:
    kind = axis.device.kind
    obstacle = "It is moving." if axis.is_busy else axis.obstacle()
    entries = []
    for direction, word in _WAYS if kind.can_run else ():
        run = partial(_run, page, axis, direction, word)
        entries.append(add_action(menu, f"Run towards {word}…", "Keep going until stopped", run))
    for switch, name in kind.seeks.items():
        for direction, word in _WAYS:
            seek = partial(moves.seek, axis, switch, direction, homing.search_steps(axis))
            text = f"Run to the {name.lower()}, towards {word}"
            entries.append(add_action(menu, text, "It gives up after the homing search distance", seek))
    for entry in entries:
        set_action_unavailable(entry, obstacle)
    menu.addSeparator()
    add_action(
        menu, "Set position…", "Call the present place by another number", partial(_set_position, page, axis)
    )
    menu.addSeparator()
    add_declared_actions(menu, page, axis.device, axis, operator_mode=operator_mode)


def add_declared_actions(
    menu: QMenu, page: QWidget, device: Device, axis: Axis | None, *, operator_mode: bool
) -> None:
    for action in device.kind.actions:
        if action.per_axis == (axis is not None) and not (action.setup_only and operator_mode):
            add_action(menu, action.label, action.help, partial(_act, page, device, axis, action))


async def _run(page: QWidget, axis: Axis, direction: int, word: str) -> None:
    end = (
        "at its soft limit"
        if axis.setup.soft_limits
        else "at a limit switch. It keeps running if this PC fails"
    )
    speed = axis.obtained_speed_text()
    text = f"{axis.name} will run towards {word} at {speed}, and stops only when told or {end}."
    if await ask(page, "Run", f"{text} {axis.device.kind.stop_advice}", ["Run"]):
        await moves.run(axis, direction)


async def _set_position(page: QWidget, axis: Axis) -> None:
    text = f"What is the present place of {axis.name} to be called? Nothing moves."
    position = await ask_number(page, "Set position", text, axis.scale.unit, plain(axis.position))
    if position is not None:
        await axis.set_position(position)


async def _act(page: QWidget, device: Device, axis: Axis | None, action: Action) -> None:
    title, value = action.label.rstrip("…"), 0
    if action.argument:
        number = await ask_number(page, title, "{}, from {} to {}:".format(*action.argument))
        if number is None:
            return
        if number.denominator != 1:
            raise InputError(f"{action.argument[0]} must be a whole number.")
        value = int(number)
    if word := action.typed_confirmation:
        typed = await ask_text(page, title, f"{action.confirm}\n\nType {word} to go on.")
        if typed is None:
            return
        if typed.strip() != word:
            raise InputError(f"{word} was not typed, so nothing was sent.")
    elif action.confirm and not await ask(page, f"{title}: {(axis or device).name}", action.confirm, [title]):
        return
    if said := await device.act(action, axis, value):
        log.log(DONE, "%s: %s", (axis or device).name, said)
