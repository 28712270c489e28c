"""The simulated machine behind the selected device: its switches, buttons and lamps."""

from functools import partial

from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from ....devices.simulation.simulator import Control, Simulator
from ....machine.device import Device
from ...widgets.controls import (
    STRETCH,
    Notice,
    button,
    checkbox,
    clear_layout,
    column,
    describe,
    holder,
    label,
    row,
    scrolling,
)
from ...widgets.theme import GRID_PX

_GROUP_PX = 14 * GRID_PX


class SimulatedMachinePanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._widgets: dict[Control, QWidget] = {}
        self.device: Device | None = None
        self._simulator: Simulator | None = None
        self._width_px = 0
        self._grid = QGridLayout()
        self._grid.setHorizontalSpacing(2 * GRID_PX)
        self._grid.setVerticalSpacing(GRID_PX // 2)
        self._hint = label("Select a simulated device or axis to work its switches.", "caption")
        sheet = column(self._hint, row(self._grid, STRETCH), STRETCH, margin_px=GRID_PX)
        self.setLayout(column(scrolling(holder(sheet))))

    def refresh(self) -> None:
        simulator = self.device.simulator if self.device else None
        if (simulator, self.width()) != (self._simulator, self._width_px):
            self._simulator, self._width_px = simulator, self.width()
            self._build(simulator)
        if simulator:
            with simulator.lock:
                simulator.sync()
                states = {control: control.get() for control in self._widgets}
            for control, is_on in states.items():
                widget = self._widgets[control]
                if isinstance(widget, QCheckBox):
                    widget.setChecked(is_on)
                elif isinstance(widget, Notice):
                    tone, icon = ("good", "dot") if is_on else ("caption", "circle")
                    widget.show_state(control.label, tone, icon)

    def _build(self, simulator: Simulator | None) -> None:
        clear_layout(self._grid)
        self._widgets = {}
        self._hint.setVisible(simulator is None)
        if simulator is None:
            return
        controls, line = simulator.controls(), 0
        self._widgets = {control: _widget_for(simulator, control) for control in controls}
        widest_px = max((self.fontMetrics().horizontalAdvance(each.label) for each in controls), default=0)
        per_line = max((self.width() - _GROUP_PX) // (widest_px + 5 * GRID_PX), 1)
        for group in dict.fromkeys(control.group for control in controls):
            members = [control for control in controls if control.group == group]
            self._grid.addWidget(label(group, "caption"), line, 0)
            for place, control in enumerate(members):
                self._grid.addWidget(self._widgets[control], line + place // per_line, 1 + place % per_line)
            line += (len(members) - 1) // per_line + 1


def _widget_for(simulator: Simulator, control: Control) -> QWidget:
    def work(on: bool) -> None:
        simulator.operate(partial(control.set, on))

    widget: QWidget
    if control.kind == "switch":
        widget = box = checkbox(control.label, "")
        box.clicked.connect(work)
    elif control.kind == "button":
        widget = pressed = button(control.label, "")
        pressed.pressed.connect(partial(work, True))
        pressed.released.connect(partial(work, False))
    else:
        widget = Notice(wrap=False)
    return describe(widget, f"{control.group}: {control.label}", f"A {control.kind} on the simulated machine")
