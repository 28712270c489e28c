"""Time from starting a process until it is of use."""

import statistics
import subprocess
import sys
import time

from benchmarks.harness import Figure, Peer

_RUNS = 15
_ONCE_PAINTED = """
import os
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
def watch(window):
    if window.windowHandle().isExposed():
        window.repaint()
        print("ready", flush=True)
        os._exit(0)
    QTimer.singleShot(1, lambda: watch(window))
"""
_BARE = """
import pyqtgraph as pg
application = pg.mkQApp()
window = pg.PlotWidget()
window.resize(1366, 768)
window.plot([0, 1])
window.show()
watch(window)
application.exec()
"""
_OURS = """
from PySide6.QtWidgets import QMainWindow
from stepdeck.cli.main import main
def watch_once_open(window):
    QTimer.singleShot(1, lambda: watch(window) if window.machine.workspace.file else watch_once_open(window))
def show(window):
    window.setVisible(True)
    watch_once_open(window)
QMainWindow.show = show
main([])
"""


def _medians_s(*commands: list[str], until_first_line: bool = False) -> list[float]:
    """In turns, so that a busy moment hits each alike."""
    times_s: list[list[float]] = [[] for _ in commands]
    for _ in range(_RUNS):
        for command, taken_s in zip(commands, times_s, strict=True):
            began_s = time.perf_counter()
            with subprocess.Popen([sys.executable, *command], stdout=subprocess.PIPE) as process:
                assert process.stdout
                if until_first_line:
                    assert process.stdout.readline().strip() == b"ready"
                else:
                    process.communicate()
                taken_s.append(time.perf_counter() - began_s)
            assert process.returncode == 0
    return list(map(statistics.median, times_s))


def window() -> list[Figure]:
    ours_s, bare_s = _medians_s(
        ["-c", _ONCE_PAINTED + _OURS], ["-c", _ONCE_PAINTED + _BARE], until_first_line=True
    )
    result = f"{ours_s / bare_s:.2f} ({ours_s:.2f} against {bare_s:.2f} s)"
    return [
        Figure(
            "Start to a usable window, against a bare pyqtgraph window",
            "≤ 1.35",
            result,
            ours_s <= 1.35 * bare_s,
        )
    ]


def status() -> list[Figure]:
    figures = []
    for kind in ("ssc1u", "genstepper", "s100smc", "casa"):
        with Peer(kind) as peer:
            figures.append(_status(kind, peer.port))
    return [*figures, _status("mstep5", "sim")]


def _status(kind: str, port: str) -> Figure:
    ours_s, import_s = _medians_s(
        ["-m", "stepdeck", "status", "--device", f"{kind}:{port}"], ["-c", "import pyqtgraph"]
    )
    result = f"{ours_s:.2f} against {import_s:.2f} s"
    return Figure(
        f"`stepdeck status` on {kind}, against importing pyqtgraph", "quicker", result, ours_s < import_s
    )
