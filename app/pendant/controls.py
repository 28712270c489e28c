"""What each kind of pendant has, what its controls do at first, and a reading of them."""

from collections.abc import Mapping
from enum import StrEnum
from typing import NamedTuple


class Role(StrEnum):
    """The values are stored in the preferences."""

    NOTHING = "nothing"
    JOG = "jog"
    STEP = "step"
    DEAD_MAN = "dead_man"
    STOP = "stop"
    NEXT = "next"
    NEXT_AXIS = "next_axis"
    PREVIOUS_AXIS = "previous_axis"
    LARGER_STEP = "larger_step"
    SMALLER_STEP = "smaller_step"

    @property
    def label(self) -> str:
        return "Dead-man" if self is Role.DEAD_MAN else self.replace("_", " ").capitalize()


MOVING_ROLES = (Role.JOG, Role.STEP)


class Control(NamedTuple):
    title: str
    first_role: Role = Role.NOTHING
    is_lever: bool = False
    """It goes two ways, and can move an axis. Right and up are plus."""
    is_sprung: bool = False
    """A stick, which may overshoot its centre when it is let go."""

    @property
    def roles(self) -> list[Role]:
        return [role for role in Role if role is Role.NOTHING or (role in MOVING_ROLES) == self.is_lever]


class Layout(NamedTuple):
    key: str
    title: str
    controls: Mapping[str, Control]
    can_freeze: bool = False
    """When its radio fails, the PC may go on reporting the last that it heard."""


class Reading(NamedTuple):
    source: object
    """Changes when another pendant takes over, or this one comes back."""
    levels: Mapping[str, float]
    """From −1 to 1 for a lever, and from 0 to 1 for a button. What is left out is at rest."""
    tapped: frozenset[str] = frozenset()
    """Buttons that went down since the last reading, even if they are up again."""

    def is_down(self, key: str) -> bool:
        return self.levels.get(key, 0) > 0.5


GAMEPAD = Layout(
    "gamepad",
    "Gamepad",
    {
        "left_x": Control("Left stick ↔", Role.JOG, is_lever=True, is_sprung=True),
        "left_y": Control("Left stick ↕", is_lever=True, is_sprung=True),
        "right_x": Control("Right stick ↔", is_lever=True, is_sprung=True),
        "right_y": Control("Right stick ↕", is_lever=True, is_sprung=True),
        "cross_x": Control("Cross ↔", Role.STEP, is_lever=True),
        "cross_y": Control("Cross ↕", Role.JOG, is_lever=True),
        "left_shoulder": Control("Left shoulder", Role.DEAD_MAN),
        "left_trigger": Control("Left trigger"),
        "right_shoulder": Control("Right shoulder", Role.LARGER_STEP),
        "right_trigger": Control("Right trigger", Role.SMALLER_STEP),
        # Makers print these letters in different places, so only the stored keys have them.
        "a": Control("Bottom button", Role.NEXT),
        "b": Control("Right button", Role.STOP),
        "x": Control("Left button", Role.PREVIOUS_AXIS),
        "y": Control("Top button", Role.NEXT_AXIS),
        "back": Control("Small left button"),
        "start": Control("Small right button"),
    },
    can_freeze=True,
)
NUMBER_PAD = Layout(
    "number_pad",
    "Number pad",
    {
        "4_6": Control("4 and 6", Role.STEP, is_lever=True),
        "2_8": Control("2 and 8", Role.JOG, is_lever=True),
        "1_3": Control("1 and 3", is_lever=True),
        "0": Control("0", Role.DEAD_MAN),
        "5": Control("5", Role.STOP),
        "7": Control("7", Role.PREVIOUS_AXIS),
        "9": Control("9", Role.NEXT_AXIS),
        "point": Control("Point", Role.STOP),
        "divide": Control("/"),
        "times": Control("*"),
        "minus": Control("−", Role.SMALLER_STEP),
        "plus": Control("+", Role.LARGER_STEP),
        "enter": Control("Enter", Role.NEXT),
    },
)
LAYOUTS = {layout.key: layout for layout in (GAMEPAD, NUMBER_PAD)}
