"""Menus whose entries have tooltips, may be async, and say why they are disabled."""

from collections.abc import Callable

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QPushButton, QWidget

from app.models.plain import tooltip
from app.views.tasks import run_reporting
from app.views.widgets import button, describe


def add_action(
    menu: QMenu, text: str, tip: str, run: Callable[[], object], keys: str = "", within: QWidget | None = None
) -> QAction:
    """With `within`, the keys work only while the focus is inside that widget."""
    action = menu.addAction(text)
    action.setData(tip)
    action.setToolTip(tooltip(tip))
    action.setShortcut(QKeySequence(keys))
    action.triggered.connect(lambda: run_reporting(run))
    menu.setToolTipsVisible(True)
    if within:
        action.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
        within.addAction(action)
    return action


def set_action_unavailable(action: QAction, reason: str) -> None:
    action.setEnabled(not reason)
    action.setToolTip(tooltip(reason or action.data()))


def menu_button(parent: QWidget, name: str, tip: str) -> tuple[QPushButton, QMenu]:
    """QPushButton's own menu runs a nested event loop, so this one only pops up."""
    menu = QMenu(name, parent)
    menu.setToolTipsVisible(True)
    opener = describe(button(f"{name}  ▾", tip), f"{name} menu", tip)
    opener.clicked.connect(lambda: menu.popup(opener.mapToGlobal(QPoint(0, opener.height()))))
    return opener, menu


def fill_on_show(menu: QMenu, fill: Callable[[QMenu], None]) -> None:
    def refill() -> None:
        menu.clear()
        fill(menu)

    menu.aboutToShow.connect(refill)


def context_menu(parent: QWidget) -> QMenu:
    """One that is deleted once it has closed. Show it with `popup`."""
    menu = QMenu(parent)
    menu.aboutToHide.connect(menu.deleteLater)
    return menu
