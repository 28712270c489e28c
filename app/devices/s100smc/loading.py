"""Sets the board up for a run and parks it afterwards, so that one damaged byte does the least harm.

Nothing can be read back, and data bytes that lose their command letter are obeyed as commands. So:
motors are parked at a count of 0 between moves, which makes a stray start harmless; whatever the counts
cannot vouch for is sent twice; and a question follows the last copy of each number, to be swallowed in
place of a lost data byte.
"""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ...base.errors import ReplyError
from . import protocol
from .conversation import Conversation
from .motor import Motor
from .protocol import Counts
from .rates import Part

_STILL_DELAYS = [1 << power for power in range(5, 16)]
"""None of their bytes is a command letter."""


class _Stay(NamedTuple):
    """The settings of a motor that is to stay still."""

    delay: int
    is_half_step: bool
    holds: bool | None

    def will_do_for(self, wanted: "_Stay") -> bool:
        return self.delay <= wanted.delay and self._replace(delay=wanted.delay) == wanted

    def frames(self, axis: str) -> list[bytes]:
        return [
            *_selection(axis, 1),
            protocol.run_delay(self.delay),
            protocol.half_step(self.is_half_step),
            *([] if self.holds is None else [protocol.hold(self.holds)]),
            protocol.ramping(False),
            protocol.steps(0),
        ]


class Loader:
    def __init__(self, conversation: Conversation, motors: Mapping[str, Motor]) -> None:
        self.unparked: set[str] = set()
        self._may_have_run = False
        """There were signs of a stray start, which may have repeated the last run and so its counts."""
        self._conversation = conversation
        self._motors = motors
        self._delays: dict[str, set[bytes]] = {}
        """For the motors of the last run, the frames that set the delays which the board still has."""
        self._stays: dict[str, _Stay] = {}
        """For the other motors, what they were given."""

    def park_later(self, *axes: str) -> None:
        self.unparked.update(axes)

    def forget(self) -> None:
        """The board may have been changed by other means."""
        self._delays, self._stays = {}, {}

    def yield_to_console(self) -> None:
        """The technician's settings stay until the panel's next move."""
        self.unparked.clear()
        self.forget()

    def take_signs_of_a_run(self) -> bool:
        may_have_run, self._may_have_run = self._may_have_run, False
        return may_have_run

    def load(self, parts: Mapping[str, Part], counts: Counts, *, follows_on: bool) -> None:
        """All three motors, since a restart brings back 100 steps each and may go unseen.

        Only if this `follows_on` from a whole run are those left out that have just been counted as still.
        """
        if not any(counts.values()):  # with counts of zero, a restart leaves no trace
            self.forget()
        kept, kept_stays = self._delays, self._stays if follows_on else {}
        self.forget()
        duration_s = max((part.profile().duration_s for part in parts.values()), default=0)
        stays = {axis: self._stay(axis, duration_s) for axis in self._motors if axis not in parts}
        for axis, stay in stays.items():
            if axis in kept_stays and kept_stays[axis].will_do_for(stay):
                stays[axis] = kept_stays[axis]
            else:
                self._send_checked(stay.frames(axis), counts)
        self._conversation.forget_notices()
        for axis, part in parts.items():
            self.unparked.add(axis)
            for frames in self._travel(axis, part, kept.get(axis, set())):
                self._send_exposed(frames, counts)
            self._conversation.send(
                protocol.direction(part.direction)
            )  # again, as no count would reveal its loss
        self._delays = {axis: set(_delay_frames(part)) for axis, part in parts.items()}
        self._stays = stays

    def park(self, counts: Counts, about_to_travel: Collection[str] = ()) -> None:
        """A motor that is about to travel gets its limits with that, and is parked again afterwards."""
        for axis in sorted(self.unparked):
            self._send_exposed([protocol.select(axis), protocol.ramping(False), protocol.steps(0)], counts)
            if axis not in about_to_travel:
                self._conversation.send(*self._limits(axis))
                self.unparked.remove(axis)

    def _send_checked(self, frames: Sequence[bytes], counts: Counts) -> None:
        self._conversation.send(*frames)
        if self._conversation.counts() != counts:
            raise ReplyError("The board's step counts changed while it was at rest.")

    def _send_exposed(self, frames: Sequence[bytes], counts: Counts) -> None:
        """For frames sent while a stray start would move something."""
        running = False
        try:
            self._send_checked(frames, counts)
        except ReplyError:
            self.forget()
            self._conversation.resync()
            running = self._conversation.counts() != counts  # a second look tells a run from a garbled reply
            raise
        finally:
            self._may_have_run |= (running or self._conversation.ended) and any(
                map(counts.get, self.unparked)
            )
        if self._conversation.ended:
            self.forget()
            raise ReplyError("The board ended a run that was not started.", "Check the cable.")

    def _stay(self, axis: str, duration_s: float) -> _Stay:
        """At so slow a rate that a damaged count gets only a few steps before the run is overdue.

        It is no slower than the run, in case a board sits out one delay even for a count of 0.
        """
        motor = self._motors[axis]
        fitting = [delay for delay in _STILL_DELAYS if delay <= duration_s * protocol.TICKS_PER_S]
        return _Stay(
            max(fitting, default=_STILL_DELAYS[0]),
            motor.settings.step_mode == "half",
            motor.holds,
        )

    def _travel(self, axis: str, part: Part, kept: set[bytes]) -> list[list[bytes]]:
        """In groups, each of which ends with a number."""
        motor = self._motors[axis]
        step_mode = protocol.half_step(motor.settings.step_mode == "half")
        letters = [step_mode, step_mode if motor.holds is None else protocol.hold(motor.holds)]
        delays = [frame for frame in _delay_frames(part) if frame not in kept]
        if any(set(frame[1:]) & set(b"tT") for frame in delays):  # without its letter, it sets the other
            delays = _delay_frames(part)
        first_copies = _selection(axis, part.direction)
        for letter, delay in itertools.zip_longest(letters, delays):  # a letter stands in for a lost byte
            first_copies += [delay, letter] if delay else [letter]
        rest = [
            *self._limits(axis, part.direction if part.leaving else 0),
            protocol.ramping(part.ramp_steps > 0),
            protocol.ramping(part.ramp_steps > 0),
            *letters,
            protocol.ENDLESS if part.steps == math.inf else protocol.steps(part.cruise_steps),
        ]
        if part.steps == math.inf:
            rest.append(protocol.ENDLESS)
        first, *others = [*([delay] for delay in delays), rest]
        return [first_copies + first, *others]

    def _limits(self, axis: str, ignored_direction: int = 0) -> list[bytes]:
        is_armed = self._motors[axis].settings.is_armed
        return [protocol.limit(axis, sign, is_armed(sign) and sign != ignored_direction) for sign in (1, -1)]


def _selection(axis: str, direction: int) -> list[bytes]:
    """Twice, or a lost letter would hand what follows to another motor."""
    return [protocol.select(axis), protocol.direction(direction), protocol.select(axis)]


def _delay_frames(part: Part) -> list[bytes]:
    """A run without a ramp needs no start delay, and overwrites the board's."""
    start = [protocol.start_delay(part.start_delay)] if part.ramp_steps else []
    return [protocol.run_delay(part.run_delay), *start]
