"""The step mode and limit logic, which a node takes once after a reset and cannot report. No I/O."""

from typing import NamedTuple

from .describe import HOW_TO_RESET
from .settings import NodeSettings


class Mode(NamedTuple):
    step_mode: str
    limits_active_low: bool

    @classmethod
    def of(cls, settings: NodeSettings) -> "Mode":
        return cls(settings.step_mode, settings.limits_active_low)

    def differences(self, other: "Mode") -> str:
        return " and ".join(name for name in self._fields if getattr(self, name) != getattr(other, name))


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

    def in_force(self, settings: NodeSettings) -> Mode:
        return self._given or Mode.of(settings)

    def warning(self, settings: NodeSettings) -> str:
        wanted = Mode.of(settings)
        if names := wanted.differences(self.in_force(settings)):
            return f"The new {names} starts only after a reset: {HOW_TO_RESET}."
        # The defaults are left unsaid, or every start of the program would warn.
        if not self.is_sure and (names := wanted.differences(Mode.of(NodeSettings()))):
            return (
                f"A node keeps the {names} that it was first given after power-on, and cannot report it. "
                f"If this one was given another, the setting is ignored until you {HOW_TO_RESET}."
            )
        return ""
