"""The whole job, gone through on paper before anything moves. It needs no connection."""

import math
from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import NamedTuple

from ...base.errors import InputError
from ...machine.axis import Axis
from ...machine.machine import Machine
from ...machine.motion.targets import MoveStart
from ...machine.position import units
from ..format.job import Job, Wait
from .plan import (
    MOST_PROBLEMS,
    Act,
    FindHome,
    Go,
    JobProblem,
    Loop,
    Places,
    Plan,
    SwitchOutput,
    effect,
    home_of,
)
from .refusals import RunRefusal

_TIMED_BITS = 7
"""Moves whose lengths agree in this many leading bits are taken to last as long."""


class Extent(NamedTuple):
    """The ends are in the axis's own unit, and count from the job's origin."""

    low: float
    high: float


class JobReport(NamedTuple):
    problems: list[JobProblem]
    """There are at most MOST_PROBLEMS. With any, the figures leave out what is at fault."""
    pieces: int
    extent: dict[Axis, Extent]
    run_time_s: float
    """It covers moves, waits and pulses. Homing, inputs and the operator take what they take."""
    row_times_s: list[float]
    unhomed: list[Axis]
    """These must be homed, or referenced, before the job can start. That is no fault of the job's."""
    floating: list[Axis]
    """These are moved by a distance before they are sent to any place, so it matters where they start."""
    cramped: list[Axis]
    """Their first place leaves no room to take up backlash, so it matters from which side they come."""
    plan: Plan

    def require_sound(self) -> None:
        if self.problems:
            more = f"More problems: {len(self.problems) - 1}." if self.problems[1:] else ""
            raise InputError(RunRefusal.FAILED_CHECK(problem=self.problems[0], more=more))


def present_place(axis: Axis) -> Fraction:
    """The place is not rounded to a step."""
    return axis.scale.to_units(MoveStart(axis, axis.state).exact_steps())


def check(
    job: Job, machine: Machine, *, homed_first: Collection[Axis] = (), starts: Places | None = None
) -> JobReport:
    """Axes start from `starts`, or from home if they are still to be homed, or else from where they are."""
    plan = Plan(job, machine)
    places = {
        axis: home_of(axis) if axis in homed_first or axis.awaits_homing else present_place(axis)
        for axis in plan.axes
    }
    walk = _Walk(plan, places | (starts or {}))
    if not job.rows:
        plan.note(JobProblem(message=RunRefusal.NO_ROWS()))
    for axis in plan.axes:
        if not axis.device.kind.can_stop and job.next != "operator":
            plan.note(JobProblem(part="next", message=RunRefusal.NEEDS_PRESSES(axis=axis.name)))
    time_s = walk.acts(plan.before, JobProblem(part="before"))
    row_times_s = [walk.row(index) for index in range(len(job.rows))]
    time_s += sum(row_times_s) + walk.acts(plan.after, JobProblem(part="after"))
    tracks = walk.tracks.values()
    return JobReport(
        sorted(plan.problems, key=lambda problem: -1 if problem.row is None else problem.row),
        job.pieces,
        {track.axis: track.extent(plan.zeros[track.axis]) for track in tracks if track.first_act},
        time_s,
        row_times_s,
        [track.axis for track in tracks if _lacks_reference(track, plan)],
        [track.axis for track in tracks if track.first_act == "by"],
        [track.axis for track in tracks if track.is_cramped],
        plan,
    )


def _lacks_reference(track: "_Track", plan: Plan) -> bool:
    axis = track.axis
    if track.first_act == "home" and not plan.has_unplaced_zero(axis):
        return False
    return axis.state.lost or (plan.needs_reference(axis) and not axis.is_referenced)


