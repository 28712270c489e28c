import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QColor
from PySide6.QtTest import QAbstractItemModelTester, QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QComboBox, QLabel, QLineEdit, QWidget

from stepdeck.base.log import log
from stepdeck.base.preferences import DEMO
from stepdeck.devices.state import Link, Quality
from stepdeck.machine.diagnostics.trace_history import POSITION
from stepdeck.machine.motion import moves
from stepdeck.machine.workspace import setup_edits
from stepdeck.models.text_table import MOST_ROWS
from stepdeck.views.setup.docks.bands import Band, Frame, pictures
from stepdeck.views.shell.help import SHORTCUTS
from stepdeck.views.widgets.theme import colours
from tests.support.panel import LEFT


def lamp(panel, axis, key):
    return panel.window.matrix.table.index_of(axis, key)


def point(panel, key):
    return panel.window.matrix.table.cell(lamp(panel, panel.axis, key))[1]


def click_lamp(panel, key):
    view = panel.window.matrix.view
    QTest.mouseClick(view.viewport(), LEFT, pos=view.visualRect(lamp(panel, panel.axis, key)).center())


def pixels(widget, colour):
    image, wanted = widget.grab().toImage(), QColor(colour).rgb()
    return sum(image.pixel(x, y) == wanted for x in range(image.width()) for y in range(image.height()))


def test_the_models_stay_sound_while_devices_come_move_and_go(bench, qtlog):
    panel = bench("ssc1u", "s100smc")
    window = panel.window
    models = (window.tree.model, window.matrix.table, window.events, window.bottom.console.table)
    for model in models:
        QAbstractItemModelTester(model, QAbstractItemModelTester.FailureReportingMode.Warning, window)
    panel.tab("Console", window.bottom.tabBar())
    panel.click("Step towards plus")
    tree = window.tree.model
    panel.until(lambda: tree.index_of(panel.axis).siblingAtColumn(1).data() == "10 steps")
    device = panel.axis.device
    panel.select(device)
    panel.click("Disconnect")
    panel.until(lambda: tree.index_of(device).siblingAtColumn(1).data() == "offline")
    panel.click("Connect")
    panel.until(lambda: device.snapshot.link is Link.ONLINE)
    panel.menu("Remove…", "More")
    panel.click("Remove")
    panel.until(lambda: (tree.rowCount(), window.matrix.table.rowCount()) == (1, 3))
    assert [
        record.message for record in qtlog.records if "modeltest" in (record.context.category or "")
    ] == []


def test_lamps_follow_switches_latch_and_switch_outputs(bench):
    panel = bench("ssc1u")
    panel.click("Enable")
    panel.tab("Simulator", panel.window.bottom.tabBar())
    panel.until(lambda: point(panel, "L+").on is False)
    panel.click("Node 1: Limit +")
    panel.until(lambda: point(panel, "L+").on)
    assert pixels(panel.window.matrix.view, colours().danger) > 100
    panel.click("Node 1: Limit +")
    panel.until(lambda: point(panel, "L+").on is False)
    assert point(panel, "L+").latched
    panel.click("Clear latches")
    panel.until(lambda: not point(panel, "L+").latched)

    outputs = panel.axis.device.simulator.nodes[1].outputs
    assert point(panel, "O2").on is None
    click_lamp(panel, "O2")
    panel.menu("Switch on")
    panel.until(lambda: outputs[2] and point(panel, "O2").on)
    click_lamp(panel, "O2")
    panel.until(lambda: not outputs[2] and point(panel, "O2").on is False)
    QTest.keyClick(panel.window.matrix.view, Qt.Key.Key_Return)
    panel.until(lambda: outputs[2])
    panel.click("Faults: Cable pulled")
    panel.until(lambda: point(panel, "I1").on is None)


