"""What is shown fits, keeps still, and does not mislead."""

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication, QLabel
from shiboken6 import ownedByPython

from stepdeck.base.preferences import Preferences
from stepdeck.machine import actions
from stepdeck.machine.position.referencing import set_machine_position, take_as_reference
from stepdeck.machine.refusals import Obstacle
from stepdeck.views.setup.overview import Tile
from tests.support.fitting import cut_off, is_in_sight
from tests.support.operator import SAW
from tests.support.panel import LEFT, Panel
from tests.views.setup.news import news_code

UNHOMED = 'unit = "mm"\nhoming = "minus"\nsoft_limits = true\nsoft_max = 50\n'


def test_a_long_message_does_not_shift_the_jog_buttons(bench):
    panel = bench("ssc1u")
    axis, controls = panel.axis, panel.page.panel
    panel.frames(2)
    before = controls.pad.mapTo(panel.window, QPoint())
    panel.finish(axis.device.amend(lambda driver: driver.update(axis.id, lost=True, note="Words. " * 80)))
    panel.until(lambda: "Words." in controls.status.text())
    panel.frames(2)
    assert controls.pad.mapTo(panel.window, QPoint()) == before


def test_limits_typed_and_left_behind_are_marked_as_not_applied(bench):
    panel = bench("ssc1u")
    panel.tab("Limits")
    panel.click("Use soft limits")
    panel.type("Highest position", "50")
    panel.tab("Move")
    assert panel.page.unapplied == ["Limits"]
    assert not panel.page.bar.tabIcon(3).isNull()
    panel.tab("Limits")
    panel.click("Apply")
    panel.until(lambda: panel.axis.setup.soft_limits)
    panel.tab("Move")
    assert panel.page.bar.tabIcon(3).isNull()


def test_operate_mode_leaves_no_gap_between_tabs(bench):
    panel = bench("ssc1u")
    panel.click("Operate")
    panel.click("Traces and lamps")
    panel.frames(2)
    bar = panel.page.bar
    shown = [bar.tabRect(index) for index in range(bar.count()) if bar.isTabVisible(index)]
    assert [each.left() for each in shown[1:]] == [each.right() + 1 for each in shown[:-1]]


def test_sixteen_nodes_fit_the_matrix_and_can_be_ticked_at_once(bench):
    panel = bench("ssc1u", extra="simulator = { nodes = '1-16' }\n")
    panel.select(panel.axis.device)
    panel.frames(2)
    tiles = panel.page.built["Axes"].tiles
    assert panel.window.matrix.view.verticalScrollBar().maximum() == 0
    assert sum(not tile.readout.visibleRegion().isEmpty() for tile in tiles) >= 8
    panel.click("Tick all")
    assert [tile.ticked.isChecked() for tile in tiles] == [True] * 16

    move = panel.start_long_move(tiles[0].axis)
    panel.qtbot.mouseClick(tiles[0].stop, LEFT)
    panel.until(lambda: move.done() and tiles[0].status.text().startswith("Stopped"))


def test_the_tree_widens_for_a_long_position(bench):
    panel = bench("ssc1u")
    tree = panel.window.tree
    panel.finish(set_machine_position(panel.axis, -123_456_789))
    value = tree.model.index_of(panel.axis).siblingAtColumn(1)
    panel.until(lambda: "789" in value.data())
    assert tree.view.columnWidth(1) > tree.view.fontMetrics().horizontalAdvance(value.data())


def test_disabling_a_homed_axis_asks_first(bench):
    panel = bench("ssc1u")
    axis = panel.axis
    panel.click("Enable")
    panel.find("Disable")
    panel.finish(take_as_reference(axis))
    panel.click("Disable")
    panel.dialog()
    assert axis.state.enabled
    panel.click("Disable")
    panel.until(lambda: not axis.state.enabled and not axis.state.homed)


def settle(panel, width_px, height_px):
    for _ in range(4):  # the docks give way only once it is too small for them
        panel.window.resize(width_px, height_px)
        panel.window.refresh(everything=True)
        QApplication.processEvents()


@pytest.mark.parametrize("detour", ["none", "operate"])
def test_the_lamps_get_their_width_when_a_window_that_began_small_grows(bench, monkeypatch, detour):
    panel = bench("ssc1u")
    settle(panel, 1600, 900)
    usual_px = panel.window.matrix.width()
    panel.close()
    Preferences().save()
    monkeypatch.setattr(Panel, "size", (910, 480))
    panel = bench("ssc1u")
    settle(panel, 910, 480)
    if detour == "operate":
        panel.window.show_operate()
        settle(panel, 1600, 900)
        panel.window.show_bench()
    settle(panel, 1600, 900)
    assert panel.window.matrix.width() == usual_px


@pytest.mark.parametrize("size", [(910, 448), (1024, 704)])
def test_a_long_warning_leaves_the_soft_limits_in_sight_and_can_be_read_whole(bench, size):
    panel = bench("s100smc", extra=f"[devices.axes.0]\n{UNHOMED}")
    axis, controls, warning = panel.axis, panel.page.panel, "Mind the many words. " * 30 + "The end."
    panel.finish(axis.device.amend(lambda driver: driver.update(axis.id, warning=warning)))
    settle(panel, *size)
    (limits,) = (each for each in controls.findChildren(QLabel) if "not yet in force" in each.text())
    assert is_in_sight(limits)
    (caution,) = (each for each in controls.findChildren(QLabel) if "Mind the" in each.text())
    assert is_in_sight(caution)
    assert not list(cut_off(controls))
    panel.click("Read all")
    assert any(warning in each.text() for each in panel.dialog().findChildren(QLabel))


def test_the_finest_step_in_inches_fits_its_key(bench):
    panel = bench("genstepper", extra='[devices.axes.x]\nunit = "in"\n')
    settle(panel, 1024, 704)
    assert panel.find("Step size 0.0001")
    assert not list(cut_off(panel.page.panel.pad))


def test_the_refusal_of_a_disabled_axis_goes_once_it_is_enabled(bench, monkeypatch):
    monkeypatch.setattr("stepdeck.models.messages._WARNING_MS", 600_000)
    panel = bench("ssc1u")
    panel.finish(actions.set_enabled(panel.axis, False))
    panel.frames()
    panel.type("Move by", "5", enter=True)
    panel.until(lambda: news_code(panel) is Obstacle.DISABLED)
    panel.click("Enable")
    panel.until(lambda: news_code(panel) is not Obstacle.DISABLED)


def test_the_tree_does_not_outlive_its_model(bench):
    """At exit, PySide deletes whatever has no parent, in any order."""
    assert not ownedByPython(bench("ssc1u").window.tree.model)


def test_a_tile_and_the_keypad_show_their_words_without_cutting_a_line(operate):
    operator = operate(SAW.replace("Fence", name := "Outfeed fence of the cross-cut saw"))
    operator.click("Keypad")
    field = operator.screen.keypad.field
    operator.panel.until(lambda: field.hint().text == name)
    assert field.hint().fit.is_whole
    tile = Tile(operator.machine, operator.machine.axes[0], operator.panel.window.select, small=True)
    status = tile.status
    status.show_text("Motor 0 is running, and this board starts no motor until all are at rest.")
    for width_px in range(60, 260, 10):
        status.resize(width_px, status.height())
        assert status.shown_text().startswith("Motor")
        drawn = status.fontMetrics().size(0, status.shown_text())
        assert drawn.boundedTo(status.size()) == drawn
