"""The program editor: text on the left, what it does on the right. It needs no unit."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtGui import QAction, QHideEvent, QShowEvent
from PySide6.QtWidgets import QMenu, QSplitter, QTabWidget, QWidget

from ...base.errors import InputError
from ...devices.casa.language.analysis import Analysis
from ...devices.casa.language.parser import definition_of
from ...devices.casa.language.problems import ProgramProblem
from ...devices.casa.language.summary import counted, name_of
from ...devices.casa.language.typing_help import hint_for
from ...models.casa.live_check import LiveCheck
from ...models.plain import caption, tooltip
from ..widgets.controls import (
    Choice,
    Notice,
    OneLine,
    button,
    column,
    describe,
    holder,
    label,
    row,
    set_unavailable,
)
from ..widgets.menus import add_action, menu_button, set_action_unavailable
from ..widgets.tasks import spawn
from ..widgets.theme import GRID_PX
from .code_edit import CodeEdit
from .filing import Filing
from .find_bar import FindBar
from .menus import add_open_menus
from .tabs import HelpTab, ProblemsTab, SentTab

if TYPE_CHECKING:
    from .preview import Preview

_READ_ONLY = "Programs cannot be changed in Operate mode. Switch to Set-up."
_MOST_LISTED_PROGRAMS = 50


class ProgramEditor(QWidget):
    """`recovery_key` must be the same from one start to the next: unsaved text comes back under it."""

    checked = Signal()
    """The text has been checked, so `analysis()` costs nothing until the next change."""
    program_shown = Signal(object)
    """The program under the cursor, or None."""

    def __init__(self, recovery_key: str) -> None:
        super().__init__()
        self.code = CodeEdit()
        self.find_bar = FindBar(self.code)
        self.problems, self.sent, self.help = ProblemsTab(), SentTab(), HelpTab()
        self.preview: Preview | None = None
        self._preview_slot = column()
        self._preview_page = holder(self._preview_slot)
        self.filing = Filing(self.code, recovery_key)
        self._checker = LiveCheck(self, self.code.text)
        self._title, self._hint = OneLine("strong"), OneLine("caption")
        self._verdict, self._place = Notice(wrap=False), label(role="caption")
        self._picker = Choice("Program", "This file holds several programs. Choose one to go to it.")
        self._save = button("Save", "Save the program (Ctrl+S)", self.filing.save, icon="save")
        self.tabs = describe(QTabWidget(), "About the program", "")
        self.tabs.tabBar().setProperty("tight", True)
        self._editing: list[QAction] = []
        self._lay_out()
        self._connect()
        spawn(self.filing.restore_after_crash())
        self._show_title()
        self._show_analysis()

    def text(self) -> str:
        return self.code.text()

    def title(self) -> str:
        return self.filing.source.title

    def is_modified(self) -> bool:
        return self.filing.modified

    async def open_path(self, path: Path) -> bool:
        return await self.filing.open_path(path)

    async def analysis(self) -> Analysis:
        """It describes the text as it is on return. If the check is behind, it is waited for."""
        return await self._checker.fresh()

    def add_bar(self, widget: QWidget) -> None:
        self._layout.insertWidget(0, widget)

    def add_tab(self, page: QWidget, name: str, tip: str) -> None:
        page.setContentsMargins(0, GRID_PX // 2, 0, 0)
        self.tabs.setTabToolTip(self.tabs.addTab(page, name), tip)
        self.tabs.setMinimumWidth(self.tabs.tabBar().sizeHint().width())

    def set_read_only(self, read_only: bool) -> None:
        reason = _READ_ONLY if read_only else ""
        self.code.setReadOnly(read_only)
        if read_only:
            self.code.setTextInteractionFlags(
                Qt.TextInteractionFlag.TextSelectableByMouse | Qt.TextInteractionFlag.TextSelectableByKeyboard
            )
            self.find_bar.hide()
        self.problems.lock(reason)
        for action in self._editing:
            set_action_unavailable(action, reason)
        self._show_title()
        self._follow_cursor()

    async def next_problem(self) -> None:
        """Go to the next problem after the cursor, and show the list."""
        problems, line = (await self.analysis()).problems, self.code.line()
        self.tabs.setCurrentWidget(self.problems)
        if problems:
            self._go_to_problem(next((each for each in problems if each.line > line), problems[0]))

    def _lay_out(self) -> None:
        file_button, file_menu = menu_button(self, "File", "Open, save, export or print a program")
        edit_button, edit_menu = menu_button(self, "Edit", "Undo, find, replace and fix")
        self._fill_file_menu(file_menu)
        self._fill_edit_menu(edit_menu)
        self._picker.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self._picker.setMinimumContentsLength(20)
        self.add_tab(self.problems, "Problems", "What the check found")
        self.add_tab(self._preview_page, "Preview", "Position and speed against time")
        self.add_tab(self.sent, "As sent", "The commands exactly as they go to the unit")
        self.add_tab(self.help, "Help", "The command under the cursor, and all the others")
        splitter = QSplitter(childrenCollapsible=False, handleWidth=GRID_PX)
        splitter.addWidget(self.code)
        splitter.addWidget(self.tabs)
        splitter.setSizes([1000, 1000])
        top = row(file_button, edit_button, self._save, self._title, self._picker, grow={self._title: 1})
        bottom = row(self._hint, self._verdict, self._place, grow={self._hint: 1})
        self._layout = column(top, splitter, self.find_bar, bottom, margin_px=GRID_PX, grow={splitter: 1})
        self._layout.setSpacing(GRID_PX * 3 // 4)
        self.setLayout(self._layout)
        self.setFocusProxy(self.code)

    def _fill_file_menu(self, menu: QMenu) -> None:
        add, edit = partial(add_action, menu, within=self), partial(self._add_edit, menu)
        filing = self.filing
        edit("&New", "Start an empty program", lambda: filing.load_text("", "Untitled"))
        add("&Open…", "Open a program file", filing.choose_and_open, "Ctrl+O")
        add_open_menus(menu, filing)
        menu.addSeparator()
        edit("&Save", "Save the program, with its comments", filing.save, "Ctrl+S")
        edit("Save &as…", "Save the program under another name", filing.save_as)
        tip = "Write a file with no comments and no repeats, that any terminal program can send"
        add("&Export for a terminal…", tip, self._export)
        add("&Print…", "Print the program, or make a PDF file", self._print, "Ctrl+P")

    def _fill_edit_menu(self, menu: QMenu) -> None:
        add, edit = partial(add_action, menu, within=self), partial(self._add_edit, menu)
        code, find = self.code, self.find_bar
        edit("&Undo", "Take back the last change", code.undo, "Ctrl+Z")
        edit("&Redo", "Make the change again", code.redo, "Ctrl+Y")
        menu.addSeparator()
        add("&Find…", "Find text", lambda: find.begin(replacing=False), "Ctrl+F")
        add("Find &next", "Go to the next match", find.step, "F3")
        add("Find pre&vious", "Go to the match before", lambda: find.step(backwards=True), "Shift+F3")
        edit("R&eplace…", "Find and replace", lambda: find.begin(replacing=True), "Ctrl+H")
        menu.addSeparator()
        add("Next &problem", "Go to the next error or warning", self.next_problem, "F8")
        edit("Fi&x this line", "Make the suggested change", self._fix_at_cursor, "Ctrl+.")
        edit("&Complete", "List the commands that fit here", code.complete, "Ctrl+Space")
        edit("Co&mment on or off", "Turn lines into comments, or back", code.toggle_comments, "Ctrl+/")

    def _add_edit(self, menu: QMenu, text: str, tip: str, run: Callable[[], object], keys: str = "") -> None:
        self._editing.append(add_action(menu, text, tip, run, keys, within=self))

    def _connect(self) -> None:
        self.code.textChanged.connect(self._checker.text_changed)
        self.code.cursorPositionChanged.connect(self._follow_cursor)
        self.code.file_dropped.connect(lambda path: spawn(self.open_path(path)))
        self.code.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.code.customContextMenuRequested.connect(lambda place: spawn(self._context_menu(place)))
        self._checker.checked.connect(self._show_analysis)
        self._checker.checked.connect(self.checked)
        self.filing.changed.connect(self._show_title)
        self.filing.loaded.connect(self._loaded)
        self.problems.chosen.connect(self._go_to_problem)
        self.problems.fix_wanted.connect(lambda problem: spawn(self._fix(problem)))
        self.sent.line_chosen.connect(self.code.go_to_line)
        self._picker.activated.connect(lambda index: self.code.go_to_line(self._picker.itemData(index)))
        self.tabs.currentChanged.connect(self._follow_cursor)

    def showEvent(self, event: QShowEvent) -> None:
        self._checker.set_active(True)
        super().showEvent(event)

    def hideEvent(self, event: QHideEvent) -> None:
        self._checker.set_active(False)
        super().hideEvent(event)

    def _loaded(self) -> None:
        self.code.show_problems(())
        self._checker.text_changed(typing=False)
        self._verdict.show_state("Checking…", "caption")

    def _show_title(self) -> None:
        source, modified = self.filing.source, self.is_modified()
        self._title.setText(source.title + (" (unsaved)" if modified else ""))
        self._title.setToolTip(tooltip(source.file or "Not in a file yet"))
        nothing_new = "There are no changes to save." if source.path and not modified else ""
        set_unavailable(self._save, _READ_ONLY if self.code.isReadOnly() else nothing_new)

    def _show_analysis(self) -> None:
        analysis = self._checker.latest
        errors = len(analysis.errors)
        counts = (("error", errors), ("warning", len(analysis.problems) - errors))
        found = ", ".join(counted(count, noun) for noun, count in counts if count)
        tone = "danger" if errors else "warning" if found else "good"
        self._verdict.show_state(found or ("No problems" if analysis.programs else ""), tone)
        self.code.show_problems(analysis.problems)
        self.problems.show_analysis(analysis)
        self._picker.clear()
        room_px = self._picker.sizeHint().width() - 4 * GRID_PX
        for program in analysis.programs[:_MOST_LISTED_PROGRAMS]:
            name = ": ".join(filter(None, (name_of(program), program.title)))
            short = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, room_px)
            self._picker.addItem(short, program.first_line)
            self._picker.setItemData(self._picker.count() - 1, tooltip(name), Qt.ItemDataRole.ToolTipRole)
        self._picker.setVisible(len(analysis.programs) > 1)
        self._follow_cursor()

    def _follow_cursor(self) -> None:
        line, text = self.code.line(), self.code.textCursor().block().text()
        analysis, page = self._checker.latest, self.tabs.currentWidget()
        problems = self.code.problems_on(line) if self._checker.is_current else []
        self._hint.show_text(problems[0].message if problems else hint_for(text))
        self._place.setText(f"Line {line}" + ("  ·  Read only" if self.code.isReadOnly() else ""))
        if page is self.help and (definition := definition_of(text)):
            self.help.show_command(definition)
        if not self._checker.is_current and page is not self._preview_page:
            return
        program = analysis.program_at(line)
        self._picker.choose(program.first_line if program else None)
        self.program_shown.emit(program)
        if page is self.problems:
            self.problems.follow(line)
        elif page is self.sent:
            self.sent.show_program(program, sendable=not analysis.errors)
        elif page is self._preview_page:
            self._open_preview().show_program(program, line)

    def _open_preview(self) -> "Preview":
        if not self.preview:
            from .preview import Preview  # pyqtgraph is slow to import.

            self.preview = Preview()
            self.preview.line_chosen.connect(self.code.go_to_line)
            self._preview_slot.addWidget(self.preview)
        return self.preview

    def _go_to_problem(self, problem: ProgramProblem) -> None:
        self.code.go_to_line(problem.line, problem.start)
        self.code.setFocus()

    async def _fix(self, problem: ProgramProblem) -> None:
        # The offer may be older than the last key press, and would then change the wrong line.
        if problem.fix and problem in (await self.analysis()).problems and not self.code.isReadOnly():
            self.code.apply_fix(problem.fix)
            self.code.setFocus()
            self._checker.text_changed(typing=False)

    async def _fixable_on(self, line: int) -> list[ProgramProblem]:
        return [each for each in (await self.analysis()).problems if each.line == line and each.fix]

    async def _fix_at_cursor(self) -> None:
        line = self.code.line()
        if not (fixable := await self._fixable_on(line)):
            raise InputError(f"There is no ready fix for line {line}.", "F8 finds the next problem.")
        await self._fix(fixable[0])

    async def _context_menu(self, place: QPoint) -> None:
        fixable = await self._fixable_on(self.code.cursorForPosition(place).blockNumber() + 1)
        menu = self.code.createStandardContextMenu()
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        first = menu.actions()[0]
        for problem in fixable:
            if problem.fix and not self.code.isReadOnly():
                title, fix = caption(problem.fix.title), partial(self._fix, problem)
                menu.insertAction(first, add_action(menu, title, problem.message, fix))
        menu.insertSeparator(first)
        menu.popup(self.code.viewport().mapToGlobal(place))

    async def _export(self) -> None:
        await self.filing.export(await self.analysis())

    async def _print(self) -> None:
        from .printing import print_listing  # It loads the print system.

        await print_listing(self, self.title(), self.text(), self.filing.file_name(".pdf"))
