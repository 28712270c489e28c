"""Held keys act once, and the focus stays where the operator put it."""

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from stepdeck.machine.position.referencing import take_as_reference
from stepdeck.views.widgets.dialogs import open_dialogs

Key, PRESS, RELEASE = Qt.Key, QEvent.Type.KeyPress, QEvent.Type.KeyRelease


def send(widget, kind, key, at_ms, repeat=False):
    event = QKeyEvent(kind, key, Qt.KeyboardModifier.NoModifier, "", repeat)
    event.setTimestamp(at_ms)
    QApplication.sendEvent(widget, event)


def settle(panel):
    panel.frames(2)
    panel.at_rest()
    panel.frames(1)


@pytest.mark.parametrize(("pressed_again_at_ms", "steps"), [(1500, 10), (1560, 20)])
def test_a_repeat_that_is_not_marked_as_one_makes_no_step(bench, pressed_again_at_ms, steps):
    panel = bench("ssc1u")
    pad = panel.page.panel.pad
    panel.window.focus_jog_keys()
    send(pad, PRESS, Key.Key_Right, 1000)
    settle(panel)
    send(pad, RELEASE, Key.Key_Right, 1500)
    send(pad, PRESS, Key.Key_Right, pressed_again_at_ms)
    settle(panel)
    assert panel.shaft().position_steps == steps


def test_enter_held_in_move_by_moves_once(bench):
    panel = bench("ssc1u")
    panel.type("Move by", "5", enter=True)
    settle(panel)
    send(panel.page.panel.distance, PRESS, Key.Key_Return, 1500, repeat=True)
    settle(panel)
    assert panel.shaft().position_steps == 5


def test_the_focus_waits_for_a_button_that_its_move_disables(bench):
    panel = bench("ssc1u")
    move = panel.page.panel.move_button
    panel.type("Move by", "60000")
    move.setFocus()
    QTest.keyClick(move, Key.Key_Return)
    panel.until(lambda: not move.isEnabled())
    assert QApplication.focusWidget() is None
    QTest.keyClick(panel.window, Key.Key_Escape)
    panel.until(move.hasFocus)


def test_the_focus_returns_after_a_dialog(bench):
    panel = bench("ssc1u")
    field = panel.page.panel.target
    field.setFocus()
    panel.menu("About Stepdeck")
    panel.dialog()
    panel.click("Close")
    panel.until(lambda: not open_dialogs() and field.hasFocus())


def test_tab_goes_through_the_move_panel_as_it_is_read(bench):
    panel = bench("ssc1u", extra="[devices.axes.1]\nhoming = 'minus'\npositions = { Load = 5.0 }\n")
    panel.finish(take_as_reference(panel.machine.axes[0]))
    panel.find("Go to Load")
    panel.window.focus_jog_keys()
    names = []
    for _ in range(10):
        QTest.keyClick(QApplication.focusWidget(), Key.Key_Tab)
        names.append(QApplication.focusWidget().accessibleName())
    assert ", ".join(names) == (
        "Go to, Go, Move by, Move, Speed, Home, Enable, More menu, Save this position, Go to Load"
    )


def test_turning_to_the_move_tab_does_not_make_the_arrow_keys_live(bench):
    panel = bench("ssc1u")
    panel.tab("Limits")
    panel.type("Highest position", "50")
    panel.tab("Move")
    assert panel.page.bar.hasFocus()
