"""The device tree. Its selection decides what the centre shows."""

from PySide6.QtCore import QModelIndex, QPoint, QRect, QSize, Qt, Signal
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import (
    QHeaderView,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTreeView,
    QWidget,
)

from ....machine.axis import Axis
from ....machine.device import Device
from ....machine.machine import Machine
from ....models.device_tree import DeviceTree
from ....models.indexes import MARK, Index
from ...widgets import icons
from ...widgets.controls import LEAST_VIEW_PX, button, column, describe, row, set_unavailable, wrapped
from ...widgets.menus import context_menu
from ...widgets.theme import GRID_PX, tone_colour
from ..device.commands import DeviceCommands
from .toned_items import TonedDelegate

Selection = Device | Axis | None
_ICON_PX = 16
_GAP_PX = 4


class _NameDelegate(QStyledItemDelegate):
    """It draws an icon for the state, and the whole name on as many lines as it takes."""

    def __init__(self, view: QTreeView) -> None:
        super().__init__(view)
        self._view = view

    def lines(self, index: Index) -> str:
        view = self._view
        indent_px = view.indentation() * (2 if index.parent().isValid() else 1)
        return wrapped(view.fontMetrics(), index.data(), view.columnWidth(0) - indent_px - _ICON_PX - _GAP_PX)

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(0, (self.lines(index).count("\n") + 1) * self._view.fontMetrics().lineSpacing() + 6)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        view, (name, tone) = self._view, index.data(MARK)
        area, is_selected = view.visualRect(index), view.selectionModel().isSelected(index)
        view.style().drawPrimitive(QStyle.PrimitiveElement.PE_PanelItemViewItem, option, painter, view)
        icon = icons.icon(name, "on_accent" if is_selected else tone)
        icon.paint(painter, QRect(area.left(), area.top(), _ICON_PX, area.height()))
        painter.setPen(tone_colour("on_accent" if is_selected else ""))
        beside = area.adjusted(_ICON_PX + _GAP_PX, 0, 0, 0)
        painter.drawText(beside, Qt.AlignmentFlag.AlignVCenter, self.lines(index))


class TreePanel(QWidget):
    selected = Signal(object)

    def __init__(self, machine: Machine, commands: DeviceCommands) -> None:
        super().__init__()
        self.selection: Selection = None
        self.model = DeviceTree(machine)
        self._machine, self._commands = machine, commands
        tip = "Show every axis as a large read-out (Ctrl+0)"
        self.overview = button("All axes", tip, lambda: self.select(None), icon="grid")
        self.overview.setCheckable(True)
        self.overview.setChecked(True)
        self.undo = describe(button("Undo", "", commands.undo, icon="undo"), "Undo set-up", "")
        self.view = view = describe(QTreeView(headerHidden=True, allColumnsShowFocus=True), "Devices", "")
        view.setModel(self.model)
        self.model.setParent(view)  # or it may go first at exit, which makes the view scroll and refresh
        view.setItemDelegate(TonedDelegate(view))
        view.setMinimumHeight(LEAST_VIEW_PX)
        self.names = _NameDelegate(view)
        view.setItemDelegateForColumn(0, self.names)
        view.header().sectionResized.connect(lambda: view.scheduleDelayedItemsLayout())
        view.setIndentation(GRID_PX * 3 // 2)
        view.header().setStretchLastSection(False)
        view.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        view.setColumnWidth(1, view.fontMetrics().horizontalAdvance("000.000 mm") + GRID_PX)
        self.model.dataChanged.connect(lambda _first, last: self._make_room(last))
        view.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        view.customContextMenuRequested.connect(self._offer_menu)
        view.selectionModel().selectionChanged.connect(self._take_selection)
        view.verticalScrollBar().valueChanged.connect(lambda: self.refresh())
        self.model.modelReset.connect(self._restore)
        self.setMinimumWidth(31 * GRID_PX)
        top = row(self.overview, self.undo, gap_px=GRID_PX // 2)
        self.setLayout(column(top, view, margin_px=GRID_PX // 2))

    def refresh(self) -> None:
        workspace = self._machine.workspace
        set_unavailable(self.undo, workspace.undo_obstacle())
        if self.undo.isEnabled():
            describe(self.undo, "Undo set-up", f"Undo: {workspace.undo_text()} (Ctrl+U). Nothing moves.")
        seen = self.view.viewport().rect()
        self.model.refresh(self.view.indexAt(seen.topRight()), self.view.indexAt(seen.bottomRight()))

    def select(self, item: Selection) -> None:
        index = self.model.index_of(item)
        if index.isValid():
            self.view.setCurrentIndex(index)
        else:
            self.view.selectionModel().clear()
        self._announce(item if index.isValid() else None)

    def _take_selection(self) -> None:
        for index in self.view.selectedIndexes()[:1]:
            self._announce(self.model.item(index))

    def _announce(self, item: Selection) -> None:
        self.selection = item
        self.overview.setChecked(item is None)
        self.selected.emit(item)

    def _make_room(self, value: QModelIndex) -> None:
        """A position is never cut short. The column only grows, so that the names keep still."""
        needed_px = self.view.fontMetrics().horizontalAdvance(value.data() or "") + GRID_PX
        if needed_px > self.view.columnWidth(1):
            self.view.setColumnWidth(1, needed_px)

    def _restore(self) -> None:
        self.view.expandAll()
        items: list[Selection] = [*self._machine.devices, *self._machine.axes]
        for item in items:
            self._make_room(self.model.index_of(item).siblingAtColumn(1))
        if self.selection:
            self.select(self.selection)

    def _offer_menu(self, at: QPoint) -> None:
        if item := self.model.item(self.view.indexAt(at)) or self.selection:
            menu = context_menu(self)
            self._commands.fill_menu(menu, item.device if isinstance(item, Axis) else item)
            menu.popup(self.view.viewport().mapToGlobal(at))
