"""What a program has told the unit so far. The checks and the timeline both follow it."""

from dataclasses import dataclass, field

from .commands import Command


def speeds_clash(word: str, value: int, start_speed: int | None, top_speed: int | None) -> bool:
    """Whether the unit refuses this `x` or `t`. None is a speed that is not known."""
    if word == "x":
        return start_speed is not None and value < start_speed
    return word == "t" and top_speed is not None and value > top_speed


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

    def apply(self, command: Command) -> bool:
        """False if the unit refuses the command."""
        word, arguments, action = command
        if word in ("f", "b"):
            self.settings["c"] = 1
        elif word == "i":
            (self.truncating.add if action == "t" else self.truncating.discard)(arguments)
        elif arguments:
            if speeds_clash(word, arguments[0], self.settings.get("t"), self.settings.get("x")):
                return False
            self.settings[word] = arguments[0]
        return True

    def unset_for_timing(self) -> list[str]:
        settings = self.settings
        ramps = "x" not in settings or settings["x"] != settings.get("t")
        return [word for word in ("x", "t", "a", "de") if ramps and word not in settings]
