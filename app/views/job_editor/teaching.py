"""Under the rows while they are taught: where the job's axes are, jog keys for one of them, and Add."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QPushButton, QSizePolicy, QWidget

from ...base.errors import DeviceError, InputError
from ...base.numbers import plain
from ...jobs.editing.cell_text import bare_unit
from ...jobs.editing.draft_changes import place_now
from ...jobs.running import job_coordinates
from ...machine.axis import Axis
from ...machine.axis_status import reference_of
from ...machine.motion import moves
from ...models.job_editor.document import JobDocument
from ...models.jogging import JogControl
from ...models.plain import caption
from ..setup.axis.jog_pad import JogPad
from ..widgets.controls import button, clear_layout, column, describe
from ..widgets.theme import GAP_PX
from .controls import bar, tool


class Teaching(QWidget):
    def __init__(self, document: JobDocument, jog: JogControl, add: Callable[[], object]) -> None:
        super().__init__()
        self._document, self._jog = document, jog
        self._readouts: dict[Axis, QPushButton] = {}
        self._pad: JogPad | None = None
        self._axes_bar, self._pad_place = bar(), column()
        tip = "Add a row where the axes are now (Ctrl+T)"
        adding = tool("Add this place", tip, add, "pin", titled=True, role="primary")
        top = bar(self._axes_bar, adding, grow=self._axes_bar)
        self.setLayout(column(top, self._pad_place, gap_px=GAP_PX))

    def refresh(self) -> None:
        machine, draft = self._document.machine, self._document.draft
        axes = [axis for name in draft.axes if (axis := job_coordinates.find_axis(machine, name))]
        if list(dict.fromkeys(axes)) != list(self._readouts):
            self._offer(axes)
        for axis, readout in self._readouts.items():
            try:
                unit = bare_unit(draft.unit, axis.name, machine)
                place = f"{plain(place_now(draft, axis), 4 if unit == 'in' else 3)} {unit}"
            except (DeviceError, InputError):
                place = "not known" if axis.is_referenced else reference_of(axis).text
            speed = f", at {moves.hand_speed_text(axis)}" if axis.hand_speed else ""
            readout.setText(f"{caption(axis.name)}{speed}\n{place}")
        if self._pad:
            self._pad.refresh()

    def _offer(self, axes: list[Axis]) -> None:
        clear_layout(self._axes_bar)
        clear_layout(self._pad_place)
        self._readouts, self._pad = {}, None
        for axis in dict.fromkeys(axes):
            readout = self._readouts[axis] = button("", "", partial(self._choose, axis))
            describe(readout, f"Jog {axis.name}", f"Give the jog keys to {axis.name}")
            readout.setCheckable(True)
            readout.setAutoExclusive(True)
            readout.setProperty("lines", 2)
            readout.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            self._axes_bar.addWidget(readout)
        if axes:
            self._choose(axes[0])

    def _choose(self, axis: Axis) -> None:
        self._readouts[axis].setChecked(True)
        clear_layout(self._pad_place)
        self._pad = JogPad(self._document.machine, axis, self._jog)
        self._pad_place.addWidget(self._pad)
        self._pad.refresh()
