"""The job that is open, and what the Job menu and the job's keys do with it.

The window is built with this at every start, so whatever knows about jobs is imported when it is needed.
"""

import asyncio
import time
from collections.abc import Callable, Coroutine
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QLocale, QObject, Signal
from PySide6.QtWidgets import QMenu, QWidget

from ...base.errors import InputError, StepdeckError
from ...base.log import DONE, log
from ...base.preferences import Preferences
from ...machine.machine import Machine
from ...machine.workspace import operating
from ...models.plain import caption
from ..widgets.dialogs import ask, choose_file
from ..widgets.menus import add_action, fill_on_show, set_action_unavailable

if TYPE_CHECKING:
    from ...jobs.editing.draft import Kind
    from ...jobs.format.job import Job
    from ...jobs.picture import Picture
    from ...jobs.running.run import Run

JOB_FILES = "Jobs (*.toml)"
KINDS: "dict[Kind, tuple[str, str, str]]" = {
    "cuts": ("Cut list", "list", "Type or paste lengths, for a stop or a pusher"),
    "divisions": ("Divisions", "dial", "Divide a turn or an arc"),
    "holes": ("Holes", "grid", "A circle, line or grid of holes; or import them"),
    "rows": ("Teach", "target", "Jog to each place, and add it to the job"),
}
"""What can be made: its title, icon and tip."""
BOUNCE_S = 0.25
"""No piece is made this quickly, so a second press within it is a bounce or a double click."""
STEP_TIP = "Each step waits for Next"
DRY_RUN_TIP = "Go to every place, but skip the cycle, switch no output and count nothing"
_SPEED_PERCENTS = (100, 75, 50, 25, 10)


def _read_run(
    machine: Machine, path: Path | None, job: "Job | None", *, dry_run: bool
) -> "tuple[Run, Picture]":
    """On another thread. Without `job`, it is read from `path`."""
    from ...jobs.format import job_file
    from ...jobs.picture import picture_of
    from ...jobs.running.run import Run

    if not job:
        assert path
        job = job_file.load(path)
    picture = picture_of(job, machine)
    return Run(machine, job, path, dry_run=dry_run), picture


