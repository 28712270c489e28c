"""The one number field. It takes either decimal mark, ignores the wheel, and acts only when asked."""

from fractions import Fraction

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from app.base.errors import InputError
from app.base.numbers import parse_number
from app.views.dialogs import ask_field
from app.views.theme import GRID_PX, tone_colour
from app.views.widgets import describe, restyle


class NumberField(QLineEdit):
    def __init__(self, name: str, tip: str, unit: str = "") -> None:
        super().__init__()
        describe(self, name, tip)
        self.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.setMinimumWidth(12 * GRID_PX)
        self.textEdited.connect(lambda: self.mark_invalid(False))
        self.textChanged.connect(self._make_room)
        self.unit = ""
        self.set_unit(unit)

    def set_unit(self, unit: str) -> None:
        if unit != self.unit:
            self.unit = unit
            self._make_room()

    def set_blank_meaning(self, words: str) -> None:
        """Shown, in place of a number and its unit, while the field is empty."""
        self.setPlaceholderText(words)
        self._make_room()

    def _shown_unit(self) -> str:
        return "" if self.placeholderText() and not self.text() else self.unit

    def _make_room(self) -> None:
        unit = self._shown_unit()
        self.setTextMargins(0, 0, self.fontMetrics().horizontalAdvance(f" {unit}") + 2 if unit else 0, 0)

    def value(self) -> Fraction:
        try:
            if not self.text().strip():
                raise InputError("There is no number.", "Type one first.")
            return parse_number(self.text().strip().removesuffix(self.unit))
        except InputError as error:
            self.mark_invalid(True)
            raise InputError(f"{self.accessibleName()}: {error.cause}", error.hint) from None

    def show_value(self, text: str) -> None:
        """Leaves alone whatever is being typed."""
        if not self.isModified() and text != self.text():
            self.setText(text)

    def mark_invalid(self, invalid: bool) -> None:
        restyle(self, "invalid", invalid)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        with QPainter(self) as painter:
            painter.setPen(tone_colour("muted"))
            painter.drawText(
                self.rect().adjusted(0, 0, -GRID_PX, 0),
                Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter,
                self._shown_unit(),
            )


async def ask_number(
    parent: QWidget, title: str, text: str, unit: str = "", value: str = "", verb: str = "OK"
) -> Fraction | None:
    field = NumberField(title, text, unit)
    field.setText(value)
    return await ask_field(parent, title, text, field, field.value, verb)
