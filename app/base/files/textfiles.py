"""Reading text as people really save it."""

import codecs
import contextlib
import re
from pathlib import Path
from typing import NamedTuple

from ..errors import FileError
from ..terminal_text import with_erasures_made, without_escape_codes
from .saving import once_released

MAX_FILE_BYTES = 2_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f]")
# Bell, flow control, and the few NULs that pad a line end. A longer run is a hole in the file.
_TERMINAL_SIGNALS = re.compile(r"[\x07\x11\x13]|(?<=\n)\x00{1,8}(?!\x00)")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_LIKELY_IN_PROSE = re.compile(
    r"(?<=[A-Za-z])[ß-öø-ÿ]|(?<![a-z\d])[À-ÖØ-öø-ÿ](?=[A-Za-z])|(?<=[\d ])[°µ±×½¼€]|(?<=[a-z])[²³]"
    r"|(?<= )[–—“](?=[ \w])|(?<=\w)[”’](?=[\s.,]|s\b|t\b|$)|(?<=[\w ])\xa0"
)


class Text(NamedTuple):
    content: str
    """With `\\n` line ends, and without byte-order mark or DOS end-of-file mark."""
    encoding: str
    guessed: bool
    """The file names no encoding and is not clean UTF-8, so accents deserve a look."""


def read_text(path: Path, most_bytes: int = MAX_FILE_BYTES) -> Text:
    return decode(read_bytes(path, most_bytes), path.name, most_bytes)


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        with once_released(lambda: path.open("rb")) as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}.") from error
    require_size(data, path.name, most_bytes)
    return data


def require_size(data: bytes, name: str, most_bytes: int) -> None:
    if len(data) > most_bytes:
        raise FileError(f"{name} is larger than {most_bytes // 10**6} MB.", "Is it the right file?")


def decode(data: bytes, name: str, most_bytes: int = MAX_FILE_BYTES, *, as_terminal: bool = False) -> Text:
    """`as_terminal` obeys backspaces and drops escape codes, which otherwise mark a file as binary."""
    require_size(data, name, most_bytes)
    encoding, guessed = _encoding_of(data)
    try:
        content = data.decode(encoding, "surrogateescape" if guessed else "strict")
        if guessed:
            content = _STRAY_BYTE.sub(
                lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"), content
            )
    except UnicodeDecodeError as error:
        raise FileError(f"{name} is not valid {encoding} text at byte {error.start}.") from error
    content = content.lstrip("\ufeff").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if as_terminal:
        content = with_erasures_made(_TERMINAL_SIGNALS.sub("", without_escape_codes(content)))
    # DOS editors end a file with Ctrl-Z, and terminal programs pad it to a block with that or with NUL.
    body = content.rstrip("\x1a\x00\n")
    if "\n" in content[len(body) :]:
        body += "\n" * content[len(body) :].partition("\x1a")[0].count("\n")
    if control := _CONTROL_CHARACTER.search(body):
        line = body.count("\n", 0, control.start()) + 1
        raise FileError(
            f"{name} is a binary file, not text: line {line} holds the byte 0x{ord(control[0]):02X}.",
            "Save it as plain text.",
        )
    return Text(body, encoding, guessed)


def _encoding_of(data: bytes) -> tuple[str, bool]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding, False
    head = data[:400]
    for encoding, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high.count(0) > 0.7 * len(high) and 0 not in low:
            return encoding, False
    as_utf8 = data.decode("utf-8", "surrogateescape")
    strays = len(as_utf8) - len(data.decode("utf-8", "ignore"))
    if len(data) - len(as_utf8) >= strays:  # UTF-8, perhaps with a few letters typed in another editor
        return "utf-8", strays > 0
    scores = {}
    for encoding in ("cp850", "cp1252") if data.endswith(b"\x1a") else ("cp1252", "cp850"):
        with contextlib.suppress(UnicodeDecodeError):
            scores[encoding] = len(_LIKELY_IN_PROSE.findall(data.decode(encoding)[:MAX_FILE_BYTES]))
    return max(scores, key=scores.__getitem__), True
