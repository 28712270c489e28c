"""The PC's I/O ports: through the InpOut library, or through /dev/port on Linux."""

import contextlib
import ctypes
import sys
import threading
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import Protocol

from ...base.errors import PortError, PortHeldError
from ..link import port_claims
from .address import address_name

DEV_PORT = Path("/dev/port")
_LIBRARY_HINT = "Set InpOut library (library) to your copy of inpoutx64.dll."

_owned: set[int] = set()
_owned_lock = threading.Lock()


class PortIo(Protocol):
    """Where no card answers, writes vanish and reads give 0xFF."""

    def read(self, port: int) -> int: ...
    def write(self, port: int, value: int) -> None: ...


@contextlib.contextmanager
def open_ports(address: int, library: str) -> Iterator[PortIo]:
    library = library.strip().strip('"')  # Explorer's "Copy as path" adds quotes
    if sys.platform == "linux" and PureWindowsPath(library).drive and not library.startswith("/"):
        library = ""  # the workspace was set up on Windows
    if not library and sys.platform != "linux":
        raise PortError("This PC needs the InpOut library to reach the card.", _LIBRARY_HINT)
    path = Path(library).expanduser().absolute() if library else DEV_PORT
    with _claim_here(address), _claim_among_processes(address, path):
        if library:
            yield InpOut(path)
        else:
            with contextlib.closing(DevPort(path)) as ports:
                yield ports


class InpOut:
    def __init__(self, path: Path) -> None:
        try:
            if not path.is_file():
                raise PortError(f"There is no InpOut library at {path}.", _LIBRARY_HINT)
            if sys.platform == "win32":
                library = ctypes.WinDLL(str(path))
            else:
                library = ctypes.CDLL(str(path))
            self._read, self._write, is_open = library.Inp32, library.Out32, library.IsInpOutDriverOpen
        except OSError as error:
            raise PortError(
                f"{path} cannot be loaded ({error}).",
                f"Check that it is the {8 * ctypes.sizeof(ctypes.c_void_p)}-bit InpOut library, "
                "and that no virus scanner blocks it.",
            ) from error
        except AttributeError as error:
            raise PortError(f"{path} is not the InpOut library, or is too old.", _LIBRARY_HINT) from error
        self._read.argtypes, self._read.restype = [ctypes.c_short], ctypes.c_short
        self._write.argtypes, self._write.restype = [ctypes.c_short, ctypes.c_short], None
        if not is_open():  # its reads and writes would then fail without a word
            raise PortError(
                "The InpOut driver is not running: it is not installed, or Windows blocks it.",
                "Connect once as administrator to install it. If that fails, Memory integrity "
                "(Windows Security, Core isolation) is blocking it.",
            )

    def read(self, port: int) -> int:
        return int(self._read(port)) & 0xFF

    def write(self, port: int, value: int) -> None:
        self._write(port, value)


class DevPort:
    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            self._file = path.open("r+b", buffering=0)
        except PermissionError as error:
            raise PortError(
                f"No permission to open {path}.",
                "Run Stepdeck as root, or with CAP_SYS_RAWIO and access to that file. "
                "Kernel lockdown (Secure Boot) forbids it even then.",
            ) from error
        except OSError as error:
            raise PortError(
                f"Cannot open {path}: {error.strerror}.",
                "Use a kernel that provides it, or set InpOut library (library).",
            ) from error

    def read(self, port: int) -> int:
        with self._at(port):
            return self._file.read(1)[0]

    def write(self, port: int, value: int) -> None:
        with self._at(port):
            self._file.write(bytes([value]))

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._file.close()

    @contextlib.contextmanager
    def _at(self, port: int) -> Iterator[None]:
        try:
            self._file.seek(port)
            yield
        except (OSError, IndexError) as error:
            raise PortError(
                f"{self._path} refuses port {address_name(port)}.", "Check that this PC has an ISA bus."
            ) from error


@contextlib.contextmanager
def _claim_here(address: int) -> Iterator[None]:
    """Two owners would switch the control register under each other's commands."""
    with _owned_lock:
        if address in _owned:
            raise PortError(
                f"{address_name(address)} is in use by another device in this panel.",
                "Disconnect that one, or give each card its own address.",
            )
        _owned.add(address)
    try:
        yield
    finally:
        _owned.discard(address)


@contextlib.contextmanager
def _claim_among_processes(address: int, route: Path) -> Iterator[None]:
    with port_claims.lock(f"{route} {address}") as is_ours:
        if not is_ours:
            raise PortHeldError(
                f"{address_name(address)} is in use by another Stepdeck.", "Close it there, then connect."
            )
        yield
