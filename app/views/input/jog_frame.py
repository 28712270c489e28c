"""What every set of jog keys shares: a held jog ends whenever its release might go unseen."""

from PySide6.QtCore import QEvent
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QFrame

from ...models.jogging import JogControl

_ENDS_A_HOLD = (
    QEvent.Type.FocusOut,
    QEvent.Type.Hide,
    QEvent.Type.WindowDeactivate,
    QEvent.Type.EnabledChange,
)


class JogFrame(QFrame):
    def __init__(self, jog: JogControl) -> None:
        super().__init__()
        self._jog, self._is_holding = jog, False

    def _release(self) -> None:
        if self._is_holding:
            self._is_holding = False
            self._jog.release()

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if not event.isAutoRepeat():  # any key: Shift may come up before the arrow does
            self._release()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.setFocus()

    def event(self, event: QEvent) -> bool:
        if event.type() in _ENDS_A_HOLD:
            self._release()
        return super().event(event)
