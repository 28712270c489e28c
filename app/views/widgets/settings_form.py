"""Declared settings in a form. What is typed stays a draft until it is applied."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any

from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from ...base.errors import InputError
from ...base.log import log
from ...base.numbers import plain
from ...devices.settings import Field, Settings, changed, differences
from .controls import (
    STRETCH,
    Choice,
    OneLine,
    button,
    card,
    column,
    restyle,
    row,
    scrolling_on_card,
    set_unavailable,
)
from .form import Form, FormField, Kind
from .number_field import NumberField
from .tasks import run_reporting
from .theme import GRID_PX

_NOTHING_TO_APPLY = "Nothing has been changed."
_WIDEST_PX = 100 * GRID_PX


def _form_field(field: Field) -> FormField:
    kind: Kind = (
        "tick" if field.type is bool and not field.choices else "text" if field.type is str else "number"
    )
    is_bounded = kind == "number" and not field.choices and "{" not in field.unit
    tip = f"{field.help}\nIt must be {field.allowed()}." if is_bounded else field.help
    shown = FormField(field.name, field.title, tip, field.unit, field.zero, field.choices or None, kind)
    return shown._replace(group=field.group, file_filter=field.file_filter)


class FieldGrid(Form):
    """The editors alone. It knows which of them have been edited since the settings were shown."""

    def __init__(
        self, fields: Sequence[Field], on_edit: Callable[[], None], columns: int = 2, titles_px: int = 0
    ) -> None:
        super().__init__(lambda _name, _value: on_edit(), columns)
        self.fields = {field.name: field for field in fields}
        self._shown: dict[str, Any] = {}
        self._grid.setColumnMinimumWidth(0, titles_px)
        shown: list[FormField] = []
        for group in dict.fromkeys(field.group for field in fields):
            first, *rest = (_form_field(field) for field in fields if field.group == group)
            heads_group = first.kind == "tick" and bool(rest) and rest[0].kind != "tick"
            shown += first._replace(is_wide=heads_group), *rest
        self.show_fields(shown)

    def show_settings(self, settings: Settings, *, keep_edits: bool) -> None:
        kept = self.edited() if keep_edits else []
        for name, editor in self.editors.items():
            if name not in kept:
                self._put(name, getattr(settings, name))
                self._shown[name] = _content(editor)

    def show_edits(self, values: Mapping[str, Any]) -> None:
        for name in values.keys() & self.editors.keys():
            self._put(name, values[name])

    def _put(self, name: str, value: Any) -> None:
        field, editor = self.fields[name], self.editors[name]
        if isinstance(editor, NumberField):
            value = "" if field.zero and value == field.default else plain(value)
        self.put(name, value)
        if isinstance(editor, QLineEdit):
            editor.setCursorPosition(0)
            restyle(editor, "invalid", False)

    def edited(self) -> list[str]:
        return [name for name, shown in self._shown.items() if _content(self.editors[name]) != shown]

    def changes(self) -> dict[str, Any]:
        """Only what was edited, so that a value shown rounded is never stored rounded."""
        changes = {}
        for name in self.edited():
            editor = self.editors[name]
            try:
                typed = _content(editor)
                if isinstance(editor, NumberField):
                    is_blank = self.fields[name].zero and not typed.strip()
                    typed = self.fields[name].default if is_blank else editor.value()
                changes[name] = self.fields[name].check(typed.strip() if isinstance(typed, str) else typed)
            except InputError:
                restyle(editor, "invalid", True)
                raise
        return changes

    def help_in_focus(self) -> str:
        return next((self.fields[name].help for name, each in self.editors.items() if each.hasFocus()), "")

    def set_unit(self, unit: str) -> None:
        for name, editor in self.editors.items():
            if isinstance(editor, NumberField):
                editor.set_unit(self.fields[name].unit.format(unit))


def _content(editor: QWidget) -> Any:
    if isinstance(editor, Choice):
        return editor.currentData()
    return editor.property("checked" if isinstance(editor, QCheckBox) else "text")


class SettingsForm(QWidget):
    def __init__(
        self,
        fields: Sequence[Field],
        current: Callable[[], Settings],
        apply: Callable[[dict[str, Any]], Awaitable[None]],
        explain: Callable[[Any], Mapping[str, str]] = lambda _draft: {},
        extras: Sequence[QWidget] = (),
        converter: Callable[[Any], Callable[[Any], Settings] | None] = lambda _before: None,
    ) -> None:
        """`explain` is given the draft settings, and returns by field name what they really give.

        `converter` is given earlier settings and, if their unit has changed, returns what converts a draft.
        """
        super().__init__()
        self._current, self._apply, self._explain, self._converter = current, apply, explain, converter
        self._shown: Settings | None = None
        self.grid = FieldGrid(fields, self._review)
        self._state = OneLine()
        self._state.set_lines(2)
        self._help = ""
        self.is_draft = False
        self.apply_button = button("Apply", "Use these settings. Nothing moves.", self.apply, "primary")
        self._revert = button("Revert", "Go back to the settings in force", self._show_current)
        for editor in self.grid.editors.values():
            if isinstance(editor, QLineEdit):
                editor.returnPressed.connect(lambda: run_reporting(self.apply))
        footer = row(*extras, self._state, self._revert, self.apply_button, grow={self._state: 1})
        self.grid.setMaximumWidth(_WIDEST_PX)
        sheet = card(scrolling_on_card(column(self.grid, STRETCH, margin_px=GRID_PX)), margin_px=GRID_PX // 2)
        self.setLayout(column(sheet, footer, margin_px=GRID_PX))

    def refresh(self) -> None:
        if self._current() is not self._shown:
            self._carry_edits()
        elif self._help != self.grid.help_in_focus():
            self._help = self.grid.help_in_focus()
            self._review()

    async def apply(self) -> None:
        self.refresh()
        if changes := self.grid.changes():
            try:
                await self._apply(changes)
            finally:
                if self._current() is not self._shown:
                    self._show_current()
            self._help = self.grid.help_in_focus()
            if not self.is_draft:
                self._state.show_text("Applied.")
                restyle(self._state, "role", "good")

    def _carry_edits(self) -> None:
        """The settings changed under a draft. Its digits must not pass for another unit's."""
        before, edited = self._shown, self.grid.edited()
        if before is None or not edited:
            self._show_current()
        elif not (convert := self._converter(before)):
            self._show_current(keep_edits=True)
        else:
            try:
                draft = convert(changed(before, self.grid.changes()))
            except InputError:
                log.warning("What was typed but not applied could not be converted, so it was put back.")
                self._show_current()
                return
            altered = differences(convert(before), draft)
            self._show_current()
            self.grid.show_edits({field.name: getattr(draft, field.name) for field in altered})
            self._review()

    def _show_current(self, *, keep_edits: bool = False) -> None:
        self._shown = self._current()
        self.grid.show_settings(self._shown, keep_edits=keep_edits)
        self._review()

    def _review(self) -> None:
        self.is_draft = is_draft = bool(self.grid.edited())
        for each in (self.apply_button, self._revert):
            set_unavailable(each, "" if is_draft else _NOTHING_TO_APPLY)
        try:
            self.grid.show_notes(self._explain(changed(self._current(), self.grid.changes())))
            text = "Not applied yet." if is_draft else self.grid.help_in_focus()
            role = "warning" if is_draft else "caption"
        except InputError as error:
            text, role = str(error), "danger"
        self._state.show_text(text)
        restyle(self._state, "role", role)
