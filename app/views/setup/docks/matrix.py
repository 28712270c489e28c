"""The limit and I/O matrix. Each lamp carries its own label, since controllers differ in what they have."""

from functools import partial

from PySide6.QtCore import QPoint, QPointF, QRectF, Qt
from PySide6.QtGui import QFont, QKeyEvent, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QHeaderView,
    QSizePolicy,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from ....devices.state import Point, PointKind
from ....machine import actions
from ....machine.axis import Axis
from ....machine.machine import Machine
from ....machine.points import NamedPoint
from ....machine.workspace import setup_edits
from ....models.indexes import Index
from ....models.io_table import IoTable, point_text
from ...widgets.controls import LEAST_VIEW_PX, button, column, describe, label, row
from ...widgets.dialogs import ask_name
from ...widgets.menus import add_action, context_menu
from ...widgets.tasks import run_reporting
from ...widgets.theme import GRID_PX, tone_colour
from .matrix_headers import GroupHeader, NameHeader

_CELL_PX = 26
_LEGEND_PX = 22
_ROW_RANGE_PX = (19, 26)
_NAME_PX = 11 * GRID_PX
_NARROWEST_CELL_PX = 22
_WIDEST_CELL_PX = 36
_SCROLL_BAR_PX = 2 * GRID_PX
_LIT = {
    PointKind.LIMIT: "danger",
    PointKind.INPUT: "good",
    PointKind.OUTPUT: "accent",
    PointKind.STATUS: "muted",
}
_LEGEND = ("on", True, False), ("off", False, False), ("unknown", None, False), ("tripped", False, True)
_LEGEND_TIP = (
    "Filled is on, hollow is off, dashed is unknown. A corner mark has tripped.\n"
    "Outputs are square: click one to switch it."
)


def draw_lamp(painter: QPainter, cell: QRectF, point: Point, font: QFont) -> None:
    """Filled is on, hollow is off, dashed is unknown. Outputs are square, and a corner mark is a latch."""
    spare_px = max(cell.height() - _ROW_RANGE_PX[1], 0) / 2
    cell = cell.adjusted(0, spare_px, 0, -spare_px)
    lamp = cell.adjusted(1.5, 2.5, -1.5, -2.5)
    lit = tone_colour(_LIT[point.kind])
    radius = 2 if point.kind is PointKind.OUTPUT else lamp.height() / 2
    outline = QPen(lit if point.on else tone_colour("muted" if point.on is False else "line"), 1)
    if point.on is None:
        outline.setDashPattern([3, 2])
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(outline)
    painter.setBrush(lit if point.on else Qt.BrushStyle.NoBrush)
    painter.drawRoundedRect(lamp, radius, radius)
    text = point.key
    small = QFont(font)
    small.setPixelSize(10 if len(text) < 3 else 9 if len(text) == 3 else 8)
    small.setBold(bool(point.on) and len(text) < 4)
    painter.setFont(small)
    painter.setPen(tone_colour("card" if point.on else "muted" if point.on is None else ""))
    painter.drawText(cell, Qt.AlignmentFlag.AlignCenter, text)
    if point.latched:
        corner = cell.topRight()
        painter.setPen(QPen(tone_colour("card"), 1))
        painter.setBrush(tone_colour("warning"))
        painter.drawPolygon([corner, corner + QPointF(-10, 0), corner + QPointF(0, 10)])


class _LampDelegate(QStyledItemDelegate):
    def __init__(self, table: IoTable, view: QTableView) -> None:
        super().__init__(view)
        self._table, self._view = table, view

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        area = QRectF(self._view.visualRect(index))
        if option.state & QStyle.StateFlag.State_HasFocus:  # type: ignore[attr-defined]
            painter.fillRect(area, tone_colour("line"))
        if cell := self._table.cell(index):
            painter.save()
            draw_lamp(painter, area, cell[1], self._view.font())
            painter.restore()


class _Legend(QWidget):
    def paintEvent(self, event: QPaintEvent) -> None:
        left = 0.0
        with QPainter(self) as painter:
            for text, on, latched in _LEGEND:
                lamp = Point("   ", PointKind.INPUT, "", on=on, latched=latched)
                draw_lamp(painter, QRectF(left, 2, 19, 18), lamp, self.font())
                painter.setFont(self.font())
                painter.setPen(tone_colour("muted"))
                painter.drawText(QRectF(left + 21, 0, 100, _LEGEND_PX), Qt.AlignmentFlag.AlignVCenter, text)
                left += 27 + self.fontMetrics().horizontalAdvance(text)


