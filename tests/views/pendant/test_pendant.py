"""A virtual gamepad and a number pad in the real window, judged by the shaft."""

import sys
from functools import partial

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit

from stepdeck.base.preferences import Preferences
from stepdeck.pendant import sdl
from stepdeck.pendant.gamepad import Gamepad
from stepdeck.pendant.virtual_pad import VirtualPad
from stepdeck.views.pendant.control import PendantControl
from stepdeck.views.widgets import tasks
from stepdeck.views.widgets.dialogs import open_dialogs

KEYPAD = Qt.KeyboardModifier.KeypadModifier
Key = Qt.Key


@pytest.fixture
def pad():
    pad = VirtualPad()
    pad.plug_in()
    yield pad
    pad.close()


@pytest.fixture
def with_pendant(bench):
    def start(**stored):
        Preferences(pendant=stored).save()
        panel = bench("genstepper")
        panel.control = PendantControl(panel.window)
        panel.control.make_gamepad = partial(Gamepad, virtual_only=True)
        panel.until(panel.control.sign.isVisible)
        tasks.run_reporting(panel.control.use_stored)
        return panel

    return start


def grip(panel, press, release):
    release()
    panel.until(lambda: panel.control.pendant.grip.awaits_press)
    press()
    panel.until(lambda: panel.control.pendant.grip.is_ready)


def grip_pad(panel, pad):
    grip(panel, lambda: pad.set(left_shoulder=1), lambda: pad.set(left_shoulder=0, left_x=0))


def down(key):
    QTest.keyPress(QApplication.focusWidget() or QApplication.activeWindow(), key, KEYPAD)


def up(key):
    QTest.keyRelease(QApplication.focusWidget() or QApplication.activeWindow(), key, KEYPAD)


def grip_keys(panel, key=Key.Key_0):
    grip(panel, partial(down, key), partial(up, key))


def odometers(panel):
    return [panel.shaft(axis).odometer_steps for axis in panel.machine.axes]


def test_whatever_happens_in_the_window_ends_the_jog_at_once(with_pendant, pad):
    panel = with_pendant(kind="gamepad")
    window, (x, y) = panel.window, panel.machine.axes
    for interrupt, restore in (
        (lambda: QTest.keyClick(window, Key.Key_Escape), lambda: None),
        (lambda: panel.select(y), lambda: panel.select(x)),
        (lambda: panel.click("Pendant"), lambda: panel.click("Cancel")),
        (window.showMinimized, lambda: (window.showNormal(), panel.activate())),
        (lambda: panel.machine.set_operator_mode(True), lambda: None),
    ):
        panel.frames()
        grip_pad(panel, pad)
        pad.set(left_x=1)
        panel.until(lambda: panel.shaft(x).moving)
        pendant = panel.control.pendant
        interrupt()
        panel.at_rest()
        assert not pendant.grip.is_held
        assert not pendant.grip.fell_silent
        before = odometers(panel)
        restore()
        panel.frames()
        assert odometers(panel) == before
    assert panel.shaft(y).odometer_steps == 0


def test_the_mapping_is_changed_in_its_picture_and_kept(with_pendant, pad):
    panel = with_pendant()
    y = panel.machine.axes[1]
    panel.click("Pendant")
    panel.choose("Kind of pendant", "Gamepad")
    picture = panel.find("Picture of the mapping")

    def assign(control, duty):
        area = next(each.area for each in picture._shapes if each.control == control)
        QTest.mouseClick(
            picture, Qt.MouseButton.LeftButton, pos=picture._to_widget().map(area.center()).toPoint()
        )
        panel.choose("What it does", duty)

    assign("right_y", "Step")
    panel.choose("Its axis", y.name)
    assign("b", "Next")
    panel.click("Save")
    assert (len(open_dialogs()), Preferences.load().pendant) == (1, {})
    assign("start", "Stop")
    panel.click("Save")
    panel.until(lambda: not open_dialogs())
    assert Preferences.load().pendant["gamepad.right_y.axis"] == y.name
    panel.frames()
    grip_pad(panel, pad)
    pad.set(right_y=-1)
    panel.until(lambda: panel.shaft(y).position_steps == -10)
    panel.at_rest()
    pad.set(right_y=0, y=1)
    panel.until(lambda: panel.axis is y)
    panel.start_long_move(panel.machine.axes[0])
    panel.click("Pendant")
    panel.dialog()
    pad.set(start=1)
    panel.at_rest()
    assert panel.shaft(panel.machine.axes[0]).position_steps < 60_000


def test_in_operate_the_pad_shares_the_chosen_axis_and_gives_next(with_pendant, pad, tmp_path):
    panel = with_pendant(kind="gamepad")
    window, (x, y) = panel.window, panel.machine.axes
    job = f'format = 1\nunit = "steps"\nnext = "operator"\nrows = [{{ at = {{ "{x.name}" = 25 }} }}]'
    (tmp_path / "Job.toml").write_text(job, encoding="utf-8")
    panel.machine.set_operator_mode(True)
    panel.finish(window.jobs.open(tmp_path / "Job.toml"))
    panel.frames()
    grip_pad(panel, pad)
    pad.set(y=1)
    panel.until(lambda: window.screens.shown_operate.panels.readouts.chosen is y)
    pad.set(y=0, a=1)
    panel.until(lambda: window.jobs.run.waiting)
    pad.set(a=0, left_shoulder=0, b=1)
    panel.at_rest()
    assert (odometers(panel), window.jobs.run.state) == ([25, 0], "stopped")


