"""The page with a job's steps, and the cycles that are saved by name."""

import asyncio
from functools import partial

from msgspec.structs import replace
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ...base.errors import InputError
from ...base.files import disk
from ...base.log import DONE, log
from ...jobs.editing import draft_store
from ...jobs.editing.building import build
from ...jobs.editing.steps import KIND, KINDS, VALUE, WHAT
from ...jobs.format.job import row_title
from ...models.job_editor.document import JobDocument
from ...models.job_editor.steps import StepsModel
from ..widgets.controls import OneLine, column
from ..widgets.dialogs import ask, ask_name
from ..widgets.theme import GAP_PX
from .controls import add_keys, bar, tool
from .picker import Pick
from .table import LinesTable


class StepsPage(QWidget):
    row_done = Signal()

    def __init__(self, document: JobDocument) -> None:
        super().__init__()
        self._document, self.model = document, StepsModel(document)
        tip = "Done from the top down. A new step goes below the marked one."
        self.table = LinesTable(self.model, "Steps", tip)
        self.table.enter_goes_down = False  # or the next step could land outside this one's section
        self.table.verticalHeader().hide()
        self.table.horizontalHeader().hide()
        tip = "Add a step below the marked one"
        adding = tool("Add step", tip, self._offer_steps, "plus", titled=True)
        add_keys(adding, "Ins", self)
        tip = "Use these steps in other jobs"
        self._saved = tool("Saved cycles", tip, self._offer_cycles, "save", titled=True)
        self._done = tool("Done", "Back to the rows", self.row_done.emit, "check", titled=True)
        self._title = OneLine("strong")
        line_tools = self.table.line_tools("steps", self)
        tools = bar(adding, self._saved, self._done, self._title, *line_tools, grow=self._title)
        self.setLayout(column(tools, self.table, gap_px=GAP_PX))
        document.changed.connect(self._follow_draft)

    def show_row(self, row: int | None) -> None:
        """Its own steps; or, for None, the job's."""
        if row != self.model.of_row:
            self.table.reset()
            self.model.of_row = row
            self.model.follow_draft()
        self._follow_draft()

    def take_focus(self) -> None:
        self.table.go_to(next(iter(self.table.marked_rows()), self.model.end_of_cycle() - 1))

    def _follow_draft(self) -> None:
        row, draft = self.model.of_row, self._document.draft
        if row is not None and row >= len(draft.rows):  # it has been undone
            self.model.of_row = row = None
            self.model.follow_draft()
            self.row_done.emit()
        self._saved.setVisible(row is None)
        self._done.setVisible(row is not None)
        if row is None:
            self._title.show_text(f" {draft.field('cycle')}")
        else:
            self._title.show_text(f" Before {row_title(row + 1, draft.rows[row].cell(0))}")
        has_steps = any(line.cell(KIND) in KINDS for line in self.model.lines)
        self.table.advice = "" if has_steps else "Without steps, the job only goes to each place."
        self.table.viewport().update()
        self.table.clearSpans()
        for index, line in enumerate(self.model.lines):
            if self.model.section_title(index):
                self.table.setSpan(index, KIND, 1, 4)
            elif line.cell(KIND) == "ask":
                self.table.setSpan(index, WHAT, 1, 3)

    def _offer_steps(self) -> None:
        kinds = {key: kind for key, kind in KINDS.items() if key != "end"}
        picks = [Pick(kind.title, kind.help, partial(self.add, key)) for key, kind in kinds.items()]
        self.table.offer("Add a step", picks)

    def add(self, kind: str) -> None:
        marked = self.table.marked_rows()
        row = marked[-1] + 1 if marked else self.model.end_of_cycle()
        self.table.setFocus()
        self.model.add(kind, row)
        is_named = self.model.line(row).cell(WHAT) or not KINDS[kind].what
        wanted = VALUE if is_named and self.model.cell(row, VALUE).is_typed else WHAT
        self.table.go_to(row, wanted, opened=wanted == VALUE or not is_named)

    def _offer_cycles(self) -> None:
        cycles = self._document.cycles
        names, tip = cycles.saved, "Take its steps in place of these. Undo brings these back."
        picks = [Pick("Save these as…", "With what starts each piece", self._save_cycle)]
        picks += (
            Pick(f"Use {name}" if name in names else name, tip, partial(self._use_cycle, name))
            for name in cycles.names_for(self._document.draft)
        )
        if names:
            forgetting = [Pick(f"Forget {name}", "", partial(self._forget, name)) for name in names]
            offer = partial(self.table.offer, "Forget a saved cycle", forgetting)
            picks.append(Pick("Forget one…", "Jobs that use it keep their steps", offer))
        self.table.offer("Save or use a cycle", picks)

    def _use_cycle(self, name: str) -> None:
        self._document.change(self._document.cycles.put_into(self._document.draft, name))

    async def _save_cycle(self) -> None:
        draft = self._document.draft
        origin = draft.origin.removeprefix("work")
        without_rows = replace(draft, kind="rows", rows=()).with_fields(origin=origin)
        built = build(without_rows, self._document.machine)
        if built.steps.problems:
            raise InputError("The steps cannot be saved yet.", next(iter(built.steps.problems.values())))
        text, present = "Its name, such as Drill 10 deep:", self._document.draft.field("cycle")
        name = await ask_name(self, "Save the cycle", text, draft_store.checked_cycle_name, present)
        if name is None:
            return
        stem = draft_store.file_name(name.strip())
        names = await disk.do(draft_store.cycle_names)
        taken = next((each for each in names if each.casefold() == stem.casefold()), None)
        if taken and not await ask(self, "Save the cycle", f"There is a cycle {taken} already.", ["Replace"]):
            return
        await asyncio.to_thread(draft_store.save_cycle, taken or name, built.job)
        await self._document.cycles.read_saved()
        if self._document.draft.steps is draft.steps:
            self._document.change(self._document.draft.with_fields(cycle=taken or stem))
        log.log(DONE, "The cycle is saved as %s.", taken or stem)

    async def _forget(self, name: str) -> None:
        if await ask(self, f"Forget the cycle {name}?", "Jobs that use it keep their steps.", ["Forget"]):
            await disk.do(partial(draft_store.forget_cycle, name))
            await self._document.cycles.read_saved()
