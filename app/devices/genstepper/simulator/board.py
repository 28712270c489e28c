"""A GenStepper board on its serial line: the value register, every command and report, and the TTL inputs."""

import math
import re
from functools import partial

from ...clock import Clock
from ...simulation.line import SerialSimulator, SimulatedPort
from ...simulation.simulator import Control, switch
from .. import protocol
from ..protocol import AXES, Activity, Memory, Report, Status, switch_bit
from ..settings import BoardSimulatorSettings
from .motor import SimulatedMotor, wrapped

_BREAK = b"\r\n"
_WAKING_S = 0.2
_BUTTON_RATES = (16, 40, 80, 160, 400, 800, 1600, 4000, 8000)
_HALF_STEP_WINDINGS = (0b0001, 0b0011, 0b0010, 0b0110, 0b0100, 0b1100, 0b1000, 0b1001)
_VERBOSE_BREAKS, _VERBOSE_SLOW = 1, 2
_STEP_DIRECTION, _TTL_CURRENT = 2, 4


class BoardSimulator(SerialSimulator):
    def __init__(self, clock: Clock, settings: BoardSimulatorSettings) -> None:
        super().__init__(clock, settings, AXES, settings.baud)
        self.settings = settings
        self.grounded = dict.fromkeys((1, 2, 4, 8, protocol.NEXT_RATE_BIT), False)
        """The slew inputs and NXT, by their bit in port B."""
        self._sign_on = f"genstepper.src $version: {settings.version}$\r\nSimulated by Stepdeck".encode()
        self.restart()
        self._wakes_at_s = math.inf  # it was switched on some time ago
        self._is_new = True

    def restart(self) -> None:
        self.motors = {axis: SimulatedMotor(shaft, lambda: self.now_s) for axis, shaft in self.shafts.items()}
        self._is_new = False
        self.selected: tuple[str, ...] = AXES
        self.step_size = protocol.FINEST_MICROSTEPS // protocol.POWER_ON_MICROSTEPS
        self.half_power = self.settings.half_power_jumper and self.baud not in protocol.DUAL_BAUDS
        self.auto_full_step = 3072 // protocol.AUTO_FULL_STEP_GRAIN
        self.limit_word = 0
        self.pulse_word = 0
        self.verbose = _VERBOSE_BREAKS
        self.latches = protocol.RESET_LATCH
        self._sign, self._magnitude = 1, 0
        self._has_digits, self._in_number = True, False
        self._awaiting_idle = False
        self._button_rate = _BUTTON_RATES.index(800)
        self._was_grounded = dict.fromkeys(self.grounded, False)
        self._wakes_at_s = self.now_s + _WAKING_S
        for digits, letter in re.findall(r"(\d{1,5})([AEHKOPW!])", self.settings.ordered.upper()):
            self._take_default(letter, int(digits))

    def _take_default(self, letter: str, value: int) -> None:
        self._command_board(letter, value)
        for motor in self.motors.values():
            self._configure_motor(motor, letter, value)
            motor.slope_last_used = motor.slope

    def plug_in(self, baud: int) -> SimulatedPort:
        """A board made for this process has had no earlier use, so its first power-on is no news."""
        if self._is_new:
            self._is_new = False
            self.latches &= ~protocol.RESET_LATCH
        return super().plug_in(baud)

    def controls(self) -> list[Control]:
        controls = []
        for axis in AXES:
            group = f"Motor {axis.upper()}"
            controls += [
                *self.limit_controls(axis, group),
                switch(group, "Slew input −", self.grounded, switch_bit(axis, -1)),
                switch(group, "Slew input +", self.grounded, switch_bit(axis, 1)),
                Control(group, "Windings on", "lamp", partial(self._is_energised, axis)),
            ]
        return [
            *controls,
            switch("Board", "Next rate (NXT)", self.grounded, protocol.NEXT_RATE_BIT)._replace(kind="button"),
            Control("Board", "Ready (RDY)", "lamp", self._is_ready),
            Control("Board", "Half power", "lamp", lambda: self.half_power),
            Control("Board", "Pulse control", "lamp", lambda: bool(self.pulse_word)),
            *super().controls(),
        ]

    # The serial line

    def receive(self, byte: int) -> None:
        if self._wakes_at_s < math.inf:
            return
        self.cancel_output()
        self._awaiting_idle = False
        letter = bytes([byte]).upper().decode("latin-1")
        if letter in "+-":
            self._sign, self._magnitude = -1 if letter == "-" else 1, 0
            self._has_digits, self._in_number = False, True
        elif letter in "0123456789":
            if not self._in_number:
                self._sign, self._magnitude = 1, 0
            self._magnitude = (self._magnitude * 10 + int(letter)) % 2**32
            self._has_digits = self._in_number = True
        else:
            self._in_number = False
            opening = self._line_break()
            self._say(opening + self._answer(letter, wrapped(self._sign * self._magnitude)))
            self.settle()

    def _answer(self, letter: str, value: int) -> bytes:
        if letter == "?":
            return self._report(value) + self._line_break() + protocol.PROMPT
        if letter == "L":
            latches, self.latches = self.latches, 0
            line = self._line(["L", latches | self.settings.extra_latches])
            return line + self._footnote() + self._line_break() + protocol.PROMPT
        if letter == "I":
            self._awaiting_idle = True
            return b""
        if letter == "!":
            for motor in self.motors.values():
                motor.halt()
            self.restart()
            self._command_board(letter, value)
            return b""
        self._command_board(letter, value)
        for axis in self.selected:
            self._configure_motor(self.motors[axis], letter, value)
            if self._is_driven(axis) and not self.pulse_word:
                self._move_motor(self.motors[axis], letter, value)
        return protocol.PROMPT

    def _command_board(self, letter: str, value: int) -> None:
        match letter:
            case "X" | "Y":
                self.selected = (letter.lower(),)
            case "B":
                self.selected = AXES
            case "A":
                self.auto_full_step = value // protocol.AUTO_FULL_STEP_GRAIN % 256
            case "E":
                self.pulse_word = value % 256
                for motor in self.motors.values():
                    motor.halt()
            case "H":
                self.half_power = bool(value & 1)
            case "T":
                self.limit_word = value % 256
            case "V":
                self.verbose = value % 4
            case "!":
                self.step_size = min(max(value, 1), protocol.FINEST_MICROSTEPS)

    def _configure_motor(self, motor: SimulatedMotor, letter: str, value: int) -> None:
        rate = min(value % 2**16, protocol.FASTEST_STEPS_S)
        match letter:
            case "K":
                motor.stop_rate = rate or 80
            case "P":
                motor.slope = rate or 8000
            case "R":
                motor.set_run_rate(rate or 400)
            case "O":
                motor.step_mode = value % 4
            case "W":
                motor.idle_windings = min(value % 4, 2)
            case "M" if value == 0:
                motor.mark = motor.position
            case "=":
                motor.set_position(value)
            case "Z":
                motor.stop()

    def _move_motor(self, motor: SimulatedMotor, letter: str, value: int) -> None:
        match letter:
            case "G":
                motor.go_to(value)
            case "M" if value == 1:
                motor.go_to(motor.mark)
            case "S" if self._has_digits:
                motor.go_by(value)
            case "S":
                motor.slew(self._sign)

    def _report(self, number: int) -> bytes:
        if number == Report.VERSION:
            return self._sign_on
        if not Report.VERSION < number < 256:
            number = Report.ALL
        if number > 0:
            return self._memory_report(number)
        lines = []
        for axis in self.selected:
            status = self._status(axis)
            values = status if number == Report.ALL else [status[-number - 1]]
            lines.append(self._line([axis.upper(), int(number), *values]))
        return _BREAK.join(lines) + self._footnote()

    def _memory_report(self, address: int) -> bytes:
        value = self._memory(address)
        match self.settings.memory_reports:
            case "lettered":
                return _BREAK.join(self._line([axis.upper(), address, value]) for axis in self.selected)
            case "bare":
                return self._line([address, value])
            case "hex":
                return b"[%d]=%02X" % (address, value)
        return b""

    def _line(self, fields: list[object]) -> bytes:
        extras = [7, 0] if self.settings.extra_fields else []
        return (", " if self.settings.spaced else ",").join(map(str, [*fields, *extras])).encode()

    def _footnote(self) -> bytes:
        return _BREAK + b"ok" if self.settings.extra_text else b""

    def _status(self, axis: str) -> Status:
        motor, settings = self.motors[axis], self.settings
        slopes = {
            "stored": motor.slope,
            "last_used": motor.slope_last_used,
            "zero_at_rest": motor.slope if motor.shaft.moving else 0,
        }
        seems_idle = settings.late_busy and motor.is_before_first_step
        return Status(
            position=motor.position,
            speed=round(motor.speed),
            slope=slopes[settings.slope_report],
            target=motor.target if settings.target_report == "target" else motor.target - motor.position,
            target_speed=motor.target_speed,
            windings=int(self._is_energised(axis)),
            idle_windings=min(motor.idle_windings, 1),
            activity=int(Activity.IDLE if seems_idle else motor.activity),
            step_mode=motor.step_mode + protocol.DOUBLE_CURRENT * self.settings.double_current,
            run_rate=motor.run_rate,
            stop_rate=motor.stop_rate + (1 if settings.stop_rate_report == "one_more" else 0),
        )

    def _memory(self, address: int) -> int:
        rotors = {axis: shaft.position_steps * self.step_size % 256 for axis, shaft in self.shafts.items()}
        match address:
            case Memory.LIMITS:
                return sum(
                    switch_bit(axis, way) * self._limit_is_high(axis, way) for axis in AXES for way in (-1, 1)
                )
            case Memory.INPUTS:
                high = sum(bit for bit, grounded in self.grounded.items() if not grounded)
                if self.settings.ready_line == "absent":
                    return high
                shows_ready = self.settings.ready_line == "shown" and self._is_ready()
                return high + protocol.SERIAL_BITS + (protocol.READY_BIT if shows_ready else 0)
            case Memory.WINDINGS:
                x, y = (_HALF_STEP_WINDINGS[rotors[axis] // 32] * self._is_energised(axis) for axis in AXES)
                return x << 4 | (x if self.settings.double_current else y)
        registers: dict[int, int] = {
            Memory.X_ROTOR: rotors["x"],
            Memory.Y_ROTOR: rotors["y"],
            Memory.AUTO_FULL_STEP: self.auto_full_step,
            Memory.STEP_SIZE: self.step_size,
        }
        return registers.get(address, 0)

    def _line_break(self) -> bytes:
        return _BREAK if self.verbose & _VERBOSE_BREAKS else b""

    def _say(self, text: bytes) -> None:
        if self.verbose & _VERBOSE_SLOW:  # it waits for one character, and adds two stop bits to each
            self.transmit(text, after_s=self.byte_s, stretch=1.2)
        else:
            self.transmit(text)

    # The machine

    def next_event_s(self) -> float:
        return min(super().next_event_s(), self._wakes_at_s)

    def settle(self) -> None:
        if self._wakes_at_s < math.inf:
            if self.now_s < self._wakes_at_s:
                return
            self._wakes_at_s = math.inf
            self._say(self._sign_on + _BREAK + protocol.PROMPT)
        if self.grounded != self._was_grounded:
            self._follow_inputs()
        for axis, motor in self.motors.items():
            motor.settle()
            if motor.shaft.moving:
                self._watch_limit(axis, motor)
        if self._awaiting_idle and self._is_ready(self.selected):
            self._awaiting_idle = False
            self._say(protocol.PROMPT)

    def _watch_limit(self, axis: str, motor: SimulatedMotor) -> None:
        if self._is_barred(axis, motor.shaft.direction):
            self.latches |= switch_bit(axis, motor.shaft.direction)
            if self.settings.instant_limits:
                motor.halt()
            else:
                motor.stop()

    def _is_barred(self, axis: str, direction: int) -> bool:
        bit = switch_bit(axis, direction)
        stops_when_high = bool(self.limit_word >> 4 & bit)
        return not self.limit_word & bit and self._limit_is_high(axis, direction) == stops_when_high

    def _follow_inputs(self) -> None:
        changed = {bit for bit in self.grounded if self.grounded[bit] != self._was_grounded[bit]}
        self._was_grounded = dict(self.grounded)
        asks_next_rate = protocol.NEXT_RATE_BIT in changed and self.grounded[protocol.NEXT_RATE_BIT]
        if asks_next_rate and not self.pulse_word:
            self._button_rate = (self._button_rate + 1) % len(_BUTTON_RATES)
            for motor in self.motors.values():
                motor.set_run_rate(_BUTTON_RATES[self._button_rate])
        for axis, motor in self.motors.items():
            minus, plus = switch_bit(axis, -1), switch_bit(axis, 1)
            if not changed & {minus, plus} or not self._is_driven(axis):
                continue
            if self.pulse_word:
                self._follow_pulses(axis, changed)
            elif direction := self.grounded[plus] - self.grounded[minus]:
                motor.slew(direction)
            else:
                motor.stop()

    def _follow_pulses(self, axis: str, changed: set[int]) -> None:
        bits = {direction: switch_bit(axis, direction) for direction in (-1, 1)}
        low = {way: self.grounded[bit] != bool(self.pulse_word >> 4 & bit) for way, bit in bits.items()}
        edge = {way: low[way] and bit in changed for way, bit in bits.items()}
        step_and_direction = self.pulse_word % 4 == _STEP_DIRECTION
        direction = edge[1] * (-1 if low[-1] else 1) if step_and_direction else edge[1] - edge[-1]
        if not direction or not self._is_energised(axis):
            return
        heeds_limits = self.settings.instant_limits and not self.pulse_word & _TTL_CURRENT
        if heeds_limits and self._is_barred(axis, direction):
            self.latches |= bits[direction]
        else:
            self.motors[axis].pulse(direction)

    def _limit_is_high(self, axis: str, direction: int) -> bool:
        closed = self.settings.invert_limit_plus if direction > 0 else self.settings.invert_limit_minus
        return self.shafts[axis].at_limit(direction) == closed

    def _is_driven(self, axis: str) -> bool:
        return axis == "x" or not self.settings.double_current

    def _is_energised(self, axis: str) -> bool:
        if self.pulse_word:
            return not self.pulse_word & _TTL_CURRENT or self._limit_is_high(axis, -1)
        return self.shafts[axis].moving or bool(self.motors[axis].idle_windings)

    def _is_ready(self, axes: tuple[str, ...] = AXES) -> bool:
        return not self.pulse_word and all(self.motors[axis].activity is Activity.IDLE for axis in axes)
