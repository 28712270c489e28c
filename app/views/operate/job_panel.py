"""The open job: how far it has got, its rows and picture, and its keys."""

import math
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QColor, QFontMetrics, QPainter, QResizeEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QHeaderView,
    QProgressBar,
    QScroller,
    QSizePolicy,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from ...base.errors import InputError
from ...jobs.running.job_check import JobReport
from ...jobs.running.run import Run, RunCommand, RunState
from ...models.indexes import Index
from ...models.job_progress import LABEL, MADE, MARK, PLACE, ProgressTable
from ...session.situation import Command
from ..job_editor.plan_view import PlanView
from ..shell.job_commands import DRY_RUN_TIP, STEP_TIP, JobCommands
from ..widgets import icons
from ..widgets.controls import column, describe, holder, row, set_unavailable
from ..widgets.fitted_text import LEFT, RIGHT, FittedLabel, Words, sized_font
from ..widgets.tasks import run_reporting
from ..widgets.theme import FINGER_PX, GRID_PX, tone_colour
from .keys import GAP_PX, Key, key_grid, menu_key
from .state_line import ActionKey

_TYPE_PX = 18
_ROWS_MEASURED = 50
_MOST_ROWS_MARKED = 200
_LEAST_HEIGHT_FOR_OPTIONS_PX = 50 * GRID_PX


