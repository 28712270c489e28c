"""An axis's set-up as the fields of a form, for its tabs and for the guide."""

import contextlib
from collections.abc import Iterable

from ....base.errors import InputError
from ....devices.settings import Field, fields
from ....machine.axis import Axis
from ....machine.motion import braking, homing
from ....machine.position import units
from ....machine.position.readouts import Readout
from ....machine.workspace.axis_setup import AxisSetup
from ...widgets.controls import set_unavailable
from ...widgets.number_field import NumberField
from ...widgets.settings_form import FieldGrid

_USUAL_STEPS = {"home_search": homing.USUAL_SEARCH_STEPS, "home_back_off": homing.USUAL_BACK_OFF_STEPS}


def named(axis: Axis, names: Iterable[str]) -> list[Field]:
    """A field that the axis's controller has no use for is left out."""
    kind, known = axis.device.kind, dict(fields(AxisSetup))
    known["home_switch"] = known["home_switch"]._replace(choices={"": "End switch", **kind.seeks})
    return [known[name] for name in names if kind.can_stop or not name.startswith("hom")]


def of_group(axis: Axis, group: str) -> list[Field]:
    """The input that allows moves is chosen beside the inputs."""
    members = (name for name, field in fields(AxisSetup).items() if field.group == group)
    return named(axis, (name for name in members if not name.startswith("move_only_while")))


def show_unit(axis: Axis, grid: FieldGrid) -> None:
    """An empty field says what it stands for in the unit that it is typed in."""
    grid.set_unit(axis.scale.unit)
    for name, steps in _USUAL_STEPS.items():
        if isinstance(field := grid.editors.get(name), NumberField):
            field.set_blank_meaning(_own_readout(axis).length_text(steps))


def _own_readout(axis: Axis) -> Readout:
    """The fields are in the axis's own unit, whatever the read-out shows."""
    return axis.machine_readout._replace(scale=axis.scale, shows_fractions=False)


def explain(axis: Axis, grid: FieldGrid, draft: AxisSetup) -> dict[str, str]:
    """Fit the editors to a draft, and return by field name what it comes to."""
    show_unit(axis, grid)
    if isinstance(pitch := grid.editors.get("pitch"), NumberField):
        pitch.set_unit(draft.pitch_unit)
    for name, editor in grid.editors.items():
        set_unavailable(editor, "" if draft.applies(name) else "The choices above leave this unused.")
    notes = {"unit": units.scale_of(draft, axis.microsteps).resolution_text()}
    if not draft.soft_limits and (draft.soft_min or draft.soft_max):
        notes["soft_limits"] = "Until this is ticked, the two positions limit nothing."
    return notes | _in_force(axis) if draft == axis.setup else notes


def _in_force(axis: Axis) -> dict[str, str]:
    """Return what the settings that are left to Stepdeck come to."""
    notes = {"overtravel": braking.overrun_warning(axis, _own_readout(axis))}
    with contextlib.suppress(InputError):  # a speed out of range is named when it is used
        if axis.has_home_switch and not axis.setup.home_fast:
            notes["home_fast"] = axis.scale.speed_text(braking.fast_homing_steps_s(axis))
        if axis.has_home_switch and not axis.setup.home_slow:
            notes["home_slow"] = axis.scale.speed_text(braking.slow_homing_steps_s(axis))
    return {name: note for name, note in notes.items() if note}
