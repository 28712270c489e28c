"""Awaiting, on the event loop, what another thread does."""

import asyncio
from concurrent.futures import Future
from typing import TypeVar

_Result = TypeVar("_Result")


async def wait_for(future: Future[_Result]) -> _Result:
    """Cancelling the wait leaves the future alone: its thread, and other waiters, still need it."""
    wrapped = asyncio.wrap_future(future)
    wrapped.add_done_callback(lambda done: done.cancelled() or done.exception())
    return await asyncio.shield(wrapped)
