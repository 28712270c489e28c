"""What Stepdeck says and asks, as data. Logic and tests look at a code and its values, never at wording.

class Obstacle(Code):
    DISABLED = "{axis} is disabled.", "Enable it first."

raise DeviceError(Obstacle.DISABLED(axis=axis.name))
"""

from collections.abc import Callable, Coroutine, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple


class Code(Enum):
    """A member holds its wording: the cause, and perhaps the next step. Braces name its values."""

    def __init__(self, cause: str, hint: str = "") -> None:
        self.cause, self.hint = cause, hint

    def __call__(self, **values: object) -> "Message":
        return Message(self, values)


@dataclass(frozen=True)
class Message:
    code: Code
    values: Mapping[str, object]
    """Plain data, as it was when the message was made."""

    @property
    def cause(self) -> str:
        return self.code.cause.format_map(self.values)

    @property
    def hint(self) -> str:
        return self.code.hint.format_map(self.values)

    def __str__(self) -> str:
        return f"{self.cause} {self.hint}".strip()


class Plain(Code):
    TEXT = "{cause}", "{hint}"
    """For what is only ever read by a person, such as the mistake in a line of a file."""


class Prompt(NamedTuple):
    """A question. The message's cause is its title, and the hint is its text."""

    message: Message
    choices: tuple[str, ...]
    """The answers that go ahead. It can always be declined."""
    listing: tuple[str, ...] = ()


Ask = Callable[[Prompt], Coroutine[object, object, str | None]]
"""A client's way to put a prompt. It gives one of the choices, or None if it was declined."""
