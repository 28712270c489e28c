"""What is asked before a job goes on, judged by the holes."""

import pytest

from stepdeck.jobs.running.refusals import RunRefusal
from stepdeck.jobs.running.run import RunState
from stepdeck.session.job_control import Interrupted, JobControl, JobPrompt, Unattended
from stepdeck.session.session import Session
from tests.jobs.running.bench import DRILLING, THREE_HOLES, Bench, job_of
from tests.support.codes import raises
from tests.support.shop import write_in

HOLES = [(10, 5), (20, 5), (30, 9)]


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path)
    bench.told, bench.asked = [], []
    return bench


def stopped_in_the_second_hole(bench, *answers):
    """An answer may be a function, for what happens while the question stands."""
    waiting = list(answers)

    async def ask(prompt):
        bench.asked.append(prompt.message.code)
        answer = waiting.pop(0)
        return answer() if callable(answer) else answer

    session = Session(bench.machine, bench.told.append)
    control = JobControl(session, job_of(DRILLING + THREE_HOLES), bench.job_path, ask if answers else None)
    control.run.start()
    bench.run_until(lambda: len(bench.drilled) == 2)
    control.run.stop()
    assert (bench.settle(control.run), bench.drilled) == (RunState.STOPPED, HOLES[:2])
    return control


def move_zero(bench, to):
    write_in(bench.named("X"), work_zeros={"Work": to})


@pytest.mark.parametrize(
    ("answer", "more"), [(Interrupted.AGAIN, HOLES[1:]), (Interrupted.FINISHED, HOLES[2:]), (None, [])]
)
def test_whoever_is_there_is_asked_about_an_interrupted_piece(bench, answer, more):
    control = stopped_in_the_second_hole(bench, answer)
    bench.run(control.resume())
    bench.settle(control.run)
    assert (bench.asked, bench.told, bench.drilled[2:]) == ([JobPrompt.INTERRUPTED], [], more)


def test_with_nobody_to_ask_it_is_done_again_and_that_is_said(bench):
    control = stopped_in_the_second_hole(bench)
    bench.run(control.resume())
    bench.settle(control.run)
    assert (bench.told, bench.drilled[2:]) == ([str(Unattended.DONE_AGAIN(piece="row 2 (B)"))], HOLES[1:])


def test_nobody_agrees_to_a_moved_zero_beforehand(bench):
    control = stopped_in_the_second_hole(bench)
    move_zero(bench, 3.0)
    with raises(Unattended.CANNOT_AGREE):
        bench.run(control.agree(interrupted=Interrupted.FINISHED))
    assert control.run.done == 1


def test_declining_the_second_question_takes_back_the_answer_to_the_first(bench):
    control = stopped_in_the_second_hole(bench, "Go on", None)
    move_zero(bench, 3.0)
    bench.run(control.resume())
    with raises(RunRefusal.NOT_AGREED):
        control.run.start()


def test_a_zero_that_moves_again_during_the_question_has_not_been_agreed_to(bench):
    control = stopped_in_the_second_hole(bench, lambda: move_zero(bench, 8.0) or "Go on", Interrupted.AGAIN)
    move_zero(bench, 3.0)
    with raises(RunRefusal.NOT_AGREED):
        bench.run(control.resume())
    bench.idle(2)
    assert bench.drilled == HOLES[:2]


def test_a_job_that_is_closed_during_the_question_does_not_start(bench):
    control = stopped_in_the_second_hole(bench, lambda: control.run.close() or Interrupted.AGAIN)
    with raises(RunRefusal.CLOSED):
        bench.run(control.resume())
    bench.idle(2)
    assert bench.drilled == HOLES[:2]
