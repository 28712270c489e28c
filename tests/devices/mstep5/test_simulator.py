"""The simulator against the manual's own port numbers and bits, without the driver."""

import pytest

from stepdeck.devices.mstep5.settings import CardSimulatorSettings
from stepdeck.devices.mstep5.simulator.card import CardSimulator
from tests.support.simulated_clock import SimulatedClock

A, B = 0b100, 0b010


class Bench:
    def __init__(self, **settings):
        self.clock = SimulatedClock()
        self.card = CardSimulator(self.clock, CardSimulatorSettings(**settings))

    def status(self, chip=A):
        self.card.write(0x300, chip | 1)
        return self.card.read(0x301)

    def send(self, text, chip=A):
        for index, byte in enumerate(bytes.fromhex(text)):
            self.card.write(0x300, chip | (index == 0))
            self.card.write(0x301, byte)
            assert self.status(chip) & 0x02
            self.clock.sleep(0.0001)
            assert not self.status(chip) & 0x02

    def ask(self, text, chip=A):
        self.send(text, chip)
        reply = b""
        while self.status(chip) & 0x01:
            self.card.write(0x300, chip)
            reply += bytes([self.card.read(0x301)])
            self.clock.sleep(0.0001)
        return reply.hex(" ").upper()

    def position_after(self, seconds, axis="a"):
        self.clock.sleep(seconds)
        self.card.sync()
        return self.card.shafts[axis].position_steps


def initialised(setup="02 FF 50 64 00", chip=A, **settings):
    bench = Bench(**settings)
    bench.send(setup, chip)
    return bench


def test_a_move_starts_late_is_busy_and_makes_one_step_more_than_it_is_given():
    bench = initialised()
    bench.send("53 E7 03 00")
    assert bench.status() == 0
    bench.clock.sleep(0.001)
    assert (bench.status(), bench.status(B)) == (0x04, 0)
    assert bench.ask("81") == ""
    assert list(bench.card.chips["a"].misuses) == ["written while busy"]
    assert bench.position_after(10) == 1000
    assert [bench.ask(register) for register in ("80", "80", "81", "83")] == ["83", "03", "FF", "00 00 00"]


def test_a_stop_leaves_the_remainder():
    bench = initialised(chip=B)
    bench.send("5C 7D E7 03 00", B)
    assert bench.position_after(1.005, "b") == -100
    bench.send("51", B)
    assert (bench.status(B), bench.ask("80", B), bench.ask("83", B)) == (0, "C4", "84 03 00")
    assert int(bench.ask("82", B), 16) & 0x06 == 0x02


@pytest.mark.parametrize(
    ("command", "position", "finish", "inputs"),
    [
        ("55 14", 900, "95", "F5"),
        ("5D 14", -900, "95", "FA"),
        ("56", 700, "8E", "FD"),
        ("5F 14", -291, "87", "7F"),
        ("57 14", 600, "8F", "FD"),
    ],
)
def test_runs_to_switches(command, position, finish, inputs):
    bench = initialised(travel="-900:900", inner_margin=300, base_point=-300)
    bench.send(command)
    assert bench.position_after(20) == position
    assert (bench.ask("80"), bench.ask("81")) == (finish, inputs)


def test_the_divider_and_the_external_clock_change_a_running_move():
    bench = initialised("12 FF 50 64 00", external_hz=2000)
    bench.card.write(0x306, 9)
    bench.send("54 64 FF FF 00")
    assert bench.position_after(1.005) == 100
    bench.card.write(0x306, 4)
    assert bench.position_after(1.001) == 300
    bench.card.write(0x300, 0x46)
    assert bench.position_after(1) == 320


def test_the_step_mode_is_fixed_until_a_reset_and_the_encoder_is_twos_complement():
    bench = initialised(chip=B)

    def step_back_and_count():
        bench.card.write(0x305, 0)
        bench.send("5C 14 01 00 00", B)
        bench.clock.sleep(1)
        bench.card.write(0x300, 0x0E)
        return bytes(bench.card.read(port) for port in (0x303, 0x304, 0x305))

    bench.send("06 FF 50 64 00", B)
    assert step_back_and_count() == b"\xf6\xff\xff"
    bench.card.write(0x304, 0)
    bench.clock.sleep(0.051)
    bench.send("06 FF 50 64 00", B)
    assert step_back_and_count() == b"\xfb\xff\xff"


def test_a_motor_that_chops_at_rest_starts_a_tenth_of_a_second_late():
    bench = initialised("22 FF 50 64 00")
    bench.send("54 14 E7 03 00")
    assert bench.position_after(0.099) == 0
    assert bench.position_after(0.802) == 500


def test_nothing_moves_before_initialisation_or_without_motor_power():
    bench = Bench()
    bench.send("52")
    bench.send("22 FF 50 64 00")
    bench.card.chips["a"].has_power = False
    bench.send("52")
    assert bench.position_after(1) == 0
    assert (bench.ask("80"), bench.ask("81"), bench.ask("82")) == ("A2", "BF", "3C")
