import csv
import io
import os
import shutil

import pytest

from stepdeck.base.errors import InputError
from stepdeck.jobs.format import job_file
from stepdeck.jobs.running import progress, run_log
from stepdeck.jobs.running.piece_counts import PieceCounts
from stepdeck.jobs.running.refusals import RunRefusal, StartDoubt
from stepdeck.jobs.running.run import Run, RunState
from stepdeck.machine.motion import moves
from stepdeck.machine.position import work_zeros
from stepdeck.machine.workspace import setup_edits
from tests.jobs.running.bench import DRILLING, THREE_HOLES, WORKSPACE, Bench, doubted
from tests.support.codes import raises
from tests.support.paths import FIXTURES

PULSE = 'cycle = [{ output = "Drill", pulse_s = 0.1 }]\n'
JOB = PULSE + "rows = [{ at = { X = 1 } }, { at = { X = 2 }, count = 2 }, { at = { X = 3 } }]"


def killed_in_third_piece(bench, text=JOB):
    """The job as a new program finds it."""
    run = bench.load(text)
    run.start()
    bench.run_until(lambda: len(bench.drilled) == 3)
    run._file.close()
    run._keeper._file = None
    bench.restart(cleanly=False)
    return bench.load(text)


def test_a_killed_run_is_offered_and_does_only_the_interrupted_piece_again(bench):
    run = killed_in_third_piece(bench)
    assert (run.offer.progress.entry.done, run.done, run.state) == (2, 0, RunState.READY)
    run.take_offer()
    assert (run.is_interrupted, run.piece_text, run.changes) == (True, "row 2, piece 2 of 2", [])
    assert bench.finish(run) is RunState.FINISHED
    assert [x for x, _y in bench.drilled] == [1, 2, 2, 2, 3]
    assert bench.load(JOB).offer is None
    assert [(each.outcome, each.made, each.done) for each in run_log.entries()] == [
        ("interrupted", 2, 2),
        ("finished", 2, 4),
    ]


def test_the_operator_may_count_the_interrupted_piece(bench):
    run = killed_in_third_piece(bench)
    run.take_offer()
    run.count_interrupted()
    assert bench.load(JOB).offer.progress.entry.done == 3
    bench.finish(run)
    assert [x for x, _y in bench.drilled] == [1, 2, 2, 3]


def test_a_changed_job_cannot_be_resumed_but_a_comment_changes_nothing(bench):
    killed_in_third_piece(bench)
    assert bench.load(f"# For Monday\n{JOB}").offer.is_same_job
    with raises(RunRefusal.JOB_EDITED, InputError):
        bench.load(JOB.replace("X = 3", "X = 4")).take_offer()


def test_a_changed_work_zero_must_be_agreed_to(bench):
    run = killed_in_third_piece(bench)
    run.take_offer()
    bench.run(work_zeros.preset(bench.named("X"), -8))
    assert doubted(run) == StartDoubt.WORK_ZERO_MOVED(axis="X", distance="10.000 mm")
    run.accept_changes()
    bench.finish(run)
    assert [x for x, _y in bench.drilled[3:]] == [12, 13]


def test_another_unit_is_no_change(bench):
    bench.run(work_zeros.preset(bench.named("X"), -8))
    run = bench.load("cycle = [{ by = { Y = 1 } }]\nrows = [{ at = { X = 1 }, count = 2 }]", '"operator"')
    bench.finish(run)
    run.stop()
    bench.settle(run)
    for name in "XY":
        bench.set_up(bench.named(name), unit="in")
    assert run.changes == []


def test_a_count_that_was_lost_is_noticed_even_two_connections_later(bench):
    text = JOB.replace("X =", "Y =")
    killed_in_third_piece(bench, text)
    bench.device.simulator.power_cycle()
    bench.restart(cleanly=False)
    bench.run(moves.move_by(bench.named("Y"), 2))
    bench.restart()
    run = bench.load(text)
    run.take_offer()
    assert doubted(run) == StartDoubt.COUNT_LOST(axis="Y")


