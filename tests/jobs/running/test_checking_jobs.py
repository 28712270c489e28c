import pytest

from stepdeck.jobs.running.job_check import check
from stepdeck.jobs.running.refusals import RunRefusal
from stepdeck.machine.motion import moves
from stepdeck.machine.position import work_zeros
from stepdeck.machine.refusals import PlaceRefusal
from tests.jobs.running.bench import DRILLING, THREE_HOLES, WORKSPACE, Bench, job_of, refused_for
from tests.support.shop import Shop, write_in


def problems(bench, text, next='"auto"'):
    return check(job_of(text, next), bench.machine).problems


@pytest.mark.parametrize("connect", [False, True])
@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('rows = [{}, { label = "B", at = { W = 1 } }]', ["row 2 (B)", "no axis 'W'"]),
        ("rows = [{ at = { X = 200.1 } }]", ["row 1", "X cannot go to 200.100 mm", "10.000 to 200.000"]),
        ('rows = [{ at = { X = "8 in" } }]', ["203.200 mm"]),
        ('rows = [{ at = { X = "90 deg" } }]', ["X is set up in mm"]),
        ('rows = [{ at = { X = "Park" } }]', ["no saved position 'Park'", "Load"]),
        ('rows = [{ at = { X = 1, "\\uff38" = 2 } }]', ["same axis"]),
        ("cycle = [{ by = { X = 10 } }]\nrows = [{ count = 20 }, { count = 1 }]", ["row 2, step 1 of cycle"]),
        (
            "cycle = [{ by = { X = 10 } }]\nrows = [{ at = { X = 5 } }, { at = { X = 195 } }]",
            ["row 2", "205"],
        ),
        (
            "after = [{ repeat = 3, steps = [{ repeat = 7, steps = [{ by = { X = 10 } }] }] }]\n[[rows]]",
            ["210"],
        ),
        ("cycle = [{ move = { X = -11 } }]\nrows = [{ at = { X = 1 } }, { at = { X = 2 } }]", ["11.000"]),
        ("cycle = [{ move = { Z = 1 }, speed = 1e6 }]\n[[rows]]", ["step 1 of cycle", "speed of Z"]),
        ('before = [{ wait_s = 1 }, { home = ["X"] }]\n[[rows]]', ["step 2 of before", "cannot be homed"]),
        ('cycle = [{ output = "Pedal", on = true }]\n[[rows]]', ["Pedal is not an output"]),
        ('cycle = [{ wait_for = "Drill", timeout_s = 1 }]\n[[rows]]', ["Drill is an output"]),
        ('rows = [{ before = [{ output = "Dril", on = true }] }]', ["row 1, step 1 of before", "'Dril'"]),
        ("", ["no rows"]),
    ],
)
def test_a_problem_is_named_once_with_its_row(tmp_path, connect, text, words):
    (problem,) = problems(Bench(tmp_path, connect=connect), text)
    assert [word for word in words if word not in str(problem)] == []


def test_a_job_that_fails_its_check_moves_and_switches_nothing(bench):
    run = bench.load(DRILLING + "rows = [{ at = { X = 10 } }, { at = { X = 201 } }]")
    problem = refused_for(run)
    assert (problem.row, problem.message.code) == (1, RunRefusal.OUT_OF_REACH)
    bench.idle(1)
    assert not any(bench.odometers())
    assert not bench.drilled


def test_backlash_counts_only_on_the_way_down(bench):
    bench.set_up(bench.named("X"), backlash=2.0)
    bench.run(moves.move_to(bench.named("X"), -10))
    assert not problems(bench, "rows = [{ at = { X = -9 } }, { at = { X = 5 } }, { at = { X = -8 } }]")
    (problem,) = problems(bench, "rows = [{ at = { X = 5 } }, { at = { X = -9 } }]")
    assert (problem.row, problem.message.code) == (1, RunRefusal.NO_ROOM_FOR_BACKLASH)
    assert problem.message.values["room"] == "−11.000 mm"


def test_limits_of_a_reversed_axis_count_from_the_work_zero(bench):
    x = bench.named("X")
    bench.set_up(x, reversed=True)
    bench.set_up(x, soft_min=-10.0, soft_max=200.0)
    write_in(x, positions={"Load": 190.0})
    bench.run(work_zeros.preset(x, -50))
    assert not problems(bench, "rows = [{ at = { X = -60 } }, { at = { X = 150 } }, { at = { X = 'Load' } }]")
    (problem,) = problems(bench, "rows = [{ at = { X = 151 } }]")
    assert problem.message.code is RunRefusal.OUT_OF_REACH
    assert "−60.000 to 150.000 mm from the work zero" in str(problem)
    assert not problems(bench, 'origin = "machine"\nrows = [{ at = { X = 151 } }]')


def test_the_report_gives_pieces_extent_and_a_time_near_the_real_one(bench):
    run = bench.load(DRILLING + "after = [{ wait_s = 2 }]\n" + THREE_HOLES)
    report, began_s = run.report, bench.now_s
    assert report.pieces == 3
    assert {axis.name: tuple(each) for axis, each in report.extent.items()} == {
        "X": (10, 30),
        "Y": (5, 9),
        "Z": (1, 5),
    }
    bench.finish(run)
    assert 0.6 < report.run_time_s / (bench.now_s - began_s) <= 1


def test_a_bare_number_is_a_length_or_degrees_by_its_axis(bench):
    bench.set_up(bench.named("Dial"), unit="turns", rotary=False)
    job = job_of('rows = [{ at = { X = 2, Y = "2 mm", Dial = 90 } }]', unit="in")
    extent = {axis.name: each.high for axis, each in check(job, bench.machine).extent.items()}
    assert extent == {"X": 50.8, "Y": 2, "Dial": 0.25}


def test_vast_counts_and_repeats_are_not_gone_through_one_by_one(bench):
    steps = "[{ by = { Y = 1 } }, { wait_s = 1 }, { by = { Y = -1 } }]"
    for _ in range(7):
        steps = f"[{{ repeat = 1000000, steps = {steps} }}]"
    report = check(job_of(f"cycle = {steps}\nrows = [{{ count = 1000000 }}]"), bench.machine)
    assert not report.problems
    assert report.run_time_s > 1e48


def test_an_axis_that_awaits_homing_keeps_the_job_from_starting_unless_the_job_homes_it(tmp_path):
    bench = Bench(
        tmp_path, WORKSPACE.replace('name = "Z"', 'name = "Z"\nhoming = "minus"\nhome_offset = 1.0')
    )
    run = bench.load(DRILLING + THREE_HOLES)
    assert (run.report.problems, run.report.unhomed) == ([], [bench.named("Z")])
    obstacle = run.obstacle("start")
    assert obstacle.code is PlaceRefusal.NOT_REFERENCED
    assert (obstacle.values["axis"], obstacle.values["referenced"]) == ("Z", "homed")
    assert not bench.load('before = [{ home = ["Z"] }]\nrows = [{ at = { Z = 3 } }]').obstacle("start")
    assert bench.finish(run, home=True) == "finished"
    assert bench.at("Z") == pytest.approx(-1.5 + 1 + 5, abs=0.05)


def test_a_job_with_a_casa_axis_must_go_a_press_at_a_time():
    shop = Shop("casa")
    rows = 'rows = [{ at = { "A 1" = 10, "A 2" = 20 } }]'
    problem = check(job_of(rows, unit="steps"), shop.machine).problems[0]
    assert problem.message == RunRefusal.NEEDS_PRESSES(axis="A 1")
    assert not check(job_of(rows, '"operator"', "steps"), shop.machine).problems
