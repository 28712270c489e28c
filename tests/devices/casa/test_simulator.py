import pytest

from stepdeck.devices.casa.settings import UnitSimulatorSettings
from stepdeck.devices.casa.simulator.terminal import UnitSimulator
from tests.support.simulated_clock import SimulatedClock


class Desk:
    """The simulator with a plain terminal, and no driver."""

    def __init__(self, **settings):
        self.clock = SimulatedClock()
        self.simulator = UnitSimulator(
            self.clock, UnitSimulatorSettings(**{"echo": False, "prompt": False} | settings)
        )
        self.controls = {control.label: control for control in self.simulator.controls()}

    def type(self, text="", wait_s=0.3):
        self.simulator.put(text.replace(";", "\r").encode())
        self.clock.sleep(wait_s)
        return self.simulator.take(10_000)

    def work(self, label, on=True, wait_s=0.6):
        self.simulator.operate(lambda: self.controls[label].set(on))
        return self.type(wait_s=wait_s)

    @property
    def lamps(self):
        return [name for name in ("READY", "START", "PAUSE", "STOP") if self.controls[f"{name} lamp"].get()]

    @property
    def positions(self):
        return [shaft.position_steps for shaft in self.simulator.shafts.values()]


@pytest.mark.parametrize(
    ("typed", "reply"),
    [
        ("c;", b"motor current is off\r\n"),
        ("C1;c;", b"motor current is on\r\n"),
        ("f 1;c;", b"motor current is on\r\n"),
        ("F;", b"invalid argument\r\n"),
        ("f 65001;", b"invalid argument\r\n"),
        ("x 3000;t 500;x 499;", b"invalid argument\r\n"),
        ("x 3000;t 3001;", b"invalid argument\r\n"),
        ("p;x3000;DE 5;q;p;w0;q;l;", b"x 3000\r\nde 5\r\nw 0\r\n"),
        ("p;f 1;q;clr;l;", b""),
    ],
)
def test_replies(typed, reply):
    assert Desk().type(typed) == reply


def test_dialects():
    desk = Desk(echo=True, prompt=True, numbered=True, upper_case=True, line_end="cr")
    assert desk.type("p;f 5;q;l;") == b"p\r> f 5\r> q\r> l\r   1: F 5\r> "


def test_power_on_runs_slot_0_and_loads_slot_1():
    desk = Desk()
    desk.type("p;mot 2;b 50;q;save 0;", 1)
    desk.type("clr;p;mot 1;f 30;q;save;", 1)
    desk.type("clr;")
    assert desk.positions == [0, 0]
    desk.work("Power cycle", wait_s=0.1)
    assert desk.lamps == ["STOP"]
    desk.type(wait_s=2)
    assert (desk.positions, desk.lamps) == ([0, -50], ["READY"])
    desk.work("START", wait_s=1)
    assert desk.positions == [30, -50]


def test_pause_loses_no_step_and_stop_needs_reset():
    desk = Desk()
    desk.type("p;f 2000;q;r;", 1)
    desk.work("PAUSE", wait_s=1)
    assert desk.lamps == ["PAUSE"]
    assert 0 < desk.positions[0] < 2000
    desk.work("START", wait_s=3)
    assert desk.positions[0] == 2000
    desk.type("r;", 1)
    desk.work("STOP")
    assert (desk.lamps, desk.type("c;", 1)) == (["STOP"], b"motor current is on\r\n")
    stopped_at = desk.positions
    assert (desk.type("c;f 5;r;"), desk.positions) == (b"motor current is off\r\n", stopped_at)
    desk.work("RESET")
    assert desk.lamps == ["READY"]
    assert desk.type("d;").endswith(b"position 0\r\n")


def test_a_slot_loads_only_when_the_unit_is_ready_to_run():
    desk = Desk()
    desk.type("p;f 5;q;save 2;", 1)
    desk.work("STOP")
    assert desk.type("clr;LOAD 2;l;") == b""
    desk.work("RESET")
    assert desk.type("LOAD 2;l;") == b"f 5\r\n"


def test_waits_switches_and_loops():
    desk = Desk(travel="-100:100000")
    desk.type("p;w 0;f 1;s 0;o 1;i 1 1 t;b 5000;s 1;o 0;g;q;r;", 1)
    assert desk.positions[0] == 0
    desk.work("START")
    assert (desk.positions[0], desk.controls["Output"].get()) == (1, False)
    desk.work("Remote switch", wait_s=2)
    assert (desk.positions[0], desk.controls["Output"].get()) == (-100, True)
    desk.work("Remote switch", False)
    desk.work("START")
    assert (desk.positions[0], desk.lamps) == (-99, ["START"])


def test_over_temperature_pauses_until_it_has_cooled():
    desk = Desk()
    desk.type("f 2000;", 1)
    desk.work("Over-temperature", wait_s=1)
    desk.work("PAUSE", wait_s=3)
    assert "PAUSE" in desk.lamps
    assert (desk.controls["Motor current"].get(), desk.positions[0] < 2000) == (False, True)
    desk.work("Over-temperature", False)
    desk.work("PAUSE", wait_s=3)
    assert (desk.positions[0], desk.lamps) == (2000, ["READY"])
