"""A GenStepper motor's lamps, and what the board's two ports say of them."""

from ..state import LIMIT_KEYS, Point, PointKind
from .protocol import NEXT_RATE_BIT, switch_bit
from .settings import MotorSettings

INPUT_KEYS = {-1: "I1", 1: "I2"}
_NEXT_RATE_KEY = "I3"
POINTS = (
    Point(LIMIT_KEYS[-1], PointKind.LIMIT, "Limit −"),
    Point(LIMIT_KEYS[1], PointKind.LIMIT, "Limit +"),
    Point(INPUT_KEYS[-1], PointKind.INPUT, "Slew input − grounded"),
    Point(INPUT_KEYS[1], PointKind.INPUT, "Slew input + grounded"),
    Point(_NEXT_RATE_KEY, PointKind.INPUT, "Next-rate input (NXT) grounded"),
)


def lamps(axis: str, motor: MotorSettings, limits: int | None, inputs: int | None) -> dict[str, bool | None]:
    """All unknown unless both ports were read."""
    if limits is None or inputs is None:
        return {point.key: None for point in POINTS}
    lit: dict[str, bool | None] = {_NEXT_RATE_KEY: not inputs & NEXT_RATE_BIT}
    for direction in (-1, 1):
        bit = switch_bit(axis, direction)
        lit[LIMIT_KEYS[direction]] = bool(limits & bit) == motor.inverts_limit(direction)
        lit[INPUT_KEYS[direction]] = not inputs & bit
    return lit
