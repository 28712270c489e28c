import importlib.metadata
import re
import struct
import sys
from pathlib import Path

import pytest
from PySide6.QtGui import QImage

from stepdeck.devices.registry import KIND_KEYS
from tests.support.paths import ROOT


def test_modules_that_are_imported_by_name_are_frozen(script):
    by_name = {f"stepdeck.devices.{key}.kind" for key in KIND_KEYS} | {
        "stepdeck.cli.casa.transfer",
        "stepdeck.cli.window",
    }
    assert by_name <= set(script("contents").app_modules())


def test_every_qt_module_in_use_is_frozen(script):
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "app").rglob("*.py"))
    assert {"Widgets"} < set(re.findall(r"PySide6\.Qt(\w+)", source)) <= set(script("contents").QT_MODULES)


@pytest.mark.skipif(sys.platform == "darwin", reason="Stepdeck is not frozen for macOS")
def test_the_chosen_qt_plugins_and_sdl_exist(script):
    contents = script("contents")
    files = [Path(file) for file, _place in (*contents.qt_plugins(), *contents.sdl_library())]
    assert files
    assert [file for file in files if not file.is_file()] == []


def test_each_frozen_library_has_its_licence_shipped(script, tmp_path):
    modules = ["stepdeck.cli.main", "json", "numpy.linalg", "serial.tools", "PySide6.support"]
    script("contents").write_licences(tmp_path / "licences", modules)
    for name in ("numpy", "pyserial", "LGPL-3.0", "GPL-3.0"):
        assert "copyright" in (tmp_path / "licences" / f"{name}.txt").read_text(encoding="utf-8").lower()
    versions = (tmp_path / "licences" / "Versions.txt").read_text(encoding="utf-8")
    assert f"numpy {importlib.metadata.version('numpy')}\n" in versions


def test_the_icon_holds_a_picture_of_each_size_it_declares(script, qapp):
    icon = script("contents").icon_bytes()
    reserved, kind, count = struct.unpack_from("<3H", icon)
    assert (reserved, kind) == (0, 1)
    sizes = set()
    for width, height, length, offset in struct.iter_unpack("<2B6x2I", icon[6 : 6 + 16 * count]):
        picture = QImage.fromData(icon[offset : offset + length])
        assert (picture.width(), picture.height()) == (width or 256, height or 256)
        assert picture.pixelColor(picture.width() // 4, picture.height() // 4).name() == "#1463d8"
        sizes.add(picture.width())
    assert {16, 32, 48, 256} <= sizes


def test_the_uninstaller_names_each_file_and_removes_inner_folders_first(script, tmp_path):
    folder = tmp_path / "frozen"
    (folder / "a" / "b").mkdir(parents=True)
    (folder / "top.exe").touch()
    (folder / "a" / "b" / "Dip and spin.txt").touch()
    assert script("installer").file_macros(folder).split("!macro DeleteFiles\n")[1].splitlines() == [
        r'Delete "$INSTDIR\top.exe"',
        r'Delete "$INSTDIR\a\b\Dip and spin.txt"',
        "!macroend",
        "!macro RemoveEmptyFolders",
        r'RMDir "$INSTDIR\a\b"',
        r'RMDir "$INSTDIR\a"',
        "!macroend",
    ]


def test_a_failed_signing_ends_the_build(script, monkeypatch, tmp_path):
    monkeypatch.setenv("STEPDECK_SIGN", f'"{sys.executable}" -c "raise SystemExit(1)"')
    with pytest.raises(script("steps").StepError, match=r"did not sign Stepdeck\.exe"):
        script("installer").sign(tmp_path / "Stepdeck.exe")
