"""The steps of the set-up guide, up to homing, and its summary."""

import contextlib
from functools import partial

from PySide6.QtWidgets import QFormLayout, QLineEdit

from ....base.errors import InputError
from ....devices.settings import changed
from ....machine.commissioning import guided_steps
from ....machine.commissioning.setup_checklist import SetupStep
from ....machine.motion import homing
from ....machine.position import referencing, units
from ...widgets.controls import STRETCH, Notice, button, label, restyle, row, set_unavailable
from ...widgets.position_dialog import say_where_it_stands
from ...widgets.tasks import run_reporting
from ...widgets.theme import GRID_PX
from ..axis import setup_fields
from . import guided_check
from .step_page import FormStep, StepPage

_OFFSET_TURNS = 0.2
_NO_TURN = (
    "If it hummed, two motor wires are probably swapped, or the step mode does not suit the motor. "
    "If it was silent, check its power. Full check tries the controller's other settings."
)


class MotorStep(StepPage):
    """Where the technician sees which way it went, this settles the direction too."""

    def build(self) -> None:
        self._turned_with_sign = 0
        tip = "A small, slow move"
        self.turn = button("Turn the motor", tip, self._turn, "primary", icon="play", moves=True)
        check = partial(guided_check.run, self, self.axis)
        full = button("Full check…", guided_check.TIP, check)
        self.advice = Notice()
        self.advice.show_state(_NO_TURN, "warning")
        self.advice.hide()
        both = SetupStep.MOTOR, SetupStep.DIRECTION
        self._answers = (
            button("It went towards plus", "The direction is right", partial(self.finish, *both)),
            button("It went the other way", "Swap plus and minus", partial(self.reverse, *both)),
            button("It turned", "The direction is settled later", partial(self.finish, SetupStep.MOTOR)),
            button("It did not turn", "What to look at", self.advice.show),
        )
        self.lay_out([row(self.turn, full, STRETCH), self.advice], self._answers)

    def refresh(self) -> None:
        axis, kind = self.axis, self.axis.device.kind
        has_turned = self._turned_with_sign == axis.scale.sign
        advice = "" if kind.can_stop else kind.stop_advice
        ready = f"Switch the motor power on, and see that {axis.name} is free to move. {advice}"
        self.instruction.setText("It was sent towards plus. What did it do?" if has_turned else ready)
        set_unavailable(self.turn, self.machine.obstacle(guided_steps.trial_move_needs(axis)))
        for each in self._answers:
            set_unavailable(each, "" if has_turned else "Turn the motor first.")

    async def _turn(self) -> None:
        self._turned_with_sign = 0
        self.advice.hide()
        await self.machine.start(guided_steps.perform(self.axis, guided_steps.direction_check(self.axis)))
        self._turned_with_sign = self.axis.scale.sign


class UnitsStep(FormStep):
    def build(self) -> None:
        self.make_grid("name", "unit", "pitch", "pitch_unit", "steps_per_turn", "gear_ratio", "rotary")
        for each in self.grid.findChildren(QLineEdit):
            each.returnPressed.connect(lambda: run_reporting(self._apply))
        self.instruction.setText("Name the axis, and say how far one turn of the motor takes it.")
        self.lay_out([self.grid], [button("Next", "Use these. Nothing moves.", self._apply, "primary")])

    def suggestions(self) -> dict[str, object]:
        return {} if self.axis.setup.name or self.axis.setup.unit != "steps" else {"unit": "mm"}

    def enter(self) -> None:
        self.grid.editors["name"].setProperty("placeholderText", self.axis.name)
        self.grid.editors["name"].setFocus()

    def review(self) -> None:
        with contextlib.suppress(InputError):  # Next says what is wrong
            draft = changed(self.axis.setup, self.grid.changes())
            self.grid.show_notes(setup_fields.explain(self.axis, self.grid, draft))

    def _apply(self) -> None:
        changes = self.grid.changes()
        self.apply(changes | {"name": changes.get("name") or self.axis.name})
        self.finish()


class DirectionStep(StepPage):
    def build(self) -> None:
        question = "Jog towards plus with the keys above. Does it go the way that you call plus?"
        self.instruction.setText(question)
        keep = partial(self.finish, SetupStep.DIRECTION)
        swap = partial(self.reverse, SetupStep.DIRECTION)
        answers = (
            button("Swap plus and minus", "Reverse the direction", swap, icon="swap"),
            button("Plus is right", "Keep the direction", keep, "primary"),
        )
        self.lay_out([], answers)


class HomeStep(FormStep):
    def build(self) -> None:
        switch = ["home_switch"] if self.axis.device.kind.seeks else []
        self.make_grid("home_offset", "home_search", *switch, "remember_position")
        tip = "Run to the home switch now, and from now on home this way"
        self._homes = [
            button(f"Home towards {way}", tip, partial(self._home, way), "primary", icon=icon, moves=True)
            for way, icon in (("minus", "arrow-left"), ("plus", "arrow-right"))
        ]
        tip = "Without a switch, you say where it stands. Nothing moves."
        can_home = self.axis.device.kind.can_stop
        self.instruction.setText(
            "At which end is the home switch? The axis runs there."
            if can_home
            else "This controller cannot be homed from the PC. Move the axis to a place that you can measure."
        )
        self._no_switch = button("No switch…", tip, self._reference)
        self.lay_out([row(*self._homes, STRETCH), self.grid], [self._no_switch])
        for each in self._homes:
            each.setVisible(can_home)

    def suggestions(self) -> dict[str, object]:
        """Home a little clear of the switch, so that it can be a soft limit too."""
        axis, setup = self.axis, self.axis.setup
        if axis.has_home_switch or setup.home_offset:
            return {}
        steps = round(setup.steps_per_turn * axis.microsteps * _OFFSET_TURNS)
        return {"home_offset": units.stored(abs(axis.scale.to_units(steps)))}

    def refresh(self) -> None:
        super().refresh()
        for each in self._homes:
            set_unavailable(each, self.machine.obstacle(guided_steps.trial_move_needs(self.axis)))
        set_unavailable(self._no_switch, self.machine.obstacle(referencing.telling_needs(self.axis)))

    async def _home(self, way: str) -> None:
        self.apply(self.grid.changes() | {"homing": way})
        await self.machine.start(homing.home(self.axis))
        self.finish(SetupStep.HOME)

    async def _reference(self) -> None:
        kept = {name: value for name, value in self.grid.changes().items() if not name.startswith("home_")}
        self.apply(kept | {"homing": "off"})
        await say_where_it_stands(self, self.machine, self.axis)
        if self.axis.is_referenced:
            self.finish(SetupStep.HOME)


class Summary(StepPage):
    """It has no button to close the guide: the Move tab would put one that moves in its place."""

    def build(self) -> None:
        form = QFormLayout(horizontalSpacing=2 * GRID_PX, verticalSpacing=GRID_PX // 2)
        self._results = {step: Notice() for step in SetupStep}
        for step, result in self._results.items():
            form.addRow(label(step, "caption"), result)
        self._caution = Notice()
        self.lay_out([form, self._caution], [])

    def refresh(self) -> None:
        is_complete = not self.checklist.left
        self.instruction.setText(f"{self.axis.name} is set up." if is_complete else "Steps are left.")
        restyle(self.instruction, "role", "good" if is_complete else "warning")
        for step, notice in self._results.items():
            result = self.checklist.result(step)
            notice.show_state(result or "Still to do", "" if result else "warning")
        self.show_overrun(self._caution)
