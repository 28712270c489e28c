"""What Add device says and asks before it touches a real controller."""

import pytest
from PySide6.QtWidgets import QLabel, QScrollArea

from stepdeck.devices import ports
from stepdeck.devices.state import Link
from stepdeck.views.widgets.dialogs import open_dialogs
from tests.support.served import sim_thread


@pytest.fixture(autouse=True)
def no_listed_ports(monkeypatch):
    monkeypatch.setattr(ports, "_find_ports", list)


def shown_text():
    return " ".join(each.text() for each in open_dialogs()[-1].findChildren(QLabel) if each.isVisible())


def test_identify_sends_nothing_until_the_motor_power_is_said_to_be_off(start_panel):
    with sim_thread("s100smc", firmware="earlier") as (port, board):
        panel = start_panel()
        panel.click("Add device")
        panel.type("Port", port)
        panel.click("Identify")
        panel.find("It is off: identify")
        assert "earlier firmware" in shown_text()
        panel.click("Cancel")
        panel.until(lambda: len(open_dialogs()) == 1)
        panel.click("Identify")  # it would be unavailable during a scan
        panel.find("It is off: identify")
        board.sync()
        assert not board.heard


def test_adding_a_controller_takes_one_press_and_leaves_its_own_settings(start_panel):
    with sim_thread("genstepper", ordered="1W500P62500A") as (port, board):
        panel = start_panel()
        panel.click("Add device")
        panel.choose("Controller", "GenStepper")
        panel.type("Port", port)
        panel.click("Add and connect")
        panel.until(lambda: panel.machine.devices and panel.machine.devices[0].snapshot.link is Link.ONLINE)
        assert (board.motors["y"].idle_windings, board.motors["y"].slope) == (1, 500)


def test_the_dialog_grows_to_each_controllers_settings_and_stays_on_the_screen(start_panel):
    panel = start_panel()
    panel.click("Add device")
    dialog = panel.dialog()
    for title in ("SSC1U", "GenStepper"):
        panel.choose("Controller", title)
        panel.until(lambda: dialog.findChild(QScrollArea).verticalScrollBar().maximum() == 0)
        room = dialog.screen().availableGeometry()
        assert room.top() <= dialog.y() <= room.bottom() - dialog.height()


def test_the_simulator_stays_chosen_whichever_controller_is_picked(start_panel):
    panel = start_panel()
    panel.click("Add device")
    panel.type("Port", "sim")
    panel.choose("Controller", "MSTEP-5")
    assert panel.find("Port").text() == "sim"