@pytest.mark.parametrize("remembers", [False, True])
def test_a_count_that_the_pc_keeps_outlives_the_program_only_if_it_is_remembered(tmp_path, remembers):
    setting = f'name = "Dial"\nremember_position = {str(remembers).lower()}'
    bench, text = (
        Bench(tmp_path, WORKSPACE.replace('name = "Dial"', setting)),
        "rows = [{ at = { Dial = 9 } }]",
    )
    bench.finish(bench.load(text, '"operator"'))
    bench.restart()
    run = bench.load(text, '"operator"')
    run.take_offer()
    assert bool(run.changes) != remembers


def test_a_feed_that_lost_its_count_is_taken_to_stand_at_its_piece(bench):
    text = 'cycle = [{ by = { Z = 2 } }, { output = "Drill", pulse_s = 0.1 }]\nrows = [{ count = 4 }]'
    run = killed_in_third_piece(bench, text)
    run.take_offer()
    run.count_interrupted()
    run.accept_changes()
    bench.finish(run)
    assert bench.at("Z") == 8


def test_each_piece_is_on_the_disk_before_the_next_is_worked_on(bench, monkeypatch):
    synced, fsync = [], os.fsync
    monkeypatch.setattr(
        progress.os, "fsync", lambda number: (fsync(number), synced.append(len(bench.drilled)))
    )
    bench.finish(bench.load(PULSE + "rows = [{ count = 4 }]"))
    assert synced[-5:] == [1, 2, 3, 4, 4]  # The last is the record that it finished.


def test_a_disk_that_fails_stops_the_job_with_its_reason(bench, monkeypatch):
    def fail(_number):
        raise OSError(28, "No space left on device")

    run = bench.load(JOB)
    run.start()
    bench.run_until(lambda: bench.drilled)
    monkeypatch.setattr(progress.os, "fsync", fail)
    assert (bench.settle(run), len(bench.drilled)) == (RunState.FAULT, 1)
    assert "No space left" in run.text


def test_nothing_moves_until_a_stalled_disk_has_the_start_and_a_stop_ends_that_wait(bench):
    run = bench.load(JOB)
    bench.disk.stall(60)
    run.start()
    bench.idle(2)
    assert (run.state, any(bench.odometers())) == (RunState.RUNNING, False)
    run.stop()
    bench.run_until(lambda: run.state is RunState.STOPPED, 0.01)
    bench.idle(60)
    assert not any(bench.odometers())


def test_a_disk_that_stalls_in_a_job_holds_back_the_next_piece_but_no_stop(bench):
    run = bench.load(JOB)
    run.start()
    bench.run_until(lambda: bench.drilled)
    bench.disk.stall(60)
    bench.idle(5)
    assert (len(bench.drilled), bench.at("X")) == (1, 2)
    bench.machine.stop_all()
    bench.run_until(lambda: run.state is RunState.STOPPED, 0.01)
    bench.idle(60)
    assert (len(bench.drilled), bench.load(JOB).offer.progress.entry.done) == (1, 1)


def test_a_job_whose_start_cannot_be_saved_moves_nothing_and_resumes_once_it_can(bench):
    run = bench.load(JOB)
    run._file.path.mkdir()
    assert (bench.finish(run), any(bench.odometers())) == (RunState.FAULT, False)
    run._file.path.rmdir()
    assert (bench.finish(run), len(bench.drilled)) == (RunState.FINISHED, 4)


def stored_run(bench, change=lambda data: data):
    job = job_file.load(FIXTURES / "progress" / "job.toml")
    path = progress.ProgressFile(job, bench.job_path, None).path
    shutil.copy(FIXTURES / "progress" / "format-1.jsonl", path)
    path.write_bytes(change(path.read_bytes()))
    return Run(bench.machine, job, bench.job_path)


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data,
        lambda data: data + b"1",
        lambda data: data.rstrip(),
        lambda data: data + bytes(4096),
        lambda data: b"\xef\xbb\xbf" + data.replace(b"\n", b"\r\n"),
    ],
    ids=["as written", "torn", "no last newline", "zeros after a power cut", "saved by Notepad"],
)
def test_progress_of_format_1_resumes(bench, change):
    run = stored_run(bench, change)
    run.take_offer()
    assert ([run.done_in(row) for row in range(3)], run.piece_text) == (
        [0, 3, 0],
        "row 3 (Brace), piece 1 of 2",
    )
    assert run.is_interrupted


