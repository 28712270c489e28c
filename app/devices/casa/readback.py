"""What the unit lists, read by the command grammar whatever its layout. No I/O.

A line is commands, or a remark such as a heading, or not understood. What could be a command is never taken
for a remark, so that nothing drops out of a program in silence.
"""

import itertools
import re
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .language.commands import COMMANDS, Command
from .language.parser import LineError, parse_command
from .protocol import DAMAGED, shape_of

_SPELLINGS = {
    "f": "forward forwards fwd",
    "b": "back backward backwards rev reverse",
    "mot": "motor",
    "m": "mode stepmode",
    "x": "max maximum maxspeed top",
    "t": "start startspeed",
    "a": "acc accel accelerate acceleration",
    "de": "dec decel decelerate deceleration",
    "c": "current",
    "h": "hold home",
    "o": "out output",
    "w": "wait delay",
    "s": "switch",
    "i": "if",
    "g": "go goto loop",
    "d": "display",
    "clr": "clear",
    "q": "quit",
}
_WORDS = {word: word for word in COMMANDS} | {
    spelling: word for word, spellings in _SPELLINGS.items() for spelling in spellings.split()
}
_ACTIONS = ("f", "b", "w", "s", "i", "o", "h", "g")
"""No heading begins with one of these, as it may with "current" or "start"."""
_PHRASES = (
    (r"\bmotor current\b", "c"),
    (r"\bwait switch\b", "s"),
    (r"\bwait (?:ever|forever|start button)\b", "w 0"),
    (r"\bno action\b", "n"),
    (r"\b(?:go|goto|jump|loop|repeat)(?: (?:back|start|top|ever|forever|of|program|sequence))+\b", "g"),
)
_FILLER = re.compile("for|is|line|move|rate|set|settings|speed|steps?|tenths|the|then|to")
_OFF_ON = {"off": "0", "on": "1"}
_VALUES = {
    "m": {"half": "0", "full": "1"},
    "c": _OFF_ON,
    "h": _OFF_ON,
    "o": _OFF_ON,
    "s": {"closed": "0", "close": "0", "open": "1"},
    "i": {"near": "1", "far": "2", "open": "0", "closed": "1"},
}
# A sign, a fraction or a group of thousands stays in its token, where it makes the line unreadable.
_TOKEN = re.compile(rf"[a-z]+|\d{{1,2}},\d{{3}}\b|-?\d{{1,12}}(?:\.\d+)?|{DAMAGED}")
_LINE_NUMBER = re.compile(r"\W*(?:\d[\da-f]{2,}\b|\d+)\W*", re.IGNORECASE)
_NOTE = re.compile(r"(?<=\S)\s*\([a-z].*|/s[a-z]*(?:\^?2)?", re.IGNORECASE)
_COMMENT = re.compile(rf";[^;\d{DAMAGED}]*$")
"""Only plain words: a semicolon can also part one command from the next."""
_REMARK = re.compile(
    r"\b(?:ok|ready|done|end|empty|none|total|free|used|more|press|key|page|continue|casa|smcu|"
    r"(?:program|sequence|list|memory|slot|command|byte|entr)[a-z]*)\b|^\W*\d+ (?:line|step)s?\W*$|:$",
    re.IGNORECASE,
)
_LONG_WORD = re.compile(r"[a-z]{4}", re.IGNORECASE)
_MOST_IN_A_LINE = 40


class Layout(NamedTuple):
    """What listing a known program has shown."""

    remarks: frozenset[str] = frozenset()
    """The shapes of the lines that are no commands."""
    is_readable: bool = True
    one_a_line: bool = False

    def with_remarks_of(self, listing: "Listing") -> "Layout":
        """The listing's commands must all be accounted for."""
        shapes = {shape_of(entry) for entry in listing.entries if isinstance(entry, str)}
        return self._replace(remarks=self.remarks | {shape for shape in shapes if re.search("[a-z]", shape)})


@dataclass(frozen=True)
class Listing:
    entries: tuple[Command | str, ...]
    """Text stands for a line that is not understood."""
    lines: tuple[str, ...] = field(compare=False)
    """The lines as the unit gave them, without its remarks."""

    @property
    def understood(self) -> tuple[Command, ...]:
        return tuple(entry for entry in self.entries if isinstance(entry, Command))

    @property
    def commands(self) -> tuple[Command, ...] | None:
        """None unless every line is understood, and belongs in a program."""
        commands = self.understood
        is_whole = len(commands) == len(self.entries)
        return commands if is_whole and all(COMMANDS[each.word].storable for each in commands) else None

    def could_be(self, commands: Sequence[Command], layout: Layout) -> bool:
        """Whether it is this program, if the lines that are not understood hold what is missing."""
        places: dict[Command, int] = defaultdict(int)
        for place, command in enumerate(commands):
            places[command] |= 1 << place
        matched = 1  # bit n: the entries so far can be the first n commands
        for entry in self.entries:
            if isinstance(entry, Command):
                matched = (matched & places[entry]) << 1
            else:
                for _ in range(1 if layout.one_a_line else _MOST_IN_A_LINE):
                    matched |= matched << 1
                matched &= (2 << len(commands)) - 1
        return bool(matched >> len(commands) & 1)


