"""Runs the state machines on the Machine, and shows that they can fail.

For a long run:
STEPDECK_MACHINE_RUNS=1000 STEPDECK_MACHINE_SEED=1 pytest tests/scenarios/test_interleaving.py -s
"""

import os
from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from stepdeck.base.files import disk
from stepdeck.devices.link.inbox import Ticket
from stepdeck.machine.axis import Axis
from stepdeck.machine.machine import Machine
from stepdeck.machine.motion.targets import MoveStart
from stepdeck.machine.position.units import place_of
from stepdeck.machine.safety.gate import Gate
from stepdeck.machine.safety.stop_states import StopStates
from stepdeck.machine.workspace import conversions
from stepdeck.machine.workspace.workspace import Workspace
from tests.scenarios.bad_days_machine import BadDays
from tests.scenarios.interleaving import Interleaving
from tests.scenarios.places_machine import Places
from tests.support.shop import in_unit

RUNS = int(os.environ.get("STEPDECK_MACHINE_RUNS", "10"))
SEED = int(os.environ.get("STEPDECK_MACHINE_SEED", "0"))


def explore(rules, runs, steps=30, first_seed=SEED):
    machine = seed(first_seed)(type(rules.__name__, (rules,), {"counts": Counter()}))
    limits = settings(
        max_examples=runs,
        stateful_step_count=steps,
        phases=[Phase.generate],
        derandomize=False,
        report_multiple_bugs=False,
    )
    run_state_machine_as_test(machine, settings=limits)
    print(dict(sorted(machine.counts.items())))
    return machine.counts


def explore_until_seen(rules, *happenings):
    """A new rule changes every draw, so a few more seeds are tried for what the first did not reach."""
    counts = explore(rules, RUNS)
    for later_seed in range(SEED + 1, SEED + 9):
        if not all(counts[each] for each in happenings):
            counts += explore(rules, 5, first_seed=later_seed)
    assert [each for each in happenings if not counts[each]] == []


@pytest.mark.timeout(180 + 2 * RUNS)
def test_nothing_turns_without_leave_and_every_call_ends():
    explore_until_seen(
        Interleaving, "refused", "stopped unstarted", "stopped moving", "cancelled", "disabled"
    )


@pytest.mark.timeout(180 + 4 * RUNS)
def test_a_place_stays_the_same_place():
    explore_until_seen(Places, "a saved position found", "the work zero found", "rescaled", "remembered")


@pytest.mark.timeout(180 + 4 * RUNS)
def test_outputs_references_and_halt_hold_on_a_bad_day():
    explore_until_seen(
        BadDays,
        "put right after a kill",
        "stop state seen",
        "halt timed on a stalled disk",
        "remembered",
        "file edited",
        "a true offer",
    )


def save_on_the_event_loop(workspace):
    if workspace.file:
        workspace.file.save_changes(workspace.config)
    return disk.submit(lambda: True)


@pytest.mark.parametrize(
    ("owner", "name", "stand_in", "finding"),
    [
        (StopStates, "inherit", lambda *_arguments: None, "moved with an output left on"),
        (Axis, "is_referenced_in", lambda _axis, state: state.homed, "referenced at a wrong place"),
        (Machine, "_stop_outputs", lambda _machine: None, "not in its stop state"),
        (Workspace, "begin_saving", save_on_the_event_loop, "ms late"),
    ],
    ids=["outputs after a kill", "references", "stop states", "saving"],
)
def test_a_bad_day_fails_with_a_fault_in(monkeypatch, owner, name, stand_in, finding):
    monkeypatch.setattr(owner, name, stand_in)
    with pytest.raises(AssertionError, match=finding):
        explore(BadDays, 200)


def test_it_fails_when_a_new_unit_leaves_places_unconverted(monkeypatch):
    def keep_the_numbers(config, *changes, with_setup=conversions.with_setup):
        after = with_setup(config, *changes)
        return replace(
            after, positions={name: place_of(after.setup, at) for name, at in in_unit(config).items()}
        )

    monkeypatch.setattr(conversions, "with_setup", keep_the_numbers)
    with pytest.raises(AssertionError, match="has moved"):
        explore(Places, 200)


def test_it_fails_when_soft_limits_are_not_kept(monkeypatch):
    monkeypatch.setattr(MoveStart, "require_allowed", lambda _here, _steps: None)
    with pytest.raises(AssertionError, match="past a soft limit"):
        explore(Places, 200)


def test_it_fails_when_a_stop_voids_nothing(monkeypatch):
    monkeypatch.setattr(Ticket, "voided_by", None)
    with pytest.raises(AssertionError, match="turned without leave"):
        explore(Interleaving, 200)


def test_it_fails_when_a_permit_is_never_released(monkeypatch):
    monkeypatch.setattr(Gate, "_release", lambda _gate, _task: None)
    with pytest.raises(AssertionError, match="Snapshot"):
        explore(Interleaving, 200)
