"""What a transfer tells and asks the person who started it."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path

from ...base.errors import DeviceError, StepdeckError
from ...base.messages import Code, Prompt
from .readback import Listing


class Consent(Code):
    """What a transfer does only if it is agreed to. The third text is the answer that agrees."""

    SLOT_0 = (
        "Slot 0 runs by itself at power-on",
        "Each time the unit is switched on, it runs this program without anyone pressing START.",
        "Save to slot 0",
    )
    NO_SIGN = (
        "This unit gives no sign of programming mode",
        "If one character is lost, the unit may carry out the program as it is sent. "
        "Stand by its STOP button.",
        "Send anyway",
    )
    UNREAD_WORKING = (
        "The unit's working program would be lost",
        "Stepdeck does not understand its listing, so it can put it back only if a slot holds it too. "
        "To keep it, type save and a free slot in the console first.",
        "Replace it",
    )
    NO_SLOT_LOADS = (
        "No slot of the unit loads",
        "If its READY lamp is lit, they are all empty. If it is not, cancel and press RESET: "
        "otherwise the slot is overwritten with no copy kept.",
        "They are empty",
    )
    REPLACING = (
        "Replace what the unit holds?",
        "This is how it differs from what would be sent. A dated copy of it has been kept.",
        "Replace",
    )
    UNVERIFIED = (
        "The unit's listing is not understood",
        "Stepdeck cannot check that the program arrived whole. Compare the listing yourself.",
        "Save unverified",
    )

    def __init__(self, cause: str, hint: str, agree: str) -> None:
        super().__init__(cause, hint)
        self._agree = agree

    def prompt(self, listing: Sequence[str] = ()) -> Prompt:
        return Prompt(self(), (self._agree,), tuple(listing))


class MismatchError(DeviceError):
    def __init__(self, cause: str, hint: str, differences: Sequence[str]) -> None:
        super().__init__(cause, hint)
        self.differences = differences


class DeclinedError(StepdeckError):
    def __init__(self, prompt: Prompt) -> None:
        super().__init__(f"{prompt.message.cause}.", "Nothing more was saved.")


@dataclass
class Progress:
    """What the link's thread and its caller share during one transfer."""

    source: str
    """The unit's name, for the backups."""
    ask: Callable[[Prompt], Future[str | None]]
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
