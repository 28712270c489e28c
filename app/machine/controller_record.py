"""What the data folder keeps about one controller, whichever workspace or port name leads to it.

All of this is for the disk's thread.
"""

import contextlib
import hashlib
import os
import re
import socket
from pathlib import Path
from typing import TypeVar
from urllib.parse import urlsplit

import msgspec

from ..base.errors import FileError, PortError
from ..base.files.saving import once_released, write_atomically
from ..base.files.textfiles import read_text
from ..base.folders import data_folder, data_path
from ..devices import ports
from ..devices.mstep5.address import address_name, parse_address
from .position.units import Place
from .workspace.config import DeviceConfig, StopState

_Stored = TypeVar("_Stored")
_FOLDER = "controllers"
_UNREADABLE = (FileError, OSError, msgspec.MsgspecError)
_FRACTION = re.compile(r"-?[0-9]{1,200}(/[1-9][0-9]{0,200})?")


class Address(msgspec.Struct, frozen=True):
    port: str
    """With links, host names and adapters followed."""
    typed_port: str
    usb_serial: str

    def is_same(self, other: "Address") -> bool:
        return self.usb_serial == other.usb_serial and bool(self.usb_serial or self.port == other.port)

    def may_be(self, stored: "Address") -> bool:
        """Nothing can be followed to an adapter that is unplugged, so then the name must do."""
        if self.usb_serial and stored.usb_serial:
            return self.usb_serial == stored.usb_serial
        return self.port in (stored.port, stored.typed_port)


class RememberedCount(msgspec.Struct, frozen=True):
    position: Place
    is_referenced: bool
    witness: str
    """What the controller held that a restart or another program's move would have changed."""
    wanted: Place | None = None
    passing_zero: Place | None = None
    datum: str | None = None
    """None where Stepdeck 2.0.0 stored it."""
    is_kept: bool = False


class LastPlace(msgspec.Struct, frozen=True):
    """Where an axis with no home switch last stood while it was referenced."""

    position: Place
    datum: str


class LeftOutput(msgspec.Struct, frozen=True):
    """It has all that a client without the workspace needs."""

    axis: str
    key: str
    name: str
    stop_state: StopState
    is_meant: bool = False
    """A command or a script left it so on purpose. Only a stop switches it."""


class ControllerRecord(msgspec.Struct, frozen=True, kw_only=True):
    format: int = 1
    address: Address
    places: dict[str, RememberedCount] = {}
    """Taken away on connecting, and written only at a clean end. So a crash leaves none."""
    last_places: dict[str, LastPlace] = {}
    count_ids: dict[str, str] = {}
    """By these a job that was left unfinished knows an axis's count again."""
    modes: dict[str, str] = {}
    """The driver's `held_modes`. They are written as they change, and so outlast a crash."""
    outputs: tuple[LeftOutput, ...] = ()
    """Those that may be out of their stop states."""


class _OlderPlaces(msgspec.Struct):
    format: int
    axes: dict[str, RememberedCount]


def _decoded(text: str, kind: type[_Stored]) -> _Stored:
    def place(_kind: type, value: str) -> Place:
        if not _FRACTION.fullmatch(value):
            raise ValueError("A place is stored as a fraction, in text.")
        return Place(value)

    return msgspec.json.decode(text, type=kind, dec_hook=place)


def file_stem(config: DeviceConfig) -> str:
    return _stem(config, config.name if config.port == ports.SIMULATOR else config.usb_serial or config.port)


def _stem(config: DeviceConfig, port: str) -> str:
    return f"{config.kind.key}-{hashlib.sha256(port.upper().encode(errors='replace')).hexdigest()[:16]}"


def address_of(config: DeviceConfig) -> Address:
    typed = config.port
    if typed == ports.SIMULATOR:
        return Address(f"simulated {config.name}", "", "")
    if config.kind.addresses:
        return Address(address_name(parse_address(typed)), "", "")
    if "://" in typed:
        with contextlib.suppress(OSError, ValueError):
            url = urlsplit(typed)
            return Address(f"{socket.gethostbyname(url.hostname or '')}:{url.port}", typed, "")
        return Address(typed, typed, "")
    try:
        port = _followed(ports.resolve_port(ports.with_adapter(typed, config.usb_serial)))
        serials = {_followed(each.name): each.usb_serial.upper() for each in ports.list_ports()}
    except PortError:
        return Address(_followed(typed), typed, config.usb_serial.upper())
    serial = serials.pop(port, "")
    return Address(port, typed, "" if serial in serials.values() else serial)  # one chip, several ports


