"""GenStepper traffic and state in words, for the console and the panel."""

import re
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from ...base.errors import InputError
from ...base.messages import Message
from ..state import Fault
from . import protocol
from .knowledge import Pulses
from .protocol import AXES, Activity, Firmware, Memory, Report, Status, switch_bit
from .settings import BoardSettings, MotorSettings, Ramp

PULSES = "The board is under pulse control, and ignores its limits. Press Stop to end that."
DOUBLE_CURRENT = "The board is in double-current mode: motor X drives both sockets."
RESTARTED = "The board restarted, and lost its positions and settings."
LAMP_ONLY = (
    "The board did not report that switch, but its lamp came on. "
    "If no switch was reached, switch off Read live inputs (read_inputs)."
)
_COMMANDS = {
    "A": "full steps above {}",
    "B": "both motors",
    "E": "pulse control {}",
    "G": "go to {}",
    "H": "half power {}",
    "I": "wait until idle",
    "K": "stop rate {}",
    "L": "latches?",
    "M": "mark command {}",
    "O": "step mode {}",
    "P": "slope {}",
    "R": "run rate {}",
    "S": "move by {}",
    "T": "limit control {}",
    "V": "verbose mode {}",
    "W": "idle windings {}",
    "X": "motor X",
    "Y": "motor Y",
    "Z": "stop",
    "!": "reset, with steps of {}/64",
    "=": "call this position {}",
    "?": "report {}?",
}
_PHRASES = {
    "+S": "run towards +",
    "-S": "run towards −",
    "0E": "stop dead, pulse control off",
    "1E": "stop dead, pulse control on",
    "0H": "full power",
    "1H": "half power",
    "0M": "mark this place",
    "1M": "go to the mark",
}
_OF_REPORTS = re.compile(rb"[XYL0-9,+\-*\r\n ]+")
_REPORTS = {int(each): each.name.lower().replace("_", " ") for each in (*Report, *Memory)}
_ACTIVITIES = {int(each): each.name.lower().replace("_", " ") for each in Activity}


def parse_raw(text: str) -> bytes:
    """As typed, with no line end: that would cancel the reply."""
    if not text.strip() or not text.isascii():
        raise InputError(f"{text!r} is not a GenStepper command.", "Type a value and a letter, such as B-1?.")
    return text.strip().encode()


def describe(request: bytes, reply: bytes) -> str:
    if reply:
        return _reply(request, reply)
    commands = re.findall(r"([+-]?[0-9]*)([^0-9+-])", request.upper().decode("latin-1"))
    text = "; ".join(_command(value, letter) for value, letter in commands if not letter.isspace())
    return text[:1].upper() + text[1:] or "Cancel any reply"


def _command(value: str, letter: str) -> str:
    if letter == "?" and re.fullmatch(r"[+-]?[0-9]{1,3}", value) and int(value) in _REPORTS:
        return f"{_REPORTS[int(value)]}?"
    return _PHRASES.get(value + letter) or _COMMANDS.get(letter, "ignored").format(value or "(last value)")


def _reply(request: bytes, reply: bytes) -> str:
    if not reply.strip(protocol.FILL):
        return "Done" if protocol.PROMPT in reply else "Started"
    if _OF_REPORTS.fullmatch(reply):  # a stop cuts a report short, and what is left may look like a number
        if protocol.PROMPT not in reply:
            return "Part of a reply"
        if not re.search(rb"[?Ll]", request):
            return "End of an earlier reply"
    if firmware := protocol.parse_firmware(reply):
        return firmware.title
    if (latches := protocol.parse_latches(reply)) is not None:
        return _latches(latches)
    return "; ".join(map(_line, protocol.lines_of(reply)))


def _line(line: bytes) -> str:
    head = re.match(rb"([XY]),(-?\d{1,3}),", line)
    rows = protocol.parse_report(line, int(head[2]), head[1].decode().lower()) if head else None
    if not head or not rows:
        return "Not understood"
    motor, number = head[1].decode(), int(head[2])
    row = rows[motor.lower()]
    if number == Report.ALL:
        return f"{motor}: {status_in_words(Status(*row))}"
    if number == Report.ACTIVITY:
        return f"{motor} {_activity(row[0])}"
    if number > 0:
        return f"{_REPORTS.get(number, f'location {number}').capitalize()} {row[0]} (binary {row[0]:08b})"
    return f"{motor} {_REPORTS.get(number, f'report {number}')} {row[0]}"


def _latches(latches: int) -> str:
    events = [
        f"{axis.upper()} met limit {sign}"
        for axis in AXES
        for direction, sign in ((-1, "−"), (1, "+"))
        if latches & switch_bit(axis, direction)
    ]
    if latches & protocol.RESET_LATCH:
        events.insert(0, "The board was reset")
    return ", ".join(events) or "Nothing latched"


def _activity(number: int) -> str:
    return _ACTIVITIES.get(number, f"state {number}")


