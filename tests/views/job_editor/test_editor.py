"""Clicks are counted without the one that opens the editor and the press of Next."""

from fractions import Fraction

import pytest
from msgspec.structs import replace
from PySide6.QtCore import QPoint, QRect, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractScrollArea,
    QApplication,
    QComboBox,
    QLineEdit,
    QTableView,
    QWidget,
)

from stepdeck.base.files import disk
from stepdeck.base.numbers import Amount
from stepdeck.jobs.editing import draft_store
from stepdeck.jobs.format import job_file
from stepdeck.jobs.format.job import Ask, Job, MoveTo, NextInput, Pulse, Repeat, SavedPosition, SetOutput
from stepdeck.jobs.kinds.cut_lists import Cut, Saw, cut_list_job
from stepdeck.machine.motion import moves
from stepdeck.machine.position import work_zeros
from stepdeck.views.widgets.dialogs import open_dialogs
from tests.support.shop import write_in

DRILL = Job(unit="mm", next="auto", cycle=(SetOutput("Drill", True), MoveTo({"Z": Amount(Fraction(-2), "")})))


def unfinished():
    disk.finish()
    return draft_store.unfinished(10)


def cuts(job):
    return [(row.label, row.at["Fence"].value, row.count) for row in job.rows]


def points(job):
    return [(row.at["X"].value, row.at["Y"].value) for row in job.rows]


@pytest.mark.parametrize(
    ("text", "asks_unit"),
    [
        ("Part\tLength (mm)\tQty\r\nRail\t450\t3\r\nStile\t1200.5\t5\r\n", False),
        ("Part\tLength\tQty\nRail\t450\t3\nStile\t1200.5\t5\n", True),
        ("Rail\t450\t3\nStile\t1200,5\t5\n", True),
    ],
)
def test_a_pasted_cut_list_takes_three_clicks_at_most(desk, text, asks_unit):
    desk.start("cuts")
    desk.paste(text)
    if asks_unit:
        desk.click("Millimetres")
    desk.until(lambda: desk.document.preview)
    job = desk.use()
    assert cuts(job) == [("Rail", 450, 3), ("Stile", Fraction("1200.5"), 5)]
    assert (job.unit, job.origin, job.next, desk.clicks) == ("mm", "machine", "operator", 2 + asks_unit)


def test_seven_divisions_by_the_keys_on_the_screen(desk):
    desk.start("divisions")
    desk.click("Keypad")
    desk.click("7")
    job = desk.use()
    assert [row.at["Turret"].value for row in job.rows] == [Fraction(360 * n, 7) for n in range(7)]
    assert desk.used[0].name == "7 divisions.toml"
    desk.open(desk.used[0])
    desk.click("9")
    desk.use()
    assert [(path.stem, job_file.load(path).pieces) for path in desk.used] == [
        ("7 divisions", 7),
        ("9 divisions", 9),
    ]


def test_a_saved_cycle_keeps_its_sizes_in_a_grid_of_another_unit(desk):
    draft_store.save_cycle("Drill", DRILL)
    desk.machine.display.unit = "in"
    desk.start("holes")
    desk.keys("3\t4\t1/2")
    desk.choose("Cycle", "Drill")
    job = desk.use()
    assert set(points(job)) == {(Fraction(x, 2), Fraction(y, 2)) for x in range(3) for y in range(4)}
    assert (job.unit, job.next) == ("in", "auto")
    assert job.cycle[1] == MoveTo({"Z": Amount(Fraction(-2), "mm")})


def test_problems_show_on_their_rows_at_each_key_and_undo_takes_back_a_cell(desk):
    desk.start("cuts")
    model = desk.editor.rows.table.lines
    desk.keys("450\t3\n300")
    assert (model.problem(0), model.problem(1)) == ("", "")
    desk.keys("1")
    assert not model.problem(0)
    assert "soft limits" in model.problem(1)
    desk.keys("\b q")
    desk.click("Use job")
    desk.until(lambda: desk.editor.focusWidget() is desk.editor.rows.table)
    assert not desk.used
    desk.control("z")
    assert cuts(desk.use()) == [("", 450, 3)]


