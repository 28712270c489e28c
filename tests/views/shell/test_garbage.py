import gc
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

from stepdeck.machine import actions
from stepdeck.machine.motion import moves
from stepdeck.views.shell import garbage
from tests.jobs.running.bench import Bench


class Cycle:
    def __init__(self):
        self.rows, self.itself = [[] for _ in range(30_000)], self


@pytest.mark.parametrize("hazard", ["a move", "an output"])
def test_many_objects_are_gone_through_only_when_a_stop_would_have_nothing_to_do(
    qapp, tmp_path, monkeypatch, hazard
):
    monkeypatch.setattr(garbage, "_GROWTH_BEFORE_FULL_COLLECTION", 0)
    bench = Bench(tmp_path)
    machine, collector = bench.machine, garbage.Collector(bench.machine)
    collector.timer.stop()

    def switch(name, on):
        bench.run(actions.set_output(machine.point(name), on))

    switch("Lamp", True)  # as it is after a stop
    if hazard == "a move":
        bench.start(moves.run(bench.named("Dial"), 1))
    else:
        switch("Drill", True)
    bench.idle(0.5)
    left = weakref.ref(Cycle())
    for _ in range(3):
        collector.check()
    assert left()
    machine.stop_all()
    switch("Drill", False)
    bench.idle(3)
    gc.collect(0)
    collector.check()
    assert not left()


def test_looking_for_garbage_does_not_break_what_another_thread_is_building(qapp, tmp_path):
    collector = garbage.Collector(Bench(tmp_path).machine)
    collector.timer.stop()

    def build_tuples():
        return sum(len(tuple(step for step in range(200))) for _ in range(20_000))

    usual_s = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(1) as pool:
            building = pool.submit(build_tuples)
            while not building.done():
                collector.check()
    finally:
        sys.setswitchinterval(usual_s)
    assert building.result() == 200 * 20_000
