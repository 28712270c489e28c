"""What must be settled before a job goes on. The window, `job run` and scripts all start one this way."""

from enum import StrEnum
from pathlib import Path

from ..base.errors import InputError
from ..base.messages import Ask, Code, Message, Prompt
from ..jobs.format.job import Job
from ..jobs.running.job_check import JobReport
from ..jobs.running.run import Run, RunState
from .moving import UnreferencedError
from .session import Session

_COMING_TO_REST_S = 30


class JobPrompt(Code):
    CHANGED = "Check this first", "{changes} If you go on, the job runs with things as they are now."
    INTERRUPTED = (
        "A piece was interrupted",
        "The job stopped in {piece}. The machine moves as soon as you answer.",
    )
    START_OVER = (
        "Start over?",
        "The count of {done} of {pieces} is forgotten. Nothing moves until you press Start.",
    )
    FROM_ROW = (
        "Go on from row {row}?",
        "It and all the rows after it are then still to do. Nothing moves until you go on.",
    )


class Unattended(Code):
    CANNOT_AGREE = "{changes}", "To agree to that, run it in the window or at a terminal."
    DONE_AGAIN = "The job stopped in {piece}, so that is done again."


class Interrupted(StrEnum):
    """The answers to JobPrompt.INTERRUPTED."""

    AGAIN = "Do it again"
    FINISHED = "It was finished"


class JobControl:
    def __init__(
        self, session: Session, job: Job, path: Path | None, ask: Ask | None, *, dry_run: bool = False
    ) -> None:
        """It checks the job and reads its progress, so make it off the event loop. Nothing moves.

        `ask` is None where nobody is there to answer.
        """
        self.run = Run(session.machine, job, path, dry_run=dry_run)
        self._session, self._ask = session, ask

    async def make_ready(self, *, home: bool = False) -> JobReport:
        """Connect the job's devices, and check it. `home` says that the start will home its axes first."""
        run, plan = self.run, self.run.report.plan
        await self._session.connect(plan.devices)
        if run.state is RunState.STOPPED:  # A controller finishes its move, though its program was killed.
            await run.machine.events.until(
                lambda: not any(axis.is_moving and not axis.state.commanded for axis in plan.axes),
                _COMING_TO_REST_S,
            )
        await run.until_checked(home=home)
        report = run.check(home=home)
        for axis in () if report.problems else report.unhomed:
            if not (home and axis.has_home_switch):
                raise UnreferencedError(axis)
        return report

    async def agree(self, *, home: bool = False, interrupted: Interrupted | None = None) -> bool:
        """Ask all that must be asked before `run.start`. If any is declined, nothing has changed.

        `interrupted` answers beforehand. With nobody to ask, an interrupted piece is done again, and that is
        said; but nobody can agree beforehand to a change, such as a zero that has moved.
        """
        run = self.run
        changes, is_interrupted = run.changes, run.is_interrupted
        if not changes:
            run.require_startable(home=home)
        if changes or is_interrupted:  # Otherwise the press goes straight to its permit, with no wait.
            await run.require_own_progress()
        if changes:
            listed = " ".join(map(str, changes))
            if not self._ask:
                raise InputError(Unattended.CANNOT_AGREE(changes=listed))
            if not await self._confirm(JobPrompt.CHANGED(changes=listed), "Go on"):
                return False
        if is_interrupted:
            if not (answer := await self._again_or_finished(interrupted)):
                return False
            if answer == Interrupted.FINISHED:
                run.count_interrupted()
        if changes and run.changes == changes:  # What changed during the question has not been agreed to.
            run.accept_changes()
        return True

    async def resume(self) -> None:
        if await self.agree():
            self.run.start()

    async def start_over(self) -> None:
        run = self.run
        run.require_idle()
        is_harmless = not run.done or run.dry_run or run.state is RunState.FINISHED
        question = JobPrompt.START_OVER(done=run.done, pieces=run.pieces)
        if is_harmless or await self._confirm(question, "Start over"):
            run.restart()

    async def go_to_row(self, index: int) -> None:
        self.run.require("go_to_row")
        if await self._confirm(JobPrompt.FROM_ROW(row=index + 1), "Go to that row"):
            self.run.go_to_row(index)

    async def _again_or_finished(self, given: Interrupted | None) -> str | None:
        piece = self.run.piece_text
        if self._ask and not given:
            return await self._ask(Prompt(JobPrompt.INTERRUPTED(piece=piece), (*Interrupted,)))
        if given is not Interrupted.FINISHED:
            self._session.tell(str(Unattended.DONE_AGAIN(piece=piece)))
        return given or Interrupted.AGAIN

    async def _confirm(self, question: Message, agree: str) -> bool:
        return bool(self._ask and await self._ask(Prompt(question, (agree,))))
