"""One state machine for all five drivers: moves, jogs, stops, limits and faults, on simulated time.

After every step of the worker it holds that
1. no shaft moves unasked,
2. a position shown at rest, and not marked unknown or stale, is the shaft's,
3. an outcome of arrived is true,
and at the end that
4. every call has ended.
`damage_a_command` is the one rule that suspends 1 to 3, and says what it demands in their place.
"""

import itertools
import math
import sys
from collections import Counter
from dataclasses import dataclass

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from stepdeck.base.errors import StepdeckError
from stepdeck.devices.driver import Move
from stepdeck.devices.state import Link, Outcome, Quality
from tests.support.rig import Rig

VARIANTS = {
    "ssc1u": [{"nodes": "1-3"}],
    "genstepper": [{}, {"half_power": True}, {"instant_limits": True}],
    "s100smc": [{}, {"limit_notice": "alone", "idle_stop_reply": False}, {"limit_notice": "last"}],
    "mstep5": [{}],
    "casa": [{}, {"echo": False, "prompt": False}, {"when_busy": "drop"}],
}
which_axis = st.integers(0, 1)
direction = st.sampled_from([1, -1])
distance = st.sampled_from([150, -150, 420, -420, 1, -1, 2, 69, -83, 0]) | st.integers(-600, 600)
moment_s = st.sampled_from([0.3, 0.1, 0.0, 0.7]) | st.integers(0, 400).map(lambda ms: ms / 1000)
span_s = st.sampled_from([0.2, 1.2, 0.03, 2.5])
damage = st.sampled_from(["lost", "doubled", "altered", "extra"])
bit = st.integers(0, 7)
during = st.tuples(which_axis, distance) | st.tuples(which_axis, distance) | st.none()
"""A move to start first, since left to chance most trouble would find the motors at rest."""


@dataclass
class Permit:
    """What one shaft has been asked to do."""

    future: object
    move: Move
    from_steps: int
    odometer_steps: int
    judged: bool = False
    stopped_in_queue: bool = False


