"""Everyday jobs from the screen as it opens, not yet homed, in no more clicks than are promised."""

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QComboBox

from stepdeck.base.errors import InputError
from stepdeck.jobs.editing import draft_store
from stepdeck.jobs.format import parsing
from stepdeck.jobs.running.run import RunState
from stepdeck.session.situation import Do, MachineState
from stepdeck.views.shell.window import NotNow
from tests.support.codes import raises
from tests.support.operator import ROTARY, SAW, TABLE
from tests.support.panel import LEFT

DRILL = """format = 1
unit = "mm"
next = "auto"
cycle = [{ output = "Drill", on = true }, { by = { Fence = 1 } }, { output = "Drill", on = false }]
"""


def homed_at(operator, *names):
    """Where the shafts are once the next action has homed them."""
    operator.sees(MachineState.NOT_HOMED)
    operator.panel.until(lambda: set(operator.state.shown.values["axes"].split(", ")) == set(names))
    operator.take_next_action(Do.HOME_ALL)
    operator.sees(MachineState.PRESS_START)
    return [operator.shaft(name) for name in names]


def test_a_pasted_cut_list_to_its_first_piece_in_five_clicks_then_one_press_a_piece(operate):
    operator = operate(SAW, homed=False)
    QApplication.clipboard().setText("Part\tLength (mm)\tQty\nRail\t45\t2\nStile\t120.5\t1\n")
    operator.click("Cut list", "Paste")
    operator.panel.until(lambda: operator.window.screens.operate.editor.document.preview)
    operator.click("Use job")
    (home_mm,) = homed_at(operator, "Fence")
    operator.take_next_action(Do.START)
    assert operator.clicks <= 5
    for done, length_mm in enumerate((45, 45, 120.5)):
        operator.panel.until(lambda done=done: operator.run.waiting and operator.run.done == done)
        operator.sees_rest_at(Fence=home_mm + length_mm)
        operator.press(Qt.Key.Key_F9)
    operator.sees(MachineState.JOB_FINISHED)


def test_seven_divisions_to_the_first_in_five_clicks(operate):
    operator = operate(ROTARY, homed=False)
    operator.click("Divisions")
    QTest.keyClicks(QApplication.focusWidget(), "7")
    operator.click("Use job")
    operator.take_next_action(Do.START)
    assert operator.clicks <= 5
    for done in (0, 1, 2):
        operator.panel.until(lambda done=done: operator.run.waiting and operator.run.done == done)
        operator.sees_rest_at(Chuck=360 * done / 7)
        operator.click("Next")
    assert (operator.run.pieces, operator.screen.job_panel.plan.picture.kind) == (7, "dial")

    operator.click("Stop all")
    operator.panel.until(lambda: not operator.run.is_active)
    operator.click("Job menu")
    operator.panel.menu("Edit the job…")
    operator.sees(MachineState.EDITING_JOB)
    with raises(NotNow.JOB_UNSEEN, InputError):
        operator.window.press_next()


def test_a_grid_with_a_saved_cycle_runs_in_eight_clicks(operate):
    operator = operate(TABLE + SAW, homed=False)
    draft_store.save_cycle("Drill", parsing.parse(DRILL, "Drill"))
    operator.click("Holes")
    for text in ("3", "4", "0.5", "0.25"):
        QTest.keyClicks(QApplication.focusWidget(), text)
        operator.press(Qt.Key.Key_Tab)
    cycles = operator.panel.find("Cycle", QComboBox)
    operator.panel.until(lambda: cycles.findText("Drill") > 0)
    QTest.mouseClick(cycles, LEFT)
    view, entry = cycles.view(), cycles.model().index(cycles.findText("Drill"), 0)
    QTest.mouseMove(view.viewport(), view.visualRect(entry).center())
    QTest.mouseClick(view.viewport(), LEFT, pos=view.visualRect(entry).center())
    operator.clicks += 2
    operator.panel.activate()
    operator.click("Use job")
    x_mm, y_mm, quill_mm = homed_at(operator, "Table X", "Table Y", "Fence")
    operator.take_next_action(Do.START)
    assert operator.clicks <= 8

    holes, node = set(), operator.machine.axis("Fence").device.simulator.nodes[1]

    def is_finished():
        if node.outputs[1]:
            holes.add(
                (round(operator.shaft("Table X") - x_mm, 2), round(operator.shaft("Table Y") - y_mm, 2))
            )
        return operator.run.state is RunState.FINISHED

    operator.run.changed.subscribe(is_finished)
    operator.panel.until(is_finished)
    assert holes == {(x / 2, y / 4) for x in range(3) for y in range(4)}
    operator.sees_rest_at(Fence=quill_mm + 12)
    operator.panel.until(lambda: operator.screen.job_panel.plan.states.all())
