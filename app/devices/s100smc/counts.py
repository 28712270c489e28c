"""What the board's step counts mean under the settings, and the faults that they can reveal. No I/O."""

import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ...base.messages import Message
from ..state import Fault
from . import protocol
from .protocol import MOTORS, Counts
from .settings import BoardSettings


class Doubt(NamedTuple):
    fault: Message
    lost: tuple[str, ...]
    remedy: Mapping[str, object] = {}
    """Settings that would explain it."""


def restart(detail: str = "Its step counts are gone.", **remedy: object) -> Doubt:
    return Doubt(Fault.RESTART(who="The board", detail=detail), MOTORS, remedy)


def wrong_move(motor: str, detail: str, lost: tuple[str, ...], **remedy: object) -> Doubt:
    return Doubt(Fault.WRONG_MOVE(who=f"Motor {motor}", detail=detail), lost, remedy)


def by_motor(counts: Counts, settings: BoardSettings) -> Counts:
    return protocol.reordered(
        counts,
        low_byte_first=settings.count_bytes == "low_first",
        last_motor_first=settings.count_motors == "2_first",
    )


def counted(counts: Counts) -> tuple[str, ...]:
    return tuple(motor for motor in MOTORS if counts[motor])


def may_have_turned(counts: Counts, settings: BoardSettings) -> tuple[str, ...]:
    """In a run that was not planned here."""
    return counted(by_motor(counts, settings)) if settings.counts_every_step else MOTORS


def unasked(counts: Counts, settings: BoardSettings) -> Doubt:
    """For counts that changed with no run started from here."""
    if not counted(counts):
        return restart()
    motors = " and ".join(counted(by_motor(counts, settings)))
    fault = Fault.UNASKED_MOVE(who=f"Motor {motors}", detail="Check the cable.")
    return Doubt(fault, may_have_turned(counts, settings))


def other_readings(settings: BoardSettings) -> Iterator[dict[str, object]]:
    """Every other way to read the counts that the manual allows, as changes, the fewest first."""
    opposites: dict[str, object] = {
        "count_bytes": "low_first" if settings.count_bytes == "high_first" else "high_first",
        "count_motors": "2_first" if settings.count_motors == "0_first" else "0_first",
        "counts_include_ramps": not settings.counts_include_ramps,
    }
    for size in range(1, len(opposites) + 1):
        yield from map(dict, itertools.combinations(opposites.items(), size))
