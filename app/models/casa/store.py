"""Where a program's text is kept: its file, the recent files, the samples, and a copy against a crash.

The functions wait for the disk, so they are not for the event loop.
"""

import contextlib
import hashlib
import uuid
from concurrent.futures import Future
from functools import partial
from pathlib import Path

import msgspec
from PySide6.QtCore import QLockFile

from ...base.errors import FileError, StepdeckError
from ...base.files import disk
from ...base.files.saving import write_atomically
from ...base.files.textfiles import read_json
from ...base.folders import RESOURCES, data_folder, data_path
from ...base.log import log
from ...devices.casa.language.files import encode_source, read_source

MOST_RECENT = 8
_RECENT = "recent-programs.json"


class Source(msgspec.Struct, frozen=True):
    """Where the text in an editor came from."""

    title: str = "Untitled"
    file: str = ""
    encoding: str = "utf-8"
    modified_ns: int = 0

    @property
    def path(self) -> Path | None:
        return Path(self.file) if self.file else None


class ChangedElsewhereError(StepdeckError):
    pass


def _modified_ns(path: Path) -> int:
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return 0


def _source_at(path: Path, encoding: str) -> Source:
    return Source(path.name, str(path.resolve()), encoding, _modified_ns(path))


def open_program(path: Path) -> tuple[str, Source]:
    text = read_source(path)
    disk.later(partial(_remember, path))
    if text.guessed:
        log.warning(
            "%s names no encoding and was read as %s. Look over its accents.", path.name, text.encoding
        )
    return text.content, _source_at(path, text.encoding)


def open_sample(path: Path) -> tuple[str, Source]:
    return read_source(path).content, Source(path.stem)


def save_program(path: Path, text: str, encoding: str) -> Source:
    data, encoding = encode_source(text, encoding, path.name)
    write_atomically(path, data)
    _remember(path)
    return _source_at(path, encoding)


def save_unless_changed(source: Source, text: str) -> Source:
    if _modified_ns(path := Path(source.file)) not in (0, source.modified_ns):
        raise ChangedElsewhereError(f"{path.name} has been changed outside this editor since it was opened.")
    return save_program(path, text, source.encoding)


def export_program(path: Path, data: bytes, source: Source) -> None:
    if path.resolve() == source.path:
        raise FileError(f"Exporting over {path.name} would lose its comments.", "Choose another name.")
    write_atomically(path, data)


def samples() -> list[Path]:
    return sorted((RESOURCES / "programs").glob("*.txt"))


def recent_files() -> list[Path]:
    return [Path(name) for name in read_json(data_path(_RECENT), list[str]) or ()]


def _remember(path: Path) -> None:
    paths = list(dict.fromkeys([path.resolve(), *recent_files()]))[:MOST_RECENT]
    with contextlib.suppress(FileError, OSError, UnicodeError):  # The list is not worth failing a save for.
        write_atomically(data_folder() / _RECENT, msgspec.json.encode([str(each) for each in paths]))


class RecoveredText(msgspec.Struct, frozen=True):
    text: str
    source: Source


def _lock(file: Path) -> QLockFile | None:
    """It returns None while a running editor, in this process or another, holds the file."""
    lock = QLockFile(str(file.with_suffix(".lock")))
    lock.setStaleLockTime(0)
    return lock if lock.tryLock(0) else None


def abandoned_drafts(prefix: str = "") -> dict[Path, RecoveredText]:
    """What editors that never closed have left behind, newest first."""
    drafts = {}
    with contextlib.suppress(OSError):
        for file in sorted(data_folder("recovery").glob(f"{prefix}*.draft"), key=_modified_ns, reverse=True):
            if lock := _lock(file):
                if draft := read_json(file, RecoveredText):
                    drafts[file] = draft
                lock.unlock()
    return drafts


class Recovery:
    """One editor's copy of its unsaved text. Only the disk's thread touches the file and its lock."""

    def __init__(self, key: str) -> None:
        self._prefix = hashlib.sha256(key.encode()).hexdigest()[:16]
        self._held: tuple[Path, QLockFile | None] | None = None
        self._writing: Future[None] | None = None
        self._failing = False

    @property
    def is_writing(self) -> bool:
        return bool(self._writing and not self._writing.done())

    async def abandoned(self) -> dict[Path, RecoveredText]:
        return await disk.do(partial(abandoned_drafts, self._prefix))

    def adopt(self, file: Path) -> None:
        disk.later(partial(self._adopt, file))

    def keep(self, draft: RecoveredText) -> None:
        self._writing = disk.submit(partial(self._write, draft))

    def discard(self) -> None:
        disk.later(self._remove)

    def _adopt(self, file: Path) -> None:
        if not (self._held and self._held[0] == file):
            self._remove()
            self._held = (file, _lock(file))

    def _remove(self) -> None:
        if self._held:
            file, lock = self._held
            with contextlib.suppress(OSError):
                file.unlink()
            if lock:
                lock.unlock()
        self._held = None

    def _write(self, draft: RecoveredText) -> None:
        try:
            if not self._held:
                self._adopt(data_folder("recovery") / f"{self._prefix}-{uuid.uuid4().hex}.draft")
            assert self._held
            write_atomically(self._held[0], msgspec.json.encode(draft))
        except OSError as error:
            self._complain(f"{error.strerror}.")
        except (FileError, UnicodeError) as error:
            self._complain(error.cause if isinstance(error, FileError) else f"{error}.")
        else:
            self._failing = False

    def _complain(self, cause: str) -> None:
        if not self._failing:
            log.warning("Unsaved program text would be lost in a crash. %s Save it soon.", cause)
        self._failing = True
