"""The Operate screen without a job, judged by the simulated shafts."""

import subprocess
import sys

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from stepdeck.machine.motion import moves
from stepdeck.machine.position import saved_positions
from stepdeck.machine.refusals import Obstacle, PlaceRefusal
from stepdeck.machine.workspace import pin, setup_edits, workspace_format
from stepdeck.session.situation import Do, MachineState
from stepdeck.views.operate import state_line
from stepdeck.views.setup.welcome import SAFETY_NOTICE
from tests.support.operator import ROTARY, SAW, TABLE
from tests.support.panel import LEFT


def test_the_next_action_leads_from_a_dead_machine_to_ready_and_off_a_limit(operate):
    operator = operate(SAW, homed=False)
    panel, fence = operator.panel, operator.machine.axis("Fence")
    panel.finish(operator.machine.disconnect_all())
    operator.sees(MachineState.NOT_CONNECTED)
    place = operator.place_of(operator.state.action)
    operator.take_next_action(Do.CONNECT)
    operator.take_next_action(Do.HOME_ALL)
    operator.sees(MachineState.READY)
    assert panel.shaft(fence).position_steps == pytest.approx(-20, abs=2)

    operator.click("Keypad", "±", "5", "0", "Move by")
    operator.sees(MachineState.ON_LIMIT, sign="−")
    assert operator.place_of(operator.state.action) == place
    operator.take_next_action(Do.BACK_OFF, sign="−")
    panel.at_rest()
    operator.sees(MachineState.READY)
    assert operator.state.shown_news is None
    assert -40 < panel.shaft(fence).position_steps <= 0


def test_a_double_click_on_acknowledge_does_not_home(operate, monkeypatch):
    operator = operate(SAW, homed=False)
    panel, saw = operator.panel, operator.machine.devices[0]
    saw.simulator.unplugged = True
    operator.sees(MachineState.LINK_LOST)
    assert not operator.state.action.isEnabled()
    saw.simulator.unplugged = False
    panel.until(lambda: operator.state.action.isEnabled())
    monkeypatch.setattr(state_line, "SETTLING_S", 60)
    operator.take_next_action(Do.ACKNOWLEDGE)
    operator.sees(MachineState.NOT_HOMED)
    assert operator.state.shown_news is None
    QTest.mouseClick(operator.state.action, LEFT)
    panel.frames()
    assert panel.shaft(operator.machine.axes[0]).odometer_steps == 0


def test_keypad_fractions_zeros_and_units(operate):
    operator = operate(SAW)
    card = operator.screen.readouts.cards[operator.machine.axis("Fence")]
    operator.click("Keypad", "2", "Space", "5", "/", "9", "Backspace", "8", "in", "Go to")
    operator.sees_rest_at(Fence=66.675)
    operator.click("Zero Fence")
    operator.panel.until(lambda: card.face.position == "0.000")
    operator.click("4", "0", "Move by")
    operator.sees_rest_at(Fence=106.75)
    operator.click("Half Fence")
    operator.panel.until(lambda: card.face.position == "20.000")
    operator.click("ABS/INC Fence", "Inches as fractions", "1", "Go to")
    operator.sees_rest_at(Fence=106.75 + 25.4)
    operator.panel.until(lambda: (card.face.position, card.face.standing) == ("1", "INC · homed"))
    operator.click("7", "Millimetres")
    assert operator.screen.keypad.field.text() == ""


def test_a_tile_moves_both_axes_space_moves_none_and_a_new_tile_shifts_nothing(operate):
    operator = operate(TABLE)
    saved = operator.screen.saved
    operator.click("Saved")
    load = operator.panel.find("Go to Load")
    places = operator.place_of(load), operator.place_of(saved.save)
    load.setFocus()
    operator.press(Qt.Key.Key_Space)
    assert not operator.machine.is_busy
    operator.click("Save here", "OK")
    operator.panel.find("Go to Position 1")
    assert (operator.place_of(load), operator.place_of(saved.save)) == places
    operator.click("Go to Load")
    operator.sees_rest_at(X=2, Y=1)
    operator.click("Go to Position 1")
    operator.sees_rest_at(X=0, Y=0)

    saved_positions.save_typed(operator.machine.axes[1], "Far", 90)
    operator.click("Go to Far")
    card = operator.screen.readouts.cards[operator.machine.axes[1]]
    operator.panel.until(lambda: card.to_go.startswith("to go 8"))


@pytest.mark.parametrize("ending", ["lifts", "slides off", "another finger halts"])
def test_a_finger_jogs_for_as_long_as_it_is_held(operate, ending):
    operator = operate(TABLE, homed=False)
    panel, window, screen = operator.panel, operator.window, QTest.createTouchDevice()
    operator.click("Step size 1", "Step Table X towards plus")
    operator.sees_rest_at(X=1, Y=0)
    key, halt = panel.find("Jog Table Y towards plus"), window.top.halt
    fingers = QTest.touchEvent(window, screen, False)
    fingers.press(0, key.rect().center(), key).commit()
    panel.until(lambda: operator.shaft("Table Y") > 0.05)
    if ending == "lifts":
        fingers.release(0, key.rect().center(), key).commit()
    elif ending == "slides off":
        fingers.move(0, QPoint(-30, 0), key).commit()
    else:
        fingers.stationary(0).press(1, halt.rect().center(), halt).commit()
    assert window.jog.axis is None
    panel.at_rest()
    assert operator.shaft("Table Y") < 10
    assert operator.shaft("Table X") == 1
    fingers.release(0, key.rect().center(), key).release(1, halt.rect().center(), halt).commit()


