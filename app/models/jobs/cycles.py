"""The cycles that a draft can take: those saved by name, and those of the machine's own jobs."""

import asyncio

from PySide6.QtCore import QObject, Signal

from app.base import disk
from app.base.errors import InputError, StepdeckError
from app.jobs.drafts import shelf
from app.jobs.drafts.draft import Draft
from app.jobs.drafts.editing import with_cycle
from app.jobs.job import Job
from app.machine import operating
from app.machine.machine import Machine


class Cycles(QObject):
    """As they were last read, so that a form need not wait for the disk."""

    changed = Signal()

    def __init__(self, machine: Machine, parent: QObject) -> None:
        super().__init__(parent)
        self._machine = machine
        self.saved: dict[str, Job | StepdeckError] = {}
        self._lent: dict[str, Job] = {}
        self._one_lending = asyncio.Lock()

    async def read_saved(self) -> None:
        self.saved = await disk.do(shelf.saved_cycles)
        self.changed.emit()

    async def read_lent(self) -> None:
        async with self._one_lending:  # or a long job would be parsed twice
            self._lent = await asyncio.to_thread(shelf.lent_cycles, operating.offered_jobs(self._machine))
        self.changed.emit()

    def names_for(self, draft: Draft) -> list[str]:
        """A job lends its steps only where they would mean the same."""
        lent = (title for title, job in self._lent.items() if job.origin == draft.origin)
        return list(dict.fromkeys([*self.saved, *lent]))

    def put_into(self, draft: Draft, name: str) -> Draft:
        cycle = (self._lent | self.saved).get(name)
        if not isinstance(cycle, Job):
            raise cycle or InputError(f"There is no cycle {name} any more.")
        return with_cycle(draft, cycle, self._machine).with_fields(cycle=name)
