"""Asking where an axis with no home switch stands."""

from collections.abc import Sequence

from PySide6.QtWidgets import QWidget

from ...base.numbers import plain
from ...machine.axis import Axis
from ...machine.machine import Machine
from ...machine.position import saved_positions
from ...session.zeroing import Zeroing
from .dialogs import ask_field
from .number_field import NumberField


async def say_where_it_stands(parent: QWidget, machine: Machine, axis: Axis) -> None:
    """The last known place is offered. Nothing else is, as a count that began anywhere proves nothing."""
    zeroing = Zeroing(machine, axis)
    zeroing.require_tellable()
    readout, last_steps = axis.machine_readout, axis.last_known_steps
    offered = "" if last_steps is None else plain(readout.value(last_steps), readout.scale.decimals)
    offer = "" if last_steps is None else f" It was last known to be at {readout.text(last_steps)}."
    text = (
        f"No home switch is set up for {axis.name}, so measure where it is, and type that.{offer} Its "
        "limits, saved positions and cut lists count from this. Nothing moves."
    )
    title = f"Where does {axis.name} stand?"
    field = NumberField(title, text, readout.unit)
    field.setText(offered)
    telling = await ask_field(parent, title, text, field, lambda: zeroing.tell(field.value()), "It is there")
    if telling:
        await telling


def untold(axes: Sequence[Axis]) -> list[Axis]:
    """Those that must be told where they stand, before anything can count from home."""
    return [
        axis for axis in axes if axis.device.is_online and not (axis.has_home_switch or axis.is_referenced)
    ]


async def make_savable(parent: QWidget, machine: Machine, axes: Sequence[Axis]) -> None:
    """Ask for what a saved position needs, or raise what is still in the way."""
    for axis in axes:
        if untold([axis]):
            await say_where_it_stands(parent, machine, axis)
        saved_positions.require_savable(axis)
