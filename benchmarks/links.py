"""Read-outs and stops on a 9600-baud line, with the window and its traces live."""

import asyncio
import contextlib
import random
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from benchmarks import bare
from benchmarks.harness import STOP_OF_NODE_1, Figure, Peer, delays_ms, in_window, set_running, workspace
from stepdeck.base.errors import StepdeckError
from stepdeck.base.waiting import wait_for
from stepdeck.machine.device import Device
from stepdeck.machine.diagnostics.trace_history import POSITION, TIME
from stepdeck.views.shell.window import MainWindow
from stepdeck.views.widgets.tasks import spawn

_SPAN_S = 4.0
_BARE_SPAN_S = 1.5
_STOPS = 300


class _Case(NamedTuple):
    words: str
    key: str
    movers: int
    least: float
    """Position updates a second. 0 asks only that there be no fault."""
    latency_timer_s: float = 0.0

    def peer(self) -> Peer:
        nodes = {"nodes": f"1-{self.movers}"} if self.key == "ssc1u" else {}
        return Peer(self.key, self.latency_timer_s, **nodes)


async def _updates_a_second(window: MainWindow, device: Device, movers: int) -> float:
    """Of the slowest axis. Only readings that reached the traces with a new position count."""
    await window.machine.connect(device)
    moving = window.machine.axes_of(device)[:movers]
    window.select(device if movers > 1 else moving[0])
    await set_running(window, moving)
    await asyncio.sleep(_SPAN_S)
    window.traces.gather()
    traces = [window.traces.rows(axis, -_SPAN_S, 0, 10**9) for axis in moving]
    await window.machine.stop(moving)
    assert not device.snapshot.fault, device.snapshot.fault
    await device.disconnect()
    return min(float((len(set(rows[:, POSITION])) - 1) / (rows[-1, TIME] - rows[0, TIME])) for rows in traces)


def _bare_updates_a_second(case: _Case, peer: Peer) -> float:
    with bare.open_line(peer.port) as line:
        if case.key == "ssc1u":
            return bare.ssc1u_positions_a_second(line, range(1, case.movers + 1), _BARE_SPAN_S)
        return bare.genstepper_positions_a_second(line, b"B" if case.movers > 1 else b"X", _BARE_SPAN_S)


def _position_updates(cases: Sequence[_Case]) -> list[Figure]:
    async def one_by_one(window: MainWindow) -> list[float]:
        await window.machine.disconnect_all()
        pairs = zip(window.machine.devices, cases, strict=True)
        return [await _updates_a_second(window, device, case.movers) for device, case in pairs]

    with contextlib.ExitStack() as stack:
        peers = [stack.enter_context(case.peer()) for case in cases]
        rates = in_window(workspace(peers), one_by_one)
        return [
            Figure(
                f"Position updates, {case.words}",
                f"≥ {case.least}/s" if case.least else "no fault",
                f"{rate:.1f}/s",
                rate >= case.least,
                f"{_bare_updates_a_second(case, peer):.1f}/s",
            )
            for case, peer, rate in zip(cases, peers, rates, strict=True)
        ]


def positions() -> list[Figure]:
    return _position_updates(
        [
            _Case("one SSC1U node", "ssc1u", 1, 100),
            _Case("each of 16 SSC1U nodes", "ssc1u", 16, 6),
            _Case("both GenStepper motors", "genstepper", 2, 25),
        ]
    )


def positions_behind_adapter() -> list[Figure]:
    return _position_updates(
        [
            _Case("behind a 16 ms adapter: one SSC1U node", "ssc1u", 1, 55, 0.016),
            _Case("behind a 16 ms adapter: one GenStepper motor", "genstepper", 1, 28, 0.016),
            _Case("behind a 16 ms adapter: both GenStepper motors", "genstepper", 2, 28, 0.016),
            _Case("behind a 60 ms adapter: each of 16 SSC1U nodes", "ssc1u", 16, 0, 0.06),
        ]
    )


def stop_latency() -> list[Figure]:
    """Node 2 runs, which keeps the line full, while node 1's Stop is pressed at random moments."""

    async def press(window: MainWindow) -> list[float]:
        device, chance, pressed_s = window.machine.devices[0], random.Random(1), []
        window.select(device)
        await set_running(window, window.machine.axes_of(device)[1:2])

        async def ask_absent_node() -> None:
            with contextlib.suppress(StepdeckError):
                await wait_for(device.online_worker().call(lambda driver: driver.channel.ask(b"\x01\x89", 1)))

        for count in range(_STOPS):
            if count % 3 == 0:
                spawn(ask_absent_node())
            await asyncio.sleep(chance.uniform(0.01, 0.06))
            pressed_s.append(device.clock.now_s())
            assert await window.machine.stop([window.machine.axis_at(device, "1")])
        return pressed_s

    with Peer("ssc1u", nodes="1-4") as peer:
        pressed_s = in_window(workspace([peer]), press)
        delays = sorted(delays_ms(pressed_s, peer.notes().times_of_s(STOP_OF_NODE_1)))
    worst_ms = delays[_STOPS * 99 // 100 - 1]
    return [
        Figure(
            "Stop to its first byte on a busy line, 99th percentile",
            "≤ 10 ms",
            f"{worst_ms:.1f} ms (median {median(delays):.1f})",
            worst_ms <= 10,
        )
    ]
