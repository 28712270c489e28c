"""Every command: its arguments, ranges and help, and its one spelling on the wire."""

from enum import Enum, auto
from typing import NamedTuple

SLOT_BYTES = 30_000
MAX_MOVE_STEPS = 65_000
MAX_WAIT_TENTHS = 1_000
MIN_SPEED, MAX_SPEED = 50, 10_000
MOTORS = (1, 2)
SLOTS = (0, 1, 2, 3, 4)
DEFAULT_SLOT = 1
"""What a bare `save` or `load` means."""
COUNTLESS = 10**12
"""Numbers and sizes stop growing here, far past every range, so that no input makes arithmetic slow."""

ACTIONS = {"r": "reset", "sta": "start", "p": "pause", "sto": "stop", "t": "truncate", "n": "no action"}
"""What `i` can do: the shortest spelling, which is the one sent, and the full one."""


class Kind(Enum):
    MOTION = auto()
    SETTING = auto()
    FLOW = auto()
    FRAME = auto()
    """Tells the unit where a program begins and ends, and where to keep it."""
    TERMINAL = auto()
    """Only for typing at the unit."""
    MACRO = auto()
    """Stepdeck's own; the unit never sees it."""


class Argument(NamedTuple):
    name: str
    low: int
    high: int
    unit: str = ""

    @property
    def range(self) -> str:
        if self.high == COUNTLESS:
            return f"{self.low} or more"
        joint = "or" if self.high == self.low + 1 else "to"
        return f"{self.low} {joint} {self.high} {self.unit}".rstrip()


class Definition(NamedTuple):
    word: str
    kind: Kind
    title: str
    usage: str
    help: str
    arguments: tuple[Argument, ...] = ()
    optional: bool = False
    """The arguments may be left out."""

    @property
    def storable(self) -> bool:
        return self.kind in (Kind.MOTION, Kind.SETTING, Kind.FLOW)


class Command(NamedTuple):
    """Two lines that mean the same to the unit give equal commands."""

    word: str
    arguments: tuple[int, ...] = ()
    action: str = ""
    """For `i` alone: a key of ACTIONS."""

    @property
    def wire(self) -> str:
        return " ".join((self.word, *map(str, self.arguments), self.action)).rstrip()

    @property
    def value(self) -> int | None:
        return self.arguments[0] if self.arguments else None

    @property
    def stored_bytes(self) -> int:
        return 2 + sum(len(str(argument)) for argument in self.arguments) + len(self.action)


def _one(name: str, low: int, high: int, unit: str = "") -> tuple[Argument]:
    return (Argument(name, low, high, unit),)


_STEPS = _one("distance", 0, MAX_MOVE_STEPS, "steps")
_SLOT = _one("slot", SLOTS[0], SLOTS[-1])
_MOVE = "It ramps from the start speed to the top speed and back, and turns the current on."

