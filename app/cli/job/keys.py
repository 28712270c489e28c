"""An operator at the command line: each line of standard input is one press."""

import asyncio
import contextlib
import os
import sys
import threading


class Keys:
    """It reads only once a press is wanted, since reading a terminal suspends a job in the background."""

    def __init__(self) -> None:
        self._lines: asyncio.Queue[str | None] = asyncio.Queue()
        self._wanted = threading.Event()
        self._is_reading = False

    async def line(self) -> str | None:
        """It returns None when the input has ended."""
        self._wanted.set()
        if not self._is_reading:
            self._is_reading = True
            threading.Thread(target=self._read, args=(asyncio.get_running_loop(),), daemon=True).start()
        return await self._lines.get()

    def _read(self, loop: asyncio.AbstractEventLoop) -> None:
        def pass_on(line: str | None) -> None:
            self._wanted.wait()
            self._wanted.clear()
            with contextlib.suppress(RuntimeError):  # the loop has ended
                loop.call_soon_threadsafe(self._lines.put_nowait, line)

        with contextlib.suppress(OSError, ValueError, AttributeError):
            # sys.stdin is bypassed, since a thread must not hold its lock as the program ends.
            number, rest = sys.stdin.fileno(), b""
            while chunk := os.read(number, 4096):
                *lines, rest = (rest + chunk).split(b"\n")
                for line in lines:
                    if self._wanted.is_set() or not os.isatty(number):  # a key typed ahead is dropped
                        pass_on(line.decode(errors="replace").strip().lower())
        pass_on(None)
