"""Moves for a client that waits for their end: a command or a script."""

from collections.abc import Callable
from fractions import Fraction

from ..base.errors import DeviceError, InputError, StoppedError
from ..devices.state import AxisState, Outcome
from ..machine import inputs
from ..machine.axis import Axis, Origin
from ..machine.motion import homing, moves
from ..machine.motion.move_series import MoveResult
from ..machine.motion.targets import MoveStart, unreferenced
from ..machine.points import NamedPoint
from ..machine.requests import Request
from ..machine.safety.gate import Needs, Permit, moving


class UnreferencedError(InputError):
    """It carries the axis, since each client has its own way to reference one."""

    def __init__(self, axis: Axis) -> None:
        super().__init__(unreferenced(axis))
        self.axis = axis


def home_and_move(
    axis: Axis,
    amount: Fraction,
    speed: Fraction | None,
    *,
    homes_first: bool,
    is_relative: bool,
    from_work_zero: bool,
    on_start: Callable[[], None],
) -> Request[MoveResult]:
    """Both go under one permit. `on_start` is called as the move itself begins."""

    def origin() -> Origin:
        return axis.work_origin if from_work_zero else Origin.COUNT

    def target() -> Fraction:
        return amount + axis.work_zero if from_work_zero and not is_relative else amount

    def check() -> None:
        if homes_first:
            homing.require_possible(axis)
            axis.speed_steps_s(speed)
            if origin() is not Origin.ZERO:  # Such a zero has no machine position until homing.
                at_home = MoveStart(axis, AxisState(axis.home_steps, microsteps=axis.microsteps), True)
                at_home.require_allowed(round(at_home.target_steps(target(), relative=is_relative)))
        elif not (is_relative or axis.is_referenced) and axis.needs_reference(origin()):
            raise UnreferencedError(axis)

    async def work(permit: Permit) -> MoveResult:
        if homes_first:
            await permit.run(homing.home(axis))
        if is_relative:
            request = moves.move_by(axis, target(), speed)
        else:
            request = moves.move_to(axis, target(), speed, origin=origin())
        request.check()
        on_start()
        return await permit.run(request)

    return Request(moving([axis], "Moving", check=check), work)


def arriving(request: Request[dict[Axis, MoveResult]]) -> Request[None]:
    """The same moves, which raise unless every axis arrives."""

    async def arrive(permit: Permit) -> None:
        results = (await request.work(permit)).values()
        if failed := [each for each in results if each.outcome in (Outcome.LIMIT, Outcome.FAULT)]:
            raise DeviceError(failed[0].text)
        if stopped := [each for each in results if each.outcome is not Outcome.ARRIVED]:
            raise StoppedError(stopped[0].text)

    return Request(request.needs, arrive)


def waiting_for(point: NamedPoint, on: bool, timeout_s: float | None) -> Request[None]:
    """A stop or a fault ends the wait with its error."""

    async def wait(permit: Permit) -> None:
        if not await inputs.wait_for_level(permit, point, on, timeout_s):
            raise DeviceError(f"{point.name} did not {'come on' if on else 'go off'} within {timeout_s:g} s.")

    return Request(Needs(inputs=[point], rest=False), wait)
