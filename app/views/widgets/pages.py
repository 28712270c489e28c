"""What the centre pages share: a title line, and tabs that are built when first opened."""

from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QStackedWidget, QTabBar, QWidget

from ...machine.machine import Machine
from . import icons
from .controls import STRETCH, column, describe, holder, label, row, squeezable
from .theme import GRID_PX

_LEAST_WIDTH_PX = 81 * GRID_PX
_UNAPPLIED = "What was typed here has not been applied."


class Tab(NamedTuple):
    title: str
    tip: str
    build: Callable[[], QWidget]
    setup_only: bool = False


def refresh_if_able(widget: QWidget | None) -> None:
    if refresh := getattr(widget, "refresh", None):
        refresh()


def turn_to(stack: QStackedWidget, page: QWidget, heir: QWidget) -> None:
    """`heir` takes the focus from the old page. Qt would hand it to the new one, and so to the jog keys."""
    if page is not stack.currentWidget():
        if (focused := stack.window().focusWidget()) and stack.isAncestorOf(focused):
            heir.setFocus()
        stack.setCurrentWidget(page)


class TabbedPage(QWidget):
    def __init__(self, machine: Machine, tabs: list[Tab]) -> None:
        super().__init__()
        self.machine = machine
        self.title, self.subtitle = label(role="heading", wrap=True), label(role="caption", wrap=True)
        self.subtitle.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.bar = describe(QTabBar(drawBase=False, expanding=False), "Page", "")
        self.bar.setProperty("tight", True)
        self.built: dict[str, QWidget] = {}
        self.unapplied: list[str] = []
        self._areas: dict[str, QWidget] = {}
        self._tabs = tabs
        self.setMinimumWidth(_LEAST_WIDTH_PX)
        self._stack = QStackedWidget()
        self._operator_mode = False
        for index, tab in enumerate(tabs):
            self.bar.addTab(tab.title)
            self.bar.setTabToolTip(index, tab.tip)
        self.bar.currentChanged.connect(lambda: self.refresh())
        self.header = row(self.title, self.subtitle)
        self.header.setContentsMargins(GRID_PX, GRID_PX // 2, GRID_PX, 0)
        tab_line = row(self.bar, STRETCH)
        tab_line.setContentsMargins(GRID_PX, 0, GRID_PX, 0)
        self.tabbed = holder(column(tab_line, self._stack, gap_px=0))
        self.body = column(self.header, self.tabbed, gap_px=0, grow={self.tabbed: 1})
        self.setLayout(self.body)

    def show_heading(self, title: str, subtitle: str) -> None:
        """They share the line by their lengths."""
        for each, text in ((self.title, title), (self.subtitle, subtitle)):
            if text != each.text():
                each.setText(text)
                each.ensurePolished()
                self.header.setStretchFactor(each, each.fontMetrics().horizontalAdvance(text))

    def open_first_tab(self) -> None:
        """That is where the page's work is done: an axis's jog keys, or a unit's programs."""
        self.bar.setCurrentIndex(0)
        self.refresh()

    def drafts(self) -> list[str]:
        """The tabs that hold something typed but not applied."""
        return [title for title, built in self.built.items() if getattr(built, "is_draft", False)]

    def refresh(self) -> None:
        if self._operator_mode != self.machine.operator_mode:
            self._operator_mode = self.machine.operator_mode
            if self._tabs[self.bar.currentIndex()].setup_only:
                self.bar.setCurrentIndex(0)
            for index, each in enumerate(self._tabs):
                if each.setup_only:  # after a call that changes nothing, Qt leaves gaps where tabs were
                    self.bar.setTabVisible(index, not self._operator_mode)
            self.bar.updateGeometry()  # Qt does not tell the layout that tabs have come or gone.
        tab = self._tabs[self.bar.currentIndex()]
        if tab.title not in self.built:
            self.built[tab.title] = tab.build()
            self._areas[tab.title] = squeezable(self.built[tab.title])
            self._stack.addWidget(self._areas[tab.title])
            self.built[tab.title].show()  # it may come from elsewhere, hidden
        turn_to(self._stack, self._areas[tab.title], self.bar)
        refresh_if_able(self.built[tab.title])
        # Limits that were typed and left behind must not pass for limits in force.
        drafts = [title for title in self.drafts() if title != tab.title]
        if drafts != self.unapplied:
            self.unapplied = drafts
            for index, each in enumerate(self._tabs):
                is_marked = each.title in drafts
                self.bar.setTabIcon(index, icons.icon("warning", "warning") if is_marked else QIcon())
                self.bar.setTabToolTip(index, _UNAPPLIED if is_marked else each.tip)
