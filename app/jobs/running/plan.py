"""A job beside a Machine: its names looked up, and its places as exact machine positions."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar

from msgspec import Struct

from ...base.errors import InputError
from ...base.messages import Message
from ...base.numbers import Amount, plain
from ...machine.axis import Axis, Origin
from ...machine.device import Device
from ...machine.machine import Machine
from ...machine.motion import homing
from ...machine.points import NamedPoint
from ..format import job as written
from ..format.job import Ask, Job, NextInput, Place, SavedPosition, Step, Wait, row_title
from .job_coordinates import in_own_unit, saved_place

MOST_PROBLEMS = 1000
Places = dict[Axis, Fraction]
_Given = TypeVar("_Given")
_Found = TypeVar("_Found")


class JobProblem(NamedTuple):
    row: int | None = None
    """An index into the job's rows."""
    part: str = ""
    """The key at fault: next, before, cycle, after or at. With a row, `before` is the row's own."""
    step: int | None = None
    """An index into that key's steps."""
    label: str = ""
    message: Message | None = None
    """Without one, it only marks the place that is being looked at."""

    def __str__(self) -> str:
        where = [] if self.row is None else [row_title(self.row + 1, self.label)]
        if self.part not in ("", "at"):
            where.append(self.part if self.step is None else f"step {self.step + 1} of {self.part}")
        return f"In {', '.join(where)}: {self.message}" if where else str(self.message)


class Go(Struct, frozen=True):
    amounts: Places
    speeds: Places = {}
    is_relative: bool = False


class FindHome(Struct, frozen=True):
    axes: tuple[Axis, ...]


class Await(Struct, frozen=True):
    input: NamedPoint
    on: bool
    timeout_s: float


class SwitchOutput(Struct, frozen=True):
    output: NamedPoint
    on: bool
    pulse_s: float | None = None


class Loop(Struct, frozen=True):
    times: int
    acts: "tuple[Act, ...]"


Act = Go | FindHome | Await | SwitchOutput | Loop | Wait | Ask
"""A step, in the Machine's terms."""


class Station(Struct, frozen=True):
    """A row, in the Machine's terms."""

    before: tuple[Act, ...]
    at: Go
    count: int


def home_of(axis: Axis) -> Fraction:
    return axis.scale.to_units(axis.home_steps)


def advance(places: Places, acts: Iterable[Act], times: int = 1) -> None:
    """Move the places to where the acts leave them. An unknown place stays so until an act sets it."""
    if times:
        for axis, (is_relative, amount) in effect(acts).items():
            if not is_relative:
                places[axis] = amount
            elif axis in places:
                places[axis] += amount * times


def effect(acts: Iterable[Act]) -> dict[Axis, tuple[bool, Fraction]]:
    """For each axis that they move: True and the net distance, or False and the last place."""
    net: dict[Axis, tuple[bool, Fraction]] = {}
    for act in acts:
        changes = {}
        match act:
            case Go(amounts, _, is_relative):
                changes = {axis: (is_relative, amount) for axis, amount in amounts.items()}
            case FindHome(axes):
                changes = {axis: (False, home_of(axis)) for axis in axes}
            case Loop(times, inner):
                changes = {
                    axis: (is_relative, amount * times if is_relative else amount)
                    for axis, (is_relative, amount) in effect(inner).items()
                }
        for axis, (is_relative, amount) in changes.items():
            earlier = net.get(axis) if is_relative else None
            net[axis] = (earlier[0], earlier[1] + amount) if earlier else (is_relative, amount)
    return net


