"""What the Machine announces. A client subscribes, or awaits, and need not poll."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future

from app.base.waiting import wait_for
from app.devices.link.inbox import fail, resolve


class Announcement:
    """For the event loop's thread."""

    def __init__(self, after: Callable[[], None] = lambda: None) -> None:
        self._listeners: list[Callable[[], object]] = [after]

    def subscribe(self, listener: Callable[[], object]) -> None:
        self._listeners.append(listener)

    def unsubscribe(self, listener: Callable[[], object]) -> None:
        self._listeners.remove(listener)

    def announce(self) -> None:
        for listener in list(self._listeners):
            listener()

    async def next(self) -> None:
        heard: Future[None] = Future()
        self._listeners.append(listener := lambda: resolve(heard, None))
        try:
            await wait_for(heard)
        finally:
            self._listeners.remove(listener)


class Events:
    def __init__(self) -> None:
        self.structure_changed = Announcement(self.look_again)
        """Devices or axes came or went."""
        self.setup_changed = Announcement(self.look_again)
        """A name, unit, setting, saved position, mode or file changed."""
        self._awaited: dict[Future[bool], Callable[[], object]] = {}

    async def until(self, condition: Callable[[], object], timeout_s: float | None = None) -> bool:
        """The condition is tried on a link's thread after each reading, so it must be quick, and only look.

        It is also tried after each announcement, stop, and end of a permit. False if the time ran out.
        """
        met: Future[bool] = Future()
        self._awaited[met] = condition
        timer = (
            None
            if timeout_s is None
            else asyncio.get_event_loop().call_later(max(timeout_s, 0), resolve, met, False)
        )
        try:
            self.look_again()
            return await wait_for(met)
        finally:
            if timer:
                timer.cancel()
            del self._awaited[met]

    def look_again(self) -> None:
        """From any thread."""
        for met, condition in self._awaited.copy().items():
            try:
                if not met.done() and condition():
                    resolve(met, True)
            except Exception as error:  # it belongs to whoever waits, not to the link
                fail(met, error)
