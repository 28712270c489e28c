"""Many axes at once, as large read-outs: all of the machine's, or one controller's."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from itertools import pairwise

from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QFrame, QGridLayout, QMenu, QWidget

from ...base.errors import InputError
from ...machine.axis import Axis
from ...machine.axis_status import reference_of, status_of
from ...machine.device import Device
from ...machine.machine import Machine
from ...machine.motion import homing, moves
from ...machine.position import saved_positions
from ...machine.requests import Request
from ...models.plain import caption
from ...session.zeroing import with_home_switch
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
    def __init__(self, machine: Machine, axis: Axis, select: Callable[[Axis], None], *, small: bool) -> None:
        super().__init__()
        self.setToolTip("Double-click to open this axis")
        self.axis, self.is_small, self._select = axis, small, select
        self.setProperty("role", "card")
        self.readout = ReadoutPanel(axis, 18 if small else 22, bare=small)
        self._name, self.status = label(role="strong", wrap=True), OneLine()
        self.status.set_lines(2)
        tip = "Tick axes to move, stop or save them together"
        self.ticked = describe(checkbox("", ""), f"Tick {axis.name}", tip)
        self.stop = stop = button("Stop", "Stop this axis", lambda: machine.stop([axis]), "danger")
        stop.setProperty("tight", True)
        stop.setProperty("low", small)
        stop.setMinimumWidth(7 * GRID_PX)
        header = row(self.ticked, self._name, stop, grow={self._name: 1})
        if small:
            below = row(self.status, self.readout, gap_px=0, grow={self.status: 1, self.readout: 1})
            layout = column(header, below, gap_px=2)
            layout.setContentsMargins(GRID_PX, GRID_PX // 2, GRID_PX // 2, 2)
        else:
            layout = column(header, self.readout, self.status, margin_px=GRID_PX, gap_px=2)
        self.setLayout(layout)
        keep_place(stop)  # This keeps the tiles of one row in line.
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
        self._select(self.axis)


class Overview(QWidget):
    def __init__(self, machine: Machine, device: Device | None, select: Callable[[Axis], None]) -> None:
        """With no device, it shows every axis of the machine."""
        super().__init__()
        self.tiles: list[Tile] = []
        self._machine, self._device, self._select = machine, device, select
        self._columns = 0
        self._grid, self._hint = QGridLayout(), OneLine("caption")
        self._area = scrolling(holder(column(self._grid, self._hint, STRETCH)))
        self._all = describe(checkbox("All", ""), "Tick all", "Tick every axis, or none")
        self._all.clicked.connect(self._tick_all)
        move = button("Move ticked…", "Start the ticked axes together", self._move_ticked)
        tip = "Stop the ticked axes together"
        stop = button("Stop ticked", tip, lambda: machine.stop(self._ticked()), "danger")
        save = button("Save position…", "Save where the ticked axes are, under one name", self._save_ticked)
        tip = "Home these axes, one at a time and in their order"
        self._home = button("Home all", tip, lambda: machine.start(self._homing()), moves=True)
        saved, menu = menu_button(self, "Go to saved", "Send every axis that has a saved position to it")
        fill_on_show(menu, self._fill_saved)
        self._for_ticked, self._buttons = (move, stop, save), (move, stop, self._home, save, saved)
        for each in self._buttons:
            each.setProperty("tight", True)
        footer = row(self._all, move, stop, STRETCH, self._home, save, saved)
        self.setLayout(column(self._area, footer, margin_px=GRID_PX))

    @property
    def _axes(self) -> Sequence[Axis]:
        return self._machine.axes_of(self._device) if self._device else self._machine.axes

    def refresh(self) -> None:
        axes = list(self._axes)
        width_px = self._area.width() - 2 * GRID_PX
        small = len(axes) > max(width_px // _TILE_PX * (self._area.height() // _TILE_HEIGHT_PX), 4)
        columns = max(min(width_px // (_SMALL_TILE_PX if small else _TILE_PX), len(axes)), 1)
        if axes != [tile.axis for tile in self.tiles] or (axes and small != self.tiles[0].is_small):
            ticked = self._ticked()
            clear_layout(self._grid)
            self._grid.setSpacing(GRID_PX // 2 if small else GRID_PX)
            self.tiles = [Tile(self._machine, axis, self._select, small=small) for axis in axes]
            self._columns = 0
            for tile in self.tiles:
                tile.ticked.setChecked(tile.axis in ticked)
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
        for each in self._for_ticked:
            set_unavailable(each, "" if count else "Tick some axes first.")

    def _arrange(self, columns: int) -> None:
        for index in range(max(columns, self._grid.columnCount())):
            self._grid.setColumnStretch(index, index < columns)
        for place, tile in enumerate(self.tiles):
            self._grid.removeWidget(tile)
            self._grid.addWidget(tile, *divmod(place, columns))
        stops = [each for tile in self.tiles for each in (tile.ticked, tile.stop)]
        for before, each in pairwise([*stops, self._all, *self._buttons]):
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
        kinds = [axis.device.kind for axis in distances]
        advice = " ".join({kind.stop_advice for kind in kinds if not kind.can_stop})
        text = f"Each axis moves by its distance, at its own speed. An empty field moves nothing. {advice}"

        def read() -> dict[Axis, Fraction]:
            typed = {axis: field for axis, field in distances.items() if field.text().strip()}
            if not typed:
                raise InputError("Type a distance for at least one axis.")
            return {axis: axis.readout.distance(field.value()) for axis, field in typed.items()}

        if await ask(self, "Move together", text, ["Move"], holder(grid), check=read, enter_accepts=True):
            await self._machine.start(moves.move_together(read(), relative=True))

    def _homing(self) -> Request[None]:
        return homing.home_all(with_home_switch(self._axes))

    async def _save_ticked(self) -> None:
        axes = self._ticked()
        text = f"A name for where {', '.join(axis.name for axis in axes)} are:"
        await make_savable(self, self._machine, axes)
        await ask_name(self, "Save position", text, partial(saved_positions.save_here, axes))

    def _fill_saved(self, menu: QMenu) -> None:
        groups = saved_positions.by_name(self._axes)
        for name, targets in groups.items():
            text = caption(f"{name}  ({', '.join(axis.name for axis in targets)})")
            request = saved_positions.go_to(targets, name)
            go = partial(self._machine.start, request)
            entry = add_action(menu, text, "All of these start at once", go)
            set_action_unavailable(entry, self._machine.obstacle(request))
        if not groups:
            set_action_unavailable(menu.addAction("None yet"), "Tick some axes, then press Save position.")
