"""A simulator on a pty that keeps notes: python -m benchmarks.peer KIND LATENCY_TIMER_S SETTINGS_AS_JSON

It prints its port. Each line of input works one of its switches, and at the end of input it prints its notes.
"""

import json
import sys
import threading
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from stepdeck.devices.clock import Clock
from stepdeck.devices.profiles import Profile
from stepdeck.devices.registry import kind_of
from stepdeck.devices.settings import changed
from stepdeck.devices.simulation.line import SerialSimulator
from stepdeck.devices.simulation.server import SimulatorServer
from stepdeck.devices.simulation.shaft import Shaft


class Notes(NamedTuple):
    """Times are by `Clock`, which all processes share."""

    moves_s: list[tuple[float, float]]
    """When each began and ended, at the shaft."""
    heard: list[tuple[float, int]]
    """Each byte from the PC, with the time at which it began on the line."""
    said: list[tuple[float, int]]
    """When each reply was made, and its length."""
    switched_on_s: list[float]

    def times_of_s(self, frame: bytes) -> list[float]:
        data = bytes(byte for _, byte in self.heard)
        return [at_s for place, (at_s, _) in enumerate(self.heard) if data.startswith(frame, place)]


def _noting_starts(shaft: Shaft, notes: Notes) -> Callable[[Profile, int, float], None]:
    start = shaft.start

    def noting(profile: Profile, direction: int, now_s: float) -> None:
        notes.moves_s.append((now_s, now_s + profile.duration_s))
        start(profile, direction, now_s)

    return noting


def main(key: str, latency_timer_s: str, settings: str) -> None:
    kind, notes = kind_of(key), Notes([], [], [], [])
    values = {"travel": "-99999999:99999999", **json.loads(settings)}
    simulator = kind.simulator(Clock(), changed(kind.simulator_settings(), values))
    assert isinstance(simulator, SerialSimulator)
    simulator.latency_timer_s = float(latency_timer_s)
    transmit = simulator.transmit

    def noting_transmit(data: bytes) -> None:
        notes.said.append((simulator.now_s, len(data)))
        transmit(data)

    vars(simulator).update(transmit=noting_transmit)
    for shaft in simulator.shafts.values():
        vars(shaft).update(start=_noting_starts(shaft, notes))
    server = SimulatorServer(simulator, None)
    threading.Thread(target=server.serve, daemon=True).start()
    print(server.port_name, flush=True)
    controls = {(control.group, control.label): control for control in simulator.controls()}
    for group, label, on in map(json.loads, sys.stdin):
        with simulator.lock:
            simulator.operate(partial(controls[group, label].set, on))
            if on:
                notes.switched_on_s.append(simulator.now_s)
    with simulator.lock:
        notes.heard.extend((at_s - simulator.byte_s, byte) for at_s, byte in simulator.heard)
        print(json.dumps(notes))


if __name__ == "__main__":
    main(*sys.argv[1:])
