"""A job as data: rows of places with counts, and a cycle of steps done at each piece.

Nothing here is changed in place; use `msgspec.structs.replace`. Axes, inputs, outputs and saved positions
are names, which mean something only beside a workspace.
"""

from collections.abc import Mapping
from fractions import Fraction
from typing import Literal

from msgspec import Struct

from ...base.errors import InputError
from ...base.numbers import Amount

MOST_FILE_BYTES = 20_000_000
MOST_ROWS = 100_000
MOST_COUNT = 1_000_000
"""It limits one row's pieces, and one repeat."""
MOST_NESTED_REPEATS = 8
MOST_LABEL_CHARACTERS = 200
MOST_PROMPT_CHARACTERS = 500
LONGEST_WAIT_S = 86_400
LARGEST_AMOUNT = 10**12
_MOST_STEPS_OF_SHORT_JOB = 300


class SavedPosition(Struct, frozen=True):
    """A machine position, so the job's origin does not apply to it."""

    name: str


Place = Amount | SavedPosition


class MoveTo(Struct, frozen=True):
    places: Mapping[str, Place]
    speed: Amount | None = None
    """It counts per second. None is each axis's own speed."""


class MoveBy(Struct, frozen=True):
    distances: Mapping[str, Amount]
    speed: Amount | None = None


class Home(Struct, frozen=True):
    axes: tuple[str, ...]


class Wait(Struct, frozen=True):
    wait_s: Fraction


class WaitFor(Struct, frozen=True):
    input: str
    on: bool
    timeout_s: Fraction


class SetOutput(Struct, frozen=True):
    output: str
    on: bool


class Pulse(Struct, frozen=True):
    output: str
    pulse_s: Fraction


class Ask(Struct, frozen=True):
    text: str


class Repeat(Struct, frozen=True):
    times: int
    steps: "tuple[Step, ...]"


Step = MoveTo | MoveBy | Home | Wait | WaitFor | SetOutput | Pulse | Ask | Repeat
STEP_KEYS: dict[type, tuple[str, ...]] = {
    MoveTo: ("move", "speed"),
    MoveBy: ("by", "speed"),
    Home: ("home",),
    Wait: ("wait_s",),
    WaitFor: ("wait_for", "on", "timeout_s"),
    SetOutput: ("output", "on"),
    Pulse: ("output", "pulse_s"),
    Ask: ("ask",),
    Repeat: ("repeat", "steps"),
}
"""A step's keys in a file, in the order of its fields. The first tells its kind."""


class Row(Struct, frozen=True):
    label: str = ""
    at: Mapping[str, Place] = {}
    """It is empty for a row that only repeats the cycle."""
    count: int = 1
    diameter: Amount | None = None
    """It is a hole's size, and moves nothing."""
    before: tuple[Step, ...] = ()
    """These are done on coming to this row by any way, before the move to `at`; not between its pieces.

    A change of tool or stock is asked for here, and a division takes its run-up.
    """


class NextInput(Struct, frozen=True):
    """The input that starts each piece."""

    name: str
    done: str = ""
    """An output that is on from the end of a piece until that input drops."""


class Job(Struct, frozen=True, kw_only=True):
    name: str = ""
    unit: str
    """Every bare length is in this unit: mm, in or steps."""
    origin: Literal["work", "machine"] = "work"
    next: Literal["auto", "operator"] | NextInput
    before: tuple[Step, ...] = ()
    cycle: tuple[Step, ...] = ()
    after: tuple[Step, ...] = ()
    rows: tuple[Row, ...] = ()

    @property
    def pieces(self) -> int:
        return sum(row.count for row in self.rows)

    @property
    def is_short(self) -> bool:
        """Going through all of it takes so few milliseconds that it needs no other thread."""
        steps = len(self.before) + len(self.rows) * (1 + len(self.cycle)) + len(self.after)
        room = _MOST_STEPS_OF_SHORT_JOB - steps
        return room >= 0 and sum(len(row.before) for row in self.rows) <= room


def row_title(number: int, label: str) -> str:
    """How a message names a row. They count from 1."""
    return f"row {number} ({label})" if label else f"row {number}"


def require_few_rows(rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"There are more than {MOST_ROWS:,} rows.", "Split the job.")
