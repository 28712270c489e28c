"""The scan identifies every controller, and its probes are harmless to all the others."""

import copy
import itertools

import pytest

from stepdeck.base.errors import PortError
from stepdeck.cli.main import main
from stepdeck.devices.link.serial_port import serial_wire
from stepdeck.devices.registry import all_kinds, kind_of
from stepdeck.devices.scan import identify_with
from stepdeck.devices.settings import changed
from stepdeck.devices.simulation.line import as_heard
from stepdeck.devices.state import Refusal
from tests.support.codes import raises
from tests.support.faulty_line import with_faults
from tests.support.rig import Rig
from tests.support.served import sim_thread
from tests.support.simulated_clock import SimulatedClock

DIALECTS = [
    *(
        ("ssc1u", {"nodes": nodes, "firmware": firmware})
        for nodes in ("1-16", "1", "13")
        for firmware in ("1.8", "1.1")
    ),
    *(
        ("genstepper", {"baud": baud, "double_current": double})
        for baud in (9600, 4800, 2400)
        for double in (False, True)
    ),
    *(("s100smc", {"idle_stop_reply": reply}) for reply in (True, False)),
    *(
        (
            "casa",
            {
                "echo": echo,
                "prompt": prompt,
                "line_end": end,
                "upper_case": odd,
                "lenient": odd,
                "example": True,
            },
        )
        for echo, prompt, end, odd in itertools.product(
            (True, False), (True, False), ("crlf", "cr", "lf"), (False, True)
        )
    ),
]
OTHER_BAUDS = [("s100smc", {"baud": baud}) for baud in (1200, 2400, 4800, 19200, 38400, 57600, 115200)]


def settings_of(key, simulator):
    """All that the controller remembers, as plain values."""
    simulator.sync()
    if key == "ssc1u":
        held = [
            {name: value for name, value in vars(node).items() if isinstance(value, int | str | list | dict)}
            for node in simulator.nodes.values()
        ]
    elif key == "genstepper":
        held = [
            [simulator.step_size, simulator.half_power, simulator.auto_full_step, simulator.limit_word],
            [simulator.pulse_word, simulator.verbose, simulator.latches],
            *(
                [m.run_rate, m.slope, m.stop_rate, m.step_mode, m.idle_windings, m.mark, m.position]
                for m in simulator.motors.values()
            ),
        ]
    elif key == "s100smc":
        held = [simulator.motors, simulator.outputs]
    else:
        unit = simulator.unit
        held = [unit.settings, unit.working, unit.slots, unit.mode, simulator.programming]
    return copy.deepcopy(held), [shaft.odometer_steps for shaft in simulator.shafts.values()]


def switched_on(key, values):
    kind, clock = kind_of(key), SimulatedClock()
    simulator = with_faults(kind.simulator)(clock, changed(kind.simulator_settings(), values))
    simulator.plug_in(9600).close()  # the first plug alone clears a GenStepper's note of its power-on
    return simulator, lambda baud: serial_wire("sim", baud, clock, simulator)


@pytest.mark.parametrize(("key", "values"), DIALECTS, ids=str)
def test_a_scan_identifies_the_controller_and_changes_nothing(key, values):
    simulator, make_wire = switched_on(key, values)
    before = settings_of(key, simulator)
    for _ in range(2):  # the second meets whatever the first left half said
        found = identify_with(make_wire)
        assert (found.kind.key, found.baud) == (key, values.get("baud", 9600))
    simulator.clock.sleep(3)
    assert settings_of(key, simulator) == before


@pytest.mark.parametrize(("key", "values"), DIALECTS + OTHER_BAUDS, ids=str)
def test_a_controller_that_cannot_answer_hears_every_probe_unharmed(key, values):
    simulator, make_wire = switched_on(key, values)
    simulator.mute, before, bauds = True, settings_of(key, simulator), []
    assert identify_with(lambda baud: bauds.append(baud) or make_wire(baud)) is None
    assert set(bauds) == {baud for kind in all_kinds() if kind.probe for baud in kind.probe_bauds}
    simulator.clock.sleep(3)
    if key == "s100smc":  # as docs/safety.md says: single letters set these, and each move sends them afresh
        simulator.sync()
        vars(simulator.motors["0"]).update(direction=1, hold=False, full_step=True)
    assert settings_of(key, simulator) == before


@pytest.mark.parametrize(("key", "values"), OTHER_BAUDS, ids=str)
def test_a_board_at_a_rate_that_is_not_scanned_is_not_taken_for_another(key, values):
    assert identify_with(switched_on(key, values)[1]) is None


@pytest.mark.parametrize("key", ["ssc1u", "genstepper", "s100smc"])
def test_a_scan_leaves_a_running_motor_alone(key):
    rig = Rig(key)
    axis = next(iter(rig.snapshot.axes))
    rig.begin(axis, 5000)
    rig.run_for(0.2)
    assert identify_with(lambda baud: serial_wire("sim", baud, rig.clock, rig.simulator)).kind.key == key
    rig.clock.sleep(60)
    assert rig.shaft(axis).position_steps == 5000


def test_noise_is_no_controller():
    simulator, make_wire = switched_on("s100smc", {})
    simulator.noisy = True
    assert identify_with(make_wire) is None


def test_a_port_that_only_echoes_is_named():
    simulator, make_wire = switched_on("s100smc", {})
    simulator.echoing = simulator.deaf = True
    with raises(Refusal.ECHO, PortError):
        identify_with(make_wire)


def test_the_scan_command_warns_first_on_standard_error(capsys):
    with sim_thread("genstepper") as (port, _):
        assert main(["scan", port]) == 0
    printed = capsys.readouterr()
    assert printed.out == f"{port}\tgenstepper\n"
    assert "motor power off" in printed.err
    assert "earlier firmware" in printed.err


def test_a_receiver_at_the_wrong_rate_hears_what_its_samples_give():
    assert as_heard(b"\xff", 2400, 9600) == b"\xf8"  # the start bit covers its own and three data bits
    assert as_heard(b"\xff", 9600, 2400) == b""  # too short for a start bit
    assert as_heard(b"\x00", 9600, 2400) == b"\xfe"
