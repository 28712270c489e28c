"""What each of the editor's forms asks for, given the draft as it is."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...jobs.editing.building import NEXT_INPUT
from ...jobs.editing.draft import SECTIONS, Draft
from ...jobs.running import job_coordinates
from ...machine.machine import Machine
from ...models.job_editor.cycles import Cycles
from ...models.job_editor.steps import names_of

OWN_STEPS = "*"
"""No saved cycle can have this name."""


class DraftField(NamedTuple):
    key: str
    """In the draft's fields; or `axis N`, or `uses NAME` for whether free rows have that axis."""
    title: str
    tip: str
    unit: str = ""
    blank: str = ""
    """What leaving it empty means."""
    choices: Sequence[tuple[str, str]] | None = None
    """The title and the value of each."""
    is_switch: bool = False
    """The choices are buttons, side by side."""
    is_wide: bool = False


def _axis(index: int, title: str, machine: Machine, *, turning: bool = False) -> DraftField:
    axes = sorted(machine.axes, key=lambda axis: job_coordinates.turns(axis) != turning)
    choices = [(axis.name, axis.name) for axis in axes]
    return DraftField(f"axis {index}", title, "The axis that the job moves", choices=choices)


def _cycle(draft: Draft, cycles: Cycles) -> DraftField:
    choices = [
        ("None: only go there", ""),
        *((name, name) for name in cycles.names_for(draft)),
    ]
    if len(draft.steps) > len(SECTIONS) and not draft.field("cycle"):
        choices.append(("This job's own steps", OWN_STEPS))
    tip = "A saved cycle to do at each place. The Cycle tab makes and saves them."
    return DraftField("cycle", "Cycle", tip, choices=choices, is_wide=True)


def _span(zero: str) -> Iterator[DraftField]:
    yield DraftField("start", "First at", f"The angle of the first, {zero}", "°", "0°")
    yield DraftField(
        "arc", "Over", "From the first to the last. A negative arc goes the other way.", "°", "a full turn"
    )


def saw(draft: Draft, machine: Machine) -> Iterator[DraftField]:
    unit, is_pusher = draft.unit, bool(draft.field("pusher"))
    ways = (("A stop", ""), ("A pusher", "yes"))
    tip = "A stop is set to each length. A pusher feeds the stock through the blade."
    yield _axis(0, "Axis", machine)._replace(is_wide=True)
    yield DraftField("pusher", "It is", tip, choices=ways, is_switch=True, is_wide=True)
    tip = "The length of the stock. The job then asks for each new length."
    yield DraftField("stock", "Stock length", tip, unit, "" if is_pusher else "not counted")
    if is_pusher or draft.field("stock"):
        yield DraftField("kerf", "Kerf", "The width of a cut", unit, "" if is_pusher else "0")
        yield DraftField(
            "trim", "Trim", "Lost from the front of each length of stock, with that cut's kerf", unit, "none"
        )
        yield DraftField(
            "tail", "Tail", "The least that must be left of the stock, to hold it by", unit, "none"
        )


def divisions(cycles: Cycles, draft: Draft, machine: Machine) -> Iterator[DraftField]:
    ways = (("By number", ""), ("By angle", "angle"))
    yield DraftField(
        "by",
        "Divide",
        "Into equal divisions, or in steps of an angle",
        choices=ways,
        is_switch=True,
        is_wide=True,
    )
    if draft.field("by"):
        yield DraftField("every", "Every", "The angle from one place to the next, such as 22.5 or 7°30'", "°")
    else:
        yield DraftField("count", "Divisions", "How many equal divisions")
    yield _axis(0, "Axis", machine, turning=True)
    yield from _span("from the work zero")
    tip = "Each place is approached from this far short of it. Make it more than the backlash."
    yield DraftField("run_up", "Run-up", tip, "°", "up to 1°")
    yield _cycle(draft, cycles)


def pattern(cycles: Cycles, draft: Draft, machine: Machine) -> Iterator[DraftField]:
    unit, shape = draft.unit, draft.field("shape")
    shapes = (
        ("Grid", ""),
        ("Circle", "circle"),
        ("Line", "line"),
        ("As a list", "list"),
        ("Import…", "file"),
    )
    tip = "The pattern. As a list, its holes can be changed one by one."
    yield DraftField("shape", "Pattern", tip, choices=shapes, is_switch=True, is_wide=True)
    if shape:
        yield DraftField("count", "Holes", "How many holes")
    if shape == "circle":
        yield DraftField("circle", "Circle Ø", "The diameter of the circle through the holes' centres", unit)
        yield from _span("from +X towards +Y")
    elif shape == "line":
        yield DraftField("x_pitch", "Pitch", "From one hole to the next", unit)
    else:
        yield DraftField("columns", "Holes in X", "How many holes along X")
        yield DraftField("rows", "Holes in Y", "How many holes along Y")
        yield DraftField(
            "x_pitch", "Pitch in X", "From one hole to the next. A negative pitch goes towards minus.", unit
        )
        yield DraftField("y_pitch", "Pitch in Y", "From one row to the next", unit, "as in X")
    anchor = "Centre" if shape == "circle" else "Corner" if not shape else "Start"
    for letter in "XY":
        yield DraftField(f"{letter.lower()}_shift", f"{anchor} {letter}", "From the work zero", unit, "0")
    if shape == "line":
        yield DraftField("rotate", "Angle", "Of the line, from +X towards +Y", "°", "along X")
    yield _cycle(draft, cycles)


def placing(draft: Draft, machine: Machine) -> Iterator[DraftField]:
    yield _axis(0, "X axis", machine)
    yield _axis(1, "Y axis", machine)
    mirrors = (("No", ""), ("X to −X", "x"), ("Y to −Y", "y"))
    yield DraftField(
        "mirror", "Mirror", "That coordinate changes its sign. This is done first.", choices=mirrors
    )
    yield DraftField("rotate", "Rotate", "Round 0, 0, from +X towards +Y, before the shift", "°", "0°")
    for letter in "XY":
        yield DraftField(
            f"{letter.lower()}_shift", f"Shift {letter}", "Added to every hole, last", draft.unit, "0"
        )
    orders = (("As listed", ""), ("Nearest hole next", "yes"))
    tip = "Holes of one diameter always stay together, smallest first"
    yield DraftField("nearest", "Order", tip, choices=orders, is_switch=True, is_wide=True)


def options(draft: Draft, machine: Machine) -> Iterator[DraftField]:
    starters = [("When Next is pressed", ""), ("By itself, with no stop between", "auto")]
    starters += ((f"When {name} comes on", NEXT_INPUT + name) for name in names_of("input", machine))
    yield DraftField("next", "Each piece starts", "What starts each piece", choices=starters, is_wide=True)
    if draft.field("next").startswith(NEXT_INPUT):
        outputs = [("No output", ""), *((name, name) for name in names_of("output", machine))]
        yield DraftField(
            "done", "Signal done on", "An output that tells the other machine", choices=outputs, is_wide=True
        )
    if draft.kind != "cuts":
        origins = (("The work zero", ""), ("Home", "machine"))
        yield DraftField(
            "origin", "Places count from", "Where 0 is", choices=origins, is_switch=True, is_wide=True
        )
    if draft.kind == "rows":
        for name in dict.fromkeys([*draft.axes, *(axis.name for axis in machine.axes)]):
            uses = (("In the rows", "yes"), ("Not used", ""))
            yield DraftField(
                f"uses {name}", name, "Whether the rows have a place for this axis", choices=uses
            )
