"""An axis in words: what it is doing and why, what it may do, and its details."""

from typing import Literal, NamedTuple

from ..base.errors import InputError
from ..devices.state import LIMIT_KEYS, AxisState, Link, Outcome, Quality
from .axis import Axis
from .motion.targets import how_to_reference
from .position import units
from .position.readouts import Readout

Tone = Literal["", "caption", "good", "warning", "danger"]
_WAYS = {-1: "minus", 1: "plus"}
_ENDINGS: dict[Outcome, tuple[str, Tone]] = {
    Outcome.ARRIVED: ("Arrived", "good"),
    Outcome.STOPPED: ("Stopped", "warning"),
    Outcome.LIMIT: ("Stopped by a limit", "warning"),
    Outcome.FAULT: ("Interrupted by a fault", "danger"),
}


class AxisStatus(NamedTuple):
    text: str
    tone: Tone = ""


def _warning(*sentences: str) -> AxisStatus:
    return AxisStatus(" ".join(filter(None, sentences)), "warning")


def ending_text(state: AxisState, readout: Readout) -> str:
    assert state.outcome
    place = "" if state.lost or state.moving else f" at {readout.text(state.position_steps)}"
    doubt = " (estimated)" if place and state.estimated else ""
    ending, way_out = _ENDINGS[state.outcome][0], ""
    if state.outcome is Outcome.LIMIT and (end := limit_met(state, readout.scale.sign)):
        ending, way_out = f"Stopped by the {_WAYS[end]} limit", f"Move towards {_WAYS[-end]} to get off it."
    return " ".join(filter(None, (f"{ending}{place}{doubt}.", state.note, way_out)))


def limit_met(state: AxisState, sign: int) -> int:
    """The end, as the operator counts, whose switch is on or was being approached. 0 if it is not known."""
    on = [way for way, key in LIMIT_KEYS.items() if state.is_on(key)]
    return (on[0] if len(on) == 1 else state.direction) * sign


def reference_of(axis: Axis) -> AxisStatus:
    """Two or three words for beside the read-out."""
    if axis.is_referenced:
        return AxisStatus("homed" if axis.has_home_switch else "referenced", "good")
    if axis.has_home_switch:
        return AxisStatus("not homed", "warning")
    return AxisStatus("not referenced", "warning" if axis.has_places else "caption")


def summary(axis: Axis) -> str:
    """The soft limits, and the speed that the controller will really give."""
    try:
        speed = f"Next move at {axis.obtained_speed_text()}"
    except InputError as error:
        speed = str(error)
    soft = units.soft_range_steps(axis.setup, axis.scale)
    lines = [f"Soft limits {axis.readout.range_text(soft)}" if soft else "No soft limits", speed]
    if axis.awaits_reference:
        lines = ["Soft limits not yet in force" if soft else lines[0], "Slow jogs only"]
    return " · ".join(lines)


def details_of(axis: Axis) -> list[tuple[str, str]]:
    state, readout = axis.state, axis.machine_readout
    position = "unknown" if axis.quality is Quality.UNKNOWN else readout.text(state.position_steps)
    found = [
        ("Machine position", position),
        ("Work zero", readout.text(axis.scale.to_steps(axis.work_zero))),
        ("Controller's count", f"{state.position_steps} steps ({axis.quality})"),
        ("Resolution", readout.scale.resolution_text()),
        ("Speed range", axis.speed_range_text()),
    ]
    if state.encoder_counts is not None:
        found.append(("Encoder", f"{state.encoder_counts} counts"))
    return found + [detail for detail in state.details if detail[0] not in dict(found)]


def status_of(axis: Axis) -> AxisStatus:
    snapshot, state, readout = axis.device.snapshot, axis.state, axis.readout
    if snapshot.link is Link.OFFLINE:
        tone: Tone = "warning" if snapshot.problem else "caption"
        return AxisStatus(f"Not connected. {snapshot.problem}".strip(), tone)
    if snapshot.link is Link.CONNECTING:
        return AxisStatus("Connecting…", "caption")
    if snapshot.link is Link.LOST:
        doubt = ", and the motor may still be moving" if state.moving else ""
        return AxisStatus(f"The link is lost{doubt}. Trying again…", "danger")
    if snapshot.fault and not state.moving:
        return AxisStatus(f"Fault: {snapshot.fault}", "danger")
    if state.moving:
        return _motion(axis, state, readout)
    # An axis that was stopped stays held until those that started with it have ended.
    was_cut_short = state.move_id != axis.move_id_before and state.outcome not in (None, Outcome.ARRIVED)
    if axis.stage or (axis.activity and not was_cut_short):
        return AxisStatus(f"{axis.stage or axis.activity}…")
    if axis.id not in snapshot.axes:
        return _warning("The controller does not report this axis. Check its power and its address.")
    if axis.switched_off:
        return _warning("Disabled. Enable it to move it.")
    if state.blocked:
        return _warning(state.blocked)
    if state.lost:
        return _warning(f"The position is unknown. {how_to_reference(axis)}.", state.note)
    soft = units.soft_range_steps(axis.setup, axis.scale) if axis.is_referenced else None
    if soft and state.outcome in (None, Outcome.ARRIVED) and not soft[0] <= state.position_steps <= soft[1]:
        back = _WAYS[axis.scale.sign * (1 if state.position_steps < soft[0] else -1)]
        place = readout.text(state.position_steps)
        return _warning(f"Beyond the soft limits, at {place}. Move towards {back}.", state.note)
    if state.outcome:
        at_end = " That is a soft limit." if soft and state.position_steps in soft else ""
        return AxisStatus(ending_text(state, readout) + at_end, _ENDINGS[state.outcome][1])
    if axis.awaits_reference:
        lack = "Not homed." if axis.has_home_switch else "Not referenced."
        return _warning(lack, f"{how_to_reference(axis)} first.", state.note)
    return AxisStatus(f"At rest. {state.note}".strip())


def _motion(axis: Axis, state: AxisState, readout: Readout) -> AxisStatus:
    if state.stopping:
        return _warning("Stopping…") if axis.device.kind.can_stop else AxisStatus("Still moving.", "danger")
    if not state.commanded:
        return _warning("Moving, and not started from here.")
    if axis.stage:
        return AxisStatus(f"{axis.stage}…")
    if state.target_steps is None:
        return _warning("Running.")
    return AxisStatus(f"Moving to {readout.text(state.target_steps)}.")


def progress(state: AxisState) -> float:
    """How much of the last counted move is done, from 0 to 1."""
    if state.target_steps is None or state.target_steps == state.from_steps:
        return 0.0
    share = (state.position_steps - state.from_steps) / (state.target_steps - state.from_steps)
    return min(max(share, 0.0), 1.0)