class PanelMachine(RuleBasedStateMachine):
    key: str
    counts: Counter

    @initialize(data=st.data())
    def connect(self, data):
        self.rig = rig = Rig(self.key, travel="-500:500", **data.draw(st.sampled_from(VARIANTS[self.key])))
        self.simulator, self.worker, self.clock = rig.simulator, rig.worker, rig.clock
        self.axes = list(rig.snapshot.axes)[:2]
        self.began_s = self.last_event_s = self.clock.now_s()
        self.calls, self.stops, self.permits = [], [], {}
        self.odometers = dict.fromkeys(self.simulator.shafts, 0)
        self.offsets = dict.fromkeys(self.simulator.shafts, 0)
        self.is_suspended = False
        self.troubles = Counter()
        rig.after_step = self.check
        self.counts["runs"] += 1

    # The operator

    @rule(which=which_axis, steps=distance, then_s=moment_s)
    def move(self, which, steps, then_s):
        self.set_going((which, steps))
        self.rig.run_for(then_s)

    @rule(first=distance, second=distance, then_s=moment_s)
    def move_both(self, first, second, then_s):
        self.start(then_s, self.a_move(0, first), self.a_move(1, second))

    @precondition(lambda self: self.rig.kind.can_stop)
    @rule(which=which_axis, sign=direction, held=st.integers(0, 3), released=st.booleans())
    def jog(self, which, sign, held, released):
        move = self.a_move(which, sign * 5000)
        self.start(0.2, move, jog=True)
        for _ in range(held):
            self.worker.renew_jog(move.axis)
            self.rig.run_for(0.2)
        if released:
            self.ask_to_stop([move.axis], hard=False)

    @precondition(lambda self: self.rig.kind.can_run)
    @rule(which=which_axis, sign=direction, then_s=moment_s)
    def run(self, which, sign, then_s):
        self.start(then_s, self.a_move(which, sign, endless=True))

    @rule(which=st.none() | which_axis, hard=st.booleans(), after_s=moment_s, during=during)
    def stop(self, which, hard, after_s, during):
        """From another thread, as it were: at any point of whatever the worker is doing."""
        self.set_going(during)
        axes = None if which is None else [self.axes[which]]
        self.later(after_s, lambda: self.ask_to_stop(axes, hard))
        self.rig.run_for(after_s)

    @rule(which=which_axis, sign=direction, hard=st.booleans())
    def stop_a_move_that_is_still_queued(self, which, sign, hard):
        self.set_going((which, sign * 100))
        self.ask_to_stop(None, hard)
        self.rig.run_for(0.3)

    @rule(seconds=span_s)
    def wait(self, seconds):
        self.rig.run_for(seconds)

    @rule()
    def recover(self):
        self.counts["recoveries"] += 1
        self.calm_down()

    # The machine and the cable

    @precondition(lambda self: self.rig.kind.can_stop)
    @rule(which=which_axis, sign=direction, after_s=moment_s, for_s=span_s)
    def press_a_limit(self, which, sign, after_s, for_s):
        self.counts["limits pressed"] += 1
        self.later(after_s, lambda: self.rig.press_limit(self.axes[which], sign))
        self.later(after_s + for_s, lambda: self.rig.press_limit(self.axes[which], sign, False))

    @rule(
        how=st.sampled_from(["unplugged", "mute", "noisy", "deaf", "late"]),
        after_s=moment_s,
        for_s=span_s,
        during=during,
    )
    def break_the_link(self, how, after_s, for_s, during):
        self.set_going(during)
        name, broken = ("delay_s", 0.2) if how == "late" else (how, True)
        if not hasattr(self.simulator, name):
            name, broken = "unplugged", True
        self.counts["links broken"] += 1

        def change(by):
            self.troubles[name] += by
            self.simulator.operate(lambda: setattr(self.simulator, name, broken * bool(self.troubles[name])))

        self.later(after_s, lambda: change(1))
        self.later(after_s + for_s, lambda: change(-1))
        self.rig.run_for(after_s)

    @rule(after_s=moment_s, during=during)
    def cycle_the_power(self, after_s, during):
        self.set_going(during)
        self.later(after_s, self.restart_controller)
        self.rig.run_for(after_s)

    @rule(after_s=moment_s, during=during)
    def sleep(self, after_s, during):
        self.set_going(during)
        self.counts["sleeps"] += 1
        self.later(after_s, lambda: self.clock.sleep(600))
        self.began_s += 600
        self.rig.run_for(after_s + 0.001, within_s=700)

    @precondition(lambda self: self.key != "mstep5")
    @rule(how=damage, nth=st.integers(0, 200), bit=bit, during=during)
    def damage_a_reply(self, how, nth, bit, during):
        self.set_going(during)
        self.counts["replies damaged"] += 1
        self.simulator.damage_outbound = Damage(how, nth, bit)
        self.rig.run_for(0.5)

    @precondition(lambda self: self.key != "mstep5")
    @rule(which=which_axis, steps=distance, how=damage, nth=st.integers(0, 90), bit=bit)
    def damage_a_command(self, which, steps, how, nth, bit):
        """No protocol has a checksum, so one damaged byte can move a motor before anything can be known.

        Demanded in place of 1 to 3: everything comes to rest, and whatever went wrong is a fault or shown as
        an unknown position. The only exemptions are those of `is_undetectable`.
        """
        self.calm_down()
        rig, move = self.rig, self.a_move(which, steps)
        self.is_suspended = True
        before = {axis: rig.shaft(axis).position_steps for axis in rig.snapshot.axes}
        self.simulator.damage_inbound = hit = Damage(how, nth, bit)
        future = rig.submit(move)
        rig.run_until(future.done, within_s=120)
        self.simulator.damage_inbound = None
        self.counts["commands damaged"] += hit.byte is not None
        rig.run_for(2.5)
        rig.run_until(self.is_at_rest, within_s=120)
        arrived = not future.exception() and future.result()[move.axis].outcome is Outcome.ARRIVED
        for axis, state in rig.snapshot.axes.items():
            shaft, asked = rig.shaft(axis), move.steps * (axis == move.axis)
            made = shaft.position_steps - before[axis]
            went_wrong = (
                not min(asked, 0) <= made <= max(asked, 0)
                or (arrived and made != asked)
                or (not state.lost and state.position_steps + self.offsets[axis] != shaft.position_steps)
            )
            if went_wrong:
                is_told = bool(rig.snapshot.fault) or state.lost
                self.counts["damage that moved a shaft, " + ("reported" if is_told else "exempt")] += 1
                assert is_told or is_undetectable(self.key, hit), f"unreported damage: {hit}, {axis}, {state}"
            self.odometers[axis] = shaft.odometer_steps
            self.offsets[axis] = shaft.position_steps - state.position_steps
        self.is_suspended = False

    # What must hold

    def check(self):
        self.counts["checks"] += 1
        if self.is_suspended:
            return
        self.simulator.sync()
        now_s = self.clock.now_s()
        for axis, state in self.rig.snapshot.axes.items():
            shaft, permit = self.simulator.shafts[axis], self.permits.get(axis)
            if permit:
                self.check_move(axis, state, shaft, permit)
            else:
                assert shaft.odometer_steps == self.odometers[axis], f"{axis} moved unasked"
            if not state.moving and state.quality(now_s) in (Quality.MEASURED, Quality.ESTIMATED):
                shown = state.position_steps + self.offsets[axis]
                assert shown == shaft.position_steps, f"{axis} shows a false position: {state}"
        while self.stops and self.stops[0][0].done():
            future, permits = self.stops.pop(0)
            for axis, permit in permits.items():
                if axis not in future.result() and self.permits.get(axis) is permit:
                    assert not self.simulator.shafts[axis].moving, f"{axis} runs on after a confirmed stop"

    def check_move(self, axis, state, shaft, permit):
        move, future = permit.move, permit.future
        made = shaft.position_steps - permit.from_steps
        assert made * move.direction == shaft.odometer_steps - permit.odometer_steps, f"{axis} turned back"
        assert abs(made) <= (math.inf if move.endless else abs(move.steps)), f"{axis} went too far"
        assert not (made and permit.stopped_in_queue), f"{axis} started after a stop"
        if not future.done():
            return
        if not permit.judged:
            permit.judged = True
            outcome = "refused" if future.exception() else future.result()[axis].outcome
            self.counts[f"moves {outcome}"] += 1
            if outcome is Outcome.ARRIVED:
                assert (made, shaft.moving) == (move.steps, False), f"{axis} is falsely said to have arrived"
        if not state.moving and (self.rig.kind.can_stop or not shaft.moving):
            self.odometers[axis] = shaft.odometer_steps
            del self.permits[axis]

    def teardown(self):
        if not hasattr(self, "rig") or sys.exception():
            return
        self.calm_down()
        assert self.rig.wait(self.worker.close(), within_s=2) == []
        for future in self.calls:
            assert future.done(), "a call never ended"
            assert isinstance(future.exception(), StepdeckError | None)
        self.counts["simulated seconds"] += round(self.clock.now_s() - self.began_s)

    # Means

    def restart_controller(self):
        self.simulator.sync()
        ran_s = [self.clock.now_s() - s.started_at_s for s in self.simulator.shafts.values() if s.moving]
        # Exempt, as docs/s100smc.md says: a stop just after this reads like a stop before the first step.
        is_early = min(ran_s, default=1) < 0.065
        # And this has the start run all three motors. tests/s100smc holds that it is then reported.
        is_loading = not ran_s and any(not permit.future.done() for permit in self.permits.values())
        if self.key == "s100smc" and (is_early or is_loading):
            self.counts["power cycles exempt"] += 1
        else:
            self.counts["power cycles"] += 1
            self.simulator.power_cycle()

    def later(self, after_s, event):
        self.last_event_s = max(self.last_event_s, self.clock.now_s() + after_s)
        self.clock.call_later(after_s, event)

    def a_move(self, which, steps, **options):
        return Move(self.axes[which], steps, self.rig.kind.default_speed_steps_s, **options)

    def set_going(self, during):
        if during:
            if self.rig.snapshot.fault:
                self.calm_down()
            self.start(0, self.a_move(*during))

    def start(self, then_s, *moves, jog=False):
        if not any(move.axis in self.permits for move in moves):
            future = self.rig.submit(*moves, jog=jog)
            self.calls.append(future)
            for move in moves:
                shaft = self.rig.shaft(move.axis)
                self.permits[move.axis] = Permit(future, move, shaft.position_steps, shaft.odometer_steps)
        if then_s:
            self.rig.run_for(then_s)

    def ask_to_stop(self, axes, hard):
        self.counts["stops"] += 1
        # A stop of other axes leaves a queued move alone.
        concerned = [self.permits[axis].future for axis in axes or self.axes if axis in self.permits]
        queued = [errand.future for errand in self.worker.inbox.errands]
        for permit in self.permits.values():
            permit.stopped_in_queue |= permit.future in concerned and permit.future in queued
        future = self.worker.stop(axes, hard=hard)
        self.calls.append(future)
        if self.rig.kind.can_stop:
            self.stops.append((future, {axis: self.permits.get(axis) for axis in axes or self.axes}))

    def is_at_rest(self):
        snapshot = self.rig.snapshot
        self.simulator.sync()
        return (
            snapshot.link is Link.ONLINE
            and not any(
                state.moving or state.is_stale(self.clock.now_s()) for state in snapshot.axes.values()
            )
            and not any(shaft.moving for shaft in self.simulator.shafts.values())
        )

    def calm_down(self):
        """Let the faults pass, stop, acknowledge, and set each unknown position, as an operator would."""
        rig = self.rig
        rig.run_until(lambda: self.clock.now_s() > self.last_event_s)
        self.simulator.damage_outbound = None
        self.ask_to_stop(None, hard=False)
        for _ in range(5):
            rig.run_until(lambda: self.is_at_rest() and all(call.done() for call in self.calls), within_s=40)
            rig.run_for(0.6)
            if self.is_at_rest() and not rig.snapshot.fault:
                break
            self.counts["faults acknowledged"] += bool(rig.snapshot.fault)
            rig.wait(self.worker.acknowledge())
        assert not rig.snapshot.fault, "a fault keeps coming back on a sound link"
        for axis in [axis for axis, state in rig.snapshot.axes.items() if state.lost]:
            steps, self.offsets[axis] = rig.shaft(axis).position_steps, 0
            future = self.worker.call(lambda driver, axis=axis, steps=steps: driver.set_position(axis, steps))
            self.calls.append(future)
            rig.run_until(future.done, within_s=10)


class Damage:
    """Spoils the nth byte from now."""

    def __init__(self, how, nth, bit):
        self.how, self.byte, self.before = how, None, b""
        self.other = None
        self._bit, self._countdown = bit, itertools.count(nth, -1)

    def __call__(self, byte):
        if next(self._countdown):
            self.before += bytes([byte]) * (self.byte is None)
            return bytes([byte])
        self.byte, self.other = byte, byte ^ 1 << self._bit
        spoiled = {"lost": [], "doubled": [byte, byte], "altered": [self.other], "extra": [byte, self.other]}
        return bytes(spoiled[self.how])

    def __repr__(self):
        return f"{self.byte and bytes([self.byte])} {self.how} ({self.other}) after {self.before[-16:]}"


def is_undetectable(key, hit):
    """Each of these is listed in docs/s100smc.md."""
    if key == "s100smc":  # a direction letter changed into its opposite: the counts have no sign
        return hit.byte in b"Cc" and hit.other == hit.byte ^ 0x20 and hit.how in ("altered", "extra")
    return False
