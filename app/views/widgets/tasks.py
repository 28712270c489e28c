"""Runs what a control asks for, keeping a reference to every task and reporting its failure."""

import asyncio
import inspect
import sys
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, TypeVar

from PySide6.QtCore import QObject
from shiboken6 import isValid

from ...base.errors import StepdeckError, StoppedError
from ...base.log import log

_Result = TypeVar("_Result")
_running: set[asyncio.Task[Any]] = set()
_asked_for: set[asyncio.Task[Any]] = set()
"""Those that a control started, and that hold no permit yet."""
_preparing: set[asyncio.Task[Any]] = set()


def run_reporting(action: Callable[[], object]) -> None:
    try:
        result = action()
    except StepdeckError as error:
        _report(error)
    else:
        if isinstance(result, Coroutine):
            _asked_for.add(spawn(result))
        elif isinstance(result, asyncio.Task):
            _watch(result)


def spawn(coroutine: Coroutine[Any, Any, object]) -> asyncio.Task[object]:
    return _watch(asyncio.get_event_loop().create_task(coroutine))


def cancel_unbegun() -> None:
    """At a stop: what a click asked for just before it must not take its permit just after."""
    for task in _asked_for:
        coroutine = task.get_coro()
        if inspect.iscoroutine(coroutine) and inspect.getcoroutinestate(coroutine) == inspect.CORO_CREATED:
            task.cancel()
    for task in _preparing:
        task.cancel()


async def unless_stopped(work: Awaitable[_Result]) -> _Result:
    """For a wait between a click and its permit. A stop meanwhile cancels the waiting task."""
    task = asyncio.current_task()
    assert task
    _preparing.add(task)
    try:
        return await work
    finally:
        _preparing.discard(task)


async def unless_deleted(owner: QObject, work: Awaitable[_Result]) -> _Result:
    """A page may go, with its device or workspace, while it waits. The waiting task is then cancelled."""
    result = await work
    if not isValid(owner):
        raise asyncio.CancelledError
    return result


def _watch(task: asyncio.Task[Any]) -> asyncio.Task[Any]:
    _running.add(task)
    task.add_done_callback(_finished)
    return task


def _finished(task: asyncio.Task[Any]) -> None:
    _running.discard(task)
    _asked_for.discard(task)
    if not task.cancelled() and (error := task.exception()):
        _report(error)


def _report(error: BaseException) -> None:
    if isinstance(error, StoppedError):
        log.info("%s", error)
    elif isinstance(error, StepdeckError):
        log.warning("%s", error)
    else:
        sys.excepthook(type(error), error, error.__traceback__)
