import gc
import weakref

import pytest

from app.machine import actions, moves
from app.views import garbage
from tests.running.bench import Bench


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
