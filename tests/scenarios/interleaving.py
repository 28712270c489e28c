"""A state machine on the Machine: every kind of request, among stops, cancelling, faults and set-up changes.

It judges by the simulated shafts. A shaft is frozen unless a request that may turn it has been permitted
since the last stop that concerned it, and a frozen shaft must not make a step.
"""

import logging
import sys
from collections import Counter
from typing import ClassVar, NamedTuple

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from stepdeck.base.errors import StepdeckError
from stepdeck.base.log import log
from stepdeck.devices.state import Link
from stepdeck.machine import actions
from stepdeck.machine.casa_programs import Programs
from stepdeck.machine.commissioning import guided_steps
from stepdeck.machine.motion import homing, moves
from stepdeck.machine.workspace import setup_edits
from stepdeck.machine.workspace.config import MachineConfig
from tests.support.kinds import KEYS
from tests.support.shop import Shop, simulated

INDEX = st.integers(0, 59)
WAY = st.sampled_from([-1, 1])
STEPS = st.sampled_from([-400, -30, 2, 30, 400])
# Mostly nothing passes before the next rule, as when both come in one batch of events.
THEN = st.sampled_from([None, None, "turn", 1, 3, 12, 0.3, 2.0])
_BYTES_LAND_S = 0.06
_MOVING_ACTIONS = {"relative": 300, "go_to_mark": None, "leave": None, "next_coil": None}
_SIMULATORS = {"ssc1u": {"nodes": "1-2"}, "casa": {"example": True}}


class Asked(NamedTuple):
    task: object
    may_turn: list


class _Crashes(logging.Handler):
    def __init__(self):
        super().__init__()
        self.seen = []

    def emit(self, record):
        if record.exc_info:
            self.seen.append(record.getMessage())


