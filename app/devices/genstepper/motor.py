"""What the driver knows of one GenStepper motor, and what each reading means for it.

Others read these fields, and only these methods change them.
"""

import math

from ...base.errors import DeviceError, ReplyError
from ..channel import Traffic
from ..driver import Move
from ..retrying import until
from ..state import LIMIT_KEYS, AxisState, Fault, Outcome, Refusal
from . import describe, points
from .conversation import Conversation
from .knowledge import Chore, Knowledge, Pulses
from .loading import BaseDriver, Loader
from .protocol import AXES, FASTEST_STEPS_S, GOING_TO, Report, Status, switch_bit
from .settings import MotorSettings
from .tracker import POLL_VALUES, MoveTracker

_SLOW_STEPS_S = 100
"""A motor this slow stands still between most readings."""
_ADVICE = "Check the cable and the slew inputs."


class Motor:
    def __init__(self, axis: str, driver: BaseDriver, conversation: Conversation, known: Knowledge) -> None:
        self.axis, self.name = axis, f"Motor {axis.upper()}"
        self.loader = Loader(axis, driver, conversation, known)
        self.tracker: MoveTracker | None = None
        """Of a move that was started from here."""
        self.mark_steps: int | None = None
        self.unexplained = True
        """Any position or motion will be taken as it is found."""
        self.standing = False
        """It counts as moving, and its position has stopped changing."""
        self.settings_due = False
        """They are sent before its next move."""
        self.settings_edited = False
        """They are sent as soon as it rests."""
        self._driver, self._conversation, self._known = driver, conversation, known
        self._status: Status | None = None
        self._status_by: Traffic | None = None
        self._direction = 0

    @property
    def state(self) -> AxisState:
        return self._driver.axes[self.axis]

    @property
    def settings(self) -> MotorSettings:
        return self._driver.axis_settings[self.axis]

    # Settings

    def read_status(self) -> Status:
        self._status, self._status_by = self._conversation.status(self.axis), None
        return self._status

    def status_at_rest(self) -> Status:
        """It also proves that this motor alone is selected."""
        is_fresh = self._conversation.wire.has_just_ended_with(self._status_by)
        found = self._status if self._status and is_fresh else self.read_status()
        self._status_by = None
        if found.activity or found.position != self.state.position_steps:
            self._known.ask_for(Chore.REVIEW)
            raise ReplyError(f"{self.name} is not at rest where it was.", "Check the slew inputs.")
        self._driver.record(self.axis)
        return found

    def note_edit(self) -> None:
        self.settings_due = self.settings_edited = True

    def take_edit(self) -> bool:
        was_edited, self.settings_edited = self.settings_edited, False
        return was_edited

    def send_settings(self) -> None:
        self.loader.send_motion(self.status_at_rest())
        self.loader.send_idle_windings()
        self.settings_due = self.settings_edited = False

    # Moves from here

    def require_ready(self, position_steps: int) -> None:
        state = self.state
        if self._driver.faults:
            reason = str(self._driver.faults[0])
        elif state.blocked:
            reason = state.blocked
        elif self._known.under_pulse_control:
            reason = describe.PULSES
        elif state.moving or state.position_steps != position_steps:
            reason = "It has just been moved, or is moving."
        else:
            return
        raise DeviceError(Refusal.BLOCKED(who=self.name, reason=reason))

    def begin(self, move: Move, rate: int) -> None:
        driver, now_s = self._driver, self._driver.now_s()
        driver.begin(move)
        self.tracker = MoveTracker(
            self.state.position_steps, move.direction, self.state.target_steps, rate, self.loader.ramp, now_s
        )
        self._known.note_move(now_s)
        self._known.ask_for(Chore.CHECK_AIMS)

    def learn_slope_under_way(self) -> None:
        """For a board that reports none at rest. The move's deadline was set by a guess."""
        driver, tracker = self._driver, self.tracker
        if not tracker or self.loader.knows_slope:
            return
        self.loader.learn("P", self._conversation.report(self.axis, Report.SLOPE)[self.axis])
        if self.loader.knows_slope:
            tracker.change_rate(tracker.rate, self.loader.ramp)
            ramps_s = 2 * tracker.rate / self.loader.ramp.slope
            driver.update(self.axis, due_at_s=self.state.due_at_s + ramps_s)

    def check_aim(self) -> tuple[int, int] | None:
        """If the move is not bound for its target, or the run not at its speed: stop it, and return both."""
        tracker, board = self.tracker, self._driver.settings
        if not tracker or self.state.stopping or self.state.outcome or tracker.at_limit or tracker.taken_over:
            return None
        if tracker.target_steps is None:
            report, wanted, is_checked = Report.RUN_RATE, tracker.rate, board.read_back_settings
        else:
            report, wanted, is_checked = Report.TARGET, tracker.target_steps, board.read_back_target
        if not is_checked:
            return None

        def read() -> int:
            return self._conversation.report(self.axis, report)[self.axis]

        found = until(read, lambda reading: reading == wanted, tries=2)  # the reading may be what is damaged
        if found == wanted:
            return None
        self._stop_now()
        return wanted, found

    def report_wrong_aim(self, wanted: int, found: int) -> None:
        """Once the latches have been read, since a limit may have made the board forget the target."""
        if not self.tracker or self.tracker.at_limit:
            return
        self._conversation.doubt()
        if self.tracker.target_steps is None:
            self._abort(Fault.WRONG_MOVE, f"It was given the speed {wanted}, but has {found}. {_ADVICE}")
            return
        self._driver.suggest(self.axis, read_back_target=False)
        self._abort(
            Fault.WRONG_MOVE,
            f"It was given the target {wanted}, but has {found}. If every move ends so, switch off "
            "Read the target back (read_back_target). Otherwise a command was damaged on its way.",
        )

    def set_mark(self) -> int:
        self.mark_steps = None
        position_steps = self.status_at_rest().position
        self._conversation.command(self.axis, 0, "M")
        self.mark_steps = position_steps
        return position_steps

    def rename_position(self, steps: int) -> None:
        self.mark_steps = None
        self._driver.update(self.axis, position_steps=steps, lost=False)
        self._known.doubt_counts()

    def stop_time_s(self) -> float:
        ramp, found = self.loader.ramp, self._status
        if self.tracker:
            return max(self.tracker.top_rate - ramp.stop_rate, 0) / ramp.slope
        slope = min(ramp.slope, abs(found.slope) or ramp.slope) if found else ramp.slope
        return max(abs(self.state.speed_steps_s), found.run_rate if found else 0) / slope

    # Routine readings

    def take_position(self, steps: int) -> bool:
        """True if it may have just come to rest."""
        state, tracker = self.state, self.tracker
        if not state.moving:
            if steps == state.position_steps:
                self._driver.record(self.axis)
            else:
                self._known.ask_for(Chore.REVIEW)
            return False
        if tracker and not tracker.admit(steps, self._driver.now_s()):
            return False
        self._driver.record(self.axis, position_steps=steps)
        if tracker and tracker.astray and state.outcome is None:
            self._abort(Fault.WRONG_MOVE, f"It went the wrong way, or too far. {_ADVICE}")
        made_steps, was_standing = steps - state.position_steps, self.standing
        if made_steps:
            self._direction = 1 if made_steps > 0 else -1
        if made_steps and steps != state.target_steps:
            self.standing &= tracker is not None and tracker.rate <= _SLOW_STEPS_S
            return False
        self.standing = True
        return bool(made_steps) or not was_standing

    def take_speed(self, speed_steps_s: int) -> None:
        tracker = None if self.tracker and self.tracker.taken_over else self.tracker
        if not self.state.moving or abs(speed_steps_s) > FASTEST_STEPS_S:
            return
        if tracker and abs(speed_steps_s) > 1.1 * tracker.top_rate:
            self._known.ask_for(Chore.CHECK_AIMS)
            return
        direction = tracker.direction if tracker else self._direction
        self._driver.update(self.axis, speed_steps_s=float(abs(speed_steps_s) * direction))

    def take_latches(self, latches: int) -> None:
        for direction, key in LIMIT_KEYS.items():
            if latches & switch_bit(self.axis, direction):
                self._driver.set_point(self.axis, key, self.state.is_on(key), tripped=True)
                if self.tracker and self.tracker.direction == direction:
                    self.tracker.note_limit(latched=True)

    def take_ports(self, limits: int | None, inputs: int | None) -> None:
        lamps, tracker = points.lamps(self.axis, self.settings, limits, inputs), self.tracker
        if tracker and not (
            tracker.at_limit or tracker.taken_over or self.settings.ignores_limit(tracker.direction)
        ):
            ahead = LIMIT_KEYS[tracker.direction]
            if lamps[ahead] and self.state.is_on(ahead) is False:
                tracker.note_limit(stopped_for_lamp=True)
                self._stop_now()  # T cannot be read back, so the board may be ignoring this switch
        for key, on in lamps.items():
            self._driver.set_point(self.axis, key, on)

    # Confirmed readings

    def found_moving(self, steps: int, activity: int) -> None:
        if self.state.moving:
            self.take_position(steps)
        elif self.unexplained:
            commanded = self._known.by_console
            self._driver.record(self.axis, moving=True, commanded=commanded, position_steps=steps)
        else:
            self._driver.update(self.axis, moving=True)
            by_hand = any(map(self.state.is_on, points.INPUT_KEYS.values()))
            if activity in GOING_TO or (self._known.in_doubt and not by_hand):
                self._abort(Fault.UNASKED_START, _ADVICE)
        self.unexplained = False

    @property
    def arrival_due_at_s(self) -> float:
        state = self.state
        is_wanted = not (state.stopping or state.outcome)
        return self.tracker.arrival_due_at_s if self.tracker and is_wanted else math.inf

    def found_arrived(self, status: Status) -> None:
        """By a status that has just been read, which a move that follows at once need not read again."""
        self._status_by = self._conversation.wire.last_traffic
        self.found_at_rest(status.position)

    def ends_short(self, steps: int) -> bool:
        """Would rest at this place be an early end that nothing has explained yet?"""
        tracker = self.tracker
        return bool(
            tracker and steps != tracker.target_steps and not (tracker.at_limit or self.state.stopping)
        )

    def found_at_rest(self, steps: int) -> None:
        driver, state = self._driver, self.state
        if self.tracker:
            self._end_move(self.tracker, steps)
            return
        if state.moving:
            driver.finish(self.axis, Outcome.STOPPED, position_steps=steps)
        else:
            is_expected = steps == state.position_steps or self.unexplained or self._known.under_pulse_control
            if not is_expected and (self._known.in_doubt or steps in POLL_VALUES):
                for axis in AXES:  # both are selected most of the time
                    driver.lose_position(axis)
                self._fault(Fault.UNASKED_MOVE, f"It counts {steps}, not {state.position_steps}. {_ADVICE}")
            driver.record(self.axis, position_steps=steps)
        self.unexplained = self.standing = False

    def _end_move(self, tracker: MoveTracker, steps: int) -> None:
        driver, state = self._driver, self.state
        is_reached = state.is_on(LIMIT_KEYS[tracker.direction])
        is_barred = is_reached and not self.settings.ignores_limit(tracker.direction)
        if is_barred and self.ends_short(steps):  # the latch is lost if its one report was
            tracker.note_limit()
        stopped = state.stopping or state.outcome is not None
        if not stopped and tracker.may_be_starting(steps, driver.now_s()):
            driver.record(self.axis)
            self.standing = True
            return
        ending = tracker.end(steps, driver.now_s(), stopped=stopped)
        self.tracker, self.unexplained, self.standing = None, False, False
        if ending.lost:
            driver.lose_position(self.axis)
        note = self._fault(Fault.WRONG_MOVE, f"{ending.symptom} {_ADVICE}") if ending.symptom else ""
        if ending.outcome is Outcome.LIMIT and tracker.only_lamp_showed_limit:
            note = describe.LAMP_ONLY
            driver.suggest(self.axis, read_inputs=False)
        if ending.outcome is Outcome.ARRIVED:  # so the settings do fit this board
            driver.update(self.axis, suggested=())
        if Outcome.FAULT in (ending.outcome, state.outcome):
            self._known.ask_for(Chore.UNDO_STRAY_PULSES)
        elif steps != state.from_steps and not tracker.taken_over:  # so the board takes moves
            self._known.note_pulses(Pulses.OFF)
        driver.finish(self.axis, ending.outcome, note, position_steps=steps)

    # Bad news

    def doubt(self) -> None:
        """A request may have been taken for another command."""
        self.loader.doubt()
        if self.tracker:
            self.tracker.doubt()

    def expect_anything(self) -> None:
        self.unexplained = True

    def note_console(self) -> None:
        self.unexplained, self.mark_steps, self.settings_due = True, None, True
        self.loader.forget()
        if self.tracker:
            self.tracker.note_console()

    def note_restart(self) -> None:
        self.unexplained, self.mark_steps, self._status = True, None, None
        self.loader.forget()

    def lose_everything(self) -> None:
        self.tracker = None
        self._driver.lose_position(self.axis)
        self._driver.update(self.axis, enabled=False)
        if self.state.moving and self.state.outcome is None:
            self._driver.update(self.axis, outcome=Outcome.FAULT, note=describe.RESTARTED)

    def _abort(self, code: Fault, detail: str) -> None:
        self._stop_now()
        note = self._fault(code, f"It was stopped. {detail}")
        self._driver.update(self.axis, commanded=True, outcome=Outcome.FAULT, note=note)

    def _stop_now(self) -> None:
        with self._conversation.wire.shielded():
            self._conversation.stop({self.axis})

    def _fault(self, code: Fault, detail: str) -> str:
        """Returns the note for its move."""
        self._driver.faults.append(fault := code(who=self.name, detail=detail))
        return str(fault)
