"""Waiting for an input. A level that is stale or unknown is neither on nor off."""

import asyncio

from ..base.waiting import wait_for
from .points import NamedPoint
from .safety.gate import Permit


async def wait_for_level(permit: Permit, point: NamedPoint, on: bool, timeout_s: float | None) -> bool:
    """False if the time ran out."""
    await read_afresh(permit, point)
    return point.is_on is on or await permit.until(lambda: point.is_on is on, timeout_s)


async def read_afresh(permit: Permit, point: NamedPoint) -> None:
    """An earlier reading proves nothing: the clamp that was shut may have been opened since."""
    axis = point.axis
    await permit.call(axis.device, lambda driver: driver.read_point(axis.id, point.key), is_repeatable=True)


async def read_now(point: NamedPoint) -> None:
    """As `read_afresh`, for one who only looks: it needs no permit, and no stop cancels it."""
    axis = point.axis
    reading = axis.device.online_worker().call(
        lambda driver: driver.read_point(axis.id, point.key), is_repeatable=True, outlasts_stops=True
    )
    await wait_for(reading)


class Trigger:
    """An input that starts something each time that it comes on. One that is on already must drop first."""

    def __init__(self, permit: Permit, point: NamedPoint) -> None:
        self._permit, self._point = permit, point
        self._has_dropped = False
        self._watching: asyncio.Future[bool] | None = None

    def has_dropped(self) -> bool:
        """For any thread."""
        if self._point.is_on is False:
            self._has_dropped = True
        return self._has_dropped

    def has_fired(self) -> bool:
        """For any thread."""
        return self.has_dropped() and self._point.is_on is True

    def reset(self) -> None:
        """From now on it looks out for the drop, which may come while other work goes on."""
        self.close()
        self._has_dropped = False
        self._watching = asyncio.ensure_future(self._permit.until(self.has_dropped))
        self._watching.add_done_callback(lambda done: done.cancelled() or done.exception())

    def close(self) -> None:
        if self._watching:
            self._watching.cancel()
