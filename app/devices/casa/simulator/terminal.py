"""A simulated SMCU's terminal and front panel. The manual gives no dialect, so the settings choose one."""

import math
import re
from collections import deque
from functools import partial

from ...clock import Clock
from ...simulation.line import SerialSimulator
from ...simulation.simulator import Control, button, flag, switch
from ..language.commands import COMMANDS, DEFAULT_SLOT, Command, Kind
from ..language.parser import ArgumentError, LineError, definition_of, parse_command
from ..settings import UnitSimulatorSettings
from .listing import in_words, listing_lines
from .unit import FAR, INVALID, NEAR, REMOTE, Mode, SimulatedUnit

_LINE_ENDS = {"crlf": "\r\n", "cr": "\r", "lf": "\n"}
_PROMPT = "> "
_MORE = "-- More --"
_ERASE_KEYS = (0x08, 0x7F)
_REPORT_S = 0.3
_TYPE_AHEAD_BYTES = 64
_LINE_BYTES = 80
_SELF_CHECK_S = 0.6
_BLINK_S = 0.5
_MOST_UNSENT_BYTES = 2_000
_BUTTONS = {"RESET": "r", "START": "sta", "PAUSE": "p", "STOP": "sto"}
_LAMPS = {"READY lamp": "r", "START lamp": "sta", "PAUSE lamp": "p", "STOP lamp": "sto"}
_LIT_IN = {"r": Mode.READY, "sta": Mode.RUNNING, "p": Mode.PAUSED, "sto": Mode.STOPPED}
_EXAMPLE = "m 0,t 50,x 1200,t 300,a 3000,de 3000,mot 2,f 800,mot 1,f 2400,w 5,b 2400,mot 2,b 800,c 0"


