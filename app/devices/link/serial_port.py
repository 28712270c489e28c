"""Real serial ports through pyserial: COM names, device paths, socket:// and rfc2217://."""

import contextlib
import errno
import os
import re
import socket
import sys
from typing import Any, Protocol

import serial
from serial import rfc2217

from ...base.errors import PortError, PortHeldError
from ...base.system import system
from ..channel import SLICE_S
from ..clock import Clock
from ..ports import resolve_port, without_adapter
from . import port_claims
from .wire import Framing, Port, Wire

_WRITE_TIMEOUT_S = 0.5
_MOST_BYTES = 4096
_WINDOWS_TIMEOUT = 1460
_URL_SCHEMES = ("socket", "rfc2217")
_WINDOWS_MISSING = (2, 3)
_WINDOWS_BUSY = (5, 32)
_WINDOWS_FAILING = (22, 31, 121, 433, 1167)
_8N1 = Framing()
_PSEUDO_TERMINALS = "/dev/pts/"


class Pluggable(Protocol):
    """A simulated controller."""

    def plug_in(self, baud: int) -> Port: ...


def serial_wire(
    port: str, baud: int, clock: Clock, simulator: Pluggable | None, framing: Framing = _8N1
) -> Wire:
    bits = framing.bits_per_byte
    if simulator:
        return Wire("the simulator", clock, baud, lambda: simulator.plug_in(baud), bits)

    def open_port() -> SerialPort:
        wire.name = resolve_port(port)  # messages name the port that the adapter has now
        return SerialPort(wire.name, baud, framing)

    wire = Wire(without_adapter(port), clock, baud, open_port, bits)
    return wire


class SerialPort:
    def __init__(self, name: str, baud: int, framing: Framing = _8N1) -> None:
        scheme = name.partition("://")[0].lower() if "://" in name else ""
        if scheme and scheme not in _URL_SCHEMES:
            raise PortError(
                f"{name} is not a port.", "Use a port's name, socket://HOST:PORT or rfc2217://HOST:PORT."
            )
        options: dict[str, Any] = {
            "baudrate": baud,
            "bytesize": framing.data_bits,
            "parity": framing.parity,
            "stopbits": framing.stop_bits,
            "timeout": SLICE_S,
        }
        system.prepare_serial_library()
        self._lock = contextlib.ExitStack()
        if scheme and not self._lock.enter_context(port_claims.lock(name.lower())):
            self._lock.close()
            raise _in_use(name, is_by_stepdeck=True)
        try:
            if scheme == "rfc2217":  # which refuses a write timeout
                self._serial: serial.Serial | _Rfc2217 = _Rfc2217(**options)
                # No control line is used, and a server whose port has none never acknowledges them.
                self._serial.port = f"{name}{'&' if '?' in name else '?'}ign_set_control"
            else:
                self._serial = serial.serial_for_url(
                    name, write_timeout=_WRITE_TIMEOUT_S, exclusive=True, do_not_open=True, **options
                )
            self._serial.open()
        except Exception as error:  # pyserial lets termios, socket and URL errors through
            self._lock.close()
            raise _explain(name, error) from error
        self._socket: socket.socket | None = getattr(self._serial, "_socket", None)
        self._reporting = _Reporting(name, is_socket=bool(self._socket))
        if self._socket:
            with contextlib.suppress(OSError):  # already hung up, which the first read reports
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        elif sys.platform == "linux" and isinstance(self._serial, serial.Serial):
            with contextlib.suppress(ValueError):  # only some adapters have a latency timer to shorten
                self._serial.set_low_latency_mode(True)
            _keep_others_out(self._serial.fileno())
        system.want_fine_timer(True)
        self._claim = port_claims.claim(name)

    def write(self, data: bytes) -> None:
        with self._reporting:
            if self._serial.write(data) != len(data):  # on Windows, an aborted write raises nothing
                raise serial.SerialException("The write was cut short.")

    def read(self, count: int) -> bytes:
        with self._reporting:
            if sys.platform == "win32" and not self._socket:
                return self._read_com_port(count)
            return self._serial.read(count)

    def _read_com_port(self, count: int) -> bytes:
        """Never waits for several bytes: under Wine, a read that is partly filled can miss its timeout."""
        try:
            return self._serial.read(min(count, self._serial.in_waiting or 1))
        except serial.SerialException as error:
            if _windows_number(error) == _WINDOWS_TIMEOUT:  # how Wine ends a read that got nothing
                return b""
            raise

    def read_waiting(self) -> bytes:
        data = b""
        with self._reporting:
            # A socket's in_waiting is only ever 0 or 1.
            while len(data) < _MOST_BYTES and (waiting := self._serial.in_waiting):
                if not (chunk := self._serial.read(min(waiting, _MOST_BYTES))):
                    break
                data += chunk
        return data

    def close(self) -> None:
        port_claims.release(self._claim)
        system.want_fine_timer(False)
        try:
            with self._reporting:
                self._serial.close()
        finally:
            if self._socket:  # pyserial leaves it open if the far end went first
                self._socket.close()
            self._lock.close()


