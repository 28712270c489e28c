"""The S100SMC's lamps, and its two outputs. None of them can be read back."""

from ..driver import AnyDriver
from ..state import LIMIT_KEYS, Point, PointKind
from . import protocol
from .conversation import Conversation
from .describe import TURNS
from .protocol import MOTORS


def points(motor: str) -> list[Point]:
    limits = [
        Point(LIMIT_KEYS[sign], PointKind.LIMIT, f"Limit {motor}, {TURNS[sign]} (trips only)")
        for sign in (-1, 1)
    ]
    outputs = [Point(f"O{n}", PointKind.OUTPUT, f"Output {n} (as commanded)", n) for n in protocol.OUTPUTS]
    return limits + outputs if motor == MOTORS[0] else limits


class Outputs:
    def __init__(self, driver: AnyDriver, conversation: Conversation) -> None:
        self._driver, self._conversation = driver, conversation
        self._to_repeat: dict[int, bool] = {}

    def set(self, number: int, on: bool, *, running: bool) -> None:
        frame = protocol.output(number, on)
        self._conversation.send(frame)
        self._driver.set_point(MOTORS[0], f"O{number}", None)
        # It cannot be read back, and a copy that loses its digit spoils the next.
        self._conversation.send(frame, frame)
        if running:
            self._to_repeat[number] = on  # a running board may not be listening
        else:
            self._conversation.counts()
            self._to_repeat.pop(number, None)
        self._driver.set_point(MOTORS[0], f"O{number}", on)

    def repeat_at_rest(self) -> None:
        for number, on in list(self._to_repeat.items()):
            self.set(number, on, running=False)

    def forget(self) -> None:
        self._to_repeat.clear()
        for number in protocol.OUTPUTS:
            self._driver.set_point(MOTORS[0], f"O{number}", None)
