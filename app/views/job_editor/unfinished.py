"""The offer to go on with a job that was left unsaved."""

import time
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu, QSizePolicy

from ...base.files import disk
from ...jobs.editing import draft_store
from ...models.job_editor.document import JobDocument
from ...models.plain import caption
from ..widgets.controls import describe
from ..widgets.menus import add_action
from ..widgets.theme import GRID_PX
from .controls import tool

_MOST_LISTED = 10
_WIDEST_TITLE_PX = 29 * GRID_PX


class UnfinishedJobs:
    """The newest is offered by a button, until the job in hand is changed; the others by a menu."""

    def __init__(self, document: JobDocument, on_taken_up: Callable[[], None]) -> None:
        self._document, self._on_taken_up = document, on_taken_up
        self._others: list[draft_store.Unfinished] = []
        self.button = tool("", "", lambda: self._take_up(self._others[0].key), "clock")
        self.button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.button.hide()
        document.changed.connect(self._withdraw_if_busy)

    async def offer_newest(self) -> None:
        self.button.hide()
        found = await disk.do(partial(draft_store.unfinished, _MOST_LISTED + 1))
        self._others = [each for each in found if each.key != self._document.key][:_MOST_LISTED]
        self.button.hide()
        if self._others:
            title = _dated_title(self._others[0])
            describe(self.button, "Go on with the unfinished job", f"Go on with {title}")
            self.button.ensurePolished()
            metrics = self.button.fontMetrics()
            text = metrics.elidedText(f"Unfinished: {title}", Qt.TextElideMode.ElideRight, _WIDEST_TITLE_PX)
            self.button.setText(caption(text))
            self.button.show()
            self._withdraw_if_busy()

    def add_to(self, menu: QMenu) -> None:
        if others := [each for each in self._others if each.key != self._document.key]:
            listed = menu.addMenu("Unfinished")
            for each in others:
                take_up = partial(self._take_up, each.key)
                add_action(listed, caption(_dated_title(each)), "Go on with it", take_up)

    def _withdraw_if_busy(self) -> None:
        if self._document.is_modified or self._document.preview:
            self.button.hide()

    async def _take_up(self, key: str) -> None:
        await self._document.start(partial(draft_store.take_up, key), key=key)
        self._on_taken_up()


def _dated_title(unfinished: draft_store.Unfinished) -> str:
    return f"{unfinished.title}, {time.strftime('%d %b %H:%M', time.localtime(unfinished.changed_s))}"
