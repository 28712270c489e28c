"""A simulated PPMC-101C with its motor. It reads the data sheet's bits for itself, not through the driver."""

import math
from collections import deque
from collections.abc import Callable

from ...simulation.shaft import Shaft
from ..rates import Progress, Rates
from ..settings import CardSimulatorSettings

_BYTE_S = 0.00003
_START_S, _START_FROM_CHOPPING_S = 0.0004, 0.1
_RESET_S = 0.05
_HOLD_S = 0.003
_BASE_POINT_STEPS = 10
_RECORDS = 2000
_DATA_BYTES = (0, 0, 0, 3, 4, 1, 0, 1)
_HALT, _STOP, _SINGLE_STEP, _RAMPED, _STEADY, _TO_OUTER, _TO_INNER, _TO_BASE = range(8)
_BY_INNER, _BY_OUTER, _BY_POWER, _BY_STOP, _FINISHED = 0x08, 0x10, 0x20, 0x40, 0x80


class SimulatedChip:
    def __init__(self, shaft: Shaft, settings: CardSimulatorSettings, card_hz: Callable[[], float]) -> None:
        self.shaft = shaft
        self.has_power = True
        self.is_jammed = self.is_hung = self.base_pressed = False
        self.inner_pressed = {-1: False, 1: False}
        self.half_steps_turned = 0
        self.frames: deque[bytes] = deque(maxlen=_RECORDS)
        """Every whole command but the register reads."""
        self.misuses: deque[str] = deque(maxlen=_RECORDS)
        """What the data sheet forbids, and was done."""
        self._settings, self._card_hz = settings, card_hz
        self._seen_position_steps = 0
        self.reset(-math.inf)

    def reset(self, now_s: float) -> None:
        self.shaft.halt()
        self._ready_at_s = now_s + _RESET_S
        self._written: tuple[int, bool, float] | None = None
        self._frame = bytearray()
        self._reply: deque[int] = deque()
        self._reply_at_s = self._rested_at_s = 0.0
        self._setup = b""
        self._order, self._starts_at_s = b"", math.inf
        self._run: Progress | None = None
        self._count = self._seen_steps = self._cause = self._finish = self._remaining = self._phase = 0
        self._direction = 1
        self._latched_inputs = self._spare_bits = self._steps_at_write = 0
        self._stop_code: int | None = None

    # The bus

    def status(self, now_s: float) -> int:
        has_reply = bool(self._reply) and now_s >= self._reply_at_s
        return has_reply | (self._written is not None) << 1 | (self._run is not None) << 2 | self._spare(0xF8)

    def _spare(self, mask: int) -> int:
        if self._settings.flickers_spare_bits:
            self._spare_bits = (self._spare_bits * 5 + 59) & 0xFF
        return self._spare_bits & mask

    def read_data(self, now_s: float) -> int:
        if not self.status(now_s) & 1:
            self.misuses.append("read with the output buffer empty")
            return 0
        self._reply_at_s = now_s + _BYTE_S
        return self._reply.popleft()

    def write(self, byte: int, now_s: float, *, is_command: bool) -> None:
        if now_s < self._ready_at_s:
            self.misuses.append("written within 50 ms of a reset")
            return
        if self._written:
            self.misuses.append("written with the input buffer full")
        self._written = (byte, is_command, now_s + _BYTE_S)
        self._steps_at_write = self.shaft.taken_steps

    # Time

    def _is_between_steps(self) -> bool:
        is_slow = self._settings.stops_at_next_step and self._run is not None
        return is_slow and self.shaft.taken_steps == self._steps_at_write

    def next_event_s(self) -> float:
        times_s = [self._starts_at_s]
        if self._written and not self.is_hung:
            next_step_s = self.shaft.reaches_at_s(self.shaft.position_steps + self._direction)
            times_s.append(next_step_s if self._is_between_steps() else self._written[2])
        if self._run:
            base = self._settings.base_point
            edges = (self._inner_edge(self._direction), base, base + _BASE_POINT_STEPS - 1)
            times_s += map(self.shaft.reaches_at_s, edges)
        return min(times_s)

    def settle(self, now_s: float) -> None:
        self._turn()
        self._watch_switches(now_s)
        if self._written and not (self.is_hung or self._is_between_steps()) and now_s >= self._written[2]:
            (byte, is_command, _), self._written = self._written, None
            self._take(byte, now_s, is_command=is_command)
        if now_s >= self._starts_at_s:
            self._start(now_s)
        self._watch_switches(now_s)

    def follow_clock(self, now_s: float) -> None:
        if self._run:
            self._run.set_clock(now_s - self.shaft.started_at_s, self._clock_hz())

    def _turn(self) -> None:
        shaft = self.shaft
        if self._run:
            pulses, self._seen_steps = shaft.taken_steps - self._seen_steps, shaft.taken_steps
            self._phase += pulses * self._direction
            if self.is_jammed or not self.has_power:  # the chip counts on, none the wiser
                shaft.position_steps -= pulses * self._direction
                shaft.odometer_steps -= pulses
        turned = shaft.position_steps - self._seen_position_steps
        self._seen_position_steps = shaft.position_steps
        self.half_steps_turned += turned * (1 if self._is_half_stepping() else 2)

    # Commands

    def _take(self, byte: int, now_s: float, *, is_command: bool) -> None:
        is_stop = is_command and byte >> 6 == 1 and byte & 7 in (_HALT, _STOP)
        if is_stop:
            self.frames.append(bytes([byte]))
            self._stop_code = byte & 7 if self._settings.reports_stop_code else None
            self._cut_short(_BY_STOP, now_s, at_once=byte & 7 == _HALT)
        elif self._run or self._starts_at_s < math.inf:
            self.misuses.append("written while busy")
        elif is_command or self._frame:
            self._frame = bytearray([byte]) if is_command else self._frame + bytes([byte])
            first = self._frame[0]
            if len(self._frame) > (4, _DATA_BYTES[first & 7], 0, 0)[first >> 6]:
                frame, self._frame = bytes(self._frame), bytearray()
                self._obey(frame, now_s)
        else:
            self.misuses.append("data without a command")

    def _obey(self, frame: bytes, now_s: float) -> None:
        if frame[0] >> 7:
            if self._setup or self._settings.early_reads:
                self._reply, self._reply_at_s = deque(self._register(frame[0] & 3, now_s)), now_s + _BYTE_S
            return
        self.frames.append(frame)
        if not frame[0] >> 6:
            if not (20 <= frame[2] < frame[1] and 4 <= int.from_bytes(frame[3:], "little") <= 8160):
                self.misuses.append("rates or ramp out of range")
                return
            if not self.has_power or (self._setup and self._settings.keeps_first_rates):
                return
            motor = (self._setup or frame)[0] & 0x0F  # fixed until the next reset
            self._setup = bytes([frame[0] & 0x30 | motor]) + frame[1:]
        elif not self._setup:
            self.misuses.append("told to move before initialisation")
        elif frame[0] & 7 in (_STEADY, _TO_OUTER, _TO_BASE) and frame[1] < 20:
            self.misuses.append("rate out of range")
        else:
            wait_s = _START_FROM_CHOPPING_S if self._setup[0] & 0x20 else _START_S
            self._order, self._starts_at_s = frame, now_s + wait_s

    def _register(self, number: int, now_s: float) -> bytes:
        if number == 0:
            finish, self._finish = self._finish, self._finish & ~_FINISHED
            return bytes([finish])
        if number == 1:
            inputs = self._latched_inputs if self._settings.latches_inputs else self._inputs()
            return bytes([inputs ^ self._spare(0x30)])
        if number == 2:
            levels = self._phase_levels() << 3 | self.is_holding(now_s) << 2 | (self._direction < 0) << 1
            return bytes([levels | self._spare(0x01)])
        remaining = self._remaining & 0xFF_FFFF
        return remaining.to_bytes(3, "big" if self._settings.counts_high_first else "little")

    def _inputs(self) -> int:
        low = self.at_base_point() << 7 | (self.has_power == self._settings.inverts_motor_on) << 6
        low |= self.shaft.at_limit(1) << 3 | self.shaft.at_limit(-1) << 2
        return 0xFF ^ (low | self._at_inner(1) << 1 | self._at_inner(-1))

    def _start(self, now_s: float) -> None:
        frame, code, self._starts_at_s = self._order, self._order[0] & 7, math.inf
        self._direction = -1 if frame[0] & 0x08 else 1
        self._count = int.from_bytes(frame[-3:], "little") + 1 if code in (_RAMPED, _STEADY) else 0
        start_ra, run_ra, ramp_steps = *self._setup[1:3], int.from_bytes(self._setup[3:], "little")
        if code == _SINGLE_STEP:
            self._count, run_ra = 1, start_ra
        elif code not in (_RAMPED, _TO_INNER):
            start_ra = run_ra = frame[1]
        rates = Rates(self._clock_hz(), None, start_ra, run_ra, ramp_steps)
        self._run = Progress(rates, self._count or math.inf)
        self._cause = self._seen_steps = 0
        self._stop_code = None
        self.shaft.start(self._run, self._direction, now_s)
        if not self.has_power:
            self._cut_short(_BY_POWER, now_s, at_once=True)

    def _watch_switches(self, now_s: float) -> None:
        if not self._run:
            return
        code, ahead = self._order[0] & 7, self._direction
        if not self.shaft.moving or (code == _TO_BASE and self.at_base_point()):
            self._end(now_s)
        elif self.shaft.at_limit(ahead):
            self._cut_short(_BY_OUTER, now_s, at_once=True)
        elif self._at_inner(ahead) and code not in (_SINGLE_STEP, _TO_OUTER) and not self._cause & _BY_INNER:
            self._cut_short(_BY_INNER, now_s, at_once=False)

    def _cut_short(self, cause: int, now_s: float, *, at_once: bool) -> None:
        if self._run:
            was_braking, self._cause = self._cause, self._cause | cause
            if not at_once and not was_braking:
                self._run.brake(now_s - self.shaft.started_at_s)
            if at_once or self._run.steps <= self.shaft.taken_steps:
                self._end(now_s)

    def _end(self, now_s: float) -> None:
        self.shaft.halt()
        self._run, self._rested_at_s = None, now_s
        code = self._order[0] & 7 if self._stop_code is None else self._stop_code
        self._finish = (_FINISHED if self._settings.sets_finish_flag else 0) | self._cause | code
        self._remaining = self._count - self.shaft.taken_steps if self._count else 0
        if self._count and self._cause and self._settings.counts_one_short:
            self._remaining -= 1
        self._latched_inputs = self._inputs()

    # The pins

    def at_base_point(self) -> bool:
        past_steps = self.shaft.position_steps - self._settings.base_point
        return self.base_pressed or 0 <= past_steps < _BASE_POINT_STEPS

    def is_holding(self, now_s: float) -> bool:
        chops = bool(self._setup and self._setup[0] & 0x20)
        return chops and not self._run and now_s >= self._rested_at_s + _HOLD_S

    def _at_inner(self, direction: int) -> bool:
        is_past = (self.shaft.position_steps - self._inner_edge(direction)) * direction >= 0
        return self.inner_pressed[direction] or (is_past and self._settings.inner_margin > 0)

    def _inner_edge(self, direction: int) -> int:
        return self.shaft.travel[direction > 0] - direction * self._settings.inner_margin

    def _is_half_stepping(self) -> bool:
        return bool(self._setup and self._setup[0] & 0x04)

    def _clock_hz(self) -> float:
        return self._card_hz() if bool(self._setup[0] & 0x10) != self._settings.inverts_clock_bit else 12_500

    def _phase_levels(self) -> int:
        """S1 to S5, from the highest bit down."""
        if not self._setup:
            return 0b11111
        phases = (self._setup[0] & 3) + 2
        first, between = divmod(self._phase, 2) if self._is_half_stepping() else (self._phase, 0)
        windings = range(first, first + 3) if phases == 5 and between else range(first + between, first + 2)
        on = sum(0b10000 >> winding % phases for winding in windings)
        return on if self._setup[0] & 0x08 else on ^ 0b11111
