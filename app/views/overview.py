"""Many axes at once, as large read-outs: all of the workshop's, or one controller's."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QFrame, QGridLayout, QMenu, QWidget

from app.base.errors import InputError
from app.devices.machine import moves
from app.devices.machine.axis import Axis
from app.devices.machine.status import status_of
from app.models.plain import caption
from app.views.axis.readout import Readout
from app.views.dialogs import ask, ask_text
from app.views.menus import add_action, fill_on_show, menu_button, set_action_unavailable
from app.views.number_field import NumberField
from app.views.theme import GRID_PX
from app.views.widgets import (
    STRETCH,
    OneLine,
    button,
    checkbox,
    clear_layout,
    column,
    describe,
    holder,
    label,
    restyle,
    row,
    scrolling,
    set_unavailable,
)

_TILE_PX = 28 * GRID_PX


class Tile(QFrame):
    opened = Signal(object)

    def __init__(self, axis: Axis) -> None:
        super().__init__()
        self.axis = axis
        self.setProperty("role", "card")
        self.readout, self._name, self._status = Readout(axis, 22), OneLine("heading"), OneLine()
        self.ticked = describe(
            checkbox("", ""), f"Tick {axis.name}", "Tick axes to move, stop or save them together"
        )
        stop = button("Stop", "Stop this axis", lambda: axis.device.stop([axis.id]), "danger")
        stop.setProperty("tight", True)
        stop.setMinimumWidth(7 * GRID_PX)
        header = row(self.ticked, self._name, stop)
        header.setStretch(1, 1)
        layout = column(header, self.readout, self._status, margin_px=GRID_PX)
        layout.setSpacing(2)
        self.setLayout(layout)
        stop.setVisible(axis.device.kind.can_stop)

    def refresh(self) -> None:
        status = status_of(self.axis)
        self._name.show_text(self.axis.name)
        self._status.show_text(status.text)
        restyle(self._status, "role", status.tone or "caption")
        self.readout.refresh()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.opened.emit(self.axis)


class Overview(QWidget):
    opened = Signal(object)

    def __init__(self, get_axes: Callable[[], Sequence[Axis]]) -> None:
        super().__init__()
        self.tiles: list[Tile] = []
        self._get_axes = get_axes
        self._columns = 0
        self._grid = QGridLayout()
        self._grid.setSpacing(GRID_PX)
        self._empty = label("No axis has been found yet. Connect the device.", "caption")
        self._area = scrolling(holder(column(self._empty, self._grid, STRETCH)))
        self.move_button = button("Move ticked…", "Start the ticked axes together", self._move_ticked)
        self._stop = button("Stop ticked", "Stop the ticked axes together", self._stop_ticked, "danger")
        self._save = button(
            "Save position…", "Save where the ticked axes are, under one name", self._save_ticked
        )
        saved, self.saved_menu = menu_button(
            self, "Go to saved", "Send every axis that has a saved position to it"
        )
        fill_on_show(self.saved_menu, self._fill_saved)
        self.setLayout(
            column(
                self._area, row(self.move_button, self._stop, STRETCH, self._save, saved), margin_px=GRID_PX
            )
        )

    def refresh(self) -> None:
        axes = list(self._get_axes())
        columns = max(min((self._area.width() - 2 * GRID_PX) // _TILE_PX, len(axes)), 1)
        if axes != [tile.axis for tile in self.tiles]:
            clear_layout(self._grid)
            self.tiles, self._columns = list(map(Tile, axes)), 0
            for tile in self.tiles:
                tile.opened.connect(self.opened)
        if columns != self._columns:
            self._arrange(columns)
        self._empty.setVisible(not axes)
        top_px = self._area.verticalScrollBar().value()
        for tile in self.tiles:
            if top_px - tile.height() <= tile.y() <= top_px + self._area.height():
                tile.refresh()
        reason = "" if self._ticked() else "Tick some axes first."
        for each in (self.move_button, self._stop, self._save):
            set_unavailable(each, reason)

    def _arrange(self, columns: int) -> None:
        for index in range(max(columns, self._grid.columnCount())):
            self._grid.setColumnStretch(index, index < columns)
        for place, tile in enumerate(self.tiles):
            self._grid.removeWidget(tile)
            self._grid.addWidget(tile, *divmod(place, columns))
        self._columns = columns

    def _ticked(self) -> list[Axis]:
        return [tile.axis for tile in self.tiles if tile.ticked.isChecked()]

    async def _move_ticked(self) -> None:
        grid = QGridLayout()
        distances = {
            axis: NumberField(axis.name, "The distance, negative towards minus", axis.scale.unit)
            for axis in self._ticked()
        }
        for place, (axis, field) in enumerate(distances.items()):
            line, pair = place % 8, place // 8 * 2
            grid.addWidget(label(axis.name), line, pair)
            grid.addWidget(field, line, pair + 1)
        advice = " ".join(
            {axis.device.kind.stop_advice for axis in distances if not axis.device.kind.can_stop}
        )
        text = f"Each axis moves by its distance, at its own speed. An empty field moves nothing. {advice}"
        amounts: dict[Axis, Fraction] = {}

        def read() -> None:
            amounts.clear()
            amounts.update({axis: field.value() for axis, field in distances.items() if field.text().strip()})
            if not amounts:
                raise InputError("Type a distance for at least one axis.")

        if await ask(self, "Move together", text, ["Move"], holder(grid), check=read):
            await moves.move_together(amounts, relative=True)

    def _stop_ticked(self) -> object:
        return moves.stop_together(self._ticked())

    async def _save_ticked(self) -> None:
        axes = self._ticked()
        name = await ask_text(
            self, "Save position", f"A name for where {', '.join(axis.name for axis in axes)} are:"
        )
        for axis in axes if name is not None else ():
            axis.save_position(name or "")

    def _fill_saved(self, menu: QMenu) -> None:
        groups: dict[str, dict[Axis, float]] = {}
        for axis in self._get_axes():
            for name, position in axis.config.positions.items():
                groups.setdefault(name, {})[axis] = position
        for name, targets in groups.items():
            text = f"{name}  ({', '.join(axis.name for axis in targets)})"
            add_action(
                menu, caption(text), "All of these start at once", partial(moves.move_together, targets)
            )
        if not groups:
            set_action_unavailable(menu.addAction("None yet"), "Tick some axes, then press Save position.")