def test_outputs_switch_and_lamps_follow_the_inputs(operate):
    operator = operate(SAW, homed=False)
    panel, simulator = operator.panel, operator.machine.devices[0].simulator
    node = simulator.nodes[1]
    operator.click("Outputs", "Drill")
    panel.until(lambda: node.outputs[1] and operator.machine.point("Drill").is_on)
    operator.click("Drill")
    panel.until(lambda: not node.outputs[1])
    lamp = panel.find("Saw up")
    panel.until(lambda: lamp.is_on)
    simulator.operate(lambda: node.grounded.update({1: True}))
    panel.until(lambda: lamp.is_on is False)
    simulator.unplugged = True
    panel.until(lambda: lamp.is_on is None)


def test_the_technician_chooses_what_is_shown_behind_the_pin(operate):
    operator = operate(SAW + ROTARY, homed=False)
    panel, machine = operator.panel, operator.machine
    operator.click("Set-up")
    panel.until(lambda: not machine.operator_mode)
    setup_edits.set_pin(machine, pin.make_record("2468"))
    operator.click("Operate", "More menu")
    panel.menu("What Operate shows…")
    panel.type("Set-up", "2468", enter=True)
    panel.click("Show Fence")
    panel.click("Apply")
    panel.until(lambda: machine.operator_mode and operator.screen.axes_in_view == [machine.axis("Chuck")])
    operator.sees(MachineState.READY)
    machine.workspace.begin_saving().result()
    assert workspace_format.load(machine.workspace.file.path).operate.hidden_axes == ("Fence",)


def test_the_bench_is_a_click_away_and_halt_keeps_its_place(operate):
    operator = operate(ROTARY)
    window = operator.window
    operator.panel.frames(1)
    place = operator.place_of(window.top.halt)
    assert not window.tree.isVisible()
    operator.click("Traces and lamps")
    operator.panel.frames(1)
    assert window.tree.isVisible()
    assert operator.machine.operator_mode
    assert operator.place_of(window.top.halt) == place
    operator.click("Operate", "More menu")
    operator.panel.menu("Full screen\tF11")
    assert window.isFullScreen()


def test_a_refusal_is_told_to_a_finger_and_goes_with_the_next_move(operate):
    operator = operate(TABLE, homed=False)
    operator.sees(MachineState.NOT_HOMED)
    assert operator.state.shown_news == SAFETY_NOTICE
    operator.click("Keypad", "1")
    QTest.mouseClick(operator.screen.keypad.go, LEFT)
    operator.hears(PlaceRefusal.NOT_REFERENCED, axis="Table X", referenced="homed")
    operator.panel.finish(moves.move_by(operator.machine.axes[0], 0.01))
    operator.panel.frames(1)
    assert operator.window.messages.news is None


def test_neither_operate_nor_the_runner_is_imported_with_the_window():
    code = "import sys, stepdeck.views.shell.application; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert [
        name
        for name in loaded
        if name.startswith(("stepdeck.views.operate", "stepdeck.jobs", "stepdeck.views.job_editor"))
    ] == []


def test_saved_tiles_keep_the_order_of_the_set_up_and_one_that_shifts_takes_no_press_at_once(
    operate, monkeypatch
):
    operator = operate(SAW + "positions = { Load = 20.0, Park = 40.0 }\n")
    panel, fence, saved = operator.panel, operator.machine.axis("Fence"), operator.screen.saved
    operator.click("Saved")

    def sees(*names):
        panel.until(lambda: tuple(key.title for key in sorted(saved.shown, key=lambda key: key.x())) == names)

    sees("Load", "Park")
    saved_positions.forget(fence, "Load")
    sees("Park")
    panel.finish(operator.machine.workspace.undo())
    sees("Load", "Park")
    monkeypatch.setattr(state_line, "SETTLING_S", 3600)
    saved_positions.reorder(fence, "Load", 1)
    sees("Park", "Load")
    begun = operator.machine.motions_begun
    QTest.mouseClick(saved.keys["Park"], LEFT)
    panel.frames()
    assert operator.machine.motions_begun == begun
    monkeypatch.setattr(state_line, "SETTLING_S", 0)
    operator.click("Go to Park")
    operator.sees_rest_at(Fence=40)


def test_the_right_pin_ends_the_warning_about_a_wrong_one(operate):
    operator = operate(SAW, homed=False)
    panel, machine, messages = operator.panel, operator.machine, operator.window.messages
    operator.click("Set-up")
    panel.until(lambda: not machine.operator_mode)
    setup_edits.set_pin(machine, pin.make_record("2468"))
    operator.click("Operate", "Set-up")
    panel.type("Set-up", "1111", enter=True)
    operator.hears(Obstacle.WRONG_PIN)
    operator.click("Set-up")
    panel.type("Set-up", "2468", enter=True)
    panel.until(lambda: not machine.operator_mode)
    panel.frames(7)
    assert not messages.news


def test_tabs_that_come_back_in_set_up_mode_get_their_room(operate):
    operator = operate(SAW, homed=False)
    panel = operator.panel
    operator.window.show_bench()
    panel.select(operator.machine.axis("Fence"))
    panel.frames()
    operator.window.show_operate()
    operator.click("Set-up")
    panel.until(lambda: not operator.machine.operator_mode)
    panel.frames()
    bar = panel.page.bar
    assert bar.width() >= sum(bar.tabRect(index).width() for index in range(bar.count()))
