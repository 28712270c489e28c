"""The Operate screen put together: read-outs, the tabs under them, and the job."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QSize
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QGridLayout, QStackedWidget, QWidget

from ...machine.axis import Axis
from ...machine.machine import Machine
from ...machine.workspace import operate_screen
from ...models.jogging import JogControl
from ...session.jogging import pad_axes
from ...session.situation import Adviser
from ..input.zero_keys import unit_keys
from ..shell.job_commands import JobCommands
from ..widgets.controls import STRETCH, card, column, holder, row
from ..widgets.pages import refresh_if_able, turn_to
from ..widgets.theme import FINGER_PX, GAP_PX, GRID_PX
from .job_chooser import JobChooser
from .jog_page import JogPage
from .keypad import Keypad
from .keys import Key
from .outputs_page import OutputsPage
from .readouts import Readouts
from .saved_page import SavedPage

if TYPE_CHECKING:
    from .job_panel import JobPanel

_LEAST_HEIGHT_WITH_JOB_BESIDE_PX = 60 * GRID_PX
_MOST_AXES_WITH_A_JOB = 4
"""More would shrink the job's own read-outs too far, so the others are then left out."""
_DECK_PX = 5 * FINGER_PX + 5 * GAP_PX + 2 * GRID_PX + 2


class OperateScreen(QWidget):
    """In a low window the job is one more tab, and the tabs go beside the read-outs."""

    def __init__(self, machine: Machine, jog: JogControl, jobs: JobCommands, adviser: Adviser) -> None:
        super().__init__()
        self._machine, self._jobs, self._adviser = machine, jobs, adviser
        self._is_low: bool | None = None
        self.readouts = Readouts(machine)
        self.jog_page, self.keypad, self.saved = JogPage(machine, jog), Keypad(machine), SavedPage(machine)
        self.chooser = JobChooser(machine, jobs)
        self.job_panel: JobPanel | None = None
        self._job = QStackedWidget()
        self._job.addWidget(self.chooser)
        self._stack, outputs = QStackedWidget(), OutputsPage(machine)
        for page in (self.jog_page, self.keypad, self.saved, outputs):
            self._stack.addWidget(page)
        self.tabs: dict[QWidget, Key] = {}
        self._add_tab(self._job, "Job", "The job, or the choice of one")
        self._add_tab(self.jog_page, "Jog", "Step, or move while a key is held")
        self._add_tab(self.keypad, "Keypad", "Type a position, a distance or a speed")
        self._add_tab(self.saved, "Saved", "Go to a saved position")
        self._add_tab(outputs, "Outputs", "Switch outputs, and see inputs")
        self.units = unit_keys(machine, Key, "⅛\u00a0in")
        for key in self.units.values():
            key.setFixedWidth(FINGER_PX + GRID_PX)
            key.clicked.connect(self.refresh)
        self._tab_line, self._unit_line = _line(*self.tabs.values()), _line(STRETCH, *self.units.values())
        self._deck, self._job_slot = card(self._stack, margin_px=GRID_PX), column()
        self._job_card = card(self._job_slot, margin_px=GRID_PX)
        self.signs_place = row(STRETCH)
        """The window's indicators go here."""
        self._signs = holder(self.signs_place)
        self._signs.setFixedHeight(FINGER_PX)
        self._job_column = column(self._job_card)
        self._beside = holder(self._job_column)
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(GRID_PX, 0, GRID_PX, GRID_PX)
        self._grid.setSpacing(GRID_PX)
        self._grid.setSizeConstraint(QGridLayout.SizeConstraint.SetNoConstraint)
        self._arrange(is_low=False)
        self.readouts.chosen_changed.connect(self.refresh)
        jobs.job.opened.subscribe(self._follow_job)
        self._follow_job()

    def _add_tab(self, page: QWidget, title: str, tip: str) -> None:
        self.tabs[page] = Key(title, tip, partial(self.open_tab, page), role="tab")
        self.tabs[page].setCheckable(True)

    def minimumSizeHint(self) -> QSize:
        return QSize(108 * GRID_PX, _DECK_PX + FINGER_PX + 2 * GRID_PX)

    def resizeEvent(self, event: QResizeEvent) -> None:
        is_low = self.height() < _LEAST_HEIGHT_WITH_JOB_BESIDE_PX
        if is_low != self._is_low:
            self._arrange(is_low)
        if not is_low:
            self._deck.setFixedHeight(max(_DECK_PX, self.height() * 2 // 5))

    def _arrange(self, is_low: bool) -> None:
        self._is_low, grid = is_low, self._grid
        while grid.count():
            grid.takeAt(0)
        if is_low:
            self._stack.addWidget(self._job)
            self._deck.setMinimumHeight(0)
            self._deck.setMaximumHeight(_LEAST_HEIGHT_WITH_JOB_BESIDE_PX)
            grid.addWidget(self._signs, 2, 0)
            places = ((0, 0, 2, 2), (0, 2, 1, 1), (2, 1, 1, 1), (1, 2, 2, 1))
        else:
            self._stack.removeWidget(self._job)
            self._job_slot.addWidget(self._job)
            self._job.show()
            self._job_column.insertWidget(0, self._signs)
            grid.addWidget(self._beside, 0, 2, 3, 1)
            places = ((0, 0, 1, 2), (1, 0, 1, 1), (1, 1, 1, 1), (2, 0, 1, 2))
        parts = self.readouts, self._tab_line, self._unit_line, self._deck
        for widget, place in zip(parts, places, strict=True):
            grid.addWidget(widget, *place)
        grid.setRowStretch(0, not is_low)
        grid.setRowStretch(1, is_low)
        for number, stretch in enumerate((28, 16, 50) if is_low else (38, 17, 43)):
            grid.setColumnStretch(number, stretch)
        self._beside.setVisible(not is_low)
        self.tabs[self._job].setVisible(is_low)
        self.open_tab(self._job if is_low else self.jog_page)

    def open_tab(self, page: QWidget) -> None:
        for each, key in self.tabs.items():
            key.setChecked(each is page)
        turn_to(self._stack, page, self)
        if page is self.keypad:
            self.keypad.setFocus()
        self.refresh()

    def focus_jog_keys(self) -> None:
        self.open_tab(self.jog_page)
        self.jog_page.setFocus()

    @property
    def axes_in_view(self) -> list[Axis]:
        return [each.axis for each in self.readouts.cards_in_view]

    def refresh_live(self) -> None:
        """What follows the axes is refreshed at every frame."""
        for each in self.readouts.cards_in_view:
            each.refresh()
        if self.job_panel and self.job_panel.isVisible():
            self.job_panel.refresh_live()

    def refresh(self) -> None:
        machine, run = self._machine, self._jobs.job.run
        of_job = run.report.plan.axes if run else ()
        axes = sorted(operate_screen.shown_axes(machine), key=lambda axis: axis not in of_job)
        if len(axes) > _MOST_AXES_WITH_A_JOB and axes[0] in of_job:
            axes = [axis for axis in axes if axis in of_job]
        self.readouts.show_axes(axes)
        chosen = self.readouts.chosen
        self.jog_page.show_axes(pad_axes(chosen, axes) if chosen else ())
        self.keypad.show_axis(chosen)
        self.saved.show_axes(operate_screen.shown_axes(machine), self.jog_page.axes)
        for each in self.readouts.cards_in_view:
            each.refresh_keys()
        self.refresh_live()
        # A bare icon has nothing to tell.
        self._signs.setVisible(self._signs.sizeHint().width() > 2 * FINGER_PX)
        own_unit = next((axis.setup.unit for axis in axes if axis.setup.is_length), "")
        for unit, key in self.units.items():
            key.setChecked(unit == (machine.display.unit or own_unit))
            key.setVisible(bool(own_unit))
        for page in (self._stack.currentWidget(), self._job.currentWidget()):
            refresh_if_able(page)

    def _follow_job(self) -> None:
        if self.job_panel:
            turn_to(self._job, self.chooser, self)
            self._job.removeWidget(self.job_panel)
            self.job_panel.deleteLater()
            self.job_panel = None
        if run := self._jobs.job.run:
            from .job_panel import JobPanel

            self.job_panel = JobPanel(run, self._jobs, self._adviser.job_command)
            self._job.addWidget(self.job_panel)
            turn_to(self._job, self.job_panel, self)
            self.refresh()
            if first := next((axis for axis in self.readouts.cards if axis in run.report.plan.axes), None):
                self.readouts.pick(first)
        if self._is_low:
            self.open_tab(self._job)


def _line(*keys: Key | None) -> QWidget:
    line = holder(row(*keys, gap_px=GAP_PX))
    line.setFixedHeight(FINGER_PX)
    return line
