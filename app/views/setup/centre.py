"""The centre of the window: one page for whatever is selected, built when it is first needed."""

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QStackedWidget, QWidget

from ...machine.axis import Axis
from ...machine.device import Device
from ...machine.machine import Machine
from ...models.jogging import JogControl
from ..widgets.dialogs import ask
from ..widgets.pages import refresh_if_able, turn_to
from .device.commands import DeviceCommands
from .device.page import DevicePage
from .overview import Overview

if TYPE_CHECKING:
    from ..casa.page import ProgramPage
    from .axis.page import AxisPage


class Centre(QStackedWidget):
    def __init__(self, machine: Machine, jog: JogControl, commands: DeviceCommands, welcome: QWidget) -> None:
        super().__init__()
        self._machine, self._jog, self._commands, self._welcome = machine, jog, commands, welcome
        self._pages: dict[Device | Axis, AxisPage | DevicePage] = {}
        self._lone_editor: ProgramPage | None = None
        self.overview = Overview(machine, None, commands.select)
        self.addWidget(welcome)
        self.addWidget(self.overview)
        machine.events.structure_changed.subscribe(self._drop_removed)

    def show_item(self, item: Device | Axis | None) -> None:
        if item is None:
            self.setCurrentWidget(self.overview if self._machine.devices else self._welcome)
        else:
            if item not in self._pages:
                self._pages[item] = self._build(item)
                self.addWidget(self._pages[item])
            turn_to(self, self._pages[item], self)
        self.refresh()

    def show_editor(self) -> None:
        """It is the editor of the unit that is shown, or else one with no unit."""
        from ..casa.page import ProgramPage

        if isinstance(page := self.currentWidget(), DevicePage):
            page.open_first_tab()
            return
        if self._lone_editor is None:
            self._lone_editor = ProgramPage(self._machine, None)
            self.addWidget(self._lone_editor)
        self.setCurrentWidget(self._lone_editor)

    @property
    def shows_editor(self) -> bool:
        page = self.currentWidget()
        programs = page.programs if isinstance(page, DevicePage) else self._lone_editor
        return bool(programs and programs.isVisible())

    def refresh(self) -> None:
        refresh_if_able(self.currentWidget())

    async def may_discard(self, device: Device | None = None, *, lone_editor: bool = False) -> bool:
        """Ask about unapplied settings and unsaved programs: of one device, or of all."""
        drafts = [
            f"{item.name}: {', '.join(page.drafts())}"
            for item, page in self._pages.items()
            if page.drafts() and device is None
        ]
        text = "These have been typed but not applied:\n" + "\n".join(drafts)
        if drafts and not await ask(self, "Drop the unapplied settings?", text, ["Drop them"]):
            return False
        editors: list[tuple[QWidget, ProgramPage]] = [
            (page, page.programs)
            for page in self._pages.values()
            if isinstance(page, DevicePage) and page.programs and device in (None, page.device)
        ]
        if lone_editor and self._lone_editor:
            editors.append((self._lone_editor, self._lone_editor))
        for page, programs in editors:
            if programs.editor.is_modified():
                self.setCurrentWidget(page)
            if not await programs.confirm_close():
                return False
        return True

    def _build(self, item: Device | Axis) -> "AxisPage | DevicePage":
        from .axis.page import AxisPage

        if isinstance(item, Axis):
            return AxisPage(self._machine, item, self._jog)
        page = DevicePage(self._machine, item, self._commands)
        if item.kind.has_programs and self._lone_editor:  # what was written with no unit can now be uploaded
            self.removeWidget(self._lone_editor)
            page.programs, self._lone_editor = self._lone_editor, None
        return page

    def _drop_removed(self) -> None:
        shown = self.currentWidget()
        for item in list(self._pages):
            if (item.device if isinstance(item, Axis) else item) not in self._machine.devices:
                self.removeWidget(page := self._pages.pop(item))
                page.deleteLater()
        if shown in (self._welcome, self.overview) or self.indexOf(shown) < 0:
            self.show_item(None)
