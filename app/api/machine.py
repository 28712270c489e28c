"""The machine as a script sees it."""

import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from types import TracebackType
from typing import Literal, Self

from ..base.errors import DeviceError, InputError
from ..base.names import named
from ..machine import actions, inputs
from ..machine import axis as inner
from ..machine.motion import homing
from ..machine.points import NamedPoint
from ..session import opening
from ..session.job_control import Interrupted
from ..session.moving import waiting_for
from ..session.session import Session
from . import endings, programs
from .axis import Axis, Move, await_reading, carry_out, move
from .engine import Engine
from .jobs import ScriptedRun


def open(workspace: str | os.PathLike[str]) -> "Machine":
    """Connect every device of a workspace. The file is only read."""
    return _connected(opening.of_workspace(Path(workspace), endings.tell))


def connect(device: str, /, **settings: str | float | bool) -> "Machine":
    """Connect one controller, such as "genstepper:COM4" or "ssc1u:sim". Its axes count in steps."""
    typed = {name.lower(): str(value) for name, value in settings.items()}
    return _connected(opening.of_device(device, endings.tell, typed))


def _connected(session: Session) -> "Machine":
    engine = Engine(session)
    try:
        engine.do(session.connect)
    except BaseException:
        engine.close()
        raise
    return Machine(engine)


class Machine:
    """From `open` or `connect`. Every method may be called from any thread."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._machine = engine, engine.machine

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if error is None or (isinstance(error, SystemExit) and not error.code):
            self.close()
        else:
            self._engine.interrupt()
            for sentence in self._engine.close():
                error.add_note(sentence)

    def close(self) -> None:
        """Stop what the script set moving, and free the ports. It raises if something may still move."""
        if unstopped := self._engine.close():
            raise DeviceError(" ".join(unstopped))

    # Axes

    @property
    def axes(self) -> list[Axis]:
        return [Axis(self._engine, axis) for axis in self._machine.axes]

    def axis(self, name: str) -> Axis:
        """By its name or, where there is only one device, by the controller's own number or letter."""
        return Axis(self._engine, self._machine.axis(str(name)))

    def home(self) -> None:
        """Every axis that has homing set up, in their homing order."""
        carry_out(self._engine, lambda: homing.home_all(a for a in self._machine.axes if a.has_home_switch))

    def move_to(
        self, positions: Mapping[str, float | str], *, speed: float | str | None = None, wait: bool = True
    ) -> Move:
        """Nothing starts unless every axis can. They do not keep to a straight line."""
        return move(self._engine, self._by_axis(positions), speed, relative=False, wait=wait)

    def move_by(
        self, distances: Mapping[str, float | str], *, speed: float | str | None = None, wait: bool = True
    ) -> Move:
        return move(self._engine, self._by_axis(distances), speed, relative=True, wait=wait)

    def _by_axis(self, amounts: Mapping[str, float | str]) -> dict[inner.Axis, float | str]:
        found = {self._machine.axis(str(name)): amount for name, amount in amounts.items()}
        if len(found) != len(amounts):
            raise InputError(f"An axis is named twice among {', '.join(map(repr, amounts))}.")
        return found

    # Stopping

    def stop(self) -> None:
        """Ramp every axis down, and return once all are at rest. Nothing moves until `acknowledge`."""
        self._engine.stop(hard=False)

    def halt(self) -> None:
        """As `stop`, but at once, which may lose steps."""
        self._engine.stop(hard=True)

    def acknowledge(self) -> None:
        """Allow moves again after a stop, a halt, Ctrl-C or a fault. Nothing resumes."""
        self._engine.acknowledge()

    # Inputs and outputs

    def set_output(self, name: str, on: bool) -> None:
        point, on = self._point(name), _level(on)
        request = actions.set_output(point, on)
        if on and not point.stop_level:
            carry_out(self._engine, lambda: request)
        else:  # which is allowed after a stop
            self._engine.do(lambda: self._machine.start(request))

    def is_on(self, name: str) -> bool:
        """The level of an input or output. It raises where that is unknown or stale."""
        point = self._point(name)
        await_reading(self._engine, lambda: point.is_on is not None)
        if not point.is_output:
            self._engine.do(lambda: inputs.read_now(point))
        if (level := point.is_on) is None:
            raise DeviceError(f"The level of {point.name} is unknown.", point.axis.device.snapshot.problem)
        return level

    def wait_for(self, name: str, *, on: bool = True, timeout_s: float | None = None) -> None:
        """A stop or a fault ends the wait with its error."""
        point, on = self._point(name), _level(on)
        if timeout_s is not None and not 0 <= timeout_s < math.inf:
            raise InputError(f"timeout_s must be None, 0 or more, not {timeout_s}.")
        carry_out(self._engine, lambda: waiting_for(point, on, timeout_s), heeds_latch=False)

    def _point(self, name: str) -> NamedPoint:
        """By its owner's name for it, or else by its axis and the letters in its lamp, as in "1 O2"."""
        machine = self._machine
        try:
            return machine.point(name)
        except InputError:
            axis_name, _, key = name.rpartition(" ")
            is_lone = len(machine.devices) == 1
            for axis in machine.axes:
                if named([axis.name, *([axis.id] if is_lone else [])], axis_name, str):
                    for point in named(axis.state.points, key.replace("-", "−"), lambda each: each.key):
                        return NamedPoint(axis, point.key)
            raise

    # Jobs

    def run(
        self,
        job: str | os.PathLike[str],
        *,
        progress: Callable[[int, int], object] | None = None,
        ask: Callable[[str], bool] | None = None,
        resume: bool = False,
        dry_run: bool = False,
        interrupted: Literal["again", "finished"] = "again",
    ) -> None:
        """Check a job file, and run it to its end. Both functions are called in the caller's own thread.

        `progress` gets the pieces done and their total. `ask` stands in for the operator: True is Next.
        """
        if interrupted not in ("again", "finished"):
            raise InputError(f'interrupted is "again" or "finished", not {interrupted!r}.')
        run = ScriptedRun(self._engine, progress, ask, Interrupted[interrupted.upper()])
        run.carry_out(Path(job), resume=resume, dry_run=dry_run)

    # CASA programs

    def upload(
        self,
        path: str | os.PathLike[str],
        *,
        slot: int | None = None,
        device: str | None = None,
        ask: Callable[[str], bool] | None = None,
    ) -> None:
        """Send a program file to a CASA unit, and read it back. It does not run it."""
        programs.upload(self._engine, path, slot, device, ask)

    def download(
        self, *, slot: int | None = None, device: str | None = None, ask: Callable[[str], bool] | None = None
    ) -> str:
        """The commands of a slot, or else of the working program, one on each line."""
        return programs.download(self._engine, slot, device, ask)


def _level(on: object) -> bool:
    """Python takes "off" as true."""
    if on not in (True, False):
        raise InputError(f"A level is True or False, not {on!r}.")
    return bool(on)
