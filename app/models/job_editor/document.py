"""The job that is being made: its draft with undo, its review, and its file. Unsaved, it is kept on disk."""

import asyncio
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from ...base.errors import InputError
from ...base.files import disk
from ...base.folders import RESOURCES
from ...base.log import log
from ...jobs.editing import draft_store
from ...jobs.editing.building import build, title_of
from ...jobs.editing.draft import Draft
from ...jobs.editing.review import Review, review
from ...jobs.format import job_file
from ...machine.machine import Machine
from .cycles import Cycles

_KEEP_AFTER_MS = 500
_REVIEW_AFTER_MS = 200
_MOST_ROWS_AT_ONCE = 300
_MOST_UNDOS = 500
Reworking = Coroutine[object, object, None] | None


class _Change(QUndoCommand):
    def __init__(self, document: "JobDocument", after: Draft, typed_into: object) -> None:
        super().__init__()
        self._document, self._before = document, document.draft
        self.after, self.typed_into = after, typed_into

    def id(self) -> int:
        return -1 if self.typed_into is None else 1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _Change) or other.typed_into != self.typed_into:
            return False
        self.after = other.after
        return True

    def redo(self) -> None:
        self._document.show(self.after)

    def undo(self) -> None:
        self._document.show(self._before)


class JobDocument(QObject):
    changed = Signal()
    reviewed = Signal()

    def __init__(self, machine: Machine, parent: QObject) -> None:
        super().__init__(parent)
        self.machine = machine
        self.draft = Draft(kind="rows", unit="mm")
        self.preview: Draft | None = None
        """What an import would make of it. While there is one, that is what is reviewed."""
        self.path: Path | None = None
        self.review: Review = review(self.draft, machine)
        self.history = QUndoStack(self, undoLimit=_MOST_UNDOS)
        self.cycles = Cycles(machine, self)
        self.key = draft_store.new_key()
        """Its own, among the unfinished."""
        self._keeping: Future[None] | None = None
        self._in_turn = asyncio.Lock()
        """A save, or another job, waits for what was asked for before it."""
        self._saved: Draft | None = self.draft
        self._reviewing: asyncio.Future[Review] | None = None
        self._keep_timer = QTimer(self, singleShot=True, interval=_KEEP_AFTER_MS)
        self._keep_timer.timeout.connect(self._keep_when_free)
        self._review_timer = QTimer(self, singleShot=True, interval=_REVIEW_AFTER_MS)
        self._review_timer.timeout.connect(self._review_aside)

    @property
    def is_modified(self) -> bool:
        return self.draft != self._saved

    @property
    def shown(self) -> Draft:
        return self.preview or self.draft

    @property
    def is_short(self) -> bool:
        """Work on all its rows takes so few milliseconds that it needs no other thread."""
        return _rough_rows(self.shown) <= _MOST_ROWS_AT_ONCE

    async def start(self, read: Callable[[], draft_store.Kept], *, key: str = "") -> None:
        """`read` gives the new draft, on another thread. `key` is for one from among the unfinished.

        What was here stays among those. If it cannot be kept, it is not replaced.
        """
        async with self._in_turn:
            new, kept = await asyncio.to_thread(read), None
            while self.draft is not kept:  # it can be typed into meanwhile
                kept = self.draft
                await disk.do(self._keeper())
            self.history.clear()
            self.path = Path(new.job_path) if new.job_path else None
            self._saved, self.key = None if key else new.draft, key or draft_store.new_key()
            self.show(new.draft)

    def change(self, draft: Draft, typed_into: object = None) -> None:
        """Changes in a row that were typed into the same thing are undone as one."""
        if draft != self.draft:
            self.history.push(_Change(self, draft, typed_into))

    def rework(self, work: Callable[[Draft], Draft], *, adds_many: bool = False) -> Reworking:
        """A change that goes through every row. For a long job, what is returned must be awaited."""
        if self.is_short and not adds_many:
            self.change(work(self.draft))
            return None
        return self._rework_aside(work, self.draft)

    async def _rework_aside(self, work: Callable[[Draft], Draft], before: Draft) -> None:
        async with self._in_turn:
            after = await asyncio.to_thread(work, before)
            if self.draft is not before:
                raise InputError("The job was changed meanwhile, so that was not done.", "Do it again.")
            self.change(after)

    def show(self, draft: Draft) -> None:
        self.draft = draft
        if not self._keep_timer.isActive():
            self._keep_timer.start()
        self.show_preview(None)

    def show_preview(self, draft: Draft | None) -> None:
        self.preview = draft
        self.changed.emit()
        self.review_again()

    def review_again(self) -> None:
        """A long job is reviewed on another thread, so that Stop and Halt do not wait for it."""
        if self.is_short:
            self._take(review(self.shown, self.machine))
        else:
            self._review_timer.start()

    def _review_aside(self) -> None:
        if self._reviewing:
            self._review_timer.start()
            return
        self._reviewing = asyncio.get_event_loop().run_in_executor(None, review, self.shown, self.machine)
        self._reviewing.add_done_callback(self._end_review)

    def _end_review(self, reviewing: asyncio.Future[Review]) -> None:
        self._reviewing = None
        if not reviewing.cancelled() and reviewing.result().draft is self.shown:
            self._take(reviewing.result())

    def _take(self, done: Review) -> None:
        self.review = done
        self.reviewed.emit()

    async def save(self, path: Path | None = None) -> Path:
        """A job that has no file yet gets one, by its name."""
        async with self._in_turn:
            draft, own = self.draft, self.path
            if own and not (path or self.is_modified) and await asyncio.to_thread(own.exists):
                return own  # as it is, with any comments
            if own and not path:
                path = await asyncio.to_thread(_own_path, own, self._saved or draft, draft)
            path = await asyncio.to_thread(_write, draft, self.machine, path)
            self.path, self._saved = path, draft
            self._keep()
            self.changed.emit()
            return path

    def discard(self) -> None:
        self._saved = self.draft
        self._keep()

    def keep_now(self) -> None:
        if self._keep_timer.isActive():
            self._keep()

    def _keep_when_free(self) -> None:
        """It waits for the last write, or typing would pile them up on a slow disk."""
        if self._keeping and not self._keeping.done():
            self._keep_timer.start()
        else:
            self._keep()

    def _keep(self) -> None:
        self._keeping = disk.submit(self._keeper())
        self._keeping.add_done_callback(_warn_if_unkept)

    def _keeper(self) -> Callable[[], None]:
        """For the disk's thread, with the draft as it is now."""
        self._keep_timer.stop()
        kept = draft_store.Kept(self.draft, str(self.path or "")) if self.is_modified else None
        return partial(draft_store.keep_unfinished, self.key, kept)


