"""Installs, uses, upgrades and removes the installer in dist/, under Wine on Debian.

Screenshots are left in build/verify.
"""

import argparse
import contextlib
import json
import os
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from desktop import Desktop, background, first_line, wait_for
from environments import native_python
from installer import SIGN_VARIABLE, make_installer
from steps import (
    BUILD,
    CHECKSUMS,
    ICON,
    INSTALLER,
    PORTABLE,
    ROOT,
    VERSION,
    StepError,
    plain_failure,
    run,
    step,
)
from wine import Wine, windows_path, windows_python

SCRATCH = BUILD / "verify"
FOLDER = r"C:\Atelier Müller\Commande d'axes é"
APPS_KEY = r"Software\Microsoft\Windows\CurrentVersion\Uninstall\Stepdeck"
NEXT_VERSION = f"{int(VERSION.split('.')[0]) + 1}.0.0"
PANEL_RUNNING, OLD_WINDOWS = 3, 4
PANEL_TITLE, SETUP_TITLE = ". Stepdeck$", "^Stepdeck Setup"
# A fresh Windows has no Visual C++ runtime, so Wine's must not stand in for one that was left out.
_NO_BUILT_IN_RUNTIME = ";msvcp140,msvcp140_1,msvcp140_2,vcruntime140,vcruntime140_1,concrt140=n"


def expect(is_true: object, failure: str) -> None:
    if not is_true:
        raise StepError(failure)


def files_in(folder: Path) -> dict[str, bytes]:
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