class _Track:
    """One axis on its way through the job, in steps towards its plus. Floats, as a job can be long."""

    def __init__(self, axis: Axis, start: Fraction, plan: Plan) -> None:
        scale, setup, most = axis.scale, axis.setup, axis.device.kind.max_steps
        self.axis = axis
        self.steps_per_unit = float(scale.steps_per_unit)
        self.at_steps = float(start) * self.steps_per_unit
        self.first_act = ""
        self.is_cramped = False
        self._plan = plan
        self._low_steps, self._high_steps = math.inf, -math.inf
        self._turn_steps = 360 * self.steps_per_unit if setup.rotary else 0
        self._backlash_steps = round(scale.length_steps(setup.backlash))
        low, high = sorted(end * scale.sign for end in units.soft_range_steps(setup, scale) or (-most, most))
        # Only the distance between the soft limits is known, while it is not known where they are.
        self._is_adrift = axis.device.is_online and axis.awaits_reference and not plan.needs_reference(axis)
        if self._is_adrift:
            low, high = round(self.at_steps) - (high - low), round(self.at_steps) + (high - low)
        elif plan.has_unplaced_zero(axis):  # it is checked again once homing has placed its zero
            low, high = -most, most
        self._allowed_steps = (max(low, -most), min(high, most))
        self._times_s: dict[tuple[int, Fraction | None], float] = {}

    def extent(self, zero: Fraction) -> Extent:
        low, high = (end / self.steps_per_unit - float(zero) for end in (self._low_steps, self._high_steps))
        return Extent(round(low, 9) + 0.0, round(high, 9) + 0.0)  # adding 0.0 turns -0.0 into 0.0

    def go(self, amount: Fraction, speed: Fraction | None, is_relative: bool) -> float:
        """The time that it takes. Raises InputError for a place out of reach, but goes there all the same."""
        was_steps, steps = self.at_steps, amount.numerator / amount.denominator * self.steps_per_unit
        self.arrive(was_steps + steps if is_relative else steps)
        goal_steps = round(self.at_steps)
        if not self.first_act:
            self.first_act = "by" if is_relative else "move"
            self.is_cramped = goal_steps - self._backlash_steps < self._allowed_steps[0]
        way_steps = goal_steps - round(was_steps)
        if not self._turn_steps:
            self._require_allowed(goal_steps, self._backlash_steps if way_steps < 0 else 0)
        elif not is_relative:
            way_steps = self._way_round(way_steps)
        if way_steps < 0 and self._backlash_steps:
            back_steps = self._backlash_steps
            return self._time_s(back_steps - way_steps, speed) + self._time_s(back_steps, speed)
        return self._time_s(abs(way_steps), speed)

    def arrive(self, steps: float) -> None:
        self.at_steps = steps
        self._low_steps, self._high_steps = min(self._low_steps, steps), max(self._high_steps, steps)

    def _way_round(self, steps: int) -> int:
        forwards, way = steps % self._turn_steps, self.axis.setup.rotary_way
        goes_back = forwards > self._turn_steps / 2 if way == "short" else way == "minus" and forwards >= 1
        return round(forwards - self._turn_steps if goes_back else forwards)

    def _require_allowed(self, goal_steps: int, backlash_steps: int) -> None:
        low, high = self._allowed_steps
        if low <= goal_steps - backlash_steps and goal_steps <= high:
            return
        axis, sign = self.axis, self.axis.scale.sign
        readout = axis.machine_readout._replace(zero_steps=axis.scale.to_steps(self._plan.zeros[axis]))
        kind = "soft limits are" if axis.setup.soft_limits and not self._is_adrift else "range is"
        ends = f"{readout.digits(low * sign)} to {readout.text(high * sign)}"
        limits = f"Its {kind} {ends}{' from the work zero' if readout.zero_steps else ''}."
        place, room = readout.text(goal_steps * sign), readout.text((goal_steps - backlash_steps) * sign)
        refusal = RunRefusal.NO_ROOM_FOR_BACKLASH if low <= goal_steps <= high else RunRefusal.OUT_OF_REACH
        raise InputError(refusal(axis=axis.name, place=place, room=room, limits=limits))

    def _time_s(self, steps: int, speed: Fraction | None) -> float:
        spare_bits = max(steps.bit_length() - _TIMED_BITS, 0)
        band_steps = 2**spare_bits
        middle_steps = steps - steps % band_steps + band_steps // 2
        key = (middle_steps, speed)
        if steps and key not in self._times_s:
            self._times_s[key] = 0.0  # a speed that is out of range is reported once
            self._times_s[key] = self.axis.move_time_s(middle_steps, speed)
        return self._times_s.get(key, 0.0)


