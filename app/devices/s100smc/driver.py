"""The driver, after Mill-Shaf's "S100SMC Software Instructions and Communications Protocol" (2004)."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NoReturn

from ...base.errors import DeviceError, InputError, NoReplyError, PortError, ReplyError
from ..driver import Driver, Move
from ..link.wire import Wire
from ..retrying import retry
from ..state import LIMIT_KEYS, Fault, Outcome, Refusal
from . import describe, protocol, rates
from .conversation import Conversation
from .counts import Doubt, by_motor, counted, may_have_turned, restart, unasked
from .loading import Loader
from .motor import Motor
from .points import Outputs, points
from .protocol import MOTORS, Counts, LimitNotice
from .rates import Part
from .rest import Rest
from .settings import BoardSettings, MotorSettings
from .tracker import MoveTracker

_IDLE_S = 0.6
_ESTIMATE_S = 0.015
_WATCH_S = 0.25
_MEETING_S = 2.0
_UNANSWERED_QUESTIONS = 3
_RAW_REPLY_S = 0.12
_QUESTION_BYTES = 11


class BoardDriver(Driver[Wire, BoardSettings, MotorSettings]):
    def __init__(
        self, channel: Wire, settings: BoardSettings, axis_settings: Mapping[str, MotorSettings]
    ) -> None:
        super().__init__(channel, settings, axis_settings)
        self.answers_in_motion = False
        self._conversation = Conversation(channel)
        self._motors = {axis: Motor(axis_settings[axis]) for axis in MOTORS}
        self._loader = Loader(self._conversation, self._motors)
        self._run: MoveTracker | None = None
        self._rest = Rest(self._conversation, self._loader, self._upset)
        self._met_at_s = -math.inf
        self._cancelled = False
        self._outputs = Outputs(self, self._conversation)

    def connect(self) -> None:
        first = self._first_counts()
        if self.axes:
            self._loader.forget()
            return
        second, third = self._conversation.counts(), self._conversation.counts()
        self._met_at_s = self.now_s()
        self.identity = f"S100SMC at {self.settings.baud} baud"
        for axis in MOTORS:
            self.add_axis(axis, points(axis))
        self._rest.take_counts(second if second in (first, third) else third)
        self._conversation.forget_notices()
        readings = [by_motor(counts, self.settings) for counts in (first, second, third)]
        if running := [axis for axis in MOTORS if readings[0][axis] < readings[1][axis] < readings[2][axis]]:
            self._adopt(running, commanded=False)
        self._describe()
        self._vouch()

    def _first_counts(self) -> Counts:
        """Earlier firmware is silent, and runs any 21 bytes as a move. So silence is asked only twice.

        The first question may be taken as data, as by the tripwire of a program that was killed.
        """
        try:
            return retry(self._conversation.first_counts, on=NoReplyError, tries=2)
        except NoReplyError as error:
            if self.axes or self._cancelled:
                raise
            raise DeviceError(error.cause, describe.SILENT_HINT) from error

    def resync(self) -> None:
        self._conversation.resync()

    def disconnect(self) -> None:
        self._conversation.tripwire.lift()
        if not self._run:
            self._outputs.repeat_at_rest()
            self._loader.park(self._rest.counts)

    def poll(self) -> float:
        if self._run:
            return self._follow(self._run)
        if self._travellers():
            self._go_on()
            return 0
        with contextlib.suppress(_UpsetError):
            self._check_rest()
        if not self._run:
            self._outputs.repeat_at_rest()
            self._set_tripwire()
        with contextlib.suppress(_UpsetError):
            self._check_tripwire()
        self._vouch()
        return 0 if self._run else _WATCH_S if self.axes[MOTORS[0]].has_output_on else _IDLE_S

    # Starting

    def start(self, moves: Sequence[Move]) -> None:
        if len({move.endless for move in moves}) > 1:
            raise InputError(Refusal.MIXED_START())
        for move in moves:
            position_steps = self.axes[move.axis].position_steps
            self._motors[move.axis].plan(
                move, position_steps, counts_every_step=self.settings.counts_every_step
            )
        parts = {move.axis: self._motors[move.axis].next_part() for move in moves}
        self._cancelled = False
        try:
            if self._conversation.tripwire.is_set or self._conversation.tripwire.has_news:
                self._conversation.counts()
                self._check_tripwire()
            self._outputs.repeat_at_rest()  # in a series of moves, no poll finds the board at rest
            self._rest.load(parts)
            self._launch(parts)
        finally:
            if self._run:
                for move in moves:
                    self.begin(move)
                # The board reports no end until its last motor is done, and split moves wait for each other.
                spans_s = [self.axes[move.axis].due_at_s - self.now_s() for move in moves]
                split = any(parts[move.axis].steps < abs(move.steps) for move in moves)
                for move in moves:
                    due_at_s = self.now_s() + (sum(spans_s) if split else max(spans_s))
                    self.update(move.axis, due_at_s=due_at_s, estimated=True)
                self._describe()
            else:
                for move in moves:
                    self._motors[move.axis].end_move()

    def _launch(self, parts: Mapping[str, Part]) -> None:
        try:
            self._conversation.send(protocol.START)
        except PortError:  # it may have gone out all the same
            self._track(parts)
            raise
        self._track(parts)

    def _track(self, parts: Mapping[str, Part]) -> None:
        self._run = MoveTracker(
            parts, self.settings, self._rest.counts, self.now_s(), self._rest.counts_are_live
        )

    def _go_on(self) -> None:
        """Between the parts of a move."""
        with contextlib.suppress(_UpsetError):
            if self._cancelled:
                self._rest.prove()
                for axis in self._travellers():
                    self._end(axis, Outcome.STOPPED)
            else:
                parts = {axis: self._motors[axis].next_part() for axis in self._travellers()}
                self._rest.load(parts)
                self._launch(parts)
        self._describe()
        self._vouch()

    def _adopt(self, axes: Sequence[str], *, commanded: bool) -> None:
        self._track({})
        self._loader.forget()
        for axis in axes:
            self.update(
                axis, moving=True, commanded=commanded, estimated=True, outcome=None, target_steps=None
            )
        self._describe()

    # Following and ending

    def stop(self, axes: Sequence[str], hard: bool) -> None:
        self._cancelled = True
        self._rest.doubt()
        self._conversation.send(protocol.STOP)
        if self._run:
            self._run.note_stop(self.now_s(), had_ended=self._conversation.ended)

    def _follow(self, run: MoveTracker) -> float:
        if not run.is_over:
            try:
                self._watch(run)
            except ReplyError:
                for axis in MOTORS:  # the estimates since its last answer had nothing behind them
                    self.update(
                        axis, read_at_s=min(self.axes[axis].read_at_s, self._conversation.answered_at_s)
                    )
                raise
            if self._conversation.ended:
                run.note_end_notice(self.now_s())
        if run.is_over:
            self._conclude(run, self._conversation.settle())
            self._describe()
            self._vouch()
            return 0
        run.note_quiet(self.now_s())
        elapsed_s = self.now_s() - run.started_at_s
        for axis, profile in run.profiles.items():
            sign = run.parts[axis].direction
            position_steps = self._motors[axis].position_steps + sign * profile.steps_at(elapsed_s)
            self.update(axis, position_steps=position_steps, speed_steps_s=sign * profile.speed_at(elapsed_s))
        self._vouch()
        # Around the end its notice is looked for at every byte, and less often the later it is.
        left_s = run.ends_in_s(self.now_s())
        return min(max(left_s, -left_s / 8, self.channel.byte_s), _ESTIMATE_S)

    def _watch(self, run: MoveTracker) -> None:
        self._conversation.listen()
        expected = self.settings.watch == "always" or self.answers_in_motion
        unwatched = self.settings.watch == "never" or (
            run.unanswered >= _UNANSWERED_QUESTIONS and not expected
        )
        question_s = self.channel.time_for_s(_QUESTION_BYTES * self.channel.byte_s)
        is_ending = abs(run.ends_in_s(self.now_s())) < question_s  # a question would hold up its notice
        if self._conversation.ended or unwatched or is_ending or self.now_s() < run.asked_at_s + _WATCH_S:
            return
        try:
            counts = self._conversation.counts()
        except ReplyError as error:
            if self._conversation.ended:
                self._conversation.resync()
            elif expected or not isinstance(error, NoReplyError):
                raise
            else:  # the manual does not promise an answer during a move
                run.note_no_answer()
                if run.unanswered == _UNANSWERED_QUESTIONS:
                    for axis in run.parts:
                        self.update(axis, warning=describe.UNWATCHED)
            return
        if not self._conversation.ended:
            self.answers_in_motion |= self.now_s() - run.started_at_s < run.duration_s
            run.observe(counts, self.now_s())

    def _conclude(self, run: MoveTracker, counts: Counts) -> None:
        trips, now_s = self._conversation.trips, self.now_s()
        self._conversation.forget_notices()
        self._run = None
        self._rest.take_counts(counts, live=run.live)
        self._rest.note_run(showed_at_once=run.showed_at_once)
        made = run.made(counts, trips, now_s)
        limited = [
            axis
            for axis, part in run.parts.items()
            if self._motors[axis].account(made[axis].steps, LimitNotice(axis, part.direction) in trips)
        ]
        blocking = {trip for trip in trips if trip.motor in limited or trip.motor not in run.parts}
        for trip in blocking:
            self.set_point(trip.motor, LIMIT_KEYS[trip.direction], None, tripped=True)
        for axis in run.parts:
            self.update(axis, position_steps=self._motors[axis].position_steps, speed_steps_s=0.0)
            if run.may_have_overflowed(axis, now_s):
                self.lose_position(axis)
                self.update(axis, note="It ran for more steps than the board can count.")
            elif not made[axis].is_exact:
                self.lose_position(axis)
                self.update(axis, note="It ended on steps that this board's counts do not show.")
        if run.meddled or not run.parts:
            for axis in may_have_turned(counts, self.settings):
                self.lose_position(axis)
        elif doubt := run.doubt(counts, trips, now_s):
            self._declare(doubt)
            for axis in run.parts:
                self.update(axis, suggested=())  # an earlier guess would spoil this one
                self.suggest(axis, **doubt.remedy)
        elif run.is_whole(trips):
            self._rest.note_whole_run()
        for axis in self.moving_axes():
            if axis in limited:
                is_stuck = self._motors[axis].is_stuck_behind()
                note = describe.limit_note(
                    run.parts[axis].direction, made[axis].steps, is_stuck_behind=is_stuck
                )
                self._end(axis, Outcome.LIMIT, note)
            elif axis in run.parts and not self._motors[axis].steps_left and not run.meddled:
                self._end(axis, Outcome.ARRIVED)
                self.update(axis, suggested=())  # so the settings do fit this board
            elif blocking:
                self._end(axis, Outcome.STOPPED, f"Motor {min(blocking).motor}'s limit stopped all three.")
            elif self._cancelled or run.meddled or not run.parts:
                self._end(axis, Outcome.STOPPED)

    def _end(self, axis: str, outcome: Outcome, note: str = "") -> None:
        self._motors[axis].end_move()
        self.finish(axis, outcome, note, estimated=False, warning="")

    def _travellers(self) -> list[str]:
        return [axis for axis, motor in self._motors.items() if motor.steps_left]

    # At rest

    def _check_rest(self) -> None:
        self._rest.make_safe()
        if (counts := self._conversation.counts()) != self._rest.counts:
            now, before = by_motor(counts, self.settings), by_motor(self._rest.counts, self.settings)
            rising = [axis for axis in MOTORS if now[axis] > before[axis]]
            just_met = not self._rest.has_started and self.now_s() < self._met_at_s + _MEETING_S
            if rising and just_met and self._conversation.counts() != self._rest.counts:
                self._adopt(rising, commanded=False)  # connecting stops nothing
                return
            self._rest.prove()
        self._conversation.forget_notices()

    def _set_tripwire(self) -> None:
        """Any other counts show a restart by themselves, and it leaves the outputs off."""
        is_blind = not (self._run or self._travellers() or counted(self._rest.counts))
        if is_blind and self.axes[MOTORS[0]].has_output_on and self.settings.waits_for_data:
            self._conversation.tripwire.set()

    def _check_tripwire(self) -> None:
        if self._conversation.tripwire.has_news:
            self._conversation.resync()
            if self._conversation.tripwire.take_verdict():
                self._upset(restart("If that is said whenever an output is on, switch waits_for_data off."))

    def _upset(self, doubt: Doubt | None = None) -> NoReturn:
        doubt = doubt or unasked(self._rest.counts, self.settings)
        self._declare(doubt)
        self._describe()
        raise _UpsetError(doubt.fault)

    def _declare(self, doubt: Doubt) -> None:
        self.faults.append(doubt.fault)
        self._rest.park_later(*MOTORS)
        self._loader.forget()
        for axis in doubt.lost:
            self.lose_position(axis)
            self._motors[axis].forget_switch()
        for axis, state in self.axes.items():
            if state.moving:
                self._end(axis, Outcome.FAULT, str(doubt.fault))
        if doubt.fault.code is Fault.RESTART:
            for axis in self.axes:
                self.update(axis, enabled=False)
            self._outputs.forget()

    def _vouch(self) -> None:
        for axis, state in self.axes.items():
            if state.moving or not self._run or self.now_s() - state.read_at_s > _WATCH_S:
                self.record(axis)

    def _describe(self) -> None:
        running = self.moving_axes()
        counts = by_motor(self._rest.counts, self.settings)
        for axis in self.axes:
            blocked = describe.waiting_for(running) if running and axis not in running else ""
            self.update(
                axis, blocked=blocked, details=(("Steps in the board's last run", f"{counts[axis]:,}"),)
            )
            if axis not in running:
                self._motors[axis].settings = self.axis_settings[axis]
                self.set_microsteps(axis, self.axis_settings[axis].microsteps)

    # Everything else

    def configure(self, settings: BoardSettings, axis_settings: Mapping[str, MotorSettings]) -> None:
        super().configure(settings, axis_settings)
        self._describe()

    def witness(self, axis: str) -> str:
        return f"counts {list(self._rest.counts.values())}"

    def set_enabled(self, axis: str, enabled: bool) -> None:
        """The board takes settings with each move, and switches windings only at the end of a run."""
        motor = self._motors[axis]
        if not enabled and (self._run or self._travellers()):
            raise DeviceError(Refusal.MOVING(who="A motor of this board"))
        motor.set_released(not enabled)
        if enabled:
            self._rest.park_later(axis)  # parking arms its limits
        else:
            self._rest.run_no_steps()
            self._describe()
        self.update(axis, enabled=enabled)

    def set_output(self, number: int, on: bool) -> None:
        self._outputs.set(number, on, running=self._run is not None)
        self._set_tripwire()

    def expect_on_switch(self, axis: str, direction: int) -> None:
        self._motors[axis].expect_switch(direction)

    def act(self, key: str, axis: str, value: int) -> str:
        if key == "leave":
            if not (steps := self.axis_settings[axis].leave_steps):
                raise DeviceError(
                    "Steps to leave a switch (leave_steps) is 0.", "Raise it in this motor's settings."
                )
            self._motors[axis].allow_leaving()
            return f"The next move of motor {axis} ignores its limit for up to {steps} steps."
        if key != "counts":
            return super().act(key, axis, value)
        if self._run or self._travellers():
            raise DeviceError(Refusal.MOVING(who="A motor of this board"))
        self._check_rest()
        return f"{describe.counts_in_words(by_motor(self._rest.counts, self.settings))}."

    def raw(self, request: bytes) -> bytes:
        frames = describe.whole_frames(request)
        if self._travellers() and not self._run:
            raise DeviceError("A long move is between two parts.", "Send it again.")
        for frame in frames:
            if frame == protocol.STOP:
                self.stop(MOTORS, False)
                continue
            starts = frame == protocol.START and not self._run
            if starts:
                self._conversation.listen()
                self._conversation.forget_notices()
            self._conversation.send(frame)
            if starts:
                self._adopt(MOTORS, commanded=True)
            elif frame[:1] in b"Oo":
                self._outputs.forget()
            elif frame != protocol.ASK_COUNTS:
                self._loader.yield_to_console()
                if self._run:
                    self._run.note_console()
        self.channel.pause(_RAW_REPLY_S + 10 * self.channel.byte_s * frames.count(protocol.ASK_COUNTS))
        reply = self.channel.take_waiting()
        self._conversation.hear(reply)
        self._conversation.resync()
        self._conversation.tripwire.take_verdict()  # typed questions have spoilt its tally
        return reply

    def usual_microsteps(self, axis: str) -> Fraction:
        return Fraction(self.axis_settings[axis].microsteps)

    def speed_range(self, axis: str) -> tuple[float, float]:
        return rates.SPEED_RANGE_STEPS_S

    def nearest_speed(self, axis: str, speed_steps_s: float) -> float:
        return protocol.TICKS_PER_S / rates.nearest_delay(speed_steps_s)

    def move_time_s(self, move: Move) -> float:
        return rates.move_time_s(abs(move.steps), move.speed_steps_s, self.axis_settings[move.axis])

    def homing_obstacle(self, axis: str, direction: int) -> str:
        if self.axis_settings[axis].is_armed(direction):
            return ""
        return (
            f"Its limit is off for {describe.SIGNS[direction]} moves. Switch it on in the motor's settings."
        )


class _UpsetError(DeviceError):
    """A fault has been declared, and the work in hand is dropped."""
