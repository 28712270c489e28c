"""The rotating log file."""

import logging
from logging.handlers import RotatingFileHandler
from pathlib import Path

from app.base.folders import data_folder
from app.base.log import log

_FILE_BYTES = 1_000_000
_OLDER_FILES = 4


class _LogFile(RotatingFileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk, or a second panel holding the file, must not get in the way of the machine."""


def log_path() -> Path:
    return data_folder("logs") / "stepdeck.log"


def open_log_file() -> logging.Handler:
    handler = _LogFile(
        log_path(), maxBytes=_FILE_BYTES, backupCount=_OLDER_FILES, encoding="utf-8", delay=True
    )
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)-7s %(message)s"))
    log.addHandler(handler)
    return handler


def close_log_file(handler: logging.Handler) -> None:
    log.removeHandler(handler)
    handler.close()


def log_crash(error: BaseException) -> Path:
    handler = open_log_file()
    log.critical("Internal error: %r", error, exc_info=error)
    close_log_file(handler)
    return log_path()
