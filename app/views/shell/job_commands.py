"""The Job menu, and the commands of it that need a dialog or the editor."""

import asyncio
from collections.abc import Callable, Coroutine
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QLocale
from PySide6.QtWidgets import QMenu, QWidget

from ...base.errors import obstacle_to
from ...base.log import DONE, log
from ...base.messages import Code
from ...machine.machine import Machine
from ...machine.workspace import operate_screen
from ...models.plain import caption
from ...session.open_job import OpenJob
from ..input.next_key import NextKey
from ..widgets.dialogs import choose_file
from ..widgets.menus import add_action, add_switch, fill_on_show, set_action_unavailable

if TYPE_CHECKING:
    from ...jobs.editing.draft import Kind
    from ...jobs.running.run import Run

JOB_FILES = "Jobs (*.toml)"
KINDS: "dict[Kind, tuple[str, str, str]]" = {
    "cuts": ("Cut list", "list", "Type or paste lengths, for a stop or a pusher"),
    "divisions": ("Divisions", "dial", "Divide a turn or an arc"),
    "holes": ("Holes", "grid", "A circle, line or grid of holes; or import them"),
    "rows": ("Teach", "target", "Jog to each place, and add it to the job"),
}
"""Each kind of job that can be made has a title, an icon and a tip."""
STEP_TIP = "Each step waits for Next"
DRY_RUN_TIP = "Go to every place, but skip the cycle, switch no output and count nothing"
_SPEED_PERCENTS = (100, 75, 50, 25, 10)


class JobNews(Code):
    SPEED = "From the next move on, the job runs at {percent} % of its speed."


class JobCommands:
    def __init__(
        self,
        window: QWidget,
        machine: Machine,
        job: OpenJob,
        next_key: NextKey,
        show_editor: "Callable[[Kind | Path], Coroutine[object, object, None]]",
    ) -> None:
        """`show_editor` takes a key of KINDS, or the path of a job."""
        self.job, self.next_key = job, next_key
        self._window, self._machine, self._show_editor = window, machine, show_editor

    async def choose(self) -> None:
        self.job.require_free()
        if path := await choose_file(self._window, "Open a job", JOB_FILES):
            await self.job.open(path)

    def make(self, kind: "Kind") -> asyncio.Task[None]:
        return self.job.begin_opening(self._show_editor(kind))

    def edit(self) -> asyncio.Task[None] | None:
        path = self.job.control.run.path
        return self.job.begin_opening(self._show_editor(path)) if path else None

    async def start_over(self) -> None:
        await self.job.control.start_over()

    def switch_single_step(self) -> None:
        run = self.job.control.run
        run.single_step = not run.single_step

    async def export_log(self) -> None:
        from ...jobs.running import run_log

        if path := await choose_file(self._window, "Export the run log", "CSV (*.csv)", save_as="Runs.csv"):
            await asyncio.to_thread(run_log.export, path, QLocale.system().decimalPoint())
            log.log(DONE, "Saved the run log as %s.", path)

    def fill_menu(self, menu: QMenu) -> None:
        new = menu.addMenu("&New")
        for kind, (title, _, tip) in KINDS.items():
            add_action(new, f"{title}…", tip, partial(self.make, kind))
        add_action(menu, "&Open a job…", "Nothing moves until you press Start", self.choose)
        for path in operate_screen.offered_jobs(self._machine):
            add_action(menu, caption(f"Open {path.stem}"), str(path), partial(self.job.open, path))
        if self.job.run:
            menu.addSeparator()
            self.fill_run_menu(self.job.run, menu)
        menu.addSeparator()
        add_action(menu, "E&xport the run log…", "Every run on this PC, for a spreadsheet", self.export_log)
        add_action(menu, "&Key for Next…", "Such as the one that a foot switch sends", self.next_key.rebind)

    def fill_run_menu(self, run: "Run", menu: QMenu) -> None:
        add_switch(menu, "One &step at a time", STEP_TIP, self.switch_single_step, is_on=run.single_step)
        add_switch(menu, "&Dry run", DRY_RUN_TIP, self.job.switch_dry_run, is_on=run.dry_run)
        fill_on_show(menu.addMenu(f"S&peed: {run.speed_percent} %"), partial(self.fill_speeds, run))
        for action in (
            add_action(menu, "Start o&ver", "Back to the first piece, with nothing made", self.start_over),
            add_action(menu, "&Edit the job…", "Change its rows or its steps", self.edit),
            add_action(menu, "&Close the job", "Its place is kept", self.job.close),
        ):
            set_action_unavailable(action, obstacle_to(run.require_idle))

    def fill_speeds(self, run: "Run", menu: QMenu) -> None:
        for percent in _SPEED_PERCENTS:
            tip = "Of the job's own speeds, from the next move on"
            choose = partial(self._set_speed, percent)
            add_switch(menu, f"{percent} %", tip, choose, is_on=percent == run.speed_percent)

    def _set_speed(self, percent: int) -> None:
        self.job.control.run.speed_percent = percent
        log.log(DONE, "%s", JobNews.SPEED(percent=percent))
