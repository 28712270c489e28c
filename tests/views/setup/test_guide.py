"""The guided path through an axis's set-up, Undo, and the controls for inputs and outputs."""

import pytest
from PySide6.QtCore import QEvent, QObject, QPoint, QRect, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel, QWidget

from stepdeck.base.files import disk
from stepdeck.devices import ports
from stepdeck.devices.ports import PortInfo
from stepdeck.machine.commissioning import setup_checklist
from stepdeck.machine.commissioning.setup_checklist import SetupChecklist, SetupStep
from stepdeck.machine.motion import moves
from stepdeck.machine.position.referencing import set_machine_position
from stepdeck.machine.refusals import PlaceRefusal
from stepdeck.machine.workspace.config import StopState
from stepdeck.views.widgets.buttons import Button
from stepdeck.views.widgets.dialogs import open_dialogs
from tests.support.panel import LEFT
from tests.support.served import sim_thread
from tests.views.setup.news import news_code


def area(widget):
    return QRect(widget.mapToGlobal(QPoint()), widget.size())


def movers(panel):
    return {
        each
        for each in panel.window.findChildren(Button)
        if each.moves and not each.visibleRegion().isEmpty()
    }


class Clicks(QObject):
    """Counts every press of the mouse, on whatever it falls."""

    def __init__(self):
        super().__init__()
        self.pressed = []

    def eventFilter(self, watched, event):
        if (
            event.type() == QEvent.Type.MouseButtonPress
            and event.spontaneous()
            and isinstance(watched, QWidget)
        ):
            self.pressed.append((watched, area(watched)))
        return False


@pytest.fixture
def clicks(qapp):
    qapp.installEventFilter(counter := Clicks())
    yield counter.pressed
    qapp.removeEventFilter(counter)


def click_item(view, index):
    QTest.mouseClick(view.viewport(), LEFT, pos=view.visualRect(index).center())


def test_from_an_empty_start_to_a_homed_axis_in_mm_with_soft_limits_in_14_clicks(
    start_panel, monkeypatch, clicks
):
    with sim_thread("genstepper", tcp_port=0, travel="-9000:900") as (port, board):
        monkeypatch.setattr(ports, "list_ports", lambda: [PortInfo(port, "USB serial port", "")])
        panel, shaft = start_panel(), board.shafts["x"]

        def turn_page(name, to):
            before = movers(panel)
            panel.click(name)
            panel.until(lambda: guide.step is to)
            panel.frames(1)
            assert not [each for each in movers(panel) - before if area(each).intersects(clicks[-1][1])]

        panel.click("Add device")
        listing = panel.find("Ports")
        panel.until(lambda: listing.count() == 2)
        click_item(listing, listing.model().index(0, 0))
        panel.click("Identify")
        panel.click("It is off: identify")
        panel.until(lambda: panel.find("Controller").currentText() == "GenStepper")
        panel.click("Add and connect")
        panel.find("Turn the motor")
        axis, guide = panel.axis, panel.page.guide
        assert (panel.page.guide_button.text(), shaft.odometer_steps) == ("Guide: 5 left", 0)

        panel.click("Turn the motor")
        panel.until(lambda: axis.state.outcome and not panel.machine.is_busy)
        assert shaft.position_steps > 0
        turn_page("It went the other way", SetupStep.UNITS)

        QTest.keyClicks(QApplication.focusWidget(), "Saw fence")
        pitch = panel.find("Screw pitch")
        QTest.mouseClick(pitch, LEFT)
        QTest.keyClicks(pitch, "8")
        turn_page("Next", SetupStep.HOME)
        turn_page("Home towards minus", SetupStep.LIMITS)
        home_steps = shaft.position_steps

        panel.click("Lowest is here")
        QTest.mousePress(held := panel.find("Jog towards plus"), LEFT)
        panel.until(lambda: axis.position > 0.5)
        QTest.mouseRelease(held, LEFT)
        panel.at_rest()
        end_steps = shaft.position_steps
        turn_page("Highest is here", None)
        panel.click("Set-up guide")
        assert len(clicks) <= 14

        setup = axis.setup
        assert (axis.name, setup.unit, axis.is_referenced, SetupChecklist(axis).left) == (
            "Saw fence",
            "mm",
            True,
            [],
        )
        assert home_steps == pytest.approx(900 - 640, abs=2)
        assert (setup.soft_min, setup.soft_max) == (0, (home_steps - end_steps) / 400)
        panel.type("Go to", "9", enter=True)
        panel.until(lambda: news_code(panel) is PlaceRefusal.BEYOND_SOFT_LIMITS)
        assert shaft.position_steps == end_steps
        panel.close()


