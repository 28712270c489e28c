"""The keys that say where an axis is: Zero, Preset, ½ and ABS/INC; and Home, or its place as measured."""

import asyncio
from collections.abc import Sequence
from typing import NamedTuple

from ..base.messages import Message
from ..machine.axis import Axis
from ..machine.machine import Machine
from ..machine.motion import homing
from ..machine.position import work_zeros
from ..machine.position.referencing import set_machine_position, telling_needs
from ..machine.position.units import Number
from ..machine.safety.gate import Needs


class Zeroing(NamedTuple):
    """None of this moves anything."""

    machine: Machine
    axis: Axis

    def preset(self, shown: Number = 0) -> asyncio.Task[None]:
        return self.machine.start(work_zeros.preset(self.axis, shown))

    def halve(self) -> asyncio.Task[None]:
        return self.machine.start(work_zeros.halve(self.axis))

    def obstacle(self) -> Message | None:
        return self.machine.obstacle(work_zeros.halve(self.axis))

    @property
    def shows_inc(self) -> bool:
        return self.axis.count_state.shows_inc

    def switch_inc(self) -> None:
        work_zeros.show_inc(self.axis, not self.shows_inc)

    def require_tellable(self) -> None:
        """Before the operator is sent to measure where the axis stands."""
        self.machine.gate.require(telling_needs(self.axis))

    def tell(self, position: Number) -> asyncio.Task[None]:
        """The machine position, in the unit shown."""
        return self.machine.start(
            set_machine_position(self.axis, self.axis.machine_readout.distance(position))
        )


def with_home_switch(axes: Sequence[Axis]) -> list[Axis]:
    return [axis for axis in axes if axis.has_home_switch]


def home_obstacle(machine: Machine, axes: Sequence[Axis]) -> Message | None:
    """Home finds the switches of those that have one. If none has, it asks where they stand."""
    homed = with_home_switch(axes)
    return machine.obstacle(homing.home_all(homed) if homed else Needs(axes=axes, behind_pin=True))