@pytest.mark.parametrize(
    "change",
    [
        lambda data: b"",
        lambda data: data[:80],
        lambda data: data + b"9\n",
        lambda data: data.replace(b'"format":1', b'"format":2', 1),
        lambda data: data.replace(b'"done":[]', b'"done":[[5,2]]'),
    ],
    ids=["empty", "cut short", "a piece out of turn", "newer", "nonsense"],
)
def test_progress_that_cannot_be_trusted_is_not_offered(bench, change, caplog):
    assert stored_run(bench, change).offer is None
    assert "cannot be resumed" in caplog.text


def test_the_ledger_goes_on_past_what_is_done():
    piece_counts = PieceCounts([2, 0, 4], [(0, 1), (2, 4)], 1)
    assert (piece_counts.row_of(2), piece_counts.following(), list(piece_counts.left())) == (
        2,
        4,
        [(1, 2), (4, 6)],
    )
    piece_counts.count()
    assert (piece_counts.spans, piece_counts.piece) == ([(0, 4)], 4)
    piece_counts.piece = 1
    assert (piece_counts.done_between(0, 6), list(piece_counts.left())) == (3, [(1, 2), (4, 6)])


@pytest.mark.parametrize("piece", range(9))
def test_the_rows_that_are_done_are_those_with_no_piece_left(piece):
    counts = [2, 1, 3, 1, 1]
    piece_counts = PieceCounts(counts, [(0, 4), (5, 8)], piece)
    done = [
        piece_counts.done_between(piece_counts.first_of(row), piece_counts.first_of(row + 1))
        for row in range(5)
    ]
    assert [row for rows in piece_counts.rows_done() for row in rows] == [
        n for n in range(5) if done[n] == counts[n]
    ]


def test_the_log_counts_stops_and_keeps_names_as_text(bench, tmp_path):
    run = bench.load(f'name = "=1+1, \\"Tür\\""\n{JOB}')
    run.start()
    bench.run_until(lambda: bench.drilled)
    run.stop()
    bench.settle(run)
    bench.finish(run)
    run_log.export(tmp_path / "runs.csv")
    (row,) = csv.DictReader(io.StringIO((tmp_path / "runs.csv").read_text(encoding="utf-8-sig")))
    assert [row[key] for key in ("Job", "Outcome", "Made", "Stops")] == [
        '\'=1+1, "Tür"',
        "finished",
        "4",
        "1",
    ]


def test_a_killed_run_is_logged_as_running_until_its_last_piece(bench):
    path = killed_in_third_piece(bench)._file.path
    last_piece_s = path.stat().st_mtime + 600
    os.utime(path, (last_piece_s, last_piece_s))
    bench.load(JOB).take_offer()
    assert [each.running_s for each in run_log.entries()] == [pytest.approx(630, abs=30.1)]


def test_after_a_crash_connecting_switches_what_the_job_had_left_on(bench):
    killed_in_third_piece(bench, JOB.replace("}]\n", '}, { output = "Clamp", on = true }]\n', 1))
    assert (bench.is_on("Drill"), bench.is_on("Clamp")) == (False, True)


@pytest.mark.parametrize("after_s", [0.3, 0.6, 0.9, 1.2])
def test_closing_in_the_middle_of_a_job_is_a_stop_and_no_fault(bench, after_s):
    run = bench.load(DRILLING + THREE_HOLES)
    run.start()
    bench.idle(after_s)
    bench.machine.stop_own_motion()
    closing = [device.begin_closing() for device in bench.machine.devices]
    bench.run_until(lambda: all(each.done() for each in closing) and not run.is_active)
    assert [(each.outcome, each.faults) for each in run_log.entries()] == [("stopped", 0)]


@pytest.mark.parametrize(("changes", "is_doubted"), [({"pitch": 64.0}, True), ({"unit": "in"}, False)])
def test_another_pitch_must_be_agreed_to_but_another_unit_need_not(bench, changes, is_doubted):
    run = killed_in_third_piece(bench)
    run.take_offer()
    setup_edits.change_axis(x := bench.named("X"), changes)
    bench.reference(x, x.position)
    assert (StartDoubt.OTHER_SCALE(axis="X") in run.changes) == is_doubted
