from fractions import Fraction

import pytest

from stepdeck.base.errors import DeviceError, InputError
from stepdeck.jobs.kinds.divisions import divisions_job, equal_angles_deg
from stepdeck.jobs.running.refusals import RunNews, RunRefusal
from stepdeck.jobs.running.run import Run, RunState, WaitingFor
from stepdeck.machine import actions
from stepdeck.machine.motion import moves
from stepdeck.machine.refusals import Obstacle
from tests.jobs.running.bench import DRILLING, THREE_HOLES, WORKSPACE, Bench, job_of
from tests.support.codes import raises
from tests.support.shop import Shop

HOLES = [(10, 5), (20, 5), (30, 9)]
OPERATOR, PEDAL = '"operator"', '{ input = "Pedal" }'
CUTS = 'rows = [{ label = "Rail", at = { X = 45 }, count = 2 }, { at = { X = 120 } }, { at = { X = 60 } }]'


def press(bench, run):
    run.next()
    bench.settle(run)
    return run.done, bench.at("X")


def test_each_hole_is_drilled_once_at_its_place(bench):
    run, counts = bench.load(DRILLING + 'after = [{ move = { X = "Load" } }]' + THREE_HOLES), []
    run.changed.subscribe(lambda: counts.append(run.done))
    assert bench.finish(run) is RunState.FINISHED
    assert (bench.drilled, bench.at("X"), bench.at("Z")) == (HOLES, 150, 5)
    assert sorted(set(counts)) == [0, 1, 2, 3]
    assert not bench.machine.is_busy


def test_the_first_press_goes_to_a_piece_and_each_further_one_counts_it(bench):
    run = bench.load(CUTS, OPERATOR)
    assert [press(bench, run) for _ in range(5)] == [(0, 45), (1, 45), (2, 120), (3, 60), (4, 60)]
    assert run.state is RunState.FINISHED
    assert [run.done_in(row) for row in range(3)] == [2, 1, 1]


def test_a_press_during_a_move_is_refused_and_not_kept(bench):
    run = bench.load(CUTS, OPERATOR)
    run.next()
    bench.idle(0.1)
    with pytest.raises(InputError):
        run.next()
    assert (bench.settle(run), run.done) == (RunState.WAITING, 0)
    obstacle = bench.machine.obstacle(moves.move_by(bench.named("X"), 1))
    assert (obstacle.code, obstacle.values["activity"]) == (Obstacle.HELD, "running a job")


def test_divisions_close_exactly_by_places_and_by_distances():
    shop, angles = Shop("mstep5"), equal_angles_deg(21, Fraction(0), Fraction(360))
    shop.set_up(unit="deg", rotary=True, speed=3000.0)
    turn_steps = shop.axis.scale.to_steps(360)
    run = Run(shop.machine, divisions_job(angles, "A A", Fraction(0)))
    for tooth in range(22):
        run.next()
        shop.run_until(lambda: run.state is not RunState.RUNNING)
        assert shop.shaft().position_steps == round(turn_steps * min(tooth, 20) / 21)
    run = Run(shop.machine, job_of('cycle = [{ by = { "A A" = "17 1/7" } }]\nrows = [{ count = 22 }]'))
    run.start()
    shop.run(run.wait())
    assert shop.shaft().position_steps == 2 * turn_steps


def test_pause_ends_the_piece_and_resume_clears_z_before_going_back(bench):
    run = bench.load(DRILLING + THREE_HOLES)
    run.start()
    bench.run_until(lambda: bench.drilled)
    run.pause()
    assert (bench.settle(run), run.done, run.is_interrupted) == (RunState.PAUSED, 1, False)
    bench.run(moves.move_together({bench.named("X"): 90, bench.named("Y"): 70, bench.named("Z"): 0}))
    run.start()

    def travels_clear():
        assert bench.at("Z") == 5 or not (bench.shaft(bench.named("X")).moving)

    bench.run_until(lambda: not run.is_active, each_step=travels_clear)
    assert bench.drilled == HOLES


def test_a_feed_by_distances_goes_back_to_its_piece_after_a_jog(bench):
    bench.run(moves.move_to(bench.named("X"), 7))
    run = bench.load(
        'cycle = [{ by = { X = 10 } }, { output = "Drill", pulse_s = 0.1 }]\nrows = [{ count = 4 }]'
    )
    run.start()
    bench.run_until(lambda: bench.at("X") > 30)
    run.stop()
    assert (bench.settle(run), run.done, run.is_interrupted) == (RunState.STOPPED, 2, True)
    bench.run(moves.move_to(bench.named("X"), 100))
    assert bench.finish(run) is RunState.FINISHED
    assert [x for x, _y in bench.drilled] == [17, 27, 37, 47]


