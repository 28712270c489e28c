"""Traffic in words."""

from .language.commands import Kind
from .language.parser import definition_of
from .protocol import QUERY, Stream, split_lines


def describe(request: bytes, reply: bytes) -> str:
    if reply:
        return "; ".join(filter(None, map(str.strip, split_lines(Stream().clean(reply[:200]))))) or "Blank"
    line = split_lines(Stream().clean(request).strip())[0]
    if line.lower() == QUERY:
        return "Is the motor current on?"
    definition = definition_of(line)
    if definition and definition.kind is not Kind.MACRO:
        return f"{definition.title}: {line}"
    return line or "Enter"
