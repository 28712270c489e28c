"""A form over a draft's fields. Each key changes the draft, and the form follows undo."""

from collections.abc import Callable, Iterable
from functools import partial

from msgspec.structs import replace
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QButtonGroup, QFrame, QGridLayout, QLabel, QLineEdit, QScrollArea, QWidget

from ...jobs.editing.draft import Draft
from ...jobs.editing.draft_changes import as_list
from ...machine.machine import Machine
from ...models.job_editor.document import JobDocument, Reworking
from ..widgets.controls import STRETCH, Choice, button, column, describe, holder, label, restyle
from ..widgets.number_field import NumberField
from ..widgets.tasks import run_reporting
from ..widgets.theme import GRID_PX
from .controls import GAP_PX, LeavesUndo, bar, scroll_by_finger
from .fields import OWN_STEPS, DraftField

_WIDEST_TITLE_PX = 17 * GRID_PX


class SwitchKey(QWidget):
    """A few choices, side by side."""

    def __init__(self, field: DraftField, on_choice: Callable[[str], object]) -> None:
        super().__init__()
        self._group, self._values = QButtonGroup(self), [value for _, value in field.choices or ()]
        self.setLayout(layout := bar())
        for index, (title, value) in enumerate(field.choices or ()):
            choice = button(title, field.tip, partial(on_choice, value))
            choice.setCheckable(True)
            choice.setProperty("tight", True)
            self._group.addButton(choice, index)
            layout.addWidget(choice)
        self.setFocusProxy(self._group.button(0))

    def choose(self, value: str) -> None:
        if value in self._values:
            self._group.button(self._values.index(value)).setChecked(True)


def new_choice(title: str, tip: str) -> Choice:
    """Long entries do not widen it."""
    choice = Choice(title, tip)
    choice.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    choice.setMinimumContentsLength(6)
    return choice


def fill_choice(choice: Choice, choices: Iterable[tuple[str, str]], value: str) -> None:
    """A value that is not among them, such as an axis of another machine, is still shown."""
    choices = list(choices)
    if all(each != value for _, each in choices):
        choices.insert(0, (value or "Choose", value))
    if choices != [(choice.itemText(at), choice.itemData(at)) for at in range(choice.count())]:
        choice.clear()
        for title, each in choices:
            choice.addItem(title, each)
    choice.choose(value)


class DraftGrid(QScrollArea):
    """Fields in two columns. A control lasts for as long as its field does, and so keeps the keyboard."""

    def __init__(self, on_change: Callable[[str, str], object]) -> None:
        super().__init__()
        self._on_change = on_change
        self.controls: dict[str, QWidget] = {}
        self._titles: dict[str, QLabel] = {}
        self._grid = QGridLayout()
        self._grid.setHorizontalSpacing(GRID_PX)
        self._grid.setVerticalSpacing(GAP_PX)
        for index in (1, 3):
            self._grid.setColumnStretch(index, 1)
        self.setWidget(holder(column(self._grid, STRETCH)))
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        scroll_by_finger(self)

    def show_fields(self, fields: list[DraftField], value_of: Callable[[str], str]) -> None:
        if [each.key for each in fields] != list(self.controls):
            self._lay_out(fields)
        for field in fields:
            control, value = self.controls[field.key], value_of(field.key)
            self._titles[field.key].setText(field.title)
            describe(control, field.title, field.tip)
            if isinstance(control, NumberField):
                control.set_unit(field.unit)
                control.set_blank_meaning(field.blank)
                if control.text().strip() != value:
                    control.setText(value)
            elif isinstance(control, Choice):
                fill_choice(control, field.choices or (), value)
            elif isinstance(control, SwitchKey):
                control.choose(value)

    def _lay_out(self, fields: list[DraftField]) -> None:
        old, self.controls = self.controls, {}
        while self._grid.takeAt(0):
            pass
        place, previous = 0, None
        for field in fields:
            control = self.controls[field.key] = old.pop(field.key) if field.key in old else self._make(field)
            place += place % 2 if field.is_wide else 0
            line, at = place // 2, place % 2 * 2
            self._grid.addWidget(self._titles[field.key], line, at)
            self._grid.addWidget(control, line, at + 1, 1, 3 if field.is_wide else 1)
            control.show()
            if previous:
                self.setTabOrder(previous, control)
            place, previous = place + (2 if field.is_wide else 1), control
        for key, control in old.items():
            for each in (control, self._titles.pop(key)):
                each.hide()
                each.deleteLater()

    def _make(self, field: DraftField) -> QWidget:
        title = self._titles[field.key] = label(wrap=len(field.title) > 18)
        title.setMaximumWidth(_WIDEST_TITLE_PX)
        title.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)

        def change(value: str) -> None:
            run_reporting(partial(self._on_change, field.key, value))

        if field.is_switch:
            return SwitchKey(field, change)
        if field.choices is not None:
            choice = new_choice(field.title, field.tip)
            choice.activated.connect(lambda: change(choice.currentData()))
            return choice
        number = NumberField(field.title, field.tip)
        number.textEdited.connect(change)
        number.returnPressed.connect(number.focusNextChild)
        LeavesUndo(number)
        return number