class Interleaving(RuleBasedStateMachine):
    counts: ClassVar[Counter]
    keys = KEYS

    def __init__(self):
        super().__init__()
        self.shop = None
        self.asked = []
        self.frozen_at = {}
        """By device name and axis, the odometer of a shaft that must not turn."""
        self.winding_down = set()
        self.disabled = set()
        self.crashes = _Crashes()
        log.addHandler(self.crashes)

    @initialize(data=st.data())
    def build(self, data):
        keys = data.draw(st.lists(st.sampled_from(self.keys), min_size=2, max_size=3, unique=True))
        configs = [simulated(key, key, travel="-900:1500", **_SIMULATORS.get(key, {})) for key in keys]
        self.shop = Shop(config=MachineConfig(configs), connect=False)
        for device in self.machine.devices:
            for axis in self.axes_on(device):
                self.frozen_at[self.label(axis)] = 0
                self.prepare(axis)
            if data.draw(st.sampled_from([True, True, True, False])):
                self.shop.run(self.machine.connect(device))

    def prepare(self, axis):
        self.shop.set_up(axis, homing="minus", home_offset=40, home_search=4000)

    # What the rules share

    @property
    def machine(self):
        return self.shop.machine

    @property
    def axes(self):
        return [axis for device in self.machine.devices for axis in self.axes_on(device)]

    def axes_on(self, device):
        return [self.machine.axis_at(device, axis) for axis in device.simulator.shafts]

    def label(self, axis):
        return axis.device.name, axis.id

    def axis(self, index):
        return self.axes[index % len(self.axes)]

    def device(self, index):
        return self.machine.devices[index % len(self.machine.devices)]

    def ask(self, start, may_turn, then):
        """The task, unless it was refused."""
        try:
            task = start()
        except StepdeckError:
            task = None
            self.counts["refused"] += 1
        else:
            self.counts["permitted"] += 1
            self.asked.append(Asked(task, may_turn))
            for axis in may_turn:
                if self.label(axis) not in self.disabled:
                    self.frozen_at.pop(self.label(axis), None)
                    self.winding_down.discard(self.label(axis))
        self.go_on(then)
        return task

    def request(self, make, may_turn, then):
        return self.ask(lambda: self.machine.start(make()), may_turn, then)

    def go_on(self, then):
        """A float is seconds, and a whole number is so many steps of the links."""
        if isinstance(then, float):
            end_s = self.shop.now_s + then
            self.shop.run_until(lambda: self.shop.now_s >= end_s, each_step=self.watch)
        elif then:
            self.shop.turn()
            for _ in range(0 if then == "turn" else then):
                self.shop.step()
                self.watch()
        self.watch()

    def watch(self):
        for axis in self.axes:
            label, shaft = self.label(axis), self.shop.shaft(axis)
            if label in self.frozen_at:
                assert shaft.odometer_steps == self.frozen_at[label], f"{label} turned without leave"
            elif self.is_at_rest(axis) and (label in self.winding_down or not self.is_wanted(axis)):
                self.frozen_at[label] = shaft.odometer_steps

    def is_wanted(self, axis):
        return any(axis in each.may_turn and not each.task.done() for each in self.asked)

    def is_at_rest(self, axis):
        """A controller that has been given more may pause between two parts, or be yet to begin."""
        return not (self.shop.shaft(axis).moving or axis.state.moving)

    def expect_rest(self, axes):
        """Call just before a stop. What is on the wire already counts as started."""
        for device in {axis.device for axis in axes}:
            device.clock.sleep(_BYTES_LAND_S)
        for axis in axes:
            if self.label(axis) not in self.frozen_at:
                self.winding_down.add(self.label(axis))
                self.counts["stopped unstarted" if self.is_at_rest(axis) else "stopped moving"] += 1
        self.watch()

    # Requests

    @rule(index=INDEX, steps=STEPS, relative=st.booleans(), then=THEN)
    def move(self, index, steps, relative, then):
        axis = self.axis(index)
        amount = axis.scale.to_units(steps)
        self.request(lambda: (moves.move_by if relative else moves.move_to)(axis, amount), [axis], then)

    @rule(indexes=st.lists(INDEX, min_size=2, max_size=4), steps=STEPS, then=THEN)
    def move_together(self, indexes, steps, then):
        amounts = {axis: axis.scale.to_units(steps) for axis in map(self.axis, indexes)}
        self.request(lambda: moves.move_together(amounts, relative=True), list(amounts), then)

    @rule(index=INDEX, way=WAY, how=st.sampled_from([moves.jog, moves.run]), then=THEN)
    def jog_or_run(self, index, way, how, then):
        self.request(lambda: how(self.axis(index), way), [self.axis(index)], then)

    @rule(index=INDEX, then=THEN)
    def home(self, index, then):
        self.request(lambda: homing.home(self.axis(index)), [self.axis(index)], then)

    @rule(index=INDEX, then=THEN)
    def guided_check(self, index, then):
        axis = self.axis(index)
        self.request(lambda: guided_steps.perform(axis, guided_steps.checks_for(axis)[0]), [axis], then)

    @rule(index=INDEX, which=INDEX, then=THEN)
    def act(self, index, which, then):
        axis = self.axis(index)
        if offered := [each for each in axis.device.kind.actions if each.key in _MOVING_ACTIONS]:
            action = offered[which % len(offered)]
            self.request(lambda: actions.act(action, axis, _MOVING_ACTIONS[action.key]), [axis], then)

    @rule(then=THEN)
    def run_a_program_or_a_raw_command(self, then):
        for device in self.machine.devices:
            if device.kind.has_programs:
                programs = Programs(self.machine, device, None)
                self.ask(lambda programs=programs: programs.run(1), self.axes_on(device), then)
            elif device.kind.key == "genstepper":
                self.request(
                    lambda device=device: actions.send_raw(device, "X200S"), self.axes_on(device), then
                )

    @rule(index=INDEX, on=st.booleans(), then=THEN)
    def switch_an_output(self, index, on, then):
        device = self.device(index)
        if device.kind.outputs:
            number = device.kind.outputs[0]
            self.request(lambda: actions.set_output(self.machine.output_at(device, number), on), [], then)

    @rule(index=INDEX, enabled=st.booleans(), then=THEN)
    def enable(self, index, enabled, then):
        axis, label = self.axis(index), self.label(self.axis(index))

        def note(task):
            if not task.cancelled() and not task.exception():
                (self.disabled.discard if enabled else self.disabled.add)(label)
                self.counts["enabled" if enabled else "disabled"] += 1

        if task := self.request(lambda: actions.set_enabled(axis, enabled), [], None):
            task.add_done_callback(note)
        self.go_on(then)

    # Stops

    @rule(hard=st.booleans(), then=THEN)
    def stop_all(self, hard, then):
        self.expect_rest(self.axes)
        self.ask(lambda: self.machine.stop_all(hard=hard), [], then)

    @rule(index=INDEX, then=THEN)
    def stop_one(self, index, then):
        wanted = [axis for axis in self.axes if self.is_wanted(axis)] or self.axes
        axis = wanted[index % len(wanted)]
        self.expect_rest([axis])
        self.ask(lambda: self.machine.stop([axis]), [], then)

    @rule(index=INDEX, then=THEN)
    def cancel(self, index, then):
        if pending := [each for each in self.asked if each.may_turn and not each.task.done()]:
            task, axes = pending[index % len(pending)]
            self.expect_rest(axes)
            task.cancel()
            self.shop.turn()
            self.counts["cancelled"] += 1
        self.go_on(then)

    # Links and faults

    @rule(index=INDEX, then=THEN)
    def connect_or_disconnect(self, index, then):
        device = self.device(index)
        if device.snapshot.link is Link.OFFLINE:
            self.ask(lambda: self.shop.start(self.machine.connect(device)), [], then)
        else:
            self.expect_rest(self.axes_on(device))
            device.begin_closing()
            self.go_on(then)

    @rule(index=INDEX, then=THEN)
    def pull_or_mend_a_cable(self, index, then):
        simulator = self.device(index).simulator
        simulator.operate(lambda: setattr(simulator, "unplugged", not simulator.unplugged))
        self.go_on(then)

    @rule(then=THEN)
    def mend_and_acknowledge(self, then):
        for device in self.machine.devices:
            device.simulator.unplugged = False
            self.counts["faults"] += bool(device.snapshot.fault)
        self.go_on(1.5)
        self.ask(lambda: self.shop.start(self.machine.alarms.acknowledge()), [], then)

    # Set-up

    @rule(index=INDEX, changes=st.sampled_from([{"unit": "mm"}, {"unit": "steps"}, {"reversed": True}]))
    def change_the_set_up(self, index, changes):
        axis = self.axis(index)
        was_at_work = self.shop.shaft(axis).moving and axis.is_moving
        try:
            setup_edits.change_axis(axis, changes)
        except StepdeckError:
            return
        assert (was_at_work, self.is_wanted(axis), self.machine.operator_mode) == (False, False, False)

    @rule(on=st.sampled_from([True, False, False]))
    def switch_mode(self, on):
        self.machine.set_operator_mode(on)

    def come_to_rest(self):
        """Every call ends, and no axis stays busy."""
        for device in self.machine.devices:
            device.simulator.unplugged = False
        self.expect_rest(self.axes)
        self.machine.stop_all()

        def is_over():
            return not self.machine.is_busy and all(each.task.done() for each in self.asked)

        self.shop.run_until(is_over, within_s=200, each_step=self.watch)
        assert not any(axis.is_busy for axis in self.axes)
        assert not any(device.activity for device in self.machine.devices)

    def teardown(self):
        try:
            if self.shop and not any(sys.exc_info()):
                self.come_to_rest()
                self.go_on(1.0)
                errors = [each.task.exception() for each in self.asked if not each.task.cancelled()]
                assert [each for each in errors if each and not isinstance(each, StepdeckError)] == []
                crashes = self.crashes.seen + self.shop.loop_errors
                assert not crashes, crashes
        finally:
            log.removeHandler(self.crashes)
            if self.shop:
                self.shop.close()
