"""The workspace's Undo and Redo are obeyed wherever the focus is."""

import pytest
from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit

from stepdeck.machine.position import saved_positions
from tests.support.operator import TABLE


class AsOnLinux(QObject):
    """There a text field claims Ctrl+U. On the tests' platform, which has no display, it does not."""

    def eventFilter(self, watched, event):
        is_asked = event.type() is QEvent.Type.ShortcutOverride
        if is_claimed := is_asked and QKeySequence(event.keyCombination()) == QKeySequence("Ctrl+U"):
            event.accept()
        return is_claimed


def press(keys):
    QTest.keySequence(QApplication.focusWidget(), QKeySequence(keys))


@pytest.fixture
def renamed(bench):
    """The focus is in the field that has just renamed an output from Spindle to Motor."""
    panel = bench("ssc1u", extra='[devices.axes.1]\nio_names = { O1 = "Spindle" }\n')
    panel.tab("I/O")
    panel.frames()
    (field,) = (each for each in panel.page.findChildren(QLineEdit) if each.text() == "Spindle")
    field.installEventFilter(AsOnLinux(field))
    panel.type(field.accessibleName(), "Motor", enter=True)
    assert panel.axis.config.io_names == {"O1": "Motor"}
    return panel, field


@pytest.mark.parametrize("redo", ["Ctrl+Y", "Ctrl+Shift+Z"])
def test_a_text_field_leaves_undo_and_redo_to_the_workspace(renamed, redo):
    panel, field = renamed
    press("Ctrl+U")
    panel.until(lambda: field.text() == "Spindle")
    assert panel.axis.config.io_names == {"O1": "Spindle"}
    press(redo)
    panel.until(lambda: field.text() == "Motor")
    assert panel.axis.config.io_names == {"O1": "Motor"}


def test_a_text_field_redoes_the_typing_that_it_undid(renamed):
    _, field = renamed
    QTest.keyClicks(field, " 2")
    press("Ctrl+Z")
    assert field.text() != "Motor 2"
    press("Ctrl+Shift+Z")
    assert field.text() == "Motor 2"


def test_undo_works_on_the_keypad(operate):
    operator = operate(TABLE)
    axis = operator.machine.axes[0]
    saved_positions.forget(axis, "Load")
    field = operator.screen.keypad.field
    field.installEventFilter(AsOnLinux(field))
    operator.click("Keypad")
    operator.panel.type("Number", "12")
    assert QApplication.focusWidget() is field
    press("Ctrl+U")
    operator.panel.until(lambda: "Load" in axis.config.positions)
    assert field.text() == "12"


@pytest.mark.parametrize("redo", ["Ctrl+Y", "Ctrl+Shift+Z"])
def test_the_job_editor_keeps_both_keys_for_its_own_redo(operate, redo):
    operator = operate(TABLE)
    operator.click("Holes")
    operator.panel.type("Corner Y", "6")
    field = QApplication.focusWidget()
    press("Ctrl+Z")
    operator.panel.until(lambda: not field.text())
    press(redo)
    operator.panel.until(lambda: field.text() == "6")