def test_the_checklist_outlasts_a_restart_and_undo_opens_a_step_again(start_panel):
    panel = start_panel()
    panel.click("Add device")
    panel.choose("Controller", "MSTEP-5")
    panel.type("Port", "sim", enter=True)
    panel.click("Direction")
    panel.click("Swap plus and minus")
    panel.click("Name and units")
    panel.type("Name", "Focus", enter=True)
    assert SetupChecklist(panel.axis).left == [SetupStep.MOTOR, SetupStep.HOME, SetupStep.LIMITS]
    panel.click("Undo set-up")
    panel.until(lambda: panel.axis.setup.unit == "steps")
    assert panel.axis.setup.reversed
    panel.click("Undo set-up")
    panel.until(lambda: SetupChecklist(panel.axis).left == list(SetupStep))
    panel.click("Homing")
    panel.click("No switch")
    panel.type(f"Where does {panel.axis.name} stand?", "0", enter=True)
    panel.until(lambda: SetupStep.HOME not in SetupChecklist(panel.axis).left)
    assert (panel.axis.is_referenced, panel.shaft().odometer_steps) == (True, 0)
    panel.close()

    setup_checklist._notes_in.cache_clear()
    panel = start_panel()
    disk.finish()
    panel.select(panel.machine.axes[0])
    assert (panel.page.guide_button.text(), panel.page.guide.step) == ("Guide: 4 left", SetupStep.MOTOR)


def test_an_end_is_not_marked_before_homing_or_on_its_switch_or_kept_across_a_change_of_unit(bench):
    panel = bench("ssc1u", extra='simulator = { travel = "-50:900" }\n')
    axis = panel.axis
    panel.click("Set-up guide")
    panel.click("Limits")
    panel.click("Lowest is here")
    panel.until(lambda: "not referenced" in panel.banner)
    panel.finish(set_machine_position(axis, 0))
    panel.at_rest()
    panel.finish(moves.move_by(axis, -80))
    panel.at_rest()
    panel.click("Lowest is here")
    panel.until(lambda: "on its end switch" in panel.banner)
    panel.finish(moves.move_to(axis, 10))
    panel.at_rest()
    panel.click("Lowest is here")
    assert panel.find("Lowest position").text() == "10"
    panel.click("Name and units")
    panel.click("Next")
    panel.click("Limits")
    assert (panel.find("Lowest position").text(), axis.setup.soft_limits) == ("", False)
    panel.type("Lowest position", "1in")
    panel.type("Highest position", "40", enter=True)
    assert (axis.setup.soft_limits, axis.setup.soft_min, axis.setup.soft_max) == (True, 25.4, 40)
    assert panel.page.guide.step is None  # and not the motor check, whose button lies where a mark's was


def test_a_technician_names_lamps_and_sets_a_stop_state_and_the_input_that_allows_moves(bench):
    panel = bench("ssc1u")
    axis, table = panel.axis, panel.window.matrix.table
    panel.tab("I/O")
    panel.type("Name of Input 2", "Door shut", enter=True)
    panel.type("Name of Output 1", "door  SHUT", enter=True)
    panel.until(lambda: "already" in panel.banner)
    panel.type("Name of Output 1", "Clamp", enter=True)
    panel.choose("Stop state of Output 1", "Stays as it is")
    panel.choose("Move only while", "Door shut")
    panel.choose("That input is", "is off")
    assert axis.config.stop_states == {"O1": StopState.KEEP}
    assert (axis.setup.move_only_while, axis.setup.move_only_while_is) == ("Door shut", "off")
    assert [row.title for row in table.rows[:4]] == ["A 1", "Door shut", "Clamp", "A 2"]
    assert table.index_of(axis, "O1").column() == table.index_of(panel.machine.axes[1], "O1").column()


