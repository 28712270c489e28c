"""The checks that every move passes on the link's thread, just before it starts."""

from collections.abc import Callable, Sequence

from app.base.errors import DeviceError
from app.devices.driver import AnyDriver, Move

Plan = Callable[[AnyDriver], Sequence[Move]]


def prepare(driver: AnyDriver, plan: Plan, axes: Sequence[str], name_of: Callable[[str], str]) -> list[Move]:
    """Enable the axes, and return the moves that have steps to make."""
    for axis in axes:
        if axis not in driver.axes:
            raise DeviceError(f"{name_of(axis)} does not answer.", "Check its power and address.")
        state = driver.axes[axis]
        if reason := "It is moving. Wait, or stop it first." if state.moving else state.blocked:
            raise DeviceError(f"{name_of(axis)} cannot start.", reason)
    plan(driver)  # a refused move energises nothing
    for axis in axes:
        if not driver.axes[axis].enabled:
            driver.set_enabled(axis, True)
    if driver.faults:  # enabling can bring a restart to light
        raise DeviceError(f"{name_of('')} has a fault: {driver.faults[0]}")
    return [move for move in plan(driver) if move.steps]
