"""The open workspace: the set-up that is in force, the one way to change it, undo and redo, and its file."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...base.errors import FileError, InputError, obstacle_to
from ...base.files import disk
from ...base.folders import RESOURCES
from ...base.log import DONE, log
from ...base.messages import Code, Message
from ...base.waiting import wait_for
from ...devices.ports import SIMULATOR
from ..axis import Axis
from ..device import Device
from ..position.count_state import CountState
from ..requests import Request
from ..safety.gate import Needs, Permit
from . import renames, workspace_format
from .change import Change, Changed
from .config import MachineConfig
from .workspace_file import WorkspaceFile

if TYPE_CHECKING:
    from ..machine import Machine

_SAVE_DELAY_S = 0.4
_MOST_STEPS = 100


class History(Code):
    DONE = "{change}."
    """The news of a change beside which Undo is offered."""
    NOTHING = "There is nothing to {verb}."
    OVERTAKEN = "The set-up was changed meanwhile.", "Try again."


@dataclass(eq=False)
class _Step:
    """What a change replaced. Taking the step swaps that with what is in force, so it serves both ways."""

    change: Change
    config: MachineConfig
    counts: list[tuple[Axis, CountState, dict[str, Any]]]


class Workspace:
    """For the event loop's thread. Any thread may read `config`. Until one is opened, nothing is saved."""

    def __init__(self, machine: "Machine", config: MachineConfig) -> None:
        self.config = config
        self.file: WorkspaceFile | None = None
        self.read_from: Path | None = None
        """The workspace, for a client that only reads it."""
        self.is_demo = False
        self._machine = machine
        self._done: list[_Step] = []
        self._undone: list[_Step] = []
        self._latest: _Step | None = None
        self._has_changes = False
        self._openings = 0
        self._save_timer: asyncio.TimerHandle | None = None

    def apply(self, change: Change) -> None:
        """A change that is refused alters nothing. None ever moves anything."""
        if change.what.needs_setup_mode:
            self._machine.require_setup_mode()
        config = change.edit(self.config)
        if not change.text:
            for step in (*self._done, *self._undone):
                step.config = change.edit(step.config)
            self._put_in_force(config, change.what)
        elif config != self.config or change.counts:
            config.require_valid()
            counts = [(axis, axis.count_state, dict(values)) for axis, values in change.counts.items()]
            self._latest = _Step(change, renames.followed(self.config, config), counts)
            self._done, self._undone = [*self._done, self._latest][-_MOST_STEPS:], []
            self._take(self._latest)
            if change.is_news:
                log.log(DONE, "%s", self.undo_news)

    def _take(self, step: _Step) -> None:
        for _axis, count_state, values in step.counts:
            for name, value in values.items():
                values[name] = getattr(count_state, name)
                setattr(count_state, name, value)
        config, step.config = step.config, self.config
        self._put_in_force(config, step.change.what)

    def _put_in_force(self, config: MachineConfig, what: Changed) -> None:
        self.config = config
        if self.is_demo and any(device.port != SIMULATOR for device in config.devices):
            self._move_to(file := WorkspaceFile(None))
            log.log(DONE, "The demo is never saved, so your device is kept in %s.", file.path.parent)
        self._machine.follow_config()
        # Opening and connecting alone must not rewrite a file.
        if what not in (Changed.WORKSPACE, Changed.STEP_MODE):
            self._has_changes = True
            self._save_soon()
        self._machine.events.setup_changed.announce(what)

    # Undo and redo

    def undo_text(self, *, redo: bool = False) -> str:
        """What would be taken back next, or with `redo` made again."""
        return step.change.text if (step := self._next(redo)) else ""

    @property
    def undo_news(self) -> Message:
        """An Undo button belongs beside this news, and beside no other."""
        return History.DONE(change=self.undo_text())

    def undo_obstacle(self, *, redo: bool = False) -> Message | None:
        return obstacle_to(lambda: self._allowed_step(redo))

    def removed_by_undo(self, *, redo: bool = False) -> list[Device]:
        config = self._allowed_step(redo).config
        return [device for device in self._machine.devices if not config.device(device.config.id)]

    async def undo(self, *, redo: bool = False) -> None:
        """A step that is refused stays where it is."""
        step, devices = self._allowed_step(redo), self._machine.devices

        async def take(_permit: Permit) -> None:
            before = {device: device.config for device in devices}
            for device, old in before.items():
                new = step.config.device(old.id)
                if not new or (new.port, new.usb_serial) != (old.port, old.usb_serial):
                    await device.disconnect()
            if step is not self._next(redo):
                raise InputError(History.OVERTAKEN())
            source, target = (self._undone, self._done) if redo else (self._done, self._undone)
            target.append(source.pop())
            # The news goes first, so that it does not take the place of a warning that the step brings.
            log.log(DONE, "%s: %s.", "Redone" if redo else "Undone", step.change.text)
            self._take(step)
            for device, old in before.items():
                if device.config.all_settings != old.all_settings:
                    await device.pass_on_settings(old)
                device.follow_step_modes()

        # Every device is held, so that no move can begin under a set-up that is about to go.
        needs = Needs(devices=devices, activity="Taking new settings", link=False)
        await self._machine.start(Request(needs, take))

    def _allowed_step(self, redo: bool) -> _Step:
        step = self._next(redo)
        # An operator may take back the zero or saved position that was changed last, and no more.
        if not (step and step is self._latest and step.change.what is Changed.PLACES):
            self._machine.require_setup_mode()
        if not step:
            raise InputError(History.NOTHING(verb="redo" if redo else "undo"))
        self._machine.require_idle()
        return step

    def _next(self, redo: bool) -> _Step | None:
        """A step is dropped if all that it held was a zero on a count that has ended since."""
        steps = self._undone if redo else self._done
        while steps and steps[-1].counts and steps[-1].config == self.config:
            axes = self._machine.axes
            if any(axis.count_state is held and axis in axes for axis, held, _ in steps[-1].counts):
                break
            steps.pop()
        return steps[-1] if steps else None

    # Its file

    @property
    def title(self) -> str:
        if self.is_demo:
            return "Demo workshop"
        return self.file.path.name if self.file and self.file.is_written else "New workspace"

    @property
    def path(self) -> Path | None:
        """None for the demo, and where there is no workspace."""
        return self.file.path if self.file else self.read_from

    @property
    def folder(self) -> Path:
        """What the workspace's paths count from."""
        return self.path.parent if self.path else RESOURCES

    async def open(self, path: Path | None) -> None:
        """None is a new workspace. One that cannot be read leaves the present one open."""
        file = WorkspaceFile(path)
        await self._replace(file, file.load if path else MachineConfig)

    async def open_demo(self) -> None:
        await self._replace(None, lambda: workspace_format.load(RESOURCES / "demo.toml"))

    async def _replace(self, file: WorkspaceFile | None, load: Callable[[], MachineConfig]) -> None:
        machine = self._machine
        machine.require_setup_mode()
        machine.require_idle()
        if not await self.save() and not (file and self.file and file.path == self.file.path):
            raise FileError("The present workspace has unsaved changes.", "Use Save workspace as first.")
        config = await disk.do(load)
        machine.require_idle()
        await machine.disconnect_all()
        self.begin_saving()  # Something may have been changed while the disk was waited for.
        self.file, self.is_demo, self._has_changes = file, file is None, False
        self._done, self._undone = [], []
        self._openings += 1
        self._put_in_force(config, Changed.WORKSPACE)

    def _save_soon(self) -> None:
        if self._save_timer:
            self._save_timer.cancel()
        if self.file:
            loop = asyncio.get_event_loop()
            self._save_timer = loop.call_later(_SAVE_DELAY_S, lambda: self._machine.spawn(self.save()))

    def begin_saving(self) -> Future[bool]:
        """It needs no running loop. The result is False if there are changes that could not be saved."""
        if self._save_timer:
            self._save_timer.cancel()
        file, config = self.file if self._has_changes else None, self.config

        def save() -> bool:
            try:
                if file:
                    file.save_changes(config)
            except (FileError, OSError) as error:
                log.error("%s", error)
                return False
            return True

        return disk.submit(save)

    async def save(self) -> bool:
        """False if there are changes that could not be saved."""
        title = self.title
        is_saved = await wait_for(self.begin_saving())
        if self.title != title:
            self._machine.events.setup_changed.announce(Changed.FILE)
        return is_saved

    async def save_as(self, path: Path) -> None:
        """Also in Operate mode, where it is the way out of a file that cannot be saved."""
        file, like, openings = WorkspaceFile(path), self.file, self._openings
        config = renames.moved(self.config, self.folder, file.path.parent)
        await disk.do(lambda: file.overwrite(config, like))
        if self._openings == openings:
            self._move_to(file)
            log.log(DONE, "Saved as %s. Further changes are saved there by themselves.", file.path)

    def _move_to(self, file: WorkspaceFile) -> None:
        folder = self.folder
        self.file, self.is_demo = file, False
        self.apply(Change(Changed.FILE, "", lambda config: renames.moved(config, folder, file.path.parent)))
