"""The open job: how far it has got, its rows and picture, and its keys."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSize
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QProgressBar, QSizePolicy, QWidget

from ...base.errors import InputError, obstacle_to
from ...jobs.running.job_check import JobReport
from ...jobs.running.run import Run, RunCommand, RunState
from ...jobs.running.time_estimate import duration_text
from ...models.job_progress import MADE, PLACE, ProgressTable
from ...session.situation import NextCommand, caution_of
from ..job_editor.plan_view import PlanView
from ..shell.job_commands import DRY_RUN_TIP, STEP_TIP, JobCommands
from ..widgets.controls import column, describe, holder, row, set_unavailable
from ..widgets.fitted_text import FittedLabel
from ..widgets.tasks import run_reporting
from ..widgets.theme import FINGER_PX, GAP_PX, GRID_PX
from .keys import Key, key_row, menu_key
from .rows_view import RowsView
from .state_line import ActionKey

_MOST_ROWS_MARKED = 200
_LEAST_HEIGHT_FOR_OPTIONS_PX = 50 * GRID_PX


class JobPanel(QWidget):
    def __init__(self, run: Run, jobs: JobCommands, next_action: Callable[[Run], NextCommand]) -> None:
        super().__init__()
        self.run = run
        self._jobs, self._next_action = jobs, next_action
        self._shown: tuple[int, int | None] | None = None
        self._report: JobReport | None = None
        self.title, self.count = FittedLabel(20, bold=True), FittedLabel(16)
        self.bar = describe(QProgressBar(textVisible=False, maximum=1000), "Pieces made", "")
        self.bar.setFixedHeight(6)
        self.model = ProgressTable(run)
        self.table = RowsView(self.model)
        self.table.setColumnHidden(MADE, run.pieces == len(run.job.rows))  # the tick says it all
        self._unit = run.machine.display.unit
        self.caution = FittedLabel(15, bold=True)
        self.caution.setFixedHeight(5 * GRID_PX)
        self.table.activated.connect(lambda: run_reporting(self._go_to_row))
        self.plan = PlanView(run.machine)
        self.plan.show_job(run.job, jobs.job.picture)
        self.plan.row_clicked.connect(self.table.selectRow)
        self.plan.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._has_plan = self.plan.picture.kind in ("holes", "dial")
        self.commands: dict[RunCommand, Key] = {
            "back": Key("Back", "To the piece before. Nothing moves yet.", run.back, icon="back"),
            "skip": Key("Skip", "Leave this piece out. Nothing moves yet.", run.skip, icon="skip"),
            "redo": Key("Redo", "Make the last piece again. Nothing moves yet.", run.redo, icon="redo"),
            "pause": Key("Pause", "Pause after this piece, and free the axes", run.pause, icon="pause"),
        }
        self.next = ActionKey(jobs.next_key, 30)
        self.single_step = Key("Step", STEP_TIP, jobs.switch_single_step, name="One step at a time")
        self.dry_run = Key("Dry run", DRY_RUN_TIP, jobs.job.switch_dry_run)
        self.speed = menu_key("Speed", "Slow the job down", partial(jobs.fill_speeds, run), name="Job speed")
        self.from_row = Key("From row", "Go on from the row that is picked", self._go_to_row)
        self.start_over = Key("Start over", "Back to the first piece, with nothing made", jobs.start_over)
        tip = "Close the job. Its place is kept."
        self.close_key = Key("", tip, jobs.job.close, name="Close the job", icon="close")
        self._lay_out()

    def _lay_out(self) -> None:
        fill = partial(self._jobs.fill_run_menu, self.run)
        more = menu_key("", "Step, dry run, speed and editing", fill, name="Job", icon="more")
        for key in (more, self.close_key):
            key.setFixedSize(FINGER_PX, FINGER_PX)
        words = column(self.title, self.count, gap_px=0, grow={self.title: 4, self.count: 3})
        header = holder(row(words, more, self.close_key))
        header.setFixedHeight(FINGER_PX + GAP_PX)
        self._middle = column(self.plan, self.table, grow={self.plan: 6})
        options = key_row((self.single_step, self.dry_run, self.speed, self.from_row, self.start_over), 14)
        keys = key_row(list(self.commands.values()), 14)
        keys.addWidget(self.next, 0, 4, 1, 3)
        for place in range(4, 7):
            keys.setColumnStretch(place, 1)
        self._options, self._keys = holder(options), holder(keys)
        self._options.setFixedHeight(FINGER_PX)
        parts = header, self.bar, self.caution, self._middle, self._options, self._keys
        layout = column(*parts, gap_px=GAP_PX + 2, grow={self._middle: 1})
        layout.setSizeConstraint(QBoxLayout.SizeConstraint.SetNoConstraint)
        self.setLayout(layout)
        self.plan.setVisible(self._has_plan)

    def minimumSizeHint(self) -> QSize:
        return QSize(44 * GRID_PX, 30 * GRID_PX)

    def resizeEvent(self, event: QResizeEvent) -> None:
        is_tall = self.height() >= _LEAST_HEIGHT_FOR_OPTIONS_PX
        self._options.setVisible(is_tall)
        self._keys.setFixedHeight(min(max(self.height() // 7, 7 * GRID_PX), 14 * GRID_PX))
        direction = QBoxLayout.Direction
        self._middle.setDirection(direction.TopToBottom if is_tall else direction.LeftToRight)
        self._middle.setStretch(1, 6 if is_tall else 8)
        self.table.setColumnHidden(PLACE, self._has_plan and not is_tall)

    def refresh_live(self) -> None:
        if self._has_plan:
            self.plan.refresh()

    def refresh(self) -> None:
        run = self.run
        if run.report is not self._report or (run.done, run.row) != self._shown:
            self._show_progress()
        if run.machine.display.unit != self._unit:
            self._unit = run.machine.display.unit
            self.table.measure()
            self.model.refresh()
        self.caution.show_text(str(caution_of(run) or ""), "warning")
        self.caution.setVisible(bool(self.caution.text()))
        count = f"{run.done} of {run.pieces} made"
        if run.state is not RunState.FINISHED and not run.report.problems and (left_s := run.time_left_s):
            count += f" · about {duration_text(max(left_s, 1))} left"
        self.title.show_text(f"{run.name} (dry run)" if run.dry_run else run.name)
        self.count.show_text(count, "muted")
        self.next.show_action(self._next_action(run))
        for command, key in self.commands.items():
            set_unavailable(key, run.obstacle(command))
        for key, is_on in (
            (self.single_step, run.single_step),
            (self.dry_run, run.dry_run),
            (self.commands["pause"], run.is_pausing and run.is_active),
        ):
            key.show_face(key.title, role="primary" if is_on else "")
        is_slowed = run.speed_percent < 100
        self.speed.show_face("Speed", f"{run.speed_percent} %", role="primary" if is_slowed else "")
        set_unavailable(self.from_row, run.obstacle("go_to_row"))
        for key in (self.dry_run, self.start_over, self.close_key):
            set_unavailable(key, obstacle_to(run.require_idle))

    def _show_progress(self) -> None:
        run, before, rows = self.run, self._shown, self.run.job.rows
        self._shown = run.done, run.row
        self.model.refresh()
        self.bar.setValue(1000 * run.done // max(run.pieces, 1))
        if run.row is not None and not (before and before[1] == run.row):
            self.table.show_row(run.row)
        if self._has_plan:
            self.plan.show_present(run.row)
            passed = (
                range(before[1], run.row + 1) if before and before[1] is not None and run.row else range(0)
            )
            # A plan may have thousands of holes, so a step forward marks only those that it passed.
            if before and run.is_active and run.done > before[0] and 0 < len(passed) <= _MOST_ROWS_MARKED:
                for index in passed:
                    self.plan.mark_done(index, run.done_in(index) == rows[index].count)
            elif (before or (0, run.row)) != self._shown:
                self.plan.show_done(run.rows_done())
            if run.report is not self._report:
                self.plan.show_problems(each.row for each in run.report.problems if each.row is not None)
        self._report = run.report

    def _go_to_row(self) -> object:
        if not (picked := self.table.selectionModel().selectedRows()):
            raise InputError("No row is picked.", "Press a row in the list first.")
        return self._jobs.job.control.go_to_row(picked[0].row())
