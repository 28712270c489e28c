"""The simulator against literal bytes, since it could share the driver's misreadings."""

import pytest

from stepdeck.devices.s100smc.settings import BoardSimulatorSettings
from stepdeck.devices.s100smc.simulator import BoardSimulator
from tests.support.simulated_clock import SimulatedClock

ONLY_0 = b"M1D\x00\x00M2D\x00\x00M0"


def board(**settings):
    return BoardSimulator(SimulatedClock(), BoardSimulatorSettings(**settings))


def say(simulator, data, wait_s=5.0):
    simulator.put(data)
    simulator.clock.sleep(wait_s)
    return simulator.take(999)


def positions(simulator):
    return [shaft.position_steps for shaft in simulator.shafts.values()]


def test_a_bare_start_after_power_on_turns_all_three_100_steps_at_delay_30():
    simulator = board()
    assert say(simulator, b"E", 0.77) == b""
    assert say(simulator, b"", 0.02) == b"S"
    assert positions(simulator) == [100, 100, 100]
    assert say(simulator, b"?") == b"?\x00\x00d\x00\x00d\x00\x00d"


def test_the_manuals_count_and_data_bytes_that_look_like_commands():
    simulator = board()
    assert say(simulator, ONLY_0 + b"ct\x00\x01DESDKk") == b""
    assert say(simulator, b"E", 6) + say(simulator, b"?") == b"S?\x00Kk" + bytes(6)
    assert positions(simulator) == [-19_307, 0, 0]


def test_ramp_steps_are_extra_and_a_run_without_ramp_overwrites_the_start_delay():
    simulator = board()
    for request, position in ((ONLY_0 + b"RE", 160), (b"rE", 260), (b"RE", 360), (b"T\x00\x23E", 470)):
        assert say(simulator, request) == b"S"
        assert positions(simulator) == [position, 0, 0]


def test_an_endless_run_ignores_another_start_and_is_repeated_by_the_next():
    simulator = board()
    assert say(simulator, ONLY_0 + b"CIE", 1) + say(simulator, b"E", 1) + say(simulator, b"S") == b"S"
    assert positions(simulator)[0] == pytest.approx(256, abs=3)
    assert say(simulator, b"E") == b""
    assert simulator.running


@pytest.mark.parametrize(("order", "notice"), [("first", b"L1cS"), ("last", b"SL1c"), ("alone", b"L1c")])
def test_an_armed_limit_stops_all_three(order, notice):
    simulator = board(travel="-40:40", limit_notice=order)
    assert say(simulator, b"L0cL2Cl2CL1cM1cE") == notice
    assert positions(simulator) == [40, -40, 40]


def test_outputs_holding_wrong_bytes_and_a_restart():
    simulator = board()
    say(simulator, b"O0O1o0M2HxE")
    lamps = [(c.group, c.label) for c in simulator.controls() if c.kind == "lamp" and c.get()]
    assert lamps == [("Board", "Output 1"), ("Motor 2", "Windings on")]
    assert simulator.wrong_bytes == 1
    simulator.power_cycle()
    assert not any(control.get() for control in simulator.controls())
    assert say(simulator, b"?") == b"?" + bytes(9)
