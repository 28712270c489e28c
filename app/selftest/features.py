"""Uses everything that imports or loads something late, so that a frozen build which lacks it fails here.

A new feature of that kind adds one function, which raises unless it worked, and one line to FEATURES.
"""

import asyncio
import importlib
import pkgutil
import zipfile
from collections.abc import Awaitable, Callable
from pathlib import Path

from PySide6.QtGui import QImage, QTextDocument
from PySide6.QtPrintSupport import QPrinterInfo

from ..base.errors import PortError, StepdeckError
from ..base.files.textfiles import decode
from ..base.files.toml_editing import updated
from ..base.folders import RESOURCES, manual_folder
from ..base.version import __version__
from ..devices import ports
from ..devices.clock import Clock
from ..devices.registry import kind_of
from ..devices.simulation.line import SerialSimulator
from ..devices.simulation.server import SimulatorServer
from ..jobs.readers.files import read_data, read_file
from ..jobs.readers.imported import Answers
from ..machine.diagnostics.support_zip import save_support_zip
from ..machine.machine import Machine
from ..machine.workspace import pin, workspace_format
from ..machine.workspace.config import DeviceConfig, MachineConfig
from ..machine.workspace.workspace_file import WorkspaceFile
from ..models.casa.store import open_program, samples
from ..views.casa.printing import listing_as_pdf
from ..views.shell.window import MainWindow
from ..views.widgets.icons import icon
from .jobs import edit_jobs, run_job
from .pendant import jog_by_gamepad

_NOT_FOR_IMPORT = ("stepdeck.__main__", "stepdeck.base.system.")


def _require(is_right: object, failure: str) -> None:
    if not is_right:
        raise StepdeckError(failure)


async def _modules(_window: MainWindow, _folder: Path) -> None:
    for module in pkgutil.walk_packages([str(RESOURCES.parent)], "stepdeck."):
        if not module.name.startswith(_NOT_FOR_IMPORT):
            importlib.import_module(module.name)


async def _pin(_window: MainWindow, _folder: Path) -> None:
    record = pin.make_record("2468")
    _require(pin.matches(record, "2468") and not pin.matches(record, "1357"), "It is not recognised.")


async def _workspaces(window: MainWindow, folder: Path) -> None:
    WorkspaceFile(folder / "Demo.toml").overwrite(window.machine.config)
    saved = workspace_format.dump(workspace_format.load(folder / "Demo.toml"))
    _require(saved == workspace_format.dump(window.machine.config), "The demo reads back changed.")


async def _encodings(_window: MainWindow, _folder: Path) -> None:
    for encoding in ("cp1252", "cp850", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"):
        _require(decode("Größe".encode(encoding), "").content == "Größe", f"{encoding} is misread.")


async def _comments(_window: MainWindow, _folder: Path) -> None:
    _require(updated("a = 1  # kept\n", "a = 2\n") == "a = 2  # kept\n", "One is lost in saving.")


async def _export(window: MainWindow, folder: Path) -> None:
    await window.traces.export_csv(folder / "Traces.csv", window.machine.axes, from_s=-60, to_s=0)
    _require(window.bottom.traces.grab().save(str(folder / "Traces.png")), "No picture was saved.")


async def _programs(window: MainWindow, _folder: Path) -> None:
    _require(samples() and all(open_program(sample)[0] for sample in samples()), "The samples are missing.")
    shown = window.tree.selection
    window.show_editor()
    _require(window.centre.shows_editor, "The editor did not open.")
    window.select(shown)


async def _printing(_window: MainWindow, _folder: Path) -> None:
    QPrinterInfo.availablePrinterNames()
    _require(listing_as_pdf("Self-test", "f 100").startswith(b"%PDF"), "No PDF was made.")


async def _help(window: MainWindow, _folder: Path) -> None:
    await window.show_manual()
    manual = window.manual
    assert manual
    _require(manual.page.toPlainText(), "The manual is missing.")
    picture = f"images/{next(manual_folder().glob('images/*.png')).name}"
    loaded = manual.page.loadResource(QTextDocument.ResourceType.ImageResource.value, picture)
    _require(isinstance(loaded, QImage) and not loaded.isNull(), "Its pictures cannot be read.")
    manual.close()


async def _icons(window: MainWindow, _folder: Path) -> None:
    _require(not window.windowIcon().pixmap(32).isNull(), "Qt cannot draw SVG.")
    names = [path.stem for path in (RESOURCES / "icons").glob("*.svg")]
    _require(names, "They are missing.")
    for name in names:
        _require(any(icon(name).pixmap(24).toImage().constBits()), f"{name}.svg comes out blank.")


async def _support_zip(window: MainWindow, folder: Path) -> None:
    await save_support_zip(folder / "Support.zip", window.machine)
    with zipfile.ZipFile(folder / "Support.zip") as archive:
        _require(__version__ in archive.read("versions.txt").decode(), "It names no version.")


async def _port_list(_window: MainWindow, _folder: Path) -> None:
    try:
        await asyncio.to_thread(ports.list_ports)
    except PortError as error:  # a PC's broken driver is no fault of this installation
        _require(not isinstance(error.__cause__, ImportError), error.cause)


async def _url_ports(_window: MainWindow, _folder: Path) -> None:
    kind = kind_of("genstepper")
    simulator = kind.simulator(Clock(), kind.simulator_settings())
    assert isinstance(simulator, SerialSimulator)
    server = SimulatorServer(simulator, tcp_port=0)
    serving = asyncio.get_running_loop().run_in_executor(None, server.serve)
    machine = Machine(MachineConfig([DeviceConfig.new("Port server", kind, server.port_name)]))
    try:
        await machine.connect(machine.devices[0])
    finally:
        await machine.disconnect_all()
        server.shut_down()
        await serving


async def _workbooks(_window: MainWindow, folder: Path) -> None:
    import openpyxl

    book = openpyxl.Workbook()
    for row in (("Label", "Length (mm)", "Quantity"), ("Rail", 450, 3)):
        book.worksheets[0].append(row)
    book.save(folder / "Cuts.xlsx")
    cuts = read_file(folder / "Cuts.xlsx", Answers()).cuts
    _require([(cut.label, cut.quantity) for cut in cuts] == [("Rail", 3)], "A cut list is misread.")


async def _drawings(_window: MainWindow, _folder: Path) -> None:
    tags = "0 SECTION 2 ENTITIES 0 CIRCLE 8 0 10 12 20 34 40 2 230 -1 0 ENDSEC 0 EOF"
    holes = read_data(tags.replace(" ", "\n").encode(), "Holes.dxf", Answers(holes=True, unit="mm")).holes
    _require([(float(hole.x), float(hole.y)) for hole in holes] == [(-12, 34)], "A mirrored hole is misread.")


FEATURES: dict[str, Callable[[MainWindow, Path], Awaitable[None]]] = {
    "Modules": _modules,
    "PIN": _pin,
    "Workspaces": _workspaces,
    "Text encodings": _encodings,
    "Comments in files": _comments,
    "Export": _export,
    "CASA programs": _programs,
    "Printing": _printing,
    "Help": _help,
    "Icons": _icons,
    "Support zip": _support_zip,
    "Port list": _port_list,
    "URL ports": _url_ports,
    "Jobs": run_job,
    "Job editor": edit_jobs,
    "XLSX": _workbooks,
    "DXF": _drawings,
    "Gamepad": jog_by_gamepad,
}
"""Each gets the window, with the demo open, and an empty folder that they share."""
