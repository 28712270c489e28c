"""Beside the editor's pages: the job's name and unit, its picture, its totals and its first problem."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSize
from PySide6.QtGui import QInputDevice, QResizeEvent
from PySide6.QtWidgets import QLineEdit, QSizePolicy, QWidget

from ...jobs.editing.building import title_of
from ...jobs.editing.draft import DraftProblem
from ...jobs.editing.draft_changes import in_other_unit
from ...jobs.format.job import MOST_LABEL_CHARACTERS
from ...models.job_editor.document import JobDocument
from ..widgets.controls import Choice, OneLine, column, describe, holder, label
from ..widgets.dialogs import ask
from ..widgets.tasks import run_reporting
from ..widgets.theme import GAP_PX, GRID_PX
from .controls import LeavesUndo, add_keys, bar, tool
from .digits import Digits
from .plan_view import PlanView

_ROOM_FOR_ALL_PX = 62 * GRID_PX
_KEEP_SIZES, _KEEP_NUMBERS = "Keep the sizes", "Keep the numbers"


class Side(QWidget):
    def __init__(
        self, document: JobDocument, editor: QWidget, show_problem: Callable[[DraftProblem], None]
    ) -> None:
        super().__init__()
        self._document, self._show_problem = document, show_problem
        self._problem_at, self._is_locked = 0, False
        self.name = describe(QLineEdit(), "Name", "The job's name, and at first that of its file")
        self.name.setMaxLength(MOST_LABEL_CHARACTERS)
        self.name.textEdited.connect(
            lambda text: document.change(document.draft.with_fields(name=text), "name")
        )
        LeavesUndo(self.name)
        self.unit = Choice("Unit", "Of every length that is typed without one")
        self.unit.activated.connect(lambda: run_reporting(self._change_unit))
        self.plan, self.digits = PlanView(document.machine), Digits(editor)
        self.keypad = tool("Keypad", "Show keys for typing numbers", self._share_room, "keypad")
        self.keypad.setCheckable(True)
        kinds = [each.type() for each in QInputDevice.devices()]
        self.keypad.setChecked(QInputDevice.DeviceType.TouchScreen in kinds)
        self.summary = label(wrap=True)
        self.summary.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.problem = OneLine("danger")
        self.problem.setStyleSheet("font-size: 9.5pt; font-weight: 400")
        tip = "Go to this problem, and then to the next"
        finding = tool("Show the problem", tip, self.next_problem, "warning", role="alert")
        add_keys(finding, "F8", editor)
        self._trouble = holder(bar(finding, self.problem, grow=self.problem))
        self._naming = holder(bar(self.name, self.unit))
        parts = self._naming, self.plan, self.digits, self.summary, self._trouble
        layout = self._layout = column(*parts, gap_px=GAP_PX, grow={self.plan: 1})
        layout.addStretch()
        layout.setSizeConstraint(layout.SizeConstraint.SetNoConstraint)
        self.setLayout(layout)
        document.changed.connect(self._follow_draft)
        document.reviewed.connect(self._follow_review)

    def _follow_draft(self) -> None:
        draft = self._document.shown
        self.name.setPlaceholderText(title_of(draft.with_fields(name="")))
        if self.name.text().strip() != draft.field("name"):
            self.name.setText(draft.field("name"))
            self.name.setCursorPosition(0)
        self.unit.offer({unit: unit for unit in ("mm", "in", "steps")}, draft.unit)

    def minimumSizeHint(self) -> QSize:
        """It does not depend on what is shown now, since less is shown on a low screen."""
        return QSize(34 * GRID_PX, 31 * GRID_PX)

    def add_notice(self, notice: QWidget) -> None:
        self._layout.insertWidget(1, notice)

    def lock(self, is_locked: bool) -> None:
        """It is locked while an import is shown."""
        for each in (self.name, self.unit, self.keypad):
            each.setEnabled(not is_locked)
        self._is_locked = is_locked
        self._share_room()

    def _follow_review(self) -> None:
        review = self._document.review
        self.plan.show_job(review.built.job, review.picture)
        self.plan.show_problems(review.faulty_rows)
        self.summary.setText(review.summary)
        self._problem_at = 0
        self._show_trouble(0)

    def _show_trouble(self, index: int) -> None:
        problems = self._document.review.problems
        if problems:
            problem = problems[index]
            where = {"rows": f"Row {problem.line + 1}: ", "steps": "Cycle: "}.get(problem.part or "", "")
            others = f" ({index + 1}\xa0of\xa0{len(problems):,})" if len(problems) > 1 else ""
            self.problem.ensurePolished()
            self.problem.set_lines(3)
            self.problem.show_text(f"{where}{problem.text}{others}")
        self._trouble.setVisible(bool(problems))
        self._share_room()

    def next_problem(self) -> None:
        if problems := self._document.review.problems:
            index = self._problem_at % len(problems)
            self._problem_at += 1
            self._show_problem(problems[index])
            self._show_trouble(index)

    def _share_room(self) -> None:
        """On a low screen the keypad replaces name and picture, and a problem the summary."""
        has_keys = self.keypad.isChecked() and not self._is_locked
        is_roomy = self.height() >= _ROOM_FOR_ALL_PX
        self.digits.setVisible(has_keys)
        for each in (self._naming, self.plan):
            each.setVisible(is_roomy or not has_keys)
        has_problem = bool(self._document.review.problems)
        self.summary.setVisible(is_roomy or self._is_locked or not has_problem)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._share_room()

    async def _change_unit(self) -> None:
        draft, unit = self._document.draft, self.unit.currentData()
        self._follow_draft()
        keep_sizes = False
        if unit != draft.unit and draft.has_table and any(not row.is_blank for row in draft.rows):
            text = f"Is 10 in the rows still 10 {draft.unit}, or was it meant as 10 {unit}?"
            answer = await ask(self, f"Change the unit to {unit}", text, [_KEEP_SIZES, _KEEP_NUMBERS])
            if not answer:
                return
            keep_sizes = answer == _KEEP_SIZES
        convert = partial(in_other_unit, unit=unit, machine=self._document.machine, keep_sizes=keep_sizes)
        if reworking := self._document.rework(convert):
            await reworking