_DEFINITIONS = (
    Definition("f", Kind.MOTION, "Move forwards", "f STEPS", f"Moves the active motor. {_MOVE}", _STEPS),
    Definition("b", Kind.MOTION, "Move backwards", "b STEPS", f"Moves the active motor. {_MOVE}", _STEPS),
    Definition(
        "mot", Kind.SETTING, "Choose the motor", "mot 1|2",
        "The commands that follow go to this motor.", _one("motor", *MOTORS),
    ),
    Definition(
        "m", Kind.SETTING, "Step mode", "m 0|1",
        "0 is half steps, 1 is full steps. Distances and speeds count in the steps chosen.",
        _one("step mode", 0, 1), optional=True,
    ),
    Definition(
        "x", Kind.SETTING, "Top speed", "x SPEED",
        "The speed that a move ramps up to. The unit refuses one below the start speed in force, "
        "so lower t first.",
        _one("top speed", MIN_SPEED, MAX_SPEED, "steps/s"), optional=True,
    ),
    Definition(
        "t", Kind.SETTING, "Start speed", "t SPEED",
        "The speed at which a move begins and ends. The unit refuses one above the top speed in force, "
        "so raise x first.",
        _one("start speed", MIN_SPEED, MAX_SPEED, "steps/s"), optional=True,
    ),
    Definition(
        "a", Kind.SETTING, "Acceleration", "a RATE", "How fast the speed rises to the top speed.",
        _one("acceleration", 1, 10_000, "steps/s²"), optional=True,
    ),
    Definition(
        "de", Kind.SETTING, "Deceleration", "de RATE", "How fast the speed falls at the end of a move.",
        _one("deceleration", 1, 10_000, "steps/s²"), optional=True,
    ),
    Definition(
        "c", Kind.SETTING, "Motor current", "c 0|1",
        "0 is off, 1 is on. Every move turns it on, and it stays on, heating the motor, until c 0.",
        _one("current", 0, 1), optional=True,
    ),
    Definition(
        "h", Kind.SETTING, "Hold, or zero", "h [0|1]",
        "h 1 holds the motor on one coil at low current, and h 0 lets go. "
        "A bare h sets the position counter to zero instead.",
        _one("hold", 0, 1), optional=True,
    ),
    Definition(
        "o", Kind.SETTING, "Output", "o 0|1", "Switches the solenoid or contactor output: 0 off, 1 on.",
        _one("output", 0, 1),
    ),
    Definition(
        "w", Kind.FLOW, "Wait", "w TENTHS",
        "w 15 waits 1.5 s; START ends the wait early. w 0 waits until START is pressed.",
        _one("wait", 0, MAX_WAIT_TENTHS, "tenths of a second"),
    ),
    Definition(
        "s", Kind.FLOW, "Wait for the remote switch", "s 0|1",
        "s 0 waits until the switch is closed, s 1 until it is open. This is the reverse of i.",
        _one("switch state", 0, 1),
    ),
    Definition(
        "i", Kind.FLOW, "When a switch changes", "i SWITCH STATE ACTION",
        "From now on, when switch 1 (near) or 2 (far) becomes 0 (open) or 1 (closed), do the action: "
        "reset, start, pause, stop, truncate or no action. Truncate ends the move at once and carries on. "
        "Model 2 units have no i.",
        (Argument("switch", 1, 2), Argument("switch state", 0, 1)),
    ),
    Definition(
        "g", Kind.FLOW, "Loop for ever", "g",
        "Goes back to the first command, until STOP or RESET is pressed. Nothing after it runs.",
    ),
    Definition(
        "d", Kind.SETTING, "Display settings", "d", "Prints the step mode, the speeds and the position.",
    ),
    Definition(
        "repeat", Kind.MACRO, "Repeat lines", "repeat COUNT",
        "The lines down to the matching end are sent this many times. Repeats can be nested. "
        "Every copy takes room in the slot.",
        _one("count", 1, COUNTLESS),
    ),
    Definition("end", Kind.MACRO, "End of a repeat", "end", "Closes the nearest open repeat."),
    Definition(
        "clr", Kind.FRAME, "Clear", "clr", "Empties the unit's working program. The slots are untouched.",
    ),
    Definition(
        "p", Kind.FRAME, "Begin a program", "p",
        "Commands from here to q are added to the working program instead of being carried out.",
    ),
    Definition("q", Kind.FRAME, "End the program", "q", "After this, commands are carried out at once."),
    Definition(
        "save", Kind.FRAME, "Save to a slot", "save [SLOT]",
        "Writes the working program to flash. Slot 1, the default, is loaded at power-on. "
        "Slot 0 runs by itself at power-on.",
        _SLOT, optional=True,
    ),
    Definition(
        "load", Kind.TERMINAL, "Load a slot", "load [SLOT]", "Replaces the working program with a saved one.",
        _SLOT, optional=True,
    ),
    Definition("l", Kind.TERMINAL, "List", "l", "Prints the working program."),
    Definition("r", Kind.TERMINAL, "Run", "r", "Runs the working program, as the START button does."),
    Definition(
        "ym", Kind.TERMINAL, "Commissioning step", "ym [COIL]",
        "Steps the active motor with a single coil on, to check its wiring.",
        _one("coil", 1, 4), optional=True,
    ),
    Definition(
        "pe", Kind.TERMINAL, "Factory personality", "pe [SERIAL MODEL]",
        "Sets the serial number and the model. It is for the factory alone.",
        (Argument("serial number", 0, COUNTLESS), Argument("model", 1, 2)), optional=True,
    ),
    Definition("?", Kind.TERMINAL, "Help", "?", "Prints the unit's list of commands."),
)  # fmt: skip

COMMANDS = {definition.word: definition for definition in _DEFINITIONS}


def split_amount(amount: int, most: int) -> list[int]:
    """A move or wait too long for one command, as several. No piece is 0, which `w` takes as for ever."""
    whole, rest = divmod(amount, most)
    return [most] * whole + ([rest] if rest else [])
