"""What a simulated SMCU does: its program memory, motors, buttons and switches. It knows no dialect."""

import math
from collections.abc import Callable, Mapping, Sequence
from enum import Enum, auto

from ...profiles import Trapezoid
from ...simulation.shaft import Shaft
from ..language.commands import DEFAULT_SLOT, SLOTS, Command
from ..language.state import Speeds
from ..language.timeline import STAND_IN_SETTINGS
from ..settings import UnitSimulatorSettings

INVALID = "invalid argument"
NEAR, FAR, REMOTE = 1, 2, 3
_COMMAND_S = 0.001
"""Even a loop of settings takes time."""
_SAVE_S, _SAVE_COMMAND_S = 0.5, 0.0005
_CURRENT_OFF_S = 1.0
_NAMES = {"m": "step mode", "t": "start speed", "x": "max speed", "a": "acceleration", "de": "deceleration"}


class Mode(Enum):
    READY = auto()
    RUNNING = auto()
    PAUSED = auto()
    STOPPED = auto()


class SimulatedUnit:
    def __init__(
        self, shafts: Mapping[str, Shaft], say: Callable[[str], None], quirks: UnitSimulatorSettings
    ) -> None:
        self.slots: dict[int, list[Command]] = {slot: [] for slot in SLOTS}
        self.held = dict.fromkeys((NEAR, FAR, REMOTE), False)
        """Switches closed by hand. The ends of travel close near and far too."""
        self.hot = False
        self.now_s = 0.0
        self._shafts = shafts
        self._say = say
        self._quirks = quirks
        self._origins: dict[str, int] = {}
        self._sequence: list[Command] = []
        self._doing: Command | None = None
        self._place = self._paused_steps = 0
        self._reports = False
        self.mode = Mode.READY
        self._before_save = Mode.READY
        self.power_on()

    def power_on(self) -> None:
        self.working = list(self.slots[DEFAULT_SLOT])
        self.settings = STAND_IN_SETTINGS | {"m": 0, "mot": 1, "c": 0, "o": 0}
        self.has_overheated = False
        self._reactions: dict[tuple[int, ...], str] = {}
        self._closed = self._switches()
        self._current_off_at_s = math.inf
        self._saving: int | None = None
        self._end_sequence(Mode.READY)
        self._zero(*self._shafts)

    @property
    def is_busy(self) -> bool:
        return self.mode in (Mode.RUNNING, Mode.PAUSED)

    @property
    def shaft(self) -> Shaft:
        return self._shafts[str(self.settings["mot"])]

    def next_event_s(self) -> float:
        waits = self.mode is Mode.RUNNING and not self.shaft.moving
        return min(self._resume_at_s if waits else math.inf, self._current_off_at_s)

    def obey(self, command: Command) -> None:
        """Carry out a command in immediate mode."""
        word, slot = command.word, DEFAULT_SLOT if command.value is None else command.value
        if word == "clr":
            self.working = []
        elif word == "load":
            if self.mode is Mode.READY and self._quirks.refuses_blank_slot and not self.slots[slot]:
                self._say("invalid program")
            elif self.mode is Mode.READY:
                self.working = list(self.slots[slot])
        elif word == "save":
            self._saving = slot
            self._before_save, self.mode = self.mode, Mode.RUNNING
            self._resume_at_s = self.now_s + _SAVE_S + len(self.working) * _SAVE_COMMAND_S
        elif word == "r":
            self.run(self.working)
        elif word in ("f", "b", "w", "s", "ym"):
            self.run([command], reports=False)
        else:
            self._carry_out(command)

    def run(self, sequence: Sequence[Command], *, reports: bool = True) -> None:
        if self.mode is Mode.READY and sequence and not self.hot:
            self._sequence, self._reports = list(sequence), reports
            self.mode, self._resume_at_s = Mode.RUNNING, self.now_s

    def press(self, action: str) -> None:
        """`action` is a key of ACTIONS, and comes from a button or from a switch's reaction."""
        if self._saving is not None:
            return
        if action in ("r", "sto"):
            self.shaft.halt()
            self._end_sequence(Mode.READY if action == "r" else Mode.STOPPED)
            self._current_off_at_s = self.now_s + (0 if action == "r" else _CURRENT_OFF_S)
            self.has_overheated &= self.hot
            if action == "r":
                self._zero(*self._shafts)
        elif action == "t":
            self.shaft.halt()
        elif action == "p" and self.mode is Mode.RUNNING:
            self._pause()
        elif action in ("p", "sta") and self.mode is Mode.PAUSED:
            if not self.hot and not self.shaft.moving:
                self.mode, self._resume_at_s, self.has_overheated = Mode.RUNNING, self.now_s, False
        elif action == "sta" and self._doing and self._doing.word == "w":
            self._resume_at_s = self.now_s
        elif action == "sta":
            self.run(self.working)

    def settle(self) -> None:
        before, self._closed = self._closed, self._switches()
        for switch, closed in self._closed.items():
            if closed != before[switch]:
                self.press(self._reactions.get((switch, int(closed)), "n"))
        if self.hot and not self.has_overheated and self._saving is None:
            self.has_overheated = True
            self._pause()
        if (self.hot and not self.shaft.moving) or self.now_s >= self._current_off_at_s:
            self.settings["c"], self._current_off_at_s = 0, math.inf
        if self.mode is not Mode.RUNNING or self.shaft.moving:
            return
        if self._doing and self._doing.word == "s":
            self._resume_at_s = self.now_s if self.held[REMOTE] != self._doing.value else math.inf
        if self.now_s >= self._resume_at_s:
            self._go_on()

    def _go_on(self) -> None:
        if self._saving is not None:
            self.slots[self._saving], self._saving = list(self.working), None
            self._end_sequence(self._before_save)
            return
        if self._paused_steps:
            steps, self._paused_steps = self._paused_steps, 0
            self._move(steps, self.shaft.direction)
            return
        if self._doing and self._reports:
            self._say(f"done {self._doing.wire}")
        if self._place == len(self._sequence):
            self._end_sequence(Mode.READY)
            return
        self._doing = self._sequence[self._place]
        self._place += 1
        self._resume_at_s = self.now_s + _COMMAND_S
        self._carry_out(self._doing)

    def _carry_out(self, command: Command) -> None:
        word, value, motor = command.word, command.value, str(self.settings["mot"])
        if word in ("f", "b", "ym"):
            self._move(1 if word == "ym" else value or 0, -1 if word == "b" else 1)
        elif word == "w":
            self._resume_at_s = self.now_s + value / 10 if value else math.inf
        elif word == "g":
            self._place = 0
        elif word == "i":
            self._reactions[command.arguments] = command.action
        elif word == "h" and value is None:
            self._zero(motor)
        elif word == "d":
            for each in ("m", "t", "x"):
                self._carry_out(Command(each))
            count = 2 if self._quirks.counts_half_steps and self.settings["m"] else 1
            self._say(f"position {count * (self.shaft.position_steps - self._origins[motor])}")
        elif word == "c" and value is None:
            self._say(f"motor current is {'on' if self.settings['c'] else 'off'}")
        elif word == "m" and value is None and self._quirks.confirms:
            self._say(f"step mode is {'full' if self.settings['m'] else 'half'}")
        elif word in _NAMES and value is None:
            self._say(f"{_NAMES[word]} {self.settings[word]}")
        elif word in self.settings and value is not None:
            if Speeds(self.settings["t"], self.settings["x"]).clash_with(word, value):
                self._say(INVALID)
            else:
                self.settings[word] = value
                if self._quirks.confirms and not self.is_busy:
                    self._carry_out(Command(word))

    def _move(self, steps: int, direction: int) -> None:
        self.settings["c"] = 1
        if steps:
            ramp = (self.settings[word] for word in ("t", "x", "a", "de"))
            self.shaft.start(Trapezoid(steps, *ramp), direction, self.now_s)

    def _pause(self) -> None:
        shaft = self.shaft
        if self.mode in (Mode.STOPPED, Mode.PAUSED):
            return
        self.mode = Mode.PAUSED
        if shaft.profile:
            speed, start, slope = shaft.speed_steps_s(self.now_s), self.settings["t"], self.settings["de"]
            left = int(shaft.profile.steps) - shaft.taken_steps
            slowing = min(max(round((speed**2 - start**2) / (2 * slope)), 0), left)
            self._paused_steps = left - slowing
            shaft.halt()
            if slowing:
                ramp = Trapezoid(slowing, speed, speed, slope, slope, start)
                shaft.start(ramp, shaft.direction, self.now_s)

    def _end_sequence(self, mode: Mode) -> None:
        self.mode = mode
        self._sequence, self._doing = [], None
        self._place = self._paused_steps = 0
        self._resume_at_s = math.inf

    def _zero(self, *motors: str) -> None:
        self._origins |= {motor: self._shafts[motor].position_steps for motor in motors}

    def _switches(self) -> dict[int, bool]:
        return {
            switch: self.held[switch] or any(shaft.at_limit(direction) for shaft in self._shafts.values())
            for switch, direction in ((NEAR, -1), (FAR, 1))
        }
