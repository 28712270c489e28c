"""The job editor: forms and tables on the left, and the picture on the right."""

import asyncio
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QButtonGroup, QMenu, QStackedWidget, QWidget

from ...base.errors import InputError
from ...base.files.textfiles import read_bytes
from ...base.log import DONE, log
from ...jobs.editing import draft_store
from ...jobs.editing.building import title_of
from ...jobs.editing.draft import Draft, DraftProblem, Kind
from ...jobs.editing.draft_changes import draft_of, new_draft
from ...jobs.editing.importing import PendingImport, holds_holes
from ...jobs.format import job_file
from ...jobs.format.job import MOST_FILE_BYTES
from ...jobs.readers.files import is_drawing_or_drill_file, pasted_data
from ...jobs.readers.imported import Answers, one_line
from ...machine.machine import Machine
from ...models.job_editor.document import JobDocument
from ...models.job_editor.rows import RowsModel
from ...models.jogging import JogControl
from ..shell.job_commands import JOB_FILES
from ..widgets.controls import STRETCH, button, column, describe, row
from ..widgets.dialogs import ask, choose_file
from ..widgets.menus import add_action, fill_on_show, menu_button
from ..widgets.tasks import run_reporting, spawn
from ..widgets.theme import GAP_PX, GRID_PX, application
from . import fields
from .controls import STYLE, add_keys, add_shortcut, bar, tool
from .form import DraftForm
from .import_page import ImportPage
from .rows_page import RowsPage
from .side import Side
from .steps_page import StepsPage
from .unfinished import UnfinishedJobs

_Page = RowsPage | StepsPage | ImportPage | DraftForm
_Tab = tuple[_Page, str, str]
"""Its page, title and tip."""
_IMPORT_FILES = (
    "Lists, drawings and drill files (*.csv *.tsv *.txt *.xlsx *.dxf *.drl *.xln *.exc *.drd *.nc)"
)
_NEW_JOBS: dict[Kind, str] = {
    "cuts": "Cut list",
    "divisions": "Divisions",
    "holes": "Holes",
    "rows": "Taught places",
}


# These three are for another thread.


def _new(kind: Kind, machine: Machine) -> draft_store.Kept:
    return draft_store.Kept(new_draft(kind, machine, draft_store.last_form(kind)))


def _opened(path: Path, machine: Machine) -> draft_store.Kept:
    job = job_file.load(path)
    return draft_store.Kept(draft_store.form_of(job) or draft_of(job, machine), str(path))


def _for_import(path: Path, data: bytes, machine: Machine) -> draft_store.Kept:
    is_holes = holds_holes(data, path.name)
    draft = _new("holes" if is_holes else "cuts", machine).draft.with_fields(name=one_line(path.stem))
    return draft_store.Kept(draft.with_fields(shape="list") if is_holes else draft)


