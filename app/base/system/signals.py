"""The ways in which the system asks a program to end. Each must stop the motors first."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

from . import system

# With the two seconds of closing that may follow, within the five that Windows allows.
_ORDERLY_END_S = 2.2


def stop_signals() -> list[signal.Signals]:
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


@contextlib.contextmanager
def ending_safely(begin_ending: Callable[[int], None], close_now: Callable[[], None]) -> Iterator[None]:
    """`begin_ending` gets the signal's number. It must send the stops, and cause this block to be left.

    A closing console or a log-off counts as SIGTERM, and is kept waiting until then. If the main thread is
    stuck, as in a console with text selected, `close_now` frees the ports. Both may run on any thread.
    """
    has_ended = threading.Event()

    def finish() -> None:
        begin_ending(signal.SIGTERM)
        if not has_ended.wait(_ORDERLY_END_S):
            close_now()

    previous = {
        each: signal.signal(each, lambda number, _frame: begin_ending(number)) for each in stop_signals()
    }
    try:
        with system.before_being_killed(finish):
            yield
    finally:
        has_ended.set()
        for number, handler in previous.items():
            signal.signal(number, handler)
