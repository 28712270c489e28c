"""What a read-out shows, whatever it looks like.

This runs at every frame, so the caller works out `axis.readout` once and passes it in.
"""

from typing import NamedTuple

from ..devices.state import Quality
from ..machine.axis import Axis
from ..machine.axis_status import AxisStatus, progress, reference_of
from ..machine.machine import Machine
from ..machine.position import units
from ..machine.position.readouts import Readout

QUALITY_TONES = {Quality.ESTIMATED: "accent", Quality.STALE: "muted", Quality.UNKNOWN: "warning"}


class AxisReading(NamedTuple):
    position: str = ""
    unit: str = ""
    quality: Quality = Quality.UNKNOWN
    origin: str = ""
    reference: AxisStatus = AxisStatus("")

    @property
    def is_sure(self) -> bool:
        return self.quality not in (Quality.STALE, Quality.UNKNOWN)

    @property
    def lacks_reference(self) -> bool:
        return self.reference.tone == "warning"

    @property
    def tone(self) -> str:
        """The digits look as sure as the reading is."""
        return QUALITY_TONES.get(self.quality) or ("muted" if self.lacks_reference else "")

    @property
    def standing(self) -> str:
        """What it counts from, and how far it can be trusted."""
        doubt = () if self.quality is Quality.MEASURED else (self.quality,)
        return " · ".join((self.origin, self.reference.text, *doubt))

    def __str__(self) -> str:
        return f"{self.position} {self.unit}, {self.standing}"


def reading_of(axis: Axis, readout: Readout) -> AxisReading:
    quality = axis.quality
    digits = "– – –" if quality is Quality.UNKNOWN else readout.digits(axis.state.position_steps)
    position = f"≈{digits}" if quality is Quality.ESTIMATED else digits
    return AxisReading(position, readout.unit, quality, readout.origin, reference_of(axis))


def pace_of(axis: Axis, readout: Readout) -> tuple[str, float]:
    """The speed, and the share of the move that is done."""
    if not (state := axis.state).moving:
        return "", 0
    is_stale = state.is_stale(axis.device.clock.now_s())
    return "" if is_stale else readout.scale.speed_text(state.speed_steps_s), round(progress(state), 3)


def travel_of(machine: Machine, axis: Axis, readout: Readout) -> tuple[str, float | None]:
    """The distance to go, and the place from 0 to 1 between the soft limits or else along the move."""
    state, to_go, place = axis.state, "", None
    if state.moving and state.target_steps is not None and _has_goal(machine, axis):
        left = readout.scale.to_units(state.target_steps - state.position_steps)
        to_go, place = f"to go {readout.value_digits(left)}", progress(state)
    soft = units.soft_range_steps(axis.setup, axis.scale)
    if soft and soft[1] > soft[0] and axis.is_referenced:
        low, high = soft[:: readout.scale.sign]
        place = min(max((state.position_steps - low) / (high - low), 0), 1)
    return to_go, place and round(place, 3)


def is_at_saved(axis: Axis, name: str) -> bool:
    if not axis.is_live or not axis.is_referenced or axis.is_busy:
        return False
    steps_of = axis.scale.length_steps
    return abs(steps_of(axis.position) - steps_of(axis.saved_position(name))) <= 0.5


def _has_goal(machine: Machine, axis: Axis) -> bool:
    """The target of a jog, or of a leg of homing, is only a bound."""
    is_in_job = any(permit.needs.in_parts and axis in permit.axes for permit in machine.gate.permits)
    return not axis.stage or (is_in_job and not axis.awaits_homing)
