"""The operator's speed for moves by hand, judged by the speed at which the simulated shaft turns."""

import pytest
from PySide6.QtWidgets import QLabel

from stepdeck.base.files import disk
from stepdeck.session.jogging import HandNews
from stepdeck.session.situation import Do
from stepdeck.views.shell.job_commands import JobNews
from tests.support.operator import TABLE

USUAL = TABLE.replace("speed = 15.0", "speed = 4.0")
JOB = 'format = 1\nunit = "mm"\nnext = "auto"\nrows = [{ at = { "Table X" = 50 } }]\n'


@pytest.fixture
def miller(operate, tmp_path):
    (tmp_path / "Far.toml").write_text(JOB, encoding="utf-8")
    return operate(f'[operate]\njobs = ["Far.toml"]\n{USUAL.replace("Load = 2.0", "Load = 50.0")}')


def cruise_mm_s(operator):
    """The top speed of the move that Table X's shaft is making."""
    axis = operator.machine.axis("Table X")
    operator.panel.until(lambda: operator.panel.shaft(axis).moving)
    profile = operator.panel.shaft(axis).profile
    return pytest.approx(profile.speed_at(profile.duration_s / 2) / axis.scale.steps_per_unit, rel=0.02)


def on_card(operator):
    operator.panel.frames()
    card = operator.screen.readouts.cards[operator.machine.axis("Table X")]
    return " ".join(each.text for each in card.words())


def test_a_job_keeps_the_stored_speed_and_so_does_the_workspace(miller, tmp_path):
    miller.click("Keypad", "1", "Speed", "Open Far")
    miller.take_next_action(Do.START)
    assert cruise_mm_s(miller) == 4
    miller.panel.close()
    disk.finish()
    assert (tmp_path / "shop.toml").read_text(encoding="utf-8").count("speed = 4.0") == 2


@pytest.mark.parametrize(
    "clicks",
    [
        ("5", "0", "Go to"),
        ("5", "0", "Move by"),
        ("Saved", "Go to Load"),
        ("Jog", "Step size 10", "Step Table X towards plus"),
    ],
    ids=lambda clicks: clicks[-1],
)
def test_a_move_by_hand_takes_the_hand_speed(miller, clicks):
    miller.click("Keypad", "1", "Speed")
    miller.panel.until(lambda: "by hand 1 mm/s" in on_card(miller))
    miller.click(*clicks)
    assert cruise_mm_s(miller) == 1


def test_so_does_a_held_jog(miller):
    miller.click("Keypad", "1", "Speed")
    miller.window.jog.press(miller.screen.jog_page.jogging, miller.machine.axis("Table X"), 1)
    assert cruise_mm_s(miller) == 1


def test_a_change_in_mid_move_is_said_to_act_from_the_next(miller):
    miller.click("Keypad", "5", "0", "Go to", "1", "Speed")
    assert cruise_mm_s(miller) == 4
    miller.hears(HandNews.SPEED, speed="1 mm/s")
    assert "by hand" not in on_card(miller)


def test_usual_gives_the_stored_speed_back(miller):
    keypad = miller.screen.keypad
    miller.click("Keypad", "1", "Speed")
    miller.panel.until(lambda: keypad.speed.note == "1 mm/s")
    miller.click("Usual speed")
    miller.panel.until(lambda: keypad.speed.note == "4 mm/s" and "by hand" not in on_card(miller))
    miller.click("5", "0", "Go to")
    assert cruise_mm_s(miller) == 4


def test_set_up_moves_at_the_speed_in_its_own_box_and_speaks_of_the_next_move(miller):
    panel = miller.panel
    miller.click("Keypad", "1", "Speed")
    miller.machine.set_operator_mode(False)
    panel.frames()
    panel.select(miller.machine.axis("Table X"))
    panel.type("Go to", "50", enter=True)
    assert cruise_mm_s(miller) == float(panel.find("Speed").text()) == 4
    panel.type("Speed", "2", enter=True)
    panel.until(lambda: any("Next move at 2 mm/s" in each.text() for each in panel.page.findChildren(QLabel)))
    assert cruise_mm_s(miller) == 4


def test_before_homing_the_key_shows_the_slow_speed_that_a_move_takes(operate):
    miller = operate(USUAL, homed=False)
    miller.click("Keypad", "9", "Speed", "5", "0", "Move by")
    miller.hears(HandNews.SPEED)
    assert miller.state.shown_news.values["speed"].startswith("0.9")
    shown_mm_s = float(miller.screen.keypad.speed.note.split()[0])
    assert cruise_mm_s(miller) == shown_mm_s < 4


def test_slowing_a_job_in_mid_move_is_said_to_act_from_the_next_too(miller):
    miller.click("Open Far")
    miller.take_next_action(Do.START)
    assert cruise_mm_s(miller) == 4
    miller.panel.menu("50 %", "Job speed")
    miller.hears(JobNews.SPEED, percent=50)
    assert cruise_mm_s(miller) == 4
