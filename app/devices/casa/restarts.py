"""Shows a restart while the output is on. The unit reports neither a restart nor its output.

A restart switches the motor current off. Where that is off already, the deceleration is lowered by one
as a mark, which a restart wipes.
"""

from ...base.messages import Message
from ..retrying import agreed
from ..state import Fault
from . import protocol
from .conversation import Conversation
from .tracker import CURRENT_WENT_OFF

_MARK_IS_GONE = "Its settings changed with the output on. A program does that too."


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
        if not self._expects_current and len(shown := agreed(self._deceleration)) == 1:
            self._unmarked = shown[0]
            self._conversation.command(f"de {shown[0] - 1 or 2}")
            self._mark = agreed(self._deceleration)
        self.is_on = True

    def end(self) -> None:
        """Take the mark away again, unless something else has replaced it."""
        mark = self._mark
        self.forget()
        if mark and agreed(self._deceleration) == mark:
            self._conversation.command(f"de {self._unmarked}")

    def forget(self) -> None:
        self.is_on, self._expects_current, self._mark = False, False, ()

    def finding(self) -> Message | None:
        """The unit has just answered."""
        if self._expects_current and not self._conversation.current_on:
            return Fault.CURRENT_LOST(who="The unit", detail=CURRENT_WENT_OFF)
        if (
            self._mark
            and (shown := self._deceleration()) != self._mark
            and agreed(self._deceleration, first=shown) != self._mark
        ):
            return Fault.RESTART(who="The unit", detail=_MARK_IS_GONE)
        return None

    def _deceleration(self) -> tuple[int, ...]:
        return protocol.numbers_in(self._conversation.ask("de"))
