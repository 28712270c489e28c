"""An S100SMC at the byte level. It shares no tables with the driver, so that each can catch the other out."""

import math
from dataclasses import dataclass, field
from functools import partial

from ..clock import Clock
from ..profiles import StepTable
from ..simulation.line import SerialSimulator
from ..simulation.simulator import Control, flag
from .settings import BoardSimulatorSettings

_MOTORS = "012"
_TICK_S = 1 / 3840
_DIRECTIONS = {"C": 1, "c": -1}
_FLAGS = {"f": "full_step", "h": "hold", "r": "ramp"}
_ERROR_FLASH_S = 0.5
_EARLIER_MOVE_BYTES = 21


@dataclass
class SimulatedMotor:
    """The defaults are the state at power-on."""

    direction: int = 1
    full_step: bool = True
    hold: bool = False
    ramp: bool = False
    steps: float = 100
    min_delay: int = 30
    max_delay: int = 60
    armed: set[int] = field(default_factory=set)
    holding: bool = False

    def ramp_delays(self, longer: bool) -> range:
        return range(self.max_delay, self.min_delay - (1 if longer and self.ramp else 0), -1)

    def profile(self, longer_ramps: bool) -> StepTable:
        up_s = [delay * _TICK_S for delay in self.ramp_delays(longer_ramps)]
        return StepTable(self.steps + 2 * len(up_s), self.min_delay * _TICK_S, up_s, up_s[::-1])


