"""What the spec puts into the frozen folder. Runs in the Python that is being frozen."""

import importlib.metadata
import platform
import shutil
import struct
import sys
from pathlib import Path

import PySide6
from PySide6.QtCore import QBuffer, QSize
from PySide6.QtGui import QImageReader, QImageWriter
from steps import PACKAGING, ROOT, VERSION

ICON_SIZES_PX = (16, 20, 24, 32, 40, 48, 64, 256)
# pyqtgraph imports the OpenGL modules by name, although nothing here draws with them.
QT_MODULES = ("Core", "Gui", "Widgets", "PrintSupport", "Svg", "OpenGL", "OpenGLWidgets")
LEFT_OUT = (
    *("PyQt5", "PyQt6", "PySide2", "PySide6.QtNetwork", "PySide6.QtTest"),
    *("pyqtgraph.examples", "pyqtgraph.opengl", "numpy.testing", "numpy.f2py", "numpy.distutils"),
    *("ssl", "_ssl", "_wmi", "sqlite3", "tkinter", "doctest", "setuptools"),
    *("pytest", "hypothesis", "pygments"),
)
"""Modules that a library names and Stepdeck never reaches. The tests run the self-test without them."""
_QT_PLUGINS = ("platforms/qwindows", "platforms/qoffscreen", "imageformats/qsvg", "iconengines/qsvgicon")


def app_modules() -> list[str]:
    """All of them, since commands and controller kinds are imported by name."""
    paths = [
        "stepdeck" / path.relative_to(ROOT / "app").with_suffix("")
        for path in sorted((ROOT / "app").rglob("*.py"))
    ]
    return [".".join(path.parts).removesuffix(".__init__") for path in paths if path.name != "__main__"]


def qt_plugins() -> list[tuple[str, str]]:
    """Each file and its place. PyInstaller finds the Qt libraries that they and the modules link to."""
    package = Path(PySide6.__file__).parent
    if sys.platform == "win32":
        files = [package / "plugins" / f"{name}.dll" for name in _QT_PLUGINS]
    else:
        names = [name.replace("/", "/lib") for name in _QT_PLUGINS if "windows" not in name]
        files = [package / "Qt" / "plugins" / f"{name}.so" for name in names]
    return [(str(file), str(file.parent.relative_to(package.parent))) for file in files]


def sdl_library() -> list[tuple[str, str]]:
    """SDL itself, without the sound, picture and font libraries that come with it."""
    package = Path(str(importlib.metadata.distribution("pysdl2-dll").locate_file("sdl2dll")))
    return [
        (str(package / "dll" / ("SDL2.dll" if sys.platform == "win32" else "libSDL2-2.0.so")), "sdl2dll/dll")
    ]


def write_empty_hooks(folder: Path) -> Path:
    """They displace PyInstaller's own, which take minutes to gather plug-ins and data that go unused."""
    folder.mkdir(parents=True, exist_ok=True)
    for module in ("pyqtgraph", "PySide6", *(f"PySide6.Qt{name}" for name in QT_MODULES)):
        (folder / f"hook-{module}.py").touch()
    return folder


def icon_bytes() -> bytes:
    """An .ico file with a PNG of each size."""
    directory, pictures = struct.pack("<3H", 0, 1, len(ICON_SIZES_PX)), b""
    for size_px in ICON_SIZES_PX:
        reader, png = QImageReader(str(ROOT / "app" / "resources" / "icon.svg")), QBuffer()
        reader.setScaledSize(QSize(size_px, size_px))
        if not QImageWriter(png, b"png").write(reader.read()):
            raise RuntimeError(f"Cannot render icon.svg: {reader.errorString()}")
        offset = 6 + 16 * len(ICON_SIZES_PX) + len(pictures)
        directory += struct.pack("<4B2H2I", size_px % 256, size_px % 256, 0, 0, 1, 32, png.size(), offset)
        pictures += png.data().data()
    return directory + pictures


def version_strings(file_name: str, description: str) -> dict[str, str]:
    return {
        "FileDescription": description,
        "FileVersion": VERSION,
        "OriginalFilename": file_name,
        "ProductName": "Stepdeck",
        "ProductVersion": VERSION,
    }


def write_licences(folder: Path, modules: list[str]) -> None:
    """The text of each library that the frozen modules come from, and those that the wheels leave out."""
    owners = importlib.metadata.packages_distributions()
    packages = {module.partition(".")[0] for module in modules} - {"stepdeck", "PySide6", "shiboken6"}
    shutil.copytree(PACKAGING / "licences", folder, copy_function=shutil.copy)  # Wine 8 cannot do copy2
    versions = [f"Python {platform.python_version()}", f"Qt, PySide6 and Shiboken6 {PySide6.__version__}"]
    for name in sorted({owner for package in packages for owner in owners.get(package, ())}):
        library, target = importlib.metadata.distribution(name), folder / f"{name}.txt"
        versions.append(f"{name} {library.version}")
        texts = [
            file.read_text(encoding="utf-8")
            for file in library.files or ()
            if file.parts[0].endswith(".dist-info") and file.name.startswith(("LICEN", "COPYING"))
        ]
        if texts:
            target.write_text("\n\n".join(texts), encoding="utf-8")
        elif not target.exists():
            raise RuntimeError(f"{name} comes without its licence. Add packaging/licences/{name}.txt.")
    if sys.platform == "win32":
        shutil.copy(Path(sys.base_prefix, "LICENSE.txt"), folder / "Python.txt")
    (folder / "Versions.txt").write_text("\n".join(versions) + "\n", encoding="utf-8")
