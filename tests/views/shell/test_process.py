"""The window as a process of its own, ended from outside."""

import signal
import subprocess
import sys

import pytest

from tests.support.served import sim_thread

SCRIPT = """
import asyncio, pathlib, sys
from PySide6.QtCore import QTimer
from stepdeck.machine.motion import moves
from stepdeck.views.shell import application
from stepdeck.views.widgets import tasks

async def script(window):
    axis = window.machine.axes[0]
    running = window.machine.start(moves.run(axis, 1))
    while axis.state.position_steps < 20:
        await asyncio.sleep(0.01)
    print("moving", flush=True)
    if sys.argv[2] == "raise":
        QTimer.singleShot(0, lambda: 1 / 0)
        return int((await running).outcome != "stopped")
    await asyncio.Event().wait()

sys.exit(application.run(pathlib.Path(sys.argv[1]), script))
"""


@pytest.mark.parametrize(("ending", "status"), [("SIGINT", 130), ("SIGTERM", 143), ("raise", 0)])
def test_a_signal_or_an_exception_in_a_slot_stops_the_motor(tmp_path, user_home, ending, status):
    if sys.platform == "win32" and ending != "raise":
        pytest.skip("Windows cannot send one process a signal")
    with sim_thread("ssc1u") as (port, simulator):
        path = tmp_path / "w.toml"
        path.write_text(
            f"format = 1\n[[devices]]\nname = 'A'\nkind = 'ssc1u'\nport = '{port}'\n", encoding="utf-8"
        )
        command = [sys.executable, "-c", SCRIPT, path, ending]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
            assert process.stdout.readline() == "moving\n"
            if ending != "raise":
                process.send_signal(getattr(signal, ending))
            _, error = process.communicate(timeout=60)
        assert (process.returncode, simulator.shafts["1"].moving) == (status, False), error
        assert "Traceback" not in error
    logged = (user_home / "logs" / "stepdeck.log").read_text(encoding="utf-8")
    assert ("ZeroDivisionError" in logged) == (ending == "raise")
