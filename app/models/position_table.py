"""One axis's saved positions as a table."""

from collections import deque

from PySide6.QtCore import Qt

from ..machine.axis import Axis
from .indexes import Index, Role
from .text_table import TextTable


class PositionTable(TextTable[tuple[str, str, str]]):
    def __init__(self, axis: Axis) -> None:
        super().__init__(("Name", "Machine position", "The read-out shows"))
        self._axis = axis

    @property
    def names(self) -> list[str]:
        return [row[0] for row in self.entries]

    def refresh(self) -> None:
        axis = self._axis
        steps = {name: axis.scale.to_steps(axis.saved_position(name)) for name in axis.config.positions}
        rows = [(name, axis.machine_readout.text(at), axis.readout.text(at)) for name, at in steps.items()]
        if rows != list(self.entries):
            self.beginResetModel()
            self.entries = deque(rows)
            self.endResetModel()

    def text_of(self, entry: tuple[str, str, str], column: int) -> str:
        return entry[column]

    def data(self, index: Index, role: int = Role.DisplayRole) -> object:
        if role == Role.TextAlignmentRole and index.column():
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        return super().data(index, role)
