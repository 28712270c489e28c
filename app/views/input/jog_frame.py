"""What every set of jog keys does, by finger, mouse or keyboard. A subclass makes and places the keys."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import Generic, TypeVar

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QButtonGroup, QFrame, QPushButton

from ...machine.machine import Machine
from ...machine.position.readouts import jog_size_text
from ...models.jogging import JogControl
from ...session.jogging import Jogging
from ..widgets.controls import describe, on_press, set_unavailable
from ..widgets.tasks import run_reporting

_Key = TypeVar("_Key", bound=QPushButton)
Way = tuple[int, int]
"""Which of the pad's axes, and the direction."""

WAY_WORDS = {-1: "minus", 1: "plus"}
STEP_TIP, HOLD_TIP = "Move by the step size", "Moves for as long as it is held"
_ARROWS: dict[int, Way] = {
    Qt.Key.Key_Left.value: (0, -1),
    Qt.Key.Key_Right.value: (0, 1),
    Qt.Key.Key_Down.value: (1, -1),
    Qt.Key.Key_Up.value: (1, 1),
}
_TIP = (
    "Click here, or press Ctrl+J, for the arrow keys. They step, and with Shift they jog while held.\n"
    "With one axis, Up and Down change the step size. Space stops."
)
_ENDS_A_HOLD = (
    QEvent.Type.FocusOut,
    QEvent.Type.Hide,
    QEvent.Type.WindowDeactivate,
    QEvent.Type.EnabledChange,
)


class JogFrame(QFrame, Generic[_Key]):
    """A held jog ends whenever its release might go unseen."""

    def __init__(self, machine: Machine, jog: JogControl, size_keys: Sequence[_Key]) -> None:
        super().__init__()
        self.jogging = Jogging(machine)
        self._jog, self._is_holding = jog, False
        self._keys: dict[Way, tuple[QPushButton, QPushButton]] = {}
        self._sizes: tuple[Fraction, ...] = ()
        self._size_keys, group = size_keys, QButtonGroup(self)
        for number, key in enumerate(size_keys):
            key.setCheckable(True)
            group.addButton(key, number)
        group.idClicked.connect(self.jogging.choose_size)
        self.setProperty("role", "pad")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        describe(self, "Jog keys", _TIP)

    def _add_keys(self, way: Way, step: QPushButton, hold: QPushButton) -> None:
        self._keys[way] = step, hold
        step.clicked.connect(lambda: self._step(way))
        on_press(hold, partial(self._press, way))
        hold.released.connect(self._release)

    def _show_size(self, key: _Key, text: str) -> None:
        raise NotImplementedError

    def refresh(self) -> None:
        jogging = self.jogging
        for index, axis in enumerate(jogging.axes):
            to_step, to_hold = jogging.obstacles(axis)
            for step, hold in (self._keys[index, -1], self._keys[index, 1]):
                set_unavailable(step, to_step)
                set_unavailable(hold, to_hold)
        if jogging.axes and (sizes := jogging.sizes(jogging.axes[0])) != self._sizes:
            self._sizes = sizes
            for key, size in zip(self._size_keys, sizes, strict=True):
                describe(key, f"Step size {jog_size_text(size)}", "The distance of one step")
                self._show_size(key, jog_size_text(size))
        self._size_keys[jogging.size_number].setChecked(True)

    def _step(self, way: Way) -> None:
        run_reporting(lambda: self.jogging.step(self.jogging.axes[way[0]], way[1]))

    def _press(self, way: Way) -> object:
        self._is_holding = True
        return self._jog.press(self.jogging, self.jogging.axes[way[0]], way[1])

    def _release(self) -> None:
        if self._is_holding:
            self._is_holding = False
            self._jog.release()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        way, modifiers = _ARROWS.get(event.key()), event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier
        if way and event.isAutoRepeat():
            return
        if self._is_holding:
            self._release()
        elif event.key() == Qt.Key.Key_Space:
            run_reporting(self.jogging.stop)
        elif not (way and self.hasFocus() and self.jogging.axes):
            super().keyPressEvent(event)
        elif way[0] == len(self.jogging.axes):
            self.jogging.choose_size(self.jogging.size_number + way[1])
            self.refresh()
        elif modifiers == Qt.KeyboardModifier.ShiftModifier:
            run_reporting(partial(self._press, way))
        elif not modifiers:
            self._step(way)

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if not event.isAutoRepeat():  # any key: Shift may come up before the arrow does
            self._release()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.setFocus()

    def event(self, event: QEvent) -> bool:
        if event.type() in _ENDS_A_HOLD:
            self._release()
        return super().event(event)
