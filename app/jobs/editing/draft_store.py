"""What the data folder keeps for making jobs: unfinished drafts, the forms behind jobs, and named cycles.

What touches a file blocks its thread. It is for the disk's thread, unless it says "on another thread".
"""

import contextlib
import re
import uuid
from collections.abc import Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from ...base.errors import FileError, InputError, StepdeckError
from ...base.files import disk
from ...base.files.saving import write_atomically
from ...base.files.textfiles import read_json
from ...base.folders import data_folder, data_path, documents_folder
from ...base.names import checked_name, numbered
from ..format import job_file
from ..format.job import Job
from .building import title_of
from .draft import Draft, Kind

_JOBS_FOLDER = "Stepdeck jobs"
_MOST_FORMS = 500
_MOST_NAME_CHARACTERS = 60
_NOT_IN_FILE_NAMES = re.compile(r'[\x00-\x1f<>:"/\\|?*]')
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


class Kept(msgspec.Struct):
    draft: Draft
    job_path: str = ""
    """The job file that it changes, if any."""


class Unfinished(NamedTuple):
    key: str
    title: str
    changed_s: float


class _DraftHead(msgspec.Struct):
    """What a title needs. Decoding the rows too would take long."""

    kind: Kind
    unit: str
    fields: dict[str, str] = {}


class _KeptHead(msgspec.Struct):
    draft: _DraftHead


def new_key() -> str:
    """For a draft among the unfinished."""
    return uuid.uuid4().hex


def unfinished_path(key: str) -> Path:
    return data_folder("jobs", "unfinished") / f"{key}.json"


def unfinished(most: int) -> list[Unfinished]:
    """The newest first. One that cannot be read is passed over, and hides no other."""
    found: list[Unfinished] = []
    for changed_s, path in _newest_first(data_folder("jobs", "unfinished")):
        if len(found) < most and (kept := read_json(path, _KeptHead)):
            title = title_of(Draft(kind=kept.draft.kind, unit=kept.draft.unit, fields=kept.draft.fields))
            found.append(Unfinished(path.stem, title, changed_s))
    return found


def take_up(key: str) -> Kept:
    """On another thread."""
    if not (kept := _fetch("unfinished", f"{key}.json")):
        raise FileError("That unfinished job can no longer be read.")
    return kept


def keep_unfinished(key: str, kept: Kept | None) -> None:
    """None takes it off the shelf."""
    if kept:
        _keep(kept, unfinished_path(key))
    else:
        with contextlib.suppress(OSError):
            unfinished_path(key).unlink(missing_ok=True)


def _newest_first(folder: Path) -> list[tuple[float, Path]]:
    found = []
    for path in folder.glob("*.json"):
        with contextlib.suppress(OSError):
            found.append((path.stat().st_mtime, path))
    return sorted(found, reverse=True)


def _keep(kept: Kept, path: Path) -> None:
    write_atomically(path, msgspec.json.encode(kept))


def _fetch(*parts: str) -> Kept | None:
    return disk.submit(lambda: read_json(data_path("jobs", *parts), Kept)).result()


def remember_form(draft: Draft, job: Job) -> None:
    """On another thread. A job file holds only places; this lets it open as the list or pattern it was."""
    disk.later(partial(_keep_form, draft, f"{job_file.fingerprint(job)}.json"))


def _keep_form(draft: Draft, name: str) -> None:
    with contextlib.suppress(FileError, OSError):  # A form is not worth failing a save for.
        _keep(Kept(draft), data_folder("jobs", "forms") / name)
        _keep(Kept(replace(draft, rows=())), data_folder("jobs") / f"last-{draft.kind}.json")
        for _, old in _newest_first(data_folder("jobs", "forms"))[_MOST_FORMS:]:
            old.unlink()


def form_of(job: Job) -> Draft | None:
    """On another thread."""
    return kept.draft if (kept := _fetch("forms", f"{job_file.fingerprint(job)}.json")) else None


def last_form(kind: Kind) -> Draft | None:
    """On another thread."""
    return kept.draft if (kept := _fetch(f"last-{kind}.json")) else None


def file_name(name: str) -> str:
    stem = _NOT_IN_FILE_NAMES.sub("-", name)[:_MOST_NAME_CHARACTERS].strip(" .") or "Job"
    return f"_{stem}" if _WINDOWS_DEVICES.match(stem) else stem


def free_job_path(name: str) -> Path:
    """On another thread. For a job that was given no place, in the folder where file dialogs start."""
    folder = documents_folder() / _JOBS_FOLDER
    try:
        folder.mkdir(exist_ok=True)
    except OSError:
        folder = data_folder("jobs")
    paths = (folder / f"{stem}.toml" for stem in numbered(file_name(name)))
    return next(path for path in paths if not path.exists())


def is_named_for(path: Path, name: str) -> bool:
    """Whether `free_job_path` could have given it for that name."""
    return path.parent.name == _JOBS_FOLDER and path.stem.startswith(file_name(name))


def cycle_names() -> list[str]:
    return sorted((path.stem for path in data_folder("jobs", "cycles").glob("*.toml")), key=str.casefold)


def saved_cycles() -> dict[str, Job | StepdeckError]:
    """By name. One that cannot be read is listed with why, so that it can be replaced or forgotten."""
    cycles: dict[str, Job | StepdeckError] = {}
    for name in cycle_names():
        try:
            cycles[name] = load_cycle(name)
        except StepdeckError as error:
            cycles[name] = error
    return cycles


def lent_cycles(paths: Sequence[Path]) -> dict[str, Job]:
    """On another thread. By title, those of the machine's own jobs that have a cycle."""
    lent = {}
    for path in paths:
        with contextlib.suppress(StepdeckError, OSError):  # Opening it says what is wrong.
            if (job := _without_rows(path, path.stat().st_mtime_ns)).cycle:
                lent[f"As in {path.stem}"] = job
    return lent


@lru_cache(maxsize=64)
def _without_rows(path: Path, _changed_ns: int) -> Job:
    return replace(job_file.load(path), rows=())


def checked_cycle_name(name: str) -> str:
    return checked_name(name, "A cycle", _MOST_NAME_CHARACTERS)


def save_cycle(name: str, job: Job) -> None:
    """On another thread. As a job without rows."""
    if not (job.before or job.cycle or job.after):
        raise InputError("There are no steps to save.", "Add one first.")
    name = checked_cycle_name(name)
    job_file.save(replace(job, name=name, rows=()), _cycle_path(name))


def load_cycle(name: str) -> Job:
    return job_file.load(_cycle_path(name))


def forget_cycle(name: str) -> None:
    """It stays in the folder as NAME.toml.bak."""
    path = _cycle_path(name)
    try:
        path.replace(path.with_name(f"{path.name}.bak"))
    except OSError as error:
        raise FileError(f"Cannot remove {path}: {error.strerror}.") from error


def _cycle_path(name: str) -> Path:
    return data_folder("jobs", "cycles") / f"{file_name(name)}.toml"
