"""Text that is painted by hand can be read, judged by the pixels."""

from collections import Counter

import pytest
from PySide6.QtGui import QColor

from stepdeck.models.job_progress import LABEL
from stepdeck.session.readings import reading_of
from stepdeck.views.setup.axis import readout
from stepdeck.views.widgets.theme import apply_theme
from tests.support.operator import ROTARY


def pixels(image):
    return {(x, y): image.pixel(x, y) for x in range(image.width()) for y in range(image.height())}


def luminance(rgb):
    parts = (c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in QColor(rgb).getRgbF()[:3])
    return sum(part * weight for part, weight in zip(parts, (0.2126, 0.7152, 0.0722), strict=True))


def contrast(image):
    """Between the commonest colour and the one least like it, as WCAG reckons it."""
    levels = [luminance(rgb) + 0.05 for rgb, _ in Counter(pixels(image).values()).most_common()]
    return max(max(levels) / levels[0], levels[0] / min(levels))


@pytest.mark.parametrize("theme", ["dark", "light"])
def test_a_job_s_rows_can_be_read_whether_picked_or_present(operate, theme):
    operator = operate(ROTARY)
    apply_theme(theme)
    operator.click("Divisions")
    operator.panel.type("Divisions", "3")
    operator.click("Use job")
    operator.panel.until(lambda: operator.screen.job_panel)
    operator.panel.frames()
    table = operator.screen.job_panel.table
    for picked in (0, 1):
        table.selectRow(picked)
        for row in (0, 1):
            cell = table.visualRect(table.model().index(row, LABEL))
            assert contrast(table.viewport().grab(cell).toImage()) >= 4.5, (picked, row)


@pytest.mark.parametrize("width_px", [230, 420])
def test_the_speed_is_printed_over_nothing_else(bench, monkeypatch, width_px):
    axis = bench("ssc1u").axis
    shown = reading_of(axis, axis.readout)._replace(origin="ABS for now")
    monkeypatch.setattr(readout, "reading_of", lambda *_: shown)
    panel = readout.ReadoutPanel(axis, 22)
    panel.resize(width_px, panel.minimumHeight())

    def painted(speed):
        monkeypatch.setattr(readout, "pace_of", lambda *_: (speed, 0.0))
        panel.refresh()
        return pixels(panel.grab().toImage())

    still, moving = painted(""), painted("3.125 mm/s")
    speed = [at for at in still if still[at] != moving[at]]
    assert {still[at] for at in speed} == {still[0, 0]}
