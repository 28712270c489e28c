"""The Add device dialog."""

from dataclasses import replace
from itertools import pairwise

from PySide6.QtWidgets import QGridLayout, QLineEdit

from ....base.errors import InputError
from ....devices import scan
from ....devices.kind import DeviceKind
from ....devices.registry import all_kinds, kind_of
from ....devices.settings import changed, fields
from ....machine.device import Device
from ....machine.machine import Machine
from ....machine.workspace import setup_edits
from ....machine.workspace.config import DeviceConfig
from ...widgets.controls import STRETCH, Choice, button, clear_layout, column, describe, label, row
from ...widgets.dialog_frame import DialogFrame
from ...widgets.settings_form import FieldGrid
from ...widgets.theme import GRID_PX
from .port_picker import TITLES_PX, PortPicker


class AddDeviceDialog(DialogFrame):
    def __init__(self, machine: Machine) -> None:
        body, footer = column(), column()
        super().__init__("Add device", body, footer, least_width_px=70 * GRID_PX)
        self.device: Device | None = None
        self._machine = machine
        self.kind = Choice("Controller", "The family of controller. Identify can find it out.")
        self.kind.offer({kind.key: kind.title for kind in all_kinds()}, all_kinds()[0].key)
        self.name = describe(QLineEdit(), "Name", "What the panel calls this device, such as Table")
        self.picker = PortPicker(machine, self._chosen_kind())
        self._summary, self.refusal = label(role="caption", wrap=True), label(role="danger", wrap=True)
        self._link_settings = column()
        tip = "Add it to the workspace and open its port. Nothing moves."
        self.add = button("Add and connect", tip, self._add, "primary")
        form = QGridLayout()
        form.setHorizontalSpacing(GRID_PX * 3 // 2)
        form.setVerticalSpacing(GRID_PX // 2)
        form.setColumnMinimumWidth(0, TITLES_PX)
        form.setColumnStretch(1, 1)
        lines = ("Controller", self.kind), ("", self._summary), ("Name", self.name)
        for line, (title, field) in enumerate(lines):
            form.addWidget(label(title), line, 0)
            form.addWidget(field, line, 1)
        buttons = row(STRETCH, self.add, button("Cancel", "Close without adding anything", self.reject))
        heading = label("Where is it connected?", "heading"), self.picker, label("What is it?", "heading")
        body.addLayout(column(*heading, form, self._link_settings, STRETCH))
        footer.addLayout(column(self.refusal, buttons))
        self.add.setDefault(True)
        self.kind.currentIndexChanged.connect(lambda: self._show_kind())
        self.picker.identified.connect(self._take_found)
        self._show_kind()
        self.picker.port.setFocus()

    def _chosen_kind(self) -> DeviceKind:
        return kind_of(self.kind.currentData())

    def _show_kind(self) -> None:
        kind = self._chosen_kind()
        self._summary.setText(kind.summary)
        self.name.setPlaceholderText(setup_edits.free_device_name(self._machine, kind.title))
        self.picker.set_kind(kind)
        clear_layout(self._link_settings)
        needed = [field._replace(group="") for field in fields(kind.settings).values() if field.reconnect]
        self._grid = FieldGrid(needed, self.refusal.clear, columns=1, titles_px=TITLES_PX)
        self._settings = kind.settings()
        self._grid.show_settings(self._settings, keep_edits=False)
        self._link_settings.addWidget(self._grid)
        for before, each in pairwise([self.name, *self._grid.editors.values()]):
            self.setTabOrder(before, each)

    def _take_found(self, found: scan.Found) -> None:
        self.kind.choose(found.kind.key)
        if "baud" in self._grid.fields:
            self._settings = changed(self._settings, {"baud": found.baud})
            self._grid.show_settings(self._settings, keep_edits=False)

    def _add(self) -> None:
        name = self.name.text().strip() or self.name.placeholderText()
        try:
            port, usb_serial = self.picker.choice()
            config = DeviceConfig.new(name, self._chosen_kind(), port)
            settings = changed(self._settings, self._grid.changes())
            config = replace(config, usb_serial=usb_serial, settings=settings)
            self.device = setup_edits.add_device(self._machine, config)
            self.accept()
        except InputError as error:
            self.refusal.setText(str(error))
