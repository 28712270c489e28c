"""Find and replace. Letter case is ignored, as it is by the unit."""

import re

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent, QTextCursor
from PySide6.QtWidgets import QLineEdit, QWidget

from ...base.errors import InputError
from ...base.files.textfiles import MAX_FILE_BYTES
from ...devices.casa.language.typing_help import pasteable, qt_length
from ..widgets.controls import button, checkbox, describe, label, restyle, row
from .code_edit import CodeEdit


class FindBar(QWidget):
    def __init__(self, code: CodeEdit) -> None:
        super().__init__()
        self._code = code
        self.wanted = describe(QLineEdit(placeholderText="Find"), "Find", "Enter finds the next match")
        self.replacement = describe(
            QLineEdit(placeholderText="Replace with"), "Replace with", "Enter replaces this match"
        )
        self.whole = checkbox("Whole", "Whole words only: f 100 then does not match f 1000")
        self.outcome = label(role="caption")
        self._replacing = (
            self.replacement,
            button("Replace", "Replace this match and find the next", self.replace_one),
            button("All", "Replace every match; Ctrl+Z takes it back", self.replace_all),
        )
        previous = describe(
            button("", "", lambda: self.step(backwards=True), icon="up"), "Previous", "Previous (Shift+F3)"
        )
        following = describe(button("", "", self.step, icon="down"), "Next", "Next (F3)")
        close = describe(button("", "", self.dismiss, icon="close"), "Close find", "Close this bar")
        self.setLayout(
            row(self.wanted, previous, following, self.whole, *self._replacing, self.outcome, close)
        )
        self.wanted.textEdited.connect(self._search_as_typed)
        self.whole.toggled.connect(self._search_as_typed)
        self.wanted.returnPressed.connect(self.step)
        self.replacement.returnPressed.connect(self.replace_one)
        self.hide()

    def begin(self, *, replacing: bool) -> None:
        for widget in self._replacing:
            widget.setVisible(replacing)
        selected = self._code.textCursor().selectedText()
        if selected and "\u2029" not in selected:
            self.wanted.setText(selected)
        self.outcome.clear()
        self.show()
        self.wanted.selectAll()
        self.wanted.setFocus()

    def dismiss(self) -> None:
        self._code.setFocus()
        self.hide()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.dismiss()
        super().keyPressEvent(event)

    def _pattern(self) -> re.Pattern[str]:
        wanted = re.escape(self.wanted.text()) or "(?!)"
        return re.compile(rf"(?<!\w){wanted}(?!\w)" if self.whole.isChecked() else wanted, re.IGNORECASE)

    def _search_as_typed(self) -> None:
        self._search(self._code.textCursor().selectionStart(), backwards=False)

    def step(self, *, backwards: bool = False) -> None:
        if not self.wanted.text():
            self.begin(replacing=False)
            return
        cursor = self._code.textCursor()
        self._search(cursor.selectionStart() if backwards else cursor.selectionEnd(), backwards=backwards)

    def _search(self, position: int, *, backwards: bool) -> None:
        text, cursor = self._code.text(), self._code.textCursor()
        offset = len(text.encode("utf-16-le", "replace")[: 2 * position].decode("utf-16-le", "replace"))
        matches = [match.span() for match in self._pattern().finditer(text)]
        missing = bool(self.wanted.text()) and not matches
        restyle(self.wanted, "invalid", missing)
        self.outcome.setText("No match" if missing else "")
        if matches:
            place = (sum(start < offset for start, _ in matches) - backwards) % len(matches)
            start, end = (qt_length(text[:each]) for each in matches[place])
            cursor.setPosition(start)
            cursor.setPosition(end, QTextCursor.MoveMode.KeepAnchor)
            self._code.setTextCursor(cursor)
            self.outcome.setText(f"{place + 1} of {len(matches)}")

    def replace_one(self) -> None:
        cursor = self._code.textCursor()
        start, end = cursor.selectionStart(), cursor.selectionEnd()
        self._search(start, backwards=False)
        found = self._code.textCursor()
        was_on_match = (found.selectionStart(), found.selectionEnd()) == (start, end)
        if was_on_match and self._pattern().fullmatch(found.selectedText()):
            found.insertText(pasteable(self.replacement.text()))
            self._search(found.position(), backwards=False)

    def replace_all(self) -> None:
        text, pattern, replacement = self._code.text(), self._pattern(), pasteable(self.replacement.text())
        count = len(pattern.findall(text))
        if len(text) + count * (len(replacement) - len(self.wanted.text())) > MAX_FILE_BYTES:
            raise InputError("Nothing was replaced: the text would grow past 2 MB.")
        if count:
            self._code.replace_text(pattern.sub(lambda _: replacement, text))
        self.outcome.setText(f"{count} replaced")
