"""What 1.0.0 left in the data folder. Its workspace, programs and backups are among the command lines."""

import json
import subprocess
import sys
import threading
import tomllib

import pytest

from stepdeck.base.files import disk
from stepdeck.machine.workspace import pin
from stepdeck.models.casa.store import recent_files
from stepdeck.views.casa.editor import ProgramEditor
from tests.support.paths import ROOT

pytestmark = pytest.mark.parametrize("release", ["1.0.0"])


def test_the_pin_still_opens_the_workspace(shop):
    record = tomllib.loads((shop / "Machine.toml").read_text(encoding="utf-8"))["pin"]
    assert (pin.matches(record, "13579"), pin.matches(record, "13578")) == (True, False)


def test_recovered_text_and_recent_programs_come_back(qtbot, qt_loop):
    editor = ProgramEditor("unit Dipper")
    qtbot.addWidget(editor)
    qtbot.waitUntil(editor.is_modified)
    assert (editor.text(), editor.title()) == ("f 400 ( Rührwerk\nw 5\n", "Dip.txt")
    assert list(map(str, disk.submit(recent_files).result())) == ["C:\\Shop\\Dip.txt"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send one process a signal")
def test_the_window_keeps_the_preferences_and_leaves_the_workspace_as_it_is(shop, user_home):
    def preferences():
        return json.loads((user_home / "preferences.json").read_bytes())

    released, workspace, tick = preferences(), shop / "Machine.toml", threading.Event()
    saved = workspace.read_bytes()
    command = [sys.executable, "-m", "stepdeck", workspace]
    with subprocess.Popen(command, cwd=ROOT) as window:
        try:
            while window.poll() is None and preferences()["last_workspace"] != str(workspace):
                tick.wait(0.05)
        finally:
            window.terminate()
    assert window.returncode == 143
    kept = preferences()
    assert kept["recent_workspaces"] == [str(workspace), *released["recent_workspaces"]]
    for key in ("theme", "trusted_files", "has_read_safety_notice"):
        assert kept[key] == released[key]
    assert workspace.read_bytes() == saved
