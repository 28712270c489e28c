import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest

from stepdeck.machine.position import work_zeros
from stepdeck.machine.refusals import PlaceRefusal
from stepdeck.machine.workspace import setup_edits
from tests.support.served import sim_thread
from tests.support.shop import in_unit
from tests.views.setup.news import news_code

MM = '[devices.axes.1]\nunit = "mm"\nspeed = 30.0\n'


def shown(panel):
    return panel.page.panel.readout.shown


def go(panel, text, shows):
    panel.type("Go to", text, enter=True)
    panel.until(lambda: shown(panel).position == shows and not panel.machine.is_busy)


def test_two_edges_a_centre_and_inches_are_all_there_after_a_restart(start_panel, tmp_path):
    with sim_thread("ssc1u", tcp_port=0, nodes="1", travel="-100:9000") as (port, simulator):
        path, shaft = tmp_path / "Mill.toml", simulator.shafts["1"]
        path.write_text(
            f'format = 1\n[[devices]]\nname = "Mill"\nkind = "ssc1u"\nport = "{port}"\n{MM}homing = "minus"\n'
            "home_offset = 0.25\nhome_back_off = 0.25\nsoft_limits = true\nsoft_max = 45.0\n"
            "positions = { Load = 40.0 }\n"
        )

        def start_and_home():
            panel = start_panel(path)
            panel.select(panel.machine.axes[0])
            panel.until(lambda: panel.axis.is_live and not panel.page.panel.go.isEnabled())
            assert panel.machine.obstacle(work_zeros.go_to(panel.axis, 0)).code is PlaceRefusal.NOT_REFERENCED
            panel.click("Home")
            panel.until(lambda: shown(panel).reference.text == "homed" and not panel.machine.is_busy)
            return panel

        panel = start_and_home()
        go(panel, "2", "2.000")
        panel.click("Zero")
        panel.until(lambda: shown(panel).position == "0.000" and not panel.machine.is_busy)
        go(panel, "4", "4.000")
        panel.click("Half")
        panel.until(lambda: shown(panel).position == "2.000" and not panel.machine.is_busy)
        panel.click("Inches as fractions")
        panel.frames()
        go(panel, "1 5/16", "1 5/16")
        assert shaft.position_steps == -80 + 4 * 80 + 2667
        panel.close()

        panel = start_and_home()
        assert (shown(panel).origin, shown(panel).unit) == ("ABS Work", "in")
        go(panel, "0", "0")
        assert shaft.position_steps == -80 + 4 * 80
        panel.type("Go to", "42 mm", enter=True)
        panel.until(lambda: news_code(panel) is PlaceRefusal.BEYOND_SOFT_LIMITS)
        panel.click("Go to Load")
        panel.until(lambda: panel.axis.position == 40 and not panel.machine.is_busy)
        assert shaft.position_steps == -80 + 3200
        assert "format = 1" in (tmp_path / "Mill.toml.format-1.bak").read_text()


def test_enter_and_a_click_select_the_number_so_that_the_next_replaces_it(bench):
    panel = bench("ssc1u")
    field = panel.find("Go to")
    field.setFocus()
    for digit in "57":
        QTest.keyClicks(field, digit)
        QTest.keyClick(field, Qt.Key.Key_Return)
        panel.at_rest()
    assert panel.shaft().position_steps == 7
    field.deselect()
    QTest.mouseClick(field, Qt.MouseButton.LeftButton)
    assert field.selectedText() == "7"


def test_a_field_shows_what_it_understands_before_enter(bench):
    panel = bench("ssc1u", extra=MM)
    field = panel.find("Go to")
    for typed, echo in (
        ("23 5/8in", "= 600.075 mm"),
        ("100/3", "= 33.333333 mm"),
        ("5/0", "zero"),
        ("9°", "angle"),
    ):
        panel.type("Go to", typed)
        assert (echo in field.echo.text(), field.echo.isVisible()) == (True, True), field.echo.text()
    panel.type("Go to", "12")
    assert not field.echo.isVisible()
    assert panel.shaft().odometer_steps == 0


def test_an_axis_in_steps_refuses_thousands_however_they_are_marked(bench):
    panel = bench("ssc1u")
    for typed in ("12,000", "12.000"):
        panel.window.messages.dismiss()
        panel.type("Go to", typed, enter=True)
        panel.until(lambda: "Go to:" in panel.banner)
        assert "12000" in panel.banner
    assert panel.shaft().odometer_steps == 0


def test_a_limit_that_was_typed_but_not_applied_is_converted_with_the_unit(bench):
    panel = bench("ssc1u")
    panel.tab("Limits")
    panel.type("Highest position", "2000")
    panel.tab("Name and units")
    panel.choose("Unit", "Millimetres")
    panel.click("Apply")
    panel.until(lambda: panel.axis.setup.unit == "mm")
    panel.tab("Limits")
    assert panel.find("Highest position").text() == "25"
    panel.click("Apply")
    panel.until(lambda: panel.axis.setup.soft_max == 25)


def test_saved_positions_are_typed_edited_ordered_forgotten_and_brought_back(bench):
    panel = bench("ssc1u", extra=MM + "positions = { Park = 1.0 }\n")
    positions = lambda: list(in_unit(panel.axis.config).items())  # noqa: E731
    panel.tab("Saved")
    panel.click("Add")
    panel.type("Name", "Rail")
    panel.type("Machine position", '1½"', enter=True)
    panel.click("Up")
    assert positions() == [("Rail", 38.1), ("Park", 1)]
    panel.click("Edit")
    panel.type("Name", "Stile", enter=True)
    panel.click("Forget")
    assert positions() == [("Park", 1)]
    panel.click("Undo")
    panel.until(lambda: len(positions()) == 2)
    assert (positions(), panel.shaft().odometer_steps) == ([("Stile", 38.1), ("Park", 1)], 0)


def test_a_new_name_and_position_from_one_dialog_are_one_undo_step(bench):
    panel = bench("ssc1u", extra=MM + "positions = { Park = 1.0, Load = 2.0 }\n")
    panel.tab("Saved")
    panel.find("Saved positions").selectRow(0)
    panel.click("Edit")
    panel.type("Machine position", "7")
    panel.type("Name", "load", enter=True)
    assert list(in_unit(panel.axis.config).items()) == [("Park", 1), ("Load", 2)]
    panel.type("Name", "Rest", enter=True)
    assert list(in_unit(panel.axis.config).items()) == [("Rest", 7), ("Load", 2)]
    panel.finish(panel.machine.workspace.undo())
    assert list(in_unit(panel.axis.config).items()) == [("Park", 1), ("Load", 2)]


@pytest.mark.parametrize("keys", ["Ctrl+Y", "Ctrl+Shift+Z"])
def test_redo_has_two_keys(bench, keys):
    panel = bench("ssc1u")
    setup_edits.change_axis(panel.axis, {"name": "Fence"})
    panel.finish(panel.machine.workspace.undo())
    assert panel.axis.name != "Fence"
    QTest.keySequence(panel.window.tree.view, QKeySequence(keys))
    panel.until(lambda: panel.axis.name == "Fence")
