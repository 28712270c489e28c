"""One run of the board, from its start to the counts that say what it really did. No I/O."""

import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

from msgspec.structs import replace

from . import describe
from .counts import Doubt, by_motor, counted, may_have_turned, other_readings, restart, wrong_move
from .protocol import COUNT_CAPACITY, MOTORS, TICKS_PER_S, Counts, LimitNotice
from .rates import Part
from .settings import BoardSettings

_STALL_S = 0.4
_FOREIGN_STALL_S = 2.0
_JITTER_S = 0.04
_NOTICE_S = 0.25
_PROMPT_S = 0.6
_PACE_ERROR = 1.5
_LIVE_READINGS = 4
_RAMP_ERROR_STEPS = 4

_Advice = tuple[str, dict[str, object]]
"""What to say, and the settings that would explain it."""


class Made(NamedTuple):
    steps: int
    is_exact: bool = True


class MoveTracker:
    """Without parts it is foreign: begun from the console, or before connecting.

    Counts read during a run never become a position. They only hint that it is time to stop and look.
    """

    def __init__(
        self, parts: Mapping[str, Part], settings: BoardSettings, before: Counts, now_s: float, live: bool
    ) -> None:
        self.parts = parts
        self.profiles = {motor: part.profile() for motor, part in parts.items()}
        self.duration_s = max((profile.duration_s for profile in self.profiles.values()), default=math.inf)
        self.started_at_s = now_s
        self.asked_at_s = -math.inf
        self.unanswered = 0
        self.live = live
        """This board has been seen to count as it goes."""
        self.showed_at_once = False
        """The first reading, well before the end, was no longer that of the run before."""
        self.meddled = False
        self._settings = settings
        self._before = before
        self._began = False
        """Something shows that the start arrived."""
        self._seems_over = False
        self._quiet_at_s = now_s
        self._stopped_at_s = self._announced_at_s = math.inf
        self._readings: deque[Counts] = deque(maxlen=2 * _LIVE_READINGS)
        self._steady_since_s = now_s
        self._is_news = False
        silences_s = [
            3 * part.start_delay / TICKS_PER_S + self._uncounted_s(motor) for motor, part in parts.items()
        ]
        self._stall_s = _STALL_S + max(silences_s) if parts else _FOREIGN_STALL_S

    # Under way

    @property
    def is_over(self) -> bool:
        """It is time to stop the board and read its counts."""
        return self._seems_over or min(self._stopped_at_s, self._announced_at_s) < math.inf

    def is_whole(self, trips: set[LimitNotice]) -> bool:
        """It ran to its end as planned here, so its counts can vouch for the motors that were to stay."""
        return (
            self._settings.trust_counts
            and bool(self.parts)
            and not (self.meddled or self._is_interrupted(trips))
        )

    def ends_in_s(self, now_s: float) -> float:
        return self.started_at_s + self.duration_s - now_s

    def note_stop(self, now_s: float, *, had_ended: bool) -> None:
        self._began |= had_ended and not self.is_over
        self._stopped_at_s = min(self._stopped_at_s, now_s)

    def note_end_notice(self, now_s: float) -> None:
        self._began, self._announced_at_s = True, now_s

    def note_quiet(self, now_s: float) -> None:
        self._quiet_at_s = now_s

    def note_no_answer(self) -> None:
        self.unanswered += 1

    def note_console(self) -> None:
        self.meddled = True

    def observe(self, raw_counts: Counts, now_s: float) -> None:
        """Notice an end whose notice was lost, a restart, or a motor that goes too far."""
        readings, counts = self._readings, by_motor(raw_counts, self._settings)
        self.asked_at_s = now_s
        if self.parts and not readings and self._is_early(now_s):
            self.showed_at_once = bool(counted(self._before)) and raw_counts != self._before
        if not readings or counts != readings[-1]:
            self._steady_since_s = now_s
            self._is_news = len(readings) > 1 and counts not in readings
        readings.append(counts)
        self._began |= raw_counts != self._before
        elapsed_s, is_stalled = now_s - self.started_at_s, now_s - self._steady_since_s > self._stall_s
        rising = [motor for motor in MOTORS if self._is_rising(motor, elapsed_s)]
        self.live |= bool(rising)
        if not self.parts:
            self._seems_over |= self._is_news and is_stalled
            return
        self._seems_over |= (self.live or self._is_news) and is_stalled
        if self._settings.trust_counts:
            self._seems_over |= any(readings[-2][motor] > self._whole_count(motor) for motor in rising)
            is_complete = all(counts[motor] == self._whole_count(motor) for motor in MOTORS)
            self._seems_over |= self._began and is_complete and elapsed_s > self.duration_s + _NOTICE_S

    def _is_rising(self, motor: str, elapsed_s: float) -> bool:
        latest = [reading[motor] for reading in self._readings][-_LIVE_READINGS:]
        possible = latest[-1] <= TICKS_PER_S * (elapsed_s + 1)
        return possible and len(latest) == _LIVE_READINGS and latest == sorted(set(latest))

    # At rest, with confirmed counts

    def made(self, raw_counts: Counts, trips: set[LimitNotice], now_s: float) -> dict[str, Made]:
        return self._made(self._settings, raw_counts, self._is_interrupted(trips), now_s)

    def doubt(self, raw_counts: Counts, trips: set[LimitNotice], now_s: float) -> Doubt | None:
        """Why these counts cannot be taken as steps in the directions asked for."""
        settings, interrupted = self._settings, self._is_interrupted(trips)
        self._began |= bool(trips)
        expects_counts = settings.trust_counts or counted(self._before)
        if (
            expects_counts
            and not counted(raw_counts)
            and not self._may_have_counted_nothing(bool(trips), now_s)
        ):
            return self._no_steps(interrupted, now_s)
        made = self.made(raw_counts, trips, now_s)
        is_repeat = settings.trust_counts and counted(raw_counts) and raw_counts == self._before
        if is_repeat and not (self._began or self._fits_the_stop(made)):
            detail = "The board may have missed the start. Check the cable."
            return wrong_move(" and ".join(self.parts), detail, tuple(self.parts))
        lost = tuple({*may_have_turned(raw_counts, settings), *self.parts})
        if motor := self._misfit(made, interrupted, now_s):
            detail, remedy = self._miscount(motor, made[motor].steps, raw_counts, interrupted, now_s)
            return wrong_move(motor, detail, lost, **remedy)
        for motor, direction in trips:
            if motor in self.parts and direction != self.parts[motor].direction:
                return wrong_move(motor, "It met its limit going the wrong way. Check the cable.", lost)
        return None

    def may_have_overflowed(self, motor: str, now_s: float) -> bool:
        return self.profiles[motor].steps_at(now_s - self.started_at_s) > 0.95 * COUNT_CAPACITY

    def _made(self, settings: BoardSettings, raw: Counts, interrupted: bool, now_s: float) -> dict[str, Made]:
        counts = by_motor(raw, settings)
        made = {motor: Made(counts[motor] if settings.trust_counts else 0) for motor in MOTORS}
        ran_whole = not interrupted and not self._is_early(now_s)
        for motor, part in self.parts.items():
            count, ramp_steps = counts[motor], part.ramp_steps
            by_time = int(min(self.profiles[motor].steps_at(self._ran_s(now_s)), part.steps - 1))
            if not settings.trust_counts:
                is_sure = ran_whole and self._announced_at_s < math.inf
                made[motor] = Made(int(part.steps)) if is_sure else Made(by_time, False)
            elif settings.counts_include_ramps or not ramp_steps:
                continue
            elif not count:
                made[motor] = Made(min(by_time, ramp_steps), False)
            elif count != part.steps - 2 * ramp_steps:
                made[motor] = Made(ramp_steps + count)
            else:
                made[motor] = (
                    Made(int(part.steps)) if ran_whole else Made(max(by_time, ramp_steps + count), False)
                )
        return made

    def _misfit(self, made: Mapping[str, Made], interrupted: bool, now_s: float) -> str:
        """The first motor whose steps are not those asked for, nor as many of them as it had time for."""
        longest_s = (now_s - self.started_at_s) * _PACE_ERROR + _JITTER_S
        for motor in (*self.parts, *MOTORS):
            steps, planned = made[motor].steps, self._planned(motor)
            if steps != planned and not (
                interrupted and steps < planned and steps <= self.profiles[motor].steps_at(longest_s) + 1
            ):
                return motor
        return ""

    def _miscount(self, motor: str, steps: int, raw: Counts, interrupted: bool, now_s: float) -> _Advice:
        """The counts came the same way twice, so it is the board or a command that differs, not the reply."""
        planned = self._planned(motor)
        asked = "a run without end" if planned == math.inf else f"{planned:.0f}"
        if not self._settings.trust_counts:
            return "The board did not report its end in time. Check the cable.", {}
        symptom = f"The board counted {steps} steps instead of {asked}."
        is_cut = interrupted or (self._announced_at_s == math.inf and self._ran_s(now_s) < self.duration_s)
        for changes in other_readings(self._settings):
            made = self._made(replace(self._settings, **changes), raw, is_cut, now_s)
            if not self._misfit(made, is_cut, now_s):
                return f"{symptom} Its counts fit the move with {describe.remedy(changes)}.", changes
        is_ramped = motor in self.parts and self.parts[motor].ramp_steps > 0
        is_near = is_ramped and abs(steps - planned) <= _RAMP_ERROR_STEPS
        remedy: dict[str, object] = {"ramp": False} if is_near else self._last_resort(now_s)
        return f"{symptom} A command may have been damaged. {_if_always(remedy)}", remedy

    def _no_steps(self, interrupted: bool, now_s: float) -> Doubt:
        if self._announced_at_s < math.inf and not interrupted:
            remedy = self._last_resort(now_s)
            return restart(f"It ended the move and counted no steps. {_if_always(remedy)}", **remedy)
        if counted(self._before) or self._began:
            return restart()
        return restart("It counted no steps, as it also would if a bad cable had lost the start.")

    def _last_resort(self, now_s: float) -> dict[str, object]:
        was_disturbed = self._settings.watch != "never" and self._announced_at_s < math.inf
        if was_disturbed and not self._readings and self._is_early(now_s):
            return {"watch": "never"}
        return {"trust_counts": False}

    def _is_interrupted(self, trips: set[LimitNotice]) -> bool:
        return bool(trips) or self._stopped_at_s < math.inf

    def _ran_s(self, now_s: float) -> float:
        return min(self._stopped_at_s, self._announced_at_s, now_s) - self.started_at_s

    def _is_early(self, now_s: float) -> bool:
        return self._ran_s(now_s) + _JITTER_S < self.duration_s / _PACE_ERROR

    def _planned(self, motor: str) -> float:
        return self.parts[motor].steps if motor in self.parts else 0

    def _uncounted_steps(self, motor: str) -> int:
        """At each end of the part."""
        is_counted = self._settings.counts_every_step or motor not in self.parts
        return 0 if is_counted else self.parts[motor].ramp_steps

    def _uncounted_s(self, motor: str) -> float:
        return self.profiles[motor].time_of_s(self._uncounted_steps(motor))

    def _whole_count(self, motor: str) -> float:
        return self._planned(motor) - 2 * self._uncounted_steps(motor)

    def _may_have_counted_nothing(self, tripped: bool, now_s: float) -> bool:
        """Counts of zero are also what a restart leaves."""
        if tripped:
            ran_s = self._quiet_at_s - self.started_at_s - _NOTICE_S
        elif now_s - self._stopped_at_s > _PROMPT_S:  # the first stop may not have got through
            ran_s = now_s - self.started_at_s
        else:
            ran_s = self._stopped_at_s - self.started_at_s - _JITTER_S
        return all(
            ran_s < profile.time_of_s(self._uncounted_steps(motor) + 1) * _PACE_ERROR
            for motor, profile in self.profiles.items()
        )

    def _fits_the_stop(self, made: Mapping[str, Made]) -> bool:
        """A stop can leave the same counts as the run before by chance. So does a start that was lost."""
        ran_s = self._stopped_at_s - self.started_at_s
        if ran_s > self.duration_s + _NOTICE_S or (self.live and self._readings):
            return False
        return all(
            profile.steps_at(ran_s / _PACE_ERROR - _JITTER_S)
            <= made[motor].steps
            <= profile.steps_at(ran_s * _PACE_ERROR + _JITTER_S) + 1
            for motor, profile in self.profiles.items()
        )


def _if_always(remedy: Mapping[str, object]) -> str:
    proviso = " although the motors go where they should" if "trust_counts" in remedy else ""
    return f"If every move ends so{proviso}, set {describe.remedy(remedy)}."
