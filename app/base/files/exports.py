"""Files that take long to make, such as tables and zips. Neither a stop nor a write waits for them."""

import concurrent.futures
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path

from ..waiting import wait_for
from . import disk
from .saving import write_atomically

_LONGEST_ENDING_S = 30

# Not `asyncio.to_thread`, whose work cannot be waited for at a log-off, when the event loop stands still.
_maker = ThreadPoolExecutor(1, "exports")
_under_way: set[Future[None]] = set()


async def save(path: Path, make: Callable[[], bytes]) -> None:
    """`make` runs on another thread. Cancelling the wait does not cancel the work."""
    future = _maker.submit(lambda: disk.submit(partial(write_atomically, path, make())).result())
    _under_way.add(future)
    future.add_done_callback(_under_way.discard)
    await wait_for(future)


def under_way() -> list[Future[None]]:
    return list(_under_way)


def finish() -> None:
    """Block until they, and all other writes, are done. It is for the end of the program."""
    concurrent.futures.wait(under_way(), _LONGEST_ENDING_S)
    disk.finish()
