"""The PC's serial ports, and USB adapters known by serial number rather than by COM number."""

import re
from typing import TYPE_CHECKING, NamedTuple

from ..base.errors import PortError
from ..base.messages import Code

if TYPE_CHECKING:
    from serial.tools.list_ports_common import ListPortInfo

SIMULATOR = "sim"
_ADAPTER = re.compile(r"(?P<port>.*)@usb:(?P<serial>.+)")
# For an adapter without one, Windows names the socket, as in 5&2F3A1B&0&2. Of FTDI's, pyserial keeps the 5.
_MADE_UP_SERIAL = re.compile(r"[0-9A-Fa-f]|.*&.*")
_FTDI_VENDOR = 0x0403


class PortInfo(NamedTuple):
    name: str
    description: str
    usb_serial: str


class AdapterTrouble(Code):
    UNPLUGGED = (
        "The USB adapter {serial}, last on {port}, is not plugged in.",
        "Plug it in, or use Change port.",
    )


class AmbiguousPortError(PortError):
    def __init__(self, serial: str, candidates: list[str]) -> None:
        super().__init__(
            f"The adapters on {' and '.join(candidates)} share the serial number {serial}.",
            "Choose the right one with Change port.",
        )
        self.candidates = candidates


def list_ports() -> list[PortInfo]:
    return [
        PortInfo(port.device, "" if port.description == "n/a" else port.description, _serial_of(port))
        for port in _find_ports()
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
    serial, last_port = match["serial"], match["port"]
    try:
        candidates = _ports_of_adapter(serial, last_port)
    except PortError as error:
        raise PortError(
            f"The USB adapter {serial}, last on {last_port}, cannot be looked for.",
            f"{error.cause} Type the port's name in Change port.",
        ) from error
    if not candidates:
        raise PortError(AdapterTrouble.UNPLUGGED(serial=serial, port=last_port))
    if len(candidates) > 1:
        raise AmbiguousPortError(serial, candidates)
    return candidates[0]


def _find_ports() -> list["ListPortInfo"]:
    try:
        from serial.tools.list_ports import comports

        return sorted(comports())
    except Exception as error:  # a broken driver can raise anything, even on import
        raise PortError(f"The ports cannot be listed ({error}).", "Type the port's name.") from error


def _serial_of(port: "ListPortInfo") -> str:
    serial = port.serial_number or ""
    return "" if _MADE_UP_SERIAL.fullmatch(serial) else serial


def _ports_of_adapter(serial: str, last_port: str) -> list[str]:
    found = _find_ports()
    if _MADE_UP_SERIAL.fullmatch(serial):  # a workspace may hold one, and then only its port tells it apart
        return [port.device for port in found if port.device == last_port and not _serial_of(port)]
    wanted = serial.upper()  # as Windows reports them all
    same = [port.device for port in found if _serial_of(port).upper() == wanted]
    return same or [
        port.device
        for port in found
        if port.vid == _FTDI_VENDOR and _differ_by_channel(_serial_of(port).upper(), wanted)
    ]


def _differ_by_channel(one: str, other: str) -> bool:
    """FTDI's Windows driver adds a letter for the chip's channel, even if it has but one. Linux does not."""
    shorter, longer = sorted((one, other), key=len)
    return longer in (shorter + channel for channel in "ABCD")
