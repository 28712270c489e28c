"""The manual, the shortcut sheet and About. All work offline."""

import asyncio
import re
from pathlib import Path

from PySide6.QtCore import QPoint, Qt, QUrl
from PySide6.QtGui import QImage, QTextBlock, QTextCharFormat, QTextCursor, QTextLength, QTextTable
from PySide6.QtWidgets import QDialog, QFormLayout, QListWidget, QListWidgetItem, QTextBrowser, QWidget

from ...base.folders import manual_folder
from ...devices.registry import KIND_KEYS
from ...machine.diagnostics.support_zip import versions
from ..setup.welcome import SAFETY_NOTICE
from ..widgets.controls import describe, holder, label, row
from ..widgets.dialogs import ask
from ..widgets.theme import GRID_PX, fixed_font, tone_colour

CONTENTS = {
    "Start": ("start", "install", "safety"),
    "Operate": ("operating", "pendant"),
    "Jobs": ("making-jobs", "jobs", "job-import", "job-file"),
    "Set up": ("setup", "workspace"),
    "Controllers": (*KIND_KEYS, "casa-programs"),
    "Scripts": ("command-line", "python"),
    "Trouble": ("troubleshooting",),
}
"""The pages in the manual's folder, by what the reader is doing."""
SHORTCUTS = {
    "Esc": "Stop all. Again while still moving: Halt",
    "Shift+Esc": "Halt",
    "F9": "A job's Start and Next, unless the Job menu has set another key",
    "Enter": "Press a button that moves an axis, or switch an output",
    "Ctrl+J": "Give the jog buttons the keyboard, for the next four lines",
    "Left, Right": "One step",
    "Up, Down": "The step size. On Operate's cross: one step of the second axis",
    "Shift+arrow": "Jog while held",
    "Space": "Stop. It never starts a move",
    "Ctrl+M": "Set-up or Operate",
    "Ctrl+K": "Connect all",
    "Ctrl+D": "Add a device",
    "Ctrl+U": "Undo the last change of set-up, zero or saved position",
    "Ctrl+Y, Ctrl+Shift+Z": "Redo it",
    "Ctrl+0": "All axes",
    "Ctrl+1, 2, 3": "Go to the devices; the limits and I/O; the traces and messages",
    "Ctrl+E": "CASA program editor",
    "Ctrl+Shift+O": "Open a workspace",
    "F11": "Full screen",
    "F1": "Manual",
    "Ctrl+Q": "Exit",
}
_LICENCE = "It uses Qt through PySide6 under the LGPL 3; an installed copy has the licence texts beside it."
_PICTURE_PX = 640


