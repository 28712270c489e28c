"""An axis's own speed, as the technician sets it."""

from ....base.errors import InputError
from ....base.numbers import plain
from ....machine.axis import Axis
from ...widgets.number_field import NumberField
from ...widgets.tasks import run_reporting


class SpeedField(NumberField):
    def __init__(self, axis: Axis) -> None:
        super().__init__("Speed", "The usual speed of moves, jogs and jobs, from the next move on")
        self._axis = axis
        self._shown: object = None
        self.editingFinished.connect(lambda: run_reporting(self.take))

    def refresh(self) -> None:
        axis, readout = self._axis, self._axis.readout
        if (now := (axis.setup, readout, axis.config.settings, axis.device.config.settings)) == self._shown:
            return
        self._shown = now
        if self.unit not in ("", f"{readout.unit}/s"):
            self.setModified(False)
        self.set_unit(f"{readout.unit}/s")
        self.show_value(
            plain(readout.shown_distance(axis.setup.speed), 4)
            if axis.setup.speed
            else readout.scale.speed_digits(axis.speed_steps_s())
        )

    def take(self) -> None:
        if not self.isModified():
            return
        try:
            self._axis.set_speed(self._axis.readout.distance(self.value()))
        except InputError:
            self.mark_invalid(True)
            raise
        self.setModified(False)