def test_undo_works_inside_an_open_cell_and_in_a_form(desk):
    desk.start("cuts")
    desk.keys("450\t3")
    desk.control("z")
    desk.control("z")
    desk.keys("\n")
    assert desk.document.draft.rows == ()
    desk.start("divisions")
    desk.keys("12\n")
    desk.control("z")
    assert desk.find("Divisions", QLineEdit).text() == "6"
    desk.control("y")
    assert len(desk.use().rows) == 12


def test_rows_are_moved_removed_copied_and_pasted_back(desk):
    desk.start("cuts")
    table = desk.editor.rows.table
    desk.keys('100\n200\n3 1/2"\n')
    desk.touch(table, 2, 1)
    desk.click("Move up")
    desk.touch(table, 0, 1)
    desk.click("Remove")
    desk.control("a")
    desk.control("c")
    desk.control("v")
    desk.until(lambda: desk.document.preview)
    assert [length for _, length, _ in cuts(desk.use())] == [Fraction("88.9"), 200] * 2


def test_a_pusher_needs_its_kerf_reopens_as_its_list_and_is_remembered(desk):
    desk.start("cuts")
    desk.keys("1000\t2\n")
    desk.click("Saw")
    desk.click("A pusher")
    desk.type("Stock length", "2500")
    assert [each.field for each in desk.document.review.problems] == ["kerf"]
    desk.type("Kerf", "3")
    assert cuts(desk.use()) == [("", 1497, 1), ("", 494, 1)]
    desk.start("cuts")
    assert (desk.document.draft.rows, desk.document.draft.field("kerf")) == ((), "3")
    desk.open(desk.used[0])
    assert [row.cells[1:3] for row in desk.document.draft.rows] == [("1000", "2")]


def test_changing_the_unit_asks_what_the_numbers_mean(desk):
    for answer, expected in (("Keep the sizes", Fraction(1)), ("Keep the numbers", Fraction("25.4"))):
        desk.machine.display.unit = "mm"
        desk.start("holes")
        desk.type("Pitch in X", "25.4 mm" if answer == "Keep the sizes" else "25.4")
        desk.choose("Unit", "mm")
        desk.click("As a list")
        QTest.keyClick(desk.find("Unit", QComboBox), Qt.Key.Key_Down)
        desk.dialog()
        desk.click(answer)
        desk.until(lambda: desk.document.draft.unit == "in")
        assert points(desk.document.review.built.job)[1] == (expected, 0)
        desk.document.discard()


def test_an_import_lists_what_it_left_out_and_remembers_a_corrected_column(desk, tmp_path):
    path = tmp_path / "Frames.csv"
    path.write_text("Part;Length (mm);Sawn (mm);Qty\nRail;450;455;3\nBrace;soon;;1\n", encoding="cp1252")
    desk.finish(desk.editor.import_file(path))
    assert "Line 3" in desk.editor.importing.remarks.item(0).text()
    desk.click("Columns")
    desk.choose("Length", "3: Sawn (mm)")
    desk.until(lambda: desk.document.preview and desk.document.preview.rows[0].cell(1) == "455")
    desk.click("Cancel")
    assert desk.document.draft.rows == ()
    desk.finish(desk.editor.import_file(path))
    assert cuts(desk.use()) == [("Rail", 455, 3)]
    assert desk.used[0].name == "Frames.toml"


def test_lengths_beside_widths_are_asked_about_and_not_used_until_then(desk, caplog):
    desk.start("cuts")
    desk.paste("600\t400\n720\t300\n")
    desk.find("1 (600)")
    desk.click("Use job")
    desk.until(lambda: caplog.records)
    for answer in ("1 (600)", "None of them", "Millimetres"):
        desk.click(answer)
    desk.until(lambda: desk.document.preview)
    assert not desk.used
    assert cuts(desk.use()) == [("", 600, 1), ("", 720, 1)]


def test_a_drill_file_becomes_holes_that_can_be_mirrored_and_shifted(desk, tmp_path):
    path = tmp_path / "board.drl"
    path.write_text("M48\nMETRIC\nT1C1.0\n%\nT1\nX10.0Y5.0\nX20.0Y5.0\nM30\n")
    desk.start("cuts")
    desk.keys("450\n")
    desk.click("Import")
    desk.choose_file(path)
    desk.until(lambda: desk.document.preview)
    assert len(unfinished()) == 1
    desk.click("Placing")
    desk.choose("Mirror", "X to −X")
    desk.type("Shift X", "215")
    assert [(each.part, each.line) for each in desk.document.review.problems] == [("rows", 0)]
    desk.type("Shift X", "100")
    assert points(desk.use()) == [(90, 5), (80, 5)]


