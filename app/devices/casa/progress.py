"""What a transfer tells and asks the person who started it."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ...base.errors import DeviceError, StepdeckError
from .readback import Listing


class Question(NamedTuple):
    title: str
    text: str
    agree: str
    """The label of the button that goes ahead."""
    listing: tuple[str, ...] = ()


NO_SIGN = Question(
    "This unit gives no sign of programming mode",
    "If one character is lost, the unit may carry out the program as it is sent. Stand by its STOP button.",
    "Send anyway",
)
UNREAD_WORKING = Question(
    "The unit's working program would be lost",
    "Stepdeck does not understand its listing, so it can put it back only if a slot holds it too. "
    "To keep it, type save and a free slot in the console first.",
    "Replace it",
)
NO_SLOT_LOADS = Question(
    "No slot of the unit loads",
    "If its READY lamp is lit, they are all empty. If it is not, cancel and press RESET: "
    "otherwise the slot is overwritten with no copy kept.",
    "They are empty",
)
REPLACING = Question(
    "Replace what the unit holds?",
    "This is how it differs from what would be sent. A dated copy of it has been kept.",
    "Replace",
)
UNVERIFIED = Question(
    "The unit's listing is not understood",
    "Stepdeck cannot check that the program arrived whole. Compare the listing yourself.",
    "Save unverified",
)


class MismatchError(DeviceError):
    def __init__(self, cause: str, hint: str, differences: Sequence[str]) -> None:
        super().__init__(cause, hint)
        self.differences = differences


class DeclinedError(StepdeckError):
    def __init__(self, question: Question) -> None:
        super().__init__(f"{question.title}.", "Nothing more was saved.")


@dataclass
class Progress:
    """What the link's thread and its caller share during one transfer."""

    source: str
    """The unit's name, for the backups."""
    ask: Callable[[Question], Future[bool]]
    shows_changes: bool = False
    """Ask, with the differences, before a slot's program is replaced."""
    cancelled: threading.Event = field(default_factory=threading.Event)
    stage: str = ""
    fraction: float | None = None
    """Of this stage. None where its length is not known."""
    results: list[str] = field(default_factory=list)
    """What has been done to the unit so far, in sentences. They hold also after an error."""
    copies: list[Path] = field(default_factory=list)
    slots: dict[int, Listing] = field(default_factory=dict)
    """What the slots were last read to hold."""
