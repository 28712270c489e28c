"""Joins a pendant to the window: reads it, keeps its sign true, and lets go whenever the window does."""

import asyncio
import contextlib
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Qt, QTimer
from PySide6.QtWidgets import QApplication

from ...base.errors import DeviceError, InputError, StepdeckError
from ...machine.axis import Axis
from ...pendant import sdl
from ...pendant.controls import GAMEPAD, LAYOUTS, PendantReading
from ...pendant.gamepad import Gamepad
from ...pendant.mapping import PendantMapping
from ...pendant.pendant import Pendant
from ..shell.window import MainWindow
from ..widgets.controls import OneLine, button, column, row
from ..widgets.dialog_frame import DialogFrame
from ..widgets.dialogs import open_dialogs, present
from ..widgets.tasks import run_reporting
from .number_pad import NumberPad
from .sign import PendantNotice, PendantSign
from .wording import found_text, notice_of

if TYPE_CHECKING:
    from .form import PendantForm

_READ_EVERY_MS = 20
_KIND = "kind"


async def _load_sdl() -> None:
    """It takes too long for the event loop. A failure is told when a gamepad is used."""
    with contextlib.suppress(DeviceError):
        await asyncio.to_thread(sdl.library)


class PendantControl(QObject):
    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self.pendant: Pendant | None = None
        self.sign = PendantSign()
        self.make_gamepad: Callable[[], Gamepad] = Gamepad
        self._window = window
        self._source: Gamepad | NumberPad | None = None
        self._form: PendantForm | None = None
        self._is_selecting = False
        # On the window's own thread: if that freezes, the renewals end and the link stops the jog.
        self._timer = QTimer(self, interval=_READ_EVERY_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._read)
        self.sign.clicked.connect(lambda: run_reporting(self.edit))
        window.add_indicator(self.sign)
        window.jog.interrupted.connect(self._let_go)
        window.tree.selected.connect(self._follow_selection)
        window.finished.connect(lambda: self.use(None))

    async def start(self) -> None:
        if self._window.preferences.pendant.get(_KIND) == GAMEPAD.key:
            await _load_sdl()
        self.use_stored()

    def use_stored(self) -> None:
        stored = self._window.preferences.pendant
        self.use(None)
        if layout := LAYOUTS.get(stored.get(_KIND, "")):
            try:
                self.use(PendantMapping.load(layout, stored))
            except InputError as error:
                advice = "Click its sign, and save it anew."
                raise InputError(f"The pendant is off. {error}", advice) from None

    def use(self, mapping: PendantMapping | None) -> None:
        """None switches it off."""
        window, before = self._window, self.pendant
        self._let_go()
        self._timer.stop()
        if self._source:
            self._source.close()
        self.pendant = self._source = None
        self.sign.show_notice(PendantNotice())
        if mapping:
            self._source = self.make_gamepad() if mapping.layout is GAMEPAD else self._make_number_pad()
            stop_all = partial(window.stop_all, False)
            self.pendant = Pendant(window.machine, mapping, stop_all, window.press_next)
            self._follow_selection(before.axis if before else window.tree.selection)
            self._timer.start()
            self._read()

    def _make_number_pad(self) -> NumberPad:
        pad = NumberPad(self.sign)
        pad.changed.connect(self._read)  # at once, or a brief press could fall between two readings
        return pad

    def _let_go(self) -> None:
        if self.pendant and not self._is_selecting:
            self.pendant.let_go()

    def _follow_selection(self, item: object) -> None:
        if self.pendant and isinstance(item, Axis):
            self.pendant.choose(item)

    def _read(self) -> None:
        pendant, source = self.pendant, self._source
        if not (pendant and source):
            return
        reading, obstacle, chosen = source.read(), self._obstacle(), pendant.axis
        run_reporting(lambda: pendant.follow(reading, time.monotonic(), may_move=not obstacle))
        if pendant.axis is not chosen:
            self._show_axis(pendant.axis)
        self.sign.show_notice(notice_of(pendant, reading is not None, obstacle))
        self._show_in_form(reading)

    def _obstacle(self) -> str:
        """Nothing moves while the read-outs, or a question, might go unseen."""
        if open_dialogs() or QApplication.activePopupWidget():
            return "Close the dialog or menu"
        return "The window is minimised" if self._window.isMinimized() else ""

    def _show_axis(self, axis: Axis | None) -> None:
        self._is_selecting = True
        try:
            self._window.select(axis)
        finally:
            self._is_selecting = False

    def _show_in_form(self, reading: PendantReading | None) -> None:
        if self._form and self._source:
            self._form.picture.show_levels(reading.levels if reading else {})
            self._form.found.show_text(found_text(self._source))

    async def edit(self) -> None:
        """The kind that is picked is tried out at once, so that its controls light in the picture."""
        from .form import PendantForm, mapping_or_first

        await _load_sdl()
        window, preferences = self._window, self._window.preferences
        self._form = form = PendantForm(
            preferences.pendant,
            self.pendant.mapping.layout.key if self.pendant else "",
            [axis.name for axis in window.machine.axes if axis.device.kind.can_stop],
            "The mapping is changed in Set-up mode." if window.machine.operator_mode else "",
        )
        refusal = OneLine("danger")

        def try_out() -> None:
            form.found.show_text("")
            refusal.show_text("")
            try:
                self.use(form.mapping and mapping_or_first(form.mapping.layout, preferences.pendant))
            except StepdeckError as error:
                refusal.show_text(str(error))

        def save() -> None:
            try:
                self._store(form.mapping)
            except InputError as error:
                refusal.show_text(str(error))
            else:
                dialog.accept()

        cancel = button("Cancel", "Leave the pendant as it was")
        saving = button("Save", "Use this from now on", save, "primary")
        buttons = row(refusal, saving, cancel, grow={refusal: 1})
        dialog = DialogFrame("Pendant", column(form), buttons)
        cancel.clicked.connect(dialog.reject)
        form.kind_changed.connect(try_out)
        try:
            await present(dialog, window)
        finally:
            self._form = None
            self.use_stored()

    def _store(self, mapping: PendantMapping | None) -> None:
        preferences = self._window.preferences
        if mapping:
            mapping.require_safe()
            preferences.pendant = mapping.stored_in(preferences.pendant)
        preferences.pendant[_KIND] = mapping.layout.key if mapping else ""
        preferences.save()
