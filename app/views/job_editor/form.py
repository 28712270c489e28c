"""A form over a draft's fields. Each key changes the draft, and the form follows undo."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from msgspec.structs import replace
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLabel, QLineEdit, QScrollArea, QWidget

from ...jobs.editing.draft import Draft
from ...jobs.editing.draft_changes import as_list
from ...machine.machine import Machine
from ...models.job_editor.document import JobDocument, Reworking
from ..widgets.controls import STRETCH, column, holder, label, restyle
from ..widgets.fitted_text import RIGHT
from ..widgets.form import Form, FormField
from ..widgets.theme import GRID_PX
from .controls import LeavesUndo, scroll_by_finger
from .fields import OWN_STEPS

_WIDEST_TITLE_PX = 17 * GRID_PX


class _EditorForm(Form):
    """The editor's style sheet makes it finger-sized, so its titles have less room."""

    def __init__(self, on_edit: Callable[[str, str], object]) -> None:
        super().__init__(on_edit)
        self._grid.setHorizontalSpacing(GRID_PX)

    def _make_title(self, field: FormField) -> QLabel:
        title = label(field.title, wrap=len(field.title) > 18)
        title.setMaximumWidth(_WIDEST_TITLE_PX)
        title.setAlignment(RIGHT)
        return title

    def _make(self, field: FormField) -> QWidget:
        if isinstance(editor := super()._make(field), QLineEdit):
            editor.returnPressed.connect(editor.focusNextChild)
            LeavesUndo(editor)
        return editor


class FormPage(QScrollArea):
    def __init__(self, on_edit: Callable[[str, str], object]) -> None:
        super().__init__(widgetResizable=True)
        self.form = _EditorForm(on_edit)
        self.setWidget(holder(column(self.form, STRETCH)))
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        scroll_by_finger(self)

    def show_fields(self, fields: Sequence[FormField], value_of: Callable[[str], str]) -> None:
        self.form.show_fields(fields)
        for field in fields:
            self.form.put(field.key, value_of(field.key))


class DraftForm(FormPage):
    import_asked = Signal()

    def __init__(
        self, document: JobDocument, fields_of: Callable[[Draft, Machine], Iterable[FormField]]
    ) -> None:
        super().__init__(self._change)
        self._document, self._fields_of = document, fields_of
        document.changed.connect(self._follow_if_shown)
        document.cycles.changed.connect(self._follow_if_shown)
        document.reviewed.connect(self._mark_problems)

    def fields(self) -> list[FormField]:
        return list(self._fields_of(self._document.draft, self._document.machine))

    def _follow_if_shown(self) -> None:
        if not self.isHidden():
            self.show_fields(self.fields(), self._value_of)

    def take_focus(self, key: str = "") -> None:
        """That field, or the first number, ready to be typed over."""
        self.show_fields(self.fields(), self._value_of)
        self._mark_problems()
        editors = self.form.editors
        numbers = (each for each in editors.values() if isinstance(each, QLineEdit))
        control = editors.get(key) or next(numbers, None) or next(iter(editors.values()))
        control.setFocus()
        self.ensureWidgetVisible(control)
        if isinstance(control, QLineEdit):
            control.selectAll()

    def _mark_problems(self) -> None:
        faulty = {each.field for each in self._document.review.problems}
        for key, control in self.form.editors.items():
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
                    is_typed = isinstance(self.form.editors.get(key), QLineEdit)
                    document.change(draft.with_fields(**{key: value}), key if is_typed else None)
        finally:
            self._follow_if_shown()  # a choice that was refused goes back
        if key in ("shape", "by") and not self.isHidden():
            self.take_focus()
        return reworking
