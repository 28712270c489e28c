"""A long job is checked on another thread, seldom, and while other axes move."""

import threading
from fractions import Fraction

import pytest

from stepdeck.base.errors import InputError
from stepdeck.jobs.running import check_cache
from stepdeck.jobs.running.plan import Plan
from stepdeck.jobs.running.refusals import RunRefusal
from stepdeck.jobs.running.run import RunState
from stepdeck.machine.motion import moves
from stepdeck.machine.position import work_zeros
from tests.jobs.running.bench import refused_for
from tests.support.codes import raises

ROWS = ", ".join(f"{{ at = {{ X = {10 + 100 * (n % 2)}, Y = {n} }} }}" for n in range(400))
LONG = f"rows = [{ROWS}]"


class Checks:
    """Counts those of the whole job, and holds each back at its end until `may_end` is set."""

    def __init__(self, check):
        self.count, self._check = 0, check
        self.may_end, self.is_held = threading.Event(), False
        self.may_end.set()

    def __call__(self, job, *arguments, **options):
        report = self._check(job, *arguments, **options)
        if len(job.rows) > 1:
            self.count, self.is_held = self.count + 1, not self.may_end.is_set()
            assert self.may_end.wait(30)
        return report


@pytest.fixture
def checks(monkeypatch):
    monkeypatch.setattr(check_cache, "check", made := Checks(check_cache.check))
    yield made
    made.may_end.set()


@pytest.mark.parametrize("backlash_mm", [0.0, 0.5])
def test_a_start_a_stop_and_a_resume_need_no_new_check(bench, checks, backlash_mm):
    bench.set_up(bench.named("X"), backlash=backlash_mm)
    run = bench.load(LONG)
    run.changed.subscribe(lambda: run.report)
    assert run.obstacle("start") is None
    for place_mm in (30, 60):
        run.start()
        bench.run_until(lambda place_mm=place_mm: place_mm < bench.at("X") < place_mm + 20)
        bench.machine.stop_all()
        assert bench.settle(run) is RunState.STOPPED
        assert run.obstacle("start") is None
    assert checks.count == 1


def test_a_change_is_checked_while_another_axis_moves_and_start_waits_for_that(bench, checks):
    run, readout = bench.load(LONG), bench.named("Dial")
    bench.start(moves.run(readout, 1))
    bench.run(work_zeros.preset(bench.named("X"), -100))
    checks.may_end.clear()
    assert run.obstacle("start") == RunRefusal.BEING_CHECKED()
    with raises(RunRefusal.BEING_CHECKED, InputError):
        run.start()
    bench.run_until(lambda: checks.is_held and bench.shaft(readout).moving)
    bench.machine.stop_all(hard=True)
    bench.idle(0.1)
    assert not bench.shaft(readout).moving
    checks.may_end.set()
    bench.run(run.until_checked())
    assert refused_for(run).row == 1
    assert (checks.count, bench.at("X")) == (2, 0)


def test_a_check_that_a_change_has_overtaken_starts_nothing(bench, checks):
    run, x = bench.load(LONG), bench.named("X")
    bench.run(work_zeros.preset(x, -1))
    checks.may_end.clear()
    run.obstacle("start")
    bench.run_until(lambda: checks.is_held)
    bench.run(work_zeros.preset(x, -100))
    run.changed.subscribe((changed := threading.Event()).set)
    checks.may_end.set()
    bench.run_until(changed.is_set)
    with raises(RunRefusal.BEING_CHECKED, InputError):
        run.start()
    bench.run(run.until_checked())
    assert refused_for(run).row == 1


def test_a_stop_while_the_way_back_is_worked_out_holds(bench, monkeypatch):
    run, begun, may_end = bench.load(LONG), threading.Event(), threading.Event()
    places_at = Plan.places_at

    def held(*arguments):
        begun.set()
        assert may_end.wait(30)
        return places_at(*arguments)

    monkeypatch.setattr(Plan, "places_at", held)
    run.go_to_row(399)
    run.start()
    bench.run_until(begun.is_set)
    run.stop()
    assert bench.settle(run) is RunState.STOPPED
    may_end.set()
    bench.idle(1)
    assert not any(bench.odometers())


def test_a_first_place_that_leaves_no_room_for_backlash_is_checked_from_where_the_axis_is(bench):
    x = bench.named("X")
    bench.run(moves.move_to(x, -10))
    bench.set_up(x, backlash=1.0)
    run = bench.load(LONG.replace("X = 10,", "X = -9.5,", 1))
    assert not run.report.problems
    bench.run(moves.move_to(x, Fraction(5)))
    bench.run(run.until_checked())
    assert refused_for(run).message.code is RunRefusal.NO_ROOM_FOR_BACKLASH