def test_a_piece_that_waits_for_its_press_is_not_worked_again_after_a_pause(bench):
    run = bench.load(DRILLING + THREE_HOLES, OPERATOR)
    press(bench, run)
    run.pause()
    bench.idle(0.1)
    assert run.state is RunState.PAUSED
    bench.run(moves.move_to(bench.named("X"), 100))
    assert [press(bench, run), press(bench, run)] == [(0, 10), (1, 20)]
    assert bench.drilled == HOLES[:2]


def test_back_skip_and_redo_move_nothing_until_the_next_press(bench):
    run = bench.load(DRILLING + THREE_HOLES, OPERATOR)
    press(bench, run)
    run.skip()
    bench.idle(2)
    assert (run.row, run.done, bench.at("X")) == (1, 0, 10)
    assert [press(bench, run), press(bench, run)] == [(0, 20), (1, 30)]
    run.redo()
    assert press(bench, run) == (1, 30)
    run.back()
    run.back()
    assert [press(bench, run) for _ in range(3)] == [(1, 10), (2, 30), (3, 30)]
    assert [x for x, _y in bench.drilled] == [10, 20, 30, 30, 10, 30]
    assert run.state is RunState.FINISHED


def test_starting_at_a_row_takes_the_places_that_earlier_rows_set(bench):
    run = bench.load(DRILLING + THREE_HOLES)
    run.go_to_row(1)
    bench.finish(run)
    assert (bench.drilled, run.text) == (HOLES[1:], "Finished: 2 of 3, and 1 skipped.")
    run.redo()
    bench.finish(run)
    assert bench.drilled[2:] == HOLES[2:]


def test_coming_into_a_group_of_holes_asks_for_its_tool(bench):
    rows = [(1, 3, "Fit 3"), (2, 3, ""), (3, 6, "Fit 6"), (4, 6, ""), (5, 6, "")]
    text = "".join(
        f"[[rows]]\nat = {{ X = {x} }}\ndiameter = {size}\n"
        + (f'before = [{{ ask = "{ask}" }}]\n' if ask else "")
        for x, size, ask in rows
    )
    run = bench.load(text, OPERATOR)
    run.go_to_row(3)
    assert (press(bench, run), run.waiting) == ((0, 0), (WaitingFor.ANSWER, "Fit 6"))
    press(bench, run)
    run.skip()
    assert press(bench, run) == (0, 5)
    run.go_to_row(1)
    assert (press(bench, run), run.text) == ((0, 5), "Fit 3")


def test_single_step_takes_one_step_a_press(bench):
    run = bench.load(DRILLING + THREE_HOLES)
    run.single_step, seen = True, []
    for _ in range(4):
        press(bench, run)
        seen.append((bench.at("X"), bench.at("Z"), bench.is_on("Drill")))
    assert seen == [(0, 5, False), (10, 5, False), (10, 5, True), (10, 1, True)]
    assert run.obstacle("skip") == RunRefusal.AT_WORK()
    run.single_step = False
    press(bench, run)
    assert (run.state, bench.drilled) == (RunState.FINISHED, HOLES)


def test_the_speed_override_slows_the_shaft(bench):
    run, fastest = bench.load("rows = [{ at = { Z = 40 } }]"), []
    with raises(RunRefusal.SPEED_OUT_OF_RANGE, InputError, least=10, most=100):
        run.speed_percent = 101
    whole_s, run.speed_percent = run.time_left_s, 25
    assert run.time_left_s == pytest.approx(4 * whole_s)
    run.start()
    z = bench.named("Z")
    bench.run_until(
        lambda: not run.is_active,
        each_step=lambda: fastest.append(bench.shaft(z).speed_steps_s(z.device.clock.now_s())),
    )
    assert max(fastest) == pytest.approx(500, rel=0.02)


def test_a_dry_run_visits_the_places_but_switches_nothing_and_keeps_no_progress(bench):
    text = DRILLING + 'after = [{ output = "Drill", on = true }]' + THREE_HOLES
    run = bench.load(text, dry_run=True)
    run.start()
    bench.run_until(lambda: run.done == 1)
    bench.machine.stop_all()
    bench.settle(run)
    assert bench.load(text).offer is None
    assert bench.finish(run) is RunState.FINISHED
    assert (bench.drilled, bench.is_on("Drill"), bench.at("X")) == ([], False, 30)
    assert bench.shaft(bench.named("Z")).odometer_steps == 250