class Plan:
    """It holds for the set-up and the work zeros as they were when it was made.

    What cannot be looked up is left out, and listed in `problems`.
    """

    def __init__(self, job: Job, machine: Machine) -> None:
        self.job, self._machine = job, machine
        self.problems: list[JobProblem] = []
        self.zeros: Places = {}
        """Each axis that the job moves has its places counted from this machine position."""
        self.from_home: set[Axis] = set()
        self.from_work_zero: set[Axis] = set()
        """The axes that it sends to places, by what those count from."""
        self.inputs: list[NamedPoint] = []
        self.outputs: list[NamedPoint] = []
        self.start_input: NamedPoint | None = None
        self.done_output: NamedPoint | None = None
        self._guards: list[NamedPoint] = []
        self._axes_by_name: dict[str, Axis] = {}
        if isinstance(start := job.next, NextInput):
            where = JobProblem(part="next")
            self.start_input = self._try(where, self._input, start.name)
            self.done_output = self._try(where, self._output, start.done) if start.done else None
        self.before = self._acts(job.before, JobProblem(part="before"))
        self.cycle = self._acts(job.cycle, JobProblem(part="cycle"))
        self.stations = [self._station(index, row) for index, row in enumerate(job.rows)]
        self.after = self._acts(job.after, JobProblem(part="after"))
        self.placed_axes = {axis for station in self.stations for axis in station.at.amounts}
        """These take the job from piece to piece, unlike a Z that only works at each."""

    @property
    def axes(self) -> list[Axis]:
        return list(self.zeros)

    @property
    def devices(self) -> list[Device]:
        """All of these must be connected."""
        points = [*self.inputs, *self.outputs, *self._guards]
        return list(dict.fromkeys(axis.device for axis in [*self.zeros, *(point.axis for point in points)]))

    def needs_reference(self, axis: Axis) -> bool:
        if axis in self.from_work_zero and axis.needs_reference(axis.work_origin):
            return True
        return axis.has_home_switch or axis in self.from_home

    def has_unplaced_zero(self, axis: Axis) -> bool:
        """It was zeroed before it was referenced, so its places will get other machine positions."""
        is_zeroed = axis in self.from_work_zero and axis.work_origin is Origin.ZERO
        return is_zeroed and self.needs_reference(axis) and not axis.is_referenced

    def places_at(self, row: int, pieces_before: int, starts: Places) -> Places:
        """Where the axes stand as a piece's cycle begins, in a run that went in order from `starts`."""
        places = dict(starts)
        advance(places, self.before)
        cycle = [Go({axis: amount}, {}, by) for axis, (by, amount) in effect(self.cycle).items()]
        for index, station in enumerate(self.stations[: row + 1]):
            advance(places, station.before)
            advance(places, [station.at, *cycle], pieces_before if index == row else station.count)
            if index == row:
                places |= station.at.amounts
        return places

    def tool_row(self, row: int) -> int:
        """The row at which the tool for this one is asked for: the first of its diameter."""
        rows, first = self.job.rows, row
        while first and rows[row].diameter and rows[first - 1].diameter == rows[row].diameter:
            first -= 1
        return first

    def note(self, problem: JobProblem) -> None:
        if len(self.problems) < MOST_PROBLEMS:
            self.problems.append(problem)

    def _try(self, where: JobProblem, find: Callable[[_Given], _Found], given: _Given) -> _Found | None:
        try:
            return find(given)
        except InputError as error:
            self.note(where._replace(message=error.message))
            return None

    def _station(self, index: int, row: written.Row) -> Station:
        before = self._acts(row.before, JobProblem(index, "before", label=row.label)) if row.before else ()
        places = self._try(JobProblem(index, "at", None, row.label), self._places, row.at)
        return Station(before, Go(places or {}), row.count)

    def _acts(self, steps: Sequence[Step], where: JobProblem) -> tuple[Act, ...]:
        """A step that is at fault becomes a move of no axis, so that an index means the same in both."""
        acts = (self._try(where._replace(step=index), self._act, step) for index, step in enumerate(steps))
        return tuple(act or Go({}) for act in acts)

    def _act(self, step: Step) -> Act:
        match step:
            case written.MoveTo(places, speed):
                amounts = self._places(places)
                return Go(amounts, self._speeds(amounts, speed))
            case written.MoveBy(distances, speed):
                amounts = {axis: self._length(axis, each) for axis, each in self._by_axis(distances).items()}
                return Go(amounts, self._speeds(amounts, speed), is_relative=True)
            case written.Home(names):
                axes = tuple(dict.fromkeys(map(self._axis, names)))
                for axis in axes:
                    homing.require_possible(axis)
                return FindHome(axes)
            case written.WaitFor(name, on, timeout_s):
                return Await(self._input(name), on, float(timeout_s))
            case written.SetOutput(name, on):
                return SwitchOutput(self._output(name), on)
            case written.Pulse(name, pulse_s):
                return SwitchOutput(self._output(name), True, float(pulse_s))
            case written.Repeat(times, steps):
                return Loop(times, tuple(map(self._act, steps)))
        return step

    def _axis(self, name: str) -> Axis:
        if name not in self._axes_by_name:
            axis = self._machine.axis(name)
            if guard := self._machine.gate.interlocks.input_of(axis):
                self._guards.append(guard)
            self._axes_by_name[name] = axis
            self.zeros[axis] = axis.work_zero if self.job.origin == "work" else Fraction(0)
        return self._axes_by_name[name]

    def _by_axis(self, values: Mapping[str, _Found]) -> dict[Axis, _Found]:
        by_axis = {self._axis(name): value for name, value in values.items()}
        if len(by_axis) < len(values):
            raise InputError(f"Two of {', '.join(values)} are the same axis.")
        return by_axis

    def _places(self, places: Mapping[str, Place]) -> Places:
        return {axis: self._place(axis, place) for axis, place in self._by_axis(places).items()}

    def _place(self, axis: Axis, place: Place) -> Fraction:
        if not isinstance(place, SavedPosition):
            length, zero = self._length(axis, place), self.zeros[axis]
            (self.from_work_zero if self.job.origin == "work" else self.from_home).add(axis)
            return length + zero if zero else length
        self.from_home.add(axis)
        return saved_place(axis, place.name)

    def _length(self, axis: Axis, amount: Amount) -> Fraction:
        length = in_own_unit(self.job, axis, amount)
        if axis.setup.unit == "steps" and length.denominator != 1:
            raise InputError(f"{axis.name} moves in whole steps, not {plain(length)}.")
        return length

    def _speeds(self, axes: Iterable[Axis], speed: Amount | None) -> Places:
        speeds = {} if speed is None else {axis: in_own_unit(self.job, axis, speed) for axis in axes}
        for axis, each in speeds.items():
            axis.speed_steps_s(each)
        return speeds

    def _input(self, name: str) -> NamedPoint:
        point = self._point(name)
        if point.is_output:
            raise InputError(f"{point.name} is an output, not an input.")
        if point not in self.inputs:
            self.inputs.append(point)
        return point

    def _output(self, name: str) -> NamedPoint:
        point = self._point(name)
        if not point.is_output:
            raise InputError(f"{point.name} is not an output.")
        if point not in self.outputs:
            self.outputs.append(point)
        return point

    def _point(self, name: str) -> NamedPoint:
        point = self._machine.point(name)
        if point.axis.state.points and not point.reading:
            raise InputError(f"{point.name} is {point.key} of {point.axis.name}, which has no such lamp.")
        return point