def test_steps_that_are_ended_with_enter_stay_together_in_the_cycle(desk):
    desk.start("holes")
    desk.click("Cycle")
    for seconds in "12":
        desk.click("Add step")
        desk.click("Wait")
        desk.activate()
        desk.keys(f"{seconds}\n")
    job = desk.use()
    assert (len(job.cycle), job.after) == (2, ())


def test_steps_are_added_by_menu_and_saved_by_name(desk):
    desk.start("holes")
    desk.click("Cycle")
    for title, name, typed in (("Move to", "Z", "-2\t3"), ("Repeat", "", "4"), ("Pulse", "Drill", "")):
        desk.click("Add step")
        desk.click(title)
        if name:
            desk.click(name)
        desk.activate()
        desk.keys(typed)
    desk.touch(desk.editor.steps.table, 0, 0)
    desk.click("Add step")
    assert desk.find("Add a step").isVisible()
    desk.click("Ask")
    desk.keys("Clamp it\n")
    desk.click("Saved cycles")
    assert not QApplication.activePopupWidget()  # which would swallow a click on Halt
    desk.click("Save these as…")
    dialog = desk.dialog()
    desk.type("Save the cycle", " ", enter=True)
    assert dialog.isVisible()
    desk.type("Save the cycle", "Peck 1/4", enter=True)
    desk.until(draft_store.cycle_names)
    saved = draft_store.load_cycle(draft_store.cycle_names()[0])
    move = MoveTo({"Z": Amount(Fraction(-2), "")}, Amount(Fraction(3), ""))
    assert saved.cycle == (move, Repeat(4, (Pulse("Drill", Fraction(1, 2)),)))
    assert saved.before == (Ask("Clamp it"),)


def test_teaching_takes_the_place_from_the_work_zero_and_refuses_an_unknown_one(desk, caplog):
    desk.start("holes")
    desk.click("As a list")
    desk.click("Teach")
    desk.click("Add this place")
    assert len(desk.document.draft.rows) == 4
    assert "not known" in caplog.text
    x = desk.machine.axis("X")
    desk.finish(desk.machine.connect(x.device))
    desk.finish(moves.move_by(x, Fraction(1, 2)))
    desk.finish(work_zeros.preset(x, 10))
    desk.editor.refresh()
    desk.click("Step towards plus")
    desk.at_rest()
    desk.click("Add this place")
    moved_mm = x.scale.to_units(round(desk.shaft(x).position_steps)) - Fraction(1, 2)
    assert moved_mm > 0
    assert points(desk.use())[4] == (10 + moved_mm, 0)


def test_a_still_finger_jogs_while_teaching_until_it_lifts(desk):
    x = desk.machine.axis("X")
    desk.finish(desk.machine.connect(x.device))
    desk.start("rows")
    held, screen = desk.find("Jog towards plus"), QTest.createTouchDevice()
    QTest.touchEvent(held, screen).press(0, held.rect().center(), held).commit()
    desk.until(lambda: desk.shaft(x).position_steps > 5)
    QTest.touchEvent(held, screen).release(0, held.rect().center(), held).commit()
    desk.at_rest()
    assert x.position < 100


def test_a_job_from_a_text_editor_is_not_rewritten_unless_it_is_changed(desk, tmp_path):
    path = tmp_path / "Hand.toml"
    text = 'format = 1\nunit = "mm" # mine\nnext = "auto"\n'
    text += '[[rows]]\nat = { X = "Load" }\nbefore = [{ ask = "Go" }]\n'
    path.write_text(text)
    desk.open(path)
    desk.use()
    assert (desk.used, path.read_text()) == ([path], text)
    desk.touch(desk.editor.rows.table, 0, 4)
    desk.touch(desk.editor.steps.table, 0, 1)
    desk.keys("Stand clear\n")
    desk.click("Done")
    (row,) = desk.use().rows
    assert (row.at, row.before) == ({"X": SavedPosition("Load")}, (Ask("Stand clear"),))


