"""The parts of the editor's File menu that are filled as it opens."""

from functools import partial

from PySide6.QtWidgets import QMenu

from ...base.files import disk
from ...models.casa.store import abandoned_drafts, recent_files, samples
from ...models.plain import caption
from ..widgets.menus import add_action
from ..widgets.tasks import spawn, unless_deleted
from .filing import Filing


def add_open_menus(menu: QMenu, filing: Filing) -> None:
    """Recent files, samples and recovered text are looked up as the menu opens."""
    recent, sample, recover = map(menu.addMenu, ("Open &recent", "Open a sa&mple", "Reco&ver unsaved text"))
    recover.menuAction().setVisible(False)

    async def fill() -> None:
        looking_up = disk.do(lambda: (recent_files(), samples(), abandoned_drafts()))
        recent_paths, sample_paths, drafts = await unless_deleted(menu, looking_up)
        for each in (recent, sample, recover):
            each.clear()
        for path in recent_paths:
            add_action(recent, caption(path.name), str(path), partial(filing.open_path, path))
        if recent.isEmpty():
            recent.addAction("No files yet").setEnabled(False)
        for path in sample_paths:
            tip = "Opens a copy. Its distances and speeds are examples, not your machine's."
            add_action(sample, caption(path.stem), tip, partial(filing.open_sample, path))
        for file, draft in drafts.items():
            restore = partial(filing.recover, file, draft)
            add_action(recover, caption(draft.source.title), draft.text[:200], restore)
        recover.menuAction().setVisible(not recover.isEmpty())

    menu.aboutToShow.connect(lambda: spawn(fill()))
