"""A job starts only from the zero, the reference and the outputs that its operator has in mind."""

import pytest

from stepdeck.base.errors import InputError
from stepdeck.jobs.running.refusals import RunRefusal, StartDoubt
from stepdeck.jobs.running.run import RunState
from stepdeck.machine import actions
from stepdeck.machine.motion import homing, moves
from stepdeck.machine.position import work_zeros
from stepdeck.machine.refusals import PlaceRefusal
from tests.jobs.running.bench import DRILLING, THREE_HOLES, WORKSPACE, Bench, doubted
from tests.support.codes import raises

ONE_HOLE = 'cycle = [{ output = "Drill", pulse_s = 0.1 }]\nrows = [{ at = { X = 1 } }]'


@pytest.mark.parametrize(
    "text",
    [f'origin = "machine"\n{ONE_HOLE}'.replace("X", "Y"), ONE_HOLE, 'rows = [{ at = { X = "Load" } }]'],
    ids=["from home", "within limits", "a saved position"],
)
def test_a_job_that_counts_from_home_needs_a_reference(tmp_path, text):
    bench = Bench(tmp_path, connect=False)
    bench.run(bench.machine.connect_all())
    with raises(PlaceRefusal.NOT_REFERENCED, InputError, referenced="referenced"):
        bench.load(text).start()
    assert not any(bench.odometers())


def test_a_feed_by_distances_needs_none_unless_it_is_longer_than_the_travel(tmp_path):
    bench = Bench(tmp_path, connect=False)
    bench.run(bench.machine.connect_all())
    feed = "cycle = [{ by = { X = -20 } }]\nrows = [{ count = N }]"
    assert bench.load(feed.replace("N", "11")).report.problems
    assert (bench.finish(bench.load(feed.replace("N", "2"))), bench.at("X")) == (RunState.FINISHED, -40)


@pytest.fixture
def zeroed_before_homing(tmp_path):
    homes = 'name = "X"\nhoming = "minus"\nhome_offset = 10.0\nwork_zeros = { Work = 20.0 }'
    table = 'kind = "genstepper"\nsimulator = { travel = "-1500:90000" }'
    bench = Bench(tmp_path, WORKSPACE.replace('name = "X"', homes).replace('kind = "genstepper"', table))
    bench.run(moves.move_by(bench.named("X"), 47))
    bench.run(work_zeros.preset(bench.named("X"), 0))
    return bench


def test_the_hole_is_drilled_from_the_zero_that_was_set_before_homing(zeroed_before_homing):
    bench = zeroed_before_homing
    with raises(RunRefusal.ZEROED_BEFORE_HOMING, InputError, axis="X"):
        bench.load(ONE_HOLE).start(home=True)
    with raises(PlaceRefusal.NOT_REFERENCED, InputError, axis="X", referenced="homed"):
        bench.load(f'before = [{{ home = ["X"] }}]\n{ONE_HOLE}').start()
    bench.run(homing.home(bench.named("X")))
    bench.finish(bench.load(ONE_HOLE))
    assert bench.drilled == [(48, 0)]


def test_a_zero_that_was_lost_with_its_count_is_named(zeroed_before_homing):
    bench = zeroed_before_homing
    bench.run(bench.device.amend(lambda driver: driver.lose_position("x")))
    bench.run(homing.home(bench.named("X")))
    assert doubted(bench.load(ONE_HOLE)) == StartDoubt.ZERO_LOST(axis="X")


def zero_in_inc(bench):
    bench.run(moves.move_by(bench.named("Z"), 3))
    work_zeros.show_inc(bench.named("Z"), True)
    bench.run(work_zeros.preset(bench.named("Z"), 0))


def forget_z_at_a_new_zero(bench):
    work_zeros.choose_work_zero(bench.machine, "Vice")
    for name in "XY":
        bench.run(work_zeros.preset(bench.named(name), 0))


@pytest.mark.parametrize(
    ("slip", "code"),
    [(zero_in_inc, StartDoubt.SHOWS_INC), (forget_z_at_a_new_zero, StartDoubt.ZERO_NEVER_SET)],
)
def test_a_doubtful_zero_is_named_and_must_be_agreed_to(bench, slip, code):
    slip(bench)
    run, before = bench.load(DRILLING + THREE_HOLES), bench.odometers()
    doubt = doubted(run)
    assert (doubt.code, doubt.values["axis"], bench.odometers()) == (code, "Z", before)
    run.accept_changes()
    assert bench.finish(run) is RunState.FINISHED


@pytest.mark.parametrize("is_killed", [False, True])
def test_a_spindle_that_was_switched_off_meanwhile_is_named_before_resuming(bench, is_killed):
    bench.run(actions.set_output(bench.machine.point("Drill"), True))
    run = bench.load(THREE_HOLES)
    run.start()
    bench.run_until(lambda: run.done == 1)
    if is_killed:
        run._file.close()
        run._keeper._file = None
        bench.restart(cleanly=False, connect=False)
        bench.bury_the_killed()
        bench.idle(1)
        bench.connect()
        (run := bench.load(THREE_HOLES)).take_offer()
    else:
        bench.run(bench.machine.stop_all())
        bench.settle(run)
    assert doubted(run) == StartDoubt.OUTPUT_OFF(output="Drill")
    bench.run(actions.set_output(bench.machine.point("Drill"), True))
    assert bench.finish(run) is RunState.FINISHED


@pytest.mark.parametrize(
    "row", ["{ at = { X = 1 }, count = 2 }", "{ count = 2 }"], ids=["places", "distances"]
)
def test_a_new_number_for_home_moves_no_zero_and_no_piece(zeroed_before_homing, row):
    bench, x = zeroed_before_homing, zeroed_before_homing.named("X")
    bench.run(homing.home(x))
    bench.run(work_zeros.go_to(x, 1))
    feed = '{ output = "Drill", pulse_s = 0.1 }, { by = { X = 5 } }, { by = { X = -5 } }'
    run = bench.load(f"cycle = [{feed}]\nrows = [{row}]")
    run.start()
    bench.run_until(lambda: run.done == 1)
    run.stop()
    bench.settle(run)
    bench.set_up(x, home_position=30)
    bench.run(homing.home(x))
    assert (run.changes, bench.finish(run), set(bench.drilled)) == ([], RunState.FINISHED, {(48, 0)})
