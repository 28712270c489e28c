"""What the benchmarks share: simulators in other processes, and the real window on them."""

import asyncio
import contextlib
import json
import os
import subprocess
import sys
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from benchmarks.peer import Notes
from stepdeck.base.folders import data_folder

if TYPE_CHECKING:
    from stepdeck.machine.axis import Axis
    from stepdeck.views.shell.window import MainWindow

_Result = TypeVar("_Result")
BYTES_S = 960
STOP_OF_NODE_1 = b"\x0a\x01\x00"
"""On an SSC1U line. As the last byte of an input request, 0A is never followed by these two."""


class Figure(NamedTuple):
    measure: str
    target: str
    result: str
    is_met: bool
    bare: str = ""
    """What a bare pyserial script gets, in the same run."""


class Peer(contextlib.AbstractContextManager["Peer"]):
    """A simulator in another process, behind an adapter with this latency timer."""

    def __init__(self, key: str, latency_timer_s: float = 0.0, **settings: str) -> None:
        self.key = key
        command = [sys.executable, "-m", "benchmarks.peer", key, str(latency_timer_s), json.dumps(settings)]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        assert self._process.stdout
        self.port = self._process.stdout.readline().strip()

    def __exit__(self, *_error: object) -> None:
        with self._process:
            self._process.kill()

    def yield_processor(self) -> None:
        """Real controllers take none of the PC's time. Linux only, where each thread has its priority."""
        for thread in Path(f"/proc/{self._process.pid}/task").iterdir():
            os.sched_setscheduler(int(thread.name), os.SCHED_IDLE, os.sched_param(0))

    def switch(self, group: str, label: str, on: bool) -> None:
        print(json.dumps([group, label, on]), file=self._process.stdin, flush=True)

    def notes(self) -> Notes:
        """This ends it."""
        return Notes(*json.loads(self._process.communicate()[0]))


def delays_ms(causes_s: Sequence[float], effects_s: Sequence[float]) -> list[float]:
    return [1000 * (min(each for each in effects_s if each > at_s) - at_s) for at_s in causes_s]


def workspace(peers: Sequence[Peer], tables: Sequence[str] = ()) -> Path:
    """`tables`: more TOML for each device."""
    path = data_folder() / "bench.toml"
    devices = (
        f"[[devices]]\nname = 'L{number}'\nkind = '{peer.key}'\nport = '{peer.port}'\n{table}\n"
        for number, (peer, table) in enumerate(zip(peers, tables or [""] * len(peers), strict=True))
    )
    path.write_text("format = 2\n" + "".join(devices), encoding="utf-8")
    return path


def job_path(text: str) -> Path:
    path = data_folder() / "job.toml"
    path.write_text(text, encoding="utf-8")
    return path


def in_window(source: Path | str, script: "Callable[[MainWindow], Awaitable[_Result]]") -> _Result:
    from stepdeck.views.shell.application import run

    result: Future[_Result] = Future()

    async def keep(window: "MainWindow") -> int:
        try:
            result.set_result(await script(window))
        except Exception as error:  # the window would only log it
            result.set_exception(error)
        return 0

    run(source, keep)
    return result.result(0)


async def set_running(window: "MainWindow", axes: "Sequence[Axis]") -> None:
    from stepdeck.machine.motion import moves
    from stepdeck.views.widgets.tasks import run_reporting

    for axis in axes:
        run_reporting(partial(window.machine.start, moves.run(axis, 1)))
    async with asyncio.timeout(60):
        while not all(axis.state.moving for axis in axes):
            await asyncio.sleep(0.05)
    await asyncio.sleep(1.5)
