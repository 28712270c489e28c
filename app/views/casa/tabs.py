"""The pages beside the text: problems, what is sent, and help."""

from PySide6.QtCore import QModelIndex, QSize, Qt, Signal
from PySide6.QtWidgets import QHeaderView, QListView, QTableView, QTreeWidget, QTreeWidgetItem, QWidget

from ...devices.casa.language.analysis import Analysis, Program
from ...devices.casa.language.commands import COMMANDS, Definition, Kind
from ...devices.casa.language.problems import ProgramProblem
from ...devices.casa.language.summary import describe_program, name_of
from ...devices.casa.language.typing_help import ranges_of
from ...models.casa.lists import ProblemList, SentTable
from ...models.plain import caption
from ..widgets.controls import (
    STRETCH,
    Notice,
    button,
    card,
    column,
    describe,
    label,
    restyle,
    set_unavailable,
)
from ..widgets.theme import fixed_font
from .marks import mark_icon

_SUMMARISED_PROGRAMS = 5


class ProblemsTab(QWidget):
    chosen = Signal(object)
    fix_wanted = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._locked = ""
        self.model = ProblemList(self, mark_icon)
        self.list = QListView(wordWrap=True, batchSize=20)
        describe(self.list, "Problems", "Click a problem to go to its line. F8 goes to the next.")
        self.list.setModel(self.model)
        self.list.setIconSize(QSize(16, 16))
        self.list.setStyleSheet("QListView::item { padding: 4px; }")
        self.list.setResizeMode(QListView.ResizeMode.Adjust)
        self.list.setLayoutMode(QListView.LayoutMode.Batched)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.clicked.connect(self._choose)
        self.list.activated.connect(self._choose)
        self.list.selectionModel().currentChanged.connect(self._offer_fix)
        tip = "Make this change (Ctrl+.); Ctrl+Z takes it back"
        self.fix_button = button("Fix", tip, lambda: self.fix_wanted.emit(self._current()), "primary")
        self._verdict, self._figures = Notice(), label(role="caption", wrap=True)
        self._figures.setMinimumHeight(1)
        self._all_clear = card(self._verdict, self._figures, STRETCH)
        self.setLayout(column(self.list, self.fix_button, self._all_clear))
        self.show_analysis(Analysis())

    def show_analysis(self, analysis: Analysis) -> None:
        self.model.show(analysis.problems)
        self.list.setVisible(bool(analysis.problems))
        self._all_clear.setVisible(not analysis.problems)
        text, tone = ("No problems found", "good") if analysis.programs else ("No commands yet", "")
        self._verdict.show_state(text, tone)
        shown = analysis.programs[:_SUMMARISED_PROGRAMS]
        self._figures.setText(
            "\n\n".join(f"{name_of(each)}: " + describe_program(each, "\n") for each in shown)
            or "The text is checked as you type."
        )
        if analysis.problems and not self.list.currentIndex().isValid():
            self.list.setCurrentIndex(self.model.index(0))
        self._offer_fix()

    def follow(self, line: int) -> None:
        current = self._current()
        if current and current.line != line:
            rows = (row for row, problem in enumerate(self.model.problems) if problem.line == line)
            if (row := next(rows, None)) is not None:
                self.list.setCurrentIndex(self.model.index(row))

    def lock(self, reason: str) -> None:
        self._locked = reason
        self._offer_fix()

    def _current(self) -> ProgramProblem | None:
        index = self.list.currentIndex()
        return self.model.problems[index.row()] if index.isValid() else None

    def _choose(self, index: QModelIndex) -> None:
        self.chosen.emit(self.model.problems[index.row()])

    def _offer_fix(self) -> None:
        problem = self._current()
        self.fix_button.setVisible(bool(problem and problem.fix))
        if problem and problem.fix:
            self.fix_button.setText(caption(f"Fix line {problem.line}: {problem.fix.title}"[:48]))
        set_unavailable(self.fix_button, self._locked)


class SentTab(QWidget):
    line_chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.model = SentTable(self)
        self._note = label(role="caption", wrap=True)
        table = describe(QTableView(), "What is sent", "Click a command to go to the line that it comes from")
        table.setModel(self.model)
        table.setFont(fixed_font())
        table.setShowGrid(False)
        table.setTabKeyNavigation(False)
        table.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        table.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        table.verticalHeader().hide()
        table.verticalHeader().setMinimumSectionSize(1)
        table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 4)
        table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        table.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        table.horizontalHeader().setHighlightSections(False)
        table.clicked.connect(self._choose)
        table.activated.connect(self._choose)
        self.setLayout(column(self._note, table))

    def show_program(self, program: Program | None, *, sendable: bool) -> None:
        self.model.show(program)
        self._note.setText(
            "Repeats are written out, and comments left out. An upload also reads it back before save."
            if sendable
            else "Nothing is sent until the errors are mended."
        )
        restyle(self._note, "role", "caption" if sendable else "danger")

    def _choose(self, index: QModelIndex) -> None:
        if line := self.model.source_line(index.row()):
            self.line_chosen.emit(line)


class HelpTab(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.heading, self.detail = label(), label(wrap=True)
        self.heading.setFont(fixed_font(bold=True))
        self._list = describe(QTreeWidget(columnCount=2), "Commands", "Choose a command to read about it")
        self._list.setHeaderHidden(True)
        self._list.setRootIsDecorated(False)
        self._list.setMinimumHeight(40)
        self._definitions = list(COMMANDS.values())
        for definition in self._definitions:
            QTreeWidgetItem(self._list, [definition.word, definition.title]).setFont(0, fixed_font(bold=True))
        self._list.setColumnWidth(0, self.heading.fontMetrics().horizontalAdvance("repeat    "))
        self._list.currentItemChanged.connect(self._explain)
        self.setLayout(column(self.heading, self.detail, self._list, grow={self._list: 1}))
        self.show_command(self._definitions[0])

    def show_command(self, definition: Definition) -> None:
        self._list.setCurrentIndex(self._list.model().index(self._definitions.index(definition), 0))

    def _explain(self, item: QTreeWidgetItem) -> None:
        definition = self._definitions[self._list.indexOfTopLevelItem(item)]
        parts = [f"{definition.title}. {definition.help}"]
        if definition.arguments:
            parts.append(f"Range: {ranges_of(definition)}.")
        if definition.kind is Kind.TERMINAL:
            parts.append("It cannot be stored in a program.")
        self.heading.setText(definition.usage)
        self.detail.setText("\n".join(parts))
