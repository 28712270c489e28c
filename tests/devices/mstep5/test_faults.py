"""Random moves, stops and faults, each at any instant, down to the middle of a command."""

import random

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from stepdeck.devices.driver import Move
from stepdeck.devices.state import Fault, Link, Outcome, Quality
from tests.devices.mstep5.quirks import draw
from tests.support.rig import Rig

AXES = st.sampled_from("ab")
EVENTS = st.sampled_from(
    ["none", "stop", "halt", "limit", "inner", "unplug", "restart", "hang", "power", "divider"]
)
DELAYS_S = st.one_of(st.integers(0, 30).map(lambda ticks: ticks * 5e-5), st.floats(0, 0.5))


class CardFaults(RuleBasedStateMachine):
    @initialize(encoder=st.booleans(), seed=st.integers(0, 999))
    def connect(self, encoder, seed):
        self.rig = Rig(
            "mstep5",
            travel="-700:700",
            base_point=-200,
            encoder=encoder,
            lost_steps_allowed=0,
            **draw(random.Random(seed)) if seed else {},
        )

    def cause(self, event, axis, direction):
        rig, group = self.rig, f"Channel {axis.upper()}"
        sign = "+" if direction > 0 else "−"
        switches = {
            "limit": (group, f"Limit {sign}", True),
            "inner": (group, f"Inner limit {sign}", True),
            "unplug": ("Faults", "Cable pulled", True),
            "hang": (group, "Chip hung", True),
            "power": (group, "Motor power", False),
        }
        if event in switches:
            rig.operate(*switches[event])
            self.undo = (*switches[event][:2], not switches[event][2])
        elif event in ("stop", "halt"):
            rig.worker.stop(hard=event == "halt")
        elif event == "restart":
            rig.simulator.power_cycle()

    @rule(
        axis=AXES,
        steps=st.one_of(st.integers(-2, 2), st.integers(-900, 900)),
        speed=st.sampled_from([300, 500, 3000]),
        manner=st.sampled_from(
            [{}, {}, {}, {"endless": True}, *({"seek": s} for s in ("base", "outer", "inner"))]
        ),
        event=EVENTS,
        after_s=DELAYS_S,
        lasting_s=st.sampled_from([0.0, 0.3, 1.2]),
    )
    def move(self, axis, steps, speed, manner, event, after_s, lasting_s):
        rig, self.undo = self.rig, None
        other = "b" if axis == "a" else "a"
        before, others_steps = rig.shaft(axis).position_steps, rig.shaft(other).odometer_steps
        future = rig.submit(Move(axis, steps, speed, **manner))
        rig.clock.call_later(after_s, lambda: self.cause(event, axis, steps))
        rig.run_for(after_s + lasting_s + 1e-6)
        if event == "divider":
            rig.configure(axis, divider=3)
        if event == "power":  # a dip that ends before the move does cannot be seen without an encoder
            rig.worker.stop()
            rig.run_until(lambda: not rig.state(axis).moving, within_s=5)
        if self.undo:
            rig.operate(*self.undo)
        rig.run_until(future.done, within_s=20)
        rig.run_for(0.7)
        rig.run_until(lambda: rig.snapshot.link is Link.ONLINE and not rig.state(axis).moving, within_s=5)
        rig.configure(axis, divider=0)
        assert rig.shaft(other).odometer_steps == others_steps
        if not future.exception() and future.result()[axis].outcome is Outcome.ARRIVED and not manner:
            assert rig.shaft(axis).position_steps == before + steps
        if event in ("none", "stop", "halt", "limit", "inner", "divider"):
            assert not rig.snapshot.fault
            assert "seek" in manner or not rig.state(axis).lost
        misuses = rig.simulator.chips[axis].misuses
        if event == "power" and not rig.settings.live_inputs and misuses:  # nothing tells that power is off
            assert (misuses.pop(), bool(rig.snapshot.fault)) == ("told to move before initialisation", True)
        if rig.snapshot.fault:  # an internal error shows as the cause of a lost link
            assert getattr(rig.snapshot.fault.values.get("detail"), "code", None) is not Fault.INTERNAL_ERROR
        rig.wait(rig.worker.acknowledge())
        for each in "ab":
            if rig.state(each).lost:
                position = rig.shaft(each).position_steps
                rig.call(lambda driver, each=each, position=position: driver.set_position(each, position))

    @invariant()
    def is_at_rest_where_it_says(self):
        rig = self.rig
        for axis in "ab":
            assert not rig.shaft(axis).moving
            assert rig.quality(axis) is Quality.MEASURED
            assert rig.state(axis).position_steps == rig.shaft(axis).position_steps
            assert not rig.simulator.chips[axis].misuses


TestCardFaults = CardFaults.TestCase
TestCardFaults.settings = settings(max_examples=40, stateful_step_count=6)
