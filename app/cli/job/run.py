"""`stepdeck job run`."""

import argparse
import asyncio

from ...base.errors import DeviceError, InputError, StepdeckError
from ...base.messages import Code, Prompt
from ...jobs.running.job_check import JobReport
from ...jobs.running.run import Run, RunState, WaitingFor
from ...jobs.running.time_estimate import duration_text
from ...session.job_control import Interrupted, JobControl
from ..asking import ask, has_terminal, require_terminal
from ..printing import OutputError, complain, complain_if_able, plain_text, say, say_json, tell
from ..running import open_session, run_with
from .check import list_problems, loaded, summary
from .keys import Keys

_KEYS = "Enter is Next. Before Enter, b is Back, s is Skip, r is Redo, and q ends here and keeps the place."
_NEXT = ("", "next")


class _Asking(Code):
    START = "{job} moves the machine", "It starts at {piece}."


def command(arguments: argparse.Namespace) -> int:
    job, session = loaded(arguments.job), open_session(arguments)
    control = JobControl(
        session, job, arguments.job, ask if has_terminal() else None, dry_run=arguments.dry_run
    )
    run, report = control.run, control.run.last_report
    depends_on_start = report.floating or any(axis.setup.backlash for axis in report.plan.axes)
    if report.problems and not depends_on_start:  # No port has been touched yet.
        list_problems(report)
        return 2
    if arguments.interrupted and not arguments.resume:
        raise InputError("--interrupted is for a job that is resumed.", "Add --resume.")
    if arguments.resume:
        run.take_offer()
    elif arguments.row is not None:
        run.go_to_row(arguments.row - 1)
    if not arguments.yes:
        require_terminal(_start_prompt(run))
    return run_with(session, _Command(control, arguments).work)


def _start_prompt(run: Run) -> Prompt:
    return Prompt(_Asking.START(job=run.name, piece=run.piece_text), ("Start",))


class _Command:
    def __init__(self, control: JobControl, arguments: argparse.Namespace) -> None:
        self._control, self._run, self._arguments = control, control.run, arguments
        self._keys = Keys()
        self._has_started = False
        self._shown = (control.run.done, "")
        self._has_changed = asyncio.Event()
        control.run.changed.subscribe(self._show)

    async def work(self) -> int:
        run, home = self._run, self._arguments.home
        try:
            report = await self._control.make_ready(home=home)
            if report.problems:
                list_problems(report)
                return 2
            if await self._is_agreed(report):
                await run.until_checked(home=home)
                run.start(home=home)
                self._has_started = True
                if home and (names := [axis.name for axis in report.plan.axes if axis.has_home_switch]):
                    tell(f"Homing {', '.join(names)}.")
                await self._attend()
            else:
                complain("The job was not started.")
        except (asyncio.CancelledError, DeviceError) as error:
            await run.wait()  # The signal has stopped it.
            self._report(is_fault=isinstance(error, DeviceError))
            raise
        self._report(is_fault=False)
        return int(run.state is not RunState.FINISHED)

    async def _is_agreed(self, report: JobReport) -> bool:
        run, arguments = self._run, self._arguments
        answer = arguments.interrupted or ("again" if arguments.yes else None)
        # The question about an interrupted piece also asks whether to start.
        asks_to_start = not arguments.yes and (answer or not run.is_interrupted)
        if not run.changes:
            run.require_startable(home=arguments.home)
        if not run.changes or has_terminal():
            self._introduce(report)
        interrupted = Interrupted[answer.upper()] if answer else None
        if not await self._control.agree(home=arguments.home, interrupted=interrupted):
            return False
        if asks_to_start and not await ask(_start_prompt(run)):
            return False
        return run.job.next != "operator" or await self._is_first_pressed()

    def _introduce(self, report: JobReport) -> None:
        run = self._run
        tell(plain_text("\n".join([f"{run.name}{' (dry run)' if run.dry_run else ''}", *summary(report)])))
        if self._arguments.resume:
            tell(f"{run.done} of {run.pieces} done. Going on with {run.piece_text}.")
        elif run.offer:
            advice = "--resume would go on with it. " if run.offer.is_same_job else ""
            tell(f"{run.offer.text} {advice}Starting now forgets that run.")

    async def _is_first_pressed(self) -> bool:
        tell(_KEYS)
        while True:
            tell(f"Press Next to go to {self._run.piece_text}.")
            if (key := await self._keys.line()) in _NEXT:
                return True
            if not self._obey(key):
                return False

    async def _attend(self) -> None:
        run, pressing = self._run, None
        try:
            while run.is_active:
                self._has_changed.clear()
                if pressing is None and run.waiting and run.waiting.what is not WaitingFor.INPUT:
                    pressing = asyncio.create_task(self._keys.line())
                    pressing.add_done_callback(lambda _task: self._has_changed.set())
                await self._has_changed.wait()
                if pressing and pressing.done():
                    key, pressing = pressing.result(), None
                    if not self._obey(key):
                        run.stop()
                        await run.machine.stop(run.report.plan.axes)  # confirmed before the ports close
                        await run.wait()
        finally:
            if pressing:
                pressing.cancel()

    def _obey(self, key: str | None) -> bool:
        """It returns False if the operator has gone."""
        run = self._run
        if key is None:
            complain("The job waits for an operator's Next, and the input has ended.")
        if key is None or key == "q":
            return False
        action = run.next if key in _NEXT else {"b": run.back, "s": run.skip, "r": run.redo}.get(key)
        try:
            if action:
                action()
            else:
                tell(_KEYS)
        except StepdeckError as error:
            complain(error)
        return True

    def _show(self) -> None:
        self._has_changed.set()
        run, (done, text) = self._run, self._shown
        self._shown = run.done, run.waiting.text if run.waiting else ""
        try:
            if run.done != done:
                left = f", about {duration_text(run.time_left_s)} left" if run.row is not None else ""
                tell(f"{run.done} of {run.pieces} done{left}.")
            if run.waiting and run.waiting.text != text:
                tell(f"{run.text}{' [Enter]' if run.waiting.what is WaitingFor.ANSWER else ''}")
        except OutputError:
            run.stop()

    def _report(self, *, is_fault: bool) -> None:
        run = self._run
        outcome = run.state if run.state in (RunState.FINISHED, RunState.FAULT) else RunState.STOPPED
        if self._has_started and run.was_cut_short:
            complain_if_able(run.text if run.dry_run else f"{run.text} --resume goes on from there.")
        if self._arguments.json:
            say_json(
                {"outcome": RunState.FAULT if is_fault else outcome, "done": run.done, "pieces": run.pieces}
            )
        elif run.state is RunState.FINISHED:
            say(run.text)
