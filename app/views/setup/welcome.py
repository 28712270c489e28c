"""What the centre shows while the workspace has no device."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from ...base.messages import Plain
from ..widgets.controls import STRETCH, button, card, column, holder, label, row, scrolling
from ..widgets.theme import GRID_PX

SAFETY_NOTICE = Plain.TEXT(
    cause="A PC is no emergency stop.",
    hint="Fit one that cuts the motor power, and keep it within reach. "
    "The drivers are checked against the makers' manuals and simulators, not against hardware: "
    "make your first moves small, with each axis's Guide.",
)
_Command = Callable[[], object]


class Welcome(QWidget):
    def __init__(self, add_device: _Command, open_demo: _Command, open_file: _Command) -> None:
        super().__init__()
        add = button("Add device", "Connect a controller to the panel", add_device, "primary", icon="plus")
        tip = "Five simulated controllers. No real machine moves."
        demo = button("Try the demo workshop", tip, open_demo, icon="play")
        tip = "Open a machine that has been set up before"
        opener = button("Open a workspace…", tip, open_file, icon="folder")
        for each in (add, demo, opener):
            each.setMinimumHeight(6 * GRID_PX)
        self.notice = label(str(SAFETY_NOTICE), "warning", wrap=True)
        intro = label("Add your controller, or look around first on simulated ones.", "caption", wrap=True)
        body = card(label("Welcome to Stepdeck", "title"), intro, row(add, demo, opener), self.notice)
        body.setMaximumWidth(76 * GRID_PX)
        middle = row(STRETCH, body, STRETCH, grow={body: 100})
        self.setLayout(column(scrolling(holder(column(STRETCH, middle, STRETCH, margin_px=GRID_PX)))))
