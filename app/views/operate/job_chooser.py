"""What the job panel offers while no job is open."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QWidget

from ...machine.machine import Machine
from ...machine.workspace import operate_screen
from ..shell.job_commands import KINDS, JobCommands
from ..widgets.controls import column
from ..widgets.fitted_text import FittedLabel
from ..widgets.theme import GAP_PX, GRID_PX
from .keys import Key, key_row
from .pager import Pager


def _heading(text: str) -> FittedLabel:
    heading = FittedLabel(18, bold=True)
    heading.show_text(text)
    heading.setFixedHeight(4 * GRID_PX)
    return heading


class JobChooser(QWidget):
    def __init__(self, machine: Machine, jobs: JobCommands) -> None:
        super().__init__()
        self._machine, self._jobs = machine, jobs
        self._paths: list[Path] = []
        keys = [
            Key(title, tip, partial(jobs.make, kind), icon=icon) for kind, (title, icon, tip) in KINDS.items()
        ]
        keys.append(Key("Open", "Open a job file", jobs.choose, name="Open a job", icon="folder"))
        for key in keys:
            key.setMaximumHeight(12 * GRID_PX)
        grid = key_row(keys, 15)
        self.offered = Pager("jobs", QSize(21 * GRID_PX, 7 * GRID_PX))
        self.offered.blank.show_text("Everyday jobs can be kept here: see View, What Operate shows.", "muted")
        parts = _heading("Make or open a job"), grid, _heading("This machine's jobs"), self.offered
        self.setLayout(column(*parts, gap_px=GAP_PX, grow={grid: 1, self.offered: 2}))

    def refresh(self) -> None:
        if (paths := operate_screen.offered_jobs(self._machine)) != self._paths:
            self._paths = paths
            self.offered.set_tiles(list(map(self._key, paths)))

    def _key(self, path: Path) -> Key:
        opening = partial(self._jobs.job.open, path)
        return Key(path.stem, str(path), opening, name=f"Open {path.stem}", most_px=17)
