import os
import subprocess
import sys

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, Qt
from PySide6.QtWidgets import QApplication, QFileDialog, QLineEdit, QPushButton

from stepdeck.base.errors import FileError
from stepdeck.base.files import disk
from stepdeck.base.folders import RESOURCES
from stepdeck.devices.casa.language.analysis import analyse
from stepdeck.devices.casa.language.curves import thin
from stepdeck.models.casa import store as program_store
from stepdeck.views.casa.editor import ProgramEditor
from stepdeck.views.widgets import dialogs, tasks
from stepdeck.views.widgets.tasks import spawn
from stepdeck.views.widgets.theme import DARK, apply_theme

CTRL = Qt.KeyboardModifier.ControlModifier
STEADY = "m 0\nx 500\nt 500\nf 1000\nw 0\nmot 2\nb 500\nc 0"


@pytest.fixture
def make_editor(qtbot, qt_loop):
    def make(key="bench"):
        editor = ProgramEditor(key)
        qtbot.addWidget(editor)
        editor.resize(780, 400)
        editor.show()
        editor.activateWindow()
        editor.setFocus()
        qtbot.waitUntil(lambda: editor.code.hasFocus() and not tasks._running)
        return editor

    return make


@pytest.fixture
def editor(make_editor):
    return make_editor()


@pytest.fixture
def run(qtbot):
    """Runs a coroutine, answering its dialogs in turn: a button's text, or a file."""

    def run(coroutine, *answers):
        task, seen = spawn(coroutine), []
        for answer in answers:
            qtbot.waitUntil(lambda: any(each not in seen for each in dialogs.open_dialogs()))
            seen.append(dialog := dialogs.open_dialogs()[-1])
            if isinstance(dialog, QFileDialog):
                dialog.findChild(QLineEdit, "fileNameEdit").setText(str(answer))
                dialog.accept()
            else:
                next(each for each in dialog.findChildren(QPushButton) if each.text() == answer).click()
        qtbot.waitUntil(task.done)
        return task.result()

    return run


@pytest.fixture
def load(editor, run, qtbot):
    def load(text):
        with qtbot.waitSignal(editor.checked):
            run(editor.filing.load_text(text, "Job"))

    return load


@pytest.fixture
def write(editor, qtbot):
    def write(text):
        for key in text:
            target = editor.code.popup if editor.code.popup.isVisible() else editor.code
            qtbot.keyClick(target, Qt.Key.Key_Return if key == "\n" else key)

    return write


def test_typing_is_checked_underlined_and_listed(editor, write, qtbot, qtmodeltester):
    qtmodeltester.check(editor.problems.model)
    with qtbot.waitSignal(editor.checked):
        write("o 1\nf 70000 ( far\no 0")
    qtbot.waitUntil(lambda: len(editor.code.extraSelections()) == 2)
    underlines = editor.code.extraSelections()
    assert underlines[1].cursor.selectedText() == "f 70000"
    problems = editor.problems.list
    place = problems.visualRect(editor.problems.model.index(0)).center()
    qtbot.mouseClick(problems.viewport(), Qt.MouseButton.LeftButton, pos=place)
    assert editor.code.line() == 2
    editor.problems.fix_button.click()
    qtbot.waitUntil(lambda: editor.text() == "o 1\nf 65000 ( far\nf 5000\no 0")


def test_a_swap_is_one_step_to_undo(editor, load, qtbot):
    load(before := "x 900\nt 800\nx 500\nt 300")
    qtbot.keyClick(editor.code, Qt.Key.Key_F8)
    qtbot.keyClick(editor.code, Qt.Key.Key_Period, CTRL)
    qtbot.waitUntil(lambda: editor.text() == "x 900\nt 800\nt 300\nx 500")
    qtbot.keyClick(editor.code, Qt.Key.Key_Z, CTRL)
    assert (editor.text(), editor.is_modified()) == (before, False)


