"""Opening and saving workspaces, the support zip, and the operator-mode switch."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QMenu, QWidget

from ...base.errors import InputError
from ...base.files import exports
from ...base.log import DONE, log
from ...base.preferences import DEMO, Preferences
from ...base.waiting import wait_for
from ...machine.diagnostics.support_zip import save_support_zip
from ...machine.machine import Machine
from ...machine.workspace import pin, setup_edits
from ...machine.workspace.change import Changed
from ...models.plain import caption
from ..widgets.dialogs import ask, ask_text, choose_file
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
        machine.display.unit = preferences.display_unit
        machine.events.setup_changed.subscribe(self._remember)

    async def open(self, source: Path | str | None) -> None:
        """`source` is a path, DEMO, or None for a new workspace."""
        workspace = self._machine.workspace
        self._machine.require_setup_mode()
        self._machine.require_idle()
        if await self._may_discard():
            path = Path(source) if source else None
            await (workspace.open_demo() if source == DEMO else workspace.open(path))
            if not (workspace.file and workspace.file.is_written):
                self._preferences.remember(DEMO if workspace.is_demo else "", as_recent=False)
            await self._after_opening()

    def _remember(self, _what: Changed) -> None:
        """The next start has the same workspace and display unit."""
        file, preferences = self._machine.workspace.file, self._preferences
        if preferences.display_unit != self._machine.display.unit:
            preferences.display_unit = self._machine.display.unit
            preferences.save()
        if file and file.is_written and str(file.path) != preferences.last_workspace:
            preferences.remember(str(file.path), as_recent=True)

    async def open_demo(self) -> None:
        await self.open(DEMO)

    async def choose(self) -> None:
        if path := await choose_file(self._window, "Open a workspace", _WORKSPACES):
            await self.open(path)

    async def save_as(self) -> None:
        path = await choose_file(self._window, "Save the workspace as", _WORKSPACES, save_as="Machine.toml")
        if path:
            await self._machine.workspace.save_as(path)

    async def save_before_closing(self) -> bool:
        """False if it could not be saved, and the user would rather not close."""
        text = "The last changes could not be saved. To keep them, cancel and use Save workspace as."
        is_saved = await self._machine.workspace.save()
        return is_saved or bool(await ask(self._window, "Close without saving?", text, ["Close anyway"]))

    async def finish_exports(self) -> None:
        """The window stays until they are written, so that a failure is seen."""
        results = await asyncio.gather(*map(wait_for, exports.under_way()), return_exceptions=True)
        if failures := [str(each) for each in results if each]:
            await ask(self._window, "A file was not saved", "\n\n".join(failures), [])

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
        setup_edits.set_pin(self._machine, await asyncio.to_thread(pin.make_record, typed) if typed else "")
        log.log(DONE, "The PIN is %s.", "set" if typed else "removed")
