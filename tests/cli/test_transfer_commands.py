import io
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from stepdeck.base.folders import RESOURCES
from stepdeck.cli.main import main
from stepdeck.devices.casa.language.parser import parse_command
from stepdeck.devices.casa.settings import UnitSimulatorSettings
from stepdeck.devices.casa.simulator.terminal import UnitSimulator
from stepdeck.devices.clock import Clock
from stepdeck.devices.simulation.server import SimulatorServer
from tests.devices.casa.units import LAYOUTS, TERMINALS, wires

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pty")


@pytest.fixture
def serve():
    servers = []

    def serve(**dialect):
        simulator = UnitSimulator(Clock(), UnitSimulatorSettings(**dialect))
        server = SimulatorServer(simulator, None)
        servers.append((server, thread := threading.Thread(target=server.serve)))
        thread.start()
        return simulator, f"casa:{server.port_name}"

    yield serve
    for server, thread in servers:
        server.shut_down()
        thread.join()


@pytest.fixture
def program(tmp_path):
    path = tmp_path / "job.txt"
    path.write_text("X900 ( top\nt 300\nrepeat 2\nf 50\nend\nc 0\n", encoding="utf-8")
    return str(path)


@needs_pty
def test_an_upload_over_a_pty_in_every_dialect(serve, program):
    units = [serve(**terminal, **layout) for terminal, layout in zip(TERMINALS, LAYOUTS[::-3], strict=True)]

    def upload(unit):
        words = [
            sys.executable,
            "-m",
            "stepdeck",
            "casa",
            "upload",
            program,
            "--device",
            unit[1],
            "--slot",
            "2",
        ]
        return subprocess.run(
            words, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", cwd=RESOURCES.parents[1]
        )

    with ThreadPoolExecutor(len(units)) as pool:
        results = list(pool.map(upload, units))
    for (simulator, _), result in zip(units, results, strict=True):
        assert (result.returncode, result.stdout) == (0, "Slot 2 holds the program (5 commands, verified).\n")
        assert "Saving slot 2" in result.stderr
        assert wires(simulator.unit.slots[2]) == ["x 900", "t 300", "f 50", "f 50", "c 0"]
        assert not simulator.programming
        assert not any(shaft.odometer_steps for shaft in simulator.shafts.values())


@needs_pty
def test_download_prints_only_the_program(serve, capsys):
    simulator, device = serve(numbered=True, upper_case=True)
    simulator.unit.slots[3] = [parse_command("de 40"), parse_command("w 0")]
    assert main(["casa", "download", "--device", device, "--slot", "3"]) == 0
    assert capsys.readouterr().out == "de 40\nw 0\n"


@needs_pty
def test_download_asks_before_it_wipes_a_working_program(serve, capsys, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO())
    simulator, device = serve(coded_listing=True)
    simulator.unit.working = [parse_command("w 7")]
    assert main(["casa", "download", "--device", device, "--slot", "3"]) == 2
    assert "working program would be lost" in capsys.readouterr().err
    assert wires(simulator.unit.working) == ["w 7"]


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (["--device", "casa:nowhere", "--slot", "0"], 2, "Slot 0 runs by itself at power-on"),
        (["--device", "casa:nowhere", "--slot", "5"], 2, "from 0 to 4"),
        (["--device", "ssc1u:nowhere"], 2, "No device is a CASA unit"),
        (["--device", "casa:sim", "--slot", "1", "--set", "coded_listing=on"], 2, "not understood"),
    ],
)
def test_refusals(program, words, code, message, capsys, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("yes\n"))
    assert main(["casa", "upload", program, *words]) == code
    assert message in capsys.readouterr().err.splitlines()[-1]


def test_a_program_with_errors_is_not_sent(tmp_path, capsys):
    (path := tmp_path / "bad.txt").write_text("f 70000\n", encoding="utf-8")
    assert main(["casa", "upload", str(path), "--device", "casa:nowhere", "--yes"]) == 1
    assert "bad.txt:1: error:" in capsys.readouterr().err
