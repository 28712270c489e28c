"""No pulse or wait of a job ends early on Windows, whose usual clock ticks every 15.6 ms."""

import asyncio
import itertools
import time
from types import SimpleNamespace

import pytest
import qasync

import stepdeck
from stepdeck.cli.main import main
from stepdeck.devices.ssc1u.simulator import NetworkSimulator
from stepdeck.jobs.format import job_file
from stepdeck.jobs.running.run import Run
from stepdeck.machine.machine import Machine
from stepdeck.machine.workspace import workspace_format
from tests.jobs.running.bench import job_of

TICK_S = 1 / 64
WORKSPACE = """format = 2
[[devices]]
name = "Press"
kind = "ssc1u"
port = "sim"
simulator = { nodes = "1" }
axes.1.io_names = { O1 = "Drill", O2 = "Air" }
"""
STEPS = """
cycle = [{ output = "Drill", pulse_s = 0.03 }, { wait_s = 0.03 }, { output = "Air", on = false }]
rows = [{ count = 15 }]
"""


@pytest.fixture
def lengths_s(monkeypatch):
    """How long each level of O1 has lasted, at the simulated node."""
    edges_s, receive = [], NetworkSimulator.receive

    def note_edge(network, byte):
        before = network.nodes[1].outputs[1]
        receive(network, byte)
        if network.nodes[1].outputs[1] != before:
            edges_s.append(network.now_s)

    monkeypatch.setattr(NetworkSimulator, "receive", note_edge)
    return lambda: [end_s - start_s for start_s, end_s in itertools.pairwise(edges_s)]


def test_a_wait_is_neither_early_nor_late_though_the_loop_fires_timers_a_tick_early(bench):
    bench.loop._clock_resolution = TICK_S
    began_s = bench.now_s
    waiting = bench.start(bench.machine.events.until(lambda: False, 0.02))
    bench.turn()
    while not waiting.done():
        bench.now_s += 0.001
        bench.turn()
    assert bench.now_s - began_s == pytest.approx(0.0205, abs=0.0006)


def by_command(request, job, workspace):
    assert main(["job", "run", str(job), "--workspace", str(workspace), "--yes"]) == 0


def by_script(request, job, workspace):
    with stepdeck.open(workspace) as machine:
        machine.run(job)


def on_the_windows_loop(request, job, workspace):
    async def work():
        machine = Machine(workspace_format.load(workspace))
        await machine.connect_all()
        run = Run(machine, job_file.load(job), job)
        run.start()
        await run.wait()
        await machine.disconnect_all()

    task = request.getfixturevalue("qt_loop").create_task(work())
    request.getfixturevalue("qtbot").waitUntil(task.done, timeout=30_000)
    task.result()


@pytest.mark.parametrize("run", [by_command, by_script, on_the_windows_loop])
def test_no_pulse_or_wait_is_short(run, request, lengths_s, tmp_path, monkeypatch):
    """A busy PC can only make them longer."""
    windows_time = SimpleNamespace(
        monotonic=lambda: time.monotonic() // TICK_S * TICK_S,
        get_clock_info=lambda _name: SimpleNamespace(resolution=TICK_S),
    )
    monkeypatch.setattr(asyncio.base_events, "time", windows_time)
    monkeypatch.setattr(qasync, "time", windows_time)
    monkeypatch.setattr(asyncio.base_events, "MAXIMUM_SELECT_TIMEOUT", 0.001)  # other work wakes the loop
    job, workspace = tmp_path / "job.toml", tmp_path / "press.toml"
    job_file.save(job_of(STEPS), job)
    workspace.write_text(WORKSPACE, encoding="utf-8")
    run(request, job, workspace)
    assert len(lengths_s()) == 29
    assert min(lengths_s()) >= 0.03