def test_a_lamp_is_put_into_words_when_clicked_and_a_named_one_is_on_the_axis_panel(bench):
    panel = bench("ssc1u", extra='[devices.axes.1.io_names]\nI2 = "Door shut"\n')
    named, meaning = panel.page.panel.named_points, panel.window.matrix.meaning
    panel.until(lambda: named.isVisible() and named.text() == "Door shut: on")
    panel.tab("Simulator", panel.window.bottom.tabBar())
    panel.click("Node 1: Ground input 2")
    panel.until(lambda: named.text() == "Door shut: off")
    click_lamp(panel, "I2")
    panel.until(lambda: meaning.isVisible() and "Door shut (Input 2) is off" in meaning.text())


def test_an_action_refuses_a_number_out_of_range_while_it_can_still_be_corrected(bench):
    panel = bench("casa")
    (action,) = (each for each in panel.axis.device.kind.actions if each.argument == ("Coil", 1, 4))
    panel.select(panel.axis if action.per_axis else panel.axis.device)
    panel.menu(action.label, "More")
    panel.type(action.label.rstrip("…"), "5", enter=True)
    said = [each.text() for each in panel.dialog().findChildren(QLabel) if each.isVisible()]
    assert "Coil must be a whole number from 1 to 4." in said


def test_a_trace_paints_pixels_and_an_estimate_is_dashed_then_corrected(bench):
    panel = bench("s100smc")
    plots, readout = panel.window.bottom.traces.plots, panel.page.panel.readout
    panel.choose("Time span", "10 s")
    before = pixels(plots, colours().series[0])
    panel.type("Move by", "300", enter=True)
    panel.until(lambda: readout.shown.quality is Quality.ESTIMATED and readout.shown.position.startswith("≈"))
    panel.until(lambda: (readout.shown.quality, readout.shown.position) == (Quality.MEASURED, "300"))
    panel.frames()
    assert pixels(plots, colours().series[0]) > before + 100
    styles = {stroke.pen.style() for curves in plots.curves.values() for stroke in curves.strokes}
    assert styles == {Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine}


def test_each_unit_has_a_scale_of_its_own(bench):
    panel = bench("ssc1u", extra='[devices.axes.1]\nunit = "mm"\n')
    in_mm, in_steps, *_ = panel.machine.axes
    traces = panel.window.bottom.traces
    traces.choose([in_mm, in_steps])
    panel.finish(moves.move_together({in_mm: 1, in_steps: 200}))
    panel.frames(2)
    traces.refresh()
    plot = traces.plots.plots[POSITION]
    assert (1 < plot.ranges["mm"][1] < 2, 200 < plot.ranges["steps"][1] < 400) == (True, True)
    heights = [stroke.path.boundingRect().height() for stroke in plot.curves.strokes]
    assert heights == pytest.approx([1, 1], rel=0.5)


def test_a_dense_curve_is_painted_from_its_lowest_to_its_highest_and_keeps_its_spike_and_gap():
    times = np.arange(0, 100, 0.25)
    values = np.resize([10.5, 20.5], len(times))
    values[121], values[240:280] = 45.5, np.nan
    flat = Band(np.array([0.0, 100.0]), np.array([15.5, 15.5]), "#0000ff")
    (picture,) = pictures([Band(times, values, "#ff0000"), flat], Frame(0, 100, 0, 50, 100, 50), 1)

    def painted(x, colour):
        return [49 - y for y in range(50) if picture.pixelColor(x, y) == QColor(colour)]

    assert painted(5, "#ff0000") == [each for each in range(20, 9, -1) if each != 15]
    assert (max(painted(30, "#ff0000")), painted(65, "#ff0000"), painted(65, "#0000ff")) == (45, [], [15])


def test_traces_pause_read_out_and_export(bench, tmp_path):
    panel = bench("ssc1u", extra='[devices.axes.1]\nname = "=cmd|\'/c calc\'!A1"\nunit = "mm"\n')
    panel.type("Move by", "1,5", enter=True)
    panel.until(lambda: panel.axis.state.outcome)
    panel.frames()
    panel.click("Pause")
    paused_at_s = panel.window.traces.now_s()
    assert panel.window.traces.reading_text(panel.axis, -0.01).endswith("1.500 mm, 0 mm/s")
    panel.menu("As a table (CSV)…", "Export")
    panel.choose_file(tmp_path / "t.csv")
    panel.menu("As a picture (PNG)…", "Export")
    panel.choose_file(tmp_path / "t.png")
    panel.until((tmp_path / "t.png").exists)
    table = (tmp_path / "t.csv").read_bytes()
    assert table.startswith(b"\xef\xbb\xbfTime,Seconds,Axis,Position")
    assert table.endswith(b",'=cmd|'/c calc'!A1,1.5,0,mm,measured,\r\n")
    assert panel.window.traces.now_s() == paused_at_s


