"""A run's check: made from the place that the run has got to, and kept until what it rests on changes.

A short job is checked at once. A long one is checked on another thread, and has no current check meanwhile.
"""

import asyncio
from collections.abc import Callable, Sequence
from fractions import Fraction

from msgspec.structs import replace

from ...machine.axis import Axis
from ...machine.machine import Machine
from ..format.job import Job
from . import origins
from .job_check import JobReport, check, present_place
from .plan import Places, home_of
from .progress_keeper import ProgressKeeper


class CheckCache:
    def __init__(
        self,
        machine: Machine,
        job: Job,
        keeper: ProgressKeeper,
        on_checked: Callable[[], None],
        *,
        dry_run: bool,
    ) -> None:
        """It makes the first check, which blocks its thread."""
        self._machine, self._job, self._dry_run, self._on_checked = machine, job, dry_run, on_checked
        self._kept: dict[tuple[Axis, ...], tuple[object, JobReport]] = {}
        """By the axes that are homed first: a check, and what it rests on."""
        self._checking: asyncio.Task[None] | None = None
        self._setup_changes = 0
        machine.events.setup_changed.subscribe(self._note_setup_change)
        machine.events.structure_changed.subscribe(self._note_setup_change)
        # Its first row alone tells what most jobs rest on. If not, the job is checked once more.
        self.last_report = check(replace(job, rows=job.rows[:1]), machine)
        before = self._watched(keeper, self.last_report, ())
        self._keep(keeper, (), self._made(keeper, ()), before)

    def close(self) -> None:
        if self._checking:
            self._checking.cancel()
        self._machine.events.setup_changed.unsubscribe(self._note_setup_change)
        self._machine.events.structure_changed.unsubscribe(self._note_setup_change)

    def current_report(self, keeper: ProgressKeeper, homed_first: Sequence[Axis]) -> JobReport | None:
        """None while a long job is being checked again, which this sets going."""
        basis, report = self._kept.get(tuple(homed_first), (None, None))
        if report and basis == self._basis_of(keeper, report, homed_first):
            return report
        if self._job.is_short:
            return self.check_now(keeper, homed_first)
        if not self._checking:
            self._checking = asyncio.ensure_future(self._check_aside(keeper, homed_first))
        return None

    def check_now(self, keeper: ProgressKeeper, homed_first: Sequence[Axis]) -> JobReport:
        report = self.last_report = self._made(keeper, homed_first)
        self._kept[tuple(homed_first)] = self._basis_of(keeper, report, homed_first), report
        return report

    async def until_current(self, keeper: ProgressKeeper, homed_first: Sequence[Axis]) -> None:
        while not self.current_report(keeper, homed_first) and self._checking:
            await asyncio.shield(self._checking)

    async def _check_aside(self, keeper: ProgressKeeper, homed_first: Sequence[Axis]) -> None:
        before, setup_changes = self._watched(keeper, self.last_report, homed_first), self._setup_changes
        try:
            report = await asyncio.to_thread(self._made, keeper, homed_first)
        except Exception:
            if setup_changes == self._setup_changes:  # or else an axis was taken away under it
                raise
        else:
            self._keep(keeper, homed_first, report, before)
        finally:
            self._checking = None
        self._on_checked()

    def _keep(
        self, keeper: ProgressKeeper, homed_first: Sequence[Axis], report: JobReport, before: object
    ) -> None:
        """It is current only if nothing that it rests on changed while it was being made."""
        self.last_report = report
        if before == self._watched(keeper, report, homed_first):
            self._kept[tuple(homed_first)] = self._basis_of(keeper, report, homed_first), report
        else:
            self._kept.pop(tuple(homed_first), None)

    def _watched(self, keeper: ProgressKeeper, report: JobReport, homed_first: Sequence[Axis]) -> object:
        """An axis that went away and came back may have been looked at on its way."""
        move_ids = [(axis, axis.state.move_id) for axis in report.floating + report.cramped]
        return report.plan.axes, move_ids, self._basis_of(keeper, report, homed_first)

    def _made(self, keeper: ProgressKeeper, homed_first: Sequence[Axis]) -> JobReport:
        job, machine = self._job, self._machine
        report = check(job, machine, homed_first=homed_first)
        if report.floating and keeper.has_begun:
            starts = starts_of(keeper, report, homed_first)
            report = check(job, machine, homed_first=homed_first, starts=starts)
        if self._dry_run and job.cycle and not report.problems:
            starts = starts_of(keeper, report, homed_first)
            report = check(replace(job, cycle=()), machine, homed_first=homed_first, starts=starts)
        return report

    def _basis_of(self, keeper: ProgressKeeper, report: JobReport, homed_first: Sequence[Axis]) -> object:
        """What a check depends on."""
        axes = report.plan.axes
        return (
            self._setup_changes,
            list(homed_first),
            [device.is_online for device in self._machine.devices],
            [(axis.is_referenced, axis.state.lost, axis.microsteps, axis.work_zero) for axis in axes],
            [
                axis.state.position_steps
                for axis in axes
                if axis.awaits_reference and not axis.has_home_switch
            ],
            [axis.state.position_steps for axis in report.floating + report.cramped],
            report.floating and (keeper.has_begun, keeper.origins, keeper.piece_counts.piece, keeper.stage),
        )

    def _note_setup_change(self, *_what: object) -> None:
        self._setup_changes += 1


def starts_of(keeper: ProgressKeeper, report: JobReport, homed_first: Sequence[Axis]) -> Places:
    """Where the axes stood as the job began, for those whose moves count from there."""
    starts = origins.starts_in(keeper.origins, report.plan)
    unknown = [axis for axis in report.floating if axis not in starts]
    gone = dict.fromkeys(unknown, Fraction(0))
    if unknown and keeper.has_begun:
        gone = keeper.places(report.plan, gone)
    for axis in unknown:
        starts[axis] = (home_of(axis) if axis in homed_first else present_place(axis)) - gone[axis]
    return starts
