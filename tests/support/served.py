"""Simulators behind real ports, for tests of the whole program."""

import contextlib
import subprocess
import sys
import sysconfig
import threading
from pathlib import Path

from stepdeck.devices.clock import Clock
from stepdeck.devices.registry import kind_of
from stepdeck.devices.settings import changed
from stepdeck.devices.simulation.server import SimulatorServer

_INSTALLED = Path(sysconfig.get_path("scripts"), "stepdeck")
STEPDECK = [str(_INSTALLED)] if _INSTALLED.exists() else [sys.executable, "-m", "stepdeck"]


@contextlib.contextmanager
def sim_process(*words):
    """`stepdeck sim` in another process. It yields the port's name."""
    with subprocess.Popen([*STEPDECK, "sim", *words], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()


@contextlib.contextmanager
def sim_thread(key, tcp_port=None, simulator=None, **values):
    """The port's name, and the simulator, whose shafts the test can then look at."""
    kind = kind_of(key)
    simulator = simulator or kind.simulator(Clock(), changed(kind.simulator_settings(), values))
    server = SimulatorServer(simulator, tcp_port)
    thread = threading.Thread(target=server.serve)
    thread.start()
    try:
        yield server.port_name, simulator
    finally:
        server.shut_down()
        thread.join()