class MatrixPanel(QWidget):
    def __init__(self, machine: Machine) -> None:
        super().__init__()
        self._machine = machine
        self.table = IoTable(machine)
        self.view = view = describe(QTableView(showGrid=False), "Limits, inputs and outputs", "")
        self.names = NameHeader(self.table)
        view.setVerticalHeader(self.names)
        view.setHorizontalHeader(GroupHeader(self.table))
        for corner in view.findChildren(QAbstractButton):
            corner.setObjectName("qt_corner")
            corner.setFixedSize(0, 0)  # This is Qt's own button that selects all.
        view.setModel(self.table)
        view.setItemDelegate(_LampDelegate(self.table, view))
        view.setMinimumHeight(LEAST_VIEW_PX)
        view.setTabKeyNavigation(False)
        view.setSelectionMode(QTableView.SelectionMode.NoSelection)
        view.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        view.setVerticalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        for header in (view.horizontalHeader(), self.names):
            header.setMinimumSectionSize(_ROW_RANGE_PX[0])
            header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        view.clicked.connect(lambda index: run_reporting(lambda: self._switch(index)))
        view.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        view.customContextMenuRequested.connect(self._offer_menu)
        tip = "Forget which limits and inputs have tripped"
        self.clear = button("Clear tripped", tip, self.table.clear_latches)
        self.clear.setAccessibleName("Clear latches")
        self.clear.setProperty("low", True)
        self.clear.setProperty("tight", True)
        self._legend, self.meaning = describe(_Legend(), "Legend", _LEGEND_TIP), label(wrap=True)
        self._legend.setFixedHeight(_LEGEND_PX)
        self.meaning.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.meaning.hide()
        footer = row(self._legend, self.meaning, self.clear, grow={self._legend: 1, self.meaning: 1})
        self.setLayout(column(view, footer, margin_px=GRID_PX // 2))
        self.table.modelReset.connect(self._fit)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        """Names take the width that the lamps leave, and rows close up before they scroll."""
        view, columns = self.view, max(self.table.columnCount(), 1)
        room_px = view.width() - _SCROLL_BAR_PX
        names_px = max(min(self.names.wanted_px(), room_px - columns * _CELL_PX), _NAME_PX)
        cell_px = min(max((room_px - names_px) // columns, _NARROWEST_CELL_PX), _WIDEST_CELL_PX)
        view.horizontalHeader().setDefaultSectionSize(cell_px)
        lowest_px, highest_px = _ROW_RANGE_PX
        height_px = view.height() - view.horizontalHeader().sizeHint().height() - 2
        self.names.fit(names_px, min(max(height_px // max(self.table.rowCount(), 1), lowest_px), highest_px))
        view.updateGeometries()

    def refresh(self) -> None:
        self.table.refresh()
        # A finger and the keyboard raise no tooltip, so the lamp they are on is put into words.
        cell = self.table.cell(self.view.currentIndex()) if self.view.hasFocus() else None
        self.meaning.setText(point_text(*cell) if cell else "")
        self.meaning.setVisible(cell is not None)
        self._legend.setVisible(cell is None)

    def reveal(self, axis: Axis) -> None:
        self.view.scrollTo(self.table.index_of(axis))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """The table passes Enter on to here."""
        if not (self.focusWidget() is self.view and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)):
            super().keyPressEvent(event)
        elif not event.isAutoRepeat():
            run_reporting(lambda: self._switch(self.view.currentIndex()))

    def _switch(self, index: Index) -> object:
        cell = self.table.cell(index)
        if not cell or cell[1].kind is not PointKind.OUTPUT:
            return None
        axis, point = cell
        if point.on is None:  # There is nothing to toggle from, so the menu asks which.
            self._offer_menu(self.view.visualRect(index).center())
            return None
        return self._set_output(axis, point, not point.on)

    def _set_output(self, axis: Axis, point: Point, on: bool) -> object:
        return self._machine.start(actions.set_output(NamedPoint(axis, point.key), on))

    def _offer_menu(self, at: QPoint) -> None:
        if not (cell := self.table.cell(self.view.indexAt(at)) or self.table.cell(self.view.currentIndex())):
            return
        axis, point = cell
        menu = context_menu(self)
        for word, on in (("on", True), ("off", False)) if point.kind is PointKind.OUTPUT else ():
            switch = partial(self._set_output, axis, point, on)
            add_action(menu, f"Switch {word}", f"{point.title} {word}", switch)
        if not self._machine.operator_mode:
            add_action(menu, "Name…", f"Give {point.title} a name", partial(self._name, axis, point))
        menu.popup(self.view.viewport().mapToGlobal(at))

    async def _name(self, axis: Axis, point: Point) -> None:
        text = f"A name for {point.title} of {axis.name}:"
        rename = partial(setup_edits.name_point, NamedPoint(axis, point.key))
        await ask_name(self, "Name", text, rename, axis.config.io_names.get(point.key, ""))
