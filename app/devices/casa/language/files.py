"""The bytes of a program file, and of the plain export."""

import contextlib
from pathlib import Path

from ....base.errors import FileError
from ....base.files.textfiles import MAX_FILE_BYTES, Text, decode, read_bytes
from .analysis import Analysis


def read_source(path: Path) -> Text:
    """A program file may be a terminal's log. Raises FileError."""
    return decode(read_bytes(path, MAX_FILE_BYTES), path.name, as_terminal=True)


def encode_source(text: str, encoding: str, name: str) -> tuple[bytes, str]:
    """The bytes and their encoding: the file's own where it reads back the same, otherwise UTF-8."""
    windows_text = text.replace("\n", "\r\n")
    with contextlib.suppress(UnicodeEncodeError, FileError):
        data = windows_text.encode(encoding)
        if decode(data, name).content == text:
            return data, encoding
    data = windows_text.encode("utf-8", errors="replace")
    try:
        decode(data, name)
    except FileError as error:
        raise FileError(f"Cannot save {name}, because it would not open again:", error.cause) from error
    return data, "utf-8"


def export_plain(analysis: Analysis) -> bytes:
    """ASCII with framing, no comments and no repeats, for any terminal program. Raises InputError."""
    lines = [line for program in analysis.sendable() for line in program.wire_lines()]
    return "".join(f"{line}\r\n" for line in lines).encode("ascii")
