"""An input, output or other lamp, as its owner knows it."""

import re
from typing import NamedTuple

from ..base.errors import InputError
from ..devices.state import Point, PointKind
from .axis import Axis
from .controller_record import LeftOutput
from .workspace.config import StopState

_LEVELS = {StopState.OFF: False, StopState.ON: True, StopState.KEEP: None}


class NamedPoint(NamedTuple):
    axis: Axis
    key: str

    @property
    def name(self) -> str:
        if name := self.axis.config.io_names.get(self.key):
            return name
        return left.name if (left := self._left) else f"{self.axis.name} {self.key}"

    @property
    def stop_state(self) -> StopState:
        """One with no name has none, and so is kept as it is."""
        if self.key in self.axis.config.io_names:
            return self.axis.config.stop_states.get(self.key, StopState.OFF)
        return left.stop_state if (left := self._left) else StopState.KEEP

    @property
    def stop_level(self) -> bool | None:
        """None where a stop leaves it as it is."""
        return _LEVELS[self.stop_state]

    def as_left(self, *, is_meant: bool = False) -> LeftOutput:
        return LeftOutput(self.axis.id, self.key, self.name, self.stop_state, is_meant)

    @property
    def _left(self) -> LeftOutput | None:
        """What the program that crashed called it. This one may have another workspace, or none."""
        left = self.axis.device.left_outputs
        return next((each for each in left if (each.axis, each.key) == (self.axis.id, self.key)), None)

    @property
    def reading(self) -> Point | None:
        """None until the controller has been connected."""
        return self.axis.state.point(self.key)

    @property
    def is_on(self) -> bool | None:
        """None for a level that is unknown or stale. For any thread."""
        reading = self.reading
        return reading.on if reading and self.axis.is_live else None

    @property
    def is_output(self) -> bool:
        """Before its controller has been connected, its label tells."""
        reading = self.reading
        return reading.kind is PointKind.OUTPUT if reading else bool(re.fullmatch(r"O\d", self.key))

    def output_number(self) -> int:
        reading = self.reading
        if not reading or reading.kind is not PointKind.OUTPUT:
            raise InputError(f"{self.name!r} is not an output that {self.axis.device.name} reports.")
        return reading.number
