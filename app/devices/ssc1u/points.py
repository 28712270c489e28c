"""One SSC1U node's four inputs and four outputs. Only the inputs' levels can be read back."""

from ..state import LIMIT_KEYS, Point, PointKind
from . import protocol
from .conversation import Conversation
from .loading import BaseDriver
from .motor import SENSE_KEY
from .settings import NodeSettings

_INDEXES = range(1, protocol.POINTS_PER_NODE + 1)
_FRAMES = {"invert": protocol.set_inverted, "sense": protocol.set_sense}
_TITLES = {"invert": "Inversion of inputs 1-4", "sense": "Stop on inputs 1-4"}

_Switch = tuple[str, int]


def _switches(settings: NodeSettings) -> dict[_Switch, bool]:
    """Inversion first, or a sense could trip on the old level."""
    states = {"invert": settings.inversions, "sense": settings.senses}
    return {(name, index): states[name][index - 1] for name in _FRAMES for index in _INDEXES}


class Points:
    def __init__(self, address: int, conversation: Conversation, driver: BaseDriver) -> None:
        self.sent: dict[_Switch, bool] = {}
        self._address = address
        self._axis = str(address)
        self._numbers = {index: protocol.point_number(address, index) for index in _INDEXES}
        self._conversation = conversation
        self._driver = driver
        self._changed: set[_Switch] = set()

    def lamps(self) -> list[Point]:
        numbers = self._numbers.items()
        return [
            Point(LIMIT_KEYS[-1], PointKind.LIMIT, "Counter-clockwise limit"),
            Point(LIMIT_KEYS[1], PointKind.LIMIT, "Clockwise limit"),
            Point(SENSE_KEY, PointKind.STATUS, "Stopped by a stop-on-sense input"),
            *(Point(f"I{index}", PointKind.INPUT, f"Input {number}") for index, number in numbers),
            *(Point(f"O{index}", PointKind.OUTPUT, f"Output {number}", number) for index, number in numbers),
        ]

    def details(self) -> list[tuple[str, str]]:
        words = {None: "unknown", True: "on", False: "off"}
        return [
            (title, ", ".join(words[self.sent.get((name, index))] for index in _INDEXES))
            for name, title in _TITLES.items()
        ]

    def read_inputs(self) -> None:
        for index, reading in zip(_INDEXES, self._conversation.inputs(self._numbers.values()), strict=True):
            self._show_input(index, *reading)

    def read_awaited(self) -> None:
        for index in self.awaited_indexes():
            self._show_input(index, *self._conversation.input(self._numbers[index]))

    def awaited_indexes(self) -> list[int]:
        return [index for index in _INDEXES if (self._axis, f"I{index}") in self._driver.awaited]

    def _show_input(self, index: int, high: bool, latched: bool) -> None:
        point = self._driver.axes[self._axis].point(f"I{index}")
        assert point
        tripped = latched and point.on is False  # the node's latch is also set by a steady high
        if point.on is not None and (tripped or high != point.on):
            is_high_still, _ = self._conversation.input_in_step(self._address, self._numbers[index])
            self._driver.set_point(self._axis, point.key, point.on, tripped=tripped)
            if is_high_still != high:
                return
        self._driver.set_point(self._axis, point.key, high)

    def set_output(self, index: int, on: bool) -> None:
        self._driver.set_point(self._axis, f"O{index}", None)
        self._conversation.send_twice(protocol.set_output(self._numbers[index], on))
        self._conversation.acknowledge(self._address)
        self._driver.set_point(self._axis, f"O{index}", on)

    def note_change(self, old: NodeSettings, new: NodeSettings) -> None:
        self._changed |= {switch for switch, _ in _switches(new).items() - _switches(old).items()}

    def send_changes(self) -> None:
        if not self._changed:
            return
        for (name, index), on in _switches(self._driver.axis_settings[self._axis]).items():
            if (name, index) in self._changed:
                self._conversation.send_twice(_FRAMES[name](self._numbers[index], on))
                self.sent[name, index] = on
                self._changed.remove((name, index))
                if name == "invert":  # its level changes, but nothing has tripped
                    self._driver.set_point(self._axis, f"I{index}", None)
        self.read_inputs()

    def arm(self) -> None:
        """Only what is on: an interlock that another program armed must not be switched off in passing."""
        wanted = _switches(self._driver.axis_settings[self._axis])
        self._changed |= {switch for switch, on in wanted.items() if on and not self.sent.get(switch)}
        self.send_changes()

    def rearm(self) -> None:
        self._changed |= set(_switches(self._driver.axis_settings[self._axis]))
        self._conversation.send(*(protocol.set_sense(number, False) for number in self._numbers.values()))
        self.send_changes()

    def restore(self, index: int) -> None:
        """Send again what is on for this point, which a damaged frame may have switched off."""
        if self._driver.axes[self._axis].is_on(f"O{index}"):
            self._conversation.send_twice(protocol.set_output(self._numbers[index], True))
        for name, frame_for in _FRAMES.items():
            if self.sent.get((name, index)):
                self._conversation.send_twice(frame_for(self._numbers[index], True))

    def forget(self) -> None:
        self.sent.clear()
        for index in _INDEXES:
            self._driver.set_point(self._axis, f"O{index}", None)
