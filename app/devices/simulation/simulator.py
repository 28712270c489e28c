"""A simulated controller. It does nothing between calls: each call first catches up with the clock."""

import math
import re
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

from ..clock import Clock
from ..settings import Settings, setting
from .shaft import Shaft


class SimulatorSettings(Settings, frozen=True):
    travel: str = setting("-100000:1000000", "Travel", "Where the end switches are, in steps: MIN:MAX.")

    def __post_init__(self) -> None:
        self.travel_steps()

    def travel_steps(self) -> tuple[int, int]:
        match = re.fullmatch(r"([+-]?\d{1,12}):([+-]?\d{1,12})", self.travel)
        if not match or int(match[1]) >= int(match[2]):
            raise ValueError(f"Travel must be MIN:MAX in steps, such as -5000:5000, not {self.travel!r}.")
        return int(match[1]), int(match[2])


class Control(NamedTuple):
    """Something on the simulated machine that a hand can work or an eye can see."""

    group: str
    label: str
    kind: Literal["switch", "button", "lamp"]
    get: Callable[[], bool] = lambda: False
    set: Callable[[bool], object] = lambda _on: None
    """A button is set to True when pressed, and to False when released."""


class Simulator(ABC):
    def __init__(self, clock: Clock, settings: SimulatorSettings, axes: Iterable[str]) -> None:
        self.clock = clock
        self.now_s = clock.now_s()
        self.shafts = {axis: Shaft(settings.travel_steps()) for axis in axes}
        self.lock = threading.RLock()
        self.unplugged = False

    @abstractmethod
    def settle(self) -> None:
        """React to the shafts and switches as they are at `now_s`, using up any event that is due."""

    @abstractmethod
    def restart(self) -> None:
        """Lose what a controller loses without power. The shafts have been halted."""

    def next_event_s(self) -> float:
        """The time at which `settle` is next needed."""
        return min(
            (shaft.next_event_s() for shaft in self.shafts.values() if shaft.profile), default=math.inf
        )

    def controls(self) -> list[Control]:
        return [
            flag("Faults", "Cable pulled", self, "unplugged"),
            button("Faults", "Power cycle", self.power_cycle),
        ]

    def limit_controls(self, axis: str, group: str) -> list[Control]:
        pressed = self.shafts[axis].pressed
        return [switch(group, "Limit −", pressed, -1), switch(group, "Limit +", pressed, 1)]

    def sync(self) -> None:
        with self.lock:
            self.run_until(self.clock.now_s())

    def operate(self, action: Callable[[], object]) -> None:
        """Change something from outside, from any thread."""
        with self.lock:
            self.sync()
            action()
            self.settle()

    def power_cycle(self) -> None:
        with self.lock:
            self.sync()
            for shaft in self.shafts.values():
                shaft.halt()
            self.restart()

    def run_until(self, end_s: float) -> None:
        while True:
            event_s = self.next_event_s()
            self.now_s = max(self.now_s, min(event_s, end_s))
            for shaft in self.shafts.values():
                if shaft.profile:
                    shaft.advance(self.now_s)
            self.settle()
            if event_s > end_s:
                return


def switch(group: str, label: str, states: dict[int, bool], key: int) -> Control:
    return Control(group, label, "switch", lambda: states[key], lambda on: states.__setitem__(key, on))


def button(group: str, label: str, on_press: Callable[[], object]) -> Control:
    return Control(group, label, "button", set=lambda pressed: on_press() if pressed else None)


def flag(group: str, label: str, owner: object, name: str) -> Control:
    return Control(group, label, "switch", lambda: getattr(owner, name), lambda on: setattr(owner, name, on))
