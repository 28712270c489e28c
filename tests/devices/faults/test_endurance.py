"""Nothing grows with use.

For the full form: STEPDECK_SOAK_HOURS=8 pytest tests/devices/faults/test_endurance.py -s -k memory
"""

import contextlib
import gc
import itertools
import os
import sys
import threading
from collections import deque
from pathlib import Path

import pytest

from stepdeck.base.files import disk
from stepdeck.devices.channel import TRAFFIC_RECORDS
from stepdeck.devices.clock import Clock
from stepdeck.devices.link import worker as worker_module
from stepdeck.devices.registry import kind_of
from stepdeck.devices.simulation import server
from stepdeck.devices.state import Link, Outcome
from tests.devices.link.live import PATIENCE_S, submit, wait_until, working
from tests.support.kinds import KEYS
from tests.support.rig import Rig
from tests.support.served import sim_thread

HOURS = float(os.environ.get("STEPDECK_SOAK_HOURS", "0.03"))
MOVE_S = 60 if HOURS >= 1 else 8


@pytest.mark.skipif(sys.platform != "linux", reason="it counts handles in /proc")
def test_100_unplug_and_replug_cycles_leak_no_thread_or_handle(tmp_path, monkeypatch, user_home):
    monkeypatch.setattr(worker_module, "_RETRY_S", 0.001)
    monkeypatch.setattr(server, "_IDLE_S", 0.002)
    kind, adapter = kind_of("s100smc"), tmp_path / "adapter"
    simulator = kind.simulator(Clock(), kind.simulator_settings(baud=115200))

    def in_use():
        return threading.active_count(), len(list(Path("/proc/self/fd").iterdir()))

    def plug_in():
        adapter.symlink_to(cable.enter_context(sim_thread("s100smc", simulator=simulator))[0])

    gc.collect()
    before = in_use()
    with contextlib.ExitStack() as cable:
        plug_in()
        with working("s100smc", str(adapter), baud=115200) as worker:
            connected = in_use()
            for _ in range(100):
                adapter.unlink()  # first, as the pty's number may go to another program
                cable.close()
                worker.stop()  # any use of the port finds it gone
                wait_until(lambda: worker.snapshot.link is Link.LOST)
                plug_in()
                wait_until(lambda: worker.snapshot.link is Link.ONLINE)
            assert in_use() == connected
            worker.acknowledge().result(PATIENCE_S)
            assert submit(worker, "0", 5).result(PATIENCE_S)["0"].outcome is Outcome.ARRIVED
    assert in_use() == before
    disk.finish()
    assert not [note for note in user_home.rglob("ports/*") if note.is_file()]


@pytest.mark.timeout(180 + 600 * HOURS)
@pytest.mark.parametrize("key", KEYS)
def test_hours_of_motion_leave_memory_flat(key):
    rig = Rig(key)
    # Records are capped, but take minutes to fill. Small ones are full before the count begins.
    channel, worker = rig.channel, rig.worker
    for owner, name in (
        (channel, "polls"),
        (channel, "commands"),
        (worker, "samples"),
        (rig.simulator, "heard"),
        (getattr(rig.simulator, "chips", {}).get("a"), "frames"),
    ):
        if hasattr(owner, name):
            assert getattr(owner, name).maxlen
            setattr(owner, name, deque(maxlen=20))
    axis, signs = next(iter(rig.snapshot.axes)), itertools.cycle([1, -1])
    steps, moves = round(MOVE_S * rig.kind.default_speed_steps_s), 0

    def hurry():  # at the line's full rate of polls, eight hours take longer than anyone would wait
        if rig.shaft(axis).moving and rig.shaft(axis).ends_at_s > rig.clock.now_s() + 0.8:
            rig.clock.sleep(0.6)

    rig.after_step = hurry

    def blocks_after(seconds):
        nonlocal moves
        end_s = rig.clock.now_s() + seconds
        while rig.clock.now_s() < end_s:
            assert rig.move(axis, next(signs) * steps).outcome is Outcome.ARRIVED
            assert rig.stop() == []
            moves += 1
        gc.collect()
        return sys.getallocatedblocks()

    warm = blocks_after(3 * MOVE_S)
    grown = blocks_after(HOURS * 3600) - warm
    print(f"{key}: {moves} moves, {channel.exchanges} exchanges, {grown:+} blocks of memory")
    assert grown < 100
    assert rig.state(axis).position_steps == rig.shaft(axis).position_steps


def test_traffic_records_are_capped_and_polls_do_not_push_commands_out():
    rig = Rig("s100smc")
    rig.call(lambda driver: driver.set_output(1, True))
    rig.run_for(0.4 * TRAFFIC_RECORDS)
    assert len(rig.channel.polls) == TRAFFIC_RECORDS
    assert b"O1" in [record.request for record in rig.channel.traffic(with_polls=True)]
