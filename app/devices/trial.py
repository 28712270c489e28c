"""A move that a step of the guided check makes by itself, on the link's thread."""

from ..base.errors import DeviceError
from .driver import AnyDriver
from .state import Outcome


def follow_to_rest(driver: AnyDriver, axis: str) -> None:
    """A stop from outside ends it, as it does any exchange."""
    while (state := driver.axes[axis]).moving and not driver.faults and driver.now_s() < state.due_at_s:
        driver.channel.give_way()
        driver.channel.pause(driver.poll())
        driver.publish()
    if driver.faults or state.outcome not in (Outcome.ARRIVED, Outcome.STOPPED):
        why = str(driver.faults[0]) if driver.faults else state.note
        raise DeviceError("The check was interrupted.", why)
