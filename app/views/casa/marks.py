"""The signs for an error and a warning: a disc and a triangle, so that colour is not the only difference."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPen, QPixmap

from ..widgets.theme import colours


def severity_colour(severity: str) -> QColor:
    return QColor(colours().danger if severity == "error" else colours().warning)


def tint(colour: QColor | str, alpha: int) -> QColor:
    tinted = QColor(colour)
    tinted.setAlpha(alpha)
    return tinted


def paint_mark(painter: QPainter, box: QRectF, severity: str) -> None:
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.translate(box.center())
    painter.scale(box.width() / 16, box.width() / 16)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(severity_colour(severity))
    if severity == "error":
        painter.drawEllipse(QPointF(), 7.5, 7.5)
        strokes = ((-3, -3, 3, 3), (-3, 3, 3, -3))
    else:
        painter.drawPolygon([QPointF(0, -8), QPointF(8, 7), QPointF(-8, 7)])
        strokes = ((0, -2, 0, 1), (0, 4, 0, 5))
    painter.setPen(QPen(QColor(colours().card), 1.8, c=Qt.PenCapStyle.RoundCap))
    for stroke in strokes:
        painter.drawLine(*stroke)
    painter.restore()


def mark_icon(severity: str) -> QIcon:
    pixmap = QPixmap(64, 64)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        paint_mark(painter, QRectF(pixmap.rect()), severity)
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)
    return icon