def anchor_of(heading: str) -> str:
    """It is made as GitHub makes it, so that a link to a heading works both there and here."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def read_manual() -> dict[str, bytes]:
    """The result has its pages and pictures, by the names that its links use."""
    folder = manual_folder()
    paths = [*folder.glob("*.md"), *folder.glob("images/*")]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


class _Page(QTextBrowser):
    def __init__(self, files: dict[str, bytes]) -> None:
        super().__init__(openLinks=False)
        self._files = files

    def show_markdown(self, text: str) -> None:
        """Qt gives headings no anchors and tables no room, and lets long commands run off the page."""
        self.setMarkdown(text)
        document = self.document()
        document.setDocumentMargin(2 * GRID_PX)
        block = document.begin()
        while block.isValid():
            if block.blockFormat().headingLevel():
                _dress_heading(block)
            elif block.blockFormat().nonBreakableLines():
                _let_wrap(block)
            block = block.next()
        for frame in document.rootFrame().childFrames():
            if isinstance(frame, QTextTable):
                _dress_table(frame)

    def loadResource(self, kind: int, name: QUrl | str) -> object:
        """A page refers to nothing but pictures."""
        picture = QImage.fromData(self._files.get(QUrl(name).path(), b""))
        ratio = max(picture.width() / _PICTURE_PX, 1)
        if ratio > self.devicePixelRatioF():
            ratio = self.devicePixelRatioF()
            width_px = round(_PICTURE_PX * ratio)
            picture = picture.scaledToWidth(width_px, Qt.TransformationMode.SmoothTransformation)
        picture.setDevicePixelRatio(ratio)
        return picture


def _dress_heading(block: QTextBlock) -> None:
    cursor, room, anchor = QTextCursor(block), block.blockFormat(), QTextCharFormat()
    room.setTopMargin(2 * GRID_PX if block.position() else 0)
    room.setBottomMargin(GRID_PX)
    cursor.setBlockFormat(room)
    anchor.setAnchor(True)
    anchor.setAnchorNames([anchor_of(block.text())])
    cursor.movePosition(QTextCursor.MoveOperation.EndOfBlock, QTextCursor.MoveMode.KeepAnchor)
    cursor.mergeCharFormat(anchor)


def _let_wrap(block: QTextBlock) -> None:
    look = block.blockFormat()
    look.setNonBreakableLines(False)
    QTextCursor(block).setBlockFormat(look)


def _dress_table(table: QTextTable) -> None:
    look = table.format()
    look.setBorderCollapse(True)
    look.setWidth(QTextLength(QTextLength.Type.PercentageLength, 99))  # all of it would scroll sideways
    look.setBorder(1)
    look.setBorderStyle(look.BorderStyle.BorderStyle_Solid)
    look.setBorderBrush(tone_colour("line"))
    look.setCellPadding(GRID_PX / 2)
    look.setTopMargin(GRID_PX)
    look.setBottomMargin(GRID_PX)
    table.setFormat(look)


class Manual(QDialog):
    """It leaves the window usable, so that it can be followed step by step."""

    def __init__(self, window: QWidget, files: dict[str, bytes]) -> None:
        super().__init__(window)
        self._files = files
        self.setWindowTitle("Stepdeck manual")
        self.resize(940, 540)
        self.move(window.mapToGlobal(QPoint(2 * GRID_PX, 14 * GRID_PX)))  # clear of Stop all and Halt
        self.topics = describe(QListWidget(), "Contents", "")
        self.topics.setProperty("role", "roomy")
        self.topics.ensurePolished()
        self.topics.setFixedWidth(26 * GRID_PX)
        self._entries: dict[str, QListWidgetItem] = {}
        for group, names in CONTENTS.items():
            self._add_group(group, names)
        self.page = describe(_Page(files), "Manual", "")
        self.page.anchorClicked.connect(self._follow)
        self.topics.currentItemChanged.connect(self._show_entry)
        self.setLayout(row(self.topics, self.page, margin_px=GRID_PX))

    def show_topic(self, name: str) -> None:
        self.topics.setCurrentItem(self._entries[name])

    def _add_group(self, group: str, names: tuple[str, ...]) -> None:
        heading = QListWidgetItem(group, self.topics)
        heading.setFlags(Qt.ItemFlag.NoItemFlags)
        font = heading.font()
        font.setBold(True)
        heading.setFont(font)
        heading.setForeground(tone_colour("muted"))
        for name in names:
            title = self._text_of(name).splitlines()[0].removeprefix("# ")
            self._entries[name] = QListWidgetItem(f"   {title}", self.topics)
            self._entries[name].setData(Qt.ItemDataRole.UserRole, name)

    def _show_entry(self, entry: QListWidgetItem) -> None:
        self.page.show_markdown(self._text_of(entry.data(Qt.ItemDataRole.UserRole)))

    def _follow(self, link: QUrl) -> None:
        if link.path():
            self.show_topic(Path(link.path()).stem)
        self.page.scrollToAnchor(link.fragment())

    def _text_of(self, name: str) -> str:
        return self._files[f"{name}.md"].decode()


async def show_shortcuts(window: QWidget) -> None:
    form = QFormLayout()
    form.setContentsMargins(0, 0, 0, 0)
    form.setHorizontalSpacing(3 * GRID_PX)
    form.setVerticalSpacing(GRID_PX // 4)
    for keys, meaning in SHORTCUTS.items():
        shown = label(keys)
        shown.setFont(fixed_font(bold=True))
        form.addRow(shown, label(meaning))
    others = "The manual lists the keys of the job editor and the program editor."
    await ask(window, "Keyboard shortcuts", others, [], holder(form))


async def show_about(window: QWidget) -> None:
    found = await asyncio.to_thread(versions)  # on Windows, Python may start a program to learn the release
    await ask(window, "About Stepdeck", f"{found}\n\n{SAFETY_NOTICE}\n\n{_LICENCE}", [])
