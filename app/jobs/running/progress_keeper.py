"""A run's place in its job, kept in step with its progress on disk and its entry in the log."""

import time
from enum import Enum, auto

from ...machine.safety.gate import Permit
from ..format.job import Job, row_title
from . import run_log
from .origins import AxisOrigin
from .piece_counts import PieceCounts
from .plan import Places, Plan, advance
from .progress import FORMAT, JobProgress, ProgressFile
from .time_estimate import TimeEstimate


class Stage(Enum):
    """Of the piece in hand."""

    UNTOUCHED = auto()
    BEGUN = auto()
    AWAITS_COUNT = auto()
    """Its cycle is over, and the operator's next press counts it."""


class ProgressKeeper:
    """Changes are saved in the background. `reach_disk` waits for that, and raises its failure."""

    def __init__(self, job: Job, file: ProgressFile | None, entry: run_log.LogEntry) -> None:
        self._job, self._file, self.entry = job, file, entry
        self.piece_counts = PieceCounts([row.count for row in job.rows])
        self.time_estimate = TimeEstimate(self.piece_counts)
        self.stage = Stage.UNTOUCHED
        self.origins: dict[str, AxisOrigin] = {}
        self.outputs_relied_on: list[str] = []
        """Those that were on at its last start and that it does not switch itself, such as a spindle."""
        self.has_begun = False
        self.last_counted: int | None = None
        self.tool_row: int | None = None
        """Where the tool that is fitted was asked for."""
        self.is_requested = False
        """The start input has asked for the piece in hand."""
        self._running_since_s: float | None = None

    @property
    def done(self) -> int:
        return self.piece_counts.done_between(0, self.piece_counts.pieces)

    @property
    def row(self) -> int:
        return self.piece_counts.row_of(self.piece_counts.piece)

    @property
    def piece_in_row(self) -> int:
        return self.piece_counts.piece - self.piece_counts.first_of(self.row)

    @property
    def piece_text(self) -> str:
        if self.piece_counts.is_at_end:
            return "the end"
        row = self._job.rows[self.row]
        title = row_title(self.row + 1, row.label)
        return f"{title}, piece {self.piece_in_row + 1} of {row.count}" if row.count > 1 else title

    def places(self, plan: Plan, starts: Places) -> Places:
        """Where the axes belong, for the piece in hand."""
        places = plan.places_at(self.row, self.piece_in_row, starts)
        if self.stage is Stage.AWAITS_COUNT:
            advance(places, plan.cycle)
        return places

    def take_over(self, progress: JobProgress) -> None:
        self.piece_counts.spans, self.piece_counts.piece = list(progress.done), progress.piece
        self.stage = Stage.BEGUN if progress.is_interrupted else Stage.UNTOUCHED
        self.origins, self.has_begun = progress.origins, True
        self.outputs_relied_on = progress.outputs_relied_on

    def begin(self, origins: dict[str, AxisOrigin]) -> None:
        self.origins, self.has_begun, self._running_since_s = origins, True, time.monotonic()
        self.entry.started = self.entry.started or run_log.time_text(time.time())
        self.entry.outcome, self.entry.done = "interrupted", self.done
        run_log.add(self.entry)
        self._save()

    def count(self) -> None:
        piece = self.last_counted = self.piece_counts.piece
        self.piece_counts.count()
        self.stage, self.is_requested = Stage.UNTOUCHED, False
        self.entry.made += 1
        if self._running_since_s is None:
            self._save()
        elif self._file:
            self._file.add(piece)

    async def reach_disk(self, permit: Permit) -> None:
        if self._file:
            await self._file.reach_disk(permit)

    def go_to(self, piece: int) -> None:
        self.piece_counts.piece, self.stage, self.is_requested = piece, Stage.UNTOUCHED, False
        if self.has_begun:
            self._save()

    def end(self, outcome: str, fault: str) -> None:
        entry = self.entry
        if self.stage is Stage.AWAITS_COUNT and outcome != "paused":
            self.stage = Stage.BEGUN
        if self._running_since_s is None:
            return
        entry.running_s = round(entry.running_s + time.monotonic() - self._running_since_s, 1)
        entry.outcome, entry.ended, entry.done = outcome, run_log.time_text(time.time()), self.done
        entry.stops += int(outcome == "stopped")
        if fault:
            entry.faults, entry.last_fault = entry.faults + 1, fault
        self._running_since_s = None
        run_log.add(entry)
        self._save()

    def _save(self) -> None:
        if self._file:
            since_s = self._running_since_s
            progress = JobProgress(
                format=FORMAT,
                job=self._file.fingerprint,
                pieces=self.piece_counts.pieces,
                done=self.piece_counts.spans,
                piece=self.piece_counts.piece,
                is_interrupted=self.stage is not Stage.UNTOUCHED,
                is_running=since_s is not None,
                running_since_s=None if since_s is None else time.time() - (time.monotonic() - since_s),
                origins=self.origins,
                outputs_relied_on=self.outputs_relied_on,
                entry=self.entry,
            )
            self._file.write(progress)
