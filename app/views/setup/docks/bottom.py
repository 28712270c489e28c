"""The bottom area: traces, console, events and the simulated machine, as tabs."""

from PySide6.QtGui import QCursor
from PySide6.QtWidgets import QTabWidget

from ....machine.axis import Axis
from ....machine.device import Device
from ....machine.machine import Machine
from ....models.events import EventList
from ....models.traces import Traces
from ...widgets.buttons import note_click
from ...widgets.controls import describe
from .console import ConsolePanel
from .simulated_machine import SimulatedMachinePanel
from .toned_items import LogView
from .traces import TracePanel

_UNLIMITED_PX = 16_777_215


class BottomPanel(QTabWidget):
    def __init__(self, machine: Machine, traces: Traces, events: EventList) -> None:
        super().__init__()
        self._machine = machine
        self._is_foldable = self._is_folded = False
        self.traces, self.console = TracePanel(machine, traces), ConsolePanel(machine)
        self.bench = SimulatedMachinePanel()
        self.events = LogView(events, "Events", ["00:00:00.000", "Warning"])
        describe(self, "Traces and messages", "")
        for widget, title, tip in (
            (self.traces, "Traces", "Position and speed against time"),
            (self.console, "Console", "The selected device's traffic, and raw commands"),
            (self.events, "Events", "Moves, limits, faults and uploads"),
            (self.bench, "Simulator", "The switches and lamps of the simulated machine"),
        ):
            self.setTabToolTip(self.addTab(widget, title), tip)
        self.tabBarClicked.connect(self._take_click)
        machine.events.structure_changed.subscribe(self._adapt)
        machine.events.setup_changed.subscribe(lambda _what: self._adapt())
        self._adapt()

    def follow(self, selection: Device | Axis | None) -> None:
        device = selection.device if isinstance(selection, Axis) else selection
        self.console.show_device(device)
        self.bench.device, self.traces.followed = device, selection

    def set_foldable(self, is_foldable: bool) -> None:
        """Folded, it shows only its tabs. A click on one opens it, and a second click closes it."""
        if is_foldable != self._is_foldable:
            self._is_foldable = is_foldable
            self.fold(is_foldable)

    def fold(self, is_folded: bool) -> None:
        self._is_folded = is_folded
        tabs_px = self.tabBar().sizeHint().height()
        self.setMinimumHeight(tabs_px if is_folded else 0)
        self.setMaximumHeight(tabs_px if is_folded else _UNLIMITED_PX)

    def _take_click(self, index: int) -> None:
        if self._is_foldable:
            note_click(self.tabBar(), QCursor.pos())
            self.fold(not self._is_folded and index == self.currentIndex())

    def _adapt(self) -> None:
        machine = self._machine
        self.setTabVisible(self.indexOf(self.console), not machine.operator_mode)
        self.setTabVisible(self.indexOf(self.bench), any(device.is_simulated for device in machine.devices))
