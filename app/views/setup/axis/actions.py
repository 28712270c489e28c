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
    kind, bound_steps = axis.device.kind, homing.search_steps(axis)

    def offer(title: str, tip: str, request: Request[MoveResult], how_far: str) -> None:
        async def run() -> None:
            text = f"{axis.name} will run at {axis.obtained_speed_text()}, {how_far}"
            if await ask(page, title, text, ["Run"]):
                await machine.start(request)

        set_action_unavailable(add_action(menu, f"{title}…", tip, run), machine.obstacle(request))

    end = "its soft limit" if axis.setup.soft_limits else "a limit switch. It keeps running if this PC fails"
    for direction, word in _WAYS if kind.can_run else ():
        how_far = f"and stops only when told or at {end}. {kind.stop_advice}"
        offer(f"Run towards {word}", "Keep going until stopped", moves.run(axis, direction), how_far)
    for switch, name in kind.seeks.items():
        for direction, word in _WAYS:
            offer(
                f"Run to the {name.lower()}, towards {word}",
                "It gives up after the homing search distance",
                moves.seek(axis, switch, direction, bound_steps),
                f"to the switch, for at most {axis.readout.length_text(bound_steps)}.",
            )
    menu.addSeparator()
    add_declared_actions(menu, page, machine, axis)


def add_declared_actions(menu: QMenu, page: QWidget, machine: Machine, subject: Device | Axis) -> None:
    is_axis = isinstance(subject, Axis)
    for action in (subject.device if isinstance(subject, Axis) else subject).kind.actions:
        if action.per_axis == is_axis and not (action.setup_only and machine.operator_mode):
            entry = add_action(menu, action.label, action.help, partial(_act, page, machine, subject, action))
            set_action_unavailable(entry, machine.obstacle(actions.act(action, subject)))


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
