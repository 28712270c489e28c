"""CASA programs: sending one, and checking a long one."""

import asyncio
import time

from benchmarks.harness import BYTES_S, Figure, Peer, in_window, workspace
from stepdeck.base.messages import Prompt
from stepdeck.devices.casa import listings
from stepdeck.devices.casa.language.analysis import analyse
from stepdeck.machine.casa_programs import Programs
from stepdeck.views.shell.window import MainWindow

_COMMANDS = 1000


def _program(commands: int) -> str:
    return "m 0\nx 2000\nt 200\na 3000\nde 3000\nmot 1\n" + "f 100\nb 100\n" * (commands // 2 - 3)


def upload() -> list[Figure]:
    uploads = listings.plan_uploads(analyse(_program(_COMMANDS)), None)

    async def refuse(_prompt: Prompt) -> None:
        return None

    async def sending_s(window: MainWindow) -> tuple[float, float]:
        programs = Programs(window.machine, window.machine.devices[0], refuse)
        task, seen_s = asyncio.ensure_future(programs.upload(uploads)), []
        while not task.done():
            if programs.progress and programs.progress.stage.startswith("Sending"):
                seen_s.append(window.machine.devices[0].clock.now_s())
            await asyncio.sleep(0.02)
        task.result()
        return seen_s[0], seen_s[-1]

    with Peer("casa") as peer:
        began_s, ended_s = in_window(workspace([peer]), sending_s)
        notes = peer.notes()
    sent = sum(began_s < at_s < ended_s for at_s, _ in notes.heard)
    answered = sum(length for at_s, length in notes.said if began_s < at_s < ended_s)
    taken_s, wire_s = ended_s - began_s, max(sent, answered) / BYTES_S
    return [
        Figure(
            f"Sending {_COMMANDS:,} CASA commands, against the line's busier direction",
            "≤ 1.5",
            f"{taken_s / wire_s:.2f} ({taken_s:.1f} against {wire_s:.1f} s)",
            taken_s <= 1.5 * wire_s,
        )
    ]


def checking() -> list[Figure]:
    def best_s(lines: int) -> float:
        text, times_s = _program(lines), []
        for _ in range(5):
            began_s = time.perf_counter()
            analyse(text)
            times_s.append(time.perf_counter() - began_s)
        return min(times_s)

    short_s, long_s = best_s(6000), best_s(60_000)
    result = f"{long_s / short_s:.1f} ({long_s * 1000:.0f} against {short_s * 1000:.0f} ms)"
    return [Figure("Checking 60,000 CASA lines, against 6,000", "about 10", result, long_s < 12 * short_s)]
