"""What the unit's bar does: its questions, and its reports on the editor's Unit tab."""

import asyncio
import contextlib
from collections.abc import Iterator, Sequence
from datetime import date, datetime

from PySide6.QtGui import QTextCursor
from PySide6.QtWidgets import QPlainTextEdit
from shiboken6 import isValid

from ...base.errors import DeviceError, InputError, StepdeckError, StoppedError
from ...base.log import DONE, log
from ...base.messages import Prompt
from ...devices.casa import listings
from ...devices.casa.language.analysis import Analysis, Program
from ...devices.casa.language.files import read_source
from ...devices.casa.listings import Upload, place_name
from ...devices.casa.progress import DeclinedError, MismatchError
from ...machine.casa_programs import Programs
from ...machine.device import Device
from ...machine.machine import Machine
from ..widgets import dialogs
from ..widgets.controls import column, describe, holder
from ..widgets.tasks import unless_deleted, unless_stopped
from ..widgets.theme import fixed_font
from .editor import ProgramEditor
from .slots import SlotsTab

_FILTER = "CASA backups (*.txt)"
_MOST_LINES = 2000
_OTHERS_NOT_SENT = "Only the program at the cursor was sent. All slots uploads every one."


def _text_view(name: str, tip: str) -> QPlainTextEdit:
    return describe(QPlainTextEdit(readOnly=True, tabChangesFocus=True), name, tip)


