"""How program text looks: line numbers, colours and underlines. Only the lines in view are worked on."""

import asyncio
from collections.abc import Iterator, Sequence
from typing import Any

from PySide6.QtCore import QEvent, QRect, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QHelpEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QTextBlock,
    QTextCharFormat,
    QTextCursor,
    QTextDocument,
    QTextFormat,
    QTextLayout,
)
from PySide6.QtWidgets import (
    QApplication,
    QPlainTextDocumentLayout,
    QPlainTextEdit,
    QTextEdit,
    QToolTip,
    QWidget,
)

from ...devices.casa.language.commands import Kind
from ...devices.casa.language.problems import ProgramProblem
from ...devices.casa.language.typing_help import hint_for, spans
from ...models.plain import tooltip
from ..widgets.theme import GRID_PX, colours, fixed_font, tone_colour
from .marks import TONES, mark_icon, tint

_MARK_PX = 14
_LETTERS_AT_ONCE = 4000


async def document_of(text: str) -> QTextDocument:
    """It is filled a little at a time, since `setPlainText` would keep a stop waiting for a long text."""
    document = QTextDocument(undoRedoEnabled=False)
    document.setDocumentLayout(QPlainTextDocumentLayout(document))
    cursor = QTextCursor(document)
    for start in range(0, len(text), _LETTERS_AT_ONCE):
        cursor.insertText(text[start : start + _LETTERS_AT_ONCE])
        await asyncio.sleep(0)
    document.setUndoRedoEnabled(True)
    return document


class _Gutter(QWidget):
    def __init__(self, view: "CodeView") -> None:
        super().__init__(view)
        self._view = view

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self._view.paint_gutter(painter, self.rect())


