"""The form builder by itself."""

import pytest
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel

from stepdeck.views.widgets.form import Form, FormField

COUNT, PITCH = FormField("count", "Holes", ""), FormField("pitch", "Pitch", "", "mm")


@pytest.fixture
def form(qtbot):
    edits = []
    form = Form(lambda key, value: edits.append((key, value)))
    form.edits = edits
    qtbot.addWidget(form)
    form.show()
    return form


def test_a_field_keeps_its_cursor_while_the_others_come_and_go(form, qtbot):
    form.show_fields([COUNT, PITCH])
    count = form.editors["count"]
    count.setFocus()
    QTest.keyClicks(count, "13")
    count.setCursorPosition(1)
    form.show_fields([FormField("circle", "Circle", ""), COUNT._replace(title="Places")])
    form.put("count", "13")
    QTest.keyClicks(form.focusWidget(), "2")
    assert form.edits == [("count", "1"), ("count", "13"), ("count", "123")]
    qtbot.waitUntil(
        lambda: (
            {each.text() for each in form.findChildren(QLabel) if each.isVisible()} == {"Circle", "Places"}
        )
    )


def test_a_value_that_is_not_among_the_choices_is_shown_and_is_no_edit(form):
    form.show_fields([FormField("axis", "Axis", "", choices={"X": "Table X"})])
    form.put("axis", "Fence")
    assert (form.editors["axis"].currentData(), form.edits) == ("Fence", [])
    form.put("axis", "X")
    assert (form.editors["axis"].currentData(), form.editors["axis"].count()) == ("X", 1)


def test_a_file_field_outlasts_a_change_of_the_fields(form, qtbot):
    path = FormField("path", "Library", "", kind="text", file_filter="*.dll")
    form.show_fields([path])
    form.put("path", "a.dll")
    with qtbot.waitSignal(form.editors["path"].parent().destroyed):
        form.show_fields([COUNT, path])
    assert (form.editors["path"].text(), form.editors["path"].isVisible()) == ("a.dll", True)
