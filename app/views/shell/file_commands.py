"""Opening and saving workspaces, the support zip, and the operator-mode switch."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QMenu, QWidget

from ...base.errors import InputError
from ...base.log import DONE, log
from ...base.preferences import DEMO, Preferences
from ...machine.diagnostics.support_zip import save_support_zip
from ...machine.machine import Machine
from ...machine.workspace import editing, pin
from ...machine.workspace.change import Changed
from ...models.plain import caption
from ..widgets.dialogs import ask_text, choose_file
from ..widgets.menus import add_action, set_action_unavailable

_WORKSPACES = "Workspaces (*.toml)"


class FileCommands:
    def __init__(
        self,
        window: QWidget,
        machine: Machine,
        preferences: Preferences,
        may_discard: Callable[[], Awaitable[bool]],
        after_opening: Callable[[], Awaitable[None]],
    ) -> None:
        self._window, self._machine, self._preferences = window, machine, preferences
        self._may_discard, self._after_opening = may_discard, after_opening
        machine.events.setup_changed.subscribe(self._remember_file)

    async def open(self, source: Path | str | None) -> None:
        """A path, DEMO, or None for a new workspace."""
        machine = self._machine
        machine.require_setup_mode()
        machine.require_idle()
        if await self._may_discard():
            await (
                machine.workspace.open_demo()
                if source == DEMO
                else machine.workspace.open(Path(source) if source else None)
            )
            if not (machine.workspace.file and machine.workspace.file.is_written):
                self._preferences.remember(DEMO if machine.workspace.is_demo else "", as_recent=False)
            await self._after_opening()

    def _remember_file(self, _what: Changed) -> None:
        file, preferences = self._machine.workspace.file, self._preferences
        if file and file.is_written and str(file.path) != preferences.last_workspace:
            preferences.remember(str(file.path), as_recent=True)

    async def open_demo(self) -> None:
        await self.open(DEMO)

    async def choose(self) -> None:
        if path := await choose_file(self._window, "Open a workspace", _WORKSPACES):
            await self.open(path)

    async def save_as(self) -> None:
        if path := await choose_file(
            self._window, "Save the workspace as", _WORKSPACES, save_as="Machine.toml"
        ):
            await self._machine.workspace.save_as(path)

    def fill_recent(self, menu: QMenu) -> None:
        for name in self._preferences.recent_workspaces:
            add_action(menu, caption(Path(name).name), name, partial(self.open, Path(name)))
        if menu.isEmpty():
            set_action_unavailable(menu.addAction("None yet"), "No workspace has been opened yet.")

    async def save_support(self) -> None:
        name = f"Stepdeck support {time.strftime('%Y-%m-%d %H%M')}.zip"
        if path := await choose_file(self._window, "Save a support zip", "Zip files (*.zip)", save_as=name):
            await save_support_zip(path, self._machine)
            log.log(DONE, "Saved %s, with versions, the workspace without its PIN, logs and traffic.", path)

    async def set_operator_mode(self, on: bool) -> None:
        machine = self._machine
        if on == machine.operator_mode:
            return
        if on or not machine.config.pin:
            machine.set_operator_mode(on)
        elif (typed := await ask_text(self._window, "Set-up", "Type the PIN:", secret=True)) is not None:
            await machine.unlock(typed)

    async def change_pin(self) -> None:
        text = "A PIN of 4 to 12 digits for leaving Operate mode. Leave it empty for none."
        if (typed := await ask_text(self._window, "Set-up PIN", text, secret=True)) is None:
            return
        again = await ask_text(self._window, "Set-up PIN", "Type it again:", secret=True) if typed else ""
        if again is None:
            return
        if again != typed:
            raise InputError("The two PINs differ, so nothing was changed.")
        editing.set_pin(self._machine, await asyncio.to_thread(pin.make_record, typed) if typed else "")
        log.log(DONE, "The PIN is %s.", "set" if typed else "removed")
