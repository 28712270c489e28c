"""The step mode and limit logic, which a node takes once after a reset and cannot report. No I/O."""

from typing import NamedTuple

from ..settings import fields
from .describe import HOW_TO_RESET
from .protocol import STEP_MODE_BITS
from .settings import NodeSettings


class Mode(NamedTuple):
    step_mode: str
    limits_active_low: bool

    @classmethod
    def of(cls, settings: NodeSettings) -> "Mode":
        return cls(settings.step_mode, settings.limits_active_low)

    def differences(self, other: "Mode") -> str:
        names = [name for name in self._fields if getattr(self, name) != getattr(other, name)]
        return " and ".join(fields(NodeSettings)[name].title for name in names)


_AS_STORED = {
    Mode(step_mode, is_low): f"{step_mode} step, limits active {'low' if is_low else 'high'}"
    for step_mode in STEP_MODE_BITS
    for is_low in (True, False)
}


class ModeRecord:
    """What is known of one node's mode."""

    def __init__(self) -> None:
        self.is_sure = False
        """The node has been seen without a mode, so the one that it has was given from here."""
        self._given: Mode | None = None

    def note_blank(self) -> None:
        self.is_sure, self._given = True, None

    def note_initialised(self, settings: NodeSettings) -> None:
        self._given = self.in_force(settings)

    @property
    def stored(self) -> str:
        """For later connections. It is empty while the node has no mode."""
        return _AS_STORED[self._given] if self._given else ""

    def recall(self, stored: str) -> None:
        """A node that was found without a mode has restarted since."""
        if not self.is_sure:
            self._given = next((mode for mode, text in _AS_STORED.items() if text == stored), self._given)

    def in_force(self, settings: NodeSettings) -> Mode:
        return self._given or Mode.of(settings)

    def warning(self, settings: NodeSettings) -> str:
        wanted = Mode.of(settings)
        if names := wanted.differences(self.in_force(settings)):
            return f"The new setting of {names} starts only after a reset: {HOW_TO_RESET}."
        # The defaults are left unsaid, or every start of the program would warn.
        if not self.is_sure and (names := wanted.differences(Mode.of(NodeSettings()))):
            return (
                f"A node keeps the setting of {names} that it was first given after power-on, and cannot "
                f"report it. If this one was given another, yours is ignored until you {HOW_TO_RESET}."
            )
        return ""
