"""How program text is typed: completion, indents, pasting, comments and fixes."""

from pathlib import Path

from PySide6.QtCore import QMimeData, QModelIndex, QStringListModel, Qt, Signal
from PySide6.QtGui import QKeyEvent, QTextCursor
from PySide6.QtWidgets import QAbstractItemView, QCompleter

from ...base.files.textfiles import MAX_FILE_BYTES
from ...base.log import log
from ...devices.casa.language import typing_help
from ...devices.casa.language.problems import Fix
from ...devices.casa.language.typing_help import INDENT, Completion
from ..widgets.controls import describe
from .code_view import CodeView

_KEEP = QTextCursor.MoveMode.KeepAnchor
_ENTER = (Qt.Key.Key_Return, Qt.Key.Key_Enter)


class CodeEdit(CodeView):
    file_dropped = Signal(Path)

    def __init__(self) -> None:
        super().__init__()
        describe(self, "Program text", "One command a line. Ctrl+Space lists the commands.")
        self.setTabChangesFocus(True)
        self.setPlaceholderText("Type a program, or use File to open one or to start from a sample.")
        self._offered: list[Completion] = []
        self._labels = QStringListModel(self)
        self._completer = QCompleter(self._labels, self)
        self._completer.setWidget(self)
        self._completer.setCompletionMode(QCompleter.CompletionMode.UnfilteredPopupCompletion)
        self._completer.setMaxVisibleItems(10)
        self._completer.activated[QModelIndex].connect(self._accept)  # type: ignore[index]

    @property
    def popup(self) -> QAbstractItemView:
        popup = self._completer.popup()
        assert popup
        return popup

    def complete(self, *, asked: bool = True) -> None:
        cursor = self.textCursor()
        line, column = cursor.block().text(), cursor.positionInBlock()
        inside_word = line[column : column + 1].isalpha()
        self._offered = (
            [] if self.isReadOnly() or inside_word else typing_help.completions(line[:column], asked=asked)
        )
        popup = self.popup
        if not self._offered:
            popup.hide()
            return
        self._labels.setStringList([each.label for each in self._offered])
        popup.setFont(self.font())
        popup.setAccessibleName("Completions")
        place = self.cursorRect().translated(self.viewport().pos())
        place.setWidth(popup.sizeHintForColumn(0) + popup.verticalScrollBar().sizeHint().width() + 8)
        self._completer.complete(place)
        popup.setCurrentIndex(self._completer.completionModel().index(0, 0))

    def _accept(self, index: QModelIndex) -> None:
        chosen, cursor = self._offered[index.row()], self.textCursor()
        cursor.setPosition(cursor.position() - chosen.replaces, _KEEP)
        cursor.insertText(chosen.text)
        self.setTextCursor(cursor)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        completing = bool(self._offered) and self.popup.isVisible()
        if completing and event.key() in (*_ENTER, Qt.Key.Key_Tab, Qt.Key.Key_Backtab, Qt.Key.Key_Escape):
            event.ignore()  # The completer takes it.
        elif event.key() in _ENTER and not self.isReadOnly():
            self._new_line()
        else:
            super().keyPressEvent(event)
            if completing or (event.text().isprintable() and event.text()):
                self.complete(asked=False)

    def _new_line(self) -> None:
        cursor = self.textCursor()
        cursor.beginEditBlock()
        cursor.removeSelectedText()
        block = cursor.block()
        before, above = block.text()[: cursor.positionInBlock()], block.previous().text()
        level = typing_help.next_indent
        if typing_help.closes_repeat(before) and before.startswith(INDENT) and level(before) == level(above):
            start = QTextCursor(block)
            start.setPosition(block.position() + len(INDENT), _KEEP)
            start.removeSelectedText()
            before = before.removeprefix(INDENT)
        cursor.insertText("\n" + level(before))
        cursor.endEditBlock()
        self.setTextCursor(cursor)

    def insertFromMimeData(self, source: QMimeData) -> None:
        if source.hasUrls() and source.urls()[0].isLocalFile():
            self.file_dropped.emit(Path(source.urls()[0].toLocalFile()))
        elif len(source.text()) > MAX_FILE_BYTES:
            log.warning("Nothing was pasted: the text is larger than 2 MB, far more than a unit can hold.")
        else:
            self.insertPlainText(typing_help.pasteable(source.text()))
            self.ensureCursorVisible()

    def createMimeDataFromSelection(self) -> QMimeData:
        """Qt would also copy each line's formats, which takes long for a long text."""
        data = QMimeData()
        data.setText(self.textCursor().selectedText().replace("\u2029", "\n").replace("\u2028", "\n"))
        return data

    def _lines(self, first: int, last: int) -> QTextCursor:
        document = self.document()
        cursor, end = QTextCursor(document.findBlockByNumber(first - 1)), document.findBlockByNumber(last - 1)
        cursor.setPosition(end.position() + end.length() - 1, _KEEP)
        return cursor

    def apply_fix(self, fix: Fix) -> None:
        """One step to undo."""
        together = self.textCursor()
        together.beginEditBlock()
        for edit in fix.edits:
            self._lines(edit.line, edit.line).insertText(edit.text)
        together.endEditBlock()
        self.go_to_line(fix.edits[-1].line)

    def replace_text(self, text: str) -> None:
        """Unlike setPlainText, this can be undone."""
        line = self.line()
        self._lines(1, self.blockCount()).insertText(text)
        self.go_to_line(line)

    def toggle_comments(self) -> None:
        chosen, find = self.textCursor(), self.document().findBlock
        first = find(chosen.selectionStart()).blockNumber() + 1
        last = find(max(chosen.selectionEnd() - 1, chosen.selectionStart())).blockNumber() + 1
        cursor = self._lines(first, last)
        cursor.insertText("\n".join(typing_help.toggle_comments(cursor.selectedText().split("\u2029"))))
        if chosen.hasSelection() or last > first:
            self.setTextCursor(self._lines(first, last))
