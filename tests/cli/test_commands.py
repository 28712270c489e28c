import json
import signal
import subprocess
import sys
import threading

import pytest

from stepdeck.cli.main import main
from tests.support.served import STEPDECK, sim_process, sim_thread

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send one process a signal")
WORKSPACE = """format = 1
[[devices]]
name = "Line"
kind = "ssc1u"
port = '{port}'
[devices.axes.2]
name = "Feed"
unit = "mm"
soft_limits = true
soft_min = -1
soft_max = 3
homing = "minus"
home_offset = 1
home_slow = 6
io_names = {{ O3 = "Coolant" }}
[[devices]]
name = "Saw"
kind = "s100smc"
port = "sim"
"""


@pytest.fixture
def stepdeck(capsys):
    def call(line, *more):
        code = main([*line.split(), *map(str, more)])
        out, error = capsys.readouterr()
        return code, out, error

    return call


def installed(line):
    return subprocess.run([*STEPDECK, *line.split()], capture_output=True, text=True, timeout=60)


def wait_until(condition):
    tick = threading.Event()
    for _ in range(3000):
        if condition():
            return
        tick.wait(0.01)
    pytest.fail("the condition never held")


@pytest.mark.parametrize(
    ("kind", "axis"), [("ssc1u", "3"), ("genstepper", "Y"), ("s100smc", "0"), ("casa", "2")]
)
def test_the_installed_command_against_a_simulator_in_another_process(kind, axis):
    with sim_process(kind) as port:
        assert json.loads(installed(f"scan {port} --json").stdout)[0]["kind"] == kind
        moved = installed(f"move --device {kind}:{port} --axis {axis} --by -60 --json")
        assert moved.returncode == 0
        assert "switched on or restarted" in moved.stderr if kind == "genstepper" else moved.stderr == ""
        assert (
            json.loads(moved.stdout).items() >= {"outcome": "arrived", "moved": -60, "position": -60}.items()
        )


def test_a_position_that_the_controller_keeps_is_there_for_the_next_command(stepdeck):
    with sim_process("genstepper", "--tcp", "0") as port:
        assert stepdeck(f"move --device genstepper:{port} --axis x --to 70")[:2] == (
            0,
            "GenStepper X: Arrived at 70 steps.\n",
        )
        axes = json.loads(stepdeck(f"status --device genstepper:{port} --json")[1])["axes"]
        assert [(axis["axis"], axis["position"], axis["quality"]) for axis in axes] == [
            ("x", 70, "measured"),
            ("y", 0, "measured"),
        ]


@pytest.mark.parametrize(("kind", "axis"), [("ssc1u", "1"), ("s100smc", "1"), ("mstep5", "b")])
def test_a_limit_is_exit_1_with_the_exact_count(stepdeck, kind, axis):
    code, out, error = stepdeck(f"move --device {kind}:sim --axis {axis} --by 500 --set travel=-9:40 --json")
    assert (code, json.loads(out)["outcome"], json.loads(out)["moved"]) == (1, "limit", 40)
    assert "limit" in error


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("status", "--device KIND:PORT"),
        ("status --device ssc1u", "KIND:PORT"),
        ("status --device ssc2:sim", "kinds are ssc1u"),
        ("status --device ssc1u:sim --set nonsense=1", "no setting 'nonsense'"),
        ("status --device ssc1u:sim --set ramp_rate=0", "from 1 to 255"),
        ("status --device ssc1u:sim --set travel=5:1", "MIN:MAX"),
        ("move --device ssc1u:sim --axis 17 --by 1", "axes are: 1, 2"),
        ("move --device ssc1u:sim --axis 1", "--by --to"),
        ("move --device ssc1u:sim --axis 1 --by 1.5", "whole steps"),
        ("move --device ssc1u:sim --axis 1 --by ten", "not a number"),
        ("move --device ssc1u:sim --axis 1 --by 1 --speed 2600", "to 2550 steps/s"),
        ("move --device ssc1u:sim --axis 1 --by 1 --speed 0", "to 2550 steps/s"),
        ("move --device ssc1u:sim --axis 1 --by 9999999999", "range is"),
        ("output --device ssc1u:sim 65 on", "from 1 to 64"),
        ("output --device genstepper:sim 1 on", "no outputs"),
        ("sim mstep5", "no serial port"),
        ("sim ssc1u --nodes 0-20", "from 1 to 16"),
        ("casa check nowhere.txt", "no file nowhere.txt"),
        ("status --workspace nowhere.toml", "no file nowhere.toml"),
        ("stauts", "commands are status"),
    ],
)
def test_a_wrong_call_is_exit_2_and_one_line(stepdeck, line, said):
    code, out, error = stepdeck(line)
    assert (code, out, error.count("\n")) == (2, "", 1)
    assert said in error


