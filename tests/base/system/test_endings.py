"""Programs that are killed the moment that they stop holding the system up, judged by the shaft."""

import subprocess
import sys

import pytest

from stepdeck.base.system import system
from stepdeck.cli.main import main
from stepdeck.machine.workspace import workspace_format
from tests.support.served import sim_thread

# By a file, since on Windows a thread that is reading standard input keeps libraries from loading.
CUE = """
import os, sys, time

def wait_for_cue():
    while not os.path.exists(sys.argv[1] + ".cue"):
        time.sleep(0.01)
"""
# On Windows, the thread starts where the system starts it for a closing console. Elsewhere it is imitated.
CONSOLE = """
import contextlib, ctypes, os, sys, threading
from stepdeck.base.system import system

listeners = []

@contextlib.contextmanager
def listen(finish):
    listeners.append(finish)
    yield

def close_console():
    wait_for_cue()
    if sys.platform == "win32":
        ctypes.windll.kernel32.CtrlRoutine(2)
    for finish in listeners:
        finish()
    os._exit(0)

if sys.platform != "win32":
    system.before_being_killed = listen
threading.Thread(target=close_console, daemon=True).start()
"""
COMMAND = """
from stepdeck.cli.main import main
main(["move", "--workspace", sys.argv[1], "--axis", "x", "--by", "900000"])
"""
WINDOW = """
import asyncio, os, pathlib, sys, types
from PySide6.QtWidgets import QApplication
from stepdeck.machine.motion import moves
from stepdeck.views.shell import application

async def script(window):
    machine = window.machine
    machine.start(moves.move_by(machine.axes[0], 900_000))
    if sys.argv[2] == "log-off":
        await asyncio.to_thread(wait_for_cue)
        machine.set_operator_mode(True)
        for handler in handlers:
            handler()
        os._exit(0)
    await asyncio.Event().wait()

class Application(QApplication):
    def __init__(self, words):
        super().__init__(words)
        # Python cannot make the session manager that this signal carries.
        self.commitDataRequest = types.SimpleNamespace(connect=handlers.append)

handlers, application.QApplication = [], Application
application.run(pathlib.Path(sys.argv[1]), script)
"""


@pytest.mark.parametrize(
    ("script", "ending"),
    [(CONSOLE + COMMAND, "console"), (CONSOLE + WINDOW, "console"), (WINDOW, "log-off")],
    ids=["a command's console closes", "the window's console closes", "the window is logged off"],
)
def test_the_shaft_is_at_rest_before_the_process_is_killed(tmp_path, qtbot, script, ending):
    path = tmp_path / "w.toml"
    with sim_thread("genstepper", tcp_port=0, travel="-9000000:9000000") as (port, simulator):
        path.write_text(f"format = 1\n[[devices]]\nname = 'A'\nkind = 'genstepper'\nport = '{port}'\n")
        shaft, pipe = simulator.shafts["x"], subprocess.PIPE
        command = [sys.executable, "-c", CUE + script, path, ending]
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True) as process:
            try:
                qtbot.waitUntil(lambda: shaft.position_steps > 200 or bool(process.poll()), timeout=90_000)
                (tmp_path / "w.toml.cue").touch()
                _, error = process.communicate(timeout=60)
            finally:
                process.kill()
            assert shaft.position_steps > 200, error
            assert not shaft.moving
    assert workspace_format.load(path).operator_mode == (ending == "log-off")


def test_a_command_keeps_the_pc_awake_until_it_ends(monkeypatch, capsys):
    asked = []
    monkeypatch.setattr(system, "keep_awake", lambda on: asked.append((on, bool(capsys.readouterr().out))))
    assert main(["move", "--device", "mstep5:sim", "--axis", "a", "--by", "5"]) == 0
    assert asked == [(True, False), (False, True)]


def test_without_qt_the_window_says_why_and_the_commands_work():
    script = (
        "import sys; sys.modules.update(PySide6=None, numpy=None); from stepdeck.cli.main import main;"
        "print(main([]), main(['stop', '--device', 'mstep5:sim']))"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.endswith("1 0\n")
    assert "32-bit" in result.stderr
