"""Watching a GenStepper board: the poll cycle, and finding out what is true after anything unexpected.

It keeps only its own timetable. What it learns goes to `Knowledge` and to each `Motor`.
"""

import contextlib
import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import TypeVar

from ...base.errors import ReplyError
from ..retrying import retry
from . import describe, protocol
from .conversation import Conversation
from .knowledge import Chore, Knowledge, Pulses
from .loading import BaseDriver
from .motor import Motor
from .protocol import AXES, BOTH, Memory, Report
from .settings import limit_word

_MOVING_PERIOD_S = 0.3
"""Between readings of anything but position, at 9600 baud."""
_RESTING_PERIOD_S = 0.7
_PULSE_PERIOD_S = 0.05
_HALF_POWER_PERIOD_S = 2.0
"""H cannot be read, and a selection garbled into it can leave no trace."""
_AWAITED_PERIOD_S = 0.05
_BOTH_POSITIONS_S = 0.25
"""While one motor moves, the other's position is asked for only this often."""
_ARRIVAL_FIRST_S = 0.25
"""An arrival goes before routine readings, unless they are this late."""
_LONGEST_ROUTINE_BYTES = 24
_GO_BYTES = 4
"""By about so many, a move's frame takes longer to arrive than a question does."""
_LIMIT_BITS, _INPUT_BITS = 0b1111, 0b11111
_MOST_CHORES = 24
_PULSED_REVIEWS = 3
"""An idle motor whose count changes in so many reviews running is being stepped by pulses."""

_Result = TypeVar("_Result")
Reading = Callable[[], None]


