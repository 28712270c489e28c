"""The course of the guided check. Whatever goes wrong in a step, the technician decides how it goes on."""

import contextlib
from collections.abc import Awaitable, Callable
from enum import StrEnum
from typing import Any, NamedTuple

from msgspec.structs import replace

from ...base.errors import StepdeckError
from ...base.log import log
from ...base.version import __version__
from ...devices.kind import Answer, Check
from ...devices.settings import non_defaults
from ...devices.state import Link
from ...devices.tape import Tape
from ..axis import Axis
from ..requests import Request
from ..safety.gate import Needs, Permit
from . import guided_steps
from .check_record import CheckRecord, RecordedStep, StepKind, concluded, values_of

_SETTLE_S = 5.0
_CONNECTING = "Connecting"
_DID_NOT_HELP = (
    "The correction did not help. A later step may find the cause; run the check again after it. "
    "This puts the setting back:"
)
_AFRESH = (
    "A record begins with connecting, so {} is connected afresh. Nothing moves, "
    "but its axes must be homed again, and their positions may count from 0."
)


class CheckChoice(StrEnum):
    CONNECT = "Connect"
    MOVE = "Move"
    TEST = "Test"
    SKIP = "Skip"
    RETRY = "Try again"
    APPLY = "Apply"
    KEEP = "Leave as it is"
    ACKNOWLEDGE = "Acknowledge"


class CheckPrompt(NamedTuple):
    title: str
    text: str
    choices: tuple[str, ...]
    """Each is a Choice, or the label of one of the step's answers."""
    check: Check | None = None


_Ask = Callable[[CheckPrompt], Awaitable[str | None]]


class _EndedError(Exception):
    """The technician cancelled."""


