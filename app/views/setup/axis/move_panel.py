"""The everyday controls of one axis."""

from functools import partial

from PySide6.QtWidgets import QSizePolicy, QWidget

from ....machine import actions
from ....machine.axis import Axis
from ....machine.axis_status import status_of, summary
from ....machine.machine import Machine
from ....machine.motion import homing, moves
from ....machine.motion.braking import overrun_warning
from ....machine.position import saved_positions, work_zeros
from ....models.io_table import named_points_text
from ....models.jogging import JogControl
from ....session import confirmations, zeroing
from ...widgets.controls import (
    STRETCH,
    Notice,
    button,
    card,
    column,
    describe,
    label,
    restyle,
    row,
    scrolling_on_card,
    set_icon,
    set_unavailable,
)
from ...widgets.dialogs import ask_name, put
from ...widgets.menus import fill_on_show, menu_button
from ...widgets.number_field import NumberField
from ...widgets.position_dialog import make_savable, say_where_it_stands
from ...widgets.tasks import run_reporting
from ...widgets.theme import GRID_PX
from .actions import fill_axis_menu
from .caution import Caution
from .jog_pad import JogPad
from .readout import ReadoutPanel
from .saved_buttons import SavedButtons
from .speed_field import SpeedField
from .zero_keys import UnitKeys, ZeroKeys

_DISABLE = "Disable", "Release the motor and refuse moves"
_ENABLE = "Enable", "Send the settings and energise the motor. The first move also does this."


