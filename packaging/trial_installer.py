"""Installs, uses, upgrades and removes the installer in dist/."""

import json
import os
import zipfile
from pathlib import Path
from unittest import mock

from desktop import wait_for
from installer import SIGN_VARIABLE, make_installer
from steps import CHECKSUMS, ICON, INSTALLER, PORTABLE, VERSION, run
from trial_pc import PANEL_TITLE, SCRATCH, TrialPc, expect, files_in
from wine import windows_path

FOLDER = r"C:\Atelier Müller\Commande d'axes é"
CLASSES = r"Software\Classes"
NEXT_VERSION = f"{int(VERSION.split('.')[0]) + 1}.0.0"
PANEL_RUNNING, OLD_WINDOWS = 3, 4
SETUP_TITLE = "^Stepdeck Setup"
_ONLY_WHILE_RUNNING = ("ports/", "letterbox/")
_OTHER_PROGRAM = "SomeEditor.File"


class InstallerTrial:
    """The steps, in the order in which they run. Each starts from what the last one left."""

    def __init__(self, pc: TrialPc) -> None:
        self.pc, self.ports = pc, pc.ports
        self.folder = pc.path_of(FOLDER)
        self.cli, self.panel = rf"{FOLDER}\stepdeck-cli.exe", rf"{FOLDER}\Stepdeck.exe"
        self.portable = SCRATCH / "portable" / "Stepdeck"
        self.workspace = self.folder / "Fraiseuse à bois.toml"

    def check_the_portable_zip(self) -> None:
        run(["env", "--chdir", CHECKSUMS.parent, "sha256sum", "--check", "--strict", CHECKSUMS.name])
        with zipfile.ZipFile(PORTABLE) as archive:
            archive.extractall(self.portable.parent)
        said = self.pc.wine.run(self.portable / "stepdeck-cli.exe", "--version")
        expect(said.strip() == f"Stepdeck {VERSION}", f"--version says {said!r}.")
        for name in (
            "licences/LGPL-3.0.txt",
            "licences/Python.txt",
            "_internal/stepdeck/resources/manual/install.md",
        ):
            expect((self.portable / name).is_file(), f"{name} is missing.")
        program = (self.portable / "Stepdeck.exe").read_bytes()
        expect(b"PerMonitorV2" in program, "Stepdeck.exe is not aware of high DPI.")
        expect(VERSION.encode("utf-16-le") in program, "Stepdeck.exe has no version information.")
        expect(ICON.read_bytes()[-200:] in program, "Stepdeck.exe has not got the icon.")

    def refuse_an_old_windows(self) -> None:
        self.pc.wine.pretend_to_be("win81")
        self.pc.run_setup(INSTALLER, f"/S /D={FOLDER}", status=OLD_WINDOWS)
        setup = self.pc.wine.start(INSTALLER)
        self.pc.answer(SETUP_TITLE, "old-windows", "Return")
        self.pc.expect_end(setup, OLD_WINDOWS)
        expect(not self.folder.exists(), "Something was installed all the same.")
        self.pc.wine.pretend_to_be("win10")

    def install_silently(self) -> None:
        self.pc.wine.run("reg", "add", rf"HKCU\{CLASSES}\.toml", "/ve", "/d", _OTHER_PROGRAM, "/f")
        self.pc.run_setup(INSTALLER, f"/S /DESKTOP /AUTOSTART /D={FOLDER}")
        installed = files_in(self.folder)
        expect(installed.pop("uninstall.exe", None), f"There is no uninstall.exe in {FOLDER}.")
        expect(installed == files_in(self.portable), "The installed files differ from the portable ones.")
        self.pc.expect_entry("HKCU", VERSION, shortcuts=3)
        offered = self.pc.registry(rf"HKCU\{CLASSES}\.toml")
        expect(_OTHER_PROGRAM in offered and "Stepdeck.File" in offered, f"For .toml there is {offered}")

    def run_the_selftest(self) -> None:
        said = self.pc.wine.run(self.cli, "selftest", "--screenshot", windows_path(SCRATCH / "selftest.png"))
        expect("The self-test passed." in said, said)

    def move_an_axis_through_com_and_socket(self) -> None:
        for port in self.ports["genstepper"]:
            device = ("--device", f"genstepper:{port}")
            for steps, position in ((700, 700), (-200, 500)):
                said = self.pc.wine.run(
                    self.cli, "move", *device, "--axis", "x", "--by", str(steps), "--json"
                )
                # Notes on standard error come through the same pipe.
                result = json.loads(next(line for line in said.splitlines() if line.startswith("{")))
                wanted = {"outcome": "arrived", "moved": steps, "position": position}
                expect(wanted.items() <= result.items(), f"Through {port}: {said}")

    def upload_a_program_through_com_and_socket(self) -> None:
        commands = ["mot 2", "f 2050", "w 3", "b 125"]
        program = self.folder / "Pièce 1.txt"
        program.write_text("\n".join(["clr", "p", *commands, "q", ""]), encoding="utf-8", newline="\r\n")
        for port in self.ports["casa"]:
            slot = ("--device", f"casa:{port}", "--slot", "2")
            self.pc.wine.run(self.cli, "casa", "upload", rf"{FOLDER}\{program.name}", *slot, "--yes")
            said = self.pc.wine.run(self.cli, "casa", "download", *slot)
            expect("\n".join(commands) in said, f"Through {port}, slot 2 holds:\n{said}")

    def show_start_up_failures(self) -> None:
        panel = self.pc.wine.start(self.panel, "--no-such-option")
        self.pc.answer("^Stepdeck cannot run$", "wrong-option", "Return")
        self.pc.expect_end(panel, 2)
        expect("--no-such-option" in self.pc.log(), "The wrong option is not in the log.")
        library = self.folder / "_internal" / "PySide6" / "Qt6Core.dll"
        hidden = library.rename(library.with_suffix(".hidden"))
        panel = self.pc.wine.start(self.panel)
        self.pc.answer("^Stepdeck cannot run$", "missing-library", "Return")
        self.pc.expect_end(panel, 1)
        expect("ImportError" in self.pc.log(), "The missing library is not in the log.")
        hidden.rename(library)

    def photograph_the_window(self) -> None:
        panel = self.pc.wine.start(self.panel, "--demo")
        window = self.pc.desktop.window(PANEL_TITLE)
        wait_for("the demo to connect", lambda: self.pc.log().count(" connected: ") >= 5)
        self.pc.desktop.photograph("window")
        self.pc.desktop.press(window, "F1")
        self.pc.answer("^Stepdeck manual$", "manual", "alt+F4")
        self.pc.desktop.press(window, "alt+F4")
        self.pc.expect_end(panel, 0)

    def upgrade_while_the_panel_runs(self) -> None:
        upgrade, dropped = self._make_next_version()
        device = f'name = "Bench"\nkind = "genstepper"\nport = "{self.ports["genstepper"][0]}"\n'
        self.workspace.write_text(f"format = 1\n[[devices]]\n{device}", encoding="utf-8")
        panel = self.pc.wine.start(self.panel, rf"{FOLDER}\{self.workspace.name}")
        window = self.pc.desktop.window(PANEL_TITLE)
        self.pc.desktop.press(window, "ctrl+k")
        wait_for("the panel to connect", lambda: "Bench connected" in self.pc.log())
        self.pc.run_setup(upgrade, "/S", status=PANEL_RUNNING)
        expect(panel.poll() is None and dropped.exists(), "A silent upgrade disturbed the running panel.")

        setup = self.pc.wine.start(upgrade)
        for page in ("users", "components", "folder"):
            self.pc.answer(SETUP_TITLE, f"setup-{page}", "Return")
        self.pc.answer("^Stepdeck Setup$", "setup-close-panel", "Left", "Return")
        self.pc.expect_end(panel, 0)
        expect("Bench disconnected" in self.pc.log(), "The panel did not close in good order.")
        wait_for("the upgrade", lambda: NEXT_VERSION in self.pc.entry("HKCU"))
        self.pc.answer(SETUP_TITLE, "setup-finish", "Return")
        self.pc.expect_end(setup, 0)
        self.pc.expect_entry("HKCU", NEXT_VERSION, shortcuts=3)
        expect(not dropped.exists(), "A file of the old version was left behind.")
        expect(self.workspace.exists() and "Bench connected" in self.pc.log(), "The upgrade lost user data.")

    def start_from_the_shortcut_that_windows_runs_at_sign_in(self) -> None:
        found = [path for path in self.pc.shortcuts() if path.parent.name.lower() == "startup"]
        expect(found, "There is no shortcut that starts the panel with Windows.")
        logged = len(self.pc.log())
        self.pc.wine.start("start", "/unix", found[0])
        window = self.pc.desktop.window(f"^Fraiseuse.*{PANEL_TITLE}")
        wait_for("the last workspace to connect", lambda: "Bench connected" in self.pc.log()[logged:])
        self.pc.desktop.press(window, "alt+F4")
        self.pc.desktop.wait_until_gone(PANEL_TITLE)

    def uninstall_while_the_panel_runs(self) -> None:
        own = self.folder / "_internal" / "My notes.txt"
        own.write_text("Keep me", encoding="utf-8")
        panel = self.pc.wine.start(self.panel)
        self.pc.desktop.window(f"^Fraiseuse.*{PANEL_TITLE}")
        before = files_in(self.pc.data)
        self.pc.uninstall(self.folder, "/CLOSE")
        self.pc.expect_end(panel, 0)
        offered = self.pc.registry(rf"HKCU\{CLASSES}")
        expect(_OTHER_PROGRAM in offered and "Stepdeck" not in offered, f"Explorer is left with {offered}")
        left = set(files_in(self.folder))
        expect(left == {self.workspace.name, "Pièce 1.txt", "_internal/My notes.txt"}, f"Left behind: {left}")
        kept = {name for name in before if not name.startswith(_ONLY_WHILE_RUNNING)}
        lost = (kept | {"preferences.json", "logs/stepdeck.log"}) - set(files_in(self.pc.data))
        expect(not lost, f"The removal lost {lost}.")

    def install_and_remove_for_all_users(self) -> None:
        folder = self.pc.wine.drive_c / "Program Files" / "Stepdeck"
        self.pc.run_setup(INSTALLER, "/S /ALLUSERS")
        self.pc.expect_entry("HKLM", VERSION, shortcuts=1)
        expect("ProgramData" in self.pc.shortcuts()[0].parts, "The shortcut is not for all users.")
        self.pc.wine.run(folder / "stepdeck-cli.exe", "status", "--device", "ssc1u:sim")
        self._open_a_workspace_as_explorer_does()
        self.pc.uninstall(folder, "")
        wait_for(f"{folder} to go", lambda: not folder.exists())

    def _open_a_workspace_as_explorer_does(self) -> None:
        """Wine's shell reads only the entries that are for all users."""
        path = r"C:\Scie & butée.toml"
        device = 'name = "Saw"\nkind = "ssc1u"\nport = "sim"\n'
        self.pc.path_of(path).write_text(f"format = 1\n[[devices]]\n{device}", encoding="utf-8")
        menu = self.pc.registry(rf"HKLM\{CLASSES}\SystemFileAssociations\.toml\shell\Stepdeck\command")
        expect(r'"C:\Program Files\Stepdeck\Stepdeck.exe" "%1"' in menu, f"Explorer's menu runs {menu}")
        shell = self.pc.wine.start("start", "/wait", "/progidopen", "Stepdeck.File", path)
        self.pc.desktop.press(self.pc.desktop.window(f"^Scie & but.*{PANEL_TITLE}"), "alt+F4")
        self.pc.expect_end(shell, 0)

    def _make_next_version(self) -> tuple[Path, Path]:
        """An installer that lacks one file, and that file as installed. It tries the signing hook too."""
        dropped, upgrade, signed = "licences/Versions.txt", SCRATCH / "Next-Setup.exe", SCRATCH / "signed.txt"
        (self.portable / dropped).unlink()
        with mock.patch.dict(os.environ, {SIGN_VARIABLE: f'ls >>"{signed}"'}):
            make_installer(self.portable, ICON, NEXT_VERSION, upgrade, quickly=True)
        expect(len(signed.read_bytes().splitlines()) == 2, "The signing hook missed a file.")
        return upgrade, self.folder / dropped
