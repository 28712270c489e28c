"""Menus whose entries have tooltips, may be async, and say why they are disabled."""

from collections.abc import Callable

from PySide6.QtCore import QPoint, QSize, Qt
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QMenu, QPushButton, QWidget

from ...base.messages import Message
from ...models.plain import tooltip
from ..input.stop_reach import global_area
from .controls import button, describe
from .tasks import run_reporting


class _Menu(QMenu):
    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() != Qt.Key.Key_Space:  # an entry may start a move
            super().keyPressEvent(event)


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


def add_switch(menu: QMenu, text: str, tip: str, run: Callable[[], object], *, is_on: bool) -> QAction:
    action = add_action(menu, text, tip, run)
    action.setCheckable(True)
    action.setChecked(is_on)
    return action


def set_action_unavailable(action: QAction, obstacle: Message | str | None) -> None:
    reason = str(obstacle or "")
    action.setEnabled(not reason)
    action.setToolTip(tooltip(reason or action.data()))


def menu_button(parent: QWidget, name: str, tip: str) -> tuple[QPushButton, QMenu]:
    """QPushButton's own menu runs a nested event loop, so this one only pops up."""
    menu = _Menu(name, parent)
    menu.setToolTipsVisible(True)
    opener = describe(button(name, tip, icon="down"), f"{name} menu", tip)
    opener.setIconSize(QSize(12, 12))
    opener.setLayoutDirection(Qt.LayoutDirection.RightToLeft)  # which puts the icon after the text
    opener.clicked.connect(lambda: _pop_up_beside(menu, opener))
    return opener, menu


def _pop_up_beside(menu: QMenu, opener: QWidget) -> None:
    """The menu never covers its button, where a double click would pick an entry."""
    area = global_area(opener)
    menu.popup(area.bottomLeft() + QPoint(0, 1))
    if menu.geometry().intersects(area):
        room = opener.screen().availableGeometry()
        if area.top() - menu.height() >= room.top():
            menu.move(menu.x(), area.top() - menu.height())
        elif area.right() + menu.width() < room.right():
            menu.move(area.right() + 1, menu.y())
        else:
            menu.move(area.left() - menu.width(), menu.y())


def submenu(parent: QMenu, title: str) -> QMenu:
    """Space picks none of its entries, so they may start a move."""
    menu = _Menu(title, parent)
    parent.addMenu(menu)
    return menu


def fill_on_show(menu: QMenu, fill: Callable[[QMenu], None]) -> None:
    def refill() -> None:
        menu.clear()
        fill(menu)

    menu.aboutToShow.connect(refill)


def context_menu(parent: QWidget) -> QMenu:
    """The menu is deleted once it has closed. Show it with `popup`."""
    menu = _Menu(parent)
    menu.aboutToHide.connect(menu.deleteLater)
    return menu
