"""What the panel remembers for one user, whichever machine it runs."""

import contextlib
from pathlib import Path
from typing import Literal

import msgspec

from .errors import FileError
from .files import disk
from .files.saving import write_atomically
from .files.textfiles import read_text
from .folders import data_folder
from .log import log

DEMO = "demo"
"""Stands for the demo where a workspace's path would."""
_MOST_RECENT = 8


class Preferences(msgspec.Struct):
    format: int = 1
    theme: str = "system"
    display_unit: Literal["", "mm", "in", "fraction"] = ""
    last_workspace: str = ""
    recent_workspaces: list[str] = []
    trusted_files: list[str] = []
    """Libraries that the user has had loaded, by connecting a device that names them."""
    has_read_safety_notice: bool = False
    window_geometry: bytes = b""
    dock_layout: bytes = b""
    next_key: str = "F9"
    """The key that is a job's Start and Next, as Qt names it. A foot switch may send another."""
    unfinished_job: str = ""
    """The file of a job that was begun. It is offered at the next start."""
    pendant: dict[str, str] = {}

    @classmethod
    def load(cls) -> "Preferences":
        """It waits for the disk, so it is for the start of the program."""
        return disk.submit(cls._read).result()

    @classmethod
    def _read(cls) -> "Preferences":
        path = _path()
        if not path.exists():
            return cls()
        try:
            return msgspec.json.decode(read_text(path).content, type=cls)
        except (FileError, msgspec.MsgspecError) as error:
            kept = path.with_suffix(".damaged")
            with contextlib.suppress(OSError):
                path.replace(kept)
            log.warning("The preferences could not be read (%s). They are kept as %s.", error, kept)
            return cls()

    def save(self) -> None:
        data = msgspec.json.format(msgspec.json.encode(self))
        disk.later(lambda: write_atomically(_path(), data))

    def remember(self, workspace: str, *, as_recent: bool) -> None:
        self.last_workspace = workspace
        if as_recent:
            others = [each for each in self.recent_workspaces if each != workspace]
            self.recent_workspaces = [workspace, *others][:_MOST_RECENT]
        self.save()


def _path() -> Path:
    return data_folder() / "preferences.json"
