"""What the Operate screen says is true now, and cannot be misread."""

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLabel

from stepdeck.base.errors import InputError
from stepdeck.base.folders import RESOURCES
from stepdeck.machine.alarms import Alarm
from stepdeck.machine.machine import Machine
from stepdeck.machine.motion import braking, moves
from stepdeck.machine.position import work_zeros
from stepdeck.machine.workspace import workspace_format
from stepdeck.models.job_progress import MADE, PLACE
from stepdeck.session.open_job import JobRefusal
from stepdeck.session.situation import Do, MachineState, ZeroCaution
from stepdeck.views.setup.welcome import SAFETY_NOTICE
from stepdeck.views.widgets.dialogs import open_dialogs
from stepdeck.views.widgets.theme import FINGER_PX
from tests.support.codes import raises
from tests.support.operator import SAW, TABLE
from tests.support.panel import LEFT

F9 = Qt.Key.Key_F9
HEAD = 'format = 1\nunit = "mm"\nnext = "operator"\n'
CUTS = HEAD + 'origin = "machine"\nrows = [{ at = { Fence = 25.4 }, count = 2 }, { at = { Fence = 700 } }]'


def holes(count):
    rows = (f'{{ at = {{ "Table X" = {n % 90}.125, "Table Y" = 32.99 }} }}' for n in range(count))
    return f"{HEAD}rows = [{', '.join(rows)}]"


@pytest.fixture
def with_job(operate, tmp_path):
    def start(devices, job):
        (tmp_path / "Job.toml").write_text(job, encoding="utf-8")
        operator = operate(f'[operate]\njobs = ["Job.toml"]\n{devices}')
        operator.window.resize(1024, 705)
        operator.panel.frames(1)
        return operator

    return start


def test_the_safety_notice_is_not_cut_off_and_can_be_read_to_its_end(with_job):
    operator = with_job(SAW, CUTS)
    operator.window.resize(911, 449)
    operator.reads("no emergency stop")
    operator.panel.frames(2)
    assert operator.state.news.words()[0].fit.is_whole
    QTest.mouseClick(operator.state, LEFT, pos=QPoint(20, 60))
    assert any(str(SAFETY_NOTICE) in each.text() for each in operator.panel.dialog().findChildren(QLabel))
    open_dialogs()[-1].reject()


def test_no_message_outlives_what_it_tells_of(with_job):
    operator = with_job(SAW, CUTS.replace("count = 2", "count = 1"))
    operator.press(F9)
    operator.hears(JobRefusal.NONE_OPEN)
    operator.click("Open Job")
    operator.panel.frames(2)
    assert (operator.state.shown.code, operator.state.shown_news) == (MachineState.PRESS_START, None)

    operator.run.skip()
    operator.press(F9)
    operator.panel.until(lambda: operator.shaft("Fence") > 0)
    operator.click("Stop all")
    operator.reads("at rest")
    operator.take_next_action(Do.RESUME)
    operator.sees(MachineState.JOB_RUNS)
    assert operator.state.shown_news is None

    operator.sees(MachineState.PRESS_NEXT)
    operator.press(F9)
    operator.sees(MachineState.JOB_FINISHED)
    operator.panel.frames(2)
    assert operator.said.count("1 of 2") == 1


@pytest.mark.parametrize("has_job", [True, False])
def test_nobody_is_told_to_plug_in_a_cable_that_is_back(with_job, has_job):
    operator = with_job(SAW, CUTS)
    fence = operator.machine.axis("Fence")
    if has_job:
        operator.click("Open Job")
        operator.run.go_to_row(1)
        operator.press(F9)
    else:
        operator.machine.start(moves.move_by(fence, 700)).add_done_callback(lambda task: task.exception())
    operator.panel.until(lambda: operator.shaft("Fence") > 0)
    fence.device.simulator.unplugged = True
    operator.reads("Plug it back in")
    fence.device.simulator.unplugged = False
    operator.reads("connected now")
    assert "The link was lost" in operator.said
    assert "Plug" not in operator.said
    operator.take_next_action(Do.ACKNOWLEDGE)
    operator.panel.until(lambda: not (operator.window.machine.alarms.standing or operator.machine.is_busy))
    operator.panel.reference()
    operator.sees(MachineState.JOB_INTERRUPTED if has_job else MachineState.MOVE_CUT_SHORT)
    assert "Plug" not in operator.said


def test_rows_follow_the_unit_and_a_read_out_that_counts_from_elsewhere_is_pointed_out(with_job):
    operator = with_job(SAW, CUTS)
    operator.click("Open Job")
    panel, fence = operator.screen.job_panel, operator.machine.axis("Fence")
    assert panel.model.text(0, PLACE).split() == ["25.4", "mm"]
    operator.click("Inches")
    assert [panel.model.text(row, PLACE).split() for row in (0, 1)] == [["1", "in"], ["27.5591", "in"]]
    assert not panel.caution.isVisible()
    operator.panel.finish(work_zeros.preset(fence, 5))
    operator.panel.until(panel.caution.isVisible)
    assert panel.caution.text() == str(
        ZeroCaution.OTHER_ZERO(origin="home", axis="Fence", shown=fence.readout.origin)
    )
    operator.panel.finish(operator.machine.workspace.undo())
    operator.panel.until(panel.caution.isHidden)


