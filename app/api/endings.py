"""Stops every open machine however the script ends, and leaves the script's own handlers working."""

import atexit
import contextlib
import signal
import sys
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any, Protocol

from ..base.system import system
from ..base.system.signals import stop_signals


class Stoppable(Protocol):
    def interrupt(self) -> None: ...
    def begin_closing(self) -> object: ...
    def close(self) -> list[str]: ...


_open: dict[Stoppable, contextlib.ExitStack] = {}


def guard(engine: Stoppable) -> None:
    _open[engine] = undo = contextlib.ExitStack()
    undo.enter_context(system.before_being_killed(_end_all))
    listen()


def release(engine: Stoppable) -> None:
    if undo := _open.pop(engine, None):
        undo.close()
    if not _open:
        _stop_listening()


def _interrupt_all() -> None:
    for engine in list(_open):
        engine.interrupt()


@atexit.register
def _close_all() -> None:
    """All are stopped before the first is waited for."""
    for engine in list(_open):
        engine.begin_closing()
    for engine in list(_open):
        for sentence in engine.close():
            tell(sentence)


def tell(sentence: str) -> None:
    with contextlib.suppress(OSError):  # A closed stream must not leave the next machine open.
        print(f"stepdeck: {sentence}", file=sys.stderr)


def _end_all() -> None:
    _interrupt_all()
    _close_all()


class _SignalHandler:
    def __init__(self, previous: Callable[[int, FrameType | None], object] | int) -> None:
        self.previous = previous

    def __call__(self, number: int, frame: FrameType | None) -> None:
        _interrupt_all()
        if callable(self.previous):
            self.previous(number, frame)
        else:  # the default, which kills the process with no clean-up
            _close_all()
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)


class _ExceptionHook:
    """The interpreter's exit comes too late where other threads keep the process alive."""

    def __init__(self, previous: Callable[..., object]) -> None:
        self.previous = previous

    def __call__(self, *failure: Any) -> None:
        if not hasattr(sys, "ps1"):  # a slip at the prompt ends nothing
            _interrupt_all()
        self.previous(*failure)


def listen() -> None:
    """It is called before each move too, since a notebook puts its own handler back for each cell."""
    for module in (sys, threading):
        if not isinstance(hook := module.excepthook, _ExceptionHook):
            module.excepthook = _ExceptionHook(hook)  # type: ignore[attr-defined]
    if threading.current_thread() is threading.main_thread():
        for number in stop_signals():
            handler = signal.getsignal(number)
            if handler is not None and handler != signal.SIG_IGN and not isinstance(handler, _SignalHandler):
                signal.signal(number, _SignalHandler(handler))


def _stop_listening() -> None:
    for module in (sys, threading):
        if isinstance(hook := module.excepthook, _ExceptionHook):
            module.excepthook = hook.previous  # type: ignore[attr-defined]
    if threading.current_thread() is threading.main_thread():
        for number in stop_signals():
            if isinstance(handler := signal.getsignal(number), _SignalHandler):
                signal.signal(number, handler.previous)
