"""The machine's one state, and the one thing to do next."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from ..base.messages import Code, Message
from ..devices.state import Link
from ..jobs.running.refusals import RunNews
from ..jobs.running.run import Run, RunState, WaitingFor
from ..machine import actions
from ..machine.alarms import Alarm
from ..machine.axis import Axis
from ..machine.axis_status import status_of
from ..machine.machine import Machine
from ..machine.motion import backing_off, homing
from ..machine.motion.move_series import MoveNews
from ..machine.position import referencing
from ..machine.requests import Request
from ..machine.workspace import operate_screen
from ..machine.workspace.config import StopState
from .connecting import Connecting
from .open_job import JobRefusal, OpenJob


class MachineState(Code):
    """The cause is the headline, and the hint is the line under it."""

    OUTPUT_STUCK = "{output} may still be {level}", "{alarms}"
    STILL_MOVING = "It may still be moving", "{alarms}"
    LINK_LOST = "Link lost", "{alarms}"
    FAULT = "Fault", "{alarms}"
    NO_MACHINE = "No machine yet", "Press Set-up, and add a device."
    CONNECTING = "Connecting…", "{devices}"
    NOT_CONNECTED = "Not connected", "{reasons}"
    MOVING = "{activity}", "{axes}"
    DISABLED = "Disabled", "{axis} is switched off."
    ON_LIMIT = "On the {sign} limit", "{axis}: {status}"
    NOT_HOMED = "Not homed", "{axes} will move to find home. Keep clear."
    NOT_REFERENCED = "Not referenced", "{axis} has no home switch. {who} where it stands."
    PLACE_OFFERED = "Not referenced", "Is {axis} at {place}? If not, {way_out}."
    NOT_READY = "Not ready", "{reason}"
    MOVE_CUT_SHORT = "Ready", "{axis}: {status}"
    READY = "Ready", "Jog, type a position, or choose a job."
    EDITING_JOB = "Making a job", "Press Use job when it is right. That moves nothing."
    OPENING_JOB = "Opening the job…", "Nothing moves yet."
    JOB_UNSOUND = "The job cannot run", "{reason}"
    CHECK_ZERO = "{dry}Check the zero", "{detail}"
    PRESS_START = "{dry}Ready: press Start", "{detail}"
    PRESS_NEXT = "{dry}Ready: press Next", "{detail}"
    JOB_ASKS = "{dry}Your turn", "{detail}"
    JOB_WAITS = "{dry}Waiting", "{detail}"
    JOB_RUNS = "{dry}Running", "{detail}"
    JOB_PAUSED = "{dry}Paused", "{detail}"
    JOB_INTERRUPTED = "{dry}Job interrupted", "{detail}"
    JOB_FINISHED = "{dry}Finished", "{detail}"


class Do(Code):
    ACKNOWLEDGE = "Acknowledge"
    CONNECT = "Connect"
    ENABLE = "Enable"
    BACK_OFF = "Back off the {sign} limit"
    HOME_ALL = "Home all"
    SAY_WHERE = "Say where it stands"
    CONFIRM_PLACE = "It is there"
    EDIT_JOB = "Edit the job"
    START = "Start"
    RESUME = "Resume"
    NEXT = "Next"
    NEXT_STEP = "Next step"
    RUN_AGAIN = "Run again"


class ZeroCaution(Code):
    OTHER_ZERO = "This job counts from {origin}, but the read-out of {axis} from {shown}."


class NextCommand(NamedTuple):
    title: Message
    run: Callable[[], object]
    obstacle: Message | None = None
    """Why it would be refused now."""
    has_next_key: bool = False
    """The key or foot switch for Next works it too."""


class Situation(NamedTuple):
    state: Message
    command: NextCommand | None = None

    def outweighs(self, news: Message) -> bool:
        """The state says this already, or is an alarm, which passing news must not crowd."""
        if self.state.code in ALARMS or news in self.state.values.values():
            return True
        is_same_axis = news.values.get("axis") == self.state.values.get("axis")
        return is_same_axis and self.state.code in _TOLD_BY.get(news.code, ())


ALARMS = (MachineState.OUTPUT_STUCK, MachineState.STILL_MOVING, MachineState.LINK_LOST, MachineState.FAULT)
_TOLD_BY: dict[Code, tuple[MachineState, ...]] = {
    Connecting.FAILED: (MachineState.NOT_CONNECTED,),
    MoveNews.CUT_SHORT: (MachineState.MOVE_CUT_SHORT, MachineState.ON_LIMIT, MachineState.NOT_READY),
    RunNews.ENDED: (MachineState.JOB_FINISHED,),
}


class Adviser:
    """The first thing in the way is the state. With a job open, only the job's axes can be in its way."""

    def __init__(
        self,
        machine: Machine,
        job: OpenJob,
        *,
        connect: Callable[[], object],
        ask_where: Callable[[Axis], object],
        edit_job: Callable[[], object],
    ) -> None:
        """The three functions are what only the client can do, since each may need a screen."""
        self._machine, self._job = machine, job
        self._connect, self._ask_where, self._edit_job = (
            NextCommand(Do.CONNECT(), connect),
            ask_where,
            edit_job,
        )

    def situation(self, edited_axes: Sequence[Axis] | None = None) -> Situation:
        """`edited_axes` are those of the job in the editor, while that is shown."""
        is_editing = edited_axes is not None
        machine, run = self._machine, None if is_editing else self._job.run
        of_job = run.report.plan.axes if run else [each for each in edited_axes or () if each in machine.axes]
        axes = list(of_job) or operate_screen.shown_axes(machine)
        if run and run.is_active:
            return self._alarm() or self._of_job(run)
        return (
            self._alarm()
            or self._link(axes, run)
            or self._motion()
            or (Situation(MachineState.OPENING_JOB()) if self._job.is_opening else None)
            or self._hindrance(axes)
            or self._homing(list(run.report.unhomed) if run else axes, axes)
            or self._referencing(run.report.unhomed if run else list(filter(_is_worth_referencing, axes)))
            or (
                self._of_job(run)
                if run
                else Situation(MachineState.EDITING_JOB() if is_editing else _calm(axes))
            )
        )

    def job_command(self, run: Run) -> NextCommand:
        job = self._job
        if run.is_active:
            title = Do.NEXT_STEP() if run.waiting and run.waiting.what is WaitingFor.STEP else Do.NEXT()
            return NextCommand(title, job.press_next, run.obstacle("next"), has_next_key=True)
        if job.is_opening:
            return NextCommand(Do.START(), job.press_next, JobRefusal.BEING_OPENED(), has_next_key=True)
        if run.state is RunState.FINISHED:
            return NextCommand(Do.RUN_AGAIN(), lambda: job.control.start_over())
        title = Do.START() if run.state is RunState.READY else Do.RESUME()
        if run.changes and not run.report.unhomed:
            return NextCommand(title, lambda: job.control.resume())
        if run.was_cut_short:
            return NextCommand(title, lambda: job.control.resume(), run.obstacle("start"))
        return NextCommand(title, job.press_next, run.obstacle("start"), has_next_key=True)

    def _command(self, title: Message, request: Request[Any]) -> NextCommand:
        return NextCommand(title, partial(self._machine.start, request), self._machine.obstacle(request))

    def _alarm(self) -> Situation | None:
        alarms = self._machine.alarms
        if not (standing := alarms.standing):
            return None
        first, said = standing[0], " ".join(map(str, standing))
        if first.code is Alarm.OUTPUT_STUCK:
            level = "on" if first.values["stop_state"] is StopState.OFF else "off"
            state = MachineState.OUTPUT_STUCK(output=first.values["output"], level=level, alarms=said)
        elif first.code is Alarm.STILL_MOVING:
            state = MachineState.STILL_MOVING(alarms=said)
        else:
            state = (MachineState.LINK_LOST if first.code is Alarm.LINK_LOST else MachineState.FAULT)(
                alarms=said
            )
        acknowledge = NextCommand(Do.ACKNOWLEDGE(), alarms.acknowledge, alarms.obstacle)
        return Situation(state, self._connect if alarms.needs_connecting else acknowledge)

    def _link(self, axes: Sequence[Axis], run: Run | None) -> Situation | None:
        machine = self._machine
        if not machine.devices:
            return Situation(MachineState.NO_MACHINE())
        unseen = [device for device in machine.devices if not machine.axes_of(device)]
        needed = (run and list(run.report.plan.devices)) or [*(axis.device for axis in axes), *unseen]
        down = [device for device in dict.fromkeys(needed) if not device.is_online]
        if not down:
            return None
        if all(device.snapshot.link is not Link.OFFLINE for device in down):
            return Situation(MachineState.CONNECTING(devices=", ".join(device.name for device in down)))
        reasons = " ".join(f"{each.name}: {each.snapshot.problem or 'not connected.'}" for each in down)
        return Situation(MachineState.NOT_CONNECTED(reasons=reasons), self._connect)

    def _motion(self) -> Situation | None:
        if not (busy := [axis for axis in self._machine.axes if axis.is_busy]):
            return None
        moving = [axis for axis in busy if axis.is_moving] or busy
        axes = "  ".join(f"{axis.name}: {status_of(axis).text}" for axis in moving[:3])
        return Situation(MachineState.MOVING(activity=moving[0].activity or "Moving", axes=axes))

    def _hindrance(self, axes: Sequence[Axis]) -> Situation | None:
        for axis in axes:
            if axis.switched_off:
                enable = self._command(Do.ENABLE(), actions.set_enabled(axis, True))
                return Situation(MachineState.DISABLED(axis=axis.name), enable)
            if end := backing_off.limit_reached(axis):
                sign = "+" if end > 0 else "−"
                state = MachineState.ON_LIMIT(sign=sign, axis=axis.name, status=status_of(axis).text)
                return Situation(state, self._command(Do.BACK_OFF(sign=sign), backing_off.back_off(axis)))
        return None

    def _homing(self, needed: Sequence[Axis], axes: Sequence[Axis]) -> Situation | None:
        waiting = [axis for axis in needed if axis.awaits_homing]
        if not waiting:
            return None
        # Those that come earlier go again, since they may be the ones that clear the way.
        last = max(axis.setup.home_order for axis in waiting)
        earlier = [each for each in axes if each.has_home_switch and each.setup.home_order < last]
        wanted = [each for each in axes if each in waiting or each in earlier]
        state = MachineState.NOT_HOMED(axes=", ".join(axis.name for axis in wanted))
        return Situation(state, self._command(Do.HOME_ALL(), homing.home_all(wanted)))

    def _referencing(self, needed: Sequence[Axis]) -> Situation | None:
        if not (axis := next((each for each in needed if not each.has_home_switch), None)):
            return None
        is_locked = self._machine.operator_mode and self._machine.config.pin
        if (steps := axis.last_known_steps) is None:
            who = "Whoever has the PIN must say" if is_locked else "Measure"
            obstacle = self._machine.obstacle(referencing.telling_needs(axis))
            say_where = NextCommand(Do.SAY_WHERE(), partial(self._ask_where, axis), obstacle)
            return Situation(MachineState.NOT_REFERENCED(axis=axis.name, who=who), say_where)
        way_out = "fetch whoever has the PIN" if is_locked else "choose Say where it stands in the menu"
        state = MachineState.PLACE_OFFERED(
            axis=axis.name, place=axis.machine_readout.text(steps), way_out=way_out
        )
        return Situation(state, self._command(Do.CONFIRM_PLACE(), referencing.confirm_last_place(axis)))

    def _of_job(self, run: Run) -> Situation:
        command = self.job_command(run)
        if not run.is_active and run.state is not RunState.FINISHED:
            if run.report.problems:
                edit = NextCommand(Do.EDIT_JOB(), self._edit_job)
                return Situation(MachineState.JOB_UNSOUND(reason=command.obstacle), edit)
            if command.obstacle:
                return Situation(MachineState.NOT_READY(reason=command.obstacle), command)
        code, detail = _job_state(run, command.obstacle)
        return Situation(code(dry="Dry run: " if run.dry_run else "", detail=detail), command)


