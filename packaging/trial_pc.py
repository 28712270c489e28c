"""The PC that the trials run on: a fresh Wine with a display, and simulators on its COM ports."""

import contextlib
import os
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

from desktop import Desktop, background, first_line, wait_for
from environments import native_python
from steps import BUILD, PACKAGING, StepError, package_copy
from wine import Wine

SCRATCH = BUILD / "verify"
PANEL_TITLE = ". Stepdeck$"
WATCHED_PORT = "COM42"
_APPS_KEY = r"Software\Microsoft\Windows\CurrentVersion\Uninstall\Stepdeck"


def expect(is_true: object, failure: str) -> None:
    if not is_true:
        raise StepError(failure)


def files_in(folder: Path) -> dict[str, bytes]:
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


class ShaftReading(NamedTuple):
    position_steps: int
    is_moving: bool


class TrialPc:
    def __init__(self, stack: contextlib.ExitStack, library_overrides: str) -> None:
        """It runs until `stack` closes."""
        shutil.rmtree(SCRATCH, ignore_errors=True)
        os.environ.pop("STEPDECK_HOME", None)
        os.environ.pop("QT_QPA_PLATFORM", None)
        self.wine, self.desktop = Wine(SCRATCH / "wine"), Desktop(SCRATCH)
        self.ports: dict[str, list[str]] = {}
        """For each kind, a COM port that leads to one simulator's pty, and the URL of another."""
        stack.enter_context(self.desktop.running())
        python = native_python()
        self.source = package_copy(SCRATCH / "source")

        def serve(*words: str | Path) -> subprocess.Popen[str]:
            return stack.enter_context(background("env", f"PYTHONPATH={self.source}", python, *words))

        with self.wine.running():  # Wine reads the ports when it next starts
            for kind, com in (("genstepper", "COM40"), ("casa", "COM41")):
                self._plug_in(com, first_line(serve("-m", "stepdeck", "sim", kind)))
                self.ports[kind] = [com, first_line(serve("-m", "stepdeck", "sim", kind, "--tcp", "0"))]
            self._watched = serve(PACKAGING / "watched_shaft.py")
            self._plug_in(WATCHED_PORT, first_line(self._watched))
        self.wine.environment["DISPLAY"] = self.desktop.display
        self.wine.environment["WINEDLLOVERRIDES"] += f";{library_overrides}"
        stack.enter_context(self.wine.running())
        user = next(path for path in (self.wine.drive_c / "users").iterdir() if path.name != "Public")
        self.data = user / "AppData" / "Local" / "Stepdeck"

    def _plug_in(self, com: str, pty: str) -> None:
        self.wine.run("reg", "add", r"HKLM\Software\Wine\Ports", "/v", com, "/d", pty, "/f")

    def shaft(self) -> ShaftReading:
        """Of the GenStepper's X motor on WATCHED_PORT."""
        print(file=self._watched.stdin, flush=True)
        position_steps, is_moving = map(int, first_line(self._watched).split())
        return ShaftReading(position_steps, bool(is_moving))

    def path_of(self, on_drive_c: str) -> Path:
        return self.wine.drive_c / on_drive_c[3:].replace("\\", "/")

    def run_setup(self, program: Path, switches: str, status: int = 0) -> None:
        """In words, since Wine would put quotes round a path with spaces, and /D= takes none."""
        self.wine.run(program, *switches.split(), status=status)

    def uninstall(self, folder: Path, switches: str) -> None:
        self.run_setup(folder / "uninstall.exe", f"/S {switches}")
        wait_for("the removal", lambda: not (folder / "uninstall.exe").exists())  # by a copy of itself
        expect(not self.entry("HKCU") + self.entry("HKLM"), "The Apps entry was left behind.")
        expect(not self.shortcuts(), "A shortcut was left behind.")

    def answer(self, title_pattern: str, picture: str, *keys: str) -> None:
        self.desktop.window(title_pattern)
        self.desktop.photograph(picture)
        self.desktop.press(self.desktop.window(title_pattern), *keys)

    def expect_end(self, process: subprocess.Popen[bytes], status: int) -> None:
        ended = process.wait(timeout=90)
        expect(ended == status, f"{process.args!r} ended with status {ended}, not {status}.")

    def registry(self, key: str) -> str:
        with contextlib.suppress(StepError):
            return self.wine.run("reg", "query", key, "/s")
        return ""

    def entry(self, root: str) -> str:
        return self.registry(rf"{root}\{_APPS_KEY}")

    def expect_entry(self, root: str, version: str, shortcuts: int) -> None:
        expect(version in self.entry(root), f"{root} has no Apps entry for version {version}.")
        expect(len(self.shortcuts()) == shortcuts, f"The shortcuts are {self.shortcuts()}.")

    def shortcuts(self) -> list[Path]:
        return list(SCRATCH.rglob("Stepdeck.lnk"))

    def log(self) -> str:
        log = self.data / "logs" / "stepdeck.log"
        return log.read_text(encoding="utf-8", errors="replace") if log.exists() else ""
