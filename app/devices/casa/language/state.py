"""What a program has told the unit so far. The checks and the timeline both follow it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from .commands import Command


class Speeds(NamedTuple):
    """The start and top speeds in force. None is a speed that is not known."""

    start: int | None
    top: int | None

    def clash_with(self, word: str, value: int) -> bool:
        """Whether the unit refuses this `x` or `t`."""
        if word == "x":
            return self.start is not None and value < self.start
        return word == "t" and self.top is not None and value > self.top


@dataclass
class State:
    """Assumption: speeds, step mode and current belong to the unit, not to each motor."""

    settings: dict[str, int] = field(default_factory=dict)
    """The last value accepted, by command word. What is missing is left from before the program."""
    truncating: set[tuple[int, ...]] = field(default_factory=set)
    """The switch changes that cut a move short."""

    @property
    def motor(self) -> int:
        return self.settings.get("mot", 1)

    @property
    def speeds(self) -> Speeds:
        return Speeds(self.settings.get("t"), self.settings.get("x"))

    def apply(self, command: Command) -> None:
        """A speed that the unit refuses changes nothing."""
        word, arguments, action = command
        if word in ("f", "b"):
            self.settings["c"] = 1
        elif word == "i":
            (self.truncating.add if action == "t" else self.truncating.discard)(arguments)
        elif arguments and not self.speeds.clash_with(word, arguments[0]):
            self.settings[word] = arguments[0]

    def unset_for_timing(self) -> list[str]:
        settings = self.settings
        ramps = "x" not in settings or settings["x"] != settings.get("t")
        return [word for word in ("x", "t", "a", "de") if ramps and word not in settings]
