"""A move as the chip's commands, and what the chip's last word on each of them means. No I/O."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from msgspec.structs import replace

from ...base.errors import InputError
from ...base.messages import Message
from ..driver import Move
from ..state import Outcome
from . import protocol
from .protocol import MOST_STEPS, NO_REPORT, STOPS, WITH_COUNT, WITH_RATE, Cause, Finish, Inputs, Operation
from .rates import Progress, Rates, rates_for
from .settings import CardSettings, ChannelSettings

SEEKS = {"base": "Base point", "outer": "Outer limit", "inner": "Inner limit"}
OUTER_NAMES, INNER_NAMES = {1: "L1", -1: "L2"}, {1: "L3", -1: "L4"}
_IF_NOT_PRESSED = "If that switch is not pressed, switch Inputs are live (live_inputs) off."
_SEEK_OPERATIONS = {
    "base": Operation.TO_BASE_POINT,
    "outer": Operation.TO_OUTER_LIMIT,
    "inner": Operation.TO_INNER_LIMIT,
}


class Ending(NamedTuple):
    outcome: Outcome
    note: str = ""


@dataclass
class Part:
    """One command."""

    operation: Operation
    steps: int
    """0 for a seek."""
    progress: Progress
    sent_at_s: float
    wait_s: float
    """From the command to the first step."""
    seen_busy: bool = False
    stop_sent: bool = False

    def elapsed_s(self, now_s: float) -> float:
        return max(now_s - self.sent_at_s - self.wait_s, 0.0)


@dataclass
class MoveTracker:
    move: Move
    rates: Rates
    direction: int
    from_steps: int
    """Where the present part began."""
    steps_after: float
    """Still to be sent."""
    part: Part = field(init=False)
    turned: bool = False
    doubt: Message | None = None
    """Why the chip's registers say nothing about this move."""

    def next_part(self, now_s: float, wait_s: float) -> None:
        steps = int(min(self.steps_after, MOST_STEPS))
        self.steps_after -= steps
        if self.move.seek:
            operation = _SEEK_OPERATIONS[self.move.seek]
        elif steps == 1:
            operation = Operation.SINGLE_STEP
        else:
            operation = Operation.RAMPED if self.rates.ramped else Operation.STEADY
        self.part = Part(operation, steps, Progress(self.rates, steps or math.inf), now_s, wait_s)

    def estimate_steps(self, now_s: float) -> int:
        return self.from_steps + self.direction * self.part.progress.steps_at(self.part.elapsed_s(now_s))

    def obstacle(self, inputs: Inputs | None) -> Ending | None:
        """Why the next part need not, or must not, be sent. Without inputs, the chip is left to judge."""
        if inputs is None:
            return None
        if self._is_on_its_switch(inputs):
            return Ending(Outcome.ARRIVED)
        if inputs.outer[self.direction]:
            cause = Cause.OUTER_LIMIT
        elif inputs.inner[self.direction] and self.rates.ramped and self.steps_after != 1:
            cause = Cause.INNER_LIMIT  # past it there is no room left for a ramp
        else:
            return None
        return Ending(Outcome.LIMIT, f"{self._limit(cause).note} {_IF_NOT_PRESSED}")

    def is_reported_by(self, finish: Finish) -> bool:
        if finish == NO_REPORT:
            return False
        stopped = self.part.stop_sent or Cause.STOPPED in finish.cause
        return finish.operation is self.part.operation or (stopped and finish.operation in STOPS)

    def is_too_soon(self, now_s: float) -> bool:
        """The present part cannot have been made yet."""
        return self.part.elapsed_s(now_s) < self.part.progress.duration_s / 2

    def steps_made(self, finish: Finish, reported: int, card: CardSettings) -> int | None:
        """None where the chip's remaining count cannot be right."""
        part = self.part
        if finish == (part.operation, 0):
            is_doubtful = part.operation in WITH_COUNT and reported not in (0, MOST_STEPS)
            return None if is_doubtful else part.steps
        left = protocol.steps_left(
            reported, low_first=card.remainder_low_first, is_short=card.remainder_is_short
        )
        if part.operation is Operation.SINGLE_STEP:
            return int(left != 1)  # any other count is left from an earlier command
        return part.steps - left if left <= part.steps else None

    def setting_to_fit(self, finish: Finish, reported: int, card: CardSettings) -> dict[str, bool]:
        """The one change with which a remaining count that cannot be right would be."""
        for name in ("remainder_is_short", "remainder_low_first"):
            change = {name: not getattr(card, name)}
            if self.steps_made(finish, reported, replace(card, **change)) is not None:
                return change
        return {}

    def ending(self, finish: Finish, inputs: Inputs) -> Ending:
        """How the present part ended."""
        cause = finish.cause
        if Cause.STOPPED in cause or finish.operation in STOPS:
            return Ending(Outcome.STOPPED)
        sought = {"outer": Cause.OUTER_LIMIT, "inner": Cause.INNER_LIMIT}.get(self.move.seek, Cause(0))
        if not cause or cause & sought or self._is_on_its_switch(inputs):
            return Ending(Outcome.ARRIVED)
        return self._limit(cause)

    def goes_on_after(self, ending: Ending) -> bool:
        """The chip neither counts beyond 24 bits, nor turns round on its way to the base point."""
        if ending.outcome is Outcome.LIMIT and self.move.seek == "base" and not self.turned:
            self.turned, self.direction = True, -self.direction
            return True
        return ending.outcome is Outcome.ARRIVED and self.steps_after > 0

    def _is_on_its_switch(self, inputs: Inputs) -> bool:
        ahead = self.direction
        switches = {"base": inputs.base_point, "outer": inputs.outer[ahead], "inner": inputs.inner[ahead]}
        return switches.get(self.move.seek, False)

    def _limit(self, cause: Cause) -> Ending:
        if Cause.OUTER_LIMIT in cause:
            note = f"The outer limit {OUTER_NAMES[self.direction]} was reached."
        else:
            note = f"The inner limit {INNER_NAMES[self.direction]} was reached."
            note += "" if self.move.seek else " To go beyond it, seek the outer limit."
        if self.turned:
            note += " The base point was not found in either direction. Check its switch."
        return Ending(Outcome.LIMIT, note)


def rates_of(move: Move, settings: ChannelSettings) -> Rates:
    if move.seek and move.seek not in SEEKS:
        raise InputError(f"The card cannot seek {move.seek!r}.", f"It can seek: {', '.join(SEEKS)}.")
    steady = _SEEK_OPERATIONS.get(move.seek) in WITH_RATE
    rates = rates_for(settings, move.speed_steps_s, steady=steady)
    return rates.with_ramp() if move.seek == "inner" else rates


def plan(move: Move, settings: ChannelSettings, from_steps: int) -> MoveTracker:
    steps = 0 if move.seek else math.inf if move.endless else abs(move.steps)
    return MoveTracker(move, rates_of(move, settings), move.direction, from_steps, steps)