def _followed(port: str) -> str:
    return os.path.realpath(port) if port.startswith("/") else port.upper().removeprefix("\\\\.\\")


class RecordFile:
    def __init__(self, config: DeviceConfig) -> None:
        self._config, address = config, address_of(config)
        self._path = data_path(_FOLDER, f"{_stem(config, address.usb_serial or address.port)}.json")
        self.record = ControllerRecord(address=address)
        self._on_disk: ControllerRecord | None = self.record
        for path, stored in _records_of_kind(config).items():
            if stored and address.may_be(stored.address):
                self._path, self._on_disk = path, stored
                kept = stored if address.is_same(stored.address) else self.record
                self.record = msgspec.structs.replace(kept, address=address, outputs=stored.outputs)
                break
            if not stored and path == self._path:  # it is damaged, so any output may have been noted in it
                self._on_disk = None
                self.record = ControllerRecord(address=address, outputs=_named_lamps(config))

    def change(self, **changes: object) -> None:
        """Raises FileError if it cannot be written."""
        self.record = record = msgspec.structs.replace(self.record, **changes)
        if record == self._on_disk:
            return
        try:
            if record == ControllerRecord(address=record.address):
                once_released(lambda: self._path.unlink(missing_ok=True))
            else:
                data_folder(_FOLDER)
                write_atomically(self._path, msgspec.json.encode(record, enc_hook=str))
        except OSError as error:
            raise FileError(f"Cannot save {self._path}: {error.strerror}.") from error
        self._on_disk = record

    def note_output(self, output: LeftOutput) -> None:
        others = [each for each in self.record.outputs if (each.axis, each.key) != (output.axis, output.key)]
        self.change(outputs=(*others, output))

    def take_places(self) -> dict[str, RememberedCount]:
        """Those that cannot be taken away are not relied on."""
        places = self.record.places | self._take_older_files()
        try:
            self.change(places={})
        except FileError:
            return {}
        return places

    def _take_older_files(self) -> dict[str, RememberedCount]:
        """Stepdeck 2.0.0 kept positions and counts in two folders, by the port's name as it was typed."""
        config, address = self._config, self.record.address
        places: dict[str, RememberedCount] = {}
        for stem in {file_stem(config), _stem(config, address.port), _stem(config, address.usb_serial)}:
            with contextlib.suppress(*_UNREADABLE):
                count_ids = _take(data_path("counts", f"{stem}.json"), dict[str, str])
                self.record = msgspec.structs.replace(self.record, count_ids=count_ids)
            with contextlib.suppress(*_UNREADABLE):
                older = _take(data_path("positions", f"{stem}.json"), _OlderPlaces)
                places |= older.axes if older.format == 1 else {}
        return places


def left_outputs(config: DeviceConfig) -> tuple[LeftOutput, ...]:
    """It changes nothing, and as a rule needs no list of the ports."""
    if all(stored and not stored.outputs for stored in _records_of_kind(config).values()):
        return ()
    return RecordFile(config).record.outputs


def _records_of_kind(config: DeviceConfig) -> dict[Path, ControllerRecord | None]:
    """None for one that cannot be read."""
    records: dict[Path, ControllerRecord | None] = {}
    for path in sorted(data_path(_FOLDER).glob(f"{config.kind.key}-*.json")):
        try:
            records[path] = _decoded(read_text(path).content, ControllerRecord)
        except _UNREADABLE:
            records[path] = None
    return records


def _named_lamps(config: DeviceConfig) -> tuple[LeftOutput, ...]:
    return tuple(
        LeftOutput(axis, key, name, each.stop_states.get(key, StopState.OFF))
        for axis, each in config.axes.items()
        for key, name in each.io_names.items()
    )


def _take(path: Path, kind: type[_Stored]) -> _Stored:
    text = read_text(path).content
    path.unlink()
    return _decoded(text, kind)
