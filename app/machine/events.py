"""What the Machine announces. A client subscribes, or awaits, and need not poll."""

import asyncio
import math
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, TypeVarTuple

from ..devices.link.inbox import fail, resolve
from .workspace.change import Changed

_Details = TypeVarTuple("_Details")


class Announcement(Generic[*_Details]):
    """For the event loop's thread."""

    def __init__(self, after: Callable[[], None] = lambda: None) -> None:
        self._listeners: list[Callable[[*_Details], object]] = [lambda *_details: after()]

    def subscribe(self, listener: Callable[[*_Details], object]) -> None:
        self._listeners.append(listener)

    def unsubscribe(self, listener: Callable[[*_Details], object]) -> None:
        self._listeners.remove(listener)

    def announce(self, *details: *_Details) -> None:
        for listener in list(self._listeners):
            listener(*details)


class Events:
    def __init__(self) -> None:
        self.structure_changed: Announcement[()] = Announcement(self.look_again)
        """Devices or axes came or went."""
        self.setup_changed: Announcement[Changed] = Announcement(self.look_again)
        self._awaited: dict[Future[bool], Callable[[], object]] = {}

    async def until(self, condition: Callable[[], object], timeout_s: float | None = None) -> bool:
        """The condition is tried on a link's thread after each reading, so it must be quick, and only look.

        It is also tried after each announcement, stop, and end of a permit. False if the time ran out, which
        it never does early: a job's pulses and waits are timed here.
        """
        met: Future[bool] = Future()
        self._awaited[met] = condition
        waiting, now_s = asyncio.wrap_future(met), asyncio.get_running_loop().time
        waiting.add_done_callback(lambda done: done.exception())  # It is raised below, if at all.
        end_s = math.inf if timeout_s is None else now_s() + timeout_s
        try:
            self.look_again()
            await asyncio.wait([waiting], timeout=timeout_s)
            # asyncio fires a timer as much as a tick of the system's clock early.
            while not met.done() and now_s() < end_s:
                await asyncio.wait([waiting], timeout=end_s - now_s())
            return met.done() and met.result()
        finally:
            del self._awaited[met]

    def look_again(self) -> None:
        """From any thread."""
        for met, condition in self._awaited.copy().items():
            try:
                if not met.done() and condition():
                    resolve(met, True)
            except Exception as error:  # it belongs to whoever waits, not to the link
                fail(met, error)
