"""A workspace's file on disk. It is saved after every change, but never over someone else's edit."""

import time
import tomllib
from collections import deque
from pathlib import Path

from ...base.errors import FileError
from ...base.files.saving import require_writable, write_atomically
from ...base.files.textfiles import read_text
from ...base.files.toml_editing import updated
from ...base.folders import data_folder, data_path
from ...base.log import log
from ...base.names import numbered
from .config import MachineConfig
from .workspace_format import FORMAT, dump, parse

_UNTITLED = "workspaces"
_MOST_EARLIER = 100


class WorkspaceFile:
    """Its methods are for the disk's thread."""

    def __init__(self, path: Path | None) -> None:
        """With no path it goes into the data folder, so that a set-up that was never named is still kept."""
        self._is_untitled = path is None
        self.path = (path or data_path(_UNTITLED, f"Workspace {time.strftime('%Y-%m-%d')}.toml")).absolute()
        self._on_disk: str | None = None
        self._saved = dump(MachineConfig())
        self._earlier: deque[tuple[str, str]] = deque(maxlen=_MOST_EARLIER)
        """Plain and commented texts that it had before, so that Undo puts comments back where they were."""

    @property
    def is_written(self) -> bool:
        return self._on_disk is not None

    def load(self) -> MachineConfig:
        text = read_text(self.path)
        config = parse(text.content, self.path.name)
        if text.guessed:
            log.warning("%s does not say how its accents are coded. Check them in the names.", self.path.name)
        self._on_disk, self._saved = text.content, dump(config)
        return config

    def save_changes(self, config: MachineConfig) -> None:
        if dump(config) == self._saved:
            return
        if self._is_untitled and not self.is_written:
            paths = (data_folder(_UNTITLED) / f"{name}.toml" for name in numbered(self.path.stem))
            self.path = next(path for path in paths if not path.exists())
        if self.path.exists() and read_text(self.path).content != self._on_disk:
            raise FileError(
                f"{self.path.name} was changed by another program, so your change is not saved.",
                "Use Save workspace as, or open the file again.",
            )
        require_writable(self.path)
        if self._on_disk and (version := tomllib.loads(self._on_disk)["format"]) < FORMAT:
            # An earlier Stepdeck cannot open the new format, so this copy is kept for good.
            names = (f"{name}.bak" for name in numbered(f"{self.path.name}.format-{version}"))
            copy = next(each for each in map(self.path.with_name, names) if not each.exists())
            write_atomically(copy, self.path.read_bytes())
        self.overwrite(config, self)

    def overwrite(self, config: MachineConfig, like: "WorkspaceFile | None" = None) -> None:
        """In the comments and layout of `like`."""
        plain = dump(config)
        text = plain
        if like and like._on_disk:
            like._earlier.append((like._saved, like._on_disk))
            text = updated(dict(like._earlier).get(plain, like._on_disk), plain, ("positions", "work_zeros"))
        write_atomically(self.path, text.encode(), keep_previous=True)
        self._on_disk, self._saved = text, plain
