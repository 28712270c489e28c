"""What a file or pasted text would add, shown before it is used, with whatever it leaves open."""

import asyncio
from collections.abc import Sequence
from copy import copy
from functools import partial

from msgspec.structs import replace
from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import QGridLayout, QListWidget, QListWidgetItem, QSizePolicy, QStackedWidget, QWidget

from ...jobs.editing.draft import Draft
from ...jobs.editing.draft_changes import with_imported
from ...jobs.editing.importing import PendingImport
from ...jobs.readers.columns import CUT_ROLES, HOLE_ROLES, ColumnError
from ...jobs.readers.imported import Imported, QuestionError, Topic
from ...models.job_editor.rows import RowsModel
from ...models.plain import caption
from ..widgets import icons
from ..widgets.controls import (
    OneLine,
    button,
    clear_layout,
    column,
    describe,
    holder,
    label,
    scrolling,
    set_unavailable,
)
from ..widgets.form import FormField
from ..widgets.theme import GAP_PX, GRID_PX
from .controls import bar, scroll_by_finger, tool
from .form import FormPage
from .table import LinesTable

_ROLES = {
    "length": "Length", "x": "X", "y": "Y", "diameter": "Diameter", "count": "Quantity", "label": "Label",
    "material": "Material", "unit": "Unit", "enabled": "Use if yes", "skip": "Skip if yes",
}  # fmt: skip
_TOPICS: dict[Topic, tuple[str, str]] = {
    "unit": ("Numbers in", "Which unit are the numbers in?"),
    "sheet": ("Sheet", "Which sheet?"),
    "decimal_mark": ("Decimal mark", "Which is the decimal mark?"),
    "material": ("Take only", "Which material?"),
    "layers": ("Layer", "Which layer?"),
    "digits": ("Digits", "How many digits are before and after the point?"),
    "zeros": ("Zeros kept", "Which zeros does it keep?"),
}
_WORDS = {
    "mm": "Millimetres", "cm": "Centimetres", "m": "Metres", "in": "Inches", "ft": "Feet",
    "none": "None of them",
    ".": "A point: 1.5", ",": "A comma: 1,5", "LZ": "Leading (LZ)", "TZ": "Trailing (TZ)",
}  # fmt: skip
_MOST_REMARKS = 2000
_MOST_CHOICES = 100


def _filled_rows(draft: Draft) -> int:
    return sum(not row.is_blank for row in draft.rows)


def _titled(topic: Topic, choices: Sequence[str]) -> dict[str, str]:
    is_name = topic in ("sheet", "material", "layers")
    return {each: each if is_name else _WORDS.get(each, each) for each in choices}


