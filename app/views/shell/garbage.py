"""Collects garbage on the window's thread, and never for so long that a stop would wait for it.

Python would collect on any thread, and a Qt object that is freed on a link's thread crashes Qt. A collection
holds up every thread, and one that goes through a long job's rows takes half a second.
"""

import gc
import sys

from pyqtgraph.util.garbage_collector import GarbageCollector

from ...machine.machine import Machine
from ...machine.workspace.config import StopState

_EVERY_S = 1.0
_MOST_OBJECTS_AT_ONCE = 20_000
_GROWTH_BEFORE_FULL_COLLECTION = 3


class Collector(GarbageCollector):  # type: ignore[misc]
    def __init__(self, machine: Machine) -> None:
        super().__init__(_EVERY_S)
        self._machine = machine
        self._least_blocks = sys.getallocatedblocks()

    def check(self) -> None:
        """Too many new objects are frozen, which takes no time, and left for a full collection."""
        if _count_new_objects() > _MOST_OBJECTS_AT_ONCE:
            gc.freeze()
        elif self._has_grown() and _has_nothing_to_stop(self._machine):
            gc.unfreeze()
            gc.collect()
            gc.freeze()
            self._least_blocks = sys.getallocatedblocks()
        else:
            super().check()

    def _has_grown(self) -> bool:
        blocks = sys.getallocatedblocks()
        self._least_blocks = min(self._least_blocks, blocks)
        return blocks > _GROWTH_BEFORE_FULL_COLLECTION * self._least_blocks


def _count_new_objects() -> int:
    """The maps run no bytecode, so no other thread runs while the list of objects exists.

    A thread that is building a tuple fails with a SystemError if that list still holds the tuple.
    """
    return sum(map(len, map(gc.get_objects, [0])))


def _has_nothing_to_stop(machine: Machine) -> bool:
    if machine.is_busy:
        return False
    return all(
        output.stop_state is StopState.KEEP or output.is_on in (None, output.stop_state is StopState.ON)
        for output in machine.named_outputs
    )
