"""`stepdeck home`."""

import argparse

from ..base.errors import InputError
from ..base.numbers import parse_amount
from ..machine.axis_status import reference_of
from ..machine.motion import homing
from ..machine.position.referencing import set_machine_position
from ..session.session import Session
from .motion import position_json
from .printing import say, say_json


async def home(session: Session, arguments: argparse.Namespace) -> int:
    machine = session.machine
    axes = list(dict.fromkeys(map(machine.axis, arguments.axis)))
    if arguments.at is None:
        chosen = (axis for axis in machine.possible_axes if axis.device in machine.chosen_devices)
        axes = axes or [axis for axis in chosen if axis.has_home_switch]
        for axis in axes:
            if not axis.has_home_switch:
                raise InputError(f"{axis.name} has no homing set up.", "Say where it stands, with --at N.")
        request = homing.home_all(axes)
    elif len(axes) == 1:
        position = parse_amount(arguments.at, axes[0].setup.unit, arithmetic=True)
        request = set_machine_position(axes[0], position, is_kept=True)
    else:
        raise InputError("--at is for one axis.", "Name it with --axis.")
    request.check()  # No port has been touched yet.
    await session.connect(dict.fromkeys(axis.device for axis in axes))
    await machine.start(request)
    if arguments.json:
        say_json({"axes": [{"name": axis.name, **position_json(axis)} for axis in axes]})
    for axis in () if arguments.json else axes:
        place = axis.machine_readout.text(axis.state.position_steps)
        say(f"{axis.name} is {reference_of(axis).text}, at {place}.")
    return 0
