"""Item views whose text takes the theme colour that the model names."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence, QPalette
from PySide6.QtWidgets import QHeaderView, QStyledItemDelegate, QStyleOptionViewItem, QTableView

from ....models.indexes import TONE, Index
from ....models.text_table import AnyTextTable
from ...widgets.controls import LEAST_VIEW_PX, describe
from ...widgets.theme import tone_colour


class TonedDelegate(QStyledItemDelegate):
    def initStyleOption(self, option: QStyleOptionViewItem, index: Index) -> None:
        super().initStyleOption(option, index)
        if tone := index.data(TONE):
            option.palette.setColor(QPalette.ColorRole.Text, tone_colour(tone))  # type: ignore[attr-defined]


class LogView(QTableView):
    """It follows the newest row, unless it has been scrolled back."""

    def __init__(self, table: AnyTextTable, name: str, samples: list[str]) -> None:
        """`samples` are texts as wide as each column but the last should be."""
        super().__init__(showGrid=False, wordWrap=False)
        self._table = table
        self._is_following = True
        describe(self, name, "")
        self.setModel(table)
        self.setItemDelegate(TonedDelegate(self))
        self.setMinimumHeight(LEAST_VIEW_PX)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.verticalHeader().hide()
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setMinimumSectionSize(0)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        for column, sample in enumerate(samples):
            self.setColumnWidth(column, self.fontMetrics().horizontalAdvance(f"{sample}    "))
        bar = self.verticalScrollBar()
        bar.valueChanged.connect(self._note_place)
        bar.rangeChanged.connect(self._follow)

    def _note_place(self, value: int) -> None:
        self._is_following = value == self.verticalScrollBar().maximum()

    def _follow(self, _lowest: int, highest: int) -> None:
        if self._is_following:
            self.verticalScrollBar().setValue(highest)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            rows = sorted(index.row() for index in self.selectionModel().selectedRows())
            QGuiApplication.clipboard().setText("\n".join(map(self._table.line, rows)))
        else:
            super().keyPressEvent(event)
