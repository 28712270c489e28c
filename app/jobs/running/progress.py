"""How far a job has got, in the data folder, so that it survives a kill or a power cut.

The file's first line is the whole state, and is written atomically. Each piece that is counted after that
adds a line with its number. The disk's thread does the writing, and catches up while the axes travel.
A finished run's file stays, so that a program which still has the job open learns that it was finished.
"""

import contextlib
import hashlib
import os
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

import msgspec

from ...base.errors import FileError
from ...base.files import disk
from ...base.files.saving import once_released, write_atomically
from ...base.files.textfiles import decode
from ...base.folders import data_folder
from ...base.log import log
from ...machine.safety.gate import Permit
from ..format import job_file
from ..format.job import MOST_FILE_BYTES, Job
from . import run_log
from .origins import AxisOrigin
from .piece_counts import PieceCounts, Span

FORMAT = 1
_UNREADABLE = (FileError, OSError, msgspec.MsgspecError, ValueError)


class JobProgress(msgspec.Struct, kw_only=True):
    format: int
    job: str
    """It is the job's fingerprint."""
    pieces: int
    done: list[Span]
    piece: int
    is_interrupted: bool
    """The piece in hand may have been begun."""
    is_running: bool
    running_since_s: float | None = None
    """The running that `entry` does not count yet began at this time by the wall clock."""
    origins: dict[str, AxisOrigin] = msgspec.field(name="bearings")
    outputs_relied_on: list[str] = []
    entry: run_log.LogEntry

    @property
    def is_finished(self) -> bool:
        return self.entry.outcome == "finished" and self.piece == self.pieces


class Offer(NamedTuple):
    """A run as its file has it."""

    progress: JobProgress
    is_same_job: bool
    """If not, it cannot be resumed."""
    text: str
    data: bytes


def carry_over(old_workspace: Path, new_workspace: Path) -> None:
    """On the disk's thread. A workspace that gets another file takes the progress of all its jobs along."""
    for path in list(data_folder("progress").glob("*.jsonl")):
        with contextlib.suppress(*_UNREADABLE):
            progress = _parse(data := path.read_bytes(), path)
            job_path = Path(progress.entry.file) if progress.entry.file else None
            if path.name == _name_of(job_path, old_workspace, progress.job):
                write_atomically(path.with_name(_name_of(job_path, new_workspace, progress.job)), data)


def _name_of(job_path: Path | None, workspace: Path | None, fingerprint: str) -> str:
    names = [os.path.normcase(path.resolve()) if path else "" for path in (job_path, workspace)]
    key = "\n".join(names if job_path else [fingerprint, *names])
    return f"{hashlib.sha256(key.encode(errors='replace')).hexdigest()[:24]}.jsonl"


