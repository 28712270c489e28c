"""The GenStepper driver, after Peter Norberg Consulting's SS0705 manual for firmware 2.18.

Its state is `Knowledge`, for the board, and a `Motor` for each motor. The `Monitor` keeps both up to date.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

from ...base.errors import DeviceError, InputError, ReplyError, StoppedError
from ...base.messages import Code
from ..driver import Driver, Move
from ..link.wire import Wire
from ..profiles import Trapezoid
from ..retrying import agreed
from ..state import Refusal
from . import describe, protocol
from .conversation import Conversation
from .knowledge import Chore, Knowledge, Pulses
from .monitor import Monitor
from .motor import Motor
from .points import POINTS
from .protocol import AXES, BOTH, FASTEST_STEPS_S, Report
from .settings import BoardSettings, MotorSettings, limit_word, pulse_word

_RESET_S = 1.0


class BoardRefusal(Code):
    NO_MARK = "{who} has no mark.", "Use More, Mark this place first."
    HALF_POWER = "The settings ask for half power.", "Switch Half power (half_power) off first."


class BoardDriver(Driver[Wire, BoardSettings, MotorSettings]):
    def __init__(
        self, channel: Wire, settings: BoardSettings, axis_settings: Mapping[str, MotorSettings]
    ) -> None:
        super().__init__(channel, settings, axis_settings)
        self.known = Knowledge(settings.usual_microsteps)
        self._conversation = Conversation(channel)
        self._motors = {axis: Motor(axis, self, self._conversation, self.known) for axis in AXES}
        self._monitor = Monitor(self, self._conversation, self.known, self._motors)
        self._described: dict[str, object] = {}
        self._has_started_pulses = False

    # The link

    def connect(self) -> None:
        conversation = self._conversation
        if self.identity:
            conversation.doubt()
        firmware = conversation.greet()
        for axis in AXES:
            self.add_axis(axis, POINTS)
        self._monitor.keep_half_power()
        step_mode = agreed(lambda: conversation.report("x", Report.STEP_MODE))["x"]
        self.known.note_greeting(firmware, double_current=bool(step_mode & protocol.DOUBLE_CURRENT))
        self._monitor.catch_up()
        for motor in self._motors.values():
            if motor.state.moving:  # its ramp says how long a stop may take
                motor.read_status()
        self.identity = f"{firmware.title}, double current" if self.known.double_current else firmware.title
        self._describe()

    def disconnect(self) -> None:
        if self._has_started_pulses and self.known.under_pulse_control:  # nobody would be left to stop it
            self.stop(AXES, hard=True)
            self._conversation.end_pulse_control()
        if self.known.silenced:
            self._conversation.interrupt(protocol.command(1, "V"))
            self.channel.drain()
            self.known.note_line_breaks(silenced=False, terse=False)

    def resync(self) -> None:
        self._conversation.resync()

    def poll(self) -> float:
        try:
            wait_s = self._monitor.poll()
            return 0 if wait_s and self._send_an_edit() else wait_s
        finally:
            self._describe()

    def _send_an_edit(self) -> bool:
        if self.known.under_pulse_control:  # where settings can cost pulses
            return False
        for motor in self._motors.values():
            if motor.take_edit() and motor.state.enabled:
                self._send_settings(motor)
                return True
        return False

    def raw(self, request: bytes) -> bytes:
        self.channel.give_way()
        with self.channel.shielded():
            self._conversation.interrupt(request)
        self.known.note_console()
        for motor in self._motors.values():
            motor.note_console()
        if pulse_values := re.findall(rb"(\d*)[Ee]", request):
            is_off = pulse_values[-1] and not pulse_values[-1].strip(b"0")
            self.known.note_pulses(Pulses.UNKNOWN if is_off else Pulses.ON)
        if b"=" in request:
            for axis in AXES:
                self.update(axis, homed=False)
        reply = self.channel.drain(_RESET_S / 2 if b"!" in request else 0.1, limit_s=3)
        self.resync()
        return reply

    # Motion

    def start(self, moves: Sequence[Move]) -> None:
        self._launch({move: self._frame_for(move) for move in moves})

    def _frame_for(self, move: Move) -> bytes:
        if move.endless:
            return protocol.slew(move.direction)
        target_steps = self.axes[move.axis].position_steps + move.steps
        return protocol.command(protocol.checked_position(target_steps), "G")

    def _launch(self, frames: Mapping[Move, bytes]) -> None:
        moves = list(frames)
        from_steps = {move.axis: self.axes[move.axis].position_steps for move in moves}
        self._monitor.insist(lambda: self._prepare(moves, from_steps))

        def begin_all() -> None:
            for move in moves:
                self._motors[move.axis].begin(move, self._rate_of(move))

        last_move_id = self.axes[moves[0].axis].move_id
        others = b"".join(protocol.select(move.axis) + frames[move] for move in moves[1:])
        try:
            self._conversation.launch(frames[moves[0]] + others, begin_all)
            self._monitor.catch_up()
        except (ReplyError, StoppedError):
            if self.axes[moves[0].axis].move_id == last_move_id:
                raise
            # The move may be under way, and the stop may be for the other motor. The next poll finds out.

    def _prepare(self, moves: Sequence[Move], from_steps: Mapping[str, int]) -> None:
        """Ends with the first move's motor selected, and proved to be."""
        motors = [self._motors[move.axis] for move in moves]
        for motor in motors:
            motor.require_ready(from_steps[motor.axis])
            if motor.settings_due:
                self._send_settings(motor)
        for move, motor in zip(reversed(moves), reversed(motors), strict=True):
            motor.loader.send_motion(motor.status_at_rest(), self._rate_of(move))
        self._monitor.read_latches()  # a reset must not be overlooked, nor an old limit blamed on this move
        for motor in motors:
            motor.require_ready(from_steps[motor.axis])

    def stop(self, axes: Sequence[str], hard: bool) -> None:
        known = self.known
        if hard or known.under_pulse_control:
            self._conversation.interrupt(protocol.HALT)
            if known.under_pulse_control:
                for motor in self._motors.values():
                    motor.expect_anything()
            known.note_halt()
        elif ours := set(axes) & set(AXES):
            self._conversation.stop(ours)
        if known.pulses is Pulses.UNKNOWN and not self.moving_axes():  # Z does not end it
            known.ask_for(Chore.STOP_PULSES)
        self._monitor.expect_rest()

    def set_position(self, axis: str, steps: int) -> None:
        motor = self._motors[axis]
        protocol.checked_position(steps)
        self._monitor.insist(motor.status_at_rest)
        try:
            self._conversation.launch(protocol.command(steps, "="), lambda: motor.rename_position(steps))
        except ReplyError:
            self._monitor.recover()
        self._monitor.insist(self._monitor.catch_up)
        if motor.state.position_steps != steps or motor.state.moving:
            raise DeviceError(f"{motor.name} did not take its new position.", "Set it again.")

    def witness(self, axis: str) -> str:
        return f"count {self.axes[axis].position_steps} of 1/{self.axes[axis].microsteps} steps"

    def is_as_left(self, axis: str, witness: str) -> bool:
        return super().is_as_left(axis, witness) and not self.known.found_restarted

    def held_modes(self) -> dict[str, str]:
        return {} if self.known.step_size_is_read else {"board": str(self.known.assumed_microsteps)}

    def recall_modes(self, modes: Mapping[str, str]) -> None:
        if not self.known.step_size_is_read:
            self.known.recall_microsteps(modes.get("board", ""))
            for axis in AXES:
                self.update(axis, microsteps=Fraction(self.known.assumed_microsteps))
            self._describe()

    def read_point(self, axis: str, key: str) -> None:
        self._monitor.refresh_ports()

    # Settings

    def set_enabled(self, axis: str, enabled: bool) -> None:
        motor = self._motors[axis]
        if enabled:
            self._monitor.insist(lambda: self._send_settings(motor))
        else:
            self._monitor.insist(motor.loader.release)
        self.update(axis, enabled=enabled and not self.faults)
        self._describe()

    def configure(self, settings: BoardSettings, axis_settings: Mapping[str, MotorSettings]) -> None:
        for_both = settings != self.settings or limit_word(axis_settings) != limit_word(self.axis_settings)
        for axis in self.axes:
            if for_both or axis_settings[axis] != self.axis_settings[axis]:
                self._motors[axis].note_edit()
        if settings.half_power and not self.settings.half_power:
            self.known.ask_for(Chore.HALF_POWER)
        if settings.full_step_speed != self.settings.full_step_speed:
            self.known.ask_for(Chore.FULL_STEP_SPEED)
        if not settings.detect_pulse_control and self.known.pulses is Pulses.SEEMS_ON:
            self.known.note_pulses(Pulses.UNKNOWN)
        super().configure(settings, axis_settings)
        self._describe()

    def _send_settings(self, motor: Motor) -> None:
        conversation, known = self._conversation, self.known
        self._monitor.read_latches()
        self._monitor.keep_half_power()
        self._monitor.catch_up()
        if not known.terse:  # without the line breaks, a fifth more readings fit on the line
            known.note_line_breaks(silenced=True, terse=False)
            conversation.command(BOTH, 0, "V")
        self._monitor.send_full_step_speed()
        conversation.send_limits(limit_word(self.axis_settings))
        self._monitor.keep_fresh()
        motor.send_settings()
        self._monitor.keep_fresh()
        known.note_line_breaks(silenced=known.silenced, terse=known.terse or not conversation.verbose_replies)

    # The board's own actions

    def act(self, key: str, axis: str, value: int) -> str:
        insist, conversation = self._monitor.insist, self._conversation
        actions: dict[str, Callable[[], str]] = {
            "mark": lambda: f"Marked at {insist(self._motors[axis].set_mark)} steps.",
            "go_to_mark": lambda: self._go_to_mark(self._motors[axis]),
            "relative": lambda: self._move_at_last_speed(axis, value, protocol.command(value, "S")),
            "run_speed": lambda: self._change_run_speed(self._motors[axis], value),
            "reports": lambda: describe.status_in_words(insist(lambda: conversation.status(axis))),
            "memory": lambda: f"Location {value} holds {insist(lambda: conversation.memory(value))}.",
            "start_pulses": self._start_pulses,
            "end_pulses": self._end_pulses,
            "full_power": self._full_power,
            "reset": self._reset,
        }
        try:
            return actions[key]() if key in actions else super().act(key, axis, value)
        finally:
            self._describe()

    def _go_to_mark(self, motor: Motor) -> str:
        if motor.mark_steps is None:  # a mark cannot be read, so an older one could lead anywhere
            raise DeviceError(BoardRefusal.NO_MARK(who=motor.name))
        steps = motor.mark_steps - motor.state.position_steps
        return self._move_at_last_speed(motor.axis, steps, protocol.command(1, "M"))

    def _move_at_last_speed(self, axis: str, steps: int, frame: bytes) -> str:
        motor, position_steps = self._motors[axis], self.axes[axis].position_steps
        protocol.checked_position(position_steps + steps)
        motor.require_ready(position_steps)
        if not steps:
            return "It is there already."
        if not motor.state.enabled:
            self.set_enabled(axis, True)
        rate = self._monitor.insist(motor.loader.run_rate)
        motor.require_ready(position_steps)
        self._launch({Move(axis, steps, rate): frame})
        return ""

    def _change_run_speed(self, motor: Motor, rate: int) -> str:
        if not 1 <= rate <= FASTEST_STEPS_S:
            raise InputError(f"The speed must be from 1 to {FASTEST_STEPS_S} steps/s, not {rate}.")
        self._monitor.insist(lambda: self._conversation.report(motor.axis, Report.RUN_RATE))  # selects it
        tracker = motor.tracker
        if not tracker or tracker.target_steps is not None or motor.state.stopping:
            raise DeviceError(Refusal.NOT_UNDER_WAY(who=motor.name, motion="a run without end"))

        def retune() -> None:
            tracker.change_rate(rate, motor.loader.ramp)
            self.known.ask_for(Chore.CHECK_AIMS)

        self._conversation.launch(protocol.command(rate, "R"), retune)
        return ""

    def _start_pulses(self) -> str:
        self._require_both_at_rest()
        for axis in ("x",) if self.known.double_current else AXES:
            self.set_enabled(axis, True)
        frame = protocol.command(pulse_word(self.settings, self.axis_settings), "E")
        self._has_started_pulses = True
        self._conversation.launch(frame, lambda: self.known.note_pulses(Pulses.ON))
        return "The slew inputs now step the motors. Stop ends that."

    def _end_pulses(self) -> str:
        self._require_both_at_rest()
        if not self.known.under_pulse_control:  # it may be on unseen
            self.known.note_pulses(Pulses.ON)
        self.stop(AXES, hard=True)
        self._monitor.insist(self._monitor.catch_up)
        return "Pulse control is off."

    def _full_power(self) -> str:
        if self.settings.half_power:
            raise DeviceError(BoardRefusal.HALF_POWER())
        self._monitor.insist(lambda: self._conversation.command(BOTH, 0, "H"))
        if self.known.firmware.is_newer_than_known:
            return "0H was sent. On this firmware it may have freed the motors instead."
        return "The board is at full power."

    def _reset(self) -> str:
        self._require_both_at_rest()
        self._monitor.insist(self._monitor.catch_up)
        known, microsteps = self.known, Fraction(self.settings.microsteps or self.axes["x"].microsteps)
        self.channel.give_way()
        with self.channel.shielded():
            self._conversation.interrupt(protocol.command(protocol.FINEST_MICROSTEPS // microsteps, "!"))
        resets_reported = known.resets_reported
        known.expect_reset(microsteps)
        self._monitor.note_restart()
        for motor in self._motors.values():
            motor.lose_everything()
        self.publish()
        self.channel.pause(_RESET_S)
        self._monitor.insist(self._monitor.catch_up)
        if known.resets_reported == resets_reported:
            raise DeviceError(Refusal.NOT_RESET(who="The board"))
        return describe.reset_result(self.axes["x"].microsteps, microsteps)

    def _require_both_at_rest(self) -> None:
        if self.moving_axes():
            raise DeviceError(Refusal.MOVING(who="A motor of this board"))

    # What the panel shows

    def _describe(self) -> None:
        if not self.identity:
            return
        known = self.known
        for axis, motor in self._motors.items():
            facts = describe.Facts(
                axis=axis,
                board=self.settings,
                motor=motor.settings,
                firmware=known.firmware,
                double_current=known.double_current,
                microsteps=motor.state.microsteps,
                step_size_is_read=known.step_size_is_read,
                pulses=known.pulses,
                mark_steps=motor.mark_steps,
                found_restarted=known.found_restarted,
                is_referenced=motor.state.homed,
                has_news=known.has_news,
                ramp=motor.loader.ramp if motor.loader.knows_slope else None,
            )
            if facts != self._described.get(axis):  # this runs after every poll
                self._described[axis] = facts
                self.update(axis, details=facts.details(), warning=facts.warning(), blocked=facts.blocked())

    # Arithmetic

    def usual_microsteps(self, axis: str) -> Fraction:
        return Fraction(self.settings.usual_microsteps)

    def overrun_steps(self, axis: str, speed_steps_s: float) -> float:
        return self._motors[axis].loader.ramp.braking_steps(speed_steps_s)

    def speed_range(self, axis: str) -> tuple[float, float]:
        return 1, FASTEST_STEPS_S

    def nearest_speed(self, axis: str, speed_steps_s: float) -> float:
        return max(round(speed_steps_s), 1)

    def move_time_s(self, move: Move) -> float:
        ramp = self._motors[move.axis].loader.ramp
        return Trapezoid(abs(move.steps), ramp.stop_rate, self._rate_of(move), ramp.slope).duration_s

    def stop_time_s(self, axis: str) -> float:
        return self._motors[axis].stop_time_s()

    def homing_obstacle(self, axis: str, direction: int) -> str:
        if not self.axis_settings[axis].ignores_limit(direction):
            return ""
        return f"Its settings ignore limit {'+' if direction > 0 else '−'}. Switch that off to home there."

    def _rate_of(self, move: Move) -> int:
        return int(self.nearest_speed(move.axis, move.speed_steps_s))
