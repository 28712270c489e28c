"""Dialogs that are awaited, and that leave Stop and Halt within reach.

A modal dialog would block the Halt button, and a native one would swallow Esc. So these are Qt's own and
not modal, and the window under them disables everything but its stop controls.
"""

import asyncio
import contextlib
import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TypeVar, runtime_checkable

from PySide6.QtCore import QPoint, QRect, Qt
from PySide6.QtWidgets import QDialog, QFileDialog, QLineEdit, QWidget
from shiboken6 import isValid

from ...base.errors import StepdeckError
from ...base.folders import documents_folder
from ...base.messages import Prompt
from ...models.plain import caption
from ..input.stop_reach import room_for_dialogs
from .buttons import Button
from .controls import STRETCH, button, column, describe, label, row
from .dialog_frame import DialogFrame
from .tasks import unless_deleted
from .theme import GRID_PX

_MOST_LETTERS_IN_A_ROW = 44
_MOST_SHIFT_PX = 40 * GRID_PX
_Value = TypeVar("_Value")
_open: list[QDialog] = []
_accepted: dict[QDialog, asyncio.Task[Any] | None] = {}
"""Each with the task that is yet to act on the answer."""


@runtime_checkable
class _Blockable(Protocol):
    def set_blocked(self, blocked: bool) -> None: ...


def open_dialogs() -> tuple[QDialog, ...]:
    return tuple(_open)


def cancel_answers() -> None:
    """At a stop: a move that was agreed to just before it must not start just after."""
    for task in filter(None, _accepted.values()):
        task.cancel()


async def present(dialog: QDialog, parent: QWidget) -> int:
    """Show a dialog over the window of `parent`, and return its result code once it closes."""
    window = parent.window()
    while owner := window.parentWidget():
        window = owner.window()
    closed: asyncio.Future[int] = asyncio.get_running_loop().create_future()
    task = asyncio.current_task()

    def note_answer(code: int) -> None:
        if not closed.done():
            closed.set_result(code)
            if code:
                _accepted[dialog] = task

    dialog.finished.connect(note_answer)
    dialog.setParent(window, Qt.WindowType.Dialog)
    _take_on_style(dialog)
    focused = (_open[-1] if _open else window).focusWidget()
    if focused:
        focused.clearFocus()  # or it would hop from control to control as they are disabled
    _open.append(dialog)
    _block_under_top_dialog(window)
    _place(dialog, window)
    dialog.show()
    dialog.activateWindow()
    try:
        return await closed
    finally:
        _open.remove(dialog)
        _accepted.pop(dialog, None)
        dialog.hide()
        dialog.deleteLater()
        _block_under_top_dialog(window)
        (_open[-1] if _open else window).activateWindow()
        if focused and isValid(focused) and focused.isVisible():
            focused.setFocus()


def _take_on_style(dialog: QDialog) -> None:
    """It was styled and sized before it had a window, and on the Operate screen buttons are taller."""
    for each in dialog.findChildren(Button):
        each.style().unpolish(each)
        each.style().polish(each)
    layout = dialog.layout()
    if layout and layout.hasHeightForWidth() and dialog.testAttribute(Qt.WidgetAttribute.WA_Resized):
        dialog.resize(dialog.width(), max(dialog.height(), layout.totalHeightForWidth(dialog.width())))


def _place(dialog: QDialog, window: QWidget) -> None:
    """It lies over the window's middle, but with no answer where the last button that was clicked lay."""
    if isinstance(dialog, DialogFrame):
        dialog.grow()
    elif not dialog.testAttribute(Qt.WidgetAttribute.WA_Resized):
        dialog.adjustSize()
    middle = dialog.rect()
    middle.moveCenter(window.geometry().center())
    dialog.setGeometry(middle)
    answers = [each for each in dialog.findChildren(Button) if each.moves]
    if not (answers and Button.last_click and (layout := dialog.layout())):
        return
    layout.activate()
    areas = [QRect(each.mapTo(dialog, QPoint()), each.size()) for each in answers]
    avoided = Button.last_click.area.adjusted(-GRID_PX, -GRID_PX, GRID_PX, GRID_PX)
    room = room_for_dialogs(window)
    shifts_px = sorted(range(-_MOST_SHIFT_PX, _MOST_SHIFT_PX, GRID_PX), key=abs)
    places = [middle.translated(0, by) for by in shifts_px] + [middle.translated(by, 0) for by in shifts_px]
    clear = [
        place
        for place in places
        if not any(area.translated(place.topLeft()).intersects(avoided) for area in areas)
    ]
    dialog.setGeometry(next(filter(room.contains, clear), clear[0] if clear else middle))