class BoardSimulator(SerialSimulator):
    def __init__(self, clock: Clock, settings: BoardSimulatorSettings) -> None:
        super().__init__(clock, settings, _MOTORS, settings.baud)
        self.settings = settings
        self.shared_limit = settings.shared_limit
        self.wrong_bytes = 0
        self._error_at_s = -math.inf
        self.restart()

    def restart(self) -> None:
        self.motors = {motor: SimulatedMotor() for motor in _MOTORS}
        self.outputs = {"0": False, "1": False}
        self.running = False
        self._selected = self.motors["0"]
        self._counts = [0, 0, 0]
        self._command = ""
        self._questions_put_off = 0
        self._cruises = dict.fromkeys(_MOTORS, (0, math.inf))
        """For each motor in this run, the steps before its cruise, and those in it."""
        self._stepping: set[str] = set()

    def receive(self, byte: int) -> None:
        if self.settings.firmware == "earlier":
            self._receive_as_earlier_firmware(byte)
        else:
            self._obey(byte)

    def _receive_as_earlier_firmware(self, byte: int) -> None:
        """Only its three step counts are modelled, which are the first six bytes."""
        self._command += chr(byte)
        if len(self._command) == _EARLIER_MOVE_BYTES:
            data, self._command = self._command.encode("latin-1"), ""
            for index, shaft in enumerate(self.shafts.values()):
                if steps := int.from_bytes(data[2 * index : 2 * index + 2]):
                    shaft.start(StepTable(steps, 30 * _TICK_S), 1, self.now_s)

    def _obey(self, byte: int) -> None:
        command, self._command = self._command + chr(byte), ""
        letter, motor = command[0], self._selected
        wants_more = letter in "DtT" or (letter in "Ll" and command[1:] in ("", *_MOTORS))
        if command in ("M", "O", "o") or (wants_more and len(command) < 3):
            self._command = command
        elif letter == "M" and command[1] in self.motors:
            self._selected = self.motors[command[1]]
        elif letter in "Oo" and command[1] in self.outputs:
            self.outputs[command[1]] = letter == "O"
        elif letter in "Ll" and command[2:] in _DIRECTIONS:
            armed = self.motors[command[1]].armed
            (armed.add if letter == "L" else armed.discard)(_DIRECTIONS[command[2]])
        elif letter == "D":
            motor.steps = ord(command[1]) * 256 + byte
        elif letter in "tT":
            delay = ord(command[1]) * 256 + byte or 65_536
            setattr(motor, "min_delay" if letter == "t" else "max_delay", delay)
        elif letter in _DIRECTIONS:
            motor.direction = _DIRECTIONS[letter]
        elif letter in "FfHhRr":
            setattr(motor, _FLAGS[letter.lower()], letter.isupper())
        elif letter == "I":
            motor.steps = math.inf
        elif letter == "E":
            self._execute()
        elif letter == "S":
            if self.running:
                self._end_run(b"S")
            elif self.settings.idle_stop_reply:
                self.transmit(b"S")
        elif letter == "?":
            self._report()
        else:
            self.wrong_bytes += 1
            self._error_at_s = self.now_s
        self.settle()

    def settle(self) -> None:
        if not self.running:
            return
        for motor in sorted(self._stepping):  # it includes one that has just made its last step
            shaft = self.shafts[motor]
            ahead = shaft.direction
            closed = shaft.at_limit(ahead) or (self.shared_limit and shaft.at_limit(-ahead))
            if closed and ahead in self.motors[motor].armed:
                notice = b"L" + motor.encode() + (b"C" if ahead > 0 else b"c")
                orders = {"first": notice + b"S", "last": b"S" + notice, "alone": notice}
                self._end_run(orders[self.settings.limit_notice])
                return
        self._stepping = {motor for motor in self._stepping if self.shafts[motor].moving}
        if not self._stepping:
            self._end_run(b"S")

    def controls(self) -> list[Control]:
        controls = [
            Control("Board", "Running (red)", "lamp", lambda: self.running),
            Control("Board", "Wrong byte", "lamp", lambda: self.now_s - self._error_at_s < _ERROR_FLASH_S),
            *(Control("Board", f"Output {n}", "lamp", partial(self._output_is_on, n)) for n in self.outputs),
            flag("Board", "Both ends on one input", self, "shared_limit"),
        ]
        for motor in _MOTORS:
            group = f"Motor {motor}"
            controls += self.limit_controls(motor, group)
            controls.append(Control(group, "Windings on", "lamp", partial(self._is_powered, motor)))
        return controls + super().controls()

    def _output_is_on(self, number: str) -> bool:
        return self.outputs[number]

    def _is_powered(self, motor: str) -> bool:
        return self.shafts[motor].moving or self.motors[motor].holding

    def _execute(self) -> None:
        if self.running:
            return
        self.running, self._stepping = True, set()
        for name, motor in self.motors.items():
            if not motor.ramp:
                motor.max_delay = motor.min_delay
            shaft, profile = self.shafts[name], motor.profile(self.settings.longer_ramps)
            self._cruises[name] = (len(motor.ramp_delays(self.settings.longer_ramps)), motor.steps)
            shaft.taken_steps = 0
            if profile.steps:
                shaft.start(profile, motor.direction, self.now_s)
                self._stepping.add(name)

    def _end_run(self, notice: bytes) -> None:
        self.running = False
        self._counts = self._counted()
        for name, motor in self.motors.items():
            self.shafts[name].halt()
            motor.holding = motor.hold
        self.transmit(notice)
        while self._questions_put_off:
            self._questions_put_off -= 1
            self._report()

    def _counted(self) -> list[int]:
        counts = []
        for name, shaft in self.shafts.items():
            ramp_steps, cruise_steps = self._cruises[name] if self.settings.ramps_uncounted else (0, math.inf)
            count = int(min(max(shaft.taken_steps - ramp_steps, 0), cruise_steps))
            counts.append(2 * count if self.settings.doubled_counts else count)
        return counts

    def _report(self) -> None:
        match self.settings.counts_in_motion if self.running else "old":
            case "live":
                self._send_counts(self._counted())
            case "old":
                self._send_counts(self._counts)
            case "zero":
                self._send_counts([0, 0, 0])
            case "late":
                self._questions_put_off += 1
            case "stops":
                self._end_run(b"S")

    def _send_counts(self, counts: list[int]) -> None:
        self.transmit(b"?")
        for count in reversed(counts) if self.settings.last_motor_first else counts:
            self.transmit((count % 2**24).to_bytes(3, "little" if self.settings.low_byte_first else "big"))
