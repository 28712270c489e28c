"""The device tree: controllers, and under each its axes, with live state and position."""

from typing import NamedTuple, overload

from PySide6.QtCore import QAbstractItemModel, QModelIndex, QObject, Qt

from ..devices.state import Link, Outcome, Quality
from ..machine.axis import Axis
from ..machine.axis_status import reference_of, status_of
from ..machine.commissioning.setup_checklist import SetupChecklist
from ..machine.device import Device
from ..machine.machine import Machine
from .indexes import MARK, ROOT, TONE, Index, Role
from .plain import tooltip

_LINKS = {
    Link.OFFLINE: (("circle", "muted"), "offline", "muted"),
    Link.CONNECTING: (("dashed-circle", "muted"), "connecting", "muted"),
    Link.ONLINE: (("dot", "good"), "", "muted"),
    Link.LOST: (("error", "danger"), "link lost", "danger"),
}
_DEVICE_ID = 0
"""An axis's index carries its device's row plus one."""


class _Row(NamedTuple):
    name: str
    value: str
    tone: str
    mark: tuple[str, str]


def place_text(axis: Axis) -> str:
    """The position, marked in text as well as by colour."""
    quality = axis.quality
    if quality is Quality.UNKNOWN:
        return "unknown" if axis.state.lost else "–"
    text = axis.readout.text(axis.state.position_steps)
    return {Quality.ESTIMATED: f"≈ {text}", Quality.STALE: f"({text})"}.get(quality, text)


def _describe_device(device: Device) -> _Row:
    mark, state, tone = _LINKS[device.snapshot.link]
    if device.snapshot.fault and device.snapshot.link is Link.ONLINE:
        mark, state, tone = ("error", "danger"), "fault", "danger"
    return _Row(device.name, state or device.kind.title, tone, mark)


def _describe_axis(axis: Axis, checklist: SetupChecklist) -> _Row:
    now, tone = axis.state, ""
    is_unread = axis.quality in (Quality.STALE, Quality.UNKNOWN)
    if now.moving:
        tone, icon = "accent", "arrow-left" if now.speed_steps_s * axis.scale.sign < 0 else "arrow-right"
        mark = icon, tone
    elif now.lost or (now.outcome in (Outcome.LIMIT, Outcome.FAULT) and not is_unread):
        tone, mark = "warning", ("warning", "warning")
    elif checklist.is_under_way:
        mark = "checklist", "accent"
    elif axis.is_referenced:
        mark = "done", "good"
    else:
        mark = ("home", "warning") if axis.awaits_reference else ("minus", "line")
    return _Row(axis.name, place_text(axis), tone or ("muted" if is_unread else ""), mark)


class DeviceTree(QAbstractItemModel):
    def __init__(self, machine: Machine) -> None:
        super().__init__()
        self._machine = machine
        self._branches: list[tuple[Device, list[Axis]]] = []
        self._rows: dict[Device | Axis, _Row] = {}
        self._checklists: dict[Axis, SetupChecklist] = {}
        machine.events.structure_changed.subscribe(self._rebuild)
        self._rebuild()

    def item(self, index: Index) -> Device | Axis | None:
        if not index.isValid():
            return None
        if index.internalId() == _DEVICE_ID:
            return self._branches[index.row()][0]
        return self._branches[index.internalId() - 1][1][index.row()]

    def index_of(self, item: Device | Axis | None) -> QModelIndex:
        for row, (device, axes) in enumerate(self._branches):
            if item is device:
                return self.createIndex(row, 0, _DEVICE_ID)
            if isinstance(item, Axis) and item in axes:
                return self.createIndex(axes.index(item), 0, row + 1)
        return QModelIndex()

    def refresh(self, top: Index = ROOT, bottom: Index = ROOT) -> None:
        """Only the devices from the one at `top` to the one at `bottom`, where those are given."""
        first = self._device_row(top) if top.isValid() else 0
        last = self._device_row(bottom) if bottom.isValid() else len(self._branches) - 1
        for place, (device, axes) in enumerate(self._branches[first : last + 1], first):
            self._renew(device, place, _DEVICE_ID)
            for row, axis in enumerate(axes):
                self._renew(axis, row, place + 1)

    def _device_row(self, index: Index) -> int:
        return index.row() if index.internalId() == _DEVICE_ID else index.internalId() - 1

    def _renew(self, item: Device | Axis, row: int, identity: int) -> None:
        before, now = self._rows[item], self._describe(item)
        if now != before:
            self._rows[item] = now
            value = self.createIndex(row, 1, identity)
            is_value_alone = (now.name, now.mark) == (before.name, before.mark)
            self.dataChanged.emit(value if is_value_alone else self.createIndex(row, 0, identity), value)

    def _describe(self, item: Device | Axis) -> _Row:
        return (
            _describe_device(item)
            if isinstance(item, Device)
            else _describe_axis(item, self._checklists[item])
        )

    def _rebuild(self) -> None:
        self.beginResetModel()
        self._branches = [(device, self._machine.axes_of(device)) for device in self._machine.devices]
        self._checklists = {axis: SetupChecklist(axis) for _, axes in self._branches for axis in axes}
        items: list[Device | Axis] = [*self._machine.devices, *self._checklists]
        self._rows = {item: self._describe(item) for item in items}
        self.endResetModel()

    def index(self, row: int, column: int, parent: Index = ROOT) -> QModelIndex:
        if not self.hasIndex(row, column, parent):
            return QModelIndex()
        return self.createIndex(row, column, parent.row() + 1 if parent.isValid() else _DEVICE_ID)

    @overload
    def parent(self, /) -> QObject: ...
    @overload
    def parent(self, child: Index, /) -> QModelIndex: ...
    def parent(self, child: Index | None = None, /) -> QObject | QModelIndex:
        if child is None:
            return super().parent()
        if not child.isValid() or child.internalId() == _DEVICE_ID:
            return QModelIndex()
        return self.createIndex(child.internalId() - 1, 0, _DEVICE_ID)

    def rowCount(self, parent: Index = ROOT) -> int:
        if not parent.isValid():
            return len(self._branches)
        return (
            len(self._branches[parent.row()][1])
            if parent.internalId() == _DEVICE_ID and parent.column() == 0
            else 0
        )

    def columnCount(self, parent: Index = ROOT) -> int:
        return 2

    def data(self, index: Index, role: int = Role.DisplayRole) -> object:
        if role not in _ROLES or (item := self.item(index)) is None:
            return None
        row = self._rows[item]
        if role == Role.DisplayRole:
            return row[index.column()]
        if role == Role.ToolTipRole:
            if isinstance(item, Device):
                return tooltip(
                    f"{item.name}: {item.kind.title} on {item.config.port}\n{item.snapshot.problem}".strip()
                )
            checklist = self._checklists[item]
            left = f"\nStill to set up: {', '.join(checklist.left)}" if checklist.is_under_way else ""
            return tooltip(
                f"{item.name}: {item.quality}, {reference_of(item).text}\n{status_of(item).text}{left}"
            )
        if index.column() == 0:
            return row.mark if role == MARK else None
        if role == MARK:
            return None
        return row.tone if role == TONE else _RIGHT


_ROLES = {int(Role.DisplayRole), int(Role.ToolTipRole), int(Role.TextAlignmentRole), TONE, MARK}
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
