"""Dialogs that are awaited, and that leave Stop and Halt within reach.

A modal dialog would block the Halt button, and a native one would swallow Esc. So these are Qt's own and
not modal, and the window under them disables everything but its stop controls.
"""

import asyncio
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol, runtime_checkable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QFileDialog, QLayout, QLineEdit, QWidget

from app.base.folders import documents_folder
from app.views.theme import GRID_PX
from app.views.widgets import STRETCH, button, column, describe, label, row

_open: list[QDialog] = []


@runtime_checkable
class _Blockable(Protocol):
    def set_blocked(self, blocked: bool) -> None: ...


def open_dialogs() -> tuple[QDialog, ...]:
    return tuple(_open)


async def present(dialog: QDialog, parent: QWidget) -> int:
    """Show a dialog over the window of `parent`, and return its result code once it closes."""
    window = parent.window()
    while owner := window.parentWidget():
        window = owner.window()
    closed: asyncio.Future[int] = asyncio.get_running_loop().create_future()
    dialog.finished.connect(lambda code: None if closed.done() else closed.set_result(code))
    dialog.setParent(window, Qt.WindowType.Dialog)
    _open.append(dialog)
    _block_under_top_dialog(window)
    dialog.show()
    dialog.activateWindow()
    try:
        return await closed
    finally:
        _open.remove(dialog)
        dialog.hide()
        dialog.deleteLater()
        _block_under_top_dialog(window)
        (_open[-1] if _open else window).activateWindow()


def _block_under_top_dialog(window: QWidget) -> None:
    for dialog in _open:
        dialog.setEnabled(dialog is _open[-1])
    if isinstance(window, _Blockable):
        window.set_blocked(bool(_open))


def make_dialog(title: str, *items: QWidget | QLayout | None, width_px: int = 460) -> QDialog:
    dialog = QDialog()
    dialog.setWindowTitle(title)
    dialog.setLayout(column(*items, margin_px=2 * GRID_PX))
    dialog.setMinimumWidth(width_px)
    return dialog


async def ask(
    parent: QWidget, title: str, text: str, choices: Sequence[str], detail: QWidget | None = None
) -> str | None:
    """Return the choice that was pressed, or None for Cancel. Enter cancels, so a slip confirms nothing."""
    buttons = row(STRETCH)
    body = [label(title, "heading", wrap=True), label(text, wrap=True), *([detail] if detail else [])]
    dialog = make_dialog(title, *body, buttons)
    for code, choice in enumerate(choices, start=1):
        pressed = button(choice, choice, role="primary" if code == 1 else "")
        pressed.clicked.connect(lambda _checked=False, code=code: dialog.done(code))
        buttons.addWidget(pressed)
    cancel = button("Cancel" if choices else "Close", "Close without doing anything", dialog.reject)
    buttons.addWidget(cancel)
    cancel.setDefault(True)
    cancel.setFocus()
    code = await present(dialog, parent)
    return choices[code - 1] if code else None


async def ask_text(
    parent: QWidget, title: str, text: str, value: str = "", *, secret: bool = False
) -> str | None:
    field = describe(QLineEdit(value), title, text)
    if secret:
        field.setEchoMode(QLineEdit.EchoMode.Password)
    buttons = row(STRETCH)
    dialog = make_dialog(title, label(text, wrap=True), field, buttons, width_px=380)
    accept = button("OK", "Use what is typed", dialog.accept, "primary")
    buttons.addWidget(accept)
    buttons.addWidget(button("Cancel", "Close without doing anything", dialog.reject))
    accept.setDefault(True)
    field.selectAll()
    field.setFocus()
    return field.text() if await present(dialog, parent) else None


async def choose_file(parent: QWidget, title: str, name_filter: str, *, save_as: str = "") -> Path | None:
    """Pick a file to open or, given a suggested name or path in `save_as`, to write."""
    dialog = QFileDialog()
    dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
    dialog.setOption(QFileDialog.Option.DontConfirmOverwrite)  # Qt's own question is modal
    dialog.setWindowTitle(title)
    dialog.setNameFilters([name_filter, "All files (*)"])
    suggested = documents_folder() / save_as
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
    if (
        save_as
        and path.exists()
        and not await ask(parent, title, f"{path.name} exists already.", ["Replace"])
    ):
        return None
    return path
