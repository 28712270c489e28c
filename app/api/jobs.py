"""A job, run to its end, with the script in the operator's place."""

import asyncio
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from ..base.errors import InputError, StoppedError
from ..base.files import disk
from ..jobs.format import job_file
from ..jobs.format.job import Ask, Job, Repeat, Step
from ..jobs.running.run import Run, RunState, Waiting, WaitingFor
from ..session.job_control import Interrupted, JobControl
from .engine import Callbacks, Engine


class ScriptedRun:
    def __init__(
        self,
        engine: Engine,
        progress: Callable[[int, int], object] | None,
        ask: Callable[[str], bool] | None,
        interrupted: Interrupted,
    ) -> None:
        self._interrupted = interrupted
        self._engine, self._progress, self._ask = engine, progress, ask
        self._callbacks = Callbacks()
        self._told_done: int | None = None
        self._asked: Waiting | None = None

    def carry_out(self, path: Path, *, resume: bool, dry_run: bool) -> None:
        prepare = partial(self._prepare, path, resume=resume, dry_run=dry_run)
        self._engine.wait(self._engine.start(self._begin, prepare=prepare), self._callbacks)
        disk.finish()  # so that another program finds the job finished

    def _prepare(self, path: Path, *, resume: bool, dry_run: bool) -> None:
        job = job_file.load(path)
        if not self._ask and _needs_operator(job):
            raise InputError(f"{path.name} waits for an operator.", "Pass a function as ask=.")
        # Nothing but the job's own waits is put to `ask`, which may agree to everything, or act on each call.
        self._control = JobControl(self._engine.session, job, path, None, dry_run=dry_run)
        self._engine.do(partial(self._make_ready, resume=resume))

    def _answer(self, run: Run, waiting: Waiting) -> None:
        is_agreed = self._ask and self._ask(waiting.text)

        async def press() -> None:
            if run.waiting is not waiting:  # it was stopped meanwhile, and must stay so
                return
            if is_agreed:
                run.next()
            else:
                run.stop()

        self._engine.do(press)

    # On the engine's thread

    async def _make_ready(self, *, resume: bool) -> None:
        control = self._control
        try:
            if resume:
                control.run.take_offer()
            await control.make_ready()
            await control.agree(interrupted=self._interrupted)
            await control.run.until_checked()
        except BaseException:
            control.run.close()
            raise

    def _begin(self) -> asyncio.Task[None]:
        run = self._control.run
        try:
            run.changed.subscribe(partial(self._pass_on_change, run))
            run.start()
        except BaseException:
            run.close()
            raise
        return asyncio.create_task(_finish(run))

    def _pass_on_change(self, run: Run) -> None:
        if self._progress and run.done != self._told_done:
            self._told_done = run.done
            self._callbacks.tell(partial(self._progress, run.done, run.pieces))
        waiting = run.waiting
        if waiting and waiting is not self._asked and waiting.what is not WaitingFor.INPUT:
            self._asked = waiting
            self._callbacks.tell(partial(self._answer, run, waiting))


async def _finish(run: Run) -> None:
    try:
        state = await run.wait()
    finally:
        run.close()
    if run.error:
        raise run.error
    if state is not RunState.FINISHED:
        raise StoppedError(run.text)


def _needs_operator(job: Job) -> bool:
    def asks(steps: Iterable[Step]) -> bool:
        return any(isinstance(each, Ask) or (isinstance(each, Repeat) and asks(each.steps)) for each in steps)

    lists = (job.before, job.cycle, job.after, *(row.before for row in job.rows))
    return job.next == "operator" or any(map(asks, lists))
