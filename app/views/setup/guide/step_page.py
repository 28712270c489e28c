"""What the steps of the set-up guide share."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLayout, QPushButton, QWidget

from ....machine.axis import Axis
from ....machine.commissioning.setup_checklist import SetupChecklist, SetupStep
from ....machine.machine import Machine
from ....machine.motion.braking import overrun_warning
from ....machine.workspace import setup_edits
from ....machine.workspace.axis_setup import AxisSetup
from ...widgets.controls import STRETCH, Notice, card, column, label, row, scrolling_on_card
from ...widgets.settings_form import FieldGrid
from ...widgets.theme import GRID_PX
from ..axis import setup_fields


class StepPage(QWidget):
    finished = Signal()

    def __init__(self, machine: Machine, axis: Axis, checklist: SetupChecklist) -> None:
        super().__init__()
        self.machine, self.axis, self.checklist = machine, axis, checklist
        self.instruction = label(role="strong", wrap=True)
        self.build()

    def build(self) -> None:
        raise NotImplementedError

    def lay_out(self, body: Sequence[QWidget | QLayout], answers: Sequence[QPushButton]) -> None:
        """An answer turns the page, so only the body, well away from it, may hold a button that moves."""
        inner = column(self.instruction, *body, STRETCH, margin_px=GRID_PX)
        sheet = card(scrolling_on_card(inner), margin_px=2)
        self.setLayout(column(sheet, row(STRETCH, *answers), gap_px=GRID_PX // 2))

    @property
    def is_draft(self) -> bool:
        return False

    def enter(self) -> None:
        """It has just been turned to."""

    def refresh(self) -> None:
        """It is on screen."""

    def show_overrun(self, notice: Notice) -> None:
        notice.show_state(overrun_warning(self.axis), "warning")
        notice.setVisible(bool(notice.text()))

    def finish(self, *steps: SetupStep) -> None:
        for step in steps:
            self.checklist.tick(step)
        self.finished.emit()

    def reverse(self, *steps: SetupStep) -> None:
        """Swap plus and minus, which finishes these steps."""
        setup_edits.change_axis(self.axis, {"reversed": not self.axis.setup.reversed})
        self.finish(*steps)


class FormStep(StepPage):
    """A step with some of the axis's settings, which may come filled in with a suggestion."""

    def make_grid(self, *names: str) -> None:
        self.grid = FieldGrid(setup_fields.named(self.axis, names), self._note_edit)
        self._shown: tuple[AxisSetup, object] | None = None
        self._is_touched = False

    @property
    def is_draft(self) -> bool:
        return self._is_touched

    def suggestions(self) -> dict[str, object]:
        return {}

    def review(self) -> None:
        """The draft has changed."""

    def _note_edit(self) -> None:
        self._is_touched = True
        self.review()

    def apply(self, changes: dict[str, Any]) -> None:
        setup_edits.change_axis(self.axis, changes)
        self._is_touched, self._shown = False, None

    def refresh(self) -> None:
        now = self.axis.setup, self.axis.scale.unit
        if now != self._shown:
            # What was typed in another unit would now mean another distance.
            self._is_touched &= self._shown is not None and self._shown[1] == now[1]
            self._shown = now
            setup_fields.show_unit(self.axis, self.grid)
            self.grid.show_settings(self.axis.setup, keep_edits=self._is_touched)
            if not self._is_touched:
                self.grid.show_edits(self.suggestions())
            self.review()