class ProgressFile:
    """One for each job file on each workspace. Making one, and `offer`, block their thread."""

    def __init__(self, job: Job, job_path: Path | None, workspace: Path | None) -> None:
        self.fingerprint = job_file.fingerprint(job)
        self._job_path, self._name = job_path, _name_of(job_path, workspace, self.fingerprint)
        self._last_write: Future[None] | None = None
        # The rest belongs to the disk's thread.
        self._known: bytes | None = None
        """The file as this program last read or wrote it. Anything else there is another program's."""
        self._file: BinaryIO | None = None
        self._failure: FileError | None = None

    @property
    def path(self) -> Path:
        return data_folder("progress") / self._name

    def offer(self) -> Offer | None:
        """The earlier run, if it did not finish."""
        try:
            offer = disk.submit(self._offer).result()
        except _UNREADABLE as error:
            log.warning("The job's saved progress cannot be read, so it cannot be resumed. %s", error)
            offer = None
        self._known = offer.data if offer else b""
        return None if offer and offer.progress.is_finished else offer

    def look_again(self, has_begun: bool) -> Future[Offer | None]:
        """What another program has written meanwhile. A whole run is no news to one that has not begun."""

        def look() -> Offer | None:
            other = self._other_run()
            return None if other and other.progress.is_finished and not has_begun else other

        return disk.submit(look)

    def accept(self, other: Offer) -> None:
        """Until this is called, the other program's progress is not written over."""
        disk.later(lambda: setattr(self, "_known", other.data))

    def move_to(self, workspace: Path | None) -> None:
        """Go on under the workspace's new name, also in the middle of a run."""

        def move() -> None:
            old, self._name = self.path, _name_of(self._job_path, workspace, self.fingerprint)
            if self._file:
                self._begin(old.read_bytes())

        self._write_while_running(move)

    def write(self, progress: JobProgress) -> None:
        line = msgspec.json.encode(progress) + b"\n"
        if progress.is_running:
            self._write_while_running(partial(self._begin, line))
        else:
            self._write_at_rest(partial(self._replace, line))

    def add(self, piece: int) -> None:
        self._write_while_running(partial(self._append, b"%d\n" % piece))

    async def reach_disk(self, permit: Permit) -> None:
        """Call it before the next piece is worked on, or a power cut could have two pieces done twice.

        Raises FileError if anything since the run began or resumed could not be saved.
        """
        if self._last_write:
            await permit.wait_for(self._last_write)

    def remove(self) -> None:
        self._write_at_rest(lambda: once_released(lambda: self.path.unlink(missing_ok=True)))

    def close(self) -> None:
        disk.later(self._close)

    def _write_while_running(self, write: Callable[[], None]) -> None:
        def attempt() -> None:
            if not self._failure:  # a line after one that is missing would damage the file
                self._failure = _failure_of(write)
            if self._failure:
                raise self._failure

        self._last_write = disk.submit(attempt)

    def _write_at_rest(self, write: Callable[[], None]) -> None:
        def attempt() -> None:
            self._close()
            self._failure = None
            if failure := _failure_of(write):
                log.error("%s", failure)

        disk.later(attempt)

    # On the disk's thread

    def _offer(self, unless: bytes | None = None) -> Offer | None:
        """A file that holds exactly `unless` is not parsed, and offers nothing."""
        if not self.path.exists():
            return None
        data = once_released(self.path.read_bytes) if self.path.stat().st_size <= MOST_FILE_BYTES else b""
        if data == unless:
            return None
        progress = _parse(data, self.path)
        is_same, entry = progress.job == self.fingerprint, progress.entry
        text = f"The run of {entry.started[:16]} got to {entry.done} of {progress.pieces}."
        return Offer(progress, is_same, text if is_same else f"{text} The job has changed since.", data)

    def _other_run(self) -> Offer | None:
        """A file that has gone or is damaged tells nothing, so what this program knows still holds."""
        with contextlib.suppress(*_UNREADABLE):
            if self._known is not None:
                return self._offer(unless=self._known)
        return None

    def _replace(self, line: bytes) -> None:
        if not self._other_run():
            self._known = None
            write_atomically(self.path, line)
            self._known = line

    def _begin(self, line: bytes) -> None:
        self._close()
        self._known = None  # While it runs, this program holds the ports, and no other can run the job.
        write_atomically(self.path, line)
        self._file = once_released(lambda: self.path.open("ab", buffering=0))

    def _append(self, line: bytes) -> None:
        if self._file:
            if self._file.write(line) < len(line):
                raise OSError(0, "the disk is full")
            os.fsync(self._file.fileno())

    def _close(self) -> None:
        if self._file:
            with contextlib.suppress(OSError):
                self._file.close()
        self._file = None


def _failure_of(write: Callable[[], None]) -> FileError | None:
    try:
        write()
    except FileError as error:
        return error
    except OSError as error:
        return FileError(f"The job's progress cannot be saved: {error.strerror}.", "Mend that, then resume.")
    return None


def _parse(data: bytes, path: Path) -> JobProgress:
    first, *counted = decode(data.rstrip(b"\0"), path.name, MOST_FILE_BYTES).content.split("\n")
    progress = msgspec.json.decode(first, type=JobProgress)
    ends = [0, *(end for span in progress.done for end in span), progress.pieces]
    starts = [origin.start for origin in progress.origins.values()]
    if progress.format != FORMAT:
        raise ValueError(f"It has format {progress.format}.")
    if (
        ends != sorted(ends)
        or not 0 <= progress.piece <= progress.pieces
        or any(s and s[1] < 1 for s in starts)
    ):
        raise ValueError("It is damaged.")
    piece_counts, entry = PieceCounts([progress.pieces], progress.done, progress.piece), progress.entry
    lines = [line.strip() for line in counted]
    for index, line in enumerate(lines, start=1):
        if line != str(piece_counts.piece) or piece_counts.is_at_end:
            if line and index < len(lines):  # only the last can have been torn
                raise ValueError("It is damaged.")
            continue
        piece_counts.count()
        entry.made += 1
    progress.done, progress.piece = piece_counts.spans, piece_counts.piece
    entry.done = piece_counts.done_between(0, piece_counts.pieces)
    if progress.is_running:
        progress.is_interrupted = not piece_counts.is_at_end
        last_written_s = path.stat().st_mtime
        entry.ended = run_log.time_text(last_written_s)
        if progress.running_since_s is not None:
            entry.running_s = round(entry.running_s + max(last_written_s - progress.running_since_s, 0), 1)
    return progress
