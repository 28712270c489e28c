"""An axis, and a move of one or several."""

import asyncio
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from fractions import Fraction

from ..base.errors import DeviceError, InputError
from ..base.numbers import parse_amount, parse_speed
from ..devices.state import Quality
from ..machine import axis as inner
from ..machine.motion import homing, moves
from ..machine.motion.targets import lost_position_error
from ..machine.position.referencing import set_machine_position
from ..machine.requests import Request
from ..session.moving import arriving
from .engine import Engine

_FRESH_READING_S = 2.0


class Move:
    """A move that has been started."""

    def __init__(self, engine: Engine, ended: Future[None]) -> None:
        self._engine, self._ended = engine, ended

    def __repr__(self) -> str:
        ending = self._ended.exception() or "arrived" if self.is_done else "under way"
        return f"<stepdeck.Move: {ending}>"

    @property
    def is_done(self) -> bool:
        """It has ended, in whatever way."""
        return self._ended.done()

    def wait(self) -> None:
        """Return once it has arrived, or raise the reason why it did not."""
        self._engine.wait(self._ended)


class Axis:
    """From `Machine.axis`. Numbers are in the axis's unit, and text such as "1/8 in" may carry its own."""

    def __init__(self, engine: Engine, axis: inner.Axis) -> None:
        self._engine, self._axis = engine, axis

    def __repr__(self) -> str:
        return f"<stepdeck.Axis {self.name!r}>"

    @property
    def name(self) -> str:
        return self._axis.name

    @property
    def unit(self) -> str:
        """One of "mm", "in", "deg", "turns" and "steps"."""
        return self._axis.setup.unit

    @property
    def position(self) -> float:
        """The machine position. It raises, and does not guess, where that is unknown or stale."""
        axis = self._axis
        await_reading(self._engine, lambda: axis.quality is not Quality.STALE)
        if axis.state.lost:
            raise lost_position_error(axis)
        if axis.quality in (Quality.STALE, Quality.UNKNOWN):
            raise DeviceError(f"{axis.name} does not answer.", axis.device.snapshot.problem)
        return float(axis.position)

    @property
    def is_referenced(self) -> bool:
        """It was homed, or told where it stands."""
        return self._axis.is_referenced

    @property
    def is_moving(self) -> bool:
        """From the moment that a move is started until the axis is at rest."""
        return self._axis.is_busy

    def home(self, *, at: float | str | None = None) -> None:
        """With `at`, it says where an axis with no home switch stands, and moves nothing."""
        axis = self._axis
        if at is None:
            carry_out(self._engine, lambda: homing.home(axis))
        else:
            carry_out(self._engine, lambda: set_machine_position(axis, _exact(at, axis, parse_amount)))

    def move_to(self, position: float | str, *, speed: float | str | None = None, wait: bool = True) -> Move:
        return move(self._engine, {self._axis: position}, speed, relative=False, wait=wait)

    def move_by(self, distance: float | str, *, speed: float | str | None = None, wait: bool = True) -> Move:
        return move(self._engine, {self._axis: distance}, speed, relative=True, wait=wait)

    def stop(self) -> None:
        """Ramp this axis down, and return once it is at rest. It needs no `acknowledge`."""
        self._engine.do(lambda: self._engine.session.stop([self._axis]))


def carry_out(engine: Engine, make: Callable[[], Request[None]], *, heeds_latch: bool = True) -> None:
    engine.wait(engine.start(lambda: engine.machine.start(make()), heeds_latch=heeds_latch))


def await_reading(engine: Engine, is_fresh: Callable[[], bool]) -> None:
    """A busy line can leave a reading stale for a moment."""

    engine.require_open()
    if not is_fresh():
        engine.do(lambda: engine.machine.events.until(is_fresh, _FRESH_READING_S))


def move(
    engine: Engine,
    amounts: Mapping[inner.Axis, float | str],
    speed: float | str | None,
    *,
    relative: bool,
    wait: bool,
) -> Move:
    def begin() -> asyncio.Task[None]:
        exact = {axis: _exact(amount, axis, parse_amount) for axis, amount in amounts.items()}
        speeds = None if speed is None else {axis: _exact(speed, axis, parse_speed) for axis in amounts}
        return engine.machine.start(arriving(moves.move_together(exact, speed=speeds, relative=relative)))

    started = Move(engine, engine.start(begin))
    if wait:
        started.wait()
    return started


def _exact(value: object, axis: inner.Axis, parse: Callable[..., Fraction]) -> Fraction:
    if isinstance(value, str):
        return parse(value, axis.setup.unit, arithmetic=True)
    try:
        return Fraction(str(value))  # by its digits, so that 0.1 is a tenth, in numpy's types too
    except ValueError:
        raise InputError(f"{axis.name} was given {value!r}, which is not a finite number.") from None
