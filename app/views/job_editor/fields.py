"""What each of the editor's forms asks for, given the draft as it is.

A key is one of the draft's fields; or `axis N`; or `uses NAME`, for whether free rows have that axis.
"""

from collections.abc import Iterator

from ...jobs.editing.building import NEXT_INPUT
from ...jobs.editing.draft import SECTIONS, Draft
from ...jobs.running import job_coordinates
from ...machine.machine import Machine
from ...models.job_editor.cycles import Cycles
from ...models.job_editor.steps import names_of
from ..widgets.form import FormField

OWN_STEPS = "*"
"""No saved cycle can have this name."""


def _switch(key: str, title: str, tip: str, choices: dict[str, str]) -> FormField:
    return FormField(key, title, tip, choices=choices, kind="switch", is_wide=True)


def _axis(index: int, title: str, machine: Machine, *, turning: bool = False) -> FormField:
    axes = sorted(machine.axes, key=lambda axis: job_coordinates.turns(axis) != turning)
    choices = {axis.name: axis.name for axis in axes}
    return FormField(f"axis {index}", title, "The axis that the job moves", choices=choices)


def _cycle(draft: Draft, cycles: Cycles) -> FormField:
    choices = {"": "None: only go there"} | {name: name for name in cycles.names_for(draft)}
    if len(draft.steps) > len(SECTIONS) and not draft.field("cycle"):
        choices[OWN_STEPS] = "This job's own steps"
    tip = "A saved cycle to do at each place. The Cycle tab makes and saves them."
    return FormField("cycle", "Cycle", tip, choices=choices, is_wide=True)


def _span(zero: str) -> Iterator[FormField]:
    yield FormField("start", "First at", f"The angle of the first, {zero}", "°", "0°")
    tip = "From the first to the last. A negative arc goes the other way."
    yield FormField("arc", "Over", tip, "°", "a full turn")


def saw(draft: Draft, machine: Machine) -> Iterator[FormField]:
    unit, is_pusher = draft.unit, bool(draft.field("pusher"))
    tip = "A stop is set to each length. A pusher feeds the stock through the blade."
    yield _axis(0, "Axis", machine)._replace(is_wide=True)
    yield _switch("pusher", "It is", tip, {"": "A stop", "yes": "A pusher"})
    tip = "The length of the stock. The job then asks for each new length."
    yield FormField("stock", "Stock length", tip, unit, "" if is_pusher else "not counted")
    if is_pusher or draft.field("stock"):
        yield FormField("kerf", "Kerf", "The width of a cut", unit, "" if is_pusher else "0")
        tip = "Lost from the front of each length of stock, with that cut's kerf"
        yield FormField("trim", "Trim", tip, unit, "none")
        yield FormField(
            "tail", "Tail", "The least that must be left of the stock, to hold it by", unit, "none"
        )


def divisions(cycles: Cycles, draft: Draft, machine: Machine) -> Iterator[FormField]:
    ways = {"": "By number", "angle": "By angle"}
    yield _switch("by", "Divide", "Into equal divisions, or in steps of an angle", ways)
    if draft.field("by"):
        yield FormField("every", "Every", "The angle from one place to the next, such as 22.5 or 7°30'", "°")
    else:
        yield FormField("count", "Divisions", "How many equal divisions")
    yield _axis(0, "Axis", machine, turning=True)
    yield from _span("from the work zero")
    tip = "Each place is approached from this far short of it. Make it more than the backlash."
    yield FormField("run_up", "Run-up", tip, "°", "up to 1°")
    yield _cycle(draft, cycles)


def pattern(cycles: Cycles, draft: Draft, machine: Machine) -> Iterator[FormField]:
    unit, shape = draft.unit, draft.field("shape")
    shapes = {"": "Grid", "circle": "Circle", "line": "Line", "list": "As a list", "file": "Import…"}
    tip = "The pattern. As a list, its holes can be changed one by one."
    yield _switch("shape", "Pattern", tip, shapes)
    if shape:
        yield FormField("count", "Holes", "How many holes")
    if shape == "circle":
        yield FormField("circle", "Circle Ø", "The diameter of the circle through the holes' centres", unit)
        yield from _span("from +X towards +Y")
    elif shape == "line":
        yield FormField("x_pitch", "Pitch", "From one hole to the next", unit)
    else:
        yield FormField("columns", "Holes in X", "How many holes along X")
        yield FormField("rows", "Holes in Y", "How many holes along Y")
        tip = "From one hole to the next. A negative pitch goes towards minus."
        yield FormField("x_pitch", "Pitch in X", tip, unit)
        yield FormField("y_pitch", "Pitch in Y", "From one row to the next", unit, "as in X")
    anchor = "Centre" if shape == "circle" else "Corner" if not shape else "Start"
    for letter in "XY":
        yield FormField(f"{letter.lower()}_shift", f"{anchor} {letter}", "From the work zero", unit, "0")
    if shape == "line":
        yield FormField("rotate", "Angle", "Of the line, from +X towards +Y", "°", "along X")
    yield _cycle(draft, cycles)


def placing(draft: Draft, machine: Machine) -> Iterator[FormField]:
    yield _axis(0, "X axis", machine)
    yield _axis(1, "Y axis", machine)
    mirrors = {"": "No", "x": "X to −X", "y": "Y to −Y"}
    tip = "That coordinate changes its sign. This is done first."
    yield FormField("mirror", "Mirror", tip, choices=mirrors)
    yield FormField("rotate", "Rotate", "Round 0, 0, from +X towards +Y, before the shift", "°", "0°")
    for key, title in (("x_shift", "Shift X"), ("y_shift", "Shift Y")):
        yield FormField(key, title, "Added to every hole, last", draft.unit, "0")
    tip = "Holes of one diameter always stay together, smallest first"
    yield _switch("nearest", "Order", tip, {"": "As listed", "yes": "Nearest hole next"})


def options(draft: Draft, machine: Machine) -> Iterator[FormField]:
    starters = {"": "When Next is pressed", "auto": "By itself, with no stop between"}
    starters |= {NEXT_INPUT + name: f"When {name} comes on" for name in names_of("input", machine)}
    yield FormField("next", "Each piece starts", "What starts each piece", choices=starters, is_wide=True)
    if draft.field("next").startswith(NEXT_INPUT):
        outputs = {"": "No output"} | {name: name for name in names_of("output", machine)}
        tip = "An output that tells the other machine"
        yield FormField("done", "Signal done on", tip, choices=outputs, is_wide=True)
    if draft.kind != "cuts":
        yield _switch("origin", "Places count from", "Where 0 is", {"": "The work zero", "machine": "Home"})
    if draft.kind == "rows":
        for name in dict.fromkeys([*draft.axes, *(axis.name for axis in machine.axes)]):
            uses = {"yes": "In the rows", "": "Not used"}
            yield FormField(f"uses {name}", name, "Whether the rows have a place for this axis", choices=uses)
