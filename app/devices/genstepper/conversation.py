"""Exchanges with a GenStepper board, and the defences that stand in for a checksum.

Any byte cancels the reply in progress, so nothing is sent before the last reply is whole, except a stop.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import TypeVar

from ...base.errors import NoReplyError, ReplyError, StepdeckError, StoppedError
from ..link.wire import UnreadableError, Wire
from ..retrying import READS, TRIES, until
from . import protocol
from .protocol import BOTH, Firmware, Memory, Report, Status

_Reading = TypeVar("_Reading")
_QUIET_S = 0.03
_FIRST_QUIET_S = 0.08
_LONGEST_REPLY_BYTES = 512
_LONGEST_NAP_BYTES = 40
_GREETING_HINT = (
    "Check the power, the port, the kind of controller and the Baud rate (baud). "
    "On a board ordered with DUALBAUD, the S1K jumper halves the rate to 4800."
)


class Conversation:
    def __init__(self, wire: Wire) -> None:
        wire.echo.expect_no_text()
        self.wire = wire
        self.verbose_replies = 0
        """How many reports in a row have opened with a line break, as they do after a reset."""
        self._misheard = False
        self._latches_missed = False
        self._selected = ""
        self._unsettled = False
        self._was_greeted = False
        self._is_unhurried = False
        self._has_memory_reports: bool | None = None
        """Whether they can be read, once one has been tried."""
        self._reply_bytes: dict[bytes, int] = {}
        self._layouts: dict[tuple[int, str], bytes] = {}
        """For each report and selection, a layout that differs from the manual's, and came twice running."""

    # Doubts

    def doubt(self) -> None:
        self._misheard = True

    def take_doubt(self) -> bool:
        """Since last asked, a request may have been taken for another command."""
        misheard, self._misheard = self._misheard, False
        return misheard

    def take_missed_latches(self) -> bool:
        """Since last asked, the board may have cleared latches that were never seen."""
        missed, self._latches_missed = self._latches_missed, False
        return missed

    def resync(self) -> None:
        self.interrupt(protocol.FLUSH)
        self._settle()

    # Commands

    def interrupt(self, frame: bytes) -> None:
        """Send without waiting for anything. What comes back is thrown away before the next request."""
        self.wire.send(frame)
        self._selected, self._unsettled = "", True

    def stop(self, axes: set[str]) -> None:
        self.interrupt(protocol.select(BOTH if len(axes) > 1 else min(axes)) + b"Z")

    def launch(self, frame: bytes, about_to_send: Callable[[], object]) -> None:
        """For a frame that must never be repeated: `about_to_send` runs if and only if it goes out."""
        with self._doubting():
            self._clear_line()
            self.wire.give_way()
            about_to_send()
            if any(protocol.select(axis) in frame for axis in protocol.AXES):
                self._selected = ""
            with self.wire.shielded():
                self.wire.send(frame)
            self._await_prompt()

    def command(self, motors: str, value: int, letter: str) -> None:
        if motors != self._selected:
            self._selected = ""
            self._send_command(protocol.select(motors))
            self._selected = motors
        self._send_command(protocol.command(value, letter))

    def command_twice(self, motors: str, value: int, letter: str) -> None:
        """A value of one digit then survives any one lost byte, since the board keeps the last."""
        self.command(motors, value, letter)
        self.command(motors, value, letter)

    def command_again(self, letter: str) -> None:
        """With the value and the motors of the last command."""
        self._send_command(letter.encode())

    def send_half_power(self) -> None:
        self._send_unreadable(BOTH, 1, "H", "half power")

    def send_limits(self, word: int) -> None:
        if word:
            self._send_unreadable(BOTH, word, "T", "its limit settings")
        else:
            self.command_twice(BOTH, word, "T")

    def send_full_step_speed(self, steps_s: int, *, read_back: bool) -> None:
        """Its location may differ in other firmware, so a mismatch only has it sent again."""

        def send() -> bool:
            self.command(BOTH, steps_s, "A")
            high_byte = steps_s // protocol.AUTO_FULL_STEP_GRAIN
            return not read_back or self.steady_memory(Memory.AUTO_FULL_STEP) in (None, high_byte)

        until(send, tries=2)

    def end_pulse_control(self) -> None:
        """It acts on both motors whichever is selected, and one makes the shorter reply."""
        self._send_unreadable("x", 0, "E", "the end of pulse control")

    def _send_unreadable(self, motors: str, value: int, letter: str, name: str) -> None:
        """With no report to check: twice covers a damaged letter, and the value register shows the digit."""

        def send() -> bool:
            self.command_twice(motors, value, letter)
            return self._holds_value(value)

        if until(send) or (value and self.steady_memory(Memory.LIMITS) is None):
            return
        self.doubt()
        raise ReplyError(f"The board did not confirm {name}.", "Save a support zip and report it.")

    def _holds_value(self, value: int) -> bool:
        """A report with no value of its own names the one that the last command was given."""
        if value and self._has_memory_reports is False:
            return True
        try:
            with self._doubting():
                reply = self._exchange(b"?")
        except UnreadableError:
            return False
        if value:
            return protocol.parse_memory(reply, value) is not None
        return protocol.was_understood(reply, value, self._selected)

    # Readings

    @contextlib.contextmanager
    def unhurried(self) -> Iterator[None]:
        """Sleep through each reply instead of waking for every byte, which is most of the cost of a poll."""
        self._is_unhurried = True
        try:
            yield
        finally:
            self._is_unhurried = False

    def greet(self) -> Firmware:
        """The version names itself, so a port that has just been opened is flushed only if that fails."""
        is_first, self._was_greeted = not self._was_greeted, True
        self._has_memory_reports = None
        try:
            if is_first:
                self.wire.take_waiting()
                with contextlib.suppress(UnreadableError):
                    reply = self._exchange(protocol.command(Report.VERSION, "?"))
                    is_alone = reply.lower().count(b"genstepper") == 1  # not after an earlier one's stump
                    if is_alone and (firmware := protocol.parse_firmware(reply)):
                        return firmware
            self.resync()
            return self.firmware()
        except NoReplyError as error:
            raise NoReplyError(error.cause, _GREETING_HINT) from error
        except UnreadableError as error:
            cause = f"The controller answered {_shown(error.reply)}, so it is not a GenStepper at this rate."
            raise ReplyError(cause, _GREETING_HINT) from error

    def firmware(self) -> Firmware:
        with self._doubting():
            reply = self._ask(self._selected, Report.VERSION)
            return self._understood(reply, protocol.parse_firmware(reply))

    def report(self, motors: str, number: Report) -> dict[str, int]:
        return {axis: row[0] for axis, row in self._rows(motors, number).items()}

    def status(self, axis: str) -> Status:
        """Its success also proves that this motor alone is selected."""
        return Status(*self._rows(axis, Report.ALL)[axis])

    def latches(self) -> int:
        with self._doubting():
            self._clear_line()
            self.wire.give_way()
            missed, self._latches_missed = self._latches_missed, True
            reply = self._exchange(b"L")
            latches = self._understood(reply, protocol.parse_latches(reply))
        self._latches_missed = missed
        return latches

    def memory(self, address: int) -> int:
        with self._doubting():
            reply = self._ask("x", address)
            return self._understood(reply, protocol.parse_memory(reply, address))

    def steady_memory(self, address: int, mask: int = 255) -> int | None:
        """None for a location that never holds still, or whose report comes steadily and cannot be read."""
        if self._has_memory_reports is False:
            return None
        misheard, last = self._misheard, None
        for _ in range(READS):
            reading: int | bytes
            try:
                reading = self.memory(address) & mask
            except UnreadableError as error:
                reading = error.reply.strip(protocol.FILL)
            if reading != last:
                last = reading
            elif isinstance(reading, int):
                self._has_memory_reports = True
                return reading
            else:
                self._misheard = misheard
                self._has_memory_reports = bool(self._has_memory_reports)
                break
        return None

    def _rows(self, motors: str, number: Report) -> dict[str, tuple[int, ...]]:
        """Further fields or text could be a damaged digit, so a new layout must come twice."""
        for _ in range(TRIES):
            reply = self._ask(motors, number)
            self._misheard |= not protocol.was_understood(reply, number, motors)
            rows = self._understood(reply, protocol.parse_report(reply, number, motors))
            layout = protocol.layout_of(reply)
            if layout == protocol.manual_layout(number, motors):
                self._layouts.pop((number, motors), None)
            elif layout != self._layouts.get((number, motors)):
                self._layouts[number, motors] = layout
                continue
            self.verbose_replies = self.verbose_replies + 1 if protocol.opens_with_line_break(reply) else 0
            return rows
        raise self._garbled(reply)

    # The line

    def _ask(self, motors: str, number: int) -> bytes:
        with self._doubting():
            selection = protocol.select(motors) if motors != self._selected else b""
            self._selected = ""
            reply = self._exchange(selection + protocol.command(number, "?"))
        self._selected = motors
        return reply

    def _exchange(self, frame: bytes) -> bytes:
        self._clear_line()
        self.wire.send(frame)
        if self._is_unhurried:
            self.wire.pause((len(frame) + self._reply_bytes.get(frame, 0)) * self.wire.byte_s)
        reply = self.wire.receive_until(protocol.is_whole_report, max_bytes=_LONGEST_REPLY_BYTES)
        if self._is_unhurried:
            self._reply_bytes[frame] = min(len(reply), _LONGEST_NAP_BYTES)
        return reply

    def _send_command(self, frame: bytes) -> None:
        with self._doubting():
            self._clear_line()
            self.wire.send(frame)
            self._await_prompt()

    def _await_prompt(self) -> None:
        reply = self.wire.receive_until(lambda data: protocol.PROMPT in data)
        if reply.strip(protocol.FILL):
            raise self._garbled(reply)

    def _clear_line(self) -> None:
        if self._unsettled:
            self._settle()
        if (stray := self.wire.take_waiting()).strip(protocol.FILL):
            raise self._garbled(stray)

    def _settle(self) -> None:
        wire = self.wire
        quiet_s = _QUIET_S + min(max(wire.latency_s, 0), _FIRST_QUIET_S) if wire.exchanges else _FIRST_QUIET_S
        wire.drain(quiet_s + 2 * wire.byte_s, limit_s=max(0.3, 100 * wire.byte_s))
        self._unsettled = False

    def _understood(self, reply: bytes, reading: _Reading | None) -> _Reading:
        if reading is None:
            raise self._garbled(reply)
        return reading

    def _garbled(self, reply: bytes) -> StepdeckError:
        return self.wire.unreadable(reply, f"The board sent {_shown(reply)}, which makes no sense here.")

    @contextlib.contextmanager
    def _doubting(self) -> Iterator[None]:
        try:
            yield
        except (ReplyError, StoppedError) as error:
            self._misheard |= isinstance(error, ReplyError)
            self._selected, self._unsettled = "", True
            raise


def _shown(reply: bytes) -> str:
    return repr(reply[:40])[1:]
