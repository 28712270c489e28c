"""Shows a restart while the output is on. The unit reports neither a restart nor its output.

A restart switches the motor current off. Where that is off already, the deceleration is lowered by one
as a mark, which a restart wipes.
"""

from ...base.errors import ReplyError
from ..retrying import agreed
from . import protocol
from .conversation import Conversation

_CURRENT_WENT_OFF = (
    "The motor current went off while the output was on: the unit was stopped, reset, restarted or too hot. "
    "If its STOP lamp is lit, press RESET."
)
_MARK_IS_GONE = "The unit restarted, or ran a program, while its output was on. Check its power."


class RestartWatch:
    def __init__(self, conversation: Conversation) -> None:
        self.is_on = False
        self._conversation = conversation
        self._expects_current = False
        self._mark: tuple[int, ...] = ()
        self._unmarked = 0

    def begin(self) -> None:
        """The unit has just answered."""
        self._expects_current = bool(self._conversation.current_on)
        if not self._expects_current and len(shown := self._deceleration()) == 1:
            self._unmarked = shown[0]
            self._conversation.command(f"de {shown[0] - 1 or 2}")
            self._mark = self._deceleration()
        self.is_on = True

    def end(self) -> None:
        """Take the mark away again, unless something else has replaced it."""
        mark = self._mark
        self.forget()
        if mark and self._deceleration() == mark:
            self._conversation.command(f"de {self._unmarked}")

    def forget(self) -> None:
        self.is_on, self._expects_current, self._mark = False, False, ()

    def finding(self) -> str:
        """The unit has just answered. Empty if all is well."""
        if self._expects_current and not self._conversation.current_on:
            return _CURRENT_WENT_OFF
        if self._mark and (shown := self._ask()) != self._mark and self._deceleration(shown) != self._mark:
            return _MARK_IS_GONE
        return ""

    def _deceleration(self, first: tuple[int, ...] | None = None) -> tuple[int, ...]:
        changing = ReplyError("The unit's deceleration keeps changing.", "Check the cable.")
        return agreed(self._ask, changing, first=first)

    def _ask(self) -> tuple[int, ...]:
        return protocol.numbers_in(self._conversation.ask("de"))