CLAMPING = """
before = [{ output = "Clamp", on = true }, { output = "Lamp", on = false }, { output = "Drill", on = true }]
rows = [{ at = { X = 190 } }, { at = { X = 0 } }]
"""
ENDINGS = {
    "stop": lambda bench, run: run.stop(),
    "stop all": lambda bench, run: bench.machine.stop_all(),
    "halt": lambda bench, run: bench.machine.stop_all(hard=True),
    "stop of one axis": lambda bench, run: bench.machine.stop([bench.named("X")]),
    "stop of an axis at rest": lambda bench, run: bench.machine.stop([bench.named("Z")]),
    "ctrl-c": lambda bench, run: bench.machine.interrupt(),
    "closing": lambda bench, run: bench.run(bench.machine.disconnect_all()),
    "closing at once": lambda bench, run: [each.begin_closing() for each in bench.machine.devices],
    "closing one": lambda bench, run: bench.device.begin_closing(),
    "a limit": lambda bench, run: bench.shaft().pressed.update({1: True}),
    "a lost link": lambda bench, run: setattr(bench.device.simulator, "unplugged", True),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_every_ending_puts_the_outputs_into_their_stop_states(bench, ending):
    run = bench.load(CLAMPING)
    bench.run(actions.set_output(bench.machine.point("Done"), True))
    run.start()
    bench.run_until(lambda: bench.at("X") > 20)
    assert [bench.is_on(name) for name in ("Drill", "Clamp", "Lamp")] == [True, True, False]
    ENDINGS[ending](bench, run)
    bench.idle(4)
    assert [bench.is_on(name) for name in ("Drill", "Clamp", "Lamp")] == [False, True, True]
    concerns_only_the_job = ending in ("stop of one axis", "stop of an axis at rest", "closing one")
    assert bench.is_on("Done") == concerns_only_the_job
    assert (run.done, run.is_active) == (0, False)
    assert bench.at("X") < 190 or ending == "a lost link"
    assert (run.state is RunState.FAULT) == (ending in ("a limit", "a lost link")) or "closing" in ending


def test_a_timeout_sends_the_stop_states_without_waiting_for_a_reading(bench):
    steps = '{ output = "Drill", on = true }, { wait_for = "Clamped", on = false, timeout_s = 0.2 }'
    run, owed = bench.load(f"cycle = [{steps}]\n[[rows]]"), []
    run.changed.subscribe(lambda: run.is_active or owed.extend(bench.machine.gate.stop_states.owed))
    assert bench.finish(run) is RunState.FAULT
    assert ("Drill" in [output.name for output in owed], bench.is_on("Drill")) == (True, False)


def test_stop_during_a_pause_reaches_the_outputs_too(bench):
    run = bench.load(CLAMPING)
    run.start()
    bench.idle(0.5)
    run.pause()
    assert (bench.settle(run), bench.is_on("Drill")) == (RunState.PAUSED, True)
    bench.machine.stop_all()
    bench.idle(0.5)
    assert not bench.is_on("Drill")


def test_an_output_behind_a_lost_link_is_made_safe_when_the_link_returns(bench):
    run, head = bench.load(CLAMPING), bench.named("Z").device
    run.start()
    bench.run_until(lambda: bench.at("X") > 5)
    head.simulator.unplugged = True
    bench.idle(6)
    assert (run.state, bench.is_on("Drill")) == (RunState.FAULT, True)
    head.simulator.unplugged = False
    bench.idle(8)
    assert (run.state, bench.is_on("Drill")) == (RunState.FAULT, False)


def test_stop_ends_a_job_that_has_no_axis(bench):
    run = bench.load("cycle = [{ repeat = 9, steps = [{ wait_s = 5 }] }]\n[[rows]]")
    run.start()
    bench.idle(1)
    bench.machine.stop_all()
    bench.idle(0.1)
    assert run.state is RunState.STOPPED


def test_a_wait_for_an_input_believes_no_earlier_reading_and_times_out(bench):
    run = bench.load(
        'cycle = [{ wait_for = "Clamped", timeout_s = 2 }, { output = "Drill", pulse_s = 0.1 }]\n[[rows]]'
    )
    bench.idle(1)
    bench.set_input("Clamped", False)
    assert bench.machine.point("Clamped").is_on
    assert bench.finish(run) is RunState.FAULT
    assert run.error.message == RunNews.TIMED_OUT(input="Clamped", level="on", timeout_s="2")
    assert not bench.drilled
    run.start()
    bench.idle(1)
    bench.set_input("Clamped", True)
    assert (bench.settle(run), len(bench.drilled)) == (RunState.FINISHED, 1)


def test_a_start_input_must_drop_before_each_piece(bench):
    run, counts = bench.load(THREE_HOLES, PEDAL), []
    run.start()
    for level in (True, False, True, True, False, False, True):
        bench.set_input("Pedal", level)
        bench.idle(3)
        counts.append(run.done)
    assert counts == [0, 0, 1, 1, 1, 1, 2]
    assert run.obstacle("next") == RunRefusal.NOT_WAITING()


def test_the_done_output_stays_on_until_the_request_drops(bench):
    run = bench.load(THREE_HOLES, '{ input = "Pedal", done = "Done" }')
    bench.set_input("Pedal", False)
    run.start()
    for x, _y in HOLES:
        bench.idle(1)
        assert not bench.is_on("Done")
        bench.set_input("Pedal", True)
        bench.run_until(lambda: bench.is_on("Done"), 10)
        assert bench.at("X") == x
        bench.idle(2)
        assert bench.is_on("Done")
        bench.set_input("Pedal", False)
    assert (bench.settle(run), bench.is_on("Done")) == (RunState.FINISHED, False)


def test_a_request_that_was_interrupted_is_answered_on_resuming(bench):
    run = bench.load(THREE_HOLES, '{ input = "Pedal", done = "Done" }')
    bench.set_input("Pedal", False)
    run.start()
    bench.idle(0.3)
    bench.set_input("Pedal", True)
    bench.run_until(lambda: bench.at("X") > 0)
    run.stop()
    bench.settle(run)
    run.start()
    bench.run_until(lambda: bench.is_on("Done"), 10)
    assert (run.done, bench.at("X")) == (1, 10)


def test_move_only_while_refuses_any_client_and_stops_a_move_under_way(bench):
    x = bench.named("X")
    bench.set_up(x, move_only_while="Guard", speed=20.0)
    task = bench.start(moves.move_to(x, 190))
    bench.run_until(lambda: bench.at("X") > 20)
    bench.set_input("Guard", False)
    bench.run_until(task.done)
    assert task.result().outcome == "stopped"
    assert "X moves only while Guard is on" in task.result().text
    assert bench.at("X") < 40
    for request in (moves.move_by(x, 1), moves.jog(x, 1), moves.run(x, 1)):
        with raises(Obstacle.INTERLOCKED, DeviceError, axis="X", input="Guard"):
            bench.start(request)


def test_a_guard_that_cannot_be_read_allows_nothing(bench):
    x = bench.named("X")
    bench.set_up(x, move_only_while="Guard", speed=10.0)
    task = bench.start(moves.move_to(x, 190))
    bench.idle(1)
    bench.named("Z").device.simulator.unplugged = True
    bench.run_until(task.done)
    assert bench.at("X") < 30
    assert bench.machine.obstacle(moves.move_by(x, 1)).code is Obstacle.INTERLOCK_UNREAD


@pytest.mark.parametrize(
    ("name", "reason"), [("Gaurd", "no input or output 'Gaurd'"), ("Drill", "an output")]
)
def test_a_guard_that_names_no_input_allows_nothing(tmp_path, name, reason):
    bench = Bench(tmp_path, WORKSPACE.replace('name = "X"', f'name = "X"\nmove_only_while = "{name}"'))
    assert reason in str(bench.machine.obstacle(moves.move_by(bench.named("X"), 1)))
    assert reason in str(bench.load(THREE_HOLES).obstacle("start"))


def test_a_guard_lost_between_the_click_and_the_start_frame_still_counts(bench):
    z = bench.named("Z")
    bench.set_up(z, move_only_while="Guard")
    task = bench.start(moves.move_by(z, 5))
    bench.set_input("Guard", False)
    z.device.driver.read_point("1", "I3")
    z.device.driver.publish()
    bench.run_until(task.done)
    with raises(Obstacle.INTERLOCKED, input="Guard"):
        task.result()
    assert not any(bench.odometers())


def test_in_a_job_a_lost_guard_is_a_fault_and_a_press_too_soon_is_refused(bench):
    bench.set_up(bench.named("X"), move_only_while="Guard", speed=20.0)
    run = bench.load(CUTS, OPERATOR)
    press(bench, run)
    bench.set_input("Guard", False)
    bench.idle(1)
    assert press(bench, run) == (1, 45)
    obstacle = run.obstacle("next")
    assert (obstacle.code, obstacle.values["input"]) == (Obstacle.INTERLOCKED, "Guard")
    bench.set_input("Guard", True)
    bench.idle(1)
    run.next()
    bench.idle(0.5)
    bench.set_input("Guard", False)
    assert (bench.settle(run), run.done) == (RunState.FAULT, 2)
    assert "only while Guard" in run.text
    assert run.obstacle("next")


def test_two_motors_of_a_casa_unit_go_one_after_the_other():
    shop = Shop("casa")
    run = Run(shop.machine, job_of('rows = [{ at = { "A 1" = 10, "A 2" = 20 } }]', OPERATOR, "steps"))
    run.next()
    shop.run_until(lambda: run.state is not RunState.RUNNING)
    assert (run.state, shop.odometers()) == (RunState.WAITING, [10, 20])
