"""What a job feels, in the real window and with its progress saved, beside a bare script."""

import asyncio
import contextlib
import random
import threading
from collections.abc import Sequence
from itertools import accumulate, pairwise
from statistics import mean, median
from typing import NamedTuple

from benchmarks import bare
from benchmarks.harness import BYTES_S, Figure, Peer, delays_ms, in_window, job_path, workspace
from benchmarks.peer import Notes
from stepdeck.devices.clock import Clock
from stepdeck.jobs.running.run import Run, RunState
from stepdeck.machine.motion import moves
from stepdeck.views.shell.window import MainWindow

_DISTANCES_STEPS = (150, -130, 170, -160, 140, -180, 155, -145, 165, -135, 175, -150)
_SET_UP = {
    "ssc1u": ("1", "io_names = { I1 = 'Pedal' }\nsettings = { invert_1 = true }"),
    "genstepper": ("x", ""),
    "s100smc": ("0", "settings = { start_speed = 480 }"),
}
_TITLES = {"ssc1u": "SSC1U", "genstepper": "GenStepper", "s100smc": "S100SMC"}
_PEDAL = ("Node 1", "Ground input 1")
_now_s = Clock().now_s


class _Span(NamedTuple):
    began_s: float
    ended_s: float

    def moves_s(self, notes: Notes) -> list[tuple[float, float]]:
        made = [move for move in notes.moves_s if self.began_s < move[0] < self.ended_s]
        assert len(made) == len(_DISTANCES_STEPS)
        return made

    def dead_at_board_s(self, notes: Notes) -> float:
        return mean(later[0] - earlier[1] for earlier, later in pairwise(self.moves_s(notes)))

    def dead_for_caller_s(self, notes: Notes) -> float:
        moving_s = sum(end_s - start_s for start_s, end_s in self.moves_s(notes))
        return (self.ended_s - self.began_s - moving_s) / len(_DISTANCES_STEPS)


def _tables(keys: Sequence[str]) -> list[str]:
    return [
        f"[devices.axes.{_SET_UP[key][0]}]\nname = '{key}'\nspeed = {bare.SPEED_STEPS_S}\n{_SET_UP[key][1]}"
        for key in keys
    ]


async def _prepared_run(window: MainWindow, key: str, next_by: str) -> Run:
    """The first move after connecting also sets the controller up, so one is made beforehand."""
    await window.machine.start(moves.move_to(window.machine.axis(key), 100))
    rows = "".join(f"[[rows]]\nat = {{ {key} = {100 + place} }}\n" for place in accumulate(_DISTANCES_STEPS))
    path = job_path(f"format = 1\nunit = 'steps'\nnext = {next_by}\n{rows}")
    await window.jobs.open(path)
    assert window.jobs.run
    await asyncio.sleep(0.5)  # the Operate screen is being built
    return window.jobs.run


async def _finish(run: Run) -> None:
    assert await run.wait() is RunState.FINISHED, run.text


def _series(latency_timer_s: float) -> dict[str, tuple[Notes, _Span, _Span]]:
    """By controller: its notes, and when the job and the bare script ran."""

    async def run_jobs(window: MainWindow) -> dict[str, _Span]:
        spans = {}
        for key in _SET_UP:
            run = await _prepared_run(window, key, "'auto'")
            began_s = _now_s()
            run.start()
            await _finish(run)
            spans[key] = _Span(began_s, _now_s())
        return spans

    def run_script(key: str) -> _Span:
        with bare.open_line(peers[key].port) as line:
            bare.SCRIPTS[key].prepare(line)
            bare.SCRIPTS[key].move(line, 100)
            began_s = _now_s()
            for steps in _DISTANCES_STEPS:
                bare.SCRIPTS[key].move(line, steps)
            return _Span(began_s, _now_s())

    with contextlib.ExitStack() as stack:
        peers = {key: stack.enter_context(Peer(key, latency_timer_s)) for key in _SET_UP}
        ours = in_window(workspace(list(peers.values()), _tables(list(peers))), run_jobs)
        theirs = {key: run_script(key) for key in peers}
        return {key: (peer.notes(), ours[key], theirs[key]) for key, peer in peers.items()}


def dead_time() -> list[Figure]:
    figures = []
    for (key, (notes, *spans)), most in zip(_series(0).items(), (70, 100, 100), strict=True):
        ours, theirs = (span.dead_at_board_s(notes) * BYTES_S for span in spans)
        measure = f"Dead time between a job's moves, at the board: {_TITLES[key]}"
        figures.append(Figure(measure, f"≤ {most} byte times", f"{ours:.0f}", ours <= most, f"{theirs:.0f}"))
    return figures


def dead_time_behind_adapter() -> list[Figure]:
    figures = []
    for (key, (notes, *spans)), most in zip(_series(0.016).items(), (140, 200, 160), strict=True):
        ours, theirs = (span.dead_for_caller_s(notes) * 1000 for span in spans)
        measure = f"The same as a caller sees it, behind a 16 ms adapter: {_TITLES[key]}"
        figures.append(Figure(measure, f"≤ {most} ms", f"{ours:.0f} ms", ours <= most, f"{theirs:.0f} ms"))
    return figures


def start_input() -> list[Figure]:
    chance = random.Random(1)

    def press_soon() -> None:
        """From a thread, as a foot knows nothing of what the PC is doing."""
        threading.Timer(chance.uniform(0.3, 0.5), peer.switch, [*_PEDAL, True]).start()

    async def run_job(window: MainWindow) -> list[float]:
        run = await _prepared_run(window, "ssc1u", "{ input = 'Pedal' }")
        pedal = window.machine.point("Pedal")
        run.changed.subscribe((changed := asyncio.Event()).set)
        run.start()
        for done in range(len(_DISTANCES_STEPS)):
            peer.switch(*_PEDAL, False)
            await window.machine.events.until(lambda: pedal.is_on is False)
            press_soon()
            while run.done == done and run.is_active:
                changed.clear()
                await changed.wait()
        await _finish(run)
        return [each.at_s for each in window.machine.devices[0].driver.channel.commands]

    with Peer("ssc1u") as peer:
        ours_s, theirs_s = in_window(workspace([peer], _tables(["ssc1u"])), run_job), []
        with bare.open_line(peer.port) as line:
            for steps in _DISTANCES_STEPS:
                peer.switch(*_PEDAL, False)
                bare.await_input(line, on=False)
                press_soon()
                bare.await_input(line, on=True)
                theirs_s.append(_now_s())
                bare.SCRIPTS["ssc1u"].move(line, steps)
        notes = peer.notes()

    our_presses_s, their_presses_s = (
        notes.switched_on_s[: len(_DISTANCES_STEPS)],
        notes.switched_on_s[len(_DISTANCES_STEPS) :],
    )
    ours, theirs = delays_ms(our_presses_s, ours_s), delays_ms(their_presses_s, theirs_s)
    turning_ms = median(delays_ms(our_presses_s, [start_s for start_s, _ in notes.moves_s]))
    return [
        Figure(
            "A start input to the first byte of the move, on an SSC1U: longest",
            "≤ 30 ms",
            f"{max(ours):.0f} ms (median {median(ours):.0f}; the motor starts after {turning_ms:.0f})",
            max(ours) <= 30,
            f"{max(theirs):.0f} ms",
        )
    ]