class UnitSimulator(SerialSimulator):
    def __init__(self, clock: Clock, settings: UnitSimulatorSettings) -> None:
        super().__init__(clock, settings, ("1", "2"))
        self.settings = settings
        self.unit = SimulatedUnit(self.shafts, self._report, settings)
        self.programming = False
        self._line = ""
        self._kept: deque[int] = deque()
        self._unlisted: deque[str] = deque()
        self._occupied_until_s = math.inf
        """The time at which it has stored a line or reported. It is infinite when it does neither."""
        self._owes_prompt = False
        self._stored_bytes = 0
        self._boots_at_s = math.inf
        self._pressed_at_s = dict.fromkeys(_LIT_IN, -math.inf)
        self._personality: tuple[int, ...] = (1, 1)
        if settings.example:
            self.unit.slots[DEFAULT_SLOT] = [parse_command(line) for line in _EXAMPLE.split(",")]
            self.unit.power_on()

    def controls(self) -> list[Control]:
        unit, panel = self.unit, "Front panel"
        return [
            *(Control(panel, label, "lamp", partial(self.is_lit, key)) for label, key in _LAMPS.items()),
            *(button(panel, label, partial(self._press, key)) for label, key in _BUTTONS.items()),
            switch("Machine", "Near switch", unit.held, NEAR),
            switch("Machine", "Far switch", unit.held, FAR),
            switch("Machine", "Remote switch", unit.held, REMOTE),
            flag("Machine", "Over-temperature", unit, "hot"),
            Control("Machine", "Output", "lamp", lambda: bool(unit.settings["o"])),
            Control("Machine", "Motor current", "lamp", lambda: bool(unit.settings["c"])),
            *super().controls(),
        ]

    def is_lit(self, key: str) -> bool:
        now_s = self.clock.now_s()
        if now_s < self._boots_at_s < math.inf:  # STOP, then all, then none
            third = int((self._boots_at_s - now_s) / _SELF_CHECK_S * 3)
            return third == 1 or (third > 1 and key == "sto")
        if key == "r" and self.unit.has_overheated:
            return now_s * (3 if self.unit.hot else 1) % 1 < 0.5
        return self.unit.mode is _LIT_IN[key] or now_s < self._pressed_at_s[key] + _BLINK_S

    def restart(self) -> None:
        self.unit.power_on()
        self.programming = self._owes_prompt = False
        self._line = ""
        self._kept.clear()
        self._unlisted.clear()
        self._occupied_until_s = math.inf
        self._boots_at_s = self.now_s + _SELF_CHECK_S

    def next_event_s(self) -> float:
        return min(super().next_event_s(), self.unit.next_event_s(), self._boots_at_s, self._occupied_until_s)

    def settle(self) -> None:
        unit = self.unit
        unit.now_s = self.now_s
        if self.now_s >= self._boots_at_s:
            self._boots_at_s = math.inf
            unit.run(unit.slots[0])
        unit.settle()
        if self.now_s >= self._occupied_until_s:
            self._occupied_until_s = math.inf
        while not self._is_busy and (self._owes_prompt or self._kept):
            if self._owes_prompt:
                self._prompt()
            else:
                self._take(self._kept.popleft())

    def receive(self, byte: int) -> None:
        if self._boots_at_s < math.inf:
            return
        when_busy = self.settings.when_busy
        if not self._is_busy or (when_busy == "answer" and self._occupied_until_s == math.inf):
            self._take(byte)
        elif when_busy == "last":
            self._kept = deque([byte])
        elif len(self._kept) < {"drop": 0, "first": 1}.get(when_busy, _TYPE_AHEAD_BYTES):
            self._kept.append(byte)

    @property
    def _is_busy(self) -> bool:
        return self.unit.is_busy or self._occupied_until_s < math.inf

    def _take(self, byte: int) -> None:
        settings = self.settings
        echoes = settings.echo and (not self.programming or settings.programming_echo == "same")
        if echoes and settings.plain_echo and not self._unlisted:
            self.transmit(bytes([byte]))
            echoes = byte == 0x0D  # its own line end follows
        if self._unlisted:
            self._send("\r" + " " * len(_MORE) + "\r")
            self._list_page()
            self._owes_prompt = not self._unlisted
        elif byte in _ERASE_KEYS and settings.backspace:
            if echoes and self._line:
                self._send("\b \b")
            self._line = self._line[:-1]
        elif byte == 0x0D:
            if echoes:
                self._say("")
            self._end_line()
        elif byte != 0x0A:
            self._line = (self._line + chr(byte))[:_LINE_BYTES]
            if echoes:
                self.transmit(bytes([byte]))
        if self._owes_prompt and not self._is_busy:
            self._prompt()

    def _end_line(self) -> None:
        line, self._line = self._line, ""
        was_busy = self.unit.is_busy
        if line.strip():
            self._interpret(line)
        elif self.settings.refuses_empty_line:
            self._say("unknown command")
        self._owes_prompt = not self._unlisted
        if was_busy:
            self._prompt()

    def _interpret(self, line: str) -> None:
        definition = definition_of(line)
        if self.settings.lenient and definition and not definition.arguments:
            line = definition.word
        elif self.settings.lenient and definition and len(definition.arguments) == 1:
            line = re.sub(r"(?<=\d)\D.*", "", line)
        try:
            command = parse_command(line)
        except LineError as error:
            if not self.programming or self.settings.unstorable == "refuse":
                self._say(INVALID if isinstance(error, ArgumentError) else "unknown command")
            elif self.settings.unstorable == "store":
                self._store(Command(line.strip()))
            return
        if command.word == "q":
            if self.programming and self.settings.long_answer_to_q:
                self._report_program()
            self.programming = False
        elif not self.programming:
            self._obey(command)
        elif COMMANDS[command.word].storable or self.settings.unstorable == "store":
            self._store(command)
        elif self.settings.unstorable == "refuse":
            self._say("cannot be stored")

    def _obey(self, command: Command) -> None:
        word = command.word
        if self.unit.is_busy and command not in (Command("c"), Command("d")):
            self._say("cannot: busy")
        elif word == "p":
            self.programming = True
            self._stored_bytes = sum(map(self._size_of, self.unit.working))
        elif word == "l":
            self._unlisted = deque(listing_lines(self.unit.working, self.settings))
            self._list_page()
        elif word == "?":
            for each_kind in (Kind.MOTION, Kind.SETTING, Kind.FLOW, Kind.FRAME, Kind.TERMINAL):
                self._say(", ".join(each.usage for each in COMMANDS.values() if each.kind is each_kind))
        elif word == "pe":
            self._personality = command.arguments or self._personality
            self._say("serial {} model {}".format(*self._personality))
        else:
            self.unit.obey(command)

    def _store(self, command: Command) -> None:
        settings = self.settings
        if settings.programming_echo in ("line", "words"):
            self._say(in_words(command) if settings.programming_echo == "words" else command.wire)
        if self._stored_bytes + self._size_of(command) > settings.memory_bytes:
            self._say("no room left")
            self.programming = not settings.leaves_when_full
            return
        self._stored_bytes += self._size_of(command)
        self.unit.working.append(command)
        if settings.store_ms:
            self._occupied_until_s = self.now_s + settings.store_ms / 1000

    def _size_of(self, command: Command) -> int:
        return len(command.wire) + 1 if self.settings.stores_spaces else command.stored_bytes

    def _list_page(self) -> None:
        for _ in range(min(self.settings.page_lines or len(self._unlisted), len(self._unlisted))):
            self._say(self._unlisted.popleft())
        if self._unlisted:
            self._send(_MORE)

    def _report_program(self) -> None:
        self._say("Programming has ended.")
        self._say(f"{len(self.unit.working)} commands take {self._stored_bytes} bytes, with no errors.")
        self._say(
            "Type L to list the sequence, R to run it, or SAVE and a number to keep it in flash memory."
        )
        self._say("A sequence that has not been saved is lost when the unit is switched off.")
        self._occupied_until_s = self.now_s + _REPORT_S

    def _press(self, key: str) -> None:
        self._pressed_at_s[key] = self.now_s
        self.unit.press(key)

    def _prompt(self) -> None:
        self._owes_prompt = False
        kind = self.settings.programming_prompt if self.programming else "same"
        if kind == "number":
            self._send(f"{len(self.unit.working) + 1:3}: ")
        elif kind == "same" and self.settings.prompt:
            self._send(_PROMPT)

    def _report(self, text: str) -> None:
        if len(self._outbound) < _MOST_UNSENT_BYTES:  # a tight loop says more than the line can carry
            self._say(text)

    def _say(self, text: str) -> None:
        self._send(text.upper() if self.settings.upper_case else text)
        self.transmit(_LINE_ENDS[self.settings.line_end].encode("ascii"))

    def _send(self, text: str) -> None:
        if self.settings.escape_codes and text:
            text = f"\x1b[1;32m{text}\x1b[0m\x1b[K"
        self.transmit(text.encode("latin-1", errors="replace"))
