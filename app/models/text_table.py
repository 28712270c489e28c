"""A capped table of text that grows at its end: the base of the event list and the console."""

from collections import deque
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

from PySide6.QtCore import QAbstractTableModel, Qt

from .indexes import ROOT, TONE, Index, Role
from .plain import tooltip

MOST_ROWS = 2000

_Entry = TypeVar("_Entry")


class TextTable(QAbstractTableModel, Generic[_Entry]):
    def __init__(self, headings: Sequence[str]) -> None:
        super().__init__()
        self.entries: deque[_Entry] = deque()
        self._headings = headings

    def text_of(self, entry: _Entry, column: int) -> str:
        raise NotImplementedError

    def tone_of(self, entry: _Entry) -> str:
        return ""

    def extend(self, entries: Sequence[_Entry]) -> None:
        entries = entries[-MOST_ROWS:]
        if (surplus := len(self.entries) + len(entries) - MOST_ROWS) > 0:
            self.beginRemoveRows(ROOT, 0, surplus - 1)
            for _ in range(surplus):
                self.entries.popleft()
            self.endRemoveRows()
        if entries:
            self.beginInsertRows(ROOT, len(self.entries), len(self.entries) + len(entries) - 1)
            self.entries.extend(entries)
            self.endInsertRows()

    def clear(self) -> None:
        self.beginResetModel()
        self.entries.clear()
        self.endResetModel()

    def line(self, row: int) -> str:
        return "\t".join(self.text_of(self.entries[row], column) for column in range(len(self._headings)))

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.entries)

    def columnCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self._headings)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> object:
        is_heading = orientation is Qt.Orientation.Horizontal and role == Role.DisplayRole
        return self._headings[section] if is_heading else None

    def data(self, index: Index, role: int = Role.DisplayRole) -> object:
        if role == TONE and index.isValid():
            return self.tone_of(self.entries[index.row()])
        if role in (Role.DisplayRole, Role.ToolTipRole) and index.isValid():
            text = self.text_of(self.entries[index.row()], index.column())
            return text if role == Role.DisplayRole else tooltip(text)
        return None


AnyTextTable = TextTable[Any]
