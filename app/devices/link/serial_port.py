"""Real serial ports through pyserial: COM names, device paths, socket:// and rfc2217://."""

import contextlib
import errno
import socket
import sys
from collections.abc import Iterator

import serial

from app.base.errors import PortError
from app.devices.clock import Clock
from app.devices.link import port_claims
from app.devices.link.channel import SLICE_S
from app.devices.link.wire import Wire
from app.devices.ports import resolve_port
from app.devices.simulation.line import SerialSimulator

_WRITE_TIMEOUT_S = 0.5
_MOST_BYTES = 4096
_URL_SCHEMES = ("socket", "rfc2217")


def serial_wire(port: str, baud: int, clock: Clock, simulator: SerialSimulator | None) -> Wire:
    if simulator:
        return Wire("the simulator", clock, baud, lambda: simulator.plug_in(baud))
    return Wire(port, clock, baud, lambda: SerialPort(resolve_port(port), baud))


class SerialPort:
    def __init__(self, name: str, baud: int) -> None:
        self._name = name
        scheme = name.partition("://")[0].lower() if "://" in name else ""
        if scheme and scheme not in _URL_SCHEMES:
            raise PortError(
                f"{name} is not a port.", "Use a port's name, socket://HOST:PORT or rfc2217://HOST:PORT."
            )
        try:
            self._serial = serial.serial_for_url(
                name,
                baudrate=baud,
                timeout=SLICE_S,
                write_timeout=None if scheme == "rfc2217" else _WRITE_TIMEOUT_S,  # which refuses one
                exclusive=True,
                do_not_open=True,
            )
            self._serial.open()
        except Exception as error:  # pyserial lets termios, socket and URL errors through
            raise _explain(name, error) from error
        self._socket: socket.socket | None = getattr(self._serial, "_socket", None)
        if self._socket:
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        port_claims.claim(name)

    def write(self, data: bytes) -> None:
        with self._reporting():
            self._serial.write(data)

    def read(self, count: int) -> bytes:
        with self._reporting():
            return self._serial.read(count)

    def read_waiting(self) -> bytes:
        data = b""
        with self._reporting():
            # A socket's in_waiting is only ever 0 or 1.
            while len(data) < _MOST_BYTES and (waiting := self._serial.in_waiting):
                if not (chunk := self._serial.read(min(waiting, _MOST_BYTES))):
                    break
                data += chunk
        return data

    def close(self) -> None:
        port_claims.release(self._name)
        try:
            with self._reporting():
                self._serial.close()
        finally:
            if self._socket:  # pyserial leaves it open if the far end went first
                self._socket.close()

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise PortError(f"{self._name} has gone.", "Check the cable and the USB adapter.") from error


def _explain(name: str, error: Exception) -> PortError:
    number, text = getattr(error, "errno", None), str(error)
    # On Windows pyserial keeps only the text of the error, and a busy port is "access denied".
    if number in (errno.EBUSY, errno.EAGAIN) or (sys.platform == "win32" and "PermissionError" in text):
        holder = port_claims.holder(name)
        return PortError(
            f"{name} is in use by {holder or 'another program'}.", "Close it there, then connect."
        )
    if number == errno.EACCES:
        return PortError(
            f"No permission to open {name}.", "Add your user to the dialout group and log in again."
        )
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        return PortError(f"There is no port {name}.", "Plug the adapter in, or pick another port.")
    if "://" in name:
        return PortError(
            f"Cannot reach {name}: {text.rpartition(': ')[2]}.", "Check the address and the port server."
        )
    return PortError(f"Cannot open {name} as a serial port: {text}.", "Pick another port.")