class Trial:
    """The steps, in the order in which they run. Each starts from what the last one left."""

    def __init__(self, wine: Wine, desktop: Desktop, ports: dict[str, list[str]]) -> None:
        self.wine, self.desktop, self.ports = wine, desktop, ports
        self.folder = wine.drive_c / FOLDER[3:].replace("\\", "/")
        self.cli, self.panel = rf"{FOLDER}\stepdeck-cli.exe", rf"{FOLDER}\Stepdeck.exe"
        self.portable = SCRATCH / "portable" / "Stepdeck"
        user = next(path for path in (wine.drive_c / "users").iterdir() if path.name != "Public")
        self.data = user / "AppData" / "Local" / "Stepdeck"
        self.workspace = self.folder / "Fraiseuse à bois.toml"

    def check_the_portable_zip(self) -> None:
        run(["env", "--chdir", CHECKSUMS.parent, "sha256sum", "--check", "--strict", CHECKSUMS.name])
        with zipfile.ZipFile(PORTABLE) as archive:
            archive.extractall(self.portable.parent)
        said = self.wine.run(self.portable / "stepdeck-cli.exe", "--version")
        expect(said.strip() == f"Stepdeck {VERSION}", f"--version says {said!r}.")
        for name in (
            "licences/LGPL-3.0.txt",
            "licences/Python.txt",
            "_internal/app/resources/manual/install.md",
        ):
            expect((self.portable / name).is_file(), f"{name} is missing.")
        program = (self.portable / "Stepdeck.exe").read_bytes()
        expect(b"PerMonitorV2" in program, "Stepdeck.exe is not aware of high DPI.")
        expect(VERSION.encode("utf-16-le") in program, "Stepdeck.exe has no version information.")
        expect(ICON.read_bytes()[-200:] in program, "Stepdeck.exe has not got the icon.")

    def refuse_an_old_windows(self) -> None:
        self.wine.pretend_to_be("win81")
        self._setup(INSTALLER, f"/S /D={FOLDER}", status=OLD_WINDOWS)
        setup = self.wine.start(INSTALLER)
        self._answer(SETUP_TITLE, "old-windows", "Return")
        self._expect_end(setup, OLD_WINDOWS)
        expect(not self.folder.exists(), "Something was installed all the same.")
        self.wine.pretend_to_be("win10")

    def install_silently(self) -> None:
        self._setup(INSTALLER, f"/S /DESKTOP /D={FOLDER}")
        installed = files_in(self.folder)
        expect(installed.pop("uninstall.exe", None), f"There is no uninstall.exe in {FOLDER}.")
        expect(installed == files_in(self.portable), "The installed files differ from the portable ones.")
        self._expect_entry("HKCU", VERSION, shortcuts=2)

    def run_the_selftest(self) -> None:
        said = self.wine.run(self.cli, "selftest", "--screenshot", windows_path(SCRATCH / "selftest.png"))
        expect("The self-test passed." in said, said)

    def move_an_axis_through_com_and_socket(self) -> None:
        for port in self.ports["genstepper"]:
            device = ("--device", f"genstepper:{port}")
            for steps, position in ((700, 700), (-200, 500)):
                said = self.wine.run(self.cli, "move", *device, "--axis", "x", "--by", str(steps), "--json")
                result = json.loads(said.splitlines()[-1])
                wanted = {"outcome": "arrived", "moved": steps, "position": position}
                expect(wanted.items() <= result.items(), f"Through {port}: {said}")

    def upload_a_program_through_com_and_socket(self) -> None:
        commands = ["mot 2", "f 2050", "w 3", "b 125"]
        program = self.folder / "Pièce 1.txt"
        program.write_text("\n".join(["clr", "p", *commands, "q", ""]), encoding="utf-8", newline="\r\n")
        for port in self.ports["casa"]:
            slot = ("--device", f"casa:{port}", "--slot", "2")
            self.wine.run(self.cli, "casa", "upload", rf"{FOLDER}\{program.name}", *slot, "--yes")
            said = self.wine.run(self.cli, "casa", "download", *slot)
            expect("\n".join(commands) in said, f"Through {port}, slot 2 holds:\n{said}")

    def show_start_up_failures(self) -> None:
        panel = self.wine.start(self.panel, "--no-such-option")
        self._answer("^Stepdeck cannot run$", "wrong-option", "Return")
        self._expect_end(panel, 2)
        expect("--no-such-option" in self._log(), "The wrong option is not in the log.")
        library = self.folder / "_internal" / "PySide6" / "Qt6Core.dll"
        hidden = library.rename(library.with_suffix(".hidden"))
        panel = self.wine.start(self.panel)
        self._answer("^Stepdeck cannot run$", "missing-library", "Return")
        self._expect_end(panel, 1)
        expect("ImportError" in self._log(), "The missing library is not in the log.")
        hidden.rename(library)

    def photograph_the_window(self) -> None:
        panel = self.wine.start(self.panel, "--demo")
        window = self.desktop.window(PANEL_TITLE)
        wait_for("the demo to connect", lambda: self._log().count(" connected: ") >= 5)
        self.desktop.photograph("window")
        self.desktop.press(window, "F1")
        self._answer("^Stepdeck manual$", "manual", "alt+F4")
        self.desktop.press(window, "alt+F4")
        self._expect_end(panel, 0)

    def upgrade_while_the_panel_runs(self) -> None:
        upgrade, dropped = self._make_next_version()
        device = f'name = "Bench"\nkind = "genstepper"\nport = "{self.ports["genstepper"][0]}"\n'
        self.workspace.write_text(f"format = 1\n[[devices]]\n{device}", encoding="utf-8")
        panel = self.wine.start(self.panel, rf"{FOLDER}\{self.workspace.name}")
        window = self.desktop.window(PANEL_TITLE)
        self.desktop.press(window, "ctrl+k")
        wait_for("the panel to connect", lambda: "Bench connected" in self._log())
        self._setup(upgrade, "/S", status=PANEL_RUNNING)
        expect(panel.poll() is None and dropped.exists(), "A silent upgrade disturbed the running panel.")

        setup = self.wine.start(upgrade)
        for page in ("users", "components", "folder"):
            self._answer(SETUP_TITLE, f"setup-{page}", "Return")
        self._answer("^Stepdeck Setup$", "setup-close-panel", "Left", "Return")
        self._expect_end(panel, 0)
        expect("Bench disconnected" in self._log(), "The panel did not close in good order.")
        wait_for("the upgrade", lambda: NEXT_VERSION in self._entry("HKCU"))
        self._answer(SETUP_TITLE, "setup-finish", "Return")
        self._expect_end(setup, 0)
        self._expect_entry("HKCU", NEXT_VERSION, shortcuts=2)
        expect(not dropped.exists(), "A file of the old version was left behind.")
        expect(self.workspace.exists() and "Bench connected" in self._log(), "The upgrade lost user data.")

    def uninstall_while_the_panel_runs(self) -> None:
        own = self.folder / "_internal" / "My notes.txt"
        own.write_text("Keep me", encoding="utf-8")
        panel = self.wine.start(self.panel)
        self.desktop.window(f"^Fraiseuse.*{PANEL_TITLE}")
        before = files_in(self.data)
        self._uninstall(self.folder, "/CLOSE")
        self._expect_end(panel, 0)
        left = set(files_in(self.folder))
        expect(left == {self.workspace.name, "Pièce 1.txt", "_internal/My notes.txt"}, f"Left behind: {left}")
        kept = {name for name in before if not name.startswith("ports/")}
        expect(
            {"preferences.json", "logs/stepdeck.log"} <= kept <= set(files_in(self.data)), "Data was lost."
        )

    def install_and_remove_for_all_users(self) -> None:
        folder = self.wine.drive_c / "Program Files" / "Stepdeck"
        self._setup(INSTALLER, "/S /ALLUSERS")
        self._expect_entry("HKLM", VERSION, shortcuts=1)
        expect("ProgramData" in self._shortcuts()[0].parts, "The shortcut is not for all users.")
        self.wine.run(folder / "stepdeck-cli.exe", "status", "--device", "ssc1u:sim")
        self._uninstall(folder, "")
        wait_for(f"{folder} to go", lambda: not folder.exists())

    def _make_next_version(self) -> tuple[Path, Path]:
        """An installer that lacks one file, and that file as installed. It tries the signing hook too."""
        dropped, upgrade, signed = "licences/Versions.txt", SCRATCH / "Next-Setup.exe", SCRATCH / "signed.txt"
        (self.portable / dropped).unlink()
        with mock.patch.dict(os.environ, {SIGN_VARIABLE: f'ls >>"{signed}"'}):
            make_installer(self.portable, ICON, NEXT_VERSION, upgrade, quickly=True)
        expect(len(signed.read_bytes().splitlines()) == 2, "The signing hook missed a file.")
        return upgrade, self.folder / dropped

    def _setup(self, program: Path, switches: str, status: int = 0) -> None:
        """In words, since Wine would put quotes round a path with spaces, and /D= takes none."""
        self.wine.run(program, *switches.split(), status=status)

    def _uninstall(self, folder: Path, switches: str) -> None:
        self._setup(folder / "uninstall.exe", f"/S {switches}")
        wait_for("the removal", lambda: not (folder / "uninstall.exe").exists())  # by a copy of itself
        expect(not self._entry("HKCU") + self._entry("HKLM"), "The Apps entry was left behind.")
        expect(not self._shortcuts(), "A shortcut was left behind.")

    def _answer(self, title_pattern: str, picture: str, *keys: str) -> None:
        self.desktop.window(title_pattern)
        self.desktop.photograph(picture)
        self.desktop.press(self.desktop.window(title_pattern), *keys)

    def _expect_end(self, process: subprocess.Popen[bytes], status: int) -> None:
        ended = process.wait(timeout=90)
        expect(ended == status, f"{process.args!r} ended with status {ended}, not {status}.")

    def _entry(self, root: str) -> str:
        with contextlib.suppress(StepError):
            return self.wine.run("reg", "query", rf"{root}\{APPS_KEY}")
        return ""

    def _expect_entry(self, root: str, version: str, shortcuts: int) -> None:
        expect(version in self._entry(root), f"{root} has no Apps entry for version {version}.")
        expect(len(self._shortcuts()) == shortcuts, f"The shortcuts are {self._shortcuts()}.")

    def _shortcuts(self) -> list[Path]:
        return list(SCRATCH.rglob("Stepdeck.lnk"))

    def _log(self) -> str:
        log = self.data / "logs" / "stepdeck.log"
        return log.read_text(encoding="utf-8", errors="replace") if log.exists() else ""


