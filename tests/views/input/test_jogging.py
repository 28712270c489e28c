"""Every way in which a held jog could run away."""

import threading

import pytest
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QComboBox, QLineEdit, QWidget

from stepdeck.devices.state import Outcome
from stepdeck.machine.motion import moves
from stepdeck.machine.refusals import Obstacle
from stepdeck.models.plain import tooltip
from stepdeck.views.widgets import tasks
from stepdeck.views.widgets.dialogs import ask
from tests.support.panel import LEFT

Key, SHIFT, NONE = Qt.Key, Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.NoModifier


def send_key(widget, kind, key, modifiers=NONE, repeat=False):
    QApplication.sendEvent(widget, QKeyEvent(kind, key, modifiers, "", repeat))


def hold(panel, by):
    pad = panel.page.panel.pad
    panel.window.focus_jog_keys()
    if by == "mouse":
        QTest.mousePress(pad.holds[1], LEFT)
    else:
        send_key(pad, QEvent.Type.KeyPress, Key.Key_Right, SHIFT)
    panel.until(lambda: panel.shaft().position_steps > 5)
    return pad


def other_window(panel):
    panel.other = QWidget()
    panel.qtbot.addWidget(panel.other)
    panel.other.show()
    panel.activate(panel.other)


def press_title_bar(panel):
    at = QPointF(200, -10)
    press = QMouseEvent(QEvent.Type.NonClientAreaMouseButtonPress, at, at, LEFT, LEFT, NONE)
    QApplication.sendEvent(panel.window.windowHandle(), press)


ENDINGS = {
    "the title bar is pressed": press_title_bar,
    "the window is moved": lambda panel: panel.window.move(90, 70),
    "the focus goes to another program": other_window,
    "the focus goes to a field": lambda panel: panel.page.panel.target.setFocus(),
    "a dialog opens": lambda panel: tasks.spawn(ask(panel.window, "Title", "Text", [])),
    "a menu opens": lambda panel: panel.page.panel.more.click(),
    "the selection changes": lambda panel: panel.window.select(panel.machine.axes[1]),
    "the tab changes": lambda panel: panel.page.bar.setCurrentIndex(panel.page.bar.count() - 1),
    "the window is hidden": lambda panel: panel.window.hide(),
    "the other direction is pressed too": lambda panel: send_key(
        panel.page.panel.pad, QEvent.Type.KeyPress, Key.Key_Left, SHIFT
    ),
    "the modifier is released first": lambda panel: send_key(
        panel.page.panel.pad, QEvent.Type.KeyRelease, Key.Key_Shift
    ),
}


@pytest.mark.parametrize("by", ["mouse", "keyboard"])
@pytest.mark.parametrize("ending", ENDINGS)
def test_a_held_jog_ends_when(bench, by, ending):
    panel = bench("mstep5")
    axis = panel.axis
    hold(panel, by)
    ENDINGS[ending](panel)
    panel.at_rest()
    # With no note: it was the window that stopped it, not the link's watchdog or the move's own bound.
    assert (axis.state.outcome, axis.state.note, axis.state.move_id) == (Outcome.STOPPED, "", 1), (
        axis.state.note
    )
    assert not panel.shaft(axis).moving
    if popup := QApplication.activePopupWidget():
        popup.close()


def test_an_arrow_still_held_after_shift_came_up_makes_no_step(bench):
    panel = bench("mstep5")
    pad = hold(panel, "keyboard")
    send_key(pad, QEvent.Type.KeyRelease, Key.Key_Shift)
    panel.at_rest()
    stopped_at = panel.shaft().position_steps
    send_key(pad, QEvent.Type.KeyPress, Key.Key_Right)  # Windows does not mark it as a repeat
    panel.at_rest()
    assert panel.shaft().position_steps == stopped_at
    send_key(pad, QEvent.Type.KeyRelease, Key.Key_Right)
    QTest.keyClick(pad, Key.Key_Right)
    panel.until(lambda: panel.shaft().position_steps > stopped_at)


@pytest.mark.parametrize("key", ["ssc1u", "genstepper", "s100smc"])
def test_a_jog_lasts_as_long_as_the_button_is_held(bench, key):
    panel = bench(key)
    pad = hold(panel, "mouse")
    panel.until(lambda: panel.shaft().position_steps > 0.8 * panel.axis.speed_steps_s())
    QTest.mouseRelease(pad.holds[1], LEFT)
    panel.at_rest()
    assert (panel.axis.state.outcome, panel.axis.state.note) == (Outcome.STOPPED, "")
    panel.until(
        lambda: (
            panel.page.panel.readout.shown.position == panel.axis.readout.digits(panel.shaft().position_steps)
        )
    )


