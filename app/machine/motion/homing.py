"""Homing: a fast approach, back off, a slow approach that must agree with it, and the offset.

Soft limits do not apply, since the switch lies beyond them. The search distance bounds every leg.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from ...base.errors import DeviceError, InputError, StepdeckError, StoppedError
from ...base.log import DONE, log
from ...devices.driver import Move
from ...devices.state import LIMIT_KEYS, AxisState, Outcome
from ..axis import Axis
from ..inputs import read_afresh
from ..points import NamedPoint
from ..position.referencing import recount, take_as_reference
from ..refusals import PlaceRefusal
from ..requests import Request
from ..safety.gate import Permit, moving
from . import braking
from .move_series import MoveSeries, amend

USUAL_SEARCH_STEPS = 200_000
USUAL_BACK_OFF_STEPS = 100
_MOST_BACK_OFFS = 20
_AT_ONCE_STEPS = 1
"""A controller may make this many before it sees a switch that was closed all along."""
_TOLERANCE_FULL_STEPS = 4
_SWITCH_DELAY_S = 0.01
_LAMP_SETTLES_S = 0.5


def search_steps(axis: Axis) -> int:
    return round(axis.scale.length_steps(axis.setup.home_search)) or USUAL_SEARCH_STEPS


def back_off_steps(axis: Axis) -> int:
    return round(axis.scale.length_steps(axis.setup.home_back_off)) or USUAL_BACK_OFF_STEPS


def home(axis: Axis) -> Request[None]:
    return home_all([axis])


def home_all(axes: Iterable[Axis]) -> Request[None]:
    """One at a time, in their homing order. The first that fails ends it."""
    in_order = sorted(axes, key=lambda axis: axis.setup.home_order)

    def check() -> None:
        if not in_order:
            advice = "Say where an axis stands or, if it has a switch, set up its homing."
            raise InputError("No axis has homing set up.", advice)
        for axis in in_order:
            require_possible(axis)

    async def find_homes(permit: Permit) -> None:
        for axis in in_order[1:]:
            axis.stage = "Waiting to be homed"
        for axis in in_order:
            permit.require_valid()
            await _find_home(permit, axis)

    return Request(moving(in_order, "Homing", is_intricate=True, check=check), find_homes)


def require_possible(axis: Axis) -> None:
    if not axis.device.kind.can_stop:
        reason = "This controller cannot be homed from the PC."
    elif axis.setup.homing == "off":
        reason = "Homing is not set up. Say where it stands or, if it has a switch, choose its direction."
    else:
        reason = "" if axis.setup.home_switch else axis.device.driver.homing_obstacle(axis.id, _towards(axis))
    if reason:
        raise InputError(PlaceRefusal.CANNOT_HOME(axis=axis.name, reason=reason))
    for speed in filter(None, (axis.setup.home_fast, axis.setup.home_slow)):
        axis.speed_steps_s(speed)


def _towards(axis: Axis) -> int:
    return (1 if axis.setup.homing == "plus" else -1) * axis.scale.sign


async def _find_home(permit: Permit, axis: Axis) -> None:
    try:
        await _Homing(axis, permit).run()
    except StepdeckError as error:
        outcome = Outcome.STOPPED if isinstance(error, StoppedError) else Outcome.FAULT
        await amend(axis, axis.state, outcome=outcome, note="Homing was not finished.")
        raise
    axis.stage = ""
    log.log(DONE, "%s is homed.", axis.name)


class _Touch(NamedTuple):
    """Where an approach ended, counted towards the switch, and how far short of that it may have met it."""

    at_steps: int
    overrun_steps: float
    is_counted: bool


class _Homing:
    def __init__(self, axis: Axis, permit: Permit) -> None:
        self._axis, self._permit, self._moves = axis, permit, MoveSeries(permit)
        self._towards, self._search_steps = _towards(axis), search_steps(axis)
        self._fast_steps_s = braking.fast_homing_steps_s(axis)
        self._slow_steps_s = braking.slow_homing_steps_s(axis)
        self._back_off_steps = back_off_steps(axis)

    async def run(self) -> None:
        axis, setup = self._axis, self._axis.setup
        await amend(axis, axis.state, homed=False)
        if not (setup.home_switch or setup.home_offset):  # then homing itself leaves it on the switch
            await axis.device.amend(lambda driver: driver.expect_on_switch(axis.id, self._towards))
        if not (first := await self._approach("fast approach", self._search_steps, self._fast_steps_s)):
            first = await self._leave_and_return("fast approach", self._back_off_steps, self._fast_steps_s)
        # The run-up makes it meet the switch always at one speed.
        run_up_steps = braking.overrun_steps(axis, self._slow_steps_s)
        clear_steps = self._back_off_steps + math.ceil(first.overrun_steps + run_up_steps)
        second = await self._leave_and_return("slow approach", clear_steps, self._slow_steps_s)
        self._require_agreement(first, second)
        await self._require_switch_on()
        offset_steps = round(axis.scale.length_steps(setup.home_offset))
        await recount(self._permit, axis, axis.home_steps + offset_steps * self._towards)
        await self._retreat("moving to the offset", offset_steps)
        self._permit.require_valid()
        await take_as_reference(axis)

    async def _leave_and_return(self, leg: str, stride_steps: int, speed_steps_s: float) -> _Touch:
        """It may be deep in the switch, where an earlier move ramped down, so the strides grow."""
        axis = self._axis
        speeds_steps_s = braking.top_speed_steps_s(axis), self._fast_steps_s
        deepest_steps = math.ceil(max(braking.overrun_steps(axis, each) for each in speeds_steps_s))
        most_steps = min(_MOST_BACK_OFFS * self._back_off_steps + deepest_steps, self._search_steps)
        made_steps = 0
        while made_steps < most_steps:
            stride_steps = min(stride_steps, most_steps - made_steps)
            await self._retreat("backing off", stride_steps)
            made_steps += stride_steps
            # With less room it would brake for its target before the switch, and end as if it had met none.
            braking_steps = min(math.ceil(braking.overrun_steps(axis, speed_steps_s)), made_steps)
            bound_steps = min(made_steps + self._back_off_steps + braking_steps, self._search_steps)
            is_clear = not await self._is_still_on_switch()
            if is_clear and (touch := await self._approach(leg, bound_steps, speed_steps_s)):
                return touch
            stride_steps *= 2
        distance = axis.readout.length_text(made_steps)
        raise DeviceError(PlaceRefusal.STUCK_ON_HOME(axis=axis.name, distance=distance))

    async def _approach(self, leg: str, bound_steps: int, speed_steps_s: float) -> _Touch | None:
        """None if the axis was on the switch already."""
        axis, switch = self._axis, self._axis.setup.home_switch
        state = await self._leg(leg, Move(axis.id, bound_steps * self._towards, speed_steps_s, seek=switch))
        made_steps = abs(state.position_steps - state.from_steps)
        if state.outcome is (Outcome.ARRIVED if switch else Outcome.LIMIT):
            if not switch and self._level() is False and state.note:  # some other limit ended it
                raise self._interruption(state)
            overrun_steps = min(braking.overrun_steps(axis, speed_steps_s), made_steps)
            touch = _Touch(state.position_steps * self._towards, overrun_steps, not state.lost)
            return touch if made_steps > _AT_ONCE_STEPS or (switch and state.lost) else None
        if state.outcome is not Outcome.ARRIVED:
            raise self._interruption(state)
        if bound_steps < self._search_steps:
            raise self._doubt("did not find its home switch again where it first met it")
        distance = axis.readout.length_text(bound_steps)
        raise DeviceError(PlaceRefusal.HOME_NOT_FOUND(axis=axis.name, distance=distance))

    def _require_agreement(self, first: _Touch, second: _Touch) -> None:
        axis = self._axis
        usual_steps = _TOLERANCE_FULL_STEPS * axis.microsteps + self._fast_steps_s * _SWITCH_DELAY_S
        tolerance_steps = axis.scale.length_steps(axis.setup.home_tolerance) or usual_steps
        apart_steps = max(
            second.at_steps - second.overrun_steps - first.at_steps,
            first.at_steps - first.overrun_steps - second.at_steps,
        )
        if first.is_counted and second.is_counted and apart_steps > tolerance_steps:
            finding = f"met its home switch at two places, {axis.readout.length_text(apart_steps)} apart"
            raise self._doubt(finding, "If the switch is only coarse, raise Agreement (home_tolerance).")

    async def _require_switch_on(self) -> None:
        """A blip of noise ends an approach just as a switch does, but does not stay."""
        axis = self._axis
        if self._level() is not None:
            settled_at_s = axis.state.read_at_s + _LAMP_SETTLES_S
            await self._permit.until(lambda: axis.state.read_at_s >= settled_at_s)
        if self._level() is False:
            raise self._doubt("stopped as if at its home switch, but the switch is not on")

    async def _is_still_on_switch(self) -> bool:
        """The lamp may date from before a short retreat."""
        if self._level():
            await read_afresh(self._permit, NamedPoint(self._axis, LIMIT_KEYS[self._towards]))
        return bool(self._level())

    def _level(self) -> bool | None:
        """None where the end switch cannot be read, or another switch marks home."""
        return None if self._axis.setup.home_switch else self._axis.state.is_on(LIMIT_KEYS[self._towards])

    async def _retreat(self, leg: str, steps: int) -> None:
        state = await self._leg(leg, Move(self._axis.id, -steps * self._towards, self._fast_steps_s))
        if state.outcome is Outcome.LIMIT and not state.note:
            cause = f"{self._axis.name} cannot get off its home switch, or met the other end switch."
            raise DeviceError(cause, "Check both switches and their wiring.")
        if state.outcome is not Outcome.ARRIVED:
            raise self._interruption(state)

    async def _leg(self, leg: str, move: Move) -> AxisState:
        self._axis.stage = f"Homing: {leg}"
        return (await self._moves.move({self._axis: lambda _state: move}))[self._axis]

    def _doubt(self, finding: str, advice: str = "") -> DeviceError:
        return DeviceError(PlaceRefusal.DOUBTFUL_HOME(axis=self._axis.name, finding=finding, advice=advice))

    def _interruption(self, state: AxisState) -> StepdeckError:
        if state.outcome is Outcome.STOPPED and not state.note:
            return StoppedError()
        return DeviceError(PlaceRefusal.HOMING_INTERRUPTED(axis=self._axis.name, note=state.note))