class GuidedCheck:
    """`ask` returns one of a prompt's choices, or None to end the check. Only Move turns a shaft."""

    def __init__(self, axis: Axis, ask: _Ask, *, with_record: bool = False) -> None:
        self.findings: list[str] = []
        self._machine, self._axis, self._device, self._ask = axis.machine, axis, axis.device, ask
        self._tape = Tape(axis.device.clock) if with_record else None
        self._record = self._new_record()
        self._title = ""
        self._check: Check | None = None
        self._replaced: list[dict[str, object]] = []
        """What each correction in the present step took the place of."""
        self._declined: list[dict[str, object]] = []

    async def run(self) -> bool:
        """False if the technician ended it early."""
        self._machine.require(Needs(axes=[self._axis], link=False, setup_mode=True))
        try:
            if self._tape:
                await self._connect(_AFRESH.format(self._device.name))
            for index in range(len(guided_steps.checks_for(self._axis))):
                self._replaced.clear()
                while not await self._attempt(index):
                    pass
        except _EndedError:
            return False
        finally:
            if self._tape:
                self._tape.stop()
                self._device.tape = None
        return True

    def record(self) -> CheckRecord | None:
        """None unless one was asked for, and got as far as connecting."""
        if not (self._tape and self._record.steps):
            return None
        return replace(self._record, traffic=self._tape.entries())

    # The steps

    async def _connect(self, text: str) -> None:
        device = self._device

        async def connect_afresh(_permit: Permit) -> None:
            await device.disconnect()
            device.tape = self._tape
            step.began_s = self._elapsed_s()
            await self._machine.connect(device)

        needs = Needs(devices=[device], activity=_CONNECTING, link=False, setup_mode=True)
        self._title, self._check = _CONNECTING, None
        while True:
            await self._choose(text, CheckChoice.CONNECT)
            step = self._begin("connect")
            await self._carry_out(step, Request(needs, connect_afresh))
            if not step.trouble:
                return
            self._note(step.trouble)
            text = step.trouble

    async def _attempt(self, index: int) -> bool:
        """False if the step is to be offered again."""
        axis = self._axis
        if self._device.snapshot.link is Link.OFFLINE:
            await self._connect(f"{self._device.name} is not connected. Connecting moves nothing.")
        steps = guided_steps.checks_for(axis)  # afresh, since a correction can change them
        check = self._check = steps[index]
        self._title = f"Check {index + 1} of {len(steps)}: {check.title}"
        if not await self._is_wanted(check):
            self._end(self._begin("skip"))
            self._note("Skipped.")
            return True
        step = self._begin("check", moves_steps=list(check.moves_steps))
        step.speed_steps_s = guided_steps.speed_steps_s(axis, check) if check.moves_steps else 0.0
        answer = await self._carry_out(step, guided_steps.perform(axis, check))
        if trouble := step.trouble or str(self._device.snapshot.fault or ""):
            return await self._deal_with(trouble)
        if answer:
            step.found = check.answers.index(answer)
        else:
            answers = {each.label: each for each in check.answers}
            answer = answers[await self._choose(check.question, *answers)]
        step.answer = answer.label
        return await self._weigh(answer)

    async def _is_wanted(self, check: Check) -> bool:
        device = self._device
        while fault := device.snapshot.fault:
            text = f"{device.name} has a fault, which must be acknowledged before this step.\n\n{fault}"
            if await self._choose(text, CheckChoice.ACKNOWLEDGE, CheckChoice.SKIP) == CheckChoice.SKIP:
                return False
            step = self._begin("acknowledge")
            await device.acknowledge()
            self._end(step)
        text, go = check.preparation, CheckChoice.TEST
        if check.moves_steps:
            text += f"\n\nMake sure that {self._axis.name} is free to move. {device.kind.stop_advice}"
            go = CheckChoice.MOVE
        return await self._choose(text, go, CheckChoice.SKIP) == go

    async def _deal_with(self, trouble: str) -> bool:
        """False if the step is to be offered again."""
        self._note(trouble)
        choices = [CheckChoice.RETRY, CheckChoice.SKIP]
        if changes := guided_steps.suggestion(self._axis):
            offer = guided_steps.correction_text(self._axis, changes)
            trouble += f"\n\nThis setting would explain it:\n{offer}"
            choices.insert(0, CheckChoice.APPLY)
        choice = await self._choose(trouble, *choices)
        if choice == CheckChoice.APPLY:
            await self._correct(changes)
        return choice == CheckChoice.SKIP

    async def _weigh(self, answer: Answer) -> bool:
        """False if a correction was made, which the same step should now confirm."""
        self._note(answer.verdict)
        text, changes = answer.verdict, guided_steps.correction(self._axis, answer)
        if not changes and (suggested := guided_steps.suggestion(self._axis)) not in self._declined:
            text, changes = f"{text} But the controller does not behave as its settings say.", suggested
        if not changes:
            return True
        is_undoing = self._replaced[:1] == [changes]
        offer = _DID_NOT_HELP if is_undoing else "This setting corrects it:"
        text += f"\n\n{offer}\n{guided_steps.correction_text(self._axis, changes)}"
        if await self._choose(text, CheckChoice.APPLY, CheckChoice.KEEP) == CheckChoice.KEEP:
            self._declined.append(changes)
            return True
        await self._correct(changes)
        return is_undoing

    async def _correct(self, changes: dict[str, object]) -> None:
        self._replaced.append(guided_steps.present_values(self._axis, changes))
        step = self._begin("correct", changes=changes)
        try:
            await guided_steps.apply_correction(self._axis, changes)
        except StepdeckError as error:
            step.trouble, step.was_refused = str(error), self._device.snapshot.link is not Link.OFFLINE
        self._end(step)
        self._note(step.trouble or f"Corrected. {guided_steps.correction_text(self._axis, changes)}.")
        if step.trouble:
            await self._choose(step.trouble, CheckChoice.RETRY)

    async def _carry_out(self, step: RecordedStep, request: Request[Answer | None]) -> Answer | None:
        """No wait comes before the permit is taken, so a stop cannot slip in after the technician's word."""
        answer, task = None, None
        try:
            task = self._machine.start(request)
            answer = await task
        except StepdeckError as error:
            step.trouble, step.was_refused = str(error), task is None
            await self._settle()
        self._end(step)
        return answer

    async def _settle(self) -> None:
        """A fault is latched, and the motor stopped, only after the error that goes with them."""
        device, axis = self._device, self._axis
        # A motor that does not stop in this time is reported as a fault.
        await self._machine.events.until(lambda: not (axis.state.commanded and device.is_online), _SETTLE_S)
        with contextlib.suppress(StepdeckError):  # the link has closed
            await device.amend(lambda _driver: None)

    # The technician and the record

    async def _choose(self, text: str, *choices: str) -> str:
        choice = await self._ask(CheckPrompt(self._title, text, choices, self._check))
        if choice is None:
            raise _EndedError
        return choice

    def _note(self, finding: str) -> None:
        self.findings.append(f"{self._check.title if self._check else _CONNECTING}: {finding}")
        log.info("Check of %s. %s", self._axis.name, self.findings[-1])

    def _elapsed_s(self) -> float:
        return round(self._tape.elapsed_s, 4) if self._tape else 0.0

    def _begin(self, did: StepKind, **values: Any) -> RecordedStep:
        title = self._check.title if self._check else _CONNECTING
        return RecordedStep(did=did, title=title, began_s=self._elapsed_s(), **values)

    def _end(self, step: RecordedStep) -> None:
        step.ended_s = self._elapsed_s()
        if step.did in ("connect", "check") and not step.was_refused:
            step.concluded = concluded(self._device.snapshot, self._axis.id)
        if self._tape and not self._tape.is_full:  # a step without its traffic could not be replayed
            self._record.steps.append(step)

    def _new_record(self) -> CheckRecord:
        config = self._device.config
        others = {axis: non_defaults(each.settings) for axis, each in config.axes.items()}
        return CheckRecord(
            stepdeck=__version__,
            kind=config.kind.key,
            simulated=self._device.is_simulated,
            axis=self._axis.id,
            settings=values_of(config.settings),
            axis_settings={axis: values for axis, values in others.items() if values}
            | {self._axis.id: values_of(self._axis.config.settings)},
        )
