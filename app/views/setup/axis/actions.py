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
from ....session import confirmations
from ...input.jog_frame import WAY_WORDS
from ...widgets.dialogs import ask, ask_field, ask_text, put
from ...widgets.menus import add_action, set_action_unavailable
from ...widgets.number_field import NumberField


def fill_axis_menu(menu: QMenu, page: QWidget, machine: Machine, axis: Axis) -> None:
    def offer(title: str, request: Request[MoveResult], *, to_switch: bool) -> None:
        async def run() -> None:
            if await put(page, confirmations.of_run(axis, title, to_switch=to_switch)):
                await machine.start(request)

        tip = "It gives up after the homing search distance" if to_switch else "Keep going until stopped"
        set_action_unavailable(add_action(menu, f"{title}…", tip, run), machine.obstacle(request))

    for direction, word in WAY_WORDS.items() if axis.device.kind.can_run else ():
        offer(f"Run towards {word}", moves.run(axis, direction), to_switch=False)
    for switch, name in axis.device.kind.seeks.items():
        for direction, word in WAY_WORDS.items():
            seeking = moves.seek(axis, switch, direction, homing.search_steps(axis))
            offer(f"Run to the {name.lower()}, towards {word}", seeking, to_switch=True)
    menu.addSeparator()
    add_declared_actions(menu, page, machine, axis)


def add_declared_actions(menu: QMenu, page: QWidget, machine: Machine, subject: Device | Axis) -> None:
    is_axis = isinstance(subject, Axis)
    for action in (subject.device if isinstance(subject, Axis) else subject).kind.actions:
        if action.per_axis == is_axis and not (action.setup_only and machine.operator_mode):
            entry = add_action(menu, action.label, action.help, partial(_act, page, machine, subject, action))
            set_action_unavailable(entry, machine.obstacle(actions.act(action, subject)))


async def _act(page: QWidget, machine: Machine, subject: Device | Axis, action: Action) -> None:
    title = action.label.rstrip("…")
    value: int | None = 0
    if action.argument:
        text = "{}, from {} to {}:".format(*action.argument)
        field = NumberField(title, text)
        value = await ask_field(page, title, text, field, lambda: action.checked(field.value()), title)
        if value is None:
            return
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
