"""How far a job has got, in the data folder, so that it survives a kill or a power cut.

The file's first line is the whole state, and is written atomically. Each piece that is counted after that
adds a line with its number, which takes microseconds; the disk catches up while the axes travel.
"""

import concurrent.futures
import contextlib
import hashlib
import os
from pathlib import Path
from typing import BinaryIO, NamedTuple

import msgspec

from app.base.errors import FileError
from app.base.folders import data_folder
from app.base.log import log
from app.base.saving import once_released, write_atomically
from app.base.textfiles import decode
from app.base.waiting import wait_for
from app.jobs import job_file, run_log
from app.jobs.bearings import Bearing
from app.jobs.job import MOST_FILE_BYTES, Job
from app.jobs.ledger import Ledger, Span

FORMAT = 1
_PROMPT_DISK_S = 0.02
_DISK = concurrent.futures.ThreadPoolExecutor(1, "progress")


class Progress(msgspec.Struct, kw_only=True):
    format: int
    job: str
    """Its fingerprint."""
    pieces: int
    done: list[Span]
    piece: int
    is_interrupted: bool
    """The piece in hand may have been begun."""
    is_running: bool
    running_since_s: float | None = None
    """By the wall clock: when the running began that `entry` does not count yet."""
    bearings: dict[str, Bearing]
    entry: run_log.Entry


class Offer(NamedTuple):
    """An earlier run that did not finish."""

    progress: Progress
    is_same_job: bool
    """If not, it cannot be resumed."""
    text: str


def fingerprint(job: Job) -> str:
    """Comments and layout make no difference to it."""
    return hashlib.sha256(job_file.dump(job).encode(errors="replace")).hexdigest()


class ProgressFile:
    """One for each job file on each workspace. Methods that write raise FileError."""

    def __init__(self, job: Job, job_path: Path | None, workspace: Path | None) -> None:
        self.fingerprint = fingerprint(job)
        names = [os.path.normcase(path.resolve()) if path else "" for path in (job_path, workspace)]
        key = "\n".join(names if job_path else [self.fingerprint, *names])
        self._name = f"{hashlib.sha256(key.encode(errors='replace')).hexdigest()[:24]}.jsonl"
        self._file: BinaryIO | None = None
        self._syncing: concurrent.futures.Future[None] | None = None

    @property
    def path(self) -> Path:
        return data_folder("progress") / self._name

    def offer(self) -> Offer | None:
        try:
            if not self.path.exists():
                return None
            progress = _read(self.path)
        except (FileError, OSError, msgspec.MsgspecError, ValueError) as error:
            log.warning("The job's saved progress cannot be read, so it cannot be resumed. %s", error)
            return None
        is_same = progress.job == self.fingerprint
        entry = progress.entry
        text = f"The run of {entry.started[:16]} got to {entry.done} of {progress.pieces}."
        return Offer(progress, is_same, text if is_same else f"{text} The job has changed since.")

    def write(self, progress: Progress) -> None:
        self.close()
        try:
            write_atomically(self.path, msgspec.json.encode(progress) + b"\n")
            if progress.is_running:
                self._file = once_released(lambda: self.path.open("ab", buffering=0))
        except OSError as error:
            raise _unsaved(error) from error

    def add(self, piece: int) -> None:
        if self._file:
            try:
                line = b"%d\n" % piece
                if self._file.write(line) < len(line):
                    raise OSError(0, "the disk is full")
            except OSError as error:
                raise _unsaved(error) from error
            self._syncing = _DISK.submit(os.fsync, self._file.fileno())

    async def reach_disk(self) -> None:
        """Before the next piece is worked on, or a power cut could have two pieces done twice."""
        if syncing := self._syncing:
            try:
                if concurrent.futures.wait([syncing], _PROMPT_DISK_S).not_done:
                    await wait_for(syncing)
                syncing.result()
            except OSError as error:
                raise _unsaved(error) from error

    def remove(self) -> None:
        self.close()
        try:
            once_released(lambda: self.path.unlink(missing_ok=True))
        except OSError as error:
            raise _unsaved(error) from error

    def close(self) -> None:
        if self._syncing:
            concurrent.futures.wait([self._syncing])
        if self._file:
            with contextlib.suppress(OSError):
                self._file.close()
        self._file = self._syncing = None


def _unsaved(error: OSError) -> FileError:
    return FileError(f"The job's progress cannot be saved: {error.strerror}.", "Mend that, then resume.")


def _read(path: Path) -> Progress:
    data = path.read_bytes() if path.stat().st_size <= MOST_FILE_BYTES else b""
    first, *counted = decode(data.rstrip(b"\0"), path.name, MOST_FILE_BYTES).content.split("\n")
    progress = msgspec.json.decode(first, type=Progress)
    ends = [0, *(end for span in progress.done for end in span), progress.pieces]
    starts = [bearing.start for bearing in progress.bearings.values()]
    if progress.format != FORMAT:
        raise ValueError(f"It has format {progress.format}.")
    if (
        ends != sorted(ends)
        or not 0 <= progress.piece <= progress.pieces
        or any(s and s[1] < 1 for s in starts)
    ):
        raise ValueError("It is damaged.")
    ledger, entry = Ledger([progress.pieces], progress.done, progress.piece), progress.entry
    lines = [line.strip() for line in counted]
    for index, line in enumerate(lines, start=1):
        if line != str(ledger.piece) or ledger.is_at_end:
            if line and index < len(lines):  # only the last can have been torn
                raise ValueError("It is damaged.")
            continue
        ledger.count()
        entry.made += 1
    progress.done, progress.piece = ledger.spans, ledger.piece
    entry.done = ledger.done_between(0, ledger.pieces)
    if progress.is_running:
        progress.is_interrupted = not ledger.is_at_end
        last_written_s = path.stat().st_mtime
        entry.ended = run_log.time_text(last_written_s)
        if progress.running_since_s is not None:
            entry.running_s = round(entry.running_s + max(last_written_s - progress.running_since_s, 0), 1)
    return progress
