"""What the panel remembers of one motor: the rest of its move, and the switch that it may be sitting on."""

import math

from ..driver import Move
from . import rates
from .rates import Part
from .settings import MotorSettings

_AT_ONCE_STEPS = 1
_SIDES = {"unknown": 0, "minus": -1, "plus": 1}


class Motor:
    def __init__(self, settings: MotorSettings) -> None:
        self.settings = settings
        """Those in force, which do not change during a move."""
        self._released = self._was_released = False
        self.steps_left: float = 0
        self.position_steps = 0
        """Where the present part of the move began."""
        self._direction = 1
        self._speed_steps_s = 1.0
        self._switch_side = 0
        self._leave_steps = 0
        self._leaving = False
        self._is_as_found = True
        """It has met no switch, and made no free move, since connecting or a fault."""

    @property
    def holds(self) -> bool | None:
        """None leaves it as the board has it. Once Disable has wiped that, holding drops no load."""
        if self._released:
            return False
        if self.settings.hold == "leave":
            return True if self._was_released else None
        return self.settings.hold == "on"

    def set_released(self, released: bool) -> None:
        self._released = released
        self._was_released |= released

    def plan(self, move: Move, position_steps: int, *, counts_every_step: bool) -> None:
        """Where a trip would cost the position, it backs off a known switch without trying the input."""
        if self._is_as_found and (side := _SIDES[self.settings.closed_switch]):
            self.expect_switch(side)
        if not counts_every_step and self._switch_side == -move.direction and self._leave_steps > 0:
            self._leaving = True
        self._direction, self._speed_steps_s = move.direction, move.speed_steps_s
        self.steps_left = math.inf if move.endless else abs(move.steps)
        self.position_steps = position_steps

    def next_part(self) -> Part:
        steps = min(self.steps_left, self._leave_steps) if self._leaving else self.steps_left
        part = rates.next_part(self._direction, steps, self._speed_steps_s, self.settings)
        return part._replace(leaving=self._leaving)

    def expect_switch(self, direction: int) -> None:
        """If the input is closed and its side is not known, take it for the switch met in this direction."""
        if not self._switch_side and not self._leaving:
            declared = _SIDES[self.settings.closed_switch] if self._is_as_found else 0
            self._switch_side, self._leave_steps = declared or direction, self.settings.leave_steps
            self._is_as_found = False

    def is_stuck_behind(self) -> bool:
        """The switch that it backed off is still closed, and may be ignored no further."""
        return self._switch_side == -self._direction

    def allow_leaving(self) -> None:
        """For a switch whose side is not known: the operator chooses the way."""
        self._switch_side, self._leave_steps = 0, self.settings.leave_steps
        self._leaving, self._is_as_found = self._leave_steps > 0, False

    def forget_switch(self) -> None:
        self._switch_side, self._leave_steps, self._leaving = 0, 0, False
        self._is_as_found = True

    def account(self, made_steps: int, tripped: bool) -> bool:
        """Book a part. True if a limit ends the move; the switch just met, still closed behind, does not."""
        self.position_steps += made_steps * self._direction
        self.steps_left -= made_steps
        at_once = made_steps <= _AT_ONCE_STEPS
        if self._leaving:
            self._leaving = False
            self._leave_steps -= made_steps
        elif tripped and not at_once:
            self._switch_side, self._leave_steps = self._direction, self.settings.leave_steps
        elif tripped and self._switch_side == -self._direction and self._leave_steps > 0:
            self._leaving = True
            return False
        elif not at_once:
            self.forget_switch()
        self._is_as_found &= at_once
        return tripped

    def end_move(self) -> None:
        self.steps_left, self._leaving = 0, False
