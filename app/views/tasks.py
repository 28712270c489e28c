"""Runs what a control asks for, keeping a reference to every task and reporting its failure."""

import asyncio
import sys
from collections.abc import Callable, Coroutine
from typing import Any

from app.base.errors import StepdeckError, StoppedError
from app.base.log import log

_running: set[asyncio.Task[Any]] = set()


def run_reporting(action: Callable[[], object]) -> None:
    try:
        result = action()
    except StepdeckError as error:
        _report(error)
    else:
        if isinstance(result, Coroutine):
            spawn(result)


def spawn(coroutine: Coroutine[Any, Any, object]) -> asyncio.Task[object]:
    task = asyncio.get_event_loop().create_task(coroutine)
    _running.add(task)
    task.add_done_callback(_finished)
    return task


def cancel_all() -> list[asyncio.Task[Any]]:
    tasks = list(_running)
    for task in tasks:
        task.cancel()
    return tasks


def _finished(task: asyncio.Task[Any]) -> None:
    _running.discard(task)
    if not task.cancelled() and (error := task.exception()):
        _report(error)


def _report(error: BaseException) -> None:
    if isinstance(error, StoppedError):
        log.info("%s", error)
    elif isinstance(error, StepdeckError):
        log.warning("%s", error)
    else:
        sys.excepthook(type(error), error, error.__traceback__)