def _keep_others_out(descriptor: int) -> None:
    """pyserial's lock binds only programs that look for it. This one ends when the port is closed."""
    assert sys.platform == "linux"
    import fcntl
    import termios

    with contextlib.suppress(OSError):
        if not os.ttyname(descriptor).startswith(_PSEUDO_TERMINALS):  # on which it would outlast a kill
            fcntl.ioctl(descriptor, termios.TIOCEXCL)


class _Reporting:
    """Turns pyserial's errors into ours. A class, since a generator would slow every exchange."""

    def __init__(self, name: str, *, is_socket: bool) -> None:
        self._name, self._is_socket = name, is_socket

    def __enter__(self) -> None:
        return

    def __exit__(self, _type: object, error: BaseException | None, _traceback: object) -> None:
        if not isinstance(error, OSError):
            return
        if isinstance(error, serial.SerialTimeoutException):
            raise PortError(f"{self._name} takes no data.", "Check that it is the right port.") from error
        if self._is_socket:
            raise PortError(
                f"{self._name} has hung up.",
                "Check the network and the port server, and that no other program is using its port.",
            ) from error
        raise PortError(f"{self._name} has gone.", "Check the cable and the USB adapter.") from error


class _Rfc2217(rfc2217.Serial):
    """When a server hangs up on it, pyserial's own class prints a traceback and leaves its socket open."""

    def _telnet_read_loop(self) -> None:
        with contextlib.suppress(OSError):  # the next read finds the thread gone, and says so
            super()._telnet_read_loop()  # type: ignore[misc]

    def close(self) -> None:
        connection = getattr(self, "_socket", None)
        super().close()
        if connection:
            connection.close()


def _windows_number(error: Exception) -> int:
    """On Windows pyserial keeps only the error's text, which ends with its number in any language."""
    match = re.search(r", None, (\d+)\)+$", str(error))
    return int(match[1]) if match else 0


def _in_use(name: str, *, is_by_stepdeck: bool) -> PortError:
    hint = "Close it there, then connect."
    if port_claims.is_held_here(name):
        return PortError(f"{name} is in use by another device in this panel.", hint)
    if (holder := port_claims.other_holder(name)) or is_by_stepdeck:
        return PortHeldError(f"{name} is in use by {holder or 'another Stepdeck'}.", hint)
    return PortError(f"{name} is in use by another program.", hint)


def _explain(name: str, error: Exception) -> PortError:
    number, text = getattr(error, "errno", None), str(error)
    windows_number = _windows_number(error)
    if number in (errno.EBUSY, errno.EAGAIN) or windows_number in _WINDOWS_BUSY:
        return _in_use(name, is_by_stepdeck=False)
    if number == errno.EACCES:
        return PortError(
            f"No permission to open {name}.", "Add your user to the dialout group and log in again."
        )
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or windows_number in _WINDOWS_MISSING:
        return PortError(f"There is no port {name}.", "Plug the adapter in, or pick another port.")
    if windows_number in _WINDOWS_FAILING:
        return PortError(f"The adapter on {name} does not respond.", "Unplug it and plug it in again.")
    if "://" in name:
        return _explain_address(name, error)
    if number == errno.EISDIR or text.startswith(("Could not configure port", "Cannot configure port")):
        return PortError(f"{name} is not a serial port, or refuses these settings.", "Pick another port.")
    return PortError(f"Cannot open {name} as a serial port: {text}.", "Pick another port.")


def _explain_address(name: str, error: Exception) -> PortError:
    cause = error.__context__
    if str(error).startswith("Could not open port"):
        if isinstance(cause, OSError) and not isinstance(cause, serial.SerialException):
            why = cause.strerror or str(cause)
            return PortError(f"Cannot reach {name}: {why}.", "Check the address and the port server.")
        return PortError(
            f"{name} is not a whole address.", "Write it as socket://HOST:PORT or rfc2217://HOST:PORT."
        )
    return PortError(
        f"{name} answers, but did not set up its port.",
        "Check that no other program is using it. If the server does not speak RFC 2217, use socket://.",
    )
