"""The one job that an operator has open, and that comes back after a restart if it is unfinished.

The window is built with this at every start, so whatever knows about jobs is imported when it is needed.
"""

import asyncio
import time
from collections.abc import Coroutine
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ..base.errors import InputError
from ..base.files import disk
from ..base.log import log
from ..base.messages import Ask, Code
from ..base.preferences import Preferences
from ..machine.events import Announcement
from ..machine.workspace.change import Changed
from .session import Session

if TYPE_CHECKING:
    from ..jobs.picture import Picture
    from ..jobs.running.run import Run
    from .job_control import JobControl

BOUNCE_S = 0.25
"""No piece is made this quickly, so a second press within it is a bounce or a double click."""


class JobRefusal(Code):
    NONE_OPEN = "No job is open."
    BEING_OPENED = "A job is being opened.", "Wait a moment."
    BOUNCE = "Two presses came together, and only the first was taken."
    STOPPED = "The job was stopped.", "Press Resume on the screen."


class OpenJob:
    def __init__(self, session: Session, preferences: Preferences, ask: Ask) -> None:
        self.opened: Announcement[()] = Announcement()
        """Another job is open, or none."""
        self.picture: Picture | None = None
        self._control: JobControl | None = None
        self._session, self._preferences, self._ask = session, preferences, ask
        self._opening: asyncio.Task[None] | None = None
        self._workspace_path: Path | None = None
        self._pressed_at_s = -BOUNCE_S
        session.machine.events.setup_changed.subscribe(self._follow_workspace)

    @property
    def run(self) -> "Run | None":
        return self._control.run if self._control else None

    @property
    def is_opening(self) -> bool:
        return bool(self._opening and not self._opening.done())

    @property
    def control(self) -> "JobControl":
        """A press that is meant for the job being opened, or for its dry run, must not reach the old one."""
        if self.is_opening:
            raise InputError(JobRefusal.BEING_OPENED())
        if not self._control:
            raise InputError(JobRefusal.NONE_OPEN())
        return self._control

    def open(self, path: Path) -> asyncio.Task[None]:
        """Nothing moves. A job that cannot be read leaves the present one open."""
        return self.begin_opening(self._open(path.absolute()))

    def switch_dry_run(self) -> asyncio.Task[None]:
        run = self.control.run
        return self.begin_opening(self._open(run.path, switched=run))

    def begin_opening(self, work: Coroutine[object, object, None]) -> asyncio.Task[None]:
        """No job starts until the work has ended. It may also be the opening of the editor."""
        try:
            self.require_free()
        except InputError:
            work.close()
            raise
        self._opening = asyncio.ensure_future(work)
        return self._opening

    async def reopen_unfinished(self) -> None:
        if not (name := self._preferences.unfinished_job):
            return
        is_there = await asyncio.to_thread(Path(name).exists)
        if is_there and not (self.run or self._opening):
            await self.begin_opening(self._open(Path(name), only_unfinished=True))

    async def catch_up(self) -> None:
        """After connecting, since another program may have run the job while it had the ports."""
        try:
            if self.run and not self.run.is_active:
                await self.run.require_own_progress()
        except InputError as news:
            log.warning("%s", news)

    def close(self) -> None:
        """Its place is kept, and is offered when it is opened again."""
        self.require_free()
        self._remember_unfinished(None)
        self._take(None)

    def require_free(self) -> None:
        if self.run:
            self.run.require_idle()

    def press_next(self) -> None:
        """Start and Next. After a stop or a fault, only Resume on the screen goes on."""
        run, now_s = self.control.run, time.monotonic()
        if now_s - self._pressed_at_s < BOUNCE_S:
            raise InputError(JobRefusal.BOUNCE())
        if run.was_cut_short:
            raise InputError(JobRefusal.STOPPED())
        if run.is_active:
            run.next()
        else:
            run.start()
        self._pressed_at_s = now_s

    async def _open(
        self, path: Path | None, *, switched: "Run | None" = None, only_unfinished: bool = False
    ) -> None:
        """`switched` is the run whose dry run is switched on or off."""
        control, picture = await asyncio.to_thread(self._read, path, switched)
        run = control.run
        is_wanted = self._opening is asyncio.current_task() and not (self.run and self.run.is_active)
        if not is_wanted or (only_unfinished and not run.offer):
            run.close()
            return
        if switched:
            run.single_step, run.speed_percent = switched.single_step, switched.speed_percent
        if run.offer and run.offer.is_same_job:
            run.take_offer()
        run.changed.subscribe(partial(self._note_progress, run))
        self.picture = picture
        self._take(control)

    def _read(self, path: Path | None, switched: "Run | None") -> "tuple[JobControl, Picture]":
        """This runs on another thread, so the imports keep no stop waiting either."""
        from ..jobs.format import job_file
        from ..jobs.picture import picture_of
        from .job_control import JobControl

        if switched:
            job, dry_run = switched.job, not switched.dry_run
        else:
            assert path
            job, dry_run = job_file.load(path), False
        picture = picture_of(job, self._session.machine)
        return JobControl(self._session, job, path, self._ask, dry_run=dry_run), picture

    def _take(self, control: "JobControl | None") -> None:
        if self.run:
            self.run.close()
        self._control, self._opening = control, None
        self.opened.announce()

    def _note_progress(self, run: "Run") -> None:
        if not run.dry_run:
            self._remember_unfinished(run.path if run.is_unfinished else None)

    def _remember_unfinished(self, path: Path | None) -> None:
        if (name := str(path or "")) != self._preferences.unfinished_job:
            self._preferences.unfinished_job = name
            self._preferences.save()

    def _follow_workspace(self, what: Changed) -> None:
        file = self._session.machine.workspace.file
        before, self._workspace_path = self._workspace_path, file.path if file and file.is_written else None
        if what is Changed.WORKSPACE:
            self._opening = None
            if self.run:
                self._take(None)
        elif self._workspace_path and before != self._workspace_path:
            if before:  # What was made in the demo was not made on this machine.
                disk.later(partial(_carry_progress_over, before, self._workspace_path))
            if self.run:
                self.run.follow_workspace_file()


def _carry_progress_over(old_workspace: Path, new_workspace: Path) -> None:
    from ..jobs.running.progress import carry_over

    carry_over(old_workspace, new_workspace)
