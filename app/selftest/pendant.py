"""Jogs the demo from a virtual gamepad, through SDL and the window, and looks at the simulated shaft."""

import asyncio
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ..base.errors import DeviceError
from ..devices.state import Outcome
from ..pendant.controls import GAMEPAD
from ..pendant.gamepad import Gamepad
from ..pendant.mapping import PendantMapping
from ..pendant.virtual_pad import VirtualPad
from ..views.pendant.control import PendantControl
from ..views.shell.window import MainWindow

_PATIENCE_S = 20
_FAR_ENOUGH_STEPS = 20


async def jog_by_gamepad(window: MainWindow, _folder: Path) -> None:
    control, pad = window.findChild(PendantControl), VirtualPad()
    assert control
    control.make_gamepad = partial(Gamepad, virtual_only=True)
    try:
        pad.plug_in()
        control.use(PendantMapping.load(GAMEPAD, {}))
        await _jog(control, pad)
    finally:
        control.use(None)
        pad.close()


async def _jog(control: PendantControl, pad: VirtualPad) -> None:
    pendant = control.pendant
    assert pendant
    axis = pendant.axis
    assert axis
    simulator = axis.device.simulator
    assert simulator
    shaft = simulator.shafts[axis.id]
    goal_steps = shaft.position_steps + _FAR_ENOUGH_STEPS

    async def until(condition: Callable[[], object], failure: str) -> None:
        try:
            async with asyncio.timeout(_PATIENCE_S):
                while not condition():
                    await asyncio.sleep(0.02)
                    simulator.sync()
        except TimeoutError:
            raise DeviceError(failure) from None

    def is_gripped() -> bool:
        """A window that is still settling calls for a fresh press."""
        pad.set(left_shoulder=not pendant.grip.needs_fresh_press)
        return pendant.grip.is_ready

    await until(lambda: pendant.grip.awaits_press, "SDL does not find the pad.")
    await until(is_gripped, "The dead-man is not seen.")
    pad.set(left_x=1)
    await until(lambda: shaft.position_steps >= goal_steps, f"{axis.name} does not jog.")
    pad.set(left_shoulder=0)
    await until(lambda: not axis.is_busy, f"{axis.name} does not stop.")
    if shaft.moving or axis.state.outcome is not Outcome.STOPPED:
        raise DeviceError(f"{axis.name} was not stopped by letting go.")