class JobCommands(QObject):
    opened = Signal()
    """Another job is open, or none."""

    def __init__(
        self,
        window: QWidget,
        machine: Machine,
        preferences: Preferences,
        show_editor: "Callable[[Kind | Path], Coroutine[object, object, None]]",
    ) -> None:
        """`show_editor` takes a key of KINDS, or the path of a job."""
        super().__init__(window)
        self.run: Run | None = None
        self.picture: Picture | None = None
        self._opening: asyncio.Task[None] | None = None
        self.preferences = preferences
        self._window, self._machine = window, machine
        self._show_editor, self._config = show_editor, machine.config
        self._pressed_at_s = -BOUNCE_S
        machine.events.setup_changed.subscribe(self._follow_workspace)

    # Opening and closing

    def open(self, path: Path) -> asyncio.Task[None]:
        """Nothing moves. A job that cannot be read leaves the present one open."""
        self.require_free()
        self._opening = asyncio.ensure_future(self._open(path.absolute()))
        return self._opening

    async def reopen_unfinished(self) -> None:
        if not (name := self.preferences.unfinished_job):
            return
        is_there = await asyncio.to_thread(Path(name).exists)
        if is_there and not (self.run or self._opening):
            self._opening = asyncio.ensure_future(self._open(Path(name), only_unfinished=True))
            await self._opening

    @property
    def opening_obstacle(self) -> str:
        """A press that is meant for the job being opened, or for its dry run, must not start the old one."""
        return "A job is being opened. Wait a moment." if self._opening and not self._opening.done() else ""

    async def _open(
        self, path: Path | None, *, switched: "Run | None" = None, only_unfinished: bool = False
    ) -> None:
        """`switched` is the run whose dry run is switched on or off."""
        job, dry_run = (switched.job, not switched.dry_run) if switched else (None, False)
        run, picture = await asyncio.to_thread(_read_run, self._machine, path, job, dry_run=dry_run)
        is_wanted = self._opening is asyncio.current_task() and not (self.run and self.run.is_active)
        if not is_wanted or (only_unfinished and not run.offer):
            run.close()
            return
        if switched:
            run.single_step, run.speed_percent = switched.single_step, switched.speed_percent
        self._opening, self.picture = None, picture
        self._take(run)

    async def choose(self) -> None:
        self.require_free()
        if path := await choose_file(self._window, "Open a job", JOB_FILES):
            await self.open(path)

    def close(self) -> None:
        """Its place is kept, and is offered when it is opened again."""
        self.require_free()
        self._remember_unfinished(None)
        self._opening = None
        self._take(None)

    def require_free(self) -> None:
        if self.run and self.run.is_active:
            raise InputError(f"{self.run.name} is running.", "Pause or stop it first.")

    def make(self, kind: "Kind") -> asyncio.Task[None]:
        return self._open_editor(kind)

    def edit(self) -> asyncio.Task[None] | None:
        path = self._open_run().path
        return self._open_editor(path) if path else None

    def _open_editor(self, subject: "Kind | Path") -> asyncio.Task[None]:
        self.require_free()
        self._opening = asyncio.ensure_future(self._show_editor(subject))
        return self._opening

    def _take(self, run: "Run | None") -> None:
        if self.run:
            self.run.close()
        self.run = run
        if run:
            if run.offer and run.offer.is_same_job:
                run.take_offer()
            run.changed.subscribe(partial(self._note_progress, run))
        self.opened.emit()

    def _note_progress(self, run: "Run") -> None:
        from ...jobs.running.run import RunState

        if not run.dry_run:
            self._remember_unfinished(None if run.state in (RunState.READY, RunState.FINISHED) else run.path)

    def _remember_unfinished(self, path: Path | None) -> None:
        if (name := str(path or "")) != self.preferences.unfinished_job:
            self.preferences.unfinished_job = name
            self.preferences.save()

    def _follow_workspace(self) -> None:
        if self._machine.config is not self._config:
            self._config, self._opening = self._machine.config, None
            if self.run:
                self._take(None)

    def _startable_run(self) -> "Run":
        if self.opening_obstacle:
            raise InputError(self.opening_obstacle)
        return self._open_run()

    def _open_run(self) -> "Run":
        if not self.run:
            raise InputError("No job is open.")
        return self.run

    # Running it

    def press_next(self) -> None:
        """Start and Next. After a stop or a fault, only Resume on the screen goes on."""
        from ...jobs.running.run import RunState

        run, now_s = self._startable_run(), time.monotonic()
        if now_s - self._pressed_at_s < BOUNCE_S:
            raise InputError("Two presses came together, and only the first was taken.")
        if run.state in (RunState.STOPPED, RunState.FAULT):
            raise InputError("The job was stopped.", "Press Resume on the screen.")
        if run.is_active:
            run.next()
        else:
            run.start()
        self._pressed_at_s = now_s

    async def resume(self) -> None:
        run = self._startable_run()
        changes = run.changes
        if not changes and (obstacle := run.obstacle("start")):
            raise StepdeckError(obstacle)
        text = f"{' '.join(changes)} If you go on, the job runs with things as they are now."
        if changes and not await ask(self._window, "Check this first", text, ["Go on"]):
            return
        if run.is_interrupted:
            again, made = "Do it again", "It was finished"
            text = f"The job stopped in {run.piece_text}. The machine moves as soon as you answer."
            if not (answer := await ask(self._window, "Was that piece finished?", text, [again, made])):
                return
            if answer == made:
                run.count_interrupted()
        if changes:
            run.accept_changes()
        run.start()

    async def start_over(self) -> None:
        from ...jobs.running.run import RunState

        run = self._open_run()
        self.require_free()
        text = f"The count of {run.done} of {run.pieces} is forgotten. Nothing moves until you press Start."
        is_harmless = not run.done or run.dry_run or run.state is RunState.FINISHED
        if is_harmless or await ask(self._window, "Start over?", text, ["Start over"]):
            run.restart()

    async def go_to_row(self, index: int) -> None:
        run = self._open_run()
        text = "It and all the rows after it are then still to do. Nothing moves until you go on."
        if await ask(self._window, f"Go on from row {index + 1}?", text, ["Go to that row"]):
            run.go_to_row(index)

    def switch_dry_run(self) -> asyncio.Task[None]:
        before = self._startable_run()
        self.require_free()
        self._opening = asyncio.ensure_future(self._open(before.path, switched=before))
        return self._opening

    def switch_single_step(self) -> None:
        run = self._open_run()
        run.single_step = not run.single_step

    async def export_log(self) -> None:
        from ...jobs.running import run_log

        if path := await choose_file(self._window, "Export the run log", "CSV (*.csv)", save_as="Runs.csv"):
            await asyncio.to_thread(run_log.export, path, QLocale.system().decimalPoint())
            log.log(DONE, "Saved the run log as %s.", path)

    # Its menus

    def fill_menu(self, menu: QMenu) -> None:
        new = menu.addMenu("&New")
        for kind, (title, _, tip) in KINDS.items():
            add_action(new, f"{title}…", tip, partial(self.make, kind))
        add_action(menu, "&Open a job…", "Nothing moves until you press Start", self.choose)
        for path in operating.offered_jobs(self._machine):
            add_action(menu, caption(f"Open {path.stem}"), str(path), partial(self.open, path))
        if self.run:
            menu.addSeparator()
            self.fill_run_menu(menu)
        menu.addSeparator()
        add_action(menu, "E&xport the run log…", "Every run on this PC, for a spreadsheet", self.export_log)

    def fill_run_menu(self, menu: QMenu) -> None:
        run = self._open_run()

        def add_switch(text: str, tip: str, switch: Callable[[], object], is_on: bool) -> None:
            action = add_action(menu, text, tip, switch)
            action.setCheckable(True)
            action.setChecked(is_on)

        add_switch("One &step at a time", STEP_TIP, self.switch_single_step, run.single_step)
        add_switch("&Dry run", DRY_RUN_TIP, self.switch_dry_run, run.dry_run)
        fill_on_show(menu.addMenu(f"S&peed: {run.speed_percent} %"), self.fill_speeds)
        for action in (
            add_action(menu, "Start o&ver", "Back to the first piece, with nothing made", self.start_over),
            add_action(menu, "&Edit the job…", "Change its rows or its steps", self.edit),
            add_action(menu, "&Close the job", "Its place is kept", self.close),
        ):
            set_action_unavailable(action, "Pause or stop the job first." if run.is_active else "")

    def fill_speeds(self, menu: QMenu) -> None:
        run = self._open_run()
        for percent in _SPEED_PERCENTS:
            tip = "Of the job's own speeds, from the next move on"
            action = add_action(menu, f"{percent} %", tip, partial(self._set_speed, percent))
            action.setCheckable(True)
            action.setChecked(percent == run.speed_percent)

    def _set_speed(self, percent: int) -> None:
        self._open_run().speed_percent = percent
        log.log(DONE, "From the next move on, the job runs at %d %% of its speed.", percent)
