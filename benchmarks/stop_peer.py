"""An SSC1U simulator that, once its input closes, prints when each stop for node 1 began on the line."""

import json
import sys
import threading

from app.devices.clock import Clock
from app.devices.simulation.server import SimulatorServer
from app.devices.ssc1u.settings import NetworkSimulatorSettings
from app.devices.ssc1u.simulator import NetworkSimulator


class _Listening(NetworkSimulator):
    def __init__(self) -> None:
        super().__init__(Clock(), NetworkSimulatorSettings(nodes="1-4"))
        self.stops_s: list[float] = []

    def receive(self, byte: int) -> None:
        super().receive(byte)
        # As the last byte of an input request, 0A is followed by a command; a stop is followed by filler.
        if len(self.heard) > 3 and bytes(self.heard[place][1] for place in range(-3, 0)) == b"\x0a\x01\x00":
            self.stops_s.append(self.heard[-3][0] - self.byte_s)


simulator = _Listening()
server = SimulatorServer(simulator, None)
threading.Thread(target=server.serve, daemon=True).start()
print(server.port_name, flush=True)
sys.stdin.read()
print(json.dumps(simulator.stops_s))
