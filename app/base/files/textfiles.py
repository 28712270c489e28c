"""Reading text as people really save it."""

import io
import re
from pathlib import Path
from typing import NamedTuple, TypeVar

import msgspec

from ..errors import FileError
from ..terminal_text import with_erasures_made, without_escape_codes
from .saving import once_released

MAX_FILE_BYTES = 2_000_000

_Value = TypeVar("_Value")
_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_CODE_PAGES = ("cp1250", "cp1251", "cp1252", "cp1254", "cp850", "mac-roman", "cp932", "gb18030")
_BETWEEN_WORDS = re.compile(rb"[\x00-?]+")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f]")
# Bell, flow control, and the few NULs that pad a line end. A longer run is a hole in the file.
_TERMINAL_SIGNALS = re.compile(r"[\x07\x11\x13]|(?<=\n)\x00{1,8}(?!\x00)")


class Text(NamedTuple):
    content: str
    """With `\\n` line ends, and without byte-order mark or DOS end-of-file mark."""
    encoding: str

    @property
    def guessed(self) -> bool:
        """A file does not name its code page, so its accents deserve a look."""
        return self.encoding in _CODE_PAGES


def read_text(path: Path, most_bytes: int = MAX_FILE_BYTES) -> Text:
    return decode(read_bytes(path, most_bytes), path.name, most_bytes)


def read_json(path: Path, kind: type[_Value]) -> _Value | None:
    """It is for a convenience that Stepdeck keeps, and gives None if that is missing or damaged."""
    try:
        return msgspec.json.decode(path.read_bytes(), type=kind)
    except (OSError, UnicodeError, msgspec.MsgspecError):
        return None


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
    encoding = encoding_of(data)
    try:
        content = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise FileError(
            f"{name} is not valid {encoding} text at byte {error.start}.", "Save it as UTF-8."
        ) from error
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
    return Text(body, encoding)


def encoding_of(data: bytes) -> str:
    import chardet

    found = chardet.detect(_sample(data), include_encodings=_UNICODE + _CODE_PAGES, compat_names=False)
    return found["encoding"] or "utf-8"


def _sample(data: bytes) -> bytes:
    """The words that are not ASCII, which English keys and numbers would drown out. Wide text is left whole.

    Given none, chardet does not load its models, which takes 60 ms.
    """
    if 0 in data[:4]:
        return data
    words = _BETWEEN_WORDS.split(b"".join(line for line in io.BytesIO(data) if not line.isascii()))
    # Between spaces, a sign such as ½ or Ø would count as a Russian word.
    spaced = ((b" %b " if len(word) > 2 else b"|%b|") % word for word in words if not word.isascii())
    return b"".join(spaced).lstrip(b" |")
