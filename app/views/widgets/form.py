"""The one form builder: labelled fields in columns, for declared settings and for a job's draft."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import groupby, pairwise
from typing import Any, Literal, NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QButtonGroup, QCheckBox, QGridLayout, QLabel, QLineEdit, QWidget

from .controls import Choice, button, checkbox, describe, holder, label, row
from .dialogs import choose_file
from .number_field import NumberField
from .tasks import run_reporting
from .theme import GAP_PX, GRID_PX

Kind = Literal["number", "text", "tick", "switch"]


class FormField(NamedTuple):
    key: str
    title: str
    tip: str
    unit: str = ""
    blank: str = ""
    """What leaving it empty means."""
    choices: Mapping[Any, str] | None = None
    """The title of each value. They drop down, but for a switch, which has them side by side."""
    kind: Kind = "number"
    is_wide: bool = False
    group: str = ""
    file_filter: str = ""


class Switch(QWidget):
    def __init__(self, field: FormField, on_choice: Callable[[Any], object]) -> None:
        super().__init__()
        self.keys = {
            value: button(title, field.tip, partial(on_choice, value))
            for value, title in (field.choices or {}).items()
        }
        group = QButtonGroup(self)
        for key in self.keys.values():
            key.setCheckable(True)
            key.setProperty("tight", True)
            group.addButton(key)
        self.setLayout(row(*self.keys.values(), gap_px=GAP_PX))
        self.setFocusProxy(group.buttons()[0])


class Form(QWidget):
    """An editor lasts for as long as its key does, and so keeps the keyboard while other fields change."""

    def __init__(self, on_edit: Callable[[str, Any], object], columns: int = 2) -> None:
        """`on_edit` is given the key and what its editor now holds, at each of the user's changes."""
        super().__init__()
        self.editors: dict[str, QWidget] = {}
        self._on_edit, self._columns = on_edit, columns
        self._fields: dict[str, FormField] = {}
        self._notes: dict[str, QLabel] = {}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setHorizontalSpacing(GRID_PX * 3 // 2)
        self._grid.setVerticalSpacing(GAP_PX)
        for index in range(columns):
            self._grid.setColumnStretch(2 * index + 1, 1)

    def show_fields(self, fields: Sequence[FormField]) -> None:
        """The fields of a group are given together."""
        if list(fields) == list(self._fields.values()):
            return
        self._fields, self._notes = {field.key: field for field in fields}, {}
        self.editors = {field.key: self.editors.get(field.key) or self._make(field) for field in fields}
        while item := self._grid.takeAt(0):
            if (widget := item.widget()) and widget not in self.editors.values():
                widget.hide()
                widget.deleteLater()
        columns, place, stops = self._columns, 0, []
        has_headings = len({field.group for field in fields}) > 1
        for group, members in groupby(fields, lambda field: field.group):
            place += -place % columns
            if group and has_headings:
                heading = label(group, "heading")
                heading.setContentsMargins(0, GRID_PX if place else 0, 0, 0)
                self._grid.addWidget(heading, place // columns * 2, 0, 1, 2 * columns)
                place += columns
            for field in members:
                place += -place % columns if field.is_wide else 0
                stops += self._place(field, place // columns * 2, place % columns * 2)
                place += columns if field.is_wide else 1
        for before, each in pairwise(stops):
            self.setTabOrder(before, each)

    def _place(self, field: FormField, line: int, left: int) -> list[QWidget]:
        """Its note has the line below. It returns what Tab stops at."""
        grid, editor = self._grid, describe(self.editors[field.key], field.title, field.tip)
        span, stops = 2 * self._columns if field.is_wide else 2, [editor]
        if field.kind != "tick":
            grid.addWidget(self._make_title(field), line, left)
            left, span = left + 1, span - 1
        if isinstance(editor, NumberField):
            editor.set_unit(field.unit)
            editor.set_blank_meaning(field.blank)
        if field.file_filter:
            stops.append(button("Browse…", f"Pick the file for {field.title}", partial(self._browse, field)))
        grid.addWidget(holder(row(*stops)) if field.file_filter else editor, line, left, 1, span)
        editor.show()
        self._notes[field.key] = note = label(role="caption", wrap=True)
        note.hide()
        grid.addWidget(note, line + 1, left, 1, span, Qt.AlignmentFlag.AlignTop)
        return stops

    def _make_title(self, field: FormField) -> QLabel:
        title = label(field.title)
        title.setToolTip(self.editors[field.key].toolTip())
        return title

    def _make(self, field: FormField) -> QWidget:
        def edit(value: Any) -> None:
            run_reporting(partial(self._on_edit, field.key, value))

        if field.kind == "switch":
            return Switch(field, edit)
        if field.choices is not None:
            choice = Choice(field.title, field.tip, is_narrow=True)
            choice.activated.connect(lambda: edit(choice.currentData()))
            return choice
        if field.kind == "tick":
            box = checkbox(field.title, field.tip)
            box.setMinimumHeight(GRID_PX * 7 // 2)
            box.clicked.connect(edit)
            return box
        line = QLineEdit() if field.kind == "text" else NumberField(field.title, field.tip)
        line.textEdited.connect(edit)
        return line

    async def _browse(self, field: FormField) -> None:
        if path := await choose_file(self, field.title, field.file_filter):
            self.put(field.key, str(path))
            self._on_edit(field.key, str(path))

    def put(self, key: str, value: Any) -> None:
        """Text that says the same is left alone, and so is its cursor."""
        editor = self.editors[key]
        if isinstance(editor, Choice):
            editor.offer(self._fields[key].choices or {}, value)
        elif isinstance(editor, QCheckBox):
            editor.setChecked(value)
        elif isinstance(editor, Switch) and value in editor.keys:
            editor.keys[value].setChecked(True)
        elif isinstance(editor, QLineEdit) and editor.text().strip() != value:
            editor.setText(value)

    def show_notes(self, notes: Mapping[str, str]) -> None:
        for key, note in self._notes.items():
            note.setText(notes.get(key, ""))
            note.setVisible(key in notes)
