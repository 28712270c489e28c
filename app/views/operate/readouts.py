"""The read-outs: a card for each axis, which fills the room that it is given."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QRect, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QFont, QFontMetrics, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from ...devices.state import Quality
from ...machine.axis import Axis
from ...machine.machine import Machine
from ...machine.motion import moves
from ...session.readings import AxisReading, reading_of, travel_of
from ...session.zeroing import Zeroing
from ..input.zero_keys import zero_keys
from ..widgets.controls import describe, set_unavailable
from ..widgets.fitted_text import RIGHT, Words, sized_font
from ..widgets.theme import FINGER_PX, GAP_PX, GRID_PX, draw_box, fixed_font, tone_colour
from .keys import Key
from .pager import Pager

_LEAST = QSize(47 * GRID_PX, 9 * GRID_PX)
_LOW_NAME_PX = 17
_FEWEST_DIGITS = 7
"""Room is kept for so many, so that the type does not change size as the axis moves."""
_PICKING_KEYS = (Qt.Key.Key_Space, Qt.Key.Key_Return, Qt.Key.Key_Enter)


class AxisCard(QWidget):
    picked = Signal()

    def __init__(self, machine: Machine, axis: Axis) -> None:
        super().__init__()
        self.axis, self.face, self.is_chosen = axis, AxisReading(), False
        self.name = self.to_go = self._hand_speed = ""
        self._place: float | None = None
        self._machine, self._zeroing, self._room = machine, Zeroing(machine, axis), QRect()
        self.zero, self.half, self.inc = zero_keys(self._zeroing, Key)
        for key in (self.zero, self.half, self.inc):
            key.setParent(self)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)

    def refresh(self) -> None:
        axis, readout = self.axis, self.axis.readout
        face = reading_of(axis, readout)
        travel = travel_of(self._machine, axis, readout) if face.is_sure else ("", None)
        if (face, *travel) != (self.face, self.to_go, self._place):
            self.face, (self.to_go, self._place) = face, travel
            if not axis.is_moving:
                self.setAccessibleDescription(str(face))
            self.update(self._room)

    def refresh_keys(self) -> None:
        """This also refreshes whatever else need not follow each frame."""
        axis, obstacle, is_inc = self.axis, self._zeroing.obstacle(), self._zeroing.shows_inc
        for key in (self.zero, self.half):
            set_unavailable(key, obstacle)
        self.inc.show_face("INC" if is_inc else "ABS", role="primary" if is_inc else "")
        # A move under way may have another speed.
        speed = f"by hand {moves.hand_speed_text(axis)}" if axis.hand_speed and not axis.is_busy else ""
        if (axis.name, speed) != (self.name, self._hand_speed):
            self.name, self._hand_speed = axis.name, speed
            describe(self, f"{axis.name} read-out", "Press it to jog this axis, or to type a position for it")
            for key, word in ((self.zero, "Zero"), (self.half, "Half"), (self.inc, "ABS/INC")):
                key.setAccessibleName(f"{word} {axis.name}")
            self.update()

    def set_chosen(self, is_chosen: bool) -> None:
        self.is_chosen = is_chosen
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Zero lies above the other two keys where there is height for that, else beside them."""
        inner = self.rect().adjusted(GRID_PX * 3 // 2, GAP_PX, -GRID_PX, -GAP_PX)
        room_px = min(self.width() // 12, (inner.height() - 3 * GAP_PX) // 2)
        side_px = min(max(room_px, FINGER_PX), 9 * GRID_PX)
        pitch_px = side_px + GAP_PX
        is_stacked = inner.height() >= side_px + pitch_px
        key = QRect(inner.right() + 1 - side_px, inner.center().y() - side_px // 2, side_px, side_px)
        key.translate(0, pitch_px // 2 if is_stacked else max(inner.top() + _LOW_NAME_PX + 2 - key.top(), 0))
        self.inc.setGeometry(key)
        self.half.setGeometry(key.translated(-pitch_px, 0))
        above = key.adjusted(-pitch_px, -pitch_px, 0, -pitch_px)
        beside = key.adjusted(-2 * pitch_px - GRID_PX, 0, -2 * pitch_px, 0)
        self.zero.setGeometry(above if is_stacked else beside)
        inner.setRight(self.zero.x() - GRID_PX * 3 // 2)
        spare_px = max(inner.height() - inner.width() * 5 // 9, 0) // 2
        self._room = inner.adjusted(0, spare_px, 0, -spare_px)

    def _bands(self) -> tuple[QRect, QRect, QRect, QRect]:
        """From the top: the name, the digits, the foot and the bar."""
        room = self._room
        name_px = min(max(room.height() // 5, _LOW_NAME_PX), 44)
        foot_px, bar_px = min(max(room.height() // 7, 14), 32), min(max(room.height() // 24, 3), GRID_PX)
        name = QRect(room.left(), room.top(), room.width(), name_px)
        bar = QRect(room.left(), room.bottom() + 1 - bar_px - bar_px // 2, room.width(), bar_px)
        foot = QRect(room.left(), bar.top() - foot_px - bar_px // 2, room.width(), foot_px)
        return name, QRect(name.bottomLeft(), foot.topRight()), foot, bar

    def words(self) -> list[Words]:
        face, (name, _, foot, _) = self.face, self._bands()
        if name.bottom() < self.zero.y():
            name.setRight(self.inc.geometry().right())
        foot_px = min(foot.height(), 24)
        to_go = Words(self.to_go, foot.adjusted(foot.width() // 2, 0, 0, 0), foot_px, "accent", True, RIGHT)
        standing = foot.adjusted(0, 0, -to_go.width_px - GRID_PX if self.to_go else 0, 0)
        right_half = name.adjusted(name.width() // 2, 0, 0, 0)
        speed = Words(self._hand_speed, right_half, min(name.height(), 16), "accent", True, RIGHT)
        name.setRight(name.right() - (speed.width_px + GRID_PX if self._hand_speed else 0))
        tone = "muted" if face.is_sure and not face.lacks_reference else "warning"
        title = Words(self.name, name, name.height(), "accent" if self.is_chosen else "", True)
        return [title, Words(face.standing, standing, min(foot_px, 16), tone), to_go, speed]

    def digits_font(self) -> QFont:
        area, font = self._bands()[1], fixed_font(bold=True)
        font.setPixelSize(100)
        metrics, count = QFontMetrics(font), max(len(self.face.position), _FEWEST_DIGITS)
        across = (area.width() - self._unit_width_px()) / metrics.horizontalAdvance("0" * count)
        font.setPixelSize(max(int(100 * min(across, area.height() * 0.9 / metrics.capHeight())), 8))
        font.setStrikeOut(self.face.quality is Quality.STALE)
        return font

    def _unit_font(self) -> QFont:
        return sized_font(min(max(self._room.height() // 6, 14), 28))

    def _unit_width_px(self) -> int:
        metrics = QFontMetrics(self._unit_font())
        return max(metrics.horizontalAdvance(self.face.unit), metrics.horizontalAdvance("mm")) + GRID_PX

    def paintEvent(self, event: QPaintEvent) -> None:
        face, (_, area, _, bar) = self.face, self._bands()
        with QPainter(self) as painter:
            edge = "text" if self.hasFocus() else "accent" if self.is_chosen else "line"
            box = QRectF(self.rect()).adjusted(1, 1, -1, -1)
            draw_box(painter, box, GRID_PX, "card", edge, 1 if edge == "line" else 2)
            for words in self.words():
                words.draw(painter)
            painter.setFont(self.digits_font())
            metrics, end_px = painter.fontMetrics(), area.right() - self._unit_width_px()
            baseline_px = area.center().y() + metrics.capHeight() // 2
            painter.setPen(tone_colour(face.tone))
            painter.drawText(end_px - metrics.horizontalAdvance(face.position), baseline_px, face.position)
            painter.setFont(self._unit_font())
            painter.setPen(tone_colour("muted"))
            raised_px = metrics.capHeight() - painter.fontMetrics().capHeight() if face.unit == "°" else 0
            painter.drawText(end_px + GRID_PX, baseline_px - raised_px, face.unit)
            if self._place is not None:
                _draw_travel(painter, QRectF(bar), self._place)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.picked.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in _PICKING_KEYS:
            self.picked.emit()
        else:
            super().keyPressEvent(event)


def _draw_travel(painter: QPainter, bar: QRectF, place: float) -> None:
    mark = QRectF(bar.left(), bar.top(), 6 * bar.height(), bar.height())
    mark.translate((bar.width() - mark.width()) * place, 0)
    draw_box(painter, bar, bar.height() / 2, "window", "", 0)
    draw_box(painter, mark, bar.height() / 2, "accent", "", 0)


class Readouts(Pager):
    """One axis is chosen, for the jog keys and the keypad. It is always on the page that is shown."""

    chosen_changed = Signal()
    picked = Signal(object)
    """It gives the axis, when the choice was made here and not followed from elsewhere."""

    def __init__(self, machine: Machine) -> None:
        super().__init__("axes", _LEAST, fills=True)
        self.cards: dict[Axis, AxisCard] = {}
        self.chosen: Axis | None = None
        self._machine = machine
        advice = "No axis is shown. Connect the machine, or see View, What Operate shows."
        self.blank.show_text(advice, "muted")
        self.turned.connect(lambda: self.pick(self.cards_in_view[0].axis))

    @property
    def cards_in_view(self) -> list[AxisCard]:
        return [card for card in self.shown if isinstance(card, AxisCard)]

    def show_axes(self, axes: Sequence[Axis]) -> None:
        if list(axes) != list(self.cards):
            self.cards = {axis: self.cards.get(axis) or self._new_card(axis) for axis in axes}
            self.set_tiles(list(self.cards.values()))
            self.choose(self.chosen if self.chosen in self.cards else next(iter(axes), None))

    def choose(self, axis: Axis | None) -> None:
        self.chosen = axis
        for card in self.cards.values():
            card.set_chosen(card.axis is axis and len(self.cards) > 1)
        if axis:
            self.reveal(self.cards[axis])
        self.chosen_changed.emit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self.chosen:
            self.reveal(self.cards[self.chosen])

    def pick(self, axis: Axis) -> None:
        self.choose(axis)
        self.picked.emit(axis)

    def _new_card(self, axis: Axis) -> AxisCard:
        card = AxisCard(self._machine, axis)
        card.picked.connect(partial(self.pick, axis))
        return card
