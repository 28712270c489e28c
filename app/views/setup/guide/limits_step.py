"""The guide's last step: soft limits, taught by jogging to the ends."""

from fractions import Fraction
from functools import partial

from PySide6.QtWidgets import QGridLayout

from ....base.errors import InputError
from ....base.numbers import plain
from ....machine.commissioning.setup_checklist import SetupStep, require_teachable
from ....machine.position import units
from ....machine.workspace import setup_edits
from ...widgets.controls import Notice, button, label, set_unavailable
from ...widgets.number_field import NumberField
from ...widgets.tasks import run_reporting
from .step_page import StepPage

_ENDS = {"soft_min": "Lowest", "soft_max": "Highest"}


class LimitsStep(StepPage):
    def build(self) -> None:
        self._shown: object = None
        self._exact: dict[str, tuple[str, Fraction]] = {}
        """Each end has its digits as they were shown, and the position that they stand for."""
        self.fields, grid = {}, QGridLayout()
        for line, (end, word) in enumerate(_ENDS.items()):
            tip = "A machine position, counted from home"
            field = self.fields[end] = NumberField(f"{word} position", tip)
            field.returnPressed.connect(lambda: run_reporting(self._apply))
            tip = "Take the place where the axis stands. Nothing moves."
            mark = button(f"{word} is here", tip, partial(self._mark, end), icon="pin")
            for place, widget in enumerate((mark, label("or type it", "caption"), field)):
                grid.addWidget(widget, line, place)
        grid.setColumnStretch(3, 1)
        self._caution = Notice()
        self._clear = button("Teach afresh", "Switch the limits off, to jog beyond them", self._switch_off)
        without = button("No limits", "Leave this axis without soft limits", self._do_without)
        use = button("Use these limits", "Refuse moves beyond them", self._apply, "primary")
        self.lay_out([grid, self._caution], [self._clear, without, use])

    @property
    def is_draft(self) -> bool:
        return not self.axis.setup.soft_limits and any(field.text() for field in self.fields.values())

    def refresh(self) -> None:
        axis, setup = self.axis, self.axis.setup
        # A mark is void once the count that it was taken from means another place.
        grounds = axis.machine_readout, axis.is_referenced, setup.soft_limits, setup.soft_min, setup.soft_max
        if grounds != self._shown:
            self._shown, self._exact = grounds, {}
            for end, field in self.fields.items():
                field.set_unit(axis.machine_readout.unit)
                field.clear()
                if setup.soft_limits:
                    self._put(end, units.exact(getattr(setup, end)))
        self.instruction.setText(
            "Jog to each end, a little short of any switch or stop, and mark it."
            if axis.is_referenced
            else "Limits count from home, so do Homing first."
        )
        self.show_overrun(self._caution)
        set_unavailable(self._clear, "" if setup.soft_limits else "No limits are in force.")

    def _put(self, end: str, position: Fraction) -> None:
        digits = plain(self.axis.machine_readout.shown_distance(position), 4)
        self._exact[end] = digits, position
        self.fields[end].setText(digits)

    def _position(self, end: str) -> Fraction:
        field = self.fields[end]
        digits, position = self._exact.get(end, (None, Fraction(0)))
        return position if field.text() == digits else self.axis.machine_readout.distance(field.value())

    def _mark(self, end: str) -> None:
        require_teachable(self.axis)
        self.refresh()
        self._put(end, self.axis.position)
        if all(field.text() for field in self.fields.values()):
            self._apply()

    def _apply(self) -> None:
        self.refresh()
        lowest, highest = map(self._position, _ENDS)
        if lowest >= highest:
            raise InputError("The lowest position must be below the highest.", "Mark or type one again.")
        ends = {"soft_min": units.stored(lowest), "soft_max": units.stored(highest)}
        setup_edits.change_axis(self.axis, ends | {"soft_limits": True})
        self.finish()

    def _switch_off(self) -> None:
        setup_edits.change_axis(self.axis, {"soft_limits": False})

    def _do_without(self) -> None:
        self._switch_off()
        for field in self.fields.values():
            field.clear()
        self.finish(SetupStep.LIMITS)
