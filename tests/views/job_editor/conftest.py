import logging

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from stepdeck.jobs.format import job_file
from stepdeck.machine.machine import Machine
from stepdeck.machine.workspace import workspace_format
from stepdeck.models.jogging import JogControl
from stepdeck.views.job_editor.editor import JobEditor
from stepdeck.views.widgets import tasks
from tests.support.job_workspace import WORKSPACE
from tests.support.panel import LEFT, Panel

_KEYS = {"\t": Qt.Key.Key_Tab, "\n": Qt.Key.Key_Return, "\b": Qt.Key.Key_Backspace}


class Desk(Panel):
    """The editor by itself, worked with real clicks and keys."""

    def __init__(self, qtbot, machine):
        self.qtbot, self.machine, self.clicks, self.used = qtbot, machine, 0, []
        self.window = self.editor = JobEditor(machine, JogControl(machine))
        self.document = self.editor.document
        self.editor.ready.connect(self.used.append)
        self.editor.side.keypad.setChecked(False)  # another test may have made a touch screen
        self.editor.resize(910, 350)
        self.editor.show()
        self.activate()

    def start(self, kind):
        self._begin(self.editor.start(kind))
        if kind == "rows":
            self.editor.rows.begin_teaching()

    def open(self, path):
        self._begin(self.editor.open_job(path))

    def _begin(self, beginning):
        """Until the cycles and the unfinished jobs have been read too."""
        before = set(tasks._running)
        self.finish(beginning)
        self.until(lambda: tasks._running <= before)

    def click(self, name):
        self.clicks += 1
        super().click(name)

    def keys(self, text):
        for each in text:
            QTest.keyClick(self.editor.focusWidget(), _KEYS.get(each, each))

    def control(self, letter):
        QTest.keyClick(self.editor.focusWidget(), letter, Qt.KeyboardModifier.ControlModifier)

    def paste(self, text):
        QApplication.clipboard().setText(text)
        self.click("Paste")

    def touch(self, table, row, column):
        index = table.model().index(row, column)
        table.scrollTo(index)
        QTest.mouseClick(table.viewport(), LEFT, pos=table.visualRect(index).center())

    def use(self):
        before = len(self.used)
        self.click("Use job")
        self.until(lambda: len(self.used) > before)
        return job_file.load(self.used[-1])

    def discard(self):
        self.editor.close()
        self.editor.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def machine():
    return Machine(workspace_format.parse(WORKSPACE, "shop.toml"))


@pytest.fixture
def open_desk(qtbot, qt_loop, machine, caplog):
    caplog.set_level(logging.WARNING)
    desks = []

    def opened():
        desks.append(Desk(qtbot, machine))
        return desks[-1]

    yield opened
    desks[0].finish(machine.disconnect_all())
    for each in desks:
        each.discard()


@pytest.fixture
def desk(open_desk):
    return open_desk()
