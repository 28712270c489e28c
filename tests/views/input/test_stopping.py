import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog

from stepdeck.base.system import system
from stepdeck.devices.state import Fault, Link, Outcome, Quality
from stepdeck.machine.alarms import Alarm
from stepdeck.machine.motion import moves
from stepdeck.machine.position.referencing import take_as_reference
from stepdeck.views.input.stop_reach import global_area
from stepdeck.views.widgets import tasks
from stepdeck.views.widgets.dialogs import open_dialogs
from tests.support.panel import LEFT

ESCAPE, SHIFT = Qt.Key.Key_Escape, Qt.KeyboardModifier.ShiftModifier
MOUSE_FROM_TOUCH = Qt.ApplicationAttribute.AA_SynthesizeMouseForUnhandledTouchEvents
SLOW_RAMP = "[devices.axes.x.settings]\nslope = 20\nstop_rate = 20\n"


def mark_homed(panel):
    axis = panel.axis
    panel.finish(take_as_reference(axis))


def in_dialog(panel):
    panel.click("Add device")
    return panel.find("Port")


def in_menu(panel):
    panel.click("More menu")
    return QApplication.activePopupWidget()


def in_editor(panel):
    panel.window.show_editor()
    return panel.page.editor.code


def in_manual(panel):
    panel.finish(panel.window.show_manual())
    return panel.window.manual.page


@pytest.mark.parametrize(
    "focus", [lambda panel: panel.page.panel.target, in_dialog, in_menu, in_editor, in_manual]
)
def test_one_esc_from_anywhere_is_a_stop_and_not_a_halt(bench, focus):
    panel = bench("genstepper")
    axis = panel.axis
    mark_homed(panel)
    panel.start_long_move()
    QTest.keyClick(focus(panel), ESCAPE)
    panel.at_rest()
    assert (axis.state.outcome, axis.state.homed, panel.shaft(axis).moving) == (Outcome.STOPPED, True, False)
    panel.until(lambda: "read back at rest" in panel.banner)


@pytest.mark.parametrize("how", ["second esc", "shift esc", "button under a dialog"])
def test_halt_stops_at_once_and_unhomes(bench, how):
    panel = bench("genstepper", extra=SLOW_RAMP)
    mark_homed(panel)
    panel.start_long_move()
    if how == "second esc":
        QTest.keyClick(panel.window, ESCAPE)
        QTest.keyClick(panel.window, ESCAPE)
    elif how == "shift esc":
        QTest.keyClick(panel.window, ESCAPE, SHIFT)
    else:
        in_dialog(panel)
        assert not panel.page.isEnabled()
        assert QApplication.activeModalWidget() is None
        QTest.mouseClick(panel.window.top.halt, Qt.MouseButton.LeftButton)
    panel.at_rest()
    assert (panel.axis.state.outcome, panel.axis.state.homed) == (Outcome.STOPPED, False)
    assert panel.axis.state.position_steps == panel.shaft().position_steps


def test_stop_all_reaches_every_link_and_names_what_it_could_not_stop(bench):
    panel = bench("ssc1u", "genstepper", "casa")
    dead, alive, deaf = (panel.machine.axes_of(device)[0] for device in panel.machine.devices)
    for axis in (dead, alive, deaf):
        panel.start_long_move(axis)
    dead.device.simulator.unplugged = True
    panel.click("Stop all")
    panel.until(lambda: alive.state.outcome is Outcome.STOPPED)

    def said():
        return " ".join(str(event.message) for event in panel.window.events.entries)

    panel.until(lambda: "could not be confirmed" in said() and "C 1 cannot be stopped" in said())
    assert "read back at rest" not in said()
    assert deaf.state.outcome is None
    panel.until(lambda: "C 1 cannot be stopped" in panel.banner and "could not be confirmed" in panel.banner)


def test_a_fault_stays_on_screen_until_acknowledged(bench):
    panel = bench("ssc1u")
    panel.tab("Simulator", panel.window.bottom.tabBar())
    panel.start_long_move()
    panel.click("Faults: Cable pulled")
    panel.until(
        lambda: panel.alarms == [Alarm.LINK_LOST] and panel.page.panel.readout.shown.quality is Quality.STALE
    )
    assert not panel.window.top.banner.acknowledge.isEnabled()
    panel.click("Faults: Cable pulled")
    panel.at_rest()
    panel.frames()
    assert panel.alarms == [Alarm.FAULT]
    assert panel.machine.alarms.standing[0].values["fault"].code is Fault.LINK_LOST
    assert "Acknowledge" in panel.page.panel.go.toolTip()
    panel.click("Acknowledge")
    panel.until(panel.page.panel.go.isEnabled)
    assert "Interrupted" in panel.page.panel.status.text()
    assert not panel.shaft().moving


def test_closing_stops_motion_and_frees_the_links_even_with_a_dialog_open(bench):
    panel = bench("genstepper", "ssc1u")
    axes = [panel.machine.axes_of(device)[0] for device in panel.machine.devices]
    for axis in axes:
        panel.start_long_move(axis)
    in_dialog(panel)
    panel.window.close()
    panel.until(lambda: panel.is_closed)
    assert not open_dialogs()
    assert not any(panel.shaft(axis).moving or axis.device.driver.channel.is_open for axis in axes)
    assert {axis.device.snapshot.link for axis in axes} == {Link.OFFLINE}


def test_closing_names_what_it_could_not_stop(bench):
    panel = bench("casa")
    panel.start_long_move()
    panel.window.close()
    assert panel.dialog().windowTitle() == "Something may still be moving"
    panel.click("Close")
    panel.until(lambda: panel.is_closed)


