"""How an error and a warning look. Their icons differ in shape, as well as in colour."""

from PySide6.QtGui import QColor, QIcon

from ..widgets.icons import icon

TONES = {"error": "danger", "warning": "warning"}


def mark_icon(severity: str) -> QIcon:
    return icon(severity, TONES[severity])


def tint(colour: QColor | str, alpha: int) -> QColor:
    tinted = QColor(colour)
    tinted.setAlpha(alpha)
    return tinted
