"""Long work and a slow disk keep no stop waiting, and lose nothing that was asked for meanwhile."""

import threading

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QComboBox

from stepdeck.base.files import disk
from stepdeck.jobs.editing import draft_store
from stepdeck.jobs.format import job_file
from stepdeck.machine.motion import moves
from stepdeck.models.job_editor import rows
from stepdeck.views.job_editor import form, side
from stepdeck.views.widgets import tasks

HOLES = 1200


class Hold:
    """Keeps a function from returning, on whatever thread calls it, until the test lets it."""

    def __init__(self, monkeypatch):
        self._monkeypatch = monkeypatch
        self.has_begun, self._may_end = False, threading.Event()

    def at(self, module, name):
        function = getattr(module, name)
        self._monkeypatch.setattr(module, name, lambda *given, **named: self(function(*given, **named)))

    def __call__(self, result=None):
        assert threading.current_thread() is not threading.main_thread()
        self.has_begun = True
        assert self._may_end.wait(30)
        return result

    def end(self):
        self._may_end.set()


@pytest.fixture
def hold(monkeypatch, desk):
    yield (held := Hold(monkeypatch))
    held.end()


@pytest.fixture
def long_path(tmp_path):
    """Free rows, as the second has no Y."""
    places = [f"X = {n % 100}, Y = {n}" if n != 1 else "X = 1" for n in range(HOLES)]
    path = tmp_path / "Long.toml"
    head = 'format = 1\nunit = "mm"\nnext = "auto"\n'
    path.write_text(head + "".join(f"[[rows]]\nat = {{ {each} }}\n" for each in places))
    return path


def halts_meanwhile(desk, hold, act):
    y = desk.machine.axis("Y")
    if not y.device.is_online:
        desk.finish(desk.machine.connect(y.device))
    moving = desk.machine.start(moves.move_by(y, 900))
    tasks.run_reporting(lambda: moving)
    desk.until(lambda: desk.shaft(y).moving)
    act()
    desk.until(lambda: hold.has_begun)
    desk.machine.stop_all(hard=True)
    desk.until(lambda: moving.done() and not desk.shaft(y).moving)
    hold.end()


def test_a_long_job_opens_while_an_axis_moves(desk, hold, long_path):
    hold.at(job_file, "load")
    halts_meanwhile(desk, hold, lambda: tasks.spawn(desk.editor.open_job(long_path)))
    desk.until(lambda: len(desk.editor.side.plan.states) == HOLES)


def test_many_rows_are_copied_aside_and_qt_asks_nothing_of_those_out_of_view(
    desk, hold, long_path, monkeypatch
):
    desk.open(long_path)
    asked, cell = set(), rows.RowsModel.cell
    monkeypatch.setattr(rows.RowsModel, "cell", lambda *given: (asked.add(given[1]), cell(*given))[1])
    QApplication.clipboard().setText("old")
    hold.at(rows, "_as_text")

    def copy():
        desk.control("a")
        desk.editor.grab()
        desk.control("c")
        desk.control("v")

    halts_meanwhile(desk, hold, copy)
    desk.until(lambda: QApplication.clipboard().text() != "old")
    assert QApplication.clipboard().text().splitlines()[-1] == "\t99\t1199\t1\t"
    assert (len(asked) < 50, desk.document.is_modified) == (True, False)


def test_a_click_on_a_heading_still_marks_its_row(desk, long_path):
    desk.open(long_path)
    table = desk.editor.rows.table
    header = table.verticalHeader()
    middle = header.rect().center()
    middle.setY(header.sectionViewportPosition(2) + header.sectionSize(2) // 2)
    QTest.mouseClick(header.viewport(), Qt.MouseButton.LeftButton, pos=middle)
    QTest.keyClick(table, Qt.Key.Key_Delete)
    assert [row.cell(1) for row in desk.document.draft.rows[:3]] == ["0", "1", "3"]


def test_use_job_waits_for_a_long_paste(desk, hold, long_path):
    desk.open(long_path)
    desk.editor.rows.table.go_to(0, 1)
    hold.at(rows, "_with_pasted")
    halts_meanwhile(desk, hold, lambda: (desk.paste("7\t8\n" * HOLES), desk.click("Use job")))
    desk.until(lambda: desk.used)
    assert {row.at["X"].value for row in job_file.load(long_path).rows} == {7}


def test_what_is_typed_during_long_work_is_not_overwritten(desk, hold, long_path, caplog):
    desk.open(long_path)
    hold.at(rows, "_with_pasted")
    desk.paste("7\t8\n" * HOLES)
    desk.until(lambda: hold.has_begun)
    desk.keys("5\n")
    hold.end()
    desk.until(lambda: "changed meanwhile" in caplog.text)
    assert [row.cell(1) for row in desk.document.draft.rows[:2]] == ["5", "1"]


def test_a_long_pattern_becomes_a_list_while_an_axis_moves(desk, hold):
    desk.start("holes")
    desk.keys("30\t30\t1")
    hold.at(form, "as_list")
    halts_meanwhile(desk, hold, lambda: desk.click("As a list"))
    desk.until(lambda: len(desk.document.draft.rows) == 900)


def test_a_long_job_changes_its_unit_while_an_axis_moves(desk, hold, long_path):
    desk.open(long_path)
    hold.at(side, "in_other_unit")

    def change():
        QTest.keyClick(desk.find("Unit", QComboBox), Qt.Key.Key_Down)
        desk.dialog()
        desk.click("Keep the sizes")

    halts_meanwhile(desk, hold, change)
    desk.until(lambda: desk.document.draft.unit == "in")
    assert desk.document.draft.rows[254].cell(2) == "254 mm"


def test_on_a_stalled_disk_typing_goes_on_and_is_kept_before_another_job_begins(desk, hold):
    desk.start("cuts")
    desk.finish(desk.machine.connect_all())  # which reads the controllers' records
    disk.later(hold)

    def type_and_leave():
        desk.keys("450\n")
        desk.document.keep_now()
        tasks.spawn(desk.editor.start("divisions"))
        desk.keys("600\n")

    halts_meanwhile(desk, hold, type_and_leave)
    desk.until(lambda: desk.document.draft.kind == "divisions")
    (kept,) = draft_store.unfinished(10)
    assert [row.cell(1) for row in draft_store.take_up(kept.key).draft.rows] == ["450", "600"]
