"""The controllers of Bench.toml, which have stayed switched on since 2.0.0 last used them."""

import contextlib
import sys

import serial
from serial.tools import list_ports, list_ports_common

from stepdeck.devices.clock import Clock
from stepdeck.devices.registry import kind_of
from stepdeck.devices.settings import changed
from tests.scenarios.released.releases import folder_of, pinned
from tests.support.served import sim_thread
from tests.support.simulated_clock import SimulatedClock


class _LaterClock(Clock):
    """The real one, going on from where a simulated one has got to."""

    def __init__(self, earlier):
        self._ahead_s = earlier.now_s() - super().now_s()

    def now_s(self):
        return super().now_s() + self._ahead_s


def _as_left(port, board):
    """A simulator that has heard all that 2.0.0 sent to it, at the same times."""
    kind, clock = kind_of(board["kind"]), SimulatedClock()
    simulator = kind.simulator(clock, changed(kind.simulator_settings(), board["simulator"]))
    began_s = clock.now_s()
    for line in (folder_of("2.0.0") / "boards" / f"{port}.txt").read_text(encoding="ascii").splitlines():
        at_s, data = line.split()
        clock.sleep(began_s + float(at_s) - clock.now_s())
        simulator.put(bytes.fromhex(data))
    clock.sleep(60)
    simulator.take(sys.maxsize)
    assert {axis: shaft.position_steps for axis, shaft in simulator.shafts.items()} == board["shafts"]
    simulator.clock = _LaterClock(clock)
    return simulator


@contextlib.contextmanager
def plugged_in(monkeypatch):
    """The simulators by port. Each COM name leads to one of them, and COM8 is a USB adapter."""
    with contextlib.ExitStack() as stack:
        urls, simulators = {}, {}
        for port, board in pinned("2.0.0", "boards.json").items():
            serving = sim_thread(board["kind"], 0, _as_left(port, board))
            urls[port], simulators[port] = stack.enter_context(serving)
        adapter = list_ports_common.ListPortInfo("COM8", skip_link_detection=True)
        adapter.serial_number = "FT12AB34"
        for_url = serial.serial_for_url
        monkeypatch.setattr(list_ports, "comports", lambda: [adapter])
        monkeypatch.setattr(serial, "serial_for_url", lambda name, **options: for_url(urls[name], **options))
        yield simulators
