"""Getting off a limit switch that a move has run into."""

from ...base.errors import DeviceError, InputError
from ...devices.state import LIMIT_KEYS, Outcome
from ..axis import Axis
from ..axis_status import limit_met
from ..requests import Request
from ..safety.gate import Permit, moving
from . import braking, homing, moves

_MOST_STRIDES = 20


def limit_reached(axis: Axis) -> int:
    """The end, as the operator counts, whose switch stopped the last move and is not known to be off."""
    if axis.state.outcome is not Outcome.LIMIT or not axis.device.kind.can_stop:
        return 0
    end = limit_met(axis.state, axis.scale.sign)
    return end if end and _switch_is_on(axis, end) is not False else 0


def _switch_is_on(axis: Axis, end: int) -> bool | None:
    return axis.state.is_on(LIMIT_KEYS[end * axis.scale.sign])


def back_off(axis: Axis) -> Request[None]:
    """Slowly, in strides of the homing back-off, until the switch is no longer read as on."""

    def check() -> None:
        if not limit_reached(axis):
            raise InputError(f"{axis.name} is not on a limit switch.")

    async def leave(permit: Permit) -> None:
        if not (end := limit_reached(axis)):
            return
        stride_steps = homing.back_off_steps(axis) * -end * axis.scale.sign
        speed_steps_s = min(axis.speed_steps_s(), braking.unhomed_steps_s(axis))
        for _ in range(_MOST_STRIDES):
            (result,) = await moves.move_steps(permit, axis, [stride_steps], speed_steps_s)
            if result.outcome is not Outcome.ARRIVED or not _switch_is_on(axis, end):
                return
        raise DeviceError(f"The limit switch of {axis.name} stays on.", "Check the switch and its wiring.")

    return Request(moving([axis], "Backing off", is_intricate=True, check=check), leave)