class ImportPage(QWidget):
    ended = Signal()

    def __init__(self, rows: RowsModel) -> None:
        super().__init__()
        self._document = rows.document
        self.reading: PendingImport | None = None
        self._one_read = asyncio.Lock()
        self._replaces, self._own_rows = False, 0
        self._title = OneLine("strong")
        tip = "Correct the columns, the unit or what is taken"
        self._columns = tool("Columns", tip, self._turn, "settings", titled=True)
        self._columns.setCheckable(True)
        self._take = tool("Edit", "Take these rows into the table", self.take, "pencil", titled=True)
        cancel = tool("Cancel", "Take nothing from it", self.end, "close", titled=True)
        tip = "Lines that were left out, and how the rest was read"
        self.remarks = describe(QListWidget(), "Remarks", tip)
        self.remarks.setWordWrap(True)
        self.remarks.setIconSize(QSize(16, 16))
        self.remarks.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self.remarks.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.remarks.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroll_by_finger(self.remarks)
        self.table = LinesTable(rows, "Rows to import", "As they were understood")
        shares = {self.remarks: 2, self.table: 3}
        self._result = holder(column(self.remarks, self.table, gap_px=GAP_PX, grow=shares))
        self.mapping = FormPage(self._answer)
        self._asking = column()
        self._question = scrolling(holder(self._asking))
        self._pages = QStackedWidget()
        for page in (self._result, self.mapping, self._question):
            self._pages.addWidget(page)
        tools = bar(self._title, self._columns, self._take, cancel, grow=self._title)
        self.setLayout(column(tools, self._pages, gap_px=GAP_PX))

    async def begin(self, reading: PendingImport) -> None:
        self._columns.setChecked(False)
        self._replaces = False
        await self._read(reading)

    async def _read(self, reading: PendingImport) -> None:
        """It is read on another thread: a drawing can take seconds, and Halt must not wait."""
        self.reading = reading = copy(reading)  # its identity tells whether it is still wanted
        self._document.show_preview(None)
        self._title.show_text(f"Reading {reading.name}…")
        set_unavailable(self._take, "It is still being read.")
        if not self._columns.isChecked():
            clear_layout(self._asking)
            self._pages.setCurrentWidget(self._question)
        async with self._one_read:  # or an earlier choice of column could be the one that is remembered
            if self.reading is not reading:
                return
            read = await asyncio.to_thread(reading.read)
        own_rows = await asyncio.to_thread(_filled_rows, self._document.draft)
        draft = replace(self._document.draft, rows=()) if self._replaces else self._document.draft
        preview = None
        if read.imported:
            preview = await asyncio.to_thread(with_imported, draft, read.imported, self._document.machine)
        if self.reading is reading:
            self.reading, self._own_rows = read, own_rows
            self._document.show_preview(preview)
            self._show(read)

    def take(self) -> None:
        if preview := self._document.preview:
            self._document.change(preview)
            self.end()

    def end(self) -> None:
        self.reading = None
        self._document.show_preview(None)
        self.ended.emit()

    def take_focus(self) -> None:
        self.setFocus()

    def _show(self, reading: PendingImport) -> None:
        imported = reading.imported
        set_unavailable(self._take, "" if imported else "There are no rows yet.")
        fields = self._fields(reading)
        self._columns.setVisible(bool(fields))
        self.mapping.show_fields(fields, self._value_of)
        if imported:
            count, lost = len(imported.cuts or imported.holes), len(imported.left_out)
            self._title.show_text(f"{count:,} row{'' if count == 1 else 's'}, {lost or 'none'} left out")
            self._list_remarks(reading, imported)
        else:
            self._title.show_text(reading.name)
            self._columns.setChecked(False)
            self._ask(reading)
        self._turn()

    def _turn(self) -> None:
        page = self._result if self._document.preview else self._question
        self._pages.setCurrentWidget(self.mapping if self._columns.isChecked() else page)
        if self._pages.currentWidget() is self._result:
            self.table.setFocus()

    def _list_remarks(self, reading: PendingImport, imported: Imported) -> None:
        left_out = imported.left_out
        warnings = [f"Line {each.line} left out: {each.reason}" for each in left_out[:_MOST_REMARKS]]
        if (more := len(left_out) - _MOST_REMARKS) > 0:
            warnings.append(f"{more:,} more lines were left out.")
        if reading.columns_are_proposed:
            warnings.append("There is no header. Check that lengths and quantities are not swapped.")
        if (own := self._own_rows) and not self._replaces:
            warnings.append(f"They go below the {own:,} that the job has. Columns can change that.")
        sources = ", ".join(
            f"{_ROLES[role]} from “{name}”"
            for role, at in imported.columns.items()
            if (name := imported.headings[at])
        )
        source = f"{reading.name}, in {_WORDS[imported.unit].lower()}.{f' {sources}.' if sources else ''}"
        self.remarks.clear()
        for text in warnings:
            self.remarks.addItem(QListWidgetItem(icons.icon("warning", "warning"), text))
        for text in (*imported.notes, source):
            self.remarks.addItem(QListWidgetItem(icons.icon("info", "muted"), text))
        self.remarks.setMaximumHeight((3 + 3 * self.remarks.count()) * GRID_PX)

    def _ask(self, reading: PendingImport) -> None:
        trouble = reading.trouble
        clear_layout(self._asking)
        if not isinstance(trouble, QuestionError):
            self._asking.addWidget(label(str(trouble), "danger", wrap=True))
            self._asking.addStretch(1)
            return
        if isinstance(trouble, ColumnError):
            key, question = f"column {trouble.role}", f"Which column is the {_ROLES[trouble.role].lower()}?"
            choices = {answer: _WORDS.get(answer, title) for answer, title in trouble.titles.items()}
        else:
            key, question = trouble.topic, _TOPICS[trouble.topic][1]
            choices = _titled(trouble.topic, trouble.choices)
        self._asking.addWidget(label(question, "strong", wrap=True))
        self._asking.addWidget(label(trouble.cause, "caption", wrap=True))
        self._asking.addLayout(grid := QGridLayout())
        for index, (value, title) in enumerate(list(choices.items())[:_MOST_CHOICES]):
            answer = button(caption(title), question, partial(self._answer, key, value))
            answer.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            grid.addWidget(answer, *divmod(index, 2 if len(choices) < 5 else 3))
        self._asking.addStretch(1)

    def _fields(self, reading: PendingImport) -> list[FormField]:
        fields = []
        for topic, choices in reading.choices.items():
            everything = {"": "All"} if topic in ("material", "layers") else {}
            fields.append(FormField(topic, *_TOPICS[topic], choices=everything | _titled(topic, choices)))
        columns = {"none": "None"}
        for at, name in enumerate(reading.headings, 1):
            columns[str(at)] = f"{at}: {name}" if name else f"Column {at}"
        for role in (HOLE_ROLES if reading.answers.holes else CUT_ROLES) if reading.headings else ():
            tip = "The column that holds this. A correction is remembered for this header."
            fields.append(FormField(f"column {role}", _ROLES[role], tip, choices=columns))
        if self._own_rows:
            tip = "What becomes of the rows that the job has"
            fields.append(FormField("replace", "Old rows", tip, choices={"": "Stay", "yes": "Are replaced"}))
        return fields

    def _value_of(self, key: str) -> str:
        assert self.reading
        answers, imported = self.reading.answers, self.reading.imported
        if key == "replace":
            return "yes" if self._replaces else ""
        if key == "layers":
            return next(iter(answers.layers), "")
        if (role := key.removeprefix("column ")) == key:
            return str(getattr(answers, key))
        if imported:
            return str(imported.columns[role] + 1) if role in imported.columns else "none"
        return answers.columns.get(role, "")

    async def _answer(self, key: str, value: str) -> None:
        if not (reading := self.reading):
            return
        if key == "replace":
            self._replaces = bool(value)
            await self._read(reading)
        elif key.startswith("column "):
            await self._read(reading.with_column(key.removeprefix("column "), value))
        else:
            await self._read(reading.with_answer(next(topic for topic in _TOPICS if topic == key), value))
