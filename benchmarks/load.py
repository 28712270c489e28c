"""Processor time and memory of the whole panel."""

import asyncio
import contextlib
import re
import time
from pathlib import Path
from unittest import mock

from benchmarks.drawing import reading
from benchmarks.harness import Figure, Peer, in_window, set_running, workspace
from stepdeck.base.preferences import DEMO
from stepdeck.machine.diagnostics.trace_history import TraceHistory
from stepdeck.views.shell.window import MainWindow

_SPAN_S = 10
_READINGS_S = 8
"""What each of sixteen moving nodes gets of one line, rounded up."""


async def _measure(window: MainWindow) -> tuple[float, float]:
    """Percent of a core, and frames a second."""
    frames, cpu_s, began_s = window.frames, time.process_time(), time.perf_counter()
    await asyncio.sleep(_SPAN_S)
    span_s = time.perf_counter() - began_s
    return 100 * (time.process_time() - cpu_s) / span_s, (window.frames - frames) / span_s


def idle() -> list[Figure]:
    async def rest(window: MainWindow) -> float:
        await asyncio.sleep(3)
        return (await _measure(window))[0]

    percent = in_window(DEMO, rest)
    measure = "Processor time with the demo connected and idle, its five simulators included"
    return [Figure(measure, "≤ 5% of a core", f"{percent:.1f}%", percent <= 5)]


def hidden_docks() -> list[Figure]:
    async def hide(window: MainWindow) -> tuple[float, int]:
        await asyncio.sleep(3)
        refresh, bottom = mock.Mock(), window.bottom
        for dock in window.screens.docks:
            dock.hide()
        for panel in (window.tree, window.matrix, bottom.traces, bottom.console, bottom.bench):
            mock.patch.object(panel, "refresh", refresh).start()
        return (await _measure(window))[0], refresh.call_count

    percent, refreshes = in_window(DEMO, hide)
    result = f"{percent:.1f}%, {refreshes} refreshes"
    return [Figure("The idle demo with its docks hidden", "they cost nothing", result, not refreshes)]


def ten_links() -> list[Figure]:
    async def run_all(window: MainWindow) -> tuple[float, float, float]:
        machine = window.machine
        window.select(machine.devices[0])
        await set_running(window, machine.axes)
        percent, frames_s = await _measure(window)
        assert [axis.state.moving for axis in machine.axes] == [True] * 160
        await machine.disconnect_all()
        now_s = machine.devices[0].clock.now_s()
        for number, axis in enumerate(machine.axes):
            history = window.traces.histories[axis] = TraceHistory()
            for tick in range(-3700 * _READINGS_S, 0):
                history.add(reading(number, now_s + tick / _READINGS_S))
        window.refresh(everything=True)
        return percent, frames_s, _peak_mib()

    with contextlib.ExitStack() as stack:
        peers = [stack.enter_context(Peer("ssc1u", nodes="1-16")) for _ in range(10)]
        for peer in peers:
            peer.yield_processor()
        percent, frames_s, peak_mib = in_window(workspace(peers), run_all)
    frames = f"{frames_s:.1f}/s, on {percent:.0f}% of a core"
    return [
        Figure("Frames with 160 axes moving on 10 links", "≥ 30/s", frames, frames_s >= 30),
        Figure(
            "Memory with an hour's traces of 160 axes", "≤ 300 MiB", f"{peak_mib:.0f} MiB", peak_mib <= 300
        ),
    ]


def _peak_mib() -> float:
    """Linux only."""
    match = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    assert match
    return int(match[1]) / 1024
