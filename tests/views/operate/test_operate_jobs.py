"""Running jobs from the Operate screen, judged by the simulated shafts."""

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QKeySequenceEdit

from stepdeck.base.errors import FileError, InputError
from stepdeck.base.preferences import Preferences
from stepdeck.cli.main import main
from stepdeck.jobs.running.run import RunState
from stepdeck.machine.motion import homing
from stepdeck.machine.position import work_zeros
from stepdeck.session.open_job import JobRefusal
from stepdeck.session.situation import Do, MachineState
from stepdeck.views.shell import application
from stepdeck.views.shell.outside_files import is_job
from stepdeck.views.shell.window import NotNow
from stepdeck.views.widgets.dialogs import open_dialogs
from tests.support.codes import raises
from tests.support.operator import SAW, TABLE, Operator
from tests.support.panel import LEFT

F9 = Qt.Key.Key_F9
RAILS = """format = 1
name = "Frames"
unit = "mm"
next = "operator"
rows = [
  { label = "Rail", at = { Fence = 20 }, count = 2 },
  { label = "Stile", at = { Fence = 45 } },
  { label = "Brace", at = { Fence = 10 } },
]
"""


@pytest.fixture
def job_path(tmp_path):
    path = tmp_path / "Frames.toml"
    path.write_text(RAILS, encoding="utf-8")
    return path


@pytest.fixture
def sawyer(operate, job_path):
    """With the job opened from its tile."""
    operator = operate(f'[operate]\njobs = ["{job_path.name}"]\n{SAW}')
    operator.click("Open Frames")
    operator.sees(MachineState.PRESS_START)
    assert operator.panel.shaft(operator.machine.axes[0]).odometer_steps == 0
    return operator


def waits_at(operator, place_mm, done):
    operator.panel.until(lambda: operator.run.waiting and operator.run.done == done)
    operator.sees_rest_at(Fence=place_mm)


def test_f9_starts_and_counts_but_never_repeats_or_bounces(sawyer, monkeypatch):
    window = sawyer.window

    def send(kind, *, repeat=False):
        QApplication.sendEvent(window, QKeyEvent(kind, F9, Qt.KeyboardModifier.NoModifier, "", repeat))

    send(QEvent.Type.KeyPress)
    waits_at(sawyer, 20, done=0)
    for kind, repeat in (
        (QEvent.Type.KeyRelease, True),
        (QEvent.Type.KeyPress, True),
        (QEvent.Type.KeyPress, False),
    ):
        send(kind, repeat=repeat)
    send(QEvent.Type.KeyRelease)
    sawyer.screen.job_panel.next.setFocus()
    sawyer.press(Qt.Key.Key_Space)
    assert sawyer.run.done == 0
    sawyer.press(F9)
    waits_at(sawyer, 20, done=1)
    sawyer.panel.until(lambda: sawyer.screen.job_panel.count.text().startswith("1 of 4 made"))
    assert sawyer.screen.job_panel.model.text(0, 3).split() == ["1", "of", "2"]
    monkeypatch.setattr("stepdeck.session.open_job.BOUNCE_S", 60)
    sawyer.press(F9)
    assert sawyer.run.done == 1
    sawyer.hears(JobRefusal.BOUNCE)
    sawyer.click("Pause")
    sawyer.sees(MachineState.JOB_PAUSED)
    assert sawyer.state.shown_news is None


def test_next_is_refused_behind_a_dialog_off_the_screen_and_after_a_stop(sawyer):
    sawyer.click("Traces and lamps")
    with raises(NotNow.JOB_UNSEEN, InputError):
        sawyer.window.press_next()
    sawyer.click("Operate", "Saved", "Save here")
    sawyer.panel.dialog()
    with raises(NotNow.NEXT_BEHIND_DIALOG, InputError):
        sawyer.window.press_next()
    sawyer.click("Cancel")
    sawyer.take_next_action(Do.START)
    waits_at(sawyer, 20, done=0)
    sawyer.click("Stop all")
    sawyer.sees(MachineState.JOB_INTERRUPTED)
    with raises(JobRefusal.STOPPED, InputError):
        sawyer.window.press_next()


def test_a_foot_switch_can_send_another_key_but_not_space(sawyer):
    panel = sawyer.panel
    sawyer.open_menu("&Job")
    panel.menu("Key for Next…")
    field = panel.find("Key", QKeySequenceEdit)
    QTest.keyClick(field, Qt.Key.Key_Space)
    panel.click("Use it")
    assert Preferences.load().next_key == "F9"
    QTest.keyClick(field, Qt.Key.Key_PageDown)
    panel.click("Use it")
    panel.until(lambda: Preferences.load().next_key == "PgDown")
    panel.activate()
    sawyer.press(F9)
    assert sawyer.run.state is RunState.READY
    sawyer.screen.job_panel.table.setFocus()
    sawyer.press(Qt.Key.Key_PageDown)
    waits_at(sawyer, 20, done=0)