@contextlib.contextmanager
def simulators(wine: Wine) -> Iterator[dict[str, list[str]]]:
    """For each kind, a COM port that leads to one simulator's pty, and the URL of another."""
    serve = (native_python(), "-m", "app", "sim")
    ports: dict[str, list[str]] = {}
    with contextlib.ExitStack() as stack:
        with wine.running():  # Wine reads the ports when it next starts
            for kind, com in (("genstepper", "COM40"), ("casa", "COM41")):
                pty, url = (
                    first_line(stack.enter_context(background(*serve, kind, *options, folder=ROOT)))
                    for options in ((), ("--tcp", "0"))
                )
                wine.run("reg", "add", r"HKLM\Software\Wine\Ports", "/v", com, "/d", pty, "/f")
                ports[kind] = [com, url]
        yield ports


def verify_installer() -> None:
    expect(CHECKSUMS.exists() and ICON.exists(), "Nothing is built. Run packaging/build.py first.")
    shutil.rmtree(SCRATCH, ignore_errors=True)
    os.environ.pop("STEPDECK_HOME", None)
    os.environ.pop("QT_QPA_PLATFORM", None)
    wine, desktop = Wine(SCRATCH / "wine"), Desktop(SCRATCH)
    with contextlib.ExitStack() as stack:
        with step("Start a fresh Wine, a display and the simulators"):
            stack.enter_context(desktop.running())
            ports = stack.enter_context(simulators(wine))
            wine.environment["DISPLAY"] = desktop.display
            wine.environment["WINEDLLOVERRIDES"] += _NO_BUILT_IN_RUNTIME
            stack.enter_context(wine.running())
        trial = Trial(wine, desktop, ports)
        for name in (name for name in vars(Trial) if not name.startswith("_")):
            with step(name.replace("_", " ").capitalize()):
                try:
                    getattr(trial, name)()
                except (StepError, subprocess.TimeoutExpired):
                    desktop.photograph("failure")
                    raise
    print(f"The installer passed under Wine. Look at the screenshots in {SCRATCH}.")


def run_tests(arguments: list[str]) -> int:
    python, wine = windows_python(), Wine(BUILD / "wine-tests")
    with wine.running(), wine.start(python, "-m", "pytest", *arguments) as tests:
        assert tests.stdout
        while output := os.read(tests.stdout.fileno(), 4096):
            os.write(sys.stdout.fileno(), output)
        return tests.wait()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--tests",
        nargs=argparse.REMAINDER,
        help="instead, run the test suite on the Windows Python; what follows goes to pytest",
    )
    if (arguments := parser.parse_args().tests) is not None:
        sys.exit(run_tests(arguments))
    verify_installer()


if __name__ == "__main__":
    with plain_failure():
        main()
