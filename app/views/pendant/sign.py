"""The sign in the top bar: whether the pendant is live, and what it would move. It opens the mapping."""

from typing import NamedTuple

from PySide6.QtCore import QRect, QRectF, QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from ...models.plain import tooltip
from ..widgets import icons
from ..widgets.buttons import Button
from ..widgets.controls import describe
from ..widgets.theme import GRID_PX, draw_box, tone_colour

_ICON_PX = 22
_OFF_WIDTH_PX = 5 * GRID_PX
_ON_WIDTH_PX = 27 * GRID_PX
_TIP = "Pendant: jog from a gamepad or a number pad"


class PendantNotice(NamedTuple):
    icon: str = "gamepad"
    state: str = ""
    """Empty while the pendant is switched off."""
    detail: str = ""
    amount: str = ""
    """Follows the detail, and is never cut short."""
    tone: str = "muted"
    is_filled: bool = False


class PendantSign(Button):
    def __init__(self) -> None:
        super().__init__()
        self.notice = PendantNotice()
        describe(self, "Pendant", _TIP)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)

    def sizeHint(self) -> QSize:
        return QSize(_ON_WIDTH_PX if self.notice.state else _OFF_WIDTH_PX, super().sizeHint().height())

    def minimumSizeHint(self) -> QSize:
        """It gives way, instead of widening the window."""
        return QSize(_OFF_WIDTH_PX, self.sizeHint().height())

    def show_notice(self, notice: PendantNotice) -> None:
        if notice != self.notice:
            is_switched = bool(notice.state) != bool(self.notice.state)
            self.notice = notice
            words = f"{notice.state}. {notice.detail} {notice.amount}".strip() if notice.state else ""
            self.setAccessibleDescription(words)
            self.setToolTip(tooltip(words or _TIP))
            if is_switched:
                self._ask_for_room()
            self.update()

    def _ask_for_room(self) -> None:
        """Qt passes a new size up through visible widgets only, and Operate hides a sign that is off."""
        widget: QWidget | None = self
        while widget:
            widget.updateGeometry()
            widget = widget.parentWidget()

    def paintEvent(self, event: QPaintEvent) -> None:
        notice = self.notice
        icon_area = QRect((_OFF_WIDTH_PX - _ICON_PX) // 2, 0, _ICON_PX, self.height())
        ink = "card" if notice.is_filled else ""
        super().paintEvent(event)
        with QPainter(self) as painter:
            if notice.state:
                fill = notice.tone if notice.is_filled else "card"
                edge = "text" if self.hasFocus() else notice.tone
                draw_box(painter, QRectF(self.rect()).adjusted(1, 1, -1, -1), 5, fill, edge, 2)
                self._paint_words(painter, ink)
            icons.icon(notice.icon, ink).paint(painter, icon_area)

    def _paint_words(self, painter: QPainter, ink: str) -> None:
        notice, font = self.notice, self.font()
        line = QRect(_OFF_WIDTH_PX - 2, 2, self.width() - _OFF_WIDTH_PX - 4, self.height() // 2 - 2)
        font.setPixelSize(min(line.height() - 3, 15))
        for text, kept, is_bold in ((notice.state, "", True), (notice.detail, notice.amount, False)):
            font.setBold(is_bold)
            painter.setFont(font)
            painter.setPen(tone_colour(ink))
            metrics, ending = painter.fontMetrics(), f" · {kept}" if kept else ""
            room_px = line.width() - metrics.horizontalAdvance(ending)
            shown = metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, room_px) + ending
            painter.drawText(line, Qt.AlignmentFlag.AlignVCenter, shown)
            line.translate(0, line.height())
