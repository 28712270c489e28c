"""Files that come from outside the window: dropped on it, or opened from a file manager."""

import contextlib
import os
import re
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QFileSystemWatcher, QLockFile, QObject, Qt
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QWidget

from ...base.errors import FileError
from ...base.files import disk
from ...base.files.saving import write_atomically
from ...base.files.textfiles import read_text
from ...base.folders import data_folder, data_path
from ..widgets.dialogs import open_dialogs
from ..widgets.tasks import run_reporting, spawn, unless_deleted

_DEVICES = re.compile(r"""^[\s\["']*devices\b""", re.MULTILINE)
_JOB_KEY = re.compile(r"""^[\s\["']*(next|unit|cycle|rows)\b""", re.MULTILINE)
_HANDING_OVER_S = 5
_HEAD_CHARACTERS = 200_000


def is_job(path: Path) -> bool:
    """The file is not parsed, so that a job with a mistake in it is still taken for a job."""
    from ...jobs.format.job import MOST_FILE_BYTES

    try:
        text = read_text(path, MOST_FILE_BYTES).content[:_HEAD_CHARACTERS]
    except FileError:  # opening it as a workspace will say why
        return False
    return bool(_JOB_KEY.search(text)) and not _DEVICES.search(text)


class FileDrop(QObject):
    """Opens a .toml file that is dropped anywhere on the window."""

    def __init__(self, window: QWidget, open_file: Callable[[Path], object]) -> None:
        super().__init__(window)
        self._window, self._open_file = window, open_file
        window.setAcceptDrops(True)
        window.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QDropEvent):  # drags are a kind of it
            return self._take(event)
        if event.type() == QEvent.Type.Show and watched.isWidgetType():
            # This filter comes ahead of the text fields, which would take the file's name as typing.
            self._window.windowHandle().installEventFilter(self)
        return False

    def _take(self, event: QDropEvent) -> bool:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls()]
        if len(paths) != 1 or paths[0].suffix.lower() != ".toml" or open_dialogs():
            return False
        event.setDropAction(Qt.DropAction.CopyAction)  # after a move, Explorer would delete the file
        event.accept()
        if event.type() == QEvent.Type.Drop:
            run_reporting(partial(self._open_file, paths[0]))
        return True


class Letterbox(QObject):
    """Takes the files that `hand_over` leaves. Where several panels run, the first has it."""

    def __init__(self, window: QWidget, open_file: Callable[[Path], object]) -> None:
        super().__init__(window)
        self._window, self._open_file = window, open_file
        self._lock = _letterbox_lock()
        if self._lock.tryLock(0):
            watcher = QFileSystemWatcher([str(_letterbox())], self)
            watcher.directoryChanged.connect(lambda: spawn(self._collect()))

    def close(self) -> None:
        self._lock.unlock()

    async def _collect(self) -> None:
        for path in await unless_deleted(self, disk.do(_take_notes)):
            self._window.setWindowState(self._window.windowState() & ~Qt.WindowState.WindowMinimized)
            self._window.activateWindow()
            run_reporting(partial(self._open_file, path))


def _take_notes() -> list[Path]:
    paths = []
    for note in data_path("letterbox").glob("*.open"):
        with contextlib.suppress(OSError):  # its sender has given up, or soon will
            path = Path(os.fsdecode(note.read_bytes()))
            note.unlink()
            paths.append(path)
    return paths


def hand_over(path: Path) -> bool:
    """True if a panel that is running took it. That one holds the ports, so a new one would be of no use."""
    lock = _letterbox_lock()
    if lock.tryLock(0) or lock.error() != QLockFile.LockError.LockFailedError:
        lock.unlock()
        return False
    note = _letterbox() / f"{os.getpid()}.open"
    write_atomically(note, os.fsencode(path.absolute()))
    deadline_s = time.monotonic() + _HANDING_OVER_S
    while note.exists() and time.monotonic() < deadline_s:
        time.sleep(0.05)
    with contextlib.suppress(FileNotFoundError):
        note.unlink()
        return False
    return True


def _letterbox() -> Path:
    return data_folder("letterbox")


def _letterbox_lock() -> QLockFile:
    lock = QLockFile(str(_letterbox() / "panel.lock"))
    lock.setStaleLockTime(0)  # it is stale only once its process has gone
    return lock
