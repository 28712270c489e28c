"""Making sure that settings are in force: a lost digit in one would change a rate or a ramp unseen."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from ...base.errors import DeviceError
from ..retrying import TRIES
from . import protocol
from .conversation import BUSY_S, Conversation, Damage, DamagedLineError

_ATTEMPTS = 6
_READABLE = ("x", "t", "a", "de")
"""Without a value, these show the one in force."""

_Result = TypeVar("_Result")


def apply(conversation: Conversation, lines: Sequence[str], then: Callable[[], _Result]) -> _Result:
    """For lines that do no harm when repeated. `then` asks the unit something, with them in force.

    A unit that misses anything may have restarted, so all are sent again.
    """
    refused, attempt = ("", ""), 0
    while True:
        attempt += 1
        misses = conversation.misses
        try:
            earlier, refused = refused, _first_refused(conversation, lines)
            if not any(refused):
                result = then()
                _require_no_miss(conversation, misses)
                return result
            if refused == earlier or attempt == _ATTEMPTS:
                raise DeviceError('The unit answered "{1}" to {0}.'.format(*refused))
        except DamagedLineError:
            if attempt == _ATTEMPTS:
                raise
            conversation.recover(BUSY_S)
            if attempt > 1:  # once is a damaged character or a restart; twice is the unit's pace
                conversation.slow_down()


def _first_refused(conversation: Conversation, lines: Sequence[str]) -> tuple[str, str]:
    """The line, and the unit's words."""
    misses = conversation.misses
    for line in lines:
        said = _set(conversation, line)
        _require_no_miss(conversation, misses)
        if refusal := protocol.refusal_in(conversation.dialect.lines(said)):
            return line, refusal
    return "", ""


def _require_no_miss(conversation: Conversation, misses: int) -> None:
    if conversation.misses > misses:
        raise conversation.trouble(Damage.MISSED())


def _set(conversation: Conversation, line: str) -> str:
    """With no echo to vouch for it, a number is read back, and any other line goes twice."""
    dialect, (word, _, value) = conversation.dialect, line.partition(" ")
    if dialect.echo == "character":
        said = conversation.obey(line)
        # The echo of a doubled last digit comes only after the CR has been sent.
        if value.isdigit() and line + value[-1] in protocol.split_lines(said)[0].lower():
            raise conversation.trouble(Damage.ECHOED(echo=line + value[-1], line=line))
        return said
    if word not in _READABLE:
        return conversation.obey(line) + conversation.obey(line)
    earlier = None
    for _ in range(TRIES):
        said, reply = conversation.enter(line), conversation.enter(word)
        if int(value) in protocol.numbers_in(dialect.lines(reply)):
            return said
        shown = protocol.numbers_in(dialect.lines(reply + conversation.synchronise(BUSY_S)))
        if int(value) in shown or shown == earlier:  # it may show the nearest value that it can make
            return said
        earlier = shown
    raise conversation.trouble(Damage.NOT_SHOWN(line=line))
