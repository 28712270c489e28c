"""The page with a job's rows: typed, pasted, imported or taught."""

import asyncio
from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QWidget

from ...base.errors import InputError
from ...base.log import DONE, log
from ...jobs.editing.draft import DraftLine
from ...jobs.editing.draft_changes import taught_row
from ...models.job_editor.rows import RowsModel
from ...models.jogging import JogControl
from ..widgets.controls import STRETCH, column
from ..widgets.tasks import run_reporting, spawn
from ..widgets.theme import GAP_PX
from .controls import add_keys, add_shortcut, bar, tool
from .table import LinesTable, is_block
from .teaching import Teaching

_TIP = "Touch a cell and type. Tab goes along the row, and Enter down. Fractions work: 23 5/8"
_ADVICE = {"cuts": "Type the lengths, or copy them in a spreadsheet and press Paste."}
_TEACHING_ADVICE = "Type the places, or press Teach and jog to each."
_MOST_ROWS_COPIED_AT_ONCE = 1000


async def _copy_aside(copier: Callable[[], str]) -> None:
    QApplication.clipboard().setText(await asyncio.to_thread(copier))
    log.log(DONE, "The rows are copied.")


class RowsPage(QWidget):
    def __init__(
        self,
        model: RowsModel,
        jog: JogControl,
        preview_pasted: Callable[[str], object],
        choose_import: Callable[[], object],
    ) -> None:
        super().__init__()
        self._model, self._document, self._preview_pasted = model, model.document, preview_pasted
        self._copying: asyncio.Task[object] | None = None
        self.table = LinesTable(model, "Rows", _TIP)
        self.table.paste_asked.connect(lambda: run_reporting(self.paste))
        tip = "Take rows that were copied in a spreadsheet (Ctrl+V)"
        paste = tool("Paste", tip, self.paste, "paste", titled=True)
        tip = "Take rows from a CSV, Excel, DXF or drill file"
        self._import = tool("Import…", tip, choose_import, "download", titled=True)
        tip = "Jog to each place, and add it"
        self._teach = tool("Teach", tip, self._show_teaching, "target", titled=True)
        self._teach.setCheckable(True)
        self.teaching = Teaching(self._document, jog, self.teach)
        self.teaching.hide()
        insert = tool("Insert", "Put a blank row above the marked one", self._insert, "plus")
        add_keys(insert, "Ins", self)
        add_shortcut("Ctrl+T", self, self.teach).setAutoRepeat(False)
        only_there = Qt.ShortcutContext.WidgetShortcut
        QShortcut(QKeySequence.StandardKey.Copy, self.table, self._copy, context=only_there)
        tools = bar(paste, self._import, self._teach, STRETCH, insert, *self.table.line_tools("rows", self))
        self.setLayout(column(tools, self.table, self.teaching, gap_px=GAP_PX))
        self._document.changed.connect(self._follow_draft)

    def _follow_draft(self) -> None:
        draft = self._document.draft
        self._import.setVisible(draft.kind != "rows")
        self.table.advice = "" if draft.rows else _ADVICE.get(draft.kind, _TEACHING_ADVICE)
        self.table.viewport().update()
        for index in range(self._model.columnCount()):
            self.table.setColumnHidden(index, not self._model.shows_column(index))
        self.table.share_width()

    def begin_teaching(self) -> None:
        self._teach.setChecked(True)
        self._show_teaching()

    def _show_teaching(self) -> None:
        self.teaching.setVisible(self._teach.isChecked())
        self.refresh()

    def refresh(self) -> None:
        if self.teaching.isVisible():
            self.teaching.refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        """Jog keys come only when they are asked for, never under a click that was meant for another page."""
        if not event.spontaneous():
            self._teach.setChecked(False)
            self.teaching.hide()

    def take_focus(self) -> None:
        if self.table.currentIndex().isValid():
            self.table.setFocus()
        else:
            self.table.go_to(0, 1)

    def paste(self) -> object:
        if self._copying and not self._copying.done():
            raise InputError("The rows are still being copied.", "Paste them in a moment.")
        text, at = QApplication.clipboard().text(), self.table.currentIndex()
        if not text.strip():
            advice = "Mark the rows in the spreadsheet and copy them first."
            raise InputError("There is nothing to paste.", advice)
        is_one_cell = not is_block(text) and not any(mark in text for mark in ";|")
        if self._document.draft.kind != "rows" and not is_one_cell:
            return self._preview_pasted(text)
        self.table.setFocus()
        return self._model.paste_cells(text, max(at.row(), 0), max(at.column(), 0))

    def _copy(self) -> None:
        if self._copying:
            self._copying.cancel()
        rows = self.table.marked_rows()
        if self.table.has_one_cell_marked():
            QApplication.clipboard().setText(self.table.currentIndex().data())
        elif len(rows) <= _MOST_ROWS_COPIED_AT_ONCE:
            QApplication.clipboard().setText(self._model.copier(rows)())
        else:
            self._copying = spawn(_copy_aside(self._model.copier(rows)))

    def teach(self) -> None:
        """The keyboard stays where it is, which may be with the jog keys."""
        end = len(self._model.lines)
        self._model.insert(end, [taught_row(self._document.draft, self._model.machine)])
        self.table.scrollTo(self._model.index(end, 0))

    def _insert(self) -> None:
        row = next(iter(self.table.marked_rows()), len(self._model.lines))
        self.table.setFocus()
        if row < len(self._model.lines):
            self._model.insert(row, [DraftLine()])
        self.table.go_to(row, 1, opened=True)
