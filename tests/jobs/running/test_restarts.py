"""A controller that only carries the spindle restarts in the middle of a job."""

import pytest

from stepdeck.devices.state import Fault
from stepdeck.jobs.running.run import RunState
from tests.jobs.running.bench import WORKSPACE, Bench

SPINDLES = {
    "ssc1u": 'kind = "ssc1u"\naxes.2.io_names = { O1 = "Spindle" }',
    "ssc1u 1.1": """kind = "ssc1u"
settings = { firmware = "1.1" }
simulator = { firmware = "1.1" }
axes.2.io_names = { O1 = "Spindle" }""",
    "s100smc": 'kind = "s100smc"\naxes.0.io_names = { O1 = "Spindle" }',
    "casa": 'kind = "casa"\naxes.1.io_names = { O1 = "Spindle" }',
}
TEN_HOLES = f"""
before = [{{ move = {{ Z = 5 }} }}, {{ output = "Spindle", on = true }}]
cycle = [{{ move = {{ Z = 1 }} }}, {{ move = {{ Z = 5 }} }}]
after = [{{ output = "Spindle", on = false }}]
rows = [{", ".join(f"{{ at = {{ X = {15 * hole} }} }}" for hole in range(1, 11))}]
"""


@pytest.mark.parametrize("restarts", [True, False])
@pytest.mark.parametrize("spindle", SPINDLES)
def test_a_restart_under_the_spindle_ends_the_job(tmp_path, spindle, restarts):
    bench = Bench(tmp_path, f'{WORKSPACE}\n[[devices]]\nname = "Relay"\nport = "sim"\n{SPINDLES[spindle]}')
    relay, run = bench.machine.devices[-1], bench.load(TEN_HOLES)
    run.start()
    bench.run_until(lambda: bench.at("X") > 16)
    if restarts:
        relay.simulator.power_cycle()
    assert (bench.settle(run) is RunState.FINISHED) != restarts
    assert (relay.snapshot.fault and relay.snapshot.fault.code) is (Fault.RESTART if restarts else None)
    last_x = 45 if spindle == "casa" else 30  # a hole takes under half a second, as does asking a CASA unit
    assert bench.at("X") <= last_x if restarts else bench.at("X") == 150
    assert not any(shaft.odometer_steps for shaft in relay.simulator.shafts.values())