class Form(DraftGrid):
    import_asked = Signal()

    def __init__(
        self, document: JobDocument, fields_of: Callable[[Draft, Machine], Iterable[DraftField]]
    ) -> None:
        super().__init__(self._change)
        self._document, self._fields_of = document, fields_of
        document.changed.connect(self._follow_if_shown)
        document.cycles.changed.connect(self._follow_if_shown)
        document.reviewed.connect(self._mark_problems)

    def fields(self) -> list[DraftField]:
        return list(self._fields_of(self._document.draft, self._document.machine))

    def _follow_if_shown(self) -> None:
        if not self.isHidden():
            self.show_fields(self.fields(), self._value_of)

    def take_focus(self, key: str = "") -> None:
        """That field, or the first number, ready to be typed over."""
        self.show_fields(self.fields(), self._value_of)
        self._mark_problems()
        numbers = (each for each in self.controls.values() if isinstance(each, QLineEdit))
        control = self.controls.get(key) or next(numbers, None) or next(iter(self.controls.values()))
        control.setFocus()
        self.ensureWidgetVisible(control)
        if isinstance(control, QLineEdit):
            control.selectAll()

    def _mark_problems(self) -> None:
        faulty = {each.field for each in self._document.review.problems}
        for key, control in self.controls.items():
            restyle(control, "invalid", key in faulty)

    def _value_of(self, key: str) -> str:
        draft = self._document.draft
        match key.split(" ", 1):
            case "axis", index:
                return draft.axis(int(index))
            case "uses", name:
                return "yes" if name in draft.axes else ""
            case ["cycle"] if draft.steps != Draft(kind=draft.kind, unit="").steps:
                return draft.field(key) or OWN_STEPS
        return draft.field(key)

    def _change(self, key: str, value: str) -> Reworking:
        document, draft, reworking = self._document, self._document.draft, None
        try:
            match key.split(" ", 1):
                case "axis", index:
                    axes = [value if at == int(index) else name for at, name in enumerate(draft.axes)]
                    document.change(replace(draft, axes=tuple(axes)))
                case "uses", name:
                    others = [each for each in draft.axes if each != name]
                    if bool(value) != (name in draft.axes):
                        axes = [*others, name] if value else others
                        reworking = document.rework(partial(Draft.with_row_axes, axes=axes))
                case ["cycle"] if value not in ("", OWN_STEPS):
                    document.change(document.cycles.put_into(draft, value))
                case ["cycle"] if not value:
                    steps = Draft(kind=draft.kind, unit="").steps
                    document.change(replace(draft, steps=steps).with_fields(cycle="", next="", done=""))
                case ["shape"] if value == "file":
                    self.import_asked.emit()
                case ["shape"] if value == "list":
                    reworking = document.rework(partial(as_list, machine=document.machine))
                case _ if value != OWN_STEPS or key != "cycle":
                    is_typed = isinstance(self.controls.get(key), QLineEdit)
                    document.change(draft.with_fields(**{key: value}), key if is_typed else None)
        finally:
            self._follow_if_shown()  # a choice that was refused goes back
        if key in ("shape", "by") and not self.isHidden():
            self.take_focus()
        return reworking
