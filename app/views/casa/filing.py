"""Opening, saving and recovering the text of one editor, and the questions that go with them."""

import asyncio
import re
from collections.abc import Callable
from enum import StrEnum
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from ...base.errors import FileError
from ...base.files import disk
from ...base.log import DONE, log
from ...devices.casa.language.analysis import Analysis
from ...devices.casa.language.files import export_plain
from ...devices.casa.language.typing_help import pasteable
from ...models.casa import store
from ...models.casa.store import RecoveredText, Recovery, Source
from ..widgets import dialogs
from ..widgets.tasks import unless_deleted
from .code_edit import CodeEdit
from .code_view import document_of

_FILTER = "CASA programs (*.txt *.casa *.seq *.prg)"
_RECOVERY_MS = 1000


class _Choice(StrEnum):
    SAVE = "Save"
    SAVE_AS = "Save as…"
    OVERWRITE = "Overwrite"
    DISCARD = "Discard"


class Filing(QObject):
    changed = Signal()
    """The title, or whether there are unsaved changes."""
    loaded = Signal()

    def __init__(self, code: CodeEdit, recovery_key: str) -> None:
        super().__init__(code)
        self.source = Source()
        self._code = code
        self._saving = asyncio.Lock()
        self._recovery = Recovery(recovery_key)
        self._recovery_due = QTimer(self, singleShot=True, interval=_RECOVERY_MS)
        self._recovery_due.timeout.connect(self._keep_draft)
        code.textChanged.connect(self._edited)
        code.modificationChanged.connect(self.changed)

    @property
    def modified(self) -> bool:
        return self._code.document().isModified()

    def file_name(self, suffix: str) -> str:
        """A name to suggest, beside the program's own file if it has one."""
        if path := self.source.path:
            return str(path.with_name(path.stem + suffix))
        return re.sub(r'[\\/:*?"<>|]', "-", self.source.title) + suffix

    async def restore_after_crash(self) -> None:
        """If the editor is in use by the time that the text is found, it stays on offer in the menu."""
        abandoned = await unless_deleted(self, self._recovery.abandoned())
        if abandoned and self.source == Source() and self._code.document().isEmpty():
            self._restore(*next(iter(abandoned.items())))

    async def recover(self, file: Path, draft: RecoveredText) -> None:
        if await self._may_replace():
            self._restore(file, draft)

    async def load_text(self, text: str, title: str) -> bool:
        """It returns False if the user chose to keep what is there."""
        if not await self._may_replace():
            return False
        self._code.setPlainText(pasteable(text))
        self._begin_with(Source(title))
        return True

    async def open_sample(self, path: Path) -> None:
        await self._open(partial(store.open_sample, path))

    async def choose_and_open(self) -> None:
        if path := await dialogs.choose_file(self._code, "Open a program", _FILTER):
            await self.open_path(path)

    async def open_path(self, path: Path) -> bool:
        """It returns False if the user chose to keep what is there. A FileError keeps that too."""
        return await self._open(partial(store.open_program, path))

    async def save(self) -> bool:
        if not (path := self.source.path):
            return await self.save_as()
        try:
            return await self._write(store.save_unless_changed)
        except store.ChangedElsewhereError as error:
            answer = await dialogs.ask(self._code, "Save", str(error), [_Choice.SAVE_AS, _Choice.OVERWRITE])
        if answer is _Choice.OVERWRITE:
            return await self._write_to(path)
        return answer is _Choice.SAVE_AS and await self.save_as()

    async def save_as(self) -> bool:
        suggested = self.source.file or self.file_name(".txt")
        path = await dialogs.choose_file(self._code, "Save the program", _FILTER, save_as=suggested)
        return path is not None and await self._write_to(path)

    async def export(self, analysis: Analysis) -> None:
        data = await unless_deleted(self, asyncio.to_thread(export_plain, analysis))
        title, suggested = "Export for a terminal program", self.file_name(" plain.txt")
        if path := await dialogs.choose_file(self._code, title, _FILTER, save_as=suggested):
            await disk.do(partial(store.export_program, path, data, self.source))
            log.log(DONE, "Exported %s.", path.name)

    async def confirm_close(self) -> bool:
        if may_close := await self._may_replace():
            self._drop_draft()
        return may_close

    async def _may_replace(self) -> bool:
        """A save that is under way is waited for. What was typed during it is asked about."""
        while True:
            async with self._saving:
                if not self.modified:
                    return True
            question = f"{self.source.title} has changes that are not saved."
            choices = [_Choice.SAVE, _Choice.DISCARD]
            answer = await dialogs.ask(self._code, "Save the program?", question, choices)
            if answer is not _Choice.SAVE or not await self.save():
                return answer is _Choice.DISCARD

    async def _open(self, read: Callable[[], tuple[str, Source]]) -> bool:
        """What is typed while the file is read is asked about afresh."""
        while await self._may_replace():
            before = self._code.text()
            text, source = await asyncio.to_thread(read)
            document = await unless_deleted(self, document_of(text))
            if self._code.text() == before and not self._saving.locked():
                self._code.show_document(document)
                self._begin_with(source)
                return True
        return False

    async def _write_to(self, path: Path) -> bool:
        return await self._write(lambda source, text: store.save_program(path, text, source.encoding))

    async def _write(self, write: Callable[[Source, str], Source]) -> bool:
        async with self._saving:
            text = self._code.text()
            try:
                self.source = await unless_deleted(self, disk.do(partial(write, self.source, text)))
            except FileError as error:
                log.warning("%s", error)
                return False
            self._code.document().setModified(self._code.text() != text)
        self._keep_draft()
        self.changed.emit()
        log.log(DONE, "Saved %s.", self.source.title)
        return True

    def _begin_with(self, source: Source) -> None:
        self.source = source
        self._code.document().setModified(False)
        self._drop_draft()
        self.loaded.emit()
        self.changed.emit()

    def _restore(self, file: Path, draft: RecoveredText) -> None:
        self._code.setPlainText(draft.text)
        self._begin_with(draft.source)
        self._recovery.adopt(file)
        self._code.document().setModified(True)
        log.warning("Unsaved changes to %s were recovered. Look them over, then save.", draft.source.title)

    def _edited(self) -> None:
        if not self._recovery_due.isActive():
            self._recovery_due.start()

    def _keep_draft(self) -> None:
        if not self.modified:
            self._drop_draft()
        elif self._recovery.is_writing:  # typing must not outrun a slow disk
            self._recovery_due.start()
        else:
            self._recovery.keep(RecoveredText(self._code.text(), self.source))

    def _drop_draft(self) -> None:
        self._recovery_due.stop()
        self._recovery.discard()