def status_in_words(status: Status) -> str:
    now, at_rest = ("on" if flag else "off" for flag in (status.windings, status.idle_windings))
    mode = protocol.STEP_MODES[status.step_mode % 4] + " step"
    if status.step_mode & protocol.DOUBLE_CURRENT:
        mode += ", double current"
    return (
        f"{_activity(status.activity).capitalize()} at {status.position}, target {status.target}. "
        f"Speed {status.speed}, target speed {status.target_speed}, run rate {status.run_rate}, "
        f"stop rate {status.stop_rate}, slope {status.slope}. Mode: {mode}. "
        f"Windings {now} now, {at_rest} at rest."
    )


def step_size(microsteps: Fraction | int) -> str:
    return "full steps" if microsteps == 1 else f"{1 / Fraction(microsteps)} steps"


def restart_fault(board: BoardSettings) -> Message:
    if board.half_power:
        power = "Half power is set again first."
    elif board.baud in protocol.DUAL_BAUDS:
        power = "It is at full power unless it was ordered otherwise."
    else:
        power = "It is at full power unless its half-power jumper is fitted."
    return Fault.RESTART(who="The board", detail=f"It has lost its positions and settings. {power}")


def reset_result(microsteps: Fraction, wanted_microsteps: Fraction) -> str:
    text = f"The board was reset, and counts {step_size(microsteps)}. Home or zero both axes."
    if microsteps == wanted_microsteps:
        return text
    return (
        f"{text} It was asked for {step_size(wanted_microsteps)}. "
        "If it does count those, switch off Read the microstep size (read_microsteps)."
    )


class Facts(NamedTuple):
    """All that one motor's panel is told, besides its readings."""

    axis: str
    board: BoardSettings
    motor: MotorSettings
    firmware: Firmware
    double_current: bool
    microsteps: Fraction
    step_size_is_read: bool
    pulses: Pulses
    mark_steps: int | None
    found_restarted: bool
    is_referenced: bool
    has_news: bool
    ramp: Ramp | None

    def blocked(self) -> str:
        if self.pulses is Pulses.ON:
            return PULSES
        if self.pulses is Pulses.SEEMS_ON:
            return f"{PULSES} If it is not, switch off Look for pulse control (detect_pulse_control)."
        if self.double_current and self.axis == "y":
            return DOUBLE_CURRENT
        return ""

    def details(self) -> tuple[tuple[str, str], ...]:
        source = "read from the board" if self.step_size_is_read else "assumed"
        details = {
            "Firmware": self.firmware.title,
            "Microstep size": f"{step_size(self.microsteps)}, {source}",
            "Power": "half" if self.board.half_power else "as the board was left; it cannot be read",
            "Mark": "none set from here" if self.mark_steps is None else f"{self.mark_steps} steps",
        }
        if self.ramp:
            details["Ramp"] = f"{self.ramp.slope} steps/s², from {self.ramp.stop_rate} steps/s"
        if self.pulses in (Pulses.ON, Pulses.SEEMS_ON):
            details["Pulse control"] = "on"
        if self.found_restarted:
            details["Restart"] = "switched on or restarted before this connection"
        if self.board.baud in protocol.DUAL_BAUDS:
            details["S1K jumper"] = "halves the baud rate, and gives no half power"
        return tuple(details.items())

    def warning(self) -> str:
        return " ".join([*self._news(), *self._cautions(), *self._too_old()])

    def _news(self) -> Iterator[str]:
        if self.has_news and self.found_restarted and not self.is_referenced:
            yield "The board was switched on or restarted since its last use, and began counting from 0."
        if self.has_news and self.board.baud in protocol.DUAL_BAUDS and not self.board.half_power:
            yield "At this baud rate the S1K jumper gives no half power. For that, set half_power."

    def _cautions(self) -> Iterator[str]:
        board = self.board
        if self.firmware.is_newer_than_known:
            yield f"{self.firmware.title} is newer than the manual that Stepdeck follows, and is unconfirmed."
            if board.half_power:
                yield "It may take Half power (half_power) as 1 mA, which would free the motors."
        if board.microsteps not in (0, self.microsteps):
            yield f"The board counts {step_size(self.microsteps)}."
            yield f"For {step_size(board.microsteps)}, use More, Reset board."

    def _too_old(self) -> Iterator[str]:
        board, motor, firmware = self.board, self.motor, self.firmware
        for wanted, feature, since in (
            (motor.ignore_limit_minus or motor.ignore_limit_plus, "Ignoring a limit", (1, 65)),
            (board.microsteps == 1, "Counting full steps", (1, 75)),
            (motor.invert_limit_minus or motor.invert_limit_plus, "Inverting a limit", (1, 80)),
            (board.pulse_current_control, "Setting the current by the limit inputs", (2, 9)),
        ):
            if wanted and firmware.version and firmware.version < since:
                yield f"{feature} needs firmware {since[0]}.{since[1]}, and this is {firmware.title}."
