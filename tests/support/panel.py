"""The real window, worked with real clicks and keys."""

import asyncio
import os

from PySide6.QtCore import QEvent, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QComboBox, QLineEdit, QMenu, QWidget

from stepdeck.machine.motion import moves
from stepdeck.machine.position.referencing import take_as_reference
from stepdeck.machine.requests import Request
from stepdeck.views.shell import application
from stepdeck.views.widgets import tasks
from stepdeck.views.widgets.dialogs import open_dialogs

LEFT = Qt.MouseButton.LeftButton
PATIENCE_MS = int(os.environ.get("STEPDECK_TEST_PATIENCE_MS", 30_000))


class Panel:
    size = (1366, 730)

    def __init__(self, qtbot, window):
        self.qtbot, self.window, self.machine = qtbot, window, window.machine
        self.is_closed = False
        window.finished.connect(lambda: setattr(self, "is_closed", True))

    def start(self, source):
        self.window.showNormal()
        self.window.resize(*self.size)
        self.window.screens.reset_layout()
        self.activate()
        self.finish(application.open_first(self.window, source))

    def close(self):
        if not self.is_closed:
            self.finish(self.window.shut_down(ask_first=False))

    def discard(self):
        self.close()
        self.window.events.close()
        self.window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def activate(self, window=None):
        window = window or self.window
        window.activateWindow()
        self.until(window.isActiveWindow)

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def finish(self, work):
        task = self.machine.start(work) if isinstance(work, Request) else work
        task = task if isinstance(task, asyncio.Task) else tasks.spawn(task)
        ended = []
        task.add_done_callback(ended.append)  # a task is done one turn of the loop before its permit ends
        self.until(lambda: ended)
        return task.result()

    def frames(self, count=3):
        """Let the window refresh a few times."""
        wanted = self.window.frames + count
        self.until(lambda: self.window.frames >= wanted)

    @property
    def axis(self):
        return self.window.tree.selection

    @property
    def page(self):
        return self.window.centre.currentWidget()

    @property
    def banner(self):
        return f"{self.window.top.banner.fault.text()} {self.window.top.banner.message.text()}"

    @property
    def alarms(self):
        """The codes of those that the banner shows."""
        shown = self.window.top.banner.fault.text()
        return [each.code for each in self.machine.alarms.standing if str(each) in shown]

    @property
    def news(self):
        """The code of the passing message that the banner shows."""
        news = self.window.messages.news
        return news.message.code if news and str(news.message) in self.banner else None

    def reference(self):
        """As homed where they stand, which takes no time."""
        for axis in self.machine.axes:
            self.finish(take_as_reference(axis))

    def shaft(self, axis=None):
        axis = axis or self.axis
        axis.device.simulator.sync()
        return axis.device.simulator.shafts[axis.id]

    def at_rest(self):
        self.until(lambda: not self.machine.is_busy)

    def select(self, item):
        view = self.window.tree.view
        index = self.window.tree.model.index_of(item)
        view.scrollTo(index)
        QTest.mouseClick(view.viewport(), LEFT, pos=view.visualRect(index).center())
        assert self.window.tree.selection is item

    def tab(self, title, bar=None):
        bar = bar or self.page.bar
        (index,) = (
            index for index in range(bar.count()) if bar.tabText(index) == title and bar.isTabVisible(index)
        )
        QTest.mouseClick(bar, LEFT, pos=bar.tabRect(index).center())

    def dialog(self):
        self.until(open_dialogs)
        return open_dialogs()[-1]

    def find(self, name, kind=QWidget):
        """The enabled, visible control of that accessible name, in the top dialog or else the window."""

        def matches():
            within = open_dialogs()[-1] if open_dialogs() else self.window
            return [
                each
                for each in within.findChildren(kind)
                if each.accessibleName() == name and each.isVisible() and each.isEnabled()
            ]

        self.until(matches)
        return matches()[-1]

    def click(self, name):
        pressed = self.find(name, QAbstractButton)
        QTest.mouseClick(pressed, LEFT, pos=pressed.rect().adjusted(0, 0, 16 - pressed.width(), 0).center())

    def type(self, name, text, *, enter=False):
        field = self.find(name, QLineEdit)
        field.setFocus()
        field.selectAll()
        QTest.keyClicks(field, text)
        if enter:
            QTest.keyClick(field, Qt.Key.Key_Return)

    def choose(self, name, text):
        choice = self.find(name, QComboBox)
        QTest.keyClick(choice, Qt.Key.Key_Home)
        for _ in range(choice.findText(text)):
            QTest.keyClick(choice, Qt.Key.Key_Down)
        assert choice.currentText() == text

    def menu(self, text, opener=None):
        """Pick an entry from the menu that `opener` pops up, or else from the menu bar."""
        if opener:
            self.click(f"{opener} menu")
        menus = (
            [QApplication.activePopupWidget()]
            if opener or QApplication.activePopupWidget()
            else self.window.menuBar().findChildren(QMenu)
        )
        (action,) = (
            action for menu in menus for action in menu.actions() if action.text().replace("&", "") == text
        )
        if popup := QApplication.activePopupWidget():
            popup.close()
        assert action.isEnabled(), action.toolTip()
        action.trigger()

    def choose_file(self, path):
        self.until(lambda: open_dialogs() and hasattr(open_dialogs()[-1], "selectFile"))
        dialog = open_dialogs()[-1]
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()
        self.until(lambda: dialog not in open_dialogs())

    def start_long_move(self, axis=None):
        axis = axis or self.axis
        task = self.machine.start(moves.move_by(axis, 60_000))
        tasks.run_reporting(lambda: task)
        self.until(lambda: self.shaft(axis).position_steps > 5 and axis.state.moving)
        return task
