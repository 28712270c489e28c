"""One job on one Machine, from its first piece to its last. `session/job_control.py` starts it for a client.

Making one goes through every row and waits for the disk. All the rest is for the event loop's thread, and
waits for neither. What cannot be done now raises a StepdeckError, and changes nothing.
"""

import asyncio
import itertools
import logging
import time
from collections.abc import Iterator, Sequence
from enum import StrEnum
from pathlib import Path
from typing import Literal

from ...base.errors import DeviceError, InputError, StepdeckError, StoppedError, obstacle_to
from ...base.log import DONE, STANDING, log
from ...base.messages import Message
from ...base.waiting import wait_for
from ...devices.state import Refusal
from ...machine.axis import Axis
from ...machine.device import Device
from ...machine.events import Announcement
from ...machine.machine import Machine
from ...machine.motion import homing
from ...machine.motion.targets import unreferenced
from ...machine.points import NamedPoint
from ...machine.requests import Request
from ...machine.safety.gate import Needs, Permit
from ..format.job import Job
from . import origins, run_log
from .check_cache import CheckCache, starts_of
from .job_check import JobReport
from .performer import is_at
from .plan import Plan
from .progress import Offer, ProgressFile
from .progress_keeper import ProgressKeeper, Stage
from .refusals import RunNews, RunRefusal, StartDoubt
from .runner import Runner, RunOptions, Waiting, WaitingFor

__all__ = ["SPEED_PERCENTS", "Offer", "Run", "RunCommand", "RunState", "Waiting", "WaitingFor"]
SPEED_PERCENTS = range(10, 101)
"""No more than the job's own speed, since a motor that stalls loses its place unseen."""
RunCommand = Literal["start", "next", "pause", "back", "skip", "redo", "go_to_row"]


class RunState(StrEnum):
    READY = "ready"
    RUNNING = "running"
    WAITING = "waiting"
    """Like RUNNING, it holds the job's axes. In the other states they are free to be jogged."""
    PAUSED = "paused"
    STOPPED = "stopped"
    FAULT = "fault"
    FINISHED = "finished"


class _RunElsewhereError(InputError):
    def __init__(self, other: Offer) -> None:
        super().__init__(
            RunRefusal.RUN_ELSEWHERE(done=other.progress.entry.done, pieces=other.progress.pieces)
        )
        self.other = other


