"""The guided check's steps for a CASA unit."""

from ..kind import Answer, Check
from . import protocol
from .conversation import BUSY_S
from .driver import UnitDriver
from .readback import read_listing

_WAIT = "w 9"
"""One digit, since a lost one could leave w 0, which waits for ever."""
_ECHO_S = 0.2


def _counter_is_readable(driver: UnitDriver, _axis: str) -> int:
    driver.require_idle()
    return 0 if protocol.counters_in(driver.conversation.ask("d")) else 1


def _listing_is_readable(driver: UnitDriver, _axis: str) -> int:
    driver.require_idle()
    listing = read_listing(driver.conversation.ask("l", is_long=True))
    return 2 if listing.commands is None else 0 if listing.commands else 1


def _whose_echo(driver: UnitDriver, _axis: str) -> int:
    """An adapter echoes at once, also while the unit is busy."""
    driver.require_idle()
    conversation = driver.conversation
    if conversation.dialect.echo != "doubtful":
        return 0
    conversation.write(_WAIT + protocol.END)
    is_quick = _WAIT in conversation.until_quiet(_ECHO_S).lower()
    conversation.write(protocol.QUERY)
    is_echoed = bool(conversation.until_quiet(_ECHO_S))
    conversation.write(protocol.END)
    conversation.synchronise(2 * BUSY_S)
    driver.vouch()
    return 1 if is_quick and not is_echoed else 2


CHECKS = (
    Check(
        "Echo",
        "If the echo could be the adapter's, the panel types a letter while the unit waits. Nothing moves.",
        answers=(
            Answer("Not in doubt", "There is no echo, or it is taken as the unit's own."),
            Answer(
                "The unit's own",
                "The echo stops while the unit is busy, so it is the unit's own.",
                lambda _unit, _motor: {"trust_echo": True},
            ),
            Answer("In doubt", "The echo may be the adapter's. Stepdeck works without relying on it."),
        ),
        probe=_whose_echo,
    ),
    Check(
        "Position counter",
        "The panel asks for the unit's settings. Nothing moves.",
        answers=(
            Answer("Readable", "A move that the unit cuts short will be noticed."),
            Answer(
                "Not readable",
                "A move cut short at the unit will look like an arrival. Please report the reply to d.",
                lambda _unit, _motor: {"check_counter": False},
            ),
        ),
        probe=_counter_is_readable,
    ),
    Check(
        "Program listing",
        "The panel lists the unit's working program. Nothing moves.",
        answers=(
            Answer("Readable", "Uploads can be verified before they are saved."),
            Answer(
                "Empty", "There is no program to list. The first upload will show whether it can be read."
            ),
            Answer("Not readable", "Uploads can only be saved unverified. Please report the reply to l."),
        ),
        probe=_listing_is_readable,
    ),
    Check(
        "Top speed",
        "The motor goes 1000 steps out and back. Time one way.",
        (1000, -1000),
        200,
        "Did each way take about five seconds?",
        answers=(
            Answer("Yes", "The unit keeps the speeds asked for, so the estimated positions can be trusted."),
            Answer("No", "Positions shown during a move will be off. Those at rest are still exact."),
        ),
    ),
)
