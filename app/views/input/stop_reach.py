"""Keeps Stop and Halt within one press: no open menu takes that press, and no dialog opens over them."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QEvent, QObject, QPoint, QRect, QTimer
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QAbstractButton, QApplication, QDialog, QWidget

from ..widgets.theme import GRID_PX

TITLE_BAR_PX = 4 * GRID_PX


def global_area(widget: QWidget) -> QRect:
    return QRect(widget.mapToGlobal(QPoint()), widget.size())


def room_for_dialogs(widget: QWidget) -> QRect:
    """On its screen, for all of a dialog but its title bar."""
    return widget.screen().availableGeometry().adjusted(0, TITLE_BAR_PX, 0, 0)


class StopReach:
    def __init__(self, buttons: Sequence[QAbstractButton]) -> None:
        self._buttons = buttons

    def take(self, watched: QObject, event: QEvent) -> bool:
        """For the application's event filter. True if the event goes no further."""
        if isinstance(watched, QDialog):  # first, since every event comes by and asking its type is slow
            if event.type() == QEvent.Type.Show:
                self._keep_clear(watched)
            elif event.type() == QEvent.Type.Resize and not event.spontaneous() and watched.isVisible():
                QTimer.singleShot(0, watched, partial(self._keep_clear, watched))
        if isinstance(event, QMouseEvent) and event.type() == QEvent.Type.MouseButtonPress:
            return self._press_past_popup(event.globalPosition().toPoint())
        return False

    def _press_past_popup(self, point: QPoint) -> bool:
        popup = QApplication.activePopupWidget()
        if not popup or global_area(popup).contains(point):
            return False
        for button in self._buttons:
            if button.isVisible() and global_area(button).contains(point):
                button.click()
                while (popup := QApplication.activePopupWidget()) and popup.close():
                    pass
                return True
        return False

    def _keep_clear(self, dialog: QDialog) -> None:
        """On the screen, and below or beside the buttons, whichever leaves more of it."""
        screen = room_for_dialogs(dialog)
        place, stops = _within(dialog.geometry(), screen), QRect()
        for button in self._buttons:
            if button.isVisible():
                stops |= global_area(button).adjusted(-GRID_PX, 0, 0, TITLE_BAR_PX)
        if place.intersects(stops):
            below, beside = QRect(screen), QRect(screen)
            below.setTop(stops.bottom() + 1)
            beside.setRight(stops.left() - 1)
            least = dialog.minimumSizeHint().expandedTo(dialog.minimumSize()).boundedTo(place.size())
            rooms = [room for room in (below, beside) if room.size().expandedTo(least) == room.size()]
            # With room for it in neither, its own buttons must stay on the screen. Esc still stops.
            places = [_within(place, room) for room in rooms] or [place]
            place = max(places, key=lambda each: each.width() * each.height())
        if place != dialog.geometry():
            dialog.setGeometry(place)


def _within(place: QRect, room: QRect) -> QRect:
    """Moved, and if need be made smaller."""
    size = place.size().boundedTo(room.size())
    left_px = min(max(place.left(), room.left()), room.right() - size.width() + 1)
    top_px = min(max(place.top(), room.top()), room.bottom() - size.height() + 1)
    return QRect(QPoint(left_px, top_px), size)