class _Walk:
    """Each method returns the time taken. Of many passes, only the first and the last are gone through."""

    def __init__(self, plan: Plan, starts: Places) -> None:
        self._plan = plan
        self.tracks = {axis: _Track(axis, starts[axis], plan) for axis in plan.axes}
        self._cycle_effect = effect(plan.cycle)
        self._cycle_tracks = [self.tracks[axis] for axis in self._cycle_effect]
        self._last_cycle: tuple[list[float], list[float], float] | None = None
        """Where its axes began and ended, and its time. Most cycles are the same at every row."""
        self._reported: set[tuple[object, ...]] = set()

    def row(self, index: int) -> float:
        station, label = self._plan.stations[index], self._plan.job.rows[index].label
        where = JobProblem(index, "at", None, label)
        time_s = self.acts(station.before, where._replace(part="before")) if station.before else 0.0
        time_s += self._go(station.at, where) + self._cycle(where)
        if station.count > 1:
            self._pass_over(effect([station.at, *self._plan.cycle]), station.count - 2)
            time_s += (self._go(station.at, where) + self._cycle(where)) * (station.count - 1)
        return time_s

    def acts(self, acts: Sequence[Act], where: JobProblem) -> float:
        return sum(self._act(act, where._replace(step=index)) for index, act in enumerate(acts))

    def _cycle(self, where: JobProblem) -> float:
        began = [track.at_steps for track in self._cycle_tracks]
        if self._last_cycle is None or self._last_cycle[0] != began:
            time_s = self.acts(self._plan.cycle, where._replace(part="cycle"))
            self._last_cycle = began, [track.at_steps for track in self._cycle_tracks], time_s
        for track, steps in zip(self._cycle_tracks, self._last_cycle[1], strict=True):
            track.at_steps = steps
        return self._last_cycle[2]

    def _act(self, act: Act, where: JobProblem) -> float:
        match act:
            case Go():
                return self._go(act, where)
            case FindHome(axes):
                for track in map(self.tracks.__getitem__, axes):
                    track.first_act = track.first_act or "home"
                    track.arrive(float(home_of(track.axis)) * track.steps_per_unit)
            case Wait(wait_s):
                return float(wait_s)
            case SwitchOutput(pulse_s=pulse_s):
                return pulse_s or 0.0
            case Loop(times, inner):
                time_s = sum(self._act(each, where) for each in inner)
                if times > 1:
                    self._pass_over(effect(inner), times - 2)
                    time_s += sum(self._act(each, where) for each in inner) * (times - 1)
                return time_s
        return 0.0

    def _pass_over(self, net: dict[Axis, tuple[bool, Fraction]], passes: int) -> None:
        for axis, (is_relative, amount) in net.items():
            if is_relative:
                self.tracks[axis].at_steps += float(amount * passes) * self.tracks[axis].steps_per_unit

    def _go(self, go: Go, where: JobProblem) -> float:
        longest_s = 0.0
        if len(self._plan.problems) >= MOST_PROBLEMS:
            return longest_s
        for axis, amount in go.amounts.items():
            try:
                time_s = self.tracks[axis].go(amount, go.speeds.get(axis), go.is_relative)
            except InputError as error:
                self._report(where._replace(message=error.message), axis)
            else:
                longest_s = longest_s + time_s if axis.device.kind.moves_one_axis else max(longest_s, time_s)
        return longest_s

    def _report(self, problem: JobProblem, axis: Axis) -> None:
        """Once for an axis in a row, and once for a fault of the cycle that is the same in many rows."""
        keys: set[tuple[object, ...]] = {(axis, problem.row, problem.part if problem.row is None else "")}
        if problem.part == "cycle":
            keys.add((problem.step, str(problem.message)))
        if not keys & self._reported:
            self._reported |= keys
            self._plan.note(problem)
