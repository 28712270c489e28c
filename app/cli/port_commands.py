"""The commands ports, scan and sim."""

import argparse
import signal
from concurrent.futures import ThreadPoolExecutor

from ..base.errors import InputError, PortError
from ..base.system.signals import stop_signals
from ..devices.clock import Clock
from ..devices.ports import list_ports
from ..devices.registry import kind_of
from ..devices.scan import identify, warning
from ..devices.settings import changed
from ..devices.simulation.line import SerialSimulator
from ..devices.simulation.server import SimulatorServer
from ..devices.state import Refusal
from .printing import complain, say, say_json
from .running import parse_assignments


def ports(_arguments: argparse.Namespace) -> int:
    found = list_ports()
    for port in found:
        say(f"{port.name}\t{port.description}\t{port.usb_serial}".rstrip())
    if not found:
        complain("No serial port was found.")
    return 0


def scan(arguments: argparse.Namespace) -> int:
    names = list(dict.fromkeys(arguments.ports))
    complain(warning())
    with ThreadPoolExecutor(len(names)) as pool:
        results = list(pool.map(_scan_one, names))
    if arguments.json:
        say_json(results)
    for result in results:
        if "error" in result:
            complain(result["error"])
        elif not arguments.json:
            say(f"{result['port']}\t{result['kind'] or 'nothing recognised'}")
    return int(any("error" in result for result in results))


def _scan_one(port: str) -> dict[str, object]:
    try:
        found = identify(port)
    except PortError as error:
        if error.code is not Refusal.ECHO:
            return {"port": port, "kind": None, "error": str(error)}
        complain(error)
        found = None
    return (
        {"port": port, "kind": found.kind.key, "baud": found.baud} if found else {"port": port, "kind": None}
    )


def sim(arguments: argparse.Namespace) -> int:
    kind = kind_of(arguments.kind)
    values = parse_assignments(arguments.set) | ({"nodes": arguments.nodes} if arguments.nodes else {})
    settings = changed(kind.simulator_settings(), values)
    simulator = kind.simulator(Clock(), settings)
    if not isinstance(simulator, SerialSimulator):
        raise InputError(f"{kind.title} has no serial port to serve.", f"Use --device {kind.key}:sim.")
    server = SimulatorServer(simulator, arguments.tcp)
    caught: list[int] = []

    def on_signal(number: int, _frame: object) -> None:
        caught.append(number)
        server.shut_down()

    for number in stop_signals():
        signal.signal(number, on_signal)
    say(server.port_name)
    say(f"Simulated {kind.title}; end switches at {settings.travel} (--set travel=MIN:MAX). Ctrl-C ends it.")
    server.serve()
    return 130 if caught == [signal.SIGINT] else 0