def test_the_sign_never_widens_the_window(with_pendant):
    panel = with_pendant()
    panel.frames()
    least, off_px = panel.window.minimumSizeHint(), panel.control.sign.width()
    panel.window.preferences.pendant = {"kind": "number_pad"}
    panel.control.use_stored()
    panel.until(lambda: panel.control.sign.width() > 4 * off_px)
    assert panel.window.minimumSizeHint() == least


def test_the_panel_runs_on_without_sdl_or_with_a_damaged_mapping(with_pendant, monkeypatch):
    sdl.library.cache_clear()
    monkeypatch.setitem(sys.modules, "sdl2", None)
    panel = with_pendant(kind="gamepad")
    panel.until(lambda: "SDL" in panel.banner)
    assert panel.control.pendant is None
    panel.window.preferences.pendant = {"kind": "number_pad", "number_pad.0": "hop"}
    tasks.run_reporting(panel.control.use_stored)
    panel.until(lambda: "'hop'" in panel.banner)
    assert panel.control.pendant is None
    panel.window.preferences.pendant = {"kind": "number_pad"}
    panel.control.use_stored()
    assert panel.control.sign.notice.is_filled


@pytest.mark.parametrize(
    ("dead_man", "right", "upward"),
    [(Key.Key_0, Key.Key_6, Key.Key_8), (Key.Key_Insert, Key.Key_Right, Key.Key_Up)],
    ids=["Num Lock on", "off"],
)
def test_a_number_pad_steps_and_jogs_only_with_its_dead_man(with_pendant, dead_man, right, upward):
    panel = with_pendant(kind="number_pad")
    panel.window.focus_jog_keys()
    down(right)
    up(right)
    grip_keys(panel, dead_man)
    down(right)
    repeat = QKeyEvent(QEvent.Type.KeyPress, right, KEYPAD, autorep=True)
    up(right)
    panel.at_rest()
    QApplication.sendEvent(panel.window, repeat)
    panel.at_rest()
    assert panel.shaft().position_steps == 10
    down(upward)
    panel.until(lambda: panel.shaft().position_steps > 20)
    for key in (dead_man, upward):
        for kind in (QEvent.Type.KeyRelease, QEvent.Type.KeyPress):
            repeat_on_x11 = QKeyEvent(kind, key, KEYPAD)
            repeat_on_x11.setTimestamp(500)
            QApplication.sendEvent(panel.window, repeat_on_x11)
    panel.frames()
    assert panel.control.pendant.grip.push
    up(dead_man)
    panel.at_rest()
    assert panel.shaft().odometer_steps == panel.shaft().position_steps
    assert not panel.control.pendant.grip.push


def test_a_number_typed_on_a_live_pad_moves_nothing_and_its_stop_works_in_a_field(with_pendant):
    panel = with_pendant(kind="number_pad")
    nexts = []
    panel.control.pendant._press_next = lambda: nexts.append(1)
    field = panel.page.panel.distance
    assert isinstance(field, QLineEdit)
    field.setText("40")
    field.setFocus()
    for overlapping in (Key.Key_4, Key.Key_Enter):
        for act, key in ((down, Key.Key_0), (down, overlapping), (up, Key.Key_0), (up, overlapping)):
            act(key)
    panel.frames()
    assert (odometers(panel), field.text(), nexts) == ([0, 0], "40", [])
    QTest.keyClick(field, Key.Key_7)
    assert "7" in field.text()
    panel.start_long_move()
    down(Key.Key_5)
    panel.at_rest()
    assert panel.shaft().position_steps < 60_000


def test_in_operate_the_keys_are_live_just_while_their_sign_shows(with_pendant):
    panel = with_pendant()
    panel.window.show_operate()
    panel.frames()
    panel.window.preferences.pendant = {"kind": "number_pad"}
    panel.control.use_stored()  # as at a start in Operate mode
    panel.until(panel.control.sign.isVisible)
    grip_keys(panel)
    panel.finish(panel.window.show_operate().edit("cuts"))
    panel.until(lambda: not panel.control.sign.isVisible())
    panel.frames()
    up(Key.Key_0)
    panel.frames()
    down(Key.Key_0)
    panel.frames(5)
    down(Key.Key_6)
    panel.at_rest()
    assert odometers(panel) == [0, 0]


def test_keys_are_off_and_a_jog_ends_when_the_keyboard_goes_elsewhere(with_pendant):
    panel = with_pendant(kind="number_pad")
    grip_keys(panel)
    down(Key.Key_8)
    panel.until(lambda: panel.shaft().moving)
    assert panel.control.sign.notice.is_filled
    QApplication.instance().focusWindowChanged.emit(None)
    assert panel.control.pendant.jogging.motion is None
    panel.at_rest()
    panel.window.hide()
    panel.until(lambda: not panel.control.sign.notice.is_filled)
