"""One channel's motor: starting, following and ending its moves, and keeping its position true."""

import math
from typing import Any

from ...base.errors import DeviceError, ReplyError, StepdeckError
from ...base.messages import Message
from ...base.numbers import plain
from ..driver import Driver, Move
from ..state import AxisState, Fault, Outcome, Refusal
from . import describe, points, protocol
from .chip import Chip
from .conversation import Conversation, Delivery, HandshakeError, UnansweredError
from .encoder import Encoder
from .protocol import BUSY, Cause, Finish, Inputs, Operation
from .rates import DEFAULT_STEPS_S, Rates, rates_for
from .settings import CardSettings, ChannelSettings, board_hz
from .tracker import Ending, MoveTracker, plan

_START_S = 0.001
"""The chip starts, and shows BUSY, up to 0.4 ms after a command's last byte."""
_CHOPPING_WAIT_S = 0.1
"""A motor that chops at rest gets full current for this long before its first step."""
_SURELY_STARTED_S, _SURELY_STARTED_CHOPPING_S = 0.005, 0.15
_LEAST_ALLOWANCE_S = 3.0
_SETTLE_S = 0.1
"""A rotor rings after its last step."""
_MOVING_POLL_S, _WATCHED_POLL_S, _IDLE_POLL_S, _TROUBLE_POLL_S = 0.02, 0.1, 0.4, 0.5


