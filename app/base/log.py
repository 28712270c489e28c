"""The one event stream: all of it goes to the event list and the log file, warnings and up to the banner."""

import logging
import time

from .errors import StepdeckError
from .messages import Message, Plain

log = logging.getLogger("stepdeck")
log.setLevel(logging.INFO)
log.addHandler(logging.NullHandler())

DONE = logging.INFO + 5
"""Good news that the operator is waiting for. It shows in the banner for a moment."""
logging.addLevelName(DONE, "DONE")

STANDING = {"is_standing": True}
"""As a record's `extra`: it tells of a state that stays on screen by itself until it is acknowledged."""


def message_of(record: logging.LogRecord) -> Message:
    """A message or an error keeps its code when it is logged as `log.warning("%s", it)`."""
    match record.msg, record.args:
        case ("%s", (Message() as message,)) | ("%s", (StepdeckError(message=message),)):
            return message
    return Plain.TEXT(cause=record.getMessage(), hint="")


def clock_text(wall_time_s: float) -> str:
    return f"{time.strftime('%H:%M:%S', time.localtime(wall_time_s))}.{int(wall_time_s % 1 * 1000):03}"
