"""The simulator against the manual, in literal bytes."""

import pytest

from stepdeck.devices.ssc1u.settings import NetworkSimulatorSettings
from stepdeck.devices.ssc1u.simulator import NetworkSimulator
from tests.support.simulated_clock import SimulatedClock

READY = "02 A1 04 01 64 05 01 01 "
"""Node 1 at 1000 steps/s."""


class Line:
    def __init__(self, **settings):
        self.simulator = NetworkSimulator(SimulatedClock(), NetworkSimulatorSettings(**settings))

    def __call__(self, request, wait_s=0.05):
        self.simulator.put(bytes.fromhex(request))
        self.simulator.clock.sleep(wait_s)
        return self.simulator.take(99).hex(" ").upper()

    def positions(self):
        return [shaft.position_steps for shaft in self.simulator.shafts.values()]


@pytest.fixture
def line():
    return Line(nodes="1,2,16", travel="-500:900000")


def test_power_on_acknowledge_and_reset(line):
    assert line("01 81 01 83 01 90") == "81 90"
    assert line("0B 01 0B 81 0C 01") == "01 C1 00 00 00"
    assert line("02 A1 0E 81 03 81 0B 01 0B 81") == "81 D5"
    assert line("01 01 0B 01 0B 81") == "01 01 C1"


def test_invalid_and_reserved_commands_are_skipped(line):
    assert line("00 0F 19 FF 14 01 18 0B 01 82") == "82"


def test_it_moves_only_when_initialised_and_initialises_once(line):
    line("06 01 00 05 09 01", 2)
    assert line.positions() == [0, 0, 0]
    assert line("02 21 02 A1 0B 01") == "0C"  # open inputs are limits, and stay so


def test_the_power_on_rate_is_ten_steps_a_second(line):
    line("02 A1 08 01", 2.05)
    assert line("0C 21 0B 81") == "00 00 14 CD"
    assert line("0A 01 0B 01") == "01"


def test_auto_drive_waits_one_step_time_before_a_move(line):
    line("02 A1 0E 81 08 01", 2.05)
    assert line("0C 21") == "00 00 13"


def test_counts_stop_and_resume(line):
    assert line(READY + "06 01 03 E8 07 01 0C 01 0B 01") == "00 03 E8 00"
    line("09 01", 0.3)
    assert line("0B 01 0A 01 0B 01") == "02 00"
    made = line.positions()[0]
    assert int(line("0C 21").replace(" ", ""), 16) == made == 1000 - int(line("0C 01").replace(" ", ""), 16)
    line("09 01", 1)
    assert (line.positions()[0], line("0B 01")) == (1000, "01")
    line("09 01", 1.1)
    assert (line.positions()[0], line("0C 21")) == (2000, "00 03 E8")
    assert line("06 C1 0D 40 0C 21 00 0C 01") == "00 00 00 03 0D 40"


def test_preload_and_auto_start(line):
    line(READY + "06 01 01 F4 09 01 06 01 00 C8 07 81 0D 21 00")
    assert line("0B 81 09 81 0B 81") == "C5 C4"
    line("", 0.5)
    assert line("0B 81", 1) == "07"
    assert line.positions()[0] == 300


def test_a_stop_cancels_an_auto_run(line):
    line(READY + "06 01 01 F4 09 01 08 81 0A 01", 2)
    assert line("0B 01 0B 81") == "00 C5"


def test_a_limit_stops_it_and_lets_it_leave(line):
    line(READY + "07 81 08 01", 1)
    assert (line.positions()[0], line("09 01 0B 01")) == (-500, "04")
    line("07 01 06 01 00 0A 09 01")
    assert (line.positions()[0], line("0B 01")) == (-490, "01")


def test_global_flags(line):
    line("02 A1 02 A2 02 B0 03 90 06 01 00 03 09 01", 1)
    assert line.positions() == [3, 0, 3]
    assert line("03 C1 0B 02 03 41 0B 10") == "81 01"


def test_inputs_latch_invert_and_sense(line):
    assert line("10 40 12 C0 10 40 10 40") == "11 10 00"
    line("02 B0 13 C0 08 10")
    line("12 40")
    assert line("0B 10 08 10 0B 10") == "10 10"
    assert line("13 40 08 10 0B 10") == "02"
    line("11 C0 11 85 11 05")
    assert [
        node.outputs[index] for node, index in zip(line.simulator.nodes.values(), (1, 1, 4), strict=True)
    ] == [False, False, True]


def test_old_firmware_ignores_settings_in_motion():
    line = Line(firmware="1.1")
    line(READY + "06 01 01 F4 09 01 06 01 00 C8 07 81 09 81", 1)
    assert (line.positions()[0], line("0B 81 0C 21")) == (500, "01 00 00 00")
