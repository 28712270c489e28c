"""Saved positions as tiles. Axes that share a name go there together."""

import math
import time
from collections.abc import Sequence
from functools import partial
from itertools import count

from PySide6.QtCore import QPoint, QSize, Qt

from ...base.names import named
from ...machine.axis import Axis
from ...machine.machine import Machine
from ...machine.position import saved_positions
from ...models.plain import caption
from ...session.readings import is_at_saved
from ..widgets.controls import describe, set_unavailable
from ..widgets.dialogs import ask_name
from ..widgets.menus import add_action, context_menu
from ..widgets.position_dialog import make_savable, say_where_it_stands, untold
from ..widgets.theme import GRID_PX
from . import state_line
from .keys import Key
from .pager import Pager


class SavedPage(Pager):
    def __init__(self, machine: Machine) -> None:
        tip = "Save where the chosen axis is, by name"
        self.save = Key("Save", tip, self._save, name="Save here", icon="pin", most_px=15)
        super().__init__("saved positions", QSize(18 * GRID_PX, 9 * GRID_PX), corner=self.save)
        self.keys: dict[str, Key] = {}
        self._machine = machine
        self._axes: Sequence[Axis] = ()
        self._chosen: Sequence[Axis] = ()
        self._groups: dict[str, list[Axis]] = {}
        self._shifted_at_s = -math.inf
        self.blank.show_text("Nothing is saved yet. Move to a place and press Save.", "muted")

    def show_axes(self, axes: Sequence[Axis], chosen: Sequence[Axis]) -> None:
        self._axes, self._chosen = axes, chosen

    def refresh(self) -> None:
        self._groups = saved_positions.by_name(self._axes)
        if list(self._groups) != list(self.keys):
            before = self.shown
            self.keys = {name: self.keys.get(name) or self._new_key(name) for name in self._groups}
            self.set_tiles(list(self.keys.values()))
            if any(old is not new for old, new in zip(before, self.shown, strict=False)):
                self._shifted_at_s = time.monotonic()
        for name, key in self.keys.items():
            if key.isVisibleTo(self):
                self._show(name, key)

    def _show(self, name: str, key: Key) -> None:
        axes = self._groups[name]
        places = [axis.readout.text(axis.scale.to_steps(axis.saved_position(name))) for axis in axes]
        lines = [f"{axis.name}  {place}" for axis, place in zip(axes, places, strict=True)]
        is_clear = len(self._axes) == len(axes) or len(lines) > 2 or max(map(len, lines)) > 26
        note = " · ".join(places) if is_clear else "\n".join(lines)
        key.show_face(name, note, role="here" if all(is_at_saved(axis, name) for axis in axes) else "")
        if (tip := "\n".join(lines)) != key.property("tip"):
            describe(key, f"Go to {name}", tip)
        obstacle = "" if untold(axes) else self._machine.obstacle(saved_positions.go_to(axes, name))
        # A finger may be on its way to the tile that was here.
        is_settling = time.monotonic() - self._shifted_at_s < state_line.SETTLING_S
        set_unavailable(key, obstacle or (state_line.SETTLING if is_settling else ""))

    def _new_key(self, name: str) -> Key:
        key = Key(name, "", partial(self._go, name), name=f"Go to {name}", moves=True, most_px=18)
        key.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        key.customContextMenuRequested.connect(partial(self._offer_forgetting, name))
        return key

    def _go(self, name: str) -> object:
        axes = [axis for axis in self._groups.get(name, ()) if name in axis.config.positions]
        if waiting := untold(axes):
            return say_where_it_stands(self, self._machine, waiting[0])
        return self._machine.start(saved_positions.go_to(axes, name)) if axes else None

    def _offer_forgetting(self, name: str, at: QPoint) -> None:
        menu = context_menu(self)
        for axis in self._groups[name]:
            forget = partial(saved_positions.forget, axis, name)
            add_action(menu, caption(f"Forget {name} of {axis.name}"), "It can be undone", forget)
        menu.popup(self.keys[name].mapToGlobal(at))

    async def _save(self) -> None:
        axes = self._chosen
        await make_savable(self, self._machine, axes)
        free = next(name for n in count(1) if not named(list(self._groups), name := f"Position {n}", str))
        places = ", ".join(f"{axis.name} {axis.readout.text(axis.state.position_steps)}" for axis in axes)
        if axes:
            save = partial(saved_positions.save_here, axes)
            await ask_name(self, "Save this position", f"A name for {places}:", save, free)