class _Item(NamedTuple):
    number: int | None
    entry: Command | str


def read_listing(lines: Sequence[str], layout: Layout | None = None) -> Listing:
    layout = layout or Layout()
    rows = [(line, _commands_in(line)) for line in lines]
    read = [(line, items) for line, items in rows if items]
    is_numbered = bool(read) and all(_LINE_NUMBER.match(line) for line, _ in read)
    # Among commands that are numbered, or are never spelled out, other prose stands out.
    is_terse = bool(read) and not any(_LONG_WORD.search(re.split(r"(?i)\bi\b", line)[0]) for line, _ in read)

    above = list(itertools.takewhile(lambda line: line != read[0][0], lines)) if read else []
    headings = {line for line, below in itertools.pairwise(above) if _is_rule(below)}

    def is_remark(line: str) -> bool:
        if shape_of(line) in layout.remarks or _is_rule(line) or line in headings:
            return True
        if is_numbered and re.match(r"\W*\d+[:.)\]]", line):
            return bool(re.fullmatch(r"(?i)[\W\d]*end\W*", line))
        if _begins_as_an_action(line):
            return False
        is_prose = len(_LONG_WORD.findall(line)) > 1 and " " in line
        stands_out = is_numbered or is_terse or not (read or re.search(r"\d", line))
        return bool(_REMARK.search(line)) or (is_prose and stands_out)

    kept = [(line, items or [_Item(None, line)]) for line, items in rows if items or not is_remark(line)]
    items = [item for _, row in kept for item in row]
    if len(items) > len(kept) and all(item.number is not None for item in items):
        items.sort(key=lambda item: item.number or 0)  # columns may run downwards
    entries = _unframed([item.entry for item in items])
    kept_lines = tuple(line for line, _ in kept) if entries else ()
    return Listing(entries if layout.is_readable else kept_lines, kept_lines)


def _begins_as_an_action(line: str) -> bool:
    first = re.search(r"[a-z]+", line.lower())
    return bool(first and _WORDS.get(first[0]) in _ACTIONS)


def _is_rule(line: str) -> bool:
    return not re.search(r"[A-Za-z\d]", line)


def _unframed(entries: list[Command | str]) -> tuple[Command | str, ...]:
    """A unit may list a program as it would be typed. Without the q, a p in front is one that it stored."""
    words = [entry.word if isinstance(entry, Command) else "" for entry in entries]
    for closing in (["q"], ["q", "save"]):
        if words[-len(closing) :] == closing:
            opening = next(each for each in (["clr", "p"], ["p"], []) if words[: len(each)] == each)
            return tuple(entries[len(opening) : -len(closing)])
    return tuple(entries)


def _commands_in(line: str) -> list[_Item]:
    """Empty unless the whole line is commands, with or without their numbers."""
    number = _LINE_NUMBER.match(line)
    rest = line[number.end() :] if number else line
    try:
        digits = re.search(r"\d{1,12}", number[0]) if number else None
        return [_Item(int(digits[0]) if digits else None, parse_command(rest))]
    except LineError:
        pass
    for text in (rest, line, _COMMENT.sub("", rest)):
        tokens = _tokens_of(text)
        for each_is_numbered in (False, True):
            if items := _parse(deque(tokens), each_is_numbered=each_is_numbered):
                return items
    return []


def _tokens_of(line: str) -> list[str]:
    tokens = _TOKEN.findall(_NOTE.sub("", line.lower()))
    text = " ".join(token for token in tokens if not _FILLER.fullmatch(token))
    for phrase, short in _PHRASES:
        text = re.sub(phrase, short, text)
    return text.split()


def _parse(tokens: deque[str], *, each_is_numbered: bool) -> list[_Item]:
    items = []
    while tokens:
        number = None
        if each_is_numbered:
            if len(tokens) < 2 or not tokens[0].isdigit():
                return []
            number = int(tokens.popleft())
        if not (word := _WORDS.get(tokens.popleft())):
            return []
        definition, values = COMMANDS[word], _VALUES.get(word, {})
        count = len(definition.arguments) + (word == "i")
        is_next_number = each_is_numbered and len(tokens) > 1 and tokens[1] in _WORDS
        if definition.optional and tokens and (tokens[0] in _WORDS or is_next_number):
            count = 0
        arguments = [tokens.popleft() for _ in range(min(count, len(tokens)))]
        try:
            command = parse_command(" ".join([word, *(values.get(each, each) for each in arguments)]))
        except LineError:
            return []
        items.append(_Item(number, command))
    return items
