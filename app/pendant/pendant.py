"""From a pendant's readings to jogs, steps, Next and Stop. It is one more client of the gate."""

import asyncio
from collections.abc import Callable

from ..base.errors import InputError
from ..base.log import log
from ..base.names import named
from ..machine.axis import Axis
from ..machine.machine import Machine
from ..machine.motion import moves
from ..machine.motion.move_series import MoveResult
from ..machine.workspace import operate_screen
from ..session.jogging import Jogging
from .controls import PendantReading, Role
from .grip import LONGEST_SILENCE_S, Grip, Push
from .mapping import PendantMapping

JOG_SPEED_SHARES = (0.05, 0.2, 0.5, 1.0)
"""For each step size, since none of the controllers can change speed smoothly in mid-move."""
_CHOICES = {
    Role.NEXT_AXIS: (1, 0),
    Role.PREVIOUS_AXIS: (-1, 0),
    Role.LARGER_STEP: (0, 1),
    Role.SMALLER_STEP: (0, -1),
}


class Pendant:
    def __init__(
        self,
        machine: Machine,
        mapping: PendantMapping,
        stop_all: Callable[[], object],
        press_next: Callable[[], object],
    ) -> None:
        self.mapping, self.grip = mapping, Grip(mapping)
        self.jogging = Jogging(machine)
        self._machine, self._stop_all, self._press_next = machine, stop_all, press_next
        self._chosen: Axis | None = None
        self._down: set[str] = set()
        self._circumstances: object = None

    @property
    def axes(self) -> list[Axis]:
        """Those that the screen offers, and that a dead-man can stop."""
        machine = self._machine
        offered = operate_screen.shown_axes(machine) if machine.operator_mode else machine.axes
        return [axis for axis in offered if axis.device.kind.can_stop]

    @property
    def axis(self) -> Axis | None:
        """The chosen one."""
        axes = self.axes
        return self._chosen if self._chosen in axes else next(iter(axes), None)

    def choose(self, axis: Axis) -> None:
        if axis in self.axes and axis is not self.axis:
            self.let_go()
            self._chosen = axis

    def let_go(self) -> None:
        """Stop what the pendant moves. Nothing more starts until the dead-man is pressed afresh."""
        self.grip.let_go()
        self.jogging.let_go()

    def follow(self, reading: PendantReading | None, now_s: float, *, may_move: bool = True) -> object:
        """Call it many times a second: a jog's lease is renewed only here. None is a pendant that has gone.

        It returns whatever work it started, or raises the reason why that was refused.
        """
        pressed = self._newly_pressed(reading)
        if Role.STOP in pressed:
            self.let_go()
            return self._stop_all()
        machine = self._machine
        circumstances = (reading and reading.source, machine.operator_mode, machine.display.unit, self.axes)
        if circumstances != self._circumstances or not (reading and may_move):
            self._circumstances = circumstances
            self.let_go()
            return None
        push = self.grip.follow(reading, now_s)
        self._keep_or_stop_motion()
        if choices := pressed & _CHOICES.keys():
            self._change_choice(*_CHOICES[min(choices)])
        elif push:
            return self._start(push)
        elif Role.NEXT in pressed and self.grip.is_ready:
            return self._press_next()
        elif Role.NEXT in pressed:
            raise InputError("Next needs the dead-man.", "Hold that first, and leave the rest alone.")
        return None

    def _newly_pressed(self, reading: PendantReading | None) -> set[Role]:
        duties = self.mapping.duties
        before, self._down = self._down, {key for key in duties if reading and reading.is_down(key)}
        stops = set(self.mapping.keys_for(Role.STOP))
        brief = reading.tapped & stops if reading else set()  # only a stop may act after it is let go
        return {duties[key].role for key in (self._down - before) | brief}

    def _change_choice(self, axis_change: int, step_change: int) -> None:
        self.jogging.let_go()
        if self.grip.off_centre:
            self.let_go()
        if axis := self.axis:
            axes = self.axes
            self._chosen = axes[(axes.index(axis) + axis_change) % len(axes)]
        self.jogging.choose_size(self.jogging.size_number + step_change)

    def _start(self, push: Push) -> asyncio.Task[MoveResult]:
        duty = self.mapping.duties[push.key]
        axis = (
            next(iter(named(self.axes, duty.axis, lambda axis: axis.name)), None) if duty.axis else self.axis
        )
        if not axis:
            raise InputError(f"The pendant has no axis {f'{duty.axis!r} ' if duty.axis else ''}to move here.")
        if step := self.jogging.motion:
            raise InputError(f"{step.axis.name} is still moving.", "Wait, or let go of the dead-man.")
        direction = -push.direction if duty.is_reversed else push.direction
        if duty.role is Role.JOG:
            return self.jogging.hold(axis, direction, JOG_SPEED_SHARES[self.jogging.size_number])
        return self.jogging.step(axis, direction)

    def _keep_or_stop_motion(self) -> None:
        if not (motion := self.jogging.motion):
            return
        if self.grip.fell_silent:
            log.warning(
                "The gamepad gave no sign of life for %g s, so the jog was stopped.", LONGEST_SILENCE_S
            )
        if not self.grip.is_held or (motion.is_hold and not self.grip.push):
            self.jogging.let_go()
        elif motion.is_hold:
            moves.renew_jog(motion.axis)
