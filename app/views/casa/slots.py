"""What a unit's slots were last read to hold."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPlainTextEdit, QWidget

from ...devices.casa.language.commands import SLOTS, Command
from ...devices.casa.language.summary import counted
from ...devices.casa.readback import Listing
from ..widgets.controls import button, column, describe
from ..widgets.theme import fixed_font


class SlotsTab(QWidget):
    changed = Signal()

    def __init__(self, read_all: Callable[[], object]) -> None:
        super().__init__()
        self._held: dict[int, Listing] = {}
        tip = "List what the unit holds. Nothing moves."
        self.read = button("Read all slots", tip, read_all, icon="refresh")
        self.listing = describe(QPlainTextEdit(readOnly=True, tabChangesFocus=True), "Slots", "As last read")
        self.listing.setFont(fixed_font())
        self.setLayout(column(self.listing, self.read))
        self._show()

    def note(self, held: Mapping[int, Listing]) -> None:
        self._held.update(held)
        self._show()

    def forget(self) -> None:
        if self._held:
            self._held = {}
            self._show()

    def summary(self, slot: int) -> str:
        """It is empty for a slot that has not been read."""
        if (listing := self._held.get(slot)) is None:
            return ""
        if listing.commands is None:
            return "not understood"
        return counted(len(listing.commands), "command") if listing.commands else "empty"

    def _show(self) -> None:
        blocks = []
        for slot in SLOTS:
            entries = self._held[slot].entries if slot in self._held else ()
            lines = [each.wire if isinstance(each, Command) else each for each in entries]
            blocks.append("\n  ".join([f"Slot {slot}: {self.summary(slot) or 'not read'}", *lines]))
        self.listing.setPlainText("\n\n".join(blocks))
        self.changed.emit()
