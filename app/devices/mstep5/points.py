"""A channel's switches as points of the LED matrix."""

from ..driver import AnyDriver
from ..state import LIMIT_KEYS, Point, PointKind
from .protocol import Cause, Finish, Inputs, Operation
from .tracker import INNER_NAMES

_BASE_KEY, _POWER_KEY = "BP", "MC"
POINTS = (
    Point(LIMIT_KEYS[-1], PointKind.LIMIT, "Outer limit L2, counter-clockwise"),
    Point(LIMIT_KEYS[1], PointKind.LIMIT, "Outer limit L1, clockwise"),
    Point(INNER_NAMES[-1], PointKind.LIMIT, "Inner limit L4, counter-clockwise"),
    Point(INNER_NAMES[1], PointKind.LIMIT, "Inner limit L3, clockwise"),
    Point(_BASE_KEY, PointKind.INPUT, "Base point"),
    Point(_POWER_KEY, PointKind.STATUS, "Motor power on"),
)


def light(driver: AnyDriver, axis: str, inputs: Inputs | None) -> None:
    """Without inputs, as during a move, every lamp is unknown."""
    states: dict[str, bool] = {}
    if inputs:
        states = {_BASE_KEY: inputs.base_point, _POWER_KEY: inputs.motor_on}
        for direction in (-1, 1):
            states[LIMIT_KEYS[direction]] = inputs.outer[direction]
            states[INNER_NAMES[direction]] = inputs.inner[direction]
    for point in POINTS:
        driver.set_point(axis, point.key, states.get(point.key))


def latch(driver: AnyDriver, axis: str, finish: Finish, direction: int) -> None:
    """The switch that ended a move may be open again by the time that it can be read."""
    tripped = {
        LIMIT_KEYS[direction]: Cause.OUTER_LIMIT in finish.cause,
        INNER_NAMES[direction]: Cause.INNER_LIMIT in finish.cause,
        _BASE_KEY: finish == (Operation.TO_BASE_POINT, 0),
    }
    for key, has_tripped in tripped.items():
        if has_tripped:
            driver.set_point(axis, key, None, tripped=True)
