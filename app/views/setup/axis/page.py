"""One axis: its controls, and behind further tabs its set-up."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from PySide6.QtWidgets import QFormLayout, QWidget

from ....devices.settings import Settings, fields
from ....machine.axis import Axis
from ....machine.axis_status import details_of
from ....machine.commissioning.setup_checklist import SetupChecklist
from ....machine.machine import Machine
from ....machine.position import units
from ....machine.workspace import conversions, setup_edits
from ....machine.workspace.axis_setup import HOMING, LIMITS, UNITS, AxisSetup
from ....models.jogging import JogControl
from ...widgets.controls import button, describe, label, squeezable
from ...widgets.pages import Tab, TabbedPage
from ...widgets.settings_form import SettingsForm
from ...widgets.theme import GRID_PX
from ..guide import calibration, guided_check
from ..guide.panel import Guide
from . import setup_fields
from .move_panel import MovePanel
from .positions import PositionsPanel
from .wiring import WiringPanel

_GUIDE = "Set-up guide"


class AxisPage(TabbedPage):
    def __init__(self, machine: Machine, axis: Axis, jog: JogControl) -> None:
        self.axis = axis
        self.panel = MovePanel(machine, axis, jog)
        wiring = partial(WiringPanel, machine, axis)
        tabs = [
            Tab("Move", "Jog and move this axis", lambda: self.panel),
            Tab("Saved", "Type, rename and order its saved positions", lambda: PositionsPanel(axis)),
            Tab(UNITS, "Its name, unit and direction", partial(self._setup_form, UNITS), True),
            Tab("Limits", LIMITS, partial(self._setup_form, LIMITS), True),
            Tab(HOMING, "How it finds its home switch", partial(self._setup_form, HOMING), True),
            Tab("Motor", "The controller's own settings for this motor", self._motor_form, True),
            Tab("I/O", "Names, stop states, and the input that allows moves", wiring, True),
            Tab("Details", "Everything else that the controller reports", partial(_Details, axis)),
        ]
        super().__init__(machine, tabs)
        self._jog, self._checklist = jog, SetupChecklist(axis)
        self.guide: Guide | None = None
        tip = "From the motor check to the limits, step by step"
        self.guide_button = describe(button("", tip, self._follow_button, icon="checklist"), _GUIDE, tip)
        self.guide_button.setCheckable(True)
        self.guide_button.setProperty("low", True)
        self.header.addWidget(self.guide_button)
        self.show_guide(self._checklist.is_under_way and not machine.operator_mode)

    def show_guide(self, shown: bool) -> None:
        self.guide_button.setChecked(shown)
        if shown and not self.guide:
            self.guide = Guide(self.machine, self.axis, self._jog, self._checklist)
            self._guide_area = squeezable(self.guide)
            self.body.addWidget(self._guide_area, 1)
        if self.guide:
            self.setFocus()  # Otherwise Qt would hand the focus to the jog keys.
            self.tabbed.hide()  # Both at once, even for a moment, would make the window grow.
            self._guide_area.setVisible(shown)
            self.tabbed.setVisible(not shown)
            if shown:
                self.guide.resume()
        self.refresh()

    def _follow_button(self) -> None:
        self.show_guide(self.guide_button.isChecked())

    def open_first_tab(self) -> None:
        self.show_guide(False)
        super().open_first_tab()

    def drafts(self) -> list[str]:
        return [*super().drafts(), *([_GUIDE] if self.guide and self.guide.is_draft else [])]

    def refresh(self) -> None:
        axis, device = self.axis, self.axis.device
        port = "SIMULATED" if device.is_simulated else device.config.port
        self.show_heading(axis.name, f"{device.kind.title} · {port} · {device.kind.name_of(axis.id)}")
        left = len(self._checklist.left) if self._checklist.is_under_way else 0
        words = "Close the guide" if self.guide_button.isChecked() else "Guide"
        self.guide_button.setText(f"Guide: {left} left" if left else words)
        self.guide_button.setVisible(not self.machine.operator_mode)
        if not (self.guide and self.guide_button.isChecked()):
            super().refresh()
        elif self.machine.operator_mode:
            self.show_guide(False)
        else:
            self.guide.refresh()

    def _setup_form(self, group: str) -> QWidget:
        axis = self.axis

        async def apply(changes: dict[str, Any]) -> None:
            setup_edits.change_axis(axis, changes)

        def explain(draft: AxisSetup) -> Mapping[str, str]:
            return setup_fields.explain(axis, form.grid, draft)

        tip = "Move, measure, and enter what you measured"
        calibrate = partial(calibration.calibrate, self, self.machine, axis)
        extras = [button("Calibrate…", tip, calibrate)] if group == UNITS else []
        shown = setup_fields.of_group(axis, group)
        form: SettingsForm = SettingsForm(shown, lambda: axis.setup, apply, explain, extras, self._converter)
        if name_field := form.grid.editors.get("name"):
            name_field.setProperty("placeholderText", axis.name)
        return form

    def _converter(self, before: AxisSetup) -> Callable[[AxisSetup], AxisSetup] | None:
        """What was typed in the old unit, direction or step mode must mean the same places in the new."""
        axis = self.axis
        microsteps = units.exact(before.step_basis) or axis.microsteps
        steps = units.scale_of(before, microsteps).to_steps(1) * axis.microsteps / microsteps
        factor = axis.scale.to_units(steps)
        return None if factor == 1 else partial(conversions.rescaled, factor=factor)

    def _motor_form(self) -> QWidget:
        axis, device = self.axis, self.axis.device

        def explain(draft: Settings) -> Mapping[str, str]:
            return device.kind.obtained(device.config.settings, draft) if device.kind.obtained else {}

        check = partial(guided_check.run, self, axis)
        tip = "The guided check from a new connection, saved as a file for the developers"
        record = button("Record a check…", tip, partial(check, with_record=True))
        return SettingsForm(
            list(fields(device.kind.axis_settings).values()),
            lambda: axis.config.settings,
            lambda changes: self.machine.start(setup_edits.configure(axis, changes)),
            explain,
            [button("Guided check…", guided_check.TIP, check), record],
        )


class _Details(QWidget):
    def __init__(self, axis: Axis) -> None:
        super().__init__()
        self._axis, self._form = axis, QFormLayout(self, horizontalSpacing=2 * GRID_PX)
        self._names: list[str] = []

    def refresh(self) -> None:
        details = details_of(self._axis)
        if [name for name, _ in details] != self._names:
            self._names = [name for name, _ in details]
            while self._form.rowCount():
                self._form.removeRow(0)
            for name in self._names:
                self._form.addRow(label(name, "caption"), label(wrap=True))
        for line, (_, value) in enumerate(details):
            self._form.itemAt(line, QFormLayout.ItemRole.FieldRole).widget().setProperty("text", value)