@pytest.mark.parametrize("at", ["{ Fence = 5 }", "{ X = 1, Y = 2 }", "{ Turret = 90 }"])
def test_a_handshake_outlives_an_edit(desk, tmp_path, at):
    path = tmp_path / "Mill.toml"
    text = 'format = 1\nunit = "mm"\norigin = "machine"\nnext = { input = "Clamped", done = "Drill" }\n'
    path.write_text(f"{text}[[rows]]\nat = {at}\n")
    desk.open(path)
    desk.touch(desk.editor.rows.table, 0, 0)
    desk.keys("First\n")
    desk.use()
    saved = job_file.load(path)
    assert (saved.rows[0].label, saved.next) == ("First", NextInput("Clamped", "Drill"))


def test_a_changed_sample_is_saved_as_the_users_own(desk, monkeypatch, tmp_path):
    monkeypatch.setattr("stepdeck.models.job_editor.document.RESOURCES", tmp_path.resolve() / "samples")
    sample = tmp_path / "samples" / "Cuts.toml"
    sample.parent.mkdir()
    job_file.save(cut_list_job([Cut("", Fraction(5))], "Fence", "mm", Saw()), sample)
    desk.open(sample)
    desk.keys("6\n")
    assert (cuts(desk.use()), cuts(job_file.load(sample))) == ([("", 6, 1)], [("", 5, 1)])


def test_unsaved_work_outlives_another_job_and_a_crash(open_desk):
    first = open_desk()
    first.start("cuts")
    first.keys("450\t3\n12 oops")
    first.start("divisions")
    first.keys("9")
    first.until(lambda: len(unfinished()) == 2)
    draft_store.unfinished_path("torn").write_text("{ cut sh")
    second = open_desk()
    second.start("holes")
    second.click("Go on with the unfinished job")
    assert len(second.use().rows) == 9
    second.start("holes")
    second.click("Go on with the unfinished job")
    second.until(lambda: second.document.draft.kind == "cuts")
    assert [row.cell(1) for row in second.document.draft.rows] == ["450", "12 oops"]


def test_a_failed_save_loses_nothing_and_a_new_job_replaces_no_other(desk, caplog, monkeypatch):
    desk.start("cuts")
    desk.keys("450\n")
    desk.use()
    desk.start("cuts")
    desk.keys("600\n")
    with monkeypatch.context() as patch:
        patch.setattr(draft_store, "free_job_path", lambda _: desk.used[0].parent / "gone" / "a.toml")
        desk.click("Use job")
        desk.until(lambda: "Cannot save" in caplog.text and unfinished())
    desk.use()
    assert [cuts(job_file.load(path))[0][1] for path in desk.used] == [450, 600]
    assert not unfinished()


@pytest.mark.parametrize("size", [(890, 316), (1016, 600)])
def test_every_page_fits_and_has_named_controls_for_a_finger(desk, size):
    editor = desk.editor
    write_in(
        desk.machine.axis("Y"), setup=replace(desk.machine.axis("Y").setup, name="Long cross slide " * 3)
    )
    editor.resize(*size)

    def look():
        QApplication.processEvents()
        assert editor.size().toTuple() == size
        for each in editor.findChildren(QWidget):
            if not each.isVisible():
                continue
            if isinstance(each, QAbstractScrollArea):
                assert not each.horizontalScrollBar().isVisible(), each.accessibleName()
            is_in_table = isinstance(each.parent(), QTableView) or isinstance(
                each.parent().parent(), QTableView
            )
            if isinstance(each, QAbstractButton | QComboBox | QLineEdit) and not is_in_table:
                name = each.accessibleName()
                assert name
                assert each.toolTip(), name
                assert min(each.width(), each.height()) >= 44, name
                area = QRect(each.mapTo(editor, QPoint()), each.size())
                assert 0 <= area.left() < area.right() < size[0], name
                if isinstance(each, QAbstractButton):
                    assert each.fontMetrics().horizontalAdvance(each.text().split("\n")[-1]) < each.width(), (
                        name
                    )

    for kind, names in (
        ("cuts", ("Teach", "Saw", "A pusher", "Keypad", "Cycle", "Options")),
        ("divisions", ("By angle", "Keypad")),
        ("holes", ("Circle", "Line", "As a list", "Placing")),
        ("rows", ("Options",)),
    ):
        desk.start(kind)
        look()
        for name in names:
            desk.click(name)
            look()
    assert not open_dialogs()
