"""Ways to disturb a simulated SSC1U line, and what must hold afterwards."""

import os

from stepdeck.base.errors import StepdeckError
from stepdeck.devices.state import Outcome, Quality

THOROUGH = bool(os.environ.get("STEPDECK_THOROUGH"))
"""Every byte and every bit, which takes minutes."""


class Slip:
    """Damages the byte with this index, and counts and keeps all that pass."""

    def __init__(self, index=-1, damage=None):
        self.index, self.damage, self.passed = index, damage, bytearray()

    def __call__(self, byte):
        self.passed.append(byte)
        return self.damage(byte) if len(self.passed) - 1 == self.index else bytes([byte])


def lost(_byte):
    return b""


def doubled(byte):
    return bytes([byte, byte])


def flipped(mask):
    return lambda byte: bytes([byte ^ mask])


class _Hurried:
    def __init__(self, profile, factor):
        self.steps, self.duration_s = profile.steps, profile.duration_s / factor
        self.steps_at = lambda elapsed_s: profile.steps_at(elapsed_s * factor)
        self.time_of_s = lambda steps: profile.time_of_s(steps) / factor


def hurry_shafts(rig, factor):
    """The motors run this many times faster than they are told to."""
    for shaft in rig.simulator.shafts.values():
        shaft.start = lambda profile, *rest, start=shaft.start: start(_Hurried(profile, factor), *rest)


def watch_paces(rig):
    """From now on, for each start of a shaft: the speeds of its first, sixth, middle and last steps."""
    paces = {axis: [] for axis in rig.simulator.shafts}

    def watching(axis, start):
        def note(profile, *rest):
            last = int(min(profile.steps, 10_000_000))
            steps = (1, min(6, last), (last + 1) // 2, last)
            times_s = (profile.time_of_s(step) - profile.time_of_s(step - 1) for step in steps)
            paces[axis].append(tuple(round(1 / time_s, 1) for time_s in times_s))
            start(profile, *rest)

        return note

    for axis, shaft in rig.simulator.shafts.items():
        shaft.start = watching(axis, shaft.start)
    return paces


def skip_to(rig, axis, taken_steps):
    """Let a part run on to here unpolled, without the worker seeing a fault in that."""
    rig.run_until(lambda: rig.shaft(axis).moving, within_s=1)
    shaft = rig.shaft(axis)
    at_s = shaft.started_at_s + shaft.profile.time_of_s(taken_steps)

    def wait(driver, seconds):
        rig.clock.sleep(seconds)
        driver.record(axis)

    while (left_s := at_s - rig.clock.now_s()) > 1e-6:
        rig.call(lambda driver, left_s=left_s: wait(driver, min(left_s, 4)))


def sent_by(rig, action):
    """The bytes that the nodes heard, in hex."""
    rig.simulator.damage_inbound = tap = Slip()
    action()
    rig.simulator.damage_inbound = None
    return tap.passed.hex(" ").upper()


def in_order(sent, *frames):
    at = 0
    for frame in frames:
        assert frame in sent[at:], f"no {frame} in {sent[at:]}"
        at = sent.index(frame, at) + len(frame)


def outcome_of(rig, future, axis):
    try:
        return rig.wait(future, within_s=400)[axis].outcome
    except StepdeckError:
        return None


def settle(rig, seconds=0.6):
    rig.run_for(seconds)
    rig.run_until(lambda: not any(state.moving for state in rig.snapshot.axes.values()), within_s=5)


def assert_truthful(rig, axis, outcome, target_steps, asked=()):
    """Returns whether anything at all was reported as wrong."""
    for each in rig.snapshot.axes:
        shaft = rig.shaft(each)
        assert not shaft.moving
        if rig.quality(each) is Quality.MEASURED:
            assert rig.state(each).position_steps == shaft.position_steps
        if each != axis and each not in asked and shaft.odometer_steps:
            assert rig.snapshot.fault
    if outcome is Outcome.ARRIVED and not rig.snapshot.fault:
        assert rig.shaft(axis).position_steps == target_steps
    return bool(rig.snapshot.fault) or outcome is not Outcome.ARRIVED
