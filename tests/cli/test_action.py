import io
import json
import signal
import subprocess
import sys

import pytest

from stepdeck.cli.main import main
from stepdeck.devices.registry import kind_of
from tests.cli.test_commands import WORKSPACE, posix_only, wait_until
from tests.support.kinds import KEYS
from tests.support.served import STEPDECK, sim_thread


@pytest.fixture
def action(capsys):
    def call(line, *more):
        code = main(["action", *line.split(), *map(str, more)])
        return code, *capsys.readouterr()

    return call


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("key", KEYS)
def test_the_list_needs_no_controller(action, key, tmp_path):
    code, out, _ = action("--device", f"{key}:{'sim' if kind_of(key).addresses else tmp_path / 'none'}")
    listed = {line.split()[0] for line in out.splitlines()[1:]}
    assert code == 0
    assert listed - {"run_slot"} == {each.key for each in kind_of(key).actions}


@pytest.mark.parametrize(
    ("kind", "line", "said"),
    [
        ("ssc1u", "explode", "There are: find"),
        ("ssc1u", "rearm", "Add --axis"),
        ("ssc1u", "rearm --axis 17", "no axis"),
        ("ssc1u", "rearm --axis 1 --value 2", "takes no value"),
        ("ssc1u", "--value 2", "needs an action"),
        ("ssc1u", "reset --axis 1", "--yes"),
        ("genstepper", "reset --axis x --yes", "whole of"),
        ("genstepper", "relative --axis x", "needs --value"),
        ("genstepper", "relative --axis x --value 1.5", "whole number"),
        ("casa", "run_slot --value 5 --yes", "from 0 to 4"),
        ("casa", "run-slot --value 1", "--yes"),
    ],
)
def test_a_wrong_call_is_refused_before_the_port_is_opened(action, tmp_path, kind, line, said):
    code, out, error = action(line, "--device", f"{kind}:{tmp_path / 'none'}")
    assert (code, out, error.count("\n")) == (2, "", 1)
    assert said in error


def test_a_node_is_reset_only_on_a_yes(action, monkeypatch):
    with sim_thread("ssc1u", nodes="1-2") as (port, simulator):
        monkeypatch.setattr(sys, "stdin", Terminal("no\nyes\n"))
        assert action(f"reset --device ssc1u:{port} --axis 2")[0] == 1
        assert not simulator.heard
        assert action(f"reset --device ssc1u:{port} --axis 2")[0] == 0
        assert b"\x01\x02" in bytes(byte for _, byte in simulator.heard)
        assert action(f"rearm --device ssc1u:{port} --axis 2")[0] == 0
        assert b"\x13\x05" in bytes(byte for _, byte in simulator.heard)
        code, _, error = action(f"rearm --device ssc1u:{port} --axis 3")
        assert (code, "does not answer" in error) == (1, True)
        assert not any(shaft.odometer_steps for shaft in simulator.shafts.values())


@pytest.mark.parametrize("line", ["genstepper:sim", "mstep5:sim --axis b"])
def test_a_board_or_chip_is_reset(action, line):
    code, out, error = action(f"reset --yes --device {line}")
    assert (code, bool(out), error) == (0, True, "")


@pytest.mark.parametrize(("travel", "status"), [("-900:900", 0), ("-900:40", 1)])
def test_an_action_that_moves_waits_for_rest_and_tells_how_it_ended(action, travel, status):
    with sim_thread("genstepper", travel=travel) as (port, simulator):
        code, out, error = action(f"relative --device genstepper:{port} --axis y --value 300")
        shaft = simulator.shafts["y"]
        assert (code, shaft.moving, shaft.position_steps == 300) == (status, False, status == 0)
        assert ("300" in out) if status == 0 else ("limit" in error)


@posix_only
def test_ctrl_c_stops_what_an_action_set_moving():
    with sim_thread("genstepper") as (port, simulator):
        words = f"action relative --device genstepper:{port} --axis x --value 900000".split()
        with subprocess.Popen([*STEPDECK, *words], stderr=subprocess.PIPE, text=True) as process:
            wait_until(lambda: simulator.shafts["x"].position_steps > 30)
            process.send_signal(signal.SIGINT)
            _, error = process.communicate(timeout=30)
        assert (process.returncode, error, simulator.shafts["x"].moving) == (130, "", False)


@posix_only
def test_pulse_control_lasts_as_long_as_its_command():
    with sim_thread("genstepper") as (port, simulator):
        words = f"action start_pulses --device genstepper:{port} --yes".split()
        with subprocess.Popen([*STEPDECK, *words], stderr=subprocess.PIPE, text=True) as process:
            assert "Ctrl-C" in process.stderr.readline()
            assert simulator.pulse_word == 1
            process.terminate()
            process.communicate(timeout=30)
        assert (process.returncode, simulator.pulse_word) == (143, 0)


def test_a_casa_slot_is_loaded_and_run_to_its_end(action, tmp_path):
    program = tmp_path / "short.txt"
    program.write_text("mot 2\nf 150\n")
    with sim_thread("casa") as (port, simulator):
        assert main(["casa", "upload", str(program), "--device", f"casa:{port}", "--slot", "3"]) == 0
        code, _, error = action(f"run_slot --device casa:{port} --value 2 --yes")
        assert (code, "empty" in error, simulator.shafts["2"].odometer_steps) == (1, True, 0)
        assert action(f"run_slot --device casa:{port} --value 3 --yes")[0] == 0
        assert (simulator.shafts["2"].position_steps, simulator.shafts["2"].moving) == (150, False)


def test_in_a_workspace_the_axis_picks_the_device_and_soft_limits_hold(action, tmp_path):
    path = tmp_path / "Machine.toml"
    path.write_text(WORKSPACE.format(port="sim"))
    assert action("rearm --axis feed --workspace", path)[0] == 0
    assert action("counts --workspace", path)[0] == 0
    code, _, error = action("run_on --axis feed --yes --workspace", path)
    assert (code, "soft limits" in error) == (2, True)


@pytest.mark.parametrize(
    "words", [["status"], ["status", "--json"], ["stop"], ["action", "memory", "--value", "5"]]
)
def test_a_controllers_warning_is_printed_once_on_standard_error(words, capsys):
    assert main([*words, "--device", "genstepper:sim", "--set", "version=5.51"]) == 0
    out, error = capsys.readouterr()
    assert (error.count("\n"), "5.51" in error) == (1, True)
    if "--json" in words:
        assert json.loads(out)["axes"][0]["warning"] in error
