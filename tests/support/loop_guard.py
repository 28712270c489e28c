"""Notes each time that product code touches one of the user's files on the event loop's thread."""

import asyncio
import contextlib
import functools
import os
import sys
import threading
from pathlib import Path
from unittest import mock

import stepdeck

_APP = f"{Path(stepdeck.__file__).parent}{os.sep}"
_TESTS = f"{Path(__file__).parent.parent}{os.sep}"
_WINDOW = (f"{_APP}views", f"{_APP}models")
_EVENTS = {"open", "os.rename", "os.remove", "os.mkdir", "os.rmdir", "os.listdir", "os.scandir"}
_BEFORE_THE_LOOP_RUNS = {"Letterbox.__init__", "hand_over"}
_watched = {}


@contextlib.contextmanager
def touches_on_the_loop(folder):
    """Gives the list that it fills."""

    def watching(look):  # Python has no audit event for these
        @functools.wraps(look)
        def watched(path, *arguments, **options):
            _note(look.__name__, path)
            return look(path, *arguments, **options)

        return watched

    touches = _watched[str(folder)] = []
    try:
        with mock.patch.multiple(os, stat=watching(os.stat), lstat=watching(os.lstat)):
            yield touches
    finally:
        del _watched[str(folder)]


def _note(event, path):
    if threading.current_thread() is threading.main_thread():
        for folder, touches in _watched.items():
            if str(path).startswith(folder) and (callers := _product_callers()):
                touches.append(f"{event} {path} in {' < '.join(callers)}")


def _product_callers():
    """Empty if a test asked for it directly, or if it is the work of the simulated disk."""
    frame, callers, is_the_loops = sys._getframe(), [], False
    while frame.f_code.co_filename == __file__:
        frame = frame.f_back
    while frame:
        code, frame = frame.f_code, frame.f_back
        if code.co_qualname in {"SimulatedDisk.catch_up", *_BEFORE_THE_LOOP_RUNS}:
            return []
        if code.co_filename.startswith(_TESTS):
            break
        if code.co_filename.startswith(_APP):
            callers.append(code.co_qualname)
        is_the_loops |= code.co_filename.startswith(_WINDOW) or code is asyncio.Handle._run.__code__
    return callers if is_the_loops else []


sys.addaudithook(lambda event, arguments: event in _EVENTS and _note(event, arguments[0]))
