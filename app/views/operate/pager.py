"""Tiles on pages. Nothing scrolls, since a flick across a tile could press it."""

import math
from collections.abc import Sequence
from itertools import pairwise

from PySide6.QtCore import QRect, QSize, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from ..widgets.controls import set_unavailable
from ..widgets.fitted_text import CENTRE, FittedLabel
from ..widgets.theme import FINGER_PX, GAP_PX, GRID_PX
from .keys import Key

_SIDE_PX = FINGER_PX + GAP_PX


class Pager(QWidget):
    """A tile's place depends only on its number, so a new one shifts no other.

    With `fills`, the tiles share out all the room instead. `corner` is a key that is on every page.
    """

    turned = Signal()

    def __init__(
        self, what: str, least: QSize, *, fills: bool = False, corner: QWidget | None = None
    ) -> None:
        super().__init__()
        self.tiles: list[QWidget] = []
        self.blank = FittedLabel(16, align=CENTRE)
        """What is said while there are no tiles."""
        self._least, self._fills, self._corner = least, fills, corner
        self._first, self._per_page = 0, 1
        self._up = Key("", "The page before", lambda: self._turn(-1), name=f"Earlier {what}", icon="up")
        self._down = Key("", "The next page", lambda: self._turn(1), name=f"More {what}", icon="down")
        self._number = FittedLabel(13, align=CENTRE)
        for each in filter(None, (self.blank, corner, self._up, self._number, self._down)):
            each.setParent(self)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def minimumSizeHint(self) -> QSize:
        return QSize(self._least.width(), max(self._least.height(), 2 * FINGER_PX + 3 * GRID_PX))

    @property
    def shown(self) -> list[QWidget]:
        return self.tiles[self._first : self._first + self._per_page]

    def set_tiles(self, tiles: Sequence[QWidget]) -> None:
        for tile in self.tiles:
            if tile not in tiles:
                tile.hide()
                tile.deleteLater()
        self.tiles = list(tiles)
        for tile in tiles:
            tile.setParent(self)
        for before, each in pairwise([self._down, *tiles]):
            self.setTabOrder(before, each)
        self._arrange()

    def reveal(self, tile: QWidget) -> None:
        self._first = self.tiles.index(tile)
        self._arrange()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _turn(self, pages: int) -> None:
        self._first += pages * self._per_page
        self._arrange()
        self.turned.emit()

    def _grid(self, width_px: int) -> tuple[int, int]:
        rows = max((self.height() + GAP_PX) // (self._least.height() + GAP_PX), 1)
        return rows, max((width_px + GAP_PX) // (self._least.width() + GAP_PX), 1)

    def _arrange(self) -> None:
        count, side_px = len(self.tiles), 8 * GRID_PX if self._corner else _SIDE_PX
        has_side = bool(self._corner) or count > math.prod(self._grid(self.width()))
        width_px = self.width() - side_px - GAP_PX if has_side else self.width()
        rows, columns = self._grid(width_px)
        if self._fills and count:
            columns = min(columns, math.ceil(count / rows))
            rows = min(rows, math.ceil(count / columns))
        self._per_page = rows * columns
        pages = max(math.ceil(count / self._per_page), 1)
        page = min(max(self._first // self._per_page, 0), pages - 1)
        self._first = page * self._per_page
        cell = QSize((width_px + GAP_PX) // columns, (self.height() + GAP_PX) // rows)
        for number, tile in enumerate(self.tiles, -self._first):
            if 0 <= number < self._per_page:
                line, place = divmod(number, columns)
                area = QRect(place * cell.width(), line * cell.height(), cell.width(), cell.height())
                tile.setGeometry(area.adjusted(0, 0, -GAP_PX, -GAP_PX))
            tile.setVisible(0 <= number < self._per_page)
        self.blank.setGeometry(2 * GRID_PX, 0, width_px - 4 * GRID_PX, self.height())
        self.blank.setVisible(not count)
        self._arrange_side(QRect(self.width() - side_px, 0, side_px, self.height()), page, pages)

    def _arrange_side(self, side: QRect, page: int, pages: int) -> None:
        if self._corner:
            self._corner.setGeometry(side.left(), 0, side.width(), self._least.height())
            side.setTop(self._least.height() + GAP_PX)
        key_px = (side.height() - 3 * GRID_PX) // 2
        self._up.setGeometry(side.left(), side.top(), side.width(), key_px)
        self._number.setGeometry(side.adjusted(0, key_px, 0, -key_px))
        self._down.setGeometry(side.left(), side.bottom() + 1 - key_px, side.width(), key_px)
        self._number.show_text(f"{page + 1}/{pages}", "muted")
        set_unavailable(self._up, "" if page else "This is the first page.")
        set_unavailable(self._down, "" if page + 1 < pages else "This is the last page.")
        for each in (self._up, self._number, self._down):
            each.setVisible(pages > 1)
