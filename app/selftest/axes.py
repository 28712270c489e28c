"""Moves every kind of axis in the demo through the window's own controls, and checks the simulated shafts.

Then it uses each feature that loads something late.
"""

import asyncio
from collections.abc import Callable
from pathlib import Path

from ..base.errors import DeviceError, FileError, StepdeckError
from ..base.folders import data_folder
from ..base.numbers import plain
from ..devices.registry import KIND_KEYS
from ..devices.state import Outcome
from ..machine.axis import Axis
from ..views.setup.axis.page import AxisPage
from ..views.shell.window import MainWindow
from .features import FEATURES

_PATIENCE_S = 30


async def exercise(window: MainWindow, screenshot: Path | None, say: Callable[[str], None]) -> None:
    devices = window.machine.devices
    if missing := set(KIND_KEYS) - {device.kind.key for device in devices if device.snapshot.axes}:
        raise DeviceError(f"The demo did not connect to {', '.join(sorted(missing))}.")
    for device in reversed(devices):
        say(await _move_one(window, window.machine.axes_of(device)[0]))
    window.refresh(everything=True)
    if not any(curves.strokes for curves in window.bottom.traces.plots.curves.values()):
        raise DeviceError("No trace was drawn.")
    if screenshot and not window.grab().save(str(screenshot)):
        raise FileError(f"Cannot save {screenshot}.", "Name a .png file in a folder that exists.")
    for name, use in FEATURES.items():
        try:
            await use(window, data_folder("selftest"))
        except Exception as error:  # what a missing module or file leads to cannot be foreseen
            raise StepdeckError(f"{name} failed: {error!r}.", "Install Stepdeck again.") from error
    say(f"These work too: {', '.join(FEATURES)}")


async def _move_one(window: MainWindow, axis: Axis) -> str:
    window.select(axis)
    page, simulator = window.centre.currentWidget(), axis.device.simulator
    assert isinstance(page, AxisPage)
    assert simulator
    steps = round(axis.speed_steps_s() / 2)
    shaft, before = simulator.shafts[axis.id], axis.state
    expected = shaft.position_steps + steps
    page.panel.distance.setText(plain(axis.readout.scale.to_units(steps), 9))
    page.panel.move_button.click()
    try:
        async with asyncio.timeout(_PATIENCE_S):
            while axis.state.move_id == before.move_id or axis.is_busy:
                await asyncio.sleep(0.02)
    except TimeoutError:
        raise DeviceError(f"{axis.name} did not finish its move.", window.top.banner.message.text()) from None
    simulator.sync()
    window.refresh()
    shown = page.panel.readout.shown.position.lstrip("≈")
    wanted = axis.readout.digits(before.position_steps + steps)
    if axis.state.outcome is not Outcome.ARRIVED or shown != wanted or shaft.position_steps != expected:
        raise DeviceError(
            f"{axis.name} shows {shown}, and its shaft is at {shaft.position_steps} steps, not {expected}."
        )
    return f"{axis.device.kind.title}: {axis.name} moved {steps} steps and shows {shown} {axis.readout.unit}"
