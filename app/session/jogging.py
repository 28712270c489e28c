"""Moves by hand, from any set of jog keys, a pendant or a keypad, and their refusals."""

import asyncio
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from ..base.log import DONE, log
from ..base.messages import Code, Message
from ..machine.axis import Axis
from ..machine.machine import Machine
from ..machine.motion import moves
from ..machine.motion.move_series import MoveResult
from ..machine.position import work_zeros
from ..machine.safety.gate import moving

SIZE_COUNT = 4
_USUAL_SIZE = 1


class Motion(NamedTuple):
    axis: Axis
    task: asyncio.Task[MoveResult]
    is_hold: bool


class Jogging:
    def __init__(self, machine: Machine) -> None:
        self.axes: tuple[Axis, ...] = ()
        """The keys move these by the same distance."""
        self.size_number = _USUAL_SIZE
        self._machine = machine
        self._size_numbers: dict[tuple[Axis, ...], int] = {}
        self._motion: Motion | None = None

    @property
    def motion(self) -> Motion | None:
        """What was started here, while it lasts."""
        return self._motion if self._motion and not self._motion.task.done() else None

    def use_axes(self, axes: tuple[Axis, ...]) -> None:
        """Each set of axes keeps its own size, since on another the same key can be ten times as far."""
        self._size_numbers[self.axes] = self.size_number
        self.axes, self.size_number = axes, self._size_numbers.get(axes, _USUAL_SIZE)

    def choose_size(self, number: int) -> None:
        self.size_number = min(max(number, 0), SIZE_COUNT - 1)

    def sizes(self, axis: Axis) -> tuple[Fraction, ...]:
        """They are in the unit shown."""
        return max(each.readout.jog_sizes() for each in {axis, *self.axes})

    def step(self, axis: Axis, direction: int) -> asyncio.Task[MoveResult]:
        request = moves.move_by_hand(axis, direction * self.sizes(axis)[self.size_number])
        self._motion = Motion(axis, self._machine.start(request), is_hold=False)
        return self._motion.task

    def hold(self, axis: Axis, direction: int, speed_share: float = 1.0) -> asyncio.Task[MoveResult]:
        """The caller keeps calling `moves.renew_jog`, and stops the axis on release."""
        request = moves.jog(axis, direction, speed_share)
        self._motion = Motion(axis, self._machine.start(request), is_hold=True)
        return self._motion.task

    def let_go(self) -> None:
        motion, self._motion = self.motion, None
        if motion:
            self._machine.stop([motion.axis])

    def stop(self) -> asyncio.Task[bool]:
        return self._machine.stop(self.axes)

    def obstacles(self, axis: Axis) -> tuple[Message | None, Message | None]:
        """To a step, and to a hold. A hold is not in its own way, since disabling its key would end it."""
        if self.motion and self.motion.axis is axis:
            return None, None
        to_step = self._machine.obstacle(moving([axis], "Moving"))
        return to_step, to_step if axis.device.kind.can_stop else self._machine.obstacle(moves.jog(axis, 1))

    def stop_obstacle(self) -> str:
        kinds = [axis.device.kind for axis in self.axes]
        return kinds[0].stop_advice if kinds and not any(kind.can_stop for kind in kinds) else ""


class HandNews(Code):
    SPEED = "{axis}: the next move by hand is at {speed}."


class TypedMoves(NamedTuple):
    """The numbers are in the unit shown, and the moves go at the hand speed."""

    machine: Machine
    axis: Axis

    def go_to(self, shown: Fraction) -> asyncio.Task[MoveResult]:
        return self.machine.start(work_zeros.go_to(self.axis, shown))

    def move_by(self, distance: Fraction) -> asyncio.Task[MoveResult]:
        return self.machine.start(moves.move_by_hand(self.axis, distance))

    def obstacles(self) -> tuple[Message | None, Message | None]:
        """The first is to Go to, and the second to Move by."""
        axis, obstacle = self.axis, self.machine.obstacle
        here = axis.readout.value(axis.state.position_steps)
        return obstacle(work_zeros.go_to(axis, here)), obstacle(moves.move_by(axis, 0))

    def set_speed(self, speed: Fraction | None) -> None:
        """None is the axis's usual speed."""
        self.axis.set_hand_speed(None if speed is None else self.axis.readout.distance(speed))
        log.log(DONE, "%s", HandNews.SPEED(axis=self.axis.name, speed=moves.hand_speed_text(self.axis)))


def pad_axes(axis: Axis, shown: Sequence[Axis]) -> tuple[Axis, ...]:
    """X and Y, if it is one of a pair such as "Table X" and "Table Y", or of the only two. Else itself."""
    straight = [each for each in shown if not each.setup.rotary and each.setup.unit == axis.setup.unit]
    by_name = {each.name.casefold(): each for each in straight}
    name = axis.name.casefold()
    pair = tuple(by_name.get(re.sub(r"\b[xy]\b", letter, name)) for letter in "xy")
    if pair[0] and pair[1] and pair[0] is not pair[1]:
        return pair[0], pair[1]
    return tuple(straight) if len(shown) == len(straight) == 2 else (axis,)