def test_holes_are_listed_by_x_and_y_in_whole_lines_without_counts_of_one(with_job):
    operator = with_job(TABLE, holes(30))
    operator.click("Open Job")
    table = operator.screen.job_panel.table
    operator.run.go_to_row(12)
    operator.panel.frames(2)
    cell = table.model().index(12, PLACE)
    words = table.cells.words(cell, table.visualRect(cell))
    assert words.text.split() == ["X", "12.125", "Y", "32.99", "mm"]
    assert words.width_px < words.area.width()
    assert table.isColumnHidden(MADE)
    assert table.rowViewportPosition(table.rowAt(0)) == 0
    assert table.viewport().rect().contains(table.visualRect(cell))


def test_a_step_size_is_not_carried_to_an_axis_where_it_is_longer(operate):
    operator = operate(TABLE + SAW)
    operator.click("Step size 10")
    operator.screen.readouts.pick(operator.machine.axis("Fence"))
    operator.click("Step Fence towards plus")
    operator.panel.until(lambda: operator.shaft("Fence") and not operator.machine.is_busy)
    assert operator.shaft("Fence") == 10
    operator.screen.readouts.pick(operator.machine.axis("Table X"))
    assert operator.panel.find("Step size 10", QAbstractButton).isChecked()


def test_places_are_taught_from_the_start_panel(operate):
    operator = operate(SAW)
    operator.click("Teach", "Add this place", "Use job")
    operator.sees(MachineState.PRESS_START)
    assert operator.run.pieces == 1


def test_an_offered_job_lends_its_cycle(with_job):
    operator = with_job(TABLE + SAW, holes(1) + '\ncycle = [{ output = "Drill", pulse_s = 0.5 }]')
    operator.click("Holes")
    cycles = operator.panel.find("Cycle", QComboBox)
    operator.panel.until(lambda: cycles.findText("As in Job") > 0)
    cycles.setCurrentText("As in Job")
    cycles.activated.emit(cycles.currentIndex())
    operator.click("Use job")
    operator.sees(MachineState.PRESS_START)
    assert [output.name for output in operator.run.report.plan.outputs] == ["Drill"]


def test_the_old_job_does_not_start_while_its_dry_run_or_another_job_is_being_opened(with_job, tmp_path):
    operator = with_job(TABLE + SAW, holes(1000))
    jobs, odometers = operator.window.jobs, []
    operator.click("Open Job")
    operator.sees(MachineState.PRESS_START)
    for begin in (jobs.switch_dry_run, lambda: jobs.open(tmp_path / "Job.toml")):
        old, opening = operator.run, begin()
        with raises(JobRefusal.BEING_OPENED, InputError):
            jobs.press_next()
        operator.panel.finish(opening)
        assert operator.run is not old
        odometers.append(operator.panel.shaft(operator.machine.axis("Table X")).odometer_steps)
    assert odometers == [0, 0]


def test_the_question_at_resume_can_be_answered_by_finger(with_job):
    operator = with_job(SAW, CUTS)
    operator.click("Open Job")
    operator.sees(MachineState.PRESS_START)
    operator.press(F9)
    operator.sees(MachineState.PRESS_NEXT)
    operator.click("Stop all")
    operator.take_next_action(Do.RESUME)
    assert operator.panel.find("Do it again", QAbstractButton).height() >= FINGER_PX
    operator.click("Cancel")


def test_undo_is_offered_only_beside_the_message_of_what_it_undoes(operate):
    operator = operate(SAW)
    operator.click("Zero Fence", "Traces and lamps")
    operator.panel.until(lambda: operator.machine.workspace.undo_text() and not operator.machine.is_busy)
    operator.machine.start(moves.move_by(operator.machine.axis("Fence"), 700)).add_done_callback(
        lambda task: task.cancelled() or task.exception()
    )
    operator.panel.until(lambda: operator.shaft("Fence") > 0)
    operator.click("Stop all")
    operator.panel.until(lambda: "at rest" in operator.panel.banner)
    assert not operator.window.top.banner.undo.isVisible()


def test_the_demo_stops_within_the_room_past_every_switch():
    machine = Machine(workspace_format.load(RESOURCES / "demo.toml"))
    assert [
        axis.name for axis in machine.axes if axis.has_home_switch and braking.overrun_warning(axis)
    ] == []


def test_an_output_is_no_longer_an_alarm_once_it_has_been_switched(with_job):
    operator = with_job(SAW, HEAD + 'cycle = [{ output = "Drill", on = true }]\nrows = [{ count = 2 }]')
    simulator, alarms = operator.machine.devices[0].simulator, operator.machine.alarms
    operator.click("Open Job")
    operator.sees(MachineState.PRESS_START)
    operator.press(F9)
    operator.panel.until(lambda: operator.run.waiting)
    simulator.unplugged = True
    operator.panel.until(lambda: Alarm.OUTPUT_STUCK in [each.code for each in alarms.standing])
    operator.panel.finish(alarms.acknowledge())
    operator.sees(MachineState.OUTPUT_STUCK, output="Drill", level="on")
    simulator.unplugged = False
    operator.panel.until(lambda: not operator.machine.gate.stop_states.owed)
    operator.panel.frames(4)
    assert [each.code for each in alarms.standing] == [Alarm.FAULT]
