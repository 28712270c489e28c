"""One row above the editor: which slot, what to do with it, and how far that has got."""

from PySide6.QtWidgets import QProgressBar, QWidget

from ...base.messages import Message
from ...devices.casa.language.analysis import Program
from ...machine.device import Device
from ...machine.machine import Machine
from ..widgets.controls import Choice, OneLine, button, describe, row, set_unavailable
from ..widgets.menus import add_action, menu_button, set_action_unavailable
from ..widgets.theme import GRID_PX
from .editor import ProgramEditor
from .unit_commands import UnitCommands

_PLACES = {"Working memory": None, "Slot 1": 1, "Slot 2": 2, "Slot 3": 3, "Slot 4": 4, "Slot 0 (power-on)": 0}
_PLACE_TIP = (
    "Where the buttons act. Working memory is what START runs, and is lost at power-off. "
    "Slot 1 is loaded at power-on. Slot 0 runs by itself at power-on."
)


class UnitBar(QWidget):
    def __init__(self, machine: Machine, device: Device, editor: ProgramEditor) -> None:
        super().__init__()
        self.commands = commands = UnitCommands(machine, device, editor)
        self._followed_slot: int | None = None
        self._reasons: tuple[Message | None, ...] = ()
        self.place = Choice("Slot", _PLACE_TIP)
        for title, slot in _PLACES.items():
            self.place.addItem(title, slot)
        self.place.choose(1)
        self.place.setFixedWidth(self.fontMetrics().horizontalAdvance("Slot 0: 9999 commands") + 5 * GRID_PX)
        tip = "Send the program under the cursor, read it back, and save it if it is the same. Nothing moves."
        self.upload = button("Upload", tip, lambda: commands.upload(self.slot), "primary", icon="upload")
        tip = "Open the unit's program in the editor"
        self.download = button("Download", tip, lambda: commands.download(self.slot))
        tip = "Compare the program under the cursor with the unit's"
        self.compare = button("Compare", tip, lambda: commands.compare(self.slot))
        tip = f"Run the unit's program. {device.kind.stop_advice}"
        self.run = button("Run…", tip, lambda: commands.run(self.slot))
        tip = "Upload a whole file, or back up or restore all five slots"
        self.more, menu = menu_button(self, "All slots", tip)
        tip = "Each goes to the slot in its save line"
        self.upload_all = add_action(menu, "&Upload every program in the file", tip, commands.upload_all)
        self.back_up = add_action(menu, "&Back up all slots…", "Write all five to one file", commands.back_up)
        self.restore = add_action(menu, "&Restore slots…", "Put a backup back on the unit", commands.restore)
        self.status = OneLine()
        self.progress = describe(QProgressBar(textVisible=False), "Progress", "How far this stage has got")
        self.progress.setFixedSize(16 * GRID_PX, GRID_PX * 3 // 2)
        tip = "End the transfer. No slot is left half written."
        self.cancel = button("Cancel", tip, commands.programs.cancel)
        self._at_rest = (self.upload, self.download, self.compare, self.run, self.more)
        parts = (self.place, *self._at_rest, self.progress, self.cancel, self.status)
        self.setLayout(row(*parts, gap_px=GRID_PX // 2, grow={self.status: 1}))
        for each in self._at_rest:
            each.setProperty("tight", True)
        commands.slots.changed.connect(self._name_slots)
        self.progress.hide()
        self.cancel.hide()
        editor.program_shown.connect(self._follow)
        self.refresh()

    @property
    def slot(self) -> int | None:
        slot: int | None = self.place.currentData()
        return slot

    def _name_slots(self) -> None:
        for index, (title, slot) in enumerate(_PLACES.items()):
            held = "" if slot is None else self.commands.slots.summary(slot)
            self.place.setItemText(index, f"Slot {slot}: {held}" if held else title)

    def refresh(self) -> None:
        programs = self.commands.programs
        self.commands.show_messages()
        transfer = programs.progress if programs.is_transferring else None
        self._show_progress(shown=bool(transfer))
        if transfer:
            self.progress.setMaximum(0 if transfer.fraction is None else 1000)
            self.progress.setValue(round((transfer.fraction or 0) * 1000))
            stage = "Cancelling" if transfer.cancelled.is_set() else transfer.stage or "Starting"
            self.status.show_text(f"{stage}…")
        else:
            self.status.show_text("")
        if (reasons := programs.obstacles()) != self._reasons:
            self._reasons = reading, writing, running = reasons
            for widget in (self.download, self.compare, self.commands.slots.read):
                set_unavailable(widget, reading)
            set_unavailable(self.upload, writing)
            set_unavailable(self.run, running)
            set_action_unavailable(self.back_up, reading)
            set_action_unavailable(self.upload_all, writing)
            set_action_unavailable(self.restore, writing)

    def _show_progress(self, *, shown: bool) -> None:
        if shown == self.cancel.isHidden():
            # Hiding comes first, so that the row never needs more room, and the focus cannot fall on Run.
            focused = self.focusWidget()
            had_focus = bool(focused and focused.hasFocus())
            before, after = (self._at_rest, (self.progress, self.cancel))[:: 1 if shown else -1]
            for widget in before:
                widget.hide()
            for widget in after:
                widget.show()
            set_unavailable(self.place, "A transfer is under way." if shown else "")
            if had_focus:
                (self.cancel if shown else self.place).setFocus()

    def _follow(self, program: Program | None) -> None:
        """A program's own save line chooses the slot, until the user chooses another."""
        slot = program.slot if program else None
        if slot != self._followed_slot:
            self._followed_slot = slot
            if slot is not None:
                self.place.choose(slot)
