"""A draft's rows or steps as a Qt table. Every change goes through the document, and so can be undone."""

from collections.abc import Sequence
from typing import NamedTuple

from PySide6.QtCore import QAbstractTableModel, Qt

from ...jobs.editing.draft import Draft, DraftLine, DraftProblem
from ..indexes import ROOT, Index, Role
from ..plain import tooltip
from .document import JobDocument


class Cell(NamedTuple):
    text: str = ""
    """As it is shown."""
    is_typed: bool = False
    is_number: bool = False
    unit: str = ""
    """Shown after a bare number."""
    blank: str = ""
    """Shown faintly while there is no text."""
    choices: Sequence[tuple[str, str]] | None = None
    """The title and the value of each."""
    indent: int = 0
    opens_steps: bool = False


class ColumnTitle(NamedTuple):
    title: str
    share: int


class LinesModel(QAbstractTableModel):
    def __init__(self, document: JobDocument) -> None:
        super().__init__(document)
        self.document, self.machine = document, document.machine
        self.lines: tuple[DraftLine, ...] = ()
        self.headings: list[ColumnTitle] = []
        self._rows = 0
        self._problems: dict[int, str] = {}
        document.changed.connect(self.follow_draft)
        document.reviewed.connect(self._follow_review)

    # What each kind of table says of itself

    def lines_in(self, draft: Draft) -> tuple[DraftLine, ...]:
        raise NotImplementedError

    def with_lines(self, lines: tuple[DraftLine, ...]) -> Draft:
        raise NotImplementedError

    def shares_for(self, draft: Draft) -> Sequence[tuple[str, int]]:
        """Each column has a title, and a share of the table's width."""
        raise NotImplementedError

    def cell(self, row: int, column: int) -> Cell:
        raise NotImplementedError

    def line_of(self, problem: DraftProblem) -> int | None:
        raise NotImplementedError

    def remove(self, rows: range) -> None:
        raise NotImplementedError

    def spare_rows(self) -> int:
        """These are blank ones at the end, to type into."""
        return 0

    def section_title(self, row: int) -> str:
        """A line that heads a section has one, and cannot be changed."""
        return ""

    # Following the document

    def follow_draft(self) -> None:
        draft = self.document.shown
        lines, headings = self.lines_in(draft), [ColumnTitle(*each) for each in self.shares_for(draft)]
        rows = len(lines) + self.spare_rows()
        if headings != self.headings:
            self.beginResetModel()
            self.lines, self.headings, self._rows = lines, headings, rows
            self.endResetModel()
        elif rows < self._rows:
            self.beginRemoveRows(ROOT, rows, self._rows - 1)
            self.lines, self._rows = lines, rows
            self.endRemoveRows()
        elif rows > self._rows:
            self.beginInsertRows(ROOT, self._rows, rows - 1)
            self.lines, self._rows = lines, rows
            self.endInsertRows()
        self.lines = lines
        self._follow_review()

    def _follow_review(self) -> None:
        review = self.document.review
        problems = reversed(review.problems) if review.draft is self.document.shown else ()
        self._problems = {line: each.text for each in problems if (line := self.line_of(each)) is not None}
        if self._rows:
            self.dataChanged.emit(self.index(0, 0), self.index(self._rows - 1, len(self.headings) - 1))

    def line(self, row: int) -> DraftLine:
        return self.lines[row] if row < len(self.lines) else DraftLine()

    def problem(self, row: int) -> str:
        return self._problems.get(row, "")

    # Changing it

    def set_lines(self, lines: Sequence[DraftLine], typed_into: object = None) -> None:
        self.document.change(self.with_lines(tuple(lines)), typed_into)

    def set_cell(self, row: int, column: int, text: str) -> None:
        line = self.line(row).with_cell(column, text)
        self.set_lines((*self.lines[:row], line, *self.lines[row + 1 :]), (id(self), row, column))

    def insert(self, row: int, lines: Sequence[DraftLine]) -> None:
        self.set_lines((*self.lines[:row], *lines, *self.lines[row:]))

    def shift(self, first: int, last: int, by: int) -> bool:
        """One place up or down, if there is room."""
        top = 1 if self.section_title(0) else 0
        rows = range(first, last + 1)
        if first + by < top or max(last, last + by) >= len(self.lines) or any(map(self.section_title, rows)):
            return False
        others = [*self.lines[:first], *self.lines[last + 1 :]]
        self.set_lines([*others[: first + by], *self.lines[first : last + 1], *others[first + by :]])
        return True

    # Qt's side

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else self._rows

    def columnCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.headings)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> object:
        if orientation is Qt.Orientation.Vertical:
            return section + 1 if role == Role.DisplayRole and section < len(self.lines) else None
        if section < len(self.headings) and role in (Role.DisplayRole, Role.ToolTipRole):
            title = self.headings[section].title
            return title if role == Role.DisplayRole else tooltip(title)
        return None

    def flags(self, index: Index) -> Qt.ItemFlag:
        flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        is_typed = index.isValid() and self.cell(index.row(), index.column()).is_typed
        return flags | Qt.ItemFlag.ItemIsEditable if is_typed else flags

    def data(self, index: Index, role: int = Role.DisplayRole) -> object:
        row, column = index.row(), index.column()
        if role == Role.DisplayRole:
            return self.section_title(row) or self.cell(row, column).text
        if role == Role.EditRole:
            return self.line(row).cell(column)
        if role == Role.ToolTipRole:
            return tooltip(self.problem(row) or self.cell(row, column).text)
        return self.problem(row) if role == Role.AccessibleDescriptionRole else None

    def setData(self, index: Index, value: object, role: int = Role.EditRole) -> bool:
        if str(value).strip() != self.line(index.row()).cell(index.column()):
            self.set_cell(index.row(), index.column(), str(value))
        return True
