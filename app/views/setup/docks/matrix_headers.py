"""The matrix's headers: whole names down the side, and one title over each kind of lamp."""

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QHeaderView

from ....models.io_table import IoTable
from ...widgets.controls import wrapped
from ...widgets.theme import GRID_PX, tone_colour

_MARGIN_PX = GRID_PX // 2
_INDENT_PX = GRID_PX * 3 // 2


class NameHeader(QHeaderView):
    def __init__(self, table: IoTable) -> None:
        super().__init__(Qt.Orientation.Vertical)
        self._table = table
        self.texts: list[str] = []

    def wanted_px(self) -> int:
        widths_px = (
            self.fontMetrics().horizontalAdvance(row.title) + self._left_px(place)
            for place, row in enumerate(self._table.rows)
        )
        return max(widths_px, default=0) + 2 * _MARGIN_PX

    def fit(self, width_px: int, row_px: int) -> None:
        """A name that is too long takes more lines."""
        metrics = self.fontMetrics()
        self.setFixedWidth(width_px)
        self.texts = [
            wrapped(metrics, row.title, width_px - self._left_px(place))
            for place, row in enumerate(self._table.rows)
        ]
        for place, text in enumerate(self.texts):
            self.resizeSection(place, row_px + text.count("\n") * metrics.lineSpacing())
        self.viewport().update()

    def _left_px(self, place: int) -> int:
        return _MARGIN_PX + (_INDENT_PX if self._table.rows[place].is_lamp else 0)

    def paintSection(self, painter: QPainter, rect: QRect, place: int) -> None:
        if place < len(self.texts):
            painter.setPen(tone_colour("accent" if self._table.rows[place].is_lamp else ""))
            area = rect.adjusted(self._left_px(place), 0, 0, 0)
            painter.drawText(area, Qt.AlignmentFlag.AlignVCenter, self.texts[place])


class GroupHeader(QHeaderView):
    def __init__(self, table: IoTable) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._table = table

    def sizeHint(self) -> QSize:
        return QSize(0, self.fontMetrics().height() + 2)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self.viewport()) as painter:
            for title, columns in self._table.groups.items():
                if title and columns:
                    left_px = self.sectionViewportPosition(columns[0]) + 2
                    area = QRect(left_px, 0, len(columns) * self.defaultSectionSize() - 4, self.height())
                    fits = self.fontMetrics().horizontalAdvance(title) <= area.width()
                    painter.setPen(tone_colour("muted"))
                    painter.drawText(area, Qt.AlignmentFlag.AlignCenter, title if fits else title[:3])
                    painter.setPen(tone_colour("line"))
                    painter.drawLine(area.bottomLeft(), area.bottomRight())
