"""What a technician sets for any axis, whatever its controller."""

from functools import partial
from typing import Annotated, Literal

from ...base.names import is_one_line
from ...devices.settings import Settings, about

_FAR = 1e12
UNIT_LABELS = {"steps": "Steps", "mm": "Millimetres", "in": "Inches", "deg": "Degrees", "turns": "Turns"}
UNITS, LIMITS, HOMING = "Name and units", "Soft limits, backlash and top speed", "Homing"

_position = partial(about, low=-_FAR, high=_FAR, unit="{}")
_distance = partial(about, low=0, high=_FAR, unit="{}")
_speed = partial(about, low=0, high=_FAR, unit="{}/s")


class AxisSetup(Settings, frozen=True):
    """Distances and speeds are in the axis's own unit and direction."""

    name: Annotated[
        str, about("Name", "What the panel and the command line call this axis.", group=UNITS)
    ] = ""
    unit: Annotated[
        Literal["steps", "mm", "in", "deg", "turns"],
        about("Unit", "What positions are shown and typed in.", labels=UNIT_LABELS, group=UNITS),
    ] = "steps"
    steps_per_turn: Annotated[
        float,
        about("Full steps a turn", "From the motor's label: 200 for a 1.8° motor.", 1, 100_000, group=UNITS),
    ] = 200.0
    gear_ratio: Annotated[
        float,
        about(
            "Gear ratio",
            "Motor turns for one turn of the screw or table.",
            1e-4,
            1e6,
            unit=": 1",
            group=UNITS,
        ),
    ] = 1.0
    pitch: Annotated[
        float, about("Screw pitch", "Travel for one turn of the screw or pulley.", 1e-4, 1e5, group=UNITS)
    ] = 5.0
    pitch_unit: Annotated[
        Literal["mm", "in"],
        about(
            "Pitch is in", "The unit of the pitch.", labels={"mm": "Millimetres", "in": "Inches"}, group=UNITS
        ),
    ] = "mm"
    reversed: Annotated[bool, about("Reverse direction", "Swap plus and minus.", group=UNITS)] = False
    rotary: Annotated[
        bool, about("Rotary axis", "Show 0 to 360°, however many turns it has made.", group=UNITS)
    ] = False
    rotary_way: Annotated[
        Literal["short", "plus", "minus"],
        about(
            "Turn to an angle",
            "Which way round it goes to an angle. Jogs and distances go as they are told.",
            labels={"short": "The short way", "plus": "Always towards plus", "minus": "Always towards minus"},
            group=UNITS,
        ),
    ] = "short"

    speed: Annotated[float, _speed("Speed", "For moves and jogs. 0 takes the controller's usual speed.")] = (
        0.0
    )

    soft_limits: Annotated[
        bool, about("Use soft limits", "Refuse moves beyond the two positions below.", group=LIMITS)
    ] = False
    soft_min: Annotated[float, _position("Lowest position", "The lower soft limit.", group=LIMITS)] = 0.0
    soft_max: Annotated[float, _position("Highest position", "The upper soft limit.", group=LIMITS)] = 0.0
    backlash: Annotated[
        float,
        _distance(
            "Backlash take-up",
            "A move towards minus goes this much too far and comes back.",
            zero="off",
            group=LIMITS,
        ),
    ] = 0.0
    max_speed: Annotated[
        float, _speed("Top speed", "The most that an operator may set.", zero="no cap", group=LIMITS)
    ] = 0.0
    overtravel: Annotated[
        float,
        _distance(
            "Room past a switch",
            "How far it can run on past an end switch before it meets anything solid.",
            zero="¼ motor turn",
            group=LIMITS,
        ),
    ] = 0.0
    move_only_while: Annotated[
        str,
        about(
            "Move only while",
            "The name of an input, on any device. Without it, no move starts and a move under way stops.",
            group=LIMITS,
        ),
    ] = ""
    move_only_while_is: Annotated[
        Literal["on", "off"],
        about(
            "That input is",
            "The level that allows moves. Wire it so that a broken wire gives the other level.",
            labels={"on": "On", "off": "Off"},
            group=LIMITS,
        ),
    ] = "on"

    homing: Annotated[
        Literal["off", "minus", "plus"],
        about(
            "Home towards",
            "The direction in which the home switch lies.",
            labels={"off": "No homing", "minus": "Minus", "plus": "Plus"},
            group=HOMING,
        ),
    ] = "off"
    home_switch: Annotated[str, about("Switch", "Which switch marks home.", group=HOMING)] = ""
    home_search: Annotated[
        float, _distance("Search distance", "Give up after this far.", zero="200 000 steps", group=HOMING)
    ] = 0.0
    home_fast: Annotated[
        float,
        _speed("Fast speed", "For the first approach to the switch.", zero="to suit the ramp", group=HOMING),
    ] = 0.0
    home_slow: Annotated[
        float,
        _speed(
            "Slow speed", "For the second approach, which fixes home.", zero="to suit the ramp", group=HOMING
        ),
    ] = 0.0
    home_back_off: Annotated[
        float,
        _distance(
            "Back off", "How far to retreat between the two approaches.", zero="100 steps", group=HOMING
        ),
    ] = 0.0
    home_offset: Annotated[
        float,
        _distance(
            "Offset", "How far from the switch home is. With 0, the axis rests on its switch.", group=HOMING
        ),
    ] = 0.0
    home_position: Annotated[
        float, _position("Position at home", "The machine position there.", group=HOMING)
    ] = 0.0

    home_tolerance: Annotated[
        float,
        _distance(
            "Agreement",
            "How far apart the fast and the slow approach may meet the switch.",
            zero="a few full steps",
            group=HOMING,
        ),
    ] = 0.0
    home_order: Annotated[
        int,
        about(
            "Order in Home all",
            "Lower numbers go first, such as a Z axis that must lift clear.",
            0,
            99,
            group=HOMING,
        ),
    ] = 0
    remember_position: Annotated[
        bool,
        about(
            "Remember the position",
            "Keep it for the next connection, unless the controller is restarted or moved meanwhile.",
            group=HOMING,
        ),
    ] = False

    step_basis: Annotated[
        float,
        about("Step basis", "Counted steps to a full step when values in steps were entered.", 0, 1024),
    ] = 0.0

    def __post_init__(self) -> None:
        if self.soft_limits and self.soft_min >= self.soft_max:
            raise ValueError("The lowest position (soft_min) must be below the highest (soft_max).")
        if self.rotary and (self.unit != "deg" or self.soft_limits):
            raise ValueError("A rotary axis (rotary) is in degrees, and has no soft limits.")
        if not is_one_line(self.name, 60):
            raise ValueError("A name is one line of at most 60 characters.")

    @property
    def is_length(self) -> bool:
        return self.unit in ("mm", "in")

    def applies(self, field: str) -> bool:
        """False for a field that the other choices make meaningless."""
        if field in ("pitch", "pitch_unit"):
            return self.is_length
        if field == "move_only_while_is":
            return bool(self.move_only_while)
        if field.startswith("rotary"):
            return self.rotary or (field == "rotary" and self.unit == "deg")
        if field in ("steps_per_turn", "gear_ratio"):
            return self.unit != "steps"
        return self.homing != "off" or not field.startswith("home_")
