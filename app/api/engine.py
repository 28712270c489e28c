"""The Session on a thread and event loop of its own, and the latch that a stop leaves behind."""

import asyncio
import concurrent.futures
import contextlib
import queue
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

from ..base.errors import DeviceError, InputError, StoppedError
from ..base.system import system
from ..base.waiting import use_fine_clock, wait_for
from ..devices.state import Refusal
from ..session.session import Session
from . import endings

_Result = TypeVar("_Result")
_SIGNALS_HEARD_S = 0.05
"""Python handles signals between waits, and on Windows nothing else would end one."""


class Callbacks:
    """Carries a script's callbacks to the thread that waits, where they may block or use the machine."""

    def __init__(self) -> None:
        # A SimpleQueue would not do: its `get` waits for ever if the timeout runs out as it begins.
        self._waiting: queue.Queue[Callable[[], object]] = queue.Queue()

    def tell(self, callback: Callable[[], object]) -> None:
        self._waiting.put(callback)

    async def ask(self, callback: Callable[[], _Result]) -> _Result:
        answer: Future[_Result] = Future()
        self.tell(lambda: answer.set_result(callback()))
        return await wait_for(answer)

    def serve(self, wait_s: float) -> bool:
        try:
            callback = self._waiting.get(timeout=wait_s)
        except queue.Empty:
            return False
        callback()
        return True


class Engine:
    """Every method is for any thread but its own."""

    def __init__(self, session: Session) -> None:
        self.session, self.machine = session, session.machine
        self._last_stop = self._acknowledged_stop = object()
        self._tasks: set[asyncio.Future[Any]] = set()
        self._work: set[asyncio.Task[Any]] = set()
        """These tasks hold a permit."""
        self._closed: Future[list[str]] | None = None
        self._closing_lock = threading.RLock()
        # Windows's usual loop would take over the main thread's signal wake-up.
        self._loop = asyncio.SelectorEventLoop()
        use_fine_clock(self._loop)
        self._thread = threading.Thread(target=self._run, name="stepdeck", daemon=True)
        self._thread.start()
        endings.guard(self)

    def do(self, work: Callable[[], Awaitable[_Result]]) -> _Result:
        """Run it on the loop, and wait."""
        self.require_open()
        return self.wait(self._submit(work))

    def start(
        self,
        begin: Callable[[], asyncio.Task[_Result]],
        *,
        heeds_latch: bool = True,
        prepare: Callable[[], None] = lambda: None,
    ) -> Future[_Result]:
        """`begin` takes a permit, and has done so when this returns.

        `prepare` is slow work, done first and on the caller's thread. A stop during it holds for `begin`.
        """
        stop_before = self._last_stop
        if heeds_latch and stop_before is not self._acknowledged_stop:
            self.require_open()
            raise StoppedError("The machine was stopped.", "Call acknowledge() before anything else moves.")
        prepare()
        ended: Future[_Result] = Future()

        async def take_permit() -> None:
            # A fault on any device has put the outputs into their stop states, unknown to the script.
            for device in self.machine.devices if heeds_latch else ():
                if device.snapshot.fault:
                    raise DeviceError(Refusal.UNACKNOWLEDGED(who=device.name, fault=device.snapshot.fault))
            task = begin()
            self._work.add(task)
            system.keep_awake(True)
            task.add_done_callback(self._note_end)
            task.add_done_callback(partial(_pass_on, ended))
            # This comes after the permit is taken, so a stop that is not seen here voids the permit.
            if self._last_stop is not stop_before:
                self.machine.stop_own_motion()

        endings.listen()
        self.do(take_permit)
        return ended

    def wait(self, future: Future[_Result], callbacks: Callbacks | None = None) -> _Result:
        """Whatever cuts the wait short, such as Ctrl-C or a callback's exception, stops the machine."""
        if callbacks:
            future.add_done_callback(lambda _future: callbacks.tell(lambda: None))
        try:
            while not future.done() and self._thread.is_alive():
                if callbacks:
                    callbacks.serve(_SIGNALS_HEARD_S)
                else:
                    concurrent.futures.wait([future], _SIGNALS_HEARD_S)
            while callbacks and callbacks.serve(0):
                pass
        except BaseException:
            self.interrupt()
            raise
        if not future.done():
            raise StoppedError("The machine was closed meanwhile.")
        return future.result()

    def interrupt(self, *, hard: bool = False) -> None:
        """Latch, and stop the script's moves and every named output. A signal handler may call it."""
        self._last_stop = object()
        self.machine.interrupt(hard=hard)

    def stop(self, *, hard: bool) -> None:
        self.interrupt(hard=hard)
        if not self._closed:
            self.wait(self._submit(lambda: self.session.stop_all(hard=hard)))

    def acknowledge(self) -> None:
        seen = self._last_stop

        async def clear() -> None:
            if seen is not self._acknowledged_stop:
                await self.session.come_to_rest()
            await self.session.acknowledge()
            self._acknowledged_stop = seen

        self.do(clear)

    def begin_closing(self) -> Future[list[str]]:
        """An output that the script set itself stays so, unless a stop has come since."""
        with self._closing_lock:
            if not self._closed:
                self._last_stop = object()
                self.machine.stop_own_motion()
                self.session.leave_outputs()
                self._closed = self._submit(self.session.close)
                self._closed.add_done_callback(
                    lambda _future: self._loop.call_soon_threadsafe(self._loop.stop)
                )
            return self._closed

    def close(self) -> list[str]:
        """It returns what may still be moving, as sentences."""
        closed = self.begin_closing()
        while self._thread.is_alive():
            self._thread.join(_SIGNALS_HEARD_S)
        endings.release(self)
        return closed.result(0)

    def require_open(self) -> None:
        if self._closed:
            raise InputError("The machine has been closed.", "Open it again.")

    def _submit(self, work: Callable[[], Awaitable[_Result]]) -> Future[_Result]:
        ended: Future[_Result] = Future()

        async def carry_out() -> _Result:
            return await work()

        def spawn() -> None:
            task = self._loop.create_task(carry_out())
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
            task.add_done_callback(partial(_pass_on, ended))

        with contextlib.suppress(RuntimeError):  # the loop has just ended, which `wait` notices
            self._loop.call_soon_threadsafe(spawn)
        return ended

    # On its own thread

    def _run(self) -> None:
        asyncio.set_event_loop(self._loop)
        self._loop.run_forever()
        while left := asyncio.all_tasks(self._loop):
            for task in left:
                task.cancel()
            self._loop.run_until_complete(asyncio.wait(left))
        self._loop.close()

    def _note_end(self, task: asyncio.Task[Any]) -> None:
        self._work.discard(task)
        system.keep_awake(bool(self._work))


def _pass_on(future: Future[_Result], task: asyncio.Future[_Result]) -> None:
    if task.cancelled():
        future.set_exception(StoppedError())
    elif error := task.exception():
        future.set_exception(error)
    else:
        future.set_result(task.result())