def _block_under_top_dialog(window: QWidget) -> None:
    for dialog in _open:
        dialog.setEnabled(dialog is _open[-1])
    if isinstance(window, _Blockable):
        window.set_blocked(bool(_open))


async def ask(
    parent: QWidget,
    title: str,
    text: str,
    choices: Sequence[str],
    detail: QWidget | None = None,
    *,
    check: Callable[[], object] = lambda: None,
    enter_accepts: bool = False,
) -> str | None:
    """Return the choice that was pressed, or None for Cancel. Enter cancels, so a slip confirms nothing.

    Any choice may start a move, so Space presses none of them.
    The dialog stays open, with the reason, for as long as `check` raises StepdeckError.
    """
    buttons = row(STRETCH) if len("".join(choices)) < _MOST_LETTERS_IN_A_ROW else column()
    refusal = label(role="danger", wrap=True)
    refusal.hide()
    body = [label(title, "heading", wrap=True), label(text, wrap=True), *([detail] if detail else [])]

    def choose(code: int) -> None:
        try:
            check()
        except StepdeckError as error:
            refusal.setText(str(error))
            refusal.show()
        else:
            dialog.done(code)

    offered = [
        button(caption(choice), choice, partial(choose, code), "primary" if code == 1 else "", moves=True)
        for code, choice in enumerate(choices, start=1)
    ]
    cancel = button("Cancel" if choices else "Close", "Close without doing anything")
    for each in (*offered, cancel):
        each.setMinimumWidth(10 * GRID_PX)
        buttons.addWidget(each)
    buttons.setContentsMargins(0, GRID_PX, 0, 0)
    dialog = DialogFrame(title, column(*body), column(refusal, buttons))
    cancel.clicked.connect(dialog.reject)
    (offered[0] if enter_accepts else cancel).setDefault(True)
    fields = [detail, *detail.findChildren(QLineEdit)] if detail and enter_accepts else []
    next((each for each in fields if isinstance(each, QLineEdit)), cancel).setFocus()
    code = await present(dialog, parent)
    return choices[code - 1] if code else None


async def put(parent: QWidget, prompt: Prompt, detail: QWidget | None = None) -> str | None:
    return await ask(parent, prompt.message.cause, prompt.message.hint, prompt.choices, detail)


async def ask_text(
    parent: QWidget, title: str, text: str, value: str = "", *, secret: bool = False
) -> str | None:
    field = describe(QLineEdit(value), title, text)
    if secret:
        field.setEchoMode(QLineEdit.EchoMode.Password)
    return await ask_field(parent, title, text, field, field.text)


async def ask_name(
    parent: QWidget, title: str, text: str, use: Callable[[str], object], value: str = ""
) -> str | None:
    """`use` is called while the dialog is still open, so that a name that it refuses can be mended."""
    field = describe(QLineEdit(value), title, text)

    def read() -> str:
        use(field.text())
        return field.text()

    return await ask_field(parent, title, text, field, read)


async def ask_field(
    parent: QWidget, title: str, text: str, field: QLineEdit, read: Callable[[], _Value], verb: str = "OK"
) -> _Value | None:
    values: list[_Value] = []
    field.selectAll()
    if await ask(parent, title, text, [verb], field, check=lambda: values.append(read()), enter_accepts=True):
        return values[-1]
    return None


async def choose_file(parent: QWidget, title: str, name_filter: str, *, save_as: str = "") -> Path | None:
    """Pick a file to open or, given a suggested name or path in `save_as`, to write."""
    suggested = await unless_deleted(parent, asyncio.to_thread(_suggest, save_as))
    dialog = QFileDialog()
    dialog.setOption(QFileDialog.Option.DontUseCustomDirectoryIcons)  # Windows would look into each folder
    dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
    dialog.setOption(QFileDialog.Option.DontConfirmOverwrite)  # Qt's own question is modal
    dialog.setWindowTitle(title)
    dialog.setNameFilters([name_filter, "All files (*)"])
    dialog.setDirectory(str(suggested.parent if save_as else suggested))
    if save_as:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(suggested.suffix.lstrip("."))
        dialog.selectFile(suggested.name)
    else:
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    if not await present(dialog, parent):
        return None
    path = Path(dialog.selectedFiles()[0])
    is_taken = bool(save_as) and await unless_deleted(parent, asyncio.to_thread(os.path.exists, path))
    if is_taken and not await ask(parent, title, f"{path.name} exists already.", ["Replace"]):
        return None
    return path


def _suggest(name: str) -> Path:
    """Qt's dialog looks at its folder on the window's thread, so a sleeping drive is woken here first."""
    path = documents_folder() / name
    with contextlib.suppress(OSError):
        next((path.parent if name else path).iterdir(), None)
    return path
