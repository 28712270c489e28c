"""Carrying out a job's steps, under its permit."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from fractions import Fraction

from ...base.errors import DeviceError
from ...base.numbers import plain
from ...devices.state import Outcome
from ...machine import actions, inputs
from ...machine.axis import Axis, Origin
from ...machine.motion import homing, moves
from ...machine.motion.targets import MoveStart
from ...machine.points import NamedPoint
from ...machine.safety.gate import Permit
from ..format.job import Ask, Wait
from .plan import Act, Await, FindHome, Go, Loop, Plan, SwitchOutput
from .refusals import RunNews

_LEAST_DONE_S = 0.2


class Performer:
    def __init__(
        self,
        permit: Permit,
        plan: Plan,
        *,
        is_dry: bool,
        speed_share: Callable[[], float],
        begin_step: Callable[[str], Awaitable[None]],
        ask: Callable[[str], Awaitable[None]],
    ) -> None:
        """`begin_step` is given each step in words, and may hold it back."""
        self._permit, self._plan, self._is_dry = permit, plan, is_dry
        self._speed_share, self._begin_step, self._ask = speed_share, begin_step, ask

    async def perform(self, acts: Iterable[Act]) -> None:
        for act in acts:
            self._permit.require_valid()
            match act:
                case Go():
                    await self._go(act)
                case Loop(times, inner):
                    for _ in range(times):
                        await self.perform(inner)
                        await asyncio.sleep(0)  # steps with nothing to do must not keep Stop waiting
                case Ask(text):
                    await self._ask(text)
                case FindHome(axes):
                    await self._begin_step(f"Home {', '.join(axis.name for axis in axes)}")
                    await self._permit.run(homing.home_all(axes))
                case Wait(wait_s):
                    await self._begin_step(f"Wait {plain(wait_s)} s")
                    await self._permit.sleep(float(wait_s))
                case Await() if not self._is_dry:  # it may depend on an output that was not switched
                    await self._await(act)
                case SwitchOutput() if not self._is_dry:
                    await self._switch(act)

    async def signal_done(self, output: NamedPoint, start: inputs.Trigger) -> None:
        """As a mill's M-code expects: done stays on until the request has dropped."""
        if not self._is_dry:
            await self._permit.run(actions.set_output(output, True))
            await self._permit.sleep(_LEAST_DONE_S)
            await self._permit.until(start.has_dropped)
            await self._permit.run(actions.set_output(output, False))

    async def _await(self, act: Await) -> None:
        name, level = act.input.name, "on" if act.on else "off"
        await self._begin_step(f"Wait for {name} to be {level}")
        if not await inputs.wait_for_level(self._permit, act.input, act.on, act.timeout_s):
            raise DeviceError(RunNews.TIMED_OUT(input=name, level=level, timeout_s=plain(act.timeout_s)))

    async def _switch(self, act: SwitchOutput) -> None:
        name, level = act.output.name, "on" if act.on else "off"
        await self._begin_step(f"Switch {name} {level}" if act.pulse_s is None else f"Pulse {name}")
        await self._permit.run(actions.set_output(act.output, act.on))
        if act.pulse_s is not None:
            await self._permit.sleep(act.pulse_s)
            await self._permit.run(actions.set_output(act.output, False))

    async def _go(self, go: Go) -> None:
        waiting = [axis for axis, amount in go.amounts.items() if go.is_relative or not is_at(axis, amount)]
        if waiting:
            await self._begin_step(f"Move {', '.join(self._in_words(go, axis) for axis in waiting)}")
        while waiting:
            now = _able_to_go_together(waiting)
            waiting = [axis for axis in waiting if axis not in now]
            speeds = {axis: speed for axis in now if (speed := self._speed(axis, go.speeds.get(axis)))}
            amounts = {axis: go.amounts[axis] for axis in now}
            results = await self._permit.run(
                moves.move_together(amounts, speed=speeds, relative=go.is_relative, origin=self._origin(now))
            )
            short = {axis: each for axis, each in results.items() if each.outcome is not Outcome.ARRIVED}
            for axis, result in short.items():
                if result.outcome is not Outcome.STOPPED or axis.device.why_stopped(axis.id):
                    raise DeviceError(result.text)
            if short:
                raise self._permit.voided_by or DeviceError(next(iter(short.values())).text)

    def _origin(self, axes: list[Axis]) -> Origin:
        return Origin.HOME if all(map(self._plan.needs_reference, axes)) else Origin.ZERO

    def _speed(self, axis: Axis, speed: Fraction | None) -> Fraction | None:
        if (share := self._speed_share()) == 1:
            return speed
        steps_s = max(axis.speed_steps_s(speed) * share, axis.speed_range_steps_s()[0])
        return Fraction(steps_s) / axis.scale.steps_per_unit

    def _in_words(self, go: Go, axis: Axis) -> str:
        amount, scale = go.amounts[axis], axis.scale
        if go.is_relative:
            return f"{axis.name} by {scale.value_digits(amount)} {scale.unit}"
        return f"{axis.name} to {scale.value_digits(amount - self._plan.zeros[axis])} {scale.unit}"


def is_at(axis: Axis, place: Fraction) -> bool:
    """Exactly: a place that is less than a step away still changes what later distances add to."""
    here = MoveStart(axis, axis.state)
    return not axis.is_moving and here.target_steps(place, relative=False) == here.exact_steps()


def _able_to_go_together(axes: list[Axis]) -> list[Axis]:
    firsts = {axis.device: axis for axis in reversed(axes)}
    return [axis for axis in axes if not axis.device.kind.moves_one_axis or firsts[axis.device] is axis]
