"""The parts of the editor's File menu that are filled as it opens."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QMenu

from ...base.files import disk
from ...models.casa.store import RecoveredText, abandoned_drafts, recent_files, samples
from ...models.plain import caption
from ..widgets.menus import add_action
from ..widgets.tasks import spawn, unless_deleted
from .filing import Filing


def _look_up() -> tuple[list[Path], list[Path], dict[Path, RecoveredText]]:
    return recent_files(), samples(), abandoned_drafts()


class OpenMenus(QObject):
    """Recent files, samples and recovered text. They are looked up as the menu opens."""

    def __init__(self, menu: QMenu, filing: Filing) -> None:
        super().__init__(menu)
        self._filing = filing
        self._menus = [
            menu.addMenu(name) for name in ("Open &recent", "Open a sa&mple", "Reco&ver unsaved text")
        ]
        self._menus[-1].menuAction().setVisible(False)
        menu.aboutToShow.connect(lambda: spawn(self._fill()))

    async def _fill(self) -> None:
        recent_paths, sample_paths, drafts = await unless_deleted(self, disk.do(_look_up))
        recent, sample, recover = self._menus
        for menu in self._menus:
            menu.clear()
            menu.setToolTipsVisible(True)
        for path in recent_paths:
            add_action(recent, caption(path.name), str(path), partial(self._filing.open_path, path))
        if recent.isEmpty():
            recent.addAction("No files yet").setEnabled(False)
        for path in sample_paths:
            tip = "Opens a copy. Its distances and speeds are examples, not your machine's."
            add_action(sample, caption(path.stem), tip, partial(self._filing.open_sample, path))
        for file, draft in drafts.items():
            run = partial(self._filing.recover, file, draft)
            add_action(recover, caption(draft.source.title), draft.text[:200], run)
        recover.menuAction().setVisible(not recover.isEmpty())
