"""The state machine, extended to places. A saved position is the same step of the shaft whatever is changed,
and a referenced axis is never sent past its soft limits.

Simulated shafts count in the step mode in force, so this one keeps its own record of them in full steps.
"""

import sys
import tempfile
from fractions import Fraction
from pathlib import Path

from hypothesis import strategies as st
from hypothesis.stateful import initialize, rule

from stepdeck.base.errors import InputError, StepdeckError
from stepdeck.devices.state import Outcome
from stepdeck.machine.motion import homing, moves
from stepdeck.machine.position import saved_positions, work_zeros
from stepdeck.machine.position.referencing import set_machine_position
from stepdeck.machine.workspace import setup_edits
from tests.scenarios.interleaving import INDEX, STEPS, THEN, WAY, Interleaving

CHANGES = [
    {"unit": "mm"},
    {"unit": "in"},
    {"unit": "deg"},
    {"unit": "steps"},
    {"reversed": True},
    {"reversed": False},
    {"pitch": 3.0},
    {"gear_ratio": 7.0},
    {"backlash": 0},
]
_STEP_MODES = {"s100smc": "step_mode", "casa": "step_mode"}
_HOME_OFFSET_STEPS, _SOFT_STEPS = 40, (0, 600)


class Place:
    """One axis's shaft in full steps, and the places on it as this test has recorded them."""

    def __init__(self, microsteps):
        self.microsteps = microsteps
        self.full_steps, self.counted = Fraction(0), 0
        self.home = None
        """Where the shaft is at machine position 0."""
        self.limits = [Fraction(each) / microsteps for each in _SOFT_STEPS]
        self.saved = {}
        self.zero = None
        self.last = None
        """Where it was when last seen referenced."""