def _warn_if_unkept(keeping: Future[None]) -> None:
    if error := keeping.exception():
        log.warning("The unfinished job could not be kept, so save it. %s", error)


def _own_path(path: Path, saved: Draft, draft: Draft) -> Path | None:
    """Nine divisions do not go into the file that was named "7 divisions" for the user. Samples stay."""
    is_outgrown = draft_store.is_named_for(path, title_of(saved)) and title_of(draft) != title_of(saved)
    return None if is_outgrown or path.resolve().is_relative_to(RESOURCES) else path


def _write(draft: Draft, machine: Machine, path: Path | None) -> Path:
    built = build(draft, machine)
    if built.mistakes or not built.job.rows:
        why = built.mistakes[0].text if built.mistakes else "It has no rows yet."
        raise InputError(f"The job cannot be saved. {why}")
    path = path or draft_store.free_job_path(built.job.name)
    job_file.save(built.job, path)
    draft_store.remember_form(draft, built.job)
    return path


def _rough_rows(draft: Draft) -> float:
    """How long its job may be, without building it."""

    def size(text: str) -> float:
        try:
            return abs(float(text or 1))
        except ValueError:  # a sum, or a mistake
            return _MOST_ROWS_AT_ONCE + 1

    if draft.kind == "cuts" and draft.field("stock") and len(draft.rows) <= _MOST_ROWS_AT_ONCE:
        return sum(size(row.cell(2)) for row in draft.rows)
    if draft.has_table:
        return len(draft.rows)
    if draft.kind == "divisions" and draft.field("by"):
        return _MOST_ROWS_AT_ONCE + 1
    if draft.kind == "holes" and not draft.field("shape"):
        return size(draft.field("columns")) * size(draft.field("rows"))
    return size(draft.field("count"))
