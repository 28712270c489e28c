"""Time, injected so that drivers and simulators run the same on a clock that a test owns."""

import sys
import threading
import time


class Clock:
    def now_s(self) -> float:
        # Both count through a suspend, which is how a sleeping PC is noticed.
        if sys.platform == "linux":
            return time.clock_gettime(time.CLOCK_BOOTTIME)
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            time.sleep(seconds)

    def wait(self, event: threading.Event, seconds: float) -> None:
        event.wait(seconds)
