"""The LED matrix. Each axis has a row and each named lamp one under it; each kind of lamp has its columns."""

from typing import NamedTuple

from msgspec.structs import replace
from PySide6.QtCore import QAbstractTableModel, QModelIndex, Qt

from ..devices.state import LIMIT_KEYS, Point, PointKind
from ..machine.axis import Axis
from ..machine.machine import Machine
from .indexes import ROOT, Index, Role
from .plain import tooltip

_GROUPS = ("Limits", "Inputs", "Outputs", "")


class MatrixRow(NamedTuple):
    axis: Axis
    title: str
    keys: dict[int, str]
    """By column."""
    is_lamp: bool = False


def _group_of(point: Point) -> str:
    """Limits other than the two ends go with the inputs, which saves columns."""
    if point.key in LIMIT_KEYS.values():
        return "Limits"
    return {PointKind.OUTPUT: "Outputs", PointKind.STATUS: ""}.get(point.kind, "Inputs")


def _lamps(axis: Axis) -> dict[str, Point]:
    is_live = axis.is_live
    return {point.key: point if is_live else replace(point, on=None) for point in axis.state.points}


def _level(point: Point) -> str:
    return "unknown" if point.on is None else "on" if point.on else "off"


def named_points_text(axis: Axis) -> str:
    """The lamps that their owner has named."""
    names = axis.config.io_names
    points = _lamps(axis).values() if names else ()
    return "  ·  ".join(f"{names[point.key]}: {_level(point)}" for point in points if point.key in names)


def point_text(axis: Axis, point: Point) -> str:
    name, level = axis.config.io_names.get(point.key), _level(point)
    if point.kind is PointKind.OUTPUT and point.on is not None:
        level += ", as commanded"
    latch = ", and has tripped" if point.latched else ""
    return f"{axis.name}: {f'{name} ({point.title})' if name else point.title} is {level}{latch}."


class IoTable(QAbstractTableModel):
    def __init__(self, machine: Machine) -> None:
        super().__init__()
        self._machine = machine
        self.rows: list[MatrixRow] = []
        self.groups: dict[str, range] = {}
        """By title, the columns of each kind of lamp."""
        self._layout: object = None
        self._readings: dict[Axis, tuple[tuple[Point, ...], bool]] = {}
        self._lamps: dict[Axis, dict[str, Point]] = {}
        machine.events.setup_changed.subscribe(lambda _what: self.refresh())

    def cell(self, index: Index) -> tuple[Axis, Point] | None:
        if not index.isValid():
            return None
        row = self.rows[index.row()]
        point = self._lamps[row.axis].get(row.keys.get(index.column(), ""))
        return (row.axis, point) if point else None

    def index_of(self, axis: Axis, key: str = "") -> QModelIndex:
        """With no lamp's key, it is the start of the axis's row."""
        for place, row in enumerate(self.rows):
            columns = [column for column, each in row.keys.items() if each == key] if key else [0]
            if row.axis is axis and columns:
                return self.index(place, columns[0])
        return QModelIndex()

    def refresh(self) -> None:
        axes = [axis for axis in self._machine.axes if axis.state.points]
        layout = [(axis, axis.name, len(axis.state.points), dict(axis.config.io_names)) for axis in axes]
        if layout != self._layout:
            self.beginResetModel()
            self._layout, self._readings = layout, {}
            self._lamps = {axis: _lamps(axis) for axis in axes}
            self._arrange()
            self.endResetModel()
        for axis in axes:
            if (reading := (axis.state.points, axis.is_live)) != self._readings.get(axis):
                self._readings[axis], self._lamps[axis] = reading, _lamps(axis)
                places = [place for place, row in enumerate(self.rows) if row.axis is axis]
                last = self.index(places[-1], self.columnCount() - 1)
                self.dataChanged.emit(self.index(places[0], 0), last)

    def _arrange(self) -> None:
        columns: dict[Axis, dict[int, str]] = {axis: {} for axis in self._lamps}
        self.groups, self.rows, first = {}, [], 0
        for group in _GROUPS:
            count = 0
            for axis, lamps in self._lamps.items():
                keys = [key for key, point in lamps.items() if _group_of(point) == group]
                columns[axis].update(enumerate(keys, first))
                count = max(count, len(keys))
            self.groups[group] = range(first, first + count)
            first += count
        for axis, placed in columns.items():
            names = axis.config.io_names
            unnamed = {at: key for at, key in placed.items() if key not in names}
            self.rows.append(MatrixRow(axis, axis.name, unnamed))
            self.rows += [
                MatrixRow(axis, names[key], {at: key}, True) for at, key in placed.items() if key in names
            ]

    async def clear_latches(self) -> None:
        for device in list(self._machine.devices):
            await device.clear_latches()

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else sum(map(len, self.groups.values()))

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> object:
        if role != Role.DisplayRole:
            return None
        if orientation is Qt.Orientation.Vertical:
            return self.rows[section].title if section < len(self.rows) else None
        return next((title for title, columns in self.groups.items() if section in columns), None)

    def data(self, index: Index, role: int = Role.DisplayRole) -> object:
        if role in (Role.ToolTipRole, Role.AccessibleTextRole) and (cell := self.cell(index)):
            text = point_text(*cell)
            clickable = " Click or press Enter to switch it." if cell[1].kind is PointKind.OUTPUT else ""
            return tooltip(text + clickable) if role == Role.ToolTipRole else text
        return None
