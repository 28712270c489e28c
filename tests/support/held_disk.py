"""Holds the real disk's thread, as a virus scanner or a sleeping drive would."""

import contextlib
import threading

from stepdeck.base.files import disk


@contextlib.contextmanager
def held_disk():
    """All that was asked of it meanwhile is done by the end of the block."""
    released = threading.Event()
    disk.finish()
    disk.later(released.wait)
    try:
        yield
    finally:
        released.set()
        disk.finish()
