"""The rows of the job that is open, in type that grows with the room."""

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QFontMetrics, QPainter, QResizeEvent
from PySide6.QtWidgets import QHeaderView, QSizePolicy, QStyledItemDelegate, QStyleOptionViewItem

from ...models.indexes import Index
from ...models.job_progress import LABEL, MADE, MARK, PLACE, ProgressTable
from ..job_editor.controls import FingerTable
from ..widgets import icons
from ..widgets.fitted_text import LEFT, RIGHT, Words, sized_font
from ..widgets.theme import FINGER_PX, GAP_PX, GRID_PX, tone_colour

_TYPE_PX = 18
_ROWS_MEASURED = 50


class _Cells(QStyledItemDelegate):
    def __init__(self, model: ProgressTable, view: "RowsView") -> None:
        super().__init__(view)
        self._model, self._view = model, view
        self.type_px = _TYPE_PX

    def _standing(self, index: Index) -> tuple[str, str]:
        """A picked row is filled with the accent, so its icon alone tells how it stands."""
        icon, tone = self._model.standing(index.row())
        return icon, "on_accent" if self._view.selectionModel().isSelected(index) else tone

    def words(self, index: Index, area: QRect) -> Words:
        icon, tone = self._standing(index)
        text, room = self._model.text(index.row(), index.column()), area.adjusted(GAP_PX, 0, -GRID_PX, 0)
        align = LEFT if index.column() == LABEL else RIGHT
        return Words(text, room, self.type_px, "muted" if tone == "good" else tone, icon == "play", align)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        area: QRect = option.rect  # type: ignore[attr-defined]
        icon, tone = self._standing(index)
        if self._view.selectionModel().isSelected(index):
            painter.fillRect(area, tone_colour("accent"))
        elif icon == "play":
            painter.fillRect(area, tone_colour("accent", 28))
        if index.column() != MARK:
            self.words(index, area).draw(painter)
        elif icon:
            icons.icon(icon, tone).paint(painter, area.adjusted(6, 6, -6, -6))


class RowsView(FingerTable):
    def __init__(self, model: ProgressTable) -> None:
        super().__init__(model, "Rows of the job", "Pick a row, then press From row to go on from there")
        self.cells = _Cells(model, self)
        self.setItemDelegate(self.cells)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setSelectionMode(self.SelectionMode.SingleSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.verticalHeader().hide()
        self.horizontalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(FINGER_PX)
        self.horizontalHeader().setSectionResizeMode(LABEL, QHeaderView.ResizeMode.Stretch)
        self._model, self._present_row = model, 0
        self.measure()

    def measure(self) -> None:
        model = self._model
        metrics, count = QFontMetrics(sized_font(_TYPE_PX, bold=True)), model.rowCount()
        sample = range(0, count, max(count // _ROWS_MEASURED, 1))
        self._widths_px = {
            each: max((metrics.horizontalAdvance(model.text(n, each)) for n in sample), default=0)
            for each in (PLACE, MADE)
        }
        self._share_room()

    def show_row(self, index: int) -> None:
        """It comes near the middle, with no row cut off at the top."""
        self._present_row = index
        above = (self.viewport().height() // self.verticalHeader().defaultSectionSize() - 1) // 2
        self.scrollTo(self._model.index(max(index - above, 0), MARK), self.ScrollHint.PositionAtTop)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._share_room()
        super().resizeEvent(event)
        self.show_row(self._present_row)

    def _share_room(self) -> None:
        # A short list takes larger type, as far as the width allows.
        room = self.viewport().size()
        tallest_px = min(room.height() // max(self.model().rowCount(), 1), room.width() // 8, 2 * FINGER_PX)
        growth = max(tallest_px / FINGER_PX, 1)
        self.cells.type_px = int(_TYPE_PX * growth)
        whole_rows = max(room.height() // round(FINGER_PX * growth), 1)
        self.verticalHeader().setDefaultSectionSize(max(room.height() // whole_rows, FINGER_PX))
        self.setColumnWidth(MARK, round(4 * GRID_PX * growth))
        for each, share in ((PLACE, 0.6 if self.isColumnHidden(MADE) else 0.38), (MADE, 0.22)):
            wanted_px = (self._widths_px[each] + 2 * GRID_PX) * growth
            self.setColumnWidth(each, round(min(wanted_px, room.width() * share)))