def time_left_text(time_s: float) -> str:
    if time_s < 55:
        return f"{max(math.ceil(time_s / 5) * 5, 5)} s"
    hours, minutes = divmod(round(time_s / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def other_zero_text(run: Run) -> str:
    """If a read-out will not show a row's number once it is there."""
    plan = run.report.plan
    for axis, zero in plan.zeros.items():
        if (
            axis in plan.placed_axes
            and not axis.awaits_homing
            and axis.readout.zero_steps != axis.scale.to_steps(zero)
        ):
            origin = "home" if run.job.origin == "machine" else "the work zero"
            return (
                f"This job counts from {origin}, but the read-out of {axis.name} from {axis.readout.origin}."
            )
    return ""


class _Cells(QStyledItemDelegate):
    def __init__(self, model: ProgressTable, parent: QWidget) -> None:
        super().__init__(parent)
        self._model = model
        self.type_px = _TYPE_PX

    def words(self, index: Index, area: QRect) -> Words:
        icon, tone = self._model.standing(index.row())
        return Words(
            self._model.text(index.row(), index.column()),
            area.adjusted(GAP_PX, 0, -GRID_PX, 0),
            self.type_px,
            "muted" if tone == "good" else tone,
            icon == "play",
            LEFT if index.column() == LABEL else RIGHT,
        )

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        area: QRect = option.rect  # type: ignore[attr-defined]
        icon, tone = self._model.standing(index.row())
        is_selected = option.state & QStyle.StateFlag.State_Selected  # type: ignore[attr-defined]
        if is_selected or icon == "play":
            wash = QColor(tone_colour("muted" if is_selected else "accent"))
            wash.setAlpha(60 if is_selected else 28)
            painter.fillRect(area, wash)
        if index.column() != MARK:
            self.words(index, area).draw(painter)
        elif icon:
            icons.icon(icon, tone).paint(painter, area.adjusted(6, 6, -6, -6))


class RowsView(QTableView):
    def __init__(self, model: ProgressTable) -> None:
        super().__init__()
        self.cells = _Cells(model, self)
        describe(self, "Rows of the job", "Pick a row, then press From row to go on from there")
        self.setModel(model)
        self.setItemDelegate(self.cells)
        self.setShowGrid(False)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setVerticalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        QScroller.grabGesture(self.viewport(), QScroller.ScrollerGestureType.TouchGesture)
        for header in (self.verticalHeader(), self.horizontalHeader()):
            header.hide()
            header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(FINGER_PX)
        self.horizontalHeader().setSectionResizeMode(LABEL, QHeaderView.ResizeMode.Stretch)
        self._model, self._present_row = model, 0
        self.measure()

    def measure(self) -> None:
        model = self._model
        metrics, count = QFontMetrics(sized_font(_TYPE_PX, bold=True)), model.rowCount()
        sample = range(0, count, max(count // _ROWS_MEASURED, 1))
        self._widths_px = {
            each: max((metrics.horizontalAdvance(model.text(n, each)) for n in sample), default=0)
            + 2 * GRID_PX
            for each in (PLACE, MADE)
        }
        self._share_room()

    def show_row(self, index: int) -> None:
        """Near the middle, with no row cut off at the top."""
        self._present_row = index
        above = (self.viewport().height() // self.verticalHeader().defaultSectionSize() - 1) // 2
        self.scrollTo(self._model.index(max(index - above, 0), MARK), QTableView.ScrollHint.PositionAtTop)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._share_room()
        super().resizeEvent(event)
        self.show_row(self._present_row)

    def _share_room(self) -> None:
        # A short list takes larger type, as far as the width allows.
        room = self.viewport().size()
        tallest_px = min(room.height() // max(self.model().rowCount(), 1), room.width() // 8, 2 * FINGER_PX)
        growth = max(tallest_px / FINGER_PX, 1)
        self.cells.type_px = int(_TYPE_PX * growth)
        whole_rows = max(room.height() // round(FINGER_PX * growth), 1)
        self.verticalHeader().setDefaultSectionSize(max(room.height() // whole_rows, FINGER_PX))
        self.setColumnWidth(MARK, round(4 * GRID_PX * growth))
        for each, share in ((PLACE, 0.6 if self.isColumnHidden(MADE) else 0.38), (MADE, 0.22)):
            self.setColumnWidth(each, round(min(self._widths_px[each] * growth, room.width() * share)))


class JobPanel(QWidget):
    def __init__(self, run: Run, jobs: JobCommands, next_action: Callable[[Run], Command]) -> None:
        super().__init__()
        self.run = run
        self._jobs, self._next_action = jobs, next_action
        self._shown: tuple[int, int | None] | None = None
        self._report: JobReport | None = None
        self.title, self.count = FittedLabel(20, bold=True), FittedLabel(16)
        self.bar = describe(QProgressBar(textVisible=False), "Pieces made", "")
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
        self.next = ActionKey(jobs.preferences)
        self.next.most_px = 30
        self.single_step = Key("Step", STEP_TIP, jobs.switch_single_step, name="One step at a time")
        self.dry_run = Key("Dry run", DRY_RUN_TIP, jobs.job.switch_dry_run)
        self.speed = menu_key("Speed", "Slow the job down", partial(jobs.fill_speeds, run), name="Job speed")
        self.from_row = Key("From row", "Go on from the row that is picked", self._go_to_row)
        self.start_over = Key("Start over", "Back to the first piece, with nothing made", jobs.start_over)
        self.close_key = Key(
            "", "Close the job. Its place is kept.", jobs.job.close, name="Close the job", icon="close"
        )
        self._lay_out()

    def _lay_out(self) -> None:
        more = menu_key(
            "",
            "Step, dry run, speed and editing",
            partial(self._jobs.fill_run_menu, self.run),
            name="Job",
            icon="more",
        )
        for key in (more, self.close_key):
            key.setFixedSize(FINGER_PX, FINGER_PX)
        words = column(self.title, self.count)
        words.setSpacing(0)
        words.setStretch(0, 4)
        words.setStretch(1, 3)
        header = holder(row(words, more, self.close_key))
        header.setFixedHeight(FINGER_PX + GAP_PX)
        self._middle = column(self.plan, self.table)
        self._middle.setStretch(0, 6)
        options, keys = key_grid(1, 5), key_grid(1, 7)
        for place, key in enumerate(
            (self.single_step, self.dry_run, self.speed, self.from_row, self.start_over)
        ):
            key.most_px = 14
            options.addWidget(key, 0, place)
        for place, key in enumerate(self.commands.values()):
            key.most_px = 14
            keys.addWidget(key, 0, place)
        keys.addWidget(self.next, 0, 4, 1, 3)
        self._options, self._keys = holder(options), holder(keys)
        self._options.setFixedHeight(FINGER_PX)
        layout = column(header, self.bar, self.caution, self._middle, self._options, self._keys)
        layout.setSpacing(GAP_PX + 2)
        layout.setStretch(3, 1)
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
        self.caution.show_text(other_zero_text(run), "warning")
        self.caution.setVisible(bool(self.caution.text()))
        count = f"{run.done} of {run.pieces} made"
        if run.state is not RunState.FINISHED and not run.report.problems and (left_s := run.time_left_s):
            count += f" · about {time_left_text(left_s)} left"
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
        self.speed.show_face(
            "Speed", f"{run.speed_percent} %", role="primary" if run.speed_percent < 100 else ""
        )
        set_unavailable(self.from_row, run.obstacle("go_to_row"))
        for key in (self.dry_run, self.start_over, self.close_key):
            set_unavailable(key, "Pause or stop the job first." if run.is_active else "")

    def _show_progress(self) -> None:
        run, before, rows = self.run, self._shown, self.run.job.rows
        self._shown = run.done, run.row
        self.model.refresh()
        self.bar.setRange(0, 1000)
        self.bar.setValue(1000 * run.done // max(run.pieces, 1))
        if run.row is not None and not (before and before[1] == run.row):
            self.table.show_row(run.row)
        if self._has_plan:
            self.plan.show_present(run.row)
            passed = (
                range(before[1], run.row + 1) if before and before[1] is not None and run.row else range(0)
            )
            # A plan may have thousands of holes, so a step forward marks only those that it passed.
            if before and run.done > before[0] and 0 < len(passed) <= _MOST_ROWS_MARKED:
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
