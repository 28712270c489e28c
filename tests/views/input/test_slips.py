"""Space, a double click, or a click where a button just was, starts nothing."""

from PySide6.QtCore import QPoint, QRect, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from stepdeck.views.widgets import dialogs, tasks
from stepdeck.views.widgets.controls import button, holder, row
from tests.support.panel import LEFT


def area(widget):
    return QRect(widget.mapToGlobal(QPoint()), widget.size())


def test_a_dialogs_move_is_not_where_the_last_dialogs_button_was_and_space_does_not_press_it(start_panel):
    panel = start_panel()

    async def ask_twice():
        return [await dialogs.ask(panel.window, "Check", "Ready?", [each]) for each in ("Apply", "Move")]

    asking = tasks.spawn(ask_twice())
    before = area(panel.find("Apply"))
    panel.click("Apply")
    move = panel.find("Move")
    assert not area(move).intersects(before)
    move.setFocus()
    QTest.keyClick(move, Qt.Key.Key_Space)
    assert move.isVisible()
    QTest.keyClick(move, Qt.Key.Key_Return)
    panel.until(asking.done)
    assert asking.result() == ["Apply", "Move"]


def test_a_double_click_does_not_press_the_button_that_has_come_under_it(qtbot, monkeypatch):
    monkeypatch.setattr(QApplication, "doubleClickInterval", lambda: 60_000)
    moved = []
    first, second = button("Next", ""), button("Move", "", lambda: moved.append(1), moves=True)
    page = holder(row(first, second))
    qtbot.addWidget(page)
    second.hide()
    page.show()
    QTest.mouseClick(first, LEFT, pos=QPoint(10, 10))
    first.hide()
    second.show()
    page.layout().activate()
    QTest.mouseClick(second, LEFT, pos=QPoint(10, 10))
    assert not moved
    QTest.mouseClick(second, LEFT, pos=QPoint(30, 10))
    assert moved
