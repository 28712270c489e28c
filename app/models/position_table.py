"""One axis's saved positions as a table."""

from PySide6.QtCore import QAbstractTableModel, Qt

from ..machine.axis import Axis
from .indexes import ROOT, Index, Role

_TITLES = ("Name", "Machine position", "The read-out shows")


class PositionTable(QAbstractTableModel):
    def __init__(self, axis: Axis) -> None:
        super().__init__()
        self._axis = axis
        self._rows: list[tuple[str, str, str]] = []

    @property
    def names(self) -> list[str]:
        return [row[0] for row in self._rows]

    def refresh(self) -> None:
        axis = self._axis
        steps = {name: axis.scale.to_steps(axis.saved_position(name)) for name in axis.config.positions}
        rows = [(name, axis.machine_readout.text(at), axis.readout.text(at)) for name, at in steps.items()]
        if rows != self._rows:
            self.beginResetModel()
            self._rows = rows
            self.endResetModel()

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self._rows)

    def columnCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(_TITLES)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> object:
        is_title = orientation is Qt.Orientation.Horizontal and role == Role.DisplayRole
        return _TITLES[section] if is_title else None

    def data(self, index: Index, role: int = Role.DisplayRole) -> object:
        if role == Role.TextAlignmentRole and index.column():
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        return self._rows[index.row()][index.column()] if role == Role.DisplayRole else None