def test_a_missing_or_silent_port_is_exit_1_and_named(stepdeck, tmp_path):
    with sim_thread("ssc1u") as (silent, simulator):
        simulator.mute = True
        for port in (tmp_path / "gone", silent):
            code, _, error = stepdeck("status --device", f"ssc1u:{port}")
            assert (code, error.count("\n")) == (1, 1)
            assert str(port) in error


def test_a_node_that_is_not_there_is_exit_1(stepdeck):
    code, _, error = stepdeck("move --device ssc1u:sim --axis 9 --by 1")
    assert code == 1
    assert "9 does not answer" in error


def test_a_workspace_gives_names_units_limits_and_homing(stepdeck, tmp_path):
    with sim_thread("ssc1u", travel="-100:1000") as (port, simulator):
        path = tmp_path / "w.toml"
        path.write_text(WORKSPACE.format(port=port), encoding="utf-8")
        assert stepdeck("move --axis feed --to 3,5 --workspace", path)[0] == 2
        assert simulator.shafts["2"].odometer_steps == 0
        assert stepdeck("move --axis feed --home --to 2,5 --workspace", path)[:2] == (
            0,
            "Feed: Arrived at 2.500 mm.\n",
        )
        assert simulator.shafts["2"].position_steps == -100 + 80 + 200
        assert stepdeck("output coolant on --workspace", path)[0] == 0
        assert simulator.nodes[2].outputs[3]
        assert stepdeck("output 1 on --workspace", path)[0] == 2
        assert stepdeck("output 1 on --device line --workspace", path)[0] == 0
        assert simulator.nodes[1].outputs[1]
        code, out, _ = stepdeck("status --workspace", path)
        assert code == 0
        assert all(name in out for name in ("Feed", "Saw 2"))


def start_long_move(kind, axis, port, simulator):
    words = f"move --device {kind}:{port} --axis {axis} --by 60000 --json".split()
    process = subprocess.Popen([*STEPDECK, *words], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    wait_until(lambda: simulator.shafts[axis].position_steps > 30)
    return process


@posix_only
@pytest.mark.parametrize(
    ("kind", "axis", "name", "code"),
    [("ssc1u", "1", "SIGINT", 130), ("genstepper", "x", "SIGTERM", 143), ("s100smc", "2", "SIGINT", 130)],
)
def test_a_signal_stops_the_motor_first(kind, axis, name, code):
    with sim_thread(kind) as (port, simulator), start_long_move(kind, axis, port, simulator) as process:
        process.send_signal(getattr(signal, name))
        out, error = process.communicate(timeout=30)
        shaft = simulator.shafts[axis]
        assert (process.returncode, error, shaft.moving) == (code, "", False)
        assert json.loads(out).items() >= {"outcome": "stopped", "moved": shaft.position_steps}.items(), out


@pytest.mark.parametrize(("kind", "axis"), [("ssc1u", "4"), ("genstepper", "y"), ("s100smc", "1")])
def test_status_leaves_a_killed_programs_move_alone_and_stop_ends_it(stepdeck, kind, axis):
    with sim_thread(kind) as (port, simulator):
        with start_long_move(kind, axis, port, simulator) as process:
            process.kill()
        stepdeck(f"status --device {kind}:{port}")
        assert simulator.shafts[axis].moving
        code, _, error = stepdeck(f"stop --device {kind}:{port}")
        assert (code, error, simulator.shafts[axis].moving) == (0, "", False)


def test_stop_never_claims_to_have_stopped_a_casa_unit(stepdeck):
    code, out, error = stepdeck("stop --device casa:sim")
    assert (code, out) == (1, "")
    assert "STOP button" in error


def test_device_commands_load_neither_qt_nor_numpy():
    script = (
        "import sys; from stepdeck.cli.main import main;"
        "from stepdeck.devices.registry import all_kinds; all_kinds();"
        "main(['status', '--device', 'mstep5:sim']);"
        "print('loaded:', {'PySide6', 'numpy'} & set(sys.modules))"
    )
    assert (
        "loaded: set()"
        in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    )


def test_selftest_passes_and_takes_a_picture(tmp_path, user_home):
    result = subprocess.run(
        [*STEPDECK, "selftest", "--screenshot", tmp_path / "s.png"], capture_output=True, text=True
    )
    assert (result.returncode, result.stdout.count(" moved ")) == (0, 5), result.stderr
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")
    assert not list(user_home.iterdir())
