"""Small builders, so that every control has a tooltip and an accessible name, and text stays text."""

import sys
from bisect import bisect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from PySide6.QtCore import QPointF, QRect, Qt
from PySide6.QtGui import QFontMetrics, QPainter, QPaintEvent, QPen, QWheelEvent
from PySide6.QtWidgets import (
    QApplication,
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QStyledItemDelegate,
    QVBoxLayout,
    QWidget,
)

from ...base.messages import Message
from ...models.plain import tooltip
from . import icons
from .buttons import Button
from .tasks import run_reporting
from .theme import GRID_PX, tone_colour
from .touch import TouchPress

_Widget = TypeVar("_Widget", bound=QWidget)
_Layout = TypeVar("_Layout", bound=QBoxLayout)

_ICON_PX = 16
TONE_ICONS = {"good": "done", "warning": "warning", "danger": "error"}
LEAST_VIEW_PX = 6 * GRID_PX
"""The height down to which what scrolls gives way. Qt's own least is too much for a low screen."""

STRETCH = None
"""In a row or column: take up the spare room here."""
Item = QWidget | QLayout | None
Shares = Mapping[Any, int] | None
"""The items of a row or column that grow, each with its share of the spare room."""


def describe(widget: _Widget, name: str, tip: str) -> _Widget:
    widget.setAccessibleName(name)
    widget.setProperty("tip", tip)
    widget.setToolTip(tooltip(tip))
    return widget


def set_unavailable(widget: QWidget, obstacle: Message | str | None) -> None:
    """Disable a control and say why in its tooltip. With no obstacle, it is enabled."""
    reason = str(obstacle or "")
    if (widget.property("reason") or "") != reason:
        widget.setProperty("reason", reason)
        if isinstance(widget, Button):
            widget.obstacle = obstacle
        window = widget.window()
        if reason and widget.hasFocus():
            # Qt would pass the focus on, and a second press of Space would work some other button.
            widget.clearFocus()
            window.setProperty("focus_left", id(widget))
        widget.setEnabled(not reason)
        if not (reason or QApplication.focusWidget()) and window.property("focus_left") == id(widget):
            window.setProperty("focus_left", None)
            widget.setFocus()
        widget.setToolTip(tooltip(reason or widget.property("tip") or ""))


def restyle(widget: QWidget, name: str, value: object) -> None:
    """Set a property that the theme's style sheet looks at."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """Roles: title, heading, strong, caption, good, warning, danger."""
    widget = QLabel(textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    widget.setText(text)
    widget.setProperty("role", role)
    return widget


def button(
    text: str,
    tip: str,
    on_click: Callable[[], object] | None = None,
    role: str = "",
    *,
    icon: str = "",
    moves: bool = False,
) -> QPushButton:
    """Roles: primary and alert; and danger and halt, which are for stops alone and act on the press.

    `on_click` may be async; its errors go to the banner. `moves`: it can start motion, so Space does not
    work it.
    """
    widget = describe(Button(text, autoDefault=False), text.replace("&", "").rstrip("…"), tip)
    widget.moves = moves
    if moves:
        widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    widget.setProperty("role", role)
    if icon:
        set_icon(widget, icon)
    if on_click and role in ("danger", "halt"):
        on_press(widget, on_click)
    elif on_click:
        widget.clicked.connect(lambda: run_reporting(on_click))
    return widget


def on_press(widget: QPushButton, action: Callable[[], object]) -> None:
    """It acts on the way down, by mouse or finger: a slip off the button must not lose a stop."""
    widget.pressed.connect(lambda: run_reporting(action))
    TouchPress(widget)


def set_icon(widget: QPushButton, name: str) -> None:
    """The icon takes the colour that the button's role gives its text."""
    tone = {"primary": "on_accent", "alert": "danger"}.get(widget.property("role"), "")
    widget.setIcon(icons.icon(name, tone))


def _draw_mark(widget: QWidget, tone: str, left_px: float, points: tuple[tuple[float, float], ...]) -> None:
    """A style sheet takes a tick or an arrow only as a picture file, which would not follow the theme."""
    with QPainter(widget) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(tone_colour(tone), 1.8))
        painter.drawPolyline([QPointF(left_px + x, widget.height() / 2 + y) for x, y in points])


class TickBox(QCheckBox):
    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self.isChecked():
            _draw_mark(self, "on_accent", 4, ((0, 0), (3.5, 3.5), (10, -4)))


def checkbox(text: str, tip: str, *, checked: bool = False) -> QCheckBox:
    widget = describe(TickBox(text), text, tip)
    widget.setChecked(checked)
    return widget


class Choice(QComboBox):
    """A drop-down that the wheel changes only while it has the focus."""

    def __init__(self, name: str, tip: str, *, is_narrow: bool = False) -> None:
        """`is_narrow`: long entries do not widen it."""
        super().__init__(maxVisibleItems=16)
        if is_narrow:
            self.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            self.setMinimumContentsLength(6)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setItemDelegate(QStyledItemDelegate(self))  # the usual one ignores the style sheet
        describe(self, name, tip)

    def offer(self, titles: Mapping[Any, str], chosen: object) -> None:
        """A chosen value that is not among them, such as an axis of another machine, is still shown."""
        if chosen not in titles:
            titles = {chosen: str(chosen) or "Choose", **titles}
        if list(titles.items()) != [(self.itemData(at), self.itemText(at)) for at in range(self.count())]:
            self.clear()
            for value, title in titles.items():
                self.addItem(title, value)
        self.choose(chosen)

    def choose(self, data: object) -> None:
        self.setCurrentIndex(max(self.findData(data), 0))

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        tone = "muted" if self.isEnabled() else "line"
        _draw_mark(self, tone, self.width() - 18, ((0, -2), (4, 2), (8, -2)))

    def showPopup(self) -> None:
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 2 * GRID_PX)
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()


