"""Calibrating an axis by a measured move."""

from PySide6.QtWidgets import QWidget

from ....base.errors import DeviceError, InputError
from ....base.log import DONE, log
from ....base.numbers import plain
from ....devices.state import Outcome
from ....machine.axis import Axis
from ....machine.commissioning import guided_steps
from ....machine.machine import Machine
from ....machine.motion import moves
from ....machine.position import units
from ....machine.workspace import setup_edits
from ...widgets.dialogs import ask
from ...widgets.number_field import ask_number


async def calibrate(page: QWidget, machine: Machine, axis: Axis) -> None:
    if axis.setup.unit == "steps":
        raise InputError("An axis in steps has nothing to calibrate.", "Choose a unit and apply it first.")
    machine.require(guided_steps.trial_move_needs(axis))
    unit = axis.scale.unit
    text = f"Mark where {axis.name} is, and type a distance to move. The longer, the more exact."
    advice = axis.device.kind.stop_advice
    distance = await ask_number(page, "Calibrate", f"{text} {advice}", unit, verb="Move")
    if distance is None:
        return
    result = await machine.start(moves.move_by(axis, distance))
    if result.outcome is not Outcome.ARRIVED:
        raise DeviceError(f"The calibration was interrupted. {result.text}")
    measured = await ask_number(page, "Calibrate", "Measure from the mark. How far did it really go?", unit)
    if measured is None:
        return
    changes = units.calibration(axis.setup, axis.scale.to_units(result.moved_steps), measured)
    text = f"For {plain(measured)} {unit}, the setting becomes\n{guided_steps.correction_text(axis, changes)}"
    if await ask(page, "Calibrate", text, ["Apply"]):
        setup_edits.change_axis(axis, changes)
        log.log(DONE, "%s is calibrated.", axis.name)