def test_the_context_menu_offers_the_fix(editor, load, qtbot):
    load("b -5")
    editor.code.customContextMenuRequested.emit(editor.code.cursorRect().center())
    qtbot.waitUntil(lambda: QApplication.activePopupWidget() is not None)
    menu = QApplication.activePopupWidget()
    menu.actions()[0].trigger()
    menu.close()
    qtbot.waitUntil(lambda: editor.text() == "f 5")


def test_nothing_stale_is_used(editor, load, write, run):
    load("f 70000")
    write("o 1\n")
    editor.problems.fix_button.click()
    run(editor.analysis())
    assert editor.text() == "o 1\nf 70000"
    write("w 2\n")
    assert [each.wire for each in run(editor.analysis()).program_at(editor.code.line()).commands] == [
        "o 1",
        "w 2",
    ]


def test_completion_and_indents(editor, write):
    write("rep\n2\nforw\n5\ni 1 1 tr\n\nh\nend\ng\n")
    assert editor.text() == "repeat 2\n  f 5\n  i 1 1 truncate\n  h\nend\ng\n"


def test_pasted_text_stays_saveable(editor, run):
    pasted = QMimeData()
    pasted.setText("o 1\r( a\xa0b\u2028f 1\x070\x1a")
    editor.code.insertFromMimeData(pasted)
    assert editor.text() == "o 1\n( a\xa0b\nf 1\ufffd0"
    assert [each.line for each in run(editor.analysis()).errors] == [3]


def test_find_and_replace(editor, load, qtbot):
    load("( 🔧\nf 100\nF 1000\nf 100")
    qtbot.keyClick(editor.code, Qt.Key.Key_H, CTRL)
    bar = editor.find_bar
    qtbot.keyClicks(bar.wanted, "f 100")
    assert (editor.code.textCursor().selectedText(), bar.outcome.text()) == ("f 100", "1 of 3")
    bar.step(backwards=True)
    assert editor.code.line() == 4
    bar.replacement.setText(r"b \1")
    bar.replace_one()
    bar.whole.setChecked(True)
    bar.replace_all()
    assert editor.text() == "( 🔧\nb \\1\nF 1000\nb \\1"


def test_comments_toggle(editor, load):
    load("o 1\n\n  o 0 ( off")
    editor.code.selectAll()
    editor.code.toggle_comments()
    assert editor.text() == "( o 1\n\n(   o 0 ( off"
    editor.code.toggle_comments()
    assert editor.text() == "o 1\n\n  o 0 ( off"


def test_what_is_sent_and_help_follow_the_cursor(editor, load, qtmodeltester):
    model = editor.sent.model
    qtmodeltester.check(model)
    load("clr\np\no 0\nq\nsave\nclr\np\nrepeat 2\nO1 ( on\nend\nq\nsave4")
    editor.tabs.setCurrentWidget(editor.sent)
    editor.code.go_to_line(9)
    sent = [model.index(row, 0).data() for row in range(model.rowCount())]
    assert sent == ["clr", "p", "o 1", "o 1", "q", "save 4"]
    assert model.index(3, 1).data() == "9"
    editor.tabs.setCurrentWidget(editor.help)
    assert editor.help.heading.text() == "o 0|1"


def test_preview(editor, load, qtbot):
    load(STEADY)
    assert editor.preview is None
    editor.tabs.setCurrentIndex(1)
    preview = editor.preview
    qtbot.waitUntil(lambda: len(preview.curves) == 2)
    assert np.interp(1, preview.curves[1].times_s, preview.curves[1].positions) == pytest.approx(500)
    assert (preview.curves[2].positions[-1], preview.curves[2].speeds.min()) == (-500, -500)
    assert preview.figures.text().startswith("3.00 s plus 1 wait of unknown length")
    editor.code.go_to_line(5)
    assert preview.at_cursor.text() == "Line 5 at 2.00 s: waits for START"
    plot = preview.findChild(sys.modules["pyqtgraph"].GraphicsLayoutWidget).viewport()
    editor.grab()
    qtbot.mouseClick(plot, Qt.MouseButton.LeftButton, pos=plot.rect().center())
    assert editor.code.line() == 4


