"""The PC's serial ports, and USB adapters known by serial number rather than by COM number."""

import re
from typing import NamedTuple

from app.base.errors import PortError

SIMULATOR = "sim"
_ADAPTER = re.compile(r"(?P<port>.*)@usb:(?P<serial>.+)")


class PortInfo(NamedTuple):
    name: str
    description: str
    usb_serial: str


class AmbiguousPortError(PortError):
    def __init__(self, serial: str, candidates: list[str]) -> None:
        super().__init__(
            f"The adapters on {' and '.join(candidates)} share the serial number {serial}.",
            "Choose the right one with Change port.",
        )
        self.candidates = candidates


def list_ports() -> list[PortInfo]:
    try:
        from serial.tools.list_ports import comports

        found = sorted(comports())
    except Exception as error:  # a broken driver can raise anything, even on import
        raise PortError(f"The ports cannot be listed ({error}).", "Type the port's name.") from error
    return [
        PortInfo(port.device, "" if port.description == "n/a" else port.description, port.serial_number or "")
        for port in found
    ]


def with_adapter(port: str, usb_serial: str) -> str:
    """A name for the port that follows its adapter."""
    return f"{port}@usb:{usb_serial}" if usb_serial else port


def without_adapter(port: str) -> str:
    match = _ADAPTER.fullmatch(port)
    return match["port"] if match else port


def resolve_port(port: str) -> str:
    """Never falls back on the old COM number, where another machine may be plugged in by now."""
    match = _ADAPTER.fullmatch(port)
    if not match:
        return port
    try:
        candidates = [info.name for info in list_ports() if info.usb_serial == match["serial"]]
    except PortError as error:
        raise PortError(
            f"The USB adapter {match['serial']}, last on {match['port']}, cannot be looked for.",
            f"{error.cause} Type the port's name in Change port.",
        ) from error
    if not candidates:
        raise PortError(
            f"The USB adapter {match['serial']}, last on {match['port']}, is not plugged in.",
            "Plug it in, or use Change port.",
        )
    if len(candidates) > 1:
        raise AmbiguousPortError(match["serial"], candidates)
    return candidates[0]
