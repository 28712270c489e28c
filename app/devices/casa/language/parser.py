"""One line of text to one command. Letter case and the space before an argument are free."""

import difflib
import re
from typing import NamedTuple

from ....base.errors import InputError
from .commands import ACTIONS, COMMANDS, COUNTLESS, Argument, Command, Definition, Kind, split_amount

_LONGEST_ADVISED_LINE = 80
_MOST_PIECES = 100

# Word processors and joined files leave these between words, where they cannot be seen.
_INVISIBLE = re.compile(r"[^\S ]|[\u200b-\u200f\u2060\ufeff]")
_WORD = re.compile(r"[a-z]+|\?", re.ASCII | re.IGNORECASE)
_DIGITS = re.compile(r"[0-9]+")
_IF_ARGUMENTS = re.compile(r"([0-9]) *([0-9]) *([a-z][a-z ]*)")
_FOREIGN_COMMENT = re.compile(r"[;#]|//|^'|^rem\b", re.IGNORECASE)
_ONE_OF_SEVERAL = re.compile(r"[a-z]+ *[0-9]+")
_LOOKALIKES = str.maketrans("oli", "011")
_SPELLED_OUT = {
    "forward": "f", "forwards": "f", "fwd": "f", "back": "b", "backward": "b", "backwards": "b",
    "reverse": "b", "motor": "mot", "mode": "m", "max": "x", "speed": "x", "start": "t", "acc": "a",
    "accel": "a", "acceleration": "a", "dec": "de", "decel": "de", "deceleration": "de", "current": "c",
    "hold": "h", "home": "h", "out": "o", "output": "o", "wait": "w", "delay": "w", "switch": "s", "if": "i",
    "go": "g", "goto": "g", "loop": "repeat", "endrepeat": "end", "clear": "clr", "program": "p",
    "quit": "q", "list": "l", "run": "r",
} | {word: word for word in COMMANDS if len(word) > 2}  # fmt: skip


class LineError(InputError):
    """`replacement`, where there is one right answer, holds the lines to write instead."""

    def __init__(self, cause: str, hint: str = "", replacement: tuple[str, ...] = ()) -> None:
        super().__init__(cause, hint)
        self.replacement = replacement


class UnknownCommandError(LineError):
    pass


class ArgumentError(LineError):
    """What the unit answers with `invalid argument`."""


class LineCode(NamedTuple):
    """The part of a line before any comment, without the space around it."""

    text: str
    start: int
    end: int


def code_of(line: str) -> LineCode:
    before = _INVISIBLE.sub(" ", line.partition("(")[0]).rstrip()
    text = before.lstrip()
    return LineCode(text, len(before) - len(text), len(before))


def definition_of(line: str) -> Definition | None:
    """What a line begins with, even when the rest of it is wrong."""
    word = _WORD.match(code_of(line).text)
    return COMMANDS.get(word[0].lower()) if word else None


def parse_command(line: str) -> Command:
    """A line as the unit reads it: no comment, no `repeat`. Raises UnknownCommandError or ArgumentError."""
    definition = definition_of(line)
    if definition and definition.kind is Kind.MACRO:
        raise UnknownCommandError(f"The unit has no command {_quoted(definition.word)}.")
    return _parse(_INVISIBLE.sub(" ", line).strip())


def parse_line(line: str) -> Command | None:
    """A line of a file; None if it is blank or all comment. Raises LineError."""
    code = code_of(line).text
    if not code:
        return None
    try:
        return _parse(code)
    except LineError as error:
        advice = None if error.replacement or len(code) > _LONGEST_ADVISED_LINE else _advise(code)
        raise advice or error from None


def _parse(code: str) -> Command:
    # Taking every letter is the longest match: `de` is never `d`, and `fo 5` is never `f`.
    word = _WORD.match(code)
    definition = COMMANDS.get(word[0].lower()) if word else None
    if not word or not definition:
        raise UnknownCommandError(
            f"{_quoted(word[0] if word else code)} is not a command.", "If it is a comment, put ( before it."
        )
    rest = code[word.end() :].strip()
    if definition.word == "i":
        return _parse_if(definition, rest.lower())
    if not rest and (definition.optional or not definition.arguments):
        return Command(definition.word)
    if not definition.arguments:
        raise ArgumentError(f"{definition.word} takes nothing after it, but has {_quoted(rest)}.")
    texts = rest.split(maxsplit=len(definition.arguments) - 1)
    if len(texts) < len(definition.arguments):
        missing = definition.arguments[len(texts)]
        raise ArgumentError(f"{definition.word} needs the {missing.name}: {missing.range}.")
    pairs = zip(definition.arguments, texts, strict=True)
    return Command(definition.word, tuple(_number(definition.word, *pair) for pair in pairs))


