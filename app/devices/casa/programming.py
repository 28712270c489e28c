"""The unit's working memory: clearing it, listing it, and storing commands with proof that none is obeyed.

One lost `p`, one line that turns into `q`, or a unit that fills up and leaves programming mode would have
the rest of a program carried out. So a rehearsal on harmless waits shows how this unit answers `p` and a
stored line, how fast it is, and how it lists. Then no line gets its CR until the line before has had that
answer.
"""

from collections.abc import Callable, Sequence

from ...base.errors import DeviceError, ReplyError
from ..retrying import TRIES, agreed, until
from . import protocol
from .conversation import GAP_S, PACE_HINT, SLOWEST_PACE_S, Conversation
from .language.commands import Command
from .protocol import ECHO, END, LEAVE, shape_of
from .readback import Layout, Listing, read_listing

MARKER = Command("w", (1,))
"""Harmless if it is obeyed, as is the sample."""
_SAMPLE = tuple(Command("w", (tenths,)) for tenths in (1, 10, 2, 1, 3, 1))
_INERT = ("m", "x", "t", "a", "de", "mot", "d")
"""Obeyed by mistake, these move and switch nothing."""
_LONG_PROGRAM = 100
_MOST_LEARNED = 40
_PATIENCE_S = 0.5
_CLEARING_S = 3.0

# Ways into programming mode. The other two are for a unit that gives no sign of it.
_PLAIN = ("p",)
_REPEATED = ("p", "p", "p")
"""A further p is not stored, so any one of them may be lost."""
_PADDED = ("p  p", "")
"""Text after p is ignored, so this line is p whichever character is lost."""


class _SurpriseError(ReplyError):
    def __init__(self, line: str, number: int, said: Sequence[str]) -> None:
        """`number` counts commands from 1. It is 0 for the p."""
        answered = f'answered "{" ".join(said)[:60]}" to' if said else "did not acknowledge"
        super().__init__(f'The unit {answered} "{line}".', f"Check the cable. {PACE_HINT}")
        self.number, self.said = number, said


