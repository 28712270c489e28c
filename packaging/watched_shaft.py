"""Serves a simulated GenStepper on a pty, and answers each line of input with where its X shaft truly is."""

import sys
import threading

from stepdeck.devices.clock import Clock
from stepdeck.devices.registry import kind_of
from stepdeck.devices.settings import changed
from stepdeck.devices.simulation.line import SerialSimulator
from stepdeck.devices.simulation.server import SimulatorServer

kind = kind_of("genstepper")
simulator = kind.simulator(Clock(), changed(kind.simulator_settings(), {"travel": "-9000000:9000000"}))
assert isinstance(simulator, SerialSimulator)
server = SimulatorServer(simulator, None)
threading.Thread(target=server.serve, daemon=True).start()
print(server.port_name, flush=True)
for _line in sys.stdin:
    with simulator.lock:
        simulator.sync()
        shaft = simulator.shafts["x"]
        print(shaft.position_steps, int(shaft.moving), flush=True)