def test_an_unexpected_exception_stops_motion_and_is_shown(bench):
    panel = bench("ssc1u")
    panel.start_long_move()
    panel.window.session.report_crash(ZeroDivisionError("oops"))
    panel.at_rest()
    panel.until(lambda: "ZeroDivisionError" in panel.banner)
    assert panel.axis.state.outcome is Outcome.STOPPED


def test_the_pc_is_kept_awake_and_a_shutdown_has_its_reason_only_while_something_moves(bench, monkeypatch):
    asked = []
    monkeypatch.setattr(system, "keep_awake", asked.append)
    monkeypatch.setattr(system, "set_shutdown_reason", lambda _window, reason: asked.append(bool(reason)))
    panel = bench("ssc1u")
    panel.start_long_move()
    panel.until(lambda: asked == [True, True])
    panel.click("Stop this axis")
    panel.until(lambda: asked == [True, True, False, False])


@pytest.mark.parametrize(("name", "stays_homed"), [("stop", True), ("halt", False)])
def test_the_first_press_on_stop_or_halt_counts_while_a_menu_is_open(bench, name, stays_homed):
    panel = bench("genstepper")
    mark_homed(panel)
    panel.start_long_move()
    menu, target = in_menu(panel), getattr(panel.window.top, name)
    # An open menu holds the pointer, so it is the one that is given the press.
    QTest.mouseClick(menu, Qt.MouseButton.LeftButton, pos=menu.mapFromGlobal(global_area(target).center()))
    panel.at_rest()
    assert (panel.axis.state.outcome, panel.axis.state.homed) == (Outcome.STOPPED, stays_homed)
    assert (panel.shaft().moving, QApplication.activePopupWidget()) == (False, None)


def test_a_dialog_opens_clear_of_stop_and_halt(bench):
    panel = bench("genstepper")
    panel.window.setGeometry(panel.window.screen().availableGeometry())
    panel.frames()
    dialog = QDialog(panel.window)
    dialog.setGeometry(panel.window.geometry())
    dialog.show()
    assert not dialog.frameGeometry().intersects(global_area(panel.window.top.halt))
    assert dialog.geometry().bottom() <= panel.window.screen().availableGeometry().bottom()
    dialog.close()


def test_stop_and_halt_answer_for_a_moment_with_nothing_moving(bench, monkeypatch):
    monkeypatch.setattr("stepdeck.views.shell.toolbar.ANSWER_MS", 1)
    panel = bench("genstepper")
    top, shown = panel.window.top, []
    for each in (top.stop, top.halt):
        each.setText = lambda text, show=each.setText: (show(text), shown.append(text))
    panel.click("HALT")
    panel.until(lambda: shown == ["HALT\nsent", "HALT"])
    panel.finish(panel.axis.device.disconnect())
    panel.window.show_operate()
    QTest.keyClick(panel.window, ESCAPE)
    panel.until(lambda: shown[2:] == ["Stop all\nno link", "Stop all\nEsc"])


def of_the_jog_pad(panel):
    return panel.page.panel.pad.stop


def of_a_tile(panel):
    axis = panel.axis
    panel.click("All axes")
    return panel.find(f"Tick {axis.name}").parent().stop


def of_the_ticked(panel):
    panel.click("All axes")
    panel.click("Tick all")
    return panel.find("Stop ticked")


def of_operate(panel):
    panel.click("Operate")
    return panel.find("Stop jogging")


def stop_all(panel):
    return panel.window.top.stop


def halt(panel):
    return panel.window.top.halt


@pytest.mark.parametrize("by", ["mouse", "finger"])
@pytest.mark.parametrize("find", [of_the_jog_pad, of_a_tile, of_the_ticked, of_operate, stop_all, halt])
def test_every_stop_button_stops_on_the_way_down(bench, find, by):
    panel = bench("mstep5")
    axis = panel.axis
    stop = find(panel)
    tasks.run_reporting(lambda: panel.machine.start(moves.move_by(axis, 30_000)))
    panel.until(lambda: panel.shaft(axis).position_steps > 5)
    fingers = QTest.touchEvent(panel.window, QTest.createTouchDevice(), False)
    if by == "mouse":
        QTest.mousePress(stop, LEFT)
    else:
        # As on Windows, where a finger that rests makes no mouse press.
        QApplication.setAttribute(MOUSE_FROM_TOUCH, False)
        fingers.press(0, stop.rect().center(), stop).commit()
    try:
        panel.at_rest()
    finally:
        if by == "mouse":
            QTest.mouseRelease(stop, LEFT)
        else:
            fingers.release(0, stop.rect().center(), stop).commit()
            QApplication.setAttribute(MOUSE_FROM_TOUCH, True)
    assert axis.state.outcome is Outcome.STOPPED
    assert panel.shaft(axis).position_steps < 30_000


def test_a_cross_of_jog_keys_has_its_stop_if_either_axis_can_be_stopped(operate):
    operator = operate(
        '[[devices]]\nname = "A"\nkind = "casa"\nport = "sim"\n[devices.axes.1]\nname = "Table X"\n'
        '[[devices]]\nname = "B"\nkind = "mstep5"\nport = "sim"\n[devices.axes.a]\nname = "Table Y"\n',
        homed=False,
    )
    panel, y = operator.panel, operator.machine.axis("Table Y")
    assert operator.screen.jog_page.axes == (operator.machine.axis("Table X"), y)
    tasks.run_reporting(lambda: panel.machine.start(moves.move_by(y, 30_000)))
    panel.until(lambda: panel.shaft(y).position_steps > 5)
    panel.click("Stop jogging")
    panel.at_rest()
    assert y.state.outcome is Outcome.STOPPED
