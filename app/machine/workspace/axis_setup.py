"""What a technician sets for any axis, whatever its controller."""

from functools import partial
from typing import Literal

from ...base.names import is_one_line
from ...devices.settings import Settings, setting

_FAR = 1e12
UNIT_LABELS = {"steps": "Steps", "mm": "Millimetres", "in": "Inches", "deg": "Degrees", "turns": "Turns"}
UNITS, LIMITS, HOMING = "Name and units", "Soft limits, backlash and top speed", "Homing"

_position = partial(setting, bounds=(-_FAR, _FAR), unit="{}")
_distance = partial(setting, bounds=(0, _FAR), unit="{}")
_speed = partial(setting, bounds=(0, _FAR), unit="{}/s")


class AxisSetup(Settings, frozen=True):
    """Distances and speeds are in the axis's own unit and direction."""

    name: str = setting("", "Name", "What the panel and the command line call this axis.", group=UNITS)
    unit: Literal["steps", "mm", "in", "deg", "turns"] = setting(
        "steps", "Unit", "What positions are shown and typed in.", labels=UNIT_LABELS, group=UNITS
    )
    steps_per_turn: float = setting(
        200.0, "Full steps a turn", "From the motor's label: 200 for a 1.8° motor.", (1, 100_000), group=UNITS
    )
    gear_ratio: float = setting(
        1.0,
        "Gear ratio",
        "Motor turns for one turn of the screw or table.",
        (1e-4, 1e6),
        unit=": 1",
        group=UNITS,
    )
    pitch: float = setting(
        5.0, "Screw pitch", "Travel for one turn of the screw or pulley.", (1e-4, 1e5), group=UNITS
    )
    pitch_unit: Literal["mm", "in"] = setting(
        "mm",
        "Pitch is in",
        "The unit of the pitch.",
        labels={"mm": "Millimetres", "in": "Inches"},
        group=UNITS,
    )
    reversed: bool = setting(False, "Reverse direction", "Swap plus and minus.", group=UNITS)
    rotary: bool = setting(
        False, "Rotary axis", "Show 0 to 360°, however many turns it has made.", group=UNITS
    )
    rotary_way: Literal["short", "plus", "minus"] = setting(
        "short",
        "Turn to an angle",
        "Which way round it goes to an angle. Jogs and distances go as they are told.",
        labels={"short": "The short way", "plus": "Always towards plus", "minus": "Always towards minus"},
        group=UNITS,
    )

    speed: float = _speed(0.0, "Speed", "For moves and jogs. 0 takes the controller's usual speed.")

    soft_limits: bool = setting(
        False, "Use soft limits", "Refuse moves beyond the two positions below.", group=LIMITS
    )
    soft_min: float = _position(0.0, "Lowest position", "The lower soft limit.", group=LIMITS)
    soft_max: float = _position(0.0, "Highest position", "The upper soft limit.", group=LIMITS)
    backlash: float = _distance(
        0.0,
        "Backlash take-up",
        "A move towards minus goes this much too far and comes back.",
        zero="off",
        group=LIMITS,
    )
    max_speed: float = _speed(
        0.0, "Top speed", "The most that an operator may set.", zero="no cap", group=LIMITS
    )
    overtravel: float = _distance(
        0.0,
        "Room past a switch",
        "How far it can run on past an end switch before it meets anything solid.",
        zero="¼ motor turn",
        group=LIMITS,
    )
    move_only_while: str = setting(
        "",
        "Move only while",
        "The name of an input, on any device. Without it, no move starts and a move under way stops.",
        group=LIMITS,
    )
    move_only_while_is: Literal["on", "off"] = setting(
        "on",
        "That input is",
        "The level that allows moves. Wire it so that a broken wire gives the other level.",
        labels={"on": "On", "off": "Off"},
        group=LIMITS,
    )

    homing: Literal["off", "minus", "plus"] = setting(
        "off",
        "Home towards",
        "The direction in which the home switch lies.",
        labels={"off": "No homing", "minus": "Minus", "plus": "Plus"},
        group=HOMING,
    )
    home_switch: str = setting("", "Switch", "Which switch marks home.", group=HOMING)
    home_search: float = _distance(
        0.0, "Search distance", "Give up after this far.", zero="200 000 steps", group=HOMING
    )
    home_fast: float = _speed(
        0.0, "Fast speed", "For the first approach to the switch.", zero="to suit the ramp", group=HOMING
    )
    home_slow: float = _speed(
        0.0, "Slow speed", "For the second approach, which fixes home.", zero="to suit the ramp", group=HOMING
    )
    home_back_off: float = _distance(
        0.0, "Back off", "How far to retreat between the two approaches.", zero="100 steps", group=HOMING
    )
    home_offset: float = _distance(
        0.0, "Offset", "How far from the switch home is. With 0, the axis rests on its switch.", group=HOMING
    )
    home_position: float = _position(0.0, "Position at home", "The machine position there.", group=HOMING)

    home_tolerance: float = _distance(
        0.0,
        "Agreement",
        "How far apart the fast and the slow approach may meet the switch.",
        zero="a few full steps",
        group=HOMING,
    )
    home_order: int = setting(
        0,
        "Order in Home all",
        "Lower numbers go first, such as a Z axis that must lift clear.",
        (0, 99),
        group=HOMING,
    )
    remember_position: bool = setting(
        False,
        "Remember the position",
        "Keep it for the next connection, unless the controller is restarted or moved meanwhile.",
        group=HOMING,
    )

    step_basis: float = setting(
        0.0, "Step basis", "Counted steps to a full step when values in steps were entered.", (0, 1024)
    )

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
