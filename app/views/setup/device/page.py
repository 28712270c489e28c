"""One controller: its axes side by side, its settings and, where it stores programs, their editor."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QWidget

from ....devices.settings import fields
from ....devices.state import Link
from ....machine.device import Device
from ....machine.machine import Machine
from ....machine.workspace import setup_edits
from ...widgets.controls import button, describe, restyle
from ...widgets.menus import fill_on_show, menu_button
from ...widgets.pages import Tab, TabbedPage
from ...widgets.settings_form import SettingsForm
from ..overview import Overview
from .commands import DeviceCommands

if TYPE_CHECKING:
    from ...casa.page import ProgramPage


class DevicePage(TabbedPage):
    def __init__(self, machine: Machine, device: Device, commands: DeviceCommands) -> None:
        overview = partial(Overview, machine, device, commands.select)
        tabs = [Tab("Axes", "This controller's axes side by side", overview)]
        if device.kind.has_programs:
            tabs.insert(0, Tab("Program", "Edit, upload and run stored programs", self._programs))
        if fields(device.kind.settings):
            tabs.append(Tab("Settings", "Settings of the whole controller", self._settings, True))
        super().__init__(machine, tabs)
        self.device = device
        self.programs: ProgramPage | None = None
        self._link = button("", "", lambda: commands.toggle(device))
        more, menu = menu_button(self, "More", "Rename, change the port, remove, and what else it can do")
        fill_on_show(menu, lambda menu: commands.fill_menu(menu, device))
        self.header.addWidget(self._link)
        self.header.addWidget(more)

    def refresh(self) -> None:
        device, snapshot = self.device, self.device.snapshot
        port = "SIMULATED" if device.is_simulated else device.config.port
        kind, identity = device.kind.title, snapshot.identity
        parts = (identity, port) if identity.startswith(kind) else (kind, port, identity)
        is_unstoppable = device.is_moving and not device.kind.can_stop
        warning = snapshot.problem or (device.kind.stop_advice if is_unstoppable else "")
        self.show_heading(device.name, warning or " · ".join(filter(None, parts)))
        restyle(self.subtitle, "role", "warning" if warning else "caption")
        is_offline = snapshot.link is Link.OFFLINE
        tip = "Open the port. Nothing moves." if is_offline else "Stop its axes and free the port"
        self._link.setText("Connect" if is_offline else "Disconnect")
        describe(self._link, self._link.text(), tip)
        super().refresh()

    def _programs(self) -> QWidget:
        from ...casa.page import ProgramPage

        if self.programs:
            self.programs.attach(self.device)
        else:
            self.programs = ProgramPage(self.machine, self.device)
        return self.programs

    def _settings(self) -> QWidget:
        device = self.device
        return SettingsForm(
            list(fields(device.kind.settings).values()),
            lambda: device.config.settings,
            lambda changes: self.machine.start(setup_edits.configure(device, changes)),
        )
