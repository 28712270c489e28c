"""Packs a frozen folder with NSIS."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path, PureWindowsPath

from steps import PACKAGING, StepError, install_debian_packages, run

SIGN_VARIABLE = "STEPDECK_SIGN"
"""Holds a command that signs the file named after it."""


def sign(file: Path) -> None:
    if (command := os.environ.get(SIGN_VARIABLE)) and subprocess.call(f'{command} "{file}"', shell=True):
        raise StepError(f"The command in {SIGN_VARIABLE} did not sign {file.name}.")


def find_makensis() -> str:
    if os.name != "nt":
        install_debian_packages("nsis")
    usual = Path(os.environ.get("PROGRAMFILES(X86)", ""), "NSIS")
    if found := shutil.which("makensis") or shutil.which("makensis", path=usual):
        return found
    raise StepError("NSIS is missing. Install version 3.08 or later: winget install NSIS.NSIS")


def file_macros(folder: Path) -> str:
    """Names every file both ways, so that the uninstaller needs no wildcard and spares the user's files."""
    paths = sorted(folder.rglob("*"))
    install, remove = [], []

    def installed(path: Path) -> str:
        return str(PureWindowsPath("$INSTDIR", path.relative_to(folder).as_posix().replace("$", "$$")))

    for parent in (folder, *filter(Path.is_dir, paths)):
        files = [path for path in paths if path.parent == parent and path.is_file()]
        install += [f'SetOutPath "{installed(parent)}"', *(f'File "{file}"' for file in files)]
        remove += [f'Delete "{installed(file)}"' for file in files]
    folders = [f'RMDir "{installed(path)}"' for path in reversed(paths) if path.is_dir()]
    macros = {"InstallFiles": install, "DeleteFiles": remove, "RemoveEmptyFolders": folders}
    return "".join("\n".join([f"!macro {name}", *lines, "!macroend\n"]) for name, lines in macros.items())


def make_installer(folder: Path, icon: Path, version: str, output: Path, *, quickly: bool = False) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        macros = Path(scratch, "files.nsh")
        macros.write_text(file_macros(folder), encoding="utf-8-sig")
        defines = {
            "VERSION": version,
            "FILES": macros,
            "ICON": icon,
            "OUTPUT": output,
            "SIZE_KB": sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) // 1024,
            "COMPRESSOR": "zlib" if quickly else "lzma",
            # NSIS for Windows comes with 32-bit stubs only, and Debian's Wine runs only 64-bit programs.
            "TARGET": "x86-unicode" if os.name == "nt" else "amd64-unicode",
        }
        if os.environ.get(SIGN_VARIABLE):
            defines["SIGN"] = 1
        options = [f"-D{name}={value}" for name, value in defines.items()]
        run([find_makensis(), "-V2", "-WX", *options, PACKAGING / "installer.nsi"], {"LC_ALL": "C.UTF-8"})
    sign(output)