def test_a_new_saved_position_shifts_no_control_and_space_starts_nothing(bench):
    panel = bench("ssc1u", "casa")
    panel.reference()
    controls = panel.page.panel
    panel.frames(2)
    before = {each: area(each) for each in controls.findChildren(Button) if each.isVisible()}
    for name in ("Cabinet side 600", "Cabinet side 720"):
        panel.click("Save this position")
        panel.type("Save this position", name, enter=True)
        saved = panel.find(f"Go to {name}")
        panel.frames(1)
        assert saved.text() == name
        assert before == {each: area(each) for each in before}
        assert not any(area(saved).intersects(each) for each in before.values())
    panel.finish(moves.move_by(panel.axis, 5))
    panel.type("Move by", "5")
    panel.type("Go to", "9")
    for name in ("Move", "Go", "Go to Cabinet side 600"):
        QTest.keyClick(panel.find(name), Qt.Key.Key_Space)
        assert not panel.machine.is_busy

    panel.select(panel.machine.axes[-1])
    panel.frames(1)
    assert [area(each) for each in panel.page.panel.pad.steps.values()] == [
        before[each] for each in controls.pad.steps.values()
    ]


def test_a_program_written_with_no_unit_is_in_the_units_editor_once_one_is_added(start_panel):
    panel = start_panel()
    panel.menu("Program editor")
    QTest.keyClicks(panel.page.editor.code, "w 1")
    panel.click("Add device")
    panel.choose("Controller", "CASA SMCU")
    panel.type("Port", "sim", enter=True)
    panel.find("Turn the motor")
    panel.menu("Program editor")
    assert (panel.find("Upload").isVisible(), panel.page.programs.editor.text()) == (True, "w 1")


@pytest.mark.parametrize("route", ["tree", "operate"])
def test_undo_asks_about_an_unsaved_program_before_it_removes_the_unit(start_panel, route):
    panel = start_panel()
    panel.click("Add device")
    panel.choose("Controller", "CASA SMCU")
    panel.type("Port", "sim", enter=True)
    panel.find("Turn the motor")
    panel.menu("Program editor")
    editor = panel.page.programs.editor
    QTest.keyClicks(editor.code, "w 1")
    if route == "operate":
        panel.window.show_operate()
        panel.menu(f"Undo: {panel.machine.workspace.undo_text()}", "More")
    else:
        panel.click("Undo set-up")
    panel.until(lambda: open_dialogs() or not panel.machine.devices)
    assert panel.machine.devices
    panel.click("Cancel")
    panel.frames()
    assert (len(panel.machine.devices), editor.text()) == (1, "w 1")


def test_no_switch_leaves_homing_as_it_is_while_the_position_cannot_be_set(bench):
    panel = bench("genstepper", extra='[devices.axes.x]\nhoming = "minus"\n')
    panel.page.show_guide(True)
    panel.click("Homing")
    no_switch = panel.find("No switch")
    panel.finish(panel.axis.device.disconnect())
    panel.frames()
    QTest.mouseClick(no_switch, LEFT)
    panel.frames()
    assert (panel.axis.setup.homing, no_switch.isEnabled()) == ("minus", False)


def test_a_form_gives_its_advice_and_its_defaults_in_the_unit_of_its_fields(bench):
    panel = bench("genstepper", extra='[devices.axes.x]\nunit = "mm"\nspeed = 10.0\nhoming = "minus"\n')
    panel.machine.set_display_unit("in")
    panel.tab("Limits")
    form = panel.find("Top speed").parent()
    panel.until(lambda: any("5.592 mm/s" in each.text() for each in form.findChildren(QLabel)))
    panel.tab("Homing")
    panel.until(lambda: panel.find("Search distance").placeholderText() == "312.500 mm")
    assert panel.find("Back off").placeholderText() == "0.156 mm"
    panel.page.show_guide(True)
    panel.click("Homing")
    panel.until(lambda: panel.find("Search distance").placeholderText() == "312.500 mm")
