"""The cycles that a draft can take: those saved by name, and those of the machine's own jobs."""

import asyncio

from PySide6.QtCore import QObject, Signal

from ...base.errors import InputError, StepdeckError
from ...base.files import disk
from ...jobs.editing import draft_store
from ...jobs.editing.draft import Draft
from ...jobs.editing.draft_changes import with_cycle
from ...jobs.format.job import Job
from ...machine.machine import Machine
from ...machine.workspace import operate_screen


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
        self.saved = await disk.do(draft_store.saved_cycles)
        self.changed.emit()

    async def read_lent(self) -> None:
        async with self._one_lending:  # or a long job would be parsed twice
            self._lent = await asyncio.to_thread(
                draft_store.lent_cycles, operate_screen.offered_jobs(self._machine)
            )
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
