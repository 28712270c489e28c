"""The list of problems, and the list of what is sent. Rows are made only when they are looked at."""

from collections.abc import Callable

from PySide6.QtCore import QAbstractListModel, QAbstractTableModel, QObject, Qt
from PySide6.QtGui import QIcon

from ...devices.casa.language.analysis import OPENING, Program
from ...devices.casa.language.problems import ProgramProblem
from ..indexes import ROOT, Index, Role


class ProblemList(QAbstractListModel):
    def __init__(self, parent: QObject, icon_of: Callable[[str], QIcon]) -> None:
        super().__init__(parent)
        self.problems: tuple[ProgramProblem, ...] = ()
        self._icon_of = icon_of

    def show(self, problems: tuple[ProgramProblem, ...]) -> None:
        """Errors come first, because they alone stop an upload."""
        ordered = tuple(sorted(problems, key=lambda problem: problem.severity))
        if ordered != self.problems:
            self.beginResetModel()
            self.problems = ordered
            self.endResetModel()

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.problems)

    def data(self, index: Index, role: int = Role.DisplayRole) -> object:
        if not index.isValid():
            return None
        problem = self.problems[index.row()]
        if role == Role.DisplayRole:
            return f"Line {problem.line}: {problem.message}"
        if role == Role.AccessibleTextRole:
            return f"{problem.severity} on line {problem.line}: {problem.message}"
        return self._icon_of(problem.severity) if role == Role.DecorationRole else None


class SentTable(QAbstractTableModel):
    _program: Program | None = None
    _closing: tuple[str, ...] = ()

    def show(self, program: Program | None) -> None:
        if program is not self._program:
            self.beginResetModel()
            self._program = program
            self._closing = program.closing if program else ()
            self.endResetModel()

    def source_line(self, row: int) -> int | None:
        place = row - len(OPENING)
        steps = self._program.steps if self._program else ()
        return steps[place].line if 0 <= place < len(steps) else None

    def rowCount(self, parent: Index = ROOT) -> int:
        if parent.isValid() or not self._program or not self._program.timeline:
            return 0
        return len(OPENING) + len(self._program.steps) + len(self._closing)

    def columnCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else 2

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> object:
        wanted = role == Role.DisplayRole and orientation == Qt.Orientation.Horizontal
        return ("Sent", "From line")[section] if wanted else None

    def data(self, index: Index, role: int = Role.DisplayRole) -> object:
        if role != Role.DisplayRole or not index.isValid() or not self._program:
            return None
        row, steps = index.row(), self._program.steps
        line = self.source_line(row)
        if index.column():
            return str(line or "")
        if line:
            return steps[row - len(OPENING)].command.wire
        return (OPENING + self._closing)[row if row < len(OPENING) else row - len(steps)]
