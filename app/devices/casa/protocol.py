"""What an SMCU says, read in any terminal dialect (User's Manual V1.06). No I/O.

The manual gives three reply texts and no layout. So replies are compared by their shape with what the same
unit said before, and only a few words are looked for in them.
"""

import itertools
import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from ...base.errors import InputError
from ...base.terminal_text import split_unfinished_code, with_erasures_made, without_escape_codes

BAUD = 9600
END = "\r"
QUERY = "c"
"""The one request with a documented answer. It changes nothing, and marks the end of other replies."""
LEAVE = "q"
"""Ends programming mode. It also spoils a half-received line, which a bare CR would carry out."""
DAMAGED = "\ufffd"
FACTORY_WORD = "FACTORY"
LISTING_BYTES = 400_000
"""More than the longest program takes, even numbered and in whole words."""
ECHO = "\0"
"""In a shape, where the line that was sent came back."""

_ANY_NUMBER = "\1"
_COUNT = r"-?\d[\da-f]*"
_PADDING = b"\x00\x07\x11\x13"
_SPACING = str.maketrans("\t\v\f\x7f", " \n\n\b")
_UNPRINTABLE = re.compile(r"[^ -~\r\n\x08]")
_CURRENT = re.compile(r"motor\s+current\s+is\s+(on|off)", re.IGNORECASE)
_REFUSAL = re.compile(r"invalid|unknown|(?<!no )error|illegal|cannot", re.IGNORECASE)
_NOT_READY = re.compile(r"not ready|stop|reset|busy", re.IGNORECASE)
_NO_PROGRAM = re.compile(r"empty|blank|nothing|no (?:program|sequence)", re.IGNORECASE)
_LINE_END = re.compile(r"[\r\n]+")
_NUMBER = re.compile(r"-?\d{1,12}")

Echo = Literal["none", "line", "character", "doubtful"]
"""A doubtful echo may be the adapter's, and so does not show what reached the unit."""


class Stream:
    """Turns the unit's bytes into text, however they are cut up. Damage shows as DAMAGED."""

    def __init__(self) -> None:
        self.has_unseen_bytes = False
        """The unit sends escape codes or padding, so it may still be sending when its text is complete."""
        self._unfinished = ""

    def clean(self, data: bytes) -> str:
        text = self._unfinished + data.translate(None, _PADDING).decode("ascii", errors="replace")
        text, self._unfinished = split_unfinished_code(text)
        text = without_escape_codes(text)
        self.has_unseen_bytes |= len(text) < len(data)
        return _UNPRINTABLE.sub(DAMAGED, text.translate(_SPACING))


class Dialect(NamedTuple):
    echo: Echo = "none"
    prompt: str = ""
    """Its shape."""
    chatter: frozenset[str] = frozenset()
    """The shapes of lines that say nothing: an "ok" after every command, or the answer to an empty line."""

    def __str__(self) -> str:
        echo = "no echo" if self.echo == "none" else "echo"
        prompt = f"prompt {self.prompt.replace(_ANY_NUMBER, 'N')}" if self.prompt else "no prompt"
        return f"{echo}, {prompt}"

    def is_prompted(self, text: str) -> bool:
        last = split_lines(text[-80:])[-1].strip()
        return bool(last) and not self._without_prompt(last)

    def all_lines(self, text: str) -> list[str]:
        """Without prompts, blank lines and chatter."""
        lines = map(self._without_prompt, split_lines(text))
        return [line for line in lines if line and not (self.chatter and shape_of(line) in self.chatter)]

    def lines(self, text: str, sent: Sequence[str] = ()) -> list[str]:
        """What the unit itself said: also without answers to QUERY, or echoes of `sent`."""
        echoes = set(map(squeezed, (*sent, QUERY))) if self.echo != "none" else set()
        lines = self.all_lines(text)
        return [line for line in lines if squeezed(line) not in echoes and not _CURRENT.search(line)]

    def reply_lines(self, request: str, reply: str, closing: str) -> list[str]:
        """`closing` came after QUERY had been asked. A listing can hold a c too, so only ours is dropped."""
        lines, late = self.all_lines(reply), self.all_lines(closing)
        for line, following in itertools.zip_longest(late, late[1:], fillvalue=""):
            is_our_query = self.echo != "none" and line.lower() == QUERY and _CURRENT.search(following)
            if not (is_our_query or _CURRENT.search(line)):
                lines.append(line)
        is_echoed = self.echo != "none" and lines and squeezed(lines[0]) == squeezed(request)
        return lines[1:] if is_echoed else lines

    def _without_prompt(self, line: str) -> str:
        if not self.prompt:
            return line.strip()
        prompt = re.escape(self.prompt).replace(_ANY_NUMBER, f" *{_COUNT}")
        if self.prompt.endswith(">"):  # the word before it may follow the unit's state
            prompt += r"|[^\s<>]{0,12}>"
        return re.sub(rf"(?i)^(?:\s*(?:{prompt}))*", "", line).strip()


