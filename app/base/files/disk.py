"""The one thread that waits for the disk, so that the event loop and the links never do.

Work is done in the order in which it was asked for, so a read sees every earlier write. Hand it data that
nobody will change meanwhile. All of this is for any thread.
"""

import atexit
import concurrent.futures
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import TypeVar

from ..errors import FileError
from ..log import log
from ..waiting import wait_for

_Result = TypeVar("_Result")
_LONGEST_ENDING_S = 30

# A ThreadPoolExecutor refuses work while Python exits, which is when a script's machine is closed.
_waiting: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()


def submit(work: Callable[[], _Result]) -> Future[_Result]:
    future: Future[_Result] = Future()
    _waiting.put(partial(_carry_out, work, future))
    return future


async def do(work: Callable[[], _Result]) -> _Result:
    """Cancelling the wait does not cancel the work."""
    return await wait_for(submit(work))


def later(work: Callable[[], object]) -> None:
    """For a write that nobody waits for. Its failure is a warning."""
    submit(work).add_done_callback(_report)


def finish(timeout_s: float = _LONGEST_ENDING_S) -> None:
    """Block until all that was asked for so far is done. It is for the end of the program."""
    concurrent.futures.wait([submit(lambda: None)], timeout_s)


def _carry_out(work: Callable[[], _Result], future: Future[_Result]) -> None:
    try:
        future.set_result(work())
    except Exception as error:
        future.set_exception(error)


def _report(future: Future[object]) -> None:
    if isinstance(error := future.exception(), FileError | OSError):
        log.warning("%s", error)
    elif error:
        log.error("Internal error while saving: %r", error, exc_info=error)


def _serve(waiting: queue.SimpleQueue[Callable[[], None]]) -> None:
    while True:
        waiting.get()()


threading.Thread(target=_serve, args=(_waiting,), name="disk", daemon=True).start()
atexit.register(finish)
