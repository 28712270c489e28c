"""The support zip: what someone helping from afar needs, and no PIN."""

import dataclasses
import io
import platform
import sys
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ...base.files import disk, exports
from ...base.folders import data_path
from ...base.log import clock_text
from ...base.version import __version__
from ...devices.channel import Traffic
from ..device import Device
from ..machine import Machine
from ..workspace.workspace_format import dump
from .traffic import LinkHealth, TrafficReader, hex_text

_LIBRARIES = {"PySide6": "PySide6", "numpy": "numpy", "pyserial": "serial", "msgspec": "msgspec"}


def versions() -> str:
    loaded = {name: sys.modules[module] for name, module in _LIBRARIES.items() if module in sys.modules}
    system = f"{platform.system()} {platform.release()}"
    lines = [f"Stepdeck {__version__}", f"Python {sys.version.split()[0]}", system]
    return "\n".join(lines + [f"{name} {module.__version__}" for name, module in loaded.items()])


async def save_support_zip(path: Path, machine: Machine) -> None:
    workspace = dump(dataclasses.replace(machine.config, pin=""))
    await exports.save(path, partial(_zipped, workspace, [_DeviceTraffic(each) for each in machine.devices]))


class _DeviceTraffic:
    """It is taken at once, and put into words later, on any thread."""

    def __init__(self, device: Device) -> None:
        self.kind_key = device.kind.key
        self._heading = [f"{device.name}: {device.snapshot.identity}", LinkHealth(device).text()]
        self._parts: list[tuple[str, TrafficReader, list[Traffic]]] = []
        for title, with_polls in (("Commands:", False), ("With polls:", True)):
            reader = TrafficReader(device, with_polls=with_polls)
            self._parts.append((title, reader, reader.take_new()))

    def lines(self) -> Iterator[str]:
        yield from self._heading
        for title, reader, records in self._parts:
            yield from ("", title)
            for record in records:
                when, way = clock_text(reader.wall_time_s(record)), "in" if record.reply else "out"
                yield "\t".join((when, way, hex_text(record), reader.meaning(record)))


def _zipped(workspace: str, traffic: list[_DeviceTraffic]) -> bytes:
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("versions.txt", versions())
        archive.writestr("workspace.toml", workspace)
        for name, content in disk.submit(_read_logs).result().items():
            archive.writestr(f"logs/{name}", content)
        for number, device in enumerate(traffic, start=1):
            archive.writestr(f"traffic/{number}-{device.kind_key}.txt", "\n".join(device.lines()))
    return data.getvalue()


def _read_logs() -> dict[str, bytes]:
    """A log that cannot be read must not cost the rest of the zip."""
    logs = {}
    for path in sorted(data_path("logs").glob("*.log*")):
        try:
            logs[path.name] = path.read_bytes()
        except OSError as error:
            logs[path.name] = f"It could not be read: {error.strerror}.".encode()
    return logs
