"""Where the motors are, and when, through one pass of a program."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...profiles import Trapezoid
from .commands import MOTORS
from .problems import SLICE_ITEMS, Sliced
from .state import State
from .structure import Step

STAND_IN_SETTINGS = {"t": 200, "x": 1000, "a": 2000, "de": 2000}
"""They serve only to draw a program that leaves them unset. Its run time is then reported as unknown."""


class Segment(NamedTuple):
    """One command as it runs."""

    line: int
    start_s: float
    duration_s: float
    motor: int
    from_steps: int
    """Counted from where the program began. A bare `h` zeroes the unit's counter, but not this."""
    steps: int = 0
    profile: Trapezoid | None = None
    waits_for: str = ""
    """Names what ends a wait of unknown length. Such a wait takes no time here."""


@dataclass
class Timeline:
    segments: list[Segment] = field(default_factory=list)
    known_s: float = 0.0
    """One pass, without the waits of unknown length."""
    travel: dict[int, int] = field(default_factory=lambda: dict.fromkeys(MOTORS, 0))
    lowest: dict[int, int] = field(default_factory=lambda: dict.fromkeys(MOTORS, 0))
    highest: dict[int, int] = field(default_factory=lambda: dict.fromkeys(MOTORS, 0))
    open_waits: list[Segment] = field(default_factory=list)
    loops: bool = False
    speeds_unset: bool = False
    may_truncate: bool = False
    """A switch can cut a move short."""
    first_run_of: dict[int, Segment] = field(default_factory=dict)
    """For each line, the segment in which it first runs."""

    @property
    def seconds(self) -> float | None:
        unknown = self.loops or self.open_waits or self.speeds_unset or self.may_truncate
        return None if unknown else self.known_s

    def segment_at(self, time_s: float) -> Segment | None:
        place = bisect_right(self.segments, time_s, key=lambda segment: segment.start_s)
        return self.segments[max(place - 1, 0)] if self.segments else None


def build_timeline(steps: Sequence[Step]) -> Sliced[Timeline]:
    timeline, state = Timeline(), State()
    profiles: dict[tuple[int, ...], Trapezoid] = {}
    for place, (line, command) in enumerate(steps):
        if place % SLICE_ITEMS == 0:
            yield
        state.apply(command)
        word, value, motor = command.word, command.value or 0, state.motor
        begins = (line, timeline.known_s)
        position = timeline.travel[motor]
        if word in ("f", "b") and value:
            key = (value, *_ramp(state))
            profile = profiles.get(key) or profiles.setdefault(key, Trapezoid(*key))
            signed = value if word == "f" else -value
            segment = Segment(*begins, profile.duration_s, motor, position, signed, profile)
            timeline.travel[motor] = position = position + signed
            timeline.lowest[motor] = min(timeline.lowest[motor], position)
            timeline.highest[motor] = max(timeline.highest[motor], position)
            timeline.speeds_unset |= bool(state.unset_for_timing())
            timeline.may_truncate |= bool(state.truncating)
        elif word == "s" or (word == "w" and not value):
            ends = "START" if word == "w" else f"the remote switch to {'open' if value else 'close'}"
            segment = Segment(*begins, 0.0, motor, position, waits_for=ends)
            timeline.open_waits.append(segment)
        else:
            segment = Segment(*begins, value / 10 if word == "w" else 0.0, motor, position)
        timeline.segments.append(segment)
        timeline.first_run_of.setdefault(line, segment)
        timeline.known_s += segment.duration_s
        if word == "g":
            timeline.loops = True
            break
    return timeline


def _ramp(state: State) -> tuple[int, int, int, int]:
    settings = STAND_IN_SETTINGS | state.settings
    top_speed = settings["x"] if "x" in state.settings else max(settings["x"], settings["t"])
    return settings["t"], top_speed, settings["a"], settings["de"]
