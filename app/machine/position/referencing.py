"""Giving an axis's count a new origin, and making that its reference."""

from collections.abc import Callable, Collection
from dataclasses import replace

from ...base.errors import InputError
from ...base.log import DONE, log
from ...devices.driver import AnyDriver
from ..axis import Axis
from ..controller_record import LastPlace
from ..device import Device
from ..motion.targets import require_whole_steps, require_within_limits, unreferenced
from ..refusals import PlaceRefusal
from ..requests import Request
from ..safety.gate import Needs, Permit
from ..workspace.axis_setup import AxisSetup
from ..workspace.config import DeviceConfig
from . import datum
from .units import Number

_BEYOND_LIMITS_SHARE = 0.1
"""An axis can stand a little beyond them. Far beyond is a slip of the finger, and the next move a crash."""


def telling_needs(axis: Axis) -> Needs:
    """What saying where it stands needs, whatever the place."""
    return Needs(axes=[axis], activity="Setting the position", behind_pin=True)


def set_machine_position(axis: Axis, position: Number, *, is_kept: bool = False) -> Request[None]:
    """This references an axis that has no home switch. `is_kept`: also for later connections."""

    def check() -> None:
        if axis.has_home_switch:
            raise InputError(PlaceRefusal.HAS_HOME_SWITCH(axis=axis.name))
        require_whole_steps(axis, position)
        steps = round(axis.scale.to_steps(position))
        require_within_limits(axis, steps, axis.machine_readout, "stand at", _BEYOND_LIMITS_SHARE)

    needs = replace(telling_needs(axis), check=check)
    return _referencing(needs, lambda: round(axis.scale.to_steps(position)), is_kept=is_kept)


def confirm_last_place(axis: Axis) -> Request[None]:
    """The operator has seen that it still stands there. That shifts nothing, so it needs no PIN."""
    offered_steps = axis.last_known_steps

    def steps() -> int:
        if offered_steps is None or offered_steps != axis.last_known_steps:
            raise InputError(PlaceRefusal.NO_LAST_PLACE(axis=axis.name))
        return offered_steps

    return _referencing(Needs(axes=[axis], activity="Setting the position", check=steps), steps)


def _referencing(needs: Needs, find_steps: Callable[[], int], *, is_kept: bool = False) -> Request[None]:
    (axis,) = needs.axes

    async def reference(permit: Permit) -> None:
        steps = find_steps()
        await recount(permit, axis, steps)
        axis.count_state.is_kept = is_kept
        await take_as_reference(axis)
        place = axis.machine_readout.text(steps)
        log.log(DONE, "%s is referenced, at machine position %s.", axis.name, place)

    return Request(needs, reference)


async def recount(permit: Permit, axis: Axis, steps: int) -> None:
    """Zeros that were set on the old count keep their places. The axis is not referenced afterwards."""
    most = axis.device.kind.max_steps
    if abs(steps) > most:
        raise InputError(f"A position of {axis.name} must be within ±{axis.readout.length_text(most)}.")
    before, state = axis.count_state, axis.state
    shift = None if state.lost else (steps - state.position_steps) / state.microsteps

    def on_link_thread(driver: AnyDriver) -> None:
        axis.require_rest(driver)
        driver.update(axis.id, homed=False)  # should the new count not be taken
        axis.device.count_states[axis.id] = before.recounted(None)
        driver.set_position(axis.id, steps)
        driver.update(axis.id, remembered=False, outcome=None, note="", target_steps=None)
        axis.device.count_states[axis.id] = before.recounted(shift)

    await permit.call(axis.device, on_link_thread, is_repeatable=True)


async def take_as_reference(axis: Axis) -> None:
    axis.count_state.datum = axis.datum
    await axis.device.amend(lambda driver: driver.update(axis.id, homed=not driver.axes[axis.id].lost))
    if axis.is_referenced:
        axis.store_passing_zero()


def take_config(device: Device, axes: Collection[Axis], config: DeviceConfig) -> None:
    """A new home or scale voids a reference, unless the values were converted so that the count holds."""
    before = [(axis.setup, axis.datum, axis.is_referenced) for axis in axes]
    device.config = device.memory.config = config
    for axis in axes:
        axis.config = config.axes[axis.id]
    for axis, (setup, datum_before, was_referenced) in zip(axes, before, strict=True):
        if setup != axis.setup and datum.has_same_home(setup, axis.setup, axis.microsteps):
            _carry_reference(axis, setup, datum_before)
        if was_referenced and not axis.is_referenced:
            log.warning("%s", unreferenced(axis, ", since its home or its scale has changed"))


def _carry_reference(axis: Axis, before: AxisSetup, datum_before: str) -> None:
    count_state = axis.count_state
    if count_state.last_place and count_state.last_place.datum == datum_before:
        count_state.last_place = LastPlace(count_state.last_place.position, axis.datum)
    # With other gearing, the place that an axis was told is another number of steps from home.
    if count_state.datum == datum_before:
        holds = axis.has_home_switch or datum.has_same_gearing(before, axis.setup)
        count_state.datum = axis.datum if holds else ""


async def unwind(permit: Permit, axis: Axis) -> None:
    """Take whole turns off a rotary axis's count before it can overflow. Its angle stays exactly as it is."""
    # A whole number of steps that is also a whole number of turns.
    cycle_steps = axis.scale.length_steps(360).numerator
    position_steps = axis.state.position_steps
    if abs(position_steps) < axis.device.kind.max_steps // 2 or axis.state.lost:
        return
    shift_steps = int(position_steps / cycle_steps) * cycle_steps

    def on_link_thread(driver: AnyDriver) -> None:
        axis.require_rest(driver)
        was_homed = driver.axes[axis.id].homed
        driver.update(axis.id, homed=False)
        driver.set_position(axis.id, position_steps - shift_steps)
        driver.update(axis.id, homed=was_homed)
        if axis.count_state.wanted is not None:
            axis.count_state.wanted -= shift_steps / axis.microsteps

    await permit.call(axis.device, on_link_thread)
