"""The Operate screen on a small workshop, worked by someone whose clicks are counted."""

from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication

from tests.support.panel import LEFT

_HOMING = 'homing = "minus"\nhome_offset = 0.25\nhome_back_off = 0.2\nhome_slow = 2.0\n'
_LINEAR = f'unit = "mm"\nspeed = 15.0\nsoft_limits = true\nsoft_min = 0.0\nsoft_max = 100.0\n{_HOMING}'
TABLE = f"""
[[devices]]
name = "Table"
kind = "genstepper"
port = "sim"
simulator = {{ travel = "-200:140000" }}
[devices.axes.x]
name = "Table X"
{_LINEAR}positions = {{ Load = 2.0 }}
[devices.axes.y]
name = "Table Y"
{_LINEAR}positions = {{ Load = 1.0 }}
"""
SAW = """
[[devices]]
name = "Saw"
kind = "ssc1u"
port = "sim"
simulator = { nodes = "1", travel = "-40:3000" }
[devices.axes.1]
name = "Fence"
unit = "mm"
pitch = 100.0
speed = 500.0
homing = "minus"
home_offset = 5.0
home_back_off = 5.0
home_slow = 50.0
io_names = { I1 = "Saw up", O1 = "Drill" }
"""
ROTARY = """
[[devices]]
name = "Divider"
kind = "ssc1u"
port = "sim"
simulator = { nodes = "1" }
[devices.axes.1]
name = "Chuck"
unit = "deg"
rotary = true
"""


def _is(message, code, values):
    return message and message.code is code and values.items() <= message.values.items()


class Operator:
    def __init__(self, panel):
        self.panel, self.window, self.machine = panel, panel.window, panel.machine
        self.clicks = 0

    @property
    def screen(self):
        return self.window.screens.operate.panels

    @property
    def state(self):
        return self.window.screens.operate.bar.state

    @property
    def run(self):
        return self.window.jobs.run

    @property
    def said(self):
        return " ".join(each.text() for each in (self.state.headline, self.state.detail, self.state.news))

    def reads(self, words):
        """This is for tests of wording, and for what has no code."""
        self.panel.until(lambda: words in self.said)

    def sees(self, state, **values):
        line = self.state
        self.panel.until(lambda: _is(line.shown, state, values) and line.shown.cause in self.said)
        assert line.shown.hint in self.said

    def hears(self, news, **values):
        line = self.state
        self.panel.until(lambda: _is(line.shown_news, news, values) and line.news.isVisible())

    def click(self, *names):
        """In the middle of each, where it must really lie on top."""
        for name in names:
            button = self.panel.find(name, QAbstractButton)
            top = button.window()
            assert top.childAt(button.mapTo(top, button.rect().center())) is button, name
            QTest.mouseClick(button, LEFT)
            self.clicks += 1
            if self.window.jobs.is_opening:
                self.panel.until(lambda: not self.window.jobs.is_opening)

    def take_next_action(self, command, **values):
        key = self.state.action
        self.panel.until(
            lambda: key.isVisible() and key.isEnabled() and _is(key.command.title, command, values)
        )
        assert key.accessibleName() == str(key.command.title)
        QTest.mouseClick(key, LEFT)
        self.clicks += 1

    def open_menu(self, title):
        bar = self.window.menuBar()
        (action,) = (each for each in bar.actions() if each.text() == title)
        QTest.mouseClick(bar, LEFT, pos=bar.actionGeometry(action).center())

    def press(self, key):
        QTest.keyClick(QApplication.focusWidget() or self.window, key)

    def shaft(self, name):
        """Where the simulated shaft is, in the axis's unit, from where it began."""
        axis = self.machine.axis(name)
        return float(axis.scale.to_units(self.panel.shaft(axis).position_steps))

    def sees_rest_at(self, **places):
        """By the last word of each axis's name, to within half a step."""
        axes = {axis.name.split()[-1]: axis for axis in self.machine.axes}

        def is_there(axis, place):
            return (
                not axis.is_moving and abs(self.shaft(axis.name) - place) * axis.scale.steps_per_unit <= 0.501
            )

        self.panel.until(lambda: all(is_there(axes[name], place) for name, place in places.items()))

    def place_of(self, widget):
        return widget.mapTo(self.window, QPoint()), widget.size()