class JobEditor(QWidget):
    """Await `start`, `open_job`, `import_file` or `choose_…`, show it, and then `refresh` it each frame.

    It asks nothing when it is left or closed: what is unsaved is kept, and offered again.
    """

    ready = Signal(Path)
    """The job is saved in this file, and the user wants to run it."""
    closed = Signal()
    """The user wants to go back, without a job."""

    def __init__(self, machine: Machine, jog: JogControl) -> None:
        super().__init__()
        self._machine = machine
        self.document = document = JobDocument(machine, self)
        model = RowsModel(document)
        self.rows = RowsPage(model, jog, self._preview_pasted, self.choose_import)
        self.steps, self.importing = StepsPage(document), ImportPage(model)
        self.pattern = DraftForm(document, partial(fields.pattern, document.cycles))
        self.divisions = DraftForm(document, partial(fields.divisions, document.cycles))
        self.saw, self.placing = DraftForm(document, fields.saw), DraftForm(document, fields.placing)
        self.options = DraftForm(document, fields.options)
        self.pages = QStackedWidget()
        forms = (self.pattern, self.divisions, self.saw, self.placing, self.options)
        for page in (self.rows, self.steps, self.importing, *forms):
            self.pages.addWidget(page)
        self.side = Side(document, self, self._show_problem)
        self._tabs = QButtonGroup(self)
        self._tab_pages: list[_Page] = []
        self._is_saving = False
        self._unfinished = UnfinishedJobs(document, self._begin)
        self._lay_out()
        self.rows.table.steps_asked.connect(lambda row: self._turn_to(self.steps, row))
        self.pattern.import_asked.connect(lambda: run_reporting(self.choose_import))
        self.steps.row_done.connect(lambda: self._turn_to(self.rows))
        self.importing.ended.connect(self.take_focus)
        self.side.plan.row_clicked.connect(self._show_row)
        self.rows.table.selectionModel().currentRowChanged.connect(self._mark_present_row)
        document.reviewed.connect(self._mark_present_row)
        document.changed.connect(self._follow_draft)
        application().aboutToQuit.connect(document.keep_now)
        document.show_preview(None)

    def _lay_out(self) -> None:
        history = self.document.history
        tip = "Leave the editor. What is unsaved is kept."
        back = tool("Back", tip, self.closed.emit, "arrow-left", titled=True)
        tabs = [button("", "", partial(self._turn_to_tab, index)) for index in range(4)]
        for index, tab in enumerate(tabs):
            tab.setCheckable(True)
            tab.setProperty("tab", True)
            tab.setMinimumWidth(9 * GRID_PX)
            self._tabs.addButton(tab, index)
        self._undo = tool("Undo", "Take back the last change", history.undo, "undo")
        self._redo = tool("Redo", "Make the change again", history.redo, "redo")
        history.indexChanged.connect(self._follow_history)
        self._files, menu = menu_button(self, "File", "Begin, open, import or save a job")
        fill_on_show(menu, self._fill_file_menu)
        tip = "Save it, and make it the job to run. Nothing moves yet."
        self.use = tool("Use job", tip, self.use_job, "check", titled=True, role="primary")
        add_keys(back, "Alt+Left", self)
        add_keys(self._undo, "Ctrl+Z", self)
        add_keys(self._redo, "Ctrl+Y", self)
        add_keys(self.use, "Ctrl+Return", self)
        add_shortcut("Ctrl+Shift+Z", self, self._redo.click)
        for keys, run in (("Ctrl+S", self.save), ("Ctrl+O", self.choose_job), ("Ctrl+I", self.choose_import)):
            add_shortcut(keys, self, run)
        self.side.add_notice(self._unfinished.button)
        tools = self.side.keypad, self._undo, self._redo, self._files, self.use
        top = bar(back, STRETCH, *tabs, STRETCH, *tools)
        body = row(self.pages, self.side, grow={self.pages: 2, self.side: 1})
        self.setLayout(column(top, body, margin_px=GAP_PX, grow={body: 1}))
        self.setStyleSheet(STYLE)

    # What the window calls

    async def start(self, kind: Kind, *, afresh: bool = False) -> None:
        """One of that kind that was only just left goes on where it was."""
        document = self.document
        if afresh or not (document.is_modified and document.draft.kind == kind and not document.path):
            await document.start(partial(_new, kind, self._machine))
        self._begin()

    async def open_job(self, path: Path) -> None:
        """If it is open already with unsaved changes, those stay."""
        if not (self.document.path == path and self.document.is_modified):
            await self.document.start(partial(_opened, path, self._machine))
        self._begin()

    async def import_file(self, path: Path) -> None:
        """It becomes a new job: a cut list or holes, by what is in the file."""
        data = await asyncio.to_thread(read_bytes, path, MOST_FILE_BYTES)
        await self.document.start(partial(_for_import, path, data, self._machine))
        self._begin()
        await self._preview(path.name, data)

    async def choose_job(self) -> None:
        if path := await choose_file(self, "Open a job", JOB_FILES):
            await self.open_job(path)

    async def choose_import(self) -> None:
        """It goes into this job, if it has been begun and is of the kind that the file holds."""
        if not (path := await choose_file(self, "Import", _IMPORT_FILES)):
            return
        data = await asyncio.to_thread(read_bytes, path, MOST_FILE_BYTES)
        is_drawn = await asyncio.to_thread(is_drawing_or_drill_file, data, path.name)
        draft = self.document.draft
        fits = draft.kind == "holes" or (draft.kind == "cuts" and not is_drawn)
        if fits and (draft.rows or self.document.is_modified):
            await self._preview(path.name, data)
        else:
            await self.import_file(path)

    def take_focus(self) -> None:
        self._turn_to(self._tab_pages[0])

    def refresh(self) -> None:
        self.side.plan.refresh()
        self.rows.refresh()

    # Beginning

    def _begin(self) -> None:
        self.rows.table.reset()
        self.steps.table.reset()
        self.importing.end()
        cycles = self.document.cycles
        for reading in (cycles.read_saved(), self._unfinished.offer_newest(), cycles.read_lent()):
            spawn(reading)

    async def _preview_pasted(self, text: str) -> None:
        await self._preview("The pasted text", pasted_data(text))

    async def _preview(self, name: str, data: bytes) -> None:
        self._turn_to(self.importing)
        answers = Answers(holes=self.document.draft.kind == "holes")
        await self.importing.begin(PendingImport(name, data, answers))

    # Pages

    def _tabs_of(self, draft: Draft) -> list[_Tab]:
        tabs: list[_Tab]
        if draft.kind == "cuts":
            saw = "Saw: pusher" if draft.field("pusher") else "Saw"
            tabs = [(self.rows, "Cut list", "The lengths, and how many of each")]
            tabs.append((self.saw, saw, "The axis, stop or pusher, stock, kerf and trim"))
        elif draft.kind == "holes":
            tabs = [(self.rows if draft.has_table else self.pattern, "Holes", "Where the holes are")]
            tip = "The axes, and how holes are mirrored, rotated, shifted and ordered"
            tabs.append((self.placing, "Placing", tip))
        elif draft.kind == "divisions":
            tabs = [(self.divisions, "Divisions", "How the turn is divided")]
        else:
            tabs = [(self.rows, "Rows", "The places, and how many pieces at each")]
        tip = "The steps that are done at each piece, before the first and after the last"
        tabs.append((self.steps, "Cycle", tip))
        tabs.append((self.options, "Options", "What starts each piece, and where places count from"))
        return tabs

    def _follow_draft(self) -> None:
        tabs = self._tabs_of(self.document.draft)
        for index, tab in enumerate(self._tabs.buttons()):
            title, tip = tabs[index][1:] if index < len(tabs) else ("", "")
            tab.setText(title)
            tab.setVisible(index < len(tabs))
            describe(tab, title, tip)
        self._tab_pages = [page for page, _, _ in tabs]
        if self.pages.currentWidget() not in (*self._tab_pages, self.importing):
            self._turn_to(self._tab_pages[0])

    def _follow_history(self) -> None:
        is_free, history = self.pages.currentWidget() is not self.importing, self.document.history
        self._undo.setEnabled(is_free and history.canUndo())
        self._redo.setEnabled(is_free and history.canRedo())

    def _turn_to_tab(self, index: int) -> None:
        """Rows that are on show go with it, and undo takes them out again."""
        if self.importing.reading:
            self.importing.take()
            self.importing.end()
        self._turn_to(self._tab_pages[index])

    def _turn_to(self, page: _Page, steps_of_row: int | None = None) -> None:
        self.steps.show_row(steps_of_row)
        self.pages.setCurrentWidget(page)
        is_tab = page in self._tab_pages and steps_of_row is None
        self._tabs.button(self._tab_pages.index(page) if is_tab else 0).setChecked(True)
        self.side.lock(page is self.importing)
        self._follow_history()
        page.take_focus()

    def _show_problem(self, problem: DraftProblem) -> None:
        if self.importing.reading and problem.part == "rows":
            self.importing.table.go_to(problem.line)
            return
        self._turn_to_tab(0)
        if problem.part == "steps" or problem.step is not None:
            self._turn_to(self.steps, None if problem.step is None else problem.line)
            self.steps.table.go_to(problem.line if problem.step is None else problem.step)
        elif problem.part == "rows":
            self.rows.table.go_to(problem.line)
        for page in self._tab_pages:
            if isinstance(page, DraftForm) and any(each.key == problem.field for each in page.fields()):
                self._turn_to(page)
                page.take_focus(problem.field)
                break

    def _show_row(self, row: int) -> None:
        line = self.document.review.built.line_of_row[row]
        if line is not None and self.pages.currentWidget() is self.rows:
            self.rows.table.go_to(line)

    def _mark_present_row(self) -> None:
        lines, line = self.document.review.built.line_of_row, self.rows.table.currentIndex().row()
        self.side.plan.show_present(lines.index(line) if line in lines else None)

    # Saving

    async def use_job(self) -> None:
        if (path := await self._save()) and not self.document.is_modified:  # or it was typed into meanwhile
            self.ready.emit(path)

    async def save(self, path: Path | None = None) -> None:
        if path := await self._save(path):
            log.log(DONE, "Saved as %s.", path)

    async def _save_as(self) -> None:
        document = self.document
        suggested = document.path or f"{draft_store.file_name(title_of(document.shown))}.toml"
        if path := await choose_file(self, "Save the job", JOB_FILES, save_as=str(suggested)):
            await self.save(path)

    async def _save(self, path: Path | None = None) -> Path | None:
        if self._is_saving:
            return None
        if self.importing.reading and not self.document.preview:
            raise InputError("The import is not finished.", "Answer its question, or cancel it.")
        self.importing.take()
        self._is_saving = True
        self.use.setText("Saving…")
        try:
            return await self.document.save(path)
        except InputError:
            if mistakes := self.document.review.built.mistakes:
                self._show_problem(mistakes[0])
            raise
        finally:
            self._is_saving = False
            self.use.setText("Use job")

    async def _discard(self) -> None:
        text = "What has been changed since it was last saved will be gone."
        if await ask(self, f"Discard {title_of(self.document.draft)}?", text, ["Discard"]):
            self.document.discard()
            await self.start(self.document.draft.kind, afresh=True)

    def _fill_file_menu(self, menu: QMenu) -> None:
        new = menu.addMenu("New")
        for kind, title in _NEW_JOBS.items():
            tip = "What is here is kept among the unfinished"
            add_action(new, title, tip, partial(self.start, kind, afresh=True))
        add = partial(add_action, menu)
        add("Open…\tCtrl+O", "Change a saved job", self.choose_job)
        add("Import…\tCtrl+I", "Take rows from a CSV, Excel, DXF or drill file", self.choose_import)
        self._unfinished.add_to(menu)
        menu.addSeparator()
        add("Save\tCtrl+S", str(self.document.path or "In Stepdeck jobs, by its name"), self.save)
        add("Save as…", "Choose the file", self._save_as)
        add("Discard…", "Drop what is unsaved", self._discard).setEnabled(self.document.is_modified)

    def showEvent(self, event: QShowEvent) -> None:
        """The work zero or the limits may have changed meanwhile."""
        super().showEvent(event)
        if not event.spontaneous():
            self.document.review_again()

    def hideEvent(self, event: QHideEvent) -> None:
        self.document.keep_now()
        super().hideEvent(event)
