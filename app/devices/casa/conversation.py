"""A line at a time to a unit with no flow control, in whatever dialect and at whatever pace it has."""

import math
import sys
from collections.abc import Callable

from ...base.errors import DeviceError, NoReplyError, ReplyError
from ...base.messages import Code, Message
from ..link.wire import REPLY_TIMEOUT_S, Wire
from ..retrying import agreed, retry
from ..state import Refusal
from . import protocol
from .protocol import END, LEAVE, QUERY, Dialect, squeezed

REPLY_BYTES = 2_000
GAP_S = 0.025
"""Longer than the gaps that a USB adapter leaves within one reply."""
SLOWEST_PACE_S = 0.6
PACE_HINT = "If the unit is slow, raise line_delay_ms."
_ANSWER_S = 0.25
BUSY_S = 1.0
"""The longest that an ordinary command may keep the unit from answering."""
_UNSEEN_BYTES_S = 0.012
_NOISE_BYTES = 200
_SEARCHED_CHARACTERS = 4200
"""For an answer, from the end, so that a long listing is not searched again at each byte."""
_NO_SLOT = "99"
"""Spoils a half-received save, which without its number would overwrite another slot."""
_BACKSPACE, _DELETE = "\b", "\x7f"
_LONGEST_COMMAND = len("de 10000")
_JUST_HEARD_S = 3.0
_ENDLESS_HINT = "If the unit is running a program, let it finish. Otherwise check the cable and the port."
_SILENCE_HINT = (
    "Check its power and the null-modem cable. A unit that is moving, paused or running a program "
    "may not answer until it has finished."
)


class Damage(Code):
    MISSED = "The unit misses some of what is sent to it."
    ECHOED = 'The unit echoed "{echo}" for "{line}".'
    NOT_SHOWN = 'The unit does not show "{line}" as it was set.'


class DamagedLineError(ReplyError):
    """The unit's reply, or the lack of one, shows that a line did not arrive as it was sent."""


