"""Finds what is cut off on a screen or in a dialog."""

from PySide6.QtCore import QPoint, QRect, QSize, Qt
from PySide6.QtWidgets import QAbstractScrollArea, QLabel, QPushButton, QScrollArea, QTabBar, QWidget

from stepdeck.views.widgets.controls import OneLine


def cut_off(within):
    for each in within.findChildren(QWidget):
        if not each.isVisible() or each.isWindow() or each.parent().visibleRegion().isEmpty():
            continue
        name = f"{type(each).__name__} {each.accessibleName() or each.property('text')!r}"
        metrics, inner = each.fontMetrics(), each.contentsRect()
        is_scrolled = isinstance(each.parent().parent(), QScrollArea)
        is_control = isinstance(each, QPushButton | QLabel | QTabBar)
        if is_control and not is_scrolled and not each.parent().rect().contains(each.geometry()):
            yield f"{name} sticks out"
        if isinstance(each, QAbstractScrollArea) and each.horizontalScrollBar().maximum():
            yield f"{name} scrolls sideways"
        elif isinstance(each, QTabBar) and each.sizeHint().width() > each.width():
            yield f"{name} hides tabs"
        elif isinstance(each, QPushButton):
            needed = metrics.size(Qt.TextFlag.TextShowMnemonic, each.text()) + QSize(12, 4)
            icon_px = 0 if each.icon().isNull() else each.iconSize().width()
            if needed.width() + icon_px > each.width() or needed.height() > each.height():
                yield f"{name} is too small"
        elif isinstance(each, QLabel) and each.text():
            wraps = each.wordWrap() or (isinstance(each, OneLine) and each.height() > 1.9 * metrics.height())
            flags = Qt.TextFlag.TextWordWrap.value if wraps else 0
            needed = metrics.boundingRect(QRect(0, 0, inner.width(), 9999), flags, each.text())
            if needed.width() > inner.width() + 1 or needed.height() > inner.height() + 1:
                yield f"{name} is cut"


def is_in_sight(widget):
    return widget.visibleRegion().boundingRect() == QRect(QPoint(), widget.size())