def test_the_console_sends_decodes_and_recalls(bench):
    panel = bench("ssc1u")
    console = panel.window.bottom.console
    panel.tab("Console", panel.window.bottom.tabBar())
    panel.type("Raw command", "11 82", enter=True)

    def lines():
        return [console.table.line(row) for row in range(console.table.rowCount())]

    panel.until(
        lambda: any(line.endswith("11 82\tOutput 2 on") for line in lines()) and not console.command.text()
    )
    assert not any(entry.is_poll for entry in console.table.entries)
    QTest.keyClick(console.command, Qt.Key.Key_Up)
    assert console.command.text() == "11 82"
    panel.click("Show polls")
    panel.until(lambda: any(entry.is_poll for entry in console.table.entries))


def test_ticked_axes_move_and_are_saved_together(bench):
    panel = bench("ssc1u")
    panel.reference()
    first, _, third, _ = panel.machine.axes
    panel.select(first.device)
    for axis in (first, third):
        panel.click(f"Tick {axis.name}")
    panel.click("Save position")
    panel.type("Save position", "Park", enter=True)
    panel.click("Move ticked")
    panel.type(first.name, "40")
    panel.type(third.name, "-25")
    panel.click("Move")
    panel.until(lambda: (first.position, third.position, panel.machine.is_busy) == (40, -25, False))
    assert panel.shaft(first).started_at_s == panel.shaft(third).started_at_s
    panel.menu("Park  (A 1, A 3)", "Go to saved")
    panel.until(lambda: (first.position, third.position) == (0, 0))


def test_a_run_without_end_needs_its_own_confirmation(bench):
    panel = bench("ssc1u")
    panel.menu("Run towards minus…", "More")
    panel.find("Run")
    assert not panel.axis.is_busy
    panel.click("Run")
    panel.until(lambda: panel.page.panel.status.text() == "Running." and panel.shaft().position_steps < 0)


def test_disabling_is_confirmed_only_where_it_costs_the_reference(bench):
    panel = bench("ssc1u")
    panel.click("Enable")
    panel.click("Disable")
    panel.until(lambda: panel.axis.switched_off)
    panel.click("Enable")
    panel.find("Disable")
    panel.reference()
    panel.click("Disable")
    panel.dialog()
    assert (panel.axis.switched_off, panel.axis.is_referenced) == (False, True)
    panel.click("Disable")
    panel.until(lambda: panel.axis.switched_off and not panel.axis.is_referenced)


def test_the_matrix_steps_aside_for_the_editor_on_a_small_screen(bench):
    panel = bench("casa")
    axis = panel.axis
    panel.select(axis.device)
    panel.until(lambda: not panel.window.matrix.isVisible())
    panel.tab("Limits and I/O", panel.window.bottom.tabBar())
    panel.until(panel.window.matrix.isVisible)
    panel.select(axis)
    panel.until(lambda: panel.window.matrix.isVisible() and panel.window.bottom.traces.isVisible())


def test_the_event_list_is_capped(bench):
    panel = bench("ssc1u")
    for number in range(MOST_ROWS + 500):
        log.info("Event %d", number)
        if number % 700 == 0:
            panel.window.events.refresh()
    panel.frames()
    assert panel.window.events.rowCount() == MOST_ROWS
    assert str(panel.window.events.entries[-1].message) == f"Event {MOST_ROWS + 499}"


