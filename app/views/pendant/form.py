"""The choice of pendant and its mapping, as drafts until they are saved."""

import contextlib
from collections.abc import Mapping, Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ...base.errors import InputError
from ...pendant.controls import GAMEPAD, LAYOUTS, MOVING_ROLES, PendantLayout, Role
from ...pendant.mapping import DEAD_ZONES_PERCENT, Assignment, PendantMapping
from ..widgets.controls import Choice, OneLine, button, checkbox, column, holder, label, row
from .picture import MappingPicture


def mapping_or_first(layout: PendantLayout, stored: Mapping[str, str]) -> PendantMapping:
    with contextlib.suppress(InputError):
        return PendantMapping.load(layout, stored)
    return PendantMapping.load(layout, {})


class PendantForm(QWidget):
    kind_changed = Signal()

    def __init__(self, stored: Mapping[str, str], kind: str, axis_names: Sequence[str], locked: str) -> None:
        """`locked` is the reason why the mapping cannot be changed, if there is one."""
        super().__init__()
        self._drafts = {key: mapping_or_first(layout, stored) for key, layout in LAYOUTS.items()}
        self._axis_names, self._is_locked = axis_names, bool(locked)
        self._kind = Choice("Kind of pendant", "What the operator holds")
        self._kind.offer({"": "Off"} | {key: each.title for key, each in LAYOUTS.items()}, kind)
        self.found = OneLine("caption")
        self._dead_zone = Choice("Dead zone", "A stick within this share of its travel is at rest")
        self.picture = MappingPicture(self._shown)
        self._control = Choice("Control", "The button or stick to change", is_narrow=True)
        tip = "Jog moves while it is held. Step moves once for each push"
        self._role = Choice("What it does", tip, is_narrow=True)
        tip = "Whichever the axis buttons have chosen, or always the same one"
        self._axis = Choice("Its axis", tip, is_narrow=True)
        self._reversed = checkbox("Reversed", "Left and down are plus")
        self._reset = button("Reset", "Put back the mapping that Stepdeck came with", self._start_afresh)
        choices = self._control, self._role, self._axis
        self._changes = holder(row(*choices, self._reversed, self._reset, grow=dict.fromkeys(choices, 1)))
        top = row(label("Pendant", "heading"), self._kind, self.found, self._dead_zone, grow={self.found: 1})
        layout = column(top, self.picture, self._changes)
        self.setLayout(layout)
        if locked:
            self._changes.hide()
            layout.addWidget(label(locked, "caption"))
        self._kind.activated.connect(self._show_kind)
        self._control.activated.connect(self._show_control)
        self.picture.picked.connect(self._pick)
        for signal in (self._role.activated, self._axis.activated, self._reversed.clicked):
            signal.connect(self._take_duty)
        self._dead_zone.activated.connect(self._take_dead_zone)
        self._show_kind()

    @property
    def mapping(self) -> PendantMapping | None:
        """None for Off."""
        return self._drafts.get(self._kind.currentData())

    @property
    def _shown(self) -> PendantMapping:
        return self.mapping or self._drafts[GAMEPAD.key]

    def _show_kind(self) -> None:
        mapping, is_on = self._shown, self.mapping is not None
        titles = {key: control.title for key, control in mapping.layout.controls.items()}
        self._control.offer(titles, next(iter(titles)))
        zones = {percent: f"Dead zone {percent}%" for percent in DEAD_ZONES_PERCENT}
        self._dead_zone.offer(zones, mapping.dead_zone_percent)
        self._dead_zone.setHidden(mapping.layout is not GAMEPAD)
        self._dead_zone.setEnabled(is_on and not self._is_locked)
        self._changes.setEnabled(is_on)
        self.picture.setEnabled(is_on)
        self._show_control()
        self.kind_changed.emit()

    def _pick(self, key: str) -> None:
        self._control.choose(key)
        self._show_control()

    def _show_control(self) -> None:
        mapping, key = self._shown, self._control.currentData()
        duty = mapping.duties[key]
        roles = mapping.layout.controls[key].roles
        self._role.offer({role.value: role.label for role in roles}, duty.role.value)
        self._axis.offer({"": "The chosen axis"} | {name: name for name in self._axis_names}, duty.axis)
        self._reversed.setChecked(duty.is_reversed)
        for each in (self._axis, self._reversed):
            each.setEnabled(duty.role in MOVING_ROLES)
        self.picture.show_mapping(mapping, "" if self._is_locked else key)

    def _take_duty(self) -> None:
        role = Role(self._role.currentData())
        moving = Assignment(role, self._axis.currentData(), self._reversed.isChecked())
        self._shown.duties[self._control.currentData()] = moving if role in MOVING_ROLES else Assignment(role)
        self._show_control()

    def _take_dead_zone(self) -> None:
        self._shown.dead_zone_percent = self._dead_zone.currentData()

    def _start_afresh(self) -> None:
        layout = self._shown.layout
        self._drafts[layout.key] = PendantMapping.load(layout, {})
        self._show_kind()
