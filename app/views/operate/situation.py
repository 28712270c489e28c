"""The machine's one state, and the one thing to do next."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from ...devices.state import Link
from ...machine import actions
from ...machine.axis import Axis
from ...machine.axis_status import status_of
from ...machine.machine import Machine
from ...machine.motion import backing_off, homing
from ...machine.position import referencing
from ...machine.requests import Request
from ...machine.workspace import operating
from ...models.messages import Messages
from ..shell.job_commands import JobCommands

if TYPE_CHECKING:
    from ...jobs.running.run import Run


class NextAction(NamedTuple):
    text: str
    icon: str
    run: Callable[[], object]
    obstacle: str = ""
    key: str = ""
    """What else works it."""


class Situation(NamedTuple):
    headline: str
    detail: str = ""
    tone: str = ""
    icon: str = "info"
    action: NextAction | None = None


_EDITING = Situation("Making a job", "Press Use job when it is right. That moves nothing.", "", "pencil")
_OPENING = Situation("Opening the job…", "Nothing moves yet.", "muted", "clock")


def _is_worth_referencing(axis: Axis) -> bool:
    """With no job open: it is held back until then, or one press would do it."""
    is_offered = axis.has_places and axis.last_known_steps is not None
    return not axis.is_referenced and (axis.awaits_reference or is_offered)


class Adviser:
    """The first thing in the way is the state. With a job open, only the job's axes can be in its way."""

    def __init__(
        self,
        machine: Machine,
        messages: Messages,
        jobs: JobCommands,
        connect: Callable[[], object],
        ask_where: Callable[[Axis], object],
    ) -> None:
        self._machine, self._messages, self._jobs = machine, messages, jobs
        self._connect, self._ask_where = connect, ask_where

    def situation(self, edited_axes: Sequence[Axis] | None) -> Situation:
        """`edited_axes`: those of the job in the editor, while that is shown."""
        is_editing = edited_axes is not None
        machine, run = self._machine, None if is_editing else self._jobs.run
        of_job = run.report.plan.axes if run else [each for each in edited_axes or () if each in machine.axes]
        axes = list(of_job) or operating.shown_axes(machine)
        if run and run.is_active:
            return self._alarm() or self._of_job(run)
        return (
            self._alarm()
            or self._link(axes, run)
            or self._motion()
            or (_OPENING if self._jobs.opening_obstacle else None)
            or self._hindrance(axes)
            or self._homing(list(run.report.unhomed) if run else axes, axes)
            or self._referencing(run.report.unhomed if run else list(filter(_is_worth_referencing, axes)))
            or (self._of_job(run) if run else _EDITING if is_editing else self._calm(axes))
        )

    def job_action(self, run: "Run") -> NextAction:
        from ...jobs.running.run import RunState, WaitingFor

        jobs, key = self._jobs, self._jobs.preferences.next_key
        if run.is_active:
            what = run.waiting.what if run.waiting else None
            text = "Next step" if what is WaitingFor.STEP else "Next"
            return NextAction(text, "next", jobs.press_next, run.obstacle("next"), key)
        if jobs.opening_obstacle:
            return NextAction("Start", "play", jobs.press_next, jobs.opening_obstacle, key)
        if run.state is RunState.FINISHED:
            return NextAction("Run again", "refresh", jobs.start_over)
        if run.changes and not run.report.unhomed:
            return NextAction("Start" if run.state is RunState.READY else "Resume", "play", jobs.resume)
        if run.state in (RunState.STOPPED, RunState.FAULT):
            return NextAction("Resume", "play", jobs.resume, run.obstacle("start"))
        text = "Start" if run.state is RunState.READY else "Resume"
        return NextAction(text, "play", jobs.press_next, run.obstacle("start"), key)

    def _action(self, text: str, icon: str, request: Request[Any]) -> NextAction:
        return NextAction(text, icon, partial(self._machine.start, request), self._machine.obstacle(request))

    def _alarm(self) -> Situation | None:
        messages, devices = self._messages, self._machine.devices
        if not (alarms := messages.alarms):
            return None
        if stuck := self._machine.gate.stop_states.alarms:
            headline = f"{stuck[0].name} may still be {'off' if stuck[0].stop_level else 'on'}"
        elif any(device.unstopped for device in devices):
            headline = "It may still be moving"
        else:
            headline = "Link lost" if any(each.snapshot.link is Link.LOST for each in devices) else "Fault"
        action = NextAction("Acknowledge", "check", messages.acknowledge, messages.acknowledging_obstacle)
        if any(output.axis.device.snapshot.link is Link.OFFLINE for output in stuck):
            action = NextAction("Connect", "plug", self._connect)
        return Situation(headline, " ".join(alarms), "danger", "error", action)

    def _link(self, axes: Sequence[Axis], run: "Run | None") -> Situation | None:
        machine = self._machine
        if not machine.devices:
            return Situation("No machine yet", "Press Set-up, and add a device.", "muted")
        unseen = [device for device in machine.devices if not machine.axes_of(device)]
        needed = (run and list(run.report.plan.devices)) or [*(axis.device for axis in axes), *unseen]
        down = [device for device in dict.fromkeys(needed) if not device.is_online]
        if not down:
            return None
        if all(device.snapshot.link is not Link.OFFLINE for device in down):
            return Situation("Connecting…", ", ".join(device.name for device in down), "muted", "plug")
        detail = " ".join(f"{each.name}: {each.snapshot.problem or 'not connected.'}" for each in down)
        return Situation(
            "Not connected", detail, "warning", "plug", NextAction("Connect", "plug", self._connect)
        )

    def _motion(self) -> Situation | None:
        if not (busy := [axis for axis in self._machine.axes if axis.is_busy]):
            return None
        moving = [axis for axis in busy if axis.is_moving] or busy
        detail = "  ".join(f"{axis.name}: {status_of(axis).text}" for axis in moving[:3])
        return Situation(moving[0].activity or "Moving", detail, "accent", "play")

    def _hindrance(self, axes: Sequence[Axis]) -> Situation | None:
        for axis in axes:
            if axis.switched_off:
                action = self._action("Enable", "power", actions.set_enabled(axis, True))
                return Situation("Disabled", f"{axis.name} is switched off.", "warning", "warning", action)
            if end := backing_off.limit_reached(axis):
                sign = "+" if end > 0 else "−"
                action = self._action(f"Back off the {sign} limit", "undo", backing_off.back_off(axis))
                detail = f"{axis.name}: {status_of(axis).text}"
                return Situation(f"On the {sign} limit", detail, "warning", "warning", action)
        return None

    def _homing(self, needed: Sequence[Axis], axes: Sequence[Axis]) -> Situation | None:
        waiting = [axis for axis in needed if axis.awaits_homing]
        if not waiting:
            return None
        # Those that come earlier go again, since they may be the ones that clear the way.
        last = max(axis.setup.home_order for axis in waiting)
        wanted = [
            each
            for each in axes
            if each in waiting or (each.has_home_switch and each.setup.home_order < last)
        ]
        detail = f"{', '.join(axis.name for axis in wanted)} will move to find home. Keep clear."
        action = self._action("Home all", "home", homing.home_all(wanted))
        return Situation("Not homed", detail, "warning", "home", action)

    def _referencing(self, needed: Sequence[Axis]) -> Situation | None:
        if not (axis := next((each for each in needed if not each.has_home_switch), None)):
            return None
        if (steps := axis.last_known_steps) is None:
            obstacle = self._machine.obstacle(referencing.telling_needs(axis))
            action = NextAction("Say where it stands", "pin", partial(self._ask_where, axis), obstacle)
            who = "Whoever has the PIN must say" if self._is_locked else "Measure"
            detail = f"{axis.name} has no home switch. {who} where it stands."
        else:
            action = self._action("It is there", "check", referencing.confirm_last_place(axis))
            place = axis.machine_readout.text(steps)
            other = (
                "fetch whoever has the PIN" if self._is_locked else "choose Say where it stands in the menu"
            )
            detail = f"Is {axis.name} at {place}? If not, {other}."
        return Situation("Not referenced", detail, "warning", "home", action)

    @property
    def _is_locked(self) -> bool:
        return self._machine.operator_mode and bool(self._machine.config.pin)

    def _calm(self, axes: Sequence[Axis]) -> Situation:
        for axis in axes:
            if axis.state.lost or axis.state.blocked or axis.id not in axis.device.snapshot.axes:
                return Situation("Not ready", f"{axis.name}: {status_of(axis).text}", "warning", "warning")
        if ended := [(axis, status) for axis in axes if (status := status_of(axis)).tone not in ("", "good")]:
            return Situation("Ready", f"{ended[0][0].name}: {ended[0][1].text}", "", "done")
        return Situation("Ready", "Jog, type a position, or choose a job.", "good", "done")

    def _of_job(self, run: "Run") -> Situation:
        from ...jobs.running.run import RunState, WaitingFor

        action, dry = self.job_action(run), "Dry run: " if run.dry_run else ""
        if run.waiting and run.waiting.what is WaitingFor.ANSWER:
            return Situation(f"{dry}Your turn", run.text, "warning", "help", action)
        if run.waiting and run.waiting.what is not WaitingFor.INPUT and not action.obstacle:
            return Situation(f"{dry}Ready: press Next", run.text, "good", "done", action)
        if run.waiting:
            detail = run.text if run.waiting.what is WaitingFor.INPUT else action.obstacle
            return Situation(f"{dry}Waiting", detail, "accent", "clock", action)
        if run.is_active:
            return Situation(f"{dry}Running", run.text, "accent", "play", action)
        if run.state is RunState.FINISHED:
            return Situation(f"{dry}Finished", run.text, "good", "done", action)
        if run.report.problems:
            edit = NextAction("Edit the job", "pencil", self._jobs.edit)
            return Situation("The job cannot run", action.obstacle, "warning", "warning", edit)
        if action.obstacle:
            return Situation("Not ready", action.obstacle, "warning", "warning", action)
        if run.state is RunState.READY and run.changes:
            return Situation(f"{dry}Check the zero", " ".join(run.changes), "warning", "warning", action)
        if run.state is RunState.READY:
            detail = run.offer.text if run.offer else f"It begins with {run.piece_text}."
            return Situation(f"{dry}Ready: press Start", detail, "good", "done", action)
        headline = "Paused" if run.state is RunState.PAUSED else "Job interrupted"
        # The fault itself was an alarm, which has been acknowledged by now.
        text = f"A fault stopped it at {run.piece_text}." if run.state is RunState.FAULT else run.text
        return Situation(f"{dry}{headline}", " ".join([text, *run.changes]), "warning", "pause", action)
