"""Finds out which controller is on a port. It only asks."""

from collections.abc import Callable
from typing import NamedTuple

from ..base.errors import ReplyError
from .clock import Clock
from .kind import DeviceKind
from .link.echo import EchoError
from .link.serial_port import serial_wire
from .link.wire import Wire
from .registry import all_kinds


class Found(NamedTuple):
    kind: DeviceKind
    baud: int


def warning() -> str:
    """To be said before any port is probed."""
    hazards = " ".join(kind.scan_hazard for kind in all_kinds() if kind.scan_hazard)
    return f"Switch the motor power off before probing a port that you are not sure of. {hazards}"


def identify(port: str) -> Found | None:
    """Blocks for up to a few seconds. Raises PortError if the port cannot be opened, or only echoes."""
    return identify_with(lambda baud: serial_wire(port, baud, Clock(), None))


def identify_with(make_wire: Callable[[int], Wire]) -> Found | None:
    """Rarer baud rates come last: at the wrong rate a controller hears bytes that nobody chose."""
    kinds = sorted(all_kinds(), key=lambda kind: not kind.is_probed_first)
    probes = [Found(kind, baud) for kind in kinds if kind.probe for baud in kind.probe_bauds]
    for baud in dict.fromkeys(sorted((probe.baud for probe in probes), key=lambda baud: baud != 9600)):
        wire = make_wire(baud)
        wire.echo.only_observe()  # a terminal echoes the other families' probes
        wire.open()
        try:
            for probe in probes:
                if probe.baud == baud and _answers(probe.kind, wire):
                    return probe
            if wire.echo.has_echoed:
                raise EchoError(wire.name)
        finally:
            wire.close()
    return None


def _answers(kind: DeviceKind, wire: Wire) -> bool:
    assert kind.probe
    try:
        wire.drain()
        return kind.probe(wire)
    except (ReplyError, EchoError):
        return False