class Programmer:
    def __init__(self, conversation: Conversation, *, send_ahead: bool) -> None:
        self.layout = Layout()
        self.obstacle: DeviceError | None = DeviceError("The unit has not yet stored a program.")
        """Why nothing can be stored. Reading slots needs no storing, so a failed rehearsal does not raise."""
        self._conversation = conversation
        self._send_ahead = send_ahead
        self._pause_s = conversation.pace_s
        self._opening = ""
        """The shape of the reply to p."""
        self._usual: set[str] = set()
        """The shapes of replies to lines that were stored."""
        self._answered_asides: set[str] = set()
        self._has_sign = self._has_echo = self._has_prompt = False
        """In programming mode, which need not be like immediate mode."""
        self._leaving_s = 0.0
        self._two_lines: list[str] = []
        self._sample_lines: list[str] = []
        self._way_in: tuple[str, ...] | None = None

    def clear(self) -> None:
        self._conversation.command("clr", within_s=_CLEARING_S)

    def read(self) -> Listing:
        return read_listing(self._list(), self.layout)

    def read_agreed(self, read: Callable[[], Listing] | None = None, first: Listing | None = None) -> Listing:
        """With no checksum, a listing counts only when it comes twice running."""
        changing = ReplyError("The unit's listing is different each time it is read.", "Check the cable.")
        return agreed(read or self.read, changing, first=first)

    def rehearse(self) -> None:
        """Before anything is stored. It replaces the working program."""
        self._learn_empty_listing()
        trials: list[tuple[float, list[str]]] = []
        error: DeviceError | None = None
        self._learn_replies()
        for pause_s in self._pauses_s():
            self._pause_s = pause_s
            try:
                lines, is_behind = self._try(_PLAIN)
            except _SurpriseError as surprise:
                error = surprise
                self._learn_replies()
                continue
            listing = read_listing(lines, self.layout)
            if is_behind or not listing.entries:
                continue
            trials.append((pause_s, lines))
            is_confirmed = self._has_prompt and [each for _, each in trials].count(lines) > 1
            if listing.understood == _SAMPLE or is_confirmed:
                break
        if not trials:
            cause = error.cause if error else "It lists nothing after p."
            self.obstacle = DeviceError(
                f"The unit does not store a program, however slowly it is sent. {cause}",
                f"If its READY lamp is not lit, press RESET. {PACE_HINT}",
            )
            return
        self._sample_lines = trials[-1][1]
        self._pause_s = next(pause_s for pause_s, lines in trials if lines == self._sample_lines)
        if self._pause_s > self._conversation.pace_s:
            self._pause_s *= 1.5  # the sample is too short to show a unit falling slowly behind
        self._learn_layout(read_listing(self._sample_lines, self.layout))
        self.obstacle = None

    def slow_down(self) -> None:
        self._send_ahead = False
        if not self._has_prompt:
            self._pause_s *= 2

    def can_prove_mode(self) -> bool:
        """It may replace the working program to find out."""
        if self.obstacle:
            raise self.obstacle
        if self._way_in is None:
            ways: list[tuple[str, ...]] = [] if self._has_sign else [_PADDED]
            if not (self._has_sign and self._has_echo):  # p can then also follow a line that became q
                ways.insert(0, _REPEATED)
            self._way_in = next(filter(self._works, ways), _PLAIN)
        return self._has_sign or self._way_in != _PLAIN

    def store(self, commands: Sequence[Command], on_line: Callable[[int], None]) -> None:
        """Replace the working program. After a ReplyError the unit may still be in programming mode."""
        self.can_prove_mode()
        way_in, is_long = self._way_in or _PLAIN, len(commands) > _LONG_PROGRAM
        can_type_ahead = self._has_echo and self._conversation.dialect.echo == "character"
        ahead = is_long and self._send_ahead and can_type_ahead and self._conversation.takes_backspace()
        guarded: Callable[[Command], bool] | None = None
        if way_in == _REPEATED:
            # If `q 1` is not q, only a line of one letter can turn into q by one damaged character.
            needs_bare_q = is_long and self._works((*_PLAIN, f"{LEAVE} 1"))
            guarded = (lambda command: len(command.wire) == 1) if needs_bare_q else (lambda _command: True)
        tried: set[Command] = set()
        failed_at: list[int] = []
        while True:
            try:
                self._open(way_in)
                self._send(commands, on_line, ahead=ahead, could_become_q=guarded)
                self._leave()
                return
            except _SurpriseError as surprise:
                self._leave()
                command = commands[surprise.number - 1] if surprise.number else None
                if command and command not in tried and len(tried) < _MOST_LEARNED:
                    tried.add(command)
                    if self._has_own_reply(command):
                        continue
                if surprise.number in failed_at:
                    raise _refusal(surprise, commands) from None
                failed_at.append(surprise.number)
                if len(failed_at) == TRIES:
                    raise
                ahead = False  # the unit may be too slow for it

    # Learning

    def _learn_empty_listing(self) -> None:
        self.clear()
        if self.read().entries:  # remarks of its own, or a lost clr
            self.clear()
            empty = self.read_agreed()
            if empty.understood:
                raise DeviceError("The unit does not clear its working program.", "Press RESET on it.")
            self.layout = self.layout.with_remarks_of(empty)

    def _learn_replies(self) -> None:
        conversation = self._conversation

        def watch() -> list[str]:
            self.clear()
            conversation.write(END)  # what a lost p would leave
            blank = conversation.until_quiet(GAP_S + conversation.pace_s)
            opening, *replies = map(self._patiently, ("p", MARKER.wire, MARKER.wire))
            self._opening, self._usual = shape_of(opening, "p"), {shape_of(x, MARKER.wire) for x in replies}
            is_own_echo = conversation.dialect.echo != "doubtful"
            sign = self._opening if is_own_echo else self._opening.removeprefix(ECHO).lstrip()
            self._has_sign = sign != shape_of(blank)
            self._has_echo = is_own_echo and all(ECHO in shape for shape in self._usual)
            self._has_prompt = all(_ends_in_prompt(reply, MARKER.wire) for reply in replies)
            self._leaving_s = self._leave()
            return self._list()

        self._two_lines = until(watch, lambda lines: read_listing(lines, self.layout).entries, tries=2)

    def _learn_layout(self, sample: Listing) -> None:
        if sample.understood == _SAMPLE:
            layout = self.layout.with_remarks_of(sample)
        else:
            layout = self.layout._replace(is_readable=False)
        self.layout = layout._replace(
            one_a_line=len(read_listing(sample.lines, layout).lines) >= len(_SAMPLE)
        )

    def _has_own_reply(self, command: Command) -> bool:
        """Whether the unit answers this command in a new way, also in an empty memory, and stores it."""
        self._open(self._way_in or _PLAIN)
        reply = self._patiently(command.wire)
        self._patiently(MARKER.wire)
        self._leave()
        if len(self.read_agreed().entries) < len(read_listing(self._two_lines, self.layout).entries):
            said = " ".join(self._conversation.dialect.lines(reply, [command.wire]))[:60]
            raise DeviceError(
                f'The unit does not store "{command.wire}": it answers "{said}".',
                "Take that command out of the program. Model 2 units have no i.",
            )
        is_new = shape_of(reply, command.wire) not in self._usual
        self._usual.add(shape_of(reply, command.wire))
        return is_new

    def _patiently(self, line: str) -> str:
        """The whole reply to a line, also from a slow unit."""
        conversation = self._conversation
        conversation.write(line + END)
        reply, wait_s = "", self._patience_s()
        while more := conversation.listen(bool, wait_s, wait_s):
            reply += more + conversation.until_quiet(2 * GAP_S)
            if _ends_in_prompt(reply, line) or len(reply) > 500:
                break
        return reply

    def _pauses_s(self) -> list[float]:
        """The unit's own pace gets a second try, since one damaged character spoils a rehearsal."""
        pauses_s = [self._conversation.pace_s] * 2
        while pauses_s[-1] < SLOWEST_PACE_S:
            pauses_s.append(2 * pauses_s[-1])
        return pauses_s

    def _try(self, way_in: Sequence[str]) -> tuple[list[str], bool]:
        """The sample's listing, and whether the unit was still working through it when it had been sent."""
        try:
            self._open(way_in)
            self._send(_SAMPLE)
        except _SurpriseError:
            self._leave()
            raise
        is_behind = self._leave() > self._leaving_s + 2 * GAP_S and not self._has_prompt
        return self._list(), is_behind

    def _works(self, way_in: Sequence[str]) -> bool:
        """By two trials out of three, since one lost character can turn either answer round."""

        def trial() -> bool:
            try:
                return self._try(way_in)[0] == self._sample_lines
            except _SurpriseError:
                return False

        first = trial()
        return first if trial() == first else trial()

    # Sending

    def _open(self, way_in: Sequence[str]) -> None:
        self.clear()
        for place, line in enumerate(way_in):
            if place or line != "p":
                self._aside(line)
            else:
                self._conversation.write(line + END)
                self._await({self._opening}, line, 0)

    def _send(
        self,
        commands: Sequence[Command],
        on_line: Callable[[int], None] = lambda _number: None,
        *,
        ahead: bool = False,
        could_become_q: Callable[[Command], bool] | None = None,
    ) -> None:
        """`ahead` types each line while the last is being answered. Only its CR waits."""
        typed, echoed, in_doubt = "", "", False
        for number, command in enumerate(commands, start=1):
            if in_doubt and command.word not in _INERT:
                self._aside("p")
                in_doubt = False
            following = commands[number].wire if ahead and number < len(commands) else ""
            self._conversation.write(command.wire.removeprefix(typed) + END + following)
            typed, echoed = following, self._await(self._usual, command.wire, number, echoed, following)
            in_doubt |= bool(could_become_q and could_become_q(command))
            on_line(number)

    def _await(self, shapes: set[str], line: str, number: int, echoed: str = "", following: str = "") -> str:
        """Read a reply of one of these shapes. `echoed`, and the result, are echo of a line typed ahead."""
        conversation = self._conversation
        # Without a prompt, only the next line's echo shows that the unit has no more to say.
        least = 0 if self._has_prompt and number > 1 else len(following)

        def echo_after_reply(text: str) -> str | None:
            for count in range(len(following), least - 1, -1):
                echo = following[:count]
                if text.lower().endswith(echo) and shape_of(text[: len(text) - count], line) in shapes:
                    return echo
            return None

        text = echoed
        if echo_after_reply(text) is None:
            wait_s = self._patience_s()
            text += conversation.listen(
                lambda new: echo_after_reply(echoed + new) is not None, wait_s, wait_s
            )
        has_ended = self._has_prompt or following
        if (pause_s := self._pause_s - (conversation.pace_s if has_ended else 0)) > 0:
            text += conversation.until_quiet(pause_s)
        if (echo := echo_after_reply(text)) is None:
            said = conversation.dialect.lines(text, [line, following])
            raise _SurpriseError(line, number, [each for each in said if ECHO not in shape_of(each, line)])
        return echo

    def _aside(self, line: str) -> None:
        """A line that is not stored, and whose reply does not matter."""
        conversation = self._conversation
        if self._has_prompt:
            self._patiently(line)
            return
        conversation.write(line + END)
        if line in self._answered_asides:  # late, it would be taken for the next line's reply
            conversation.listen(bool, self._patience_s(), GAP_S)
        if conversation.until_quiet(self._pause_s).strip():
            self._answered_asides.add(line)

    def _leave(self) -> float:
        """Returns how long it took."""
        clock = self._conversation.wire.clock
        began_s = clock.now_s()
        self._conversation.end_programming()
        return clock.now_s() - began_s

    def _list(self) -> list[str]:
        return self._conversation.ask("l", is_long=True)

    def _patience_s(self) -> float:
        return _PATIENCE_S + 2 * self._pause_s


def _ends_in_prompt(reply: str, line: str) -> bool:
    last = shape_of(protocol.split_lines(reply)[-1], line).strip()
    return bool(last) and not last.endswith(ECHO)


def _refusal(surprise: _SurpriseError, commands: Sequence[Command]) -> DeviceError:
    """For a surprise that came twice at the same line, which is no damage."""
    if not surprise.number:
        return DeviceError(
            f"The unit does not go into programming mode. {surprise.cause}",
            f"If its READY lamp is not lit, press RESET. {PACE_HINT}",
        )
    stored_bytes = sum(command.stored_bytes for command in commands[: surprise.number - 1])
    return DeviceError(
        f"{surprise.cause} That is command {surprise.number} of {len(commands)}, and it did so twice.",
        f"Its memory seems to be full after {stored_bytes} bytes: shorten the program, or loop with g."
        + ("" if surprise.said else f" {PACE_HINT}"),
    )