class Motor:
    def __init__(self, axis: str, driver: Driver[Conversation, CardSettings, ChannelSettings]) -> None:
        self.axis, self.name = axis, f"Channel {axis.upper()}"
        self._driver, self._conversation = driver, driver.channel
        self.chip = Chip(self._conversation, axis, lambda: driver.settings)
        self.encoder = Encoder(self._conversation, axis)
        self.tracker: MoveTracker | None = None
        self.trouble: Message | None = None
        """The handshake that its chip keeps failing."""
        self.slip_warning = ""
        self.poll_at_s = 0.0
        self.reported_directions: dict[int, int] = {}
        """For each direction last asked for, the one that the chip then said it had taken."""
        self.pace = 1.0
        """How many times faster than planned the last whole command ran."""
        self.halt_wanted: bool | None = None
        """None until a stop follows the last start."""
        self._is_stop_held_up = False
        self._is_pushed = False
        self._has_seen_power = False
        self._may_start_until_s = -math.inf
        """For a move from the console that has not yet shown as busy."""

    @property
    def settings(self) -> ChannelSettings:
        return self._driver.axis_settings[self.axis]

    @property
    def state(self) -> AxisState:
        return self._driver.axes[self.axis]

    @property
    def _start_wait_s(self) -> float:
        return _CHOPPING_WAIT_S if self.settings.standstill_switching else 0.0

    # Setting up

    def enable(self) -> None:
        rates = rates_for(self.settings, DEFAULT_STEPS_S)
        if self._is_set_up():
            if self.chip.needs_setup(self.settings, rates.with_ramp()):
                self._set_up(rates)
        else:
            self.reset()
            self._set_up(rates)
        card = self._driver.settings
        if not (card.live_inputs or card.reset_for_rates):  # without power it would keep older ones, unseen
            self.chip.forget_rates()
        self.show()

    def forget_inputs(self) -> None:
        """The settings that give them their meaning have changed."""
        self.chip.inputs, self._has_seen_power = None, False

    def reset(self) -> None:
        """The phase outputs start afresh, so the rotor can jump a few steps."""
        was_energised = self.chip.motor_bits is not None
        self.chip.reset()
        if was_energised:
            self._driver.update(self.axis, homed=False)
        self.trouble = None
        self.show()

    def take_step_mode(self) -> None:
        self._driver.set_microsteps(self.axis, self.settings.microsteps)
        self.take_encoder_settings()

    def take_encoder_settings(self) -> None:
        self.encoder.configure(self.settings, self.state.microsteps, self.state.position_steps)

    def _is_set_up(self) -> bool:
        return self.chip.motor_bits == protocol.motor_bits(self._driver.settings, self.settings)

    def _set_up(self, rates: Rates) -> None:
        if self.chip.motor_bits is not None and self._driver.settings.reset_for_rates:
            self.reset()
        energises = self.chip.motor_bits is None
        self.chip.set_clock(self.settings, rates.divider)
        self.chip.set_up(self.settings, rates)
        if energises:
            self.take_step_mode()
        settles = energises and self.settings.encoder
        if settles:  # pulling into line with its phases is not a lost step
            self.encoder.anchor(self.state.position_steps)
        if self._driver.settings.live_inputs:
            with self._conversation.shielded():
                self.chip.read_inputs()  # to learn at once if it had no power to take them
        if settles:
            self._conversation.pause(_SETTLE_S)

    # Starting and stopping

    def prepare(self, move: Move) -> tuple[MoveTracker, Inputs | None]:
        """All but the command that moves, so that two channels can start together."""
        tracker = plan(move, self.settings, self.state.position_steps)
        if self.chip.needs_setup(self.settings, tracker.rates):
            self._set_up(tracker.rates)
        self.chip.set_clock(self.settings, tracker.rates.divider)
        self.encoder.read(confirm=True)
        inputs = self.chip.read_inputs() if self._driver.settings.live_inputs else None
        self.show()
        if inputs and not inputs.motor_on:
            raise DeviceError(Refusal.BLOCKED(who=self.name, reason=describe.POWER_OFF_TEXT))
        return tracker, inputs

    def launch(self, tracker: MoveTracker, inputs: Inputs | None) -> None:
        self._driver.begin(tracker.move)
        ramps_s = 2 * tracker.rates.longest_ramp_s(tracker.steps_after / 2)
        self._driver.update(self.axis, due_at_s=self.state.due_at_s + ramps_s)
        self._is_pushed, self.halt_wanted, self.poll_at_s = False, None, 0.0
        if ending := self._send_next(tracker, inputs):
            self._driver.finish(self.axis, *ending)

    def _send_next(self, tracker: MoveTracker, inputs: Inputs | None) -> Ending | None:
        while ending := tracker.obstacle(inputs):
            if not tracker.goes_on_after(ending):
                return ending
        tracker.next_part(self._driver.now_s(), self._start_wait_s)
        part, self.tracker = tracker.part, tracker
        if self.chip.divider is not None:
            part.progress.set_clock(0, board_hz(self.chip.divider))
        frame = protocol.operate(
            self._driver.settings, part.operation, tracker.direction, tracker.rates.run_ra, part.steps
        )
        try:
            self.chip.send(frame)
        except StepdeckError as error:
            self._driver.update(self.axis, enabled=False)
            tracker.doubt = self.wrong_move(str(error))
            raise
        part.sent_at_s = self._driver.now_s()
        return None

    def await_start(self) -> None:
        """After a command from the console, so that a chip not yet busy is not taken for one at rest."""
        self._conversation.clock.sleep(_SURELY_STARTED_S)
        self.chip.forget_readings()
        self.halt_wanted, self.poll_at_s = None, 0.0
        if self.state.moving:  # the console may have switched chopping on as well
            self._may_start_until_s = self._driver.now_s() + _SURELY_STARTED_CHOPPING_S

    def cancel(self, *, hard: bool) -> None:
        self.halt_wanted = hard or bool(self.halt_wanted)

    def stop(self, *, hard: bool, frame: bytes = b"") -> None:
        tracker, self.poll_at_s = self.tracker, 0.0
        if tracker:
            self._conversation.clock.sleep(tracker.part.sent_at_s + _START_S - self._driver.now_s())
        frame = frame or protocol.operate(self._driver.settings, Operation.HALT if hard else Operation.STOP)
        is_moving = self.axis in self._driver.axes and self.state.moving
        try:
            step_s = self.settings.longest_step_s(self.chip.divider) + self._start_wait_s
            delivery = self._conversation.stop(self.axis, frame, step_s)
            self._is_stop_held_up = delivery is Delivery.HELD_UP
            if delivery is Delivery.WRITTEN and tracker and not tracker.part.stop_sent:
                tracker.part.stop_sent = True
                tracker.part.progress.brake(tracker.part.elapsed_s(self._driver.now_s()))
            is_deaf = is_moving and bool(self.trouble)
        except HandshakeError as error:
            self._note_trouble(error)
            is_deaf = True
        if hard and is_deaf:  # the reset line works on a chip that takes no commands
            self.distrust(self.wrong_move("The chip took no stop, so it was reset."))
            self.chip.reset()
            self.trouble = None

    def wrong_move(self, detail: str) -> Message:
        return Fault.WRONG_MOVE(who=self.name, detail=detail)

    def distrust(self, why: Message | None) -> None:
        """The chip may have been reset, so neither its set-up nor its count stands."""
        self.chip.forget()
        if self.tracker:
            self.tracker.doubt = why
        if self.axis in self._driver.axes:
            self._driver.update(self.axis, homed=False, enabled=False)

    # Polling

    def poll(self) -> None:
        asked_at_s = self._driver.now_s()  # before the read: a stalled thread must not age its answer
        try:
            busy = self._conversation.status(self.axis) & BUSY
            self._is_stop_held_up &= bool(busy)
            self.encoder.read(confirm=not busy and self.settings.encoder)
            if busy:
                self._follow()
            elif self.tracker:
                self._conclude(self.tracker, asked_at_s)
            elif asked_at_s >= self._may_start_until_s:
                self._rest()
        except HandshakeError as error:
            self._note_trouble(error)
        except UnansweredError as error:
            self.distrust(error.message)
            self._driver.faults.append(error.message)
        self.show()
        self.poll_at_s = self._driver.now_s() + self._poll_interval_s()

    def _poll_interval_s(self) -> float:
        if self.trouble:
            return _TROUBLE_POLL_S
        if self._is_stop_held_up:
            return _START_S
        if self.tracker:
            part = self.tracker.part
            to_end_s = part.sent_at_s + part.wait_s + part.progress.duration_s - self._driver.now_s()
            return min(max(abs(to_end_s), _START_S), _MOVING_POLL_S) if part.seen_busy else _START_S
        if self.state.moving:
            return _START_S if self._driver.now_s() < self._may_start_until_s else _MOVING_POLL_S
        return _WATCHED_POLL_S if self.axis in self._driver.watched else _IDLE_POLL_S

    def _note_trouble(self, error: ReplyError) -> None:
        self._conversation.errors += 1
        if not self.trouble and self._driver.identity:  # on connecting, it only blocks this axis
            self._driver.faults.append(error.message)
        self.trouble = error.message
        self.chip.forget_readings()

    def _follow(self) -> None:
        driver, tracker = self._driver, self.tracker
        self.chip.forget_readings()
        changes: dict[str, Any] = {"moving": True, "estimated": not self.encoder.measures}
        # A stop that came before the chip showed busy was not sent.
        may_be_unstopped = not tracker.part.stop_sent if tracker else self._may_start_until_s > -math.inf
        self._may_start_until_s = -math.inf
        if self.halt_wanted is not None and (may_be_unstopped or self._is_stop_held_up):
            self.stop(hard=self.halt_wanted)
        if tracker:
            tracker.part.seen_busy = True
            self._follow_divider(tracker)
            speed = tracker.part.progress.speed_at(tracker.part.elapsed_s(driver.now_s()))
            changes["speed_steps_s"] = tracker.direction * speed
            changes["position_steps"] = tracker.estimate_steps(driver.now_s())
        else:
            self.note_foreign_move()
        if self.encoder.measures:
            changes["position_steps"] = self.encoder.position_steps()
        driver.record(self.axis, **changes)

    def note_foreign_move(self) -> None:
        """One from the console, or left running by another program. Nothing says how long it is."""
        if not self.state.moving:
            self._driver.update(self.axis, moving=True, outcome=None, note="", target_steps=None)
        if not self.settings.encoder:
            self._driver.lose_position(self.axis)

    def _follow_divider(self, tracker: MoveTracker) -> None:
        divider = self.settings.divider or tracker.rates.divider
        if tracker.rates.divider is None or divider is None or divider == self.chip.divider or tracker.doubt:
            return
        self.chip.set_clock(self.settings, divider)
        run, elapsed_s = tracker.part.progress, tracker.part.elapsed_s(self._driver.now_s())
        old_steps_s = run.top_steps_s
        run.set_clock(elapsed_s, board_hz(divider))
        if math.isfinite(self.state.due_at_s):
            # All that is left stretches alike, but the allowance for a slow PC must not shrink away.
            left_s = self.state.due_at_s - self._driver.now_s()
            left_s = max(left_s * old_steps_s / run.top_steps_s, min(left_s, _LEAST_ALLOWANCE_S))
            self._driver.update(self.axis, due_at_s=self._driver.now_s() + left_s)

    def _rest(self) -> None:
        self._may_start_until_s = -math.inf
        self.chip.look()
        self.trouble = None
        state, encoder = self.state, self.encoder
        if state.moving:
            self._end(Ending(Outcome.STOPPED), None)
            return
        position_steps = state.position_steps
        if encoder.measures and encoder.is_still and (self._is_pushed or encoder.disagrees(position_steps)):
            position_steps, self._is_pushed = encoder.position_steps(), True
            if position_steps != state.position_steps and not self.slip_warning:
                self.slip_warning = "The shaft was turned at rest. The position follows the encoder."
        if self.chip.inputs and not self.chip.inputs.motor_on and not encoder.measures:
            self._driver.update(self.axis, homed=False)
        self._driver.record(self.axis, position_steps=position_steps)

    def _conclude(self, tracker: MoveTracker, now_s: float) -> None:
        part = tracker.part
        sure_s = _SURELY_STARTED_CHOPPING_S if self.settings.standstill_switching else _SURELY_STARTED_S
        if not part.seen_busy and now_s < part.sent_at_s + sure_s:
            return
        if tracker.doubt:
            self.chip.look()
            self._conversation.pause(sure_s)  # a command that was stuck in its buffer could still start
            if not self._conversation.status(self.axis) & BUSY:
                self._fail(tracker.doubt)
            return
        finish, reported = self.chip.read_report()
        inputs, outputs = self.chip.read_inputs_at_stop(), self.chip.read_outputs()
        self.trouble = None
        if objection := self._objection(tracker, finish, inputs, now_s):
            self._fail(objection)
            return
        counted_steps = None
        if part.steps:
            if (made := tracker.steps_made(finish, reported, self._driver.settings)) is None:
                change = tracker.setting_to_fit(finish, reported, self._driver.settings)
                self._driver.suggest(self.axis, **change)
                self._fail(self.wrong_move(describe.bad_remainder_text(reported, part.steps, change)))
                return
            counted_steps = tracker.from_steps + tracker.direction * made
            if made:
                self.reported_directions[tracker.direction] = outputs.direction
            if made == part.steps:
                self.pace = part.progress.duration_s / max(part.elapsed_s(now_s), _START_S)
        self._let_settle(counted_steps)
        self._conversation.give_way()
        points.latch(self._driver, self.axis, finish, tracker.direction)
        was_fast = part.progress.top_steps_s > self.settings.start_speed
        if Cause.OUTER_LIMIT in finish.cause and was_fast and not self.encoder.measures:
            self._driver.update(self.axis, homed=False)  # without a ramp the rotor can run on
        tracker.from_steps = tracker.estimate_steps(now_s) if counted_steps is None else counted_steps
        if ending := self._go_on(tracker, tracker.ending(finish, inputs), inputs):
            self._end(ending, counted_steps)

    def _objection(
        self, tracker: MoveTracker, finish: Finish, inputs: Inputs, now_s: float
    ) -> Message | None:
        """Why the chip's report does not say where the motor is."""
        # A chip that missed the command still has its report of the last one.
        is_unwitnessed = not (tracker.part.seen_busy or self.chip.has_finished or finish.cause)
        is_stale = is_unwitnessed and (self.chip.flags_finishes or tracker.is_too_soon(now_s))
        if is_stale or not tracker.is_reported_by(finish):
            self.distrust(None)
            return self.wrong_move(describe.NO_RECORD_TEXT)
        if Cause.MOTOR_OFF in finish.cause or (self._has_seen_power and not inputs.motor_on):
            return Fault.CURRENT_LOST(who=self.name, detail=describe.POWER_LOST_TEXT)
        return (
            None if inputs.motor_on else Fault.CURRENT_LOST(who=self.name, detail=describe.POWER_SENSE_TEXT)
        )

    def _go_on(self, tracker: MoveTracker, ending: Ending, inputs: Inputs) -> Ending | None:
        if not tracker.goes_on_after(ending):
            return ending
        if self.halt_wanted is not None or self.state.stopping or self.state.outcome or self._driver.faults:
            return Ending(Outcome.STOPPED)
        return self._send_next(tracker, inputs)

    def _let_settle(self, counted_steps: int | None) -> None:
        if self.encoder.measures and (counted_steps is None or self.encoder.disagrees(counted_steps)):
            self._conversation.pause(_SETTLE_S)
            self.encoder.read(confirm=True)

    def _fail(self, fault: Message) -> None:
        self.chip.forget_rates()
        self.trouble = None
        self._driver.faults.append(fault)
        self._end(Ending(Outcome.FAULT, str(fault)), None)

    def _end(self, ending: Ending, counted_steps: int | None) -> None:
        position_steps = counted_steps
        if self.encoder.measures and (counted_steps is None or self.encoder.disagrees(counted_steps)):
            position_steps = self.encoder.position_steps()
            if counted_steps is not None:
                self.slip_warning = (
                    f"Lost steps: the encoder is {position_steps - counted_steps:+d} steps from the count. "
                    "The position follows the encoder. Check the load, the speed and the encoder settings."
                )
                if ending.outcome is Outcome.ARRIVED:
                    ending = Ending(Outcome.FAULT, self.slip_warning)
        if position_steps is None:
            self._driver.lose_position(self.axis)
            position_steps = self.state.position_steps
        self.tracker = None
        self._driver.finish(self.axis, *ending, position_steps=position_steps, estimated=False)

    def show(self) -> None:
        driver, chip = self._driver, self.chip
        points.light(driver, self.axis, chip.inputs)
        is_outdated = chip.motor_bits is not None and not self._is_set_up()
        details = chip.details()
        if self.tracker:
            details.append(("Step rate", f"{plain(self.tracker.part.progress.top_steps_s, 2)} steps/s"))
        if chip.divider is not None and self.settings.clock == "board":
            details.append(("Clock divider", str(chip.divider)))
        self._suggest_from_inputs()
        is_off = chip.inputs and not chip.inputs.motor_on and driver.settings.live_inputs
        power_off = describe.POWER_OFF_TEXT if is_off else ""
        is_initialised = chip.motor_bits is not None  # until then its inputs need mean nothing
        setup_warning = describe.NEW_SETUP_TEXT if is_outdated else ""
        driver.update(
            self.axis,
            enabled=self._is_set_up(),
            blocked=str(self.trouble or (power_off if is_initialised else "")),
            warning=self.slip_warning or (setup_warning if is_initialised else power_off),
            encoder_counts=self.encoder.counts,
            details=tuple(details),
        )

    def _suggest_from_inputs(self) -> None:
        inputs, card = self.chip.inputs, self._driver.settings
        if inputs is None or self.chip.motor_bits is None:
            return
        if all(inputs.outer.values()) and card.live_inputs:  # no axis is at both its ends
            self._driver.suggest(self.axis, live_inputs=False)
        elif not (inputs.motor_on or self._has_seen_power):
            self._driver.suggest(self.axis, motor_on_when_set=not card.motor_on_when_set)
        elif not self._has_seen_power:
            self._has_seen_power = True
            self._driver.update(self.axis, suggested=())
