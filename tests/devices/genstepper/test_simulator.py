"""The simulator against the manual's own examples, with no driver in between."""

import pytest

from stepdeck.devices.genstepper.settings import BoardSimulatorSettings
from stepdeck.devices.genstepper.simulator.board import BoardSimulator
from tests.support.simulated_clock import SimulatedClock


class Terminal:
    def __init__(self, **settings):
        self.clock = SimulatedClock()
        self.board = BoardSimulator(self.clock, BoardSimulatorSettings(**settings))

    def say(self, text, wait_s=0.15):
        self.board.put(text)
        self.clock.sleep(wait_s)
        return self.board.take(4096)

    def number(self, text):
        return int(self.say(text, 0.03).rstrip(b"\r\n*").rpartition(b",")[2])

    def ground(self, bit, grounded=True):
        self.board.operate(lambda: self.board.grounded.update({bit: grounded}))


@pytest.mark.parametrize(
    ("sent", "reply"),
    [
        (b"X-8?", b"\r\r\nX,-8,0\r\n*"),
        (b"-1?", b"\r\nX,-1,0\r\nY,-1,0\r\n*"),
        (b"0?", b"\r\nX,0,0,80,8000,0,80,0,0,0,3,800,80\r\nY,0,0,80,8000,0,80,0,0,0,3,800,80\r\n*"),
        (b"l", b"\r\nL,16\r\n*"),
        (b"LL", b"\r\r\nL,0\r\n*"),
        (b" ", b"\r\n*"),
        (b"\xdf", b"\r\n*"),
        (b"123", b""),
        (b"0?00", b"\r"),
        (b"0V-10?", b"\rX,-10,800\r\nY,-10,800*"),
        (b"X5?", b"\r\r\nX,5,15\r\n*"),
        (b"X6?", b"\r\r\nX,6,255\r\n*"),
    ],
)
def test_replies(sent, reply):
    assert Terminal().say(sent) == reply


@pytest.mark.parametrize(
    ("sent", "report", "value"),
    [
        (b"0R", b"X-10?", 400),
        (b"5P0P", b"X-3?", 8000),
        (b"5K0K", b"X-11?", 80),
        (b"X250RY1000R", b"X-10?", 250),
        (b"X250RY1000R", b"Y-10?", 1000),
        (b"X2000=Y4000=", b"Y-1?", 4000),
        (b"123 456G", b"X-1?", 456),
        (b"300YG", b"Y-1?", 300),
        (b"300YG", b"X-1?", 0),
        (b"X1SSS", b"-1?", 3),
        (b"X7=0M-250s", b"-1?", -243),
        (b"X7=0M900G1M", b"-1?", 7),
        (b"2o", b"Y-9?", 2),
        (b"2w", b"X-6?", 1),
        (b"6000A", b"X252?", 23),
        (b"1!", b"X253?", 1),
        (b"1E500G", b"X-1?", 0),
    ],
)
def test_commands(sent, report, value):
    terminal = Terminal()
    terminal.say(sent, 2)
    assert terminal.number(report) == value


def test_a_byte_cancels_the_report_in_progress():
    terminal = Terminal()
    assert terminal.say(b"-1?", 0.0085) + terminal.say(b"0") == b"\r\nX,-1,"


def test_the_slow_verbose_mode_and_2400_baud_take_longer():
    terminal = Terminal(baud=2400)
    terminal.say(b"2V")
    assert terminal.say(b"X", 3.1 / 240) == b""
    assert terminal.say(b"", 0.2 / 240) == b"*"


def test_the_manuals_ramp_example_and_waiting_for_idle():
    terminal = Terminal()
    terminal.say(b"X250p500r2000g", 1)
    assert [terminal.number(report) for report in (b"-8?", b"-5?")] == [1, 500]
    assert terminal.say(b"I", 4) == b"\r\n"
    assert terminal.say(b"", 1) == b"*"
    assert terminal.number(b"-1?") == 2000


def test_a_byte_ends_the_wait_for_idle_without_a_prompt():
    terminal = Terminal()
    terminal.say(b"X500GI")
    assert terminal.say(b"0", 2) == b""


