"""The setting "move only while": an axis starts, and goes on, only as long as an input allows it."""

from collections.abc import Callable, Sequence

from ...base.errors import DeviceError, InputError
from ..axis import Axis
from ..points import NamedPoint


class Interlocks:
    """`follow` is for the event loop's thread, and the rest for any."""

    def __init__(self, find_point: Callable[[str], NamedPoint]) -> None:
        self._find_point = find_point
        self._inputs: dict[Axis, NamedPoint | InputError] = {}

    @property
    def inputs(self) -> list[NamedPoint]:
        return [each for each in self._inputs.values() if isinstance(each, NamedPoint)]

    def follow(self, axes: Sequence[Axis]) -> None:
        """After a change to the set-up."""
        self._inputs = {axis: self._find(axis) for axis in axes if axis.setup.move_only_while}

    def input_of(self, axis: Axis) -> NamedPoint | None:
        """Raises InputError if the set-up names no input."""
        found = self._inputs.get(axis)
        if isinstance(found, InputError):
            raise InputError(f"{_rule(axis)}.", str(found))
        return found

    def require(self, axis: Axis) -> None:
        if not (point := self.input_of(axis)):
            return
        if (level := point.is_on) is None:
            raise DeviceError(
                f"{_rule(axis)}, and that cannot be read now.",
                f"Check that {point.axis.device.name} is connected and answers.",
            )
        if level != (axis.setup.move_only_while_is == "on"):
            raise DeviceError(f"{_rule(axis)}.")

    def obstacle(self, axis: Axis) -> str:
        try:
            self.require(axis)
        except (DeviceError, InputError) as error:
            return str(error)
        return ""

    def look(self) -> None:
        """After any reading. A moving axis's own readings bring to light an input that has gone stale."""
        for axis in self._inputs:
            if axis.state.commanded and (reason := self.obstacle(axis)):
                axis.device.stop_move(axis.id, reason)

    def _find(self, axis: Axis) -> NamedPoint | InputError:
        try:
            point = self._find_point(axis.setup.move_only_while)
        except InputError as error:
            return error
        return InputError("That is an output, not an input.") if point.is_output else point


def _rule(axis: Axis) -> str:
    return f"{axis.name} moves only while {axis.setup.move_only_while} is {axis.setup.move_only_while_is}"