def test_thinning_loses_no_peak():
    times_s, values = np.arange(100_000.0), np.zeros(100_000)
    values[[777, 51_234]] = 9, -4
    _, thinned = thin(times_s, values, 0, 100_000)
    assert (len(thinned) <= 2000, thinned.max(), thinned.min()) == (True, 9, -4)


def test_colours_follow_the_theme(editor, load):
    load("f 1 ( out")
    apply_theme("dark")
    editor.grab()
    formats = editor.code.document().firstBlock().layout().formats()
    assert [each.format.foreground().color().name() for each in formats] == [DARK.accent, DARK.muted]
    assert not editor.is_modified()


def test_open_edit_save_keeps_the_comments(editor, run, write, qtbot, tmp_path):
    path = tmp_path / "job.txt"
    path.write_bytes(original := "( Säule\xa090°\r\no 1\r\n".encode("cp1252"))
    run(editor.open_path(path))
    write("o 0\n")
    qtbot.keyClick(editor.code, Qt.Key.Key_S, CTRL)
    qtbot.waitUntil(lambda: not editor.is_modified())
    assert path.read_bytes() == b"o 0\r\n" + original
    assert disk.submit(program_store.recent_files).result() == [path.resolve()]


def test_a_long_file_opens_whole_and_is_then_edited_like_any_text(editor, run, write, qtbot, tmp_path):
    path, text = tmp_path / "long.txt", "o 1\t( 🔧\n" * 5000
    path.write_text(text, encoding="utf-8")
    tab_px = editor.code.tabStopDistance()
    for _ in range(2):
        run(editor.open_path(path))
    assert (editor.text(), editor.is_modified(), editor.code.line()) == (text, False, 1)
    assert editor.code.tabStopDistance() == tab_px
    write("o 2\n")
    assert editor.is_modified()
    assert run(editor.analysis()).errors[0].line == 1
    for _ in range(5):
        qtbot.keyClick(editor.code, Qt.Key.Key_Z, CTRL)
    assert (editor.text(), editor.is_modified()) == (text, False)
    editor.code.selectAll()
    assert editor.code.createMimeDataFromSelection().text() == text


def test_unsaved_text_is_asked_about(editor, run, write, tmp_path):
    write("o 1")
    assert not run(editor.filing.load_text("o 0", "Slot 1"), "Cancel")
    assert editor.text() == "o 1"
    assert run(editor.filing.load_text("o 0", "Slot 1"), "Save", tmp_path / "kept.txt")
    assert ((tmp_path / "kept.txt").read_bytes(), editor.text()) == (b"o 1", "o 0")


def test_failures_lose_nothing(editor, run, write, tmp_path, caplog):
    path = tmp_path / "stick" / "job.txt"
    path.parent.mkdir()
    path.write_bytes(b"o 1")
    run(editor.open_path(path))
    write("h\n")
    path.unlink()
    path.parent.rmdir()
    assert not run(editor.filing.confirm_close(), "Save")
    assert "Cannot save" in caplog.text
    with pytest.raises(FileError):
        run(editor.open_path(path), "Discard")
    assert (editor.text(), editor.is_modified()) == ("h\no 1", True)


def test_a_file_changed_elsewhere_is_not_overwritten_unasked(editor, run, write, tmp_path):
    path = tmp_path / "job.txt"
    path.write_bytes(b"o 1")
    run(editor.open_path(path))
    write("h\n")
    path.write_bytes(b"o 0")
    os.utime(path, (1e9, 1e9))
    assert not run(editor.filing.confirm_close(), "Save", "Cancel")
    assert path.read_bytes() == b"o 0"
    assert run(editor.filing.confirm_close(), "Save", "Overwrite")
    assert path.read_bytes() == b"h\r\no 1"


