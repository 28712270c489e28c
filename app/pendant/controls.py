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


class PendantInput(NamedTuple):
    title: str
    first_role: Role = Role.NOTHING
    is_lever: bool = False
    """It goes two ways, and can move an axis. Right and up are plus."""
    is_sprung: bool = False
    """A stick, which may overshoot its centre when it is let go."""

    @property
    def roles(self) -> list[Role]:
        return [role for role in Role if role is Role.NOTHING or (role in MOVING_ROLES) == self.is_lever]


class PendantLayout(NamedTuple):
    key: str
    title: str
    controls: Mapping[str, PendantInput]
    can_freeze: bool = False
    """When its radio fails, the PC may go on reporting the last that it heard."""


class PendantReading(NamedTuple):
    source: object
    """Changes when another pendant takes over, or this one comes back."""
    levels: Mapping[str, float]
    """From −1 to 1 for a lever, and from 0 to 1 for a button. What is left out is at rest."""
    tapped: frozenset[str] = frozenset()
    """Buttons that went down since the last reading, even if they are up again."""

    def is_down(self, key: str) -> bool:
        return self.levels.get(key, 0) > 0.5


GAMEPAD = PendantLayout(
    "gamepad",
    "Gamepad",
    {
        "left_x": PendantInput("Left stick ↔", Role.JOG, is_lever=True, is_sprung=True),
        "left_y": PendantInput("Left stick ↕", is_lever=True, is_sprung=True),
        "right_x": PendantInput("Right stick ↔", is_lever=True, is_sprung=True),
        "right_y": PendantInput("Right stick ↕", is_lever=True, is_sprung=True),
        "cross_x": PendantInput("Cross ↔", Role.STEP, is_lever=True),
        "cross_y": PendantInput("Cross ↕", Role.JOG, is_lever=True),
        "left_shoulder": PendantInput("Left shoulder", Role.DEAD_MAN),
        "left_trigger": PendantInput("Left trigger"),
        "right_shoulder": PendantInput("Right shoulder", Role.LARGER_STEP),
        "right_trigger": PendantInput("Right trigger", Role.SMALLER_STEP),
        # Makers print these letters in different places, so only the stored keys have them.
        "a": PendantInput("Bottom button", Role.NEXT),
        "b": PendantInput("Right button", Role.STOP),
        "x": PendantInput("Left button", Role.PREVIOUS_AXIS),
        "y": PendantInput("Top button", Role.NEXT_AXIS),
        "back": PendantInput("Small left button"),
        "start": PendantInput("Small right button"),
    },
    can_freeze=True,
)
NUMBER_PAD = PendantLayout(
    "number_pad",
    "Number pad",
    {
        "4_6": PendantInput("4 and 6", Role.STEP, is_lever=True),
        "2_8": PendantInput("2 and 8", Role.JOG, is_lever=True),
        "1_3": PendantInput("1 and 3", is_lever=True),
        "0": PendantInput("0", Role.DEAD_MAN),
        "5": PendantInput("5", Role.STOP),
        "7": PendantInput("7", Role.PREVIOUS_AXIS),
        "9": PendantInput("9", Role.NEXT_AXIS),
        "point": PendantInput("Point", Role.STOP),
        "divide": PendantInput("/"),
        "times": PendantInput("*"),
        "minus": PendantInput("−", Role.SMALLER_STEP),
        "plus": PendantInput("+", Role.LARGER_STEP),
        "enter": PendantInput("Enter", Role.NEXT),
    },
)
LAYOUTS = {layout.key: layout for layout in (GAMEPAD, NUMBER_PAD)}
