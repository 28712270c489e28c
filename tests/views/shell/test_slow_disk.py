"""Halt works, and nothing is lost, while the disk or long work keeps a file waiting."""

import contextlib
import json
import subprocess
import sys
import threading
import zipfile

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from stepdeck.base.errors import FileError
from stepdeck.base.files import disk, exports
from stepdeck.machine.commissioning import setup_checklist
from stepdeck.machine.commissioning.setup_checklist import SetupChecklist, SetupStep
from stepdeck.models.casa import store
from stepdeck.views.casa import unit_commands
from stepdeck.views.casa.editor import ProgramEditor
from stepdeck.views.casa.unit_bar import UnitBar
from stepdeck.views.widgets import tasks
from stepdeck.views.widgets.dialogs import open_dialogs
from tests.support.held_disk import held_disk
from tests.support.loop_guard import touches_on_the_loop


def halt(panel):
    assert panel.shaft(panel.machine.axes[0]).moving
    QTest.mouseClick(panel.window.top.halt, Qt.MouseButton.LeftButton)
    panel.until(lambda: not panel.shaft(panel.machine.axes[0]).moving)


def editor_with(panel, text):
    panel.window.show_editor()
    editor = panel.window.findChild(ProgramEditor)
    editor.code.insertPlainText(text)
    return editor


@contextlib.contextmanager
def held(monkeypatch, module, name):
    """The function waits until the block ends. Gives an event that is set once it has been called."""
    called, released, function = threading.Event(), threading.Event(), getattr(module, name)

    def waiting(*arguments):
        assert threading.current_thread() is not threading.main_thread()
        called.set()
        released.wait()
        return function(*arguments)

    monkeypatch.setattr(module, name, waiting)
    try:
        yield called
    finally:
        released.set()


def save_program(panel):
    editor_with(panel, "o 1")
    panel.menu("Save as…", "File")


def export_program(panel):
    editor_with(panel, "o 1")
    panel.menu("Export for a terminal…", "File")


def print_program(panel):
    editor_with(panel, "o 1")
    panel.menu("Print…", "File")
    panel.choose("Printer", "PDF file")
    panel.click("Print")


@pytest.mark.parametrize(
    ("ask", "name", "start"),
    [
        (save_program, "saved.txt", b"o 1"),
        (export_program, "plain.txt", b"clr\r\np\r\no 1"),
        (print_program, "listing.pdf", b"%PDF"),
        (lambda panel: panel.menu("As a table (CSV)…", "Export"), "traces.csv", b"\xef\xbb\xbfTime"),
        (lambda panel: panel.menu("As a picture (PNG)…", "Export"), "traces.png", b"\x89PNG"),
        (lambda panel: panel.menu("Save a support zip…"), "support.zip", b"PK"),
    ],
    ids=["program", "export", "pdf", "csv", "png", "zip"],
)
def test_halt_works_while_a_file_waits_for_the_disk(bench, tmp_path, ask, name, start):
    panel, path = bench("mstep5"), tmp_path / name
    panel.start_long_move()
    panel.frames()
    with held_disk():
        ask(panel)
        panel.choose_file(path)
        panel.frames()
        halt(panel)
        assert not path.exists()
    panel.until(path.exists)
    assert path.read_bytes().startswith(start)


def test_halt_works_while_the_theme_and_the_checklist_wait_for_the_disk(bench, user_home):
    panel = bench("mstep5")
    panel.start_long_move()
    with held_disk():
        panel.menu("Dark")
        SetupChecklist(panel.axis).begin()
        halt(panel)
        assert not (user_home / "checklists").exists()
    assert '"dark"' in (user_home / "preferences.json").read_text()
    assert len(list(user_home.glob("checklists/*.json"))) == 1


def test_a_step_ticked_before_the_stored_notes_are_read_loses_none_of_them(bench):
    axis = bench("mstep5").axis
    SetupChecklist(axis).tick(SetupStep.MOTOR)
    setup_checklist._notes_in.cache_clear()
    with held_disk():
        SetupChecklist(axis).tick(SetupStep.DIRECTION)
    setup_checklist._notes_in.cache_clear()
    afresh = SetupChecklist(axis)
    disk.finish()
    assert afresh.left == [SetupStep.UNITS, SetupStep.HOME, SetupStep.LIMITS]


def test_what_is_typed_during_a_save_is_still_unsaved(bench, tmp_path):
    panel, path = bench("mstep5"), tmp_path / "saved.txt"
    editor = editor_with(panel, "o 1")
    with held_disk():
        panel.menu("Save as…", "File")
        panel.choose_file(path)
        panel.until(editor.filing._saving.locked)
        editor.code.insertPlainText("\no 0")
    panel.until(lambda: editor.title() == "saved.txt")
    assert (path.read_bytes(), editor.is_modified()) == (b"o 1", True)