class MovePanel(QWidget):
    def __init__(self, machine: Machine, axis: Axis, jog: JogControl) -> None:
        super().__init__()
        self._machine, self._axis = machine, axis
        self._shown_setup: object = None
        self._shown_enabled: bool | None = None
        self.readout = ReadoutPanel(axis, 26)
        self.status, self._caution = Notice(), Caution()
        self._notes, self.named_points = label(role="caption", wrap=True), label(role="strong", wrap=True)
        self.pad = JogPad(machine, axis, jog)
        self.target = NumberField("Go to", "The position to go to. Enter starts the move.")
        self.distance = NumberField("Move by", "The distance, negative towards minus. Enter starts the move.")
        self.speed = SpeedField(axis)
        self.go = button("Go", "Go to this position", self._go, "primary", moves=True)
        self.move_button = button("Move", "Move by this distance", self._move, "primary", moves=True)
        tip = "Find the home switch or, where there is none, say where it stands"
        self.home = button("Home", tip, self._home, icon="home", moves=True)
        self.zero_keys, self.unit_keys = ZeroKeys(self, machine, axis), UnitKeys(machine)
        self.enable = button("", "", self._switch_enabled, icon="power", moves=True)
        self.enable.setFixedWidth(self.fontMetrics().horizontalAdvance("Disable") + 7 * GRID_PX)
        self.save = button("Save position…", "Save this position by name", self._save_position, icon="pin")
        self.save.setAccessibleName("Save this position")
        self.more, menu = menu_button(self, "More", "Run without end, and what else it can do")
        fill_on_show(menu, lambda menu: fill_axis_menu(menu, self, machine, axis))
        self.saved = SavedButtons(machine, axis)
        self.target.returnPressed.connect(lambda: run_reporting(self._go))
        self.distance.returnPressed.connect(lambda: run_reporting(self._move))
        self._lay_out()

    def _lay_out(self) -> None:
        # However long the words get, they must not shift the buttons under a finger.
        notices = self.status, self._notes, self.named_points, self._caution
        lines = column(*notices, gap_px=2, grow={self._caution: 1})
        lines.addStretch()
        words = scrolling_on_card(lines)
        words.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.readout.let_grow()
        words.setMaximumHeight(self.readout.maximumHeight())
        self.readout.setMinimumWidth(32 * GRID_PX)
        top = row(self.readout, words, gap_px=2 * GRID_PX, grow={self.readout: 4, words: 5})
        move_by = row(label("Move by"), self.distance, self.move_button)
        fields = row(label("Go to"), self.target, self.go, move_by, row(label("Speed"), self.speed))
        buttons = row(self.home, self.enable, self.more, STRETCH, self.save)
        keys = *self.zero_keys.buttons, STRETCH, self._caution.read_all, self.unit_keys
        display = card(top, row(*keys, gap_px=GRID_PX // 2), margin_px=GRID_PX)
        display.setMaximumHeight(self.readout.maximumHeight() + 8 * GRID_PX)
        parts, shares = (display, self.pad, fields, buttons, self.saved), {display: 3, self.saved: 1}
        self.setLayout(column(*parts, margin_px=GRID_PX, gap_px=GRID_PX * 3 // 4, grow=shares))

    @property
    def _is_enabled(self) -> bool:
        return bool(self._axis.state.enabled) and not self._axis.switched_off

    def refresh(self) -> None:
        axis = self._axis
        for part in (self.readout, self.pad, self.zero_keys, self.speed, self.saved):
            part.refresh()
        self.unit_keys.show_unit(axis.setup.unit)
        self.status.show_state(*status_of(axis))
        self.named_points.setText(named_points_text(axis))
        self.named_points.setVisible(bool(self.named_points.text()))
        settings = axis.setup, axis.readout, axis.config.settings, axis.device.config.settings
        standing = axis.state.warning, axis.is_referenced, bool(axis.config.positions)
        if (settings, standing) != self._shown_setup:
            self._shown_setup = settings, standing
            self._show_setup()
        if self._is_enabled != self._shown_enabled:
            self._shown_enabled = self._is_enabled
            text, tip = _DISABLE if self._is_enabled else _ENABLE
            describe(self.enable, text, tip).setText(text)
        if (role := "primary" if axis.awaits_reference else "") != self.home.property("role"):
            restyle(self.home, "role", role)
            set_icon(self.home, "home")
        obstacle, here = self._machine.obstacle, axis.readout.value(axis.state.position_steps)
        set_unavailable(self.move_button, obstacle(moves.move_by(axis, 0)))
        set_unavailable(self.go, obstacle(work_zeros.go_to(axis, here)))
        set_unavailable(self.home, zeroing.home_obstacle(self._machine, [axis]))
        not_at_rest = obstacle(actions.set_enabled(axis, True))
        for each in (self.enable, self.save):
            set_unavailable(each, not_at_rest)

    def _show_setup(self) -> None:
        axis, scale = self._axis, self._axis.readout.scale
        self.unit_keys.setVisible(axis.setup.is_length)
        for field in (self.target, self.distance):
            if field.unit not in ("", scale.unit):
                field.clear()  # The same digits would now mean another distance.
            field.set_unit(scale.unit)
        kind = axis.device.kind
        cautions = ("" if kind.can_stop else kind.stop_advice, axis.state.warning, overrun_warning(axis))
        self._caution.show_warnings("\n".join(filter(None, cautions)))
        self._notes.setText(summary(axis))

    def _home(self) -> object:
        if self._axis.has_home_switch:
            return self._machine.start(homing.home(self._axis))
        return say_where_it_stands(self, self._machine, self._axis)

    def _go(self) -> object:
        self.speed.take()
        return self._machine.start(work_zeros.go_to(self._axis, self.target.value()))

    def _move(self) -> object:
        self.speed.take()
        return self._machine.start(moves.move_by_hand(self._axis, self.distance.value()))

    async def _switch_enabled(self) -> None:
        enable = not self._is_enabled
        question = None if enable else confirmations.of_disabling(self._axis)
        if question is None or await put(self, question):
            await self._machine.start(actions.set_enabled(self._axis, enable))

    async def _save_position(self) -> None:
        await make_savable(self, self._machine, [self._axis])
        text = f"A name for {self._axis.readout.text(self._axis.state.position_steps)}:"
        save = partial(saved_positions.save_here, [self._axis])
        await ask_name(self, "Save this position", text, save)
