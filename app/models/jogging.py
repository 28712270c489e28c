"""Hold-to-jog: one axis at a time, for as long as the window keeps saying so."""

import asyncio

from PySide6.QtCore import QObject, QTimer, Signal

from ..machine.axis import Axis
from ..machine.machine import Machine
from ..machine.motion import moves
from ..machine.motion.move_series import MoveResult
from ..session.jogging import Jogging

_RENEW_MS = 100


class JogControl(QObject):
    interrupted = Signal()
    """No hold may outlast this, whoever holds it: a stop, a dialog, or another selection."""

    def __init__(self, machine: Machine) -> None:
        super().__init__()
        self.axis: Axis | None = None
        self._machine = machine
        self._jog: asyncio.Task[MoveResult] | None = None
        # A timer of the window's own thread: if that freezes, the renewals end and the link stops the jog.
        self._timer = QTimer(self, interval=_RENEW_MS)
        self._timer.timeout.connect(self._renew)

    def press(self, jogging: Jogging, axis: Axis, direction: int) -> asyncio.Task[MoveResult] | None:
        """A second press while one is held, as of the other direction, stops and starts nothing."""
        if self.axis:
            self.release()
            return None
        self._jog = jogging.hold(axis, direction)
        self._jog.add_done_callback(self._note_end)
        self.axis = axis
        self._timer.start()
        return self._jog

    def release(self) -> None:
        axis = self.axis
        self.forget()
        if axis:
            self._machine.stop([axis])

    def forget(self) -> None:
        """The jog has been stopped, or has ended, some other way."""
        self.axis = self._jog = None
        self._timer.stop()
        self.interrupted.emit()

    def _note_end(self, jog: asyncio.Task[MoveResult]) -> None:
        if jog is self._jog:
            self.forget()

    def _renew(self) -> None:
        if self.axis:
            moves.renew_jog(self.axis)
