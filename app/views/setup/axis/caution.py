"""An axis's warnings in whatever room is left, and a button for them in full where that is too little."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSizePolicy

from ....models.plain import tooltip
from ...widgets.controls import Notice, button, wrapped
from ...widgets.dialogs import ask


class Caution(Notice):
    def __init__(self) -> None:
        """Its owner finds a place for `read_all`."""
        super().__init__(wrap=False)
        self._whole = ""
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumHeight(self.fontMetrics().lineSpacing() + 1)
        self.read_all = button("Read all", "Show this axis's warnings in full", self._show_whole)
        self.read_all.setProperty("tight", True)
        self.read_all.hide()

    def show_warnings(self, text: str) -> None:
        self._whole = text
        self.setToolTip(tooltip(text))
        self.setVisible(bool(text))
        self.show_state(text, "warning")
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        metrics, room = self.fontMetrics(), self.contentsRect()
        paragraphs = (wrapped(metrics, each, room.width()) for each in self._whole.split("\n"))
        lines = "\n".join(paragraphs).split("\n")
        self.setMaximumHeight(len(lines) * metrics.lineSpacing() + 1)
        most = max(self.height() // metrics.lineSpacing(), 1)
        self.read_all.setVisible(len(lines) > most)
        if len(lines) > most:
            rest = " ".join(lines[most - 1 :])
            lines[most - 1 :] = [metrics.elidedText(f"{rest} …", Qt.TextElideMode.ElideRight, room.width())]
        self.setText("\n".join(lines))

    async def _show_whole(self) -> None:
        await ask(self, "Warnings", self._whole.replace("\n", "\n\n"), [])
