"""Nothing on the Operate screen is cut off, covered, too small for a finger, or scrolls sideways."""

from itertools import combinations

import pytest
from PySide6.QtCore import QPoint, QRect
from PySide6.QtWidgets import QAbstractButton, QScrollBar, QWidget

from stepdeck.base.log import log
from stepdeck.views.operate.readouts import AxisCard
from stepdeck.views.widgets.theme import FINGER_PX
from tests.support.operator import ROTARY, SAW, TABLE

_FRAME_PX = 63
"""What the title bar and the task bar take from a maximized window."""
SCREENS = [(1024, 768, 1), (1280, 1024, 1), (1366, 768, 1), (1366, 768, 1.5), (1920, 1080, 1.5)]
LONG = "Cabinet side, left hand, birch ply"
POSITIONS = ", ".join(f'"{LONG} {600 + n}" = {n}.5' for n in range(40))
WORKSHOP = (
    (TABLE + SAW + ROTARY)
    .replace("Table X", "Upper drilling table by the door X")
    .replace("Table Y", "Upper drilling table by the door Y")
    .replace("Load = 2.0", POSITIONS)
    .replace("Saw up", "Saw guard is closed and locked")
    .replace('"Drill"', '"Dust extraction, <b>main</b> & spur"')
)
JOB = f'format = 1\nname = "{LONG}, week 52"\nunit = "mm"\nnext = "operator"\n' + "".join(
    f'[[rows]]\nlabel = "{LONG} {n}"\ncount = 120\n'
    f'at = {{ "Upper drilling table by the door X" = {n}.125, '
    f'"Upper drilling table by the door Y" = "1 5/8 in" }}\n'
    for n in range(30)
)


def faults_of(window):
    def area(widget):
        return QRect(widget.mapTo(window, QPoint()), widget.size())

    shown = [each for each in window.findChildren(QWidget) if each.isVisible()]
    buttons = [each for each in shown if isinstance(each, QAbstractButton)]
    for widget in shown:
        for words in widget.words() if hasattr(widget, "words") else ():
            if words.text and not words.fit.is_whole:
                yield f"cut: {words.text}"
        if isinstance(widget, AxisCard) and widget.digits_font().pixelSize() < 28:
            yield f"small digits: {widget.name}"
        if isinstance(widget, QScrollBar) and widget.width() > widget.height():
            yield "scrolls sideways"
    for button in buttons:
        if min(button.width(), button.height()) < FINGER_PX:
            yield f"too small: {button.accessibleName()}"
        if button.visibleRegion().boundingRect() != button.rect():
            yield f"clipped: {button.accessibleName()}"
        if not (button.accessibleName() and button.toolTip()):
            yield f"unexplained: {button.accessibleName()}"
    for one, other in combinations([(area(each), each.accessibleName()) for each in buttons], 2):
        if one[0].intersects(other[0]):
            yield f"{one[1]} covers {other[1]}"


def cut_cells(panel):
    table = panel.table
    cells = [
        panel.model.index(0, column)
        for column in range(panel.model.columnCount())
        if not table.isColumnHidden(column)
    ]
    words = [table.cells.words(cell, table.visualRect(cell)) for cell in cells]
    return [f"cut: {each.text}" for each in words if each.text and not each.fit.is_whole]


@pytest.mark.parametrize("has_job", [False, True])
def test_every_tab_fits_every_screen(operate, tmp_path, has_job):
    operator = operate(WORKSHOP, homed=has_job)
    window, screen, faults = operator.window, operator.screen, {}
    if has_job:
        (tmp_path / "job.toml").write_text(JOB, encoding="utf-8")
        operator.panel.finish(window.jobs.open(tmp_path / "job.toml"))
    log.warning(
        "Upper drilling table by the door X cannot go to 120.000 mm. Its soft limits are 0 to 100 mm."
    )
    for width_px, height_px, scale in SCREENS:
        size = round(width_px / scale), round(height_px / scale) - _FRAME_PX
        window.resize(*size)
        operator.panel.frames(1)
        assert (window.width(), window.height()) == size
        for title in (key.title for key in screen.tabs.values() if key.isVisible()):
            operator.click(title)
            operator.panel.qtbot.wait(1)
            found = list(faults_of(window))
            if has_job and screen.job_panel.isVisible():
                found += cut_cells(screen.job_panel)
            if found:
                faults[size, title] = found
    assert faults == {}


def test_the_job_editor_and_the_way_to_set_up_keep_to_the_smallest_screen(operate):
    operator = operate(WORKSHOP)
    operator.window.resize(911, 512 - _FRAME_PX)
    for kind in ("Cut list", "Divisions", "Holes"):
        operator.click(kind)
        operator.panel.frames(1)
        assert (operator.window.width(), operator.window.height()) == (911, 512 - _FRAME_PX)
        operator.click("Back")
    operator.click("Set-up")
    operator.panel.until(operator.window.tree.isVisible)
    operator.panel.frames(4)
    assert (operator.window.width(), operator.window.height()) == (911, 512 - _FRAME_PX)


def test_like_names_differ_and_every_saved_position_can_be_reached(operate):
    operator = operate(WORKSHOP)
    saved, seen = operator.screen.saved, []
    operator.click("Saved")
    more = operator.panel.find("More saved positions")
    while more.isEnabled():
        seen += [key.words()[0].text for key in saved.shown]
        operator.click("More saved positions")
    seen += [key.words()[0].text for key in saved.shown]
    assert seen == [*(f"{LONG} {600 + n}" for n in range(40)), "Load"]
