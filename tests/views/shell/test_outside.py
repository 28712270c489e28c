"""What reaches the window from the rest of the PC: files, log-off, printers and spreadsheets."""

import asyncio
import threading

import pytest
from PySide6.QtCore import QEventLoop, QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication

from stepdeck.base.system import system
from stepdeck.devices.state import Link
from stepdeck.machine.refusals import Obstacle
from stepdeck.machine.workspace import workspace_format
from stepdeck.views.casa import printing
from stepdeck.views.shell.outside_files import Letterbox, hand_over, is_job
from stepdeck.views.widgets import tasks

WORKSPACE = 'format = 1\n[[devices]]\nname = "Saw"\nkind = "mstep5"\nport = "sim"\n'
JOB = 'format = 1\nunit = "steps"\nnext = "auto"\n[[rows]]\nat = { "A A" = 500 }\n'


@pytest.fixture
def write(tmp_path):
    def write(text, name="Säge.toml", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return write


def drop(panel, path, on):
    """As the system does it: to the window as a whole, and offering to move the file."""
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(path)])
    at = on.mapTo(panel.window, QPoint(5, 5))
    how = (Qt.DropAction.MoveAction | Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton)
    shift = Qt.KeyboardModifier.ShiftModifier
    for event in (QDragEnterEvent(at, *how, shift), QDropEvent(QPointF(at), *how, shift)):
        QApplication.sendEvent(panel.window.windowHandle(), event)
    assert event.dropAction() == Qt.DropAction.CopyAction


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (JOB, True),
        ('format = 1\nunit = "mm\n', True),
        (WORKSPACE + '[devices.axes.a]\nunit = "mm"\n', False),
        ("format = 1\n", False),
        ("\x00\x01", False),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_job_is_known_by_its_content(write, text, expected, encoding):
    assert is_job(write(text, encoding=encoding)) == expected


def test_a_workspace_dropped_even_on_a_field_opens(bench, write):
    panel = bench("mstep5")
    drop(panel, write(WORKSPACE), on=panel.page.panel.target)
    panel.until(lambda: [device.name for device in panel.machine.devices if device.is_online] == ["Saw"])


def test_a_drop_replaces_no_workspace_that_is_moving_or_locked(bench, write):
    panel = bench("mstep5")
    panel.start_long_move()
    drop(panel, write(WORKSPACE), on=panel.window)
    panel.until(lambda: panel.news is Obstacle.NOT_IDLE)
    panel.window.stop_all(True)
    panel.until(lambda: "read back at rest" in panel.banner)
    panel.machine.set_operator_mode(True)
    drop(panel, write(WORKSPACE), on=panel.window)
    panel.until(lambda: panel.news is Obstacle.OPERATE_MODE)
    assert panel.machine.workspace.title == "bench.toml"


def test_a_job_from_explorer_comes_with_the_last_workspace_and_moves_nothing(bench, start_panel, write):
    bench("mstep5").close()
    panel = start_panel(write(JOB, "Rails.toml"))
    panel.until(lambda: panel.window.jobs.run and panel.window.screens.shown_operate)
    assert not panel.machine.operator_mode
    assert (panel.machine.workspace.title, panel.shaft(panel.machine.axes[0]).position_steps) == (
        "bench.toml",
        0,
    )


def test_a_file_is_handed_over_only_while_a_panel_runs(start_panel, write):
    panel, path, opened = start_panel(), write(JOB), []
    assert not hand_over(path)
    letterbox = Letterbox(panel.window, opened.append)
    assert panel.finish(asyncio.to_thread(hand_over, path))
    letterbox.close()
    assert not hand_over(path)
    panel.until(lambda: opened == [path])


def test_a_log_off_that_may_yet_be_called_off_saves_an_idle_machine_and_leaves_it_connected(bench):
    panel = bench("mstep5")
    panel.machine.set_operator_mode(True)
    panel.window.session.prepare_for_log_off()
    assert workspace_format.load(panel.machine.workspace.file.path).operator_mode
    assert panel.machine.devices[0].snapshot.link is Link.ONLINE


def test_halt_works_while_a_printer_shows_a_dialog_of_its_own(bench, monkeypatch):
    panel, is_shown, is_answered = bench("mstep5"), threading.Event(), threading.Event()

    def show_dialog(*_arguments):
        dialog, timer = QEventLoop(), QTimer(interval=5)
        timer.timeout.connect(lambda: is_answered.is_set() and dialog.quit())
        timer.start()
        is_shown.set()
        dialog.exec()

    monkeypatch.setattr(printing.QPrinterInfo, "availablePrinterNames", lambda: ["Print to PDF"])
    monkeypatch.setattr(printing.QPrinterInfo, "defaultPrinterName", lambda: "Print to PDF")
    monkeypatch.setattr(printing, "_send_to_printer", show_dialog)
    move = panel.start_long_move()
    printed = tasks.spawn(printing.print_listing(panel.window, "Dip", "f 100", "Dip.pdf"))
    try:
        panel.click("Print")
        panel.until(is_shown.is_set)
        panel.window.stop_all(True)
        panel.until(move.done)
        assert not panel.shaft().moving
    finally:
        is_answered.set()
    panel.until(printed.done)
    assert printed.exception() is None


def test_traces_are_exported_with_the_systems_list_separator(bench, monkeypatch, tmp_path):
    monkeypatch.setattr(system, "list_separator", lambda: ";")
    panel = bench("mstep5")
    panel.start_long_move()
    panel.frames()
    traces = panel.window.traces
    panel.finish(traces.export_csv(tmp_path / "t.csv", [panel.axis], -30, 0))
    assert (tmp_path / "t.csv").read_text(encoding="utf-8-sig").startswith("Time;Seconds;")