class Places(Interleaving):
    def __init__(self):
        super().__init__()
        self.places = {}
        self.folder = tempfile.TemporaryDirectory()

    @initialize(data=st.data())
    def build(self, data):
        """Every run has places to lose, whichever rules it then draws."""
        super().build(data)
        for index in range(len(self.axes)):
            self.save_or_zero(index, 101, "A", zero=False)
            self.save_or_zero(index, 333, "A", zero=True)
            self.rescale(index, data.draw(st.sampled_from(CHANGES)), connected=True)

    def prepare(self, axis):
        self.places[self.label(axis)] = Place(axis.microsteps)
        self.shop.set_up(
            axis,
            homing="minus",
            home_offset=_HOME_OFFSET_STEPS,
            home_search=4000,
            soft_limits=True,
            soft_min=_SOFT_STEPS[0],
            soft_max=_SOFT_STEPS[1],
            backlash=6,
            remember_position=True,
        )

    def axes_on(self, device):
        return super().axes_on(device)[:1]

    def run_a_program_or_a_raw_command(self, then):
        """No rule here: the raw console may pass a soft limit."""

    def place(self, axis):
        place, counted = self.places[self.label(axis)], self.shop.shaft(axis).position_steps
        place.full_steps += (counted - place.counted) / place.microsteps
        place.counted = counted
        return place

    def watch(self):
        super().watch()
        for axis in self.axes:
            place = self.place(axis)
            if not (axis.is_referenced and place.home is not None) or axis.stage.startswith(("Hom", "Wait")):
                place.last = None
                continue
            at = place.full_steps - place.home
            before = at if place.last is None else place.last
            low, high = min(place.limits[0] - 1, before), max(place.limits[1] + 1, before)
            assert low <= at <= high, f"{self.label(axis)} was sent past a soft limit"
            place.last = at

    def settled(self, index):
        """An axis at rest, connected and without a fault."""
        self.come_to_rest()
        self.go_on(1.5)
        self.shop.run(self.machine.connect_all(), each_step=self.watch)
        self.shop.run(self.machine.alarms.acknowledge(), each_step=self.watch)
        return self.axis(index)

    def finish(self, request, may_turn):
        """Its result, or None if it was refused or failed."""
        if task := self.request(lambda: request, may_turn, None):
            self.shop.run_until(task.done, each_step=self.watch)
            return None if task.exception() else task.result() or True
        return None

    def referenced(self, index):
        axis = self.settled(index)
        place = self.place(axis)
        if not axis.is_referenced or place.home is None:
            self.machine.set_operator_mode(False)
            if axis.has_home_switch:
                done = self.finish(homing.home(axis), [axis])
            else:  # as a technician would, by a scale on the machine
                at = self.place(axis).full_steps - (place.home or 0)
                done = self.finish(set_machine_position(axis, axis.scale.to_units(at * axis.microsteps)), [])
            if not done:
                return None
            if place.home is None:
                place.home = self.place(axis).full_steps if axis.has_home_switch else 0
        return axis

    def assert_at(self, axis, full_steps, what):
        # Homing repeats to a step, and a coarser step mode cannot reach the steps between.
        assert abs(self.place(axis).full_steps - full_steps) <= Fraction(3, 2) / axis.microsteps, (
            f"{what} has moved"
        )
        self.counts[f"{what} found"] += 1

    def assert_within_limits(self, axis, name, full_steps):
        """A place that has slipped beyond the limits is refused, and so would never be found wrong."""
        place = self.place(axis)
        if place.limits[0] + 10 < full_steps - place.home < place.limits[1] - 10:
            try:
                self.machine.gate.require(saved_positions.go_to([axis], name).needs)
            except StepdeckError as error:
                assert not isinstance(error, InputError), f"a saved position or a limit has moved: {error}"  # noqa: PT017

    @rule(
        index=INDEX, steps=st.sampled_from([0, 101, 333, 600]), name=st.sampled_from("AB"), zero=st.booleans()
    )
    def save_or_zero(self, index, steps, name, zero):
        if axis := self.referenced(index):
            self.finish(moves.move_by(axis, axis.scale.to_units(steps)), [axis])
            if axis.is_referenced and zero:
                work_zeros.show_inc(axis, False)
                assert self.finish(work_zeros.preset(axis, 0), [])
                self.place(axis).zero = self.place(axis).full_steps
            elif axis.is_referenced:
                saved_positions.save_here([axis], name)
                self.place(axis).saved[name] = self.place(axis).full_steps

    @rule(index=INDEX)
    def visit_every_place(self, index):
        if not (axis := self.referenced(index)):
            return
        for name, full_steps in self.place(axis).saved.items():
            self.assert_within_limits(axis, name, full_steps)
            result = self.finish(saved_positions.go_to([axis], name), [axis])
            if result and result[axis].outcome is Outcome.ARRIVED:
                self.assert_at(axis, full_steps, "a saved position")
        work_zeros.show_inc(axis, False)
        if (zero := self.place(axis).zero) is not None and axis.count_state.passing_zero is None:
            result = self.finish(work_zeros.go_to(axis, 0), [axis])
            if result and result.outcome is Outcome.ARRIVED:
                self.assert_at(axis, zero, "the work zero")

    @rule(index=INDEX, value=st.sampled_from([0, 5]), half=st.booleans(), then=THEN)
    def use_inc(self, index, value, half, then):
        axis = self.axis(index)
        if not axis.is_busy:
            work_zeros.show_inc(axis, True)
            self.finish(
                work_zeros.halve(axis) if half else work_zeros.preset(axis, value),
                [],
            )

    @rule(index=INDEX, steps=STEPS, way=WAY, then=THEN)
    def go_far_by_the_read_out(self, index, steps, way, then):
        if axis := self.referenced(index):
            shown = axis.readout.value(axis.state.position_steps + steps * 2 * way)
            self.request(lambda: work_zeros.go_to(axis, shown), [axis], then)

    @rule(unit=st.sampled_from(["mm", "in", "fraction"]))
    def show_another_unit(self, unit):
        self.machine.set_display_unit(unit)

    @rule(index=INDEX, changes=st.sampled_from(CHANGES), connected=st.booleans())
    def rescale(self, index, changes, connected):
        axis = self.for_set_up(index, connected)
        setup_edits.change_axis(axis, changes)
        self.counts["rescaled"] += 1

    @rule(index=INDEX, mode=st.sampled_from(["half", "full"]), connected=st.booleans())
    def change_the_step_mode(self, index, mode, connected):
        axis = self.for_set_up(index, connected)
        if name := _STEP_MODES.get(axis.device.kind.key):
            place, shaft = self.place(axis), self.shop.shaft(axis)
            assert self.finish(setup_edits.configure(axis, {name: mode}), [])
            factor = Fraction(2 if mode == "half" else 1) / place.microsteps
            shaft.travel = tuple(
                round(shaft.position_steps + (end - shaft.position_steps) * factor) for end in shaft.travel
            )
            place.microsteps *= factor
            self.counts["step modes changed"] += factor != 1

    def for_set_up(self, index, connected):
        self.come_to_rest()
        self.machine.set_operator_mode(False)
        if not connected:
            self.shop.run(self.machine.disconnect_all(), each_step=self.watch)
        return self.axis(index)

    @rule(connect=st.booleans(), cleanly=st.sampled_from([True, True, False]))
    def save_and_start_again(self, connect, cleanly):
        self.come_to_rest()
        self.go_on(0.3)
        path = Path(self.folder.name, "Machine.toml")
        self.machine.set_operator_mode(False)
        self.shop.run(self.machine.workspace.save_as(path))
        self.machine.workspace.file = None
        self.shop.restart(connect=False, cleanly=cleanly)
        self.shop.run(self.machine.workspace.open(path))
        self.disabled.clear()
        if connect:
            self.shop.run(self.machine.connect_all())
            self.counts["remembered"] += sum(axis.is_referenced for axis in self.axes)

    def teardown(self):
        try:
            if self.shop and not any(sys.exc_info()):
                for index in range(len(self.axes)):
                    self.visit_every_place(index)
        finally:
            super().teardown()
            self.folder.cleanup()
