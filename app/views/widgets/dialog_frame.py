"""A dialog that grows to its contents. Where the screen is too small, they scroll and its buttons stay."""

from PySide6.QtCore import QEvent, QObject, QSize
from PySide6.QtWidgets import QDialog, QLayout

from .controls import column, holder, scrolling
from .theme import GRID_PX

_MARGIN_PX = 2 * GRID_PX
_SCROLL_BAR_PX = 2 * GRID_PX


class DialogFrame(QDialog):
    def __init__(self, title: str, body: QLayout, footer: QLayout, least_width_px: int = 460) -> None:
        super().__init__()
        self._body, self._footer, self._wanted = holder(body), footer, QSize()
        self.setWindowTitle(title)
        self.setMinimumWidth(least_width_px)
        area = scrolling(self._body)
        area.setMinimumHeight(3 * GRID_PX)
        self.setLayout(column(area, footer, margin_px=_MARGIN_PX, grow={area: 1}))
        self.resize(least_width_px, 0)
        for each in (self, self._body):
            each.installEventFilter(self)

    def minimumSizeHint(self) -> QSize:
        """Wide enough not to scroll sideways."""
        width_px = self._body.minimumSizeHint().width() + _SCROLL_BAR_PX + 2 * _MARGIN_PX
        return super().minimumSizeHint().expandedTo(QSize(width_px, 0))

    def grow(self) -> None:
        """Only when the contents have changed, so that it stays as small as the screen has made it."""
        self.ensurePolished()
        width_px = max(self.minimumWidth(), self.minimumSizeHint().width())
        width_px = max(width_px, self._body.sizeHint().width() + 2 * _MARGIN_PX)
        height_px = 2 * _MARGIN_PX + GRID_PX
        for each in (self._body, self._footer):
            wrapped_px = each.heightForWidth(width_px - 2 * _MARGIN_PX)
            height_px += wrapped_px if each.hasHeightForWidth() else each.sizeHint().height()
        if (wanted := QSize(width_px, height_px)) != self._wanted:
            self._wanted = wanted
            self.resize(self.size().expandedTo(wanted))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            self.grow()
        return False