@pytest.mark.parametrize(("start", "state", "end"), [(b"X2000G", 7, 1500), (b"X+S", 7, 500)])
def test_a_relative_move_counts_from_the_target_only_in_a_go_to(start, state, end):
    terminal = Terminal()
    terminal.say(start, 1.29)
    terminal.say(b"-500s", 0.01)
    assert terminal.number(b"-8?") == state
    terminal.say(b"", 3)
    assert terminal.number(b"-1?") == pytest.approx(end, abs=0 if end == 1500 else 10)


def test_a_slew_changes_speed_at_once_reverses_and_stops_on_a_ramp():
    terminal = Terminal()
    terminal.say(b"Y+S", 1)
    for rate in (2000, 300):
        terminal.say(b"%dR" % rate, 1)
        assert terminal.number(b"-2?") == rate
    terminal.say(b"100P-S")
    assert terminal.number(b"-8?") == 6
    terminal.say(b"", 6)
    assert (terminal.number(b"-8?"), terminal.board.shafts["y"].direction) == (4, -1)
    terminal.say(b"Z")
    assert terminal.number(b"-8?") == 5
    terminal.say(b"1E0E", 0.01)
    assert terminal.number(b"-8?") == 0


@pytest.mark.parametrize(
    ("settings", "sent", "end", "latches"),
    [
        ({}, b"", -540, 4),
        ({"instant_limits": True}, b"", -500, 4),
        ({}, b"4t", -900, 0),
        ({}, b"240t", 0, 4),
        ({"invert_limit_minus": True}, b"64t", -540, 4),
    ],
)
def test_limits(settings, sent, end, latches):
    terminal = Terminal(travel="-500:500", **settings)
    terminal.say(b"L" + sent + b"X-900G", 3)
    assert (terminal.number(b"-1?"), terminal.number(b"L")) == (end, latches)


def test_a_reset_stops_dead_misses_bytes_signs_on_and_forgets():
    terminal = Terminal()
    terminal.say(b"L1H0VX+S", 1)
    terminal.say(b"4!500R", 0.05)
    assert not terminal.board.shafts["x"].moving
    assert terminal.say(b"", 1).startswith(b"genstepper")
    assert [terminal.number(report) for report in (b"X-1?", b"-10?", b"L")] == [0, 800, 16]
    assert not terminal.board.half_power


def test_slew_inputs_and_the_next_rate_button():
    terminal = Terminal()
    terminal.ground(16)
    terminal.ground(4)
    terminal.say(b"", 1)
    assert (terminal.number(b"X-2?"), terminal.number(b"6?")) == (1600, 255 - 4 - 16 - 32)
    terminal.ground(8)
    terminal.say(b"", 1)
    assert terminal.number(b"-8?") == 0
    assert terminal.number(b"-1?") < -1000


@pytest.mark.parametrize(("mode", "steps"), [(b"1e", 1), (b"2e", -2), (b"66e", 2)])
def test_pulse_control(mode, steps):
    terminal = Terminal()
    terminal.say(mode)
    terminal.ground(4)
    for grounded in (True, False, True, False):
        terminal.ground(8, grounded)
    assert terminal.number(b"X-1?") == steps


@pytest.mark.parametrize(
    ("instant_limits", "mode", "steps"), [(False, b"1E", 3), (True, b"1E", 2), (True, b"5E", 3)]
)
def test_only_a_board_with_instant_limits_heeds_them_under_pulse_control(instant_limits, mode, steps):
    terminal = Terminal(instant_limits=instant_limits, travel="-2:2")
    terminal.say(mode)
    for grounded in (True, False) * 3:
        terminal.ground(8, grounded)
    assert terminal.number(b"X-1?") == steps


def test_double_current_mode_ignores_y():
    terminal = Terminal(double_current=True)
    terminal.say(b"100G", 1)
    assert [terminal.number(report) for report in (b"X-9?", b"X-1?", b"Y-1?")] == [7, 100, 0]
