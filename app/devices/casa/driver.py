"""CASA SMCU in immediate mode (User's Manual V1.06).

No command stops this unit and none reports a move's end. A move has ended when the unit answers again
with its current on and, where its position counter can be read, that counter has moved as asked.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial

from ...base.errors import DeviceError, NoReplyError, ReplyError
from ...base.messages import Message
from ..driver import AT_REST, Driver, Move
from ..link.wire import Wire
from ..retrying import agreed
from ..settings import microsteps_in
from ..state import Fault, Outcome, Point, PointKind, Refusal
from . import protocol, rates
from .applying import apply
from .busy import Vigil, has_settled
from .conversation import BUSY_S, Conversation
from .language.commands import MAX_SPEED, MIN_SPEED
from .language.parser import definition_of
from .restarts import RestartWatch
from .settings import MotorSettings, UnitSettings
from .tracker import MoveTracker

AXES = ("1", "2")
FLASH_S = 20.0
_IDLE_S = 0.5
_OUTPUT_ON_S = 0.25
_FOLLOWING_S = 0.03
_MESSAGES = 500
_OWN_WORDS_S = 0.4
"""Text this soon after a command of ours is the rest of its reply."""
_CURRENT = Point("CUR", PointKind.STATUS, "Motor current")
_OUTPUT = Point("O1", PointKind.OUTPUT, "Solenoid or contactor output", 1)
_RAN = "A program has run on the unit."
_CUT_SHORT = "The unit finished the part of the move that it had been given. The rest was not sent."
_UNSEEN = "The link was down, and the unit may have moved meanwhile."
_DOUBTFUL_ECHO = (
    "The adapter may be echoing what is sent, so Stepdeck works as it does without an echo. "
    "Run the guided check or, if the adapter has no echo, switch Trust the echo (trust_echo) on."
)


class _UnsteadyError(DeviceError):
    def __init__(self) -> None:
        hint = "Wait until it has finished. If it is at rest, switch check_counter off."
        super().__init__("The unit's position counter keeps changing.", hint)


class UnitDriver(Driver[Wire, UnitSettings, MotorSettings]):
    def __init__(self, channel: Wire, settings: UnitSettings, motors: Mapping[str, MotorSettings]) -> None:
        super().__init__(channel, settings, motors)
        self.conversation = Conversation(
            channel, settings.line_delay_ms / 1000, trusts_echo=settings.trust_echo
        )
        self.messages: deque[str] = deque(maxlen=_MESSAGES)
        """What the unit has said by itself. One other thread may take from the left."""
        self._restarts = RestartWatch(self.conversation)
        self._tracker: MoveTracker | None = None
        self._vigil: Vigil | None = None
        self._last_counters: tuple[int, ...] | None = None
        self._commanded_at_s = -math.inf
        self._cut_off_at_s: float | None = None
        self._holds_fragment = False

    def connect(self) -> None:
        self.conversation.greet()
        self.identity = f"CASA SMCU ({self.conversation.dialect})"
        if self.axes:
            self._forget(_UNSEEN)
        self.add_axis("1", (_CURRENT, _OUTPUT))
        self.add_axis("2", (_CURRENT,))
        self._follow_settings()
        self._rest(_UNSEEN)

    def disconnect(self) -> None:
        if not self.is_occupied:
            self._restarts.end()

    def resync(self) -> None:
        if not self.axes or self._cut_off_at_s is not None:
            return  # connecting does the same, and so does tidying up
        if not self._vigil:
            self.conversation.leave(erase=True)
        elif self._tracker and self._tracker.profile and self.now_s() > self._tracker.overdue_at_s:
            self.conversation.recover()
        self._commanded_at_s = self.now_s()

    def poll(self) -> float:
        if self._tracker:
            self._follow_move(self._tracker)
        elif self._vigil:
            self._follow_run(self._vigil)
        elif self._cut_off_at_s is not None:
            self._tidy_up(self._cut_off_at_s)
        else:
            self._poll_idle()
        return _FOLLOWING_S if self.is_occupied else _OUTPUT_ON_S if self._restarts.is_on else _IDLE_S

    def raw(self, request: bytes) -> bytes:
        self.require_idle()
        line = request.decode("ascii").strip()
        definition = definition_of(line)
        word = definition.word if definition else ""
        self._restarts.end()
        self.set_point("1", "O1", None)
        if word in ("f", "b", "r", "g", "w", "s"):
            self._occupy(line, moves=word not in ("w", "s"))
            return b""
        if word in ("", "ym", "h"):
            self._forget("A raw command may have moved it.")
        if word in ("save", "load"):
            lines = self.conversation.command(line, within_s=FLASH_S)
        else:
            lines = self.conversation.ask(line, is_long=word in ("l", "?"))
        self.vouch()
        return "\r\n".join(lines).encode("ascii", errors="replace")

    # Motion

    def start(self, moves: Sequence[Move]) -> None:
        if len(moves) > 1:
            raise DeviceError(Refusal.ONE_AT_A_TIME(who="A CASA unit"))
        (move,) = moves
        if move.endless or move.seek:
            raise DeviceError("A CASA unit makes only counted moves from here.")
        self.require_idle()
        self._require_no_restart()
        self._restarts.end()  # the move would wipe a mark, and its current serves instead
        self._watch_output()
        motor = self.axis_settings[move.axis]
        lines = [f"mot {move.axis}", *rates.preparation(move, motor), *self.settings.switch_lines()]
        counters = self._set_up(move.axis, lines)
        tracker = MoveTracker(move, motor, self.axes[move.axis].position_steps, abs(move.steps), counters)
        self._send_part(tracker)
        self._tracker = tracker
        self.begin(move)
        self._block("The other motor is moving, and the unit moves one at a time.", but=move.axis)

    def _set_up(self, axis: str, lines: Sequence[str]) -> tuple[int, ...]:
        """Returns the counters, read twice so that a garbled one is not held against the move."""
        if not self.settings.check_counter:
            self._apply(*lines)
            return ()
        try:
            counters = apply(self.conversation, lines, lambda: agreed(self._read_counters, _UnsteadyError()))
        except _UnsteadyError:
            self.suggest(axis, check_counter=False)
            raise
        self.vouch()
        return counters

    def stop(self, axes: Sequence[str], hard: bool) -> None:
        if self._tracker and self._tracker.move.axis in axes and self._tracker.left_steps:
            self._tracker.left_steps, self._tracker.cut_short = 0, True

    def witness(self, axis: str) -> str:
        return (
            f"counters {agreed(self._read_counters, _UnsteadyError())}" if self.settings.check_counter else ""
        )

    def set_enabled(self, axis: str, enabled: bool) -> None:
        self.require_idle()
        self._require_no_restart()
        self._restarts.end()
        self._apply(f"mot {axis}", f"c {int(enabled)}")
        self._watch_output()
        if self.conversation.current_on is not enabled:
            raise DeviceError(
                f"The unit did not switch the motor current {'on' if enabled else 'off'}.",
                "If its STOP lamp is lit, press RESET. If READY flashes, let it cool.",
            )

    def set_output(self, number: int, on: bool) -> None:
        """A busy unit may drop or garble a line, so it is refused, and the caller tries again."""
        if self._tracker and self.axes["1"].is_on("O1") is on:  # no move of ours switches it
            return
        self.require_idle()
        if on:
            self._require_no_restart()
            if not self._restarts.is_on:
                self.conversation.synchronise(BUSY_S)
                self._restarts.begin()
        self.set_point("1", "O1", None)
        self._apply(f"o {int(on)}")
        if not on:
            self._look_for_restart()
            self._restarts.end()
        self.set_point("1", "O1", on)

    def _watch_output(self) -> None:
        if self.axes["1"].is_on("O1") and not self._restarts.is_on:
            self._restarts.begin()

    def _look_for_restart(self) -> Message | None:
        """The unit has just answered."""
        if fault := self._restarts.finding():
            self.faults.append(fault)
            self._forget(str(fault))
        return fault

    def _require_no_restart(self) -> None:
        """Before anything that would wipe the signs of one."""
        if self._restarts.is_on:
            self.conversation.synchronise(BUSY_S)
            if fault := self._look_for_restart():
                raise DeviceError(fault)

    def configure(self, settings: UnitSettings, axis_settings: Mapping[str, MotorSettings]) -> None:
        super().configure(settings, axis_settings)
        self.conversation.line_delay_s = settings.line_delay_ms / 1000
        self.conversation.trust_echo(settings.trust_echo)
        self._follow_settings()

    def act(self, key: str, axis: str, value: int) -> str:
        self.require_idle()
        conversation = self.conversation
        if axis:
            self._apply(f"mot {axis}")
        if key in ("display", "help"):
            return "; ".join(conversation.ask("?" if key == "help" else "d", is_long=key == "help"))
        if key == "run":
            self.run()
        elif key in ("wait", "wait_switch"):
            self._occupy(f"{'w' if key == 'wait' else 's'} {value}", moves=False)
        elif key == "load":
            for _ in range(1 if conversation.dialect.echo == "character" else 2):  # one may be damaged
                conversation.order(f"load {value}", FLASH_S)
            return f"Slot {value} is now the working program, provided that the READY lamp is lit."
        elif key == "zero":
            self._apply("h")
            self.set_position(axis, 0)
            self.update(axis, homed=False, outcome=None)
        elif key == "release":
            self._apply("h 0")
        elif key in ("hold", "coil", "next_coil"):
            self.lose_position(axis)
            self.update(axis, note="The motor turned to the coil that was switched on.", outcome=None)
            conversation.order({"hold": "h 1", "coil": f"ym {value}", "next_coil": "ym"}[key])
        else:
            return super().act(key, axis, value)
        return ""

    def run(self) -> None:
        """Start the working program."""
        self.require_idle()
        self._restarts.end()
        self._occupy("r", moves=True)

    def usual_microsteps(self, axis: str) -> Fraction:
        return Fraction(microsteps_in(self.axis_settings[axis].step_mode))

    def speed_range(self, axis: str) -> tuple[float, float]:
        return MIN_SPEED, MAX_SPEED

    def nearest_speed(self, axis: str, speed_steps_s: float) -> float:
        return round(speed_steps_s)

    def move_time_s(self, move: Move) -> float:
        return rates.move_time_s(move, self.axis_settings[move.axis])

    def homing_obstacle(self, axis: str, direction: int) -> str:
        return "A CASA unit does not report its switches. Home it with a program that uses i and truncate."

    # For transfers

    @property
    def is_occupied(self) -> bool:
        return bool(self._tracker or self._vigil) or self._cut_off_at_s is not None

    def require_idle(self) -> None:
        if self._cut_off_at_s is not None:
            self._tidy_up(self._cut_off_at_s)
        if self.is_occupied:
            raise DeviceError(Refusal.BUSY(who="The unit"))
        self._notice(self.conversation.take_unasked())

    def cut_off(self, *, holds_fragment: bool) -> None:
        """The unit may be in mid-line, listing or saving. Polling tidies up, also after a lost link."""
        self._cut_off_at_s, self._holds_fragment = self.now_s(), holds_fragment

    def vouch(self) -> None:
        """The unit has just answered, and is at rest."""
        self._commanded_at_s = self.now_s()
        self._record_current()

    # Following the unit

    def _poll_idle(self) -> None:
        conversation = self.conversation
        has_spoken = self._notice(conversation.take_unasked())
        try:
            self._notice(conversation.synchronise())
        except ReplyError:
            if not (self._notice(conversation.take_unasked()) or has_spoken):
                raise
            self._watch_run(commanded=False)  # it talks but does not answer: START was pressed
        else:
            self._record_current()
            self._look_for_restart()
            self._watch_output()

    def _notice(self, unasked: str) -> bool:
        """Whether this shows that a program has been running. Noise does not."""
        lines = [] if protocol.DAMAGED in unasked else self.conversation.dialect.lines(unasked)
        self.messages.extend(lines)
        reports = [line for line in lines if protocol.could_report_a_step(line)]
        if not reports or self.now_s() < self._commanded_at_s + _OWN_WORDS_S:
            return False
        why = f'The unit said "{reports[-1][:60]}" by itself, so a program may have run.'
        if self.axes["1"].is_on("O1"):  # slot 0 runs after a restart, and any program can switch the output
            self.faults.append(Fault.RESTART(who="The unit", detail=f"{why} Its output is unknown."))
        self._forget(why)
        return True

    def _follow_move(self, tracker: MoveTracker) -> None:
        axis = tracker.move.axis
        if not tracker.profile:
            if tracker.left_steps:
                self._send_part(tracker)
            else:
                self._end_move(tracker)
            return
        assert self._vigil
        said, answered = self._vigil.watch()
        self.messages.extend(said)
        now_s = self.now_s()
        position, speed = tracker.estimate(now_s)
        self.update(axis, position_steps=position, speed_steps_s=speed)
        if answered or now_s <= tracker.ends_at_s:  # silence is expected until then, and no longer
            for each in AXES:
                self.record(each)
        if refusal := protocol.refusal_in(said if now_s < tracker.began_s + 1 else []):
            self._fail_move(tracker, tracker.wrong_move(f'The unit answered "{refusal}" to it.'))
        elif answered:
            self._judge_part(tracker, held_back=self._vigil.held_back)
        elif tracker.is_unanswered(now_s):
            self.lose_position(axis)
            raise NoReplyError(
                "The unit has not answered since the move should have ended.",
                "If its PAUSE lamp is lit, press PAUSE or RESET. Otherwise check its power and the cable.",
            )

    def _judge_part(self, tracker: MoveTracker, *, held_back: bool) -> None:
        """An answer that came at once proves nothing: some units may answer while they move."""
        now_s = self.now_s()
        tracker.answered_at_s = now_s
        if now_s < tracker.ends_at_s and not (held_back and tracker.counters):
            return
        counters = tracker.counters
        if counters and not tracker.counted(counters := self._read_counters()):
            counters, earlier = self._read_counters(), counters
            is_at_rest = counters == earlier and (held_back or now_s > tracker.overdue_at_s)
            if not (tracker.counted(counters) or is_at_rest):
                return
        if fault := tracker.failure(counters, current_on=bool(self.conversation.current_on)):
            if self.conversation.current_on and tracker.counted_otherwise(counters):
                self.suggest(tracker.move.axis, check_counter=False)
            self._fail_move(tracker, fault)
            return
        tracker.end_part(counters)
        self._vigil = None
        self.update(tracker.move.axis, position_steps=tracker.from_steps, speed_steps_s=0.0)
        if not tracker.left_steps:
            self._end_move(tracker)

    def _send_part(self, tracker: MoveTracker) -> None:
        line = tracker.next_line()
        try:
            self.conversation.send_line(line)
        except DeviceError as error:  # part of the line may be lying in the unit, and may yet be obeyed
            self.lose_position(tracker.move.axis)
            if self._tracker:
                self._fail_move(tracker, tracker.wrong_move(str(error)))
            raise
        unsent_bytes = 1 if self.conversation.dialect.echo == "character" else len(line) + 1
        tracker.begin_part(self.now_s() + unsent_bytes * self.channel.byte_s)
        self._vigil = Vigil(self.conversation, 0.3, tracker.ends_at_s + 0.06)

    def _end_move(self, tracker: MoveTracker) -> None:
        if tracker.cut_short:
            self.finish(tracker.move.axis, Outcome.FAULT, _CUT_SHORT)
        else:
            self.finish(tracker.move.axis, Outcome.ARRIVED)
        self._rest()

    def _fail_move(self, tracker: MoveTracker, fault: Message) -> None:
        self.lose_position(tracker.move.axis)
        self.set_point("1", "O1", None)  # it may have restarted
        self._restarts.forget()
        self.finish(tracker.move.axis, Outcome.FAULT, str(fault))
        self.faults.append(fault)
        self.cut_off(holds_fragment=False)
        self._rest()

    def _occupy(self, line: str, *, moves: bool) -> None:
        self.conversation.send_line(line)
        if moves:
            self._watch_run(commanded=True)
        else:
            self._vigil, self._last_counters = Vigil(self.conversation, 1.0), None
            self._block("The unit is waiting. Its START, STOP or RESET button may end the wait.")

    def _watch_run(self, *, commanded: bool) -> None:
        self._vigil, self._last_counters = Vigil(self.conversation, 1.0), None
        self._forget(_RAN)
        for axis in AXES:
            self.begin(Move(axis, 1, MIN_SPEED, endless=True))
            self.update(axis, commanded=commanded)

    def _follow_run(self, vigil: Vigil) -> None:
        said, answered = vigil.watch()
        self.messages.extend(said)
        if said or answered:
            for axis in AXES:
                self.record(axis)
        if answered:
            counters, earlier = self._read_counters(), self._last_counters
            self._last_counters = counters
            if vigil.held_back or counters == earlier:
                self._rest(_RAN)

    def _rest(self, note: str = "") -> None:
        self._tracker = self._vigil = None
        for axis in AXES:
            if self.axes[axis].moving:
                self.update(axis, note=self.axes[axis].note or note, **AT_REST)
        self._block("")
        self.vouch()

    def _forget(self, why: str) -> None:
        self._restarts.forget()
        self.set_point("1", "O1", None)
        for axis in AXES:
            self.lose_position(axis)
            if not self.axes[axis].moving:
                self.update(axis, note=why)

    def _block(self, why: str, but: str = "") -> None:
        for axis in AXES:
            self.update(axis, blocked="" if axis == but else why)

    def _record_current(self) -> None:
        for axis in AXES:
            self.set_point(axis, "CUR", self.conversation.current_on)
            self.record(axis, estimated=True, enabled=bool(self.conversation.current_on))

    def _tidy_up(self, cut_off_at_s: float) -> None:
        if not has_settled(self.conversation, self.now_s() - cut_off_at_s, self.vouch):
            return
        if self._holds_fragment:
            self.conversation.command("clr", "clr")
        self._cut_off_at_s = None
        self.vouch()

    def _follow_settings(self) -> None:
        for axis in self.axes:
            self.update(axis, warning=_DOUBTFUL_ECHO if self.conversation.dialect.echo == "doubtful" else "")
            self.set_microsteps(axis, self.usual_microsteps(axis))

    def _read_counters(self) -> tuple[int, ...]:
        return protocol.counters_in(self.conversation.ask("d"))

    def _apply(self, *lines: str) -> None:
        apply(self.conversation, lines, partial(self.conversation.synchronise, BUSY_S))
        self.vouch()
