"""Waiting on the event loop: for another thread, and for a time."""

import asyncio
import time
from concurrent.futures import Future
from typing import TypeVar

_Result = TypeVar("_Result")


async def wait_for(future: Future[_Result]) -> _Result:
    """Cancelling the wait leaves the future alone: its thread, and other waiters, still need it."""
    wrapped = asyncio.wrap_future(future)
    wrapped.add_done_callback(lambda done: done.cancelled() or done.exception())
    return await asyncio.shield(wrapped)


def use_fine_clock(loop: asyncio.AbstractEventLoop) -> None:
    """Call it before any timer is set. On Windows before Python 3.13, the usual clock ticks every 15.6 ms."""
    loop.time = time.perf_counter  # type: ignore[method-assign]
