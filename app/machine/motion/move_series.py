"""Moves under one permit: starting each from the freshest state, and saying how it ended."""

import logging
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from msgspec.structs import replace

from ...base.log import log
from ...base.messages import Code
from ...devices.driver import AnyDriver, Move
from ...devices.state import AxisState, Outcome
from ..axis import Axis
from ..axis_status import ending_text
from ..safety.gate import Permit
from . import braking

Planner = Callable[[AxisState], Move]


class MoveNews(Code):
    CUT_SHORT = "{axis}: {ending}"


class MoveResult(NamedTuple):
    outcome: Outcome
    moved_steps: int
    text: str


class MoveSeries:
    def __init__(self, permit: Permit) -> None:
        self.permit = permit
        self._moved_steps: Counter[Axis] = Counter()
        self._last_moves: dict[Axis, Move] = {}

    async def move(self, planners: Mapping[Axis, Planner], *, jog: bool = False) -> dict[Axis, AxisState]:
        """Axes of one device. Planners run on the link's thread, and see the position as the move starts."""

        def plan(driver: AnyDriver) -> list[Move]:
            self._last_moves |= {axis: planner(driver.axes[axis.id]) for axis, planner in planners.items()}
            return [self._last_moves[axis] for axis in planners]

        ended = await self.permit.move(list(planners), plan, jog=jog)
        for axis, state in ended.items():
            self._moved_steps[axis] += state.position_steps - state.from_steps
        return ended

    async def report(self, axis: Axis, state: AxisState, remark: str = "") -> MoveResult:
        """`remark`: what there is to say of an arrival."""
        if state.outcome is Outcome.LIMIT:
            state = await self._explain_limit(axis, state)
        elif remark and state.outcome is Outcome.ARRIVED:
            state = await amend(axis, state, note=f"{state.note} {remark}".strip())
        assert state.outcome
        ending = MoveNews.CUT_SHORT(axis=axis.name, ending=ending_text(state, axis.readout))
        is_explained = state.outcome is Outcome.STOPPED and state.note
        is_news = remark or is_explained or state.outcome is Outcome.LIMIT
        # An arrival is logged without the code, since no state line repeats its remark.
        news = str(ending) if state.outcome is Outcome.ARRIVED else ending
        log.log(logging.WARNING if is_news else logging.INFO, "%s", news)
        return MoveResult(state.outcome, self._moved_steps[axis], str(ending))

    async def _explain_limit(self, axis: Axis, state: AxisState) -> AxisState:
        """A move too short to reach its speed ramps down over no more than it ramped up."""
        made_steps = abs(state.position_steps - state.from_steps)
        past_steps = min(braking.overrun_steps(axis, self._last_moves[axis].speed_steps_s), made_steps / 2)
        if axis.setup.soft_limits and axis.is_referenced and not axis.has_home_switch:
            note = "Its soft limits should have kept it off the switch, so say again where it stands."
        elif past_steps > braking.overtravel_steps(axis):
            past = axis.readout.length_text(past_steps)
            note = f"It ran on for up to {past}, and may have lost steps against the end, so home it again."
        else:
            return state
        return await amend(axis, state, homed=False, note=f"{state.note} {note}".strip())


async def amend(axis: Axis, state: AxisState, **changes: Any) -> AxisState:
    """What one leg could not know, such as that it arrived but the series did not."""
    await axis.device.amend(lambda driver: driver.update(axis.id, **changes))
    return replace(state, **changes)
