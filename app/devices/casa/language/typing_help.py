"""What the editor knows about a single line: its colours, its completions, its help and its indent."""

import re
from typing import NamedTuple

from .analysis import plain_line_ends
from .commands import ACTIONS, COMMANDS, Definition, Kind
from .parser import code_of, definition_of

INDENT = "  "

_LETTERS = re.compile(r"\s*([A-Za-z]*)")
_ACTION = re.compile(r"\s*i\s*[12]\s*[01]\s+([a-z]*)", re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


class Span(NamedTuple):
    start: int
    length: int
    kind: Kind | None
    """None is a comment."""


class Completion(NamedTuple):
    label: str
    text: str
    replaces: int
    """This many characters before the cursor."""


def qt_length(text: str) -> int:
    """Qt counts in UTF-16, where some characters take two places."""
    return len(text.encode("utf-16-le", errors="surrogatepass")) // 2


def spans(line: str) -> list[Span]:
    found = []
    if definition := definition_of(line):
        found.append(Span(code_of(line).start, len(definition.word), definition.kind))
    code, mark, comment = line.partition("(")
    if mark:
        found.append(Span(qt_length(code), 1 + qt_length(comment), None))
    return found


def completions(before_cursor: str, *, asked: bool) -> list[Completion]:
    """Unless asked, nothing is offered over a word that is already whole, so that Enter stays Enter."""
    if action := _ACTION.fullmatch(before_cursor):
        typed = action[1].lower()
        if not asked and (typed in ACTIONS or typed in ACTIONS.values()):
            return []
        return [Completion(full, full, len(typed)) for full in ACTIONS.values() if full.startswith(typed)]
    word = _LETTERS.fullmatch(before_cursor)
    if not word:
        return []
    typed = word[1].lower()
    if not asked and (not typed or typed in COMMANDS):
        return []
    by_word = [each for each in COMMANDS.values() if each.word.startswith(typed)]
    by_title = [each for each in COMMANDS.values() if f" {typed}" in f" {each.title.lower()}"]
    return [
        Completion(
            f"{each.word:<7}{each.title}", f"{each.word} " if each.arguments else each.word, len(typed)
        )
        for each in dict.fromkeys(by_word + by_title)
        if each.kind is not Kind.TERMINAL
    ]


def ranges_of(definition: Definition) -> str:
    return ", ".join(f"{argument.name} {argument.range}" for argument in definition.arguments)


def hint_for(line: str) -> str:
    definition = definition_of(line)
    if not definition:
        return "Ctrl+Space lists the commands. An opening bracket begins a comment."
    ranges = f" ({ranges_of(definition)})" if definition.arguments else ""
    return f"{definition.usage}  ·  {definition.title}{ranges}. {definition.help}"


def next_indent(line: str) -> str:
    definition = definition_of(line)
    indent = line[: len(line) - len(line.lstrip(" \t"))]
    return indent + INDENT if definition and definition.word == "repeat" else indent


def closes_repeat(line: str) -> bool:
    return code_of(line).text.lower() == "end"


def toggle_comments(lines: list[str]) -> list[str]:
    if all(line.lstrip().startswith("(") for line in lines if line.strip()):
        return [re.sub(r"\( ?", "", line, count=1) for line in lines]
    return [f"( {line}" if line.strip() else line for line in lines]


def pasteable(text: str) -> str:
    """Control characters would make the saved file look binary. They stay visible, for the check to find."""
    return _CONTROL.sub("\ufffd", plain_line_ends(text).rstrip("\x1a\x00"))
