"""A run's check: made from the place that the run has got to, and kept until what it rests on changes.

A short job is checked at once. A long one is checked on another thread, and has no current check meanwhile.
"""

import asyncio
from collections.abc import Callable, Sequence
from fractions import Fraction

from msgspec.structs import replace

from app.jobs import bearings
from app.jobs.bookmark import Bookmark
from app.jobs.check import Report, check, present_place
from app.jobs.job import Job
from app.jobs.plan import Places, home_of
from app.machine.axis import Axis
from app.machine.machine import Machine


class Checker:
    def __init__(
        self, machine: Machine, job: Job, mark: Bookmark, on_checked: Callable[[], None], *, dry_run: bool
    ) -> None:
        """It makes the first check, which blocks its thread."""
        self._machine, self._job, self._dry_run, self._on_checked = machine, job, dry_run, on_checked
        self._kept: dict[tuple[Axis, ...], tuple[object, Report]] = {}
        """By the axes that are homed first: a check, and what it rests on."""
        self._checking: asyncio.Task[None] | None = None
        self._setup_changes = 0
        machine.events.setup_changed.subscribe(self._note_setup_change)
        machine.events.structure_changed.subscribe(self._note_setup_change)
        # Its first row alone tells what most jobs rest on. If not, the job is checked once more.
        self.last_report = check(replace(job, rows=job.rows[:1]), machine)
        before = self._watched(mark, self.last_report, ())
        self._keep(mark, (), self._made(mark, ()), before)

    def close(self) -> None:
        if self._checking:
            self._checking.cancel()
        self._machine.events.setup_changed.unsubscribe(self._note_setup_change)
        self._machine.events.structure_changed.unsubscribe(self._note_setup_change)

    def current_report(self, mark: Bookmark, homed_first: Sequence[Axis]) -> Report | None:
        """None while a long job is being checked again, which this sets going."""
        basis, report = self._kept.get(tuple(homed_first), (None, None))
        if report and basis == self._basis_of(mark, report, homed_first):
            return report
        if self._job.is_short:
            return self.check_now(mark, homed_first)
        if not self._checking:
            self._checking = asyncio.ensure_future(self._check_aside(mark, homed_first))
        return None

    def check_now(self, mark: Bookmark, homed_first: Sequence[Axis]) -> Report:
        report = self.last_report = self._made(mark, homed_first)
        self._kept[tuple(homed_first)] = self._basis_of(mark, report, homed_first), report
        return report

    async def until_current(self, mark: Bookmark, homed_first: Sequence[Axis]) -> None:
        while not self.current_report(mark, homed_first) and self._checking:
            await asyncio.shield(self._checking)

    async def _check_aside(self, mark: Bookmark, homed_first: Sequence[Axis]) -> None:
        before, setup_changes = self._watched(mark, self.last_report, homed_first), self._setup_changes
        try:
            report = await asyncio.to_thread(self._made, mark, homed_first)
        except Exception:
            if setup_changes == self._setup_changes:  # or else an axis was taken away under it
                raise
        else:
            self._keep(mark, homed_first, report, before)
        finally:
            self._checking = None
        self._on_checked()

    def _keep(self, mark: Bookmark, homed_first: Sequence[Axis], report: Report, before: object) -> None:
        """It is current only if nothing that it rests on changed while it was being made."""
        self.last_report = report
        if before == self._watched(mark, report, homed_first):
            self._kept[tuple(homed_first)] = self._basis_of(mark, report, homed_first), report
        else:
            self._kept.pop(tuple(homed_first), None)

    def _watched(self, mark: Bookmark, report: Report, homed_first: Sequence[Axis]) -> object:
        """An axis that went away and came back may have been looked at on its way."""
        move_ids = [(axis, axis.state.move_id) for axis in report.floating + report.cramped]
        return report.plan.axes, move_ids, self._basis_of(mark, report, homed_first)

    def _made(self, mark: Bookmark, homed_first: Sequence[Axis]) -> Report:
        job, machine = self._job, self._machine
        report = check(job, machine, homed_first=homed_first)
        if report.floating and mark.has_begun:
            starts = starts_of(mark, report, homed_first)
            report = check(job, machine, homed_first=homed_first, starts=starts)
        if self._dry_run and job.cycle and not report.problems:
            starts = starts_of(mark, report, homed_first)
            report = check(replace(job, cycle=()), machine, homed_first=homed_first, starts=starts)
        return report

    def _basis_of(self, mark: Bookmark, report: Report, homed_first: Sequence[Axis]) -> object:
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
            report.floating and (mark.has_begun, mark.bearings, mark.ledger.piece, mark.stage),
        )

    def _note_setup_change(self) -> None:
        self._setup_changes += 1


def starts_of(mark: Bookmark, report: Report, homed_first: Sequence[Axis]) -> Places:
    """Where the axes stood as the job began, for those whose moves count from there."""
    starts = bearings.starts_in(mark.bearings, report.plan)
    unknown = [axis for axis in report.floating if axis not in starts]
    gone = dict.fromkeys(unknown, Fraction(0))
    if unknown and mark.has_begun:
        gone = mark.places(report.plan, gone)
    for axis in unknown:
        starts[axis] = (home_of(axis) if axis in homed_first else present_place(axis)) - gone[axis]
    return starts
