"""The log file, which several panels and commands may write at once."""

import contextlib
import logging
from collections import deque
from datetime import datetime
from pathlib import Path

from .files import disk
from .folders import data_folder
from .log import log

_FILE_BYTES = 1_000_000
_OLDER_FILES = 4
_MOST_REFUSED_RECORDS = 1000


class _LogFile(logging.Handler):
    """Opens the file for each record, since Windows lets nobody rename one that is held open.

    Records that a full disk or a held file refuses wait for the next try.
    """

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self._new: deque[str] = deque()
        self._refused: deque[str] = deque(maxlen=_MOST_REFUSED_RECORDS)

    def emit(self, record: logging.LogRecord) -> None:
        self._new.append(f"{self.format(record)}\n")
        self.flush()

    def flush(self) -> None:
        disk.later(self._write)

    def _write(self) -> None:
        """All that have gathered go in one write, so that a slow disk does not fall ever further behind."""
        records = [*self._refused, *(self._new.popleft() for _ in range(len(self._new)))]
        self._refused.clear()
        if not records:
            return
        self._set_aside_if_full()
        try:
            with self._path.open("a", encoding="utf-8", errors="backslashreplace") as file:
                file.write("".join(records))
        except OSError:
            self._refused.extend(records)

    def _set_aside_if_full(self) -> None:
        """If it cannot be renamed now, it grows on, and no older one is deleted."""
        path = self._path
        with contextlib.suppress(OSError):
            if path.stat().st_size >= _FILE_BYTES:
                path.rename(path.with_name(f"{path.name}.{datetime.now():%Y%m%d-%H%M%S-%f}"))
                older = sorted(path.parent.glob(f"{path.name}.*"), key=lambda each: each.stat().st_mtime_ns)
                for oldest in older[:-_OLDER_FILES]:
                    oldest.unlink()


def log_path() -> Path:
    return data_folder("logs") / "stepdeck.log"


def open_log_file() -> logging.Handler:
    handler = _LogFile(log_path())
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)-7s %(message)s"))
    log.addHandler(handler)
    return handler


def close_log_file(handler: logging.Handler) -> None:
    """It waits for the disk, so it is for the end of the program."""
    log.removeHandler(handler)
    handler.flush()
    disk.finish()
    handler.close()


def log_crash(error: BaseException) -> Path:
    handler = open_log_file()
    log.critical("Internal error: %r", error, exc_info=error)
    close_log_file(handler)
    return log_path()
