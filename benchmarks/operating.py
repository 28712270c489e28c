"""The Operate screen while it runs a job of 10,000 holes."""

import asyncio
import random
import time

from PySide6.QtCore import QCoreApplication, QEvent, Qt
from PySide6.QtGui import QKeyEvent

from benchmarks.harness import Figure, Peer, delays_ms, in_window, workspace
from stepdeck.base.folders import data_folder
from stepdeck.views.shell.window import MainWindow

_SIDE = 100
_SPAN_S = 10
_STOPS = 100
_STOP_ALL = bytes.fromhex("03 c1 00 00 0a 01")
"""On an SSC1U line: group every node, then stop the group."""


def drilling() -> list[Figure]:
    path = data_folder() / "holes.toml"
    rows = (
        f'[[rows]]\nat = {{ "L0 1" = {hole % _SIDE * 40}, "L0 2" = {hole // _SIDE * 40} }}\n'
        for hole in range(_SIDE**2)
    )
    path.write_text('format = 1\nunit = "steps"\nnext = "auto"\n' + "".join(rows), encoding="utf-8")

    async def drill(window: MainWindow) -> tuple[float, float, list[float]]:
        await window.jobs.open(path)
        run, axis, chance = window.jobs.run, window.machine.axes[0], random.Random(1)
        assert run
        run.start()
        await asyncio.sleep(2)
        frames, cpu_s, began_s = window.frames, time.process_time(), time.perf_counter()
        await asyncio.sleep(_SPAN_S)
        span_s = time.perf_counter() - began_s
        frames_s, load = (window.frames - frames) / span_s, 100 * (time.process_time() - cpu_s) / span_s
        assert run.is_active
        pressed_s = []

        def press_escape(after_s: float) -> None:
            """From another thread, so that it waits for the window as a real key does."""
            time.sleep(after_s)
            key = QKeyEvent(QEvent.Type.KeyPress, Qt.Key.Key_Escape, Qt.KeyboardModifier.NoModifier)
            pressed_s.append(axis.device.clock.now_s())
            QCoreApplication.postEvent(window, key)

        for _ in range(_STOPS):
            await asyncio.to_thread(press_escape, chance.uniform(0.2, 0.4))
            await run.wait()
            assert not axis.device.snapshot.fault, axis.device.snapshot.fault
            while window.machine.is_busy:
                await asyncio.sleep(0.02)
            run.start()
        return frames_s, load, pressed_s

    with Peer("ssc1u") as peer:
        frames_s, load, pressed_s = in_window(workspace([peer]), drill)
        delays = sorted(delays_ms(pressed_s, peer.notes().times_of_s(_STOP_ALL)))
    worst_ms = delays[_STOPS * 95 // 100]
    return [
        Figure(
            "Operate, running 10,000 holes: frames",
            "≥ 30/s",
            f"{frames_s:.1f}/s, at {load:.0f}% of a core",
            frames_s >= 30,
        ),
        Figure(
            "The same: Esc to the first byte of Stop all, 95th percentile",
            "≤ 10 ms",
            f"{worst_ms:.1f} ms (median {delays[_STOPS // 2]:.1f})",
            worst_ms <= 10,
        ),
    ]
