"""Runs the state machine on jobs, and shows that it can fail.

For a long run:
STEPDECK_JOB_RUNS=500 STEPDECK_MACHINE_SEED=1 pytest tests/scenarios/test_jobs_machine.py -s
"""

import os
from collections import Counter

import pytest

from stepdeck.jobs.running.progress import ProgressFile
from stepdeck.jobs.running.progress_keeper import ProgressKeeper
from stepdeck.jobs.running.runner import Runner
from stepdeck.machine.safety.stop_states import StopStates
from tests.scenarios.jobs_machine import Jobs
from tests.scenarios.test_interleaving import explore

RUNS = int(os.environ.get("STEPDECK_JOB_RUNS", "3"))


@pytest.mark.timeout(180 + 10 * RUNS)
def test_every_counted_piece_was_made_once_at_its_place():
    assert explore(Jobs, RUNS, steps=8)["finished"]


def count_the_interrupted_piece(keeper, outcome, fault, end=ProgressKeeper.end):
    if outcome == "stopped" and not keeper.piece_counts.is_at_end:
        keeper.count()
    end(keeper, outcome, fault)


def interrupt_in_every_way(jobs):
    jobs.build(key="mstep5", job="feed", starter='"auto"', seconds=0.03)
    for interrupt in (
        lambda: jobs.stop_the_job(seconds=0, then=2.2),
        lambda: jobs.pause_and_jog_away(seconds=0, then=1.0),
        lambda: jobs.end_the_program(seconds=0, how="killed"),
    ):
        begun = len(jobs.begun) + (2 if jobs.run.state == "paused" else 1)
        while len(jobs.begun) < begun:
            jobs.carry_on(seconds=0.01)
        interrupt()
    jobs.come_to_rest()


@pytest.mark.parametrize(
    ("owner", "name", "stand_in", "finding"),
    [
        (ProgressKeeper, "end", count_the_interrupted_piece, "counted that was not made"),
        (ProgressFile, "add", lambda _file, _piece: None, "done twice"),
        (Runner, "_way_back", lambda _runner: [], "wrong place|done twice"),
        (StopStates, "inherit", lambda *_arguments: None, "on the way"),
        (StopStates, "apply", lambda _states, _outputs: None, "not in their stop states"),
    ],
    ids=["counting", "progress", "going back", "outputs after a kill", "stop states"],
)
def test_it_fails_with_a_fault_in(monkeypatch, owner, name, stand_in, finding):
    monkeypatch.setattr(owner, name, stand_in)
    jobs = type("Scripted", (Jobs,), {"counts": Counter()})()
    with pytest.raises(AssertionError, match=finding):  # noqa: PT012
        try:
            interrupt_in_every_way(jobs)
        finally:
            jobs.teardown()
