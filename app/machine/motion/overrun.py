"""The fastest that an axis may go, if it is to stop within some room past a switch."""

from ...devices.driver import AnyDriver

_HALVINGS = 24


def slowed(driver: AnyDriver, axis: str, speed_steps_s: float, room_steps: float) -> float:
    safe, unsafe = driver.speed_range(axis)[0], speed_steps_s
    if driver.overrun_steps(axis, unsafe) <= room_steps:
        return unsafe
    for _ in range(_HALVINGS):
        middle = (safe + unsafe) / 2
        if driver.overrun_steps(axis, middle) <= room_steps:
            safe = middle
        else:
            unsafe = middle
    return safe
