"""What a worker publishes: immutable, time-stamped readings."""

import math
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

from msgspec import Struct

from ..base.messages import Code, Message

STALE_AFTER_S = 0.95
LIMIT_KEYS = {-1: "L−", 1: "L+"}
"""The points that stand for an axis's end switches, by the direction of counting that meets them."""


class Quality(StrEnum):
    MEASURED = "measured"
    ESTIMATED = "estimated"
    REMEMBERED = "remembered"
    STALE = "stale"
    UNKNOWN = "unknown"


class Outcome(StrEnum):
    ARRIVED = "arrived"
    STOPPED = "stopped"
    LIMIT = "limit"
    FAULT = "fault"


class Link(StrEnum):
    OFFLINE = "offline"
    CONNECTING = "connecting"
    ONLINE = "online"
    LOST = "lost"


class Fault(Code):
    """What can go wrong with any controller. `who` it befell, and `detail` is what its driver can add."""

    LINK_LOST = "The link was lost.", "{detail}"
    NO_ANSWER = "{who} does not answer.", "{detail}"
    GARBLED = "{who} sends garbled replies.", "{detail}"
    RESTART = "{who} seems to have restarted.", "{detail} Check its power, then home or set what is unknown."
    CURRENT_LOST = "{who} has lost its motor current.", "{detail}"
    WRONG_MOVE = "{who} may not have made the move that was sent.", "{detail} Then check where the axis is."
    UNASKED_START = "{who} started unasked.", "{detail} Then check where the axis is."
    UNASKED_MOVE = "{who} seems to have moved unasked.", "{detail} Then check where the axis is."
    OVERDUE = "{who} took far longer than its move should.", "Check its settings."
    UNSEEN_MOVE = "{who} gives no readings that fit its move.", "Check the cable."
    UNCONFIRMED_STOP = "{who} did not confirm its stop.", "Cut the motor power if it moves."
    PC_SLEPT = "The PC was asleep or frozen for {seconds} s.", "Check where the axes are."
    INTERNAL_ERROR = "An internal error occurred ({error}).", "Save a support zip and report it."


class Refusal(Code):
    """Why a link or a driver does not do what it is asked."""

    FAULTED = "{who} has a fault: {fault}"
    UNACKNOWLEDGED = "{who} has a fault: {fault}", "Acknowledge it first."
    MOVING = "{who} is moving.", "Wait, or stop it first."
    BUSY = "{who} is busy.", "Wait until it has finished, or press its STOP button."
    BLOCKED = "{who} cannot start.", "{reason}"
    UNABLE = "{who} cannot {what}.", "{advice}"
    ONE_AT_A_TIME = "{who} moves one motor at a time.", "Move one, then the other."
    MIXED_START = "Motors that start together must all run, or all move by a count."
    NOT_UNDER_WAY = "{who} is not in {motion}.", "Start one first."
    NOT_RESET = "{who} did not confirm its reset.", "Reset it again, or switch it off and on."
    ECHO = (
        "{port} echoes what is sent to it.",
        "Switch off the local echo of the adapter or port server, remove any loopback plug, "
        "and check that this is the right kind of controller.",
    )


class PointKind(StrEnum):
    LIMIT = "limit"
    INPUT = "input"
    OUTPUT = "output"
    STATUS = "status"


class Point(Struct, frozen=True):
    """One lamp of the LED matrix."""

    key: str
    """Written in the lamp: up to four characters."""
    kind: PointKind
    title: str
    number: int = 0
    """An output's number, as the manual and the command line give it."""
    on: bool | None = None
    """None is unknown."""
    latched: bool = False
    """It has tripped since the operator last cleared the latches."""


class AxisState(Struct, frozen=True):
    position_steps: int = 0
    speed_steps_s: float = 0.0
    """Signed."""
    read_at_s: float = -math.inf
    """When the controller last vouched for this state."""
    estimated: bool = False
    lost: bool = False
    """Steps went uncounted, so the position no longer says where the shaft is."""
    homed: bool = False
    """It is referenced: by its home switch, or by a technician."""
    remembered: bool = False
    """The count goes on from an earlier connection's."""
    enabled: bool = False
    microsteps: Fraction = Fraction(1)
    """Counted steps to one full step of the motor, in the step mode in force."""

    moving: bool = False
    stopping: bool = False
    commanded: bool = False
    """The motion under way was started from here."""
    move_id: int = 0
    direction: int = 0
    """Of the last move from here."""
    from_steps: int = 0
    target_steps: int | None = None
    due_at_s: float = math.inf
    """Still moving after this is a fault."""
    outcome: Outcome | None = None
    """How the last move ended. None while it runs."""
    note: str = ""
    """Why it ended so, as a sentence."""

    warning: str = ""
    """A sentence that stays on the axis's panel."""
    blocked: str = ""
    """Why no move can start now."""
    suggested: tuple[tuple[str, object], ...] = ()
    """Settings, by name and value, that would explain what the controller was seen to do."""
    points: tuple[Point, ...] = ()
    encoder_counts: int | None = None
    details: tuple[tuple[str, str], ...] = ()
    """Further readings, in words: name and value."""

    def quality(self, now_s: float) -> Quality:
        if self.lost or self.read_at_s == -math.inf:
            return Quality.UNKNOWN
        if self.is_stale(now_s):
            return Quality.STALE
        if self.estimated:
            return Quality.ESTIMATED
        return Quality.REMEMBERED if self.remembered else Quality.MEASURED

    def is_stale(self, now_s: float) -> bool:
        return now_s - self.read_at_s > STALE_AFTER_S

    def point(self, key: str) -> Point | None:
        return next((point for point in self.points if point.key == key), None)

    def is_on(self, key: str) -> bool | None:
        return next((point.on for point in self.points if point.key == key), None)

    @property
    def has_output_on(self) -> bool:
        return any(point.on for point in self.points if point.kind is PointKind.OUTPUT)


class Snapshot(Struct, frozen=True):
    link: Link = Link.OFFLINE
    axes: dict[str, AxisState] = {}
    identity: str = ""
    """What the controller says it is."""
    problem: str = ""
    """Why the link is down."""
    fault: Message | None = None
    """The first cause. It stays until acknowledged, and no move starts meanwhile."""


class Sample(NamedTuple):
    axis: str
    state: AxisState
