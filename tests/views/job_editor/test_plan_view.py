from fractions import Fraction

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QPainter, QPixmap
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from stepdeck.base.numbers import Amount
from stepdeck.jobs.format.job import Job, Row, SavedPosition
from stepdeck.jobs.kinds import divisions, holes
from stepdeck.jobs.kinds.cut_lists import Cut, Saw, cut_list_job
from stepdeck.jobs.picture import picture_of
from stepdeck.machine.motion import moves
from stepdeck.machine.position import work_zeros
from stepdeck.views.job_editor import plan_layers
from stepdeck.views.job_editor.plan_view import PlanView
from stepdeck.views.widgets.theme import apply_theme, colours
from tests.support.shop import Shop, write_in


def point_of(view, row):
    """In the canvas's pixels."""
    spot = view._box.mapToScene(QPointF(*view._lay_out().pixels[row]))
    return QPointF(view.canvas.mapFromScene(spot))


def grid_job(columns, rows):
    return holes.holes_job(holes.grid(columns, rows, (Fraction(10), Fraction(10))), ["X", "Y"], "mm")


@pytest.fixture
def show(qtbot):
    def shown(job, machine=None):
        apply_theme("light")
        view = PlanView(machine)
        qtbot.addWidget(view)
        view.resize(500, 300)
        view.show_job(job)
        view.show()
        qtbot.waitExposed(view)
        view.grab()
        return view

    return shown


@pytest.fixture
def table():
    shop = Shop("genstepper")
    shop.set_up(shop.axis, name="X", unit="mm")
    shop.set_up(shop.other, name="Y", unit="in")
    return shop


def test_holes_keep_their_true_aspect_with_y_upwards(show):
    view = show(grid_job(2, 2))
    first, second, third = (point_of(view, row) for row in range(3))
    assert second.x() - first.x() == pytest.approx(second.y() - third.y(), abs=1)
    assert second.x() - first.x() > 150


def test_each_kind_of_job_gets_its_picture():
    angles = divisions.equal_angles_deg(4, Fraction(0), Fraction(360))
    dial = picture_of(divisions.divisions_job(angles, "A"))
    assert (dial.kind, dial.points.round(9).tolist()) == ("dial", [[0, 1], [1, 0], [0, -1], [-1, 0]])
    cuts = picture_of(cut_list_job([Cut("a", Fraction(450)), Cut("b", Fraction(20))], "F", "mm", Saw()))
    assert (cuts.kind, cuts.points.tolist()) == ("lengths", [[450, 0], [20, -1]])
    assert picture_of(Job(unit="mm", next="auto", rows=(Row(count=5),))).kind == ""


def test_other_units_saved_positions_and_an_omitted_axis_lie_where_the_table_goes(table):
    write_in(table.axis, positions={"Load": 30.0})
    rows = (
        Row(at={"X": Amount(Fraction(1), "in"), "Y": Amount(Fraction(2), "")}),
        Row(at={"X": SavedPosition("load")}),
    )
    assert picture_of(Job(unit="mm", next="auto", rows=rows), table.machine).points.tolist() == [
        [25.4, 2],
        [30, 2],
    ]


def test_the_live_marker_counts_from_the_work_zero_and_hides_when_the_position_is_not_known(show, table):
    view = show(grid_job(2, 2), table.machine)
    table.run(moves.move_by(table.axis, 3))
    table.run(work_zeros.preset(table.axis, 10))
    view.refresh()
    assert view.live_marker.isVisible()
    assert (
        view.canvas.mapFromScene(view.live_marker.scenePos()) - point_of(view, 1).toPoint()
    ).manhattanLength() < 2
    table.run(table.machine.disconnect_all())
    view.refresh()
    assert not view.live_marker.isVisible()


def test_a_frame_of_a_long_job_draws_only_round_the_finished_hole(show, table, monkeypatch):
    view = show(grid_job(100, 100), table.machine)
    QApplication.processEvents()
    parts, draw_marks = [], plan_layers.PlanLayer.draw_marks
    monkeypatch.setattr(plan_layers.PlanLayer, "draw_ground", lambda *_: parts.append(view.rect()))
    monkeypatch.setattr(
        plan_layers.PlanLayer, "draw_marks", lambda *given: (parts.append(given[2]), draw_marks(*given))
    )
    table.run(moves.move_by(table.axis, 1))
    view.refresh()
    view.show_present(5001)
    view.grab()
    assert parts == []
    view.mark_done(5000)
    view.grab()
    assert [part.width() < 20 for part in parts] == [True]


def test_done_is_filled_and_to_do_is_hollow_in_both_themes(show):
    view = show(grid_job(2, 1))
    view.show_done([0])
    for theme in ("dark", "light"):
        apply_theme(theme)
        QApplication.processEvents()
        image = view.canvas.grab().toImage()
        inside = [
            image.pixelColor(int(point_of(view, row).x()) - 1, int(point_of(view, row).y()) - 4)
            for row in (0, 1)
        ]
        assert [each.name() for each in inside] == [colours().good, colours().card]


def test_marks_too_many_to_draw_singly_are_in_their_places_and_show_what_is_done(show):
    view = show(grid_job(200, 40))
    view.show_done(range(4000))
    image = view.canvas.grab().toImage()
    done, to_do = (point_of(view, row).toPoint() for row in (1100, 7100))
    assert image.pixelColor(done).name() == colours().good
    assert image.pixelColor(to_do).name() != colours().good
    beyond = point_of(view, 100).toPoint() + QPoint(0, 8)
    assert image.pixelColor(beyond).name() == colours().card


def test_a_click_names_the_row(show, qtbot):
    view = show(grid_job(3, 2))
    with qtbot.waitSignal(view.row_clicked) as clicked:
        QTest.mouseClick(view.canvas.viewport(), Qt.MouseButton.LeftButton, pos=point_of(view, 4).toPoint())
    assert clicked.args == [4]


def test_a_label_at_the_right_edge_is_whole(show, monkeypatch):
    rows = [
        Row(at={"X": Amount(Fraction(x), ""), "Y": Amount(Fraction(0), "")}, label="Dowel 1") for x in (0, 90)
    ]
    view, right_ends_px = show(Job(unit="mm", next="operator", rows=rows)), []

    def note(painter, at, text):
        right_ends_px.append(at.x() + painter.fontMetrics().horizontalAdvance(text))

    sheet, picture = view._lay_out(), QPixmap(view.size())
    monkeypatch.setattr(QPainter, "drawText", note)
    with QPainter(picture) as painter:
        sheet.draw_ground(painter, lambda row: rows[row].label)
    assert len(right_ends_px) == 2
    assert max(right_ends_px) <= sheet.area.right()
