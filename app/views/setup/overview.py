"""Many axes at once, as large read-outs: all of the machine's, or one controller's."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from itertools import pairwise

from PySide6.QtCore import Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QFrame, QGridLayout, QMenu, QWidget

from ...base.errors import InputError
from ...machine.axis import Axis
from ...machine.axis_status import reference_of, status_of
from ...machine.machine import Machine
from ...machine.motion import homing, moves
from ...machine.position import saved_positions
from ...machine.requests import Request
from ...models.plain import caption
from ..widgets.controls import (
    STRETCH,
    OneLine,
    button,
    checkbox,
    clear_layout,
    column,
    describe,
    holder,
    keep_place,
    label,
    restyle,
    row,
    scrolling,
    set_unavailable,
)
from ..widgets.dialogs import ask, ask_name
from ..widgets.menus import add_action, fill_on_show, menu_button, set_action_unavailable
from ..widgets.number_field import NumberField
from ..widgets.position_dialog import make_savable
from ..widgets.theme import GRID_PX
from .axis.readout import ReadoutPanel

_TILE_PX = 30 * GRID_PX
_TILE_HEIGHT_PX = 17 * GRID_PX
_SMALL_TILE_PX = 26 * GRID_PX
_NO_AXIS = "No axis has been found yet. Connect the device."


class Tile(QFrame):
    opened = Signal(object)

    def __init__(self, machine: Machine, axis: Axis, *, small: bool) -> None:
        super().__init__()
        self.axis, self.is_small = axis, small
        self.setProperty("role", "card")
        self.setToolTip("Double-click to open this axis")
        self.readout = ReadoutPanel(axis, 18 if small else 22, bare=small)
        self._name, self.status = label(role="strong", wrap=True), OneLine()
        self.status.set_lines(2)
        self.ticked = describe(
            checkbox("", ""), f"Tick {axis.name}", "Tick axes to move, stop or save them together"
        )
        self.stop = stop = button("Stop", "Stop this axis", lambda: machine.stop([axis]), "danger")
        stop.setProperty("tight", True)
        stop.setMinimumWidth(7 * GRID_PX)
        header = row(self.ticked, self._name, stop)
        header.setStretch(1, 1)
        if small:
            stop.setProperty("low", True)
            below = row(self.status, self.readout)
            below.setStretch(0, 1)
            below.setStretch(1, 1)
            below.setSpacing(0)
            layout = column(header, below)
            layout.setContentsMargins(GRID_PX, GRID_PX // 2, GRID_PX // 2, 2)
        else:
            layout = column(header, self.readout, self.status, margin_px=GRID_PX)
        layout.setSpacing(2)
        self.setLayout(layout)
        keep_place(stop)  # so that tiles in one row line up
        stop.setVisible(axis.device.kind.can_stop)

    def refresh(self) -> None:
        status = status_of(self.axis)
        if self.is_small and status.tone in ("", "good") and not self.axis.is_busy:
            status = reference_of(self.axis)
        self._name.setText(self.axis.name)
        self.status.show_text(status.text)
        restyle(self.status, "role", status.tone or "caption")
        self.readout.refresh()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.opened.emit(self.axis)


class Overview(QWidget):
    opened = Signal(object)

    def __init__(self, machine: Machine, get_axes: Callable[[], Sequence[Axis]]) -> None:
        super().__init__()
        self.tiles: list[Tile] = []
        self._machine, self._get_axes = machine, get_axes
        self._columns = 0
        self._grid = QGridLayout()
        self._hint = OneLine("caption")
        self._area = scrolling(holder(column(self._grid, self._hint, STRETCH)))
        self._all = describe(checkbox("All", ""), "Tick all", "Tick every axis, or none")
        self._all.clicked.connect(self._tick_all)
        self.move_button = button("Move ticked…", "Start the ticked axes together", self._move_ticked)
        self._stop = button("Stop ticked", "Stop the ticked axes together", self._stop_ticked, "danger")
        self._save = button(
            "Save position…", "Save where the ticked axes are, under one name", self._save_ticked
        )
        self._home = button(
            "Home all", "Home these axes, one at a time and in their order", self._home_all, moves=True
        )
        self._saved, self.saved_menu = menu_button(
            self, "Go to saved", "Send every axis that has a saved position to it"
        )
        fill_on_show(self.saved_menu, self._fill_saved)
        for each in (self.move_button, self._stop, self._home, self._save, self._saved):
            each.setProperty("tight", True)
        self.setLayout(
            column(
                self._area,
                row(self._all, self.move_button, self._stop, STRETCH, self._home, self._save, self._saved),
                margin_px=GRID_PX,
            )
        )

    def refresh(self) -> None:
        axes = list(self._get_axes())
        width_px = self._area.width() - 2 * GRID_PX
        small = len(axes) > max(width_px // _TILE_PX * (self._area.height() // _TILE_HEIGHT_PX), 4)
        columns = max(min(width_px // (_SMALL_TILE_PX if small else _TILE_PX), len(axes)), 1)
        if axes != [tile.axis for tile in self.tiles] or (axes and small != self.tiles[0].is_small):
            ticked = self._ticked()
            clear_layout(self._grid)
            self._grid.setSpacing(GRID_PX // 2 if small else GRID_PX)
            self.tiles, self._columns = [Tile(self._machine, axis, small=small) for axis in axes], 0
            for tile in self.tiles:
                tile.ticked.setChecked(tile.axis in ticked)
                tile.opened.connect(self.opened)
        if columns != self._columns:
            self._arrange(columns)
        self._hint.show_text("" if axes else _NO_AXIS)
        top_px = self._area.verticalScrollBar().value()
        for tile in self.tiles:
            if top_px - tile.height() <= tile.y() <= top_px + self._area.height():
                tile.refresh()
        set_unavailable(self._home, self._machine.obstacle(self._homing()))
        count = len(self._ticked())
        self._all.setChecked(0 < count == len(axes))
        reason = "" if count else "Tick some axes first."
        for each in (self.move_button, self._stop, self._save):
            set_unavailable(each, reason)

    def _arrange(self, columns: int) -> None:
        for index in range(max(columns, self._grid.columnCount())):
            self._grid.setColumnStretch(index, index < columns)
        for place, tile in enumerate(self.tiles):
            self._grid.removeWidget(tile)
            self._grid.addWidget(tile, *divmod(place, columns))
        stops = [each for tile in self.tiles for each in (tile.ticked, tile.stop)]
        for before, each in pairwise(
            [*stops, self._all, self.move_button, self._stop, self._home, self._save, self._saved]
        ):
            self.setTabOrder(before, each)
        self._columns = columns

    def _tick_all(self, ticked: bool) -> None:
        for tile in self.tiles:
            tile.ticked.setChecked(ticked)

    def _ticked(self) -> list[Axis]:
        return [tile.axis for tile in self.tiles if tile.ticked.isChecked()]

    async def _move_ticked(self) -> None:
        grid = QGridLayout()
        distances = {
            axis: NumberField(axis.name, "The distance, negative towards minus", axis.readout.unit)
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
            for axis, field in distances.items():
                if field.text().strip():
                    amounts[axis] = axis.readout.distance(field.value())
            if not amounts:
                raise InputError("Type a distance for at least one axis.")

        if await ask(self, "Move together", text, ["Move"], holder(grid), check=read, enter_accepts=True):
            await self._machine.start(moves.move_together(amounts, relative=True))

    def _homing(self) -> Request[None]:
        return homing.home_all(axis for axis in self._get_axes() if axis.has_home_switch)

    def _home_all(self) -> object:
        return self._machine.start(self._homing())

    def _stop_ticked(self) -> object:
        return self._machine.stop(self._ticked())

    async def _save_ticked(self) -> None:
        axes = self._ticked()
        text = f"A name for where {', '.join(axis.name for axis in axes)} are:"
        await make_savable(self, self._machine, axes)
        await ask_name(self, "Save position", text, partial(saved_positions.save_here, self._machine, axes))

    def _fill_saved(self, menu: QMenu) -> None:
        groups = saved_positions.by_name(self._get_axes())
        for name, targets in groups.items():
            text = f"{name}  ({', '.join(axis.name for axis in targets)})"
            request = saved_positions.go_to(targets, name)
            entry = add_action(
                menu, caption(text), "All of these start at once", partial(self._machine.start, request)
            )
            set_action_unavailable(entry, self._machine.obstacle(request))
        if not groups:
            set_action_unavailable(menu.addAction("None yet"), "Tick some axes, then press Save position.")