def _parse_if(definition: Definition, rest: str) -> Command:
    parts = _IF_ARGUMENTS.fullmatch(rest)
    if not parts:
        raise ArgumentError(
            "i needs a switch (1 near, 2 far), a state (0 open, 1 closed) and an action.",
            "For example: i 1 1 stop",
        )
    pairs = zip(definition.arguments, parts.groups(), strict=False)
    numbers = tuple(_number("i", *pair) for pair in pairs)
    typed = parts[3].replace(" ", "")
    for short, full in ACTIONS.items():
        if typed.startswith(short) and full.replace(" ", "").startswith(typed):
            return Command("i", numbers, short)
    raise ArgumentError(f"{_quoted(parts[3])} is not an action.", f"Use {', '.join(ACTIONS.values())}.")


def _number(word: str, argument: Argument, text: str) -> int:
    if not _DIGITS.fullmatch(text):
        raise ArgumentError(
            f"{_quoted(text)} is not a whole number in plain digits.",
            f"The {argument.name} must be {argument.range}.",
        )
    digits = text.lstrip("0") or "0"
    value = int(digits) if len(digits) < len(str(COUNTLESS)) else COUNTLESS
    if argument.low <= value <= argument.high:
        return value
    cause = f"The {argument.name} must be {argument.range}, not {_shortened(digits)}."
    if word in ("f", "b", "w") and value <= _MOST_PIECES * argument.high:
        pieces = tuple(f"{word} {piece}" for piece in split_amount(value, argument.high))
        hint = "Split the wait." if word == "w" else "Split the move; the motor slows down between the parts."
        raise ArgumentError(cause, hint, pieces)
    raise ArgumentError(cause)


def _advise(code: str) -> LineError | None:
    """A better message for the usual slips."""
    lowered = code.lower()
    if mark := _FOREIGN_COMMENT.search(code):
        kept = code[: mark.start()]
        if not kept or _is_valid(kept):
            return LineError(
                f"A comment begins with (, not with {mark[0]}.", "", (f"{kept}({code[mark.end() :]}",)
            )
    if negative := re.fullmatch(r"([fb]) *[-−–] *([0-9]+)", lowered):
        turned = f"{'b' if negative[1] == 'f' else 'f'} {negative[2]}"
        return ArgumentError("A distance has no sign: f goes forwards and b backwards.", "", (turned,))
    slip = re.fullmatch(r"(mot|de|save|repeat|[fbxtawmcohs]) *([0-9oli]+)", lowered)
    if slip and re.search("[oli]", slip[2]) and re.search("[0-9]| ", lowered):
        meant = f"{slip[1]} {slip[2].translate(_LOOKALIKES)}"
        if _is_valid(meant):
            typed = code[-len(slip[2]) :]
            return ArgumentError(
                f"{_quoted(typed)} has a letter in place of a digit.", f"Did you mean {meant}?", (meant,)
            )
    several = _ONE_OF_SEVERAL.findall(lowered)
    only_commands = not _ONE_OF_SEVERAL.sub("", lowered).strip(" ,;")
    # Without a gap, `f 1a0` is more likely a slip of the finger than two commands.
    apart = not re.search("[0-9][a-z]", lowered)
    if len(several) > 1 and only_commands and apart and all(map(_is_valid, several)):
        return LineError("A line holds one command.", "Give each its own line.", tuple(several))
    return _suggest_word(code)


def _suggest_word(code: str) -> LineError | None:
    word = _WORD.match(code)
    if not word or (typed := word[0].lower()) in COMMANDS:
        return None
    close = difflib.get_close_matches(typed, _SPELLED_OUT, n=1, cutoff=0.65)
    undoubled = typed[0] if len(set(typed)) == 1 else ""
    meant = undoubled if undoubled in COMMANDS else _SPELLED_OUT[close[0]] if close else ""
    if not meant:
        return None
    mended = meant + code[word.end() :]
    return UnknownCommandError(
        f"{_quoted(word[0])} is not a command.",
        f"Did you mean {meant} ({COMMANDS[meant].title.lower()})?",
        (mended,) if _is_valid(mended) else (),
    )


def _is_valid(code: str) -> bool:
    try:
        _parse(code.strip())
    except LineError:
        return False
    return True


def _shortened(text: str) -> str:
    return text if len(text) <= 24 else f"{text[:21]}..."


def _quoted(text: str) -> str:
    return '"' + "".join(each if each.isprintable() else "?" for each in _shortened(text)) + '"'