def test_export_never_replaces_the_source(editor, run, tmp_path):
    path = tmp_path / "job.txt"
    path.write_bytes(b"o 1 ( on")
    run(editor.open_path(path))
    with pytest.raises(FileError, match="comments"):
        run(editor._export(), path, "Replace")
    run(editor._export(), tmp_path / "plain.txt")
    assert (tmp_path / "plain.txt").read_bytes() == b"clr\r\np\r\no 1\r\nq\r\n"
    assert path.read_bytes() == b"o 1 ( on"


def test_printing_to_pdf(editor, load, run, tmp_path, monkeypatch):
    monkeypatch.setattr("stepdeck.views.casa.printing.QPrinterInfo.availablePrinterNames", list)
    load("o 1\n" * 150)
    run(editor._print(), "Print", tmp_path / "job.pdf")
    pdf = (tmp_path / "job.pdf").read_bytes()
    assert pdf.startswith(b"%PDF")
    assert pdf.count(b"/Type /Page\n") > 1


def test_unsaved_text_is_copied_but_not_taken_from_a_live_editor(
    editor, make_editor, write, run, qtbot, user_home
):
    write("o 1")
    qtbot.waitUntil(lambda: any(user_home.glob("recovery/*.draft")))
    assert make_editor().text() == ""
    assert run(editor.filing.confirm_close(), "Discard")
    disk.finish()
    assert not any(user_home.glob("recovery/*"))


def test_unsaved_text_comes_back_after_a_crash(make_editor, user_home):
    crash = (
        "import os; from stepdeck.models.casa.store import *; kept = Recovery('bench');"
        "kept.keep(RecoveredText('o 1 ( \\xe4', Source('Job'))); disk.finish(); os._exit(1)"
    )
    subprocess.run([sys.executable, "-c", crash], cwd=RESOURCES.parent.parent, check=False)
    (user_home / "recovery" / "torn.draft").write_bytes(b'{"text')
    assert make_editor("another unit").text() == ""
    abandoned = disk.submit(program_store.abandoned_drafts).result()
    assert [each.source.title for each in abandoned.values()] == ["Job"]
    editor = make_editor()
    assert (editor.text(), editor.title(), editor.is_modified()) == ("o 1 ( ä", "Job", True)


def test_read_only(editor, load, write, run, qtbot):
    load("f 70000")
    editor.set_read_only(True)
    write("re\n")
    for key in (Qt.Key.Key_Period, Qt.Key.Key_Slash, Qt.Key.Key_H):
        qtbot.keyClick(editor.code, key, CTRL)
    editor.problems.fix_button.click()
    run(editor.analysis())
    assert (editor.text(), editor.find_bar.isVisible()) == ("f 70000", False)
    assert "Operate" in editor.problems.fix_button.toolTip()
    editor.set_read_only(False)
    write("h\n")
    assert editor.text() == "h\nf 70000"


def test_a_hidden_editor_waits_to_be_shown(editor, run, qtbot):
    editor.hide()
    with qtbot.assertNotEmitted(editor.checked):
        run(editor.filing.load_text("o 2", "Job"))
        run(editor.filing.load_text("o 3", "Job"))
    with qtbot.waitSignal(editor.checked):
        editor.show()


def test_it_fits_and_every_button_is_described(editor, load):
    load(f"( {'long ' * 60}\nclr\np\nf 70000\nq\nsave\nclr\nsave 2")
    editor.find_bar.begin(replacing=True)
    assert editor.minimumSizeHint().height() <= 360
    for each in editor.findChildren(QPushButton):
        assert each.toolTip()
        assert each.accessibleName()


def test_samples_are_faultless():
    assert len(program_store.samples()) == 3
    for path in program_store.samples():
        analysis = analyse(path.read_text(encoding="ascii"))
        assert analysis.sendable()
        assert not analysis.problems
