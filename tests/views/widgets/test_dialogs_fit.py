"""Every kind of dialog is whole, on the screen, and clear of Stop all and Halt, on the smallest screens."""

import os
from pathlib import Path

import pytest
from PySide6.QtCore import QRect
from PySide6.QtGui import QFontDatabase, QScreen
from PySide6.QtWidgets import QApplication, QDialog

from stepdeck.base.preferences import DEMO
from stepdeck.views.input.stop_reach import TITLE_BAR_PX, global_area
from stepdeck.views.pendant.control import PendantControl
from stepdeck.views.shell import help
from stepdeck.views.widgets import dialogs, tasks
from tests.support.fitting import cut_off

TASK_BAR_PX = 32
PICTURES = os.environ.get("STEPDECK_PICTURES")
LONG_QUESTION = "Before the next move, see that the table is clear and that the guard is shut. " * 8


def shown(panel, opening):
    """The dialog that this opens, which is closed afterwards."""

    def visible():
        return [each for each in panel.window.findChildren(QDialog) if each.isVisible()]

    tasks.run_reporting(opening)
    panel.until(visible)
    (dialog,) = visible()
    yield dialog
    dialog.reject()
    panel.until(lambda: not dialogs.open_dialogs())


def every_dialog(panel):
    window = panel.window
    for opening in (
        PendantControl(window).edit,
        window.choose_what_is_shown,
        window.show_manual,
        lambda: help.show_about(window),
        lambda: help.show_shortcuts(window),
        lambda: dialogs.choose_file(window, "Open", "Workspaces (*.toml)"),
        lambda: dialogs.ask(
            window,
            "A long question",
            LONG_QUESTION,
            ["It turned one way", "It turned the other way", "It hummed"],
        ),
    ):
        yield from shown(panel, opening)
    for dialog in shown(panel, window.devices.add):
        for index in range(dialog.kind.count()):  # it grows with the controller's settings
            dialog.kind.setCurrentIndex(index)
            yield dialog
    window.select(None)
    panel.click("Tick all")
    for dialog in shown(panel, lambda: panel.click("Move ticked")):
        yield dialog
        panel.click("Move")  # it grows with the refusal
        yield dialog


@pytest.mark.parametrize("size", [(910, 480), (1024, 768)])
def test_every_dialog(start_panel, monkeypatch, size):
    if not QFontDatabase.families():
        pytest.skip("Qt's offscreen platform finds no fonts here, so sizes mean nothing")
    screen = QRect(0, 0, size[0], size[1] - TASK_BAR_PX)
    monkeypatch.setattr(QScreen, "availableGeometry", lambda _screen: screen)
    panel, faults = start_panel(DEMO), []
    window = panel.window
    for _ in range(3):  # the docks give way only once it is too small for them
        window.setGeometry(screen.adjusted(0, TITLE_BAR_PX, 0, 0))
        window.refresh(everything=True)
        QApplication.processEvents()
    stops = global_area(window.top.stop).united(global_area(window.top.halt))
    assert screen.contains(stops)
    for number, dialog in enumerate(every_dialog(panel)):
        for _ in range(4):
            QApplication.processEvents()
        place, found = dialog.geometry().adjusted(0, -TITLE_BAR_PX, 0, 0), list(cut_off(dialog))
        if place.intersects(stops):
            found.append(f"at {place.getRect()} it covers Stop all or Halt")
        if not screen.contains(place):
            found.append(f"at {place.getRect()} it leaves the screen")
        faults += [f"{dialog.windowTitle()}: {text}" for text in found]
        if PICTURES:
            dialog.grab().save(str(Path(PICTURES, f"dialog-{size[0]}x{size[1]}-{number}.png")))
    assert not faults, "\n".join(faults)