class Monitor:
    def __init__(
        self, driver: BaseDriver, conversation: Conversation, known: Knowledge, motors: Mapping[str, Motor]
    ) -> None:
        self._driver, self._conversation, self._known, self._motors = driver, conversation, known, motors
        self._read_at_s: dict[Reading, float] = {}
        self._positions_were_last = False
        self._restless_reviews = 0
        self._chores = {
            Chore.HALF_POWER: self.keep_half_power,
            Chore.STOP_PULSES: self._end_pulses,
            Chore.REVIEW: self._review,
            Chore.CHECK_AIMS: self._check_aims,
            Chore.FULL_STEP_SPEED: self._keep_from_full_power,
            Chore.RAMPS: self._read_ramps,
            Chore.LIMITS: self._keep_limits,
            Chore.UNDO_STRAY_PULSES: self._end_pulses,
            Chore.RUN_RATE: self._restore_run_rates,
            Chore.STEP_SIZE: self._read_step_size,
            Chore.LOOK_FOR_PULSES: self._look_for_pulses,
        }

    # What to do next

    def poll(self) -> float:
        if self._do_chore():
            return 0
        now_s, moving = self._driver.now_s(), bool(self._driver.moving_axes())
        due_at_s = {
            read: self._read_at_s.get(read, -math.inf) + every_s for read, every_s in self._periods(moving)
        }
        read = min(due_at_s, key=due_at_s.__getitem__)
        wire = self._conversation.wire
        arriving = min(self._motors.values(), key=lambda motor: motor.arrival_due_at_s)
        is_arriving = arriving.arrival_due_at_s <= now_s + wire.time_for_s(
            _LONGEST_ROUTINE_BYTES * wire.byte_s
        )
        if is_arriving and not (self._positions_were_last and due_at_s[read] + _ARRIVAL_FIRST_S <= now_s):
            self._await_arrival(arriving)
            return 0
        if moving and self._read_activities in self._read_at_s:
            if due_at_s[read] > now_s or not self._positions_were_last:
                read = self._read_positions
        elif due_at_s[read] > now_s:
            return due_at_s[read] - now_s
        elif due_at_s.get(self._read_positions, math.inf) <= now_s and not self._positions_were_last:
            read = self._read_positions  # after a long command, it is the reading that would go stale
        self._read_at_s[read], self._positions_were_last = now_s, read == self._read_positions
        with contextlib.nullcontext() if moving else self._conversation.unhurried():
            read()
        return 0

    def _periods(self, moving: bool) -> list[tuple[Reading, float]]:
        is_pulsed = self._known.under_pulse_control
        slowness = math.sqrt(9600 / self._driver.settings.baud)
        period_s = _MOVING_PERIOD_S * slowness if moving else _RESTING_PERIOD_S
        periods = [
            (self._read_activities, period_s if any(m.standing for m in self._motors.values()) else 2.0),
            (self.read_latches, period_s),
            (self._read_ports, period_s if moving else self._resting_ports_period_s()),
        ]
        if self._driver.settings.half_power and not is_pulsed:  # where H can cost a pulse
            periods.append((self.keep_half_power, _HALF_POWER_PERIOD_S * slowness))
        if moving:
            # Speeds are only shown, so they make room for positions where each reply is held up.
            return [*periods, (self._read_speeds, period_s * (3 if self._conversation.wire.is_slow else 1))]
        return [*periods, (self._read_positions, _PULSE_PERIOD_S if is_pulsed else period_s / slowness)]

    def _resting_ports_period_s(self) -> float:
        if self._driver.awaited:
            return _AWAITED_PERIOD_S
        return _RESTING_PERIOD_S / 2 if self._driver.watched else _RESTING_PERIOD_S

    def expect_rest(self) -> None:
        """Ask next what the motors are doing."""
        self._read_at_s.pop(self._read_activities, None)

    def keep_fresh(self, age_s: float = _RESTING_PERIOD_S) -> None:
        """Within a long command, which on a slow line would outlast the positions."""
        oldest_s = min(state.read_at_s for state in self._driver.axes.values())
        if self._driver.now_s() - oldest_s > age_s:
            self._read_positions()

    def refresh_ports(self) -> None:
        self.insist(self._read_ports)

    def catch_up(self) -> None:
        """Leave nothing in doubt."""
        for _ in range(_MOST_CHORES):
            if not self._do_chore():
                return
        raise ReplyError("The board's answers keep changing.", "Check the cable and the slew inputs.")

    def insist(self, exchange: Callable[[], _Result]) -> _Result:
        """For what is safe to repeat. Each attempt begins with nothing in doubt."""

        def attempt() -> _Result:
            self.catch_up()
            return exchange()

        return retry(attempt, self.recover)

    def recover(self) -> None:
        self._conversation.wire.errors += 1
        self._driver.publish()
        self._conversation.interrupt(protocol.FLUSH)

    def _do_chore(self) -> bool:
        known = self._known
        if self._conversation.take_doubt():
            for motor in self._motors.values():
                motor.doubt()
            known.doubt_counts()
            known.ask_for(Chore.HALF_POWER, Chore.FULL_STEP_SPEED, Chore.CHECK_AIMS)
            if any(state.enabled for state in self._driver.axes.values()):
                known.ask_for(Chore.LIMITS, Chore.UNDO_STRAY_PULSES)
        if self._conversation.take_missed_latches():
            known.ask_for(Chore.HALF_POWER, Chore.FULL_STEP_SPEED)
        if chore := known.next_chore():
            self._do(chore)
        return chore is not None

    def _do(self, chore: Chore) -> None:
        if self._known.take(chore):
            try:
                self._chores[chore]()
            except Exception:
                self._known.ask_for(chore)
                raise

    # Routine readings

    def _read_positions(self) -> None:
        for axis, steps in self._conversation.report(
            self._selection(_BOTH_POSITIONS_S), Report.POSITION
        ).items():
            if self._motors[axis].take_position(steps):
                self.expect_rest()
        if self._known.terse and self._conversation.verbose_replies:
            self._known.ask_for(Chore.REVIEW)

    def _selection(self, oldest_s: float) -> str:
        """Both, unless one alone is in a move from here, and the other was read recently enough."""
        now_s = self._driver.now_s()
        wanted = [
            axis
            for axis, state in self._driver.axes.items()
            if state.moving or now_s - state.read_at_s > oldest_s
        ]
        return wanted[0] if len(wanted) == 1 and self._motors[wanted[0]].tracker else BOTH

    def _await_arrival(self, motor: Motor) -> None:
        """The usual end, asked about at its time and of this motor alone. Anything else gets a review."""
        conversation, known, axis, tracker = self._conversation, self._known, motor.axis, motor.tracker
        assert tracker
        wire = conversation.wire
        due_at_s = motor.arrival_due_at_s + _GO_BYTES * wire.byte_s
        self.keep_fresh(2 * _BOTH_POSITIONS_S)  # in a series of very short moves, no poll reads the other
        wire.pause(due_at_s - self._driver.now_s())
        tracker.note_look_for_arrival()
        self._positions_were_last = True
        if conversation.report(axis, Report.ACTIVITY)[axis]:
            return
        known.ask_for(Chore.REVIEW)  # should this be cut short
        if conversation.report(axis, Report.POSITION)[axis] != tracker.target_steps:
            return
        self.read_latches()
        status = motor.read_status()
        may_have_restarted = motor.tracker is not tracker or (known.terse and conversation.verbose_replies)
        has_arrived = not status.activity and status.position == tracker.target_steps
        if has_arrived and not may_have_restarted and known.chores == {Chore.REVIEW}:
            known.take(Chore.REVIEW)
            motor.found_arrived(status)

    def _read_activities(self) -> None:
        for axis, activity in self._conversation.report(BOTH, Report.ACTIVITY).items():
            if bool(activity) != self._driver.axes[axis].moving:
                self._known.ask_for(Chore.REVIEW)

    def _read_speeds(self) -> None:
        for axis, speed in self._conversation.report(self._selection(math.inf), Report.SPEED).items():
            self._motors[axis].take_speed(speed)

    def read_latches(self) -> None:
        latches = self._conversation.latches()
        if latches & protocol.RESET_LATCH:
            self._known.note_reset_latch(on_connecting=not self._driver.identity)
            self.note_restart()
        elif latches:  # a limit was met, and its lamp should follow at once
            self._read_at_s.pop(self._read_ports, None)
        for motor in self._motors.values():
            motor.take_latches(latches)

    def _read_ports(self) -> None:
        limits = self._read_port(Memory.LIMITS, _LIMIT_BITS) if self._driver.settings.read_inputs else None
        inputs = None if limits is None else self._read_port(Memory.INPUTS, _INPUT_BITS)
        for motor in self._motors.values():
            motor.take_ports(limits, inputs)

    def _read_port(self, port: Memory, mask: int) -> int | None:
        conversation, known = self._conversation, self._known
        if port not in known.ports:
            known.note_port(port, conversation.steady_memory(port, mask))
        elif (
            known.ports[port] is not None
            and (levels := conversation.memory(port) & mask) != known.ports[port]
        ):
            is_pulsed = known.under_pulse_control and port is Memory.INPUTS  # so no two readings need agree
            if (steady := levels if is_pulsed else conversation.steady_memory(port, mask)) is not None:
                known.note_port(port, steady)
        return known.ports[port]

    # Chores

    def _review(self) -> None:
        """Read twice what each motor is doing and where it is, and act only on what agrees."""
        conversation, known = self._conversation, self._known
        activities = conversation.report(BOTH, Report.ACTIVITY)
        positions = conversation.report(BOTH, Report.POSITION)
        if known.terse and conversation.verbose_replies > 1:
            self.note_restart()
        self.read_latches()
        known.take(Chore.REVIEW)  # a restart asks for one, and the readings below come after it
        self._do(Chore.HALF_POWER)
        runs_unasked = any(activities[axis] and not motor.tracker for axis, motor in self._motors.items())
        if known.in_doubt or not known.ports or runs_unasked:
            self._read_ports()
        positions_again = conversation.report(BOTH, Report.POSITION)
        activities_again = conversation.report(BOTH, Report.ACTIVITY)
        idle = [axis for axis in AXES if not activities[axis] and not activities_again[axis]]
        self._note_restlessness(any(positions[axis] != positions_again[axis] for axis in idle))
        settled = True
        for axis, motor in self._motors.items():
            steps, steady = positions_again[axis], positions[axis] == positions_again[axis]
            if activities[axis] and activities_again[axis]:
                motor.found_moving(steps, activities_again[axis])
            elif axis not in idle or not (steady or known.under_pulse_control):
                settled = False
            elif steady or motor.unexplained or _in_order(motor.state.position_steps, positions[axis], steps):
                if motor.ends_short(steps):
                    self._read_ports()
                motor.found_at_rest(steps)
        if settled:
            known.note_settled(terse=not conversation.verbose_replies)
        else:
            known.ask_for(Chore.REVIEW)

    def _note_restlessness(self, is_restless: bool) -> None:
        self._restless_reviews = self._restless_reviews + 1 if is_restless else 0
        if self._restless_reviews >= _PULSED_REVIEWS:
            self._known.note_pulses(Pulses.ON)

    def _check_aims(self) -> None:
        for motor in self._motors.values():
            if mismatch := motor.check_aim():
                self.read_latches()
                motor.report_wrong_aim(*mismatch)
            motor.learn_slope_under_way()

    def keep_half_power(self) -> None:
        if self._driver.settings.half_power:
            self._conversation.send_half_power()

    def send_full_step_speed(self) -> None:
        board = self._driver.settings
        if board.full_step_speed is not None:
            self._conversation.send_full_step_speed(board.full_step_speed, read_back=board.read_microsteps)

    def _keep_from_full_power(self) -> None:
        """Also while no motor is enabled, since the slew inputs can run one."""
        if self._driver.settings.half_power:
            self.send_full_step_speed()

    def _read_ramps(self) -> None:
        """Before any move, since homing speeds are chosen by how the motors brake."""
        for letter, number, name in (("P", Report.SLOPE, "slope"), ("K", Report.STOP_RATE, "stop_rate")):
            if not all(getattr(motor.settings, name) for motor in self._motors.values()):
                for axis, reading in self._conversation.report(BOTH, number).items():
                    self._motors[axis].loader.learn(letter, reading)

    def _keep_limits(self) -> None:
        self._conversation.send_limits(limit_word(self._driver.axis_settings))

    def _restore_run_rates(self) -> None:
        for motor in self._motors.values():
            motor.loader.restore_run_rate()

    def _read_step_size(self) -> None:
        size = 0
        if self._driver.settings.read_microsteps:
            size = self._conversation.steady_memory(Memory.STEP_SIZE) or 0
        is_read = 1 <= size <= protocol.FINEST_MICROSTEPS
        self._known.note_step_size(is_read=is_read)
        count = Fraction(protocol.FINEST_MICROSTEPS, size) if is_read else self._known.assumed_microsteps
        for axis in AXES:  # the position is the board's own count, so it is not recounted
            self._driver.update(axis, microsteps=Fraction(count))

    def _end_pulses(self) -> None:
        """Pulse control leaves the board deaf to moves, stops and limits. Its end would stop a move dead."""
        if not self._known.under_pulse_control and self._are_both_idle():
            self._conversation.end_pulse_control()
            self._known.note_pulses(Pulses.OFF)

    def _look_for_pulses(self) -> None:
        known = self._known
        if not self._driver.settings.detect_pulse_control or known.pulse_signs_mislead:
            return
        if known.under_pulse_control or self._driver.moving_axes():
            return
        if self._shows_pulse_signs() and self._shows_pulse_signs() and self._are_both_idle():
            known.note_pulse_signs()

    def _shows_pulse_signs(self) -> bool:
        """Pulse control holds the ready line low and forces the windings on, although no motor is busy."""
        conversation = self._conversation
        if self._known.ports.get(Memory.INPUTS) is not None:
            port = conversation.memory(Memory.INPUTS)
            if port & protocol.SERIAL_BITS and not port & protocol.READY_BIT:  # so the whole port is reported
                return True
        if not conversation.report("x", Report.WINDINGS)["x"]:
            return False
        return not conversation.report("x", Report.IDLE_WINDINGS)["x"]

    def _are_both_idle(self) -> bool:
        return not any(self._conversation.report(BOTH, Report.ACTIVITY).values())

    def note_restart(self) -> None:
        for motor in self._motors.values():
            motor.note_restart()
        if self._known.note_restart():
            self._driver.faults.append(describe.restart_fault(self._driver.settings))
            for motor in self._motors.values():
                motor.lose_everything()


def _in_order(before_steps: int, first_steps: int, second_steps: int) -> bool:
    """Under pulse control the count never holds still, so two readings need only follow from the last."""
    lies_between = min(before_steps, second_steps) <= first_steps <= max(before_steps, second_steps)
    return lies_between and abs(second_steps - first_steps) <= 2 * abs(first_steps - before_steps) + 1