class CodeView(QPlainTextEdit):
    def __init__(self) -> None:
        super().__init__()
        self._problems: dict[int, list[ProgramProblem]] = {}
        self._underlines: list[QTextEdit.ExtraSelection] = []
        self._decorated: object = None
        self._gutter = _Gutter(self)
        self.setFont(fixed_font(QApplication.font().pointSizeF() + 1))
        self.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.setTabStopDistance(8 * self.fontMetrics().horizontalAdvance(" "))
        self.blockCountChanged.connect(self._place_gutter)
        self.updateRequest.connect(self._repaint_gutter)
        self.cursorPositionChanged.connect(self._select_extras)

    def text(self) -> str:
        # toPlainText would turn the no-break spaces in a comment into plain ones.
        return self.document().toRawText().replace("\u2029", "\n").replace("\u2028", "\n")

    def show_document(self, document: QTextDocument) -> None:
        old = self.document()
        document.setParent(self)
        document.setDefaultFont(self.font())
        document.setDefaultTextOption(old.defaultTextOption())
        self._underlines = []
        old.deleteLater()
        self.setDocument(document)
        self._place_gutter()
        self._select_extras()

    def line(self) -> int:
        return self.textCursor().blockNumber() + 1

    def go_to_line(self, line: int, column: int = 0) -> None:
        block = self.document().findBlockByNumber(min(line, self.blockCount()) - 1)
        cursor = QTextCursor(block)
        cursor.setPosition(block.position() + min(column, block.length() - 1))
        in_view = any(each == block for each, _ in self._blocks_in_view())
        self.setTextCursor(cursor)
        if not in_view:
            self.centerCursor()

    def show_problems(self, problems: Sequence[ProgramProblem]) -> None:
        self._problems = {}
        for problem in problems:
            self._problems.setdefault(problem.line, []).append(problem)
        self._decorated = None
        self.viewport().update()

    def problems_on(self, line: int) -> list[ProgramProblem]:
        return self._problems.get(line, [])

    def _blocks_in_view(self) -> Iterator[tuple[QTextBlock, QRectF]]:
        block, offset = self.firstVisibleBlock(), self.contentOffset()
        box = self.blockBoundingGeometry(block).translated(offset)
        while block.isValid() and box.top() <= self.viewport().height():
            yield block, box
            block = block.next()
            box = QRectF(0, box.bottom(), box.width(), self.blockBoundingRect(block).height())

    def paintEvent(self, event: QPaintEvent) -> None:
        blocks = [block for block, _ in self._blocks_in_view()]
        for block in blocks:
            self._colour(block)
        view = (self.verticalScrollBar().value(), self.viewport().height(), colours())
        if view != self._decorated:
            self._decorated = view
            self._underlines = [
                _underline(block, problems[0])
                for block in blocks
                if (problems := self.problems_on(block.blockNumber() + 1))
            ]
            self._select_extras()
        super().paintEvent(event)

    def _colour(self, block: QTextBlock) -> None:
        """QSyntaxHighlighter would do every line of a file as it opens."""
        text = block.text()
        stamp = hash((text, colours().card)) & 0x7FFF_FFFF
        if block.userState() == stamp and (block.layout().formats() or not spans(text)):
            return
        ranges = []
        for span in spans(text):
            each: Any = QTextLayout.FormatRange()  # its fields are missing from the stubs
            each.start, each.length, each.format = span.start, span.length, _format_of(span.kind)
            ranges.append(each)
        block.setUserState(stamp)
        block.layout().setFormats(ranges)
        self.document().markContentsDirty(block.position(), block.length())

    def _select_extras(self) -> None:
        style = QTextCharFormat()
        style.setBackground(tint(colours().accent, 24))
        style.setProperty(QTextFormat.Property.FullWidthSelection, True)
        current_line = _selection(QTextCursor(self.textCursor().block()), style)
        self.setExtraSelections([current_line, *self._underlines])

    def paint_gutter(self, painter: QPainter, area: QRect) -> None:
        painter.fillRect(area, QColor(colours().button))
        painter.setFont(self.font())
        current, height = self.line(), self.fontMetrics().height()
        for block, box in self._blocks_in_view():
            line = block.blockNumber() + 1
            painter.setPen(QColor(colours().text if line == current else colours().muted))
            place = QRectF(0, box.top(), area.width() - GRID_PX, height)
            painter.drawText(place, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, str(line))
            if problems := self.problems_on(line):
                mark = QRectF(GRID_PX / 2, place.center().y() - _MARK_PX / 2, _MARK_PX, _MARK_PX)
                mark_icon(problems[0].severity).paint(painter, mark.toRect())

    def _repaint_gutter(self) -> None:
        self._gutter.update()

    def _place_gutter(self) -> None:
        digits = max(len(str(self.blockCount())), 2)
        width = _MARK_PX + 2 * GRID_PX + self.fontMetrics().horizontalAdvance("9" * digits)
        if width != self.viewportMargins().left():
            self.setViewportMargins(width, 0, 0, 0)
        inside = self.contentsRect()
        self._gutter.setGeometry(inside.left(), inside.top(), width, inside.height())

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._place_gutter()

    def viewportEvent(self, event: QEvent) -> bool:
        if event.type() != QEvent.Type.ToolTip or not isinstance(event, QHelpEvent):
            return super().viewportEvent(event)
        block = self.cursorForPosition(event.pos()).block()
        messages = [problem.message for problem in self.problems_on(block.blockNumber() + 1)]
        QToolTip.showText(event.globalPos(), tooltip("\n".join(messages) or hint_for(block.text())), self)
        return True


def _format_of(kind: Kind | None) -> QTextCharFormat:
    theme, style = colours(), QTextCharFormat()
    by_kind = {
        None: theme.muted,
        Kind.MOTION: theme.accent,
        Kind.SETTING: theme.series[4],
        Kind.FLOW: theme.series[3],
        Kind.MACRO: theme.series[3],
        Kind.FRAME: theme.series[5],
        Kind.TERMINAL: theme.series[5],
    }
    style.setForeground(QColor(by_kind[kind]))
    if kind:
        style.setFontWeight(QFont.Weight.Bold)
    return style


def _underline(block: QTextBlock, problem: ProgramProblem) -> QTextEdit.ExtraSelection:
    cursor, last = QTextCursor(block), block.length() - 1
    cursor.setPosition(block.position() + min(problem.start, last))
    cursor.setPosition(block.position() + min(problem.end, last), QTextCursor.MoveMode.KeepAnchor)
    style, colour = QTextCharFormat(), tone_colour(TONES[problem.severity])
    style.setUnderlineStyle(QTextCharFormat.UnderlineStyle.WaveUnderline)
    style.setUnderlineColor(colour)
    style.setBackground(tint(colour, 30))
    return _selection(cursor, style)


def _selection(cursor: QTextCursor, style: QTextCharFormat) -> QTextEdit.ExtraSelection:
    selection = QTextEdit.ExtraSelection()
    selection.cursor, selection.format = cursor, style  # type: ignore[attr-defined]
    return selection
