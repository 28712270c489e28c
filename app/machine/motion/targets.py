"""From an amount to a step, and whether the axis may go there. It is all arithmetic, for any thread."""

import math
from fractions import Fraction
from typing import NamedTuple

from ...base.errors import DeviceError, InputError
from ...base.messages import Message
from ...base.numbers import plain
from ...devices.state import AxisState
from ..axis import Axis, Origin
from ..position import units
from ..position.datum import switch_position
from ..position.readouts import Readout
from ..position.units import Number, Scale
from ..refusals import PlaceRefusal


def how_to_reference(axis: Axis) -> str:
    return "Home it" if axis.has_home_switch else "Say where it stands"


def unreferenced(axis: Axis, why: str = "") -> Message:
    """`why` goes on from "X is not homed", and so begins with a comma."""
    word, way_out = "homed" if axis.has_home_switch else "referenced", how_to_reference(axis)
    return PlaceRefusal.NOT_REFERENCED(axis=axis.name, referenced=word, why=why, way_out=way_out)


def lost_position_error(axis: Axis) -> DeviceError:
    return DeviceError(PlaceRefusal.POSITION_UNKNOWN(axis=axis.name, way_out=how_to_reference(axis)))


def require_whole_steps(axis: Axis, amount: Number) -> None:
    if axis.setup.unit == "steps" and units.exact(amount).denominator != 1:
        raise InputError(f"{axis.name} moves in whole steps, not {plain(amount)}.")


def require_within_limits(
    axis: Axis, steps: int, readout: Readout, verb: str = "go to", slack: float = 0
) -> None:
    """It may be homed or not. `slack` is the share of its travel by which `steps` may lie outside."""
    if soft := units.soft_range_steps(axis.setup, axis.scale):
        margin_steps = (soft[1] - soft[0]) * slack
        if not soft[0] - margin_steps <= steps <= soft[1] + margin_steps:
            place, limits = readout.text(steps), readout.range_text(soft)
            refusal = PlaceRefusal.BEYOND_SOFT_LIMITS(axis=axis.name, verb=verb, place=place, limits=limits)
            raise InputError(refusal)


class MoveStart(NamedTuple):
    """An axis as it is at one moment: when the gate looks, or when its move is about to start."""

    axis: Axis
    state: AxisState
    is_homed_first: bool = False
    """The state is one that homing will bring about."""

    @property
    def scale(self) -> Scale:
        return units.scale_of(self.axis.setup, self.state.microsteps)

    @property
    def is_referenced(self) -> bool:
        return self.is_homed_first or self.axis.is_referenced_in(self.state)

    @property
    def is_feeling_its_way(self) -> bool:
        """Nobody knows yet where its ends are, so it goes slowly instead."""
        return self.axis.needs_reference() and not self.is_referenced

    def require_known(self, origin: Origin) -> None:
        """Places that count from there can be found."""
        if self.state.lost:
            raise lost_position_error(self.axis)
        if self.axis.needs_reference(origin) and not self.is_referenced:
            raise DeviceError(unreferenced(self.axis))

    def allowed_steps(self) -> tuple[int, int]:
        """Where the axis may go. From outside its soft limits, that includes all the way back in."""
        most, here = self.axis.device.kind.max_steps, self.state.position_steps
        low, high = units.soft_range_steps(self.axis.setup, self.scale) or (-most, most)
        if self.axis.setup.soft_limits and not self.is_referenced:  # wherever it is, it has no more room
            low, high = here - (high - low), here + (high - low)
        return min(max(low, -most), here), max(min(high, most), here)

    def _allowed_end_steps(self, direction: int) -> int:
        """The direction is as the operator counts."""
        low, high = self.allowed_steps()
        return high if direction * self.scale.sign > 0 else low

    def require_allowed(self, target_steps: int) -> None:
        low, high = self.allowed_steps()
        if low <= target_steps <= high:
            return
        axis, readout, here = self.axis, self.axis.readout._replace(wraps=False), self.state.position_steps
        if axis.setup.soft_limits and self.is_referenced:
            require_within_limits(axis, target_steps, readout)
        elif axis.setup.soft_limits:
            distance, travel = readout.length_text(target_steps - here), readout.length_text(high - here)
            raise InputError(
                PlaceRefusal.LONGER_THAN_TRAVEL(axis=axis.name, distance=distance, travel=travel)
            )
        place, ends = readout.text(target_steps), readout.range_text((low, high))
        raise InputError(f"{axis.name} cannot go to {place}.", f"Its range is {ends}.")

    def room_steps(self, direction: int) -> int:
        room = self._allowed_end_steps(direction) - self.state.position_steps
        if not room:
            raise InputError(PlaceRefusal.AT_SOFT_LIMIT(axis=self.axis.name))
        return room

    def exact_steps(self) -> Fraction:
        """Where it was last sent, before rounding, if it is still there."""
        wanted, here = self.axis.count_state.wanted, self.state.position_steps
        steps = Fraction(here) if wanted is None else wanted * self.state.microsteps
        return steps if abs(steps - here) <= Fraction(1, 2) else Fraction(here)

    def target_steps(self, amount: Number, *, relative: bool) -> Fraction:
        axis, steps = self.axis, self.scale.to_steps(amount)
        if relative:
            require_whole_steps(axis, amount)
            return self.exact_steps() + steps
        return self._within_a_turn(steps) if axis.setup.rotary else units.snapped(steps)

    def _within_a_turn(self, steps: Fraction) -> Fraction:
        turn, here = self.scale.length_steps(360), self.state.position_steps
        nearest = steps + turn * math.floor((here - steps) / turn + Fraction(1, 2))
        way = {"short": 0, "plus": 1, "minus": -1}[self.axis.setup.rotary_way] * self.scale.sign
        return nearest + way * turn if (round(nearest) - here) * way < 0 else nearest

    def backlash_turn_steps(self, goal_steps: int) -> tuple[int, str]:
        """Where a move turns round to take up backlash, and a sentence if that is not far enough."""
        scale, setup = self.scale, self.axis.setup
        wanted_steps = round(scale.length_steps(setup.backlash))
        if not wanted_steps or (goal_steps - self.state.position_steps) * scale.sign >= 0:
            return goal_steps, ""
        rooms = {"the soft limit": abs(self._allowed_end_steps(-1) - goal_steps)}
        if setup.homing == "minus" and self.is_referenced and not (setup.home_switch or setup.rotary):
            switch_steps = scale.to_steps(switch_position(setup))
            # A full step short of it, since a switch does not trip at quite the same place each time.
            room_steps = (goal_steps - switch_steps) * scale.sign - self.state.microsteps
            rooms["the home switch"] = math.floor(room_steps)
        obstacle = min(rooms, key=rooms.__getitem__)
        taken_steps = max(min(wanted_steps, rooms[obstacle]), 0)
        how_much = "only partly" if taken_steps else "not"
        note = f"The backlash was {how_much} taken up, as {obstacle} is in the way."
        return goal_steps - taken_steps * scale.sign, note if taken_steps < wanted_steps else ""