def row(*items: Item, margin_px: int = 0, gap_px: int = GRID_PX, grow: Shares = None) -> QHBoxLayout:
    return _fill(QHBoxLayout(), items, margin_px, gap_px, grow)


def column(*items: Item, margin_px: int = 0, gap_px: int = GRID_PX, grow: Shares = None) -> QVBoxLayout:
    return _fill(QVBoxLayout(), items, margin_px, gap_px, grow)


def _fill(layout: _Layout, items: Sequence[Item], margin_px: int, gap_px: int, grow: Shares) -> _Layout:
    layout.setSpacing(gap_px)
    layout.setContentsMargins(margin_px, margin_px, margin_px, margin_px)
    for item in items:
        if item is STRETCH:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item, grow.get(item, 0) if grow else 0)
        else:
            layout.addWidget(item, grow.get(item, 0) if grow else 0)
    return layout


def holder(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def card(*items: Item, margin_px: int = GRID_PX * 3 // 2) -> QFrame:
    frame = QFrame()
    frame.setProperty("role", "card")
    frame.setLayout(column(*items, margin_px=margin_px))
    return frame


def scrolling(widget: QWidget) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(widget)
    return area


class _Yielding(QWidget):
    def hasHeightForWidth(self) -> bool:
        """Or a scroll area would give it the height that it likes, and not just the height that it needs."""
        return False


def squeezable(widget: QWidget) -> QScrollArea:
    """It fills its space, and scrolls only where that is less than it needs."""
    inner = _Yielding()
    inner.setLayout(column(widget))
    area = scrolling(holder(column(inner)))
    area.setMinimumHeight(LEAST_VIEW_PX)
    return area


def scrolling_on_card(layout: QLayout) -> QScrollArea:
    """Lets the card's colour through."""
    inner = holder(layout)
    area = scrolling(inner)
    area.setProperty("role", "clear")
    for each in (inner, area.viewport()):
        each.setAutoFillBackground(False)
    return area


def clear_layout(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()
        elif inner := item.layout():
            clear_layout(inner)


def wrapped(metrics: QFontMetrics, text: str, width_px: int, most_lines: int = sys.maxsize) -> str:
    """A word is broken only if it is too long by itself. The last line takes whatever is left."""
    lines: list[str] = []
    while len(lines) < most_lines - 1 and len(text) > 1 and metrics.horizontalAdvance(text) > width_px:
        cut = _end_of_line(metrics, text, width_px)
        lines.append(text[:cut])
        text = text[cut:].lstrip()
    return "\n".join([*lines, text])


def fit_lines(
    metrics: QFontMetrics, text: str, width_px: int, most_lines: int, *, keep_end: bool = False
) -> str:
    elide = Qt.TextElideMode.ElideLeft if keep_end else Qt.TextElideMode.ElideRight
    *lines, last = wrapped(metrics, text, width_px, most_lines).split("\n", most_lines - 1)
    return "\n".join([*lines, metrics.elidedText(last, elide, width_px)])


def _end_of_line(metrics: QFontMetrics, text: str, width_px: int) -> int:
    most = max(bisect(range(1, len(text)), width_px, key=lambda n: metrics.horizontalAdvance(text[:n])), 1)
    return at_word if (at_word := text.rfind(" ", 0, most + 1)) > 0 else most


def keep_place(widget: QWidget) -> None:
    """While it is hidden, its neighbours do not close up."""
    policy = widget.sizePolicy()
    policy.setRetainSizeWhenHidden(True)
    widget.setSizePolicy(policy)


class Notice(QLabel):
    """Plain text that wraps, with an icon where its tone would else be told by colour alone."""

    def __init__(self, *, wrap: bool = True) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
        self._icon = ""

    def show_state(self, text: str, tone: str = "", icon: str = "") -> None:
        """`icon`: in place of the tone's own."""
        if (text, tone) != (self.text(), self.property("role")):
            self._icon = (icon or TONE_ICONS.get(tone, "")) if text else ""
            self.setText(text)
            restyle(self, "role", tone)
            self.setContentsMargins(_ICON_PX + GRID_PX // 2 if self._icon else 0, 0, 0, 0)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self._icon:
            with QPainter(self) as painter:
                icon = icons.icon(self._icon, self.property("role"))
                icon.paint(painter, QRect(0, 0, _ICON_PX, self.height()))


class OneLine(QLabel):
    """Plain text that gives way, with an ellipsis, instead of widening the window."""

    def __init__(self, role: str = "", align: Qt.AlignmentFlag = Qt.AlignmentFlag.AlignLeft) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText, alignment=align | Qt.AlignmentFlag.AlignVCenter)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._lines = 1

    def set_lines(self, lines: int) -> None:
        """Room for more than one line, still at a height that no text changes."""
        self._lines = lines
        self.setFixedHeight(lines * self.fontMetrics().lineSpacing() + 2)

    def show_text(self, text: str) -> None:
        if text != self.text():
            self.setText(text)
            self.setToolTip(tooltip(text))

    def shown_text(self) -> str:
        return fit_lines(self.fontMetrics(), self.text(), self.width(), self._lines)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment().value, self.shown_text())