def test_skip_back_pause_from_row_and_a_dry_run_that_keeps_the_count(sawyer):
    sawyer.click("Start")
    waits_at(sawyer, 20, done=0)
    sawyer.click("Next")
    waits_at(sawyer, 20, done=1)
    sawyer.click("Skip", "Skip", "Back", "Next")
    waits_at(sawyer, 45, done=1)
    sawyer.click("Pause")
    sawyer.sees(MachineState.JOB_PAUSED)
    sawyer.click("Step size 10", "Step Fence towards plus")
    sawyer.sees_rest_at(Fence=55)
    sawyer.take_next_action(Do.RESUME)
    waits_at(sawyer, 45, done=1)

    sawyer.click("Pause", "Dry run")
    sawyer.panel.until(lambda: sawyer.run.dry_run and sawyer.state.shown.values.get("dry"))
    table = sawyer.screen.job_panel.table
    QTest.mouseClick(table.viewport(), LEFT, pos=table.visualRect(table.model().index(2, 1)).center())
    sawyer.click("From row", "Go to that row")
    sawyer.panel.until(lambda: sawyer.run.row == 2)
    sawyer.panel.activate()
    sawyer.press(F9)
    waits_at(sawyer, 10, done=0)
    sawyer.click("Next")
    sawyer.sees(MachineState.JOB_FINISHED)
    sawyer.click("Dry run")
    assert (sawyer.run.dry_run, sawyer.run.done, sawyer.run.row) == (False, 1, 1)


def test_from_a_lost_link_back_to_the_interrupted_piece_in_four_clicks(sawyer):
    panel, simulator = sawyer.panel, sawyer.machine.devices[0].simulator
    panel.finish(homing.home(sawyer.machine.axes[0]))
    home_mm = sawyer.shaft("Fence")
    for place_mm, done in ((20, 0), (20, 1), (45, 2)):
        sawyer.press(F9)
        waits_at(sawyer, home_mm + place_mm, done)
    sawyer.run.speed_percent = 10
    sawyer.press(F9)
    panel.until(lambda: sawyer.shaft("Fence") < home_mm + 44)
    simulator.unplugged = True
    sawyer.sees(MachineState.LINK_LOST)
    simulator.unplugged = False

    sawyer.clicks = 0
    sawyer.take_next_action(Do.ACKNOWLEDGE)
    panel.until(lambda: sawyer.state.action.accessibleName() != str(Do.ACKNOWLEDGE()))
    if not sawyer.machine.axes[0].is_referenced:
        sawyer.take_next_action(Do.HOME_ALL)
    sawyer.take_next_action(Do.RESUME)
    panel.until(lambda: sawyer.run.is_active or open_dialogs())
    if open_dialogs():
        sawyer.click("Do it again")
    waits_at(sawyer, home_mm + 10, done=3)
    assert sawyer.clicks <= 4


def test_an_interrupted_job_is_offered_at_the_next_start_and_notices_a_new_zero(
    sawyer, start_panel, tmp_path
):
    for done in (0, 1):
        sawyer.press(F9)
        waits_at(sawyer, 20, done)
    sawyer.panel.close()

    again = Operator(start_panel())
    again.sees(MachineState.NOT_HOMED)
    assert (again.run.done, again.shaft("Fence")) == (1, 0)
    again.panel.reference()
    again.panel.finish(work_zeros.preset(again.machine.axes[0], -5))
    again.take_next_action(Do.RESUME)
    again.click("Go on", "It was finished")
    waits_at(again, 50, done=2)

    again.click("Pause", "Close the job")
    again.open_menu("&Job")
    again.panel.menu("Export the run log…")
    again.panel.choose_file(tmp_path / "Runs.csv")
    again.panel.until((tmp_path / "Runs.csv").exists)
    assert "Frames" in (tmp_path / "Runs.csv").read_text(encoding="utf-8-sig")
    assert Preferences.load().unfinished_job == ""


def test_a_job_that_cannot_run_names_its_row_and_a_broken_file_leaves_it_open(sawyer, job_path):
    job_path.write_text(RAILS.replace("Fence = 45", "Fense = 45"), encoding="utf-8")
    sawyer.panel.finish(sawyer.window.open_file(job_path))
    sawyer.sees(MachineState.JOB_UNSOUND)
    sawyer.reads("row 2 (Stile)")
    sawyer.press(F9)
    assert not sawyer.machine.is_busy
    run = sawyer.run
    job_path.write_text(RAILS + "[", encoding="utf-8")
    with pytest.raises(FileError, match=job_path.name):
        sawyer.panel.finish(sawyer.window.open_file(job_path))
    assert sawyer.run is run


@pytest.mark.parametrize("flag", [["--job"], []])
def test_the_command_line_passes_its_job_to_the_window(flag, job_path, monkeypatch):
    opened = []
    monkeypatch.setattr(application, "run", lambda source, job: opened.append((source, job)) or 0)
    monkeypatch.setattr("stepdeck.cli.window._require_qt", lambda: None)
    assert main([*flag, str(job_path)]) == 0
    assert opened == [(None, job_path)]


def test_in_the_editor_home_all_is_for_the_axes_of_that_job(operate, job_path):
    operator = operate(TABLE + SAW, homed=False)
    operator.panel.finish(operator.window.show_operate().edit(job_path))
    operator.sees(MachineState.NOT_HOMED, axes="Fence")
    operator.take_next_action(Do.HOME_ALL)
    operator.sees(MachineState.EDITING_JOB)
    moved = [axis.name for axis in operator.machine.axes if operator.panel.shaft(axis).odometer_steps]
    assert moved == ["Fence"]


def test_a_job_that_is_larger_than_any_workspace_is_known_for_a_job(job_path):
    job_path.write_text(RAILS + "# a remark\n" * 300_000, encoding="utf-8")
    assert is_job(job_path)
