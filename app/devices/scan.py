"""Finds out which controller is on a port, without moving or changing anything."""

from collections.abc import Callable
from typing import NamedTuple

from app.base.errors import ReplyError
from app.devices.clock import Clock
from app.devices.kind import DeviceKind
from app.devices.link.serial_port import serial_wire
from app.devices.link.wire import Wire
from app.devices.registry import all_kinds


class Found(NamedTuple):
    kind: DeviceKind
    baud: int


def identify(port: str) -> Found | None:
    """Blocks for up to a few seconds. Raises PortError if the port cannot be opened."""
    return identify_with(lambda baud: serial_wire(port, baud, Clock(), None))


def identify_with(make_wire: Callable[[int], Wire]) -> Found | None:
    """Rarer baud rates come last: at the wrong rate a controller hears bytes that nobody chose."""
    probes = [Found(kind, baud) for kind in all_kinds() if kind.probe for baud in kind.probe_bauds]
    for baud in dict.fromkeys(sorted((probe.baud for probe in probes), key=lambda baud: baud != 9600)):
        wire = make_wire(baud)
        wire.open()
        try:
            for probe in probes:
                if probe.baud == baud and _answers(probe.kind, wire):
                    return probe
        finally:
            wire.close()
    return None


def _answers(kind: DeviceKind, wire: Wire) -> bool:
    assert kind.probe
    try:
        wire.drain()
        return kind.probe(wire)
    except ReplyError:
        return False
