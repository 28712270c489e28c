"""One stretch of a run, under one permit: from Start or Resume until a pause, a stop or the end."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, TypeVar

from ...machine.axis import Axis
from ...machine.inputs import Trigger, read_afresh
from ...machine.motion import homing
from ...machine.safety.gate import Permit
from ..format.job import Ask
from . import origins
from .performer import Performer
from .plan import Act, Go, Places, Plan
from .progress_keeper import ProgressKeeper, Stage

_Result = TypeVar("_Result")


class WaitingFor(StrEnum):
    """The operator's press ends all but INPUT."""

    NEXT = "next"
    ANSWER = "answer"
    STEP = "step"
    INPUT = "input"


class Waiting(NamedTuple):
    what: WaitingFor
    text: str


@dataclass
class RunOptions:
    """How a run goes. The last two can change while it does."""

    is_dry: bool
    single_step: bool = False
    speed_share: float = 1.0


class _PausedError(Exception):
    pass


class _RedirectedError(Exception):
    pass


class Runner:
    def __init__(
        self,
        plan: Plan,
        keeper: ProgressKeeper,
        options: RunOptions,
        starts: Places,
        announce: Callable[[], None],
    ) -> None:
        self._plan, self._keeper, self._options, self._starts = plan, keeper, options, starts
        self._announce = announce
        self.waiting: Waiting | None = None
        self.doing = ""
        self.is_pausing = False
        self.is_in_cycle = False
        self._is_pressed = False
        self._has_step_to_spare = True
        """A press has just been made, so a single step needs no other."""
        self._is_redirected = False
        self._is_in_order = not keeper.has_begun and not keeper.piece_counts.piece
        """The axes are where the piece before left them, so nothing has to be gone back to."""
        self._row_arrived_at: int | None = None
        self._trigger: Trigger | None = None

    @property
    def awaits_count(self) -> bool:
        is_asking = self.waiting is not None and self.waiting.what is WaitingFor.NEXT
        return is_asking and self._keeper.stage is Stage.AWAITS_COUNT

    def press(self) -> None:
        if self.awaits_count:
            self._count()
        self._is_pressed, self._has_step_to_spare, self.waiting = True, True, None

    def redirect(self) -> None:
        """The piece in hand has been changed while it waited."""
        self._is_redirected, self._is_pressed = True, False
        self._is_in_order, self._row_arrived_at = False, None
        self.waiting = self._start_of_piece()

    async def work(self, permit: Permit, homed_first: Sequence[Axis]) -> bool:
        """It returns False if it was paused."""
        plan, options = self._plan, self._options
        self._permit, self._clock = permit, asyncio.get_running_loop().time
        self._performer = Performer(
            permit,
            plan,
            is_dry=options.is_dry,
            speed_share=lambda: options.speed_share,
            begin_step=self._begin_step,
            ask=lambda text: self._wait(Waiting(WaitingFor.ANSWER, text)),
        )
        try:
            permit.require_valid()
            origins.mark_counts(plan)
            self._keeper.begin(origins.taken(plan, self._starts))
            await self._keeper.reach_disk(permit)
            if homed_first:
                self._say("Homing")
                await permit.run(homing.home_all(homed_first))
            if plan.start_input:
                await read_afresh(permit, plan.start_input)
                self._trigger = Trigger(permit, plan.start_input)
                self._trigger.reset()
            await self._go_through()
        except _PausedError:
            return False
        finally:
            if self._trigger:
                self._trigger.close()
        return True

    async def _go_through(self) -> None:
        is_prepared = False
        while True:
            try:
                if self._is_redirected:
                    self._is_redirected = False
                    if not self._awaits_input():
                        await self._until_let_go(self._start_of_piece(), lambda: self._is_pressed)
                if not is_prepared:
                    await self._performer.perform(self._plan.before)
                    is_prepared = True
                while not self._keeper.piece_counts.is_at_end:
                    await self._make_piece()
                await self._keeper.reach_disk(self._permit)
                if not self._is_in_order and self._plan.after:
                    await self._performer.perform(await self._worked_out(self._way_back))
                is_prepared = False  # should it be sent back from a question in `after`
                await self._performer.perform(self._plan.after)
                return
            except _RedirectedError:
                pass

    async def _make_piece(self) -> None:
        plan, keeper, trigger = self._plan, self._keeper, self._trigger
        self._permit.require_valid()
        if self.is_pausing:
            raise _PausedError
        self._piece_began_s = self._clock()
        if trigger:
            await self._await_request(trigger)
        await self._arrive()
        if keeper.stage is not Stage.AWAITS_COUNT:
            await keeper.reach_disk(self._permit)
            keeper.stage, self.is_in_cycle = Stage.BEGUN, True
            await self._performer.perform(plan.cycle)
            self.is_in_cycle = False
        if plan.job.next == "operator":
            keeper.stage = Stage.AWAITS_COUNT
            await self._wait(Waiting(WaitingFor.NEXT, f"At {keeper.piece_text}. Press Next when it is done."))
            return
        self._count()
        self._announce()
        if trigger and plan.done_output:
            self._say(f"Done. Waiting for {plan.start_input and plan.start_input.name} to go off")
            await self._performer.signal_done(plan.done_output, trigger)
        await asyncio.sleep(0)  # pieces with nothing to do must not keep Stop waiting

    async def _await_request(self, trigger: Trigger) -> None:
        """A mill that was kept waiting by a stop still holds its request, and would never drop it."""
        plan, keeper = self._plan, self._keeper
        if not (plan.done_output and keeper.is_requested and plan.start_input and plan.start_input.is_on):
            await self._until_let_go(self._start_of_piece(), trigger.has_fired)
        keeper.is_requested = True
        trigger.reset()

    def _count(self) -> None:
        keeper, piece = self._keeper, self._keeper.piece_counts.piece
        keeper.time_estimate.note(piece, self._clock() - self._piece_began_s, self._options.speed_share)
        keeper.count()
        if keeper.piece_counts.piece != piece + 1:  # past some that were done already
            self._is_in_order, self._row_arrived_at = False, None

    async def _arrive(self) -> None:
        plan, keeper, perform = self._plan, self._keeper, self._performer.perform
        row, station = keeper.row, plan.stations[keeper.row]
        if row != self._row_arrived_at:
            asks_for_tool = plan.job.rows[row].diameter and (station.before or not self._is_in_order)
            tool_row = await self._worked_out(lambda: plan.tool_row(row)) if asks_for_tool else None
            await perform([*self._tool_prompts(row, tool_row), *station.before])
            if tool_row is not None:
                keeper.tool_row = tool_row
            self._row_arrived_at = row
        await perform([station.at] if self._is_in_order else await self._worked_out(self._way_back))
        self._is_in_order = True

    async def _worked_out(self, work: Callable[[], _Result]) -> _Result:
        """`work` goes through all the rows before the one in hand, so a long job gives it a thread."""
        if self._plan.job.is_short:
            return work()
        return await self._permit.wait_for(asyncio.get_running_loop().run_in_executor(None, work))

    def _tool_prompts(self, row: int, tool_row: int | None) -> list[Act]:
        """On coming into the middle of a group of holes, whose first row asks for its tool."""
        if self._is_in_order or tool_row is None or tool_row in (row, self._keeper.tool_row):
            return []
        return [act for act in self._plan.stations[tool_row].before if isinstance(act, Ask)]

    def _way_back(self) -> list[Act]:
        """The axes go across first, with Z still where `before` has put it."""
        places, across = self._keeper.places(self._plan, self._starts), self._plan.placed_axes
        return [
            Go({axis: place for axis, place in places.items() if axis in across}),
            Go({axis: place for axis, place in places.items() if axis not in across}),
        ]

    def _awaits_input(self) -> bool:
        return self._trigger is not None and not self._keeper.piece_counts.is_at_end

    def _start_of_piece(self) -> Waiting:
        piece, start = self._keeper.piece_text, self._plan.start_input
        if not (start and self._awaits_input()):
            return Waiting(WaitingFor.NEXT, f"Press Next to go to {piece}.")
        is_stuck = self._trigger and not self._trigger.has_dropped() and start.is_on
        how = " to go off, and then on," if is_stuck else ""
        return Waiting(WaitingFor.INPUT, f"Waiting for {start.name}{how} to start {piece}.")

    async def _begin_step(self, words: str) -> None:
        if self._options.single_step and not self._has_step_to_spare:
            await self._wait(Waiting(WaitingFor.STEP, f"Next step: {words}."))
        self._has_step_to_spare = False
        self._say(words)

    def _say(self, words: str) -> None:
        self.doing = words
        self._announce()

    async def _wait(self, waiting: Waiting) -> None:
        self._is_pressed = False
        await self._until_let_go(waiting, lambda: self._is_pressed)

    async def _until_let_go(self, waiting: Waiting, may_go: Callable[[], bool]) -> None:
        def pauses() -> bool:
            return self.is_pausing and not self.is_in_cycle

        if not (may_go() or pauses()):
            self.waiting, self.doing = waiting, ""
            self._announce()
            await self._permit.until(lambda: may_go() or pauses() or self._is_redirected)
        if self._is_redirected:
            raise _RedirectedError
        self.waiting = None
        if pauses():
            raise _PausedError
