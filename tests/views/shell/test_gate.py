"""What the gate means in the window: one batch of events, standing alarms, and work that must not be lost."""

import stat

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from stepdeck.base.preferences import DEMO
from stepdeck.machine.alarms import Alarm
from stepdeck.machine.workspace import workspace_format
from stepdeck.views.widgets.dialogs import open_dialogs
from tests.support.served import sim_thread

NONE, SHIFT = Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ShiftModifier


def post(widget, key, modifiers=NONE):
    for kind in (QEvent.Type.KeyPress, QEvent.Type.KeyRelease):
        QApplication.postEvent(widget, QKeyEvent(kind, key, modifiers))


def halts(panel):
    return sum(str(event.message) == "Halt." for event in panel.window.events.entries)


def test_an_arrow_key_and_halt_in_one_batch_move_nothing_on_any_controller(start_panel):
    panel = start_panel(DEMO)
    for count, device in enumerate(panel.machine.devices, start=1):
        panel.select(axis := panel.machine.axes_of(device)[0])
        panel.window.focus_jog_keys()
        pad = panel.page.panel.pad
        post(pad, Qt.Key.Key_Right)
        post(pad, Qt.Key.Key_Escape, SHIFT)
        panel.until(lambda count=count: halts(panel) == count)
        panel.at_rest()
        panel.frames()
        assert (panel.shaft(axis).odometer_steps, axis.state.move_id) == (0, 0), device.name
        post(pad, Qt.Key.Key_Right)
        panel.until(lambda axis=axis: panel.shaft(axis).odometer_steps)
        panel.at_rest()


def test_a_dialog_agreed_to_just_before_halt_starts_nothing(bench):
    panel = bench("ssc1u")
    panel.menu("Run towards plus…", "More")
    panel.click("Run")
    panel.window.stop_all(True)
    panel.until(lambda: not open_dialogs() and halts(panel))
    panel.frames()
    assert (panel.shaft().odometer_steps, panel.machine.is_busy) == (0, False)


def test_a_click_whose_task_has_not_begun_is_dropped_by_halt(bench):
    panel = bench("casa")
    panel.select(panel.axis.device)
    panel.page.programs.editor.code.setPlainText("p\nf 100\nq\n")
    panel.click("Upload")
    panel.window.stop_all(True)
    panel.until(lambda: halts(panel))
    panel.frames()
    assert panel.page.programs.bar.commands.programs.progress is None


def test_what_cannot_be_stopped_stays_on_screen_until_it_is_acknowledged(bench):
    panel = bench("casa")
    panel.start_long_move()
    panel.click("Stop all")
    panel.until(lambda: panel.alarms == [Alarm.STILL_MOVING] and panel.axis.name in panel.banner)
    panel.type("Speed", "x", enter=True)
    panel.until(lambda: "Speed:" in panel.banner)
    panel.click("Dismiss")
    panel.frames()
    assert panel.alarms == [Alarm.STILL_MOVING]
    panel.click("Acknowledge")
    panel.until(lambda: not (panel.machine.alarms.standing or panel.window.top.banner.fault.text()))


def test_a_real_device_added_in_the_demo_is_there_after_a_restart(start_panel):
    with sim_thread("genstepper", tcp_port=0) as (port, _simulator):
        panel = start_panel(DEMO)
        panel.click("Add device")
        panel.type("Port", port)
        panel.choose("Controller", "GenStepper")
        panel.type("Name", "Mill")
        panel.click("Add and connect")
        panel.until(lambda: [each.is_online for each in panel.machine.devices] == [True])
        panel.close()
        assert [(each.name, each.config.port) for each in start_panel().machine.devices] == [("Mill", port)]


def test_quitting_with_unapplied_settings_asks_first(bench):
    panel = bench("ssc1u")
    panel.tab("Limits")
    panel.type("Highest position", "2000")
    panel.window.close()
    assert "unapplied" in panel.dialog().windowTitle()
    panel.click("Cancel")
    panel.until(lambda: not open_dialogs())
    assert panel.find("Highest position").text() == "2000"
    panel.window.close()
    panel.click("Drop them")
    panel.until(lambda: panel.is_closed)


@pytest.mark.parametrize("answer", ["Cancel", "Close anyway"])
def test_quitting_with_changes_that_cannot_be_saved_asks_first(bench, answer):
    panel = bench("ssc1u")
    path = panel.machine.workspace.file.path
    path.chmod(stat.S_IREAD)
    panel.type("Speed", "77", enter=True)
    panel.window.close()
    assert panel.dialog().windowTitle() == "Close without saving?"
    panel.click(answer)
    panel.until(lambda: panel.is_closed if answer == "Close anyway" else not open_dialogs())
    assert panel.is_closed == (answer == "Close anyway")
    assert workspace_format.load(path).devices[0].axes["1"].setup.speed == 0


def test_enter_submits_move_together(bench):
    panel = bench("ssc1u")
    panel.window.select(None)
    panel.click("Tick A 2")
    panel.click("Move ticked")
    field = panel.find("A 2")
    assert panel.dialog().focusWidget() is field
    QTest.keyClicks(field, "25")
    QTest.keyClick(field, Qt.Key.Key_Return)
    panel.until(lambda: panel.shaft(panel.machine.axes[1]).position_steps == 25)
