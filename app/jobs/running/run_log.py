"""What has been run: a file for each month in the data folder. A run's last line there is its entry."""

import contextlib
import csv
import io
import uuid
from datetime import datetime
from pathlib import Path

import msgspec

from ...base.files import disk
from ...base.files.saving import write_atomically
from ...base.files.spreadsheets import as_text, cell_separator
from ...base.folders import data_folder
from ...base.log import log

_HEADER = ("Job", "File", "Workspace", "Started", "Ended", "Running (s)", "Outcome", "Made", "Done", "Pieces")
_HEADER_END = ("Stops", "Faults", "Last fault", "Dry run")


def time_text(timestamp_s: float) -> str:
    return datetime.fromtimestamp(timestamp_s).isoformat(" ", "seconds")


class LogEntry(msgspec.Struct, kw_only=True):
    format: int = 1
    id: str = msgspec.field(default_factory=lambda: uuid.uuid4().hex)
    job: str
    file: str = ""
    workspace: str = ""
    started: str = ""
    ended: str = ""
    running_s: float = 0.0
    outcome: str = "interrupted"
    """It becomes finished, paused, stopped or fault. A run that is killed stays as it began."""
    made: int = 0
    """These were counted in this run. `done` also has those of the runs that it resumed."""
    done: int = 0
    pieces: int
    stops: int = 0
    faults: int = 0
    last_fault: str = ""
    is_dry: bool = False


def add(entry: LogEntry) -> None:
    """A log that cannot be written stops no work."""
    month = "".join(filter(str.isdigit, entry.started[:7]))
    line = msgspec.json.encode(entry)
    disk.later(lambda: _append(month, line))


def _append(month: str, line: bytes) -> None:
    try:
        with (data_folder("runs") / f"{month}.jsonl").open("ab") as file:
            file.write(b"\n" + line)  # on a line of its own, even after a torn one
    except OSError as error:
        log.warning("The run could not be added to the log: %s.", error.strerror)


def entries() -> list[LogEntry]:
    """The oldest first. Like `csv_text` and `export`, it blocks its thread."""
    return disk.submit(_read_entries).result()


def _read_entries() -> list[LogEntry]:
    found: dict[str, LogEntry] = {}
    for path in sorted(data_folder("runs").glob("*.jsonl")):
        with contextlib.suppress(OSError), path.open("rb") as file:
            for line in file:
                with contextlib.suppress(msgspec.MsgspecError, UnicodeError):
                    entry = msgspec.json.decode(line.strip(b"\0\r\n"), type=LogEntry)
                    found[entry.id] = entry
    return list(found.values())


def csv_text(decimal_mark: str = ".") -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=cell_separator(decimal_mark))
    writer.writerow(_HEADER + _HEADER_END)
    for each in entries():
        cells = [each.job, each.file, each.workspace, each.started, each.ended, round(each.running_s)]
        cells += [each.outcome, each.made, each.done, each.pieces, each.stops, each.faults, each.last_fault]
        cells.append("yes" if each.is_dry else "no")
        writer.writerow(as_text(cell) if isinstance(cell, str) else cell for cell in cells)
    return text.getvalue()


def export(path: Path, decimal_mark: str = ".") -> None:
    data = csv_text(decimal_mark).encode("utf-8-sig")
    disk.submit(lambda: write_atomically(path, data)).result()
