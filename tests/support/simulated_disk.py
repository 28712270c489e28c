"""Stands in for the disk's thread: work is done at once, unless the disk stalls on simulated time."""

from collections import deque

from stepdeck.base.files import disk

_THREADS_QUEUE = disk._waiting


class SimulatedDisk:
    def __init__(self, now_s):
        disk.finish()
        self._now_s, self._waiting = now_s, deque()
        self.stalled_until_s = 0.0
        self.is_at_work = False
        disk._waiting = self

    def close(self):
        self.stall(0)
        if disk._waiting is self:
            disk._waiting = _THREADS_QUEUE

    def stall(self, seconds):
        self.stalled_until_s = self._now_s() + seconds
        self.catch_up()

    def forget_waiting(self):
        """As when the program is killed."""
        self._waiting.clear()

    def put(self, work):
        self._waiting.append(work)
        self.catch_up()

    def catch_up(self):
        while self._waiting and not self.is_at_work and self._now_s() >= self.stalled_until_s:
            self.is_at_work = True
            try:
                self._waiting.popleft()()
            finally:
                self.is_at_work = False
