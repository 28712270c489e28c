"""The editor's File and Edit menus, and their keys, which work only while the editor has the focus."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, QPoint, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QPushButton, QWidget

from app.models.plain import caption, tooltip
from app.models.program_store import abandoned_drafts, recent_files, samples
from app.views.programs.filing import Filing
from app.views.tasks import run_reporting
from app.views.widgets import button, describe


def add_action(
    menu: QMenu, text: str, tip: str, run: Callable[[], object], keys: str = "", within: QWidget | None = None
) -> QAction:
    action = menu.addAction(text)
    action.setData(tip)
    action.setToolTip(tooltip(tip))
    action.triggered.connect(lambda: run_reporting(run))
    if within:
        action.setShortcut(QKeySequence(keys))
        action.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
        within.addAction(action)
    return action


def set_action_unavailable(action: QAction, reason: str) -> None:
    action.setEnabled(not reason)
    action.setToolTip(tooltip(reason or action.data()))


def menu_button(parent: QWidget, name: str, tip: str) -> tuple[QPushButton, QMenu]:
    menu = QMenu(name, parent)
    menu.setToolTipsVisible(True)
    opener = describe(button(f"{name}  ▾", tip), f"Program {name.lower()} menu", tip)
    opener.clicked.connect(lambda: menu.popup(opener.mapToGlobal(QPoint(0, opener.height()))))
    return opener, menu


class OpenMenus(QObject):
    """Recent files, samples and recovered text. They are looked up as the menu opens."""

    def __init__(self, menu: QMenu, filing: Filing) -> None:
        super().__init__(menu)
        self._filing = filing
        self._menus = [
            menu.addMenu(name) for name in ("Open &recent", "Open a sa&mple", "Reco&ver unsaved text")
        ]
        menu.aboutToShow.connect(self._fill)

    def _fill(self) -> None:
        recent, sample, recover = self._menus
        for menu in self._menus:
            menu.clear()
            menu.setToolTipsVisible(True)
        for path in recent_files():
            add_action(recent, caption(path.name), str(path), partial(self._filing.open_path, path))
        if recent.isEmpty():
            recent.addAction("No files yet").setEnabled(False)
        for path in samples():
            tip = "Opens a copy. Its distances and speeds are examples, not your machine's."
            add_action(sample, caption(path.stem), tip, partial(self._filing.open_sample, path))
        for file, draft in abandoned_drafts().items():
            run = partial(self._filing.recover, file, draft)
            add_action(recover, caption(draft.source.title), draft.text[:200], run)
        recover.menuAction().setVisible(not recover.isEmpty())
