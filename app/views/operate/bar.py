"""The top of the Operate screen: the state line, and the ways out of it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from PySide6.QtWidgets import QMenu, QWidget

from ...machine.machine import Machine
from ...machine.motion import homing
from ...machine.workspace import operate_screen
from ...models.plain import caption
from ...session.zeroing import with_home_switch
from ..setup.axis.zero_keys import fill_work_zeros
from ..shell.job_commands import JobCommands
from ..widgets.controls import holder, row
from ..widgets.menus import add_action, fill_on_show, set_action_unavailable
from ..widgets.position_dialog import say_where_it_stands
from ..widgets.theme import FINGER_PX, GAP_PX
from .keys import Key, key_grid, menu_key
from .state_line import StateLine


class WindowCommands(NamedTuple):
    set_up: Callable[[], object]
    show_bench: Callable[[], object]
    switch_full_screen: Callable[[], object]
    choose_what_is_shown: Callable[[], object]
    undo: Callable[[], object]


class OperateBar(QWidget):
    def __init__(
        self, machine: Machine, state: StateLine, jobs: JobCommands, commands: WindowCommands
    ) -> None:
        super().__init__()
        self.state, self._machine, self._jobs, self._commands = state, machine, jobs, commands
        keys = key_grid(2, 2)
        keys.addWidget(Key("Set-up", "The technician's screen (Ctrl+M)", commands.set_up), 0, 0, 1, 2)
        tip = "The devices, traces, lamps and events, with the set-up still locked"
        keys.addWidget(Key("", tip, commands.show_bench, name="Traces and lamps", icon="chart"), 1, 0)
        keys.addWidget(menu_key("", "Zeros, undo, full screen", self._fill, name="More", icon="menu"), 1, 1)
        side = holder(keys)
        side.setFixedWidth(2 * FINGER_PX + GAP_PX)
        self.setLayout(row(state, side, grow={state: 1}))

    def _fill(self, menu: QMenu) -> None:
        machine, workspace, commands = self._machine, self._machine.workspace, self._commands
        text = caption(f"Undo: {workspace.undo_text()}".removesuffix(": "))
        undo = add_action(menu, text, "Take back the last change. Nothing moves.", commands.undo)
        set_action_unavailable(undo, workspace.undo_obstacle())
        fill_on_show(menu.addMenu("Work zeros"), lambda zeros: fill_work_zeros(zeros, self, machine))
        request = homing.home_all(with_home_switch(operate_screen.shown_axes(machine)))
        tip = "All that have read-outs here, whether the job needs them or not"
        home = add_action(menu, "Home every axis", tip, partial(machine.start, request))
        set_action_unavailable(home, machine.obstacle(request))
        if switchless := [axis for axis in operate_screen.shown_axes(machine) if not axis.has_home_switch]:
            telling = menu.addMenu("Say where it stands")
            for axis in switchless:
                ask = partial(say_where_it_stands, self, machine, axis)
                add_action(telling, caption(f"{axis.name}…"), "It has no home switch. Nothing moves.", ask)
        fill_on_show(menu.addMenu("Job"), self._jobs.fill_menu)
        menu.addSeparator()
        text = "Leave full screen" if self.window().isFullScreen() else "Full screen"
        add_action(menu, f"{text}\tF11", "Use the whole screen, or a window", commands.switch_full_screen)
        add_action(menu, "What Operate shows…", "Which axes, outputs and jobs", commands.choose_what_is_shown)
