"""The axis contract: what every driver does, and the book-keeping that they share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, Generic, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from ..base.errors import DeviceError
from ..base.messages import Message
from .channel import Channel
from .settings import Settings
from .state import AxisState, Outcome, Point, PointKind

_Channel = TypeVar("_Channel", bound=Channel)
_Device = TypeVar("_Device", bound=Settings)
_Axis = TypeVar("_Axis", bound=Settings)

_LATE_FACTOR = 1.5
_LATE_S = 3.0
AT_REST = {"moving": False, "stopping": False, "commanded": False, "speed_steps_s": 0.0, "due_at_s": math.inf}
"""How an axis's state changes when its motion ends."""


class Move(Struct, frozen=True):
    axis: str
    steps: int
    """Signed, and never 0. For an endless run only the sign counts; for a seek it bounds the search."""
    speed_steps_s: float
    """Positive, and within the driver's `speed_range`."""
    endless: bool = False
    seek: str = ""
    """A switch that the controller finds by itself: one of its kind's `seeks`. Found is arrived."""
    parts_steps: tuple[int, ...] = ()
    """For the guided check: the parts to make it in, as if it were too long for one count."""

    @property
    def direction(self) -> int:
        return 1 if self.steps > 0 else -1


class Driver(ABC, Generic[_Channel, _Device, _Axis]):
    """Plain blocking code, run on the link's thread. One driver lives on through lost links.

    Any call on the channel can raise StoppedError (a stop is waiting), ReplyError or PortError, so keep
    the state true at every such point: call `begin` before the frame that starts a motor, and let `poll`
    find out what came of it. Never repeat a frame that may have moved something. Raise ReplyError for a
    reply that makes no sense, and the worker calls `resync`; raise DeviceError to refuse a request.
    Call `finish` only on a reading that has been confirmed, since no link has a checksum.
    """

    def __init__(self, channel: _Channel, settings: _Device, axis_settings: Mapping[str, _Axis]) -> None:
        self.channel = channel
        self.settings = settings
        self.axis_settings = axis_settings
        self.axes: dict[str, AxisState] = {}
        self.identity = ""
        self.watched: frozenset[str] = frozenset()
        """Axes on screen, which deserve more polls."""
        self.awaited: frozenset[tuple[str, str]] = frozenset()
        """By axis and key, inputs whose change something is waiting to act on."""
        self.changed: set[str] = set()
        self.faults: list[Message] = []
        """Append a `Fault`, and the worker latches it and stops what it set moving."""
        self.publish: Callable[[], None] = lambda: None
        """Lets the window see progress in the middle of a long errand."""

    # The link

    @abstractmethod
    def connect(self) -> None:
        """Identify the controller and fill `axes`, moving and resetting nothing. Also after a lost link."""

    @abstractmethod
    def poll(self) -> float:
        """Make an exchange or a few, and return the seconds until the next are wanted.

        Renew every axis's `read_at_s` at least every 0.8 s.
        """

    @abstractmethod
    def resync(self) -> None:
        """Get back in step after a ReplyError, or after a stop cut an exchange short."""

    def disconnect(self) -> None:
        """Leave the controller as other programs expect it. The port is still open."""

    @abstractmethod
    def raw(self, request: bytes) -> bytes:
        """Send what the technician typed, return what came back, and trust nothing remembered."""

    # Motion

    @abstractmethod
    def start(self, moves: Sequence[Move]) -> None:
        """Start these together. Their axes are enabled, at rest and not blocked."""

    @abstractmethod
    def stop(self, axes: Sequence[str], hard: bool) -> None:
        """Send the stop at once and forget further parts of these moves. `poll` confirms it.

        It may be called again, on a silent link, before `connect`, and with axes that were not found.
        """

    @abstractmethod
    def set_enabled(self, axis: str, enabled: bool) -> None:
        """Apply the settings and energise the motor, or release it. The axis is at rest."""

    def set_position(self, axis: str, steps: int) -> None:
        """Call the present place `steps`. The axis is at rest."""
        self.update(axis, position_steps=steps, lost=False)

    def expect_on_switch(self, axis: str, direction: int) -> None:
        """If a switch is closed and the controller cannot tell which, take it for the one at this end."""

    def witness(self, axis: str) -> str:
        """What the controller holds now that a restart, or another program's move, would change."""
        return ""

    def is_as_left(self, axis: str, witness: str) -> bool:
        return witness == self.witness(axis)

    def held_modes(self) -> dict[str, str]:
        """Step modes that the controller keeps until it restarts, and cannot report. No I/O."""
        return {}

    def recall_modes(self, modes: Mapping[str, str]) -> None:
        """Take an earlier connection's `held_modes`, after `connect` and before any move. No I/O."""

    # Everything else

    def set_output(self, number: int, on: bool) -> None:
        raise DeviceError("This controller has no outputs.")

    def read_point(self, axis: str, key: str) -> None:
        """Read this lamp now, where the controller can be asked for it."""

    def configure(self, settings: _Device, axis_settings: Mapping[str, _Axis]) -> None:
        """Take new settings, moving and resetting nothing. The link may be down: send them later."""
        self.settings, self.axis_settings = settings, axis_settings

    def act(self, key: str, axis: str, value: int) -> str:
        """Carry out one of the kind's actions, and return a sentence for the operator, if any."""
        raise DeviceError(f"This controller cannot {key}.")

    # Arithmetic: no I/O, and called from any thread, connected or not

    @abstractmethod
    def speed_range(self, axis: str) -> tuple[float, float]:
        """Slowest and fastest, in steps/s."""

    @abstractmethod
    def nearest_speed(self, axis: str, speed_steps_s: float) -> float:
        """The speed really obtained when this one is asked for."""

    @abstractmethod
    def move_time_s(self, move: Move) -> float:
        """How long a counted move takes."""

    @abstractmethod
    def usual_microsteps(self, axis: str) -> Fraction:
        """Counted steps to a full step, going by the settings alone."""

    def overrun_steps(self, axis: str, speed_steps_s: float) -> float:
        """How far past a limit switch a motor that meets it at this speed comes to rest."""
        return 0.0

    def stop_time_s(self, axis: str) -> float:
        """The longest that a ramped stop of the present move can take."""
        return 0.0

    def halt_time_s(self, axis: str) -> float:
        """The longest that the controller can take to act on a stop of any kind."""
        return 0.0

    def homing_obstacle(self, axis: str, direction: int) -> str:
        """Why an end switch would not end a move in this direction."""
        return ""

    # Book-keeping for drivers and the worker

    def now_s(self) -> float:
        return self.channel.clock.now_s()

    def moving_axes(self) -> list[str]:
        return [axis for axis, state in self.axes.items() if state.moving]

    def add_axis(self, axis: str, points: Sequence[Point] = ()) -> None:
        if axis not in self.axes:
            self.axes[axis] = AxisState(points=tuple(points))
            self.changed.add(axis)

    def update(self, axis: str, **changes: Any) -> None:
        self.axes[axis] = replace(self.axes[axis], **changes)
        self.changed.add(axis)

    def record(self, axis: str, **changes: Any) -> None:
        """Update with what has just been read."""
        self.update(axis, read_at_s=self.now_s(), **changes)

    def begin(self, move: Move) -> None:
        state = self.axes[move.axis]
        counted = not (move.endless or move.seek)
        self.update(
            move.axis,
            moving=True,
            commanded=True,
            stopping=False,
            move_id=state.move_id + 1,
            direction=move.direction,
            from_steps=state.position_steps,
            target_steps=state.position_steps + move.steps if counted else None,
            due_at_s=self.now_s() + self.move_time_s(move) * _LATE_FACTOR + _LATE_S if counted else math.inf,
            outcome=None,
            note="",
        )

    def finish(self, axis: str, outcome: Outcome, note: str = "", **changes: Any) -> None:
        """The axis is at rest. An outcome already given, as by a fault, stands."""
        state = self.axes[axis]
        if state.outcome is None:
            changes |= {"outcome": outcome, "note": note or state.note}
        self.record(axis, **AT_REST | changes)

    def suggest(self, axis: str, **settings: object) -> None:
        """The guided check offers these, of the device or the axis, when one of its steps fails."""
        self.update(axis, suggested=tuple((dict(self.axes[axis].suggested) | settings).items()))

    def lose_position(self, axis: str) -> None:
        self.update(axis, lost=True, homed=False)

    def set_microsteps(self, axis: str, microsteps: Fraction | int) -> None:
        """Recount the position in a new step mode, so that it still means the same place."""
        state = self.axes[axis]
        if microsteps != state.microsteps:
            exact = state.position_steps * microsteps / state.microsteps
            self.update(
                axis,
                microsteps=Fraction(microsteps),
                position_steps=round(exact),
                homed=state.homed and exact.denominator == 1,
            )

    def set_point(self, axis: str, key: str, on: bool | None, *, tripped: bool = False) -> None:
        """A limit or input that comes on is latched. `tripped` latches one that was not seen on."""
        points = self.axes[axis].points
        for index, point in enumerate(points):
            if point.key == key:
                rose = bool(on) and point.on is False and point.kind in (PointKind.LIMIT, PointKind.INPUT)
                latched = point.latched or tripped or rose
                if (on, latched) != (point.on, point.latched):
                    new = replace(point, on=on, latched=latched)
                    self.update(axis, points=(*points[:index], new, *points[index + 1 :]))
                return

    def clear_latches(self) -> None:
        for axis, state in self.axes.items():
            self.update(axis, points=tuple(replace(point, latched=False) for point in state.points))


AnyDriver = Driver[Any, Any, Any]