class Conversation:
    def __init__(self, wire: Wire, line_delay_s: float = 0.02, *, trusts_echo: bool = False) -> None:
        wire.echo.is_terminal = True
        self.wire = wire
        self.line_delay_s = line_delay_s
        self._trusts_echo = trusts_echo
        self._greeting = ""
        self.dialect = Dialect()
        self.current_on: bool | None = None
        self.on_answer: Callable[[], None] = lambda: None
        """Bytes have come from the unit."""
        self.received_bytes = 0
        self.misses = 0
        """Counts the times that the unit was not listening, as while it restarts."""
        self.half_typed = ""
        """What has been sent since the last CR."""
        self._stream = protocol.Stream()
        self._is_greeted = self._repeats_on_enter = False
        self._unit_pace_s = 0.0
        self._heard_at_s = -math.inf
        self._unasked = ""
        self._last_damage: Message | None = None
        self._save_in_doubt = False

    @property
    def pace_s(self) -> float:
        """How long the unit may take over a line before it says anything."""
        return max(self.line_delay_s, self._unit_pace_s, 0.005)

    # Getting in step

    def greet(self) -> None:
        """Leave programming mode, if the unit was left in it, and learn its dialect and pace."""
        self._is_greeted, self._heard_at_s = False, -math.inf
        self._unit_pace_s, self.dialect, self._greeting = 0.0, Dialect(), ""
        self.leave(erase=True)
        try:
            first = self._sample_dialect()
        except ReplyError:
            if self._heard_at_s == -math.inf:
                raise
            self._press(END, _ANSWER_S)  # a slow unit may hold a character of what it missed
            first = self._sample_dialect()
        self.dialect = first
        blank = self._press(END, self.pace_s)
        self._repeats_on_enter |= self._is_answered(blank)
        chatter = {protocol.shape_of(line) for line in first.lines(blank)}
        dialect = agreed(self._sample_dialect, first=first)
        self.dialect = dialect._replace(chatter=dialect.chatter | chatter)
        self._is_greeted = True
        self.trust_echo(self._trusts_echo)

    def trust_echo(self, is_trusted: bool) -> None:
        """The owner's word that an echo which could be the adapter's is the unit's own."""
        self._trusts_echo = is_trusted
        if self.dialect.echo != "none" and protocol.could_be_adapters_echo(self._greeting):
            self.dialect = self.dialect._replace(echo="character" if is_trusted else "doubtful")

    def leave(self, *, erase: bool = False, most_bytes: int = REPLY_BYTES) -> None:
        """Leave programming mode. With `erase`, the unit may hold part of a line that is not ours.

        The first q may only end a half-received line, and either of the others may be lost.
        """
        if self._save_in_doubt:
            self.write(_NO_SLOT)
        if erase or self.half_typed:
            # Backspace is an SSC1U's Run, so it goes only where a CASA unit has just been heard.
            is_there = self._is_greeted and self._now_s() < self._heard_at_s + _JUST_HEARD_S
            key = _BACKSPACE if is_there else _DELETE
            self.write(key * max(len(self.half_typed), _LONGEST_COMMAND))
        for _ in range(3):
            self.write(LEAVE + END)
            self.until_quiet(self.pace_s, most_bytes)
        self._unasked = ""

    def recover(self, within_s: float = 0.0) -> None:
        """Get back to immediate mode, and prove it."""
        self.leave()
        self.synchronise(within_s)

    def end_programming(self) -> None:
        """As `recover`, for a unit that may be busy storing a line, or answer q with the whole program."""

        def attempt() -> None:
            self.leave(most_bytes=protocol.LISTING_BYTES)
            self.synchronise(BUSY_S, protocol.LISTING_BYTES)

        retry(attempt)

    def takes_backspace(self) -> bool:
        self.write(f"x{_BACKSPACE}")
        reply = self._press(QUERY + END, _ANSWER_S)
        self.synchronise(BUSY_S)
        return self._is_answered(reply)

    # Requests

    def command(self, *lines: str, within_s: float = BUSY_S) -> list[str]:
        """Have these carried out, and return what the unit said. `within_s` is for a slow one."""
        said = "".join(self.obey(line, within_s) for line in lines)
        if self.dialect.prompt or not lines:
            said += self.synchronise(within_s)
        return self.dialect.lines(said, lines)

    def order(self, line: str, within_s: float = BUSY_S) -> None:
        """As `command`, but a refusal is an error."""
        if refusal := protocol.refusal_in(self.command(line, within_s=within_s)):
            raise DeviceError(f'The unit answered "{refusal}" to {line}.')

    def ask(self, line: str, *, is_long: bool = False) -> list[str]:
        """The reply to a request. A long one may come in pages."""
        most_bytes = protocol.LISTING_BYTES if is_long else REPLY_BYTES
        prompted = self.dialect.is_prompted
        reply = self.send_line(line)
        reply += self.listen(prompted, REPLY_TIMEOUT_S + self.pace_s, 2 * GAP_S + self.pace_s, most_bytes)
        if self.dialect.prompt and not (prompted(reply) or self.dialect.lines(reply, [line])):
            reply += self.listen(prompted, BUSY_S, 2 * GAP_S + self.pace_s, most_bytes)  # slow to begin
        while is_long and not prompted(reply) and (page := self._next_page(reply)):
            reply += page
            if len(reply) > most_bytes:
                raise self.wire.endless(_ENDLESS_HINT)
        if self.half_typed:
            reply += self._press(END, self.pace_s)
        closing = self.synchronise(BUSY_S, most_bytes, blind=True)
        if self.dialect.lines(closing):  # the reply had only paused, perhaps in mid-line
            whole = max(reply.rfind("\r"), reply.rfind("\n")) + 1
            reply, closing = reply[:whole], reply[whole:] + closing
        return self.dialect.reply_lines(line, reply, closing)

    def synchronise(
        self, within_s: float = 0.0, most_bytes: int = REPLY_BYTES, *, blind: bool = False
    ) -> str:
        """Ask QUERY until it is answered: the unit has then finished with all that went before.

        `blind` does not wait for the echo, for a unit that may still be talking.
        """
        end_s = self._now_s() + within_s
        said = "" if blind else self.send_line(QUERY)
        if blind:
            self.write(QUERY + END)
        wait_s, asked = _ANSWER_S + self.pace_s, 1
        said += self.listen(self._is_answered, wait_s, wait_s, most_bytes)
        while not self._is_answered(said):
            if asked > 1 and self._now_s() > end_s:
                self._unasked = (self._unasked + said)[-REPLY_BYTES:]
                raise self._silence(said)
            # A busy unit may be holding the c of the last query, which the next would turn into cc.
            said += self._press(END, self.pace_s, most_bytes)
            if not self._is_answered(said):
                self.write(QUERY + END)
                wait_s = min(_ANSWER_S * asked, 2.0) + self.pace_s  # sparingly: it may be keeping them all
                said += self.listen(self._is_answered, wait_s, wait_s, most_bytes)
            asked += 1
        if asked > 1:
            self.misses += 1
        self.current_on, self._save_in_doubt = protocol.current_is_on(said), False
        return said + self.finish_reply(said, more_may_come=asked > 1)

    def finish_reply(self, said: str, *, more_may_come: bool) -> str:
        """Take what follows an answer to QUERY, so that it is not mistaken for the next reply."""
        if more_may_come:
            wait_s = 3 * GAP_S + self.pace_s
            return self.until_quiet(wait_s, protocol.LISTING_BYTES) + self._press(END, wait_s)

        def is_whole(rest: str) -> bool:
            text = said[-80:] + rest
            if self.dialect.prompt:
                return self.dialect.is_prompted(text)
            return text.endswith("\n") and not self.dialect.chatter

        return "" if is_whole("") else self.listen(is_whole, GAP_S, GAP_S)

    # Lines and text

    def send_line(self, line: str) -> str:
        """Where characters are echoed, a damaged line is never given its CR. Returns the echo."""
        self.wire.give_way()
        if self.half_typed:
            self.leave()
        self._save_in_doubt |= line.lower().startswith("save")
        if self.dialect.echo != "character":
            self.write(line + END)
            return ""

        def is_echoed(text: str) -> bool:
            return squeezed(text).endswith(squeezed(line))

        with self.wire.shielded():  # a line left half typed could be carried out later
            self.write(line)
            echo = self.listen(is_echoed, _ANSWER_S + self.pace_s, REPLY_TIMEOUT_S)
            last = protocol.split_lines(echo)[-1]
            self._unasked = (self._unasked + echo.removesuffix(last))[-REPLY_BYTES:]
            # A busy unit echoes the query later, if at all.
            if not (is_echoed(last) or line == QUERY) or self.dialect.lines(last, [line]):
                raise self.trouble(Damage.ECHOED(echo=last.strip()[-40:], line=line))
            self.write(END)
        return last

    def write(self, text: str) -> None:
        if self._repeats_on_enter and text == END and not self.half_typed.strip():
            text = LEAVE + END  # a bare CR would make the last move again
        self.wire.send(text.encode("ascii"))
        self.half_typed = (self.half_typed + text).rpartition(END)[2]

    def take_unasked(self) -> str:
        """What has come since the last reply ended."""
        text, self._unasked = self._unasked + self._stream.clean(self.wire.take_waiting()), ""
        return text

    def until_quiet(self, quiet_s: float, most_bytes: int = REPLY_BYTES) -> str:
        return self.listen(lambda _text: False, quiet_s, max(quiet_s, GAP_S), most_bytes)

    def listen(
        self, is_whole: Callable[[str], bool], first_s: float, quiet_s: float, most_bytes: int = REPLY_BYTES
    ) -> str:
        """Text until `is_whole`, or until nothing has come for `first_s`, or nothing more for `quiet_s`."""
        text, taken, noise = "", 0, 0

        def done(data: bytes) -> bool:
            nonlocal text, taken, noise, quiet_s
            if len(data) == taken:
                return self._now_s() - self._heard_at_s > quiet_s
            text += (new := self._stream.clean(data[taken:]))
            if not self._is_greeted:
                self._greeting = (self._greeting + new)[:REPLY_BYTES]
            noise += new.count(protocol.DAMAGED)
            self.received_bytes += len(data) - taken
            taken, self._heard_at_s = len(data), self._now_s()
            if taken > most_bytes or noise > max(_NOISE_BYTES, len(text) / 3):
                raise _EndlessError
            self.on_answer()
            if not is_whole(text):
                return False
            quiet_s = min(quiet_s, _UNSEEN_BYTES_S)
            return not self._stream.has_unseen_bytes

        while True:
            try:
                wait_s = self._heard_at_s + quiet_s - self._now_s() if text else first_s
                self.wire.receive_until(done, wait_s, sys.maxsize)
                return text
            except NoReplyError:
                return text
            except ReplyError:  # it is still coming, more slowly than the line allows
                most_bytes, taken = most_bytes - taken, 0
            except _EndlessError:
                raise self.wire.endless(_ENDLESS_HINT) from None

    def trouble(self, damage: Message) -> DamagedLineError:
        """A cable does not do the same damage twice."""
        is_repeated, self._last_damage = damage == self._last_damage, damage
        hint = "It does so each time, so this is the unit's own way." if is_repeated else "Check the cable."
        return DamagedLineError(damage.cause, f"{hint} {PACE_HINT}")

    def slow_down(self) -> None:
        self._unit_pace_s = min(3 * self.pace_s, SLOWEST_PACE_S)

    def obey(self, line: str, within_s: float = BUSY_S) -> str:
        """Send a line, and wait for a sign that the unit can take the next."""
        said = self.enter(line)
        return said if self.dialect.is_prompted(said) else said + self.synchronise(within_s)

    def enter(self, line: str) -> str:
        """Send a line, and take its reply."""
        echo = self.send_line(line)
        if not self.dialect.prompt:
            return echo + self.until_quiet(self.pace_s)
        wait_s = 2 * _ANSWER_S + self.pace_s
        reply = self.listen(self.dialect.is_prompted, wait_s, wait_s)
        if not reply:
            self.misses += 1
        return echo + reply

    def _press(self, keys: str, wait_s: float, most_bytes: int = REPLY_BYTES) -> str:
        self.write(keys)
        return self.until_quiet(wait_s, most_bytes)

    def _next_page(self, reply: str) -> str:
        """Empty if no key brings more than an idle unit would say."""
        for key in protocol.page_keys(reply[-60:]):
            self.write(key)
            wait_s = 2 * GAP_S + self.pace_s
            page = self.listen(self.dialect.is_prompted, wait_s, wait_s, protocol.LISTING_BYTES)
            if self.dialect.all_lines(page):
                return "\n" + page
        return ""

    def _sample_dialect(self) -> Dialect:
        self.write(QUERY)
        before = self.listen(bool, 2 * GAP_S + self.pace_s, GAP_S)
        self.write(END)
        asked_at_s, received_bytes = self._now_s(), self.received_bytes
        after = self.listen(self._is_answered, BUSY_S + self.line_delay_s, 2 * _ANSWER_S)
        if squeezed(before + after).replace(END, "").startswith(2 * QUERY):
            raise ReplyError(Refusal.ECHO(port=self.wire.name))
        if not self._is_answered(after):
            raise self._silence(before + after)
        wire_s = (self.received_bytes - received_bytes + 1) * self.wire.byte_s
        self._unit_pace_s = min(1.5 * (self._heard_at_s - asked_at_s - wire_s), SLOWEST_PACE_S)
        after += self.until_quiet(GAP_S)
        self.current_on = protocol.current_is_on(after)
        return protocol.learn_dialect(before, after)

    def _silence(self, said: str) -> ReplyError:
        if said == QUERY + END:
            return ReplyError(Refusal.ECHO(port=self.wire.name))
        if self.dialect.lines(said, [QUERY]):
            return ReplyError(
                f'No CASA unit answers on {self.wire.name}: it sent "{" ".join(said.split())[:40]}".',
                _SILENCE_HINT,
            )
        return NoReplyError(f"No reply on {self.wire.name}.", f"{_SILENCE_HINT} {PACE_HINT}")

    def _now_s(self) -> float:
        return self.wire.clock.now_s()

    @staticmethod
    def _is_answered(text: str) -> bool:
        return protocol.current_is_on(text[-_SEARCHED_CHARACTERS:]) is not None


class _EndlessError(Exception):
    pass