def every_screen(panel):
    for item in (
        None,
        *panel.machine.devices,
        *(panel.machine.axes_of(device)[0] for device in panel.machine.devices),
    ):
        panel.window.select(item)
        for index in range(panel.page.bar.count()) if item else [0]:
            if item:
                panel.page.bar.setCurrentIndex(index)
            panel.window.bottom.setCurrentIndex(index % 4)
            panel.qtbot.wait(1)
            panel.window.refresh(everything=True)
            yield


def test_every_screen_fits_shows_halt_explains_its_controls_and_keeps_names_as_text(start_panel):
    panel = start_panel(DEMO)
    window = panel.window
    setup_edits.change_axis(panel.machine.axes[0], {"name": "<b>X</b> & <img src=x>"})
    for _ in every_screen(panel):
        assert window.minimumSizeHint().width() <= 1366
        assert window.minimumSizeHint().height() <= 700
        assert window.rect().contains(window.top.halt.mapTo(window, window.top.halt.rect().bottomRight()))
        assert [each for each in QApplication.topLevelWidgets() if each.isVisible()] == [window]
        assert window.isActiveWindow()
        for widget in (each for each in window.findChildren(QWidget) if each.isVisible()):
            assert "<img" not in widget.toolTip()
            if isinstance(widget, QLabel):
                assert widget.textFormat() is Qt.TextFormat.PlainText or "<img" not in widget.text()
            is_qts_own = widget.objectName().startswith(("qt_", "Scroll"))
            if isinstance(widget, QAbstractButton | QLineEdit | QComboBox) and not is_qts_own:
                assert widget.accessibleName(), widget
                assert widget.toolTip(), widget.accessibleName()


@pytest.mark.parametrize("entry", ["Keyboard shortcuts", "About Stepdeck"])
def test_help_dialogs_open(start_panel, entry):
    panel = start_panel()
    panel.menu(entry)
    assert panel.dialog().windowTitle() == entry


def test_the_manual_opens_offline_with_its_links(start_panel):
    panel = start_panel()
    panel.menu("Manual")
    panel.until(lambda: panel.window.manual)
    manual = panel.window.manual
    manual.show_topic("genstepper")
    assert "If your controller differs" in manual.page.toPlainText()
    manual.close()
    panel.menu("Manual")
    assert "If your controller differs" in manual.page.toPlainText()


def test_the_shortcut_sheet_has_every_key_of_the_menus(start_panel):
    actions = start_panel().window.menuBar().findChildren(QAction)
    keys = {action.shortcut().toString() for action in actions} - {""}
    assert keys - set(SHORTCUTS) == {"Ctrl+1", "Ctrl+2", "Ctrl+3"}  # these share a line


def test_a_run_to_a_switch_needs_its_own_confirmation(bench):
    panel = bench("mstep5")
    panel.menu("Run to the outer limit, towards minus…", "More")
    panel.find("Run")
    assert not panel.axis.is_busy
    panel.click("Run")
    panel.until(lambda: panel.shaft().position_steps < 0)


def test_what_soft_limits_forbid_is_greyed_out_and_says_why(bench):
    panel = bench("genstepper", extra="[devices.axes.x]\nsoft_limits = true\nsoft_max = 500.0\n")
    panel.click("More menu")
    menu = QApplication.activePopupWidget()
    entries = {action.text(): action for action in menu.actions()}
    menu.close()
    assert entries["Mark this place"].isEnabled()
    assert not entries["Go to the mark"].isEnabled()
    assert "soft limits" in entries["Go to the mark"].toolTip()


def test_a_tree_row_that_was_out_of_sight_is_current_once_scrolled_to(bench):
    panel = bench("genstepper", "ssc1u")
    view, model = panel.window.tree.view, panel.window.tree.model
    axis = panel.machine.axes[-1]
    view.setFixedHeight(2 * view.sizeHintForRow(0))
    panel.until(lambda: view.verticalScrollBar().maximum() > 3)
    axis.device.worker.call(lambda driver: driver.set_position(axis.id, 77))
    panel.until(lambda: axis.state.position_steps == 77)
    view.scrollToBottom()
    assert model.index_of(axis).siblingAtColumn(1).data() == "77 steps"
