"""The set-up guide: its checklist, the jog keys, and the step in hand."""

from functools import partial

from PySide6.QtWidgets import QStackedWidget, QWidget

from ....machine.axis import Axis
from ....machine.axis_status import status_of
from ....machine.commissioning.setup_checklist import SetupChecklist, SetupStep
from ....machine.machine import Machine
from ....models.jogging import JogControl
from ...widgets import icons
from ...widgets.controls import Notice, button, column, describe, holder, label, row
from ...widgets.pages import turn_to
from ...widgets.theme import GRID_PX
from ..axis.jog_pad import JogPad
from ..axis.readout import ReadoutPanel
from ..axis.speed_field import SpeedField
from .limits_step import LimitsStep
from .step_page import StepPage
from .steps import DirectionStep, HomeStep, MotorStep, Summary, UnitsStep

_ROOMY_PX = 44 * GRID_PX
_PAGES: dict[SetupStep | None, type[StepPage]] = {
    SetupStep.MOTOR: MotorStep,
    SetupStep.UNITS: UnitsStep,
    SetupStep.DIRECTION: DirectionStep,
    SetupStep.HOME: HomeStep,
    SetupStep.LIMITS: LimitsStep,
    None: Summary,
}


class Guide(QWidget):
    """The jog keys keep their place throughout, so that no step puts them under the pointer."""

    def __init__(self, machine: Machine, axis: Axis, jog: JogControl, checklist: SetupChecklist) -> None:
        super().__init__()
        self._axis, self._checklist = axis, checklist
        self._results: list[str] = []
        self.step: SetupStep | None = None
        self.pages = {step: page(machine, axis, checklist) for step, page in _PAGES.items()}
        self.ticks = {step: button(step, "", partial(self.show_step, step)) for step in SetupStep}
        self.readout, self.pad = ReadoutPanel(axis, 20, bare=True), JogPad(machine, axis, jog)
        self.status, self._speed = Notice(), SpeedField(axis)
        self._stack = QStackedWidget()
        for step, page in self.pages.items():
            self._stack.addWidget(page)
            page.finished.connect(partial(self._go_on, step))
        for each in self.ticks.values():
            each.setCheckable(True)
            each.setProperty("tight", True)
            each.setProperty("low", True)
        strip = row(*self.ticks.values(), gap_px=GRID_PX // 2)
        self._speed.setFixedWidth(16 * GRID_PX)
        self.status.setMinimumHeight(2 * self.fontMetrics().lineSpacing() + 2)
        self.readout.setFixedWidth(22 * GRID_PX)
        state = row(self.readout, self.status, label("Speed"), self._speed, grow={self.status: 1})
        self._state = holder(state)
        # The words lie under the keys, so that however long they get they shift none.
        layout = column(strip, self.pad, self._state, self._stack, gap_px=GRID_PX // 2, grow={self._stack: 1})
        layout.setContentsMargins(GRID_PX, GRID_PX // 2, GRID_PX, GRID_PX // 2)
        self.setLayout(layout)

    @property
    def is_draft(self) -> bool:
        return any(page.is_draft for page in self.pages.values())

    def resume(self) -> None:
        self.show_step(next(iter(self._checklist.left), None))

    def show_step(self, step: SetupStep | None) -> None:
        """None is the summary."""
        self.step = step
        turn_to(self._stack, self.pages[step], self)
        self.refresh()
        self.pages[step].enter()

    def _go_on(self, finished: SetupStep | None) -> None:
        # Homing can end after the technician has gone on.
        if finished and finished is self.step and self.isVisible():
            # It only goes forwards, or an earlier step's button that moves could come up under the pointer.
            later = list(SetupStep)[list(SetupStep).index(finished) + 1 :]
            self.show_step(next((step for step in self._checklist.left if step in later), None))

    def refresh(self) -> None:
        # On a low screen the form needs the room, and it moves nothing.
        self._state.setVisible(self.step is not SetupStep.UNITS or self.height() >= _ROOMY_PX)
        self.status.show_state(*status_of(self._axis))
        for each in (self.readout, self.pad, self._speed, self.pages[self.step]):
            each.refresh()
        results = [self._checklist.result(step) for step in SetupStep]
        for (step, tick), result in zip(self.ticks.items(), results, strict=True):
            tick.setChecked(step is self.step)
            if results != self._results:
                tick.setIcon(icons.icon("done", "good") if result else icons.icon("dashed-circle", "muted"))
                describe(tick, step, result or "Still to do")
        self._results = results
