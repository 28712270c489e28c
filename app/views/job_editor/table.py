"""The table of rows or steps. A touch opens a cell, each key counts, and a problem shows on its row."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QEvent, QItemSelection, QItemSelectionModel, QObject, QRect, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QMouseEvent, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QApplication, QLineEdit, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from ...models.indexes import Index, Role
from ...models.job_editor.lines import Cell, LinesModel
from ..widgets import icons
from ..widgets.theme import FINGER_PX, GRID_PX, tone_colour
from .controls import FingerTable, LeavesUndo, add_keys, tool
from .picker import Pick, Picker

_PROBLEM_PX = 19
_ARROW_PX = 3 * GRID_PX
_MIDDLE = Qt.AlignmentFlag.AlignVCenter
_ENTER = (Qt.Key.Key_Return, Qt.Key.Key_Enter)
_Marking = QItemSelectionModel.SelectionFlag


def is_block(text: str) -> bool:
    """More than one cell of a spreadsheet."""
    return any(mark in text.strip("\r\n") for mark in "\t\r\n")


class _Cells(QStyledItemDelegate):
    def __init__(self, table: "LinesTable") -> None:
        super().__init__(table)
        self._table, self._model = table, table.lines

    def _room(self, index: Index) -> QRect:
        room = self._table.visualRect(index)
        return room.adjusted(0, 0, 0, -_PROBLEM_PX) if self._model.problem(index.row()) else room

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        table, row, room = self._table, index.row(), self._room(index)
        painter.save()
        painter.setFont(table.font())
        if title := self._model.section_title(row):
            painter.fillRect(room, tone_colour("window"))
            font = table.font()
            font.setBold(True)
            painter.setFont(font)
            cell = Cell(title)
        else:
            cell = self._model.cell(row, index.column())
        whole = table.visualRect(index)
        painter.setPen(tone_colour("line", 150))
        painter.drawPolyline([whole.bottomLeft(), whole.bottomRight(), whole.topRight()])
        if table.selectionModel().isSelected(index):
            painter.fillRect(whole, tone_colour("accent", 40))
        if index == table.currentIndex() and table.hasFocus():
            painter.setPen(QPen(tone_colour("accent"), 2))
            painter.drawRect(room.adjusted(1, 1, -1, -1))
        self._draw(painter, cell, room.adjusted(GRID_PX + 2 * GRID_PX * cell.indent, 0, -GRID_PX, 0))
        painter.restore()

    def _draw(self, painter: QPainter, cell: Cell, room: QRect) -> None:
        metrics, right = painter.fontMetrics(), Qt.AlignmentFlag.AlignRight
        if cell.choices is not None or cell.opens_steps:
            arrow = QRect(room.right() - 10, room.center().y() - 6, 14, 14)
            icons.icon("right" if cell.opens_steps else "down", "muted").paint(painter, arrow)
            room.setRight(arrow.left() - 4)
        unit = f" {cell.unit}".replace(" deg", "°") if cell.unit and cell.text[-1:].isdigit() else ""
        is_bare = not any(map(str.isalpha, cell.text))
        if is_bare and metrics.horizontalAdvance(cell.text + unit) <= room.width():
            painter.setPen(tone_colour("muted"))
            painter.drawText(room, right | _MIDDLE, unit)
            room.setRight(room.right() - metrics.horizontalAdvance(unit))
        painter.setPen(tone_colour("text") if cell.text else tone_colour("muted", 190))
        text = metrics.elidedText(cell.text or cell.blank, Qt.TextElideMode.ElideRight, room.width() + 1)
        painter.drawText(room, (right if cell.is_number else Qt.AlignmentFlag.AlignLeft) | _MIDDLE, text)

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        field, cell = QLineEdit(parent), self._model.cell(index.row(), index.column())
        field.setAccessibleName(self._model.headings[index.column()].title)
        field.setPlaceholderText(cell.blank)
        if cell.is_number:
            field.setAlignment(Qt.AlignmentFlag.AlignRight)
        field.textEdited.connect(lambda: self.commitData.emit(field))
        LeavesUndo(field)
        return field

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        if isinstance(editor, QLineEdit) and editor.text().strip() != index.data(Role.EditRole):
            editor.setText(index.data(Role.EditRole))

    def updateEditorGeometry(self, editor: QWidget, option: QStyleOptionViewItem, index: Index) -> None:
        has_arrow = self._model.cell(index.row(), index.column()).choices is not None
        editor.setGeometry(self._room(index).adjusted(0, 0, 3 - _ARROW_PX if has_arrow else 0, 0))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress:
            is_paste = event.matches(QKeySequence.StandardKey.Paste)
            if event.key() in _ENTER or (is_paste and is_block(QApplication.clipboard().text())):
                self.closeEditor.emit(watched, self.EndEditHint.NoHint)
                if is_paste:
                    self._table.paste_asked.emit()
                else:
                    self._table.go_down()
                return True
        return super().eventFilter(watched, event)


class LinesTable(FingerTable):
    paste_asked = Signal()
    steps_asked = Signal(int)

    def __init__(self, model: LinesModel, name: str, tip: str) -> None:
        super().__init__(model, name, tip)
        self.lines = model
        self.advice = ""
        """Shown below the rows."""
        self.enter_goes_down = True
        self._tabbed_from: int | None = None
        self.setItemDelegate(_Cells(self))
        self.setEditTriggers(self.EditTrigger.AnyKeyPressed | self.EditTrigger.EditKeyPressed)
        self.setSelectionMode(self.SelectionMode.ContiguousSelection)
        self.setCornerButtonEnabled(False)
        self.setMinimumHeight(FINGER_PX + 4 * GRID_PX)
        self.verticalHeader().setDefaultSectionSize(FINGER_PX + 1)
        self.verticalHeader().setMinimumWidth(4 * GRID_PX)
        self.verticalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignCenter)
        for header in (self.verticalHeader(), self.horizontalHeader()):
            header.setHighlightSections(False)
            # To paint a heading, Qt would ask every cell of its column whether it is marked.
            header.setSelectionModel(QItemSelectionModel(model, header))
        self.horizontalHeader().setTextElideMode(Qt.TextElideMode.ElideMiddle)
        model.document.changed.connect(self._withdraw_offer)  # its cell may be another now
        model.modelReset.connect(self.share_width)
        model.dataChanged.connect(self.updateEditorGeometries)

    def line_tools(self, noun: str, within: QWidget) -> list[QWidget]:
        up = tool("Move up", f"Move the marked {noun} up", partial(self._shift, -1), "arrow-up")
        down = tool("Move down", f"Move the marked {noun} down", partial(self._shift, 1), "arrow-down")
        remove = tool("Remove", f"Remove the marked {noun}", self._remove, "trash")
        for each, keys in ((up, "Alt+Up"), (down, "Alt+Down"), (remove, "Ctrl+Del")):
            add_keys(each, keys, within)
        return [up, down, remove]

    def offer(self, title: str, picks: Sequence[Pick], if_none: str = "") -> None:
        self._withdraw_offer()
        Picker(self, title, picks, if_none)

    def _withdraw_offer(self) -> None:
        for picker in self.findChildren(Picker):
            picker.dismiss()

    def marked_rows(self) -> range:
        spans = [(each.top(), each.bottom()) for each in self.selectionModel().selection().toList()]
        return range(min(spans)[0], max(last for _, last in spans) + 1) if spans else range(0)

    def has_one_cell_marked(self) -> bool:
        """The rows are counted first, since listing the cells of many takes seconds."""
        return len(self.marked_rows()) == 1 and len(self.selectedIndexes()) == 1

    def go_to(self, row: int, column: int | None = None, *, opened: bool = False) -> None:
        column = max(self.currentIndex().column(), 0) if column is None else column
        index = self.lines.index(min(row, self.lines.rowCount() - 1), column)
        self.setFocus()
        self.selectionModel().setCurrentIndex(index, _Marking.ClearAndSelect)
        self.scrollTo(index)
        if opened:
            self._open(index)

    def go_down(self) -> None:
        """As in a spreadsheet: back to the column where tabbing along the row began."""
        column, self._tabbed_from = self._tabbed_from, None
        row = self.currentIndex().row()
        self.go_to(row + 1 if self.enter_goes_down else row, column)

    def _remove(self) -> None:
        if rows := self.marked_rows():
            self.setFocus()
            self.lines.remove(rows)
            self.go_to(rows[0])

    def _shift(self, by: int) -> None:
        self.setFocus()
        if (rows := self.marked_rows()) and self.lines.shift(rows[0], rows[-1], by):
            self.go_to(rows[0] + by)
            first = self.lines.index(rows[0] + by, 0)
            last = self.lines.index(rows[-1] + by, self.lines.columnCount() - 1)
            self.selectionModel().select(QItemSelection(first, last), _Marking.Select)

    def _open(self, index: Index, *, by_arrow: bool = False) -> None:
        cell = self.lines.cell(index.row(), index.column())
        if cell.opens_steps:
            self.steps_asked.emit(index.row())
        elif cell.choices is not None and (by_arrow or not cell.is_typed):
            choose = partial(self._choose, index.row(), index.column())
            picks = [Pick(title, "", partial(choose, value)) for title, value in cell.choices]
            title = "Choose a saved position" if cell.is_number else f"Choose the {cell.blank or 'step'}"
            self.offer(title, picks, f"No {cell.blank} has a name yet. Give it one in Set-up.")
        elif cell.is_typed and self.state() != self.State.EditingState:
            self.edit(index)

    def _choose(self, row: int, column: int, value: str) -> None:
        """An axis needs its place next."""
        self.lines.set_cell(row, column, value)
        if not self.lines.cell(row, column).is_typed:
            following = self.lines.cell(row, column + 1)
            if following.is_typed and not following.text:
                self.go_to(row, column + 1, opened=True)

    def closeEditor(self, editor: QWidget, hint: QStyledItemDelegate.EndEditHint) -> None:
        if hint == QStyledItemDelegate.EndEditHint.EditNextItem and self._tabbed_from is None:
            self._tabbed_from = self.currentIndex().column()
        super().closeEditor(editor, hint)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        at, self._tabbed_from = event.position().toPoint(), None
        index = self.indexAt(at)
        if index.isValid() and self.has_one_cell_marked() and event.button() == Qt.MouseButton.LeftButton:
            self._open(index, by_arrow=at.x() > self.visualRect(index).right() - _ARROW_PX - GRID_PX)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        index, rows = self.currentIndex(), self.marked_rows()
        if event.matches(QKeySequence.StandardKey.Paste):
            self.paste_asked.emit()
        elif index.isValid() and event.key() in (*_ENTER, Qt.Key.Key_F4):
            self._open(index, by_arrow=event.key() == Qt.Key.Key_F4)
        elif rows and event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            if len(rows) > 1 or self.selectionModel().isRowSelected(rows[0]):
                if not self.lines.document.preview:
                    self._remove()
            elif self.lines.cell(index.row(), index.column()).is_typed:
                self.lines.setData(index, "")
        else:
            super().keyPressEvent(event)

    def share_width(self) -> None:
        headings = enumerate(self.lines.headings)
        shares = {at: each.share for at, each in headings if not self.isColumnHidden(at)}
        for column, share in shares.items():
            width_px = self.viewport().width() * share // sum(shares.values())
            self.setColumnWidth(column, max(width_px, share * 14))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        for picker in self.findChildren(Picker):
            picker.setGeometry(self.rect())
        self.share_width()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        view = self.viewport()
        last = self.rowAt(view.height() - 1)
        with QPainter(view) as painter:
            below = view.rect().adjusted(2 * GRID_PX, self.verticalHeader().length(), -2 * GRID_PX, 0)
            if self.advice and below.height() > FINGER_PX:
                painter.setPen(tone_colour("muted"))
                painter.drawText(below, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self.advice)
            font = self.font()
            font.setPointSizeF(9)
            painter.setFont(font)
            for row in range(max(self.rowAt(0), 0), self.lines.rowCount() if last < 0 else last + 1):
                if text := self.lines.problem(row):
                    top_px = self.rowViewportPosition(row) + self.rowHeight(row) - 1 - _PROBLEM_PX
                    self._draw_problem(painter, text, QRect(0, top_px, view.width(), _PROBLEM_PX))

    def _draw_problem(self, painter: QPainter, text: str, strip: QRect) -> None:
        painter.fillRect(strip, tone_colour("card"))
        painter.fillRect(strip, tone_colour("danger", 30))
        icons.icon("warning", "danger").paint(painter, QRect(GRID_PX, strip.top() + 2, 15, 15))
        room = strip.adjusted(_ARROW_PX + 4, 0, -4, 0)
        painter.setPen(tone_colour("danger"))
        shown = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, room.width())
        painter.drawText(room, _MIDDLE, shown)
