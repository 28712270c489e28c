"""Runs the state machine, and shows that it can fail.

For a long run:
STEPDECK_FAULT_RUNS=500 STEPDECK_FAULT_SEED=1 pytest tests/devices/faults/test_machine.py -s -k hold
"""

import os
from collections import Counter

import pytest
from hypothesis import Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from stepdeck.devices.driver import Driver
from stepdeck.devices.link.inbox import Inbox
from stepdeck.devices.link.stopping import StopTracker
from stepdeck.devices.state import Outcome
from tests.devices.faults.machine import PanelMachine
from tests.support.kinds import KEYS, STOPPABLE

RUNS = int(os.environ.get("STEPDECK_FAULT_RUNS", "12"))
SEED = int(os.environ.get("STEPDECK_FAULT_SEED", "0"))


def explore(key, runs):
    machine = seed(SEED)(type(f"Machine_{key}", (PanelMachine,), {"key": key, "counts": Counter()}))
    # Shrinking takes minutes here, and the steps of a failing run are printed as they are.
    limits = settings(
        max_examples=runs,
        stateful_step_count=20,
        phases=[Phase.generate],
        derandomize=False,
        report_multiple_bugs=False,
    )
    run_state_machine_as_test(machine, settings=limits)
    return machine.counts


@pytest.mark.timeout(180 + 2 * RUNS)
@pytest.mark.parametrize("key", KEYS)
def test_the_four_invariants_hold(key):
    counts = explore(key, RUNS)
    print(key, dict(sorted(counts.items())))
    assert counts["moves arrived"]
    assert counts["faults acknowledged"]


@pytest.mark.parametrize("key", STOPPABLE)
def test_it_fails_when_no_stop_is_sent(key, monkeypatch):
    monkeypatch.setattr(StopTracker, "_transmit", lambda *_: None)
    monkeypatch.setattr(StopTracker, "_is_unpaid", lambda *_: False)
    with pytest.raises(AssertionError, match=r"runs on after a confirmed stop|not within 40 s"):
        explore(key, 100)


def test_it_fails_when_a_stop_leaves_the_queue_alone(monkeypatch):
    monkeypatch.setattr(Inbox, "cancel", lambda *_: None)
    with pytest.raises(AssertionError, match="started after a stop"):
        explore("mstep5", 100)


@pytest.mark.parametrize("key", STOPPABLE)
def test_it_fails_when_the_target_is_taken_for_the_read_back(key, monkeypatch):
    finish = Driver.finish

    def trusting(driver, axis, outcome, note="", **changes):
        if (target := driver.axes[axis].target_steps) is not None:
            changes["position_steps"] = target
        finish(driver, axis, outcome, note, **changes)

    monkeypatch.setattr(Driver, "finish", trusting)
    with pytest.raises(AssertionError, match="shows a false position"):
        explore(key, 100)


def test_it_fails_when_an_interrupted_move_is_called_an_arrival(monkeypatch):
    finish = Driver.finish
    monkeypatch.setattr(
        Driver,
        "finish",
        lambda driver, axis, _, *note, **more: finish(driver, axis, Outcome.ARRIVED, *note, **more),
    )
    with pytest.raises(AssertionError, match="falsely said to have arrived"):
        explore("mstep5", 100)