def caution_of(run: Run) -> Message | None:
    """There is one if a read-out will not show a row's number once the axis is there."""
    plan, origin = run.report.plan, "home" if run.job.origin == "machine" else "the work zero"
    for axis, zero in plan.zeros.items():
        is_placed = axis in plan.placed_axes and not axis.awaits_homing
        if is_placed and axis.readout.zero_steps != axis.scale.to_steps(zero):
            return ZeroCaution.OTHER_ZERO(origin=origin, axis=axis.name, shown=axis.readout.origin)
    return None


def _is_worth_referencing(axis: Axis) -> bool:
    """With no job open, that is so if the axis is held back until then, or if one press would do it."""
    is_offered = axis.has_places and axis.last_known_steps is not None
    return not axis.is_referenced and (axis.awaits_reference or is_offered)


def _calm(axes: Sequence[Axis]) -> Message:
    for axis in axes:
        if axis.state.lost or axis.state.blocked or axis.id not in axis.device.snapshot.axes:
            return MachineState.NOT_READY(axis=axis.name, reason=f"{axis.name}: {status_of(axis).text}")
    for axis in axes:
        if (status := status_of(axis)).tone not in ("", "good"):
            return MachineState.MOVE_CUT_SHORT(axis=axis.name, status=status.text)
    return MachineState.READY()


def _job_state(run: Run, obstacle: Message | None) -> tuple[MachineState, object]:
    if run.waiting:
        if run.waiting.what is WaitingFor.ANSWER:
            return MachineState.JOB_ASKS, run.text
        if run.waiting.what is WaitingFor.INPUT:
            return MachineState.JOB_WAITS, run.text
        return (MachineState.JOB_WAITS, obstacle) if obstacle else (MachineState.PRESS_NEXT, run.text)
    if run.is_active:
        return MachineState.JOB_RUNS, run.text
    if run.state is RunState.FINISHED:
        return MachineState.JOB_FINISHED, run.text
    changes = list(map(str, run.changes))
    if run.state is RunState.READY and changes:
        return MachineState.CHECK_ZERO, " ".join(changes)
    if run.state is RunState.READY:
        return MachineState.PRESS_START, run.offer.text if run.offer else f"It begins with {run.piece_text}."
    # The fault itself was an alarm, which has been acknowledged by now.
    text = f"A fault stopped it at {run.piece_text}." if run.state is RunState.FAULT else run.text
    return MachineState.JOB_INTERRUPTED if run.was_cut_short else MachineState.JOB_PAUSED, " ".join(
        [text, *changes]
    )
