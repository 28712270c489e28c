"""The device tree: controllers, and under each its axes, with live state and position."""

from collections.abc import Sequence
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
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_ROLES = {int(Role.DisplayRole), int(Role.ToolTipRole), int(Role.TextAlignmentRole), TONE, MARK}
_Item = Device | Axis


class _Row(NamedTuple):
    name: str
    value: str
    tone: str
    mark: tuple[str, str]


def _place_text(axis: Axis) -> str:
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
    return _Row(axis.name, _place_text(axis), tone or ("muted" if is_unread else ""), mark)


class DeviceTree(QAbstractItemModel):
    """An index carries its item's line: its number from the top, with every device unfolded."""

    def __init__(self, machine: Machine) -> None:
        super().__init__()
        self._machine = machine
        machine.events.structure_changed.subscribe(self._rebuild)
        self._rebuild()

    def item(self, index: Index) -> _Item | None:
        return self._lines[index.internalId()] if index.isValid() else None

    def index_of(self, item: _Item | None, column: int = 0) -> QModelIndex:
        if not item or item not in self._places:
            return QModelIndex()
        row, line = self._places[item]
        return self.createIndex(row, column, line)

    def refresh(self, top: Index = ROOT, bottom: Index = ROOT) -> None:
        """Only the lines from `top` to `bottom` are refreshed, where those are given."""
        end = bottom.internalId() + 1 if bottom.isValid() else None
        for item in self._lines[top.internalId() : end]:
            before, now = self._rows[item], self._describe(item)
            if now != before:
                self._rows[item] = now
                is_value_alone = (now.name, now.mark) == (before.name, before.mark)
                self.dataChanged.emit(self.index_of(item, int(is_value_alone)), self.index_of(item, 1))

    def _describe(self, item: _Item) -> _Row:
        if isinstance(item, Device):
            return _describe_device(item)
        return _describe_axis(item, self._checklists[item])

    def _rebuild(self) -> None:
        self.beginResetModel()
        devices = self._machine.devices
        self._children: dict[_Item | None, Sequence[_Item]] = {None: list(devices)}
        self._children.update((device, self._machine.axes_of(device)) for device in devices)
        self._lines = [item for device in devices for item in (device, *self._children[device])]
        rows = {item: row for items in self._children.values() for row, item in enumerate(items)}
        self._places = {item: (rows[item], line) for line, item in enumerate(self._lines)}
        self._checklists = {item: SetupChecklist(item) for item in self._lines if isinstance(item, Axis)}
        self._rows = {item: self._describe(item) for item in self._lines}
        self.endResetModel()

    def index(self, row: int, column: int, parent: Index = ROOT) -> QModelIndex:
        if not self.hasIndex(row, column, parent):
            return QModelIndex()
        return self.index_of(self._children[self.item(parent)][row], column)

    @overload
    def parent(self, /) -> QObject: ...
    @overload
    def parent(self, child: Index, /) -> QModelIndex: ...
    def parent(self, child: Index | None = None, /) -> QObject | QModelIndex:
        if child is None:
            return super().parent()
        item = self.item(child)
        return self.index_of(item.device if isinstance(item, Axis) else None)

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.column() > 0 else len(self._children.get(self.item(parent), ()))

    def columnCount(self, parent: Index = ROOT) -> int:
        return 2

    def data(self, index: Index, role: int = Role.DisplayRole) -> object:
        if role not in _ROLES or (item := self.item(index)) is None:
            return None
        row = self._rows[item]
        if role == Role.DisplayRole:
            return row[index.column()]
        if role == Role.ToolTipRole:
            return tooltip(self._details(item))
        if role == MARK:
            return None if index.column() else row.mark
        if index.column() == 0:
            return None
        return row.tone if role == TONE else _RIGHT

    def _details(self, item: _Item) -> str:
        if isinstance(item, Device):
            return f"{item.name}: {item.kind.title} on {item.config.port}\n{item.snapshot.problem}".strip()
        checklist = self._checklists[item]
        left = f"\nStill to set up: {', '.join(checklist.left)}" if checklist.is_under_way else ""
        return f"{item.name}: {item.quality}, {reference_of(item).text}\n{status_of(item).text}{left}"