def test_a_frozen_window_does_not_keep_a_jog_going(bench):
    panel = bench("ssc1u")
    hold(panel, "keyboard")
    frozen = threading.Event()
    while panel.axis.state.moving:  # no event is handled in here
        frozen.wait(0.01)
    assert "did not answer" in panel.axis.state.note
    panel.at_rest()


def test_a_tap_too_short_to_start_moves_nothing(bench):
    panel = bench("ssc1u")
    QTest.mouseClick(panel.page.panel.pad.holds[-1], LEFT)
    panel.frames()
    assert panel.shaft().odometer_steps == 0


def test_auto_repeat_queues_no_moves(bench):
    panel = bench("mstep5")
    pad = panel.page.panel.pad
    panel.window.focus_jog_keys()
    QTest.keyClick(pad, Key.Key_Up)
    send_key(pad, QEvent.Type.KeyPress, Key.Key_Left)
    panel.until(lambda: panel.axis.state.outcome)
    for _ in range(5):
        send_key(pad, QEvent.Type.KeyRelease, Key.Key_Left, repeat=True)
        send_key(pad, QEvent.Type.KeyPress, Key.Key_Left, repeat=True)
        panel.frames(1)
    panel.at_rest()
    assert panel.shaft().position_steps == -100


def test_arrow_keys_elsewhere_move_nothing(bench):
    panel = bench("ssc1u")
    window = panel.window
    panel.tab("Console", window.bottom.tabBar())
    targets = [
        panel.page.panel.target,
        panel.page.panel.speed,
        window.bottom.console.command,
        window.matrix.view,
        window.tree.view,
    ]
    for widget in [*targets, None]:
        if widget is None:
            window.show_editor()
            widget = panel.page.editor.code
        widget.setFocus()
        for key in (Key.Key_Right, Key.Key_Left, Key.Key_Up, Key.Key_Down):
            for modifiers in (NONE, SHIFT):
                QTest.keyClick(widget, key, modifiers)
        panel.frames(1)
    assert not any(axis.state.move_id or axis.activity for axis in panel.machine.axes)


def test_the_wheel_changes_no_unfocused_field(bench):
    panel = bench("ssc1u")
    for title in ("Move", "Motor"):
        panel.tab(title)
        panel.window.tree.view.setFocus()
        fields = [
            each
            for each in panel.page.findChildren(QWidget)
            if isinstance(each, QLineEdit | QComboBox) and each.isVisible()
        ]
        before = [field.property("text") or field.property("currentText") for field in fields]
        for field in fields:
            turn = QWheelEvent(
                QPointF(5, 5),
                QPointF(5, 5),
                QPoint(),
                QPoint(0, -120),
                Qt.MouseButton.NoButton,
                NONE,
                Qt.ScrollPhase.NoScrollPhase,
                False,
            )
            QApplication.sendEvent(field, turn)
        assert any(before)
        assert [field.property("text") or field.property("currentText") for field in fields] == before


def test_a_controller_that_cannot_be_stopped_offers_no_hold_and_says_so(bench):
    panel = bench("casa")
    pad = panel.page.panel.pad
    assert not any(each.isVisible() for each in (*pad.holds.values(), pad.stop))
    assert any(
        "STOP button" in (each.property("text") or "")
        for each in panel.page.findChildren(QWidget)
        if each.isVisible()
    )
    panel.window.focus_jog_keys()
    send_key(pad, QEvent.Type.KeyPress, Key.Key_Right, SHIFT)
    panel.until(lambda: panel.news is Obstacle.NO_JOG)
    assert panel.shaft().odometer_steps == 0


@pytest.mark.parametrize("mode", ["Set-up", "Operate"])
def test_jog_keys_stay_live_during_their_own_move_and_not_during_another(bench, mode):
    panel = bench("mstep5")
    axis = panel.axis
    panel.click(mode)
    named = "" if mode == "Set-up" else f"{axis.name} "
    step, held = panel.find(f"Step {named}towards plus"), panel.find(f"Jog {named}towards plus")
    QTest.mousePress(held, LEFT)
    panel.until(lambda: panel.shaft(axis).position_steps > 5)
    panel.frames(12)
    assert (step.isEnabled(), held.isEnabled(), axis.is_moving) == (True, True, True)
    QTest.mouseRelease(held, LEFT)
    panel.at_rest()
    tasks.run_reporting(lambda: panel.machine.start(moves.move_by(axis, 30_000)))
    panel.until(lambda: not (step.isEnabled() or held.isEnabled()))
    panel.until(lambda: step.toolTip() == tooltip(str(panel.machine.obstacle(moves.move_by(axis, 1)))))
    panel.finish(panel.machine.stop([axis]))
    panel.until(step.isEnabled)
