"""Waiting for a unit that is moving, running, listing or saving, and may not answer meanwhile."""

import math
from collections.abc import Callable

from ...base.errors import NoReplyError, ReplyError
from . import protocol
from .conversation import Conversation
from .protocol import END, QUERY

_HELD_BACK_S = 0.4
_LONGEST_LINE = 200
_LONGEST_CLEARING_S = 0.2
_LISTING_GAP_S = 0.05
_LONGEST_LISTING_S = 120.0
_SAVING_S = 6.0


def has_settled(conversation: Conversation, waited_s: float, on_talk: Callable[[], None]) -> bool:
    """After work was cut off: whether the unit is back in immediate mode. It raises once that is overdue."""
    conversation.take_unasked()
    conversation.wire.pause(_LISTING_GAP_S)
    if conversation.take_unasked() and waited_s < _LONGEST_LISTING_S:
        on_talk()
        return False
    try:
        conversation.recover()
    except ReplyError as error:  # if it talks, each key may be turning a page of a listing
        if waited_s > (_SAVING_S if isinstance(error, NoReplyError) else _LONGEST_LISTING_S):
            raise
        return False
    return True


class Vigil:
    """Keeps a query before the unit. A busy unit may keep it for later, drop it, or answer at once.

    It may also keep just one character. So a CR goes before each query, and no two can merge into cc.
    """

    def __init__(self, conversation: Conversation, ask_every_s: float, expected_end_s: float = 0.0) -> None:
        self.expected_end_s = expected_end_s
        """One query goes out at the start, and no other before this, so that none can pile up."""
        self.held_back = False
        """The answer was slow to come, so the unit was busy and now is not."""
        self._conversation = conversation
        self._ask_every_s = ask_every_s
        self._began_s = conversation.wire.clock.now_s()
        self._asked_at_s = -math.inf
        self._asked = 0
        self._owes_query = False
        self._partial = ""

    def watch(self) -> tuple[list[str], bool]:
        """The unit's messages since the last call, and whether it has answered. It does not wait."""
        conversation = self._conversation
        now_s = conversation.wire.clock.now_s()
        new = conversation.take_unasked()
        text = self._partial + new
        if protocol.current_is_on(text) is not None:
            self.held_back = now_s - self._began_s > _HELD_BACK_S + 2 * conversation.pace_s
            text += conversation.finish_reply(text, more_may_come=self._asked > 1 or self._owes_query)
            conversation.current_on = protocol.current_is_on(text)
            self._partial, self._asked, self._owes_query, self._began_s = "", 0, False, math.inf
            *whole, _ = protocol.split_lines(text)  # half of a usual complaint would pass for a new one
            return conversation.dialect.lines("\n".join(whole)), True
        *whole, partial = protocol.split_lines(text)
        self._partial = partial[-_LONGEST_LINE:]
        self._ask_if_due(now_s, is_talking=bool(new) and not conversation.dialect.is_prompted(text))
        return conversation.dialect.lines("\n".join(whole)), False

    def _ask_if_due(self, now_s: float, *, is_talking: bool) -> None:
        conversation, since_s = self._conversation, now_s - self._asked_at_s
        gap_s = self._ask_every_s * min(1 + self._asked / 10, 3) + 2 * conversation.pace_s
        if self._owes_query:
            if since_s >= conversation.pace_s + (_LONGEST_CLEARING_S if is_talking else 0):
                conversation.write(QUERY + END)
                self._owes_query = False
        elif since_s == math.inf or (since_s >= gap_s and now_s >= self.expected_end_s):
            conversation.write(END)
            self._asked_at_s, self._asked, self._owes_query = now_s, self._asked + 1, True
            self._began_s = min(self._began_s, now_s)