class Run:
    def __init__(
        self, machine: Machine, job: Job, path: Path | None = None, *, dry_run: bool = False
    ) -> None:
        """`path` is the job's file, by which its progress is found again. A dry run keeps no progress."""
        self.machine, self.job, self.path, self.dry_run = machine, job, path, dry_run
        self.changed: Announcement[()] = Announcement()
        """The state, the counts or the step under way. An `obstacle` also changes with the Machine."""
        self.error: StepdeckError | None = None
        """What ended it, in the state FAULT."""
        self._file = None if dry_run else ProgressFile(job, path, machine.workspace.path)
        self.offer: Offer | None = self._file.offer() if self._file else None
        """An unfinished earlier run. Starting without taking it begins afresh, and forgets it."""
        self._options, self._keeper = RunOptions(dry_run), self._new_keeper()
        self._resting_state = RunState.READY
        self._agreed_zeros: list[Message] = []
        self._sound_devices: list[Device] = []
        """These had no fault at its last start."""
        self._is_closed = False
        self._runner: Runner | None = None
        self._task: asyncio.Task[bool] | None = None
        self._check_cache = CheckCache(machine, job, self._keeper, self.changed.announce, dry_run=dry_run)

    def close(self) -> None:
        """Call it when the job is put away. One that is running is stopped, and keeps its place."""
        if self._task:
            self.stop()
        self._is_closed = True
        self._check_cache.close()

    # How it stands

    @property
    def name(self) -> str:
        return self.job.name or (self.path.stem if self.path else "Job")

    @property
    def state(self) -> RunState:
        if not self._runner:
            return self._resting_state
        return RunState.WAITING if self._runner.waiting else RunState.RUNNING

    @property
    def is_active(self) -> bool:
        """It is running or waiting."""
        return self._runner is not None

    @property
    def was_cut_short(self) -> bool:
        """A stop or a fault ended it, so no mere press of Next goes on."""
        return self.state in (RunState.STOPPED, RunState.FAULT)

    @property
    def is_unfinished(self) -> bool:
        return self.state not in (RunState.READY, RunState.FINISHED)

    @property
    def waiting(self) -> Waiting | None:
        return self._runner.waiting if self._runner else None

    @property
    def is_pausing(self) -> bool:
        return self._runner is not None and self._runner.is_pausing

    @property
    def pieces(self) -> int:
        return self._keeper.piece_counts.pieces

    @property
    def done(self) -> int:
        return self._keeper.done

    def done_in(self, row: int) -> int:
        piece_counts = self._keeper.piece_counts
        return piece_counts.done_between(piece_counts.first_of(row), piece_counts.first_of(row + 1))

    def rows_done(self) -> Iterator[int]:
        return itertools.chain(*self._keeper.piece_counts.rows_done())

    @property
    def row(self) -> int | None:
        """The index of the row in hand. None after the last piece."""
        return None if self._keeper.piece_counts.is_at_end else self._keeper.row

    @property
    def piece_text(self) -> str:
        """Such as "row 2 (Stile), piece 3 of 5"."""
        return self._keeper.piece_text

    @property
    def is_interrupted(self) -> bool:
        """The piece in hand was begun. `start` does it again, unless `count_interrupted` comes first."""
        return self._keeper.stage is Stage.BEGUN and not self._runner

    @property
    def time_left_s(self) -> float:
        self._keeper.time_estimate.follow(self.report.row_times_s)
        return self._keeper.time_estimate.time_left_s(self._options.speed_share)

    @property
    def text(self) -> str:
        """The state, as a sentence for the operator."""
        if self.waiting:
            return self.waiting.text
        if self._runner:
            doing = f"{self._runner.doing or 'Running'}."
            return f"{doing} Pausing after this piece." if self.is_pausing else doing
        if self.state is RunState.FINISHED:
            skipped = self.pieces - self.done
            return f"Finished: {self.done} of {self.pieces}{f', and {skipped} skipped' if skipped else ''}."
        if self.state is RunState.FAULT:
            return f"Stopped at {self.piece_text}. {self.error}"
        return f"{self.state.capitalize()} at {self.piece_text}."

    @property
    def report(self) -> JobReport:
        """The newest check. After a change, it is made again once the job's axes rest."""
        check_cache = self._check_cache
        if self._runner or any(axis.is_busy for axis in check_cache.last_report.plan.axes):
            return check_cache.last_report
        return check_cache.current_report(self._keeper, ()) or check_cache.last_report

    @property
    def last_report(self) -> JobReport:
        """It may be out of date. Unlike `report`, it needs no event loop."""
        return self._check_cache.last_report

    @property
    def changes(self) -> list[Message]:
        """What may not be as the operator thinks, such as a zero. It starts only after `accept_changes`."""
        return [] if self._runner else self._changes_in(self.report.plan)

    def _changes_in(self, plan: Plan) -> list[Message]:
        doubts = [each for each in self._doubtful_zeros(plan) if each not in self._agreed_zeros]
        running = [output.name for output in self._running_outputs()]
        off = [
            StartDoubt.OUTPUT_OFF(output=name)
            for name in self._keeper.outputs_relied_on
            if name not in running
        ]
        return origins.changes_since(self._keeper.origins, plan) + doubts + off

    def _running_outputs(self) -> list[NamedPoint]:
        return list(filter(self.machine.gate.stop_states.is_running, self.machine.named_outputs))

    def _doubtful_zeros(self, plan: Plan) -> list[Message]:
        return origins.doubtful_zeros(plan, self.machine.config.work_zero, has_begun=self._keeper.has_begun)

    def obstacle(self, command: RunCommand) -> Message | None:
        """Why that would be refused now, for a disabled button. It is quick enough for every frame."""
        return obstacle_to(lambda: self.require(command))

    async def wait(self) -> RunState:
        """Wait until it is paused, stopped, at fault or finished. Cancelling this leaves it running."""
        if self._task:
            await asyncio.wait([self._task])
        return self.state

    # How it goes

    @property
    def single_step(self) -> bool:
        """Each step waits for `next`."""
        return self._options.single_step

    @single_step.setter
    def single_step(self, on: bool) -> None:
        self._options.single_step = on
        self.changed.announce()

    @property
    def speed_percent(self) -> int:
        """A new one holds from the next move on."""
        return round(self._options.speed_share * 100)

    @speed_percent.setter
    def speed_percent(self, percent: int) -> None:
        if percent not in SPEED_PERCENTS:
            raise InputError(RunRefusal.SPEED_OUT_OF_RANGE(least=SPEED_PERCENTS[0], most=SPEED_PERCENTS[-1]))
        self._options.speed_share = percent / 100
        self.changed.announce()

    # What an operator does

    def start(self, *, home: bool = False) -> None:
        """It also resumes. With next = "operator", this is the first press.

        The job is checked, and the permit taken, before this returns. `home` homes the job's axes first.
        """
        report, homed_first = self.require_startable(home=home), self._to_home(home)
        starts = starts_of(self._keeper, report, homed_first)
        runner = Runner(report.plan, self._keeper, self._options, starts, self.changed.announce)

        async def work(permit: Permit) -> bool:
            if self._file and (other := await permit.wait_for(self._file.look_again(self._keeper.has_begun))):
                raise _RunElsewhereError(other)
            return await runner.work(permit, homed_first)

        self._task = self.machine.start(Request(self._needs(report.plan, homed_first), work))
        self._task.add_done_callback(self._end)
        self._runner, self.error, self._check_cache.last_report = runner, None, report
        relied_on = (each for each in self._running_outputs() if each not in report.plan.outputs)
        self._keeper.outputs_relied_on = [] if self.dry_run else [each.name for each in relied_on]
        self._sound_devices = [device for device in self.machine.devices if not device.snapshot.fault]
        self._keeper.time_estimate.follow(report.row_times_s)
        self._drop_offer()
        self.changed.announce()

    def check(self, *, home: bool = False) -> JobReport:
        """Check for a start with or without homing. A long job is refused while it is being checked again."""
        self.require_idle()
        if self.job.is_short:
            return self._check_cache.check_now(self._keeper, self._to_home(home))
        return self._require_checked(self._to_home(home))

    async def until_checked(self, *, home: bool = False) -> None:
        """Wait until `check` and `start` need not refuse for want of a check."""
        await self._check_cache.until_current(self._keeper, ())
        await self._check_cache.until_current(self._keeper, self._to_home(home))

    def require_startable(self, *, home: bool = False) -> JobReport:
        """Check all that `start` checks."""
        report = self.check(home=home)
        self._require_start(report, self._to_home(home))
        return report

    def next(self) -> None:
        """The operator's press: it starts, counts the piece that waits for that, answers, or takes a step."""
        self.require("next")
        if not self._runner:
            self.start()
            return
        self._runner.press()
        self._wake()

    def pause(self) -> None:
        """Pause after this piece, or at once where it waits between pieces. Outputs stay as they are."""
        self.require("pause")
        assert self._runner
        self._runner.is_pausing = True
        self._wake()

    def stop(self) -> None:
        """Stop the job's axes at once, and put the named outputs into their stop states."""
        if self._task and not self._task.done():
            permit = self.machine.gate.permit_of(self._task)
            permit.withdraw()
            self.machine.stop(permit.axes)
        self.machine.fail_safe()

    def back(self) -> None:
        """Go back a piece. Like `skip`, `redo` and `go_to_row`, it moves nothing until the next press."""
        self.require("back")
        self._redirect(self._keeper.piece_counts.piece - 1)

    def skip(self) -> None:
        self.require("skip")
        self._redirect(self._keeper.piece_counts.piece + 1)

    def redo(self) -> None:
        """Go to the piece that was worked on last."""
        self.require("redo")
        last = self._keeper.last_counted if self._keeper.stage is Stage.UNTOUCHED else None
        self._redirect(self._keeper.piece_counts.piece if last is None else last)

    def go_to_row(self, row: int) -> None:
        """`row` is an index. That row and all the rows after it are then still to do."""
        self.require("go_to_row")
        if not 0 <= row < len(self.job.rows):
            raise InputError(RunRefusal.NO_SUCH_ROW(rows=len(self.job.rows)))
        piece_counts = self._keeper.piece_counts
        piece_counts.reopen(piece_counts.first_of(row), self.pieces)
        self._redirect(piece_counts.first_of(row))

    def restart(self) -> None:
        """Go back to the first piece, with nothing done and nothing to resume."""
        self.require_idle()
        if self._file:
            self._file.remove()
        self._keeper = self._new_keeper()
        self._drop_offer()
        self._rest(RunState.READY)

    def take_offer(self) -> None:
        """Go to where the earlier run got, moving nothing. Then see `is_interrupted` and `changes`."""
        if self.dry_run:
            raise InputError(RunRefusal.DRY_RUN_RESUMED())
        if not self.offer:
            raise InputError(RunRefusal.NOTHING_TO_RESUME(job=self.name))
        if not self.offer.is_same_job:
            raise InputError(RunRefusal.JOB_EDITED(offer=self.offer.text))
        self._keeper.take_over(self.offer.progress)
        self._keeper.entry.started = run_log.time_text(time.time())
        self._drop_offer()
        self._rest(RunState.STOPPED)

    async def require_own_progress(self) -> None:
        """If another program has run the job since its progress was read, this takes that over and raises."""
        if self._file and (other := await wait_for(self._file.look_again(self._keeper.has_begun))):
            self.require_idle()
            self._follow(other)
            raise _RunElsewhereError(other)

    def follow_workspace_file(self) -> None:
        """The workspace has another file, under which its progress is kept from now on."""
        path = self.machine.workspace.path
        self._keeper.entry.workspace = str(path or "")
        if self._file:
            self._file.move_to(path)

    def count_interrupted(self) -> None:
        """The operator says that the interrupted piece was finished after all."""
        if not self.is_interrupted:
            raise InputError(RunRefusal.NOT_INTERRUPTED())
        self._keeper.count()
        self.changed.announce()

    def accept_changes(self) -> None:
        """Go on with the zeros as they are now. An axis that lost its count is taken to be at the piece."""
        self.require_idle()
        self._agreed_zeros, self._keeper.outputs_relied_on = self._doubtful_zeros(self.report.plan), []
        if self._keeper.origins:
            self._keeper.origins = origins.taken(self.report.plan, starts_of(self._keeper, self.report, ()))
        self._rest(self.state)

    # Whether it may

    def require(self, command: RunCommand) -> None:
        keeper, runner = self._keeper, self._runner
        if command == "next" and runner:
            self._require_press(runner)
        elif command in ("start", "next"):
            self.require_idle()
            self._require_start(self.report, ())
            self._require_checked(())
            goes_by_presses = self.job.next == "operator" or self.single_step
            is_due = self.state in (RunState.READY, RunState.PAUSED)
            if command == "next" and not (goes_by_presses and is_due):
                raise InputError(RunRefusal.NOT_STARTED())
        elif command == "pause":
            if not runner:
                raise InputError(RunRefusal.NOT_RUNNING())
        elif runner and (runner.is_in_cycle or not runner.waiting):
            raise InputError(RunRefusal.AT_WORK())
        elif command == "back" and not keeper.piece_counts.piece:
            raise InputError(RunRefusal.FIRST_PIECE())
        elif command == "skip" and keeper.piece_counts.is_at_end:
            raise InputError(RunRefusal.NOTHING_TO_SKIP())
        elif command == "redo" and keeper.stage is Stage.UNTOUCHED and keeper.last_counted is None:
            raise InputError(RunRefusal.NOTHING_MADE())

    def _require_press(self, runner: Runner) -> None:
        awaits_press = runner.waiting and runner.waiting.what is not WaitingFor.INPUT
        if not awaits_press or not self._task or self._task.done():
            raise InputError(RunRefusal.NOT_WAITING())
        self.machine.gate.permit_of(self._task).require_valid()
        piece_counts = self._keeper.piece_counts
        if runner.awaits_count and piece_counts.following() < self.pieces:
            station = self.report.plan.stations[piece_counts.row_of(piece_counts.following())]
            for axis, place in station.at.amounts.items():  # a press too soon need not end in a fault
                if axis.setup.move_only_while and not station.before and not is_at(axis, place):
                    self.machine.gate.interlocks.require(axis)

    def _require_checked(self, homed_first: Sequence[Axis]) -> JobReport:
        if not (report := self._check_cache.current_report(self._keeper, homed_first)):
            raise InputError(RunRefusal.BEING_CHECKED())
        return report

    def require_idle(self) -> None:
        if self._runner:
            raise InputError(RunRefusal.RUNNING())

    def _require_start(self, report: JobReport, homed_first: Sequence[Axis]) -> None:
        if self._is_closed:
            raise InputError(RunRefusal.CLOSED())
        if self.state is RunState.FINISHED:
            raise InputError(RunRefusal.FINISHED())
        report.require_sound()
        for device in report.plan.devices:
            device.online_worker()
        self.machine.gate.require(self._needs(report.plan, homed_first))
        for axis in report.unhomed:
            if axis not in homed_first:
                raise InputError(unreferenced(axis))
            if report.plan.has_unplaced_zero(axis):
                raise InputError(RunRefusal.ZEROED_BEFORE_HOMING(axis=axis.name))
        if changes := self._changes_in(report.plan):
            raise InputError(RunRefusal.NOT_AGREED(changes=" ".join(map(str, changes))))

    def _to_home(self, home: bool) -> list[Axis]:
        return [axis for axis in self.report.plan.axes if axis.has_home_switch] if home else []

    def _needs(self, plan: Plan, homed_first: Sequence[Axis]) -> Needs:
        return Needs(
            axes=plan.axes,
            inputs=plan.inputs,
            outputs=() if self.dry_run else plan.outputs,
            in_parts=True,
            activity="Running a job",
            is_intricate=True,
            moves=True,
            unblocked=True,
            check=homing.home_all(homed_first).needs.check if homed_first else lambda: None,
        )

    # Changes of state

    def _new_keeper(self) -> ProgressKeeper:
        workspace = self.machine.workspace.path
        entry = run_log.LogEntry(
            job=self.name,
            file=str(self.path.absolute()) if self.path else "",
            workspace=str(workspace.absolute()) if workspace else "",
            pieces=self.job.pieces,
            is_dry=self.dry_run,
        )
        return ProgressKeeper(self.job, self._file, entry)

    def _drop_offer(self) -> None:
        if self.offer and self.offer.progress.is_running:  # it was killed, so the log lacks its count
            run_log.add(self.offer.progress.entry)
        self.offer = None

    def _follow(self, other: Offer) -> None:
        """It then stands as if it had just been opened, but a job that was finished shows as finished."""
        assert self._file
        self._file.accept(other)
        self._keeper, self.offer = self._new_keeper(), other
        if other.is_same_job:
            self.take_offer()
            self._rest(RunState.FINISHED if other.progress.is_finished else self.state)
        else:
            self._rest(RunState.READY)

    def _redirect(self, piece: int) -> None:
        self._keeper.go_to(piece)
        if self._runner:
            self._runner.redirect()
            self._wake()
        else:
            self._resting_state = RunState.PAUSED if self.state is RunState.FINISHED else self.state
            self.changed.announce()

    def _wake(self) -> None:
        self.machine.events.look_again()
        self.changed.announce()

    def _end(self, task: asyncio.Task[bool]) -> None:
        error = StoppedError() if task.cancelled() else task.exception()
        if isinstance(error, _RunElsewhereError):
            self._runner = self._task = None
            self._follow(error.other)
            log.warning("%s", error)
            return
        devices = self.report.plan.devices
        if isinstance(error, DeviceError) and not all(each.is_wanted_open for each in devices):
            error = StoppedError()  # it was disconnected on purpose
        failed = [device for device in self._sound_devices if device.snapshot.fault]
        if isinstance(error, StoppedError) and failed:  # the fault is what caused the stop
            error = DeviceError(Refusal.FAULTED(who=failed[0].name, fault=failed[0].snapshot.fault))
        if error is None:
            state = RunState.FINISHED if task.result() else RunState.PAUSED
        elif isinstance(error, StoppedError):
            state = RunState.STOPPED
        elif isinstance(error, StepdeckError):
            state, self.error = RunState.FAULT, error
        else:
            log.error("%s: internal error: %r", self.name, error, exc_info=error)
            state = RunState.FAULT
            self.error = DeviceError(f"An internal error occurred ({error!r}).", "Save a support zip.")
        self._runner = self._task = None
        if state is RunState.FAULT:
            self.machine.fail_safe()
        self._keeper.end(state, str(self.error or ""))
        self._rest(state)
        level = {RunState.FINISHED: DONE, RunState.FAULT: logging.ERROR}.get(state, logging.INFO)
        # A device's fault is an alarm already.
        extra = STANDING if failed and state is RunState.FAULT else None
        log.log(level, "%s", RunNews.ENDED(job=self.name, text=self.text), extra=extra)

    def _rest(self, state: RunState) -> None:
        self._resting_state = state
        if state is not RunState.FAULT:
            self.error = None
        self.changed.announce()