def test_what_is_typed_while_a_program_is_read_is_asked_about(bench, tmp_path, monkeypatch):
    panel, path = bench("mstep5"), tmp_path / "far.txt"
    path.write_text("o 0")
    panel.start_long_move()
    editor = editor_with(panel, "")
    with held(monkeypatch, store, "read_source") as called:
        opening = tasks.spawn(editor.open_path(path))
        panel.until(called.is_set)
        editor.code.insertPlainText("o 1")
        halt(panel)
    panel.click("Cancel")
    panel.until(opening.done)
    assert (opening.result(), editor.text()) == (False, "o 1")


def test_a_program_that_arrives_after_its_editor_has_gone_is_dropped(bench, tmp_path, monkeypatch):
    panel, path = bench("casa"), tmp_path / "far.txt"
    path.write_text("o 0")
    editor, gone = editor_with(panel, ""), []
    editor.destroyed.connect(lambda: gone.append(True))
    with held(monkeypatch, store, "read_source") as called:
        opening = tasks.spawn(editor.open_path(path))
        panel.until(called.is_set)
        panel.finish(panel.window.files.open(None))
        panel.until(lambda: gone)
    panel.until(opening.done)
    assert opening.cancelled()


def test_a_restore_that_is_still_reading_its_file_does_not_start_after_a_stop(bench, tmp_path, monkeypatch):
    panel, path = bench("casa"), tmp_path / "slots.txt"
    path.write_text("clr\np\no 1\nq\nsave 2\n")
    commands = editor_with(panel, "").findChild(UnitBar).commands
    with held(monkeypatch, unit_commands, "read_source") as called:
        restoring = tasks.spawn(commands.restore())
        panel.choose_file(path)
        panel.until(called.is_set)
        panel.window.stop_all(False)
    panel.until(restoring.done)
    assert (restoring.cancelled(), commands.programs.progress) == (True, None)


def test_a_log_off_waits_for_a_file_that_is_still_being_made(bench, tmp_path, monkeypatch):
    panel, path = bench("mstep5"), tmp_path / "support.zip"
    with held(monkeypatch, zipfile, "ZipFile") as called:
        panel.menu("Save a support zip…")
        panel.choose_file(path)
        panel.until(called.is_set)
    panel.window.session.prepare_for_log_off()
    assert path.read_bytes().startswith(b"PK")


def test_a_workspace_that_is_first_saved_at_a_log_off_is_the_one_to_open_next(start_panel, user_home):
    panel = start_panel()
    panel.machine.set_operator_mode(True)
    panel.window.session.prepare_for_log_off()
    stored = json.loads((user_home / "preferences.json").read_bytes())
    assert stored["last_workspace"] == str(panel.machine.workspace.file.path)


def test_closing_waits_for_a_file_and_tells_if_it_failed(bench, tmp_path):
    panel, released = bench("mstep5"), threading.Event()
    saving = tasks.spawn(exports.save(tmp_path / "gone" / "t.csv", lambda: released.wait() and b""))
    try:
        panel.until(exports.under_way)
        panel.window.close()
        panel.until(lambda: not panel.machine.devices[0].is_online)
        panel.frames()
    finally:
        released.set()
    assert panel.dialog().windowTitle() == "A file was not saved"
    panel.click("Close")
    panel.until(lambda: panel.is_closed and not open_dialogs())
    assert isinstance(saving.exception(), FileError)


def test_no_page_is_left_to_load_once_there_is_a_device_though_printing_cannot_be():
    script = """
import sys
from stepdeck.views.shell.application import run

sys.modules["PySide6.QtPrintSupport"] = None

async def look(window):
    late = ["setup.axis.page", "casa.preview", "setup.device.add_dialog", "job_editor.editor", "operate.view"]
    return sum(f"stepdeck.views.{name}" not in sys.modules for name in late)

sys.exit(run("demo", look))
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_the_guard_sees_the_window_touch_a_file_but_not_the_disks_thread(qt_loop, tmp_path_factory):
    folder = tmp_path_factory.mktemp("elsewhere")
    with touches_on_the_loop(folder) as touches:
        disk.submit(lambda: store.save_program(folder / "a.txt", "o 1", "utf-8")).result()
        assert (folder / "a.txt").exists()
        assert touches == []
        store._modified_ns(folder / "a.txt")
        store.open_sample(folder / "a.txt")
    assert {touch.split()[0] for touch in touches} == {"stat", "open"}
