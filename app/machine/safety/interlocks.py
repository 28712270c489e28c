"""The setting "move only while": an axis starts, and goes on, only as long as an input allows it."""

from collections.abc import Callable, Sequence
from functools import partial

from ...base.errors import DeviceError, InputError, obstacle_to
from ..axis import Axis
from ..points import NamedPoint
from ..refusals import Obstacle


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
            raise InputError(str(Obstacle.INTERLOCKED(**_rule(axis))), str(found))
        return found

    def require(self, axis: Axis) -> None:
        if not (point := self.input_of(axis)):
            return
        if (level := point.is_on) is None:
            raise DeviceError(Obstacle.INTERLOCK_UNREAD(**_rule(axis), device=point.axis.device.name))
        if level != (axis.setup.move_only_while_is == "on"):
            raise DeviceError(Obstacle.INTERLOCKED(**_rule(axis)))

    def look(self) -> None:
        """After any reading. A moving axis's own readings bring to light an input that has gone stale."""
        for axis in self._inputs:
            if axis.state.commanded and (reason := obstacle_to(partial(self.require, axis))):
                axis.device.stop_move(axis.id, str(reason))

    def _find(self, axis: Axis) -> NamedPoint | InputError:
        try:
            point = self._find_point(axis.setup.move_only_while)
        except InputError as error:
            return error
        return InputError("That is an output, not an input.") if point.is_output else point


def _rule(axis: Axis) -> dict[str, str]:
    return {"axis": axis.name, "input": axis.setup.move_only_while, "level": axis.setup.move_only_while_is}