def split_lines(text: str) -> list[str]:
    """The last item is what follows the last line end: a prompt, part of a line, or nothing."""
    return _LINE_END.split(with_erasures_made(text))


def squeezed(line: str) -> str:
    """Letter case and spaces mean nothing to the unit."""
    return line.lower().replace(" ", "")


def shape_of(text: str, sent: str = "") -> str:
    """What stays the same from one reply of a kind to the next: no numbers, and ECHO for the echo."""
    text = re.sub(r"\s+", " ", with_erasures_made(text).lower())
    if sent:
        echo = " ?".join(map(re.escape, sent.split()))
        text = re.sub(rf"(?<![a-z]){echo}(?![a-z\d])", ECHO, text)
    return re.sub(_COUNT, _ANY_NUMBER, text).lstrip()


def current_is_on(text: str) -> bool | None:
    """None if the text holds no answer to QUERY."""
    answers = _CURRENT.findall(text)
    return answers[-1].lower() == "on" if answers else None


def learn_dialect(before_end: str, after_end: str) -> Dialect:
    """From what came back for QUERY before its CR was sent, and after."""
    answer = _CURRENT.search(after_end)
    assert answer
    echoed_later = QUERY in map(squeezed, split_lines(before_end + after_end[: answer.start()]))
    echo: Echo = "character" if squeezed(before_end) == QUERY else "line" if echoed_later else "none"
    rest = split_lines(after_end[answer.end() :])
    *chatter, prompt = (shape_of(line.strip()) for line in rest[1:] or [rest[0].strip(" .")])
    return Dialect(echo, prompt, frozenset(chatter))


def could_be_adapters_echo(greeting: str) -> bool:
    """From all that came back on connecting. An adapter neither obeys Delete nor adds a LF to a CR."""
    return bool(re.search(f"\b\b{LEAVE}{END}(?!\n)", greeting))


def refusal_in(lines: Sequence[str]) -> str:
    return next((line for line in lines if _REFUSAL.search(line)), "")


def why_not_loaded(lines: Sequence[str]) -> Literal["not ready", "empty", "unclear"]:
    """From the answer to a `load` that changed nothing. The manual gives only the first reason."""
    said = " ".join(lines)
    if not said or _NOT_READY.search(said):
        return "not ready"
    return "empty" if _NO_PROGRAM.search(said) else "unclear"


def page_keys(pause: str) -> tuple[str, str]:
    """The keys that may release the next page of a long reply, likeliest first. Neither is a command."""
    wants_enter = re.search(r"enter|return|\bcr\b", pause, re.IGNORECASE) and "space" not in pause.lower()
    return (END, " ") if wants_enter else (" ", END)


def could_report_a_step(line: str) -> bool:
    """False for a refusal, and for what is left of a damaged prompt or answer."""
    is_answer = any(part in line.lower() for part in ("motor c", "ent is"))
    return len(line) > 2 and not is_answer and not _REFUSAL.search(line)


def numbers_in(lines: Sequence[str]) -> tuple[int, ...]:
    return tuple(map(int, _NUMBER.findall(" ".join(lines))))


def counters_in(lines: Sequence[str]) -> tuple[int, ...]:
    """Every number in the reply to `d` from the word "position" or "count" on. Empty if it has neither."""
    return numbers_in(re.split("pos|count", " ".join(lines).lower(), maxsplit=1)[1:])


def parse_raw(text: str) -> bytes:
    line = text.strip()
    if not (line.isascii() and line.isprintable()):
        raise InputError("A CASA command is one line of plain letters and digits, such as f 200.")
    if line.lower().startswith("pe"):
        if not line.endswith(FACTORY_WORD):
            raise InputError(
                "pe is for the factory: a wrong model number switches off the over-temperature protection.",
                f"To send it all the same, type {FACTORY_WORD} after it.",
            )
        line = line.removesuffix(FACTORY_WORD).strip()
    elif line.lower().startswith("p"):
        raise InputError("Programming mode cannot be left open here.", "Upload from the program editor.")
    return (line + END).encode("ascii") if line else b""
