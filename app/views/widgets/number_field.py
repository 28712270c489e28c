"""The one number field. It shows what it understands as one types, and acts only when asked."""

from fractions import Fraction

from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QLineEdit, QWidget

from ...base.errors import InputError
from ...base.numbers import MOST_CHARACTERS, UNIT_WORDS, parse_amount, parse_speed, plain
from .controls import describe, label, restyle
from .dialogs import ask_field
from .fitted_text import RIGHT
from .theme import GRID_PX, tone_colour

_HIDES_THE_ECHO = (QEvent.Type.FocusOut, QEvent.Type.Hide, QEvent.Type.EnabledChange)
_WIDEST_ECHO_PX = 44 * GRID_PX


class NumberField(QLineEdit):
    """`unit` is as shown, such as "mm", "°/s" or "ms". A length or an angle may be typed in another."""

    def __init__(self, name: str, tip: str, unit: str = "") -> None:
        super().__init__()
        self.echo: QLabel | None = None
        self.unit = ""
        describe(self, name, tip)
        self.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.setMinimumWidth(12 * GRID_PX)
        self.setMaxLength(MOST_CHARACTERS + 1)
        self.textEdited.connect(self._show_understood)
        self.textChanged.connect(self._make_room)
        self.returnPressed.connect(self._take_enter)
        self.set_unit(unit)

    def set_unit(self, unit: str) -> None:
        if unit != self.unit:
            self.unit = unit
            self._make_room()

    def set_blank_meaning(self, words: str) -> None:
        """Shown, in place of a number and its unit, while the field is empty."""
        self.setPlaceholderText(words)
        self._make_room()

    def value(self) -> Fraction:
        try:
            return self._read()
        except InputError as error:
            self.mark_invalid(True)
            raise InputError(f"{self.accessibleName()}: {error.cause}", error.hint) from None

    def _read(self) -> Fraction:
        text, measure = self.text().strip(), self.unit.removesuffix("/s")
        if not text:
            raise InputError("There is no number.", "Type one first.")
        if measure not in UNIT_WORDS:
            return parse_amount(text.removesuffix(self.unit), "", arithmetic=True)
        parse = parse_amount if measure == self.unit else parse_speed
        return parse(text, UNIT_WORDS[measure].unit, arithmetic=True, strict_whole=True)

    def show_value(self, text: str) -> None:
        """Leaves alone whatever is being typed."""
        if not self.isModified() and text != self.text():
            self.setText(text)

    def mark_invalid(self, invalid: bool) -> None:
        restyle(self, "invalid", invalid)

    def _take_enter(self) -> None:
        """The next number then replaces this one, and is not added to its digits."""
        self.selectAll()
        self._hide_echo()

    def _show_understood(self) -> None:
        self.mark_invalid(False)
        try:
            digits = plain(self._read())
            text, role = "" if digits == self.text().strip() else f"= {digits} {self.unit}", "good"
        except InputError as error:
            text, role = str(error) if any(map(str.isalnum, self.text())) else "", "warning"
        if not text:
            self._hide_echo()
            return
        # Over its neighbours and not among them, so that nothing shifts.
        echo = self.echo = self.echo or _new_echo(self)
        echo.setParent(self.window())
        restyle(echo, "role", role)
        echo.setText(text)
        echo.setWordWrap(echo.fontMetrics().horizontalAdvance(text) > _WIDEST_ECHO_PX)
        echo.adjustSize()
        corner, room = self.mapTo(self.window(), QPoint(self.width(), self.height())), self.window().rect()
        fits_below = corner.y() + echo.height() <= room.height()
        top_px = corner.y() if fits_below else corner.y() - self.height() - echo.height()
        echo.move(max(corner.x() - echo.width(), 0), top_px)
        echo.show()
        echo.raise_()

    def _hide_echo(self) -> None:
        if self.echo:
            self.echo.hide()

    def event(self, event: QEvent) -> bool:
        if event.type() in _HIDES_THE_ECHO:
            self._hide_echo()
        return super().event(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        """A click selects a finished number, and places the cursor in one that is being typed."""
        super().mouseReleaseEvent(event)
        if not (self.hasSelectedText() or (self.echo and self.echo.isVisible())):
            self.selectAll()

    def _shown_unit(self) -> str:
        has_its_own = self.text().rstrip()[-2:].isalpha()
        return "" if has_its_own or (self.placeholderText() and not self.text()) else self.unit

    def _make_room(self) -> None:
        unit = self._shown_unit()
        self.setTextMargins(0, 0, self.fontMetrics().horizontalAdvance(f" {unit}") + 2 if unit else 0, 0)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        with QPainter(self) as painter:
            painter.setPen(tone_colour("muted"))
            painter.drawText(self.rect().adjusted(0, 0, -GRID_PX, 0), RIGHT, self._shown_unit())


def _new_echo(field: QWidget) -> QLabel:
    echo = label()
    echo.setProperty("floating", True)
    echo.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
    echo.setMaximumWidth(_WIDEST_ECHO_PX + 2 * GRID_PX)
    field.destroyed.connect(echo.deleteLater)
    return echo


async def ask_number(
    parent: QWidget, title: str, text: str, unit: str = "", value: str = "", verb: str = "OK"
) -> Fraction | None:
    field = NumberField(title, text, unit)
    field.setText(value)
    return await ask_field(parent, title, text, field, field.value, verb)