class UnitCommands:
    def __init__(self, machine: Machine, device: Device, editor: ProgramEditor) -> None:
        self.programs = Programs(machine, device, self._confirm, shows_changes=True)
        self.slots = SlotsTab(self.read_slots)
        editor.add_tab(self.slots, "Slots", "What each slot of the unit holds")
        tip = "What the unit has said, and how transfers went"
        self.report = _text_view("Unit", tip)
        self.report.setMaximumBlockCount(_MOST_LINES)
        self.report.setPlaceholderText(f"{tip}.")
        self._page = holder(column(self.report))
        editor.add_tab(self._page, "Unit", tip)
        self._device, self._editor = device, editor
        self._is_running = False

    def show_messages(self) -> None:
        self._add(self.programs.new_messages())
        if self._is_running and not (self._device.is_online and self._device.is_moving):
            self._is_running = False
            if self._device.is_online and not self._device.snapshot.fault:
                self._add(["The unit is at rest."])
        if not self._device.is_online:  # it may be another unit by the time that it is back
            self.slots.forget()

    async def read_slots(self) -> None:
        with self._reporting("Reading of the slots"):
            await self.programs.read_slots()
        self._editor.tabs.setCurrentWidget(self.slots)

    async def upload(self, slot: int | None) -> None:
        analysis, program = await self._sendable()
        await self._upload([Upload(slot, program.steps)], [_OTHERS_NOT_SENT] if analysis.programs[1:] else [])

    async def upload_all(self) -> None:
        analysis, _ = await self._sendable()
        await self._upload(listings.plan_uploads(analysis))

    async def download(self, slot: int | None) -> None:
        name, place = self._device.name, place_name(slot)
        with self._reporting(f"Download of {place}"):
            listing = await self.programs.download(slot)
        if not listing.lines:
            raise DeviceError(f"{name}: {place} is empty.")
        if await self._editor.filing.load_text(listings.as_file(slot, listing, name), f"{name} {place}"):
            if listing.commands is None:
                raise DeviceError(f"The listing of {place} is not understood.", "It is shown as comments.")
            log.log(DONE, "%s: downloaded %s.", name, place)

    async def compare(self, slot: int | None) -> None:
        (_, program), place = await self._sendable(), place_name(slot)
        with self._reporting(f"Comparison with {place}"):
            listing = await self.programs.download(slot)
        comparing = asyncio.to_thread(listings.differences, program.steps, listing)
        if not (differences := await unless_deleted(self._editor, comparing)):
            self._add([same := f"{place.capitalize()} holds this program."])
            log.log(DONE, "%s: %s", self._device.name, same)
            return
        self._add(differences, show=True)
        verdict = "differs from this program" if listing.commands is not None else "is not understood"
        log.warning("%s: %s %s. See the Unit tab.", self._device.name, place, verdict)

    async def run(self, slot: int | None) -> None:
        title = f"Run {place_name(slot)} of {self._device.name}?"
        text = f"This runs what the unit holds, not the text in the editor. {self._device.kind.stop_advice}"
        if await dialogs.ask(self._editor, title, text, ["Run"]):
            with self._reporting(f"Run of {place_name(slot)}"):
                await self.programs.run(slot)
            self._is_running = True
            self._add([], show=True)
            log.info("%s: running %s.", self._device.name, place_name(slot))

    async def back_up(self) -> None:
        suggested = f"{listings.file_stem(self._device.name)} slots {date.today()}.txt"
        if path := await dialogs.choose_file(self._editor, "Back up all slots", _FILTER, save_as=suggested):
            with self._reporting("Backup"):
                unread = await self.programs.back_up(path)
            self._add([f"Written to {path}"])
            if unread:
                raise DeviceError(
                    f"The listing of slot {', '.join(map(str, unread))} is not understood.",
                    f"It is in {path.name} as comments, and cannot be restored from there.",
                )
            log.log(DONE, "%s: all five slots are in %s.", self._device.name, path.name)

    async def restore(self) -> None:
        if not (path := await dialogs.choose_file(self._editor, "Restore slots", _FILTER)):
            return
        planning = asyncio.to_thread(lambda: listings.plan_restore(read_source(path).content))
        uploads = await unless_stopped(unless_deleted(self._editor, planning))
        with self._reporting(f"Restore from {path.name}"):
            await self.programs.restore(uploads)
        log.log(DONE, "%s: restored from %s.", self._device.name, path.name)

    async def may_interrupt(self) -> bool:
        if not self.programs.is_transferring:
            return True
        text = f"{self._device.name} is busy: {self._device.activity.lower()}. No slot is left half written."
        return bool(await dialogs.ask(self._editor, "End the transfer?", text, ["End it"]))

    async def _upload(self, uploads: Sequence[Upload], remarks: Sequence[str] = ()) -> None:
        with self._reporting(f"Upload of {self._editor.title()}"):
            await self.programs.upload(uploads)
        assert self.programs.progress
        self._add(remarks)
        log.log(DONE, "%s: %s", self._device.name, " ".join([*self.programs.progress.results, *remarks]))

    async def _sendable(self) -> tuple[Analysis, Program]:
        """It returns the checked text, and the program under the cursor."""
        analysis = await unless_stopped(self._editor.analysis())
        try:
            analysis.sendable()
        except InputError:
            await self._editor.next_problem()
            raise
        program = analysis.program_at(self._editor.code.line())
        assert program
        return analysis, program

    async def _confirm(self, prompt: Prompt) -> str | None:
        listing = None
        if prompt.listing:
            listing = _text_view("Listing", "What the unit listed")
            listing.setFont(fixed_font())
            listing.setPlainText("\n".join(prompt.listing))
        return await dialogs.put(self._editor, prompt, listing)

    @contextlib.contextmanager
    def _reporting(self, what: str) -> Iterator[None]:
        """However a transfer ends, say what it left on the unit."""
        earlier, is_sound = self.programs.progress, False
        self._add([f"{datetime.now():%H:%M:%S}  {what}"])
        try:
            yield
            is_sound = True
        except (StoppedError, DeclinedError) as ending:
            is_sound = isinstance(ending, DeclinedError)
            self._add(["Cancelled."], show=True)
            log.warning("%s: %s was cancelled. See the Unit tab.", self._device.name, what)
            raise StoppedError from None
        except StepdeckError as error:
            differences = error.differences if isinstance(error, MismatchError) else ()
            self._add([str(error), *differences], show=True)
            raise
        finally:
            if (progress := self.programs.progress) and progress is not earlier and isValid(self.slots):
                self._add([*progress.results, *(f"Kept a copy: {path}" for path in progress.copies)])
                if is_sound:
                    self.slots.note(progress.slots)
                else:  # a save may have been cut off
                    self.slots.forget()

    def _add(self, lines: Sequence[str], *, show: bool = False) -> None:
        if not isValid(self.report):  # its device was removed while a backup was being written
            return
        if lines:
            self.report.appendPlainText("\n".join(lines))
        if show or (lines and not self.report.hasFocus()):  # whoever is reading it keeps their place
            self.report.moveCursor(QTextCursor.MoveOperation.End)
        if show:
            self._editor.tabs.setCurrentWidget(self._page)
