"""A number typed with a finger, fractions too, and what to do with it."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from ...base.errors import InputError
from ...base.numbers import plain
from ...machine.axis import Axis
from ...machine.machine import Machine
from ...machine.motion import moves
from ...session.jogging import TypedMoves
from ...session.zeroing import Zeroing
from ..widgets.controls import set_unavailable
from ..widgets.fitted_text import RIGHT, Words, sized_font
from ..widgets.number_field import NumberField
from ..widgets.tasks import run_reporting
from ..widgets.theme import GRID_PX
from .keys import Key, key_grid

_Use = Callable[[TypedMoves, Fraction], object]
_NUMBER_PX = 26
_KEYS = (("7", "8", "9", "/"), ("4", "5", "6", " "), ("1", "2", "3", "in"), ("±", "0", ".", "mm"))
_TIPS = {
    "/": "The bar of a fraction: 23, Space, 5, /, 8",
    " ": "Between a whole number and its fraction",
    "in": "This number is in inches",
    "mm": "This number is in millimetres",
    "±": "Change the sign",
}


class _Entry(NumberField):
    """While empty it names the axis, in type that fits, where a placeholder would be cut short."""

    axis_name = ""

    def hint(self) -> Words:
        room = self.rect().marginsRemoved(self.textMargins()).adjusted(GRID_PX, 2, -2 * GRID_PX, -2)
        return Words("" if self.text() else self.axis_name, room, _NUMBER_PX, "muted", align=RIGHT)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        with QPainter(self) as painter:
            self.hint().draw(painter)


class Keypad(QWidget):
    def __init__(self, machine: Machine) -> None:
        super().__init__()
        self._machine = machine
        self._axis: Axis | None = None
        self.field = _Entry("Number", "Enter goes there. Fractions and sums work: 23 5/8, 600-3.2")
        self.field.setFont(sized_font(_NUMBER_PX, bold=True))
        self.field.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)
        self.field.returnPressed.connect(lambda: run_reporting(partial(self._use, TypedMoves.go_to)))
        self.field.textChanged.connect(self._show_understood)
        self.setFocusProxy(self.field)
        grid = key_grid(5, 6)
        grid.addWidget(self.field, 0, 0, 1, 4)
        grid.addWidget(Key("", "Take back a key", self._erase, name="Backspace", icon="backspace"), 0, 4)
        grid.addWidget(Key("Clear", "Begin the number again", self.field.clear), 0, 5)
        self._unit_keys = []
        for line, texts in enumerate(_KEYS, start=1):
            for place, text in enumerate(texts):
                title = text.strip() or "Space"
                key = Key(title, _TIPS.get(text, f"Type {text}"), partial(self._type, text))
                key.most_px = 28 if len(title) == 1 else 18
                grid.addWidget(key, line, place)
                if text.isalpha():
                    self._unit_keys.append(key)
        tip = "Make this the speed of moves by hand, from the next one on. Jobs keep their own."
        self.speed = self._verb("Speed", tip, TypedMoves.set_speed)
        tip = "Move by hand at the axis's usual speed again"
        self.usual_speed = Key("Usual", tip, lambda: self._moves().set_speed(None), name="Usual speed")
        self.preset = self._verb("Preset", "Make the read-out show this here. Nothing moves.", _preset)
        self.move_by = self._verb("Move by", "Move by this distance", TypedMoves.move_by)
        self.go = self._verb("Go to", "Go to where the read-out shows this (Enter)", TypedMoves.go_to)
        self.go.role, self.go.moves, self.move_by.moves = "primary", True, True
        speeds = key_grid(1, 5)
        speeds.addWidget(self.speed, 0, 0, 1, 3)
        speeds.addWidget(self.usual_speed, 0, 3, 1, 2)
        grid.addLayout(speeds, 1, 4, 1, 2)
        for line, key in enumerate((self.preset, self.move_by, self.go), start=2):
            grid.addWidget(key, line, 4, 1, 2)
        self.setLayout(grid)

    def _verb(self, text: str, tip: str, act: _Use) -> Key:
        return Key(text, tip, partial(self._use, act))

    def show_axis(self, axis: Axis | None) -> None:
        unit = axis.readout.unit if axis else ""
        if axis is not self._axis or unit != self.field.unit:
            self._axis = axis
            self.field.clear()  # the same digits would now mean another place
            self.field.set_unit(unit)

    def refresh(self) -> None:
        if not (axis := self._axis):
            return
        self.show_axis(axis)
        if self.field.axis_name != axis.name:
            self.field.axis_name = axis.name
            self.field.update()
        for key, obstacle in zip((self.go, self.move_by), self._moves().obstacles(), strict=True):
            set_unavailable(key, obstacle)
        set_unavailable(self.preset, Zeroing(self._machine, axis).obstacle())
        no_length = "" if axis.setup.is_length else f"{axis.name} counts in {axis.readout.unit}."
        for key in self._unit_keys:
            set_unavailable(key, no_length)
        try:
            self.speed.show_face("Speed", moves.hand_speed_text(axis))
        except InputError:  # it is named when it is used
            self.speed.show_face("Speed", "out of range")
        set_unavailable(self.usual_speed, "" if axis.hand_speed else f"{axis.name} has its usual speed.")

    def _typed(self) -> str:
        """A number that has been used is selected, and the next key replaces it."""
        return "" if self.field.hasSelectedText() else self.field.text()

    def _type(self, text: str) -> None:
        if text == "±":
            typed = self.field.text()
            self.field.setText(typed[1:] if typed.startswith("-") else f"-{typed}")
        else:
            self.field.setText(f"{self._typed().rstrip()} {text}" if text.isalpha() else self._typed() + text)

    def _erase(self) -> None:
        typed = self._typed()
        self.field.setText(typed.rstrip("inm").rstrip() if typed[-1:] in ("n", "m") else typed[:-1])

    def _show_understood(self) -> None:
        try:
            understood = f"{plain(self.field.value())} {self.field.unit}"
        except InputError:
            understood = ""
        self.field.mark_invalid(False)
        for key in (self.go, self.move_by, self.preset):
            key.show_face(key.title, understood)

    def _moves(self) -> TypedMoves:
        if not self._axis:
            raise InputError("No axis is shown.")
        return TypedMoves(self._machine, self._axis)

    def _use(self, act: _Use) -> object:
        result = act(self._moves(), self.field.value())
        self.field.selectAll()
        return result


def _preset(typed: TypedMoves, number: Fraction) -> object:
    return Zeroing(typed.machine, typed.axis).preset(number)
