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
        self.widgets: dict[Control, QWidget] = {}
        self._device: Device | None = None
        self._simulator: Simulator | None = None
        self._width_px = 0
        self._grid = QGridLayout()
        self._grid.setHorizontalSpacing(2 * GRID_PX)
        self._grid.setVerticalSpacing(GRID_PX // 2)
        self._hint = label("Select a simulated device or axis to work its switches.", "caption")
        self.setLayout(
            column(
                scrolling(holder(column(self._hint, row(self._grid, STRETCH), STRETCH, margin_px=GRID_PX)))
            )
        )

    def show_device(self, device: Device | None) -> None:
        self._device = device

    def refresh(self) -> None:
        simulator = self._device.simulator if self._device else None
        if (simulator, self.width()) != (self._simulator, self._width_px):
            self._simulator, self._width_px = simulator, self.width()
            self._build(simulator)
        if simulator:
            with simulator.lock:
                simulator.sync()
                states = {control: control.get() for control in self.widgets}
            for control, widget in self.widgets.items():
                if isinstance(widget, QCheckBox):
                    widget.setChecked(states[control])
                elif isinstance(widget, Notice):
                    is_on = states[control]
                    widget.show_state(
                        control.label, "good" if is_on else "caption", "dot" if is_on else "circle"
                    )

    def _build(self, simulator: Simulator | None) -> None:
        clear_layout(self._grid)
        self.widgets = {}
        self._hint.setVisible(simulator is None)
        if simulator is None:
            return
        controls, line = simulator.controls(), 0
        self.widgets = {control: _widget_for(simulator, control) for control in controls}
        widest_px = max((self.fontMetrics().horizontalAdvance(each.label) for each in controls), default=0)
        per_line = max((self.width() - _GROUP_PX) // (widest_px + 5 * GRID_PX), 1)
        for group in dict.fromkeys(control.group for control in controls):
            members = [control for control in controls if control.group == group]
            self._grid.addWidget(label(group, "caption"), line, 0)
            for place, control in enumerate(members):
                self._grid.addWidget(self.widgets[control], line + place // per_line, 1 + place % per_line)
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
