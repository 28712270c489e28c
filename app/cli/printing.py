"""What commands print."""

import contextlib
import errno
import json
import os
import sys
from pathlib import Path
from typing import TextIO

from ..base.errors import StoppedError

_READER_HAS_GONE = (errno.EPIPE, errno.EINVAL)  # the second is Windows's


class OutputError(StoppedError):
    """Nobody can follow the command any more, so it ends as at a stop."""


class ReaderGoneError(OutputError):
    """The pipe was closed, as by `| head`, which is nothing to complain of."""


def complain(text: object) -> None:
    """Write one plain line to standard error."""
    _write(sys.stderr, " ".join(["stepdeck:", *plain_text(str(text)).split()]))


def complain_if_able(text: object) -> None:
    """It is for a command that is ending, which a closed stream must not cut short."""
    if not isinstance(text, ReaderGoneError):
        with contextlib.suppress(OutputError):
            complain(text)


def say(text: str) -> None:
    say_verbatim(plain_text(text))


def say_verbatim(text: str) -> None:
    _write(sys.stdout, text)


def tell(text: str) -> None:
    """Write progress and questions, which are no part of a command's result."""
    _write(sys.stderr, text)


def say_json(value: object) -> None:
    say_verbatim(json.dumps(value))


def plain_text(text: str) -> str:
    """The read-outs' typography is taken out, so that a script can parse the numbers."""
    return text.replace("\u202f", "").replace("−", "-")


def drop_unwritable() -> None:
    """Python would otherwise try again as it exits, print an error, and change the exit status."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())


def _write(stream: TextIO | None, line: str) -> None:
    try:
        if stream:
            print(line, file=stream, flush=True)
    except OSError as error:
        kind = ReaderGoneError if error.errno in _READER_HAS_GONE else OutputError
        raise kind(f"The output cannot be written: {error.strerror}.") from error
